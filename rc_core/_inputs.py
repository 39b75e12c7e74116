"""From what users pass as data to checked float64 arrays."""

import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from rc_core import _options
from rc_core._errors import InputError, PrecisionWarning, warn
from rc_core._types import Column, Floats

_FLOAT64 = np.dtype(np.float64)
_KINDS = {"c": "complex numbers", "M": "dates", "m": "time spans", "V": "records"}


def is_missing(value: object) -> bool:
    """Whether a single element is None, NaN, masked or one of pandas' markers."""
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, float | np.floating) and bool(np.isnan(value))


def _element(value: object, name: str, position: int) -> float:
    if is_missing(value):
        return np.nan
    if isinstance(value, str | bytes):
        raise InputError(
            f"{name} holds text ({value!r} at position {position}). Convert it to numbers first."
        )
    if not isinstance(value, numbers.Real | Decimal | np.bool_):
        raise InputError(
            f"{name} must hold numbers, but position {position} is a {type(value).__name__}."
        )
    try:
        return float(value)
    except (OverflowError, ValueError):
        raise InputError(f"{name} holds a number beyond float64 at position {position}.") from None


def as_floats(value: Any, name: str) -> Floats:
    """Numbers of any shape as float64, with NaN for whatever is missing. May be `value` itself."""
    if type(value) is np.ndarray and value.dtype is _FLOAT64:
        return value
    if isinstance(value, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(value)
        return np.where(hidden, np.nan, as_floats(value.filled(0), name))
    try:
        array = np.asarray(value)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind in _KINDS:
        raise InputError(f"{name} holds {_KINDS[array.dtype.kind]}. Convert it to real numbers.")
    if array.dtype.kind not in "fiub":
        # Read again as objects: NumPy turns every element into text if one is.
        cells = np.asarray(value, dtype=object)
        converted = [_element(cell, name, i) for i, cell in enumerate(cells.flat)]
        return np.array(converted, dtype=np.float64).reshape(cells.shape)
    with np.errstate(over="ignore"):
        result = array.astype(np.float64, copy=False)
    if array.dtype.kind in "iu" and array.dtype.itemsize == 8 and array.size:
        large = array[np.abs(result) >= 2.0**53].tolist()
        if any(int(float(whole)) != whole for whole in large):
            warn(
                f"{name} holds integers too long for float64, which rounds them. "
                "Subtract a common offset first.",
                PrecisionWarning,
            )
    return result


def as_vector(value: Any, name: str) -> Floats:
    array = as_floats(value, name)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(
            f"{name} must be one column of numbers, not an array of shape {array.shape}."
        )
    return array


def as_finite(value: Any, name: str) -> Floats:
    """Numbers of any shape, none of them missing or infinite."""
    array = as_floats(value, name)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a missing or infinite value.")
    return array


def look_up(value: Column, role: str, data: Any) -> tuple[Any, str]:
    """The column that `value` is or names, and what to call it."""
    if data is None or not isinstance(value, str | int):
        if isinstance(value, str):
            raise InputError(
                f"{role} is the text {value!r}. Pass numbers, or pass data= to name a column."
            )
        # A series' name is its column's; a Dask array's is only a key.
        is_series = hasattr(value, "to_frame")
        name = value.name if is_series else None
        return value, name if isinstance(name, str) and name else role
    if hasattr(data, "columns"):
        known = list(data.columns)
    elif hasattr(data, "keys"):
        known = list(data.keys())
    elif getattr(getattr(data, "dtype", None), "names", None):
        known = list(data.dtype.names)
    else:
        raise InputError(f"data must be a mapping or a data frame, not a {type(data).__name__}.")
    if value not in known:
        hint = _options.near_matches(value, known) or f" It has {', '.join(map(repr, known[:20]))}."
        raise InputError(f"{role}: data has no column {value!r}.{hint}")
    return data[value], str(value)


def describe(role: str, name: str) -> str:
    return role if name == role else f"{role} ({name})"


def check_aligned(first: Any, second: Any) -> None:
    """Refuse two pandas objects whose labels say that their rows are in different orders."""
    a, b = getattr(first, "index", None), getattr(second, "index", None)
    if a is None or b is None or not (hasattr(a, "equals") and hasattr(b, "equals")):
        return
    if len(a) == len(b) and not a.equals(b) and a.isin(b).all() and b.isin(a).all():
        raise InputError(
            "The columns have the same pandas index in different orders, and rows are paired by "
            "position. Align them first, or pass .to_numpy()."
        )


def require_finite(values: Floats, name: str, missing: str = "raise") -> None:
    """Raise an error that locates the first infinity or, unless they are dropped, NaN."""
    for bad, what, way_out in (
        (np.isinf(values), "infinite", "Remove those rows or transform the variable."),
        (
            np.isnan(values) & (missing == "raise"),
            "missing (NaN, None or masked)",
            'Pass missing="drop" to leave those rows out.',
        ),
    ):
        rows = np.flatnonzero(bad.any(axis=tuple(range(1, bad.ndim))))
        if len(rows):
            count = "1 row" if len(rows) == 1 else f"{len(rows):,} rows"
            raise InputError(f"{name} is {what} in {count}, first at position {rows[0]}. {way_out}")


def require_rows(n: int, needed: int, dropped: int = 0, purpose: str = "") -> None:
    if n < needed:
        after = f" after dropping {dropped:,} with missing values" if dropped else ""
        raise InputError(
            f"Too few rows{purpose}: {n:,}{after}, and at least {needed:,} are needed."
        )


@dataclass(frozen=True, eq=False)
class Pairs:
    """One regressor and a response, as contiguous arrays that may be the caller's own."""

    x: Floats
    y: Floats
    x_name: str
    y_name: str
    dropped: int

    def require_finite(self, missing: str = "raise") -> None:
        require_finite(self.x, describe("x", self.x_name), missing)
        require_finite(self.y, describe("y", self.y_name), missing)


def read_pairs(x: Column, y: Column, data: Any, missing: str) -> Pairs:
    """Under ``missing="raise"`` values are not yet checked: the core does so as it reads them."""
    _options.choice(missing, "missing", ("raise", "drop"))
    (x, x_name), (y, y_name) = look_up(x, "x", data), look_up(y, "y", data)
    check_aligned(x, y)
    xs, ys = as_vector(x, describe("x", x_name)), as_vector(y, describe("y", y_name))
    if len(xs) != len(ys):
        raise InputError(f"x and y must have the same length, not {len(xs):,} and {len(ys):,}.")
    dropped = 0
    if missing == "drop":
        Pairs(xs, ys, x_name, y_name, 0).require_finite(missing)
        keep = ~(np.isnan(xs) | np.isnan(ys))
        if dropped := len(xs) - int(keep.sum()):
            xs, ys = xs[keep], ys[keep]
    return Pairs(contiguous(xs), contiguous(ys), x_name, y_name, dropped)


def contiguous(array: Floats) -> Floats:
    flags = array.flags
    return array if flags.c_contiguous and flags.aligned else array.copy()
