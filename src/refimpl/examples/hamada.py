"""Exact posteriors for the models of Hamada et al. (2020), to judge SimILE against.

``model`` is one of the modules ``normal_mean``, ``lognormal``, ``indirect``,
``flowgraph`` and ``network``.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any, cast

import numpy as np
import pandas as pd

from refimpl import simile
from refimpl._progress import progress_bar
from refimpl._types import Array
from refimpl.mcmc import Run

__all__ = ["brief", "discretised", "exact_posteriors", "largest_z", "table"]


def discretised(
    model: ModuleType, intervals: simile.Intervals
) -> Callable[[Array], float]:
    """The exact log-likelihood of the discretised data, as a function of theta.

    Parameters
    ----------
    model : module
        One of the five models.
    intervals : simile.Intervals
        The cells that the data fall in.

    Returns
    -------
    callable
        Takes theta, and returns a float.
    """
    return lambda theta: intervals.log_likelihood(
        model.probability(theta, intervals.lower, intervals.upper)
    )


def exact_posteriors(
    model: ModuleType, y: Array, intervals: simile.Intervals, **options: object
) -> dict[str, simile.WeightedDraws]:
    """The discretised and the continuous posterior, from the exact likelihoods.

    They are two weightings of one importance sample, so the difference between them has
    far less Monte Carlo error than either.

    Parameters
    ----------
    model : module
        One of the five models.
    y : ndarray, shape (n,) or (n, 2)
        The continuous data.
    intervals : simile.Intervals
        The cells that the data fall in.
    **options
        Passed to ``simile.importance_sample``, such as rng, draws and explicit.

    Returns
    -------
    dict of simile.WeightedDraws
        With the keys "discretised" and "continuous".
    """
    exact = discretised(model, intervals)
    known: dict[bytes, float] = {}  # the second weighting needs these again

    def remembered(theta: Array, _: object = None) -> float:
        if (key := theta.tobytes()) not in known:
            known[key] = exact(theta)
        return known[key]

    coarse = simile.importance_sample(
        remembered,
        model.log_prior,
        model.TRUTH,
        bounds=model.BOUNDS,
        **cast(dict[str, Any], options),
    )
    log_weights = coarse.log_weights.copy()
    rows, show = np.flatnonzero(coarse.weights), bool(options.get("progress", True))
    with progress_bar(len(rows), "continuous", show) as bar:
        for i in rows:
            theta = coarse.draws[i]
            log_weights[i] += model.log_likelihood(theta, y) - remembered(theta)
            bar.update()
    return {
        "discretised": coarse,
        "continuous": replace(coarse, log_weights=log_weights),
    }


def table(results: dict[str, Run | simile.WeightedDraws]) -> pd.DataFrame:
    """The paper's five summaries and the mean's error, by parameter and method.

    Parameters
    ----------
    results : dict of Run or WeightedDraws
        Each result, under the name of its method.

    Returns
    -------
    DataFrame
        The mean, sd, three quantiles and mcse, indexed by (parameter, method).
    """
    parts = {}
    for method, result in results.items():
        part = result.summary()[["mean", "sd", "2.5%", "97.5%", "mcse"]]
        if isinstance(result, Run):
            median = np.median(result.draws, axis=(0, 1))
        else:
            median = np.quantile(
                result.draws, 0.5, 0, weights=result.weights, method="inverted_cdf"
            )
        part.insert(3, "50%", median)
        parts[method] = part
    by_parameter = pd.concat(parts, names=["method"]).swaplevel()
    return by_parameter.loc[list(result.names)]


def largest_z(a: Run | simile.WeightedDraws, b: Run | simile.WeightedDraws) -> float:
    """The largest gap between two results' means, in Monte Carlo errors of the gap.

    Parameters
    ----------
    a, b : Run or WeightedDraws
        Independent results with the same parameters.

    Returns
    -------
    float
        The largest gap over the parameters.
    """
    first, second = a.summary(), b.summary()
    error = np.hypot(first["mcse"], second["mcse"])
    return float((abs(first["mean"] - second["mean"]) / error).max())


def brief(row: pd.Series, places: int = 3) -> str:
    """One row of a summary as Markdown: the mean, and the sd in brackets.

    Parameters
    ----------
    row : Series
        A row of a result's ``summary()``.
    places : int, default 3
        The number of decimal places.

    Returns
    -------
    str
        The text for a table.
    """
    return f"${row['mean']:.{places}f}$ ({row['sd']:.{places}f})"
