"""Fit an emulator: a trend, principal components, and a process for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import joblib
import numpy as np
from numpy.typing import ArrayLike

from refimpl._input import as_count, as_finite, as_workers, brief, warn_caller
from refimpl._labels import align_rows, as_table, by_name, column_names, named_bounds
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl._region import as_design, fit_region
from refimpl._tasks import run_tasks
from refimpl._types import Array
from refimpl.emulation._emulator import Emulator, encode_labels
from refimpl.emulation._process import Process, fit_process
from refimpl.emulation._quality import poor_fit
from refimpl.emulation.textbook import principal_components

_MOST_BY_DEFAULT = 20
_VARIANCE_LEFT = 1e-6


def fit(
    points: ArrayLike,
    outputs: ArrayLike,
    *,
    bounds: ArrayLike | None = None,
    n_components: int | None = None,
    trend: Literal["constant", "linear"] = "constant",
    n_jobs: int | None = None,
    progress: bool = True,
    names: Sequence[str] | None = None,
    warn: bool = True,
) -> Emulator:
    """Learn a smooth function from its outputs at some points.

    Each output is standardised, and the outputs are reduced to principal components.
    Each component gets a scikit-learn Gaussian process with a squared-exponential
    kernel and a nugget, chosen by maximum likelihood on at most 500 of the points.
    Nothing is random, and nothing depends on units or on n_jobs.

    Parameters
    ----------
    points : array_like, shape (n, d) or (n,)
        The inputs. Any scatter will do, such as the points of a chain. A table or dict
        of columns also names them, and the emulator then reads its inputs by name.
    outputs : array_like, shape (n, ...)
        An array or a number for each point. They may be noisy.
    bounds : array_like, shape (d, 2), or dict, optional
        The (low, high) of each input, if the points fill that box. Without it the
        inputs are decorrelated, and the design's region is the box and the ellipsoid
        that just hold the points.
    n_components : int, optional
        How many to keep, if the outputs have that many. The default leaves a millionth
        of the variance, but keeps at most 20.
    trend : {"constant", "linear"}, default "constant"
        With "linear" a least-squares plane is taken out first, which suits a function
        that is nearly linear over the points.
    n_jobs : int, optional
        The number of workers, or -1 for all cores. The default is one, unless
        ``joblib.parallel_config`` says otherwise.
    progress : bool, default True
        Show a progress bar if the work lasts over two seconds.
    names : list of str, optional
        The inputs' names, unless points or bounds gives them.
    warn : bool, default True
        Warn of a poor fit.

    Returns
    -------
    Emulator
        The fitted emulator.

    Raises
    ------
    ValueError
        If there are fewer than d + 2 points, they lie in a plane or outside the bounds,
        or there is too little memory.

    Warns
    -----
    UserWarning
        If each point, predicted from the others, is missed by over 60% of the output's
        standard deviation (as a root mean square), or some are missed by that much and
        far more than noise allows, as at a jump. Over a tenth of the outputs must fail.

    See Also
    --------
    latin_hypercube
        Choose the points.
    evaluate
        Compute the outputs.
    Emulator.validate
        Measure the error at other points.

    Notes
    -----
    The time grows as n^3 for each component. :doc:`Chapter 15 </notebooks/15_emulator>`
    derives the method.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.linspace(0, 3, 12)
    >>> emulator = fit(x, np.column_stack([np.sin(x), np.cos(x)]))
    >>> emulator.predict([1.0]).round(3).tolist()
    [0.841, 0.54]
    """
    table, given = as_table(points, "points"), as_table(outputs, "outputs")
    if names is not None:
        names = _as_names(names)
        table = by_name(table, names, "points") if np.ndim(table) == 2 else table
    bounds, names = named_bounds(bounds, tuple(names or column_names(table)))
    x = as_design(table, "points")
    y = as_finite(align_rows(given, table, "outputs"), "outputs")
    output_names = column_names(given) if y.ndim == 2 else ()
    (n, d), n_jobs = x.shape, as_workers(n_jobs)
    if y.shape[:1] != (n,) or not y.size:
        raise ValueError(
            f"outputs has shape {y.shape}; its first axis must match the {n} points"
        )
    if names and len(names) != d:
        raise ValueError(f"{len(names)} names were given for {d} inputs; give one each")
    if trend not in ("constant", "linear"):
        raise ValueError(f"trend must be 'constant' or 'linear', not {brief(trend)}")
    if n_components is not None:
        n_components = as_count(n_components, "n_components")
    require_memory(
        32 * n * n + 64 * y.size, f"a process on {n:,} points", "fit to fewer of them"
    )
    region = fit_region(x, bounds)
    z, flat = region.whiten(x), y.reshape(n, -1)
    varies = np.ptp(flat, axis=0) > 0
    mean = np.where(varies, flat.mean(axis=0), flat[0])
    # Scaling by a power of two is exact, and keeps a tiny output's squares above zero.
    power = np.frexp(np.abs(flat).max(axis=0))[1]
    spread = np.where(varies, np.ldexp(np.ldexp(flat, -power).std(axis=0), power), 0.0)
    standard = (flat - mean) / np.where(varies, spread, 1.0)
    slopes = np.zeros((d, len(mean)))
    if trend == "linear":
        slopes = np.linalg.lstsq(z, standard)[0]
    residual = standard - z @ slopes
    scores, basis = _components(residual, n_components)
    if (
        at_once := min(joblib.effective_n_jobs(n_jobs), len(scores))
    ) > 1 and _is_local():
        require_memory(
            32 * n * n * at_once,
            f"{at_once} processes at once on {n:,} points",
            "pass a smaller n_jobs",
        )
    shares = np.sum(basis**2, axis=1) / max(1, varies.sum())

    def fit_one(component: tuple[Array, float]) -> Process:
        return fit_process(z, *component, cross_validate=warn)

    fits = []
    with progress_bar(len(scores), "emulator", progress) as bar:
        for result in run_tasks(fit_one, zip(scores, shares, strict=True), n_jobs):
            fits.append(result)
            bar.update()
    lengths, variances, nuggets, weights, misses, miss_variances = (
        np.array([result[i] for result in fits]) for i in range(6)
    )
    left_over = residual - scores.T @ basis
    labels = {"labels": encode_labels(names, output_names)}
    emulator = Emulator(
        region._asdict()
        | (labels if names or output_names else {})
        | {
            "design": z,
            "mean": mean.reshape(y.shape[1:]),
            "slopes": slopes * spread,
            "basis": basis * spread,
            "left_over": left_over.std(axis=0) * spread,
            "scores": scores,
            "lengths": lengths.reshape(-1, d),
            "variances": variances,
            "nuggets": nuggets,
            "weights": weights.reshape(-1, n),
        }
    )
    if warn and varies.any():
        dropped = left_over * (n_components is None)  # else the user chose to drop it
        errors = misses.reshape(-1, n).T @ basis + dropped
        expected = miss_variances.reshape(-1, n).T @ basis**2 + dropped.var(axis=0)
        if problem := poor_fit(errors, expected, dropped, varies, output_names):
            warning: Any = UserWarning(problem)
            warning.emulator = emulator  # for those who turn warnings into errors
            warn_caller(warning)
    return emulator


def _as_names(names: Sequence[str]) -> tuple[str, ...]:
    texts = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(set(texts)) < len(texts):
        raise ValueError(f"names is {brief(names)}; make each one different")
    return texts


def _is_local() -> bool:
    """Whether the workers share this machine's memory."""
    backend, _ = joblib.parallel.get_active_backend()
    return type(backend).__module__ == "joblib._parallel_backends"


def _components(standard: Array, wanted: int | None) -> tuple[Array, Array]:
    """Scores of unit variance, (q, n), and the basis, (q, m), that goes with them."""
    _, scores, basis = principal_components(standard, min(standard.shape))
    sizes = scores.std(axis=0)
    if wanted is None:
        left = np.cumsum(sizes[::-1] ** 2)[::-1]
        wanted = min(_MOST_BY_DEFAULT, int(np.sum(left > _VARIANCE_LEFT * left[0])))
    q = min(wanted, int(np.sum(sizes > 1e-12)))  # the rest is rounding error
    unit_scores = np.ascontiguousarray((scores[:, :q] / sizes[:q]).T)
    return unit_scores, basis[:q] * sizes[:q, None]
