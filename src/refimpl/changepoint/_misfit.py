"""Signs that a series is not made of steps in independent normal or Poisson noise.

A check speaks only if what it sees is both beyond chance and large enough to matter.
The search has already absorbed much of any misfit: a trend into a staircase, outliers
into segments of their own. So some checks look at the segments and not the residuals.
benchmarks/auto.py measures how often they speak.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from refimpl._input import warn_caller

if TYPE_CHECKING:
    from refimpl.changepoint._kernels.residuals import Residuals

# In chi-squared: about what a cut gains from noise by choosing its place and its level,
# and what a line must then gain to replace it.
_CUT_COST, _LINE_COST = 6.0, 7.0
# A lone cut is in doubt if it leads a line by less. Any more, and over one in twenty of
# the faintest true steps would be doubted too.
_SLIM_LEAD = 2.0


def warn_of_misfit(parts: Residuals, family: str) -> None:
    if signs := signs_of_misfit(parts, family):
        seen = " and ".join(filter(None, [", ".join(signs[:-1]), signs[-1]]))
        noise = "Poisson" if family == "poisson" else "normal"
        warn_caller(
            f"x shows {seen}, but this model knows only steps in independent {noise} "
            "noise, so it may have invented or missed change-points; use "
            'detect(x, "auto"), which chooses a model to suit the data'
        )


def signs_of_misfit(parts: Residuals, family: str) -> list[str]:
    if parts.highest.max() == parts.lowest.min():
        return []
    is_discrete = _is_binary(parts) if family == "poisson" else _is_coarse(parts)
    if family == "poisson":
        spread = {"overdispersion": _is_overdispersed(parts) or _has_spikes(parts)}
    else:
        is_heavy = not is_discrete and (_has_spikes(parts) or _has_heavy_tails(parts))
        spread = {"heavy tails or outliers": is_heavy}
    r = _autocorrelation(parts)
    has_trend = _is_staircase(parts, _LINE_COST) or _has_slopes(parts)
    signs = {
        "a trend": has_trend,
        "a step that may be a gentle trend": not has_trend and _is_slim_step(parts),
        f"autocorrelation ({r:.2f} at lag 1)": r != 0,
        **spread,
        "discreteness (few distinct values)": is_discrete,
    }
    return [sign for sign, is_seen in signs.items() if is_seen]


def _is_noisy(parts: Residuals) -> NDArray[np.bool_]:
    """The segments whose residuals say something: not brief, and not nearly flat."""
    return (parts.length >= 4) & (parts.ties < 0.75 * (parts.length - 1))


def _is_slim_step(parts: Residuals) -> bool:
    """Whether there is one cut, and a line fits almost as well."""
    lead = _SLIM_LEAD * min(1, parts.length.sum() / 120)  # short series raise enough
    return len(parts.length) == 2 and _is_staircase(parts, _CUT_COST - lead)


def _is_staircase(parts: Residuals, line_cost: float) -> bool:
    """Whether straight lines would do the work of many of the cuts."""
    from refimpl.changepoint._kernels.residuals import merge_into_lines

    n, squares, n_cuts = parts.length, parts.squares, len(parts.length) - 1
    if not squares.any():  # without noise, a trend is a run of one-point segments
        return bool(np.mean(n == 1) > 0.5 and n_cuts > 3)
    # Each segment has its own noise, but a short one borrows from its neighbours.
    around = np.convolve([1, 1, 1], squares)[1:-1]
    around /= np.maximum(np.convolve([1, 1, 1], n - 1)[1:-1], 1)
    sd = np.sqrt((squares + 2 * around) / (n + 1))
    sd[sd == 0] = sd[sd > 0].min()
    # A change of variance is a reason for a cut that no line can take over.
    is_fixed = np.diff(np.log(sd)) ** 2 > 6 * (1 / n[1:] + 1 / n[:-1])
    gone, gain = merge_into_lines(
        n, parts.mean, parts.tilt, sd, is_fixed, _CUT_COST, line_cost
    )
    return bool(gone > 0.4 * n_cuts or gain > 25 + 4 * math.log(len(n)))


def _has_slopes(parts: Residuals) -> bool:
    """Whether the segments lean, all one way, with the steps, or each its own way."""
    usable = _is_noisy(parts)
    n = parts.length[usable]
    if not len(n):
        return False
    # The correlation of each segment's residuals with time.
    r = parts.tilt[usable] / np.sqrt(parts.squares[usable]) / np.sqrt((n**3 - n) / 12)
    z, freedom = r * np.sqrt(n - 1), (n - 1).sum()
    is_common = abs((n - 1) @ r) > max(0.1 * freedom, 4.2 * math.sqrt(freedom))
    is_common &= abs(np.median(z)) > 1.5  # not just a few segments with a missed step
    rises = np.sign(np.diff(parts.mean))
    climbs = (np.r_[0, rises] + np.r_[rises, 0])[usable] / 2
    along, n_climbing = climbs @ z.clip(-2.5, 2.5), climbs @ climbs
    is_climbing = n_climbing >= 3 and along > max(0.8 * n_climbing, 3 * n_climbing**0.5)
    chance = len(n) + 5 * math.sqrt(2 * len(n)) + 10
    is_each = z @ z > max(chance, 2 * len(n) + 0.03 * freedom)
    return bool(is_common or is_climbing or is_each)


def _autocorrelation(parts: Residuals) -> float:
    """The residuals' correlation at lag 1 if it matters, and otherwise 0."""
    usable = _is_noisy(parts)
    n = parts.length[usable]
    if not len(n):
        return 0.0
    # Taking out a segment's mean costs each of its sums about 1.
    r1 = float((parts.lag1[usable] + 1).sum() / (n - 1).sum())
    r3 = float((parts.lag3[usable] + 1 - 3 / n).sum() / (n - 3).sum())
    chance = 2.8 / math.sqrt((n - 1).sum())
    if len(parts.length) == 1:  # a short series may hold large steps too brief to find
        chance += 5 / n[0]
    # Steps too faint to find leave a small correlation too, but one that does not fade.
    fades = r1 - max(r3, 0) > max(0.12, chance)
    return r1 if fades or abs(r1) > max(0.3, 1.1 * chance) else 0.0


