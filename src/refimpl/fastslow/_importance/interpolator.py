"""An emulator of many outputs that costs a few linear solves."""

import math
from itertools import combinations_with_replacement, product

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from refimpl._engine import Bounds, lower_factor
from refimpl._types import Array

# From all but interpolating to all but a polynomial regression.
_SMOOTHINGS = (1e-4, 1e-1, 1e1, 1e3, 1e6)
_OUTPUTS_JUDGED = 200


def polynomial_terms(n: int, degree: int = 2) -> int:
    return math.comb(n + degree, degree)


class Interpolator:
    """A polyharmonic smoothing spline: a polynomial, and r^3 or r^5 terms for the rest.

    Unlike a Gaussian process it needs no optimiser, and away from its points it goes on
    as the polynomial. Leaving out each point in turn chooses the degree and smoothing.
    It takes the inputs on the free scale of their bounds, and a positive output's
    logarithm, where a quadratic then fits clearly better.
    """

    def __init__(self, box: Bounds, inputs: Array, outputs: Array) -> None:
        self.box = box
        is_positive = (outputs > 0).all(axis=0)
        logs = np.log(np.where(is_positive, outputs, 1))
        # Rows: the inputs as they are, and free. Columns: the outputs, and their logs.
        scales = (inputs, box.free(inputs))
        misfits = np.array([[_misfit(x, outputs), _misfit(x, logs)] for x in scales])
        misfits[:, 1] = np.where(is_positive, 2 * misfits[:, 1], math.inf)
        plain, free = misfits.min(axis=1).sum(axis=1)
        self.is_free = bool(free < plain / 2)
        self.logged = np.flatnonzero(misfits[int(self.is_free)].argmin(axis=0))

        inputs, outputs = scales[self.is_free], outputs.copy()
        outputs[:, self.logged] = logs[:, self.logged]
        self.base, (self.centre, self.unmix) = outputs[0], _whitening(inputs)
        self.points = (inputs - self.centre) @ self.unmix
        m, n = inputs.shape
        degrees = (1, 2, 3) if m > 1.5 * polynomial_terms(n, 3) else (1, 2)
        judged = _scaled(outputs[:, :: 1 + outputs.shape[1] // _OUTPUTS_JUDGED])

        def left_out_errors(choice: tuple[int, float]) -> Array:
            solver = self._solver(*choice)[:m]
            with np.errstate(all="ignore"):
                errors = np.abs(solver @ judged / np.diag(solver)[:, None])
            return np.where(np.isnan(errors), math.inf, errors)

        choice = min(
            product(degrees, _SMOOTHINGS), key=lambda each: left_out_errors(each).sum()
        )
        misses = left_out_errors(choice).mean(axis=0)[judged.any(axis=0)]
        # By how much of its range a typical output is missed at a point left out.
        self.miss = float(np.median(misses)) if len(misses) else 0.0
        self.degree, smoothing = choice
        self.coefficients = self._solver(self.degree, smoothing) @ (outputs - self.base)

    def __call__(self, inputs: Array) -> Array:
        inputs = self.box.free(inputs) if self.is_free else inputs
        basis = self._basis((inputs - self.centre) @ self.unmix, self.degree)
        outputs = self.base + basis @ self.coefficients
        outputs[:, self.logged] = np.exp(outputs[:, self.logged])
        return outputs

    def _basis(self, white: Array, degree: int) -> Array:
        r = cdist(white, self.points)
        return np.hstack([r**3 if degree == 1 else -(r**5), _monomials(white, degree)])

    def _solver(self, degree: int, smoothing: float) -> Array:
        """The matrix that turns outputs into coefficients."""
        top = self._basis(self.points, degree)
        m, size = top.shape
        system = np.zeros((size, size))
        system[:m], system[m:, :m] = top + smoothing * np.eye(m, size), top[:, m:].T
        return np.asarray(np.linalg.solve(system, np.eye(size, m)), float)


def _whitening(inputs: Array) -> tuple[Array, Array]:
    centre = inputs.mean(axis=0)
    factor = lower_factor((inputs - centre).T / math.sqrt(len(inputs)))
    return centre, solve_triangular(factor, np.eye(len(centre)), lower=True).T


def _monomials(white: Array, degree: int) -> Array:
    padded = np.column_stack([np.ones(len(white)), white])
    factors = list(combinations_with_replacement(range(padded.shape[1]), degree))
    return padded[:, factors].prod(axis=2)


def _scaled(outputs: Array) -> Array:
    size = np.ptp(outputs, axis=0)
    return (outputs - outputs[0]) / np.where(size > 0, size, 1)


def _misfit(inputs: Array, outputs: Array) -> Array:
    """What a quadratic leaves of each output, squared, in units of its range."""
    centre, unmix = _whitening(inputs)
    basis = np.linalg.qr(_monomials((inputs - centre) @ unmix, 2))[0]
    scaled = _scaled(outputs)
    return np.sum((scaled - basis @ (basis.T @ scaled)) ** 2, axis=0)
