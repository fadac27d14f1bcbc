"""One scikit-learn Gaussian process, with a quicker search for its settings.

The variance has a closed-form maximum, and the gradient needs no array of n x n x d
kernel derivatives, so this search is several times faster than scikit-learn's own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from refimpl._types import Array

# Inputs have unit spread, and the nugget is relative to the process's variance.
_LOG_LENGTHS = (math.log(0.02), math.log(200))
_LOG_NUGGETS = (math.log(1e-10), math.log(100))
_STARTS = [(0.15, 0.1), (0.3, 1e-2), (0.6, 1e-3), (2.0, 1e-5)]  # length, nugget
_SHORT_START = (0.04, 1e-3)
_MOST_SEARCHED = 500
_FIRST_SEARCHED = 120
_PATCH = 150
_LADDER = (1, 1.5, 2.2, 3.3, 5, 8, 13)  # lengths, in units of the points' spacing
_NEGLIGIBLE_NOISE = 1e-4  # as a share of the outputs' variance
_LOG_SMALL_NUGGET = math.log(1e-3)
_LOG_LARGE_NUGGET = math.log(0.1)
_PROMISING = 0.3  # in cost per point
_CLEAR_GAIN = 8.0  # in log-likelihood


def make_process(lengths: Array, variance: float, nugget: float) -> Any:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel

    kernel = ConstantKernel(variance, "fixed") * RBF(lengths, "fixed")
    return GaussianProcessRegressor(kernel, alpha=variance * nugget, optimizer=None)


class Process(NamedTuple):
    lengths: Array
    variance: float
    nugget: float  # relative to the variance
    weights: Array
    misses: Array  # each score less its prediction from the others, if asked for
    miss_variances: Array  # as the process expects them


def fit_process(
    z: Array, s: Array, share: float = 1.0, cross_validate: bool = False
) -> Process:
    """Fit a process to scores s at z, which hold this share of the total variance."""
    n = len(z)
    # Search on a few points first: that is cheap, and leaves little for the rest.
    data = _some(z, s, _FIRST_SEARCHED)
    best = first = _search_from_best([], *data)
    if n > _FIRST_SEARCHED:
        data = _some(z, s, _MOST_SEARCHED)
        # A few points make a wiggly function look like noise, a verdict that is a
        # local optimum for the rest too; so it is not handed on.
        is_doubted = _finds_mostly_noise(first)
        best = _search_from_best([] if is_doubted else [first.x], *data)
        # Yet they may have glimpsed wiggles that the other starts then miss.
        if is_doubted and _finds_mostly_noise(best) and first.x[-1] < _LOG_LARGE_NUGGET:
            second = _search(first.x, *data)
            if len(data[0]) * (best.fun - second.fun) > _CLEAR_GAIN:
                best = second
    logs = best.x
    # Dense points can resolve wiggles that every start above takes for noise.
    if _finds_mostly_noise(best):
        short = np.log([_SHORT_START[0]] * z.shape[1] + [_SHORT_START[1]])
        if _cost(short, *data) < best.fun - 0.5:
            logs = _search(short, *data).x
    nugget = math.exp(logs[-1])
    variance = _solve(data[0] / np.exp(logs[:-1]), nugget, data[1])[-1]
    if share * variance * nugget > _NEGLIGIBLE_NOISE:
        logs = _resolve_wiggles(logs, z, s)
    lengths, nugget = np.exp(logs[:-1]), math.exp(logs[-1])
    # The mean does not depend on the variance, so fit with 1 and find it afterwards.
    fitted = make_process(lengths, 1.0, nugget).fit(z, s)
    weights, misses, expected = fitted.alpha_, np.zeros(n), np.zeros(n)
    variance = float(s @ weights / n)
    if cross_validate:
        inverse, _ = lapack.dtrtri(fitted.L_, lower=True, overwrite_c=True)
        precisions = np.einsum("ij,ij->j", inverse, inverse)
        misses, expected = weights / precisions, variance / precisions
    return Process(lengths, variance, nugget, weights, misses, expected)


def _some(z: Array, s: Array, most: int) -> tuple[Array, Array]:
    rows = np.linspace(0, len(z) - 1, min(len(z), most)).astype(int)
    return z[rows], s[rows]


def _search_from_best(starts: list[Array], z: Array, s: Array) -> Any:
    """Search from the best of these starts and the standard ones."""
    d = z.shape[1]
    standard = [
        np.log([length * math.sqrt(d)] * d + [nugget]) for length, nugget in _STARTS
    ]
    return _search(min(starts + standard, key=lambda x: _cost(x, z, s)), z, s)


def _resolve_wiggles(logs: Array, z: Array, s: Array) -> Array:
    """Shorter lengths, if they clearly explain what the settings logs call noise.

    Such an optimum is narrow, so a ladder of lengths is tried, for all the inputs
    together and for each alone. A patch of neighbours is as dense as the whole design,
    and far cheaper.
    """
    n, d = z.shape
    near = np.argsort(np.vecdot(z, z), kind="stable")[:_PATCH]
    patch = z[near], s[near]
    if len(places := np.unique(patch[0], axis=0)) < 2:
        return logs
    spacing = math.log(np.median(KDTree(places).query(places, k=2)[0][:, 1]))
    lengths = spacing + np.log(_LADDER)
    starts = [np.full(d, length) for length in lengths if length < logs[:-1].max()]
    if d > 1:
        # Along one input, a scattered design is far denser than its spacing.
        lengths = np.log(
            np.outer(_LADDER[::2], np.ptp(places, axis=0) * 2 / len(places))
        )
        starts += [
            np.where(np.arange(d) == j, row, max(logs[:-1].max(), 1.0))
            for row in lengths
            for j in np.flatnonzero(row < logs[:-1] - 1)
        ]
    if not starts:
        return logs
    starts = [np.append(start, min(logs[-1], _LOG_SMALL_NUGGET)) for start in starts]
    costs = [_cost(start, *patch) for start in starts]
    to_beat = _cost(logs, *patch)
    if min(costs) > to_beat + _PROMISING:
        return logs
    shortest = min(_LOG_LENGTHS[0], np.min(starts, axis=0)[:-1].min())
    found = _search(starts[int(np.argmin(costs))], *patch, shortest)
    if len(near) * (to_beat - found.fun) < _CLEAR_GAIN:
        return logs
    if _PATCH < n <= _MOST_SEARCHED:
        found = _search(found.x, z, s, shortest)
    is_shorter = np.any(found.x[:-1] < logs[:-1] - 0.3)
    gain = n * (_cost(logs, z, s) - _cost(found.x, z, s))
    return found.x if is_shorter and gain > _CLEAR_GAIN else logs


def _finds_mostly_noise(found: Any) -> bool:
    """A large nugget says so, and so does a cost near that of white noise, zero."""
    return bool(found.x[-1] >= _LOG_LARGE_NUGGET or found.fun > -0.2)


def _search(start: Array, z: Array, s: Array, shortest: float = _LOG_LENGTHS[0]) -> Any:
    return minimize(
        profile_cost,
        start,
        args=(z, s),
        jac=True,
        method="L-BFGS-B",
        bounds=[(shortest, _LOG_LENGTHS[1])] * z.shape[1] + [_LOG_NUGGETS],
        options={"ftol": 1e-6, "gtol": 1e-3, "maxfun": 60, "maxls": 8},
    )


def _cost(logs: Array, z: Array, s: Array) -> float:
    return _solve(z / np.exp(logs[:-1]), math.exp(logs[-1]), s)[0]


def _solve(
    u: Array, nugget: float, s: Array
) -> tuple[float, Array, Array, Array, float]:
    """The cost, correlation, its factor, the weights and the best variance."""
    n = len(u)
    # Correlations below e^-50 change nothing, and subnormal numbers are slow.
    correlation = np.exp(-0.5 * np.minimum(cdist(u, u, "sqeuclidean"), 100))
    correlation.flat[:: n + 1] += nugget
    factor, _ = lapack.dpotrf(correlation.T, lower=True)
    a, _ = lapack.dpotrs(factor, s, lower=True)
    variance = max(s @ a / n, np.finfo(float).tiny)
    cost = 0.5 * math.log(variance) + np.log(np.diag(factor)).mean()
    return float(cost), correlation, factor, a, variance


def profile_cost(logs: Array, z: Array, s: Array) -> tuple[float, Array]:
    """Minus the log-likelihood per point, at the best variance, and its gradient.

    logs holds the log lengths and then the log nugget. Constants are dropped.
    """
    n, u, nugget = len(z), z / np.exp(logs[:-1]), math.exp(logs[-1])
    cost, correlation, factor, a, variance = _solve(u, nugget, s)
    lower, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    by_nugget = nugget * (np.trace(lower) - a @ a / variance)
    # Squared differences are symmetric and zero on the diagonal, so twice the lower
    # triangle can stand for the whole inverse.
    w = (2 * lower.T - np.outer(a / variance, a)) * correlation
    np.fill_diagonal(w, 0)
    by_length = (w.sum(axis=0) + w.sum(axis=1)) @ u**2 - 2 * np.sum(u * (w @ u), axis=0)
    return cost, np.append(by_length, by_nugget) / (2 * n)
