"""Standardised one-step errors, and tests of whether they are white noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from refimpl._input import as_count
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl._types import Array
from refimpl.dlm import _passes
from refimpl.dlm._meeting import meet
from refimpl.dlm._model import DLM
from refimpl.dlm._vagueness import warn_unless_vague

_COLUMNS = ["count", "mean", "sd", "Ljung-Box", "p independent", "Jarque-Bera"]
_COLUMNS += ["p normal", "variance ratio", "p constant"]


@dataclass(frozen=True, repr=False, eq=False)
class Residuals:
    """Standardised one-step errors: under the model, independent standard normals.

    Attributes
    ----------
    standardized : DataFrame, shape (n, r)
        The errors over their standard deviations, and NaN where y is missing, was
        known in advance, or had a diffuse forecast. With several series each is also
        conditioned on those to its left at the same time.
    vague : DataFrame of bool, shape (n, r)
        The forecasts that the prior C0 dominates. The methods leave them out: if C0 is
        vague, their residuals are near zero whatever the data.

    See Also
    --------
    residuals : Makes one.

    Notes
    -----
    Residuals are examined in :doc:`Chapter 19 </notebooks/19_trends_and_seasons>`.

    Examples
    --------
    >>> from refimpl import datasets, dlm
    >>> errors = dlm.residuals(dlm.polynomial(V=15099, W=1469), datasets.nile())
    >>> errors.autocorrelation(2).squeeze().round(2).tolist()
    [0.12, -0.01]
    """

    standardized: pd.DataFrame
    vague: pd.DataFrame

    def autocorrelation(self, lags: int = 10) -> pd.DataFrame:
        """Compute the sample autocorrelations, to which a gap contributes nothing.

        Parameters
        ----------
        lags : int, default 10
            The greatest lag.

        Returns
        -------
        DataFrame, shape (lags, r)
            A row for each lag from 1, with NaN where no pair is that far apart.
        """
        lags = as_count(lags, "lags")
        n, r = self.vague.shape
        require_memory(16 * lags * r, f"{lags:,} lags", f"ask for fewer than {n:,}")
        values = np.full((lags, r), np.nan)
        for column, z in zip(values.T, self._usable().T, strict=True):
            column[:n] = _autocorrelation(z, lags)[0]
        index = pd.RangeIndex(1, lags + 1, name="lag")
        return pd.DataFrame(values, index, self.vague.columns)

    def diagnostics(self, lags: int = 10) -> pd.DataFrame:
        """Test for independence, normality and a constant variance.

        Ljung-Box tests the autocorrelations, Jarque-Bera the skewness and kurtosis, and
        the variance ratio sets the last third against the first. None allows for fitted
        parameters.

        Parameters
        ----------
        lags : int, default 10
            The greatest lag in the Ljung-Box test.

        Returns
        -------
        DataFrame
            A row for each series, with its count, mean and sd, and each statistic with
            its p-value. With fewer than three values they are NaN.
        """
        lags = as_count(lags, "lags")
        rows = [_diagnose(z, lags) for z in self._usable().T]
        return pd.DataFrame(rows, self.vague.columns, _COLUMNS)

    def _usable(self) -> Array:
        return np.where(self.vague, np.nan, self.standardized)

    def __repr__(self) -> str:
        flagged = self.vague.to_numpy().sum()
        table = self.diagnostics().round(3).to_string()
        return f"Residuals, leaving out {flagged} of a vague start\n{table}"


def residuals(model: DLM, y: ArrayLike, *, progress: bool = True) -> Residuals:
    """Divide each one-step forecast error by its standard deviation.

    A forecast is flagged as vague if multiplying C0 by four would more than double its
    variance, or if a diffuse start makes that variance infinite.

    Parameters
    ----------
    model : DLM
        The model, with r series and p states.
    y : array_like, shape (n,) or (n, r)
        The observations, with NaN where missing. A Series or DataFrame lends its labels
        to the result.
    progress : bool, default True
        Show a bar once the work has lasted two seconds.

    Returns
    -------
    Residuals
        The standardised errors, with tests of whether they are white noise.

    Raises
    ------
    ValueError
        If y does not fit the model or is impossible under it, or if the result would
        not fit in memory.

    Warns
    -----
    UserWarning
        If the index shows skipped, repeated or reversed times, or the default C0 is not
        vague for these data.

    See Also
    --------
    filter_states : The one-step forecasts themselves.

    Notes
    -----
    Residuals are examined in :doc:`Chapter 19 </notebooks/19_trends_and_seasons>`.

    Examples
    --------
    >>> model = DLM(F=1, G=1, V=2, W=1, m0=0, C0=1e7)
    >>> residuals(model, [2, 3, 4]).vague["y"].tolist()
    [True, False, False]
    """
    model, values, labels = meet(model, y)
    warn_unless_vague(model, values)
    errors, spreads, _ = _passes.filtered(model, values, progress)[1]
    is_defined = (spreads > 0) & (spreads < np.inf)
    return Residuals(
        pd.DataFrame(np.where(is_defined, errors, np.nan), *labels),
        pd.DataFrame(is_vague(model, values, spreads, progress), *labels),
    )


def is_vague(model: DLM, y: Array, spreads: Array, progress: bool) -> np.ndarray:
    """Which forecasts, whose standard deviations are `spreads`, the prior dominates."""
    if not model._root0.any():
        return np.isinf(spreads)
    wider = _passes.filtered(model.replace(C0=4 * model.C0), y, progress)[1]
    return np.isinf(spreads) | (wider.spreads > np.sqrt(2) * spreads)


def _autocorrelation(z: Array, lags: int) -> tuple[Array, np.ndarray]:
    """The autocorrelations up to lag len(z) at most, and the pairs behind each."""
    seen = ~np.isnan(z)
    lags = min(lags, len(z))
    centred = np.where(seen, z - z[seen].sum() / max(seen.sum(), 1), 0)
    pairs, products = np.zeros(lags, np.int64), np.zeros(lags)
    with progress_bar(lags, "lags") as bar:
        for k in range(1, lags + 1):
            pairs[k - 1] = np.count_nonzero(seen[k:] & seen[:-k])
            products[k - 1] = centred[k:] @ centred[:-k]
            bar.update()
    return np.where(pairs, products / (centred @ centred or np.nan), np.nan), pairs


def _diagnose(with_gaps: Array, lags: int) -> list[float]:
    z = with_gaps[~np.isnan(with_gaps)]
    n, third = len(z), round(len(z) / 3)
    if n < 3 or np.ptp(z) == 0:
        return [n] + [np.nan] * (len(_COLUMNS) - 1)
    correlations, pairs = _autocorrelation(with_gaps, lags)
    used = pairs > 0
    box = n * (n + 2) * np.sum(correlations[used] ** 2 / pairs[used])
    scores = (z - z.mean()) / z.std()
    bera = n / 6 * (np.mean(scores**3) ** 2 + (np.mean(scores**4) - 3) ** 2 / 4)
    ratio = np.sum(z[-third:] ** 2) / (np.sum(z[:third] ** 2) or np.nan)
    tail = min(special.fdtr(third, third, ratio), special.fdtrc(third, third, ratio))
    p_box, p_bera = special.chdtrc([used.sum() or np.nan, 2], [box, bera])
    return [n, z.mean(), z.std(ddof=1), box, p_box, bera, p_bera, ratio, 2 * tail]
