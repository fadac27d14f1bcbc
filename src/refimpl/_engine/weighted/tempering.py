"""Tempered sequential Monte Carlo, which ends with independent importance draws."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from refimpl._engine.weighted.mixture import Mixture, fit_mixture
from refimpl._engine.weighted.prior import Prior
from refimpl._engine.weighted.summaries import weights_ess
from refimpl._engine.weighted.tempered import TemperedDraws
from refimpl._tasks import draw_entropy, run_tasks, stream
from refimpl._types import Array, Indices

_KEPT = 0.5  # the share of the effective size that a stage keeps
_MOST_PRIOR_ROUNDS = 100
_MOST_STAGES = 1000
_FEWEST_DRAWS = 50  # Pareto k cannot be estimated from fewer
_LEAST_KEPT = 30  # effective final draws; fewer say less than the particles do
_POOR = 0.12  # effective draws for each final draw
_COLUMNS = ["beta", "ess", "components", "moves", "acceptance", "log_evidence"]


class Likelihood(NamedTuple):
    """evaluate(x, rng) gives the log-likelihood of each row of x, or an estimate."""

    evaluate: Callable[[Array, np.random.Generator], Array]
    cost: dict[str, int]  # what one row adds to the evaluations
    rows_per_task: int


class BudgetSpent(Exception):
    """The next evaluations would go beyond the budget."""


class Particles(NamedTuple):
    """Replaced whole, so that an interruption finds them consistent."""

    z: Array
    log_likelihood: Array
    log_weights: Array  # their exponentials average to the evidence so far
    beta: float

    @property
    def weights(self) -> Array:
        return softmax(self.log_weights)


@dataclass
class Tempering:
    """Particles on the prior's normal scores, carried from beta = 0 to beta = 1.

    Call start, then advance and move in turn until beta is 1, then finish. Tasks have
    streams of their own, so n_jobs changes nothing.
    """

    prior: Prior
    rng: np.random.Generator
    n_jobs: int | None
    bar: Any
    budget: dict[str, int] = field(default_factory=dict)
    evaluations: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.bar.unit = " points"
        self._forget()

    def show(self, doing: str) -> None:
        self.bar.set_description_str(doing, refresh=False)

    def _forget(self) -> None:
        nothing = np.empty(0)
        d = len(self.prior.names)
        self.particles = Particles(np.empty((0, d)), nothing, nothing, 0.0)
        self.mixture = Mixture(np.ones(1), np.zeros((1, d)), np.eye(d)[None])
        self._stages: list[dict[str, float]] = []
        self._path: list[tuple[float, Likelihood]] = []
        self.early_draws: list[tuple[Array, Array]] = []
        self._final: list[tuple[Array, Array]] = []
        self._step_size = 2.38 / math.sqrt(d)

    def spend(self, cost: dict[str, int], times: int) -> None:
        for name, limit in self.budget.items():
            if self.evaluations[name] + times * cost.get(name, 0) > limit:
                raise BudgetSpent
        self.evaluations.update({name: times * each for name, each in cost.items()})

    def start(self, likelihood: Likelihood, size: int) -> bool:
        """Draw from the prior until enough draws have a likelihood; say if any has."""
        self._forget()
        self._path.append((0.0, likelihood))
        self.size, d = size, len(self.prior.names)
        self.show("drawing from the prior")
        for rounds in range(1, _MOST_PRIOR_ROUNDS + 1):
            z = self.rng.standard_normal((size, d))
            values = self.evaluate(likelihood, z)
            z = np.vstack([self.particles.z, z[values > -np.inf]])
            values = np.r_[self.particles.log_likelihood, values[values > -np.inf]]
            share = math.log(max(len(z), 1) / (rounds * size))
            self.particles = Particles(z, values, np.full(len(z), share), 0.0)
            if len(z) >= size / 4:
                break
        return len(self.particles.z) > d

    @property
    def is_done(self) -> bool:
        return self.particles.beta == 1 or len(self._stages) == _MOST_STAGES

    @property
    def has_final_draws(self) -> bool:
        return bool(self._final)

    def keep_work(self, error: BaseException, result: Callable[[], Any]) -> None:
        """Put the best draws so far on the exception that stopped the run."""
        if self._final and _log_weights_ess(self._final_draws()[1]) < _LEAST_KEPT:
            self._final = []
        if len(self.particles.z):
            vars(error)["draws"] = result()
            error.add_note(
                "The work so far is this exception's `draws` (at a prompt, "
                "sys.last_value.draws)."
            )

    def _final_draws(self) -> tuple[Array, Array]:
        z, log_weights = map(np.concatenate, zip(*self._final, strict=True))
        return z, log_weights

    def advance(self) -> None:
        """Raise beta as far as the weights can bear, and fit the mixture there."""
        z, values, log_weights, beta = self.particles
        step = _largest_step(values, 1 - beta)
        beta = 1.0 if step == 1 - beta else beta + step
        self.particles = Particles(z, values, log_weights + step * values, beta)
        self.fit()
        ess = weights_ess(self.particles.weights)
        row = beta, ess, len(self.mixture.masses), 0, np.nan, self.log_evidence
        self._stages.append(dict(zip(_COLUMNS, row, strict=True)))
        self.show(f"tempering, beta = {beta:.2g}")

    def fit(self) -> None:
        z, w = self.particles.z, self.particles.weights
        self.mixture = fit_mixture(z, w, self.rng, self.mixture)

    def move(
        self, likelihood: Likelihood, *, unmoved: float, refresh: bool = False
    ) -> None:
        """Resample, and make Metropolis-Hastings moves until few are left unmoved.

        With refresh, the likelihood has changed, and is first evaluated again.
        """
        chosen = systematic_resample(self.particles.weights, self.size, self.rng)
        z, values = self.particles.z[chosen], self.particles.log_likelihood[chosen]
        if refresh:
            self._path.append((self.particles.beta, likelihood))
            fresh = self.evaluate(likelihood, z)
            values = np.where(fresh > -np.inf, fresh, values)
        even = np.full(self.size, self.log_evidence)
        self.particles = Particles(z, values, even, self.particles.beta)
        d, rates, left, jump_rate = z.shape[1], list[float](), 1.0, 1.0
        while left > unmoved and len(rates) < 10 + 3 * d:
            # Where the mixture fits badly, three moves in four are a random walk's.
            if jump_rate > 0.1 or len(rates) % 4 == 0:
                rates.append(jump_rate := self._jump(likelihood))
                left *= 1 - jump_rate
            else:
                rates.append(self._walk(likelihood))
                left *= 1 - rates[-1] * min(1, self._step_size**2 / 2)
        self._stages[-1].update(moves=len(rates), acceptance=float(np.mean(rates)))

    def likelihood_at(self, beta: float) -> Likelihood:
        """The one that the particles followed at beta."""
        return [likelihood for since, likelihood in self._path if since <= beta][-1]

    def redraw(self) -> None:
        """Replace the particles by weighted draws from the mixture, and fit to them."""
        z, beta = self.mixture.draw(2 * self.size, self.rng), self.particles.beta
        values = self.evaluate(self.likelihood_at(beta), z)
        ratio = self.prior.log_density(z) - self.mixture.log_density(z)
        self.particles = Particles(z, values, ratio + beta * values, beta)
        self.fit()

    def _jump(self, likelihood: Likelihood) -> float:
        """Propose from the mixture, which carries particles between the modes."""
        proposed, density = (
            self.mixture.draw(self.size, self.rng),
            self.mixture.log_density,
        )
        return self._accept(
            likelihood, proposed, density(self.particles.z) - density(proposed)
        )

    def _walk(self, likelihood: Likelihood) -> float:
        steps = self._step_size * self.mixture.steps(self.size, self.rng)
        rate = self._accept(likelihood, self.particles.z + steps, 0.0)
        self._step_size = max(self._step_size * math.exp(2 * (rate - 0.25)), 0.01)
        return rate

    def _accept(
        self, likelihood: Likelihood, proposed: Array, hastings: Array | float
    ) -> float:
        z, values, log_weights, beta = self.particles
        new = self.evaluate(likelihood, proposed)
        log_ratio = self.prior.log_density(proposed) - self.prior.log_density(z)
        with np.errstate(over="ignore"):
            log_ratio += beta * (new - values) + hastings
        accepted = -self.rng.standard_exponential(len(z)) < log_ratio
        z, values = (
            np.where(accepted[:, None], proposed, z),
            np.where(accepted, new, values),
        )
        self.particles = Particles(z, values, log_weights, beta)
        return float(accepted.mean())

    def finish(self, likelihood: Likelihood, ess: float, most: int) -> None:
        """Weight independent draws from the mixture until they are worth ess.

        The particles are related, so their own effective size would flatter them.
        """
        self.show("importance sampling")
        size, made, best = min(max(math.ceil(ess), _FEWEST_DRAWS), most), 0, 0.0
        while size > 0:
            z, beta = self.mixture.draw(size, self.rng), self.particles.beta
            ratio = self.prior.log_density(z) - self.mixture.log_density(z)
            for rows, values in self._blocks(likelihood, z):
                self._final.append((z[rows], ratio[rows] + beta * values))
            made += size
            z, log_weights = self._final_draws()
            reached = _log_weights_ess(log_weights)
            self.show(f"importance sampling, ESS {reached:,.0f} of {ess:,}")
            if reached >= ess:
                return
            # Learn from poor weights and begin again, for as long as that helps.
            if 1.5 * best < reached / len(z) < _POOR and made < most / 3:
                self._refit(z, log_weights)
                size, best = min(math.ceil(2 * ess), most - made), reached / len(z)
                continue
            # Most of what seems to be missing, since the guess is rough.
            missing = len(z) * (ess / max(reached, 1) - 1)
            size = math.ceil(min(0.7 * missing + ess / 10, len(z), most - made))
        if self._final and _log_weights_ess(self._final_draws()[1]) == 0:
            self._final = []  # the particles are better than no weight at all

    def _refit(self, z: Array, log_weights: Array) -> None:
        w = softmax(log_weights)
        enough = min(np.count_nonzero(w), 10 * z.shape[1] + 20)
        w = np.minimum(w, np.sort(w)[-enough])  # no lucky draw may take over
        both = np.r_[0.4 * self.particles.weights, 0.6 * w / w.sum()]
        self.mixture = fit_mixture(
            np.vstack([self.particles.z, z]), both, self.rng, self.mixture
        )
        self._final = []

    def result(self) -> TemperedDraws:
        """The final draws so far, or else the particles."""
        z, _, log_weights, beta = self.particles
        if self._final:
            z, log_weights = self._final_draws()
        x = self.prior.points(z)
        # A draw beyond the floats has no weight, and must not spoil a weighted sum.
        x = np.where(np.isfinite(x), x, self.prior.points(np.zeros_like(z[:1])))
        stages = pd.DataFrame(self._stages, columns=_COLUMNS)
        stages.index = pd.RangeIndex(1, len(stages) + 1, name="stage")
        work = dict(self.evaluations)
        return TemperedDraws(
            x,
            log_weights,
            self.prior.names,
            work,
            bounds=self.prior.bounds,
            beta=beta,
            stages=stages,
        )

    def typical_points(self, size: int) -> Array:
        """Equally weighted points from the best draws so far."""
        result = self.result()
        return result.draws[systematic_resample(result.weights, size, self.rng)]

    def doubts(self) -> list[str]:
        """What only the particles can tell against the result."""
        z, w = self.particles.z, self.particles.weights
        centre = (w @ z)[None]
        beyond = centre + np.sign(centre) * (0.2 + 2 * np.sqrt(w @ (z - centre) ** 2))
        is_lost = ~np.isfinite(self.prior.points(beyond)[0]) & (np.abs(centre[0]) > 5)
        return [
            f"The posterior of {name!r} lies further into its prior's tail than can be "
            "computed, so the prior and the data conflict; widen the prior."
            for name, lost in zip(self.prior.names, is_lost, strict=True)
            if lost
        ]

    @property
    def log_evidence(self) -> float:
        log_weights = self.particles.log_weights
        return float(logsumexp(log_weights) - math.log(len(log_weights)))

    def evaluate(self, likelihood: Likelihood, z: Array) -> Array:
        values = np.concatenate([each for _, each in self._blocks(likelihood, z)])
        if len(self.early_draws) < 3 and self.particles.beta < 1:
            self.early_draws.append((z, values))
        return values

    def _blocks(
        self, likelihood: Likelihood, z: Array
    ) -> Iterator[tuple[slice, Array]]:
        x, entropy = self.prior.points(z), draw_entropy(self.rng)
        is_point, evaluate = np.asarray(np.isfinite(x).all(axis=1)), likelihood.evaluate
        self.spend(likelihood.cost, int(is_point.sum()))

        def task(item: tuple[int, Array]) -> Array:
            first, points = item
            return (
                evaluate(points, stream(entropy, first)) if len(points) else np.empty(0)
            )

        step = likelihood.rows_per_task
        blocks = [slice(first, first + step) for first in range(0, len(z), step)]
        items = [(rows.start, x[rows][is_point[rows]]) for rows in blocks]
        unfinished = int(is_point.sum())
        try:
            for rows, found in zip(
                blocks, run_tasks(task, items, self.n_jobs), strict=True
            ):
                values = np.full(len(x[rows]), -np.inf)
                values[is_point[rows]] = found
                unfinished -= len(found)
                self.bar.update(len(found))
                yield rows, values
        finally:
            self.spend(likelihood.cost, -unfinished)


def _log_weights_ess(log_weights: Array) -> float:
    if (top := log_weights.max()) == -np.inf:
        return 0.0
    return weights_ess(np.exp(log_weights - top))


def systematic_resample(w: Array, size: int, rng: np.random.Generator) -> Indices:
    """Unlike the textbook's, it chooses any number, from weights on any scale."""
    total = np.cumsum(w)
    return np.searchsorted(
        total, (np.arange(size) + rng.random()) / size * total[-1], "right"
    )


def _largest_step(values: Array, most: float) -> float:
    """The rise in beta at which evenly weighted particles keep their share of ESS."""
    values, wanted = values - values.max(), _KEPT * len(values)
    if _log_weights_ess(most * values) >= wanted:
        return most
    low, high = -720.0, math.log(most)
    for _ in range(20):
        middle = (low + high) / 2
        if _log_weights_ess(math.exp(middle) * values) >= wanted:
            low = middle
        else:
            high = middle
    return math.exp(low)
