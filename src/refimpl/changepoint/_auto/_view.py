"""A series, prepared for the comparison of models."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from refimpl._types import Array, Indices
from refimpl.changepoint._auto._noise import (
    Grain,
    Mask,
    columns,
    innovation_variance,
)
from refimpl.changepoint._column_model import ColumnModel, bind_columns
from refimpl.changepoint._column_priors import CountPrior, TrendPrior
from refimpl.changepoint._observed import Observed, observe

_MARGIN = 1.0  # the penalty is log n plus this
_ALL_EDGES = 300  # up to this length, every model is searched at every position


@dataclass(frozen=True, eq=False)
class View:
    """The series as a group of models sees it: less a baseline, and less outliers."""

    table: Array  # as given, (n, d)
    grains: list[Grain]
    outliers: Mask
    baseline: Array | None = None
    baseline_charge: float = 0.0
    periods: tuple[float, ...] = ()
    curve: Array | None = None  # the part of the baseline that is not a season

    @property
    def is_curved(self) -> bool:
        return self.curve is not None

    @cached_property
    def adjusted(self) -> Array:
        return self.table if self.baseline is None else self.table - self.baseline

    @cached_property
    def rest(self) -> Array:
        return np.where(self.outliers, np.nan, self.adjusted)

    @cached_property
    def observed(self) -> Observed:
        return observe(self.rest[:, 0] if len(self.grains) == 1 else self.rest)

    @cached_property
    def penalty(self) -> float:
        return math.log(np.count_nonzero(~np.isnan(self.table).all(axis=1))) + _MARGIN

    @cached_property
    def floors(self) -> Array:
        return np.array([grain.step**2 / 12 for grain in self.grains])

    @cached_property
    def charge(self) -> float:
        """What the baseline costs, and the outliers: each is rare, and of any size."""
        if not self.outliers.any():
            return self.baseline_charge
        centre, _, noise = self.scales
        distances = (abs(self.adjusted - centre) + 4 * np.sqrt(noise))[self.outliers]
        rarity = math.log(len(self.table) / len(distances)) + 1
        return self.baseline_charge + float(np.sum(rarity + np.log(4 * distances)))

    @cached_property
    def scales(self) -> Array:
        """Rows of each column's centre, its variance, and that of its noise."""
        scales = np.ones((3, len(self.grains)))
        for c, (_, values) in enumerate(columns(self.rest)):
            centre = np.median(values)
            distances = abs(values - centre)
            noise = innovation_variance(values, self.floors[c])
            variance = max(np.mean(distances**2), distances.max() ** 2 / 25)
            if not self.grains[c].is_noise_free:  # a run of sentinels must not set it
                moves = np.diff(values, prepend=np.nan, append=np.nan) != 0
                untied = distances[moves[1:] & moves[:-1]]
                variance = min(variance, 1e5 * max(untied.max(initial=0) ** 2, noise))
            scales[:, c] = centre, max(variance, noise), noise
        return scales

    @cached_property
    def edges(self) -> Indices:
        """Where the comparison may cut: in a long series, at the likeliest places."""
        values = self.observed.values.reshape(len(self.observed), -1)
        n = len(values)
        if n <= _ALL_EDGES:
            return np.arange(n + 1)
        block = min(40, 2 * n // _ALL_EDGES)
        moves = np.diff(values, axis=0, prepend=values[:1]) / np.sqrt(self.scales[2])
        moves = np.clip(
            np.nan_to_num(moves - np.median(np.nan_to_num(moves), axis=0)), -1e6, 1e6
        )
        # Two running means of the differences compare five values on either side.
        shifts = uniform_filter1d(uniform_filter1d(moves, 5, axis=0), 5, axis=0)
        strength = (
            np.square(shifts).sum(axis=1)[: n // block * block].reshape(-1, block)
        )
        likeliest = strength.argmax(axis=1) + block * np.arange(len(strength))
        sizes = abs(moves).max(axis=1)
        jumps = np.argpartition(sizes, -(n // block))[-(n // block) :]
        return np.unique(np.concatenate([[0, n], likeliest, jumps[sizes[jumps] > 6]]))

    def boundaries(self, changepoints: Indices) -> Indices:
        cuts = np.searchsorted(self.observed.positions, changepoints)
        return np.unique(np.concatenate([[0], cuts, [len(self.observed)]]))

    def repeated(self, copies: int) -> Observed:
        return observe(np.tile(self.rest, copies))

    def bind(self, prior: TrendPrior | CountPrior) -> ColumnModel:
        return bind_columns(self.observed, prior)
