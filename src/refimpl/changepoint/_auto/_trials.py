"""Each candidate model's prior, its best segmentation and its evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from refimpl._types import Array, Indices
from refimpl.changepoint import textbook
from refimpl.changepoint._auto._counts import Lattice
from refimpl.changepoint._auto._view import View
from refimpl.changepoint._column_model import bind_columns
from refimpl.changepoint._column_priors import CountPrior, TrendPrior

# benchmarks/auto.py measures what these constants achieve.
_NU0 = 3.0
_WIDTH = 2.0  # the prior variance of a level, in variances of the series
_PHI_CHARGE = 3.0  # log prior odds against autocorrelation, for each column
_SIZE_CHARGE = 2.0  # against overdispersion, likewise

_MEMORIES = 12.0  # noise forgets itself at least this many times over the series


@dataclass(frozen=True, eq=False)
class Trial:
    prior: TrendPrior | CountPrior  # without the baseline and the outliers
    changepoints: Indices
    log_evidence: float
    view: View


def normal_trial(view: View, name: str) -> Trial:
    slope = name.startswith("line")
    # Log prior odds against lines, without which small steps would lose to a line. In a
    # short series a cut is cheap, so they are lower, or a gentle line would lose to it.
    charge = float(np.clip(1.5 * math.log(len(view.observed) / 40), 1, 3)) * slope
    if not name.endswith("-ar"):
        return _attempt(view, _trend_prior(view, slope, 0.0), charge)
    charge += _PHI_CHARGE * len(view.grains)
    # A slower drift than this cannot be told from signal, and counts as signal.
    highest = max(1 - _MEMORIES / len(view.table), 0.7)
    top = math.atanh(highest)  # on this scale phi is known equally well everywhere
    grid = np.linspace(0.05, top, 3 + int(2 * top))
    # One model scores the whole grid, with a copy of the columns for each phi.
    phis = np.repeat(np.tanh(grid), len(view.grains))
    copies = _trend_prior(view, slope, phis, len(grid))
    model = bind_columns(view.repeated(len(grid)), copies)

    def polished(changepoints: Indices) -> Trial:
        scores = model.column_log_marginals(view.boundaries(changepoints))
        by_column = scores.reshape(len(grid), -1).T
        phi = np.tanh([_summit(grid, column) for column in by_column])
        return _attempt(view, _trend_prior(view, slope, phi), charge)

    # Changes pass for autocorrelation, and the reverse, so climb from both ends.
    ends = 0.3, min(0.9, highest)
    starts = [_attempt(view, _trend_prior(view, slope, phi), charge) for phi in ends]
    distinct = {tuple(trial.changepoints): trial.changepoints for trial in starts}
    distinct.setdefault((), np.array([], dtype=np.int64))
    return best_of(starts + [polished(cuts) for cuts in distinct.values()])


def count_trial(view: View, name: str, lattice: Lattice) -> Trial:
    counts = (view.rest - lattice.origin) / lattice.step
    present = np.count_nonzero(~np.isnan(counts), axis=0)
    mean = (np.nansum(counts, axis=0) + 0.5) / (present + 1)
    units = lattice._asdict()
    if name == "bernoulli":
        return _attempt(view, CountPrior("bernoulli", 0.5, 0.5, **units), 0.0)
    variance = np.nansum((counts - mean) ** 2, axis=0) / np.maximum(present, 1)
    # The prior is worth this many observations: it is as wide as for normal levels.
    worth = mean / (_WIDTH * np.maximum(variance, mean))
    shape = np.maximum(mean * worth, 0.5)
    poisson = _attempt(view, CountPrior("poisson", shape, shape / mean, **units), 0.0)
    if name == "poisson":
        return poisson

    def prior(size: Array) -> CountPrior:
        beta = 1 + shape * size / mean
        return CountPrior("overdispersed", shape, beta, size=size, **units)

    # The grid is of the variance over the mean, less one.
    grid = np.linspace(-3, max(1, np.log(variance / mean + 1).max() + 1), 7)
    models = [view.bind(prior(mean / excess)) for excess in np.exp(grid)]

    def polished(changepoints: Indices) -> Trial:
        boundaries = view.boundaries(changepoints)
        scores = [model.column_log_marginals(boundaries) for model in models]
        excess = np.exp([_summit(grid, column) for column in np.transpose(scores)])
        return _attempt(view, prior(mean / excess), _SIZE_CHARGE * len(mean))

    unbroken = polished(np.array([], dtype=np.int64))
    others = [t.changepoints for t in (unbroken, poisson) if len(t.changepoints)]
    return best_of([unbroken, *map(polished, others)])


def _attempt(view: View, prior: TrendPrior | CountPrior, charge: float) -> Trial:
    model = view.bind(prior)
    G, back = model.search(view.penalty, False, view.edges)
    changepoints = view.observed.positions[view.edges[textbook.trace_back(back)]]
    evidence = G[-1] + model.constants.sum() - charge - view.charge
    # The rate of changes is unknown, so the more there are, the less each costs.
    evidence += math.lgamma(len(changepoints) + 1)
    return Trial(prior, changepoints, float(evidence), view)


def _trend_prior(
    view: View, slope: bool, phi: float | Array, copies: int = 1
) -> TrendPrior:
    centre, variance, noise = np.tile(view.scales, copies)
    noise = noise * (1 + phi)  # for AR(1), the innovations' share of a difference
    kappa0 = np.minimum(noise / variance, 1) / _WIDTH
    floor = np.tile(view.floors, copies) * (1 + phi**2)
    return TrendPrior(centre, kappa0, _NU0, noise, slope=slope, phi=phi, floor=floor)


def best_of(trials: list[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.log_evidence)


def _summit(grid: Array, scores: Array) -> float:
    """The top of the parabola through the best score and its neighbours."""
    k = int(scores.argmax())
    if k in (0, len(grid) - 1):
        return float(grid[k])
    (x0, x1, x2), (y0, y1, y2) = grid[k - 1 : k + 2], scores[k - 1 : k + 2]
    rise, fall = (y1 - y0) / (x1 - x0), (y1 - y2) / (x2 - x1)
    return float((x0 + x1) / 2 + (x2 - x0) / 2 * rise / (rise + fall))
