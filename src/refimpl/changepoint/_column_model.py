"""A TrendPrior or a CountPrior bound to a series. See `_models` for the conventions."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import betaln, gammaln

from refimpl._input import reject
from refimpl._memory import require_memory
from refimpl._types import Array, Indices
from refimpl.changepoint._column_priors import CountPrior, TrendPrior
from refimpl.changepoint._kernels import blocks
from refimpl.changepoint._kernels import stretches as kernels
from refimpl.changepoint._kernels.stretches import COUNT, OPENS, VALUE
from refimpl.changepoint._observed import Observed

# Beyond this total, log Gamma rounds away differences that matter.
MOST_COUNTS = 1e12
OFF_LATTICE = 1e-4  # the share of a step by which a change of units may move a count


class ColumnModel:
    """Segments that one or more columns share, scored by the compiled kernels."""

    basis: Array | None = None  # of a line, at every position
    baseline: Array | None = None
    x: Array  # a row for each observation, in the kernels' units
    segments: kernels.Segments
    prior: TrendPrior | CountPrior

    def __init__(self, observed: Observed, prior: TrendPrior | CountPrior) -> None:
        self.prior, self.observed = prior, observed
        table = observed.data.to_numpy().reshape(len(observed.data), -1)
        if prior.outliers is not None:
            table = np.where(self._as_table(prior.outliers, "outliers"), np.nan, table)
            present = np.isfinite(table).sum(axis=1) > 0
            if not present.any():
                raise ValueError("every value of x is missing or among prior.outliers")
            values = table[present].reshape(-1, *observed.data.shape[1:])
            self.observed = Observed(observed.data, values, present)
        self._table = table
        self.times = self.observed.positions.astype(float)

    def _value_constants(self) -> Array:
        """What the scores leave out for each value, or for any value of a column."""
        raise NotImplementedError

    @cached_property
    def constants(self) -> Array:
        return np.where(np.isnan(self.x), 0.0, self._value_constants()).sum(axis=1)

    @cached_property
    def _column_totals(self) -> Array:
        return np.where(np.isnan(self.x), 0.0, self._value_constants()).sum(axis=0)

    def _coefficients(
        self,
        summaries: Array,
        first: Array,
        last: Array,
        rng: np.random.Generator | None,
    ) -> Array:
        """Posterior means or draws: (k, d) levels, or (k, 2, d) of the basis."""
        raise NotImplementedError

    def search(
        self, penalty: float, show: bool, edges: Indices | None = None
    ) -> tuple[Array, Indices]:
        """G and back. If edges are given, cut only there, and count in edges."""
        if edges is None:
            edges = np.arange(len(self.x) + 1)
        self._require_room(len(edges))
        return blocks.block_search(
            self.segments, self.x, self.times, edges, penalty, show
        )

    def scores(self, i: int, first: int = 0) -> Array:
        return self._ending_at(i, first, 0)[0]

    def block_scores(self, first: int, low: int, high: int) -> Array:
        """A row of `scores(i, first)` for each low < i <= high, padded arbitrarily."""
        scores = np.empty((high - low, high - first))
        cells, times = self._points[first:high], self.times[first:high]
        kernels.block(self.segments, cells, times, self._scratch(), scores)
        return scores

    def ceilings(self, i: int, first: int) -> Array:
        """The maximised likelihood of x[j:i], tempered if it is normal and short."""
        bounds = np.empty(i - first)
        kernels.ceilings(self.segments, self._points[first:i], self._scratch(), bounds)
        return bounds

    def column_log_marginals(self, boundaries: Indices) -> Array:
        return self._summarise(boundaries)[1].sum(axis=0) + self._column_totals

    def log_marginal(self, boundaries: Indices) -> float:
        return float(self.column_log_marginals(boundaries).sum())

    def means(self, boundaries: Indices) -> Array:
        """The level of each segment, or the intercept and slope of its line."""
        summaries = self._summarise(boundaries)[0][:, :, OPENS]
        first, last = self.times[boundaries[:-1]], self.times[boundaries[1:] - 1]
        return self._shaped(self._coefficients(summaries, first, last, None))

    def means_ending_at(self, i: int, starts: Indices) -> Array:
        return self.draws_ending_at(i, starts, None)

    def draws_ending_at(
        self, i: int, starts: Indices, rng: np.random.Generator | None
    ) -> Array:
        first = int(starts.min())
        summaries = self._ending_at(i, first, i - first)[1][starts - first, :, OPENS]
        ends = self.times[starts], self.times[i - 1 : i]
        return self._shaped(self._coefficients(summaries, *ends, rng))

    def _ending_at(self, i: int, first: int, kept: int) -> tuple[Array, Array]:
        d = self.x.shape[1]
        scores, summaries = np.empty(i - first), np.empty((kept, d, 1, 8))
        cells, times = self._points[first:i], self.times[first:i]
        running = self._scratch()
        kernels.ending_at(self.segments, cells, times, running, scores, summaries)
        return scores, summaries

    def _scratch(self) -> Array:
        return np.empty((1, self.x.shape[1], 2, 8))

    @cached_property
    def _points(self) -> Array:
        self._require_room(len(self.x))
        return self._summarise(np.arange(len(self.x) + 1))[0]

    def _summarise(self, edges: Indices) -> tuple[Array, Array]:
        shape = len(edges) - 1, self.x.shape[1]
        cells, scores = np.empty((*shape, 2, 8)), np.empty(shape)
        kernels.summarise(self.segments, self.x, self.times, edges, cells, scores)
        return cells, scores

    def _require_room(self, rows: int) -> None:
        values = rows * self.x.shape[1]
        what = f"the summaries of {values:,} values"
        require_memory(blocks.BYTES_PER_VALUE * values, what, "split the series")

    def _rows(self, table: Array) -> Array:
        return (
            table if len(table) == len(self.observed) else table[self.observed.present]
        )

    def _shaped(self, by_column: Array) -> Array:
        return by_column[..., 0] if self.observed.data.ndim == 1 else by_column

    def _as_table(self, values: np.ndarray, name: str) -> np.ndarray:
        data = self.observed.data
        if values.shape[:1] != data.shape[:1] or values.size != data.size:
            raise ValueError(
                f"prior.{name} has shape {values.shape}, but x has shape {data.shape}; "
                "this prior suits only the series that it was made for"
            )
        return values.reshape(len(data), -1)

    def _by_column(self, *names: str) -> Array:
        d = self._table.shape[1]
        rows = np.empty((len(names), d))
        for row, name in zip(rows, names, strict=True):
            value = getattr(self.prior, name)
            if np.size(value) not in (1, d):
                raise ValueError(
                    f"prior.{name} has {np.size(value)} values, but x has shape "
                    f"{self.observed.data.shape}; pass one, or one for each column"
                )
            row[:] = value
        return rows


class TrendModel(ColumnModel):
    prior: TrendPrior

    def __init__(self, observed: Observed, prior: TrendPrior) -> None:
        super().__init__(observed, prior)
        self.origin, self.kappa0, sigma0_sq, floor, phi = self._by_column(
            "mu0", "kappa0", "sigma0_sq", "floor", "phi"
        )
        self.unit = math.sqrt(prior.nu0) * np.sqrt(sigma0_sq)
        table = self._table - self.origin
        if prior.baseline is not None:
            table -= self._as_table(prior.baseline, "baseline")
            self.baseline = prior.baseline.reshape(observed.data.shape)
        if (abs(table) / 1e130 > self.unit).any():
            raise ValueError(
                f"x lies over 1e130 standard deviations from {prior}; "
                "use a prior in the units of x"
            )
        self.x = np.ascontiguousarray(self._rows(table) / self.unit)
        self.floor = floor / sigma0_sq / prior.nu0
        self.segments = kernels.Segments(
            kernels.LINE if prior.slope else kernels.LEVEL,
            float(prior.nu0),
            np.column_stack([self.kappa0, self.floor, phi]),
            _offsets(float(prior.nu0), len(self.x)),
        )

    @cached_property
    def basis(self) -> Array | None:  # type: ignore[override]
        n = len(self.observed.data)
        return np.column_stack([np.ones(n), np.arange(n)]) if self.prior.slope else None

    def _value_constants(self) -> Array:
        return -np.log(self.unit) - math.log(math.pi) / 2

    def _coefficients(
        self,
        summaries: Array,
        first: Array,
        last: Array,
        rng: np.random.Generator | None,
    ) -> Array:
        count, _, weight, time, value, tt, tv, vv = np.moveaxis(summaries, -1, 0)
        # The prior on the level is one more point, at the middle of the segment.
        lag = time - (first + last)[:, None] / 2
        share = self.kappa0 / (self.kappa0 + weight)
        level, centre = value * (1 - share), time - lag * share
        squares, slope = vv + weight * share * value**2, np.zeros_like(level)
        stiffness = self.kappa0 * (last - first + 1)[:, None] ** 2 / 4
        tt, tv = (
            tt + weight * share * lag**2 + stiffness,
            tv + weight * share * lag * value,
        )
        if self.prior.slope:
            slope = tv / tt
            squares = np.maximum(squares - slope * tv, 0)
        if rng is not None:
            spread = 1 + squares + count * self.floor
            sd = np.sqrt(spread / rng.chisquare(self.prior.nu0 + count))
            level = rng.normal(level, sd / np.sqrt(self.kappa0 + weight))
            slope = rng.normal(slope, sd / np.sqrt(tt))
        level, slope = self.origin + self.unit * level, self.unit * slope
        if not self.prior.slope:
            return level
        return np.stack([level - slope * centre, slope], axis=1)


class CountModel(ColumnModel):
    prior: CountPrior

    def __init__(self, observed: Observed, prior: CountPrior) -> None:
        super().__init__(observed, prior)
        self.alpha, self.beta, self.size, self.origin, self.step = self._by_column(
            "alpha", "beta", "size", "origin", "step"
        )
        steps = (self._table - self.origin) / self.step
        table, given = np.round(steps), observed.data.to_numpy()
        is_bad = table < 0
        if not prior.rounds:
            is_bad |= abs(steps - table) > OFF_LATTICE
        advice = "counts are whole and not negative; try 'auto'"
        if prior.family == "bernoulli":
            is_bad |= table > 1
            advice = "Bernoulli data take only two values; try 'auto'"
        reject(is_bad.reshape(given.shape), given, "x", advice)
        if (total := np.nansum(table, axis=0).max()) > MOST_COUNTS:
            raise ValueError(
                f"the counts of x add up to {total:.3g}, and this model is accurate "
                f"only up to {MOST_COUNTS:g}; try 'auto'"
            )
        self.x = np.ascontiguousarray(self._rows(table))
        kind, normaliser = kernels.NEGATIVE_BINOMIAL, betaln(self.alpha, self.beta)
        if prior.family == "bernoulli":
            kind = kernels.BERNOULLI
        elif prior.family == "poisson":
            kind = kernels.POISSON
            normaliser = gammaln(self.alpha) - self.alpha * np.log(self.beta)
        priors = np.column_stack([self.alpha, self.beta, self.size, normaliser])
        self.segments = kernels.Segments(kind, 0.0, priors, np.empty(0))

    def _value_constants(self) -> Array:
        each = -np.log(self.step)  # so that the evidence compares with a density's
        if self.prior.family != "bernoulli":
            each = each - gammaln(self.x + 1)
        if self.prior.family == "overdispersed":
            each += gammaln(self.x + self.size) - gammaln(self.size)
        return each

    def _coefficients(
        self,
        summaries: Array,
        first: Array,
        last: Array,
        rng: np.random.Generator | None,
    ) -> Array:
        count = summaries[..., COUNT]
        total = np.round(count * summaries[..., VALUE])
        a = self.alpha + total
        if self.prior.family == "poisson":
            mean = (a if rng is None else rng.gamma(a)) / (self.beta + count)
        elif self.prior.family == "bernoulli":
            b = self.beta + count - total
            mean = a / (a + b) if rng is None else rng.beta(a, b)
        else:
            b = self.beta + count * self.size
            odds = a / (b - 1) if rng is None else rng.gamma(a) / rng.gamma(b)
            mean = self.size * odds
        return self.origin + self.step * mean


def bind_columns(observed: Observed, prior: TrendPrior | CountPrior) -> ColumnModel:
    if isinstance(prior, TrendPrior):
        return TrendModel(observed, prior)
    return CountModel(observed, prior)


@lru_cache(maxsize=2)  # a choice among models binds one series many times
def _offsets(nu0: float, n: int) -> Array:
    return gammaln((nu0 + np.arange(n + 1)) / 2) - gammaln(nu0 / 2)
