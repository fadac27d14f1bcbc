"""The ways to prepare a series: outliers aside, and a season or a curve taken out."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refimpl._types import Array, Indices
from refimpl.changepoint._auto import _baseline as baselines
from refimpl.changepoint._auto._noise import (
    Grain,
    Mask,
    columns,
    grain,
    innovations,
    segment_starts,
)
from refimpl.changepoint._auto._outliers import isolated
from refimpl.changepoint._auto._seasons import seasons
from refimpl.changepoint._auto._trials import Trial
from refimpl.changepoint._auto._view import View
from refimpl.changepoint._column_priors import TrendPrior

_MANY_BENDS = 5


def plain(table: Array) -> View:
    _require_usable(table)
    grains = [grain(values) for _, values in columns(table)]
    return View(table, grains, _outliers(table, grains))


def _require_usable(table: Array) -> None:
    for c, (_, values) in enumerate(columns(table)):
        if not len(values):
            raise ValueError(f"every value in column {c} of x is missing; leave it out")
        reach = values.max() / 2 - values.min() / 2
        if reach and not 1e-140 < reach < 1e140:
            raise ValueError(
                f"the variance of x, which runs from {values.min()} to "
                f"{values.max()}, is beyond the range of floating point; rescale x"
            )


def _outliers(table: Array, grains: list[Grain]) -> Mask:
    marked = np.zeros(table.shape, dtype=bool)
    for c, (times, values) in enumerate(columns(table)):
        if not grains[c].is_noise_free:  # a move of two steps of rounding is no outlier
            marked[times, c] = isolated(
                times, values, 0.6 * grains[c].step, len(grains)
            )
    return marked


class Seasonal(NamedTuple):
    view: View
    terms: dict[int, Array]  # by column

    def refitted(self, trial: Trial) -> View:
        """Fit the seasons again, now that the changes and the outliers are known."""
        view, prior = self.view, trial.prior
        assert isinstance(prior, TrendPrior)
        phis = np.broadcast_to(prior.phi, len(view.grains))
        kept = list(columns(np.where(view.outliers, np.nan, view.table)))
        fits = {
            c: baselines.regress(
                baselines.Column(*kept[c], view.floors[c]),
                terms,
                trial.changepoints,
                phis[c],
                prior.slope,
                least=len(terms),
            )
            for c, terms in self.terms.items()
        }
        return _less_seasons(view, fits)


def seasonal(view: View) -> Seasonal | None:
    fits, periods = {}, set()
    for c, (times, values) in enumerate(columns(view.table)):
        column = baselines.Column(times, values, view.floors[c])
        found, fit = seasons(column, len(view.table))
        if fit is not None:
            fits[c] = fit
            periods.update(found)
    if not fits:
        return None
    view = _less_seasons(replace(view, periods=tuple(sorted(periods))), fits)
    return Seasonal(view, {c: fit.terms for c, fit in fits.items()})


def _less_seasons(view: View, fits: dict[int, baselines.Regression]) -> View:
    baseline = np.zeros(view.table.shape)
    charge = len(view.periods) * math.log(len(baseline)) / 2
    for c, fit in fits.items():
        baseline[:, c] = fit.fitted
        charge += fit.charge
    outliers = _outliers(view.table - baseline, view.grains)
    return replace(view, outliers=outliers, baseline=baseline, baseline_charge=charge)


def curved(lines: Trial) -> View | None:
    """Take out a smooth curve, if it is growth or decay, or lines need many bends."""
    view, changepoints = lines.view, lines.changepoints
    jumps = changepoints[is_jump(view, changepoints)]
    may_turn = len(changepoints) - len(jumps) >= _MANY_BENDS
    curves, charge = np.zeros(view.table.shape), 0.0
    for c, (times, values) in enumerate(columns(view.rest)):
        if len(values) >= 10:
            column = baselines.Column(times, values, view.floors[c])
            fit = baselines.fit_curve(column, len(curves), jumps, view.penalty)
            if may_turn or _is_monotone(times, values, fit.fitted[times], jumps):
                curves[:, c] = fit.fitted
                charge += fit.charge
    if not charge:
        return None
    return replace(
        view,
        baseline=curves if view.baseline is None else view.baseline + curves,
        baseline_charge=view.baseline_charge + charge,
        curve=curves,
    )


def recurved(view: View, changepoints: Indices) -> Array:
    """The baseline, with its curve fitted again beside the final segments."""
    assert view.baseline is not None
    assert view.curve is not None
    baseline = view.baseline - view.curve
    for c, (times, values) in enumerate(columns(view.rest + view.curve)):
        if view.curve[:, c].any():
            column = baselines.Column(times, values, view.floors[c])
            fit = baselines.fit_curve(column, len(baseline), changepoints, view.penalty)
            baseline[:, c] += fit.fitted
    return baseline


def _is_monotone(times: Indices, values: Array, curve: Array, jumps: Indices) -> bool:
    """Whether the curve, with the segments' lines, all but keeps one direction."""
    trend = values - innovations(values - curve, times, jumps, 0.0, True)
    moves = np.delete(np.diff(trend), segment_starts(times, jumps)[1:] - 1)
    return bool(abs(moves.sum()) >= 0.9 * abs(moves).sum())


def is_jump(view: View, changepoints: Indices) -> Mask:
    """Whether the four values after each change are clear of the four before."""
    is_clear = np.zeros(len(changepoints), dtype=bool)
    for (times, values), noise in zip(columns(view.rest), view.scales[2], strict=True):
        if len(values) < 10:
            continue
        places = np.searchsorted(times, changepoints)[:, None] + np.arange(-8, 8)
        near = values[np.clip(places, 0, len(values) - 1)]
        drift = (near[:, 7] - near[:, 0] + near[:, 15] - near[:, 8]) / 14
        shift = near[:, 8:12].mean(axis=1) - near[:, 4:8].mean(axis=1) - 4 * drift
        is_clear |= abs(shift) > 3 * math.sqrt(noise)
    return is_clear
