"""Adaptive importance sampling, from a Student's t on the free scale of the bounds."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from refimpl._engine.diagnostics.convergence import ConvergenceWarning
from refimpl._engine.diagnostics.problems import find_improper
from refimpl._engine.parameters.bounds import Bounds
from refimpl._engine.weighted.draws import WeightedDraws
from refimpl._engine.weighted.student import Student, fit_proposal
from refimpl._input import warn_caller
from refimpl._progress import inner_bars, progress_bar
from refimpl._tasks import draw_entropy, run_tasks, stream
from refimpl._types import Array

# The log of the target at x, or of an unbiased estimate of it; it counts its own work.
LogTarget = Callable[[Array, np.random.Generator, Counter[str]], float]
# What to do about poor weights, or a function that works it out from them.
Advice = str | Callable[[WeightedDraws], str]

_DRAWS_PER_TASK = 50


@dataclass(frozen=True)
class ImportanceSampler:
    """Weights draws in tasks with their own streams, so n_jobs changes nothing."""

    log_target: LogTarget
    box: Bounds
    rng: np.random.Generator
    n_jobs: int | None
    progress: bool
    evaluations: Counter[str]  # it adds its own to these

    def adapt(self, first: Student, round_size: int) -> Student:
        """Improve a rough proposal by rounds of weighted draws."""
        d = len(self.box.names)

        def one_round(proposal: Student) -> tuple[Array, Array]:
            rows = np.vstack(list(self._blocks(proposal, round_size)))
            z, log_weights = rows[:, :d], rows[:, -1]
            return z, log_weights + proposal.log_density(z)

        with inner_bars(self.progress):
            return fit_proposal(first, one_round)

    def sample(
        self, proposal: Student, size: int, *, warn: bool, advice: Advice
    ) -> WeightedDraws:
        """The final draws."""
        finished = [np.empty((0, 2 * len(self.box.names) + 1))]
        try:
            with inner_bars(self.progress):
                for block in self._blocks(proposal, size):
                    finished.append(block)
            result = self._result(finished)
            _check_weights(result, warn, advice, self.box.limits)
        except BaseException as error:
            vars(error)["draws"] = self._result(finished)
            error.add_note("The finished draws are this exception's `draws`.")
            raise
        return result

    def _blocks(self, proposal: Student, size: int) -> Iterator[Array]:
        """A block has a row for each draw: free form, point and log weight."""
        entropy, target, box = draw_entropy(self.rng), self.log_target, self.box

        def task(first: int) -> tuple[Array, Counter[str]]:
            rng, work = stream(entropy, first), Counter[str]()
            z = proposal.draw(min(_DRAWS_PER_TASK, size - first), rng)
            x, log_target = np.empty_like(z), np.empty(len(z))
            for i, free in enumerate(z):
                x[i], log_target[i] = box.point(free)
                if log_target[i] > -math.inf:
                    log_target[i] += target(x[i], rng, work)
            return np.column_stack([z, x, log_target - proposal.log_density(z)]), work

        firsts = range(0, size, _DRAWS_PER_TASK)
        with progress_bar(size, "importance sampling", self.progress) as bar:
            for block, work in run_tasks(task, firsts, self.n_jobs):
                self.evaluations.update(work)
                bar.update(len(block))
                yield block

    def _result(self, blocks: list[Array]) -> WeightedDraws:
        rows, names = np.vstack(blocks), tuple(self.box.names)
        points, log_weights = rows[:, len(names) : -1].copy(), rows[:, -1].copy()
        return WeightedDraws(points, log_weights, names, dict(self.evaluations))


def _check_weights(
    result: WeightedDraws, warn: bool, advice: Advice, limits: Array
) -> None:
    """Raise if no draw has weight; warn of uneven weights or an improper posterior."""

    def advised() -> str:
        return advice if isinstance(advice, str) else advice(result)

    if result.log_weights.max() == -math.inf:
        raise ValueError(f"the estimate was zero at every draw. {advised()}")
    if not warn:
        return
    found = find_improper(result.draws, result.weights, result.names, limits)
    if found is not None:
        warn_caller(str(found), ConvergenceWarning)
    elif result.pareto_k > 0.7 or result.ess < 100:
        warn_caller(
            "The weights cannot be trusted: their effective sample size is "
            f"{result.ess:.0f} (100 is needed) and Pareto k is {result.pareto_k:.2f} "
            f"(0.7 is the limit). {advised()}",
            ConvergenceWarning,
        )
