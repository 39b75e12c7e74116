"""Grouped data as each group's sums."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._errors import IdentificationError, InputError, warn
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._data._alignment import check_aligned
from rc_core._data._coding import Coding
from rc_core._data._frames import Frame, has_columns
from rc_core._data._groups import Groups
from rc_core._data._reading import read_columns
from rc_core._data._table import Table
from rc_core._numerics._design import INTERCEPT_NAME, require_independent
from rc_core._numerics._survey import INDEPENDENT, Survey
from rc_core._numerics.groups._lags import Lags
from rc_core._numerics.groups._places import Places
from rc_core._numerics.groups._sums import GroupSums, Reduced


def _require_room(groups: int, columns: int, rows: int) -> None:
    """The system would sooner end the process than refuse this much memory."""
    needed = 8 * columns * (2 * groups * columns + rows)
    known = needed > 2**30 and hasattr(os, "sysconf")
    if known and needed > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise InputError(
            f"{groups:,} groups with {columns:,} columns each need over {needed / 1e9:,.0f} GB, "
            "which is more memory than this machine has. Use fewer controls, or fewer levels."
        )


def _by_group(table: Table) -> Survey:
    """The weights and clusters of the groups, which their rows must share."""
    survey, groups = table.survey, table.labels["groups"]
    if survey.plain:
        return survey
    first = np.unique(groups.codes, return_index=True)[1]
    given = {
        "weights": survey.weights,
        "cluster": survey.clusters,
        "second cluster": survey.crossing,
    }
    for role, values in given.items():
        if values is not None and (odd := values != values[first][groups.codes]).any():
            way = (
                "Give each group one weight, such as its mean."
                if role == "weights"
                else "A cluster must hold whole groups."
            )
            raise InputError(
                f"{role} differs within the group {groups.listing(groups.totals(odd) > 0)}. {way}"
            )
    return survey.take(first)


@dataclass(frozen=True, eq=False)
class Grouped(Frozen):
    """The first `random` of `names` vary between groups, and the rest are controls."""

    sums: GroupSums
    names: tuple[str, ...]
    random: int
    intercept: bool
    y_name: str
    coding: Coding
    dropped: int
    diagonal: bool = False
    #: Of the groups.
    survey: Survey = INDEPENDENT
    lags: Lags | None = None
    time: str | None = None
    #: The rows' known error variances in working units, by whose roots the rows were divided.
    noise: Floats | None = None

    @classmethod
    def of(cls, table: Table, serial: bool = False) -> "Grouped":
        groups, x, first = table.labels["groups"], table.blocks.get("x"), table.intercept
        columns = [*(x.values.T if x else ()), *table.built_controls.T, table.vector("y")]
        working, scaling = GroupSums.working(columns, first)
        places = None
        if table.levels:
            places, own = Places.of(table.levels, groups.codes, len(working) - 1)
            _require_room(len(groups.labels), places.index.shape[1], len(table))
            dummies = np.equal.outer(np.arange(len(working) - 1, places.index.shape[1] - 1), own)
            working = np.vstack([working[:-1], dummies, working[-1:]])
        else:
            _require_room(len(groups.labels), len(working), len(table))
        sums = GroupSums.of(
            working, scaling.widened(table.levels), groups.codes, groups.labels, places
        )
        names, y_name = (INTERCEPT_NAME,) * first + table.all_names, table.blocks["y"].names[0]
        random, lags, time = first + len(x.names if x else ()), None, table.blocks.get("time")
        if serial:
            dated = bool(time and any(v.kind == "date" for t in time.terms for v in t.variables))
            lags = Lags.of(working, groups.codes, table.vector("time") if time else None, dated)
        about = y_name, table.coding, table.dropped, table.diagonal
        return cls(
            sums,
            names,
            random,
            first,
            *about,
            _by_group(table),
            lags,
            time.names[0] if time else None,
        )

    @classmethod
    def of_rows(cls, table: Table, noise: Floats | None = None) -> "Grouped":
        """With each row as a group."""
        rows = np.arange(len(table))
        if len(rows) < len(table.all_names) + 3:
            raise IdentificationError(f"Too few rows: {len(rows)}.")
        source = cls.of(replace(table, labels=table.labels | {"groups": Groups(rows, rows)}))
        require_independent(source.sums.total[:-1, :-1], source.names)
        if noise is None:
            return source
        noise = noise / source.sums.scaling.y_scale**2
        return replace(
            source, sums=replace(source.sums, products=source.sums.products / noise), noise=noise
        )

    @cached_property
    def reduced(self) -> Reduced:
        return Reduced.of(
            self.sums.products, self.sums.sizes, self.random, self.survey, self.sums.places
        )

    @cached_property
    def memo(self) -> dict[object, Any]:
        """Where estimators keep what they work out from these sums. It is not stored."""
        return {}

    @property
    def survey_notes(self) -> tuple[str, ...]:
        if self.survey.plain or not self.sums.places:
            return self.survey.notes
        note = (
            "The errors of the differences among a control's many levels do not allow for the "
            "weights or clusters. The other errors do."
        )
        return (*self.survey.notes, note)

    def serial_notes(self, correlation: float) -> tuple[str, ...]:
        if (lags := self.lags) is None:
            return ()
        if not self.time:
            apart = "next to each other, in the rows' order"
        elif lags.dated:
            apart = f"{lags.step * 365.25:.0f} days apart"
        elif lags.step == 1:
            apart = f"one unit of {self.time} apart"
        else:  # over one unit the correlation could be next to 0 or 1, and say nothing
            apart = f"{lags.step:.3g} apart in {self.time}, which is the usual gap"
        text = f"A group's errors have a correlation of {correlation:.3g} when {apart}."
        edge = " That is so near 1 that they cannot be told from the group's level."
        return (text + edge * (correlation > 0.995),)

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
        require_independent(self.sums.total[:-1, :-1], self.names)
        return self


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
