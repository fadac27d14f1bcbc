"""The one-call fit, what a Fit can do, and the comparison of fits."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from refimpl import datasets, dlm
from tests.peers import Peer

SARIMAX = Peer("statsmodels.tsa.statespace.sarimax", "SARIMAX")
UnobservedComponents = Peer(
    "statsmodels.tsa.statespace.structural", "UnobservedComponents"
)


N, RNG = 96, np.random.default_rng(0)
MONTHS = pd.date_range("2001-01-01", periods=N + 4, freq="MS")
X = pd.DataFrame(RNG.standard_normal((N + 4, 2)), MONTHS, ["price", "heat"])
TRUTH = dlm.polynomial(2, V=1, W=[0.5, 0.02], C0=1) + dlm.seasonal(4, W=0.2, C0=4)
Y = (dlm.simulate(TRUTH, N, rng=RNG).y[:, 0] + X[:N] @ [2, -1]).rename("sales")
Y.iloc[[1, 30, 31]] = np.nan
NOISE = RNG.standard_normal(N)


@pytest.fixture(scope="module")
def fit():
    return dlm.structural(Y, seasonal=4, X=X)


def peer(y, *args, **options):
    return UnobservedComponents(np.asarray(y), *args, use_exact_diffuse=True, **options)


def peer_maximum(model, **options):
    with warnings.catch_warnings(action="ignore"):
        return model.fit(disp=False, **options)


def test_trend_season_and_regression_against_statsmodels(fit):
    model = peer(Y, "lltrend", seasonal=4, exog=X.values[:N], mle_regression=False)
    theirs, best = model.smooth(fit.estimates.to_numpy()), peer_maximum(model)
    assert list(fit.estimates.index) == ["noise", "level", "slope", "seasonal"]
    assert fit.loglik == pytest.approx(theirs.llf_obs.sum(), abs=1e-7)
    assert fit.loglik > best.llf_obs.sum() - 1e-6
    assert_allclose(fit.estimates, best.params, rtol=0.02, atol=1e-4)
    assert_allclose(fit.smooth().mean, theirs.smoothed_state.T, atol=1e-6)
    sd = np.sqrt(theirs.filtered_state_cov[-2:, -2:, -1].diagonal())
    assert_allclose(fit.coefficients.T, [theirs.filtered_state[-2:, -1], sd])
    ahead, expected = fit.forecast(4, X[N:]), theirs.get_forecast(4, exog=X.values[N:])
    assert_allclose(ahead.mean.ravel(), expected.predicted_mean)
    assert_allclose(ahead.cov.ravel(), expected.var_pred_mean)
    assert ahead.index.equals(MONTHS[N:])
    assert "price" in repr(fit)


@pytest.mark.filterwarnings("ignore:the forecast errors repeat")  # Y has two harmonics
def test_harmonics_of_two_periods_against_statsmodels():
    fit = dlm.structural(Y, 1, [30.5, 4], harmonics=[2, 1])
    seasons = [{"period": 4, "harmonics": 1}, {"period": 30.5, "harmonics": 2}]
    theirs = peer(Y, "llevel", freq_seasonal=seasons).smooth(fit.estimates.to_numpy())
    assert fit.loglik == pytest.approx(theirs.llf_obs.sum(), abs=1e-4)


def test_seasons_that_share_frequencies_span_the_longer():
    both = dlm.structural(Y, 1, [4, 12], fixed={"seasonal 4": 0, "seasonal 12": 0})
    one = dlm.structural(Y, 1, 12, fixed={"seasonal": 0})
    assert np.isfinite(both.smooth().mean).all()
    assert_allclose(both.forecast(12).table(), one.forecast(12).table(), atol=1e-3)


def test_arma_noise_against_sarimax():
    y = 5 + lfilter([1, -0.5, 0.3], [1, -0.2], NOISE)
    fit = dlm.structural(y, 0, arma=(1, 2))
    options = {"mle_regression": False, "use_exact_diffuse": True}
    model = SARIMAX(y, np.ones(N), order=(1, 0, 2), **options)
    best, order = peer_maximum(model, cov_type="approx"), [1, 2, 3, 0]
    assert fit.loglik == pytest.approx(best.llf_obs.sum(), abs=1e-5)
    assert_allclose(fit.estimates.iloc[order], best.params, atol=2e-3)
    assert_allclose(fit.standard_errors.iloc[order], best.bse, rtol=0.02)


def differenced_loglik(y, autocovariance):
    lags = np.abs(np.subtract.outer(*2 * [np.arange(len(y) - 1)]))
    cov, z = autocovariance[lags], np.diff(y)
    square = z @ np.linalg.solve(cov, z)
    return -(len(y) * np.log(2 * np.pi) + np.linalg.slogdet(cov)[1] + square) / 2


def test_a_damped_slope_against_the_dense_gaussian():
    y = lfilter([1], [1, -0.7], NOISE).cumsum() + NOISE[::-1]
    fit = dlm.structural(y, damped=True)
    V, level, slope, phi = fit.estimates
    covariances = slope / (1 - phi**2) * phi ** np.arange(N)
    covariances[:2] += level + 2 * V, -V
    assert fit.loglik == pytest.approx(differenced_loglik(y, covariances), abs=1e-7)


def test_a_short_cycle_is_found_and_agrees_with_the_dense_gaussian():
    period = 3.3
    y = 3 * np.sin(2 * np.pi * np.arange(N) / period) + NOISE
    fit = dlm.structural(y, 0, cycle=True)
    V, variance, found, rho = fit.estimates
    assert found == pytest.approx(period, rel=0.03)
    lags = np.abs(np.arange(-1, N + 1))
    covariances = variance * rho**lags * np.cos(2 * np.pi * lags / found) + V * (
        lags == 0
    )
    expected = differenced_loglik(y, -np.diff(covariances, 2))
    assert fit.loglik == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("a", "b", "shift"), [(1e-9, 1e9, 0), (1e9, 1e-9, 0), (1, 1, 1e7)]
)
def test_units(fit, a, b, shift):
    y, x = a * Y + shift, b * X + shift
    other = dlm.structural(y, seasonal=4, X=x)
    assert_allclose(other.estimates / a**2, fit.estimates, rtol=1e-4)
    assert_allclose(other.standard_errors / a**2, fit.standard_errors, rtol=1e-2)
    assert_allclose(other.coefficients * b / a, fit.coefficients, rtol=1e-4)
    ahead = other.forecast(4, x).mean
    assert_allclose((ahead - shift) / a, fit.forecast(4, X).mean, atol=1e-3)
    table = dlm.compare({"without": dlm.structural(y, seasonal=4), "with": other})
    expected = dlm.compare({"without": dlm.structural(Y, seasonal=4), "with": fit})
    pd.testing.assert_frame_equal(table, expected, rtol=1e-3)
    assert list(table.index) == ["with", "without"]


def test_later_regressors_are_matched_by_label(fit):
    expected = fit.forecast(4, X.values[N:]).mean
    shuffled = X.iloc[::-1, ::-1].assign(other="text")
    for later in (shuffled, X[N:].reset_index(drop=True), X[N:].to_dict("list")):
        assert_allclose(fit.forecast(4, later).mean, expected)
    assert_allclose(fit.forecast(1, X.iloc[N][::-1]).mean, expected[:1])


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (None, r"needs the regressors \['price', 'heat'\]"),
        (X[:4], "y ends at"),
        (X[N:].rename(columns={"heat": "cold"}), "has the columns"),
        (X.values[N:].T, "has shape"),
        (X[N:] * np.nan, "finite"),
    ],
)
def test_wrong_later_regressors(fit, later, message):
    with pytest.raises(ValueError, match=message):
        fit.forecast(4, later)


def test_any_fit_keeps_its_data_and_forecasts():
    y, x = Y.copy(), X.price.rename("level")

    def build(V, W, x=x[:N]):
        return dlm.polynomial(V=V, W=W) + dlm.regression(x, W=0.1, name="demand")

    fit = dlm.maximize_likelihood(build, y)
    y[:] = 0
    fit = pickle.loads(pickle.dumps(fit))
    expected = dlm.forecast(build(*fit.estimates, x), Y, 4).table()
    pd.testing.assert_frame_equal(
        fit.forecast(4, x).table(), expected, check_freq=False
    )
    assert_allclose(fit.smooth().mean, dlm.smooth_states(fit.model, Y).mean)
    with pytest.warns(UserWarning, match="use dlm.compare"):
        assert fit.aic == 4 - 2 * fit.loglik


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": X}, "one series"),
        ({"y": np.arange(30)}, "no variance"),
        ({"y": NOISE[:7], "seasonal": 4}, "at least 9"),
        ({"y": [np.nan] * 9}, "all missing"),
        ({"trend": 12}, "choose 0"),
        ({"seasonal": 1}, "rows in a season"),
        ({"harmonics": 2}, "periods"),
        ({"trend": 1, "damped": True}, "trend=2"),
        ({"cycle": 8}, "shortest, longest"),
        ({"arma": 1}, "orders"),
        ({"fixed": {"seasonal": 0}}, "can fix"),
        ({"fixed": {"level": -1}}, "from 0"),
        ({"X": X.shift(1)}, "missing"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        dlm.structural(**{"y": Y} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": X.assign(const=1), "seasonal": 4}, "cannot tell"),
        ({"y": Y.drop(MONTHS[1]), "seasonal": 4}, "unevenly spaced"),
        ({"y": np.arange(N) + NOISE, "trend": 0, "arma": (1, 0)}, "stationarity"),
    ],
)
def test_a_warning_comes_once_at_the_callers_line(options, message):
    with pytest.warns(UserWarning, match=message) as said:
        fit = dlm.structural(**{"y": Y} | options)
    assert [warning.filename for warning in said] == [__file__]
    assert np.isfinite(fit.smooth().signal()).all(axis=None)


def test_scores_against_the_predictions_of_statsmodels():
    y = datasets.nile()
    fits = {"slope": dlm.structural(y, 2), "level": dlm.structural(y, 1)}
    table = dlm.compare(fits)
    m = table["values"].iloc[0]
    slope, level = (
        peer(y, kind).filter(fit.estimates.to_numpy()).llf_obs[-m:]
        for kind, fit in zip(["lltrend", "llevel"], fits.values(), strict=True)
    )
    assert m == 97  # a line through two points is too wild at the third
    penalty = 3 * m / (m - 4) - 2 * m / (m - 3)
    assert_allclose(table.score, [0, (slope - level).sum() - penalty])
    assert_allclose(table["standard error"], [0, np.sqrt(m) * (slope - level).std()])


def test_a_regressor_that_the_aic_drops_is_kept():
    x = 1e6 * X.price[:N]
    y = 0.6e-6 * x + NOISE

    def fit_with(*parts):
        return dlm.maximize_likelihood(lambda V: sum(parts, dlm.polynomial(V=V)), y)

    fits = {"without": fit_with(), "with": fit_with(dlm.regression(x))}
    assert fits["with"].loglik < fits["without"].loglik
    assert list(dlm.compare(fits).index) == ["with", "without"]


@pytest.mark.parametrize(
    "other", [Y[1:], 2 * Y, Y.fillna(0), Y.set_axis(MONTHS[1 : N + 1])]
)
def test_fits_of_other_data_are_refused(fit, other):
    with pytest.raises(ValueError, match="different data"):
        dlm.compare({"a": fit, "b": dlm.structural(other, 0)})


def test_a_cycle_found_in_white_noise_is_doubted():
    rng, doubted = np.random.default_rng(3), 0
    for y in rng.normal(size=(4, 80)):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            dlm.structural(y, 0, cycle=(4, 8), fixed={"cycle damping": 1})
        doubted += any("cycle" in str(each.message) for each in said)
    assert doubted >= 3  # each passes for a cycle about once in a hundred
    dlm.structural(
        y + 2 * np.sin(np.arange(80)), 0, cycle=(4, 8), fixed={"cycle damping": 1}
    )
