"""Summaries of draws that carry weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from refimpl._input import as_number
from refimpl._types import Array


def is_weighted(result: Any) -> bool:
    """Such a result's _pooled() gives the draws that have weight, and their weights."""
    return hasattr(type(result), "_pooled")


def interval_limits(level: float) -> dict[str, float]:
    """The two quantiles of a central interval, by their column names."""
    tail = (1 - as_number(level, "level", above=0, below=1)) / 2
    return {f"{100 * q:.10g}%": q for q in (tail, 1 - tail)}


def normal_limit(level: float) -> float:
    """The half-width of a central normal interval, in standard deviations."""
    return ndtri((1 + as_number(level, "level", above=0, below=1)) / 2)


def weights_ess(w: Array) -> float:
    """The effective sample size of weights on any scale."""
    return float(w.sum() ** 2 / (w @ w))


def weighted_quantile(x: Array, q: float | Sequence[float], w: Array) -> Array:
    return np.quantile(x, q, axis=0, weights=w, method="inverted_cdf")


def weighted_summary(
    x: Array, w: Array, names: Sequence[str], level: float
) -> pd.DataFrame:
    """Mean, sd and central interval of x, (draw, parameter), under positive w."""
    mean = np.average(x, axis=0, weights=w)
    table = {"mean": mean, "sd": np.average((x - mean) ** 2, axis=0, weights=w) ** 0.5}
    for label, q in interval_limits(level).items():
        table[label] = weighted_quantile(x, q, w)
    return pd.DataFrame(table, pd.Index(names, name="parameter"))
