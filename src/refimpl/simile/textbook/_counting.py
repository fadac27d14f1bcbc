"""Likelihoods by counting simulations in cells, and a chain that runs on them.

n[k] is the number of observations in occupied cell k, and c[k] the number of the N
simulations that land there.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, ndtr

from refimpl._types import Array, Indices


def interval_edges(y: Array, n_intervals: int) -> Array:
    """The edges of equal intervals, from min(y) - w/2 to max(y) + w/2.

    The width is w = (max(y) - min(y)) / n_intervals. An open interval lies beyond each
    end, so ``np.digitize(values, edges)`` numbers the intervals from 0.

    Parameters
    ----------
    y : ndarray, shape (n,)
        The observations.
    n_intervals : int
        The number of widths from the smallest observation to the largest.

    Returns
    -------
    edges : ndarray, shape (n_intervals + 2,)
        The finite edges, in increasing order.
    """
    w = (y.max() - y.min()) / n_intervals
    widths_from_minimum = np.arange(n_intervals + 2) - 0.5
    return y.min() + w * widths_from_minimum


def rank_edges(y: Array, n_cells: int, reach: float = 2.5) -> Array:
    """Edges midway between neighbouring values, at ranks even in normal scores.

    The edge for the score z has about a share Phi(z) of the data below it. An open cell
    lies beyond each end. Tied values are never split, so there may be fewer cells.

    Parameters
    ----------
    y : ndarray, shape (n,)
        The observations, with at least two different values.
    n_cells : int
        The number of cells wanted, the open ones included. At least 3.
    reach : float, default 2.5
        The scores run from -reach to reach.

    Returns
    -------
    edges : ndarray, shape (at most n_cells - 1,)
        The finite edges, in increasing order.
    """
    values, counts = np.unique(y, return_counts=True)
    middles = (values[:-1] + values[1:]) / 2
    share_below = np.cumsum(counts)[:-1] / len(y)  # for each middle
    wanted = ndtr(np.linspace(-reach, reach, n_cells - 1))
    nearest = [np.argmin(np.abs(share_below - share)) for share in wanted]
    return np.unique(middles[nearest])


def count_in_cells(
    y: Array, simulated: Array, edges: list[Array]
) -> tuple[Indices, Indices]:
    """Count the observations and the simulations in each occupied cell.

    A cell is one interval from each coordinate. An interval includes its left edge.

    Parameters
    ----------
    y : ndarray, shape (n,) or (n, d)
        The observations, one to a row.
    simulated : ndarray, shape (N,) or (N, d)
        The simulations, one to a row.
    edges : list of d ndarrays
        The finite edges of each coordinate.

    Returns
    -------
    n, c : ndarray of int, shape (K,)
        The observations and the simulations in each of the K occupied cells.
    """

    def cell_of(points: Array) -> Indices:
        columns = points.reshape(len(points), -1).T
        intervals = [np.digitize(columns[j], edges[j]) for j in range(len(columns))]
        return np.column_stack(intervals)  # a row of interval numbers names a cell

    occupied, n = np.unique(cell_of(y), axis=0, return_counts=True)
    landed = cell_of(simulated)
    c = np.zeros(len(occupied), dtype=int)
    for k, cell in enumerate(occupied):
        is_hit = np.all(landed == cell, axis=1)  # every coordinate must agree
        c[k] = is_hit.sum()
    return n, c


def plug_in_log_likelihood(n: Indices, c: Indices, N: int) -> float:
    """The log of prod_k (c_k / N)^n_k, a biased estimate of the likelihood.

    Parameters
    ----------
    n, c : ndarray of int, shape (K,)
        The observations and the simulations in each occupied cell.
    N : int
        The number of simulations, wherever they landed.

    Returns
    -------
    float
        The log estimate, which is -inf if an occupied cell was never hit.
    """
    if np.any(c == 0):
        return -np.inf
    frequencies = c / N
    return float(n @ np.log(frequencies))


def unbiased_log_likelihood(n: Indices, c: Indices, N: int) -> float:
    """The log of prod_k (c_k)_(n_k) / (N)_(sum n), an unbiased likelihood estimate.

    (a)_(m) = a (a - 1) ... (a - m + 1) is a falling factorial. The estimate, not its
    log, has mean prod_k p_k^n_k if the simulations are independent and N >= sum(n).

    Parameters
    ----------
    n, c : ndarray of int, shape (K,)
        The observations and the simulations in each occupied cell.
    N : int
        The number of simulations, wherever they landed.

    Returns
    -------
    float
        The log estimate, which is -inf if a cell has fewer hits than observations.
    """
    if np.any(c < n):
        return -np.inf
    # (a)_(m) = a! / (a - m)!, and gammaln(a + 1) is the log of a!
    log_winning_ways = np.sum(gammaln(c + 1) - gammaln(c - n + 1))
    log_all_ways = gammaln(N + 1) - gammaln(N - n.sum() + 1)
    return float(log_winning_ways - log_all_ways)


def log_variance(n: Indices, p: Array, N: int) -> float:
    """The variance of either log estimate, (sum n_k^2 / p_k - (sum n_k)^2) / N.

    It is accurate when every expected count N p_k is large.

    Parameters
    ----------
    n : ndarray of int, shape (K,)
        The observations in each occupied cell.
    p : ndarray, shape (K,)
        The probabilities of those cells.
    N : int
        The number of simulations.

    Returns
    -------
    float
        The variance s^2, not the standard deviation.
    """
    return float(np.sum(n**2 / p) - n.sum() ** 2) / N


def pseudo_marginal(
    log_estimate: Callable[[Array, np.random.Generator], float],
    start: Array,
    step: float | Array,
    draws: int,
    rng: np.random.Generator,
) -> Array:
    """Random-walk Metropolis on a density known only by unbiased estimates.

    Parameters
    ----------
    log_estimate : callable
        ``log_estimate(theta, rng)`` is the log of prior times estimated likelihood.
    start : ndarray, shape (d,)
        The starting point, which is not among the draws.
    step : float or ndarray, shape (d,)
        The standard deviation of the normal proposal.
    draws : int
        The number of steps.
    rng : numpy.random.Generator
        The source of randomness.

    Returns
    -------
    chain : ndarray, shape (draws, d)
        The point after each step.
    """
    theta = start
    current = log_estimate(theta, rng)
    chain = np.empty((draws, len(start)))
    for i in range(draws):
        proposal = theta + step * rng.standard_normal(len(theta))
        proposed = log_estimate(proposal, rng)
        # log u < proposed - current, rearranged because both may be -inf
        if np.log(rng.random()) + current < proposed:
            theta = proposal
            current = proposed  # the estimate is kept with its point
        chain[i] = theta
    return chain


def kde_log_likelihood(y: Array, simulated: Array, h: float) -> float:
    """The log-likelihood under a kernel density estimate from simulations.

    The density at y_i is the mean over j of the normal density N(y_i; x_j, h^2).

    Parameters
    ----------
    y : ndarray, shape (n,)
        The observations.
    simulated : ndarray, shape (N,)
        The simulations x_j.
    h : float
        The bandwidth, a standard deviation.

    Returns
    -------
    float
        The sum of the n log densities.
    """
    z = (y[:, None] - simulated) / h  # a row for each observation
    logs = -0.5 * z**2
    largest = logs.max(axis=1)  # taken out, so that a row's sum cannot round to zero
    log_sums = largest + np.log(np.exp(logs - largest[:, None]).sum(axis=1))
    log_densities = log_sums - np.log(len(simulated) * h * np.sqrt(2 * np.pi))
    return float(np.sum(log_densities))
