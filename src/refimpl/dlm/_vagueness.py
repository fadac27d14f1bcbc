"""Whether the components' default prior is as vague as it is meant to be.

A prior is vague if a flat one gives the same answers. So the start is estimated under a
flat prior, and that estimate and its spread are set against the default's spread.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from refimpl._input import warn_caller
from refimpl._types import Array
from refimpl.dlm import _passes
from refimpl.dlm._model import DLM

VAGUE = 1e7

# The prior matters if it supplies this share of the information about some direction,
# moves an estimate by this many standard errors, or is this many of its own sd away.
_SHARE, _SHIFT, _DISTANCE = 0.05, 0.2, 3.7
_FIRST_LOOK = 500


def warn_unless_vague(model: DLM, y: Array, *, is_trial: bool = False) -> bool:
    """Warn if a prior variance of 1e7 affects the answers, and return whether.

    A trial may be one of a search's wild guesses, so noise far beyond the spread of y
    is not held against the prior.
    """
    if VAGUE not in model.C0.diagonal().tolist():  # and then nothing need be compiled
        return False
    from refimpl.dlm._kernels.vagueness import may_matter

    case = tuple(model._system), y, model.m0, model.C0, VAGUE
    if not may_matter(*case, math.inf):
        return False
    if is_trial:
        with np.errstate(all="ignore"):
            seen = y[np.isfinite(y)]
            if not may_matter(*case, 4 * float(seen.var()) if len(seen) else 0.0):
                return False
    start = y[:_FIRST_LOOK]
    may_stop_early = len(y) > len(start) and not model._lengths
    if may_stop_early and not (np.isnan(start).any() or _affected_state(model, start)):
        return False
    if finding := _affected_state(model, y):
        cure = "Pass C0=np.inf, an exact diffuse start that suits any units"
        if model.discount is not None:
            cure = "Rescale the data or enlarge C0 (C0=np.inf allows no discount)"
        warn_caller(
            "the prior C0=1e7 is not vague here, which distorts the results: a start "
            f"within about 3,000 of m0 is at odds with the data, or says more than "
            f"they do, for {finding}. {cure}"
        )
    return bool(finding)


def _affected_state(model: DLM, y: Array) -> str:
    """Name the state that the default prior affects most, if it affects any."""
    alone = np.count_nonzero(model.C0, axis=1) == 1
    is_default = (model.C0.diagonal() == VAGUE) & alone
    if not is_default.any():
        return ""
    flat = model.replace(
        C0=np.where(np.diag(is_default), np.inf, model.C0), discount=None
    )
    try:
        with np.errstate(all="ignore"):
            estimate, cov = _start_under_flat_prior(flat, y, is_default[flat._diffuse])
            variances, axes = np.linalg.eigh(cov)
    except ValueError:  # y is impossible or overflows, which the pass itself reports
        return ""
    variances, along = variances.clip(0), np.abs(estimate @ axes)
    share = variances / (1 + variances)
    shift = along * np.sqrt(variances) / (1 + variances)
    excess = np.maximum(share / _SHARE, shift / _SHIFT)
    distances = np.abs(estimate) / np.sqrt(1 + cov.diagonal().clip(0))
    if distances.max() > _DISTANCE:
        worst = distances.argmax()
    elif excess.max() > 1:
        worst = np.abs(axes[:, excess.argmax()]).argmax()
    else:
        return ""
    return repr(model.names[flat._diffuse[worst]])


def _start_under_flat_prior(
    flat: DLM, y: Array, wanted: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """The mean and covariance of the wanted diffuse states, less m0, over sqrt(VAGUE).

    Both are zero for the other states, and along directions that y says nothing about.
    """
    run = _passes.Run(flat, y)
    regression, block = run.regression, min(run.block, 1024)
    assert regression is not None
    for start in range(0, len(y), block):
        stop = min(start + block, len(y))
        run.advance(stop, trace := run.new_trace(stop - start))
        regression.absorb(start, trace)
    delta, scales = regression.posterior(), regression.scales
    units = scales / np.where(wanted, math.sqrt(VAGUE), 1e6 * scales)
    # The filter has a prior of its own around delta, which widens it by the identity.
    mean, root = units * delta.mean[0], units[:, None] * delta.root[0]
    keep = np.diag(1.0 * (wanted & (delta.sizes[0, : len(scales)] > 0)))
    null = units[:, None] * delta.null[0][:, delta.null[0].any(axis=0)]
    if null.size:
        basis = linalg.orth(null / np.linalg.norm(null, axis=0))
        keep -= keep @ basis @ basis.T
    root, own = keep @ root, keep * units
    return keep @ mean, root @ root.T - own @ own.T
