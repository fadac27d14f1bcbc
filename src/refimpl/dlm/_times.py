"""Read an index as times, and find where its rows are not consecutive."""

import datetime
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_FIVE_DAY_WEEKS = ("1111100", "1111001")  # from Monday, with 0 for a day off
_SIX_DAY_WEEKS = ("1111110", "1111101", "1111011")
_LONGEST_HOLIDAY = 7  # working days


class Times(NamedTuple):
    """Dates, periods or numbers, and the way back to labels like those given."""

    values: pd.Index
    restore: Callable[[Any], pd.Index] = lambda values: values


class Break(NamedTuple):
    kind: str  # "missing", "reversed", "repeated" or "skipped"
    row: int  # the row after which it comes


def read_times(index: pd.Index) -> Times | None:
    """None means that the labels have no order in time."""
    if isinstance(index, pd.MultiIndex):
        return None
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return Times(index)
    if index.dtype.kind in "iuf":
        return _read_digits(index) or Times(index)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read_objects(index)
    except (ValueError, TypeError, OverflowError):
        return None


def _read_digits(index: pd.Index) -> Times | None:
    """Integers such as 202412 and 20241231, if they cannot be a plain count."""
    if index.dtype.kind == "f" or isinstance(index, pd.RangeIndex) or index.hasnans:
        return None
    if len(index) < 3 or not 170001 <= index[0] <= 22001231:
        return None
    if np.ptp(np.diff(index.to_numpy(np.int64))) == 0:
        return None
    for layout, last in ("%Y%m", 220012), ("%Y%m%d", 22001231):
        if last // 2 < index.min() and index.max() <= last:
            dates = pd.to_datetime(index.astype(str), format=layout, errors="coerce")
            if not dates.hasnans:
                return Times(dates, partial(_as_digits, layout))
    return None


def _as_digits(layout: str, dates: pd.DatetimeIndex) -> pd.Index:
    return dates.strftime(layout).astype(np.int64)


def _read_objects(index: pd.Index) -> Times | None:
    if not len(present := index.dropna()):
        return None
    first = present[0]
    if isinstance(first, datetime.datetime):
        zone = first.tzinfo
        dates = pd.to_datetime(index, utc=zone is not None)
        return Times(dates if zone is None else dates.tz_convert(zone))
    if isinstance(first, datetime.date):
        days = np.array(index.where(index.notna(), None), "M8[D]").astype("M8[s]")
        return Times(pd.DatetimeIndex(days), lambda new: pd.Index(new.date))
    if not isinstance(first, str):
        inferred = index.infer_objects()
        return None if inferred.dtype == index.dtype else read_times(inferred)
    if re.fullmatch(r"\d{4}", first):
        return Times(index.astype(np.int64), lambda new: new.astype(str))
    if found := re.fullmatch(r"\d{4}([- ]?)Q[1-4]", first):
        quarters = pd.PeriodIndex(index.str.replace(" ", ""), freq="Q")
        return Times(quarters, lambda new: new.strftime(f"%Y{found[1]}Q%q"))
    if re.fullmatch(r"\d{4}-\d\d", first):
        return Times(pd.PeriodIndex(index, freq="M"), lambda new: new.astype(str))
    if not re.match(r"\d{4}-\d\d-\d\d", first):
        return None
    if re.search(r":\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)$", first):
        return Times(_with_offsets(index), lambda new: new.map(pd.Timestamp.isoformat))
    layout = "%Y-%m-%d" + f"{first[10:11]}%H:%M:%S"[: max(len(first) - 10, 0)]
    dates = pd.to_datetime(index, format="ISO8601")
    return Times(dates, lambda new: new.strftime(layout))


def _with_offsets(index: pd.Index) -> pd.DatetimeIndex:
    last = pd.Timestamp(index.dropna()[-1])
    return pd.to_datetime(index, format="ISO8601", utc=True).tz_convert(last.tz)


def as_numbers(times: Any) -> np.ndarray:
    if hasattr(times.array, "asi8"):
        return np.asarray(times.asi8)
    return np.asarray(times.to_numpy(float if times.dtype.kind == "f" else np.int64))


def wall_clock(dates: pd.DatetimeIndex) -> np.ndarray:
    return dates.tz_localize(None).to_numpy()


def first_break(times: pd.Index) -> Break | None:
    """The gravest way in which the times fail to follow one another."""
    if times.hasnans:
        return Break("missing", int(times.isna().argmax()))
    gaps = np.diff(as_numbers(times))
    for kind, is_wrong in ("reversed", gaps < 0), ("repeated", gaps == 0):
        if is_wrong.any():
            return Break(kind, int(is_wrong.argmax()))
    if len(gaps) < 2 or (gaps == gaps[0]).all():
        return None
    if times.dtype.kind == "f" and is_rounded_grid(as_numbers(times)):
        return None
    if isinstance(times, pd.PeriodIndex) and times.freqstr == "D":
        is_odd = _odd_dates(times.asi8.astype("M8[D]"), gaps)
    elif isinstance(times, pd.DatetimeIndex):
        is_odd = _odd_dates(wall_clock(times), gaps)
    else:
        is_odd = _odd(gaps, 0 if isinstance(times, pd.PeriodIndex) else 0.3)
    return Break("skipped", int(is_odd.argmax())) if is_odd.any() else None


def is_rounded_grid(numbers: np.ndarray) -> bool:
    """Whether labels such as 1960.08 and 1960.17 are evenly spaced but for rounding."""
    if len(numbers) < 4 or not np.isfinite(numbers).all():
        return False
    gaps = np.diff(numbers)
    places = next((k for k in range(1, 7) if (numbers.round(k) == numbers).all()), 7)
    grid = np.linspace(numbers[0], numbers[-1], len(numbers))
    slack = max(1.001 * 10.0**-places, 0.01 * gaps.min())
    return bool(gaps.max() < 1.6 * gaps.min() and np.abs(numbers - grid).max() < slack)


def _odd(gaps: np.ndarray, slack: float = 0.3) -> np.ndarray:
    """The slack lets months differ in length, and a weekly reading be two days late."""
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    return np.asarray(np.abs(gaps - usual) > slack * usual)


def _odd_dates(wall: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    is_odd, days = _odd(gaps), wall.astype("M8[D]")
    # A change of the clocks may stretch a step, but excuses no whole step that is lost.
    follows_clock = not _odd(np.diff(wall).astype(np.int64)).any()
    if not is_odd.any() or (follows_clock and gaps.max() < 2 * np.median(gaps)):
        return np.zeros_like(is_odd)
    days, starts = np.unique(days, return_index=True)
    if len(days) < len(wall):  # opening hours must be the same on each of several days
        clock = wall - wall.astype("M8[D]")
        hours = np.unique(clock)
        first = np.searchsorted(hours, clock[0])
        expected = hours[(first + np.arange(len(wall))) % len(hours)]
        is_odd[starts[1:] - 1] = False
        if len(days) < 3 or is_odd.any() or (clock != expected).any():
            return _odd(gaps)
    steps = np.diff(days).astype(np.int64)
    if week := working_week(days):
        closed = np.busday_count(days[:-1], days[1:], week) - 1
        is_rare = closed.sum() <= 5 + len(days) / 10
        is_wrong = closed > (_LONGEST_HOLIDAY if is_rare else 0)
    elif len(days) < len(wall):
        is_wrong = steps > 1
    else:
        return is_odd
    is_odd[:], is_odd[starts[1:] - 1] = False, is_wrong
    return is_odd


def working_week(days: np.ndarray) -> str:
    """The NumPy week mask of daily dates that leave out weekends, or ""."""
    numbers = days.astype(np.int64)
    if len(days) < 3 or np.mean(np.diff(numbers) == 1) < 0.5:
        return ""
    span = np.arange(days[0], days[0] + min(numbers[-1] - numbers[0], 21))
    for week in _FIVE_DAY_WEEKS + _SIX_DAY_WEEKS * (len(span) == 21):
        if np.is_busday(days, week).all() and not np.is_busday(span, week).all():
            return week
    return ""
