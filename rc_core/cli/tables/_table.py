"""The one way in for all commands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._errors import InputError, warn
from rc_core._inputs import is_missing
from rc_core._types import Integers
from rc_core.cli.tables._binary import read_binary
from rc_core.cli.tables._cells import Cells, Format
from rc_core.cli.tables._numbers import is_missing_text, parse_numbers
from rc_core.cli.tables._source import SIGNATURES, decode, read_bytes
from rc_core.cli.tables._text import read_text


@dataclass(frozen=True)
class Table:
    """Complete rows, in the order asked for and under the file's own spelling of the names."""

    columns: dict[str, NDArray[Any]]
    lines: Integers
    dropped: int


def _read_cells(source: str, names: Sequence[str], form: Format) -> Cells:
    content = read_bytes(source)
    for signature, kind in SIGNATURES.items():
        if content.startswith(signature):
            return read_binary(kind, content, names, form.sheet)
    return read_text(decode(content, form.encoding, names), names, form.delimiter)


def _label(cell: Any) -> str:
    """'' for a missing label."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if is_missing(cell) or is_missing_text(str(cell)) else " ".join(str(cell).split())


def read_table(
    source: str, numeric: Sequence[str], labels: str | None = None, form: Format | None = None
) -> Table:
    """Read two or more `numeric` columns, and perhaps one of `labels`; "-" is standard input."""
    form = form or Format()
    cells = _read_cells(source, [*numeric, *([] if labels is None else [labels])], form)
    names = [f"log({place.heading})" if place.log else place.heading for place in cells.places]
    if repeated := [name for i, name in enumerate(names) if name in names[:i]]:
        raise InputError(f"The column {repeated[0]!r} is named twice in the command.")
    if not len(cells.lines):
        raise InputError("The table has a header but no rows.")
    columns: list[NDArray[Any]] = list(parse_numbers(cells, len(numeric), form.decimal))
    missing = np.isnan(columns).any(axis=0)
    if labels is not None:
        known = {cell: _label(cell) for cell in set(cells.columns[-1])}
        columns.append(np.array([known.get(cell, "") for cell in cells.columns[-1]], dtype=object))
        missing |= columns[-1] == ""
    lines, dropped = np.array(cells.lines), int(missing.sum())
    if dropped == len(lines):
        raise InputError(f"Every row has a missing value in {' or '.join(map(repr, names))}.")
    if dropped:
        warn(
            f"Dropped {dropped:,} of {len(lines):,} rows for missing values, the first at "
            f"{cells.unit} {lines[missing][0]:,}.",
            UserWarning,
        )
    return Table(
        {n: column[~missing] for n, column in zip(names, columns, strict=True)},
        lines[~missing],
        dropped,
    )
