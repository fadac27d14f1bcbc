"""Models of one series that add up: trend, seasons, regression and ARMA."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from refimpl._frames import as_labelled
from refimpl._input import as_count, as_finite, as_floats, as_number, reject
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl._types import Array
from refimpl.dlm._model import DLM
from refimpl.dlm._pieces import OMITTED, Piece, Regressors


def polynomial(
    order: int = 1,
    *,
    V: ArrayLike = OMITTED,
    W: ArrayLike = OMITTED,
    m0: ArrayLike = 0,
    C0: ArrayLike = 1e7,
    discount: float | None = None,
    name: str = "trend",
) -> DLM:
    """Build a polynomial trend: a local level, with a slope and more if wanted.

    At each step every state gains the value of the next, and some noise.

    Parameters
    ----------
    order : int, default 1
        The number of states p: 1 is a local level, and 2 adds a slope.
    V : float or array_like, shape (n,), default 0
        The variance of the observation noise. Those of added components add up.
    W : float or array_like, shape (p,), (p, p) or (n, p, p), default 0
        The covariance of the system noise, or its diagonal. A number is the variance of
        the last state alone.
    m0 : float or array_like, shape (p,), default 0
        The prior mean of the state at time 0. A number applies to every state.
    C0 : float or array_like, shape (p,) or (p, p), default 1e7
        Its prior covariance, or the diagonal, or one variance for every state. The
        default is vague only while the states are well below 3,000 in size;
        ``np.inf`` is an exact diffuse start, which suits any units.
    discount : float, optional
        A factor in (0, 1] that adds (1/discount - 1) G C G' to this component's W.
    name : str, default "trend"
        The label of the component in a sum of models.

    Returns
    -------
    DLM
        A model of one series, whose first state is the level.

    Raises
    ------
    ValueError
        If a shape is wrong, a variance is negative, or the model would not fit in
        memory.

    See Also
    --------
    seasonal, fourier, regression, arma : Components to add to it.

    Notes
    -----
    Components are derived in :doc:`Chapter 19 </notebooks/19_trends_and_seasons>`.

    Examples
    --------
    >>> polynomial(2, V=1.0, W=[0.1, 0.01]) + seasonal(4, W=0.05)
    DLM(1 series; 5 states: level, slope, season, season lag 1, season lag 2)
    """
    p = _as_size(as_count(order, "order"), "lower the order")
    states = ["level", "slope", "curvature", *(f"difference {k}" for k in range(3, p))]
    G, first = np.eye(p, k=1), np.eye(1, p)[0]
    np.fill_diagonal(G, 1)
    return _component(first, G, V, W, first[::-1], m0, C0, discount, states[:p], name)


def seasonal(
    period: int,
    *,
    V: ArrayLike = OMITTED,
    W: ArrayLike = OMITTED,
    m0: ArrayLike = 0,
    C0: ArrayLike = 1e7,
    discount: float | None = None,
    name: str = "seasonal",
) -> DLM:
    """Build seasonal factors whose sum over any one period is zero, but for noise.

    The p = period - 1 states are the latest factors, newest first.

    Parameters
    ----------
    period : int
        The number of times in a cycle, at least 2.
    V : float or array_like, shape (n,), default 0
        The variance of the observation noise. Those of added components add up.
    W : float or array_like, shape (p,), (p, p) or (n, p, p), default 0
        The covariance of the system noise, or its diagonal. A number is the variance of
        the sum over a period.
    m0 : float or array_like, shape (p,), default 0
        The prior mean of the state at time 0. A number applies to every state.
    C0 : float or array_like, shape (p,) or (p, p), default 1e7
        Its prior covariance, or the diagonal, or one variance for every state. The
        default is vague only while the states are well below 3,000 in size;
        ``np.inf`` is an exact diffuse start, which suits any units.
    discount : float, optional
        A factor in (0, 1] that adds (1/discount - 1) G C G' to this component's W.
    name : str, default "seasonal"
        The label of the component in a sum of models.

    Returns
    -------
    DLM
        A model of one series, whose first state is the present factor.

    Raises
    ------
    ValueError
        If a shape is wrong, a variance is negative, or the model would not fit in
        memory.

    See Also
    --------
    fourier : A smooth season in fewer states, for a long period.
    polynomial : A trend to add it to.

    Notes
    -----
    Components are derived in :doc:`Chapter 19 </notebooks/19_trends_and_seasons>`.

    Examples
    --------
    >>> seasonal(3).G
    array([[-1., -1.],
           [ 1.,  0.]])
    """
    p = _as_size(
        as_count(period, "period", minimum=2) - 1, "use fourier with a few harmonics"
    )
    G, first = np.eye(p, k=-1), np.eye(1, p)[0]
    G[0] = -1
    states = ["season", *(f"season lag {k}" for k in range(1, p))]
    return _component(first, G, V, W, first, m0, C0, discount, states, name)


def fourier(
    period: float,
    harmonics: int | None = None,
    *,
    V: ArrayLike = OMITTED,
    W: ArrayLike = OMITTED,
    m0: ArrayLike = 0,
    C0: ArrayLike = 1e7,
    discount: float | None = None,
    name: str = "seasonal",
) -> DLM:
    """Build a cycle from the first few harmonics of a period.

    Each harmonic has two of the p states, except one that only alternates in sign.

    Parameters
    ----------
    period : float
        The number of times in a cycle, at least 2. It need not be whole.
    harmonics : int, optional
        How many to use. The default is all period // 2 of them.
    V : float or array_like, shape (n,), default 0
        The variance of the observation noise. Those of added components add up.
    W : float or array_like, shape (p,), (p, p) or (n, p, p), default 0
        The covariance of the system noise, or its diagonal. A number applies to every
        state.
    m0 : float or array_like, shape (p,), default 0
        The prior mean of the state at time 0. A number applies to every state.
    C0 : float or array_like, shape (p,) or (p, p), default 1e7
        Its prior covariance, or the diagonal, or one variance for every state. The
        default is vague only while the states are well below 3,000 in size;
        ``np.inf`` is an exact diffuse start, which suits any units.
    discount : float, optional
        A factor in (0, 1] that adds (1/discount - 1) G C G' to this component's W.
    name : str, default "seasonal"
        The label of the component in a sum of models.

    Returns
    -------
    DLM
        A model of one series, with a cosine and a sine state for each harmonic.

    Raises
    ------
    ValueError
        If there are more than period / 2 harmonics, a shape is wrong, a variance is
        negative, or the model would not fit in memory.

    See Also
    --------
    seasonal : One factor for each season.

    Notes
    -----
    Components are derived in :doc:`Chapter 19 </notebooks/19_trends_and_seasons>`.

    Examples
    --------
    >>> fourier(365.25, harmonics=2)
    DLM(1 series; 4 states: cos 1, sin 1, cos 2, sin 2)
    """
    period = as_number(period, "period")
    most = int(period // 2)
    count = most if harmonics is None else as_count(harmonics, "harmonics")
    if not 1 <= count <= most:
        raise ValueError(
            f"period is {period:g} and harmonics is {harmonics}; the period must be at "
            "least 2, and at least twice the number of harmonics"
        )
    p = _as_size(2 * count - (2 * count == period), "use fewer harmonics")
    G, states = np.zeros((2 * count, 2 * count)), []
    for k in range(count):
        degrees = 360 * (k + 1) / period  # in degrees a quarter turn is exact
        c, s = special.cosdg(degrees), special.sindg(degrees)
        G[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[c, s], [-s, c]]
        states += [f"cos {k + 1}", f"sin {k + 1}"]
    F = np.arange(p) % 2 == 0
    return _component(
        F, G[:p, :p], V, W, np.ones(p), m0, C0, discount, states[:p], name
    )


def regression(
    X: ArrayLike,
    *,
    V: ArrayLike = OMITTED,
    W: ArrayLike = OMITTED,
    m0: ArrayLike = 0,
    C0: ArrayLike = 1e7,
    discount: float | None = None,
    name: str = "regression",
) -> DLM:
    """Build a regression whose coefficients follow random walks.

    There is a state for each column of X. For an intercept add ``polynomial(1)``.

    Parameters
    ----------
    X : array_like, shape (n,) or (n, p)
        The regressors, whose column names name the states. If X and y both have an
        index, rows meet by it, and X may have more; otherwise they meet by position.
        A value may be NaN only where y is missing too; the signal there is NaN.
    V : float or array_like, shape (n,), default 0
        The variance of the observation noise. Those of added components add up.
    W : float or array_like, shape (p,), (p, p) or (n, p, p), default 0
        The covariance of the system noise, or its diagonal. A number applies to every
        coefficient, and 0 keeps them fixed.
    m0 : float or array_like, shape (p,), default 0
        The prior mean of the state at time 0. A number applies to every state.
    C0 : float or array_like, shape (p,) or (p, p), default 1e7
        Its prior covariance, or the diagonal, or one variance for every state. The
        default is vague only while the states are well below 3,000 in size;
        ``np.inf`` is an exact diffuse start, which suits any units.
    discount : float, optional
        A factor in (0, 1] that adds (1/discount - 1) G C G' to this component's W.
    name : str, default "regression"
        The label of the component in a sum of models.

    Returns
    -------
    DLM
        A model of one series at n times.

    Raises
    ------
    ValueError
        If X is infinite, a shape is wrong, or a variance is negative.

    See Also
    --------
    polynomial : An intercept or a trend.
    forecast : Takes the later regressors as ``future``.

    Notes
    -----
    Drifting regressions are the subject of
    :doc:`Chapter 20 </notebooks/20_many_series>`.

    Examples
    --------
    >>> regression(pd.DataFrame({"price": [3, 4, 6], "heat": [1, 0, 1]}))
    DLM(1 series; 2 states: price, heat; F given for 3 times)
    """
    X = as_labelled(X)
    values = as_floats(X, "X")
    reject(np.isinf(values), values, "X", "every value must be finite, or NaN")
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError(f"X has shape {values.shape}; pass (n,) or (n, k) regressors")
    missing = np.isnan(values).reshape(len(values), -1)
    F = np.where(missing, 0, values.reshape(missing.shape))[:, None]
    p = _as_size(F.shape[2], "X should have a row for each time")
    states = [f"x{i + 1}" for i in range(p)]
    if isinstance(X, pd.DataFrame):
        states = list(X.columns)
    elif isinstance(X, pd.Series) and X.name is not None:
        states = [str(X.name)]
    times = X.index if isinstance(X, pd.Series | pd.DataFrame) else None
    labels = X.columns if isinstance(X, pd.DataFrame) else [getattr(X, "name", None)]
    is_named = all(isinstance(label, str) for label in labels)
    known = Regressors(times, missing if missing.any() else None, is_named)
    if is_named:
        W, m0, C0 = (_in_order(part, states) for part in (W, m0, C0))
    return _component(
        F, np.eye(p), V, W, np.ones(p), m0, C0, discount, states, name, known
    )


def _in_order(part: ArrayLike, names: list[str]) -> ArrayLike:
    """Put a part that is labelled by the regressors' names in their order."""
    if isinstance(part, pd.Series | pd.DataFrame) and all(
        len(axis) == len(names) and set(axis) == set(names) for axis in part.axes
    ):
        return part.loc[names] if part.ndim == 1 else part.loc[names, names]
    return part


