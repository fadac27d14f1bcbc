"""A fitted model, with the data that it was fitted to."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from refimpl._input import as_count, warn_caller
from refimpl.dlm._estimation.covariates import future_model, regression_states
from refimpl.dlm._meeting import meet
from refimpl.dlm._model import DLM
from refimpl.dlm._residuals import Residuals, residuals
from refimpl.dlm._results import Forecast, Smoothed
from refimpl.dlm._states import filter_states, forecast, smooth_states


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A maximum of the likelihood.

    It keeps a copy of the data, so it can smooth and forecast them. Those results take
    the estimates as known: their intervals leave out the error of estimation.

    Attributes
    ----------
    model : DLM
        The model built from the estimates.
    estimates : Series
        The value of each unknown.
    cov : DataFrame
        The inverse of the observed information. It is NaN for a parameter on its bound,
        where the normal approximation does not hold, and for all of them unless
        converged.
    on_boundary : Series of bool
        Whether each estimate is on a bound.
    loglik : float
        The log-likelihood at the estimates.
    converged : bool
        Whether the search ended at a strict maximum.

    See Also
    --------
    structural, maximize_likelihood : Make one.
    compare : Rank several.
    refimpl.plots.components : Draw one.

    Notes
    -----
    Variances are estimated in :doc:`Chapter 18 </notebooks/18_smoothing>`.

    Examples
    --------
    >>> from refimpl import datasets, dlm
    >>> build = lambda V, W: dlm.polynomial(V=V, W=W)
    >>> fit = dlm.maximize_likelihood(build, datasets.nile())
    >>> fit.estimates.round(-2).to_dict(), round(fit.aic)
    ({'V': 15100.0, 'W': 1500.0}, 1287)
    """

    model: DLM
    estimates: pd.Series
    cov: pd.DataFrame
    on_boundary: pd.Series
    loglik: float
    converged: bool
    _y: ArrayLike | None = field(default=None, kw_only=True)
    _zeros: tuple[str, ...] = field(default=(), kw_only=True)  # variances, by default

    @property
    def standard_errors(self) -> pd.Series:
        """The square roots of the diagonal of ``cov``, by name."""
        return pd.Series(np.sqrt(np.diag(self.cov)), self.estimates.index)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each regressor's coefficient and its standard error, at the last time."""
        states = regression_states(self.model)
        with _without_repeated_warnings():
            filtered = filter_states(self.model, self._data())
        last = filtered.table().iloc[-1]
        names = [self.model.names[i] for i in states]
        rows = [(last[name, "mean"], last[name, "sd"]) for name in names]
        return pd.DataFrame(rows, names, ["estimate", "standard error"], dtype=float)

    @property
    def aic(self) -> float:
        """Akaike's criterion, with diffuse states as parameters; prefer `compare`."""
        if len(self.model._diffuse) or self._start_weighs_on_the_likelihood():
            warn_caller(
                "with a vague or diffuse start the AIC depends on C0 and on the units "
                "of y and X, so it cannot rank models with different components or "
                "regressors; use dlm.compare"
            )
        return 2 * (len(self.estimates) + len(self.model._diffuse)) - 2 * self.loglik

    def summary(self) -> pd.DataFrame:
        """Tabulate the estimates.

        Returns
        -------
        DataFrame
            Each parameter's estimate, its standard error, and whether it is on a bound.
        """
        return pd.DataFrame(
            {
                "estimate": self.estimates,
                "standard error": self.standard_errors,
                "on boundary": self.on_boundary,
            }
        )

    def smooth(self) -> Smoothed:
        """Estimate the states and components from all the data.

        Returns
        -------
        Smoothed
            The result of `smooth_states` for the fitted model.
        """
        with _without_repeated_warnings():
            return smooth_states(self.model, self._data())

    def residuals(self) -> Residuals:
        """Standardise the one-step errors, to check the model.

        Returns
        -------
        Residuals
            The result of `refimpl.dlm.residuals` for the fitted model.
        """
        with _without_repeated_warnings():
            return residuals(self.model, self._data())

    def forecast(
        self, steps: int = 1, X: ArrayLike | None = None, *, future: DLM | None = None
    ) -> Forecast:
        """Forecast the observations that follow the data.

        Parameters
        ----------
        steps : int, default 1
            How many times ahead to go.
        X : array_like, shape (steps,) or (steps, k), optional
            The regressors at those times, if the model has any. Named columns are
            matched by name, and dated rows by date.
        future : DLM, optional
            In place of X, the model for those times, as in `refimpl.dlm.forecast`. It
            is needed if anything but the regressors varies in time.

        Returns
        -------
        Forecast
            The means and covariances, on the continuation of the index of y.

        Raises
        ------
        ValueError
            If X is missing, is not wanted, or does not cover the steps.
        """
        steps, y = as_count(steps, "steps"), self._data()
        if future is None:
            future = future_model(self.model, y, steps, X)
        elif X is not None:
            raise ValueError("X and future both give the later regressors; pass one")
        with warnings.catch_warnings():  # the fit has warned of these already
            warnings.filterwarnings("ignore", "the (dates|times) of y|the index of X")
            return forecast(self.model, y, steps, future=future)

    def _data(self) -> ArrayLike:
        if self._y is None:
            raise ValueError(
                "this Fit holds no data; use one from dlm.maximize_likelihood or "
                "dlm.structural, or pass its .model and y to the function you need"
            )
        return self._y

    def _series(self) -> pd.DataFrame:
        with _without_repeated_warnings():
            _, values, labels = meet(self.model, self._data())
        return pd.DataFrame(values, *labels)

    def _start_weighs_on_the_likelihood(self) -> bool:
        """A lone vague level is left alone, since nearly every rival has one too."""
        if self._y is None:
            return False
        n_vague = self.residuals().vague.to_numpy().sum()
        return bool(n_vague > (0 if regression_states(self.model) else 1))

    def __repr__(self) -> str:
        digits = {
            "estimate": _significant_digits(4),
            "standard error": _significant_digits(2),
        }
        warning = "" if self.converged else ", not converged"
        lines = [f"Fit with log-likelihood {self.loglik:.3f}{warning}"]
        lines.append(self.summary().to_string(formatters=digits))
        if self._zeros:
            lines.append(
                f"At 0, the least a variance can be: {', '.join(self._zeros)}. "
                "The data are likeliest without that noise."
            )
        states = regression_states(self.model)
        if self._y is not None and np.isin(states, self.model._diffuse).any():
            drifts = self.model.W[..., states, states].any()
            lines.append("Coefficients" + " at the last time" * bool(drifts))
            lines.append(self.coefficients.to_string(formatters=digits))
        return "\n".join(lines)


def _significant_digits(digits: int) -> Callable[[float], str]:
    return lambda value: f"{float(f'{value:.{digits}g}'):g}"


@contextmanager
def _without_repeated_warnings() -> Iterator[None]:
    """Whatever there is to say about the model and the data was said by the fit."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield
