"""The course of a run: find the posterior and the cells, survey them, and weigh."""

import copy
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from refimpl._engine import BudgetSpent, Tempering, recover_modes
from refimpl._tasks import draw_entropy, run_tasks, stream
from refimpl._types import Array, Indices
from refimpl.simile._infer.cells import LARGEST, Cells, chunks
from refimpl.simile._infer.layout import Layout, is_much_finer
from refimpl.simile._infer.report import (
    fit_p_value,
    information,
    needed_simulations,
    tail_p_value,
)
from refimpl.simile._infer.result import Inference
from refimpl.simile._infer.tails import FarValues, find_far_values
from refimpl.simile._randomness import PROBE_SIZE, simulator_fault

_MOST_LAYOUTS = 12
_POINTS = 100  # of the posterior, in a prediction
_DRAWS_PER_ESS = 3  # about what the final stage takes
_WORTH_MENDING = 1.1  # a cost of the cells
_LEAST_ESS = 30  # below this, exact weights would say less than the particles


class Search:
    """Holds what a run has found so far, so that there is always a result."""

    def __init__(
        self, layout: Layout, smc: Tempering, particles: int, ess: int
    ) -> None:
        self.layout, self.model, self.smc = layout, layout.model, smc
        self.particles, self.ess = particles, ess
        self.n_sim, self.exact, self.is_settled = 0, False, True
        # One observation needs several long passes, as its cell shrinks around it.
        self._passes = 15 if len(self.model.y) == 1 else 1

    @property
    def left(self) -> int:
        return self.smc.budget["simulations"] - self.smc.evaluations["simulations"]

    def run(self) -> None:
        with suppress(BudgetSpent):
            self._attempt()
            # Poor weights mean that the particles stopped short of a narrow peak.
            if self.exact and self._is_flush and self.smc.result().ess < self.ess / 2:
                self.particles *= 3
                self.exact, self.is_settled = False, True
                self._attempt()

    def _attempt(self) -> None:
        self._find_cells()
        self._look_around()
        is_costly = self.cost.max() > _WORTH_MENDING
        if is_costly and self.layout.has_plain_ranks and self._is_flush:
            # As at the end of a uniform, the extremes say more than their ranks.
            predicted = self._predict(self.smc.typical_points(_POINTS))
            self._start(self.layout.with_predicted_tails(self.cells, predicted))
            self._temper(until=1)
            self._look_around()
        self._weigh()

    def _look_around(self) -> None:
        is_there = self.smc.particles.beta == 1
        if is_there and self._is_flush:
            recover_modes(self.smc)
        self._survey()
        if is_there:
            self._measure_cost()

    @property
    def _is_flush(self) -> bool:
        return self.left > 3 * self.smc.evaluations["simulations"]

    def randomness_fault(self, theta: Array) -> str:
        size = min(PROBE_SIZE, self.left // 30)
        if size < 1:
            return ""
        # Varied rows of covariates would look like a fixed seed.
        rows = np.repeat(self.model.rows[:1], size)

        def draw(rng: np.random.Generator) -> Array:
            self.smc.spend({"simulations": size}, 1)
            return self.model.draw(theta, size, rng, rows)

        return simulator_fault(draw)

    def far_values(self) -> FarValues | None:
        """After the run, and on a copy of the generator, which is the caller's."""
        self.smc.rng = copy.deepcopy(self.smc.rng)
        self.smc.show("checking the tails")
        points = self.smc.typical_points(_POINTS)
        return find_far_values(self.cells, points, self._each, self.left)

    def _find_cells(self) -> None:
        """Temper; and again, for as long as the predictions call for finer cells."""
        layout, smc = self.layout, self.smc
        cells = layout.from_data()
        # Ranks are only a start: they leave the tails of a few observations too coarse,
        # and those of a regression. Two or three values need no more.
        is_rough = cells is not None and layout.is_few
        is_rough |= (
            cells is not None and len(cells.groups) > 1 and max(cells.shape[1:]) > 4
        )
        if cells is None:
            points = smc.prior.points(
                smc.rng.standard_normal((500, len(smc.prior.names)))
            )
            cells = layout.from_predictions(self._predict(points))
        for _ in range(_MOST_LAYOUTS):
            before = self.left
            self._start(cells)
            if not layout.follows_predictions:
                self._temper(until=1)
                return
            # Predictions have all but settled once the data count for 30 observations.
            for until in sorted({min(30 / len(self.model.y), 1), 1}):
                self._temper(until)
                predicted = self._predict(smc.typical_points(_POINTS))
                finer = layout.from_predictions(predicted)
                is_wanted = is_rough or is_much_finer(finer, cells, predicted)
                if is_wanted and self.left > 3 * (before - self.left):
                    break
            else:
                self.is_settled = is_rough or not is_wanted
                return
            cells, is_rough = finer, False
        self.is_settled = False

    def _start(self, cells: Cells) -> None:
        self.cells, self._is_stuck = cells, False
        self.hits: Indices | None = None  # in each cell under the posterior, then NaNs
        self.p_value, self.needed = math.nan, math.nan
        self.cost = np.full(len(self.smc.prior.names), np.nan)
        affordable = self.left // (40 * self.particles * self._passes)
        self.n_sim = max(min(200, affordable), 10)
        if not self.smc.start(cells.guide(self.n_sim), self.particles):
            raise ValueError(
                "simulate returned only NaN at nearly every draw from the prior; check "
                "it at a sensible theta, and keep the prior to where it works"
            )

    def _temper(self, until: float) -> None:
        """Carry the particles on by the guide, with ever more simulations."""
        smc = self.smc
        while smc.particles.beta < until and not (smc.is_done or self._is_stuck):
            smc.advance()
            # Much data give a nearly normal posterior, which weights alone pin down.
            if smc.is_done and not self.layout.is_few:
                return
            if (size := self._guide_size()) is None:
                self._is_stuck = True
                return
            refresh = size > 1.4 * self.n_sim
            self.n_sim = size if refresh else self.n_sim
            smc.move(self.cells.guide(self.n_sim), unmoved=0.3, refresh=refresh)
            if smc.is_done:
                smc.fit()

    def _guide_size(self) -> int | None:
        """Simulations that keep the tempered noise near 1, or None to give up."""
        cells, size = self.cells, self.n_sim
        beta = min(1.3 * self.smc.particles.beta, 1)
        # What a model that fits needs at beta = 1
        usual = len(self.model.y) * min(cells.size, 30 * len(cells.occupied) + 300)
        usual = max(usual // 2, min(4 * usual, 2000))
        found = self._each(
            lambda theta, rng: cells.noise(theta, size, rng),
            self.smc.typical_points(15),
            size,
        )
        noise = float(np.median(found))
        wanted, most = beta**2 * noise, self.left / (12 * self.particles)
        # A model that misfits badly makes the noise grow out of any budget's reach.
        is_hopeless = (
            wanted > max(10 * beta * usual, 1e4) and noise * _LEAST_ESS > self.left
        )
        if is_hopeless or wanted > 4 * max(most, size) or most < size / 4:
            return None
        return int(min(max(wanted, beta * usual), most / self._passes))

    def _survey(self) -> None:
        """Count predictions in every cell, until the rarest occupied one is known."""
        cells, n = self.cells, len(self.model.y)
        self.smc.show("checking the fit")
        size = max(40_000, 10 * n * min(cells.size, 1000))
        hits: Indices = np.zeros(cells.size + 1, dtype=np.int64)
        for _ in range(3):
            each = max(min(size, self.left // 20) // _POINTS, 1)
            points = self.smc.typical_points(_POINTS)
            self.hits = hits = hits + sum(
                c[0] for c in self._count([cells], points, each)
            )
            if hits[cells.occupied].min() >= 10:
                break
            size *= 8
        d, observed = len(self.cost), cells.observed
        tables = observed.reshape(cells.shape), hits[:-1].reshape(cells.shape)
        self.p_value = fit_p_value(*tables, d, self.smc.rng)
        if n == 1:
            far_out = tail_p_value(self.model.y[0], self._predict(points)[:, 0])
            self.p_value = min(self.p_value, far_out)
        with np.errstate(divide="ignore"):
            p = hits[cells.occupied] / hits.sum()
            self.needed = needed_simulations(observed[cells.occupied], p, d)

    def _measure_cost(self) -> None:
        """Compare the information in the cells with that in finer ones."""
        smc, n = self.smc, len(self.model.y)
        main = np.argmax(smc.mixture.masses)
        centre, factor = smc.mixture.centres[main], smc.mixture.factors[main]
        # One standard deviation of each parameter, with the others following it.
        steps = factor @ factor.T / np.linalg.norm(factor, axis=1)[:, None]
        points = smc.prior.points(centre + np.vstack([steps, -steps]))
        predicted = self._predict(smc.typical_points(_POINTS), self.cells)
        grids = [self.cells, *self.layout.refinements(self.cells, predicted)]
        wanted = max(20_000, int(30 * n * math.sqrt(grids[1].size)))
        size = min(wanted, self.left // (20 * len(points)))
        if size < wanted / 30 or not np.isfinite(points).all():
            return
        counts = self._count(grids, points, size)
        pairs = zip(counts[: len(steps)], counts[len(steps) :], strict=True)
        for j, (above, below) in enumerate(pairs):
            own, *finer = (
                information(*pair, n) for pair in zip(above, below, strict=True)
            )
            self.cost[j] = math.sqrt(1 + max(sum(finer) - len(finer) * own, 0))

    def _weigh(self) -> None:
        smc, n, needed = self.smc, len(self.model.y), self.needed
        is_affordable = needed * _DRAWS_PER_ESS * _LEAST_ESS < self.left
        if smc.particles.beta == 1 and is_affordable:
            # A variance of 1 is cheapest, but a lower one gives steadier weights.
            best = max(1.5 * needed, min(4 * needed, 2000), 4 * n, 50)
            tight = self.left / (_DRAWS_PER_ESS * self.ess)
            self.n_sim = math.ceil(min(best, max(tight, needed, 2 * n)))
            self.exact, likelihood = True, self.cells.unbiased(self.n_sim)
        else:
            likelihood = self.cells.guide(self.n_sim)
        most = min(self.left // self.n_sim, (30 if self.exact else 4) * self.ess)
        smc.finish(likelihood, self.ess, most)

    def _predict(self, points: Array, cells: Cells | None = None) -> Array:
        """Simulations from all the points, as (coordinate, row, sorted draw)."""
        model, points = self.model, points[np.isfinite(points).all(axis=1)]
        n_rows = len(model.features)
        wanted = min(max(20_000, 300 * n_rows), self.left // 30)
        points = points[:: max(len(points) * n_rows // max(wanted, 1), 1)]
        copies = max(wanted // (len(points) * n_rows), 1)
        rows = np.repeat(np.arange(n_rows), copies)

        def draw(theta: Array, rng: np.random.Generator) -> Array:
            values = model.draw(theta, len(rows), rng, rows)
            values = values if cells is None else cells.coordinates(values)
            return values.T.reshape(-1, n_rows, copies)

        predicted = np.concatenate(self._each(draw, points, len(rows)), axis=2)
        return np.sort(np.clip(predicted, -LARGEST, LARGEST), axis=2)

    def _count(
        self, grids: Sequence[Cells], points: Array, size: int
    ) -> list[list[Indices]]:
        """For each point, the counts of the same simulations in each grid."""
        model = self.model

        def count(theta: Array, rng: np.random.Generator) -> list[Indices]:
            counts = [np.zeros(cells.size + 1, dtype=np.int64) for cells in grids]
            for chunk in chunks(model, theta, size, rng):
                for cells, each in zip(grids, counts, strict=True):
                    cells.count(*chunk, each)
            return counts

        return self._each(count, points, size)

    def _each(
        self,
        function: Callable[[Array, np.random.Generator], Any],
        points: Array,
        size: int,
    ) -> list[Any]:
        """Call a function that makes size simulations at each point, on the workers."""
        self.smc.spend({"simulations": size}, len(points))
        entropy = draw_entropy(self.smc.rng)

        def task(item: tuple[int, Array]) -> Any:
            return function(item[1], stream(entropy, item[0]))

        return list(run_tasks(task, enumerate(points), self.smc.n_jobs))

    def result(self) -> Inference:
        draws, cells = self.smc.result(), self.cells
        expected = np.full(cells.size, np.nan)
        if self.hits is not None:
            # Each group expects as many observations as it has.
            hits = self.hits[:-1].reshape(cells.shape[0], -1)
            sizes = cells.observed.reshape(hits.shape).sum(axis=1, keepdims=True)
            expected = (
                sizes * hits / np.maximum(hits.sum(1, keepdims=True), 1)
            ).ravel()
        names = pd.Index(draws.names, name="parameter")
        return Inference(
            **{field.name: getattr(draws, field.name) for field in fields(draws)},
            exact=self.exact and self.smc.has_final_draws,
            n_sim=self.n_sim,
            cells=cells.table(expected),
            fit_p_value=self.p_value,
            cell_cost=pd.Series(self.cost, names, name="cell_cost"),
        )
