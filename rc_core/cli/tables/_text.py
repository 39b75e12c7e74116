"""Delimited and aligned text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter

from rc_core._base._errors import InputError, warn
from rc_core.cli.tables._cells import Cells, locate
from rc_core.cli.tables._header import SEARCHED_ROWS, best_header, is_filler
from rc_core.cli.tables._source import MAX_LINE, too_long

#: Two spaces or more between columns, which leaves single ones inside names and labels.
_GAP = "  "
_DELIMITERS = ("\t", ";", ",", "|", _GAP, " ")
_FIELDS = {_GAP: re.compile(r'"[^"]*"|\S+(?: \S+)*'), " ": re.compile(r'"[^"]*"|\S+')}


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row's last line (from 1) and its fields."""
    if pattern := _FIELDS.get(delimiter):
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
            length, row = next(_split(lines[at : at + 5], delimiter, True))
        except csv.Error:
            length, row = 1, [field.strip(' "\n') for field in lines[at].split(delimiter)]
        if not is_filler(row):
            if row[0].startswith("# "):  # a header as NumPy writes it
                row[0] = row[0][2:]
            rows.append((at, row[1:] if row[0] == "#" and delimiter in _FIELDS else row))
        at += length
    return rows


def _by_position(line: str, header_line: str, delimiter: str) -> list[str] | None:
    """Aligned fields under the headings they overlap, for a row with blanks or spaced labels."""
    spans = [match.span() for match in _FIELDS[delimiter].finditer(header_line)]
    row = [""] * len(spans)
    for match in _FIELDS[_GAP].finditer(line):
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


def read_text(text: str, names: Sequence[str], delimiter: str | None) -> Cells:
    lines = io.StringIO(text, newline=None).readlines()
    if lines and max(map(len, lines)) > MAX_LINE:
        raise too_long(f"Line {next(i for i, s in enumerate(lines, 1) if len(s) > MAX_LINE):,}")
    readings = [(mark, _first_rows(lines, mark)) for mark in _delimiters(delimiter)]
    scored = [
        (best_header([row for _, row in rows], names), mark, rows)
        for mark, rows in readings
        if rows
    ]
    if not scored:
        raise InputError("The table is empty.")
    (_, index), delimiter, rows = max(scored, key=lambda reading: reading[0][0])
    header_at, header = rows[index]
    places = locate(names, header)
    following = rows[index + 1 :]
    start = following[0][0] if following else len(lines)
    width = len(header)
    # R writes row names without a heading for them.
    row_names = (
        delimiter != ","
        and bool(following)
        and all(
            len(row) == width + 1
            and row[-1].strip()
            and (row[0] == str(i) or lines[at].startswith(f'"{row[0]}"'))
            for i, (at, row) in enumerate(following, 1)
        )
    )
    indices = [place.index + row_names for place in places]
    pick, width = itemgetter(*indices, indices[0]), width + row_names

    picked, numbers, skipped, short = [], [], 0, 0
    number = start
    try:
        for offset, row in _split(islice(lines, start, None), delimiter, True):
            number = start + offset
            if len(row) != width or not row[indices[0]].strip("-= \t") or row == header:
                if is_filler(row):
                    continue
                if row == header or (len(row) != width and row[0].startswith("#")):
                    skipped += 1
                    continue
                if len(row) != width:
                    short += len(row) < width and delimiter not in _FIELDS
                    row = _mended(
                        row,
                        width,
                        max(indices),
                        delimiter,
                        lines[number - 1],
                        lines[header_at],
                        number,
                    )
            picked.append(pick(row))
            numbers.append(number)
    except csv.Error as error:
        raise InputError(
            f"Line {number + 1:,} cannot be read ({error}). Check its quotes."
        ) from None
    if skipped:
        warn(f"Skipped {skipped:,} comment lines or repeats of the header.", UserWarning)
    if short:
        warn(f"{short:,} rows end early; their last cells were taken as empty.", UserWarning)
    columns: list[Sequence[str]] = [list(map(itemgetter(i), picked)) for i in range(len(places))]
    context = [cell for _, row in following for cell in row[:200]]
    return Cells(places, columns, numbers, "line", delimiter, context)


def _mended(
    row: list[str],
    width: int,
    last_needed: int,
    delimiter: str,
    line: str,
    header_line: str,
    number: int,
) -> list[str]:
    """A row whose number of fields is not the header's, if its meaning is clear."""
    if delimiter in _FIELDS:
        if aligned := _by_position(line, header_line, delimiter):
            return aligned
    elif len(row) > last_needed and not "".join(row[width:]).strip():
        return row
    hint = (
        " A number with a comma must be in quotes." if delimiter == "," and len(row) > width else ""
    )
    raise InputError(
        f"Line {number:,} has {len(row)} field{'s' * (len(row) != 1)}, but the header has {width}: "
        f"{line.strip()[:60]!r}.{hint}"
    )
