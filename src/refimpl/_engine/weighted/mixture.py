"""A Gaussian mixture with heavy tails added, and its fit to weighted points."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from refimpl._engine.weighted.summaries import weights_ess
from refimpl._types import Array, Indices

_FREEDOM = 4
_HEAVY_SHARE = 0.15  # of the draws, which come from a wider Student's t
_HEAVY_SCALE = 1.3
_EVEN_SHARE = 0.15  # of the draws, which go to every component alike
_SIZES = (2, 3, 5, 8, 12, 18, 27)
_MOST_SWEEPS = 15


@dataclass(frozen=True)
class Mixture:
    """Each component is mostly normal and partly Student's t.

    As a proposal it is defensive: the t bounds the weights, and a component that was
    fitted too light still gets draws.
    """

    masses: Array  # (component,)
    centres: Array  # (component, parameter)
    factors: Array  # (component, parameter, parameter), lower Cholesky

    @property
    def shares(self) -> Array:
        return (1 - _EVEN_SHARE) * self.masses + _EVEN_SHARE / len(self.masses)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        which = rng.choice(len(self.masses), size, p=self.shares)
        stretch: Array = _HEAVY_SCALE / np.sqrt(
            rng.chisquare(_FREEDOM, size) / _FREEDOM
        )
        stretch[rng.random(size) >= _HEAVY_SHARE] = 1
        return self.centres[which] + stretch[:, None] * self._normal(which, rng)

    def steps(self, size: int, rng: np.random.Generator) -> Array:
        """Symmetric steps, each shaped like a component chosen at random."""
        return self._normal(rng.choice(len(self.masses), size, p=self.shares), rng)

    def _normal(self, which: Indices, rng: np.random.Generator) -> Array:
        steps = rng.standard_normal((len(which), self.centres.shape[1]))
        for k, factor in enumerate(self.factors):
            steps[which == k] = steps[which == k] @ factor.T
        return steps

    def log_density(self, z: Array) -> Array:
        d, squares = z.shape[1], self._squared_distances(z)
        normal = math.log(1 - _HEAVY_SHARE) - (squares + d * math.log(2 * math.pi)) / 2
        spread = _FREEDOM * _HEAVY_SCALE**2
        heavy = (
            math.log(_HEAVY_SHARE)
            + gammaln((_FREEDOM + d) / 2)
            - gammaln(_FREEDOM / 2)
            - d / 2 * math.log(math.pi * spread)
            - (_FREEDOM + d) / 2 * np.log1p(squares / spread)
        )
        heights = np.log(self.shares) - self._log_volumes()
        return _normalise(np.logaddexp(normal, heavy) + heights[:, None])[1]

    def memberships(self, z: Array) -> tuple[Array, Array]:
        """Under the normal parts: each point's chances, and its log density + const."""
        heights = np.log(self.masses) - self._log_volumes()
        return _normalise(heights[:, None] - self._squared_distances(z) / 2)

    def _squared_distances(self, z: Array) -> Array:
        white = np.linalg.inv(self.factors) @ (z.T - self.centres[:, :, None])
        return np.einsum("kdn,kdn->kn", white, white)

    def _log_volumes(self) -> Array:
        return np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)


def _normalise(log_terms: Array) -> tuple[Array, Array]:
    """softmax and logsumexp down the columns, for the price of one."""
    top = log_terms.max(axis=0)
    terms = np.exp(np.maximum(log_terms - top, -200))  # underflow is slow
    total = terms.sum(axis=0)
    return terms / total, top + np.log(total)


def fit_mixture(
    z: Array, w: Array, rng: np.random.Generator, earlier: Mixture | None = None
) -> Mixture:
    """Fit by EM, with as many components as the effective number of points supports.

    An earlier fit to similar points is one of the starts, so a mode once found is kept.
    """
    z, copies = np.unique(z[w > 0], axis=0, return_inverse=True)
    w = np.bincount(copies.ravel(), w[w > 0]) / w.sum()
    n, d = weights_ess(w), z.shape[1]

    def improve(memberships: Array) -> tuple[float, Mixture]:
        score = -math.inf
        for _ in range(_MOST_SWEEPS):
            mixture = _maximise(z, w, memberships)
            memberships, log_densities = mixture.memberships(z)
            # Twice Akaike's penalty, since the particles are not independent.
            penalty = len(mixture.masses) * (d + 1) * (d + 2)
            last, score = score, float(n * (w @ log_densities) - penalty)
            if score - last < 0.003 * n:
                break
        return score, mixture

    fits = [improve(np.ones((1, len(z))))]
    if earlier is not None and len(earlier.masses) > 1:
        fits.append(improve(earlier.memberships(z)[0]))
    # Distance in the prior's units parts distant modes, and in the posterior's it cuts
    # up a curved ridge; a small size gets a try at each.
    white = np.linalg.solve(fits[0][1].factors[0], z.T).T
    for size in _SIZES:
        best = max(fits, key=lambda fit: fit[0])[1]
        if n < 4 * size * (d + 1) or size > 2 * len(best.masses) + 3:
            break
        for space in (z, white) if size <= 3 and d > 1 else (z,):
            fits.append(improve(_seeded_groups(space, w, size, rng)))
    return max(fits, key=lambda fit: fit[0])[1]


def _seeded_groups(z: Array, w: Array, size: int, rng: np.random.Generator) -> Array:
    """Memberships of the nearest of size seeds, chosen as in k-means++."""
    distances: list[Array] = []
    chances = w
    while len(distances) < size and chances.sum() > 0:
        seed = z[rng.choice(len(z), p=chances / chances.sum())]
        distances.append(np.sum((z - seed) ** 2, axis=1))
        chances = w * np.min(distances, axis=0)
    return np.eye(len(distances))[:, np.argmin(distances, axis=0)]


def _maximise(z: Array, w: Array, memberships: Array) -> Mixture:
    d, shares = z.shape[1], memberships * w
    shares = shares[shares.sum(axis=1) > 1e-4]
    masses = shares.sum(axis=1)
    shares /= masses[:, None]
    centres = shares @ z
    offsets = z.T - centres[:, :, None]
    covariances = (offsets * shares[:, None]) @ offsets.transpose(0, 2, 1)
    # A component of a few points borrows its shape, which one of many must not: it
    # may be a thousand times narrower than the others.
    n = 1 / np.sum(shares**2, axis=1)
    pooled = np.tensordot(masses, covariances, 1)
    pooled += np.exp(-3 * n.max() / (d + 1)) * np.diag(np.diag(pooled))
    borrowed = np.exp(-n / (d + 1))[:, None, None]
    covariances = (1 + (d + 2) / n)[:, None, None] * covariances + borrowed * pooled
    rounding = 1e-14 * np.diagonal(covariances, axis1=1, axis2=2)
    rounding += np.spacing(1 + np.abs(centres)) ** 2
    covariances += rounding[:, None] * np.eye(d)
    return Mixture(masses / masses.sum(), centres, np.linalg.cholesky(covariances))
