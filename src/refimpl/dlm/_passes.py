"""Run the kernels over a series in blocks, so that long work can be interrupted."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from refimpl._input import as_observations, reject
from refimpl._memory import require_memory
from refimpl._progress import progress_bar
from refimpl._types import Array
from refimpl.dlm._diffuse import NO_HISTORY, Regression, Unresolved, overflow, solve
from refimpl.dlm._model import DLM
from refimpl.dlm._parts import System, frozen

if TYPE_CHECKING:
    from refimpl.dlm._kernels.arrays import Record

_ROTATIONS_IN_A_BLOCK = 2**20
_STATES_FOR_BLAS = 48
_NO_LOG = (np.empty((0, 2), np.uint32), np.empty((0, 2)), np.empty(0, np.int64))
_NO_MOMENTS = (np.empty((0, 0)), np.empty((0, 0, 0)), *np.empty((2, 0, 0)))
_NO_TRACE = np.empty((0, 0, 0))
_NO_RECORD = (*_NO_MOMENTS, *_NO_LOG)


class Moments(NamedTuple):
    """The state from time 0. Along an unresolved direction the numbers mean nothing."""

    means: Array  # (n + 1, p)
    roots: Array  # (n + 1, p or more, p)
    unresolved: list[Unresolved]
    loglik: float


class Errors(NamedTuple):
    """Each value's forecast from the past and the series before it; all are (n, r)."""

    standardized: Array
    spreads: Array  # 0 if the value is missing or known, and inf if it is diffuse
    diffuse_terms: Array  # of the log-likelihood, where the spread is inf


def as_series(model: DLM, y: Any, ahead: int = 0) -> Array:
    """Return y as a read-only (n, r) array that fits the model, uncopied if possible.

    The model covers `ahead` further times. Infinities are left for the pass to find.
    """
    require_model(model)
    values = y
    if isinstance(y, pd.Series | pd.DataFrame):
        values = y.to_numpy()
    is_ready = type(values) is np.ndarray and values.dtype == np.float64
    if not (is_ready and values.ndim in (1, 2) and values.size):
        values = as_observations(y, "y")[0]
    n, r = len(values), model.V.shape[-1]
    if values.size != n * r:
        raise ValueError(
            f"y has shape {values.shape}, but F gives the model {r} series; pass one "
            f"row for each time, in shape (n, {r})"
        )
    if ahead:
        advice = ", or pass the parts for those steps as future"
        require_times(model, n + ahead, f"y has {n} rows and steps is {ahead}", advice)
    else:
        require_times(model, n, f"y has {n} rows")
    return frozen(np.ascontiguousarray(values).reshape(n, r))


def require_model(model: DLM) -> None:
    if not isinstance(model, DLM):
        advice = "; pass its .model" if hasattr(model, "model") else ""
        raise ValueError(f"model must be a DLM, not {type(model).__name__}{advice}")


def require_times(model: DLM, n: int, reason: str, advice: str = "") -> None:
    for name, length in model._lengths.items():
        if length != n:
            raise ValueError(
                f"{name} is given for {length} times, but {reason}; "
                f"its leading axis must have length {n}{advice}"
            )


def log_likelihood(model: DLM, y: Array, progress: bool = False) -> float:
    system = model._system
    if system.F.shape[1:] == (1, 1) and not (system.exact or len(system.inflation)):
        from refimpl.dlm._kernels.scalar import scalar_log_likelihood

        total = scalar_log_likelihood(tuple(system), y, model.m0, model.C0)
        if math.isfinite(total):  # otherwise the general pass says what is wrong
            return total
    run = Run(model, y)
    try:
        return run.finish(progress)
    except _ImpossibleError:
        return -math.inf


def filtered(
    model: DLM, y: Array, progress: bool = False, since: int = 0
) -> tuple[Moments, Errors]:
    """Only the times from `since` on are sure to be right; fewer may cost less."""
    record, run = _new_record(model, y, _NO_LOG), Run(model, y)
    record.means[0], record.roots[0], run.kept = run.m, run.root, tuple(record)[:-1]
    errors = Errors(record.errors, record.spreads, np.zeros(y.shape))
    moments = Moments(record.means, record.roots, [], 0.0)
    if run.regression is not None:
        _filter_diffuse_phase(run, run.regression, moments, errors, since, progress)
    total = run.finish(progress)
    if len(diffuse := np.flatnonzero(np.isinf(errors.spreads))):
        # The terms next to the last diffuse one are the least accurate.
        errors.diffuse_terms.flat[diffuse[-1]] += total - terms_of(errors).sum()
    return moments._replace(loglik=total), errors


