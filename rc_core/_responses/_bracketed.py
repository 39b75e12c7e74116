"""A y that is only known to lie in a bracket."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._data import Table
from rc_core._responses._response import Response


@dataclass(frozen=True, eq=False, kw_only=True)
class Bracketed(Response):
    """The column y is the lower end, and either end may be infinite."""

    unbounded = ("y", "upper")

    @classmethod
    def columns(cls, argument: Any) -> dict[str, Any]:
        return {"upper": argument}

    @classmethod
    def read(cls, table: Table, argument: Any) -> Self:
        low, high = table.vector("y"), table.vector("upper")
        reversed_rows = (low > high) | np.isposinf(low) | np.isneginf(high)
        if reversed_rows.any():
            first = reversed_rows.argmax()
            raise InputError(
                f"{reversed_rows.sum():,} brackets are reversed, the first from {low[first]:g} to "
                f"{high[first]:g}. y is the lower end, and upper the upper."
            )
        limits = np.array([low, high])
        if np.isinf(limits).all(axis=0).any():
            raise InputError("A bracket from −inf to inf says nothing. Leave such rows out.")
        if len(np.unique(limits[np.isfinite(limits)])) < 2 or low.max() < high.min():
            raise IdentificationError(
                "One value lies in every bracket, or bounds them all, so the scale of y cannot be "
                "told."
            )
        return cls(limits=limits)

    def words(self, y_name: str) -> str:
        open_ended = np.isinf(self.limits).any(axis=0).mean()
        return (
            f"The latent y is known to lie in a bracket, whose lower end is the column {y_name}. "
            f"In {open_ended:.0%} of the rows the bracket is open at one end."
        )

    def title(self, y_name: str) -> str:
        return "A bracketed y"
