"""From a rough start to the mode, by emulators of ever better placed designs."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from refimpl._engine import Bounds, axis_width, laplace, lower_factor
from refimpl._types import Array
from refimpl.fastslow._importance.interpolator import Interpolator, polynomial_terms
from refimpl.fastslow._importance.work import Work

FEW = 16  # parameters: rounds are then cheap, and a random walk gets somewhere
_MOST_DESIGNS = 12
_ROUGH = 0.01  # an emulator that misses by more would lead a proposal astray
_ENOUGH_DESIGNS = 3.5  # pooled, to mend one that is rough
_REACH = 20.0  # how far an emulator is followed, in the widths of its design
_MOST_GROWTH = 10.0


def design_size(n_slow: int) -> int:
    return math.ceil(1.1 * polynomial_terms(n_slow)) + 7


def first_widths(work: Work, start: Array, given: Array) -> Array:
    """Widths on the free scale. Those of fast parameters are cheap to measure."""
    split, box = work.split, work.split.box
    z, is_bounded = box.free(start), np.isfinite(box.limits).any(axis=1)
    guesses = np.where(np.isnan(given), np.abs(start) / 100, given)
    widths = np.where(guesses > 0, guesses, 1.0) / box.slopes(start)
    widths[is_bounded] = np.minimum(widths[is_bounded], 1.0)
    top, trials = split.first_log_density + box.point(z)[1], 0

    def true(points: Array) -> Array:
        nonlocal trials
        trials += 1
        return _true_values(work, f"width-{trials}", points)

    for i, name in enumerate(box.names):
        if i >= split.n_slow:
            density: Any = partial(split.near_start, tally=work.tally)
        elif np.isnan(given[i]):
            density = true
        else:
            continue
        width = axis_width(_on_free_scale(box, density), z, top, i, widths[i])
        if width is None and np.isnan(given[i]):
            raise ValueError(
                f"the density at the start does not bend along {name!r}, so the "
                "posterior may be improper; give it a prior or bounds, or start "
                "elsewhere, or give its variance in covariance"
            )
        widths[i] = width or widths[i]
    return widths


def find_mode(work: Work, start: Array, widths: Array) -> dict[str, Any]:
    """The mode z and Laplace factor on the free scale, and the last design's runs."""
    split = work.split
    z, factor = split.box.free(start), np.diag(widths)
    if split.function is not None:
        cheap = _on_free_scale(split.box, partial(work.cheap, None))
        if cheap(z[None])[0] == -math.inf:
            raise ValueError("with surrogate the density is zero at the start; mend it")
        z, factor = laplace(cheap, lambda rows: np.zeros(len(rows)), z, factor)
        return {"z": z, "factor": factor, "inputs": None, "outputs": None}
    top = split.first_log_density + split.box.point(z)[1]
    state = {"z": z, "top": top, "factor": factor, "inputs": None, "outputs": None}
    for number in range(_MOST_DESIGNS):
        label = f"design-{number}"
        state = work.once(label, partial(_follow_design, work, label, state))
        if state["is_settled"]:
            break
    if state["inputs"] is None:
        reason = work.tally.failures[-1] if work.tally.failures else "a zero density."
        raise ValueError(
            "too few slow calls near the start succeed to train an emulator on; start "
            f"elsewhere, give bounds, or use fastslow.sample. The last gave {reason}"
        )
    return state


def _follow_design(work: Work, label: str, state: dict[str, Any]) -> dict[str, Any]:
    """Emulate the slow parts around the best point so far, and climb that model."""
    split, box, n = work.split, work.split.box, work.split.n_slow
    z, factor = state["z"], state["factor"]
    spread = factor[:n, :n]
    inputs, outputs = _run_design(work, label, z, factor)
    narrower = factor * np.where(np.arange(len(z)) < n, 0.25, 1.0)
    setback = state | {"factor": narrower, "is_settled": False}
    if len(inputs) <= polynomial_terms(n):
        return setback
    try:
        emulator = Interpolator(split.slow_box, inputs, outputs)
        # With many parameters a fit is dear, so a rough emulator is mended first.
        is_rough = len(z) > FEW and emulator.miss > _ROUGH
        if is_rough and state["inputs"] is not None:
            inputs, outputs = pooled(split.slow_box, z, factor, state, inputs, outputs)
            emulator = Interpolator(split.slow_box, inputs, outputs)
    except np.linalg.LinAlgError:  # the points have rounded onto one another
        return setback | {"factor": factor * _MOST_GROWTH}
    was_rough = is_rough or state.get("was_rough", False)
    setback |= {"inputs": inputs, "outputs": outputs, "was_rough": was_rough}
    cheap = _on_free_scale(box, partial(work.cheap, emulator))
    if cheap(z[None])[0] == -math.inf:
        return setback

    def distance(rows: Array) -> Array:
        white = solve_triangular(
            spread, (rows - z)[:, :n].T, lower=True, check_finite=False
        )
        return np.linalg.norm(white, axis=0)

    with np.errstate(over="ignore"):
        mode, found = laplace(cheap, lambda x: (distance(x) / _REACH) ** 8, z, factor)
    for halvings in range(5):
        trial = z + (mode - z) / 2**halvings
        x, log_slope = box.point(trial)
        outcome = work.true(f"{label}-step-{halvings}", [x[None]])
        if (value := log_densities_of(outcome)[0] + log_slope) > state["top"] - 2:
            break
    else:
        return setback

    relative = solve_triangular(spread, found[:n, :n], lower=True)
    _, growth, turn = np.linalg.svd(relative)
    axes = found[:, :n] @ turn.T
    if was_rough:
        shares = _borne_out(work, label, trial, value, axes, growth)
        axes, growth = axes * shares, growth * shares
    is_settled = (
        halvings == 0
        and abs(value - cheap(mode[None])[0]) < 1
        and distance(mode[None])[0] < 3 * math.sqrt(n)
        and growth.min() > 0.15
        and growth.max() < 4
        and (not is_rough or len(inputs) > _ENOUGH_DESIGNS * design_size(n))
    )
    allowed = np.clip(growth, _MOST_GROWTH**-2, _MOST_GROWTH)
    found[:, :n] = axes * (allowed / growth)
    return setback | {
        "z": trial,
        "top": value,
        "factor": lower_factor(found),
        "is_settled": bool(is_settled),
    }