def _has_heavy_tails(parts: Residuals) -> bool:
    """Whether the residuals have more kurtosis than normal samples of their sizes."""
    usable = _is_noisy(parts)
    n = parts.length[usable]
    if not len(n):
        return False
    excess = (parts.fourth[usable] - 3 * n * (n - 1) / (n + 1)).sum() / n.sum()
    variances = 24 * n**3 * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    return bool(excess > max(0.7, 5 * math.sqrt(variances.sum()) / n.sum()))


def _has_spikes(parts: Residuals) -> bool:
    """Whether many of the cuts only fence off one stray value."""
    n, mean = parts.length, parts.mean
    if len(n) < 2:
        return False
    # A segment at an end has one neighbour, which stands for both.
    before, after = np.r_[1, : len(n) - 1], np.r_[1 : len(n), len(n) - 2]
    level = (mean[before] + mean[after]) / 2
    stray = np.maximum(parts.highest - level, level - parts.lowest)
    rest = parts.squares + n * (mean - level) ** 2 - stray**2
    returns = abs(mean[before] - mean[after]) < stray / 3
    is_spike = returns & (stray**2 > 2 * rest) & (n < n[before] + n[after])
    return bool(2 * is_spike.sum() >= 0.2 * (len(n) - 1))


def _is_coarse(parts: Residuals) -> bool:
    """Whether values repeat as they do when rounded to well over their noise."""
    varies = parts.squares > 0
    moves = parts.length - 1 - parts.ties
    repeats = varies & (parts.ties > 0.35 * (parts.length - 1))
    # One stuck stretch among noisy ones is not rounding.
    if parts.length[repeats].sum() > 10 and moves[repeats].sum() > moves.sum() / 2:
        return True
    # The search may have made every run of equal values a segment.
    is_brief = parts.length <= 2
    levels = np.unique(np.r_[parts.lowest, parts.highest])
    is_flat = parts.length[~varies].sum() > parts.length.sum() / 2
    return bool(is_flat and is_brief.sum() >= 2 and 2 * len(levels) <= len(is_brief))


def _is_binary(parts: Residuals) -> bool:
    """Whether Poisson counts with these means would surely have held a 2."""
    if parts.highest.max() != 1:
        return False
    rate = parts.mean[parts.squares > 0]
    return bool(parts.length[parts.squares > 0] @ (rate - np.log1p(rate)) > 7)


def _is_overdispersed(parts: Residuals) -> bool:
    """Whether Pearson's statistic is well above its degrees of freedom."""
    usable = parts.mean > 0
    n, rate = parts.length[usable], parts.mean[usable]
    freedom = (n - 1).sum()
    excess = (parts.squares[usable] / rate).sum() - freedom
    is_all_cuts = len(parts.length) > max(4, parts.length.sum() / 2)
    return bool(
        is_all_cuts or excess > max(0.2 * freedom, 3.5 * math.sqrt(2 * freedom))
    )
