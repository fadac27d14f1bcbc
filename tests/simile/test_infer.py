"""simile.infer, against posteriors known by conjugacy, quadrature or least squares."""

import io

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from tqdm import tqdm

from refimpl import mcmc, plots, simile
from refimpl._engine import Tempering
from refimpl.examples import g_and_k

MEAN = {"mu": stats.norm(0, 10)}
BOTH = MEAN | {"sigma": stats.loguniform(0.01, 100)}
# Evenly spaced quantiles, which fit their model whatever the seed
SCORES = special.ndtri((np.arange(60) + 0.5) / 60)


def infer(y, simulate, prior, **options):
    options = {"ess": 150, "particles": 70 * len(prior), "rng": 1} | options
    return simile.infer(y, simulate, prior, **options)


def shifted(theta, size, rng):
    return theta[0] + rng.standard_normal(size)


def normal(theta, size, rng):
    return rng.normal(*theta, size)


def assert_mean(result, values, exact, slack=0.0):
    w = result.weights
    error = np.sqrt(w**2 @ (values - w @ values) ** 2)
    assert abs(w @ values - exact) < 4.5 * error + slack


def assert_near(result, means, sds):
    """Allow for Monte Carlo error, and a little more for the cells."""
    for x, mean, sd in zip(result.draws.T, means, sds, strict=True):
        assert_mean(result, x, mean, slack=0.15 * sd)
        assert_mean(result, (x - mean) ** 2, sd**2, slack=0.15 * sd**2)


def assert_same(one, other):
    assert np.array_equal(one.draws, other.draws)
    assert np.array_equal(one.log_weights, other.log_weights)
    assert one.evaluations == other.evaluations


@pytest.fixture(scope="module")
def plain():
    return infer(SCORES, shifted, MEAN)


def test_the_result_is_exact_for_its_cells():
    """With so few simulations, a plug-in estimate would spoil the evidence."""
    result = infer(SCORES, shifted, MEAN, edges=[-0.5, 1], ess=1500, particles=500)
    mu = np.linspace(-1.5, 1.5, 601)
    p = np.diff(special.ndtr(np.array([[-np.inf], [-0.5], [1], [np.inf]]) - mu), axis=0)
    assert result.cells["observed"].tolist() == [19, 31, 10]
    log_p = [19, 31, 10] @ np.log(p) + MEAN["mu"].logpdf(mu)
    w = special.softmax(log_p)
    assert_mean(result, result["mu"], w @ mu)
    assert_mean(result, result["mu"] ** 2, w @ mu**2)
    exact = special.logsumexp(log_p) + np.log(mu[1] - mu[0])
    assert abs(result.log_evidence - exact) < 4.5 * result.log_evidence_error
    assert result.cells["expected"].to_numpy() == pytest.approx(60 * p @ w, rel=0.08)
    # A normal mean has information 1 in each observation.
    slopes = np.diff(stats.norm.pdf([-np.inf, -0.5, 1, np.inf]))
    information = np.sum(slopes**2 / p[:, 300])
    assert result.cell_cost["mu"] == pytest.approx(information**-0.5, abs=0.1)
    assert result.exact


def test_very_skewed_data():
    def simulate(theta, size, rng):
        return rng.lognormal(*theta, size)

    result = infer(np.exp(2.5 * SCORES), simulate, BOTH, ess=700)
    assert_near(result, [0, 2.53], [0.33, 0.24])
    assert result.cells["observed"].max() <= 6
    assert result.fit_p_value > 0.5


def test_a_prior_a_million_times_too_wide():
    result = infer(SCORES + 1234, shifted, {"mu": stats.norm(0, 1e5)})
    assert_near(result, [1234], [60**-0.5])


@pytest.mark.parametrize("outliers", [[1e9], [-999, -999]])
def test_gross_outliers_count_as_values_in_a_tail(outliers):
    y = SCORES.copy()
    y[[-1] if outliers[0] > 0 else [0, 1]] = outliers
    with pytest.warns(UserWarning, match=r"\(y = (1e\+09|-999, -999)\): none of"):
        result = infer(y, shifted, MEAN)
    assert_near(result, [0], [60**-0.5])
    assert result.n_sim < 10_000


@pytest.mark.parametrize(
    "y", [np.repeat([0, 1, 2, 3, 5], [18, 22, 13, 6, 1]), np.zeros(60), 7]
)
def test_counts(y):
    def simulate(theta, size, rng):
        return rng.poisson(theta[0], size)

    result = infer(y, simulate, {"rate": stats.expon(scale=5)})
    exact = stats.gamma(1 + np.sum(y), scale=1 / (0.2 + np.size(y)))
    assert_near(result, [exact.mean()], [exact.std()])


