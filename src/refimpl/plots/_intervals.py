"""The cells of a simulated likelihood, and posteriors laid over one another."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from refimpl._engine import Run, WeightedDraws, weighted_quantile
from refimpl._input import as_finite
from refimpl._types import Array
from refimpl.fastslow import WeightedChains
from refimpl.plots._draws import pooled_draws
from refimpl.plots._style import COLORS, axes_or_new, literal
from refimpl.simile import Inference, Intervals


def occupied_cells(
    intervals: Intervals, ax: Axes | None = None, *, values: ArrayLike | None = None
) -> BarContainer | PolyCollection:
    """Draw a value for each cell that holds an observation.

    One-dimensional data get bars, and pairs get coloured boxes.

    Parameters
    ----------
    intervals : simile.Intervals
        The cells, in one or two dimensions.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    values : array_like, shape (K,), optional
        A number for each occupied cell. The default is its count of observations.

    Returns
    -------
    BarContainer or PolyCollection
        The bars or boxes, for use in a legend or a colour bar.

    See Also
    --------
    refimpl.simile.Intervals
        Divide data into cells.

    Notes
    -----
    :doc:`Chapter 11 </notebooks/11_simulated_likelihoods>` explains why only these
    cells matter.

    Examples
    --------
    >>> from refimpl import plots, simile
    >>> bars = plots.occupied_cells(simile.Intervals([0.0, 0.1, 0.2, 2.0], 4))
    >>> bars.datavalues.tolist()
    [3.0, 1.0]
    """
    values = as_finite(intervals.counts if values is None else values, "values")
    if values.shape != intervals.counts.shape:
        raise ValueError(
            f"values has shape {values.shape}; give one for each of the "
            f"{len(intervals.counts)} occupied cells"
        )
    if (d := len(intervals.width)) > 2:
        raise ValueError(f"intervals has {d} coordinates; only one or two can be drawn")
    ax = axes_or_new(ax)
    if d == 1:
        return ax.bar(intervals.lower.ravel(), values, intervals.width, align="edge")
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * intervals.width
    boxes = PolyCollection(list(intervals.lower[:, None] + square), array=values)
    ax.add_collection(boxes)
    ax.autoscale_view()
    return boxes


def observed_and_expected(result: Inference) -> Figure:
    """Compare the counts in the cells with those that the fitted model expects.

    Each coordinate gets a panel, with a bar for each of its intervals; cells of unequal
    width are drawn alike. With several coordinates, or with covariates, a last panel
    has a point for each cell. Counts are on a square-root scale, where chance moves
    each by about the same amount, and a band holds 95% of a right model's counts.

    Parameters
    ----------
    result : simile.Inference
        What `refimpl.simile.infer` returned.

    Returns
    -------
    Figure
        A new figure.

    See Also
    --------
    refimpl.simile.infer
        Also tests the fit, and warns of a poor one.

    Notes
    -----
    :doc:`Chapter 11 </notebooks/11_simulated_likelihoods>` introduces the cells.

    Examples
    --------
    >>> from scipy import stats
    >>> from refimpl import plots, simile
    >>> y = [0] * 30 + [1] * 36 + [2] * 22 + [3] * 12
    >>> simulate = lambda theta, size, rng: rng.poisson(theta[0], size)
    >>> result = simile.infer(y, simulate, {"rate": stats.expon()}, rng=1)
    >>> figure = plots.observed_and_expected(result)
    >>> figure.axes[0].containers[0].datavalues.tolist()
    [30, 36, 22, 12, 0]
    """
    if not isinstance(result, Inference):
        raise ValueError(
            f"result is a {type(result).__name__}; pass what simile.infer returned"
        )
    cells = result.cells
    if cells["expected"].isna().any():
        raise ValueError("result has no expected counts, for its run ended before them")
    names = [name.removesuffix(" from") for name in cells.filter(regex=" from$")]
    panels = len(names) + (len(names) > 1 or "group" in cells)
    figure, grid = plt.subplots(
        panels, figsize=(7.2, 1 + 2.2 * panels), squeeze=False, layout="constrained"
    )
    for ax, name in zip(grid.flat, names, strict=False):
        margin = cells.groupby(f"{name} from")[["observed", "expected"]].sum()
        _draw_margin(ax, margin, int(cells["observed"].sum()))
        ax.set(xlabel=literal(name), ylabel="count")
    if panels > len(names):
        _draw_every_cell(grid.flat[-1], cells)
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3
    )
    return figure


_ROOT_SCALE = (lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x))


def _likely_counts(expected: Array, n: int) -> tuple[Array, Array]:
    from scipy.stats import binom  # slow to load

    return binom.interval(0.95, n, np.clip(expected / n, 0, 1))


def _draw_margin(ax: Axes, margin: pd.DataFrame, n: int) -> None:
    ends, expected = np.arange(len(margin) + 1), margin["expected"].to_numpy()
    low, high = _likely_counts(expected, n)
    ax.bar(
        ends[:-1] + 0.5, margin["observed"], 0.7, color=COLORS["sky"], label="observed"
    )
    red = COLORS["red"]
    ax.stairs(expected, ends, baseline=None, color=red, linewidth=1.6, label="expected")
    ax.stairs(
        high, ends, baseline=low, fill=True, color=red, alpha=0.2, label="95% band"
    )
    ticks = ends[1 : -1 : max(len(margin) // 8, 1)]
    edges = margin.index[ticks]
    digits = next(
        (k for k in range(3, 17) if len({f"{e:.{k}g}" for e in edges}) == len(edges)), 3
    )
    labels = [f"{edge:.{digits}g}" for edge in edges]
    # About 70 characters fit along the axis.
    every = 1 + len(labels) * (1 + max(map(len, labels), default=0)) // 70
    ax.set_xticks(ticks[::every], labels[::every])
    ax.set_yscale("function", functions=_ROOT_SCALE)
    ax.set_ylim(bottom=0)


def _draw_every_cell(ax: Axes, cells: pd.DataFrame) -> None:
    line = np.linspace(0, np.sqrt(cells["expected"].max()), 200) ** 2
    low, high = _likely_counts(line, int(cells["observed"].sum()))
    ax.fill_between(line, low, high, color=COLORS["red"], alpha=0.2, linewidth=0)
    ax.plot(line, line, color=COLORS["red"])
    ax.plot(cells["expected"], cells["observed"], ".", color=COLORS["blue"], alpha=0.6)
    ax.set_xscale("function", functions=_ROOT_SCALE)
    ax.set_yscale("function", functions=_ROOT_SCALE)
    ax.set(xlabel="expected in a cell", ylabel="observed")


def posteriors(results: Mapping[str, Run | WeightedDraws | WeightedChains]) -> Figure:
    """Overlay the smoothed marginals of several results, a panel for each parameter.

    Parameters
    ----------
    results : dict of Run, WeightedDraws or WeightedChains
        Each result under its label. All have the same parameter names.

    Returns
    -------
    Figure
        A new figure.

    See Also
    --------
    corner
        One result, with its pairs of parameters.

    Notes
    -----
    :doc:`Chapter 11 </notebooks/11_simulated_likelihoods>` compares simulated and exact
    posteriors.

    Examples
    --------
    >>> from refimpl import mcmc, plots
    >>> wide = mcmc.metropolis(lambda x: -x @ x / 8, {"mu": 0.0}, rng=1)
    >>> narrow = mcmc.metropolis(lambda x: -x @ x / 2, {"mu": 0.0}, rng=2)
    >>> figure = plots.posteriors({"wide": wide, "narrow": narrow})
    >>> len(figure.axes[0].lines)
    2
    """
    if not isinstance(results, Mapping):
        raise ValueError(
            f"results is a {type(results).__name__}; pass a dict such as {{'a': run}}"
        )
    if len(all_names := {result.names for result in results.values()}) != 1:
        raise ValueError(
            f"results must share one set of parameters, but have {sorted(all_names)}"
        )
    (names,) = all_names
    columns = min(len(names), 4)
    rows = -(-len(names) // columns)
    size = (7.2, 0.7 + 1.9 * rows)
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False)
    pooled = [pooled_draws(result) for result in results.values()]
    for i, (ax, name) in enumerate(zip(grid.flat, names, strict=False)):
        samples = [(points[:, i], w) for points, w in pooled]
        limits = [weighted_quantile(x, [0.002, 0.998], w) for x, w in samples]
        low, high = np.min(limits), np.max(limits)
        margin = (high - low) / 8
        for (x, w), style in zip(samples, itertools.cycle(["-", "--", ":", "-."])):
            mass, edges = np.histogram(x, 200, (low - margin, high + margin), weights=w)
            density = gaussian_filter1d(mass / np.diff(edges), 5.5)
            ax.plot((edges[1:] + edges[:-1]) / 2, density, style)
        ax.set(xlabel=literal(name), yticks=[], ylim=(0, None))
        ax.locator_params("x", nbins=max(4, 8 // columns))
    for ax in grid.flat[len(names) :]:
        ax.remove()
    for ax in grid[:, 0]:
        ax.set_ylabel("density")
    labels = [literal(label) for label in results]
    figure.legend(grid[0, 0].lines, labels, loc="outside upper center", ncols=4)
    return figure