def terms_of(errors: Errors) -> Array:
    """Each value's term of the log-likelihood."""
    counts = (errors.spreads > 0) & (errors.spreads < np.inf)
    log_sd = np.log(errors.spreads, out=np.zeros(counts.shape), where=counts)
    squares = errors.standardized**2 + counts * np.log(2 * np.pi)
    return errors.diffuse_terms - log_sd - squares / 2


def smoothed(model: DLM, y: Array, progress: bool = False) -> tuple[Moments, Array]:
    """The smoothed moments, and their covariances."""
    from refimpl.dlm._kernels.arrays import padded
    from refimpl.dlm._kernels.smoother import sample, smooth

    (n, r), p, height = y.shape, len(model.m0), _height(model)
    block = min(_block_length(model), n)
    record, total, start_of = _filter_for_going_back(model, y, block, progress)
    covs = np.empty(record.roots.shape)
    covs[-1] = record.roots[-1].T @ record.roots[-1]
    z, d = (padded(height + r, height), np.zeros(height + r)), len(model._diffuse)
    np.fill_diagonal(z[0][:p], 1)
    # How the smoothed mean moves with each standard normal behind the start.
    shifts, T_of_shifts = start_of.means, padded(height + r, d)
    for start, stop in _blocks_backwards(model, y, record, block, progress):
        if d:
            kept, none = tuple(record), np.zeros((stop - start, height - p, d))
            sample(kept, start, stop, T_of_shifts, none, start_of.errors, shifts)
        smooth(tuple(record), start, stop, z, covs, p < _STATES_FOR_BLAS)
        for t in range(start, stop) if p >= _STATES_FOR_BLAS else ():
            record.roots[t] = root = covs[t].T @ record.roots[t]
            np.matmul(root.T, root, out=covs[t])
    roots = record.roots
    if d:
        more = shifts.transpose(1, 0, 2)
        covs += more.mT @ more
        roots = np.concatenate([roots, more], axis=1)
    return Moments(record.means, roots, start_of.unresolved, total), covs


