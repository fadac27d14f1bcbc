"""A grid of cells with open tails, and the likelihoods found by counting in it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from refimpl._engine import Likelihood
from refimpl._types import Array, Indices
from refimpl.simile._infer.model import Model
from refimpl.simile.textbook import unbiased_log_likelihood

_CHUNK = 2**14  # simulations that fit in the processor's cache
LARGEST = 1e300  # stands in for an infinite value where differences are taken


@dataclass(frozen=True)
class Cells:
    """A cell is a group of rows of covariates, and an interval of each coordinate.

    Each coordinate's edges have a row for each row of covariates, or one for all. An
    interval includes its left edge. Without covariates there is one row and one group.
    """

    model: Model
    edges: Sequence[Array]
    groups: Indices
    shear: Array | None = None  # the coordinates are those of y @ shear
    levels: Sequence[Array] | None = None  # the quantiles that rows' edges stand for

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return int(self.groups.max()) + 1, *(e.shape[1] + 1 for e in self.edges)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def observed(self) -> Indices:
        return np.bincount(self._cell_of_each, minlength=self.size)

    @cached_property
    def occupied(self) -> Indices:
        return np.flatnonzero(self.observed)

    def coordinates(self, values: Array) -> Array:
        if self.shear is None:
            return values
        with np.errstate(all="ignore"):
            return np.clip(values, -LARGEST, LARGEST) @ self.shear

    def find(self, values: Array, rows: Indices) -> Indices:
        from refimpl.simile._infer.kernel import find_cells

        return find_cells(self.coordinates(values), rows, *self._packed)

    def with_edges(self, j: int, more: Array) -> Self:
        """The same cells, cut further along coordinate j."""
        both = [
            np.broadcast_to(e, (len(self.groups), e.shape[1]))
            for e in (self.edges[j], more)
        ]
        return replace(
            self,
            edges=[*self.edges[:j], np.sort(np.hstack(both)), *self.edges[j + 1 :]],
        )

    def count(self, values: Array, rows: Indices, counts: Indices) -> None:
        """Add to counts, which has one more entry than there are cells, for NaN."""
        from refimpl.simile._infer.kernel import add_counts

        add_counts(self.find(values, rows), counts)

    def depths(self, values: Array, rows: Indices) -> Array:
        """How far out each value lies in each tail, as (tail, value).

        A tail is a coordinate's first or last occupied interval: the model may never
        reach the edges beyond it. A value short of it has NaN, and one past it inf.
        """
        row, found = rows if len(rows) else 0, []
        for j, column in enumerate(self.coordinates(values).T):
            (a, b, c, d), unit = self._tail_edges[j][row].T, self._frame[1][row, j]
            with np.errstate(all="ignore"):
                below = np.where(column < a, np.inf, (b - column) / unit)
                above = np.where(column >= d, np.inf, (column - c) / unit)
            found.append(np.where(column < b, below, np.nan))
            found.append(np.where(column >= c, above, np.nan))
        return np.array(found)

    def unbiased(self, size: int) -> Likelihood:
        """The ratio of falling factorials, from size simulations at each point."""
        n = self.observed[self.occupied]

        def evaluate(points: Array, rng: np.random.Generator) -> Array:
            hits = (self._hits(theta, size, rng)[0] for theta in points)
            found = [unbiased_log_likelihood(n, each, size) for each in hits]
            return np.array(found) - self._log_chance_of_groups

        return _as_likelihood(evaluate, size)

    def guide(self, size: int) -> Likelihood:
        """An estimate that is biased, but never zero and never flat."""
        from refimpl.simile._infer.kernel import guiding_log_likelihood

        n, anchors = self.observed[self.occupied], self._anchors

        def at(theta: Array, rng: np.random.Generator) -> float:
            hits, n_nan, values, rows = self._hits(theta, size, rng)
            if n_nan == size:
                return -math.inf
            near = anchors if hits.all() else self._standardise(values[:32], rows[:32])
            return guiding_log_likelihood(n, hits, size, anchors, near)

        def evaluate(points: Array, rng: np.random.Generator) -> Array:
            found = [at(theta, rng) for theta in points]
            return np.array(found) - self._log_chance_of_groups

        return _as_likelihood(evaluate, size)

    def noise(self, theta: Array, size: int, rng: np.random.Generator) -> float:
        """The variance of the guide at theta, times the number of simulations."""
        hits = self._hits(theta, size, rng)[0]
        n = self.observed[self.occupied][hits > 0].astype(float)
        return float(size * np.sum(n**2 / hits[hits > 0]) - n.sum() ** 2)

    def table(self, expected: Array) -> pd.DataFrame:
        """A row for each cell that is observed or expected to hold anything."""
        kept = np.flatnonzero((self.observed > 0) | (expected > 0))
        group, *intervals = np.unravel_index(kept, self.shape)
        columns: dict[str, Array | Indices] = {}
        if self.model.has_covariates:
            columns["group"] = group
        for j, interval in enumerate(intervals):
            if self.levels is None:
                name, ends = self._name(j), np.r_[-np.inf, self.edges[j][0], np.inf]
            else:
                name, ends = f"quantile of {self._name(j)}", np.r_[0, self.levels[j], 1]
            columns |= {
                f"{name} from": ends[interval],
                f"{name} to": ends[interval + 1],
            }
        counts = {"observed": self.observed[kept], "expected": expected[kept]}
        return pd.DataFrame(columns | counts).rename_axis("cell")

    def _name(self, j: int) -> str:
        labels = self.model.labels
        name = labels[j] if labels.count(labels[j]) == 1 else f"{labels[j]} ({j})"
        slopes = np.empty(0) if self.shear is None else self.shear[:j, j]
        terms = [f" {s:+.4g} {labels[i]}" for i, s in enumerate(slopes) if s]
        return name + "".join(terms)

    def _hits(
        self, theta: Array, size: int, rng: np.random.Generator
    ) -> tuple[Indices, int, Array, Indices]:
        """Hits in the occupied cells, NaNs, and the last chunk's values and rows."""
        counts = np.zeros(self.size + 1, dtype=np.int64)
        for values, rows in chunks(self.model, theta, size, rng):
            self.count(values, rows, counts)
        return counts[self.occupied], counts[-1], values, rows

    @cached_property
    def _packed(self) -> tuple[Array, Indices, Indices]:
        longest = 1 << (max(self.shape[1:]) - 1).bit_length()
        packed = np.full((len(self.groups), len(self.edges), longest), np.nan)
        for j, edges in enumerate(self.edges):
            packed[:, j, : edges.shape[1]] = edges
        return packed, np.array(self.shape[1:]), self.groups.astype(np.int64)

    @cached_property
    def _cell_of_each(self) -> Indices:
        return self.find(self.model.y, self.model.rows)

    @cached_property
    def _tail_edges(self) -> list[Array]:
        """For each coordinate and row, the four ends of its two tails."""
        _, *occupied = np.unravel_index(self.occupied, self.shape)
        found = []
        for edges, intervals in zip(self.edges, occupied, strict=True):
            last = max(intervals.max(), 1)
            first = min(intervals.min(), last - 1)
            ends = np.pad(edges, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
            ends = ends[:, [first, first + 1, last, last + 1]]
            found.append(np.broadcast_to(ends, (len(self.groups), 4)))
        return found

    @cached_property
    def _log_chance_of_groups(self) -> float:
        """Simulations draw their covariates, which the evidence must take as given."""
        sizes = self.observed.reshape(self.shape[0], -1).sum(axis=1)
        return float(sizes @ np.log(sizes / sizes.sum()))

    @cached_property
    def _frame(self) -> tuple[Array, Array]:
        """A centre and a unit for each row and coordinate, taken from the edges."""
        centres, units = np.zeros((2, len(self.groups), len(self.edges)))
        y = self.coordinates(self.model.y)
        for j, edges in enumerate(self.edges):
            edges = np.nan_to_num(edges) if edges.size else y[:1, j, None]
            low, centres[:, j], high = np.quantile(edges, [0.3, 0.5, 0.7], axis=1)
            otherwise = np.abs(y[:, j] - np.median(centres[:, j])).mean() or 1.0
            units[:, j] = np.where(high > low, high - low, otherwise)
        return centres, units

    def _standardise(self, values: Array, rows: Indices) -> Array:
        centres, units = self._frame
        row = rows if len(rows) else 0
        with np.errstate(all="ignore"):
            return (self.coordinates(values) - centres[row]) / units[row]

    @cached_property
    def _anchors(self) -> Array:
        """For each occupied cell, its observation nearest the centre."""
        places = self._standardise(self.model.y, self.model.rows)
        places = np.clip(places, -5, 5)  # an outlier must not draw the particles to it
        order = np.argsort(np.abs(places).sum(axis=1))
        return places[order[np.unique(self._cell_of_each[order], return_index=True)[1]]]


def chunks(
    model: Model, theta: Array, size: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Indices]]:
    """size simulations and their rows of covariates, in nearly equal parts."""
    parts = -(-size // _CHUNK)
    for part in range(parts):
        share = (size + part) // parts
        rows = model.random_rows(share, rng)
        yield model.draw(theta, share, rng, rows), rows


def _as_likelihood(
    evaluate: Callable[[Array, np.random.Generator], Array], size: int
) -> Likelihood:
    rows_per_task = min(max(10**6 // size, 1), 50)
    return Likelihood(evaluate, {"likelihood": 1, "simulations": size}, rows_per_task)
