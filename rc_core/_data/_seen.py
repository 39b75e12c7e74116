"""A y that is only partly seen: censored, in brackets, as a yes or no, or with a known error."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._result import Frozen
from rc_core._base._summary import figure
from rc_core._base._types import Floats
from rc_core._data._table import Table


@dataclass(frozen=True, eq=False)
class Seen(Frozen):
    """The latent y of each row lies between its two `limits`.

    Attributes
    ----------
    kind : "censored", "upper", "special" or "se"
    bounds : two rows, below and above which y is not seen; for "special" both are the threshold
    names : of the columns that the bounds came from, where they are not numbers
    noise : for "se", the variances of the errors
    """

    kind: str
    limits: Floats
    bounds: Floats
    names: tuple[str | None, str | None] = (None, None)
    noise: Floats | None = None

    @property
    def middle(self) -> Floats:
        """A finite stand-in for each y, to set units and pictures by."""
        low, high = np.where(np.isfinite(self.limits), self.limits, self.limits[::-1])
        return np.asarray((low + high) / 2)

    def words(self, y: str) -> str:
        below, above = np.mean(~np.isfinite(self.limits), axis=1).tolist()
        if self.kind == "special":
            return (
                f"{y} is 1 where the latent y is below {self.names[0]}: in {below:.0%} of the rows."
            )
        if self.kind == "se":
            return f"{y} is seen with a known normal error, and the latent y is its true value."
        if self.kind == "upper":
            return (
                f"The latent y is known to lie in a bracket, whose lower end is the column {y}. "
                f"In {below + above:.0%} of the rows the bracket is open at one end."
            )
        ends = (
            name or figure(float(bound[0]))
            for name, bound in zip(self.names, self.bounds, strict=True)
        )
        sides = zip((below, above), ("below", "above"), ends, strict=True)
        parts = [
            f"{share:.0%} of the rows are only known to lie at or {side} {end}"
            for share, side, end in sides
            if share
        ]
        return f"{y} is censored: {', and '.join(parts) or 'no row reaches a limit'}."


@dataclass(frozen=True)
class Sight:
    """The arguments that say how y is seen, as they were given."""

    censored: Any = None
    upper: Any = None
    special: Any = None
    se: Any = None

    @property
    def kind(self) -> str | None:
        given = [name for name, value in vars(self).items() if value is not None]
        if len(given) > 1:
            raise InputError(f"Pass one of {' and '.join(given)}: each is another way of seeing y.")
        return next(iter(given), None)

    @property
    def columns(self) -> dict[str, Any]:
        """For the reader."""
        if self.kind != "censored":
            return {self.kind: getattr(self, self.kind)} if self.kind else {}
        if not isinstance(self.censored, tuple | list) or len(self.censored) != 2:
            raise InputError(
                "censored must be (low, high): numbers, columns, or None for no limit."
            )
        pairs = zip(("low", "high"), self.censored, strict=True)
        return {role: value for role, value in pairs if not isinstance(value, Real)}

    def _bounds(self, table: Table) -> Floats:
        bounds = np.empty((2, len(table)))
        for row, role, value, far in zip(
            bounds, ("low", "high"), self.censored, (-np.inf, np.inf), strict=True
        ):
            row[:] = table.vector(role) if role in table.blocks else far if value is None else value
        if not (bounds[0] < bounds[1]).all():
            raise InputError("censored must be (low, high), with low below high in every row.")
        return bounds

    def seen(self, table: Table) -> Seen:
        y, name, kind = table.vector("y"), table.blocks["y"].names[0], self.kind or ""
        called = {role: block.names[0] for role, block in table.blocks.items() if block.names}
        nowhere = np.outer([-np.inf, np.inf], np.ones(len(y)))
        if kind == "se":
            if (errors := table.vector("se")).min() < 0:
                raise InputError(f"se must not be negative, and is {errors.min():g} in one row.")
            return Seen(kind, np.array([y, y]), nowhere, noise=errors**2)
        if kind == "special":
            return _answers(y, table.vector("special"), name, called["special"])
        if kind == "censored":
            low, high = bounds = self._bounds(table)
            limits = np.array(
                [
                    np.where(y <= low, -np.inf, np.minimum(y, high)),
                    np.where(y >= high, np.inf, np.maximum(y, low)),
                ]
            )
            if np.sum(limits[0] == limits[1]) < 3:
                raise IdentificationError(
                    f"{name} is censored in all rows, or all but two. For a yes or no against "
                    "a threshold, use special=."
                )
            return Seen(kind, limits, bounds, (called.get("low"), called.get("high")))
        limits = np.array([y, table.vector("upper")])
        if (
            wrong := (limits[0] > limits[1]) | np.isposinf(limits[0]) | np.isneginf(limits[1])
        ).any():
            low, high = limits[:, wrong.argmax()]
            raise InputError(
                f"{wrong.sum():,} brackets are reversed, the first from {low:g} to {high:g}. "
                "y is the lower end, and upper the upper."
            )
        if np.isinf(limits).all(axis=0).any():
            raise InputError("A bracket from −inf to inf says nothing. Leave such rows out.")
        if len(np.unique(limits[np.isfinite(limits)])) < 2 or limits[0].max() < limits[1].min():
            raise IdentificationError(
                "One value lies in every bracket, or bounds them all, so the scale of y "
                "cannot be told."
            )
        return Seen(kind, limits, nowhere)


def _answers(y: Floats, threshold: Floats, name: str, special: str) -> Seen:
    if set(np.unique(y).tolist()) != {0, 1}:
        raise InputError(f"With special=, {name} must hold both 0 and 1, and nothing else.")
    if len(np.unique(threshold)) < 2:
        raise IdentificationError(f"{special} is constant, so the scale of y cannot be told.")
    limits = np.array([np.where(y, -np.inf, threshold), np.where(y, threshold, np.inf)])
    return Seen("special", limits, np.array([threshold, threshold]), (special, special))