def sampled(
    model: DLM, y: Array, size: int, rng: np.random.Generator, progress: bool = False
) -> tuple[Array, list[Unresolved]]:
    """Draws of theta_0 to theta_n, in shape (size, n + 1, p), and what is void."""
    from refimpl.dlm._kernels.arrays import padded
    from refimpl.dlm._kernels.smoother import sample

    (n, r), p, height, d = y.shape, len(model.m0), _height(model), len(model._diffuse)
    per_path = (n + 3) * p + 2 * height + r  # with its work array and its noise
    per_path += n * (p + 2 * r) if d else 0
    require_memory(8 * size * per_path, f"{size:,} paths", "ask for a smaller size")
    block = max(1, min(_block_length(model), n, 2**22 // (size * height)))
    record, _, start_of = _filter_for_going_back(model, y, block, progress)
    paths, T = np.empty((size, n + 1, p)), padded(height + r, size)
    paths[:], errors = record.means, record.errors[..., None]
    if d:
        normals = rng.standard_normal((d, size))
        paths += np.tensordot(normals, start_of.means, (0, 0))
        errors = errors + start_of.errors @ normals
    T[:p, :size] = rng.standard_normal((p, size))
    paths[:, n] += T[:p, :size].T @ record.roots[n]
    for start, stop in _blocks_backwards(model, y, record, block, progress):
        normals = rng.standard_normal((stop - start, height - p, size))
        sample(tuple(record), start, stop, T, normals, errors, paths)
    return paths, start_of.unresolved


class _ImpossibleError(ValueError):
    """An observation differs from a forecast whose variance is zero."""


class Run:
    """A filter on its way through y, which fills the arrays in `kept`."""

    def __init__(self, model: DLM, y: Array) -> None:
        self.y, self.block = y, _block_length(model)
        self.parts = tuple(_with_lean_noise(model._system, len(y)))
        self.regression = Regression(model, y) if len(model._diffuse) else None
        root = model._root0 if self.regression is None else self.regression.root0
        self.m, self.root = model.m0.copy(), root.copy()
        self.reach, self.time = np.zeros((3, len(root))), 0
        self.kept: tuple = _NO_RECORD

    def advance(self, stop: int, trace: Array = _NO_TRACE) -> float:
        """Go on to time stop, and return the log-likelihood of the steps taken."""
        from refimpl.dlm._kernels.filter import forward

        y, m, root, kept = self.y, self.m, self.root, (*self.kept, trace)
        total, t = forward(self.parts, y, self.time, stop, m, root, self.reach, kept)
        if not math.isfinite(total + float(np.vdot(root, root)) + sum(m.tolist())):
            values = y[:, 0] if y.shape[1] == 1 else y
            reject(np.isinf(values), values, "y", "use NaN to mark a missing value")
            if t < 0:
                raise overflow(stop)
            raise _ImpossibleError(
                f"y at time {t + 1} (row {t}) is impossible: it differs from a "
                "forecast whose variance is zero; give V or W a positive variance"
            )
        self.time = stop
        return total

    def new_trace(self, steps: int) -> Array:
        return np.zeros((steps, self.y.shape[1], 2 * len(self.m) + 2))

    def diffuse_phase(
        self, longest: int, progress: bool
    ) -> Iterator[tuple[int, Array]]:
        """Yield starts and traces for the regression to absorb, until it collapses."""
        n, regression = len(self.y), self.regression
        if regression is None or regression.has_collapsed or self.time == n:
            return
        with _bar(n, "filtering", progress and n > self.block) as update:
            while (start := self.time) < n:
                steps = min(max(start, len(regression.scales) + 2), longest, n - start)
                self.advance(start + steps, trace := self.new_trace(steps))
                yield start, trace
                update(steps)
                if regression.collapse(self.m, self.root):
                    return

    def finish(self, progress: bool) -> float:
        """Go to the end, and return the log-likelihood of all of y."""
        total, n = 0.0, len(self.y)
        if self.regression is not None:
            for start, trace in self.diffuse_phase(min(self.block, 1024), progress):
                self.regression.absorb(start, trace)
            total = self.regression.loglik()
        starts = range(self.time, n, self.block)
        for _, stop in _blocks(starts, n, "filtering", progress):
            total += self.advance(stop)
        return total


def _with_lean_noise(system: System, n: int) -> System:
    """Make a full root of W lower triangular, which saves half of its rotations."""
    times, rank, p = system.W_root.shape
    if times > 1 or rank < 4 or n < 100 or system.exact:
        return system
    if np.count_nonzero(system.W_root) < rank * p / 3:
        return system
    root = np.flip(np.linalg.qr(np.flip(system.W_root, 2), mode="r"), 2)
    return system._replace(W_root=frozen(root.copy()))


def _height(model: DLM) -> int:
    """The rows of the filter's work array that belong to the state and its noise."""
    system = model._system
    return len(model.m0) * (1 + len(system.inflation)) + system.W_root.shape[1]


def _most_rotations(model: DLM) -> int:
    r, p = model.F.shape[-2:]
    return p * (p - 1) // 2 + p * (_height(model) - p + r)


def _block_length(model: DLM) -> int:
    return max(1, _ROTATIONS_IN_A_BLOCK // _most_rotations(model))


def _new_log(model: DLM, block: int) -> tuple:
    shape = (block * _most_rotations(model), 2)
    what = f"going back through {len(model.m0):,} states"
    require_memory(24 * shape[0], what, "use fewer states, or fewer discount factors")
    return np.empty(shape, np.uint32), np.empty(shape), np.zeros(block + 1, np.int64)


@contextmanager
def _bar(n: int, task: str, show: bool) -> Iterator[Callable[[int], object]]:
    if show:
        with progress_bar(n, task) as bar:
            yield bar.update
    else:  # even a hidden bar costs more than a short pass
        yield lambda steps: None


def _blocks(
    starts: range, n: int, task: str, progress: bool
) -> Iterator[tuple[int, int]]:
    if len(starts) == 1:
        yield starts[0], n
        return
    with _bar(n, task, progress) as update:
        for start in starts:
            stop = min(start + abs(starts.step), n)
            yield start, stop
            update(stop - start)


def _new_record(model: DLM, y: Array, log: tuple) -> "Record":
    from refimpl.dlm._kernels.arrays import Record

    (n, r), p, d = y.shape, len(model.m0), len(model._diffuse)
    require_memory(
        8 * n * (2 * p * p + p + 4 * r + (p * p + 5 * p * d + 2 * r * d if d else 0)),
        f"the covariances of {p} states at {n:,} times",
        "use loglik, which stores none, or split the series",
    )
    means, roots = np.empty((n + 1, p)), np.empty((n + 1, p, p))
    return Record._make((means, roots, *np.zeros((2, n, r)), *log, _NO_TRACE))


def _filter_diffuse_phase(
    run: Run,
    regression: Regression,
    moments: Moments,
    errors: Errors,
    since: int,
    progress: bool,
) -> None:
    """Record the filter, with delta integrated out at each time, until it collapses."""
    (p, d), r = regression.D.shape, run.y.shape[1]
    if not since:
        moments.unresolved.extend(
            regression.posterior().unresolved(0, regression.D[None].copy())
        )
    longest = max(1, min(run.block, 2**20 // (r * p * p)))
    for start, trace in run.diffuse_phase(longest, progress):
        stop = start + (k := len(trace))
        if stop < since:
            regression.absorb(start, trace)
            continue
        rows, D = np.zeros((k, r, d + 1)), np.empty((k, p, d))
        R, sizes = np.empty((k * r + 1, d + 1, d + 1)), np.empty((k * r + 1, d + p))
        R[0], sizes[0] = regression.R, regression.sizes
        history = R[1:].reshape(k, r, d + 1, d + 1), sizes[1:].reshape(k, r, -1)
        regression.absorb(start, trace, (rows, D, *history))
        delta = solve(R, sizes)  # before each observation, and after the last

        now, times = delta.at(slice(r, None, r)), slice(start + 1, stop + 1)
        moments.means[times] += (D @ now.mean[..., None])[..., 0]
        stacked = np.concatenate([(D @ now.root).mT, moments.roots[times]], axis=1)
        moments.roots[times] = np.linalg.qr(stacked, mode="r")
        moments.unresolved.extend(now.unresolved(start + 1, D))

        z, spreads, terms = (field[start:stop].reshape(-1) for field in errors)
        x, given_delta = rows.reshape(-1, 1, d + 1)[..., :d], spreads.copy()
        widening = np.sqrt(1 + ((x @ delta.root[:-1]) ** 2).sum(axis=(1, 2)))
        z[:] = (z - (x[:, 0] * delta.mean[:-1]).sum(axis=1)) / widening
        spreads *= widening
        for i in np.flatnonzero(np.diff(delta.rank) > 0):
            before, after = (regression.integral(R[j], sizes[j]) for j in (i, i + 1))
            terms[i] = after - before - np.log(given_delta[i] * np.sqrt(2 * np.pi))
            z[i], spreads[i] = 0, np.inf


class _Start(NamedTuple):
    """How a filter moves with the d standard normals behind the posterior of delta."""

    means: Array  # (d, n + 1, p)
    errors: Array  # (n, r, d)
    unresolved: list[Unresolved]


def _filter_for_going_back(
    model: DLM, y: Array, block: int, progress: bool
) -> tuple["Record", float, _Start]:
    """Record the filter, given that delta is at its posterior mean."""
    record, run = _new_record(model, y, _new_log(model, block)), Run(model, y)
    record.means[0], record.roots[0] = run.m, run.root
    run.parts = tuple(model._system)  # a seed's draws depend on which root W has
    run.kept, run.block, regression = tuple(record)[:-1], block, run.regression
    if regression is None:
        return record, run.finish(progress), _Start(_NO_TRACE, _NO_TRACE, [])
    (n, r), (p, d) = y.shape, regression.D.shape
    rows, D = np.zeros((n, r, d + 1)), np.empty((n + 1, p, d))
    D[0] = regression.D
    for start, stop in _blocks(range(0, n, block), n, "filtering", progress):
        run.advance(stop, trace := run.new_trace(stop - start))
        history = rows[start:stop], D[start + 1 : stop + 1], *NO_HISTORY[2:]
        regression.absorb(start, trace, history)
    delta = regression.posterior()
    mean, root = delta.mean[0], delta.root[0]
    record.means[:] += D @ mean
    record.errors[:] -= rows[..., :d] @ mean
    means = (root.T @ D.reshape(-1, d).T).reshape(d, n + 1, p)
    start_of = _Start(means, -rows[..., :d] @ root, delta.unresolved(0, D))
    return record, regression.loglik(), start_of


def _blocks_backwards(
    model: DLM, y: Array, record: "Record", block: int, progress: bool
) -> Iterator[tuple[int, int]]:
    """Yield each block, last first, with its rotations in the record."""
    from refimpl.dlm._kernels.filter import forward

    n, parts = len(y), tuple(model._system)
    # Only one block's rotations are kept, so the earlier ones are filtered again.
    log_only = (*_NO_MOMENTS, record.rows, record.turns, record.ends, _NO_TRACE)
    for start, stop in _blocks(range(0, n, block)[::-1], n, "going back", progress):
        if stop < n:
            m, root = record.means[start].copy(), record.roots[start].copy()
            unjudged = np.outer([1e150, 0, 0], np.ones(len(m)))
            forward(parts, y, start, stop, m, root, unjudged, log_only)
        yield start, stop
