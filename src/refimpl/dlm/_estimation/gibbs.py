"""Posteriors of V and W, by drawing the path and the variances in turn."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from refimpl._engine import Chain, Plain, Sampler, drive, make_plan
from refimpl._input import as_number
from refimpl._types import Array, Indices
from refimpl.dlm import _passes
from refimpl.dlm._estimation.maximum import warn_of_a_misplaced_prior
from refimpl.dlm._estimation.priors import InverseGamma, InverseWishart
from refimpl.dlm._meeting import meet
from refimpl.dlm._model import AXES, DLM
from refimpl.dlm._parts import frozen, root_of
from refimpl.dlm.textbook import draw_covariance, draw_variance
from refimpl.mcmc import Options, Run

Prior = InverseGamma | InverseWishart


class _Block(NamedTuple):
    """A variance or a covariance matrix, and where its upper triangle is in a draw."""

    part: str
    where: Indices
    prior: Prior
    rows: Indices
    columns: Indices


def gibbs(
    model: DLM,
    y: ArrayLike,
    *,
    V: InverseGamma | InverseWishart | None = None,
    W: InverseGamma | InverseWishart | Mapping[str, Prior] | None = None,
    **options: Unpack[Options],
) -> Run:
    """Sample the posterior of V and W, by backward sampling and conjugate draws.

    An `InverseWishart` is a prior for a whole matrix, and an `InverseGamma` for each of
    its nonzero variances separately. A matrix without a prior stays as in the model.

    Parameters
    ----------
    model : DLM
        The model, without a discount. Its V and W are the start.
    y : array_like, shape (n,) or (n, r)
        The observations, with NaN where missing.
    V : InverseGamma or InverseWishart, optional
        The prior of the observation covariance.
    W : InverseGamma, InverseWishart or dict, optional
        The prior of the system covariance. A dict by the name of a state or a component
        gives priors to those blocks alone.
    **options
        The options of every sampler, such as draws, warmup, chains and rng: see
        `refimpl.mcmc.Options`. The default warm-up is 1,000 steps.

    Returns
    -------
    refimpl.mcmc.Run
        The draws of entries such as "V[0,0]" and "W[1,2]".

    Raises
    ------
    ValueError
        If there is no prior, the model has a discount, or a matrix with a prior varies
        in time or starts at zero.

    Warns
    -----
    ConvergenceWarning
        If the chains have not converged.
    UserWarning
        If the prior N(m0, C0) is at odds with the data.

    See Also
    --------
    with_variances : Put a draw back into the model.
    metropolis : Often mixes better when W is small.

    Notes
    -----
    The sampler is derived in :doc:`Chapter 18 </notebooks/18_smoothing>`, and for
    covariance matrices in :doc:`Chapter 20 </notebooks/20_many_series>`.

    Examples
    --------
    >>> from refimpl import datasets, dlm
    >>> model, prior = dlm.polynomial(V=1e4, W=1e3), InverseGamma(2, 1e4)
    >>> run = gibbs(model, datasets.nile(), V=prior, draws=300, warmup=50, rng=1)
    >>> run.names, round(float(run["V[0,0]"].mean()), -3)
    (('V[0,0]',), 16000.0)
    """
    model, values, _ = meet(model, y)
    if V is None and W is None:
        raise ValueError("give a prior as V or as W; without one nothing is unknown")
    if len(model._system.inflation):
        raise ValueError(
            "a discount makes W depend on V, so no draw is conjugate; "
            "use discount_posterior or metropolis"
        )
    blocks = [*_blocks(model, "V", V), *_blocks(model, "W", W)]
    places = [
        (b.part, i, j) for b in blocks for i, j in zip(b.rows, b.columns, strict=True)
    ]
    if len(set(places)) < len(places):
        raise ValueError("W gives a state two priors, its own and its component's")
    options.setdefault("names", [f"{part}[{i},{j}]" for part, i, j in places])
    start = [getattr(model, part)[i, j] for part, i, j in places]
    plan = make_plan(start, options, default_warmup=1000)
    scatter = plan.shared_start and plan.warmup > 0
    sweep = _Sweep(model, values, blocks, bool(np.isnan(values).any()), scatter)
    settings = {name: getattr(model, name) for name in (*AXES, "m0", "C0")}
    settings |= {"y": values, "priors": [asdict(block.prior) for block in blocks]}
    advice = "Gibbs mixes slowly when W is small; dlm.metropolis often does better."
    sampler = Sampler(
        "dlm.gibbs",
        sweep.start,
        sweep.step,
        settings=settings,
        noisy=True,
        advice=advice,
    )
    run = drive(sampler, plan)
    if plan.warn and run.draws.size:
        typical = sweep.model_at(run.draws.mean(axis=(0, 1)))
        warn_of_a_misplaced_prior(typical, values, plan.progress)
    return run


def with_variances(model: DLM, draw: Mapping[str, float] | pd.Series) -> DLM:
    """Put entries named as `gibbs` names them into a model's V and W.

    An entry off the diagonal also sets its mirror image.

    Parameters
    ----------
    model : DLM
        The model whose other entries are kept.
    draw : dict or Series
        Values by names such as "V[0,0]": a row of ``run.to_frame()``, or its mean.

    Returns
    -------
    DLM
        The changed copy.

    Raises
    ------
    ValueError
        If a name is no entry of V or W, or the result is not a covariance.

    See Also
    --------
    gibbs : Makes such draws.
    DLM.replace : Change whole matrices.

    Notes
    -----
    The draws are those of :doc:`Chapter 18 </notebooks/18_smoothing>`.

    Examples
    --------
    >>> from refimpl import dlm
    >>> with_variances(dlm.polynomial(2), {"W[0,0]": 4, "W[0,1]": 1, "W[1,1]": 2}).W
    array([[4., 1.],
           [1., 2.]])
    """
    _passes.require_model(model)
    matrices = {"V": model.V.copy(), "W": model.W.copy()}
    for name, value in draw.items():
        found = re.fullmatch(r"([VW])\[(\d+),(\d+)\]", str(name))
        if (
            not found
            or max(int(found[2]), int(found[3])) >= matrices[found[1]].shape[-1]
        ):
            raise ValueError(
                f"draw names {name!r}, which is no entry of this model's V or W; "
                "write entries as 'V[0,0]' and 'W[0,1]'"
            )
        matrix, i, j = matrices[found[1]], int(found[2]), int(found[3])
        matrix[..., i, j] = matrix[..., j, i] = as_number(value, f"draw[{name!r}]")
    return model.replace(**matrices)


def _blocks(model: DLM, part: str, priors: Any) -> Iterator[_Block]:
    matrix = getattr(model, part)
    if priors is None:
        return
    if matrix.ndim == 3:
        raise ValueError(f"the model's {part} varies in time; use metropolis for that")
    everything = np.arange(len(matrix))
    targets = [(part, everything, priors)]
    if part == "W" and isinstance(priors, Mapping) and priors:
        known = {name: everything[block] for name, block in model.components.items()}
        known |= dict(zip(model.names, everything[:, None], strict=True))
        if unknown := [name for name in priors if name not in known]:
            raise ValueError(f"W names {unknown[0]!r}; choose from {list(known)}")
        targets = [(f"W[{name!r}]", known[name], priors[name]) for name in priors]
    for label, where, prior in targets:
        for group in _groups(matrix, where, prior, label):
            inside = matrix[np.ix_(group, group)]
            if np.count_nonzero(matrix[group]) > np.count_nonzero(inside):
                raise ValueError(
                    f"row {group[0]} of the model's {part} is correlated with rows "
                    f"that the prior {label} treats separately; use one "
                    "InverseWishart for them all, or metropolis"
                )
            rows, columns = group[np.array(np.triu_indices(len(group)))]
            yield _Block(part, group, prior, rows, columns)


def _groups(matrix: Array, where: Indices, prior: Any, label: str) -> list[Indices]:
    """The sets of rows that this prior draws together."""
    if not isinstance(prior, Prior):
        raise ValueError(
            f"{label} must be an InverseGamma or InverseWishart, not {prior!r}"
        )
    if isinstance(prior, InverseGamma):
        groups = list(where[matrix[where, where] > 0, None])
    elif len(prior.scale) != len(where):
        raise ValueError(
            f"the scale of {label} has shape {prior.scale.shape}, but it is for "
            f"{len(where)} rows"
        )
    else:
        is_regular = root_of(frozen(matrix[np.ix_(where, where)]), label)[1] == len(
            where
        )
        groups = [where] if is_regular else []
    if not groups:
        raise ValueError(
            f"the model gives {label} a variance of zero, which no Gibbs draw can "
            "leave; start it at a positive definite value"
        )
    return groups


@dataclass(frozen=True)
class _Sweep:
    model: DLM
    y: Array
    blocks: list[_Block]
    has_gaps: bool
    scatter: bool

    def model_at(self, x: Array) -> DLM:
        changes: dict[str, Any] = {}
        for (part, _, _, i, j), entries in zip(
            self.blocks, self._split(x), strict=True
        ):
            old = getattr(self.model, part)
            if old.size == 1:  # a number is checked faster than a matrix
                changes[part] = entries.item()
            else:
                matrix = changes.setdefault(part, old.copy())
                matrix[i, j] = matrix[j, i] = entries
        return self.model.replace(**changes)

    def _split(self, x: Array) -> Iterator[Array]:
        end = 0
        for block in self.blocks:
            yield x[end : (end := end + len(block.rows))]

    def start(self, chain: Chain) -> None:
        if self.scatter:  # so that R-hat has work to do
            chain.x = np.concatenate(
                [v * chain.rng.lognormal() for v in self._split(chain.x)]
            )

    def step(self, chain: Chain, tuning: Plain) -> None:
        model, rng = self.model_at(chain.x), chain.rng
        y, system = _passes.as_series(model, self.y), model._system
        path = _passes.sampled(model, y, 1, rng)[0][0]
        errors = {
            "V": y - system.b - (system.F @ path[1:, :, None])[..., 0],
            "W": path[1:] - system.g - (system.G @ path[:-1, :, None])[..., 0],
        }
        drawn: list[float] = []
        for part, where, prior, rows, columns in self.blocks:
            own = errors[part].take(where, axis=1)
            if part == "V" and self.has_gaps:
                own = _impute_missing(own[~np.isnan(own).all(axis=1)], model.V, rng)
            if isinstance(prior, InverseGamma):
                drawn.append(draw_variance(own[:, 0], prior.shape, prior.scale, rng))
            else:
                matrix = draw_covariance(own, prior.df, prior.scale, rng)
                drawn.extend(matrix[rows - where[0], columns - where[0]])
        chain.x = np.array(drawn)
        chain.evaluations["paths"] += 1


def _impute_missing(errors: Array, V: Array, rng: np.random.Generator) -> Array:
    """Draw each missing observation error given the others at its time."""
    missing = np.isnan(errors)
    if not missing.any():
        return errors
    for gap in np.unique(missing[missing.any(axis=1)], axis=0):
        times, k = np.flatnonzero((missing == gap).all(axis=1)), np.sum(~gap)
        order = np.argsort(gap, kind="stable")  # those seen come first
        L = np.linalg.cholesky(V[np.ix_(order, order)])
        z = rng.standard_normal((len(V), len(times)))
        z[:k] = np.linalg.solve(L[:k, :k], errors[np.ix_(times, order[:k])].T)
        errors[np.ix_(times, order[k:])] = (L[k:] @ z).T
    return errors
