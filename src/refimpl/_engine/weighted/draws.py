"""The result of importance sampling."""

from __future__ import annotations

import math
import os
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from refimpl._engine.parameters.names import positions
from refimpl._engine.weighted.saving import read_weighted, write_weighted
from refimpl._engine.weighted.summaries import weighted_summary, weights_ess
from refimpl._engine.weighted.textbook import pareto_shape
from refimpl._input import Seed, as_count, as_generator
from refimpl._memory import require_memory
from refimpl._types import Array, Indices


@dataclass(frozen=True, repr=False, eq=False)
class WeightedDraws:
    """Draws from a proposal, with the weights that turn them into the posterior.

    Importance sampling returns one. ``result["mu"]`` is the draws of one parameter or
    derived quantity; average them only with ``weights``, or call `resample` for equally
    weighted ones.

    Attributes
    ----------
    draws : ndarray, shape (draw, parameter)
        The draws from the proposal.
    log_weights : ndarray, shape (draw,)
        The log of the estimated posterior density over the proposal's.
    names : tuple of str
        The parameters' names.
    evaluations : dict
        The calls of the model, those for fitting the proposal included.
    derived : dict of ndarray, shape (draw,)
        Other quantities at each draw, by name. They are 0 at a draw with no weight.
    log_density : ndarray, shape (draw,), or None
        The log of the unnormalised posterior density at each draw, if it was kept.
    groups : ndarray of int, shape (draw,), or None
        Draws with the same number share a slow point, and count as one in `ess`,
        `pareto_k` and the Monte Carlo errors. None means that all are independent.
    tries : ndarray of int, shape (group,), or None
        If candidates were screened, how many it took to find each group or draw.
    bounds : dict of (low, high)
        The limits of the bounded parameters, by name. None is an open side.
    failures : tuple of str
        What went wrong in each call of the model that failed.

    See Also
    --------
    refimpl.fastslow.importance_sample, refimpl.simile.importance_sample : Make one.
    refimpl.fastslow.write_chains : Writes one for GetDist.
    refimpl.plots.corner : Draws one.

    Notes
    -----
    :doc:`Chapter 6 </notebooks/06_importance_sampling>` derives the weights, their
    effective sample size and Pareto k.

    Examples
    --------
    >>> from refimpl import simile
    >>> def log_likelihood(theta, rng):  # of one observation, 2, from N(mu, 1)
    ...     return -((2 - theta[0]) ** 2) / 2
    >>> log_prior = lambda theta: -(theta[0] ** 2) / 2
    >>> result = simile.importance_sample(log_likelihood, log_prior, {"mu": 0}, rng=1)
    >>> round(float(result.weights @ result["mu"]), 1)  # the posterior is N(1, 1/2)
    1.0
    """

    draws: Array
    log_weights: Array
    names: tuple[str, ...]
    evaluations: dict[str, int]
    _: KW_ONLY
    derived: dict[str, Array] = field(default_factory=dict)
    log_density: Array | None = None
    groups: Indices | None = None
    tries: Indices | None = None
    bounds: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    failures: tuple[str, ...] = ()

    @property
    def weights(self) -> Array:
        """The weights, scaled to sum to one."""
        return softmax(self.log_weights)

    @property
    def ess(self) -> float:
        """The effective sample size: one over the sum of the squared weights.

        A group counts as one draw, with its members' total weight.
        """
        return weights_ess(self._by_group(self.weights))

    @property
    def pareto_k(self) -> float:
        """The shape of the weights' tail. Above 0.7, do not trust the result.

        Screening makes most weights all but equal, and the usual fit then takes the few
        others for a heavy tail, however small they are. So for screened draws k is at
        most Hill's estimate from the ten largest weights.
        """
        weights = self._by_group(self.weights)
        weights = np.sort(weights[weights > 0])
        if len(weights) < 25:
            return math.inf
        hill = float(np.log(weights[-10:] / weights[-11]).mean())
        return min(pareto_shape(weights), math.inf if self.tries is None else hill)

    @property
    def log_evidence(self) -> float:
        """The log of the target's integral: the evidence, if no constant is missing."""
        return float(logsumexp(self.log_weights) - math.log(len(self.log_weights)))

    @property
    def log_evidence_error(self) -> float:
        """The Monte Carlo standard error of `log_evidence`."""
        sizes = self._by_group(np.ones(len(self.draws)))
        effort = sizes if self.tries is None else self.tries
        excess = self._by_group(self.weights) - effort / effort.sum()
        n = len(excess)
        return math.sqrt(excess @ excess * n / (n - 1)) if n > 1 else math.inf

    def __getitem__(self, name: str | int) -> Array:
        if isinstance(name, str) and name in self.derived:
            return self.derived[name]
        known = self._columns if isinstance(name, str) else self.names
        return self.draws[:, positions([name], known, "the subscript")[0]]

    __iter__ = None

    def resample(self, size: int, rng: Seed = None) -> Array:
        """Draw from the draws, in proportion to their weights and with repeats.

        Parameters
        ----------
        size : int
            How many to draw.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. The default gives other random numbers each time.

        Returns
        -------
        ndarray, shape (size, parameter)
            Equally weighted draws.
        """
        size = as_count(size, "size")
        n_bytes = 8 * size * (len(self.names) + 2)
        require_memory(n_bytes, f"{size:,} draws", "ask for fewer")
        return as_generator(rng).choice(self.draws, size, p=self.weights)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Summarise each parameter's posterior.

        Parameters
        ----------
        level : float, default 0.95
            The probability inside the central interval.

        Returns
        -------
        DataFrame
            A row for each parameter and derived quantity: the weighted mean and
            standard deviation, the interval's limits, and the Monte Carlo standard
            error of the mean.
        """
        kept = self.weights > 0
        x = np.column_stack([self.draws, *self.derived.values()])
        table = weighted_summary(x[kept], self.weights[kept], self._columns, level)
        deviations = np.where(kept[:, None], x, 0) - table["mean"].to_numpy()
        errors = self._by_group(self.weights[:, None] * deviations)
        return table.assign(mcse=np.linalg.norm(errors, axis=0))

    def parameter_ess(self) -> pd.Series:
        """Find how many independent draws would give each mean as precisely.

        Returns
        -------
        Series
            The variance over the squared Monte Carlo error, for each parameter and
            derived quantity. It may exceed `ess`, above all for a fast parameter that
            is drawn several times at each slow point.
        """
        table = self.summary()
        return ((table["sd"] / table["mcse"]) ** 2).rename("ess")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one file, which holds numbers and text but no code.

        Parameters
        ----------
        path : str or path
            The file. An existing one is replaced, once the new one is complete.
        """
        write_weighted(path, self)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save` wrote.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        WeightedDraws
            The draws, as the class that was saved.

        Raises
        ------
        ValueError
            If the file is damaged, or holds something else.
        """
        return read_weighted(path, cls)

    @property
    def _columns(self) -> tuple[str, ...]:
        return (*self.names, *self.derived)

    def _with_derived_among(self, chosen: list[str | int]) -> Self:
        """With the derived quantities as further parameters, if any is chosen."""
        if not any(isinstance(name, str) and name in self.derived for name in chosen):
            return self
        draws = np.column_stack([self.draws, *self.derived.values()])
        return replace(self, draws=draws, names=self._columns, derived={})

    def _by_group(self, values: Array) -> Array:
        """Sum the rows of each group, in the order of the groups' numbers."""
        if self.groups is None:
            return values
        numbers, place = np.unique(self.groups, return_inverse=True)
        totals = np.zeros((len(numbers), *values.shape[1:]))
        np.add.at(totals, place, values)
        return totals

    def _pooled(self) -> tuple[Array, Array]:
        kept = self.weights > 0
        return self.draws[kept], self.weights[kept]

    def __repr__(self) -> str:
        head = f"Importance sample: {len(self.draws):,} draws"
        if self.groups is not None:
            head += f" at {len(np.unique(self.groups)):,} slow points"
        if not np.any(self.log_weights > -math.inf):
            return f"{head}, none with any weight"
        rows = {}
        for name, row in (table := self.summary()).iterrows():
            sd = row["sd"]
            places = max(0, 1 - math.floor(math.log10(sd))) if 0 < sd < math.inf else 6
            rows[name] = [
                *(f"{v:.{places}f}" for v in row.iloc[:4]),
                f"{row['mcse']:.2g}",
            ]
        text = pd.DataFrame(rows, table.columns).T.to_string()
        return f"{head}, ESS = {self.ess:,.0f}, Pareto k = {self.pareto_k:.2f}\n{text}"
