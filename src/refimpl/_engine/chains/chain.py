"""What a sampler hands to the driver, and what the driver hands back to it."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from refimpl._types import Array

# Arrays, numbers, text, None, and lists and string-keyed dicts of these.
Plain = dict[str, Any]

# A sampler declares both as TypedDicts of such values, which files hold as they are.
State = TypeVar("State", bound=Mapping[str, object], covariant=True)
Tuning = TypeVar("Tuning", bound=Mapping[str, object])


@dataclass(slots=True)
class Chain(Generic[State]):
    """Where one chain stands. A step changes it in place."""

    x: Array
    rng: np.random.Generator
    warmup: int = 0
    steps: int = 0
    log_density: float = math.nan
    # Empty until the sampler's start fills it.
    state: State = field(default_factory=lambda: cast(State, {}))
    # Never saved or copied: replace it, do not change it, and rebuild it when None.
    cache: Any = None
    evaluations: Counter[str] = field(default_factory=Counter)
    proposed: Counter[str] = field(default_factory=Counter)
    accepted: Counter[str] = field(default_factory=Counter)

    @property
    def warming(self) -> bool:
        return self.steps < self.warmup

    def tally(self, move: str, accepted: bool) -> None:
        """Count one proposal of the named kind."""
        self.proposed[move] += 1
        if accepted:
            self.accepted[move] += 1

    def copy(self) -> "Chain[State]":
        # Short runs copy often, and a deep copy of the whole chain is slow.
        x, rng, state = copy.deepcopy((self.x, self.rng, self.state))
        return replace(
            self,
            x=x,
            rng=rng,
            state=state,
            evaluations=self.evaluations.copy(),
            proposed=self.proposed.copy(),
            accepted=self.accepted.copy(),
        )


class History(NamedTuple):
    """Every chain's warm-up so far, read-only."""

    draws: Array  # (chain, step, parameter)
    log_density: Array  # (chain, step)
    warmup: int

    @property
    def steps(self) -> int:
        return self.draws.shape[1]


@dataclass(frozen=True)
class Sampler(Generic[State, Tuning]):
    """A Markov transition, with what it needs before and during warm-up.

    start(chain) evaluates the density at chain.x and fills in chain.state.
    step(chain, tuning) makes one transition, and only reads tuning.
    adapt(tuning, chains, history) changes tuning in place, and may change the chains.
    settings holds whatever must be the same for a run to be resumed.
    noisy says that evaluating a point again gives another log density.
    advice is added to the warning about a stuck or unconverged run.
    statistics names the numbers to be recorded with each draw, and gives their types;
    each step leaves them, in that order, in the list chain.state["statistics"].
    """

    name: str
    start: Callable[[Chain[State]], None]
    step: Callable[[Chain[State], Tuning], None]
    adapt: Callable[[Tuning, Sequence[Chain[State]], History], None] | None = None
    tuning: Tuning = field(default_factory=lambda: cast(Tuning, {}))
    settings: Plain = field(default_factory=dict)
    noisy: bool = False
    advice: str = ""
    statistics: Mapping[str, type] = field(default_factory=dict)