def arma(
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    *,
    W: float,
    V: ArrayLike = OMITTED,
    m0: ArrayLike = 0,
    C0: ArrayLike | None = None,
    name: str = "arma",
) -> DLM:
    """Build an autoregressive moving-average process.

    The first of its p = max(len(ar), len(ma) + 1) states is ::

        x_t = sum_k ar[k-1] x_{t-k} + e_t + sum_k ma[k-1] e_{t-k}

    Parameters
    ----------
    ar : float or array_like, optional
        The autoregressive coefficients, from lag 1. The default is none.
    ma : float or array_like, optional
        The moving-average coefficients, from lag 1. The default is none.
    W : float
        The variance of the innovations e_t.
    V : float or array_like, shape (n,), default 0
        The variance of the observation noise. Those of added components add up.
    m0 : float or array_like, shape (p,), default 0
        The prior mean of the state at time 0. A number applies to every state.
    C0 : float or array_like, shape (p,) or (p, p), optional
        Its prior covariance, or the diagonal. The default is the stationary covariance,
        and ``np.inf`` is an exact diffuse start.
    name : str, default "arma"
        The label of the component in a sum of models.

    Returns
    -------
    DLM
        A model of one series.

    Raises
    ------
    ValueError
        If the process is not stationary and there is no C0, or W is negative.

    See Also
    --------
    polynomial : A trend to add it to.
    maximize_likelihood : Estimate the coefficients, given ``bounds`` for them.

    Notes
    -----
    Components are derived in :doc:`Chapter 19 </notebooks/19_trends_and_seasons>`.

    Examples
    --------
    >>> arma(ar=0.5, W=3.0).C0
    array([[4.]])
    """
    ar, ma = np.atleast_1d(as_finite(ar, "ar"), as_finite(ma, "ma"))
    if ar.ndim > 1 or ma.ndim > 1:
        raise ValueError("ar and ma must each be a number or a flat list of numbers")
    if (variance := as_number(W, "W")) < 0:
        raise ValueError(
            f"W is {W}; the variance of the innovations cannot be negative"
        )
    p = _as_size(max(len(ar), len(ma) + 1), "use fewer coefficients")
    G, shock = np.eye(p, k=1), np.eye(1, p)[0]
    G[: len(ar), 0], shock[1 : len(ma) + 1] = ar, ma
    if C0 is None:
        C0 = variance * _stationary_covariance(G, shock)
    states = [name, *(f"{name} carry {k}" for k in range(1, p))]
    noise = variance * np.outer(shock, shock)
    return _component(np.eye(1, p)[0], G, V, noise, shock, m0, C0, None, states, name)


