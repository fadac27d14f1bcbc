"""What the outermost cells hide: observations so far out that their size matters.

Among simulations from the posterior that land in a tail, regress the parameters on how
far out they land. To first order, an observation that lies further out than is usual
there would move the posterior mean along that line.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from refimpl._types import Array, Indices
from refimpl.simile._infer.cells import Cells, chunks

_ROUNDS = (300, 1500, 8000)  # simulations for each observation; most runs need one
_OUT_OF_REACH = 1000  # for each observation: so many seldom all fall short by chance
_LARGE = 1 / 3  # a shift in sds; the inner cells and the Monte Carlo error add to it
_UNUSUAL = 2.2  # times the usual shift, which is a part of the cells' reported cost
_MOST_KEPT = 2000  # of one point's simulations in one tail

# Calls function(theta, rng), which makes so many simulations, at each of the points.
AtEach = Callable[[Callable[[Array, np.random.Generator], Any], Array, int], list[Any]]


class FarValues(NamedTuple):
    observations: Indices  # those to blame, furthest first
    shifts: Array | None  # of each mean, in sds, or 0 if slight; None if never reached
    simulations: int


class _Tail:
    """The depths of the observations in one tail, and of the simulations."""

    def __init__(self, depths: Array) -> None:
        self.observations = np.argsort(-depths)[: np.sum(~np.isnan(depths))]
        self.observed = depths[self.observations]
        self.simulated, self.sources = np.empty(0), np.empty(0, dtype=np.int64)
        self.deepest = -np.inf

    def add(self, found: list[tuple[Array, float]]) -> None:
        """Take a sample of each point's depths, and the greatest of them all."""
        samples, deepest = zip(*found, strict=True)
        sources = np.repeat(np.arange(len(found)), [len(each) for each in samples])
        self.simulated = np.concatenate([self.simulated, *samples])
        self.sources = np.concatenate([self.sources, sources])
        self.deepest = max(self.deepest, *deepest)

    @property
    def unreached(self) -> Indices:
        return self.observations[self.observed > self.deepest]

    def pull(self, scores: Array) -> Array:
        """Rows: the shift of each mean, its error's variance, and its usual square."""
        order = np.argsort(self.simulated)
        ordered = self.simulated[order]
        if not len(ordered) or ordered[0] == ordered[-1]:
            return np.zeros((3, scores.shape[1]))
        x = _rarity(ordered, ordered)
        excess = np.sum(_rarity(self.observed, ordered) - x.mean())
        x -= x.mean()
        slopes = np.bincount(self.sources[order], x, len(scores)) @ scores / (x @ x)
        error = np.full(len(slopes), excess**2 / (x @ x))
        usual = len(self.observed) * x.var() * slopes**2
        return np.array([excess * slopes, error, usual])


def find_far_values(
    cells: Cells, points: Array, at_each: AtEach, affordable: int
) -> FarValues | None:
    """points are equally weighted draws from the posterior."""
    model, made = cells.model, 0
    depths = cells.depths(model.y, model.rows)
    held = np.flatnonzero(~np.isnan(depths).all(axis=1))
    tails, scores, n = [_Tail(depths[k]) for k in held], _scores(points), len(model.y)
    for wanted in _ROUNDS:
        size = min(wanted * max(n, 50), affordable - made) // len(points)
        if size < 1:
            break
        found = at_each(partial(_simulate_depths, cells, held, size), points, size)
        made += size * len(points)
        for k, tail in enumerate(tails):
            tail.add([each[k] for each in found])
        pulls = np.array([tail.pull(scores) for tail in tails])
        shifts, errors, usual = pulls.sum(axis=0)
        limits = np.maximum(_LARGE, _UNUSUAL * np.sqrt(usual))
        unreached = np.concatenate([tail.unreached for tail in tails])
        if not len(unreached) and np.all(abs(shifts) + 2 * np.sqrt(errors) < limits):
            return None
    if made < _OUT_OF_REACH * n:
        return None
    if len(unreached):
        return FarValues(unreached, None, made)
    # A very rare cell gets few simulations, and their noise is no finding.
    shifts[abs(shifts) < np.maximum(limits, 2 * np.sqrt(errors))] = 0
    if not shifts.any():
        return None
    j = np.argmax(abs(shifts))
    worst = tails[np.argmax(pulls[:, 0, j] * shifts[j])]
    return FarValues(worst.observations, shifts, made)


def _simulate_depths(
    cells: Cells, tails: Indices, size: int, theta: Array, rng: np.random.Generator
) -> list[tuple[Array, float]]:
    parts = [cells.depths(*chunk) for chunk in chunks(cells.model, theta, size, rng)]
    found = []
    for depths in np.hstack(parts)[tails]:
        inside = depths[np.isfinite(depths)]
        sample = inside[:: len(inside) // _MOST_KEPT + 1].copy()
        found.append((sample, np.fmax.reduce(depths, initial=-np.inf)))
    return found


def _rarity(depths: Array, ordered: Array) -> Array:
    """Minus the log of the share that lies deeper, with half of any ties."""
    left, right = (np.searchsorted(ordered, depths, side) for side in ("left", "right"))
    return -np.log1p(-(left + right + 1) / (2 * len(ordered) + 2))


def _scores(points: Array) -> Array:
    with np.errstate(all="ignore"):  # a parameter may not vary at all
        return np.nan_to_num((points - points.mean(axis=0)) / points.std(axis=0))
