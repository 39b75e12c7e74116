"""Workbooks. openpyxl streams xlsx and shows its formulas; python-calamine reads the rest."""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import IO, Any
from xml.etree import ElementTree

from rc_core._base import _extras
from rc_core._base._errors import InputError, warn
from rc_core.cli.tables import _source
from rc_core.cli.tables._cells import EDGE_ROWS, Cells, count_known, locate, repeats_header
from rc_core.cli.tables._header import SEARCHED_ROWS, best_header, whole_header
from rc_core.cli.tables._numbers import looks_numeric

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass(frozen=True)
class _Sheet:
    title: str
    visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]
    #: Cells merged downwards: the column (from 0), and the first and last row (from 1).
    merged: Callable[[], list[tuple[int, int, int]]]
    #: Formulas saved without a value: the column and the row.
    unsaved: Callable[[], list[tuple[int, int]]] = list


def _xlsx_sheets(file: IO[bytes]) -> Iterator[_Sheet]:
    library = _extras.require("openpyxl", "io")

    def found(page: Any, pattern: bytes) -> list[tuple[int, int, int]]:
        with page._get_source() as source:  # read-only sheets show neither merges nor formulas
            ranges = [
                library.utils.range_boundaries(r.decode())
                for r in re.findall(pattern, source.read())
            ]
        return [(left - 1, top, bottom) for left, top, _, bottom in ranges]

    def unsaved(page: Any) -> list[tuple[int, int]]:
        cell = rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>'
        return [place[:2] for place in found(page, cell)]

    for page in library.load_workbook(file, read_only=True, data_only=True).worksheets:
        page.reset_dimensions()  # the size a file declares is often wrong
        rows, visible = partial(page.iter_rows, values_only=True), page.sheet_state == "visible"
        merged = partial(found, page, rb'mergeCell ref="(\w+:\w+)"')
        yield _Sheet(page.title, visible, rows, merged, partial(unsaved, page))


def _ods_merged(file: IO[bytes], title: str) -> list[tuple[int, int, int]]:
    with zipfile.ZipFile(file) as archive:
        tables = ElementTree.fromstring(archive.read("content.xml")).iter(_ODS + "table")
    merged, number = [], 1
    for row in next(t for t in tables if t.get(_ODS + "name") == title).iter(_ODS + "table-row"):
        column = 0
        for cell in row:
            if (height := int(cell.get(_ODS + "number-rows-spanned", 1))) > 1:
                merged.append((column, number, number + height - 1))
            column += int(cell.get(_ODS + "number-columns-repeated", 1))
        number += int(row.get(_ODS + "number-rows-repeated", 1))
    return merged


def _other_sheets(file: IO[bytes], kind: str) -> Iterator[_Sheet]:
    library = _extras.require("python_calamine", "io")
    book = library.CalamineWorkbook.from_filelike(file)

    def rows(title: str) -> Any:
        page = book.get_sheet_by_name(title)
        if 8 * page.total_height * page.total_width > _source.MAX_BYTES:
            raise _source.too_large()
        return page.to_python(skip_empty_area=False)

    def merged(title: str) -> list[tuple[int, int, int]]:
        if kind == "ods":
            return _ods_merged(file, title)
        ranges = book.get_sheet_by_name(title).merged_cell_ranges or []
        return [(left, top + 1, bottom + 1) for (top, left), (bottom, _) in ranges]

    for page in book.sheets_metadata:
        if page.typ == library.SheetTypeEnum.WorkSheet:
            visible = page.visible == library.SheetVisibleEnum.Visible
            yield _Sheet(page.name, visible, partial(rows, page.name), partial(merged, page.name))


def _as_text(row: Sequence[Any]) -> list[str]:
    whole = (int(c) if isinstance(c, float) and c.is_integer() else c for c in row)
    return ["" if cell is None else str(cell) for cell in whole]


def _choose(
    sheets: list[_Sheet], names: Sequence[str], title: str | None
) -> tuple[_Sheet, list[str], Iterable[tuple[int, Sequence[Any]]]]:
    """The sheet that has the columns, its header, and the rows below that."""
    pages = [page for page in sheets if title is None or page.title.casefold() == title.casefold()]
    if not pages:
        listed = ", ".join(page.title for page in sheets)
        raise InputError(f"There is no sheet {title!r}. The sheets are {listed}.")
    readings = []
    for page in pages:
        rows = ((n, row) for n, row in enumerate(page.rows(), 1) if "".join(_as_text(row)).strip())
        if top := list(islice(rows, SEARCHED_ROWS + 10)):
            texts = [_as_text(row) for _, row in top]
            index, header = whole_header(texts, best_header(texts, names)[1], names)
            readings.append((page, header, chain(top[index + 1 :], rows)))
    if not readings:
        raise InputError("The workbook is empty.")
    chosen = max(readings, key=lambda r: (count_known(names, r[1]), r[0].visible))
    locate(names, chosen[1])
    page = chosen[0]
    if sum(count_known(names, r[1]) == len(names) and r[0].visible for r in readings) > 1:
        note = f"Several sheets have these columns; {page.title!r} was read."
        warn(f"{note} --sheet chooses another.", UserWarning)
    if title is None and not page.visible:
        warn(
            f"Only the hidden sheet {page.title!r} has these columns, so it was read.", UserWarning
        )
    return chosen


def read_workbook(kind: str, file: IO[bytes], names: Sequence[str], sheet: str | None) -> Cells:
    sheets = _xlsx_sheets(file) if kind == "xlsx" else _other_sheets(file, kind)
    page, header, body = _choose(list(sheets), names, sheet)
    places, lines, captions = locate(names, header), [], {}
    columns: list[Any] = [[] for _ in places]
    for number, row in body:
        if repeats_header(row, header):
            warn(f"Skipped row {number:,}, which repeats the header.", UserWarning)
            continue
        for column, place in zip(columns, places, strict=True):
            column.append(row[place.index] if place.index < len(row) else None)
        lines.append(number)
        captions[number] = row
        if len(lines) > 2 * EDGE_ROWS:
            del captions[lines[-EDGE_ROWS - 1]]
    if any(cell in (None, "") for column in columns for cell in column):
        at, by_index = {n: i for i, n in enumerate(lines)}, {p.index: p for p in places}
        for index, number in page.unsaved():
            if (
                index in by_index
                and number >= min(lines)
                and (number < max(lines) or len(lines) < 3)
            ):
                raise InputError(
                    f"Row {number:,}, column {by_index[index].heading!r} is a formula that was "
                    "saved without its value. Open the workbook in a spreadsheet program and "
                    "save it."
                )
        for index, top, bottom in page.merged():
            for column in (c for c, p in zip(columns, places, strict=True) if p.index == index):
                for number in range(top + 1, min(bottom, lines[-1]) + 1) if top in at else ():
                    if number in at:
                        if column[at[number]] not in (None, ""):
                            break  # some writers declare spans that are too long
                        column[at[number]] = column[at[top]]
    texts = {
        n: " ".join(t for t in _as_text(r) if not looks_numeric(t)) for n, r in captions.items()
    }
    return Cells(places, columns, lines, "row", captions=texts)
