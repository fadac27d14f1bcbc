"""The square-root filter.

The state is m + A'z with z standard normal, so C = A'A and each row of A is one
independent source of uncertainty. Noise adds rows, and plane rotations of pairs of
rows, which leave A'A alone, make A lower triangular again. Nothing is inverted and no
variances are subtracted. Zeros are skipped, so a step of a trend or of seasonal
factors costs O(p^2). The rotations can be recorded for the smoother to undo.

Rows 0 to p-1 of the work array belong to the state, the next to the system noise, and
the last r to the observations.
"""

import numpy as np
from numpy.typing import NDArray

from refimpl._borrowing import borrow
from refimpl._compile import kernel
from refimpl._types import Array
from refimpl.dlm._kernels.arrays import ERROR, PRECISION, Record, new_work
from refimpl.dlm._kernels.lanes import copy, transfer
from refimpl.dlm._kernels.prediction import list_nonzeros, predict_mean, predict_root
from refimpl.dlm._kernels.rotations import inlined, triangulate
from refimpl.dlm._kernels.rounding import is_rounding, predict_reach, update_reach
from refimpl.dlm._kernels.update import (
    factor_noise,
    innovation,
    set_loading,
    update_root,
)
from refimpl.dlm._parts import System

# A root whose relative change is below this has reached its steady state.
_STEADY = 2e-15


@kernel(fastmath={"contract"})
def forward(
    parts: tuple,
    y: Array,
    start: int,
    stop: int,
    m: Array,
    unpadded_root: Array,
    reach: Array,
    kept: tuple,
) -> tuple[float, int]:
    """Carry m and the root, in place, through y[start:stop].

    parts and kept are a System and a Record as plain tuples, which numba receives
    faster. reach starts at zero, and tracks the rounding in m. Returns the
    log-likelihood, and the index of an impossible observation or -1.
    """
    # The loop is no helper, since a helper is compiled alone and again when inlined.
    system, record = borrow(System(*parts)), borrow(Record(*kept))
    y, m, reach = borrow(y), borrow(m), borrow(reach)
    owner = new_work(system)  # used after the loop, which keeps its arrays alive
    work = borrow(owner)
    A, a, root, G, exact = work.A, work.a, work.root, system.G, system.exact
    r, p, height = y.shape[1], len(m), len(A) - y.shape[1]
    for i in range(p):
        transfer(root, i, unpadded_root, i, p)
    fixed = len(system.F) == len(G) == len(system.V_root) == len(system.W_root) == 1
    total, count, nonzeros, band, steady = 0.0, 0, 0, 0, False

    for t in range(start, stop):
        new_pattern = _mark_seen(y, t, work.seen) or t == start
        steady = steady and not new_pattern
        if t == start or len(G) > 1:
            now = min(t, len(G) - 1)
            nonzeros, band = list_nonzeros(G, now, work.places, work.entries)
            for i in range(p):
                for k in range(p):
                    work.flipped[k, i] = G[now, i, k]
        predict_mean(system.g, t, work, nonzeros, m)
        if exact:
            predict_reach(work, nonzeros, m, reach)
        if not steady:
            predict_root(system, t, work, nonzeros, t > start)
            width = band if t > start else p
            count = triangulate(A, p, height, width, exact, record, count)
            if new_pattern or len(system.V_root) > 1:
                factor_noise(system, t, work)

        for i in range(r):
            if not work.seen[i]:
                continue
            if new_pattern or not fixed:
                set_loading(system, t, i, work)
            if not steady:
                count = update_root(work, i, height + i, exact, record, count)
            error = innovation(system, y, t, i, work)
            if work.spread[i] == 0:
                if not is_rounding(error, work, i, reach):
                    return -np.inf, t
                continue
            if exact:
                update_reach(work, i, height + i, reach)
            error *= work.precision[i]
            for k in range(p):
                a[k] += A[height + i, k] * error
            total -= work.constant[i] + 0.5 * error * error
            if len(record.errors):
                record.errors[t, i], record.spreads[t, i] = error, work.spread[i]
            if len(record.trace):
                trace, step = record.trace, t - start
                for k in range(p):
                    trace[step, i, k] = work.loading[i, k]
                    trace[step, i, p + k] = A[height + i, k]
                trace[step, i, ERROR] = error
                trace[step, i, PRECISION] = work.precision[i]

        for k in range(p):
            m[k] = a[k]
        if not steady:
            # Once a step returns the root it was given, so will every later one.
            may_settle = fixed and t > start and not len(record.ends)
            steady = may_settle and _is_unchanged(A, root)
            for k in range(p):
                copy(root, k, A, k)
        if len(record.means):
            _store(record, t + 1, m, root)
        if len(record.ends):
            record.ends[t + 1 - start] = count
    for i in range(p):
        transfer(unpadded_root, i, owner.root, i, p)
    return total, -1


@inlined
def _mark_seen(y: Array, t: int, seen: NDArray[np.bool_]) -> bool:
    """Note which series are observed at t, and return whether that has changed."""
    changed = False
    for i in range(len(seen)):
        if seen[i] == np.isnan(y[t, i]):
            seen[i], changed = not seen[i], True
    return changed


@inlined
def _is_unchanged(A: Array, previous: Array) -> bool:
    for i in range(len(previous)):
        for j in range(i + 1):
            size = abs(A[i, j]) + abs(A[j, j])
            if not abs(A[i, j] - previous[i, j]) <= _STEADY * size:
                return False
    return True


@inlined
def _store(record: Record, t: int, m: Array, root: Array) -> None:
    for j in range(len(m)):
        record.means[t, j] = m[j]
        transfer(record.roots, t * len(m) + j, root, j, len(m))
