"""What all result objects share: immutability, pickling and plain-data export."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from rc_core import _storage

Array = TypeVar("Array", bound=np.ndarray[Any, Any])


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


class Stored:
    """Pickled under stable names, by `rc_core._storage`. Of a dataclass only the fields are."""

    def __getstate__(self) -> dict[str, Any]:
        if not dataclasses.is_dataclass(self):
            return dict(vars(self))
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return _storage.reduced(self, self.__getstate__())

    def __setstate__(self, state: Any) -> None:
        _storage.fill(self, state)


class Frozen(Stored):
    """Base of frozen dataclasses, whose array fields are read-only."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)

    def _repr_html_(self) -> str | None:
        """A notebook shows the summary."""
        summary = getattr(self, "summary", None)
        return summary()._repr_html_() if summary else None

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state)
        Frozen.__post_init__(self)


def plain(value: Any) -> Any:
    """`value` as dicts, lists, text and finite numbers; None stands for a non-finite one."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Frozen) and hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def plain_dict(**items: Any) -> dict[str, Any]:
    return {key: plain(value) for key, value in items.items()}


def attributes(result: object, names: str) -> dict[str, Any]:
    """Those that `names` lists, with spaces between them, as plain data."""
    return {name: plain(getattr(result, name)) for name in names.split()}
