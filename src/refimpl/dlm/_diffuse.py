"""The exact diffuse start: what the data say about the diffuse entries of theta_0.

This is the augmented filter. The ordinary one runs from a proper prior, and its errors
are regressed on delta, a shift of the diffuse entries that has a flat prior. A flat
prior absorbs any proper one, so that changes nothing but rounding; it is chosen on the
scale of the noise, which keeps every forecast variance positive and moderate.

Unlike a filter that resolves one direction with each observation, this never divides by
what the first few observations say, which for a long cycle is next to nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from refimpl._types import Array
from refimpl.dlm._model import DLM

# All three are relative to the terms that a number was summed from. A direction of
# delta that moves the errors by less than the first is not identified.
_IDENTIFIED = 1e-12
_ROUNDING = 1e-14
# Once every direction moves them by this much, delta can join the state.
_WELL_IDENTIFIED = 1e-4

NO_HISTORY = tuple(np.empty((0,) * axes) for axes in (3, 3, 4, 3))


class Unresolved(NamedTuple):
    """The directions in which the state has infinite variance, from time `first` on."""

    first: int
    directions: Array  # (times, p, any number)
    rounding: Array  # a bound on the error of each entry


class Posterior(NamedTuple):
    """delta = mean + root (standard normals) + null (anything), at several times."""

    mean: Array  # (k, d)
    root: Array  # (k, d, d)
    null: Array  # (k, d, d); it omits the entries that no observation has touched
    rank: NDArray[np.intp]  # (k,)
    sizes: Array  # (k, d + p)

    def at(self, times: slice) -> "Posterior":
        return Posterior._make(field[times] for field in self)

    def unresolved(self, first: int, D: Array) -> list[Unresolved]:
        """For each D in a stack, the directions of the state that delta leaves open."""
        d = D.shape[-1]
        if (self.rank == d).all():
            return []
        sizes, gains = np.sqrt(self.sizes[:, None, :d]), np.sqrt(self.sizes[:, d:])
        scaled = np.linalg.norm(D * _reciprocal(sizes), axis=-1)
        rounding = _IDENTIFIED * (scaled + gains)
        rounding += _ROUNDING * np.linalg.norm(D @ self.root, axis=-1)
        touched = D @ self.null[..., self.null.any(axis=(0, 1))]
        untouched = (D * (sizes == 0))[..., (sizes == 0).any(axis=(0, 1))]
        bounds = np.broadcast_to(rounding[..., None], touched.shape)
        return [
            Unresolved(first, touched, bounds),
            Unresolved(first, untouched, _IDENTIFIED * np.abs(untouched)),
        ]


class Regression:
    """The least-squares problem for delta, in units of `scales`, as it builds up."""

    def __init__(self, model: DLM, y: Array) -> None:
        from refimpl.dlm._kernels.diffuse import start_scales

        where, p = model._diffuse, len(model.m0)
        d, self.G = len(where), model._system.G
        self.scales, self.constant = np.empty(d), 0.0
        start_scales(tuple(model._system), y, where, self.scales)
        self.D, self.R = np.zeros((p, d)), np.zeros((d + 1, d + 1))
        self.sizes, self.inverse = np.zeros(d + p), np.empty((d, d))
        self.D[where, np.arange(d)] = self.scales
        self.root0 = model._root0.copy()
        self.root0[p - d :] = self.D.T  # the finite part leaves these rows empty
        self.has_collapsed, self.is_exact = False, model._system.exact

    def absorb(self, start: int, trace: Array, history: tuple = NO_HISTORY) -> None:
        from refimpl.dlm._kernels.diffuse import regress

        running = self.D, self.R, self.sizes
        self.constant += regress(self.G, start, trace, running, history)
        if not math.isfinite(self.R.sum() + self.D.sum() + self.sizes.sum()):
            raise overflow(start + len(trace))

    def collapse(self, m: Array, root: Array) -> bool:
        """If delta is well identified, make m and root those of the exact filter."""
        from refimpl.dlm._kernels.diffuse import collapse

        if self.is_exact:
            # A state that is known exactly owes nothing to the start. What is left in
            # D is rounding, which would become a variance.
            self.D[~root.any(axis=0)] = 0
        running, limit = (self.D, self.R, self.sizes), 1 / _WELL_IDENTIFIED
        self.has_collapsed = collapse(running, limit, m, root, self.inverse)
        return self.has_collapsed

    def posterior(self) -> Posterior:
        return solve(self.R[None], self.sizes[None])

    def loglik(self) -> float:
        """The diffuse log-likelihood of the observations absorbed."""
        if not self.has_collapsed:
            return self.integral(self.R, self.sizes) - self.constant
        volume = np.log(self.R.diagonal()[:-1] / self.scales).sum()
        return float(-volume - self.R[-1, -1] ** 2 / 2 - self.constant)

    def integral(self, R: Array, sizes: Array) -> float:
        """Minus half of: the residual sum of squares, plus log pdet(information)."""
        touched = np.flatnonzero(sizes[: len(self.scales)])
        lengths = np.sqrt(sizes[touched])
        U, values, Vt = np.linalg.svd(R[:, touched] / lengths)
        rank = np.count_nonzero(values > _IDENTIFIED)
        residuals, units = R[:, -1] @ U[:, rank:], self.scales[touched] / lengths
        volume = np.log(values[:rank]).sum() - np.log(units).sum()
        if rank < len(touched):
            rounding = _ROUNDING / values[:rank].min(initial=1)
            volume += _log_stretch(Vt[rank:].T, units, rounding)
        return float(-volume - residuals @ residuals / 2)


def solve(R: Array, sizes: Array) -> Posterior:
    d = R.shape[-1] - 1
    units = _reciprocal(np.sqrt(sizes[:, :d]))
    U, values, Vt = np.linalg.svd(R[:, :d, :d] * units[:, None])
    known, axes = values > _IDENTIFIED, units[..., None] * Vt.mT
    root = axes * _reciprocal(values * known)[:, None]
    mean = (root @ (U.mT @ R[:, :d, d:]))[..., 0]
    return Posterior(mean, root, axes * ~known[:, None], known.sum(axis=1), sizes)


def is_diffuse(unresolved: list[Unresolved], n: int, *maps: Array) -> NDArray[np.bool_]:
    """Which entries of (the last map ... the first map) theta have infinite variance.

    There is a row for each of the times 0 to n - 1. A map has a leading axis of length
    1, or one that starts at time 0.
    """
    flags = np.zeros((n, maps[-1].shape[1]), bool)
    for first, directions, rounding in unresolved:
        times = slice(first, min(first + len(directions), n))
        count = len(flags[times])
        directions, rounding = directions[:count], rounding[:count]
        for matrices in maps:
            now = matrices[times] if len(matrices) > 1 else matrices
            directions, rounding = now @ directions, np.abs(now) @ rounding
        flags[times] |= (np.abs(directions) > rounding).any(axis=-1)
    return flags


def overflow(time: int) -> ValueError:
    return ValueError(
        f"the filter overflowed by time {time}; rescale y, or check for a G or "
        "a discount that makes an unobserved state explode"
    )


def _reciprocal(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 0)


def _log_stretch(basis: Array, units: Array, rounding: float) -> float:
    """The log of the factor by which new units stretch volumes in a subspace."""
    # The units may differ by more than a float's precision, so the basis is put in
    # echelon form, where an entry that should be zero can be told and made so.
    pivots = linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
    echelon = np.linalg.solve(basis[pivots].T, basis.T).T
    echelon[np.abs(echelon) < rounding] = 0
    return _log_volume(units[:, None] * echelon) - _log_volume(echelon)


def _log_volume(columns: Array) -> float:
    largest_first = columns[np.argsort(-np.abs(columns).max(axis=1))]
    triangle = linalg.qr(largest_first, mode="r", pivoting=True)[0]
    return float(np.log(np.abs(triangle.diagonal())).sum())
