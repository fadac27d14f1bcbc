"""Read the draws that a figure shows, with their labels and bins."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refimpl._engine import as_draws, as_names, is_weighted, positions
from refimpl._types import Array
from refimpl.plots._style import literal

Choice = Sequence[str | int] | None
_MOST_PARAMETERS = 20


def pooled_draws(result: Any) -> tuple[Array, Array]:
    """All the draws, of shape (draw, parameter), and weights that sum to one."""
    if is_weighted(result):
        points, w = result._pooled()
    else:
        points = np.concatenate(list(np.atleast_3d(as_draws(result))))
        w = np.ones(len(points))
    return points, w / w.sum()


def chosen_labels(
    run: Any, d: int, parameters: Choice, names: Any
) -> tuple[list[str], list[int]]:
    known = as_names(getattr(run, "names", None) if names is None else names, d)
    chosen = positions(parameters, known, "parameters")
    if parameters is None and len(chosen) > _MOST_PARAMETERS:
        raise ValueError(
            f"the run has {len(chosen)} parameters, too many to read in one figure; "
            "choose some with parameters="
        )
    return [literal(known[i]) for i in chosen], chosen


def bin_edges(low: float, high: float, bins: int) -> Array:
    # A stuck chain has no width of its own.
    margin = 0.0 if high - low > 100 * np.spacing(abs(low)) else abs(low) / 100 or 1.0
    return np.linspace(low - margin, high + margin, bins + 1)
