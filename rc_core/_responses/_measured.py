"""A y that is recorded in full, but with a known error, as the estimates in a meta-analysis are."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rc_core._base._types import Floats
from rc_core._data import Table
from rc_core._responses._response import Predictive, Response


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured(Response):
    """Both `limits` are y itself, and `noise` has the errors' variances."""

    latent_name = "the true value"

    @classmethod
    def read(cls, table: Table, argument: Any) -> Self:
        return cls(limits=np.array([table.vector("y")] * 2))

    def observed_mean(self, law: Predictive) -> Floats:
        return law.mean()

    def words(self, y_name: str) -> str:
        return f"{y_name} is seen with a known normal error, and the latent y is its true value."

    def described(self, y_name: str) -> str:
        return self.words(y_name)

    def extrapolation(self) -> list[str]:
        return []
