"""From what users pass as numbers to checked float64 arrays."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._errors import InputError, PrecisionWarning, warn
from rc_core._base._types import Floats

_FLOAT64 = np.dtype(np.float64)
_KINDS = {"c": "complex numbers", "M": "dates", "m": "time spans", "V": "records"}


def is_missing(value: object) -> bool:
    """Whether a single element is None, NaN, masked or one of pandas' markers."""
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, float | np.floating | np.datetime64) and bool(np.isnan(value))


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


def _holds_masks(items: list[Any] | tuple[Any, ...]) -> bool:
    types = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) or hasattr(kind, "compute") for kind in types):
        return True
    return bool(types & {list, tuple}) and any(
        isinstance(item, list | tuple) and _holds_masks(item) for item in items
    )


def as_array(value: Any, name: str) -> NDArray[Any]:
    """As NumPy reads it, but with every mask kept, and no value changed to suit the others."""
    if isinstance(value, np.ndarray):
        return value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
    if hasattr(type(value), "__dask_graph__"):
        value = value.compute()
    listed = isinstance(value, list | tuple)
    try:
        if listed and _holds_masks(value):
            return np.ma.stack([as_array(item, name) for item in value])
        array = np.asanyarray(value)
        # One piece of text makes text of all the elements, and one float rounds long integers.
        if listed and (
            array.dtype.kind in "US"
            or (array.dtype.kind == "f" and (np.abs(array) >= 2.0**53).any())
        ):
            return np.asarray(value, dtype=object)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from None
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def as_floats(value: Any, name: str) -> Floats:
    """Numbers of any shape as float64, with NaN for whatever is missing. May be `value` itself."""
    if type(value) is np.ndarray and value.dtype is _FLOAT64:
        return value
    array = as_array(value, name)
    if isinstance(array, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(array), np.nan, as_floats(array.filled(0), name))
    if array.dtype.kind in _KINDS:
        raise InputError(f"{name} holds {_KINDS[array.dtype.kind]}. Convert it to real numbers.")
    if array.dtype.kind not in "fiub":
        cells = array.astype(object)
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


def contiguous(array: Floats) -> Floats:
    flags = array.flags
    return array if flags.c_contiguous and flags.aligned else array.copy()