def _stationary_covariance(G: Array, shock: Array) -> Array:
    """Sum G^k s s' G'^k by doubling, as a root so that it stays semi-definite."""
    # A root on the unit circle is computed as up to this far inside it.
    ar = np.trim_zeros(G[:, 0], "b")
    order = max(len(ar), 1)  # the other eigenvalues are zero
    if np.abs(np.linalg.eigvals(G[:order, :order])).max() > 1 - 1e-10:
        raise ValueError(f"ar = {ar.tolist()} is not stationary; change it, or give C0")
    root, power = shock[None], G
    with progress_bar(None, "stationary covariance", len(G) > 200) as bar:
        while np.abs(power).max() > np.finfo(float).eps:
            root = np.linalg.qr(np.vstack([root, root @ power.T])).R
            power = power @ power
            bar.update()
    return root.T @ root


def _as_size(p: int, way_out: str) -> int:
    require_memory(80 * p * p, f"a component of {p:,} states", way_out)
    return p


def _component(
    F: ArrayLike,
    G: Array,
    V: ArrayLike,
    W: ArrayLike,
    noisy: Array,
    m0: ArrayLike,
    C0: ArrayLike,
    discount: float | None,
    states: Sequence[str],
    name: str,
    regressors: Regressors | None = None,
) -> DLM:
    """noisy marks the states to which a single number for W applies."""
    p, m0 = len(G), as_floats(m0, "m0")
    model = DLM(
        F=F,
        G=G,
        V=V,
        W=_as_matrix(W, "W", noisy),
        m0=m0 if m0.ndim else np.full(p, m0),
        C0=_as_matrix(C0, "C0", np.ones(p)),
        discount=discount,
        names=states,
        components={name: slice(0, p)},
    )
    omitted = frozenset("bg" + "V" * (V is OMITTED) + "W" * (W is OMITTED))
    vars(model)["_pieces"] = (Piece(slice(0, p), omitted, model.V, regressors),)
    return model


def _as_matrix(values: ArrayLike, name: str, pattern: Array) -> ArrayLike:
    if isinstance(values, float | int) and pattern.tolist() == [1]:
        return values  # a DLM checks a number faster than a matrix
    array = as_floats(values, name)
    if array.ndim == 0:
        return np.diag(np.where(pattern, array, 0))
    return np.diag(array) if array.shape == pattern.shape else array
