"""The exact diffuse start. test_dense.py has the property tests of small models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from refimpl import dlm, mcmc
from tests.dlm.oracles import (
    LOG_GAS,
    NILE,
    assert_moments,
    gas_model,
    level_model,
    sixty_digits,
)
from tests.peers import Peer
from tests.sizes import peak_bytes

KalmanSmoother = Peer("statsmodels.tsa.statespace.kalman_smoother", "KalmanSmoother")

INF, GAS = np.inf, (1.82e-3, 7.9e-6, 3.31e-3)
X = np.random.default_rng(0).normal(size=(108, 2))
LATE = np.where(np.arange(108) < 70, 0, X[:, 0])
GAPPED = LOG_GAS.mask(np.isin(np.arange(108), [0, 2, 3, 6, 50, 51])).to_numpy()


def with_regressors(X, unit=1.0):
    return gas_model(*np.multiply(GAS, unit**2), INF) + dlm.regression(X, C0=INF)


def two_series():
    y = np.column_stack([GAPPED, LOG_GAS + X[:, 0]])
    y[[0, 1, 9], 1] = np.nan
    G, V = [[1, 1, 0], [0, 1, 0], [0, 0, 1]], [[0.3, 0.2], [0.2, 1]]
    F, W, C0 = [[1, 0, 0], [0.5, 0, 1]], np.eye(3) / 50, np.diag([INF] * 3)
    return dlm.DLM(F, G, V, W, np.zeros(3), C0), y


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (level_model(15099, 1469, INF), NILE.to_numpy()),
        (dlm.DLM(2, -0.8, 1, 0.3, 5, INF), GAPPED),
        (gas_model(*GAS, INF), GAPPED),
        (with_regressors(np.c_[LATE, X[:, 1]]), GAPPED),
        two_series(),
    ],
)
@pytest.mark.filterwarnings("ignore:The univariate filtering approach")
def test_against_statsmodels(model, y):
    r, p = model.F.shape[-2:]
    peer = KalmanSmoother(r, p, tolerance=0)
    peer.bind(y.copy())
    peer["design"] = np.moveaxis(model.F, 0, -1) if model.F.ndim == 3 else model.F
    peer["transition"], peer["selection"] = model.G, np.eye(p)
    peer["obs_cov"], peer["state_cov"] = model.V, model.W
    peer.initialize_diffuse()
    theirs, ours = peer.smooth(), dlm.smooth_states(model, y)
    expected = theirs.llf_obs.sum() - np.linalg.slogdet(model.G)[1]
    assert_allclose([ours.loglik, dlm.loglik(model, y)], expected, rtol=1e-9)
    assert_moments(
        ours.mean, ours.cov, theirs.smoothed_state.T, theirs.smoothed_state_cov.T, 1e-6
    )
    run, after = dlm.filter_states(model, y), slice(theirs.nobs_diffuse, None)
    assert_allclose(run.loglik_by_time[after], theirs.llf_obs[after], atol=1e-8)
    assert_allclose(run.mean[after], theirs.filtered_state.T[after], atol=1e-8)
    assert dlm.residuals(model, y).vague.to_numpy().sum() == p


@pytest.mark.parametrize(
    "build",
    [
        lambda C0: gas_model(*GAS, C0),
        lambda C0: gas_model(0, *GAS[1:], C0),
        lambda C0: gas_model(1e-30, *GAS[1:], C0),
        lambda C0: dlm.polynomial(2, W=1e-3, C0=C0),
        lambda C0: dlm.polynomial(3, V=1e-3, W=1e-8, C0=C0) + dlm.arma(0.6, W=0.01),
    ],
)
def test_the_sixty_digit_limit(build):
    model, y = build(INF), GAPPED[:20]
    loglik, means, variances = sixty_digits(build(1e16), y)
    ours, d = dlm.smooth_states(model, y), np.isinf(model.C0).sum()
    assert dlm.loglik(model, y) == pytest.approx(loglik + d / 2 * np.log(1e16), 1e-10)
    assert_allclose(ours.mean, means, atol=1e-10)
    assert_allclose(ours.cov.diagonal(axis1=1, axis2=2), variances, 1e-9, 1e-18)


def test_a_long_cycle_against_generalised_least_squares():
    """The first 22 days tell nothing, in double precision, about these 22 states."""
    n, W = 800, 0.01
    model = dlm.polynomial(2, V=1, W=[W, 0], C0=INF) + dlm.fourier(365.25, 10, C0=INF)
    y, t = np.random.default_rng(1).normal(size=n), np.arange(1, n + 1)
    angles = 2 * np.pi * np.outer(t, np.arange(1, 11)) / 365.25
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(n, -1)
    L = np.linalg.cholesky(np.eye(n) + W * np.minimum.outer(t, t))
    white = linalg.solve_triangular(L, np.c_[t**0, t, waves, y], lower=True)
    R = np.linalg.qr(white, mode="r")
    volume = np.log(np.abs(np.r_[L.diagonal(), R.diagonal()[:-1]])).sum()
    loglik = -volume - R[-1, -1] ** 2 / 2 - n / 2 * np.log(2 * np.pi)
    inverse, ours = np.linalg.inv(R[:-1, :-1]), dlm.smooth_states(model, y)
    assert_moments(
        ours.initial_mean, ours.initial_cov, inverse @ R[:-1, -1], inverse @ inverse.T
    )
    run = dlm.filter_states(model, y)
    totals = [ours.loglik, dlm.loglik(model, y), run.loglik_by_time.sum()]
    assert_allclose(totals, loglik, rtol=1e-11)
    assert_moments(run.mean[-1], run.cov[-1], ours.mean[-1], ours.cov[-1])
    assert dlm.residuals(model, y).vague.to_numpy().sum() == 22


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("units", [[1e-9, 1e9], [1e9, 1]])
def test_units_of_y_and_of_each_regressor(unit, units):
    design = np.c_[LATE, X[:, 1]]
    plain, model = with_regressors(design), with_regressors(design * units, unit)
    back = np.r_[np.ones(5), units] / unit
    for run in (dlm.filter_states, dlm.smooth_states):
        ours, theirs = run(model, GAPPED * unit), run(plain, GAPPED)
        assert_allclose(ours.mean * back, theirs.mean, atol=1e-10)
        assert_allclose(ours.cov * np.outer(back, back), theirs.cov, atol=1e-10)
    jacobian = (102 - 7) * np.log(unit) + np.log(units).sum()
    assert dlm.loglik(model, GAPPED * unit) + jacobian == pytest.approx(theirs.loglik)


@pytest.mark.parametrize(
    ("x", "shift"), [(X[:, 0], 1e7), (np.arange(108.0), 1.7e9), (LATE != 0, 1e7)]
)
def test_a_shift_of_y_and_of_a_regressor(x, shift):
    def model(x):
        return level_model(0.1, 0.01, INF) + dlm.regression(x, C0=INF)

    for run in (dlm.filter_states, dlm.smooth_states):
        ours, theirs = run(model(x + shift), GAPPED + 1e7), run(model(x), GAPPED)
        assert_allclose(ours.table()["x1"], theirs.table()["x1"], atol=1e-5)
        assert_allclose(ours.signal() - [1e7, 0, 1e7, 1e7], theirs.signal(), atol=1e-5)
        assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-5)
    ours, theirs = (dlm.residuals(model(v), GAPPED) for v in (x + shift, x))
    assert_allclose(ours.standardized, theirs.standardized, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_what_is_never_identified_leaves_the_rest_exact(unit):
    """A calendar year repeats the trend, and a regressor repeats another."""
    design = np.c_[1960 + np.arange(1, 109) / 12, X * [1, 1 / unit], X[:, 0] * unit]
    model, lean = with_regressors(design), with_regressors(X * [1, 1 / unit])
    for run in (dlm.filter_states, dlm.smooth_states):
        ours, theirs = run(model, GAPPED), run(lean, GAPPED)
        assert_allclose(ours.signal(), theirs.signal(), atol=1e-8)
        assert_allclose(ours.table()["x3"] / unit, theirs.table()["x2"] / unit, 0, 1e-8)
        assert np.flatnonzero(np.isnan(ours.mean[-1])).tolist() == [0, 1, 5, 6, 8]
        assert np.isinf(ours.components()["trend", "sd"]).all()
    stretch = np.log1p(1960**2 + 12**-2) + np.log1p(unit**2)
    assert dlm.loglik(model, GAPPED) == pytest.approx(theirs.loglik - stretch / 2)
    with pytest.warns(UserWarning, match=r"not determine .*'level', 'slope', 'x1'"):
        paths = dlm.sample_states(model, GAPPED, 2, rng=0)
    assert (np.isnan(paths) == np.isnan(ours.mean)).all()


def test_what_is_diffuse_has_no_mean_and_an_infinite_interval():
    line = dlm.polynomial(2, V=2, m0=7, C0=INF)
    table = dlm.filter_states(line, [3]).table()
    assert_allclose(table["level"].iloc[0, :2], [3, 2**0.5])
    assert_allclose(table["slope"], [[np.nan, INF, -INF, INF]])
    assert_allclose(dlm.forecast(line, [3]).table(), [[np.nan, INF, -INF, INF]])
    assert_allclose(dlm.forecast(line, [3, 5]).table().iloc[0, :2], [7, 12**0.5])
    assert dlm.loglik(line, [np.nan]) == 0


def test_a_forecast_is_diffuse_only_once_an_unseen_regressor_starts():
    model = level_model(0.1, 0.01, INF)
    ahead = dlm.forecast(model + dlm.regression(LATE, C0=INF), GAPPED[:68], steps=40)
    assert_allclose(ahead.table()[:2], dlm.forecast(model, GAPPED[:68], 2).table())
    assert np.isinf(ahead.cov[2:]).all()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_model_without_noise(unit):
    line, y = dlm.polynomial(2, C0=INF), unit * (0.3 - 0.1 * np.arange(500))
    assert dlm.loglik(line, y) == pytest.approx(-np.log(2 * np.pi))
    assert_allclose(dlm.smooth_states(line, y).mean[:, 1], -0.1 * unit)
    y[40] *= 1 + 1e-6
    assert dlm.loglik(line, y) == -INF


def test_the_likelihood_allocates_nothing_of_length_n():
    model, y = level_model(1, 1, INF) + level_model(0, 0, INF), np.zeros(800_000)
    dlm.loglik(model, y[:9])
    assert peak_bytes(lambda: dlm.loglik(model, y, progress=False)) < len(y) / 2


@pytest.mark.parametrize("sampler", ["gibbs", "metropolis"])
def test_the_posterior_of_V_about_an_unknown_line(sampler):
    """A flat prior on two coefficients takes one from the inverse gamma's shape."""
    y, prior = 1e7 + X[:8, 0], dlm.InverseGamma(3, 2)
    squares = np.polyfit(np.arange(8), X[:8, 0], 1, full=True)[1].item()
    truth = stats.invgamma(3 + 3, scale=2 + squares / 2)

    def build(V):
        return dlm.polynomial(2, V=V, C0=INF)

    options = {"draws": 800, "warmup": 200, "chains": 2, "rng": 0, "warn": False}
    if sampler == "gibbs":
        run = dlm.gibbs(build(1), y, V=prior, **options)
    else:
        run = dlm.metropolis(build, y, lambda V: prior.log_density(V), **options)
    ranks = truth.cdf(run.draws)
    assert abs(ranks.mean() - 0.5) < 4.5 * np.sqrt(1 / 12 / mcmc.ess(ranks).item())


def test_noise_about_a_million_is_not_a_random_walk():
    y = 1e6 + 3e5 * np.tile([1.0, -1, 2, -2], 10)
    fit = dlm.maximize_likelihood(lambda V, W: level_model(V, W, INF), y)
    assert_allclose(fit.estimates, [y.var(ddof=1), 0], rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dlm.polynomial(C0=INF, discount=0.9), "finite C0, or use W"),
        (lambda: dlm.polynomial(C0=INF) + dlm.seasonal(2, discount=0.9), "discount"),
        (lambda: dlm.simulate(dlm.polynomial(C0=INF), 3), "'level'.* no distribution"),
        (lambda: dlm.polynomial(C0=-INF), "C0 holds -inf"),
        (lambda: dlm.polynomial(C0=np.nan), "C0 holds nan"),
        (lambda: dlm.polynomial(2, C0=np.full((2, 2), INF)), "inf on the diagonal"),
        (lambda: dlm.polynomial(2, C0=[[1, 1], [1, INF]]), "row and column 1 to zero"),
        (lambda: dlm.loglik(level_model(1, 1, INF), [INF]), "use NaN"),
        (lambda: dlm.loglik(dlm.DLM(1, 9, 0, 1, 0, INF), [np.nan] * 400), "overflow"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
