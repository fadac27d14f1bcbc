"""Reasons to distrust the change-points of the chosen model."""

from __future__ import annotations

import numpy as np
import pandas as pd

from refimpl.changepoint._auto._counts import spells_of_zeros
from refimpl.changepoint._auto._noise import columns
from refimpl.changepoint._column_priors import TrendPrior
from refimpl.changepoint._segmentation import Segmentation

_HOLE = 4.5  # usual spacings of the index; a long weekend is four


def doubt_about(fit: Segmentation) -> str | None:
    """The text of a warning, if one is due."""
    if not len(fit.changepoints):
        return None
    return _change_at_a_hole(fit) or _excess_zeros(fit)


def _change_at_a_hole(fit: Segmentation) -> str | None:
    """Where rows are left out, a trend or a season seems to jump."""
    index = fit.data.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        index = pd.Index(index.astype("int64"))
    can_jump = fit.periods or fit.slopes.any()
    if not (can_jump and index.dtype.kind in "iuf" and index.is_monotonic_increasing):
        return None
    gaps = np.diff(index.to_numpy(float))
    is_hole = gaps[fit.changepoints - 1] > _HOLE * np.median(gaps)
    if not is_hole.any():
        return None
    return (
        f"the change at {fit.labels[is_hole][0]} follows a hole in the index of x, "
        "whose rows are taken as evenly spaced; put in the missing rows as NaN, "
        "with x.asfreq or x.reindex"
    )


def _excess_zeros(fit: Segmentation) -> str | None:
    """A normal model takes a long run of zeros for a change, even among many runs."""
    if not isinstance(fit.prior, TrendPrior):
        return None
    kept = fit.data.to_numpy()
    if fit.prior.outliers is not None:
        kept = np.where(fit.prior.outliers, np.nan, kept)
    for _, values in columns(kept.reshape(len(kept), -1)):
        zero = values.min(initial=np.inf)
        # A run that is a segment of its own accounts for two change-points.
        if spells_of_zeros(values, zero) > 3 + len(fit.changepoints) / 2:
            return (
                f"x keeps falling back to {zero:g}, which the normal noise of "
                f"{fit.model!r} does not describe, so a change-point may only mark a "
                "long run of that value; add x up over longer periods, in which it is "
                "rare, and compare"
            )
    return None
