"""Notice, in a fit's one-step errors, a wild value or a season that was left out."""

import numpy as np
import pandas as pd

from refimpl._types import Array

_FEWEST_ERRORS = 20
_WILD = 8  # robust standard deviations
_STRONG = 0.4  # an autocorrelation, and also its rise from the dip before it


def misfit(errors: Array, labels: pd.Index) -> str:
    """What is plainly wrong, or "". The standardised errors are NaN where unknown."""
    if np.count_nonzero(~np.isnan(errors)) < _FEWEST_ERRORS:
        return ""
    return _wild_values(np.abs(errors), labels) or _season(errors)


def _wild_values(sizes: Array, labels: pd.Index) -> str:
    spread = np.nanquantile(sizes, 0.8) / 1.28  # the sd, if they are normal
    is_wild = sizes > _WILD * spread
    share = np.sum(sizes[is_wild] ** 2) / np.nansum(sizes**2)
    if share < 0.5:
        return ""
    worst, count = labels[np.nanargmax(sizes)], is_wild.sum()
    which = "the forecast error" if count == 1 else f"{count} errors, the worst of them"
    return (
        f"{share:.0%} of the estimated variance comes from {which} at {worst}, so the "
        "intervals are too wide elsewhere. Set a wrong value to NaN, and give a real "
        "jump a regressor in X"
    )


def _season(errors: Array) -> str:
    centred = np.nan_to_num(errors - np.nanmean(errors))
    power = np.abs(np.fft.rfft(centred, 2 * len(errors))) ** 2
    products = np.fft.irfft(power)[: len(errors) // 2]
    if products[0] <= 0:
        return ""
    correlations = products / products[0]
    # Errors that merely persist decay smoothly; a season dips and comes back.
    comes_back = correlations - np.minimum.accumulate(correlations) > _STRONG
    recurring = np.where(comes_back, correlations, 0)
    lag = int(recurring.argmax())
    persistence = 1 + 2 * np.sum(correlations[1 : lag // 2] ** 2)  # Bartlett's formula
    error = np.sqrt(persistence / np.count_nonzero(~np.isnan(errors)))
    if recurring[lag] < max(_STRONG, 4 * error):
        return ""
    return (
        f"the forecast errors repeat every {lag} rows (correlation "
        f"{recurring[lag]:.2f}), so a season seems to be left out; add {lag} to "
        "seasonal, give that season more harmonics, or pass cycle=True if its length "
        "varies"
    )