def test_a_point_mass_at_zero():
    def simulate(theta, size, rng):
        return (rng.random(size) > theta[0]) * rng.exponential(theta[1], size)

    wet = stats.expon.ppf(special.ndtr(SCORES[::2]))
    prior = {"dry": stats.uniform(), "mean": stats.invgamma(1)}
    result = infer(np.r_[np.zeros(70), wet], simulate, prior)
    exact = [stats.beta(71, 31), stats.invgamma(31, scale=1 + wet.sum())]
    assert_near(result, [e.mean() for e in exact], [e.std() for e in exact])
    assert 70 in result.cells["observed"].tolist()


@pytest.mark.parametrize("side", [1, -1])
def test_the_end_of_a_uniform_gets_finer_cells(side):
    def simulate(theta, size, rng):
        return side * theta[0] * rng.random(size)

    y, prior = 3 * special.ndtr(SCORES), {"end": stats.loguniform(0.1, 100)}
    result = infer(side * y, simulate, prior)
    exact = stats.pareto(60, scale=y.max())
    assert_near(result, [exact.mean()], [exact.std()])


def test_two_modes_keep_their_shares():
    def simulate(theta, size, rng):
        return theta[0] ** 2 + rng.standard_normal(size)

    result = infer(
        SCORES + 4, simulate, {"a": stats.norm(1, 2)}, ess=400, particles=200
    )
    assert_mean(result, result["a"] > 0, special.expit(1))


def test_two_moons_from_a_single_observation():
    def moons(theta, size, rng):
        angle, radius = np.pi * (rng.random(size) - 0.5), rng.normal(0.1, 0.01, size)
        u = radius * np.cos(angle) + 0.25 - abs(theta[0] + theta[1]) / 2**0.5
        v = radius * np.sin(angle) + (theta[1] - theta[0]) / 2**0.5
        return np.column_stack([u, v])

    prior = dict.fromkeys("ab", stats.uniform(-1, 2))
    result = infer([[0, 0]], moons, prior, particles=200, max_simulations=2e6)
    a, b = result.draws.T
    radius = np.hypot(np.abs(a + b) / 2**0.5 - 0.25, (b - a) / 2**0.5)
    assert_mean(result, a + b > 0, 0.5)
    assert_mean(result, (radius - 0.1) ** 2, 1e-4, slack=2.5e-5)


def test_two_coordinates_on_a_thin_ridge_are_read_by_name():
    def simulate(theta, size, rng):
        u = rng.standard_normal(size)
        return {"v": u + theta[0] + 0.01 * rng.standard_normal(size), "u": u}

    noise = SCORES[np.arange(60) * 23 % 60]
    y = pd.DataFrame({"u": SCORES, "v": SCORES + 0.01 * noise})
    result = infer(y, simulate, {"gap": stats.norm()}, edges=7, ess=60, particles=40)
    assert_near(result, [0], [0.01 / 60**0.5])
    assert len(plots.observed_and_expected(result).axes) == 3
    plt.close("all")


def test_three_coordinates_with_edges_by_name():
    """Each coordinate's sign is a binomial count, so quadrature gives the posterior."""

    def simulate(theta, size, rng):
        return theta[0] * np.array([1, -2, 0.5]) + rng.standard_normal((size, 3))

    y = pd.DataFrame(simulate([0.3], 40, np.random.default_rng(1)), columns=[*"uvw"])
    edges = {"w": [0.5], "u": [0], "v": [-1]}
    result = infer(y, simulate, MEAN, edges=edges, warn=False)
    mu = np.linspace(-2, 2, 401)
    log_p = MEAN["mu"].logpdf(mu)
    for name, slope in zip("uvw", [1, -2, 0.5], strict=True):
        (edge,) = edges[name]
        log_p += np.sum(y[name] >= edge) * special.log_ndtr(slope * mu - edge)
        log_p += np.sum(y[name] < edge) * special.log_ndtr(edge - slope * mu)
    assert_mean(result, result["mu"], special.softmax(log_p) @ mu)
    exact = special.logsumexp(log_p) + np.log(mu[1] - mu[0])
    assert abs(result.log_evidence - exact) < 4.5 * result.log_evidence_error


def test_a_covariate_is_matched_by_label():
    x = pd.DataFrame({"dose": np.linspace(1, 20, 30)}, index=np.arange(30) + 100)
    y = 3 * x["dose"] + SCORES[np.arange(30) * 14 % 60]

    def simulate(theta, size, rng, x):
        return theta[0] * x["dose"].to_numpy() + rng.standard_normal(size)

    result = infer(
        y,
        simulate,
        {"slope": stats.norm(0, 10)},
        covariates=x[::-1],
        ess=80,
        particles=40,
    )
    precision = x["dose"] @ x["dose"] + 0.01
    assert_near(result, [x["dose"] @ y / precision], [precision**-0.5])


