"""Numbers as people write them: either decimal mark, with or without thousands separators."""

import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._arrays import is_missing
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core.cli.tables._cells import Cells, Format
from rc_core.cli.tables._dates import is_date, parse_dates
from rc_core.cli.tables._notation import digits_of, undress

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


def looks_numeric(cell: str) -> bool:
    """A number, perhaps with a unit or a flag."""
    return len(cell) < 400 and (is_number_text(cell) or is_number_text(digits_of(cell)))


def _only_mark(cell: str) -> str | None:
    marks = [mark for mark, matches in _IS_NUMBER.items() if matches(cell)]
    return marks[0] if len(marks) == 1 else None


class Column:
    """A column of numbers. `words` has the cells that are none, by row; their values are NaN."""

    def __init__(self, cells: Cells, index: int, form: Format) -> None:
        self.cells, self.heading = cells, cells.places[index].heading
        column = cells.columns[index]
        self._open = {"inf", "-inf"}.intersection(form.missing)
        self.typed: Floats | None = None
        self.notes: list[str] = []
        self.words: dict[int, str] = {}
        if cells.delimiter is None:
            self.typed = np.array([self._typed(cell) for cell in column], dtype=float)
            column = ["" if is_missing(c) or self._is_typed(c) else str(c) for c in column]
        texts = list(map(str.strip, column))
        self.marked = set(form.missing).intersection(texts) if form.missing else set()
        self._set(
            ["" if text in form.missing else text for text in texts] if form.missing else texts
        )
        self.plain = bool(self.marks)
        if not self.plain:
            self._set(self._bare(self.text.split("\n"), form))

    def _set(self, texts: list[str]) -> None:
        self.text = "\n".join(texts)
        if self.text.count("\n") >= len(texts):
            self.text = "\n".join(text.replace("\n", "\\n") for text in texts)
        self.bad = {mark: pattern.search(self.text) for mark, pattern in _FIRST_BAD.items()}
        self.marks = [mark for mark, bad in self.bad.items() if bad is None]

    def _bare(self, texts: list[str], form: Format) -> list[str]:
        found = undress(texts, self.heading, self.where)
        texts, self.notes = found.cells, found.notes
        odd = {t for t in set(texts) if not (is_number_text(t) or is_missing_text(t))}
        numbers = any(map(is_number_text, texts)) or (
            self.typed is not None and not np.isnan(self.typed).all()
        )
        if dates := set() if numbers else set(filter(is_date, odd)):
            self.typed = parse_dates(texts, form.dates, self.where)
            self.notes.append(
                f"{self.heading!r} holds dates, which are counted in years: 2 July 2000 is 2000.5."
            )
        self.words = {row: t for row, t in enumerate(texts) if t in odd and t not in dates}
        return ["" if text in odd else text for text in texts]

    def not_a_number(self, row: int) -> InputError:
        return InputError(
            f"{self.where(row)}: {self.words[row][:40]!r} is not a number. Missing values are "
            "written empty, NA or '.'; --missing adds other marks."
        )

    @staticmethod
    def _is_typed(cell: Any) -> bool:
        return isinstance(cell, numbers.Real | Decimal)

    def _typed(self, cell: Any) -> float:
        return float(cell) if self._is_typed(cell) and str(cell) not in self._open else np.nan

    def where(self, row: int) -> str:
        return f"{self.cells.unit.capitalize()} {self.cells.lines[row]:,}, column {self.heading!r}"

    def _quote(self, match: re.Match[str]) -> str:
        return f"{self.where(self.text.count(chr(10), 0, match.start()))}: {match[0][:40]!r}"

    def refuse(self, mark: str | None) -> InputError:
        # Without a given mark, blame the cell at which the longer reading fails.
        failures = [bad for m, bad in self.bad.items() if bad and mark in (m, None)]
        bad = max(failures, key=lambda match: match.start())
        other = "has another decimal mark than the cells above it"
        cause = f"does not fit --decimal {mark!r}" if mark else other
        return InputError(f"{self._quote(bad)} {cause}.")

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


def decimal_marks(columns: Sequence[Column], decimal: str | None) -> tuple[list[str], set[str]]:
    """Each column's, and those that some cell proves."""
    evidence = {column.marks[0] for column in columns if len(column.marks) == 1}
    context = columns[0].cells.context if columns else []
    evidence = evidence or {m for cell in context if (m := _only_mark(cell.strip()))}
    for column in columns:
        if not column.marks or (decimal and decimal not in column.marks):
            raise column.refuse(decimal)
    marks = [decimal or (c.marks[0] if len(c.marks) == 1 else c.settle(evidence)) for c in columns]
    return marks, {decimal} if decimal else evidence


def is_code(values: Floats, text: str, mark: str, stored: bool) -> NDArray[np.bool_]:
    """Where a mark for missing values stands as a number, however that was written.

    Numbers that were `stored` as such may have been rounded to single precision.
    """
    fitting = [m for m in (mark, ".", ",") if _IS_NUMBER[m](text.strip())]
    if not fitting:
        return np.zeros(len(values), bool)
    digits = re.sub(f"[{_SPACES}{'.,'.replace(fitting[0], '')}]", "", text)
    code = float(digits.replace(",", ".").replace("−", "-"))
    with np.errstate(over="ignore"):
        single = stored and np.array_equal(values.astype(np.float32), values, equal_nan=True)
        return np.asarray(values == (float(np.float32(code)) if single else code))
