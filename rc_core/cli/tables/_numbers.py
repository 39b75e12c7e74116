"""Numbers as people write them: either decimal mark, with or without thousands separators."""

import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from rc_core._base._arrays import is_missing
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core.cli.tables._cells import Cells

_MISSING = r"(?i:\.|NA|#?N/A|NaN|<NA>|null|)"
_SPACES = " \u00a0\u202f\u2009'’"


def _pattern(mark: str, other: str) -> str:
    separator = f"[{other}{_SPACES}]"
    # Groups of three, or the Indian twos before a last three.
    three, two = rf"(?:{separator}[0-9]{{3}})", rf"(?:{separator}[0-9]{{2}})"
    grouped = rf"[1-9][0-9]{{0,2}}{three}+|[1-9][0-9]?{two}+{three}"
    return rf"[-+−]?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+−]?[0-9]+)?"


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_FIRST_BAD = {
    m: re.compile(rf"^(?!(?:{p}|{_MISSING})$).+", re.MULTILINE) for m, p in _NUMBER.items()
}
_IS_NUMBER = {mark: re.compile(pattern).fullmatch for mark, pattern in _NUMBER.items()}
_MISSING_LINES = re.compile(rf"^{_MISSING}$", re.MULTILINE)
_MARKED = re.compile(r"^.*[0-9][.,].*$", re.MULTILINE)


def is_missing_text(cell: str) -> bool:
    return _MISSING_LINES.fullmatch(cell.strip()) is not None


def is_number_text(cell: str) -> bool:
    return any(matches(cell.strip()) for matches in _IS_NUMBER.values())


def _only_mark(cell: str) -> str | None:
    marks = [mark for mark, matches in _IS_NUMBER.items() if matches(cell)]
    return marks[0] if len(marks) == 1 else None


class _Column:
    def __init__(self, cells: Cells, index: int) -> None:
        self.cells, self.heading = cells, cells.places[index].heading
        column = cells.columns[index]
        self.typed = None
        if cells.delimiter is None:
            self.typed = np.array([self._typed(cell) for cell in column], dtype=float)
            column = ["" if is_missing(c) or self._is_typed(c) else str(c) for c in column]
        self.text = "\n".join(map(str.strip, column))
        if self.text.count("\n") >= len(column):
            self.text = "\n".join(cell.strip().replace("\n", "\\n") for cell in column)
        self.bad = {mark: pattern.search(self.text) for mark, pattern in _FIRST_BAD.items()}
        self.marks = [mark for mark, bad in self.bad.items() if bad is None]

    @staticmethod
    def _is_typed(cell: Any) -> bool:
        return isinstance(cell, numbers.Real | Decimal)

    def _typed(self, cell: Any) -> float:
        return float(cell) if self._is_typed(cell) else np.nan

    def where(self, row: int) -> str:
        return f"{self.cells.unit.capitalize()} {self.cells.lines[row]:,}, column {self.heading!r}"

    def _quote(self, match: re.Match[str]) -> str:
        return f"{self.where(self.text.count(chr(10), 0, match.start()))}: {match[0][:40]!r}"

    def refuse(self, mark: str | None) -> InputError:
        # Without a given mark, blame the cell at which the longer reading fails.
        failures = [bad for m, bad in self.bad.items() if bad and mark in (m, None)]
        bad = max(failures, key=lambda match: match.start())
        if is_number_text(bad[0]):
            cause = (
                f"does not fit --decimal {mark!r}"
                if mark
                else "has another decimal mark than the cells above it"
            )
            return InputError(f"{self._quote(bad)} {cause}.")
        return InputError(
            f"{self._quote(bad)} is not a number. Missing values are written empty, NA or '.'."
        )

    def settle(self, evidence: set[str]) -> str:
        """The decimal mark of a column that both marks can read."""
        marked = _MARKED.search(self.text)
        if marked is None:
            return "."
        if len(evidence) == 1:
            return next(iter(evidence))
        if "," not in self.text and self.cells.delimiter != ";":
            # Three decimals throughout are a format; thousands leave bare cells.
            bare = re.search(r"^[-+−]?[0-9]+$", self.text, re.MULTILINE)
            if self.cells.delimiter == "," or not bare:
                return "."
        raise InputError(
            f"{self._quote(marked)} is ambiguous: its mark may be a decimal mark or a thousands "
            "separator. Settle it with --decimal . or --decimal ,"
        )

    def values(self, mark: str) -> Floats:
        text = _MISSING_LINES.sub("nan", self.text)
        for symbol in _SPACES + ".,".replace(mark, ""):
            text = text.replace(symbol, "")
        values = np.array(text.replace(",", ".").replace("−", "-").split("\n"), dtype=float)
        if self.typed is not None:
            values = np.where(np.isnan(values), self.typed, values)
        if np.isinf(values).any():
            raise InputError(
                f"{self.where(int(np.isinf(values).argmax()))}: the number is out of range."
            )
        return values


def parse_numbers(cells: Cells, indices: Sequence[int], decimal: str | None) -> Sequence[Floats]:
    """These columns, with NaN for missing values and logarithms taken."""
    columns = [_Column(cells, index) for index in indices]
    evidence = {column.marks[0] for column in columns if len(column.marks) == 1}
    evidence = evidence or {m for cell in cells.context if (m := _only_mark(cell.strip()))}
    parsed = []
    for column, place in zip(columns, (cells.places[i] for i in indices), strict=True):
        if not column.marks or (decimal and decimal not in column.marks):
            raise column.refuse(decimal)
        mark = decimal or (column.marks[0] if len(column.marks) == 1 else column.settle(evidence))
        values = column.values(mark)
        if place.log and (values <= 0).any():
            row = int((values <= 0).argmax())
            raise InputError(f"{column.where(row)}: {values[row]:g} has no logarithm.")
        parsed.append(np.log(values) if place.log else values)
    return parsed
