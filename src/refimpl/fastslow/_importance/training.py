"""Fit the proposal on the cheap model, and check that model where it leads."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from refimpl._engine import (
    Defended,
    Round,
    Student,
    better,
    cheap_round,
    improve,
    round_size,
    strays,
    weighted_round,
)
from refimpl._types import Array, Indices
from refimpl.fastslow._importance.screen import MOST_CALLS, choose_threshold
from refimpl.fastslow._importance.search import (
    FEW,
    design_size,
    log_densities_of,
    pooled,
    training_runs,
)
from refimpl.fastslow._importance.work import Work

_MOST_CHECKS = 4
# The sd of the cheap model's error in the log density, on runs that it has not seen.
_SMALL_ERROR, _LARGE_ERROR = 0.3, 0.6
_REACHED = 10  # the factor within which a point's weight must be of the mean


def train(work: Work, mode: dict[str, Any], fast_draws: int | None) -> dict[str, Any]:
    """Everything that choosing the slow points needs, as plain values."""
    split, d = work.split, len(work.split.order)
    fast_draws = 1 if split.n_slow == d else fast_draws
    guard = Student(mode["z"], mode["factor"])
    state = {key: mode[key] for key in ("inputs", "outputs")}
    order = work.once("order", partial(_drawing_order, work, state, guard))
    state["proposal"] = Defended.first(split.box, guard, order).to_arrays()
    for number in range(_MOST_CHECKS):
        label = f"check-{number}"
        step = partial(_fit_and_check, work, label, state, fast_draws)
        state = work.once(label, step)
        if state["error"] < _SMALL_ERROR or split.function is not None:
            break
    if state["error"] < _LARGE_ERROR:
        state = _without_strays(work, state, fast_draws)
    best = _last_round(work, state)
    del state["x"], state["log_target"]
    if state["error"] < _LARGE_ERROR:
        fast_draws = fast_draws or 1
        threshold = choose_threshold(best.log_weights, split.cost_ratio, fast_draws)
        return state | threshold | {"fast_draws": fast_draws}
    fast_draws = fast_draws or round(min(max(split.cost_ratio / 2, 1), MOST_CALLS))
    return state | {
        "proposal": _fit_on_truth(work, best.proposal, fast_draws).to_arrays(),
        "fast_draws": fast_draws,
        "log_threshold": None,
        "inputs": None,
        "outputs": None,
    }


def _drawing_order(work: Work, runs: dict[str, Any], guard: Student) -> Indices:
    """The proposal bends later parameters around earlier ones. So within each speed,
    those in which the log density is least quadratic go first, and then those that
    are nearest to a bound."""
    box, d = work.split.box, len(guard.centre)
    steps = np.linspace(-2, 2, 5)[:, None] * np.linalg.norm(guard.factor, axis=1)
    places = np.array([box.point(guard.centre + step)[0] for step in steps])
    points = np.where(np.eye(d, dtype=bool)[:, None], places, places[2])
    values = work.cheap(work.emulator(runs), points.reshape(-1, d)).reshape(d, 5)
    widths, misfits = np.ptp(places, axis=0), np.full(d, math.inf)
    with np.errstate(all="ignore"):
        offsets = ((places - places[2]) / widths).T
        gaps = np.abs(box.limits.T - places[2]).min(axis=0) / widths
    for i in np.flatnonzero(np.isfinite(values + offsets).all(axis=1)):
        basis = np.linalg.qr(np.vander(offsets[i], 3))[0]
        misfits[i] = np.linalg.norm(values[i] - basis @ (basis.T @ values[i]))
    misfits[misfits < 0.01] = 0
    return np.lexsort((gaps, -misfits, np.arange(d) >= work.split.n_slow))


def _fit_and_check(
    work: Work, label: str, state: dict[str, Any], fast_draws: int | None
) -> dict[str, Any]:
    split, rng = work.split, work.rng(label)
    emulator = work.emulator(state)
    best = _fit(work, partial(work.cheap, emulator), state, fast_draws, rng)
    if best.efficiency == 0:
        raise ValueError(
            "the density was zero at every draw around the mode; describe its support "
            "by bounds, or use fastslow.sample"
        )
    # Flattened weights reach into the tails, where an emulator needs points most.
    keys = 0.7 * best.log_weights + rng.gumbel(size=len(best.x))
    size = min(max(design_size(split.n_slow), 16), np.isfinite(keys).sum())
    points = best.x[np.argsort(-keys)[:size]]
    if len(split.order) <= FEW:  # and look where the cheap model says not to
        guard = best.proposal.guard
        wide = replace(guard, factor=1.5 * guard.factor).draw(size // 2, rng)
        points = np.vstack([points, *(split.box.point(z)[0] for z in wide)])
    outcomes = work.true(label, points[:, None])
    pairs = np.array([log_densities_of(outcomes), work.cheap(emulator, points)])
    pairs = np.nan_to_num(pairs[:, np.isfinite(pairs[0])], neginf=-1e300)
    # Differences far below the posterior's densities are of no account.
    levels = np.median(pairs[:, :size], axis=1, keepdims=True) if pairs.size else 0
    errors = np.subtract(*np.maximum(pairs - levels, -3 - math.sqrt(len(split.order))))
    state = state | {
        "proposal": best.proposal.to_arrays(),
        "x": best.x,
        "log_target": best.log_target,
        "error": float(errors.std()) if len(errors) > 1 else math.inf,
    }
    if split.function is None and len(errors):
        guard, runs = best.proposal.guard, training_runs(outcomes, split.n_slow)
        state["inputs"], state["outputs"] = pooled(
            split.slow_box, guard.centre, guard.factor, state, *runs
        )
    return state


def _fit(
    work: Work,
    cheap: Callable[[Array], Array],
    state: dict[str, Any],
    fast_draws: int | None,
    rng: np.random.Generator,
) -> Round:
    box, n, d = work.split.box, work.split.n_slow, len(work.split.order)
    proposal = Defended.from_arrays(box, state["proposal"])
    is_first = "error" not in state
    one_round = partial(cheap_round, log_target=cheap, steps=12 * (d <= FEW), rng=rng)
    if d > FEW:
        return improve(proposal, one_round, 6 if is_first else 2, wanted=0.6)
    best = improve(proposal, one_round, 8 if is_first else 4, wanted=0.93)
    if best.efficiency > 0.7 or not is_first:
        return best
    backwards = proposal.order[::-1]
    order = backwards if fast_draws in (None, 1) else np.roll(backwards, n)
    turned = Defended.first(box, best.proposal.guard, order)
    other = improve(turned, one_round, 8, wanted=0.85)
    return better(best, other)


def _last_round(work: Work, state: dict[str, Any]) -> Round:
    proposal = Defended.from_arrays(work.split.box, state["proposal"])
    return weighted_round(proposal, state["x"], state["log_target"])


def _without_strays(
    work: Work, state: dict[str, Any], fast_draws: int | None
) -> dict[str, Any]:
    """Fit once more if a part of the posterior was missed, and note what still is.

    The emulator has learnt from the check since the proposal was fitted to it.
    """
    stray = _stray(work, "stray", state)
    if stray is not None:
        step = partial(_fit_and_check, work, "again", state, fast_draws)
        again = work.once("again", step)
        best, row = _last_round(work, again), stray[None]
        log_w = work.cheap(work.emulator(again), row) - best.proposal.log_density(row)
        is_reached = abs(log_w[0] - best.log_mean_weight) < math.log(_REACHED)
        if is_reached and again["error"] < _LARGE_ERROR:
            state, stray = again, _stray(work, "last-stray", again)
    place = None if stray is None else stray[work.split.restore].tolist()
    return state | {"stray": place}


def _stray(work: Work, label: str, state: dict[str, Any]) -> Array | None:
    """A point of the posterior that the proposal misses, if the true model agrees."""
    cheap, best = partial(work.cheap, work.emulator(state)), _last_round(work, state)
    steps = 60 if len(work.split.order) <= FEW else 20
    points, typical = strays(best, cheap, steps, work.rng(f"{label}s"))
    if len(points) < 2:
        return None
    points = points[np.unique(np.linspace(0, len(points) - 1, 4).astype(int))]
    values = log_densities_of(work.true(label, points[:, None]))
    return None if values.max() < typical else points[values.argmax()]


def _fit_on_truth(work: Work, proposal: Defended, fast_draws: int) -> Defended:
    """The cheap model is too poor to screen with, and may have misled the fit."""
    n, d = work.split.n_slow, len(proposal.order)
    if fast_draws > 1 and not proposal.can_share(n):
        proposal = Defended.first(proposal.box, proposal.guard, np.arange(d))
    size = 1 if n == d else max(fast_draws, min(round(work.split.cost_ratio), 10))
    size = size if proposal.can_share(n) else 1
    groups = max(60, 3 * design_size(n), round_size(d) // max(size, 4))
    rng, numbers = work.rng("truth"), count()

    def one_round(q: Defended) -> Round:
        points = q.draw_groups(groups, size, n, rng)
        values = log_densities_of(work.true(f"truth-{next(numbers)}", points))
        return weighted_round(q, points.reshape(-1, d), values)

    # A fit to the first, poor round has light tails. Go on, where rounds are small.
    wanted = 0.85 if d <= FEW else 0.5
    best = improve(replace(proposal, share=0.3), one_round, 5, wanted)
    return best.proposal
