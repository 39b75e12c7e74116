"""From cells to whole columns, with the rows that are not observations left out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._errors import InputError, warn
from rc_core._base._types import Floats, Integers
from rc_core.cli.tables._bulk import Plan
from rc_core.cli.tables._cells import Cells, Format
from rc_core.cli.tables._labels import has_label, read_labels
from rc_core.cli.tables._numbers import Column, decimal_marks, is_code, is_missing_text
from rc_core.cli.tables._strays import stray_rows

_NO_ANSWER = re.compile(r"refus|know|missing|applica|answer|respons|\b(?:n/?a|dk)\b", re.IGNORECASE)


class UnplannedError(Exception):
    """Later rows show that the bulk was read under a wrong plan."""


def plan_for(cells: Cells, as_text: Sequence[bool], form: Format) -> Plan | None:
    try:
        columns = [Column(cells, i, form) for i, text in enumerate(as_text) if not text]
        marks, proved = decimal_marks(columns, form.decimal)
    except InputError:
        return None
    if len(proved) > 1 or any(column.notes for column in columns) or not cells.lines:
        return None
    points = cells.delimiter == "," and set(marks) == {"."}
    return Plan(as_text, next(iter(proved), "." if points else None))


def _merged(cells: Cells, own: NDArray[Any], index: int | None) -> NDArray[Any]:
    """With the bulk's rows in their places, which are freed. No `index` means the lines."""
    if not cells.bulk:
        return own
    whole = np.empty(len(own) + sum(stretch.size for stretch in cells.bulk), own.dtype)
    taken = at = 0
    for stretch in cells.bulk:
        start = at + stretch.after - taken
        whole[at:start] = own[taken : stretch.after]
        taken, at = stretch.after, start + stretch.size
        if index is None:
            whole[start:at] = np.arange(stretch.line, stretch.line + stretch.size)
        else:
            whole[start:at], stretch.columns[index] = stretch.columns[index], None
    whole[at:] = own[taken:]
    return whole


def _exact(code: float) -> str:
    return repr(float(code)).removesuffix(".0")


def _warn_of_codes(heading: str, values: Floats, meanings: dict[Any, str]) -> None:
    """Labels on a few values of a measurement, or labels such as 'refused', mark non-answers."""
    distinct = set(np.unique(values).tolist()) if meanings else set()
    present = {code: label for code, label in meanings.items() if code in distinct}
    few = 4 * len(present) < len(distinct) and len(distinct) > 12
    if odd := {c: label for c, label in present.items() if few or _NO_ANSWER.search(label)}:
        shown = ", ".join(f"{_exact(code)} ({label!r})" for code, label in odd.items())
        warn(
            f"{heading!r} has labelled values, which were used as numbers: {shown}. To drop them, "
            f"add --missing {' '.join(map(_exact, odd))}",
            UserWarning,
        )


@dataclass(frozen=True)
class Columns:
    """A missing number is NaN, and a missing label is ''."""

    values: list[NDArray[Any]]
    lines: Integers


def read_columns(cells: Cells, as_text: Sequence[bool], form: Format, plan: Plan | None) -> Columns:
    parsed = {i: Column(cells, i, form) for i, text in enumerate(as_text) if not text}
    marks = decimal_marks(list(parsed.values()), form.decimal)[0]
    if (
        cells.bulk
        and plan
        and (
            list(plan.as_text) != list(as_text)
            or any(c.typed is not None or "%" in "".join(c.notes) for c in parsed.values())
            or any(plan.mark not in (None, *column.marks) for column in parsed.values())
        )
    ):
        raise UnplannedError
    own_lines = np.array(cells.lines, np.int32)
    lines = _merged(cells, own_lines, None)
    numbers = {
        i: _merged(cells, column.values(mark), i)
        for (i, column), mark in zip(parsed.items(), marks, strict=True)
    }
    unmatched = [
        code for code in form.missing if not any(code in c.marked for c in parsed.values())
    ]
    for (i, values), mark in zip(numbers.items(), marks, strict=True):
        for code in form.missing:
            values[at_code := is_code(values, code, mark, cells.delimiter is None)] = np.nan
            unmatched = [other for other in unmatched if other != code or not at_code.any()]
        _warn_of_codes(cells.places[i].heading, values, cells.meanings.get(i, {}))
    odd = sorted((row, i) for i, column in parsed.items() for row in column.words)
    rows = np.searchsorted(lines, own_lines[[row for row, _ in odd]]).tolist()
    words = {at: parsed[i].words[row] for at, (row, i) in zip(rows, odd, strict=True)}
    strays = set([] if form.keep_rows else stray_rows(cells, list(numbers.values()), lines, words))
    for at, (row, i) in zip(rows, odd, strict=True):
        if at not in strays:
            raise parsed[i].not_a_number(row)
    for note in (note for column in parsed.values() for note in column.notes):
        warn(note, UserWarning)

    kept = np.delete(np.arange(len(lines), dtype=np.int32), list(strays)) if strays else slice(None)
    lines, found = lines[kept], []
    uses_na = cells.bare_na or any(re.search("^NA$", c.text, re.M) for c in parsed.values())
    for i, place in enumerate(cells.places):
        if as_text[i]:
            texts = _merged(cells, np.fromiter(cells.columns[i], object), i)[kept].tolist()
            unmatched = [code for code in unmatched if not has_label(texts, code)]
            found.append(read_labels(texts, place.heading, form.missing, uses_na))
            continue
        values = numbers.pop(i)[kept]
        if place.log and (values <= 0).any():
            row = int((values <= 0).argmax())
            raise InputError(
                f"{cells.unit.capitalize()} {lines[row]:,}, column {place.heading!r}: "
                f"{values[row]:g} has no logarithm."
            )
        found.append(np.log(values) if place.log else values)
    if unmatched := [
        code
        for code in unmatched
        if not is_missing_text(code) and code.lower().strip("+-") != "inf"
    ]:
        warn(f"--missing {' '.join(unmatched)} matches no cell of these columns.", UserWarning)
    return Columns(found, lines)
