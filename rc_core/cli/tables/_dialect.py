"""How a text table is laid out: its delimiter, its header and its fields."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rc_core._base._errors import InputError
from rc_core.cli.tables._cells import Place, locate
from rc_core.cli.tables._header import SEARCHED_ROWS, best_header, is_filler, whole_header

#: Two spaces or more between columns, which leaves single ones inside names and labels.
_GAP = "  "
_DELIMITERS = ("\t", ";", ",", "|", _GAP, " ")
FIELDS = {_GAP: re.compile(r'"[^"]*"|\S+(?: \S+)*'), " ": re.compile(r'"[^"]*"|\S+')}


def split(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row's last line (from 1) and its fields."""
    if pattern := FIELDS.get(delimiter):
        for number, line in enumerate(lines, 1):
            fields = pattern.findall(line)
            yield number, [field.strip('"') for field in fields] if '"' in line else fields
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for row in reader:
        yield reader.line_num, row


def _first_rows(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    """The first line of each, and its fields; a stray quote in a title spoils that line alone."""
    rows: list[tuple[int, list[str]]] = []
    at = 0
    while at < len(lines) and len(rows) < SEARCHED_ROWS + 10:
        try:
            length, row = next(split(lines[at : at + 5], delimiter, True))
        except csv.Error:
            length, row = 1, [field.strip(' "\n') for field in lines[at].split(delimiter)]
        if not is_filler(row):
            if row[0].startswith("# "):  # a header as NumPy writes it
                row[0] = row[0][2:]
            rows.append((at, row[1:] if row[0] == "#" and delimiter in FIELDS else row))
        at += length
    return rows


def by_position(line: str, header_line: str, delimiter: str) -> list[str] | None:
    """Aligned fields under the headings they overlap, for a row with blanks or spaced labels."""
    spans = [match.span() for match in FIELDS[delimiter].finditer(header_line)]
    row = [""] * len(spans)
    for match in FIELDS[_GAP].finditer(line):
        under = [i for i, (a, b) in enumerate(spans) if match.start() < b and a < match.end()]
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = match[0].strip('"')
    return row


def _delimiters(given: str | None) -> Sequence[str]:
    if given is None:
        return _DELIMITERS
    if given in ("space", " "):
        return _GAP, " "
    if given in ("tab", "\\t"):
        return ("\t",)
    if len(given) != 1 or given in '"\r\n':
        raise InputError(f"--delimiter must be one character, 'tab' or 'space', not {given!r}.")
    return (given,)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: list[str]
    header_line: str
    places: list[Place]
    #: Where those are in a row, and how many fields it has.
    indices: list[int]
    width: int
    #: The number of lines above the data, and the first rows of these.
    start: int
    first_rows: list[tuple[int, list[str]]]


def find_layout(lines: list[str], names: Sequence[str], given: str | None) -> Layout:
    readings = [(mark, _first_rows(lines, mark)) for mark in _delimiters(given)]
    filled = ((mark, rows) for mark, rows in readings if rows)
    scored = [(best_header([row for _, row in rows], names), mark, rows) for mark, rows in filled]
    if not scored:
        raise InputError("The table is empty.")
    (_, index), delimiter, rows = max(scored, key=lambda reading: reading[0][0])
    index, header = whole_header([row for _, row in rows], index, names)
    places, following = locate(names, header), rows[index + 1 :]
    # R writes row names without a heading for them.
    row_names = (
        delimiter != ","
        and bool(following)
        and all(
            len(row) == len(header) + 1
            and row[-1].strip()
            and (row[0] == str(i) or lines[at].startswith(f'"{row[0]}"'))
            for i, (at, row) in enumerate(following, 1)
        )
    )
    indices, line = [place.index + row_names for place in places], lines[rows[index][0]]
    width, start = len(header) + row_names, following[0][0] if following else len(lines)
    return Layout(delimiter, header, line, places, indices, width, start, following)
