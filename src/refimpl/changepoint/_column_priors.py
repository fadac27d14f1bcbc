"""Segment priors for lines, correlated noise and discrete data, in several columns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from refimpl._input import as_finite, as_number, reject
from refimpl._types import Array


@dataclass(frozen=True, eq=False)
class TrendPrior:
    """A level or a line in each segment, with independent or AR(1) normal noise.

    In a segment, x = a + b z + e, where z runs from about -1 to 1. The noise e is a
    stationary AR(1) that starts afresh, and the variance of its innovations is scaled
    inverse chi-squared(nu0, sigma0_sq). Given that variance, a is N(mu0, variance /
    kappa0) and b is N(0, variance / kappa0). Columns share only their change-points.

    Parameters
    ----------
    mu0 : float or array_like, shape (d,)
        The prior mean of the level at the middle of a segment.
    kappa0 : float or array_like, shape (d,)
        The number of observations that mu0 is worth, positive.
    nu0 : float
        The number of observations that sigma0_sq is worth, positive.
    sigma0_sq : float or array_like, shape (d,)
        A typical variance of the innovations, positive.
    slope : bool, default False
        Whether segments are lines. Otherwise b is zero.
    phi : float or array_like, shape (d,), default 0
        The correlation of the noise at neighbouring positions, between -1 and 1.
    floor : float or array_like, shape (d,), default 0
        A variance added to each squared innovation, so that finer detail is ignored.
        For data rounded to steps of q, use q**2 / 12.
    baseline : ndarray, shape of the series, optional
        A known part of the signal, such as a season, which the segments are added to.
    outliers : ndarray of bool, shape of the series, optional
        True for the values to treat as missing.

    See Also
    --------
    detect : Sets one from the data.
    NormalPrior : The same model for one column, with no slope and phi = 0.

    Notes
    -----
    With a baseline or outliers, the prior suits only the series that it was made for.
    The marginal likelihood is derived in
    :doc:`Chapter 25 </notebooks/25_real_series>`.

    Examples
    --------
    >>> from refimpl import changepoint
    >>> prior = TrendPrior(mu0=2, kappa0=0.001, nu0=3, sigma0_sq=0.01, slope=True)
    >>> fit = changepoint.segment([0, 1, 2, 3, 4, 2, 2, 2, 2], prior, penalty=3)
    >>> fit.changepoints, abs(fit.slopes.round(1))
    (array([5]), array([1., 0.]))
    """

    mu0: float | Array
    kappa0: float | Array
    nu0: float
    sigma0_sq: float | Array
    slope: bool = field(default=False, kw_only=True)
    phi: float | Array = field(default=0.0, kw_only=True)
    floor: float | Array = field(default=0.0, kw_only=True)
    baseline: Array | None = field(default=None, kw_only=True, repr=False)
    outliers: NDArray[np.bool_] | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        as_number(self.nu0, "nu0", above=0)
        _require_flag(self.slope, "slope")
        _keep_numbers(self, "mu0")
        _keep_positive(self, "kappa0", "sigma0_sq")
        phi, floor = _keep_numbers(self, "phi"), _keep_numbers(self, "floor")
        reject(abs(phi) >= 1, phi, "phi", "a correlation lies between -1 and 1")
        reject(floor < 0, floor, "floor", "a variance is not negative")
        if self.baseline is not None:
            object.__setattr__(self, "baseline", as_finite(self.baseline, "baseline"))
        _keep_mask(self)


@dataclass(frozen=True, eq=False)
class CountPrior:
    """Bernoulli, Poisson or negative binomial values, with a mean for each segment.

    Columns share only their change-points.

    Parameters
    ----------
    family : {"bernoulli", "poisson", "overdispersed"}
        A Bernoulli probability is beta(alpha, beta), and a Poisson rate is gamma with
        shape alpha and rate beta. Overdispersed counts are negative binomial: their
        variance is mean + mean**2 / size, and mean / (mean + size) is beta(alpha,
        beta).
    alpha, beta : float or array_like, shape (d,)
        The prior's parameters, positive. For overdispersed counts beta is above 1.
    size : float or array_like, shape (d,), default 1
        The size of the negative binomial distribution, positive.
    origin, step : float or array_like, shape (d,), default 0 and 1
        A count of k is recorded as origin + k step.
    rounds : bool, default False
        Whether to round each value to the nearest count, as for amounts of rain.
        Otherwise a value between two counts is refused.
    outliers : ndarray of bool, shape of the series, optional
        True for the values to treat as missing.

    See Also
    --------
    detect : Sets one from the data.
    PoissonPrior : The same Poisson model, for one column.

    Notes
    -----
    With outliers, the prior suits only the series that it was made for. Marginal
    likelihoods are introduced in :doc:`Chapter 22 </notebooks/22_marginal_likelihood>`.

    Examples
    --------
    >>> from refimpl import changepoint
    >>> changepoint.segment([0, 0, 0, 0, 1, 1, 1], CountPrior("bernoulli", 1, 1)).means
    array([0.16666667, 0.8       ])
    """

    family: Literal["bernoulli", "poisson", "overdispersed"]
    alpha: float | Array
    beta: float | Array
    size: float | Array = field(default=1.0, kw_only=True)
    origin: float | Array = field(default=0.0, kw_only=True)
    step: float | Array = field(default=1.0, kw_only=True)
    rounds: bool = field(default=False, kw_only=True)
    outliers: NDArray[np.bool_] | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.family not in ("bernoulli", "poisson", "overdispersed"):
            raise ValueError(
                "family must be 'bernoulli', 'poisson' or 'overdispersed', "
                f"not {self.family!r}"
            )
        _keep_positive(self, "alpha", "beta", "size", "step")
        _keep_numbers(self, "origin")
        _require_flag(self.rounds, "rounds")
        if self.family == "overdispersed":
            beta = np.asarray(self.beta)
            reject(beta <= 1, beta, "beta", "the mean is finite only for beta above 1")
        _keep_mask(self)


def _require_flag(value: Any, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")


def _keep_numbers(prior: Any, name: str) -> Array:
    """Check a field, and store it as a float or as a vector of the prior's own."""
    values = as_finite(getattr(prior, name), name)
    if values.ndim > 1:
        raise ValueError(
            f"{name} has shape {values.shape}; pass a number, or one for each column"
        )
    object.__setattr__(prior, name, values.item() if values.size == 1 else values)
    return values


def _keep_positive(prior: Any, *names: str) -> None:
    for name in names:
        values = _keep_numbers(prior, name)
        reject(values <= 0, values, name, "it must be positive")


def _keep_mask(prior: Any) -> None:
    if prior.outliers is None:
        return
    mask = np.array(prior.outliers)
    if mask.dtype != bool:
        raise ValueError(
            f"outliers has dtype {mask.dtype}; pass True or False for each value of x"
        )
    object.__setattr__(prior, "outliers", mask)
