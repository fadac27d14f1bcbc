"""Allow for the ways in which the best model still falls short of the series."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from refimpl._types import Array, Indices
from refimpl.changepoint._auto._noise import columns, innovations, segment_starts
from refimpl.changepoint._auto._preparation import is_jump
from refimpl.changepoint._auto._trials import Trial
from refimpl.changepoint._auto._view import View
from refimpl.changepoint._column_priors import CountPrior, TrendPrior

_PERSISTENT = 0.6  # phi, from which noise may be the misfit of a line to a curve
_WANDER = 0.1  # of a column's range: how far such misfit is expected to carry it
_RIPPLE = 0.015  # of the range of a steady trend: misfit that a plot would hardly show
_FEW_BENDS = 2  # more than these, on a steady trend, only trace a curve
_MOST_INFLATION = 4.0


def cautious(trial: Trial) -> tuple[TrendPrior | CountPrior, float]:
    """The prior and the penalty for the final search."""
    view, prior = trial.view, trial.prior
    d = len(view.grains)
    phis = np.broadcast_to(getattr(prior, "phi", 0.0), d)
    floors = np.broadcast_to(getattr(prior, "floor", view.floors), d).copy()
    slope = getattr(prior, "slope", False)
    standardised, excesses = np.zeros(view.rest.shape), []
    whole = np.where(view.outliers, np.nan, view.table) if view.is_curved else view.rest
    bends = np.count_nonzero(~is_jump(view, trial.changepoints))
    traces_curve = slope and (view.is_curved or bends > _FEW_BENDS)
    for c, (times, values) in enumerate(columns(view.rest)):
        if len(values) < 3:
            continue
        starts = segment_starts(times, trial.changepoints)
        rest = innovations(values, times, trial.changepoints, phis[c], slope)
        lengths = np.diff(starts, append=len(values))
        reach, is_steady = _course(whole[times, c], starts)
        if (
            slope
            and (is_steady or _is_straight(whole[times, c]))
            and _grows_with_trend(rest**2 + floors[c], starts, reach)
        ):
            # The gain of a cut for variance goes as the length over the floor squared.
            floors[c] += np.mean(rest**2) * max(1.5, math.sqrt(len(values)) / 12)
        if phis[c] >= _PERSISTENT or view.is_curved:
            # A turn is plainer to see than a change of pace, or a ripple on a curve.
            wander = _WANDER if is_steady else _WANDER / 2
            if view.is_curved:
                wander = 2 * _WANDER if phis[c] else _WANDER
            floors[c] += (wander * reach) ** 2 / len(values)
        if traces_curve and is_steady and phis[c]:
            # With this much noise, removing all of a ripple gains what a cut costs.
            ripple = (1 - phis[c]) * _RIPPLE * reach
            floors[c] += len(values) * ripple**2 / (4 * view.penalty)
        variances = np.add.reduceat(rest**2, starts) / lengths + floors[c]
        standardised[times, c] = z = rest / np.repeat(np.sqrt(variances), lengths)
        if isinstance(prior, CountPrior):
            excesses.append(_persistence(z))
        else:
            is_lively = np.repeat(variances > 1.01 * floors[c], lengths)
            excesses.append(_tails(z[is_lively], _moderate_outliers(view, c)))
    if isinstance(prior, TrendPrior):
        prior = replace(prior, floor=floors)
    inflation = np.clip(np.mean(excesses or 1), 1, _MOST_INFLATION)
    return prior, float(view.penalty * inflation * _redundancy(standardised))


def _tails(z: Array, set_aside: int) -> float:
    """About how many times more a chance cluster gains than under normal noise.

    The evidence for a change of variance scales with the variance of z squared.
    """
    if not len(z):
        return 1.0
    error = math.sqrt(6 / len(z))  # of the skewness, and of half that variance
    skewness = max(abs(np.mean(z**3)) - 1.5 * error, 0)
    squares = np.append(z**2, np.full(max(set_aside - 1, 0), 9.0))
    return float(np.var(squares) / 2 - error + skewness)


def _moderate_outliers(view: View, c: int) -> int:
    """Count those that speak of heavy tails, as gross blunders do not."""
    aside, kept = np.flatnonzero(view.outliers[:, c]), ~np.isnan(view.rest[:, c])
    expected = np.interp(aside, np.flatnonzero(kept), view.rest[kept, c])
    distances = abs(view.adjusted[aside, c] - expected)
    return int(np.count_nonzero(distances < 20 * math.sqrt(view.scales[2, c])))


def _persistence(z: Array) -> float:
    """How many times autocorrelation multiplies the variance of a mean."""
    r = (z[1:] @ z[:-1]) / (z @ z or 1) - 1 / math.sqrt(len(z))
    return float((1 + r) / (1 - r))


def _grows_with_trend(squares: Array, starts: Indices, reach: float) -> bool:
    """Whether the noise on a clear trend swells or fades steadily, not in steps."""
    n, squares = len(squares), squares / (pooled := squares.mean())
    if reach**2 < 4 * pooled:
        return False
    grid = np.linspace(-0.5, 0.5, n)
    least = min(np.mean(squares * np.exp(rate * grid)) for rate in range(-8, 9))
    steady = -n / 2 * math.log(least)  # log likelihoods, above that of even noise
    lengths = np.diff(starts, append=n)
    stepwise = -lengths @ np.log(np.add.reduceat(squares, starts) / lengths) / 2
    # Growth of another shape gives up a little, and one true step about a quarter.
    return bool(steady > max(4, 0.87 * stepwise - 4 * (len(starts) - 1)))


def _course(values: Array, starts: Indices) -> tuple[float, bool]:
    """The values' range without their jumps, and whether they keep one direction."""
    moves = np.diff(values, prepend=values[0])
    moves[starts] = 0.0
    low, high = np.quantile(np.cumsum(moves), [0.05, 0.95])
    parts = np.array_split(values, min(12, len(values)))
    strides = np.diff([part.mean() for part in parts])
    return float(high - low), bool(abs(strides.sum()) > 0.85 * abs(strides).sum())


def _is_straight(values: Array) -> bool:
    """Whether a line stands out from the values, however often noise turns them."""
    means = [part.mean() for part in np.array_split(values, min(8, len(values)))]
    return bool(
        np.ptp(means) and abs(np.corrcoef(means, range(len(means)))[0, 1]) > 0.9
    )


def _redundancy(residuals: Array) -> float:
    """How many times over the columns say the same: 1 if they are independent."""
    norms = np.sqrt(np.square(residuals).sum(axis=0))
    unit = residuals[:, norms > 0] / norms[norms > 0]
    n, d = unit.shape
    if d < 2:
        return 1.0
    gram = unit.T @ unit if d < n else unit @ unit.T
    return max(1.0, float(np.square(gram).sum()) / d - (d - 1) / n)
