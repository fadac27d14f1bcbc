"""mcmc.hamiltonian against exact answers, and its warnings on both sides."""

import math

import numpy as np
import pytest
from scipy import stats

from refimpl import mcmc, plots
from refimpl.mcmc import textbook
from refimpl.mcmc._nuts.mass import learn_mass
from tests.mcmc.helpers import (
    assert_mean,
    assert_same_run,
    failing_at,
    import_arviz,
    unit_normal,
)

MODEST = {"chains": 2, "warmup": 250, "draws": 600, "rng": 1, "warn": False}
SHORT = {"chains": 2, "warmup": 100, "draws": 40, "rng": 7, "warn": False}


def normal(mean, sd):
    def model(x):
        z = (x - mean) / sd
        return -z @ z / 2, -z / sd

    return model


def funnel(x):
    """Neal's: x[0] is N(0, 3^2), and the rest have the variance exp(x[0])."""
    pull = x[1:] * np.exp(-x[0])
    excess = (x[1:] @ pull - len(pull)) / 2
    value = -(x[0] ** 2) / 18 - (x[1:] @ pull + len(pull) * x[0]) / 2
    return value, np.append(excess - x[0] / 9, -pull)


def short_run(log_density=unit_normal, gradient=np.negative, **changes):
    changes = SHORT | {"bounds": [(0, None), None]} | changes
    return mcmc.hamiltonian(log_density, gradient, {"a": 0.5, "b": 1.0}, **changes)


def test_exact_moments_in_100_badly_scaled_dimensions():
    sd = np.logspace(-9, 9, 100)
    mean = sd * np.resize([0, 1e7, -300], 100)
    run = mcmc.hamiltonian(normal(mean, sd), True, np.ones(100), rng=1)
    z = (run.draws - mean) / sd
    assert_mean(z, 0, least_ess=2000)
    # Squares are skewed, so a low mean comes with a low estimate of its error. Use
    # their exact variance, 2, and the ESS that all the parameters share.
    sizes = mcmc.ess(z**2, kind="mean")
    assert sizes.min() > 500
    errors = (np.mean(z**2, axis=(0, 1)) - 1) / np.sqrt(2 / np.median(sizes))
    assert np.abs(errors).max() < 4.5
    assert_mean(np.mean(z**2, axis=2), 1)
    np.testing.assert_allclose(run.tuning["factor"], sd, rtol=1e-3)
    assert run.statistics["n_steps"].mean() < 12
    assert run.statistics["acceptance_rate"].mean() == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(
    ("unit", "shift"), [(1, 0), (1e9, 0), (1e-9, 0), (1e-18, 0), (1, 1e7)]
)
def test_a_regression_on_raw_years_from_a_poor_start(unit, shift):
    X = np.vander(np.arange(1950.0, 2010), 2)
    y = unit * (X @ [0.02, 3] + np.random.default_rng(0).normal(size=60)) + shift

    def model(theta):
        r, sigma = y - X @ theta[:2], theta[2]
        slopes = np.append(r @ X / sigma**2, r @ r / sigma**3 - 61 / sigma)
        return -61 * np.log(sigma) - r @ r / sigma**2 / 2, slopes

    options = MODEST | {"warmup": None, "bounds": {2: (0, None)}}
    run = mcmc.hamiltonian(model, True, [0, 0, 1], **options)
    beta, (squares,), *_ = np.linalg.lstsq(X, y)
    assert_mean(run.draws[..., :2], beta, least_ess=400)
    assert_mean(run[2] ** 2, squares / 56)
    assert run.tuning["factor"].ndim == 2
    assert run.statistics["n_steps"].mean() < 8


@pytest.mark.parametrize("copies", [1, 3])
def test_bounds_of_every_kind(copies):
    """Ga(3, 1) above 2 and, mirrored, below -1; and Be(0.7, 3) between 1 and 5."""

    def model(x):
        a, b, c = x.reshape(-1, 3).T
        terms = 2 * np.log((a - 2) * (-1 - b) * (5 - c)) - a + b - 0.3 * np.log(c - 1)
        slopes = 2 / (a - 2) - 1, 1 + 2 / (1 + b), 2 / (c - 5) - 0.3 / (c - 1)
        return terms.sum(), np.transpose(slopes).ravel()

    bounds = [(2, None), (None, -1), (1, 5)] * copies
    run = mcmc.hamiltonian(model, True, [3, -2, 2] * copies, bounds=bounds, **MODEST)
    assert_mean(run.draws, [5, -4, 1 + 4 * 0.7 / 3.7] * copies)
    assert run.log_density[1, 9] == model(run.draws[1, 9])[0]
    assert run.statistics["n_steps"].mean() < 12


