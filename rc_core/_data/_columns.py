"""One column of any library's making, as numbers, dates, text or labels."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._arrays import as_array, as_floats, is_missing
from rc_core._base._errors import InputError
from rc_core._base._types import Floats

Flags = NDArray[np.bool_]

_NUMERAL = re.compile(r"\s*[-+−$€£]?\d[\d.,]*([eE][-+]?\d+)?%?\s*").fullmatch


@dataclass(frozen=True, eq=False)
class Column:
    """`values` may be the caller's own, and mean nothing where `absent`.

    Attributes
    ----------
    named : whether the name is the user's, or made up
    index : the pandas labels of the rows, if any
    categories : the declared order of a categorical's levels
    """

    name: str
    values: NDArray[Any]
    absent: Flags | None = None
    named: bool = True
    index: Any = None
    categories: tuple[Any, ...] | None = None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, keep: Any) -> "Column":
        if keep is None:
            return self
        absent = None if self.absent is None else self.absent[keep]
        return replace(self, values=self.values[keep], absent=absent, index=None)

    def missing(self) -> Flags:
        values = self.values
        found = np.zeros(len(values), bool) if self.absent is None else self.absent
        if values.dtype.kind in "fMm":
            return np.asarray(found | (values != values))
        if values.dtype.kind in "OT":
            try:
                if any(map(is_missing, set(values.tolist()))):
                    return np.asarray(found | list(map(is_missing, values.tolist())))
            except TypeError:
                raise InputError(f"{self.name} must hold labels such as numbers or text.") from None
        return found

    def _present(self) -> list[Any]:
        return list(self.values[slice(None) if self.absent is None else ~self.absent].tolist())

    @property
    def kind(self) -> str:
        """Whether it holds "number", "date" or "text". Anything else fails later as a number."""
        if self.values.dtype.kind != "O":
            return {"M": "date", "U": "text", "T": "text"}.get(self.values.dtype.kind, "number")
        present = self._present()
        if any(type(level).__name__ == "Interval" for level in self.categories or ()):
            return "text"  # bands from pandas.cut
        if not any(
            issubclass(t, str | datetime.date | np.datetime64) or t.__name__ == "Period"
            for t in set(map(type, present))
        ):
            return "number"
        types = {type(value) for value in present if not is_missing(value)}
        if types and all(issubclass(t, str) for t in types):
            return "text"
        dated = (
            issubclass(t, datetime.date | np.datetime64) or t.__name__ == "Period" for t in types
        )
        return "date" if types and all(dated) else "number"

    @property
    def numerals(self) -> bool:
        """Whether this text is mostly numbers that were never converted."""
        if self.categories is not None:
            return False
        distinct = [value for value in set(self._present()) if isinstance(value, str)]
        return 2 * sum(bool(_NUMERAL(value)) for value in distinct) >= len(distinct)

    def numbers(self, label: str) -> Floats:
        if self.absent is None:
            return as_floats(self.values, label)
        numbers = np.full(len(self), np.nan)
        numbers[~self.absent] = as_floats(self.values[~self.absent], label)
        return numbers

    def years(self) -> Floats:
        """The calendar year, plus the share of it that has passed; in UTC if there is a zone."""
        known = ~self.missing()
        times = self.values[known]
        if times.dtype == object:
            times = np.array(list(map(_instant, times.tolist())), "datetime64[us]")
        elif np.datetime_data(times.dtype)[0] in "YMW":
            times = times.astype("datetime64[D]")
        years = np.full(len(self), np.nan)
        years[known] = years_of(times)
        return years


def _instant(value: Any) -> Any:
    value = getattr(value, "start_time", value)  # of a pandas Period
    if getattr(value, "tzinfo", None) is not None:
        return value.astimezone(datetime.UTC).replace(tzinfo=None)
    return value


def _decoded(native: Any) -> Any:
    """Arrow's columns in the few types that every library can read."""
    native = native.to_native() if type(native).__module__.startswith("narwhals") else native
    if type(native).__module__.startswith("polars") and hasattr(native, "alias"):
        return native.alias("values")  # since it takes a name such as * for a pattern
    if hasattr(getattr(native, "dtype", None), "pyarrow_dtype"):
        native = __import__("pyarrow").chunked_array(native.array.__arrow_array__())
    if not hasattr(native, "chunks") or not hasattr(native, "null_count"):
        return native
    arrow, kind = __import__("pyarrow"), native.type
    if "string_view" in str(kind):
        return arrow.chunked_array([arrow.array(native.to_pylist(), arrow.large_string())])
    return native


def _from_series(name: str, native: Any, index: Any) -> Column | None:
    """Through narwhals, for the types that NumPy would turn into floats or objects."""
    import narwhals.stable.v2 as nw

    series = nw.from_native(native, series_only=True, pass_through=True)
    if not isinstance(series, nw.Series):
        return None
    dtype, absent = series.dtype, series.is_null().to_numpy().astype(bool)
    categories = None
    if dtype in (nw.Categorical, nw.Enum):
        # Polars keeps a Categorical's levels in no useful order.
        ordered = dtype == nw.Enum or not series.implementation.is_polars()
        categories = tuple(series.cat.get_categories().to_list()) if ordered else ()
    present = series.drop_nulls() if absent.any() else series
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        present = present.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    if categories is None and dtype not in (nw.Int128, nw.UInt128):
        found = np.asarray(present.to_numpy())
    else:
        found = np.fromiter(present.to_list(), object, len(present))
    if found.ndim != 1:
        return None
    if not absent.any():
        return Column(name, found, None, True, index, categories)
    values = np.zeros(len(series), found.dtype)
    values[~absent] = found
    return Column(name, values, absent, True, index, categories)


def column_of(native: Any, name: str, named: bool = True) -> Column:
    """`values` has as many dimensions as `native`."""
    library = type(native).__module__.partition(".")[0]
    if library == "pandas" and hasattr(native, "codes") and hasattr(native, "categories"):
        native = __import__("pandas").Series(native).rename(None)  # a bare Categorical
        return replace(column_of(native, name, named), index=None)
    if library == "pyarrow" and not hasattr(native, "chunks") and hasattr(native, "null_count"):
        native = __import__("pyarrow").chunked_array([native])
    index = getattr(native, "index", None)
    index = index if hasattr(index, "equals") else None
    plain = isinstance(getattr(native, "dtype", None), np.dtype)
    if library in ("pandas", "polars", "pyarrow", "narwhals") and not plain:
        if library == "pandas" and index is None and hasattr(native, "astype"):
            native = native.astype(object)  # an Index or a bare extension array
        elif found := _from_series(name, _decoded(native), index):
            return replace(found, named=named)
    array = as_array(native, name)
    absent = np.ma.getmaskarray(array) if np.ma.is_masked(array) else None
    return Column(name, np.asarray(np.ma.getdata(array)), absent, named, index)


def years_of(times: NDArray[Any]) -> Floats:
    year = times.astype("datetime64[Y]")
    start, end = (bound.astype("datetime64[D]") for bound in (year, year + 1))
    return np.asarray(1970 + year.astype(np.int64) + (times - start) / (end - start))
