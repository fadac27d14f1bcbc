"""Keep a model's own random generators from repeating themselves on workers.

A worker gets a copy of the model, and with it a copy of any generator that the model
holds, so every task would draw the same numbers. Holding one is harmless: each frozen
SciPy distribution does. So the copies are watched, and only one that a task is seen to
draw from is given a fresh seed.
"""

import gc
import io
import os
import pickle
import random
import sys
import sysconfig
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from refimpl._input import warn_caller

_UNREPEATABLE = (
    "The model draws from a random generator of its own, or from a frozen SciPy "
    "distribution's, and each worker had a copy. The copies were given fresh seeds, so "
    "the result is valid, but no seed will repeat it. Draw from the rng that your "
    "function is passed, as in dist.rvs(random_state=rng), or use n_jobs=1."
)

# A Generator keeps all its state in the first two.
_KINDS = (
    np.random.BitGenerator,
    np.random.SeedSequence,
    np.random.RandomState,
    random.Random,
)
_LIBRARIES = tuple(
    {sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")}
)
# How far to look beneath a module's globals, and at how many items of a container.
_DEPTH, _BREADTH = 6, 200


class Reseeding:
    """Wraps a task, which then also returns whether its generators needed new seeds.

    It does nothing until it has been pickled, so threads share the model's generators.
    """

    def __init__(self, task: Callable[..., Any]) -> None:
        self.task, self.token = task, uuid.uuid4().hex
        self._contents: tuple[list[Any], set[str]] | None = None
        self._was_reseeded = False

    def __call__(self, *arguments: Any) -> tuple[Any, bool]:
        return self.task(*arguments), False

    def results(self, returned: Iterable[tuple[Any, bool]]) -> Iterator[Any]:
        """The task's own results, from what the workers return."""
        for result, was_reseeded in returned:
            self._was_reseeded |= was_reseeded
            yield result

    def warn_if_reseeded(self) -> None:
        if self._was_reseeded:
            warn_caller(_UNREPEATABLE)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._contents is None:
            self._contents = _contents(self.task)
        # In one pickle with the task, so these arrive as the very copies that it holds.
        return _Copy, (self.task, self.token, os.getpid(), *self._contents)


@dataclass
class _Memory:
    """What a worker has learnt about one task's generators."""

    residents: list[Any]  # those of the modules that the worker has imported
    drawn: set[int] = field(default_factory=set)
    was_reseeded: bool = False


_memories: dict[str, _Memory] = {}


@dataclass
class _Copy:
    task: Callable[..., Any]
    token: str
    home: int  # the process that sent it
    held: list[Any]
    modules: set[str]

    def __call__(self, *arguments: Any) -> tuple[Any, bool]:
        is_away = os.getpid() != self.home
        if is_away:
            # A fork, or a seed set on import, makes these the same on every worker.
            np.random.seed()  # noqa: NPY002
            random.seed()
        if (memory := _memories.get(self.token)) is None:
            for old in list(_memories)[:-8]:
                _memories.pop(old, None)
            memory = _Memory(_residents(self.modules) if is_away else [])
            _memories[self.token] = memory
        generators = [*self.held, *memory.residents]
        unseeded = set(range(len(generators))) - memory.drawn
        for i in tuple(memory.drawn):
            _reseed(generators[i])
        first_ends: dict[int, bytes] = {}
        while True:
            before = {i: _state(generators[i]) for i in unseeded}
            result = self.task(*arguments)
            after = {i: _state(generators[i]) for i in unseeded}
            if not (used := {i: end for i, end in after.items() if end != before[i]}):
                break
            # Other workers have made the same draws, so the task is done again.
            first_ends |= used
            memory.drawn |= set(used)
            unseeded -= set(used)
            for i in used:
                _reseed(generators[i])
        # A model that sets the seed itself ends where it did, and loses nothing.
        if any(_state(generators[i]) != end for i, end in first_ends.items()):
            memory.was_reseeded = True
        return result, memory.was_reseeded


def _state(generator: Any) -> bytes:
    return pickle.dumps(generator)


def _reseed(generator: Any) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)().state
    elif isinstance(generator, np.random.SeedSequence):
        np.random.SeedSequence.__init__(generator, pool_size=generator.pool_size)
    elif isinstance(generator, np.random.RandomState):
        kind = type(generator._bit_generator)
        generator.set_state(np.random.RandomState(kind()).get_state(legacy=False))
    else:
        generator.seed()


def _is_generator(value: object) -> bool:
    kind = type(value)  # not isinstance, which would wake lazy proxies
    return issubclass(kind, _KINDS) and not issubclass(kind, random.SystemRandom)


class _Discard(io.RawIOBase):
    def write(self, data: Any) -> int:
        return 0


def _contents(task: object) -> tuple[list[Any], set[str]]:
    """The generators that travel with a task, and the modules of its functions."""
    generators, modules = [], set()

    class Finder(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if _is_generator(value):
                generators.append(value)
            elif isinstance(value, FunctionType):
                modules.add(value.__module__)
            return super().reducer_override(value)

    with suppress(Exception):  # the back end may know how, and will say if it does not
        Finder(_Discard(), protocol=5, buffer_callback=lambda _: None).dump(task)
    return generators, modules


def _residents(named: set[str]) -> list[Any]:
    """The generators that each worker makes on importing the user's code."""
    roots = []
    for name, module in list(sys.modules.items()):
        names = vars(module) if type(module) is ModuleType else {}
        if _is_users_code(name, names.get("__file__") or "", named):
            roots += [value for key, value in names.items() if key != "__builtins__"]
    shared = (np.random.mtrand._rand, random.random.__self__)  # type: ignore[attr-defined]
    return [each for each in _beneath(roots) if each not in shared]


def _is_users_code(module: str, path: str, named: set[str]) -> bool:
    if module.partition(".")[0] == "refimpl":  # by name: its install may be editable
        return False
    if module == "__main__" or (path and not path.startswith(_LIBRARIES)):
        return True
    return module in named and not module.startswith("scipy.")


def _beneath(level: list[Any]) -> Iterator[Any]:
    seen: dict[int, Any] = {}  # it keeps each value alive, so that no id is used again
    for _ in range(_DEPTH):
        fresh = {id(value): value for value in level if id(value) not in seen}
        seen |= fresh
        yield from filter(_is_generator, fresh.values())
        level = [part for value in fresh.values() for part in _parts(value)]


def _parts(value: Any) -> Iterable[Any]:
    kind = type(value)
    if _is_generator(value) or issubclass(kind, ModuleType):
        return ()
    if issubclass(kind, np.random.Generator):
        return value.bit_generator, value.bit_generator.seed_seq
    if kind is FunctionType:  # without its globals, which belong to a module
        return value.__closure__, value.__defaults__, value.__kwdefaults__
    return gc.get_referents(value)[:_BREADTH]
