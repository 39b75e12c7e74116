"""The rows of a text table."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

from rc_core._base._errors import InputError, warn
from rc_core.cli.tables._bulk import Plan, read_block
from rc_core.cli.tables._cells import EDGE_ROWS, Cells, Format, Stretch, listed, repeats_header
from rc_core.cli.tables._dialect import FIELDS, Layout, by_position, find_layout, split
from rc_core.cli.tables._header import SEARCHED_ROWS, is_filler
from rc_core.cli.tables._numbers import looks_numeric
from rc_core.cli.tables._source import MAX_LINE

_STRAY = " \t\ufeff"


class _Rows:
    """The careful reader, which takes a row at a time."""

    def __init__(self, layout: Layout, keep_rows: bool) -> None:
        self.layout, self.keep_rows = layout, keep_rows
        self.picked: list[tuple[str, ...]] = []
        self.numbers: list[int] = []
        self.skipped = self.short = 0
        #: Lines that do not fit the header, which are notes unless more data follow.
        self.notes: dict[int, InputError] = {}

    def add(self, lines: list[str], before: int, last: bool = False) -> int:
        """The number of lines taken, which leaves out a row whose quoted cell goes on."""
        layout, number = self.layout, before
        width, header, first = layout.width, layout.header, layout.indices[0]
        word = header[layout.places[0].index].strip(_STRAY).casefold()
        pick = itemgetter(*layout.indices, first)
        try:
            for offset, row in split(lines, layout.delimiter, True):
                number = before + offset
                again = row[first : first + 1] != [] and row[first].strip(_STRAY).casefold() == word
                again = again and repeats_header(row, header)
                if len(row) != width or not row[first].strip("-= \t") or again:
                    if is_filler(row):
                        continue
                    if again or (len(row) != width and row[0].startswith("#")):
                        self.skipped += 1
                        continue
                    if len(row) != width and not (
                        row := self._uneven(row, lines[offset - 1], number)
                    ):
                        continue
                if self.notes and all(map(looks_numeric, pick(row)[:2])):
                    self.no_notes()
                self.picked.append(pick(row))
                self.numbers.append(number)
        except csv.Error as error:
            if not last and "end of data" in str(error):
                return number - before
            raise InputError(
                f"Line {number + 1:,} cannot be read ({error}). Check its quotes."
            ) from None
        return len(lines)

    def no_notes(self) -> None:
        for error in self.notes.values():
            raise error

    def _uneven(self, row: list[str], line: str, number: int) -> list[str]:
        """A row whose number of fields is not the header's, if its meaning is clear."""
        layout = self.layout
        if layout.delimiter in FIELDS:
            if aligned := by_position(line, layout.header_line, layout.delimiter):
                return aligned
        elif len(row) > max(layout.indices) and not "".join(row[layout.width :]).strip():
            self.short += len(row) < layout.width
            return row
        comma = layout.delimiter == "," and len(row) > layout.width
        error = InputError(
            f"Line {number:,} has {len(row)} field{'s' * (len(row) != 1)}, but the header has "
            f"{layout.width}: {line.strip()[:60]!r}."
            + " A number with a comma must be in quotes."
            * comma
        )
        apart = bool(self.notes) or (bool(self.numbers) and number > self.numbers[-1] + 1)
        numbers = sum(map(looks_numeric, row))
        prose = re.search(r"[^\W\d]\s?:|[^\W\d]+ [^\W\d]+ [^\W\d]", line)
        wordy = re.search(r"[^\W\d]{2}", line) and (apart or not numbers or (prose and numbers < 2))
        if self.keep_rows or not wordy:
            self.no_notes()
            raise error
        self.notes[number] = error
        return []

    def cells(self, **more: Any) -> Cells:
        layout = self.layout
        columns: list[Sequence[str]] = [
            list(map(itemgetter(i), self.picked)) for i in range(len(layout.places))
        ]
        context = [cell for _, row in layout.first_rows for cell in row[:200]]
        return Cells(
            layout.places, columns, self.numbers, "line", layout.delimiter, context, **more
        )

    def warn(self) -> None:
        if not self.numbers:
            self.no_notes()
        if self.skipped:
            warn(f"Skipped {self.skipped:,} comment lines or repeats of the header.", UserWarning)
        if self.short:
            warn(
                f"{self.short:,} rows end early; their last cells were taken as empty.", UserWarning
            )
        if self.notes:
            warn(
                f"Left out the notes below the table, at {listed('line', list(self.notes))}.",
                UserWarning,
            )


def _lines(block: str) -> list[str]:
    return io.StringIO(block, newline="\n").readlines()


def _may_repeat(layout: Layout, block: str) -> bool:
    """Whether the header may stand in these lines again. Only one with numbers would be read."""
    if not any(map(looks_numeric, layout.header)):
        return False
    cells = (re.escape(name.strip(_STRAY)) for name in layout.header[:20])
    return re.search(r"\W*".join(cells), block, re.IGNORECASE) is not None


def read_text(
    blocks: Iterator[str],
    names: Sequence[str],
    form: Format,
    planner: Callable[[Cells], Plan | None],
) -> Cells:
    """`planner` sees the first rows, and says how the rest may be read in bulk."""
    csv.field_size_limit(MAX_LINE)
    lines: list[str] = []
    for block in blocks:
        lines += _lines(block)
        filled = sum(not line.isspace() for line in lines)
        if filled > SEARCHED_ROWS + 15 or (filled > 25 and sum(map(len, lines)) > MAX_LINE):
            break
    layout = find_layout(lines, names, form.delimiter)
    rows, bulk, plan = _Rows(layout, form.keep_rows), list[Stretch](), None
    before, head, waiting, planned = layout.start, "".join(lines[layout.start :]), "", False
    captions = dict(enumerate(lines[before : before + EDGE_ROWS], before + 1))
    quoted, last = head.count('"') > len(lines), ""
    for block in chain([head], blocks):
        quoted, last = quoted and '"NA"' not in block, block
        if planned and not waiting and not _may_repeat(layout, block):
            found = plan and read_block(block, layout.delimiter, layout.width, layout.indices, plan)
            if found:
                rows.no_notes()
                bulk.append(Stretch(len(rows.numbers), before + 1, len(found[0]), found))
                before += len(found[0])
                continue
        taken = rows.add(lines := _lines(waiting + block), before)
        before, waiting = before + taken, "".join(lines[taken:])
        if not planned:
            plan, planned = planner(rows.cells()) if len(layout.delimiter) == 1 else None, True
    rows.add(lines := _lines(waiting), before, True)
    rows.warn()
    ending = _lines(last)[-EDGE_ROWS:]
    captions |= dict(enumerate(ending, before + len(lines) - len(ending) + 1))
    return rows.cells(captions=captions, bare_na=quoted, bulk=bulk)
