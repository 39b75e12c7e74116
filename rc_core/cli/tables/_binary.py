"""Workbooks, Parquet and Stata files, through the ``io`` extra."""

import io
import zipfile
from collections.abc import Sequence
from itertools import chain, islice
from typing import Any

from rc_core._base import _extras
from rc_core._base._errors import InputError, warn
from rc_core.cli.tables._cells import Cells, count_known, locate
from rc_core.cli.tables._header import SEARCHED_ROWS, best_header
from rc_core.cli.tables._source import MAX_BYTES, too_large


def _as_text(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]


def _read_workbook(content: bytes, names: Sequence[str], sheet: str | None) -> Cells:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise too_large()
    book = _extras.require("openpyxl", "io").load_workbook(
        io.BytesIO(content), read_only=True, data_only=True
    )
    pages = [
        page
        for page in book.worksheets
        if sheet is None or page.title.casefold() == sheet.casefold()
    ]
    if not pages:
        raise InputError(
            f"There is no sheet {sheet!r}. The sheets are {', '.join(book.sheetnames)}."
        )
    readings = []
    for page in pages:
        page.reset_dimensions()  # the size a file declares is often wrong
        numbered = enumerate(page.iter_rows(values_only=True), 1)
        rows = ((number, row) for number, row in numbered if "".join(_as_text(row)).strip())
        if top := list(islice(rows, SEARCHED_ROWS + 10)):
            index = best_header([_as_text(row) for _, row in top], names)[1]
            readings.append((page.title, _as_text(top[index][1]), chain(top[index + 1 :], rows)))
    if not readings:
        raise InputError("The workbook is empty.")
    title, header, body = max(readings, key=lambda reading: count_known(names, reading[1]))
    places = locate(names, header)
    if sum(count_known(names, other) == len(names) for _, other, _ in readings) > 1:
        warn(
            f"Several sheets have these columns; {title!r} was read. --sheet chooses another.",
            UserWarning,
        )
    kept = [(n, [row[p.index] if p.index < len(row) else None for p in places]) for n, row in body]
    columns: list[Sequence[Any]] = [[row[i] for _, row in kept] for i in range(len(places))]
    return Cells(places, columns, [number for number, _ in kept], "row")


def _read_parquet(content: bytes, names: Sequence[str]) -> Cells:
    file = _extras.require("pyarrow.parquet", "io").ParquetFile(io.BytesIO(content))
    header = file.schema_arrow.names
    places = locate(names, header)
    if 8 * len(places) * file.metadata.num_rows > MAX_BYTES:
        raise too_large()
    table = file.read(list({header[place.index] for place in places}), use_threads=False)
    columns = [table[header[place.index]].to_pylist() for place in places]
    return Cells(places, columns, range(1, table.num_rows + 1), "row")


def _read_stata(content: bytes, names: Sequence[str]) -> Cells:
    frame = _extras.require("pandas", "io").read_stata(
        io.BytesIO(content), convert_categoricals=False
    )
    places = locate(names, list(frame.columns))
    columns = [frame.iloc[:, place.index].tolist() for place in places]
    return Cells(places, columns, range(1, len(frame) + 1), "row")


def read_binary(kind: str, content: bytes, names: Sequence[str], sheet: str | None) -> Cells:
    if kind == "xls":
        raise InputError("This is an old or encrypted Excel file. Save it as plain .xlsx or .csv.")
    try:
        if kind == "xlsx":
            return _read_workbook(content, names, sheet)
        return (_read_parquet if kind == "parquet" else _read_stata)(content, names)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(
            f"The file looks like {kind}, but cannot be read as that: {error}"
        ) from None
