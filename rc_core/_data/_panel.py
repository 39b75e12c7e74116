"""Reading groups: from a table, from chunks, or from a Dask frame."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rc_core._base import _extras, _options
from rc_core._base._errors import InputError
from rc_core._data import _dask
from rc_core._data._arguments import bar_in
from rc_core._data._frames import Frame, is_frame
from rc_core._data._grouped import Grouped
from rc_core._data._groups import Groups
from rc_core._data._reading import NoRowsError, read_columns
from rc_core._data._study import check_clusters, refuse
from rc_core._data._table import Table
from rc_core._numerics.groups._sums import GroupSums, merged

#: A control's dummies are built while the groups have no more cross products than this.
_MOST_PRODUCTS = 2 * 10**6


def _check_times(table: Table) -> None:
    groups, time = table.labels["groups"], table.vector("time")
    order = np.lexsort((time, groups.codes))
    if (twice := (np.diff(groups.codes[order]) == 0) & (np.diff(time[order]) == 0)).any():
        row = order[twice.argmax()]
        raise InputError(
            f"The group {groups.labels[groups.codes[row : row + 1]].tolist()[0]!r} has two rows at "
            f"the same time, {time[row]:g}. Serial errors need one row for each time."
        )


@dataclass(frozen=True)
class Panel:
    """The options that every fit of groups takes, as they were given."""

    weights: Any = None
    cluster: Any = None
    time: Any = None
    serial: str | None = None
    within: bool = False
    curve: bool = False

    @property
    def plain(self) -> bool:
        return all(value is None or value is False for value in vars(self).values())

    def refuse_without_groups(self) -> None:
        given = {"time": self.time, "serial": self.serial, "within": self.within or None}
        refuse("A fit without groups", "Pass groups= too.", **given)

    def refuse_unused_time(self) -> None:
        if self.time is not None and self.serial is None:
            raise InputError("time orders the serial errors. Pass serial='ar1' with it.")

    def table(
        self,
        given: dict[str, Any],
        data: Any,
        missing: str,
        intercept: bool | None,
        absorb: bool = True,
    ) -> Table:
        """Without the groups' means, which are the last to be added. With `absorb`, a control of
        many levels stays absorbed if its dummies would be costly."""
        if self.serial is not None:
            _options.choice(self.serial, "serial", ("ar1",))
        more = {"weights": self.weights, "cluster": self.cluster, "time": self.time}
        table = check_clusters(read_columns(given | more, data, missing, intercept))
        count = len(table.groups.labels) if table.groups and absorb else 0
        table = table if count * len(table.all_names) ** 2 > _MOST_PRODUCTS else table.expanded()
        if self.time is not None:
            _check_times(table)
        return table.with_curve() if _options.flag(self.curve, "curve") else table

    def grouped(self, table: Table) -> Grouped:
        table = table.with_means() if _options.flag(self.within, "within") else table
        return Grouped.of(table, self.serial is not None).checked()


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


def read_grouped(
    x: Any,
    y: Any,
    groups: Any,
    controls: Any,
    data: Any,
    missing: str,
    intercept: bool,
    panel: Panel,
    absorb: bool = True,
) -> Grouped:
    if isinstance(x, Grouped):
        return x
    if groups is None and not bar_in(x, data):
        raise InputError("groups is None. Without groups, use fit_hildreth_houck.")
    given = {"x": x, "y": y, "groups": groups, "controls": controls}
    panel.refuse_unused_time()
    if not panel.plain or (names := _streamed_columns(given, data)) is None:
        return panel.grouped(panel.table(given, data, missing, intercept, absorb))
    dask = _extras.require("dask", "dask")
    read = dask.delayed(partial(_piece, given, missing, intercept), pure=False)
    return _joined(dask.compute(*map(read, Frame(data).select(names).to_delayed())))
