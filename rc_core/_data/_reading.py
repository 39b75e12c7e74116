"""From an estimator's arguments to its `Table`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._arrays import require_finite
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._data import _syntax
from rc_core._data._alignment import check_aligned
from rc_core._data._arguments import (
    LABELS,
    REGRESSORS,
    Piece,
    bar_in,
    describe,
    gather,
    split_formula,
)
from rc_core._data._columns import Column, Flags
from rc_core._data._frames import Frame
from rc_core._data._groups import Groups, combined
from rc_core._data._model import Source, code_terms
from rc_core._data._table import Block, Table
from rc_core._data._terms import Term, Variable
from rc_core._numerics._levels import NO_LEVELS, Levels
from rc_core._numerics._passes import Rows, sums

_BARE = {name: (Term.of(Variable(name, named=False)),) for name in ("x", "y")}


class NoRowsError(InputError):
    def __init__(self, dropped: int) -> None:
        super().__init__(dropped)
        self.dropped = dropped

    def __str__(self) -> str:
        after = f" after dropping {self.dropped:,} with missing values" * bool(self.dropped)
        return f"Too few rows: 0{after}."


@dataclass(frozen=True)
class _Read:
    """A column of an argument, converted. Text and labels stay as they are."""

    column: Column
    kind: str
    missing: Flags | None


def _converted(column: Column, role: str, piece: Piece, missing: str, unbounded: bool) -> _Read:
    label, kind = describe(role, column.name), "label" if role in LABELS else column.kind
    if not piece.evaluated and kind != "label" and (role not in REGRESSORS or piece.logarithm):
        kind = "date" if kind == "date" and role in ("special", "time") else "number"
    if (
        kind == "text"
        and column.numerals
        and column.name not in _syntax.as_factors(piece.formula or "", [column.name])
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
    require_finite(np.where(np.isinf(values), 0, values) if unbounded else values, label, missing)
    return _Read(column, kind, absent if (absent := np.isnan(values)).any() else None)


def _joined(parts: list[Floats]) -> Floats:
    """Side by side; columns that were cut from one array are that array again, with no copy."""
    first = parts[0]
    if len(parts) == 1:
        return first
    whole = first.base
    if (
        isinstance(whole, np.ndarray)
        and whole.shape == (len(first), len(parts))
        and all(part.shape[1] == 1 for part in parts)
    ):
        views = (whole[:, j : j + 1] for j in range(len(parts)))
        if all(
            part.ctypes.data == view.ctypes.data
            and part.strides[0] == view.strides[0]
            and part.dtype == view.dtype
            for part, view in zip(parts, views, strict=True)
        ):
            return whole
    return np.hstack(parts)


Reads = dict[str, list[tuple[Piece, list[_Read]]]]


def _sources(reads: Reads, roles: Sequence[str], keep: Flags | None) -> Iterator[Source]:
    listed = [(role, *found) for role in roles for found in reads.get(role, ())]
    for role, piece, own in listed:
        columns, text = [read.column.take(keep) for read in own], piece.formula or ""
        if keep is not None and _syntax.looks_back(text):
            raise InputError(
                f"Rows were left out, which {text!r} would step over. Make that column in your "
                "data first."
            )
        factors = _syntax.as_factors(text, [column.name for column in columns])
        kinds = zip(columns, own, strict=True)
        variables = [Variable.learnt(c, read.kind, c.name in factors) for c, read in kinds]
        yield Source("controls" if role == "outside" else role, piece, variables, columns)


def _blocks(
    reads: Reads, roles: Sequence[str], keep: Flags | None, missing: str, *how: bool
) -> dict[str, Block]:
    """These arguments, coded as one model; `how` is for `code_terms`.

    A lag's first rows are NaN if they may be dropped.
    """
    sources, found = list(_sources(reads, roles, keep)), dict[str, list[tuple[Term, Floats]]]()
    columns = {c.name: c for source in sources for c in source.columns}
    levels = NO_LEVELS
    for role, term, values in code_terms(sources, *how):
        if isinstance(values, Levels):
            levels, values = values, np.empty((len(values.codes), 0))
        elif levels and role == "controls":
            levels = replace(levels, behind=levels.behind + values.shape[1])
        if term.learnt:
            lagged = missing == "drop" and _syntax.looks_back(term.formula or "")
            checked = np.where(np.isnan(values), 0, values) if lagged else values
            term.finite(checked, [columns[v.name] for v in term.variables])
        found.setdefault(role, []).append((term, values))
    blocks = {}
    for role in (role for role in roles if role in found):
        terms, parts = zip(*found[role], strict=True)
        names, own = (
            tuple(n for t in terms for n in t.names),
            levels if role == "controls" else NO_LEVELS,
        )
        blocks[role] = Block(_joined(list(parts)), names, terms, own)
    return blocks


def _numbers(reads: Reads, role: str, keep: Flags | None, missing: str, system: bool) -> Block:
    """Of an argument such as y, whose formula is arithmetic. In a `system`, + lists columns."""
    parts: list[Block] = []
    for piece, own in reads[role]:
        text = piece.formula or ""
        listed = system and not any(map(_syntax.is_arithmetic, _syntax.cut(text, r"\+")))
        wrapped = piece.evaluated and _syntax.is_arithmetic(text) and not listed
        piece = replace(piece, formula=f"I({text})") if wrapped else piece
        block = _blocks({role: [(piece, own)]}, [role], keep, missing, True)[role]
        parts.append(replace(block, names=(text,)) if wrapped and len(block.names) == 1 else block)
    return Block(
        _joined([b.values for b in parts]),
        tuple(n for b in parts for n in b.names),
        tuple(t for b in parts for t in b.terms),
    )


def _has_intercept(pieces: dict[str, list[Piece]], intercept: bool | None) -> bool:
    dropping = [
        role
        for role in ("x", "controls", "instrument")
        for piece in pieces.get(role, ())
        if piece.evaluated and _syntax.drops_intercept(piece.formula or "")
    ]
    if "x" in dropping and intercept is None:
        raise InputError("This model always has an intercept. Take '0 +' or '- 1' out of x.")
    if others := [role for role in dropping if role != "x"]:
        raise InputError(f"Only x can drop the intercept. Take '0 +' or '- 1' out of {others[0]}.")
    return not dropping and (intercept is None or _options.flag(intercept, "intercept"))


def _without_bar(given: Mapping[str, Any], bar: _syntax.Bar) -> dict[str, Any]:
    if given["groups"] is not None:
        raise InputError("The formula's bar names the groups already. Leave groups out.")
    random = None if bar.random == "1" else bar.random
    return {**given, "x": random, "groups": bar.groups, "outside": bar.outside or "1"}


def _with_weight(reads: Reads, keep: Flags | None) -> Flags | None:
    """Those of the kept rows whose weight is not zero, and so stand for some case."""
    if "weights" not in reads:
        return keep
    weights = _numbers(reads, "weights", keep, "raise", False).values
    if weights.shape[1] != 1 or (weights < 0).any() or not weights.any():
        raise InputError("weights must be one column, with no negative number and not all zero.")
    if weights.all():
        return keep
    held = np.ones(len(weights), bool) if keep is None else keep.copy()
    held[held] = weights[:, 0] > 0
    return held


def _bare_pair(given: Mapping[str, Any], intercept: bool | None) -> Table | None:
    """Two finite arrays and nothing else, as in a simulation, need none of the steps below."""
    arrays = {role: value for role, value in given.items() if value is not None}
    if list(arrays) != ["x", "y"] or not (intercept is None or intercept is True):
        return None
    x, y = arrays.values()
    if not all(type(a) is np.ndarray and a.dtype == float and a.ndim == 1 for a in (x, y)):
        return None
    if len(x) != len(y) or not np.isfinite(sums(Rows.stack([x, y]))).all():
        return None
    blocks = {name: Block(a[:, None], (name,), _BARE[name]) for name, a in arrays.items()}
    return Table(blocks, {}, 0, columns={"x": Column("x", x, named=False)})


def read_columns(
    given: Mapping[str, Any],
    data: Any,
    missing: str,
    intercept: bool | None = None,
    *,
    system: bool = False,
    absorb: bool = True,
    unbounded: Sequence[str] = (),
) -> Table:
    """`given` maps each argument's name to its value, or None if it was left out.

    `intercept` is None for a model that cannot do without one. A `system` may have several y.
    With `absorb`, a control of many levels comes as its `Levels`. The `unbounded` roles may hold
    infinities.
    """
    _options.choice(missing, "missing", ("raise", "drop"))
    if isinstance(given.get("x"), Table):  # one estimator's table, passed on to another
        return given["x"]  # type: ignore[no-any-return]
    if table := _bare_pair(given, intercept):
        return table
    refers = any(
        isinstance(v, str | int | list | tuple) or hasattr(v, "inferred_type")
        for v in given.values()
    )
    frame = Frame(data) if data is not None and refers else None
    if "y" in given:
        x, y = split_formula(given.get("x"), given["y"], frame)
        given = {**given, "x": x, "y": y}
    bar = bar_in(given.get("x"), data) if {"groups", "controls"} <= set(given) else None
    given = _without_bar(given, bar) if bar else given
    pieces = gather({role: value for role, value in given.items() if value is not None}, frame)
    if bar:
        pieces["outside"] = [replace(piece, outside=True) for piece in pieces["outside"]]
        pieces |= {"x": [replace(p, in_bar=True) for p in pieces["x"]]} if "x" in pieces else {}
    # With (0 + x | g) the intercept is still there, and the same in every group.
    level = bool(bar and intercept is not False and not _syntax.drops_intercept(bar.outside))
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
        role: [
            (p, [_converted(c, role, p, missing, role in unbounded) for c in p.columns])
            for p in listed
        ]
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
    roles = ("x", "outside", "controls")
    blocks = _blocks(reads, roles, keep, missing, intercept, level and not intercept, absorb)
    for role in ("instrument", "membership"):
        blocks |= _blocks(reads, [role], keep, missing, True)
    for role in (role for role in reads if role not in REGRESSORS + LABELS):
        blocks[role] = _numbers(reads, role, keep, missing, system and role == "y")
    if (
        bar
        and intercept
        and not level
        and not any(v.levels for v in Table(blocks, {}, 0).terms.variables)
    ):
        raise InputError(
            "The bar has an intercept, whose mean is always fitted. Write (0 + x | g)."
        )
    labels: dict[str, Groups] = {}
    for role in (role for role in LABELS if role in reads):
        own = [read.column.take(keep) for _, found in reads[role] for read in found]
        marks = [piece.formula for piece, _ in reads[role]]
        labels |= combined(role, own, marks[0] if len(marks) == 1 else None, quiet="y" not in given)
    index = next((column.index for _, column in columns if column.index is not None), None)
    own = [r.column for role in roles for _, found in reads.get(role, ()) for r in found]
    made_of = {column.name: column.take(keep) for column in own}
    table = Table(blocks, labels, dropped, intercept, index, bool(bar and bar.diagonal), made_of)
    if any(_syntax.looks_back(p.formula or "") for listed in pieces.values() for p in listed):
        lost = np.any([np.isnan(block.values).any(axis=1) for block in blocks.values()], axis=0)
        table = replace(table.take(~lost), dropped=dropped + int(lost.sum()))
    return table
