"""A response with several regressors, and perhaps groups and further columns, checked together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _options
from rc_core._errors import IdentificationError, InputError
from rc_core._inputs import as_floats, check_aligned, describe, is_missing, look_up, require_finite
from rc_core._types import Column, Floats, Integers

INTERCEPT_NAME = "intercept"


@dataclass(frozen=True, eq=False)
class Block:
    """Named columns of numbers, as an array of shape (n, p) that may be the caller's own."""

    values: Floats
    names: tuple[str, ...]

    def position(self, column: object, argument: str) -> int:
        """Of a column given by name or by index, which may count from the end."""
        if isinstance(column, str):
            return self.names.index(_options.choice(column, argument, self.names))
        return _options.integer(column, argument, -len(self.names), len(self.names) - 1) % len(
            self.names
        )


def read_block(value: Column, role: str, data: Any) -> Block:
    if (
        data is not None
        and isinstance(value, list | tuple)
        and value
        and all(isinstance(v, str) for v in value)
    ):
        parts = [read_block(name, role, data) for name in value]
        if len({len(part.values) for part in parts}) > 1:
            raise InputError(f"The columns of {role} must have the same length.")
        return Block(np.hstack([p.values for p in parts]), tuple(n for p in parts for n in p.names))
    value, name = look_up(value, role, data)
    array = as_floats(value, describe(role, name))
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise InputError(f"{role} must have the shape (n,) or (n, p), not {array.shape}.")
    array = array[:, None] if array.ndim == 1 else array
    if hasattr(value, "columns"):
        return Block(array, tuple(map(str, value.columns)))
    count = array.shape[1]
    return Block(array, (name,) if count == 1 else tuple(f"{name}{j + 1}" for j in range(count)))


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
        found.sort(
            key=None
            if len(set(map(type, found))) == 1 and not isinstance(found[0], tuple)
            else repr
        )
        numbers = dict(zip(found, range(len(found)), strict=True))
        codes = np.fromiter(map(numbers.__getitem__, labels.tolist()), np.intp, len(labels))
        return cls(codes, np.fromiter(found, object, len(found)))

    @cached_property
    def sizes(self) -> Floats:
        return np.bincount(self.codes, minlength=len(self.labels)).astype(float)

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.codes, values, len(self.labels)).astype(float, copy=False)

    def listing(self, chosen: NDArray[np.bool_]) -> str:
        names = self.labels[chosen]
        more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
        return ", ".join(map(repr, names[:10].tolist())) + more


def _read_labels(value: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The labels, and which are missing."""
    # A list goes through objects, or NumPy would turn 1 and NaN among text into "1" and "nan".
    mixed = isinstance(value, list | tuple) and len(set(map(type, value))) > 1
    labels = np.fromiter(value, object, len(value)) if mixed else np.asarray(value)
    if labels.ndim != 1:
        raise InputError(f"groups must be one column of labels, not of shape {labels.shape}.")
    if labels.dtype == object:
        try:
            absent = {label for label in set(labels.tolist()) if is_missing(label)}
        except TypeError:
            raise InputError("groups must hold labels such as numbers or text.") from None
        missing = (
            np.array([is_missing(label) for label in labels])
            if absent
            else np.zeros(len(labels), bool)
        )
    else:
        missing = labels != labels
    return labels, missing | np.ma.getmaskarray(value) if np.ma.isMaskedArray(value) else missing


@dataclass(frozen=True, eq=False)
class Columns:
    """The complete rows of each block that was given; `kept` is None if all rows are."""

    blocks: dict[str, Block]
    groups: Groups | None
    kept: NDArray[np.bool_] | None

    @property
    def dropped(self) -> int:
        return 0 if self.kept is None else len(self.kept) - int(self.kept.sum())

    def __len__(self) -> int:
        return len(self.blocks["y"].values)

    def vector(self, role: str) -> Floats:
        values = self.blocks[role].values
        if values.shape[1] != 1:
            raise InputError(f"{role} must be one column of numbers, not {values.shape[1]}.")
        return values[:, 0]


def read_columns(
    given: Mapping[str, Column], data: Any, missing: str, groups: Column = None
) -> Columns:
    """`given` maps each argument's name to its value; those other than y may be None."""
    _options.choice(missing, "missing", ("raise", "drop"))
    if given["y"] is None:
        raise InputError("y is None. Pass the response.")
    blocks = {role: read_block(v, role, data) for role, v in given.items() if v is not None}
    lengths = {role: len(block.values) for role, block in blocks.items()}
    for value in (*given.values(), groups):
        check_aligned(given["y"], value)
    labels, unlabelled = None, np.zeros(lengths["y"], dtype=bool)
    if groups is not None:
        labels, unlabelled = _read_labels(look_up(groups, "groups", data)[0])
        lengths["groups"] = len(labels)
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{role} has {length:,}" for role, length in lengths.items())
        raise InputError(f"The columns must have the same length, but {listed} rows.")
    if missing == "raise" and unlabelled.any():
        require_finite(np.where(unlabelled, np.nan, 0), "groups")
    keep = ~unlabelled
    for role, block in blocks.items():
        if not np.isfinite(block.values).all():
            for name, column in zip(block.names, block.values.T, strict=True):
                require_finite(column, describe(role, name), missing)
            keep &= ~np.isnan(block.values).any(axis=1)
    if keep.all():
        return Columns(
            blocks, None if labels is None or not len(labels) else Groups.of(labels), None
        )
    blocks = {role: Block(block.values[keep], block.names) for role, block in blocks.items()}
    return Columns(
        blocks, None if labels is None or not keep.any() else Groups.of(labels[keep]), keep
    )


def require_independent(gram: Floats, names: Sequence[str]) -> None:
    """Name the first column that is a combination of earlier ones, from their cross products."""
    size = np.sqrt(gram.diagonal())
    for j, name in enumerate(names):
        if not size[j] > 0:
            raise IdentificationError(
                f"Column {name!r} is constant, so its coefficient cannot be told. Remove it."
            )
        correlation = gram[: j + 1, : j + 1] / size[: j + 1] / size[: j + 1, None]
        weights = np.linalg.solve(correlation[:j, :j], correlation[:j, j])
        if 1 - weights @ correlation[:j, j] < 1e-11:
            partners = ", ".join(
                repr(names[i]) for i in np.flatnonzero(np.abs(weights) > 1e-5).tolist()
            )
            raise IdentificationError(
                f"Column {name!r} is collinear with {partners}. Remove one of them."
            )


def with_intercept(x: Floats, intercept: bool = True) -> Floats:
    return np.column_stack([np.ones(len(x)), x]) if intercept else x


def new_rows(x_new: Any, count: int) -> tuple[Floats, tuple[int, ...]]:
    """New values of `count` regressors as rows, and the shape that results for them take."""
    array = as_floats(x_new, "x_new")
    if not np.isfinite(array).all():
        raise InputError("x_new holds a missing or infinite value.")
    if count == 1 and (array.ndim != 2 or array.shape[1] != 1):
        return array.reshape(-1, 1), array.shape
    if array.shape[-1:] != (count,):
        raise InputError(
            f"x_new must have {count} columns, one for each regressor, not the shape {array.shape}."
        )
    return array.reshape(-1, count), array.shape[:-1]
