"""One regressor and a response."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base._arrays import contiguous, require_finite
from rc_core._base._result import Stored
from rc_core._base._types import Floats
from rc_core._data._arguments import describe
from rc_core._data._coding import Coding
from rc_core._data._reading import read_columns
from rc_core._data._table import Table


@dataclass(frozen=True, eq=False)
class Pairs(Stored):
    """As contiguous arrays that may be the caller's own. Bare arrays have no `coding`."""

    x: Floats
    y: Floats
    x_name: str
    y_name: str
    dropped: int
    coding: Coding | None = None

    @classmethod
    def of(cls, table: Table) -> "Pairs":
        x, y = (contiguous(table.with_regressors().vector(role)) for role in "xy")
        names = (table.blocks[role].names[0] for role in "xy")
        return cls(x, y, next(names), next(names), table.dropped, table.coding)

    def require_finite(self) -> None:
        require_finite(self.x, describe("x", self.x_name))
        require_finite(self.y, describe("y", self.y_name))


def _is_bare(column: Any) -> bool:
    return type(column) in (np.ndarray, np.memmap) and column.dtype == float and column.ndim == 1


def read_pairs(x: Any, y: Any, data: Any, missing: str) -> Pairs:
    """Bare arrays are not yet checked for missing values: the core does so as it reads them."""
    if _is_bare(x) and _is_bare(y) and len(x) == len(y) and missing == "raise":
        return Pairs(contiguous(np.asarray(x)), contiguous(np.asarray(y)), "x", "y", 0)
    return Pairs.of(read_columns({"x": x, "y": y}, data, missing))
