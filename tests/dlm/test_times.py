"""Skipped, repeated and reversed times are noticed, and good ones are continued."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pandas.tseries.holiday import USFederalHolidayCalendar

from refimpl import dlm
from tests.peers import Peer

pl, xr = Peer("polars"), Peer("xarray")
LEVEL = dlm.polynomial(V=1, W=1)
MONTHS = pd.date_range("2019-01-01", periods=30, freq="MS")
DAYS = pd.date_range("2020-02-10", periods=30)
INDEXES = {
    "years": pd.Index(np.arange(1990, 2020)),
    "unsigned": pd.Index(np.arange(1990, 2020, dtype=np.uint16)),
    "decimal years": pd.Index(1960 + np.arange(30) / 4),
    "months": MONTHS,
    "month ends": pd.date_range("2019-01-31", periods=30, freq="ME"),
    "the 15th": MONTHS + pd.Timedelta(days=14),
    "the 30th": pd.DatetimeIndex([m + pd.DateOffset(day=30) for m in MONTHS]),
    "days": DAYS,
    "weeks": pd.date_range("2020-01-05", periods=30, freq="W"),
    "hours": pd.date_range("2021-10-30 12:00", periods=30, freq="h", tz="Europe/Paris"),
    "periods": pd.period_range("2000Q1", periods=30, freq="Q"),
    "durations": pd.to_timedelta(np.arange(30), unit="s"),
    "date objects": pd.Index(MONTHS.date),
    "ISO days": DAYS.strftime("%Y-%m-%d"),
    "ISO times": DAYS.strftime("%Y-%m-%dT%H:%M"),
    "ISO months": MONTHS.strftime("%Y-%m"),
    "quarters as text": pd.period_range("2000Q1", periods=30, freq="Q").astype(str),
    "YYYYMM": MONTHS.strftime("%Y%m").astype(int),
}


def series(index):
    return pd.Series(1.0, pd.Index(index.to_list()))  # with no frequency attached


@pytest.mark.parametrize("kind", INDEXES)
def test_consecutive_times_are_continued(kind):
    whole = INDEXES[kind]
    later = dlm.forecast(LEVEL, series(whole[:20]), 10).index
    assert later.tolist() == whole[20:].tolist()


@pytest.mark.parametrize("kind", INDEXES)
@settings(max_examples=8)
@given(st.integers(1, 28))
@example(14)  # among the hours, one of the two that the clock shows as 02:00
def test_every_break_is_noticed(kind, row):
    y, rows = pd.Series(1.0, INDEXES[kind]), np.arange(30)
    for chosen, message in [
        (np.delete(rows, row), "unevenly spaced"),
        (np.insert(rows, row, row), "repeat"),
        (rows[::-1], "out of order"),
    ]:
        with pytest.warns(UserWarning, match=message) as said:
            dlm.forecast(LEVEL, y.iloc[chosen])
        assert [warning.filename for warning in said] == [__file__]


def test_business_days_with_holidays_are_ordinary_until_weeks_are_lost():
    holidays = USFederalHolidayCalendar().holidays("2023", "2025")
    days = pd.bdate_range("2023-01-01", "2024-03-01").difference(holidays)
    for index in days, days.tz_localize("America/New_York"), days.to_period("D"):
        later = dlm.forecast(LEVEL, series(index), 2).index
        assert later.day.tolist() == [4, 5]
    with pytest.warns(UserWarning, match="unevenly"):
        dlm.loglik(LEVEL, series(days.delete(range(50, 70))))


def test_rounded_decimal_years_are_consecutive():
    later = dlm.forecast(LEVEL, series(pd.Index(1960 + np.arange(40) / 4).round(1)))
    assert later.index[0] == pytest.approx(1970, abs=0.06)
    with pytest.warns(UserWarning, match="unevenly"):
        dlm.loglik(LEVEL, series(pd.Index([0.1, 0.2, 0.4, 0.5])))


def test_opening_hours_are_ordinary():
    hours = pd.date_range("2024-01-01 09:00", periods=80, freq="bh")
    dlm.loglik(LEVEL, series(hours))
    with pytest.warns(UserWarning, match="unevenly"):
        dlm.loglik(LEVEL, series(hours.delete(16)))


def test_a_model_that_spacing_cannot_mislead_draws_no_warning():
    y = pd.Series([1.0, 2, 4], [0.0, 1.0, 3.5])
    dlm.loglik(dlm.polynomial(V=1), y[::-1])
    dlm.loglik(LEVEL.replace(W=[1, 1, 2.5]), y)
    with pytest.warns(UserWarning, match="1.0 is followed by 3.5"):
        dlm.loglik(LEVEL, y)


@settings(max_examples=80)
@given(
    st.sampled_from(["America/Sao_Paulo", "America/Havana", "Europe/Berlin"]),
    st.sampled_from(["2017-03-01", "2017-10-01", "2017-10-20"]),
    st.sampled_from(["0h", "30min", "150min"]),
    st.integers(3, 35),
)
def test_days_follow_the_wall_clock_through_its_changes(zone, start, clock, n):
    wall = pd.date_range(start, periods=40) + pd.Timedelta(clock)
    whole = wall.tz_localize(
        zone, ambiguous=np.ones(40, bool), nonexistent="shift_forward"
    )
    later = dlm.forecast(LEVEL, series(whole[:n]), 40 - n).index
    assert later.tolist() == whole[n:].tolist()


def test_the_end_of_the_calendar_stops_no_forecast():
    years = pd.date_range("2250", periods=5, freq="YS", unit="ns")
    assert dlm.forecast(LEVEL, pd.Series(1.0, years), 50).index[-1].year == 2304
    for index in (
        pd.Index(pd.date_range("9999-12-27", periods=4, unit="s").date),
        pd.Index(2**63 - np.array([3, 2, 1], object), dtype=np.int64),
        pd.date_range("2011-12-26", periods=4, tz="Pacific/Apia"),  # it had no 30th
    ):
        later = dlm.forecast(LEVEL, pd.Series(1.0, index), 5).index
        assert (later.name, len(later)) == ("steps ahead", 5)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda t, v: pl.DataFrame({"t": t.to_numpy(), "sales": v}),
        lambda t, v: pl.DataFrame({"sales": v, "t": list(t.date)}),
        lambda t, v: xr.DataArray(v, {"t": t}, name="sales"),
        lambda t, v: xr.DataArray([v], {"shop": ["sales"], "t": t}),
        lambda t, v: xr.Dataset({"sales": ("t", v)}, {"t": t}),
    ],
)
def test_polars_and_xarray_keep_their_labels(wrap):
    x = np.random.default_rng(0).standard_normal(30)
    ahead = dlm.forecast(LEVEL, wrap(MONTHS[:29], x[:29]))
    assert (ahead.index[0], ahead.index.name) == (MONTHS[29], "t")
    assert ahead.y["sales"].tolist() == x[:29].tolist()
    model = dlm.regression(wrap(MONTHS[::-1], x[::-1].copy()), V=1e-4)
    table = dlm.filter_states(model, wrap(MONTHS, 3 * x)).table()
    assert table["sales", "mean"].iloc[-1] == pytest.approx(3)


def test_polars_keeps_its_time_zone_and_its_nulls():
    frame = pl.DataFrame({"t": DAYS[:3].to_numpy(), "y": [1, None, 3]})
    frame = frame.with_columns(pl.col("t").dt.replace_time_zone("Asia/Tokyo"))
    ahead = dlm.forecast(LEVEL, frame)
    assert ahead.index[0] == DAYS[3].tz_localize("Asia/Tokyo")
    assert ahead.y["y"].isna().tolist() == [False, True, False]
