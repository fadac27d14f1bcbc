"""The corner plot of chains or of weighted draws."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.ndimage import convolve

from refimpl import mcmc
from refimpl._engine import (
    WeightedDraws,
    as_list,
    is_weighted,
    read_draws,
    weighted_quantile,
    weights_ess,
)
from refimpl._input import as_finite, as_number
from refimpl._types import Array
from refimpl.fastslow import WeightedChains
from refimpl.plots._draws import bin_edges, chosen_labels, pooled_draws
from refimpl.plots._style import COLORS

_BINS = 40
_PLENTY = 8000  # draws that fill that many bins smoothly
_BLUR = 0.8  # the least smoothing, in bins
_CHARACTERS_AN_INCH = 11  # of tick labels, with room between panels


def corner(
    run: mcmc.Run | WeightedDraws | WeightedChains | ArrayLike,
    *,
    parameters: Sequence[str | int] | None = None,
    names: Sequence[str] | None = None,
    truth: ArrayLike | None = None,
    level: float | Sequence[float] = (0.68, 0.95),
) -> Figure:
    """Draw each parameter's histogram, and each pair's regions of highest density.

    The regions are smoothed, and more so when there are few draws or uneven weights.
    That widens them by about 5% at 500 draws.

    Parameters
    ----------
    run : Run, WeightedDraws, WeightedChains or array_like
        The draws. An array has shape (chain, draw, d).
    parameters : sequence of str or int, optional
        Which to draw, by name or position. The default is all, if there are at most 20.
        Name a derived quantity of weighted draws, and they all follow the d parameters,
        in ``names`` and ``truth`` too.
    names : sequence of str, optional
        A name for each of the d parameters. The default is the run's own.
    truth : array_like, shape (d,), optional
        A point to mark, with a value for each parameter, drawn or not.
    level : float or sequence of float, default (0.68, 0.95)
        The mass inside each region.

    Returns
    -------
    Figure
        A new figure.

    See Also
    --------
    posteriors
        Compare the marginals of several results.
    trace
        The draws in order.

    Notes
    -----
    :doc:`Chapter 4 </notebooks/04_convergence>` says when draws can be trusted.

    Examples
    --------
    >>> from refimpl import mcmc, plots
    >>> run = mcmc.metropolis(lambda x: -x @ x / 2, [0, 0], names=["a", "b"], rng=1)
    >>> figure = plots.corner(run, truth=[0, 0])
    >>> len(figure.axes)
    3
    """
    result = run if is_weighted(run) else read_draws(run)
    if isinstance(result, WeightedDraws) and parameters is not None:
        result = result._with_derived_among(as_list(parameters))
    points, w = pooled_draws(result)
    labels, chosen = chosen_labels(result, points.shape[1], parameters, names)
    masses = [as_number(m, "level", above=0, below=1) for m in np.ravel(level).tolist()]
    marks = None if truth is None else _as_truth(truth, points.shape[1])[chosen]
    pooled, d = [points[:, i] for i in chosen], len(labels)
    edges = [_central_edges(x, w) for x in pooled]
    scarcity = max(_PLENTY / weights_ess(w), 1)
    n_bars = max(round(_BINS / scarcity ** (1 / 3)), 8)
    side = max(3.2, min(1.6 * d + 0.8, 7.2), 1.1 * d)
    figure = plt.figure(figsize=(side, side), layout="constrained")
    grid, bottom_row = figure.add_gridspec(d, d), []
    for j, i in combinations_with_replacement(range(d), 2):
        ax = figure.add_subplot(grid[i, j])
        if i == j:
            bars = np.linspace(edges[i][0], edges[i][-1], n_bars + 1)
            counts, _ = np.histogram(pooled[i], bars, weights=w)
            ax.stairs(counts, bars, fill=True, color=COLORS["blue"], alpha=0.64)
            ax.set_yticks([])
            ax.spines["left"].set_visible(False)
        else:
            _regions(ax, pooled[j], pooled[i], w, [edges[j], edges[i]], masses)
            ax.yaxis.set_major_locator(MaxNLocator(4))
        if marks is not None:
            ax.axvline(marks[j], color=COLORS["red"], linewidth=1)
            if i != j:
                ax.axhline(marks[i], color=COLORS["red"], linewidth=1)
        span = [*edges[j][[0, -1]], *([] if marks is None else [marks[j]])]
        ax.set_xlim(min(span), max(span))
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.set_xlabel(labels[j] if i == d - 1 else "")
        ax.set_ylabel(labels[i] if j == 0 < i else "")
        ax.tick_params(labelbottom=i == d - 1, labelleft=j == 0, labelsize="small")
        if i == d - 1:
            bottom_row.append(ax)
    _turn_crowded_ticks(figure, bottom_row)
    figure.align_labels()
    return figure


def _regions(
    ax: Axes, x: Array, y: Array, w: Array, edges: list[Array], masses: list[float]
) -> None:
    counts = np.histogram2d(x, y, edges, weights=w)[0]
    counts = convolve(counts, _kernel(counts, weights_ess(w)))
    ranked = np.sort(counts, axis=None)[::-1]
    # Draws outside the frame count too, as mass that no region holds.
    inside = np.searchsorted(np.cumsum(ranked), masses)
    heights = np.unique(ranked[np.minimum(inside, ranked.size - 1)])
    middles = [(e[1:] + e[:-1]) / 2 for e in edges]
    for height in heights:
        bounds = [height, 2 * ranked[0]]
        ax.contourf(*middles, counts.T, bounds, colors=[COLORS["blue"]], alpha=0.4)


def _kernel(counts: Array, n_effective: float) -> Array:
    """A Gaussian that widens for few draws, as in Scott's rule.

    It leans as the draws do, so that a narrow ridge stays narrow.
    """
    bins = np.indices(counts.shape).reshape(2, -1)
    spread = np.cov(bins, aweights=counts.ravel(), bias=True)
    share = max(n_effective ** (-1 / 3) - _PLENTY ** (-1 / 3), 0)
    covariance = _BLUR**2 * np.eye(2) + share * spread
    reach = min(round(4 * np.sqrt(covariance.max())), _BINS // 2)
    offsets = np.indices((2 * reach + 1,) * 2) - reach
    squares = np.einsum("iab,ij,jab->ab", offsets, np.linalg.inv(covariance), offsets)
    kernel = np.exp(-squares / 2)
    return kernel / kernel.sum()


def _turn_crowded_ticks(figure: Figure, bottom_row: list[Axes]) -> None:
    longest = max(
        len(label.get_text()) for ax in bottom_row for label in ax.get_xticklabels()
    )
    inches_each = figure.get_figwidth() / len(bottom_row)
    if 4 * longest > _CHARACTERS_AN_INCH * inches_each:
        for ax in bottom_row:
            ax.tick_params(axis="x", labelrotation=90)


def _as_truth(truth: Any, d: int) -> Array:
    point = as_finite(truth, "truth").ravel()
    if len(point) != d:
        raise ValueError(
            f"truth has {len(point)} values; give one for each of the {d} parameters"
        )
    return point


def _central_edges(x: Array, w: Array) -> Array:
    """Bins that a few far draws of a heavy tail cannot stretch."""
    low, high = weighted_quantile(x, [0.001, 0.999], w)
    margin = (high - low) / 10
    return bin_edges(max(low - margin, x.min()), min(high + margin, x.max()), _BINS)
