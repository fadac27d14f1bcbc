"""Compare the candidate models, and search exactly under the best."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from refimpl._input import warn_caller
from refimpl._progress import progress_bar
from refimpl._types import Indices
from refimpl.changepoint import textbook
from refimpl.changepoint._auto import _preparation as prepare
from refimpl.changepoint._auto._caution import cautious
from refimpl.changepoint._auto._counts import counted, follows_one_line, is_like_rain
from refimpl.changepoint._auto._doubts import doubt_about
from refimpl.changepoint._auto._trials import (
    Trial,
    best_of,
    count_trial,
    normal_trial,
)
from refimpl.changepoint._auto._view import View
from refimpl.changepoint._column_model import bind_columns
from refimpl.changepoint._column_priors import TrendPrior
from refimpl.changepoint._observed import Observed
from refimpl.changepoint._segmentation import Segmentation, assemble, model_name

_NORMAL = ("level", "line", "level-ar", "line-ar")
_MOST_SEARCHES = 3
_CLEAR_ODDS = 2.0
_SOME_MEMORY = 0.4  # phi


def detect_among(observed: Observed, names: Sequence[str], show: bool) -> Segmentation:
    """Fit the named model, or the best of several."""
    table = observed.data.to_numpy().reshape(len(observed.data), -1)
    plain = prepare.plain(table)
    normal = [name for name in names if name in _NORMAL]
    discrete = [name for name in names if name not in _NORMAL]
    trials = []
    with progress_bar(None, "comparing models", show) as bar:

        def compare(view: View, among: Sequence[str]) -> list[Trial]:
            found = [normal_trial(view, name) for name in among]
            bar.update(len(found))
            return found

        if normal:
            trials = _normal_trials(plain, normal, compare)
        for name in discrete:
            trials = _with_count_trial(trials, plain, name)
            bar.update()
    best = best_of(trials)
    fit = _search(observed, best, show)
    fit = replace(fit, evidence=_tabulate(trials), periods=best.view.periods)
    if doubt := doubt_about(fit):
        warn_caller(doubt)
    return fit


def _normal_trials(
    plain: View, names: list[str], compare: Callable[[View, list[str]], list[Trial]]
) -> list[Trial]:
    trials = compare(plain, names)
    # Fitting a season is slow, and pointless if many long steps leave white noise.
    best = best_of(trials)
    is_plain = (
        len(names) > 1 and len(best.changepoints) >= 100 and _has_long_steps(best)
    )
    if not is_plain and (seasonal := prepare.seasonal(plain)):
        first = best_of(compare(seasonal.view, names))
        rivals = compare(seasonal.refitted(first), names)
        if not _is_square_wave(trials[0], best_of(rivals)):
            trials += rivals
    best = best_of(trials)
    if len(names) > 1 and model_name(best.prior) != "level":
        lines = [
            t for t in trials if t.view is best.view and model_name(t.prior) == "line"
        ]
        if curved := prepare.curved(lines[0]):
            trials += compare(curved, ["line", "line-ar"])
    return trials


def _with_count_trial(trials: list[Trial], plain: View, name: str) -> list[Trial]:
    """Enter a discrete model in the contest, if it applies."""
    # Rounding flatters a count model, which would then win and cut up a season.
    may_round = bool(trials) and not best_of(trials).view.periods
    found = counted(plain, name, insist=not trials, may_round=may_round)
    if found is None:
        return trials
    view, lattice = found
    trial = count_trial(view, name, lattice)
    if name == "bernoulli" or not trials:
        return [*trials, trial]
    cuts = trial.changepoints
    # Among excess zeros, the normal models are poor judges of a cut or two.
    if (len(cuts) > 2 or not lattice.rounds) and _is_staircase(trial, trials):
        return trials
    best = best_of(trials)
    # On rain, a normal model can win by calling the storms outliers and the rest
    # noise-free. So it stays in the contest only if it has found a memory.
    displaces = name == "overdispersed" and is_like_rain(view, lattice)
    displaces = displaces and np.max(getattr(best.prior, "phi", 0)) < _SOME_MEMORY
    is_ahead = displaces or trial.log_evidence > best.log_evidence
    if is_ahead and len(cuts) and follows_one_line(view, lattice, cuts):
        # Noise that grows with the rate would favour the normal levels too.
        lines = [t for t in trials if model_name(t.prior).startswith("line")]
        if not (displaces and len(best_of(lines).changepoints)):
            return lines
    if displaces:
        trials = [t for t in trials if not isinstance(t.prior, TrendPrior)]
    return [*trials, trial]


def _is_staircase(counts: Trial, others: list[Trial]) -> bool:
    """Whether a count model, which has no slopes, cuts where lines clearly beat levels.

    It could still win on the shape of its noise, so it must not enter the contest.
    """
    lines = [t for t in others if model_name(t.prior).startswith("line")]
    levels = [t for t in others if model_name(t.prior).startswith("level")]
    if not (lines and levels):
        return False
    line = best_of(lines)
    is_ahead = line.log_evidence > best_of(levels).log_evidence + _CLEAR_ODDS
    return is_ahead and len(line.changepoints) < len(counts.changepoints)


def _has_long_steps(trial: Trial) -> bool:
    """Whether a person would see steps, and not a season, even if they repeat."""
    count = len(trial.changepoints)
    if model_name(trial.prior) != "level" or count < 2:
        return False
    return bool(np.median(np.diff(trial.changepoints)) >= (8 if count < 20 else 16))


def _is_square_wave(steps: Trial, seasonal: Trial) -> bool:
    """Whether long steps explain the season, but for the cost of placing each."""
    count = len(steps.changepoints)
    cost = count * (steps.view.penalty + 2 * len(steps.view.grains))
    refund = cost - math.lgamma(count + 1) + count
    return (
        _has_long_steps(steps) and steps.log_evidence + refund > seasonal.log_evidence
    )


def _search(observed: Observed, trial: Trial, show: bool) -> Segmentation:
    view, (prior, penalty) = trial.view, cautious(trial)
    if isinstance(prior, TrendPrior) and (baseline := view.baseline) is not None:
        if view.is_curved:  # the curve was fitted beside cuts that may now be gone
            cuts = textbook.trace_back(view.bind(prior).search(penalty, show)[1])
            baseline = prepare.recurved(view, view.observed.positions[cuts])
        prior = replace(prior, baseline=baseline.reshape(observed.data.shape))
    outliers = view.outliers.copy()
    for _ in range(_MOST_SEARCHES):
        if outliers.any():
            prior = replace(prior, outliers=outliers.reshape(observed.data.shape))
        model = bind_columns(observed, prior)
        cuts = textbook.trace_back(model.search(penalty, show)[1])
        lone = model.observed.positions[_lone_values(cuts, len(model.observed))]
        if not len(lone):
            break
        outliers[lone] = ~np.isnan(view.table[lone])
    return assemble(model, cuts, penalty)


def _lone_values(cuts: Indices, n: int) -> Indices:
    """Segments of one value, which are outliers, unless there is little else."""
    starts = np.append(0, cuts)
    lone = starts[np.diff(starts, append=n) == 1]
    return lone if 4 * len(lone) < n else lone[:0]


def _tabulate(trials: list[Trial]) -> pd.DataFrame:
    rows: dict[str, tuple[float, float, int, str]] = {}
    top = best_of(trials).log_evidence
    for trial in sorted(trials, key=lambda trial: -trial.log_evidence):
        parts = ["season"] * bool(trial.view.periods) + ["curve"] * trial.view.is_curved
        evidence, baseline = trial.log_evidence, " and ".join(parts) or "none"
        row = evidence, evidence - top, len(trial.changepoints), baseline
        rows.setdefault(model_name(trial.prior), row)
    names = ["log_evidence", "log_odds", "changepoints", "baseline"]
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="model"), names)
