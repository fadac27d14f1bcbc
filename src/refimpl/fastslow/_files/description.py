"""What the files beside a chain say about it, and the three that GetDist reads."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from refimpl._text_files import (
    Line,
    as_float,
    fault,
    is_comment,
    read_lines,
    require_names,
)
from refimpl.fastslow._files.weighted_chains import Range

_TRUTH = {"t": True, "true": True, "f": False, "false": False}
_PERIODIC = _TRUTH | {"periodic": True}
_SAMPLERS = "mcmc", "nested", "uncorrelated"
# CosmoMC writes ! for a backslash. LaTeX's own \! and a final factorial are not that.
_BACKSLASH = re.compile(r"(?<!\\)!(?!$)")


@dataclass
class Description:
    """Each reader adds to it, and overrides the readers before it."""

    derived: set[str] = field(default_factory=set)
    labels: dict[str, str] = field(default_factory=dict)
    ranges: dict[str, Range] = field(default_factory=dict)
    periodic: dict[str, bool] = field(default_factory=dict)
    temperature: float = 1.0
    burn_removed: bool = False
    ignore_rows: float = 0.0
    doubts: list[str] = field(default_factory=list)

    def set_range(self, name: str, low: float, high: float, periodic: bool) -> None:
        """Its ValueError says what is wrong, and the caller adds where."""
        if not low <= high:
            raise ValueError(f"the limits {low} and {high} are not in order")
        if periodic and math.isinf(high - low):
            raise ValueError(f"{name!r} is periodic, so it needs both limits")
        self.periodic[name] = periodic
        self.ranges[name] = (
            low if low > -math.inf else None,
            high if high < math.inf else None,
        )


def _entries(path: Path) -> list[Line]:
    lines = read_lines(path) if path.exists() else []
    return [(i, line.partition("#")[0]) for i, line in lines if not is_comment(line)]


def read_paramnames(path: Path, description: Description) -> dict[str, int]:
    """The names in order, each with its line."""
    entries, names = _entries(path), []
    for number, line in entries:
        word, *label = line.split(maxsplit=1)
        if set(word) & set('",;') or not word.strip("*"):
            raise fault(
                path, number, f"{word!r} is no name; put a space before a label"
            )
        names.append(word.removesuffix("*"))
        if word.endswith("*"):
            description.derived.add(names[-1])
        if label:
            description.labels[names[-1]] = _BACKSLASH.sub(r"\\", label[0].strip())
    numbers = [number for number, _ in entries]
    require_names(names, numbers, path)
    return dict(zip(names, numbers, strict=True))


def read_ranges(path: Path, description: Description) -> None:
    entries = _entries(path)
    for number, line in entries:
        name, *words = line.split()
        periodic = _PERIODIC.get(" ".join(words[2:]).lower() or "f")
        if len(words) < 2 or periodic is None:
            raise fault(
                path,
                number,
                "give a name and two limits, with N for none; "
                "only the word periodic may follow",
            )
        low, high = (
            side if word.upper() == "N" else as_float(word, path, number)
            for word, side in zip(words, (-math.inf, math.inf), strict=False)
        )
        try:
            description.set_range(name, low, high, periodic)
        except ValueError as error:
            raise fault(path, number, str(error)) from None
    names = [line.split()[0] for _, line in entries]
    require_names(names, [number for number, _ in entries], path)


def read_properties(path: Path, description: Description) -> None:
    settings: dict[str, Line] = {}
    for number, line in _entries(path):
        if line.strip() == "END":
            break
        key, equals, value = (part.strip() for part in line.partition("="))
        if not (equals and re.fullmatch(r"[\w.\[\]-]+", key)):
            raise fault(path, number, "write each setting out here, as name = value")
        if key.lower() in settings:
            raise fault(path, number, f"{key} is set twice")
        settings[key.lower()] = number, value
    if path.exists() and (sign := _sign_of_a_cut(settings)):
        description.doubts.append(
            f"{path} {sign}, so it may have been cut off and have lost the "
            "temperature or the burn-in; restore it, or delete it if neither applies"
        )

    for key, (number, value) in settings.items():
        if not value:
            continue
        if key == "burn_removed":
            if (removed := _TRUTH.get(value.strip(".").lower())) is None:
                raise fault(path, number, f"{key} is {value!r}; write T or F")
            description.burn_removed |= removed
        elif key == "sampler":
            description.burn_removed |= value.lower() == "nested"
        elif key == "temperature":
            description.temperature = as_float(value, path, number)
            if not 0 < description.temperature < math.inf:
                raise fault(path, number, f"{key} is {value}; it must be positive")
        elif key == "ignore_rows":
            description.ignore_rows = as_float(value, path, number)
            if not 0 <= description.ignore_rows < math.inf:
                raise fault(path, number, f"{key} is {value}; it must be 0 or more")


def _sign_of_a_cut(settings: dict[str, Line]) -> str:
    """GetDist writes no empty file or value, and sorts the temperature to the end."""
    if not settings:
        return "holds no settings"
    key, (number, value) = list(settings.items())[-1]
    is_part = any(name.startswith(value.lower()) for name in _SAMPLERS)
    is_part &= key == "sampler" and value.lower() not in _SAMPLERS
    if is_part or not value:
        return f"ends at line {number} with {key}={value}"
    return ""
