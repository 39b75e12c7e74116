"""What each argument refers to: values, names of columns, or formulas."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core._base._errors import InputError
from rc_core._data import _dask, _syntax
from rc_core._data._columns import Column, column_of
from rc_core._data._frames import Frame, has_columns, is_frame

#: The arguments that hold labels, and not numbers.
LABELS = ("groups", "cluster")
#: Those whose formulas are made of terms, and that may hold factors and dates. "outside" holds the
#: terms beside a bar, which become controls.
REGRESSORS = ("x", "outside", "controls", "instrument", "membership")

_LOG = re.compile(r"\s*(?:np\.)?log\(\s*`?(.+?)`?\s*\)\s*")


@dataclass(frozen=True)
class Piece:
    """Part of an argument: one column, or the columns that a formula uses.

    `columns` holds their names until they are fetched. Of labels, `formula` is the ":" or "+" that
    joins them.
    """

    columns: tuple[Any, ...]
    formula: str | None = None
    logarithm: bool = False
    in_bar: bool = False
    outside: bool = False

    @property
    def evaluated(self) -> bool:
        return self.formula is not None and not self.logarithm


def describe(role: str, name: str) -> str:
    return role if name == role else f"{role} ({name})"


def _labels(item: str, role: str, frame: Frame) -> Piece:
    """ "a:b" are the combinations, and "a + b" two ways of clustering."""
    for mark in ":+":
        if len(names := [name.strip("`") for name in _syntax.cut(item, f"[{mark}]")]) > 1:
            if mark == "+" and (role != "cluster" or len(names) > 2):
                raise InputError(
                    f"{role}: {item!r} asks for several groupings. There is one set of groups, and "
                    f"at most two of clusters. For their combinations, write {':'.join(names)!r}."
                )
            break
    for name in (name for name in names if name not in frame):
        raise frame.absent(name, role)
    return Piece(tuple(names), mark if len(names) > 1 else None)


def _resolved(item: Any, role: str, frame: Frame) -> Piece:
    """An exact name always wins, so that no heading is ever evaluated."""
    if item in frame:
        return Piece((item,), f"`{item}`" if role == "outside" else None)
    if isinstance(item, str) and role in LABELS:
        return _labels(item, role, frame)
    if not isinstance(item, str) or not (role == "outside" or _syntax.looks_like_one(item, frame)):
        raise frame.absent(item, role)
    if (inner := _LOG.fullmatch(item)) and inner[1] in frame and role != "outside":
        return Piece((inner[1],), item.strip(), True)
    if role in REGRESSORS and _syntax.Bar.find(item):
        raise InputError(
            f"{role}: a bar asks for groups, which only fit_mixed, fit_swamy, fit_density and "
            "analyze take from a formula, and only in place of x."
        )
    for name in (names := _syntax.variables(item, frame)) or [item] * (role != "outside"):
        if name not in frame:
            wordy = len(names) > 1 and " " in item and not re.search("[~+*:]", item)
            raise frame.absent(item if wordy else name, role)
    return Piece(tuple(names), item)


def _names(value: Any, role: str, frame: Frame | None) -> list[Piece] | None:
    """None if `value` holds the values themselves."""
    if frame is None:
        if isinstance(value, str):
            raise InputError(
                f"{role} is the text {value!r}. Pass numbers, or pass data= to name a column."
            )
        return None
    if isinstance(value, str | int):
        return [_resolved(value, role, frame)]
    if hasattr(value, "inferred_type") and len(value) <= len(frame.names):  # as in df.columns[:2]
        value = list(value)
    if not (isinstance(value, list | tuple) and value and all(isinstance(v, str) for v in value)):
        return None
    # A list of text may be a column of labels, too.
    if len(set(value)) < len(value) and not all(item in frame for item in value):
        return None
    if role in LABELS and (len(set(value)) < len(value) or len(value) > len(frame.names) + 9):
        return None
    joined = len(value) == 1 and re.search("[+:]", value[0])
    if role in LABELS and not (joined or any(item in frame for item in value)):
        return None
    return [_resolved(item, role, frame) for item in value]


def split_formula(x: Any, y: Any, frame: Frame | None) -> tuple[Any, Any]:
    """x and y, from "y ~ x" if that is what x is."""
    both = _syntax.sides(x) if isinstance(x, str) and frame is not None and x not in frame else None
    if both is None:
        if y is None:
            raise InputError("y is None. Pass the response, or a formula 'y ~ x' with data=.")
        return x, y
    if y is not None:
        raise InputError(
            f"The formula {x!r} names the response already. Pass what follows it by keyword."
        )
    if not all(both):
        raise InputError(f"The formula {x!r} needs a response before ~ and regressors after it.")
    return None if both[1] == "1" else both[1], both[0]


def bar_in(x: Any, data: Any) -> _syntax.Bar | None:
    """lme4's bar, if x is a formula with one."""
    x = x[0] if isinstance(x, list | tuple) and len(x) == 1 else x
    if not isinstance(x, str) or "|" not in x or data is None or x in Frame(data):
        return None
    return _syntax.Bar.find((_syntax.sides(x) or ("", x))[1])