def _borne_out(
    work: Work, label: str, z: Array, top: float, axes: Array, growth: Array
) -> Array:
    """The share of each axis that the true model confirms, if it outgrows the design.

    At a flat peak the curvature overstates the width without limit, and a design
    that wide would teach the emulator nothing about the posterior.
    """
    lengths = np.minimum(growth, _MOST_GROWTH)
    for i, axis in enumerate(axes.T / growth[:, None]):
        while lengths[i] > 1:
            # Two standard deviations out, a normal's log density has fallen by 2.
            true = partial(_true_values, work, f"{label}-axis-{i}-{lengths[i]:.0f}")
            ends = z + np.outer([2, -2], lengths[i] * axis)
            if _on_free_scale(work.split.box, true)(ends).max() > top - 4:
                break
            lengths[i] = max(lengths[i] / 3, 1)
    return np.where(lengths == _MOST_GROWTH, 1, lengths / growth)


def _true_values(work: Work, label: str, points: Array) -> Array:
    return log_densities_of(work.true(label, points[:, None]))


def _run_design(work: Work, label: str, z: Array, factor: Array) -> tuple[Array, Array]:
    """The centre and points around it; more are added in place of any that fail."""
    box, n, rng = work.split.box, work.split.n_slow, work.rng(label)
    size, outcomes = design_size(n), list[dict[str, Any]]()
    for attempt in range(3):
        lacking = size - sum(each["outputs"] is not None for each in outcomes)
        if attempt and not 2 < lacking < 0.85 * size:
            break
        shifts = rng.standard_normal((lacking, n)) @ factor[:n, :n].T
        shifts[0] *= attempt > 0
        rows = z + np.pad(shifts, ((0, 0), (0, len(z) - n)))
        points = [box.point(row)[0][None] for row in rows]
        outcomes += work.true(f"{label}-{attempt}", points)
    return training_runs(outcomes, n)


def training_runs(outcomes: list[dict[str, Any]], n_slow: int) -> tuple[Array, Array]:
    """The slow parameters and outputs of the calls that succeeded."""
    good = [each for each in outcomes if each["outputs"] is not None]
    inputs = np.array([each["points"][0, :n_slow] for each in good])
    return inputs, np.array([each["outputs"] for each in good])


def pooled(
    slow_box: Bounds,
    centre: Array,
    factor: Array,
    old: dict[str, Any],
    inputs: Array,
    outputs: Array,
) -> tuple[Array, Array]:
    """Add new runs to the old, less those too far from the posterior to be of use.

    centre and factor describe the posterior on the free scale.
    """
    n = inputs.shape[1]
    inputs = np.vstack([old["inputs"], inputs])
    outputs = np.vstack([old["outputs"], outputs])
    shifts = slow_box.free(inputs) - centre[:n]
    white = solve_triangular(factor[:n, :n], shifts.T, lower=True)
    distance = np.linalg.norm(white, axis=0)
    is_new = np.arange(len(inputs)) >= len(old["inputs"])
    least = np.sort(distance)[: design_size(n)][-1]
    kept = is_new | (distance <= max(least, 2 * distance[is_new].max()))
    return inputs[kept], outputs[kept]


def log_densities_of(outcomes: list[dict[str, Any]]) -> Array:
    return np.concatenate([each["log_density"] for each in outcomes])


def _on_free_scale(
    box: Bounds, log_densities: Callable[[Array], Array]
) -> Callable[[Array], Array]:
    def free(rows: Array) -> Array:
        points, log_slopes = map(np.array, zip(*map(box.point, rows), strict=True))
        return log_densities(points) + log_slopes

    return free
