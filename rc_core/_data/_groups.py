"""Rows that belong together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._errors import IdentificationWarning, warn
from rc_core._base._types import Floats, Integers
from rc_core._data._columns import Column


@dataclass(frozen=True, eq=False)
class Groups:
    """Row i belongs to ``labels[codes[i]]``; labels are sorted if they can be."""

    codes: Integers
    labels: NDArray[Any]

    @classmethod
    def of(cls, labels: NDArray[Any]) -> "Groups":
        if labels.dtype.kind in "iufU" and (labels[1:] >= labels[:-1]).all():
            starts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
            sizes = np.diff(starts, append=len(labels))
            return cls(np.repeat(np.arange(len(starts)), sizes), labels[starts])
        if labels.dtype != object:
            distinct, codes = np.unique(labels, return_inverse=True)
            return cls(codes, distinct)
        found = list(dict.fromkeys(labels.tolist()))
        comparable = len(set(map(type, found))) == 1 and not isinstance(found[0], tuple)
        found.sort(key=None if comparable else repr)
        numbers = dict(zip(found, range(len(found)), strict=True))
        codes = np.fromiter(map(numbers.__getitem__, labels.tolist()), np.intp, len(labels))
        return cls(codes, np.fromiter(found, object, len(found)))

    @classmethod
    def crossed(cls, columns: Sequence[NDArray[Any]]) -> "Groups":
        """One group for each combination; with several columns, its label is a tuple."""
        parts = [cls.of(column) for column in columns]
        if len(parts) == 1:
            return parts[0]
        rows, codes = np.unique(
            np.column_stack([p.codes for p in parts]), axis=0, return_inverse=True
        )
        labels = zip(
            *(p.labels[at].tolist() for p, at in zip(parts, rows.T, strict=True)), strict=True
        )
        return cls(codes.ravel(), np.fromiter(labels, object, len(rows)))

    def take(self, keep: NDArray[np.bool_]) -> "Groups":
        """Of these rows, without the groups that have none left."""
        held = np.bincount(self.codes[keep], minlength=len(self.labels)) > 0
        return Groups((np.cumsum(held) - 1)[self.codes[keep]], self.labels[held])

    @cached_property
    def sizes(self) -> Floats:
        return np.bincount(self.codes, minlength=len(self.labels)).astype(float)

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.codes, values, len(self.labels)).astype(float, copy=False)

    def listing(self, chosen: NDArray[np.bool_]) -> str:
        names = self.labels[chosen]
        more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
        return ", ".join(map(repr, names[:10].tolist())) + more


def _doubt(role: str, columns: Sequence[Column], cells: Groups) -> str | None:
    """Why the combinations of these columns may not be what was meant, and what to write then."""
    counts = [len(Groups.of(column.values).labels) for column in columns]
    (_, coarse), *_, (most, fine) = sorted(zip(counts, (c.name for c in columns), strict=True))
    if min(counts) < 2:
        return None
    if len(cells.labels) == most:
        if role == "cluster":
            return f"{fine} is nested in {coarse}. To allow for both, pass cluster={coarse!r}"
        return f"{fine} is nested in {coarse}. Pass groups={fine!r} with cluster={coarse!r}"
    lonely = np.mean(cells.sizes == 1) > 0.8
    if not lonely and 2 * len(cells.labels) < np.prod(counts, dtype=float):
        return None
    cause = "nearly every one has a single row" if lonely else "these columns cross"
    if role == "cluster":
        both = " + ".join(column.name for column in columns[:2])
        return f"{cause}. For errors that allow for each, pass cluster={both!r}"
    return (
        f"{cause}. Crossed random effects are not fitted: make one a control with C(), or use lme4"
    )


def combined(
    role: str, columns: Sequence[Column], mark: str | None, quiet: bool
) -> dict[str, Groups]:
    """The labels of one argument, whose columns were joined by `mark`: ":", "+" or nothing."""
    if mark == "+":
        return {role: Groups.of(columns[0].values), "second cluster": Groups.of(columns[1].values)}
    cells = Groups.crossed([column.values for column in columns])
    if len(columns) > 1 and not (mark or quiet) and (doubt := _doubt(role, columns, cells)):
        names = [column.name for column in columns]
        warn(
            f"The {role.rstrip('s')}s are the {len(cells.labels):,} combinations of "
            f"{' and '.join(names)}, but {doubt}. If the combinations are meant, write "
            f"{':'.join(names)!r}.",
            IdentificationWarning,
        )
    return {role: cells}
