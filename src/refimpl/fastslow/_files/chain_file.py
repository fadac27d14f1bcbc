"""One file of a chain: a weight, minus the log posterior and a point on each row."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from refimpl._text_files import as_table, fault, is_comment, read_lines, require_names
from refimpl._types import Array
from refimpl.fastslow._files.cobaya_info import is_sum

_HEADER_WORD = re.compile(r"\bweights?\b|minuslog|log_?(like|post)|chi2", re.I)
_FEWEST_TELLING_ROWS = 20


class ChainFile:
    def __init__(self, path: Path) -> None:
        lines = read_lines(path)
        rows = [line for line in lines if not is_comment(line[1])]
        self.path, self.numbers = path, [number for number, _ in rows]
        self.table = as_table(rows, path)
        self.header: list[str] = []
        self.garbled = ""
        width = self.table.shape[1]
        if width < 3:
            raise self._fault(
                0, "a row needs a weight, a log posterior and a parameter"
            )
        for number, line in lines[: lines.index(rows[0])]:
            words = _column_names(line, width)
            is_clean = all(is_sum(w) or not set(w) & set('",;') for w in words)
            if len(words) == width and words[0].lower() == "weight" and is_clean:
                require_names(words, [number] * width, path)
                self.header = words[2:]
            elif _HEADER_WORD.search(line) or len(words) in (width, width - 2):
                self.garbled = (
                    f"{path}, line {number}: a header must be 'weight' and "
                    f"{width - 1} more names, with spaces between them"
                )

    def _fault(self, row: int, what: str) -> ValueError:
        return fault(self.path, self.numbers[row], what)

    def align_with(self, other: ChainFile) -> None:
        width, expected = self.table.shape[1], other.table.shape[1]
        if width != expected:
            raise self._fault(0, f"it has {width} numbers; {other.path} has {expected}")
        if self.header and other.header:
            if set(self.header) != set(other.header):
                raise self._fault(0, f"its columns are not those of {other.path}")
            columns = [2 + self.header.index(name) for name in other.header]
            self.table, self.header = self.table[:, [0, 1, *columns]], other.header

    def temperature(self, stated: float) -> float:
        """cobaya tempers the second column but not its parts, so their ratio tells."""
        if not {"minuslogprior", "chi2"} <= set(self.header):
            return stated
        prior, chi2 = (
            self.table[:, 2 + self.header.index(name)]
            for name in ("minuslogprior", "chi2")
        )
        usable = np.isfinite([prior, chi2, self.table[:, 1]]).all(axis=0)
        tempered, prior, chi2 = self.table[usable, 1], prior[usable], chi2[usable]
        whole = prior + chi2 / 2
        rounding = 1e-5 * (np.abs(prior) + np.abs(chi2))
        if len(np.unique(tempered)) < 3:
            return stated
        measured = float(whole @ tempered / (tempered @ tempered))
        for candidate in stated, 1.0, float(f"{measured:.6g}"):
            if candidate > 0 and (abs(whole - candidate * tempered) <= rounding).all():
                return candidate
        return stated

    def apparent_temperature(self, names: list[str]) -> float:
        """The same from chi2 alone, which is all that GetDist keeps.

        It is rough, and is 1 unless the prior varies far less than the likelihood.
        """
        if "chi2" not in names:
            return 1.0
        pairs = self.table[:, [1, 2 + names.index("chi2")]] / [1, 2]
        pairs = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0)
        if len(pairs) < _FEWEST_TELLING_ROWS or not np.ptp(pairs, axis=0).all():
            return 1.0
        with np.errstate(all="ignore"):
            if not np.min(np.corrcoef(pairs.T)) > 0.98:
                return 1.0
        return float(pairs[:, 1].std() / pairs[:, 0].std())

    def checked(self, names: list[str], derived: list[str], burn_in: float) -> Array:
        """The rows after burn_in, which is a fraction, or from 1 upwards a count."""
        weights = self.table[:, 0]
        for row in np.flatnonzero(~np.isfinite(weights) | (weights < 0)).tolist():
            raise self._fault(
                row, f"the weight is {weights[row]}; it must be 0 or more"
            )
        # A derived value may be undefined, and a row of no weight may hold anything.
        is_bad = ~np.isfinite(self.table[:, 2:]) & (weights > 0)[:, None]
        for row, i in np.argwhere(is_bad & ~np.isin(names, derived)):
            raise self._fault(row, f"{names[i]!r} is {self.table[row, 2 + i]}")
        first = round(burn_in * len(weights)) if burn_in < 1 else int(burn_in)
        if not weights[first:].any():
            raise ValueError(
                f"{self.path} has no weight left; remove it, or lower burn_in"
            )
        return self.table[first:]


def _column_names(line: str, width: int) -> list[str]:
    """A likelihood's name may hold spaces, and so may its column, which comes last."""
    pieces = line.strip().lstrip("#").split()
    if len(pieces) <= width:
        return pieces
    words: list[str] = []
    for word in pieces:
        if words and "__" in words[-1] and is_sum(words[-1]) and not is_sum(word):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words
