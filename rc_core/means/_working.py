"""A regression's columns, centred and scaled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base._arrays import require_rows
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._data import Table
from rc_core._numerics._blocks import blocks
from rc_core._numerics._design import INTERCEPT_NAME, require_independent
from rc_core._numerics._passes import Operand, Rows, products, sizes_of
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import Affine, Scaling


@dataclass(frozen=True, eq=False)
class WorkingData:
    """`columns` has a row for each coefficient, but for the dummies of the source's levels."""

    columns: Floats
    y: Floats
    scaling: Scaling
    source: Table

    @classmethod
    def of(cls, source: Table) -> "WorkingData":
        intercept, y = source.intercept, source.vector("y")
        x = source.built
        size = x.shape[1] + intercept
        if not size:
            raise InputError("With x=None and intercept=False there is nothing to estimate.")
        require_rows(len(y), size + source.levels.width + 2, source.dropped)
        table = np.ones((size + 1, len(y)))
        for rows in blocks(len(y)):
            table[intercept:-1, rows] = x[rows].T
        table[-1] = y
        scaling = Scaling.into_range(table, intercept, source.survey)
        return cls(table[:-1], table[-1], scaling, source)

    @property
    def intercept(self) -> bool:
        return self.scaling.intercept

    @cached_property
    def frame(self) -> Affine:
        return self.scaling.widened(self.source.levels).frame

    @property
    def rounding(self) -> float:
        """Of a working value."""
        shift = np.abs(self.scaling.middle / self.scaling.scale).max()
        return float(8 * np.finfo(float).eps * (1 + shift))

    @property
    def names(self) -> tuple[str, ...]:
        return (INTERCEPT_NAME,) * self.intercept + self.source.all_names

    @property
    def random(self) -> int:
        """How many of the coefficients are not those of controls, which come last."""
        return len(self.columns) - len(self.source.built_controls.T)

    def products(self, weights: Sequence[Floats]) -> Floats:
        """For each weight vector, Σ w x x′."""

        columns = Rows.of(self.columns)
        found = products(Rows.stack(weights).outer(columns), columns)
        return found.reshape(len(weights), columns.width, columns.width)

    def residuals(self, coefficients: Floats) -> Rows:
        return self.source.levels.less(Rows.of(self.y), Rows.of(self.columns), coefficients)

    def regression(self, target: Operand, precisions: Operand = 1.0) -> Regression:
        table, source = Rows.stack([self.columns, target]), self.source
        return Regression(table, precisions, source.survey, levels=source.levels)

    def least_squares(self) -> tuple[Regression, Floats, Rows | None]:
        """With its coefficients and its residuals, of which an exact fit has none."""
        line = self.regression(self.y)
        if self.source.levels:
            self.source.require_independent()
        else:
            require_independent(line.gram, self.names)
        coefficients, residuals = line.coefficients, line.residuals
        if sizes_of(residuals)[0] < 1e-6:  # solving for a correction restores the digits
            coefficients = coefficients + self.regression(residuals).coefficients
            residuals = self.residuals(coefficients)
            if sizes_of(residuals)[0] <= self.rounding * (1 + np.abs(coefficients).sum()):
                return line, coefficients, None
        return line, coefficients, residuals

    def common_fields(self, coefficients: Floats, cov: Floats) -> dict[str, Any]:
        """Of a `MeanFit`."""
        return {
            "params": self.frame.to_user(coefficients),
            "_cov": self.frame.cov_to_user(cov),
            "names": self.names,
            "nobs": len(self.y),
            "n_dropped": self.source.dropped,
            "_has_intercept": self.intercept,
            "_coding": self.source.coding,
            "_y_name": self.source.blocks["y"].names[0],
        }


EXACT_FIT = "y is exactly linear in x, so the standard errors are zero."