def test_calibration_of_a_poisson_rate():
    def posterior(count, rng):
        run = mcmc.hamiltonian(
            lambda x: ((count + 1) * np.log(x[0]) - 2 * x[0], (count + 1) / x - 2),
            True,
            [1.0],
            bounds=[(0, None)],
            **SHORT | {"chains": 1, "warmup": 25, "draws": 7, "thin": 4, "rng": rng},
        )
        return run.draws[0]

    ranks = textbook.calibration_ranks(
        lambda rng: rng.gamma(2, size=1),
        lambda rate, rng: rng.poisson(rate[0]),
        posterior,
        160,
        np.random.default_rng(1),
    )
    assert stats.chisquare(np.bincount(ranks.ravel(), minlength=8)).pvalue > 1e-4
    assert abs(ranks.mean() - 3.5) < 4 * stats.sem(ranks.ravel())


def test_the_mass_matrix_is_dense_only_where_it_pays():
    rng, d = np.random.default_rng(1), 40
    root = np.linalg.cholesky(0.999 ** np.abs(np.subtract.outer(range(d), range(d))))
    white = rng.normal(size=(4, 60, d))
    z, gradients = white @ root.T, -white @ np.linalg.inv(root)
    factor = learn_mass(z, gradients, np.ones(d), dense=True)
    np.testing.assert_allclose(factor @ factor.T, root @ root.T, rtol=1e-6)
    assert learn_mass(z, gradients, np.ones(d), dense=False).shape == (d,)
    z = rng.logistic(size=(4, 60, d))
    assert learn_mass(z, -np.tanh(z / 2), np.ones(d), dense=True).shape == (d,)


def test_a_funnel_is_warned_of_plotted_and_passed_to_arviz():
    start = {"v": 0} | {f"${k}": 0 for k in range(5)}
    options = {"warmup": 200, "draws": 500, "target_acceptance": 0.6, "rng": 1}
    with pytest.warns(mcmc.ConvergenceWarning, match="non-centred") as caught:
        run = mcmc.hamiltonian(funnel, True, start, max_depth=6, **options)
    count = run.statistics["diverging"].sum()
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert str(caught[0].message).startswith(f"{count:,} of the 2,000 draws")
    assert f"{count:,} divergent" in repr(run)
    figure = plots.divergences(run, parameters=["v", "$1"])
    marks = figure.axes[0].lines[1].get_xdata()
    np.testing.assert_array_equal(marks, run["v"][run.statistics["diverging"]])
    assert len(plots.divergences(run).axes) == 3
    assert plots.divergences(run, parameters=["v"]).axes[0].get_xlabel() == "draw"
    plots.divergences(run, parameters=["$1", "$2"]).canvas.draw()
    arviz, data = import_arviz(), run.to_arviz()
    assert data.sample_stats["diverging"].dtype == bool
    assert data.sample_stats["diverging"].sum() == count
    assert {"energy", "tree_depth", "step_size", "lp"} < set(data.sample_stats)
    assert arviz.bfmi(data).shape == (4,)


def test_the_statistics_describe_the_trajectories():
    run = mcmc.hamiltonian(unit_normal, np.negative, np.zeros(6), **MODEST)
    found = run.statistics
    kept = run.evaluations["gradient"] - run.warmup_evaluations["gradient"]
    assert found["n_steps"].sum() == kept
    assert np.all(found["n_steps"] < 2 ** found["tree_depth"])
    assert np.all(found["n_steps"] >= 2 ** (found["tree_depth"] - 1))
    assert np.all(found["step_size"] == run.tuning["step_size"])
    assert_mean(found["energy"] + run.log_density, 6 / 2)  # the kinetic energy


def test_divergences_in_warm_up_raise_only_the_default_target():
    def steep_wall(x):
        return -x @ x / 2 - np.exp(8 * x - 8).sum(), -x - 8 * np.exp(8 * x - 8)

    def target(**options):
        run = mcmc.hamiltonian(steep_wall, True, [0.0], **MODEST | options)
        return run.tuning["target_acceptance"]

    assert target(draws=5, warmup=500) > 0.8 == target(draws=5, target_acceptance=0.8)