def test_the_evidence_takes_the_covariates_as_given():
    arm = np.repeat(["control", "treated"], 20)
    y = np.repeat([1, 0, 1, 0], [5, 15, 12, 8])

    def simulate(theta, size, rng, x):
        return rng.random(size) < np.where(x == "control", *theta)

    result = infer(y, simulate, dict.fromkeys("pq", stats.uniform()), covariates=arm)
    exact = special.betaln(6, 16) + special.betaln(13, 9)
    assert abs(result.log_evidence - exact) < 4.5 * result.log_evidence_error
    assert_mean(result, result["q"], 13 / 22)


def test_calibration_by_simulation():
    rng, ranks = np.random.default_rng(1), []
    for _ in range(25):
        truth = rng.normal()
        y = rng.exponential(np.exp(truth), 50)
        result = infer(
            y,
            lambda theta, size, rng: rng.exponential(np.exp(theta[0]), size),
            {"log mean": stats.norm()},
            ess=50,
            particles=40,
            rng=rng,
            warn=False,
        )
        ranks.append(result.weights @ (result[0] < truth))
    squares = np.sum(special.ndtri(np.clip(ranks, 0.002, 0.998)) ** 2)
    assert 1e-4 < stats.chi2.cdf(squares, len(ranks)) < 1 - 1e-4


@pytest.mark.parametrize("scale", [2.0**-30, 2.0**30])
def test_units_change_nothing(plain, scale):
    def simulate(theta, size, rng):
        return theta[0] + scale * rng.standard_normal(size)

    result = infer(scale * SCORES, simulate, {"mu": stats.norm(0, 10 * scale)})
    assert result.draws / scale == pytest.approx(plain.draws)
    assert result.log_weights == pytest.approx(plain.log_weights)


def test_workers_change_nothing(plain):
    with joblib.parallel_config(backend="threading"):
        assert_same(infer(SCORES, shifted, MEAN, n_jobs=2), plain)


def test_the_bar_follows_the_run_and_changes_nothing(plain, monkeypatch):
    screen = io.StringIO()

    def at_once(**options):
        eager = {"delay": 0, "mininterval": 0, "miniters": 1, "disable": False}
        return tqdm(**options | eager, file=screen)

    monkeypatch.setattr("refimpl._progress.tqdm", at_once)
    assert_same(infer(SCORES, shifted, MEAN), plain)
    assert "tempering, beta = " in screen.getvalue()
    assert " of 150: " in screen.getvalue()


def test_missing_rows_are_left_out_aloud(plain):
    y = pd.Series([None, *SCORES], dtype="Float64")
    with pytest.warns(UserWarning, match="NaN in 1 of its rows") as caught:
        assert_same(infer(y, shifted, MEAN), plain)
    assert [each.filename for each in caught] == [__file__]


def test_a_saved_result_comes_back_whole(plain, tmp_path):
    plain.save(tmp_path / "fit")
    loaded = simile.WeightedDraws.load(tmp_path / "fit")
    assert_same(loaded, plain)
    assert repr(loaded) == repr(plain)
    assert loaded.cells.equals(plain.cells)


def test_the_plot_shows_the_table(plain):
    (ax,) = plots.observed_and_expected(plain).axes
    assert ax.containers[0].datavalues.tolist() == plain.cells["observed"].tolist()
    assert ax.patches[-2].get_data().values == pytest.approx(plain.cells["expected"])
    plt.close("all")


@pytest.mark.parametrize("share", [0.05, 0.9])
def test_a_stopped_run_keeps_its_work(plain, share):
    made = [0]

    def simulate(theta, size, rng):
        made[0] += size
        if made[0] > share * plain.evaluations["simulations"]:
            raise KeyboardInterrupt
        return shifted(theta, size, rng)

    with pytest.raises(KeyboardInterrupt) as caught:
        infer(SCORES, simulate, MEAN)
    kept = caught.value.draws
    assert kept.exact == (share > 0.5)
    assert ("Not the posterior" in repr(kept)) == (share < 0.5)
    if kept.exact:
        assert np.array_equal(kept.log_weights, plain.log_weights[: len(kept.draws)])


@pytest.mark.parametrize("budget", [100_000, 1_000_000])
def test_the_budget_is_kept_and_counted(budget):
    made = [0]

    def simulate(theta, size, rng):
        made[0] += size
        return normal(theta, size, rng)

    with pytest.warns(mcmc.ConvergenceWarning, match="Raise max_simulations"):
        result = simile.infer(
            np.tile(SCORES, 10), simulate, BOTH, max_simulations=budget, rng=1
        )
    assert made[0] == result.evaluations["simulations"] <= budget


