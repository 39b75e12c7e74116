"""`Spec`: what was asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from rc_core._base import _options
from rc_core._base._types import Column
from rc_core._data import bar_in
from rc_core._responses import BY_KEYWORD, Measured, Request


@dataclass(frozen=True, eq=False)
class Spec:
    """The arguments that describe a model, as they were given. Each has its public meaning.

    Attributes
    ----------
    intercept : None for an estimator that cannot do without one
    other_response : a kind of response that has no keyword of its own
    """

    x: Column = None
    y: Column = None
    data: Any = None
    missing: str = "raise"
    intercept: bool | None = None
    groups: Column = None
    controls: Column = None
    weights: Column = None
    cluster: Column = None
    curve: bool = False
    time: Column = None
    serial: str | None = None
    within: bool = False
    instrument: Column = None
    endogenous: str | int = 0
    censored: Any = None
    upper: Column = None
    special: Column = None
    se: Column = None
    membership: Column = None
    independent: bool = False
    other_response: Request | None = None

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Spec":
        """From those of a public function's arguments that are fields; x may be a Spec already."""
        if isinstance(arguments.get("x"), Spec):
            return arguments["x"]  # type: ignore[no-any-return]
        return cls(**{name: value for name, value in arguments.items() if name in _FIELDS})

    @cached_property
    def options(self) -> tuple[str, ...]:
        """Those that were given, by their names in the table of support."""
        given = [name for name in _VALUED if getattr(self, name) is not None]
        given += [name for name in _FLAGS if _options.flag(getattr(self, name), name)]
        if self.serial is not None:
            _options.choice(self.serial, "serial", ("ar1",))
        if isinstance(self.endogenous, str) or self.endogenous != 0:
            given.append("endogenous")
        if bar := bar_in(self.x, self.data):
            given += ["groups", "||"] if bar.diagonal else ["groups"]
        return tuple(dict.fromkeys(given))

    @property
    def has_groups(self) -> bool:
        return "groups" in self.options

    @property
    def response(self) -> Request | None:
        """How y is seen; None if it is seen exactly."""
        for keyword, kind in BY_KEYWORD.items():
            if keyword in self.options:
                return Request(kind, getattr(self, keyword))
        return self.other_response or (None if self.se is None else Request(Measured))


_FIELDS = frozenset(field.name for field in fields(Spec))
_FLAGS = ("curve", "within", "independent")
_NO_OPTIONS = ("x", "y", "data", "missing", "intercept", "endogenous")
_VALUED = tuple(f.name for f in fields(Spec) if f.name not in _FLAGS + _NO_OPTIONS)
