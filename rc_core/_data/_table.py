"""The checked table that every estimator and test starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._arrays import require_finite
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._data import _formula
from rc_core._data._alignment import check_aligned
from rc_core._data._arguments import LABELS, Piece, describe, gather, split_formula
from rc_core._data._coding import Coding
from rc_core._data._columns import Column, Flags
from rc_core._data._frames import Frame
from rc_core._data._groups import Groups
from rc_core._data._terms import Term, Variable
from rc_core._numerics._design import require_independent
from rc_core._numerics._survey import Survey

#: The arguments that may hold factors and dates.
_REGRESSORS = ("x", "controls", "instrument")


class NoRowsError(InputError):
    def __init__(self, dropped: int) -> None:
        super().__init__(dropped)
        self.dropped = dropped

    def __str__(self) -> str:
        after = f" after dropping {self.dropped:,} with missing values" * bool(self.dropped)
        return f"Too few rows: 0{after}."


@dataclass(frozen=True, eq=False)
class Block:
    """Named columns of numbers, as an array of shape (n, p) that may be the caller's own."""

    values: Floats
    names: tuple[str, ...]
    terms: tuple[Term, ...] = ()

    def position(self, column: object, argument: str) -> int:
        """Of a column given by name or by index, which may count from the end."""
        if len(found := self.positions(column, argument)) > 1:
            levels = ", ".join(repr(self.names[j]) for j in found)
            raise InputError(f"{argument}: {column!r} has several columns. Choose from {levels}.")
        return found[0]

    def positions(self, column: object, argument: str) -> list[int]:
        """The same, where a factor's name stands for all its columns."""
        count = len(self.names)
        if not isinstance(column, str):
            return [_options.integer(column, argument, -count, count - 1) % count]
        levels = [j for j, name in enumerate(self.names) if name.startswith(f"{column}[")]
        if levels and column not in self.names:
            return levels
        return [self.names.index(_options.choice(column, argument, self.names))]


@dataclass(frozen=True, eq=False)
class Table:
    """The complete rows of each argument that was given.

    Attributes
    ----------
    intercept : False if that was asked for, by the argument or in a formula
    index : the pandas labels of the rows as they were given, if any
    """

    blocks: dict[str, Block]
    labels: dict[str, Groups]
    dropped: int
    intercept: bool = True
    index: Any = None

    def __len__(self) -> int:
        return len(next(iter(self.blocks.values())).values)

    @property
    def groups(self) -> Groups | None:
        return self.labels.get("groups")

    @property
    def coding(self) -> Coding:
        x, controls = (self.blocks.get(role) for role in ("x", "controls"))
        return Coding(x.terms if x else (), controls.terms if controls else ())

    @cached_property
    def survey(self) -> Survey:
        weights, clusters = None, self.labels.get("cluster")
        if "weights" in self.blocks and np.ptp(given := self.vector("weights")) > 0:
            weights = given / given.max()
            weights /= weights.mean()
        return Survey(weights, None if clusters is None else clusters.codes)

    @property
    def controls(self) -> Floats:
        block = self.blocks.get("controls")
        return np.empty((len(self), 0)) if block is None else block.values

    @property
    def all_names(self) -> tuple[str, ...]:
        """Of the regressors, and then of the controls."""
        return tuple(
            n for role in ("x", "controls") if role in self.blocks for n in self.blocks[role].names
        )

    @property
    def plain(self) -> bool:
        return self.survey.plain and "controls" not in self.blocks

    def require_independent(self) -> None:
        """Of the regressors, the controls and the intercept."""
        columns = np.column_stack([self.blocks["x"].values, self.controls])
        centered = (columns - columns.mean(axis=0)) * (np.ptp(columns, axis=0) > 0)
        centered /= np.maximum(np.abs(centered).max(axis=0), 1e-300)
        require_independent(centered.T @ centered, self.all_names)

    def with_regressors(self) -> "Table":
        if "x" not in self.blocks:
            raise InputError("x is None. Pass the regressors.")
        return self

    def vector(self, role: str) -> Floats:
        block = self.blocks[role]
        if (count := len(block.names)) != 1:
            listed = ", ".join(block.names[:5]) + ", ..." * (count > 5)
            raise InputError(f"{role} must be one column of numbers, not {count} ({listed}).")
        return block.values[:, 0]

    def take(self, keep: Flags) -> "Table":
        blocks = {role: replace(b, values=b.values[keep]) for role, b in self.blocks.items()}
        labels = {role: groups.take(keep) for role, groups in self.labels.items()}
        return replace(self, blocks=blocks, labels=labels)


@dataclass(frozen=True)
class _Read:
    """A column of an argument, converted. Text and labels stay as they are."""

    column: Column
    kind: str
    missing: Flags | None


def _converted(column: Column, role: str, piece: Piece, missing: str) -> _Read:
    label, kind = describe(role, column.name), "label" if role in LABELS else column.kind
    in_formula = piece.formula is not None and not piece.logarithm
    if not in_formula and kind != "label" and (role not in _REGRESSORS or piece.logarithm):
        kind = "date" if kind == "date" and role == "special" else "number"
    if (
        kind == "text"
        and column.numerals
        and column.name not in _formula.as_factors(piece.formula or "")
    ):
        (example,) = column.values[~column.missing()][:1].tolist()
        raise InputError(
            f"{label} holds text that reads as numbers, such as {example!r}. Convert it to "
            "numbers first, or to a categorical if it is a factor."
        )
    if kind in ("label", "text"):
        absent = column.missing()
        if absent.any():
            require_finite(np.where(absent, np.nan, 0), label, missing)
        return _Read(column, kind, absent if absent.any() else None)
    values = column.years() if kind == "date" else column.numbers(label)
    column = replace(column, values=values, absent=None)
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()):  # which needs no memory
            return _Read(column, kind, None)
    require_finite(values, label, missing)
    return _Read(column, kind, absent if (absent := np.isnan(values)).any() else None)


