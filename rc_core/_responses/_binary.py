"""A yes or a no: whether the latent y is below a threshold, the special regressor."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._summary import span
from rc_core._base._types import Floats, Integers
from rc_core._data import Table
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import Scaling
from rc_core._responses._response import BELOW, GUESS, Event, Limit, Predictive, Response


@dataclass(frozen=True, eq=False, kw_only=True)
class Binary(Response):
    """y is 1 where the latent y is below `threshold`, which is the column called `name`."""

    threshold: Floats
    name: str

    @classmethod
    def columns(cls, argument: Any) -> dict[str, Any]:
        return {"special": argument}

    @classmethod
    def read(cls, table: Table, argument: Any) -> Self:
        y = table.vector("y")
        threshold = table.vector("special").copy()
        name = table.name_of("special")
        if set(np.unique(y).tolist()) != {0, 1}:
            raise InputError(
                f"With special=, {table.name_of('y')} must hold both 0 and 1, and nothing else."
            )
        if len(np.unique(threshold)) < 2:
            raise IdentificationError(f"{name} is constant, so the scale of y cannot be told.")
        limits = np.array([np.where(y, -np.inf, threshold), np.where(y, threshold, np.inf)])
        return cls(limits=limits, threshold=threshold, name=name)

    @property
    def _yes(self) -> Floats:
        return np.asarray(np.isinf(self.limits[BELOW]), dtype=float)

    def require_identified(self, x: Floats) -> None:
        design = np.column_stack([self.threshold - self.threshold.mean(), np.ones(len(x)), x])
        line = Regression.of(design, self._yes)
        if line.coefficients[0] < 2 * line.covariance()[0, 0] ** 0.5:
            raise IdentificationError(
                f"The share of 1s must rise with {self.name}, since y is 1 where the latent y is "
                "below it, and here it does not clearly. If it falls, pass 1 − y."
            )

    def start(self, design: Floats, scaling: Scaling) -> Floats:
        return np.zeros(design.shape[1])

    def limit(self, side: int) -> Limit:
        return Limit(self.threshold, self.name)

    def observed_mean(self, law: Predictive) -> Floats:
        return law.below(law.limit(BELOW))

    def events(self, law: Predictive) -> dict[str, Event]:
        return {"yes": Event("share of 1s", self._yes, law.below(self.threshold))}

    def unreached(self, law: Predictive, x: Floats, bins: Integers, x_name: str) -> list[str]:
        low, high = np.quantile(self.threshold, [0.001, 0.999])
        within = np.mean(law.below(np.full(len(x), high)) - law.below(np.full(len(x), low)))
        if within >= 0.9:
            return []
        return [
            f"{self.name} runs from {span(low, high, 3)}, and about {1 - within:.0%} of the latent "
            f"y lie beyond that, {GUESS}"
        ]

    def words(self, y_name: str) -> str:
        share = self._yes.mean()
        return f"{y_name} is 1 where the latent y is below {self.name}: in {share:.0%} of the rows."

    def hidden_tails(self) -> list[str]:
        return []