def columns_of(value: Any, role: str, name: str | None = None) -> list[Column]:
    """Values in memory. A series or a frame brings its own names."""
    if hasattr(value, "nlevels") and value.nlevels > 1:  # a pandas MultiIndex
        value = value.to_frame(allow_duplicates=True)
    if is_frame(value) or (has_columns(value) and name is None):
        if not (columns := Frame(value).columns()):
            raise InputError(f"{role} has no columns.")
        return columns
    # A list of series is a list of rows to NumPy, which makes no sense of labels.
    if (
        role in LABELS
        and isinstance(value, list | tuple)
        and hasattr((*value[:1], 0)[0], "to_frame")
    ):
        return [column for series in value for column in columns_of(series, role)]
    if name is None and hasattr(value, "to_frame") and isinstance(value.name, str):
        name = value.name or None  # a Dask array's name is only a key
    column = column_of(value, describe(role, name or role), name is not None)
    values, stem = column.values, name or role
    if values.ndim not in (1, 2) or values.shape[1:] == (0,):
        what = "labels" if role in LABELS else "numbers"
        raise InputError(
            f"{role} must be one column of {what} or several, of the shape (n,) or (n, p), not "
            f"{values.shape}."
        )
    if values.ndim == 1:
        return [replace(column, name=stem)]
    count = values.shape[1]
    absent = [None] * count if column.absent is None else list(column.absent.T)
    names = [f"{stem}{j + 1}" for j in range(count)] if count > 1 else [stem] * count
    named = column.named and count == 1
    return [Column(names[j], part, absent[j], named) for j, part in enumerate(np.transpose(values))]


def gather(given: Mapping[str, Any], frame: Frame | None) -> dict[str, list[Piece]]:
    """Everything that the arguments refer to, in memory. Lazy data are computed once."""
    named = {role: _names(value, role, frame) for role, value in given.items()}
    wanted = list(
        dict.fromkeys(n for items in named.values() for i in items or () for n in i.columns)
    )
    direct = [role for role, items in named.items() if items is None]
    values = [given[role] for role in direct]
    if frame is not None and wanted and _dask.is_lazy(frame.data):
        *values, data = _dask.computed([*values, frame.select(wanted)])
        frame = Frame(data)
    natives = frame.fetch(wanted) if frame is not None else {}
    found = _dask.computed([*values, *natives.values()])
    natives = dict(zip(natives, found[len(direct) :], strict=True))

    pieces = {
        role: [Piece((column,)) for column in columns_of(value, role)]
        for role, value in zip(direct, found, strict=False)
    }
    for role, items in named.items():
        for item in items or ():
            columns = [c for n in item.columns for c in columns_of(natives[n], role, str(n))]
            whole = [replace(item, columns=tuple(columns))] if item.formula else None
            pieces.setdefault(role, []).extend(whole or [Piece((column,)) for column in columns])
    return {role: pieces[role] for role in given}
