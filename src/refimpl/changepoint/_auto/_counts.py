"""When a series can be read as counts, and when steps in counts describe it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refimpl._types import Array, Indices
from refimpl.changepoint._auto._noise import Mask, columns, innovations
from refimpl.changepoint._auto._outliers import isolated
from refimpl.changepoint._auto._view import View
from refimpl.changepoint._column_model import MOST_COUNTS, OFF_LATTICE

_FEWEST_SPELLS = 4  # runs of zeros; fewer may be the changes themselves
_OFF_TIES = 0.98765  # keeps recorded values off the halves, where units would decide
# In chi-squared: what the first cut, and each further one, gains on a line by luck.
_FIRST_LUCK, _FURTHER_LUCK = 2.0, 7.0


class Lattice(NamedTuple):
    """The fields of a CountPrior that turn values into counts."""

    origin: Array
    step: Array
    rounds: bool


def counted(
    view: View, name: str, insist: bool, may_round: bool
) -> tuple[View, Lattice] | None:
    """The view and the lattice for a discrete model, or None if it does not apply."""
    outliers = view.outliers.copy()
    origin, step = np.zeros(len(view.grains)), np.ones(len(view.grains))
    is_binary, rounds = True, False
    for c, (times, values) in enumerate(columns(view.table)):
        usual = values[~view.outliers[times, c]]
        levels = np.unique(usual)
        is_inflated = spells_of_zeros(values, levels[0]) >= _FEWEST_SPELLS
        is_rounded = False
        is_binary &= len(levels) <= 2 and not is_inflated
        if name == "bernoulli":
            lattice = None if is_inflated and not insist else _two_values(levels)
        elif insist:
            lattice = 0.0, 1.0
        elif is_inflated:
            # Where zeros are the rule, any amount looks like an outlier.
            kept = values[values >= levels[0]]
            lattice = _lattice(kept, np.unique(kept))
            if may_round and (coarse := _coarse_step(kept - levels[0], lattice)):
                lattice, is_rounded = (levels[0], coarse), True
        else:
            lattice = _lattice(usual, levels)
        if lattice is None:
            if not insist:
                return None
            lattice = _two_values(levels[:2]) or (levels[0], 1.0)  # a third is refused
        origin[c], step[c] = lattice
        rounds |= is_rounded
        if name != "bernoulli":
            counts = (values - origin[c]) / step[c]
            is_count = (_is_whole(counts) | is_rounded) & (counts > -0.5)
            # On this scale Poisson noise has unit variance, and long tails are shorter.
            roots = 2 * np.sqrt(abs(counts) + 3 / 8)
            judged = (counts != 0) | (not is_inflated)
            is_far = np.zeros(len(values), dtype=bool)
            is_far[judged] = isolated(
                times[judged], roots[judged], 1.0, len(origin), leeway=2.0
            )
            outliers[times, c] &= np.where(is_count, is_far, not insist)
            total = counts[~outliers[times, c]].sum()
            if total > MOST_COUNTS and not insist:
                return None
    if name != "bernoulli" and is_binary and not insist:
        return None
    return replace(view, outliers=outliers), Lattice(origin, step, rounds)


def spells_of_zeros(values: Array, zero: float) -> int:
    """Count the runs of zeros, if they pile up below varied amounts, as in rainfall."""
    is_zero = values == zero
    if is_zero.sum() <= 0.05 * len(values):
        return 0
    ties = np.unique(values[values > zero], return_counts=True)[1]
    if len(ties) < 5 or is_zero.sum() <= 3 * ties.max():
        return 0
    return int(is_zero[0]) + int(np.count_nonzero(is_zero[1:] > is_zero[:-1]))


def _coarse_step(amounts: Array, lattice: tuple[float, float] | None) -> float | None:
    """About the largest step to which amounts can be rounded and keep their mean.

    With a finer one, the negative binomial is too vague to see how often zeros come.
    Counts keep their own step, unless they are as fine and as varied as rainfall.
    """
    low, middle, high = np.quantile(amounts[amounts > 0], [0.25, 0.5, 0.75])
    middle *= _OFF_TIES
    if lattice and not 4 * lattice[1] < middle < high - low:
        return None
    return float(min(middle, _OFF_TIES * (high - low)))


def is_like_rain(view: View, lattice: Lattice) -> bool:
    """Whether the amounts were rounded, and most are within a step or so of zero."""
    counts = columns((view.rest - lattice.origin) / lattice.step)
    return lattice.rounds and all(np.mean(each < 1.5) > 0.5 for _, each in counts)


def follows_one_line(view: View, lattice: Lattice, changepoints: Indices) -> bool:
    """Whether a line fits the square roots of the counts as well as these steps do."""
    lead, uncut = 0.0, changepoints[:0]
    for times, counts in columns((view.rest - lattice.origin) / lattice.step):
        roots = np.sqrt(counts + 3 / 8)
        steps = innovations(roots, times, changepoints, 0.0, False)
        line = innovations(roots, times, uncut, 0.0, True)
        lead += len(roots) * math.log((line @ line + 0.25) / (steps @ steps + 0.25))
    return lead < _FIRST_LUCK + _FURTHER_LUCK * (len(changepoints) - 1)


def _two_values(levels: Array) -> tuple[float, float] | None:
    if len(levels) == 2:
        return levels[0], levels[1] - levels[0]
    return (0.0, 1.0) if set(levels[:3]) <= {0, 1} else None


def _lattice(values: Array, levels: Array) -> tuple[float, float] | None:
    """The origin and step of counts, in whatever units they are recorded."""
    if len(levels) < 2:
        return (0.0, 1.0) if set(levels) <= {0} else None
    low, reach, step = levels[0], levels[-1] - levels[0], np.diff(levels).min()
    if step == 1 and 0 <= low <= 20 * reach and _is_whole(levels).all():
        return 0.0, 1.0
    # Otherwise a zero is known only by the values that pile up on it.
    if np.count_nonzero(values == low) > 1 and reach < 1e4 * step:
        step = reach / round(reach / step)
        if _is_whole((levels - low) / step).all():
            return low, step
    return None


def _is_whole(counts: Array) -> Mask:
    return abs(counts - np.round(counts)) <= OFF_LATTICE
