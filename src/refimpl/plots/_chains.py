"""Figures of Markov chains. Each takes a Run, or draws of shape (chain, draw, d)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from refimpl import mcmc
from refimpl._engine import (
    Draws,
    read_draws,
)
from refimpl._input import as_count
from refimpl._types import Array
from refimpl.plots._draws import Choice, bin_edges, chosen_labels
from refimpl.plots._style import COLORS


def trace(
    run: mcmc.Run | ArrayLike,
    *,
    parameters: Sequence[str | int] | None = None,
    names: Sequence[str] | None = None,
) -> Figure:
    """Draw each parameter against time, with each chain's histogram beside it.

    Ticks along the bottom mark the draws at which a Hamiltonian trajectory diverged.

    Parameters
    ----------
    run : Run or array_like, shape (chain, draw, d)
        The chains, in any form that `refimpl.mcmc.rhat` takes.
    parameters : sequence of str or int, optional
        Which to draw, by name or position. The default is all, if there are at most 20.
    names : sequence of str, optional
        A name for each of the d parameters. The default is the run's own.

    Returns
    -------
    Figure
        A new figure.

    See Also
    --------
    ranks
        Whether the chains agree, however long they are.
    autocorrelation
        How fast the chains forget.
    refimpl.mcmc.rhat
        Whether they agree, as a number.

    Notes
    -----
    :doc:`Chapter 4 </notebooks/04_convergence>` shows how to read a trace.

    Examples
    --------
    >>> from refimpl import mcmc, plots
    >>> run = mcmc.metropolis(lambda x: -x @ x / 2, [0, 0], names=["a", "b"], rng=1)
    >>> plots.trace(run, parameters=["b"]).axes[0].get_ylabel()
    'b'
    """
    draws, labels = _chosen(run, parameters, names)
    figure, axes = _panels(len(labels), 2, 0.7 + 1.3 * len(labels), [5, 1])
    statistics = getattr(run, "statistics", None)
    diverging = statistics.get("diverging") if isinstance(statistics, Mapping) else None
    divergences = np.flatnonzero(False if diverging is None else diverging.any(axis=0))
    for (left, right), x, label in zip(axes, draws, labels, strict=True):
        if len(divergences):
            along = left.get_xaxis_transform()
            left.vlines(divergences, 0, 0.08, COLORS["red"], transform=along, zorder=3)
        right.sharey(left)
        edges = bin_edges(x.min(), x.max(), 40)
        for chain in x:
            (line,) = left.plot(chain, linewidth=0.6, alpha=0.8)
            counts, _ = np.histogram(chain, edges)
            right.stairs(
                counts, edges, orientation="horizontal", color=line.get_color()
            )
        left.set(ylabel=label, xlim=(0, x.shape[1] - 1))
        right.set_axis_off()
    axes[-1, 0].set_xlabel("draw")
    _chain_legend(figure, axes[0, 0])
    return figure


def ranks(
    run: mcmc.Run | ArrayLike,
    *,
    bins: int = 20,
    parameters: Sequence[str | int] | None = None,
    names: Sequence[str] | None = None,
) -> Figure:
    """Draw a rank plot: the histogram of each chain's ranks among all the draws.

    Chains that agree are flat, at the dashed line. A slope shows a chain that sits
    higher or lower than the rest, and a hump or a bowl one that is narrower or wider.
    Unlike a trace, it stays legible for long runs and heavy tails.

    Parameters
    ----------
    run : Run or array_like, shape (chain, draw, d)
        Two chains or more, in any form that `refimpl.mcmc.rhat` takes.
    bins : int, default 20
        The number of bars for each chain.
    parameters : sequence of str or int, optional
        Which to draw, by name or position. The default is all, if there are at most 20.
    names : sequence of str, optional
        A name for each of the d parameters. The default is the run's own.

    Returns
    -------
    Figure
        A new figure, with a panel for each parameter.

    See Also
    --------
    trace
        Shows a drift that all the chains share, which ranks do not.
    refimpl.mcmc.rhat
        Compares the same ranks, as a number.

    Notes
    -----
    Equal values are ranked in a random order, the same each time, so a discrete
    parameter is flat too. :doc:`Chapter 4 </notebooks/04_convergence>` shows how to
    read the plot.

    Examples
    --------
    >>> from refimpl import mcmc, plots
    >>> run = mcmc.metropolis(lambda x: -x @ x / 2, [0, 0], names=["a", "b"], rng=1)
    >>> [ax.get_title() for ax in plots.ranks(run).axes]
    ['a', 'b']
    """
    draws, labels = _chosen(run, parameters, names)
    chains, n = draws[0].shape
    if chains < 2:
        raise ValueError("run has one chain, and a rank plot compares two or more")
    if (bins := as_count(bins, "bins", minimum=2)) > chains * n:
        raise ValueError(f"bins is {bins}; use fewer than the {chains * n} draws")
    figure, panels = _panel_for_each(labels, min(0.8 + 0.4 * chains, 6))
    edges = np.linspace(0, chains * n, bins + 1)
    for ax, x in zip(panels, draws, strict=True):
        counts = _rank_counts(x, edges)
        unit = 0.9 / max(counts.max(), 1.5 * n / bins)
        for i, row in enumerate(counts):
            ax.stairs(i + unit * row, edges, baseline=i, fill=True, alpha=0.8)
        flat = np.arange(chains) + unit * n / bins
        ax.hlines(flat, 0, chains * n, "black", "dashed", linewidth=0.8)
        ax.set(xlabel="rank", xlim=(0, chains * n), ylim=(0, chains))
        named = np.arange(0, chains, -(-chains // 16))
        ax.set_yticks(named + 0.4, [f"chain {i}" for i in named])
        ax.tick_params(left=False, labelleft=ax.get_subplotspec().is_first_col())
        ax.xaxis.set_major_locator(MaxNLocator(3))
    return figure


def _rank_counts(x: Array, edges: Array) -> Array:
    tie_breaks = np.random.default_rng(0).random(x.size)
    rank = np.lexsort([tie_breaks, x.ravel()]).argsort().reshape(x.shape)
    return np.array([np.histogram(chain, edges)[0] for chain in rank])


def autocorrelation(
    run: mcmc.Run | ArrayLike,
    *,
    max_lag: int | None = None,
    parameters: Sequence[str | int] | None = None,
    names: Sequence[str] | None = None,
) -> Figure:
    """Draw each chain's autocorrelation, with a panel for each parameter.

    Parameters
    ----------
    run : Run or array_like, shape (chain, draw, d)
        The chains, in any form that `refimpl.mcmc.rhat` takes.
    max_lag : int, optional
        The last lag. The default is three autocorrelation times of the slowest
        parameter.
    parameters : sequence of str or int, optional
        Which to draw, by name or position. The default is all, if there are at most 20.
    names : sequence of str, optional
        A name for each of the d parameters. The default is the run's own.

    Returns
    -------
    Figure
        A new figure.

    See Also
    --------
    refimpl.mcmc.autocorrelation
        The numbers.
    refimpl.mcmc.ess
        What they cost in precision.

    Notes
    -----
    :doc:`Chapter 4 </notebooks/04_convergence>` derives the autocorrelation time.

    Examples
    --------
    >>> from refimpl import mcmc, plots
    >>> run = mcmc.metropolis(lambda x: -x @ x / 2, [0, 0], names=["a", "b"], rng=1)
    >>> [ax.get_xlabel() for ax in plots.autocorrelation(run, max_lag=30).axes]
    ['lag', 'lag']
    """
    draws, labels = _chosen(run, parameters, names)
    if max_lag is None:
        tau = draws[0].size / max(
            np.min(mcmc.ess(Draws(np.dstack(draws)), kind="mean")), 1
        )
        max_lag = min(max(10, round(3 * tau)), draws[0].shape[1] // 2)
    curves = [[mcmc.autocorrelation(c, max_lag=max_lag) for c in x] for x in draws]
    figure, panels = _panel_for_each(labels, 1.8)
    for ax, rho in zip(panels, curves, strict=True):
        ax.plot(np.transpose(rho), linewidth=1.1)
        ax.axhline(0, color=COLORS["grey"], linewidth=0.6)
        ax.set(xlabel="lag", ylim=(min(np.min(rho), 0) - 0.05, 1.05))
        if ax.get_subplotspec().is_first_col():
            ax.set_ylabel("autocorrelation")
    _chain_legend(figure, panels[0], chains=len(draws[0]))
    return figure


def _chosen(run: Any, parameters: Choice, names: Any) -> tuple[list[Array], list[str]]:
    run = read_draws(run)
    draws = np.atleast_3d(run.draws)
    labels, chosen = chosen_labels(run, draws.shape[2], parameters, names)
    return [draws[:, :, i] for i in chosen], labels


def _panels(
    rows: int, columns: int, height: float, widths: Any = None
) -> tuple[Figure, Any]:
    return plt.subplots(
        rows,
        columns,
        figsize=(7.2, height),
        squeeze=False,
        width_ratios=widths,
        layout="constrained",
    )


def _panel_for_each(labels: list[str], height: float) -> tuple[Figure, list[Any]]:
    """Titled panels of that height, three to a row."""
    columns = min(3, len(labels))
    rows = -(-len(labels) // columns)
    figure, axes = _panels(rows, columns, 0.8 + height * rows)
    for ax, label in zip(axes.flat, labels, strict=False):
        ax.set_title(label)
    for ax in axes.flat[len(labels) :]:
        ax.remove()
    return figure, list(axes.flat[: len(labels)])


def _chain_legend(figure: Figure, ax: Axes, chains: int | None = None) -> None:
    lines = ax.lines[:chains]
    if 1 < len(lines) <= 6:
        labels = [f"chain {i}" for i in range(len(lines))]
        legend = figure.legend(lines, labels, loc="outside upper right", ncols=6)
        for handle in legend.get_lines():
            handle.set_linewidth(2)
