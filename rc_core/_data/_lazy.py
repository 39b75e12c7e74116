"""A regressor and a response that reading in the usual way would pull into memory."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rc_core._base import _extras, _options
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._data import _dask
from rc_core._data._arguments import describe, split_formula
from rc_core._data._columns import column_of
from rc_core._data._frames import Frame, is_frame


@dataclass(frozen=True)
class LazyPairs:
    """Dask arrays of floats without the `dropped` rows, or two memory-mapped arrays."""

    x: Any
    y: Any
    names: tuple[str, str]
    dropped: int = 0


def _floats(label: str, part: Any) -> Floats:
    return column_of(part, label).numbers(label)


def _both(labels: list[str], part: Any) -> Floats:
    return np.column_stack([_floats(label, part.iloc[:, j]) for j, label in enumerate(labels)])


def _holds_numbers(column: Any) -> bool:
    return bool(getattr(getattr(column, "dtype", None), "kind", "f") in "fiub")


def _from_dask(x: Any, y: Any, names: tuple[str, str], missing: str) -> LazyPairs:
    array = _extras.require("dask.array", "dask")
    labels = [describe(role, name) for role, name in zip("xy", names, strict=True)]

    def rows_of(table: Any, read: Any, *width: int) -> Any:
        parts, dask = _dask.steady(table).to_delayed(), _extras.require("dask", "dask")
        lengths = dask.compute(*map(dask.delayed(len), parts))
        pieces = zip(map(dask.delayed(read), parts), lengths, strict=True)
        return array.concatenate([array.from_delayed(p, (n, *width), float) for p, n in pieces])

    def vector(column: Any, label: str) -> Any:
        if hasattr(column, "to_dask_array"):
            return rows_of(column, partial(_floats, label))
        if not _dask.is_lazy(column):
            return array.from_array(_floats(label, column))
        column = column.copy().compute_chunk_sizes() if np.isnan(column.size) else column
        return column.map_blocks(partial(_floats, label), meta=np.empty((0,) * column.ndim))

    if (frame := _dask.joined([x, y])) is not None:
        x, y = rows_of(frame, partial(_both, labels), 2).T
    else:
        _dask.warn_if_apart([column for column in (x, y) if _dask.is_lazy(column)])
        x, y = map(vector, (x, y), labels)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(
            f"x and y must be columns of the same length, not of shapes {x.shape} and {y.shape}."
        )
    rows = len(x)
    if _options.choice(missing, "missing", ("raise", "drop")) == "drop":
        y = y.rechunk(x.chunks)
        keep = ~(array.isnan(x) | array.isnan(y))
        x, y = x[keep].compute_chunk_sizes(), y[keep].compute_chunk_sizes()
    return LazyPairs(x, y, names, rows - len(x))


def lazy_pairs(x: Any, y: Any, data: Any, missing: str) -> LazyPairs | None:
    """None unless both are plain columns of numbers, and they are on disk or in a Dask graph."""
    by_name = isinstance(x, str | int) or isinstance(y, str | int)
    frame = Frame(data) if data is not None and by_name else None
    if frame is not None and is_frame(data) and not _dask.is_lazy(data):
        return None
    columns, names = [], []
    for role, value in zip("xy", split_formula(x, y, frame), strict=True):
        name = value.name if hasattr(value, "to_frame") and hasattr(value, "name") else None
        if isinstance(value, str | int):
            if frame is None or value not in frame.names:
                return None
            name, value = str(value), data[value]
        if is_frame(value) or not _holds_numbers(value):
            return None
        columns.append(value)
        names.append(name if isinstance(name, str) and name else role)
    (x, y), both = columns, (names[0], names[1])
    # Series that are labelled apart are compared by their labels, which needs them in memory.
    labelled = all(hasattr(column, "to_frame") for column in columns)
    if any(map(_dask.is_lazy, columns)) and not (labelled and _dask.joined(columns) is None):
        return _from_dask(x, y, both, missing)
    mapped = all(isinstance(column, np.memmap) for column in columns)
    return LazyPairs(x, y, both) if mapped and x.ndim == 1 and x.shape == y.shape else None
