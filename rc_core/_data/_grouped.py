"""Grouped data as each group's sums: from a table, from chunks, or from a Dask frame."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base import _extras
from rc_core._base._errors import IdentificationError, InputError, warn
from rc_core._base._types import Integers
from rc_core._data import _dask
from rc_core._data._alignment import check_aligned
from rc_core._data._arguments import bar_in
from rc_core._data._coding import Coding
from rc_core._data._frames import Frame, has_columns, is_frame
from rc_core._data._groups import Groups
from rc_core._data._reading import NoRowsError, read_columns
from rc_core._data._table import Table
from rc_core._numerics._design import INTERCEPT_NAME, require_independent
from rc_core._numerics.groups._sums import GroupSums, merged


@dataclass(frozen=True, eq=False)
class Grouped:
    """The first `random` of `names` vary between groups, and the rest are controls."""

    sums: GroupSums
    names: tuple[str, ...]
    random: int
    intercept: bool
    y_name: str
    coding: Coding
    dropped: int
    diagonal: bool = False

    @classmethod
    def of(cls, table: Table) -> "Grouped":
        groups, x = table.labels["groups"], table.blocks.get("x")
        columns = [*(x.values.T if x else ()), *table.controls.T, table.vector("y")]
        sums = GroupSums.of(columns, first := table.intercept, groups.codes, groups.labels)
        names, y_name = (INTERCEPT_NAME,) * first + table.all_names, table.blocks["y"].names[0]
        random = first + len(x.names if x else ())
        return cls(sums, names, random, first, y_name, table.coding, table.dropped, table.diagonal)

    @property
    def nobs(self) -> int:
        return int(self.sums.sizes.sum())

    def checked(self) -> "Grouped":
        if not 1 <= self.random <= _core.MAX_RANDOM:
            raise InputError(
                f"From 1 to {_core.MAX_RANDOM} coefficients can be random, not {self.random}. "
                "Pass the others as controls."
            )
        if len(self.sums.labels) < 2 or self.nobs < len(self.names) + 3:
            raise IdentificationError(
                f"Too few rows or groups: at least two groups and {len(self.names) + 3} rows are "
                "needed."
            )
        if self.sums.sizes.max() < 2:
            raise IdentificationError(
                "Every group has one row, so its errors cannot be told from its intercept. Fit "
                "the model without groups: fit_hildreth_houck, or fit_density(x, y)."
            )
        require_independent(self.sums.products[:-1, :-1].sum(axis=2), self.names)
        return self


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
                found[:] = found or [piece]
                if piece.names != found[0].names:
                    raise InputError(
                        f"The chunks differ in their columns: {found[0].names} and {piece.names}."
                    )
                yield piece.sums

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


def read_grouped(
    x: Any,
    y: Any,
    groups: Any,
    controls: Any,
    data: Any,
    missing: str,
    intercept: bool,
    curve: bool = False,
) -> Grouped:
    if isinstance(x, Grouped):
        return x
    if groups is None and not bar_in(x, data):
        raise InputError("groups is None. Without groups, use fit_hildreth_houck.")
    given = {"x": x, "y": y, "groups": groups, "controls": controls}
    if curve or (names := _streamed_columns(given, data)) is None:
        table = read_columns(given, data, missing, intercept)
        return Grouped.of(table.with_curve() if curve else table).checked()
    dask = _extras.require("dask", "dask")
    read = dask.delayed(partial(_piece, given, missing, intercept), pure=False)
    return _joined(dask.compute(*map(read, Frame(data).select(names).to_delayed())))


def group_places(known: Any, groups: Any, x_new: Any, count: int | None) -> Integers:
    """Where each of `count` new rows' labels stands among the `known`, or −1 for a new group.

    `groups` is one label for all rows, a label for each, or names columns of `x_new`.
    """
    frame = Frame(x_new) if has_columns(x_new) else None
    names = groups if isinstance(groups, list) else [groups]
    named = frame is not None and all(isinstance(name, str) and name in frame for name in names)
    if not named and (
        np.ndim(groups) == 0 or (isinstance(groups, tuple) and isinstance(known[0], tuple))
    ):
        labels, codes = [groups], np.zeros(1 if count is None else count, np.intp)
    else:
        table = read_columns({"groups": groups}, x_new if named else None, "raise")
        labels, codes = table.labels["groups"].labels.tolist(), table.labels["groups"].codes
        if count is not None and len(codes) != count:
            raise InputError(
                f"groups must have a label for each of {count:,} rows, not {len(codes):,}."
            )
        index = getattr(x_new, "index", None)
        check_aligned(
            [("x_new", index if hasattr(index, "equals") else None), ("groups", table.index)]
        )
    places = {label: j for j, label in enumerate(known.tolist())}
    if unseen := [label for label in labels if label not in places]:
        more = f" or {len(unseen) - 1:,} more" * (len(unseen) > 1)
        warn(
            f"The fit has no group {unseen[0]!r}{more}, so such rows are predicted as in a new "
            "group.",
            UserWarning,
        )
    return np.array([places.get(label, -1) for label in labels], np.intp)[codes]
