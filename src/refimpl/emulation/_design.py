"""Space-filling designs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from refimpl._input import Seed, as_count, as_generator, warn_caller
from refimpl._labels import named_bounds
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl._region import as_box
from refimpl._types import Array
from refimpl.emulation.textbook import _swap_for_room, maximin_latin_hypercube

_MANY_DISTANCES = 3e12


@overload
def latin_hypercube(
    bounds: Mapping[str, ArrayLike],
    size: int,
    *,
    sweeps: int = ...,
    rng: Seed = ...,
    progress: bool = ...,
) -> pd.DataFrame: ...


@overload
def latin_hypercube(
    bounds: ArrayLike,
    size: int,
    *,
    sweeps: int = ...,
    rng: Seed = ...,
    progress: bool = ...,
) -> Array: ...


def latin_hypercube(
    bounds: ArrayLike | Mapping[str, ArrayLike],
    size: int,
    *,
    sweeps: int = 30,
    rng: Seed = None,
    progress: bool = True,
) -> Array | pd.DataFrame:
    """Spread points through a box, as a maximin Latin hypercube.

    Each of the size equal slices of every axis holds one point. Each sweep moves the
    most crowded points further apart; the result is a good design, not the best.

    Parameters
    ----------
    bounds : array_like, shape (d, 2), or dict
        The (low, high) of each input. A dict also names the inputs.
    size : int
        The number of points, at least 2.
    sweeps : int, default 30
        The number of sweeps, each of which takes time proportional to size squared.
        With none, the result is a plain Latin hypercube.
    rng : int or Generator, optional
        The seed or source of the random numbers.
    progress : bool, default True
        Show a progress bar if the work lasts over two seconds.

    Returns
    -------
    ndarray or DataFrame, shape (size, d)
        One point in each row; a DataFrame if bounds is a dict.

    Raises
    ------
    ValueError
        If the bounds are not a box, or the design would not fit in memory.

    Warns
    -----
    UserWarning
        If the sweeps would take hours, as 30 do beyond about 90,000 points.

    See Also
    --------
    evaluate
        Run a function at each point.
    textbook.maximin_latin_hypercube
        The algorithm.

    Notes
    -----
    :doc:`Chapter 15 </notebooks/15_emulator>` derives the method.

    Examples
    --------
    >>> design = latin_hypercube([(0, 5), (-1, 1)], 5, rng=1)
    >>> sorted(design[:, 0].astype(int).tolist())
    [0, 1, 2, 3, 4]
    """
    bounds, names = named_bounds(bounds, ())
    low, high = as_box(bounds).T
    size, sweeps = as_count(size, "size", 2), as_count(sweeps, "sweeps", 0)
    numbers_per_point = 4 * len(low) + (96 if sweeps else 0)
    require_memory(
        8 * size * numbers_per_point, f"a design of {size:,} points", "ask for fewer"
    )
    generator, moves = as_generator(rng), size // 5 + 1
    if (distances := 64 * size * moves * sweeps) > _MANY_DISTANCES:
        warn_caller(
            f"spreading out {size:,} points takes {distances:.0e} distances, which is "
            "hours of work or more; pass sweeps=0 for a plain Latin hypercube"
        )
    unit = maximin_latin_hypercube(size, len(low), 0, generator)
    with progress_bar(sweeps * moves, "design", progress) as bar:
        for _ in range(sweeps):
            room = KDTree(unit).query(unit, k=2)[0][:, 1]
            for i in np.argsort(room, kind="stable")[:moves]:
                _swap_for_room(unit, i, generator)
                bar.update()
    design = low + (high - low) * unit
    return pd.DataFrame(design, columns=names) if names else design
