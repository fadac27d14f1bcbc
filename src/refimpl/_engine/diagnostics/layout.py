"""Bring draws to the shape (chain, draw, parameter), and question a doubtful array."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from refimpl._engine.diagnostics.labelled import from_labels, from_mapping
from refimpl._engine.weighted.summaries import is_weighted
from refimpl._input import as_finite, warn_caller
from refimpl._types import Array

FEWEST_DRAWS = 4
_SWAP = "np.swapaxes(draws, 0, 1) if it is (draw, chain, parameter), as emcee's is"


@dataclass(frozen=True)
class Draws:
    """Draws whose layout is settled. Like a Run, they are not questioned again."""

    draws: Array  # (chain, draw) or (chain, draw, parameter)
    names: Sequence[str] | None = None


def is_settled(draws: Any) -> bool:
    # Looked up on the class, since xarray and pandas offer variables as attributes.
    return isinstance(draws, Draws) or hasattr(type(draws), "draws")


def read_draws(draws: Any) -> Draws:
    """Check draws in any form, with no needless copy."""
    if is_weighted(draws):
        raise ValueError(
            f"draws is a {type(draws).__name__}, whose weights would be ignored; "
            "use its own methods, such as summary()"
        )
    is_known = True
    if is_settled(draws):
        array, names = draws.draws, getattr(draws, "names", None)
    elif found := from_labels(draws):
        array, names = found
    elif isinstance(draws, Mapping):
        (array, names), is_known = from_mapping(draws), False
    elif hasattr(draws, "shape"):
        array, names, is_known = draws, None, False
    else:
        array, names = getattr(draws, "draws", draws), getattr(draws, "names", None)
        is_known = False
    is_ready = type(array) is np.ndarray and array.dtype == np.float64
    if not (is_ready and np.isfinite(array).all()):
        array = as_finite(array, "draws")
    shape, array = array.shape, np.atleast_2d(array)
    # A tall table is far more likely to be (draw, parameter) than many short chains.
    is_tall = not is_known and array.ndim == 2 and len(array) > 2 * array.shape[1]
    if is_tall and isinstance(draws, pd.DataFrame):
        raise ValueError(
            f"draws has shape {shape} and no column named 'chain'; add one, or pass "
            "[draws] if it is one chain, or draws.T if each column is a chain"
        )
    if array.ndim > 3 or array.size == 0 or array.shape[1] < FEWEST_DRAWS or is_tall:
        raise ValueError(
            f"draws has shape {shape}; pass (chain, draw, parameter) with at least "
            f"{FEWEST_DRAWS} draws, or draws[None] for one chain of many parameters, "
            f"or {_SWAP}"
        )
    if not is_known:
        _question(np.atleast_3d(array))
    return Draws(array, names)


def as_draws(draws: Any) -> Array:
    """Return shape (chain, draw) or (chain, draw, parameter)."""
    return read_draws(draws).draws


def _question(x: Array) -> None:
    chains, n, d = x.shape
    if chains > 2 * n or _runs_along_chains(x[:, :, 0]):
        remedy = _SWAP
    elif (d > 10 * n and n < 50) or _has_parameters_for_draws(x):
        remedy = "np.swapaxes(draws, 1, 2) if it is (chain, parameter, draw)"
    else:
        return
    warn_caller(
        f"draws is read as {chains:,} chains of {n:,} draws of {d:,} parameter(s), "
        f"which looks wrong. Pass {remedy}. If the reading is right, say so with "
        "xarray.DataArray(draws, dims=['chain', 'draw', 'parameter'])."
    )


def _runs_along_chains(x: Array) -> bool:
    """Whether neighbouring chains are much more alike than neighbouring draws."""
    if len(x) < 20:
        return False
    across, along = (np.abs(np.diff(x, axis=axis)).mean() for axis in (0, 1))
    return bool(0 < across < along / 2)


def _has_parameters_for_draws(x: Array) -> bool:
    """Whether the chains agree on how the draws differ, but not on how parameters do.

    Independent chains share the pattern of their parameters' means and spreads, and
    none among their draws. Smoothness would not tell: a curve's values have it too.
    """
    x = x[:8, -400:, -400:]
    chains, n, d = x.shape
    if chains < 2 or d < 50:
        return False
    # Six standard errors of the agreement that chance gives.
    needed = max(0.3, 6 / math.sqrt(math.comb(chains, 2) * (n - 1)))
    with np.errstate(all="ignore"):
        of_draws, of_parameters = (
            max(_agreement(x.mean(axis=over)), _agreement(x.std(axis=over)))
            for over in (2, 1)
        )
    return of_draws > max(needed, 2 * of_parameters)


def _agreement(profiles: Array) -> float:
    """From 0 for unrelated rows to 1 for rows that always rise and fall together."""
    signs, m = np.sign(np.diff(profiles)), len(profiles)
    products = signs.sum(axis=0) ** 2 - (signs**2).sum(axis=0)
    return float(products.mean()) / (m * (m - 1))
