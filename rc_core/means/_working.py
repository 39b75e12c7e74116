"""A regression's columns, centred and scaled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rc_core._base._arrays import require_rows
from rc_core._base._errors import InputError
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats
from rc_core._data import Table
from rc_core._numerics._blocks import blocks, filled, largest, summed
from rc_core._numerics._design import INTERCEPT_NAME, require_independent
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import Affine, Scaling


@dataclass(frozen=True, eq=False)
class WorkingData:
    """`columns` has a row for each coefficient."""

    columns: Floats
    y: Floats
    scaling: Scaling
    source: Table
    threads: int | None

    @classmethod
    def of(cls, source: Table, threads: int | None = None) -> "WorkingData":
        intercept, y = source.intercept, source.vector("y")
        x = source.blocks["x"].values if "x" in source.blocks else np.empty((len(y), 0))
        x = np.hstack([x, source.controls]) if "controls" in source.blocks else x
        size = x.shape[1] + intercept
        if not size:
            raise InputError("With x=None and intercept=False there is nothing to estimate.")
        require_rows(len(y), size + 2, source.dropped)
        table = np.ones((size + 1, len(y)))
        for rows in blocks(len(y)):
            table[intercept:-1, rows] = x[rows].T
        table[-1] = y
        scaling = Scaling.into_range(table, intercept, source.survey)
        return cls(table[:-1], table[-1], scaling, source, threads)

    @property
    def intercept(self) -> bool:
        return self.scaling.intercept

    @property
    def frame(self) -> Affine:
        return self.scaling.frame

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
        return len(self.columns) - len(self.source.controls.T)

    def products(self, weights: Sequence[Floats]) -> Floats:
        """For each weight vector, Σ w x x′."""

        def task(rows: slice) -> Floats:
            return np.array(
                [(self.columns[:, rows] * w[rows]) @ self.columns[:, rows].T for w in weights]
            )

        parts = blocks(len(self.y))
        batches = [parts[batch] for batch in spans(len(parts), 16)]
        return np.asarray(sum(ordered_map(partial(summed, task), batches, self.threads)))

    def residuals(self, coefficients: Floats) -> Floats:
        return filled(lambda rows: self.y[rows] - coefficients @ self.columns[:, rows], len(self.y))

    def regression(self, target: Floats, precisions: Floats | float = 1.0) -> Regression:
        return Regression.of(self.columns.T, target, precisions, self.source.survey)

    def least_squares(self) -> tuple[Regression, Floats, Floats]:
        """With its coefficients and its residuals, which are all zero for an exact fit."""
        line = self.regression(self.y)
        require_independent(line.gram, self.names)
        coefficients, residuals = line.coefficients, self.residuals(line.coefficients)
        if largest(residuals) < 1e-6:  # solving for a correction restores the digits
            coefficients = coefficients + self.regression(residuals).coefficients
            residuals = self.residuals(coefficients)
            residuals *= largest(residuals) > self.rounding * (1 + np.abs(coefficients).sum())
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
