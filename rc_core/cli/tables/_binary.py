"""Parquet, Stata, SPSS and SAS files, and the way to workbooks; all need the ``io`` extra."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import IO, Any

from rc_core._base import _extras
from rc_core._base._errors import InputError, warn
from rc_core.cli.tables import _source
from rc_core.cli.tables._cells import Cells, locate, repeats_header
from rc_core.cli.tables._workbooks import read_workbook

_NAMES = {"sav": "SPSS", "xport": "SAS", "sas7bdat": "SAS", "xls": "an old or encrypted Excel file"}


def _values(table: Any, name: str) -> Sequence[Any]:
    """pandas stores a Period as a count of steps since 1970, and says so beside it."""
    field = table.schema.field(name)
    if "pandas.period" in f"{field.type} {field.metadata}":
        _extras.require("pandas", "io")
        periods = table.select([name]).to_pandas()[name]
        return [None if day != day else day.date() for day in periods.dt.start_time]
    return list(table[name].to_pylist())


def _without_headers(cells: Cells) -> Cells:
    """Files that were joined as text hold their headings again."""
    names = [place.heading for place in cells.places]
    if not any(isinstance(cell, str) for cell in cells.columns[0][:50]):
        return cells
    kept = [not repeats_header(row, names) for row in zip(*cells.columns, strict=True)]
    if all(kept):
        return cells
    warn(f"Skipped {kept.count(False):,} repeats of the header.", UserWarning)
    columns: list[Sequence[Any]] = [list(compress(column, kept)) for column in cells.columns]
    return replace(cells, columns=columns, lines=list(compress(cells.lines, kept)))


def _read_parquet(source: IO[bytes], names: Sequence[str]) -> Cells:
    file = _extras.require("pyarrow.parquet", "io").ParquetFile(source)
    header = file.schema_arrow.names
    places = locate(names, header)
    if 8 * len(places) * file.metadata.num_rows > _source.MAX_BYTES:
        raise _source.too_large()
    for place in places:
        if (kind := file.schema_arrow.types[place.index]).num_fields:
            raise InputError(f"The column {place.heading!r} holds {kind}, and not one value a row.")
    table = file.read(list({header[place.index] for place in places}), use_threads=False)
    columns = [_values(table, header[place.index]) for place in places]
    return Cells(places, columns, range(1, table.num_rows + 1), "row")


def _read_stata(file: IO[bytes], names: Sequence[str]) -> Cells:
    with _extras.require("pandas", "io").read_stata(
        file, convert_categoricals=False, iterator=True
    ) as reader:
        frame, sets = reader.read(), reader.value_labels()
        # pandas has no public way from a column to its set of labels.
        labels = [sets.get(name, {}) for name in reader._lbllist]
    places = locate(names, list(frame.columns))
    columns = [frame.iloc[:, place.index].tolist() for place in places]
    meanings = {i: labels[place.index] for i, place in enumerate(places)}
    return Cells(places, columns, range(1, len(frame) + 1), "row", meanings=meanings)


def _read_package(kind: str, file: IO[bytes], names: Sequence[str]) -> Cells:
    read = getattr(_extras.require("pyreadstat", "io"), f"read_{kind}")
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "table")).open("wb") as copy:
            shutil.copyfileobj(file, copy)
        about = read(str(path), metadataonly=True, output_format="dict")[1]
        places = locate(names, about.column_names)
        if 8 * len(places) * (about.number_rows or 0) > _source.MAX_BYTES:
            raise _source.too_large()
        wanted = [about.column_names[place.index] for place in places]
        data = read(str(path), usecols=list(set(wanted)), output_format="dict")[0]
    columns: list[Any] = [list(data[name]) for name in wanted]
    meanings = {i: about.variable_value_labels.get(name, {}) for i, name in enumerate(wanted)}
    return Cells(places, columns, range(1, len(columns[0]) + 1), "row", meanings=meanings)


def read_binary(kind: str, file: IO[bytes], names: Sequence[str], sheet: str | None) -> Cells:
    try:
        if kind in ("xlsx", "xlsb", "xls", "ods"):
            return read_workbook(kind, file, names, sheet)
        if kind in ("parquet", "stata"):
            return _without_headers(
                (_read_parquet if kind == "parquet" else _read_stata)(file, names)
            )
        return _without_headers(_read_package(kind, file, names))
    except (InputError, ImportError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged file raises many kinds, Rust's panics among them
        raise InputError(
            f"The file looks like {_NAMES.get(kind, kind)}, but cannot be read as that: {error}"
        ) from None
