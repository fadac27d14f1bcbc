"""detect(x, "auto") and the named models. benchmarks/auto.py has the larger study."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.auto import NOISES, SIGNALS, is_found, rain
from refimpl import changepoint, datasets, plots
from refimpl.changepoint import detect
from refimpl.changepoint._auto import _baseline, _counts, _outliers, _preparation

T = np.arange(120)


def noise(seed, *shape):
    """Normal noise with its rare large values pulled in, so that no seed misleads."""
    values = np.random.default_rng(seed).normal(size=shape or len(T))
    return np.clip(values, -2.5, 2.5)


def put(x, places, value):
    x = np.array(x, dtype=float)
    x[places] = value
    return x


def assert_has(fit, truth, within=0):
    """Each true change is found, with at most one false alarm."""
    assert len(truth) <= len(fit.changepoints) <= len(truth) + 1
    for place in truth:
        assert abs(fit.changepoints - place).min() <= within


@pytest.mark.filterwarnings("ignore:x keeps falling back")
@pytest.mark.parametrize("name", NOISES)
def test_false_alarms_are_not_shown_to_exceed_one_in_ten(name):
    rng = np.random.default_rng(0)
    fits = [detect(NOISES[name](rng, 150), "auto") for _ in range(16)]
    alarms = sum(len(fit.changepoints) > 0 for fit in fits)
    assert stats.binomtest(alarms, 16, 0.1, "greater").pvalue > 0.005


@pytest.mark.filterwarnings("ignore:x keeps falling back")
@pytest.mark.parametrize("name", SIGNALS)
def test_power_is_not_shown_to_be_below_seven_in_ten(name):
    rng, (draw, truth) = np.random.default_rng(1), SIGNALS[name]
    hits = sum(is_found(detect(draw(rng), "auto"), truth) for _ in range(14))
    assert stats.binomtest(hits, 14, 0.7, "less").pvalue > 0.002


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("independent normal", "level"),
        ("AR(1), 0.5", "level-ar"),
        ("a line that rises 3 sd", "line"),
        ("0/1, rate 0.5", "bernoulli"),
        ("Poisson, rate 3", "poisson"),
        ("counts with 3 times the Poisson variance", "overdispersed"),
    ],
)
def test_the_true_model_is_usually_chosen(name, model):
    rng = np.random.default_rng(2)
    fits = [detect(NOISES[name](rng, 600), "auto") for _ in range(5)]
    assert sum(fit.model == model for fit in fits) >= 3
    assert all(fit.evidence.index[0] == fit.model for fit in fits)


def test_the_result_says_what_was_chosen():
    fit = detect(datasets.nile(), "auto")
    assert (fit.model, fit.labels.tolist()) == ("level", [1899])
    odds = fit.evidence["log_odds"]
    assert odds.iloc[0] == 0 > odds.iloc[1]
    assert odds.is_monotonic_decreasing
    assert f"ahead of {odds.index[1]!r} by log odds {-odds.iloc[1]:.1f}" in repr(fit)
    evidence = fit.log_marginal - (1 + np.log(100))
    assert fit.evidence["log_evidence"].iloc[0] == pytest.approx(evidence)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert detect(datasets.coal_disasters(), "auto").labels.tolist() == [1892]


def test_slopes_are_per_position_and_run_through_gaps():
    truth = np.where(T < 60, 0.5 * T, 100 - 1.0 * T)
    fit = detect(put(truth + noise(3) / 10, slice(20, 35), np.nan), "auto")
    assert_has(fit, [60])
    np.testing.assert_allclose(fit.slopes[[0, -1]], [0.5, -1], atol=0.05)
    np.testing.assert_allclose(fit.signal, truth, atol=0.3)
    np.testing.assert_array_equal(fit.summary()["slope"], fit.slopes)


STEP = 8.0 * (T >= 60)
KINDS = {
    "step": lambda: STEP + noise(4),
    "line": lambda: STEP + T / 3 + noise(4),
    "season": lambda: put(STEP + 6 * np.sin(T * np.pi / 6) + noise(4), 9, 70),
    "growth": lambda: np.exp(T / 25) + STEP + noise(4) / 2,
    "binary": lambda: 1.0 * (noise(4) + STEP / 2 > 2),
    "counts": lambda: np.random.default_rng(4).poisson(0.5 + STEP),
    "rain": lambda: rain(np.random.default_rng(4), STEP / 10).round(1),
    "columns": lambda: put(STEP[:, None] + noise(4, 120, 3), (5, 1), 70),
}


@pytest.mark.parametrize("kind", KINDS)
def test_units_and_offsets_do_not_matter(kind):
    x = KINDS[kind]()
    fit = detect(x, "auto")
    for scale, shift in [(1e-9, 0), (1e9, 0), (0.3, 1e7)]:
        moved = detect(x * scale + shift, "auto")
        assert moved.model == fit.model
        assert moved.changepoints.tolist() == fit.changepoints.tolist()
        assert moved.outliers.tolist() == fit.outliers.tolist()
        np.testing.assert_allclose(
            (moved.signal - shift) / scale, fit.signal, atol=1e-3
        )


@pytest.mark.parametrize("values", [(0, 1), (1, 2), (-3.5, 40)])
def test_two_lasting_values_are_binary_however_they_are_coded(values):
    is_high = T >= 60
    is_high[[20, 90]] = True, False
    fit = detect(np.where(is_high, values[1], values[0]), "auto")
    assert (fit.model, fit.changepoints.tolist()) == ("bernoulli", [60])
    assert not len(fit.outliers)


@pytest.mark.parametrize("kind", KINDS)
def test_the_prior_and_penalty_reproduce_the_fit_and_give_its_posterior(kind):
    x = KINDS[kind]()
    fit = detect(x, "auto")
    again = changepoint.segment(fit.data, fit.prior, penalty=fit.penalty)
    assert again.changepoints.tolist() == fit.changepoints.tolist()
    np.testing.assert_array_equal(again.signal, fit.signal)
    exact = changepoint.posterior(x, fit.prior, penalty=fit.penalty)
    quick = changepoint.posterior(
        fit.data, fit.prior, penalty=fit.penalty, tolerance=1e-10
    )
    assert exact.change_probability[50:71].sum() > 0.9
    np.testing.assert_allclose(quick.signal, exact.signal, atol=1e-4)
    lower, upper = quick.band(0.999, size=400)
    assert np.mean((lower <= fit.signal) & (fit.signal <= upper)) > 0.9


@pytest.mark.parametrize("sentinel", [-999, 1e30])
def test_sentinels_are_set_aside_and_listed(sentinel):
    places = [0, 17, 40, 41, 90, 119]
    x = pd.Series(put(STEP + noise(5), places, sentinel), T + 1900)
    fit = detect(x, "auto")
    assert_has(fit, [60])
    assert set(places) <= set(fit.outliers)
    np.testing.assert_allclose(fit.means[[0, -1]], [0, 8], atol=1)
    np.testing.assert_array_equal(fit.data, x)
    ax = plots.steps(fit)
    cuts, crosses = ax.collections
    assert [line[0, 0] for line in cuts.get_segments()] == fit.labels.tolist()
    np.testing.assert_array_equal(crosses.get_offsets()[:, 0], fit.outliers + 1900)


@pytest.mark.parametrize(
    ("make", "truth"),
    [
        (lambda x: put(x, slice(20, 30), -9999), [20, 30, 60]),
        (lambda x: put(x, slice(20, 30), 1e36), [20, 30, 60]),
        (lambda x: put(x, slice(10, 40), 0.1), [10, 40, 60]),
        (lambda x: put(x, [20, 21], [30, 31]), [20, 22, 60]),
        (lambda x: np.r_[x, 300 * noise(7, 500)], [60, 120]),
        (lambda x: np.r_[noise(7, 200) - 1e6, x], [200, 260]),
    ],
)
def test_one_wild_stretch_hides_nothing(make, truth):
    assert_has(detect(make(STEP + noise(6)), "auto"), truth, within=4)


@pytest.mark.parametrize(
    ("x", "cuts", "outliers"),
    [
        ([4.0], [], []),
        ([np.nan, 4.0, np.nan], [], []),
        ([1, 2.5], [], []),
        ([1, 1.1, 0.9, 8, 8.2], [3], []),
        (np.zeros(400), [], []),
        (np.full(50, 0.1), [], []),
        (put(np.full(60, 5), 30, 1000), [], [30]),
        (np.repeat([5, 1000, 5], [30, 3, 30]), [30, 33], []),
        (np.repeat([0, 1, 1000, 1001], 200), [200, 400, 600], []),
        (put(np.repeat([0, 1, 5], 30), 10, 50), [30, 60], [10]),
        (np.arange(3000) * 0.1 + 1e7, [], []),
        (T + 10 * (T >= 50), [50], []),
        (np.exp(T / 30), [], []),
        (np.tile(np.arange(7), 30), [], []),
        (np.sin(T * 2 * np.pi / 25), [], []),
    ],
)
def test_short_constant_and_noise_free_series(x, cuts, outliers):
    fit = detect(x, "auto")
    assert (fit.changepoints.tolist(), fit.outliers.tolist()) == (cuts, outliers)
    if len(fit.data) > 5:
        errors = np.delete(fit.signal.to_numpy() - x, outliers)
        assert abs(errors).max() <= 0.02 * np.ptp(x) + 1e-12


@pytest.mark.parametrize("period", [4, 7, 12, 52.18, 130])
def test_a_season_is_measured_and_hides_no_step(period):
    t = np.arange(600)
    angle = 2 * np.pi * t / period
    x = 20 * np.sin(angle) + 8 * np.cos(2 * angle) + 6 * (t >= 333) + noise(8, 600)
    fit = detect(put(x, slice(50, 60), np.nan), "auto")
    assert fit.periods[0] == pytest.approx(period, rel=0.003)
    assert_has(fit, [333], within=1)


def test_a_turn_at_the_end_is_not_an_outlier_and_a_blunder_there_is():
    x = np.minimum(T, 6 * (116 - T) + 116) + np.sin(T) / 10
    for series in x, x[::-1]:
        assert not _outliers.isolated(T, series, 0.0, 1).any()
    assert _outliers.isolated(T, put(x, 119, 500), 0.0, 1)[119]


def test_the_curve_is_fitted_again_beside_the_cuts_that_are_kept():
    x, stale = (T**2 / 100 + STEP + np.sin(T) / 10)[:, None], (T**3 / 1e4)[:, None]
    view = replace(_preparation.plain(x), baseline=stale, curve=stale)
    rest = (x - _preparation.recurved(view, np.array([60])))[:, 0] - STEP
    assert abs(np.polyfit(T, rest, 2)[0]) < 1e-4  # the curvature was 1e-2


def test_a_curve_does_not_come_to_depend_on_a_needless_cut():
    x = np.exp(np.linspace(0, 3, 400)) + noise(17, 400) / 10
    column = _baseline.Column(np.arange(400), x, 0.0)
    fits = [
        _baseline.fit_curve(column, 400, np.array(cuts, dtype=int), 10).fitted
        for cuts in ([], [150, 300])
    ]
    np.testing.assert_allclose(*fits, atol=0.02)


def test_ripples_on_a_long_steady_rise_are_not_changes():
    co2 = pytest.importorskip("statsmodels.datasets.co2").load_pandas().data
    fit = detect(co2, "auto")
    assert fit.periods[0] == pytest.approx(365.25 / 7, rel=0.002)
    assert len(fit.changepoints) <= 1  # the rise does quicken


def test_counts_on_a_trend_get_a_line_and_counts_in_steps_do_not():
    rng = np.random.default_rng(16)
    assert detect(rng.poisson(np.linspace(1, 12, 600)), "auto").model.startswith("line")
    assert detect(rng.poisson(np.repeat([1, 5, 12], 200)), "auto").model == "poisson"


@pytest.mark.parametrize("inches", [False, True])
def test_rain_is_read_as_counts_and_its_storms_are_kept(inches):
    x = rain(np.random.default_rng(18), np.full(600, 0.4), 0.4)
    if inches:  # converted and rounded again, so that no step divides every value
        x = (25.4 * (x / 25.4).round(2)).round(1)
    fit = detect(put(x, [100, 400], [-999, 9999]), "auto")
    assert (fit.model, fit.prior.rounds) == ("overdispersed", True)
    assert {100, 400} <= set(fit.outliers)
    assert len(fit.outliers) <= 5
    assert fit.signal.mean() == pytest.approx(
        np.delete(x, fit.outliers).mean(), rel=0.07
    )


def test_a_prior_that_rounds_scores_the_nearest_counts():
    amounts, counts = [0, 0.9, 4.4, 0, 7.2], [0, 0, 2, 0, 4]
    prior = changepoint.CountPrior("poisson", 1, 1, step=2, rounds=True)
    exact = changepoint.textbook.poisson_log_marginal(np.array(counts), 1, 1)
    fit = changepoint.evaluate(amounts, prior, [])
    assert fit.log_marginal == pytest.approx(exact - 5 * np.log(2))
    with pytest.raises(ValueError, match=r"x\[1\] is 0.9"):
        changepoint.evaluate(amounts, replace(prior, rounds=False), [])
    with pytest.raises(ValueError, match="rounds must be True or False"):
        replace(prior, rounds="yes")


def test_a_normal_model_that_cuts_among_many_zeros_says_so():
    sales = (10 + 100 * STEP + noise(19)) * (noise(20) > -0.3)
    with pytest.warns(UserWarning, match="keeps falling back to 0") as said:
        detect(sales, "level")
    assert [warning.filename for warning in said] == [__file__]
    # Long stops are the changes themselves.
    stops = np.tile(np.repeat([0, 1], [25, 40]), 6) * (50 + noise(19, 390))
    assert len(detect(stops, "auto").changepoints) >= 11


def test_a_line_is_preferred_to_steps_in_counts_only_if_it_fits_as_well():
    lattice = _counts.Lattice(np.zeros(1), np.ones(1), False)
    for rates, is_line in (2 + T / 4, True), (np.repeat([2, 16, 32], 40), False):
        view = _preparation.plain(
            np.random.default_rng(20).poisson(rates)[:, None] * 1.0
        )
        assert _counts.follows_one_line(view, lattice, np.array([40, 80])) == is_line


def test_long_steps_that_alternate_are_changes_and_not_a_season():
    fit = detect(np.tile(np.repeat([0, 8], 50), 5) + noise(9, 500), "auto")
    assert fit.periods == ()
    assert_has(fit, range(50, 500, 50))


def test_a_long_series_is_cut_exactly_where_it_changes():
    truth = np.arange(777, 20_000, 1500)
    x = 3.0 * (np.searchsorted(truth, np.arange(20_000), "right") ** 2 % 27)
    assert_has(detect(x + noise(10, 20_000) / 10, "auto"), truth)


def test_columns_keep_their_names_and_their_own_gaps():
    x = pd.DataFrame(STEP[:, None] * [1, 1e6] + noise(11, 120, 2), columns=["a", "b"])
    x.index = pd.date_range("2020-01-01", periods=120)
    x.iloc[50:70, 0] = np.nan
    fit = detect(x.assign(c=3.0), "auto")
    assert pd.Timestamp("2020-03-01") in fit.labels
    assert fit.signal.columns.tolist() == ["a", "b", "c"]
    assert fit.summary()["mean b"].iloc[-1] == pytest.approx(8e6)


def test_copies_of_a_column_are_not_more_evidence():
    x = STEP + noise(12)
    ratio = detect(np.c_[x, x, x, x], "auto").penalty / detect(x, "auto").penalty
    assert ratio == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(
    "name", ["level", "line", "level-ar", "line-ar", "overdispersed", "poisson"]
)
def test_a_model_can_be_named(name):
    x = np.random.default_rng(13).poisson(np.c_[2 + 5 * STEP, 50 - 5 * STEP])
    fit = detect(x, name)
    assert fit.model == name
    assert fit.evidence.index.tolist() == [name]
    assert 60 in fit.changepoints


def test_bernoulli_data_may_take_any_two_values():
    fit = detect(np.repeat([-1, 1, -1, 1], [30, 1, 30, 60]), "bernoulli")
    assert fit.changepoints.tolist() == [61]
    np.testing.assert_allclose(fit.means, [2 * 1.5 / 62 - 1, 2 * 60.5 / 61 - 1])


def test_rows_left_out_of_a_trend_are_pointed_out():
    x = pd.Series(T + noise(14) / 5, pd.date_range("2020", periods=120))
    holed = x.drop(x.index[50:70])
    with pytest.warns(UserWarning, match="2020-03-11.*asfreq") as said:
        detect(holed, "auto")
    assert [warning.filename for warning in said] == [__file__]
    assert 70 not in detect(holed.asfreq("D"), "auto").changepoints
    detect((x + 5 * STEP).set_axis(pd.bdate_range("2020", periods=120)), "auto")


@pytest.mark.parametrize(
    ("x", "family", "message"),
    [
        ([], "auto", "x is empty"),
        ([1, np.inf], "auto", r"x\[1\] is inf"),
        ([[1, np.nan], [2, np.nan]], "auto", "column 1 of x is missing"),
        ([1e200, -1e200], "auto", "rescale x"),
        ([1e-200, -1e-200], "line", "rescale x"),
        ([0, 1, 2], "bernoulli", r"x\[2\] is 2.0"),
        ([3, -1, 2], "overdispersed", r"x\[1\] is -1.0"),
        ([[3, 1], [2, 0.5]], "poisson", r"x\[1, 1\] is 0.5"),
        ([1, 2], "linear", "'line'"),
        ([1, 2], ["auto"], "family must be"),
    ],
)
def test_bad_input_is_refused(x, family, message):
    with pytest.raises(ValueError, match=message):
        detect(x, family)
