"""Groups' sums from pieces: chunks, or the partitions of a Dask frame."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rc_core._base import _extras
from rc_core._base._errors import InputError
from rc_core._data import _dask
from rc_core._data._frames import Frame, is_frame
from rc_core._data._grouped import Grouped
from rc_core._data._groups import Groups
from rc_core._data._reading import NoRowsError, read_columns
from rc_core._numerics.groups._sums import GroupSums, merged


def _piece(given: dict[str, Any], missing: str, intercept: bool, data: Any) -> Grouped | int:
    """The sums of one chunk, or the number of its rows if none is complete."""
    try:
        table = read_columns(given, data, missing, intercept)
    except NoRowsError as error:
        return error.dropped
    if any(variable.kind == "text" for variable in table.terms.variables):
        raise InputError(
            "A chunk's x and controls take numbers only, since no chunk shows all levels."
        )
    # A piece's rows say nothing of how the others' slopes are made up.
    return Grouped.of(replace(table, columns={}))


def _joined(pieces: Iterable[Grouped | int]) -> Grouped:
    found: list[Grouped] = []
    dropped = 0

    def parts() -> Iterator[GroupSums]:
        nonlocal dropped
        for piece in pieces:
            dropped += piece if isinstance(piece, int) else piece.dropped
            if not isinstance(piece, int):
                empty = GroupSums(np.empty(0), np.empty(0), np.empty((0, 0, 0)), piece.sums.scaling)
                found[:] = found or [replace(piece, sums=empty)]
                if piece.names != found[0].names:
                    raise InputError(
                        f"The chunks differ in their columns: {found[0].names} and {piece.names}."
                    )
                yield piece.sums
            del piece  # before the next is made

    if (sums := merged(parts())) is None:
        raise InputError("Too few rows: 0.")
    groups = Groups.of(sums.labels)
    order, labels = np.argsort(groups.codes), groups.labels
    if all(type(v) is int and abs(v) < 2**63 for v in labels):
        labels = np.array(labels.tolist())
    sums = replace(
        sums, labels=labels, sizes=sums.sizes[order], products=sums.products[:, :, order]
    )
    return replace(found[0], sums=sums, dropped=dropped).checked()


def read_grouped_chunks(chunks: Any, missing: str, intercept: bool) -> Grouped:
    def pieces() -> Iterator[Grouped | int]:
        for number, chunk in enumerate(chunks() if callable(chunks) else chunks):
            if not isinstance(chunk, tuple | list) or len(chunk) not in (3, 4) or chunk[2] is None:
                raise InputError(
                    f"Chunk {number} is not (x, y, groups) or (x, y, groups, controls)."
                )
            try:
                roles = dict(zip(("x", "y", "groups", "controls"), chunk, strict=False))
                yield _piece(roles, missing, intercept, None)
            except InputError as error:
                raise InputError(f"Chunk {number}: {error}") from None

    if not (callable(chunks) or isinstance(chunks, Iterable)):
        raise InputError(
            "chunks must be an iterable of (x, y, groups), or a function that returns one."
        )
    return _joined(pieces())


def _streamed_columns(given: dict[str, Any], data: Any) -> list[str] | None:
    """For a Dask frame, if each argument only names columns, and those to fit are numbers."""
    if not (_dask.is_lazy(data) and is_frame(data)) or given["y"] is None:
        return None
    listed = {
        r: v if isinstance(v, list | tuple) else [v] for r, v in given.items() if v is not None
    }
    names = [name for values in listed.values() for name in values]
    if not all(isinstance(name, str) and name in Frame(data).names for name in names):
        return None
    numeric = (
        data[name].dtype.kind in "fiub" for r, v in listed.items() if r != "groups" for name in v
    )
    return names if all(numeric) else None


def read_partitions(
    given: dict[str, Any], data: Any, missing: str, intercept: bool
) -> Grouped | None:
    """Of a Dask frame, summed a partition at a time; None for data that must be held whole."""
    if (names := _streamed_columns(given, data)) is None:
        return None
    dask = _extras.require("dask", "dask")
    read = dask.delayed(partial(_piece, given, missing, intercept), pure=False)
    return _joined(dask.compute(*map(read, Frame(data).select(names).to_delayed())))
