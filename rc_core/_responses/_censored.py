"""A y that is recorded only between two limits."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._summary import figure
from rc_core._base._types import Floats
from rc_core._data import Table
from rc_core._responses._response import ABOVE, BELOW, Event, Limit, Predictive, Response

_ROLES = ("low", "high")
_SIDES = ("below", "above")


def _bounds(table: Table, argument: Any) -> Floats:
    bounds = np.empty((2, len(table)))
    for side, no_limit in ((BELOW, -np.inf), (ABOVE, np.inf)):
        if _ROLES[side] in table.blocks:
            bounds[side] = table.vector(_ROLES[side])
        else:
            bounds[side] = no_limit if argument[side] is None else argument[side]
    if not (bounds[BELOW] < bounds[ABOVE]).all():
        raise InputError("censored must be (low, high), with low below high in every row.")
    return bounds


@dataclass(frozen=True, eq=False, kw_only=True)
class Censored(Response):
    """`bounds` has each row's two limits, and `names` the columns that they came from, if any."""

    bounds: Floats
    names: tuple[str | None, str | None]

    unbounded = _ROLES
    has_naive_fit = True

    @classmethod
    def columns(cls, argument: Any) -> dict[str, Any]:
        if not isinstance(argument, tuple | list) or len(argument) != 2:
            raise InputError(
                "censored must be (low, high): numbers, columns, or None for no limit."
            )
        pairs = zip(_ROLES, argument, strict=True)
        return {role: value for role, value in pairs if not isinstance(value, Real)}

    @classmethod
    def read(cls, table: Table, argument: Any) -> Self:
        y = table.vector("y")
        bounds = _bounds(table, argument)
        low, high = bounds
        least = np.where(y <= low, -np.inf, np.minimum(y, high))
        most = np.where(y >= high, np.inf, np.maximum(y, low))
        if np.sum(least == most) < 3:
            raise IdentificationError(
                f"{table.name_of('y')} is censored in all rows, or all but two. For a yes or no "
                "against a threshold, use special=."
            )
        low_name, high_name = (table.name_of(r) if r in table.blocks else None for r in _ROLES)
        return cls(limits=np.array([least, most]), bounds=bounds, names=(low_name, high_name))

    def limit(self, side: int) -> Limit:
        return Limit(self.bounds[side], self.names[side])

    def observed_mean(self, law: Predictive) -> Floats:
        raised = law.overshoot(law.limit(BELOW), BELOW)
        lowered = law.overshoot(law.limit(ABOVE), ABOVE)
        return law.mean() + raised - lowered

    def events(self, law: Predictive) -> dict[str, Event]:
        events = {}
        for side, name in enumerate(_SIDES):
            if np.isfinite(self.bounds[side]).any():
                below = law.below(self.bounds[side])
                chance = below if side == BELOW else 1 - below
                shown = 1.0 * np.isinf(self.limits[side])
                events[name] = Event(f"share {name} the limit", shown, chance)
        return events | super().events(law)

    def words(self, y_name: str) -> str:
        parts = []
        for side, name in enumerate(_SIDES):
            if share := np.isinf(self.limits[side]).mean():
                limit = self.names[side] or figure(float(self.bounds[side, 0]))
                parts.append(f"{share:.0%} of the rows are only known to lie at or {name} {limit}")
        return f"{y_name} is censored: {', and '.join(parts) or 'no row reaches a limit'}."