def test_poor_weights_get_a_second_run_with_more_particles(monkeypatch):
    sizes, finish = [], Tempering.finish

    def poor_at_first(smc, likelihood, ess, most):
        sizes.append(smc.size)
        finish(smc, likelihood, ess, 10 if len(sizes) == 1 else most)

    monkeypatch.setattr(Tempering, "finish", poor_at_first)
    result = infer(SCORES, shifted, MEAN)
    assert sizes == [70, 210]
    assert result.ess >= 150
    assert_near(result, [0], [60**-0.5])


def test_nan_inf_and_overflow_at_wild_draws_do_no_harm():
    def simulate(theta, size, rng):
        if theta[0] > 12:
            return rng.poisson(1e30, size)
        return (
            shifted(theta, size, rng)
            + 0 * np.sqrt(theta[0] + 3)
            + np.exp(999 * (theta[0] - 5))
        )

    result = infer(SCORES, simulate, MEAN)
    assert_near(result, [0], [60**-0.5])


def test_nan_under_the_posterior_warns():
    def simulate(theta, size, rng):
        return np.where(rng.random(size) < 0.1, np.nan, shifted(theta, size, rng))

    with pytest.warns(UserWarning, match="returns NaN for 10%"):
        infer(SCORES, simulate, MEAN, warn=True, ess=50)


def test_a_simulator_that_ignores_its_generator_warns():
    def simulate(theta, size, rng):
        return shifted(theta, size, np.random.default_rng(size))

    with pytest.warns(UserWarning, match="its own seed|does not fit") as caught:
        infer(SCORES, simulate, MEAN, ess=50)
    assert "its own seed" in str(caught[0].message)


@pytest.mark.parametrize(
    ("y", "prior"),
    [
        (2 * SCORES, MEAN),
        (SCORES + 100, {"mu": stats.uniform()}),
        ([100.0], {"mu": stats.uniform()}),
    ],
)
def test_a_model_that_cannot_fit_says_so_once(y, prior):
    with pytest.warns(UserWarning, match="does not fit") as caught:
        result = infer(y, shifted, prior, ess=50, max_simulations=2e7)
    assert len(caught) == 1
    assert result.fit_p_value < 1e-3


def test_costly_cells_warn():
    with pytest.warns(UserWarning, match="wider than finer ones"):
        infer(SCORES, shifted, {"mu": stats.norm()}, edges=[1.5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": []}, "y is empty"),
        ({"y": [np.nan]}, "every row"),
        ({"y": [1, np.inf]}, r"y\[1\] is inf"),
        ({"y": ["a", "b"]}, "real numbers"),
        ({"y": np.zeros((2, 30))}, "30 coordinates"),
        ({"simulate": 3}, "simulate must be a function"),
        ({"simulate": lambda t, size, rng: np.zeros(3)}, r"shape \(3,\)"),
        ({"simulate": lambda t, size, rng: np.zeros((size, 60))}, r"pass \[y\]"),
        ({"simulate": lambda t, size, rng: np.full(size, np.nan)}, "only NaN"),
        ({"prior": lambda theta: 0}, "prior is a function"),
        ({"edges": [1, 0]}, "above the one before"),
        ({"edges": [[0], [1]]}, "one for each"),
        ({"edges": {"z": [0]}}, "edges names"),
        ({"edges": [np.inf]}, "no finite edge"),
        ({"edges": 10**6}, "the limit is"),
        ({"covariates": [1, 2]}, "each of the 60"),
        ({"covariates": np.r_[np.nan, SCORES[1:]]}, "fill it in"),
        (
            {"y": pd.Series(SCORES), "covariates": pd.Series(SCORES, range(1, 61))},
            "label",
        ),
        ({"max_simulations": 10}, "max_simulations"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        simile.infer(
            **{"y": SCORES, "simulate": shifted, "prior": MEAN, "particles": 20}
            | change
        )


def test_g_and_k_inverts_its_quantiles():
    theta, z = [3, 1, 2, 0.5], np.linspace(-7, 7, 57)
    y, step = g_and_k.quantile(theta, z), 1e-5
    assert g_and_k.cdf(theta, y) == pytest.approx(special.ndtr(z), rel=1e-9)
    slopes = (g_and_k.quantile(theta, z + step) - g_and_k.quantile(theta, z - step)) / (
        2 * step
    )
    exact = np.sum(stats.norm.logpdf(z) - np.log(slopes))
    assert g_and_k.log_likelihood(theta, y) == pytest.approx(exact, abs=1e-6)
    normal = stats.norm.logpdf(y, 1, 2).sum()
    assert g_and_k.log_likelihood([1, 2, 0, 0], y) == pytest.approx(normal)
    assert g_and_k.log_likelihood([0, 1, 2, -0.4], y) == -np.inf
    assert (
        stats.kstest(g_and_k.cdf(theta, g_and_k.data(1, 5000)), "uniform").pvalue > 1e-4
    )
