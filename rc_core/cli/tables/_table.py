"""The one way in for all commands."""

from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._errors import InputError, warn
from rc_core._base._progress import tracked
from rc_core._base._types import Integers
from rc_core._data import _syntax
from rc_core.cli.tables import _source
from rc_core.cli.tables._bulk import Plan
from rc_core.cli.tables._cells import Cells, Format, NoSuchColumnError
from rc_core.cli.tables._columns import UnplannedError, plan_for, read_columns
from rc_core.cli.tables._containers import opened
from rc_core.cli.tables._labels import is_words
from rc_core.cli.tables._numbers import is_number_text
from rc_core.cli.tables._text import read_text

#: Text is read this many characters at a time, and progress is shown past this many blocks.
_BLOCK, _QUIET_BLOCKS = 1 << 18, 100
_OPEN = [sign + word for sign in ("", "+", "-") for word in ("inf", "Inf")]


@dataclass(frozen=True)
class FileTable:
    """Complete rows, under the file's own spelling of the names.

    `names` has what to call each thing that was asked for: its column, or the formula as typed.
    """

    columns: dict[str, NDArray[Any]]
    lines: Integers
    dropped: int
    names: list[str]


class _Request:
    """What was asked for is taken as a formula only once the table has no column of that name."""

    def __init__(
        self, numeric: Sequence[str], labels: Sequence[str], factors: Collection[str], form: Format
    ) -> None:
        self.numeric, self.factors, self.form = numeric, factors, form
        self.labels, self.joined = list(labels), list[str]()
        self.formulas: dict[str, list[str]] = {}
        self.plan: Plan | None = None
        self.in_bulk = True

    @property
    def plain(self) -> list[str]:
        return [item for item in self.numeric if item not in self.formulas]

    @property
    def in_formulas(self) -> list[str]:
        return list(dict.fromkeys(chain(*self.formulas.values())))

    @property
    def wanted(self) -> list[str]:
        own = [*self.plain, *self.labels]
        return own + [name for name in self.in_formulas if name not in own]

    def as_text(self, cells: Cells) -> list[bool]:
        declared = {
            name for f, names in self.formulas.items() for name in _syntax.as_factors(f, names)
        }
        free, first = {*self.factors, *self.in_formulas}, len(self.plain)
        return [
            first <= i < first + len(self.labels)
            or (item in declared and not any(map(is_number_text, map(str, column[:50]))))
            or (not place.log and item in free and is_words(column, self.form.missing))
            for i, (item, place, column) in enumerate(
                zip(self.wanted, cells.places, cells.columns, strict=True)
            )
        ]

    def _planner(self, cells: Cells) -> Plan | None:
        self.plan = plan_for(cells, self.as_text(cells), self.form) if self.in_bulk else None
        return self.plan

    def _read(self, file: IO[bytes], kind: str, progress: bool) -> Cells:
        count = file.seek(0, 2) // _BLOCK + 1
        file.seek(0)
        if kind != "text":
            from rc_core.cli.tables._binary import read_binary

            return read_binary(kind, file, self.wanted, self.form.sheet)
        with closing(_source.blocks(file, self.form.encoding, self.wanted, _BLOCK)) as blocks:
            shown = tracked(blocks, count, "reading", progress and count > _QUIET_BLOCKS)
            return read_text(shown, self.wanted, self.form, self._planner)

    def cells(self, file: IO[bytes], kind: str, progress: bool) -> Cells:
        while True:
            try:
                return self._read(file, kind, progress)
            except NoSuchColumnError as error:
                item = error.name
                if item in self.labels and len(parts := _syntax.cut(item, "[+:]")) > 1:
                    self.joined += [part.strip("`") for part in parts]
                    self.labels = [
                        *(n for n in self.labels if n != item),
                        *self.joined[-len(parts) :],
                    ]
                    continue
                inner = _syntax.variables(item, error.header)
                if item not in self.plain or not (
                    inner and _syntax.looks_like_one(item, error.header)
                ):
                    raise
                self.formulas[item] = inner


def read_table(
    source: str,
    numeric: Sequence[str],
    labels: str | Sequence[str] | None = None,
    form: Format | None = None,
    factors: Collection[str] = (),
    progress: bool = False,
    bracket: Sequence[str] = (),
) -> FileTable:
    """Read columns or formulas of numbers, and columns of `labels`; "-" is standard input.

    Those of `numeric` that are among `factors`, and the columns of a formula, may be text. The two
    columns of a `bracket` may be open: infinite, or one of them empty.
    """
    form = replace(form, missing=(*form.missing, *_OPEN)) if form and bracket else form
    form, labels = form or Format(), [labels] if isinstance(labels, str) else labels or []
    request = _Request(numeric, labels, factors, form)
    with opened(source, form.sheet) as (file, kind, sheet):
        request.form = form = replace(form, sheet=sheet)
        cells = request.cells(file, kind, progress)
        names = [f"log({place.heading})" if place.log else place.heading for place in cells.places]
        own = names[: len(request.plain)]
        if repeated := [name for i, name in enumerate(own) if name in own[:i]]:
            raise InputError(f"The column {repeated[0]!r} is named twice in the command.")
        if not len(cells.lines):
            raise InputError("The table has a header but no rows.")
        try:
            read = read_columns(cells, request.as_text(cells), form, request.plan)
        except UnplannedError:
            request.in_bulk = False
            cells = request.cells(file, kind, progress)
            read = read_columns(cells, request.as_text(cells), form, None)
    columns = read.values
    lines = read.lines
    wanted = request.wanted
    in_formulas = request.in_formulas + request.joined
    if bracket and set(bracket) <= set(wanted):
        low, high = (columns[wanted.index(name)] for name in bracket)
        one = np.isnan(low) != np.isnan(high)
        low[one & np.isnan(low)], high[one & np.isnan(high)] = -np.inf, np.inf
    missing = np.any([c == "" if c.dtype == object else np.isnan(c) for c in columns], axis=0)
    dropped = int(missing.sum())
    if dropped == len(lines):
        raise InputError(f"Every row has a missing value in {' or '.join(map(repr, names))}.")
    if dropped:
        warn(
            f"Dropped {dropped:,} of {len(lines):,} rows for missing values, the first at "
            f"{cells.unit} {lines[missing][0]:,}.",
            UserWarning,
        )
        columns, lines = [column[~missing] for column in columns], lines[~missing]
    # A column that serves as labels too keeps its first reading.
    found = dict(zip(names[::-1], columns[::-1], strict=True))
    found = {name: found[name] for name in names}
    # A formula finds its columns under the spelling that it uses.
    found |= {
        item: found[name] for item, name in zip(wanted, names, strict=True) if item in in_formulas
    }
    called = dict(zip(wanted, names, strict=True))
    return FileTable(
        found, lines, dropped, [called.get(item, item) for item in (*numeric, *labels)]
    )
