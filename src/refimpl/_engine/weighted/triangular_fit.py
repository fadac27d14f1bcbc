"""Fit a triangular proposal to values of the log target, by least squares.

Each value is exact, so this needs only a few points for each coefficient, where
matching weighted moments would need hundreds (Salimans and Knowles 2013).
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from refimpl._engine.weighted.summaries import weights_ess
from refimpl._engine.weighted.triangular import Triangular, saturated, with_one
from refimpl._types import Array

_MOST_STEPS = 12
_POINTS_PER_COEFFICIENT = 2
_NEW_TERMS = 30  # at most, in one step
# A variance of the log weights that is low enough, for each parameter.
_CLOSE_ENOUGH = 0.0005


def coefficients(d: int) -> int:
    """How many a proposal in d dimensions has before it bends."""
    return d * (d + 1) // 2 + 4 * d


def refit(
    proposal: Triangular, x: Array, log_target: Array, w: Array
) -> tuple[Triangular, float]:
    """Lower the variance of log(target / proposal) under w, by Levenberg-Marquardt.

    Returns the new proposal and that variance.
    """
    usable = np.isfinite(proposal.log_density(x))
    if not usable.any():
        return proposal, math.inf
    x, log_target, w = x[usable], log_target[usable], w[usable] / w[usable].sum()
    room = weights_ess(w) / _POINTS_PER_COEFFICIENT

    def misfit(q: Triangular) -> tuple[Array, float]:
        with np.errstate(all="ignore"):
            residual = log_target - q.log_density(x)
            residual -= w @ residual
            return residual, float(np.nan_to_num(w @ residual**2, nan=math.inf))

    residual, loss = misfit(proposal)
    # With many parameters, new terms wait until the old ones have done their best.
    is_small = coefficients(x.shape[1]) < 100
    damping, is_slowing = 0.01, is_small
    for _ in range(3 * _MOST_STEPS if is_small else _MOST_STEPS):
        if loss < _CLOSE_ENOUGH * x.shape[1]:
            break
        linear = _Linearised(proposal, x, w, residual, room if is_slowing else 0)
        for _ in range(8):
            trial = linear.step(damping)
            new_residual, new_loss = misfit(trial)
            if new_loss < loss:
                break
            damping *= 8
        else:
            break
        is_stuck = is_slowing and new_loss > (0.98 if is_small else 0.9) * loss
        is_slowing = is_slowing or new_loss > 0.5 * loss
        proposal, residual, loss = trial, new_residual, new_loss
        damping = max(damping / 8, 1e-5)
        if is_stuck:
            break
    return proposal, loss


class _Linearised:
    """The regression of the residual on the derivatives of the log proposal."""

    def __init__(
        self, q: Triangular, x: Array, w: Array, residual: Array, room: float
    ) -> None:
        y, by_mean, by_log_sd, by_shape = map(np.nan_to_num, q.scores(x))
        d = x.shape[1]
        # Whether each coefficient of the mean, and of the log sd, is in use.
        used = np.stack([q.mean != 0, q.log_sd != 0])
        used[0, : d + 1] = np.arange(d + 1)[:, None] <= np.arange(d)
        used[1, 0] = True
        kinds = [(y, by_mean), (saturated(y), by_log_sd)]
        spare = min(int(room - used.sum() - 3 * d), _NEW_TERMS)
        for kind, j, a, b in _promising(kinds, w, residual, spare):
            if not (q.pairs == (a, b)).all(axis=1).any():
                q = q.with_pairs(np.array([[a, b]]))
                used = np.pad(used, ((0, 0), (0, 1), (0, 0)))
            used[kind, (q.pairs == (a, b)).all(axis=1), j] = True

        push = ((w * residual) @ by_shape).reshape(3, d)
        self.free = ~q.warp.is_held(push)
        columns = [by_shape[:, self.free.ravel()]]
        for (values, score), chosen in zip(kinds, used, strict=True):
            rows, parameters = np.nonzero(chosen)
            columns.append(q.products(values)[:, rows] * score[:, parameters])
        design = np.hstack(columns)
        design -= w @ design
        design *= np.sqrt(w)[:, None]
        self.proposal, self.used = q, used
        self.gram, self.slope = design.T @ design, (np.sqrt(w) * residual) @ design

    def step(self, damping: float) -> Triangular:
        q, n = self.proposal, self.free.sum()
        diagonal = np.diag(self.gram)
        ridge = damping * (diagonal + 0.1 * np.median(diagonal))
        try:
            change = cho_solve(cho_factor(self.gram + np.diag(ridge)), self.slope)
        except ValueError:  # singular, or overflowed
            return q
        shape, both = q.warp.shape.copy(), np.stack([q.mean, q.log_sd])
        shape[self.free] += change[:n]
        both[self.used] += change[n:]
        return replace(q, warp=q.warp.with_shape(shape), mean=both[0], log_sd=both[1])


def _promising(
    kinds: list[tuple[Array, Array]], w: Array, residual: Array, most: int
) -> list[tuple[int, int, int, int]]:
    """The terms (kind, parameter, a, b) that each explain most of the residual."""
    if most <= 0:
        return []
    found = []
    chance = 12 * (w @ w) * (w @ residual**2)  # 3.5 standard errors, squared
    for kind, (values, scores) in enumerate(kinds):
        padded = with_one(values)
        squared = padded**2
        for j, score in enumerate(scores.T):
            earlier, squares = padded[:, : j + 1], squared[:, : j + 1]
            slope = (earlier.T * (w * residual * score)) @ earlier
            size = (squares.T * (w * score**2)) @ squares
            gain = np.triu(slope**2 / np.where(size > 0, size, math.inf))
            for a, b in np.argwhere(gain > chance).tolist():
                found.append((gain[a, b], (kind, j, a, b)))
    return [term for _, term in sorted(found, reverse=True)[:most]]
