"""The no-U-turn sampler as a step for the driver, with its warm-up.

Warm-up has three stages. First each chain makes its own way to the bulk of the density,
with widths that it measures where it stands. Then the chains share a mass matrix, which
is learnt again and again from their latest draws. The last third settles the step size.

A narrow ridge can hold the chains back until they have a dense matrix. They then finish
the climb in the second stage, which starts afresh for as long as that lasts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from refimpl._engine import Chain, History, require_proper
from refimpl._types import Array
from refimpl.mcmc._nuts.gradient_check import require_right_gradient
from refimpl.mcmc._nuts.mass import learn_mass
from refimpl.mcmc._nuts.start import climb, measure_widths, require_no_flat, scatter
from refimpl.mcmc._nuts.target import Impossible, Point, Target
from refimpl.mcmc._nuts.trajectory import DIVERGENCE, Leapfrog, Transition, transition

# Under ArviZ's names.
STATISTICS = {
    "diverging": bool,
    "energy": float,
    "tree_depth": int,
    "n_steps": int,
    "step_size": float,
    "acceptance_rate": float,
    "reached_max_treedepth": bool,
}
FIRST_ACCEPTANCE = 0.8
# From each target to the next, after a rise in energy above this. Divergences too rare
# to be seen in warm-up come with some hundred times as many rises above 20.
_ESCALATION = {FIRST_ACCEPTANCE: (0.9, 20.0), 0.9: (0.95, DIVERGENCE)}
_LONGEST_WINDOW = 300
_SEARCHING_DEPTH = 6
# Steps after a change of mass matrix in which the step size is still far from right.
_UNSETTLED = 15


class State(TypedDict):
    z: Array  # these three and chain.x and chain.log_density make a Point
    log_target: float
    gradient: Array
    statistics: list[float]
    obstacle: str  # a point met after warm-up where the density is not positive
    undefined: bool  # whether the model failed there
    # Only warm-up uses the rest.
    widths: Array
    measured_at: float  # the log target where they were measured
    gradients: Array  # at the latest draws; step t is in row t modulo the length
    log_step: float
    log_step_sum: float  # over the steps since this chain's step size settled
    tuned: int  # steps since the mass matrix changed
    worst: float  # the largest rise in energy since the last adaptation


class Tuning(TypedDict):
    factor: Array
    step_size: float
    target_acceptance: float
    searching: bool
    learnt_at: int  # the step at which the factor last changed
    arrived_at: int  # the step at which the search ended


def first_step_size(d: int) -> float:
    return 0.5 / d**0.25


def warmup_bytes(warmup: int, d: int) -> int:
    """A chain's stored gradients, with the copies made while the mass is learnt."""
    return 6 * 8 * min(warmup, _LONGEST_WINDOW) * d


