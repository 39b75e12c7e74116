"""The one way in for all commands."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._arrays import is_missing
from rc_core._base._errors import InputError, warn
from rc_core._base._types import Integers
from rc_core._data import _formula
from rc_core.cli.tables._binary import read_binary
from rc_core.cli.tables._cells import Cells, Format, NoSuchColumnError
from rc_core.cli.tables._numbers import is_missing_text, is_number_text, parse_numbers
from rc_core.cli.tables._source import SIGNATURES, decode, read_bytes
from rc_core.cli.tables._text import read_text


@dataclass(frozen=True)
class Table:
    """Complete rows, under the file's own spelling of the names.

    `names` has what to call each thing that was asked for: its column, or the formula as typed.
    """

    columns: dict[str, NDArray[Any]]
    lines: Integers
    dropped: int
    names: list[str]


def _read_cells(content: bytes, names: Sequence[str], form: Format) -> Cells:
    for signature, kind in SIGNATURES.items():
        if content.startswith(signature):
            return read_binary(kind, content, names, form.sheet)
    return read_text(decode(content, form.encoding, names), names, form.delimiter)


def _with_formulas(
    content: bytes, asked: Sequence[str], labels: Sequence[str], form: Format
) -> tuple[Cells, list[str], dict[str, list[str]]]:
    """The cells, the columns they are of, and the columns of each formula.

    What was asked for is taken as a formula only once the table has no column of that name.
    """
    formulas: dict[str, list[str]] = {}
    while True:
        wanted = [*(item for item in asked if item not in formulas), *labels]
        wanted += [v for v in dict.fromkeys(chain(*formulas.values())) if v not in wanted]
        try:
            return _read_cells(content, wanted, form), wanted, formulas
        except NoSuchColumnError as error:
            item = error.name
            inner = _formula.variables(item)
            if (
                item in formulas
                or item not in asked
                or not (inner and _formula.looks_like_one(item))
            ):
                raise
            formulas[item] = inner


def _is_words(cells: Sequence[Any]) -> bool:
    """Whether a column is text throughout. A stray word among numbers is an error instead."""
    if any(is_number_text(str(cell)) for cell in cells[:50]):
        return False
    labels = [label for label in map(_label, set(cells)) if label]
    words = sum(label[0].isalpha() and not re.search(r"\d[.,]\d", label) for label in labels)
    return 2 * words > len(labels) and not any(map(is_number_text, labels))


def _label(cell: Any) -> str:
    """'' for a missing label."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if is_missing(cell) or is_missing_text(str(cell)) else " ".join(str(cell).split())


def _labels(cells: Sequence[Any]) -> NDArray[Any]:
    known = {cell: _label(cell) for cell in set(cells)}
    return np.array([known.get(cell, "") for cell in cells], dtype=object)


def read_table(
    source: str,
    numeric: Sequence[str],
    labels: str | Sequence[str] | None = None,
    form: Format | None = None,
    factors: Collection[str] = (),
) -> Table:
    """Read columns or formulas of numbers, and columns of `labels`; "-" is standard input.

    Those of `numeric` that are among `factors`, and the columns of a formula, may be text.
    """
    form, labels = form or Format(), [labels] if isinstance(labels, str) else labels or []
    cells, wanted, formulas = _with_formulas(read_bytes(source), numeric, labels, form)
    names = [f"log({place.heading})" if place.log else place.heading for place in cells.places]
    plain = len(numeric) - sum(item in formulas for item in numeric)
    own = names[:plain]
    if repeated := [name for i, name in enumerate(own) if name in own[:i]]:
        raise InputError(f"The column {repeated[0]!r} is named twice in the command.")
    if not len(cells.lines):
        raise InputError("The table has a header but no rows.")
    in_formulas = set(chain(*formulas.values()))
    declared = set(chain(*map(_formula.as_factors, formulas)))
    as_text = [
        plain <= i < plain + len(labels)
        or (item in declared and not any(map(is_number_text, map(str, column[:50]))))
        or (not place.log and item in {*factors, *in_formulas} and _is_words(column))
        for i, (item, place, column) in enumerate(
            zip(wanted, cells.places, cells.columns, strict=True)
        )
    ]
    numbers = iter(parse_numbers(cells, [i for i, t in enumerate(as_text) if not t], form.decimal))
    columns = [
        _labels(c) if text else next(numbers)
        for c, text in zip(cells.columns, as_text, strict=True)
    ]
    missing = np.any([c == "" if c.dtype == object else np.isnan(c) for c in columns], axis=0)
    lines, dropped = np.array(cells.lines), int(missing.sum())
    if dropped == len(lines):
        raise InputError(f"Every row has a missing value in {' or '.join(map(repr, names))}.")
    if dropped:
        warn(
            f"Dropped {dropped:,} of {len(lines):,} rows for missing values, the first at "
            f"{cells.unit} {lines[missing][0]:,}.",
            UserWarning,
        )
    kept = [column[~missing] for column in columns]
    # A column that serves as labels too keeps its first reading.
    found = dict(zip(names[::-1], kept[::-1], strict=True))
    found = {name: found[name] for name in names}
    # A formula finds its columns under the spelling that it uses.
    found |= {
        item: found[name] for item, name in zip(wanted, names, strict=True) if item in in_formulas
    }
    called = dict(zip(wanted, names, strict=True))
    return Table(
        found, lines[~missing], dropped, [called.get(item, item) for item in (*numeric, *labels)]
    )
