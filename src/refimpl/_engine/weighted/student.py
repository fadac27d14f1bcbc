"""A Student's t proposal, and its fit to a posterior by rounds of weighted draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp, softmax

from refimpl._engine.weighted.summaries import weights_ess
from refimpl._types import Array

_FREEDOM = 5
_MOST_ROUNDS = 20
_SETTLED = 1.25  # the most that a round may still stretch the proposal


@dataclass(frozen=True)
class Student:
    centre: Array
    factor: Array

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        # Not SciPy's rvs, whose use of the generator may change with its version.
        normal = rng.standard_normal((size, len(self.centre)))
        t = normal / np.sqrt(rng.chisquare(_FREEDOM, (size, 1)) / _FREEDOM)
        return self.centre + t @ self.factor.T

    def draw_groups(
        self, groups: int, size: int, shared: int, rng: np.random.Generator
    ) -> Array:
        """Groups of draws that agree in their first few coordinates."""
        normal = rng.standard_normal((groups, size, len(self.centre)))
        normal[:, :, :shared] = normal[:, :1, :shared]
        t = normal / np.sqrt(rng.chisquare(_FREEDOM, (groups, 1, 1)) / _FREEDOM)
        return self.centre + t @ self.factor.T

    def log_density(self, z: Array) -> Array:
        # Whitened first: SciPy takes a shape in very unequal units for a singular one.
        standard = _standard_t(len(self.centre)).logpdf(self._whiten(z))
        return np.reshape(standard, len(z)) - np.log(np.diag(self.factor)).sum()

    def refit(self, z: Array, w: Array) -> tuple["Student", float]:
        """Move towards the weighted moments, and say by what factor at most it grew.

        The present moments count as d draws, which keeps the result from collapsing.
        """
        d, white = len(self.centre), self._whiten(z)
        share = 1 / (1 + d * (w @ w))
        step = share * (w @ white)
        moment = share * (w * white.T) @ white + (1 - share) * np.eye(d)
        factor = np.linalg.cholesky(moment - np.outer(step, step))
        moved = Student(self.centre + self.factor @ step, self.factor @ factor)
        return moved, math.sqrt(np.linalg.eigvalsh(moment)[-1])

    def _whiten(self, z: Array) -> Array:
        return solve_triangular(self.factor, (z - self.centre).T, lower=True).T


@cache
def _standard_t(d: int) -> Any:
    from scipy.stats import multivariate_t  # slow to load

    return multivariate_t(np.zeros(d), np.eye(d), df=_FREEDOM)


def fit_proposal(
    first: Student, sample: Callable[[Student], tuple[Array, Array]]
) -> Student:
    """Improve a rough proposal. sample returns a round of draws and their log targets.

    Every round is kept, and weighted as a draw from the mixture of all the proposals.
    """
    # A short chain is too narrow across the path that it happened to take, so the
    # second round ignores its correlations.
    spread = np.diag(np.linalg.norm(first.factor, axis=1))
    used = [first, Student(first.centre, 1.5 * spread)]
    rounds, proposal = [sample(each) for each in used], first
    while True:
        z, log_target = map(np.concatenate, zip(*rounds, strict=True))
        if log_target.max() == -math.inf:
            return proposal
        w = softmax(log_target - logsumexp([q.log_density(z) for q in used], axis=0))
        is_enough = weights_ess(w) > 30 + 15 * z.shape[1]
        w = np.minimum(w, 1 / math.sqrt(len(w)))  # no lucky estimate may take over
        proposal, stretch = proposal.refit(z, w / w.sum())
        if (is_enough and stretch < _SETTLED) or len(used) == _MOST_ROUNDS:
            return proposal
        used.append(proposal)
        rounds.append(sample(proposal))
