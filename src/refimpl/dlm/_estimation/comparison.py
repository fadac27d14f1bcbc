"""Rank fits of one series by how well they predicted it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from refimpl._input import warn_caller
from refimpl._types import Array
from refimpl.dlm import _passes
from refimpl.dlm._estimation.fit import Fit
from refimpl.dlm._model import DLM, counted
from refimpl.dlm._residuals import is_vague

# Above 2, since fixed seasons and trends give small whole ratios exactly.
_UNSETTLED = 2.1


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits of the same data by their one-step predictions.

    Each model is scored by the log-density that it gave to each value before seeing it,
    over the values that every model could predict, less a penalty for its estimated
    parameters. Unlike the AIC of a model with a vague start, the result does not depend
    on the units of y or X.

    Parameters
    ----------
    fits : dict of Fit
        The fits by name, from `structural` or `maximize_likelihood`.

    Returns
    -------
    DataFrame
        A row for each fit, best first, with these columns.

        score
            The penalised log-density, less that of the best. A score of -1 is like an
            AIC that is higher by 2.
        standard error
            That of the score, from its scatter over time. A score within two of them
            from zero is weak evidence.
        error ratio
            The root mean square of the one-step errors, over that of the best. With
            several series it is the geometric mean of their ratios.
        parameters
            How many unknowns were estimated.
        values
            How many values were scored, which is the same for all.

    Raises
    ------
    ValueError
        If the fits are of different data, or too few values are left to score.

    Warns
    -----
    UserWarning
        If the best model badly missed a value that is left out for a late regressor.

    See Also
    --------
    structural, maximize_likelihood : Make the fits.

    Notes
    -----
    A value is left out for all if any model's start dominates its forecast: if that is
    vague, or over twice as wide as it would be were the state at time 0 known. This
    includes the first value that a late regressor affects, which is much of the
    evidence for a sudden change. Judge such a regressor by ``Fit.coefficients``.

    States, regression coefficients among them, need no penalty, since each prediction
    uses only what earlier values say about them. The k unknowns were estimated from all
    the data, and cost ``k m / (m - k - 1)`` for m values, as in the corrected AIC. An
    estimate on its bound counts too. Models are compared in
    :doc:`Chapter 19 </notebooks/19_trends_and_seasons>`.

    Examples
    --------
    >>> from refimpl import datasets, dlm
    >>> y = datasets.nile()
    >>> names = ["constant", "level", "slope"]
    >>> fits = {name: dlm.structural(y, trend=k) for k, name in enumerate(names)}
    >>> dlm.compare(fits).round(1)
              score  standard error  error ratio  parameters  values
    level       0.0             0.0          1.0           2      97
    slope      -4.2             1.9          1.0           3      97
    constant  -16.9             6.1          1.2           1      97
    """
    if not isinstance(fits, Mapping) or not fits:
        found = "an empty one" if isinstance(fits, Mapping) else type(fits).__name__
        raise ValueError(
            "fits must be a dict of fits by name, such as {'level': fit, ...}, "
            f"not {found}"
        )
    for name, fit in fits.items():
        if not isinstance(fit, Fit):
            raise ValueError(f"fits[{name!r}] must be a Fit, not {type(fit).__name__}")
    data = {name: fit._series() for name, fit in fits.items()}
    _require_same_data(data)
    filters, settled = zip(
        *(_forecast_errors(fit.model, data[name]) for name, fit in fits.items()),
        strict=True,
    )
    common = np.all(settled, axis=0)
    k, m = np.array([len(fit.estimates) for fit in fits.values()]), int(common.sum())
    if m < k.max() + 2:
        raise ValueError(
            f"all the models predict only {counted(m, 'value')} after their starts, "
            f"too few to judge {counted(k.max(), 'unknown')}; drop the largest model"
        )
    pairs = [_predictions(errors, common) for errors in filters]
    terms, log_errors = (np.array(part) for part in zip(*pairs, strict=True))
    scores = terms.sum(axis=1) - k * m / (m - k - 1)
    best = scores.argmax()
    has_begun = np.maximum.accumulate(common.any(axis=1))[:, None]
    winner = list(fits)[best]
    misses = pd.DataFrame(filters[best].standardized, data[winner].index)
    _warn_of_unscored_misses(winner, misses.where(settled[best] & ~common & has_begun))
    table = {
        "score": scores - scores[best],
        "standard error": np.sqrt(terms.shape[1]) * (terms - terms[best]).std(axis=1),
        "error ratio": np.exp(log_errors - log_errors[best]),
        "parameters": k,
        "values": m,
    }
    index = pd.Index(list(fits), tupleize_cols=False)
    return pd.DataFrame(table, index).iloc[np.argsort(-scores, kind="stable")]


