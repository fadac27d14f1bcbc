"""Check a model's matrices, and put them in the form that the kernels read."""

import math
from typing import Any, NamedTuple

import numpy as np

from refimpl._input import as_floats
from refimpl._types import Array, Indices


class System(NamedTuple):
    """Each part has a leading axis, of length 1 if it does not vary in time."""

    F: Array
    G: Array
    V_root: Array  # if V is diagonal, a single row of standard deviations
    W_root: Array
    b: Array
    g: Array
    inflation: Array  # a row for each discounted block: sqrt(1/delta - 1) on its states
    exact: bool  # V is singular at some time
    correlated: bool  # V is not diagonal


def frozen(array: Array) -> Array:
    """Make an array of ours read-only; numba also compiles once for each such flag."""
    array.setflags(write=False)
    return array


def as_part(
    values: Any, name: str, shape: tuple[int, ...], why: str, may_vary: bool = True
) -> Array:
    """Return an array of this shape, or of this shape behind a time axis."""
    # A sampler builds a model at each step, and NumPy is slow on single numbers.
    if isinstance(values, float | int) and max(shape) == 1 and math.isfinite(values):
        return frozen(np.array(values, np.float64, ndmin=len(shape)))
    array = as_floats(values, name)
    given = array.shape
    if max(shape) == 1 and array.ndim < 2:
        array = array.reshape(shape if array.size == 1 else (-1, *shape))
    elif name == "F" and array.ndim == 1:
        array = array[None]
    varies = may_vary and array.shape[1:] == shape and len(array) > 0
    if array.shape != shape and not varies:
        in_time = f", or (n, {', '.join(map(str, shape))}) to vary in time"
        raise ValueError(
            f"{name} has shape {given}, but {why}, so it must have shape {shape}"
            + (in_time if may_vary else "")
        )
    is_sound = np.isfinite(array)
    if name == "C0":
        is_sound.flat[:: len(array) + 1] = array.diagonal() > -np.inf
    if np.count_nonzero(is_sound) < array.size:
        place = np.argwhere(~is_sound)[0]
        but = "only y may have missing values"
        but = "but for inf on the diagonal, a diffuse state" if name == "C0" else but
        raise ValueError(
            f"{_when(name, place[0], varies)} holds {array[tuple(place)]}; every entry "
            f"must be finite ({but})"
        )
    return frozen(np.ascontiguousarray(array))


def root_of(covariance: Array, name: str) -> tuple[Array, int, int]:
    """Return roots (times, p, p) with A'A = covariance, and their range of ranks."""
    if covariance.size == 1 and (variance := covariance.item()) > 0:
        root = variance / math.sqrt(variance)  # rounded as the kernel rounds it
        return frozen(np.array(root, ndmin=3)), 1, 1
    from refimpl.dlm._kernels import cholesky as kernel

    matrices = covariance if covariance.ndim == 3 else covariance[None]
    roots = np.zeros(matrices.shape)
    verdict, t, least, greatest = kernel.factor(
        matrices, roots, np.empty(matrices.shape[1:])
    )
    if verdict == kernel.SOUND:
        return frozen(roots), least, greatest
    matrix = matrices[t]
    if verdict == kernel.NEGATIVE:
        fault = f"has the negative variance {matrix.diagonal().min():g}"
    elif verdict == kernel.ASYMMETRIC:
        i, j = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
        fault = (
            f"is not symmetric: entry [{i}, {j}] is {matrix[i, j]} "
            f"and entry [{j}, {i}] is {matrix[j, i]}"
        )
    else:
        fault = "is indefinite: it gives some combination a negative variance"
    raise ValueError(
        f"{_when(name, t, covariance.ndim == 3)} {fault}; "
        "a covariance must be symmetric and positive semi-definite"
    )


def observation_noise(V: Array) -> dict[str, Any]:
    """The fields of a System that V decides."""
    if V.size == 1 and (variance := V.item()) > 0:
        root = frozen(np.array(math.sqrt(variance), ndmin=3))
        return {"V_root": root, "exact": False, "correlated": False}
    roots, least, _ = root_of(V, "V")
    r = V.shape[-1]
    variances = V.diagonal(axis1=-2, axis2=-1)
    correlated = bool(np.count_nonzero(V) > np.count_nonzero(variances))
    if not correlated:
        roots = frozen(np.sqrt(variances, order="C").reshape(-1, 1, r))
    return {"V_root": roots, "exact": least < r, "correlated": correlated}


def system_noise(W: Array) -> Array:
    roots, _, rank = root_of(W, "W")
    return frozen(np.ascontiguousarray(roots[:, :rank]))


def initial_spread(C0: Array) -> tuple[Array, Indices]:
    """A root of the finite part of C0, and the indices of the diffuse states."""
    (diffuse,) = np.isinf(C0.diagonal()).nonzero()
    if len(diffuse):
        C0 = frozen(np.where(np.isinf(C0), 0, C0))
        if (is_tied := C0[diffuse].any(axis=1) | C0[:, diffuse].any(axis=0)).any():
            i = diffuse[is_tied][0]
            raise ValueError(
                f"C0[{i}, {i}] is inf, and a diffuse state has no covariance with "
                f"another; set the rest of row and column {i} to zero"
            )
    return root_of(C0, "C0")[0][0], diffuse


def _when(name: str, index: int, varies: bool) -> str:
    return f"{name} at time {index + 1} ({name}[{index}])" if varies else name