@dataclass(frozen=True)
class NoUTurn:
    target: Target
    max_depth: int
    dense: bool
    check: bool
    cautious: bool  # whether divergences in warm-up raise the target acceptance
    disperse: bool
    thin: int

    def start(self, chain: Chain[State]) -> None:
        with np.errstate(all="ignore"):
            point = self._first_point(chain)
            widths = measure_widths(self.target, chain, point)
            if self.check:
                require_right_gradient(self.target, chain, point, widths)
        rows = min(chain.warmup, _LONGEST_WINDOW)
        state = State(
            z=point.z,
            log_target=point.log_target,
            gradient=point.gradient,
            statistics=[0.0] * len(STATISTICS),
            obstacle="",
            undefined=False,
            widths=widths,
            measured_at=point.log_target,
            gradients=np.zeros((rows, len(widths))),
            log_step=math.log(first_step_size(len(widths))),
            log_step_sum=0.0,
            tuned=0,
            worst=0.0,
        )
        chain.state.update(state)
        chain.log_density = point.log_density

    def _first_point(self, chain: Chain) -> Point:
        """Evaluate at chain.x itself, which the way to z and back might round."""
        x, z = chain.x, self.target.box.free(chain.x)
        try:
            value, gradient = self.target.evaluate(x, chain)
        except Impossible as obstacle:
            gaps = "look for gaps in the data, or " if obstacle.undefined else ""
            raise ValueError(
                f"start is impossible: {obstacle.what} at {x.tolist()}; "
                f"{gaps}start where the density is positive"
            ) from obstacle.__cause__
        if len(bad := np.flatnonzero(~np.isfinite(gradient))):
            raise ValueError(
                f"gradient returned {gradient[bad[0]]} for "
                f"{self.target.box.names[bad[0]]!r} at the start, {x.tolist()}; "
                "correct it, or start where the density is smooth"
            )
        if self.target.transform is None:
            return Point(z, value, gradient, x, value)
        _, log_jacobian, slopes, pull = self.target.transform(z)
        return Point(z, value + log_jacobian, gradient * slopes + pull, x, value)

    def step(self, chain: Chain[State], tuning: Tuning) -> None:
        state, warming = chain.state, chain.warming
        point = Point(
            state["z"],
            state["log_target"],
            state["gradient"],
            chain.x,
            chain.log_density,
        )
        factor, depth = tuning["factor"], self.max_depth
        # Overflow is a normal end of a diverging trajectory, and is reported as that.
        with np.errstate(all="ignore"):
            if tuning["searching"]:
                if warming and chain.steps % 3 == 0:
                    point = self._search(chain, point)
                factor = state["widths"]
                depth = min(depth, _SEARCHING_DEPTH) if warming else depth
            if warming and state["tuned"] == 0:
                state["log_step"] = self._rough_log_step(chain, point, factor)
            is_own = warming or tuning["searching"]
            step_size = math.exp(state["log_step"]) if is_own else tuning["step_size"]
            particle = Leapfrog(self.target, chain, factor, step_size)
            move = transition(particle, point, depth)
        chain.tally("trajectory", move.point is not point)
        state["z"], state["log_target"], state["gradient"] = move.point[:3]
        chain.x, chain.log_density = move.point[3:]
        if warming:
            self._learn(chain, move, tuning["target_acceptance"])
        else:
            self._record(chain, move, step_size)

    def _record(self, chain: Chain[State], move: Transition, step_size: float) -> None:
        state = chain.state
        # A kept draw answers for the steps that thinning dropped before it.
        is_first = (chain.steps - chain.warmup) % self.thin == 0
        diverged, *_, saturated = state["statistics"]
        state["statistics"] = [
            move.diverging or (diverged and not is_first),
            move.energy,
            move.depth,
            move.steps,
            step_size,
            move.acceptance,
            move.saturated or (saturated and not is_first),
        ]
        if (obstacle := move.obstacle) and not state["undefined"]:
            state["obstacle"], state["undefined"] = str(obstacle), obstacle.undefined

    def _search(self, chain: Chain[State], point: Point) -> Point:
        target, widths = self.target, chain.state["widths"]
        if chain.steps:
            if abs(point.log_target - chain.state["measured_at"]) < _chance(
                len(widths)
            ):
                return point
            widths = measure_widths(target, chain, point, widths)
        elif self.disperse:
            point = scatter(target, chain, point, 2 * widths)
        top, widths = climb(target, chain, point, widths)
        # Far out, the steepest terms of a gradient hide any error in the others.
        if self.check and chain.steps == 0 and top is not point:
            require_right_gradient(target, chain, top, widths)
        chain.state["widths"], chain.state["measured_at"] = widths, top.log_target
        return top

    def _rough_log_step(
        self, chain: Chain[State], point: Point, factor: Array
    ) -> float:
        """Double or halve the step size until one step just keeps the energy."""
        momentum = chain.rng.standard_normal(len(point.z))

        def is_accurate(log_step: float) -> bool:
            particle = Leapfrog(self.target, chain, factor, math.exp(log_step))
            energy = particle.place(point, momentum)
            try:
                return abs(particle.step() - energy) < 0.3
            except Impossible:
                return False

        log_step, change = chain.state["log_step"], math.log(2)
        while log_step + change < 0 and is_accurate(log_step + change):
            log_step += change
        while log_step > -30 and not is_accurate(log_step):
            log_step -= change
        return log_step

    def _learn(self, chain: Chain[State], move: Transition, wanted: float) -> None:
        state = chain.state
        require_proper(float(np.abs(state["z"]).max()), chain.x)
        state["gradients"][chain.steps % len(state["gradients"])] = state["gradient"]
        state["tuned"] += 1
        # Robbins and Monro's rule. At a high target a miss is small, so counts more.
        gain = 0.25 / math.sqrt(1 - wanted) / math.sqrt(state["tuned"] / 4 + 1)
        state["log_step"] += max(gain * (move.acceptance - wanted), -1.0)
        if state["tuned"] > _UNSETTLED:
            state["log_step_sum"] += state["log_step"]
            state["worst"] = max(state["worst"], move.worst)

    def adapt(
        self, tuning: Tuning, chains: Sequence[Chain[State]], history: History
    ) -> None:
        n, states = history.steps, [chain.state for chain in chains]
        if tuning["searching"]:
            if n < history.warmup / 3 and _is_drifting(history):
                return
            widths = np.log([state["widths"] for state in states])
            tuning["factor"] = np.exp(np.median(widths, axis=0))
            tuning["searching"], tuning["arrived_at"] = False, max(n - 20, 0)
        late = _late_arrival(history, tuning["arrived_at"])
        last = 0.65 * history.warmup
        if late:
            last = max(last, min(late + 60, 0.9 * history.warmup))
        is_early = n <= last
        is_due = n - late >= 1.4 * (tuning["learnt_at"] - late)
        if is_early and (is_due or n > 0.6 * history.warmup):
            self._learn_mass(tuning, chains, history, late or tuning["arrived_at"])
        elif n == history.warmup:
            tuning["step_size"] = math.exp(np.median([*map(_settled_log_step, states)]))
            for state in states:
                state["gradients"] = np.empty(0)
        elif self.cautious and not is_early and n < 0.95 * history.warmup:
            _heed_divergences(tuning, states)
        for state in states:
            state["worst"] = 0.0

    def _learn_mass(
        self,
        tuning: Tuning,
        chains: Sequence[Chain[State]],
        history: History,
        arrived_at: int,
    ) -> None:
        n, old = history.steps, tuning["factor"]
        states = [chain.state for chain in chains]
        size = min(max(15, 2 * (n - arrived_at) // 3), _LONGEST_WINDOW, n)
        rows = np.arange(n - size, n) % len(states[0]["gradients"])
        gradients = np.array([state["gradients"][rows] for state in states])
        z = self.target.box.free(history.draws[:, n - size :])
        fallback = old if old.ndim == 1 else np.linalg.norm(old, axis=1)
        with np.errstate(all="ignore"):
            level = np.flatnonzero(~gradients.any(axis=(0, 1))).tolist()
            require_no_flat(self.target, chains[0], states[0]["z"], level)
            tuning["factor"] = learn_mass(z, gradients, fallback, self.dense)
        tuning["learnt_at"] = n
        for state in states:
            state["tuned"], state["log_step_sum"] = 0, 0.0


def _chance(d: int) -> float:
    """About the most that a settled chain's log density differs between two times."""
    return 3 + 3 * math.sqrt(d)


def _is_drifting(history: History) -> bool:
    """Whether to search on. The bar rises with time, to end a crawl along a ridge."""
    recent = history.log_density[:, -20:]
    change = recent[:, -5:].mean(axis=1) - recent[:, :5].mean(axis=1)
    bar = _chance(history.draws.shape[2]) * history.steps / 20
    return bool(np.abs(change).max() > bar)


def _late_arrival(history: History, expected: int) -> int:
    """The step at which the last chain reached its present height, if late; or 0."""
    heights = history.log_density
    now = np.median(heights[:, -5:], axis=1, keepdims=True)
    is_near = heights >= now - 2 * _chance(history.draws.shape[2])
    arrival = int(is_near.argmax(axis=1).max())
    return arrival if arrival > expected + 20 else 0


def _settled_log_step(state: State) -> float:
    count = state["tuned"] - _UNSETTLED
    return state["log_step_sum"] / count if count > 0 else state["log_step"]


def _heed_divergences(tuning: Tuning, states: Sequence[State]) -> None:
    """Halve the share of rejections aimed at, as a user would after a warning."""
    higher, limit = _ESCALATION.get(tuning["target_acceptance"], (1.0, math.inf))
    if max(state["worst"] for state in states) > limit:
        tuning["target_acceptance"] = higher
        for state in states:
            state["log_step"] = _settled_log_step(state) - 0.2
            state["tuned"], state["log_step_sum"] = _UNSETTLED - 5, 0.0