def _warn_of_unscored_misses(name: str, errors: pd.DataFrame) -> None:
    """errors holds the winner's, standardised, where a rival's late start hid them."""
    count = int(errors.count().sum())
    if count and chdtrc(count, (errors**2).sum().sum()) < 0.01:
        worst = errors.abs().max(axis=1)
        warn_caller(
            f"the ranking may flatter {name!r}: it missed the value at "
            f"{worst.idxmax()} by {worst.max():.1f} standard deviations, which is not "
            "scored, because a regressor of another model begins there. Judge that "
            "regressor by its fit's coefficients"
        )


def _forecast_errors(model: DLM, y: pd.DataFrame) -> tuple[_passes.Errors, np.ndarray]:
    """The one-step errors, and those of them that the start does not dominate."""
    values = _passes.as_series(model, y)
    errors = _passes.filtered(model, values, progress=True)[1]
    spreads = errors.spreads
    is_settled = (spreads > 0) & ~is_vague(model, values, spreads, progress=True)
    is_settled &= spreads <= _UNSETTLED * _spreads_from_a_known_start(model, values)
    return errors, is_settled


def _spreads_from_a_known_start(model: DLM, y: Array) -> Array:
    """The standard deviations of the forecasts, were the state at time 0 known."""
    known = model.replace(m0=0 * model.m0, C0=np.zeros(model.C0.shape), b=None, g=None)
    # They depend on the gaps in y alone, and zeros cannot be impossible.
    zeros = _passes.as_series(known, 0 * y)
    return _passes.filtered(known, zeros)[1].spreads


def _predictions(errors: _passes.Errors, common: np.ndarray) -> tuple[Array, float]:
    """The log-density at each common time, and the log of the typical error."""
    terms = np.where(common, _passes.terms_of(errors), 0).sum(axis=1)
    raw = errors.standardized * np.where(common, errors.spreads, 0)
    sizes = np.linalg.norm(raw[:, common.any(axis=0)], axis=0)
    return terms[common.any(axis=1)], float(np.log(sizes).mean())


def _require_same_data(data: Mapping[str, pd.DataFrame]) -> None:
    (first, y), *others = data.items()
    for name, other in others:
        if y.shape != other.shape:
            fault = f"have the shapes {y.shape} and {other.shape}"
        elif not (same := np.isclose(y, other, 1e-14, 0, equal_nan=True)).all():
            i, j = np.argwhere(~same)[0]
            fault = f"hold {y.iat[i, j]} and {other.iat[i, j]} in row {i}"
        elif _are_other_times(y.index, other.index):
            fault = "have different times"
        else:
            continue
        raise ValueError(
            f"{first!r} and {name!r} are fits of different data, which {fault}; fit "
            "every model to the same y, on the same scale and with the same gaps"
        )


def _are_other_times(first: pd.Index, second: pd.Index) -> bool:
    """Positions, or labels of two kinds, may stand for the same times."""
    if any(index.equals(pd.RangeIndex(len(index))) for index in (first, second)):
        return False
    return first.dtype.kind == second.dtype.kind and not first.equals(second)