def _joined(parts: list[Floats]) -> Floats:
    """Side by side; columns that were cut from one array are that array again, with no copy."""
    first = parts[0]
    if len(parts) == 1:
        return first
    whole = first.base
    if isinstance(whole, np.ndarray) and whole.shape == (len(first), len(parts)):
        views = (whole[:, j : j + 1] for j in range(len(parts)))
        if all(
            part.ctypes.data == view.ctypes.data
            and part.strides[0] == view.strides[0]
            and part.dtype == view.dtype
            for part, view in zip(parts, views, strict=True)
        ):
            return whole
    return np.hstack(parts)


def _block(pieces: list[tuple[Piece, list[_Read]]], keep: Flags | None, intercept: bool) -> Block:
    terms, parts = [], []
    for piece, reads in pieces:
        columns = [read.column.take(keep) for read in reads]
        factors = _formula.as_factors(piece.formula or "")
        variables = [
            Variable.learnt(column, read.kind, column.name in factors)
            for column, read in zip(columns, reads, strict=True)
        ]
        if piece.formula and not piece.logarithm:
            term, values = Term.from_formula(piece.formula, variables, columns, intercept)
        else:
            term = Term.of(variables[0], intercept)
            term = replace(term, names=(piece.formula,), formula="log") if piece.formula else term
            values = term.values(columns)
        # Without an intercept, the first factor's levels stand in for it.
        intercept = intercept or any(variable.levels for variable in variables)
        terms.append(term)
        parts.append(values)
    return Block(_joined(parts), tuple(name for t in terms for name in t.names), tuple(terms))


def _has_intercept(pieces: dict[str, list[Piece]], intercept: bool | None) -> bool:
    dropping = [
        role
        for role, listed in pieces.items()
        for piece in listed
        if piece.formula and not piece.logarithm and _formula.drops_intercept(piece.formula)
    ]
    if "x" in dropping and intercept is None:
        raise InputError("This model always has an intercept. Take '0 +' or '- 1' out of x.")
    if others := [role for role in dropping if role != "x"]:
        raise InputError(f"Only x can drop the intercept. Take '0 +' or '- 1' out of {others[0]}.")
    return not dropping and (intercept is None or _options.flag(intercept, "intercept"))


def _with_weight(
    reads: dict[str, list[tuple[Piece, list[_Read]]]], keep: Flags | None
) -> Flags | None:
    """Those of the kept rows whose weight is not zero, and so stand for some case."""
    if "weights" not in reads:
        return keep
    weights = _block(reads["weights"], keep, True).values
    if weights.shape[1] != 1 or (weights < 0).any() or not weights.any():
        raise InputError("weights must be one column, with no negative number and not all zero.")
    if weights.all():
        return keep
    held = np.ones(len(weights), bool) if keep is None else keep.copy()
    held[held] = weights[:, 0] > 0
    return held


def read_columns(
    given: Mapping[str, Any], data: Any, missing: str, intercept: bool | None = None
) -> Table:
    """`given` maps each argument's name to its value, or None if it was left out.

    `intercept` is None for a model that cannot do without one.
    """
    _options.choice(missing, "missing", ("raise", "drop"))
    if isinstance(given.get("x"), Table):  # one estimator's table, passed on to another
        return given["x"]  # type: ignore[no-any-return]
    refers = any(
        isinstance(v, str | int | list | tuple) or hasattr(v, "inferred_type")
        for v in given.values()
    )
    frame = Frame(data) if data is not None and refers else None
    if "y" in given:
        x, y = split_formula(given.get("x"), given["y"], frame)
        given = {**given, "x": x, "y": y}
    pieces = gather({role: value for role, value in given.items() if value is not None}, frame)
    intercept = _has_intercept(pieces, intercept)
    columns = [
        (describe(r, c.name), c) for r, listed in pieces.items() for p in listed for c in p.columns
    ]
    if len(lengths := dict.fromkeys(f"{len(column):,}" for _, column in columns)) > 1:
        each = (
            f"{r} has {len(c):,}" for r, listed in pieces.items() for p in listed for c in p.columns
        )
        raise InputError(
            f"{' and '.join(pieces)} must have the same length, not {' and '.join(lengths)}: "
            f"{', '.join(dict.fromkeys(each))} rows."
        )
    check_aligned((label, column.index) for label, column in columns)

    reads = {
        role: [(p, [_converted(c, role, p, missing) for c in p.columns]) for p in listed]
        for role, listed in pieces.items()
    }
    every = (r for found in reads.values() for _, rs in found for r in rs)
    gaps = [r.missing for r in every if r.missing is not None]
    keep = ~np.logical_or.reduce(gaps) if gaps else None
    dropped = 0 if keep is None else len(keep) - int(keep.sum())
    if dropped == len(columns[0][1]) and any(
        r.kind in ("text", "label") or p.formula
        for found in reads.values()
        for p, rs in found
        for r in rs
    ):
        raise NoRowsError(dropped)
    keep = _with_weight(reads, keep)
    blocks = {
        role: _block(found, keep, intercept or role != "x")
        for role, found in reads.items()
        if role not in LABELS
    }
    labels = {
        role: Groups.crossed([read.column.take(keep).values for _, (read,) in reads[role]])
        for role in LABELS
        if role in reads
    }
    index = next((column.index for _, column in columns if column.index is not None), None)
    return Table(blocks, labels, dropped, intercept, index)
