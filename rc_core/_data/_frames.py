"""Named columns out of a mapping, a record array or any data frame, eager or lazy."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._data import _dask
from rc_core._data._columns import Column, column_of


def is_frame(value: object) -> bool:
    """Judged by its type, since a lazy frame works out its schema when asked for its columns."""
    kind = type(value)
    return (
        hasattr(kind, "columns") or hasattr(kind, "column_names") or hasattr(kind, "collect_schema")
    )


def has_columns(value: Any) -> bool:
    records = getattr(getattr(value, "dtype", None), "names", None) if not is_frame(value) else None
    return (
        is_frame(value) or bool(records) or (hasattr(value, "keys") and not hasattr(value, "dtype"))
    )


class Frame:
    def __init__(self, data: Any) -> None:
        if not (has_columns(data) or hasattr(data, "keys")):
            raise InputError(
                f"data must be a mapping or a data frame, not a {type(data).__name__}."
            )
        self.data = data

    @cached_property
    def _wrapped(self) -> Any:
        """In narwhals, unless it is indexed like pandas, whose labels need not be text."""
        if not is_frame(self.data) or hasattr(type(self.data), "loc"):
            return None
        import narwhals.stable.v2 as nw

        try:
            frame = nw.from_native(self.data, pass_through=True)
        except nw.exceptions.NarwhalsError as error:
            raise InputError(f"data cannot be read: {error}") from None
        return frame if isinstance(frame, nw.DataFrame | nw.LazyFrame) else None

    @cached_property
    def names(self) -> list[Hashable]:
        if self._wrapped is not None:
            return list(self._wrapped.collect_schema().names())
        if hasattr(self.data, "column_names"):
            return list(self.data.column_names)
        if hasattr(self.data, "columns"):
            return list(self.data.columns)
        return list(self.data.keys() if hasattr(self.data, "keys") else self.data.dtype.names)

    @cached_property
    def _counts(self) -> Counter[Hashable]:
        return Counter(self.names)

    @cached_property
    def _levels(self) -> list[str]:
        """Of a pandas index."""
        index = getattr(getattr(self.data, "_meta", self.data), "index", None)
        return [name for name in getattr(index, "names", ()) if isinstance(name, str)]

    def __contains__(self, name: Hashable) -> bool:
        return name in self._counts or name in self._levels

    def absent(self, name: Hashable, role: str) -> InputError:
        listed = f" It has {', '.join(map(repr, self.names[:20]))}."
        hint = _options.near_matches(name, self.names) or listed
        return InputError(f"{role}: data has no column {name!r}.{hint}")

    @staticmethod
    def _patterns(names: Sequence[Hashable]) -> bool:
        """Polars would select by these as by a wildcard."""
        return any(re.fullmatch(r"\*|\^.*\$", str(name)) for name in names)

    def select(self, names: Sequence[Hashable]) -> Any:
        """Just these columns, still lazy if the frame is Dask's."""
        names = list(dict.fromkeys(names))
        if repeated := [name for name in names if self._counts[name] > 1]:
            raise InputError(f"data has several columns named {repeated[0]!r}. Rename them.")
        if self._wrapped is not None:
            chosen = self._wrapped.select(names) if not self._patterns(names) else self._wrapped
            return chosen.collect() if hasattr(chosen, "collect") else chosen
        if _dask.is_lazy(self.data) and is_frame(self.data):
            return self.data[[name for name in names if name in self._counts]]
        return self.data

    def fetch(self, names: Sequence[Hashable]) -> dict[Hashable, Any]:
        """The native columns. Those of a lazy frame come from one run, so their rows agree."""
        if not names:
            return {}
        data = self.select(names)
        data = data.compute() if _dask.is_lazy(data) else data
        return {
            name: data[name]
            if name in self._counts
            else data.index.get_level_values(name).to_series(index=data.index)
            for name in names
        }

    def columns(self) -> list[Column]:
        """All of them, by position, since names may repeat."""
        if hasattr(type(self.data), "loc") and not _dask.is_lazy(self.data):
            natives = [self.data.iloc[:, j] for j in range(len(self.names))]
        else:
            natives = list(self.fetch(self.names).values())
        # A frame made from an array has the positions for names.
        return [
            replace(column_of(native, str(name)), named=name != j)
            for j, (name, native) in enumerate(zip(self.names, natives, strict=True))
        ]