@pytest.mark.parametrize(
    ("log_density", "message"),
    [
        (lambda x: 2 * np.log(x[0]) - x[0], r"returned nan at \[-.*taken as zero"),
        (lambda x: 2 * np.log(max(x[0], 0)) - x[0], r"-inf at \[-.*as bounds"),
        (
            lambda x: 4 * np.log(np.linalg.cholesky([x])) - x[0],
            r"raised LinAlgError.* at \[-",
        ),
    ],
)
def test_a_region_with_no_density_is_reported_and_biases_nothing(log_density, message):
    options = MODEST | {"warn": True, "draws": 1500, "target_acceptance": 0.8}
    with pytest.warns(mcmc.ConvergenceWarning, match=message):
        run = mcmc.hamiltonian(log_density, lambda x: 2 / x - 1, [1.0], **options)
    assert_mean(run.draws, 3)


def test_a_gradient_that_is_nan_somewhere_is_reported():
    def gradient(x):
        return np.where(x > 2, math.nan, -x)

    with pytest.warns(mcmc.ConvergenceWarning, match="gradient returned nan at"):
        mcmc.hamiltonian(unit_normal, gradient, [-1.0], **MODEST | {"warn": True})


def test_an_improper_posterior_is_not_blamed_on_the_step_size():
    def model(x):
        return -np.log(x[0]) - x[0], -1 / x - 1

    options = SHORT | {"warn": True, "draws": 200, "bounds": [(0, None)]}
    with pytest.warns(mcmc.ConvergenceWarning, match="^'tau' has run off to 0"):
        mcmc.hamiltonian(model, True, {"tau": 1}, **options)


def test_a_saturated_tree_is_reported():
    options = SHORT | {"warn": True, "max_depth": 1}
    with pytest.warns(mcmc.ConvergenceWarning, match="raise max_depth above 1"):
        run = mcmc.hamiltonian(unit_normal, np.negative, np.zeros(20), **options)
    assert run.statistics["tree_depth"].max() == 1


def test_slowly_changing_energy_is_reported():
    options = {"chains": 1, "warmup": 100, "draws": 400, "max_depth": 5, "rng": 1}
    with pytest.warns(mcmc.ConvergenceWarning, match="E-BFMI"):
        mcmc.hamiltonian(funnel, True, np.ones(200), **options)


def test_thinning_hides_no_divergence():
    def run(**options):
        half = lambda x: -x @ x / 2 if x[0] > -1 else -math.inf  # noqa: E731
        return mcmc.hamiltonian(half, np.negative, [0.0], **SHORT | options)

    every, thinned = run(draws=120), run(draws=40, thin=3)
    np.testing.assert_array_equal(thinned.draws, every.draws[:, 2::3])
    expected = every.statistics["diverging"].reshape(2, 40, 3).any(axis=2)
    assert 0 < expected.mean() < 1
    np.testing.assert_array_equal(thinned.statistics["diverging"], expected)


def test_no_warm_up_is_still_exact_in_any_units():
    sd = np.array([1e-6, 1e6])
    run = mcmc.hamiltonian(normal(0, sd), True, [0, 0], **MODEST | {"warmup": 0})
    assert_mean((run.draws / sd) ** 2, 1)


def test_it_stops_at_a_target():
    run = short_run(draws=10**5, until=mcmc.Convergence(ess=100))
    assert run.statistics["energy"].shape == run.log_density.shape
    assert run.draws.shape[1] < 2000


def assert_same(a, b):
    assert_same_run(a, b)
    np.testing.assert_equal(a.statistics, b.statistics)


@pytest.fixture(scope="module")
def whole():
    return short_run()


def test_workers_and_extension_change_nothing(whole):
    assert_same(short_run(n_jobs=2), whole)
    assert_same(short_run(resume=short_run(draws=15)), whole)


@pytest.mark.parametrize("share", [0.05, 0.4, 0.7, 0.95])
def test_a_checkpoint_resumes_to_the_same_run(share, whole, tmp_path):
    path = tmp_path / "nuts.run"
    call = int(share * whole.evaluations["gradient"])
    with pytest.raises(KeyboardInterrupt):
        short_run(
            gradient=failing_at(call, KeyboardInterrupt, np.negative), checkpoint=path
        )
    assert_same(short_run(checkpoint=path), whole)
    assert_same(mcmc.load(path), whole)
    with pytest.raises(ValueError, match="max_depth=10, not 5"):
        short_run(checkpoint=path, max_depth=5)
