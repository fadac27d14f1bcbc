"""The algorithms of chapter 15, short enough to read and copy.

X holds n design points in its rows, and Y the m outputs at each.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from refimpl._types import Array

if TYPE_CHECKING:
    from sklearn.gaussian_process import GaussianProcessRegressor
else:  # the annotation must resolve where scikit-learn is not installed
    GaussianProcessRegressor = object

__all__ = [
    "maximin_latin_hypercube",
    "principal_components",
    "krige",
    "fit_process",
    "predict_scores",
]


def maximin_latin_hypercube(
    n: int, d: int, sweeps: int, rng: np.random.Generator
) -> Array:
    """Points in the unit cube, one in each n-th of every axis, and far apart.

    In a sweep, each of the most crowded points tries to swap one coordinate with 32
    others. A swap keeps the hypercube Latin, and the least distance never falls.

    Parameters
    ----------
    n, d : int
        The number of points, and of inputs.
    sweeps : int
        The number of sweeps. With none, the result is a plain Latin hypercube.
    rng : numpy.random.Generator
        The source of randomness.

    Returns
    -------
    X : ndarray, shape (n, d)
        The design, a point to a row.
    """
    slices = rng.random((n, d)).argsort(axis=0)  # each column is 0 to n - 1, shuffled
    X = (slices + rng.random((n, d))) / n  # a random place within each slice
    for _ in range(sweeps):
        distances, _ = KDTree(X).query(X, k=2)  # to itself, and to its neighbour
        most_crowded_first = np.argsort(distances[:, 1], kind="stable")
        for i in most_crowded_first[: n // 5 + 1]:
            _swap_for_room(X, i, rng)
    return X


def _swap_for_room(X: Array, i: int, rng: np.random.Generator) -> None:
    """Make the best of 32 swaps, if it gives both points more room than X[i] has."""
    n, d = X.shape
    partners = rng.integers(n, size=32)
    axis = rng.integers(d)

    # Row j of these is where the two points would be after swap j
    moved = X[[i] * 32]
    moved[:, axis] = X[partners, axis]
    moved_partners = X[partners]
    moved_partners[:, axis] = X[i, axis]

    gaps = np.minimum(cdist(moved, X), cdist(moved_partners, X))
    gaps[:, i] = np.inf  # ignore the two places that they leave
    gaps[range(32), partners] = np.inf
    room = gaps.min(axis=1)
    best = room.argmax()
    present_room = np.partition(cdist(X[[i]], X)[0], 1)[1]  # the least is to itself
    if room[best] > present_room:
        X[i] = moved[best]
        X[partners[best]] = moved_partners[best]


def principal_components(Y: Array, q: int) -> tuple[Array, Array, Array]:
    """Write Y, as nearly as q components allow, as ``mean + scores @ basis``.

    Parameters
    ----------
    Y : ndarray, shape (n, m)
        The m outputs at each of n points.
    q : int
        The number of components to keep.

    Returns
    -------
    mean : ndarray, shape (m,)
        The mean row.
    scores : ndarray, shape (n, q)
        How much of each component each row holds.
    basis : ndarray, shape (q, m)
        The components, as orthonormal rows, the most important first.
    """
    mean = Y.mean(axis=0)
    centred = Y - mean
    _, _, V_transposed = np.linalg.svd(centred, full_matrices=False)
    basis = V_transposed[:q]
    for v in basis:  # either sign would do; fix one, so that all machines agree
        largest = v[np.abs(v).argmax()]
        v *= np.sign(largest)
    scores = centred @ basis.T
    return mean, scores, basis


def krige(
    X: Array, s: Array, new: Array, lengths: Array, variance: float, nugget: float
) -> tuple[Array, Array]:
    """Predict a Gaussian process at new points, from its values at the design.

    The process has mean zero and covariance ``variance * exp(-r**2 / 2)``, where r is
    the norm of ``(x - x') / lengths``.

    Parameters
    ----------
    X : ndarray, shape (n, d)
        The design points.
    s : ndarray, shape (n,)
        The values seen there.
    new : ndarray, shape (size, d)
        The points at which to predict.
    lengths : ndarray, shape (d,)
        The length scale of each input.
    variance : float
        The prior variance of the process.
    nugget : float
        The variance of an independent error in each value of s.

    Returns
    -------
    mean, sd : ndarray, shape (size,)
        The mean and standard deviation of the process, without the nugget's error.
    """

    def covariance(A: Array, B: Array) -> Array:
        r = cdist(A / lengths, B / lengths)  # from each row of A to each row of B
        return variance * np.exp(-0.5 * r**2)

    K = covariance(X, X) + nugget * np.eye(len(X))
    k = covariance(X, new)  # a column for each new point
    mean = k.T @ np.linalg.solve(K, s)
    explained = np.sum(k * np.linalg.solve(K, k), axis=0)
    remaining = np.maximum(variance - explained, 0)  # rounding can take it below zero
    return mean, np.sqrt(remaining)


def fit_process(X: Array, s: Array) -> "GaussianProcessRegressor":
    """Choose the lengths, variance and nugget by maximum marginal likelihood.

    It needs scikit-learn. Scale X and s to a spread of about one first.

    Parameters
    ----------
    X : ndarray, shape (n, d)
        The design points.
    s : ndarray, shape (n,)
        The values seen there.

    Returns
    -------
    sklearn.gaussian_process.GaussianProcessRegressor
        The fitted process. Its ``kernel_`` holds the chosen values.
    """
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    variance = ConstantKernel(1.0)  # these numbers only start the search
    correlation = RBF(length_scale=np.ones(X.shape[1]))
    nugget = WhiteKernel(1e-2, noise_level_bounds=(1e-10, 10))
    process = GaussianProcessRegressor(variance * correlation + nugget)
    return process.fit(X, s)


def predict_scores(x: Array, X: Array, lengths: Array, weights: Array) -> Array:
    """The kriging means of q processes at one point, all at once.

    Parameters
    ----------
    x : ndarray, shape (d,)
        The point at which to predict.
    X : ndarray, shape (n, d)
        The design points.
    lengths : ndarray, shape (q, d)
        The length scales of each process.
    weights : ndarray, shape (q, n)
        Row j is K^-1 s for process j, times that process's variance.

    Returns
    -------
    ndarray, shape (q,)
        The predicted scores.
    """
    squared_gaps = (x - X) ** 2  # (n, d)
    correlations = np.exp((-0.5 / lengths**2) @ squared_gaps.T)  # (q, n)
    return np.vecdot(correlations, weights)  # a weighted sum for each process
