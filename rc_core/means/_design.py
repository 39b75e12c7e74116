"""A regression's columns, centred and scaled so that normal equations are safe."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base._arrays import require_rows
from rc_core._base._errors import InputError
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats
from rc_core._data import Table
from rc_core._numerics._blocks import filled, largest
from rc_core._numerics._design import INTERCEPT_NAME, require_independent

#: Rows in one task; a task's columns stay in the cache.
_TASK_ROWS = 1 << 13


@dataclass(frozen=True, eq=False)
class Design:
    """`columns` has a row for each coefficient. The user's are ``matrix @ working + offset``."""

    columns: Floats
    y: Floats
    matrix: Floats
    offset: Floats
    y_scale: float
    rounding: float
    source: Table
    intercept: bool
    threads: int | None

    @classmethod
    def of(cls, source: Table, threads: int | None = None) -> "Design":
        intercept, y = source.intercept, source.vector("y")
        x = source.blocks["x"].values if "x" in source.blocks else np.empty((len(y), 0))
        x = np.hstack([x, source.controls]) if "controls" in source.blocks else x
        size = x.shape[1] + intercept
        if not size:
            raise InputError("With x=None and intercept=False there is nothing to estimate.")
        require_rows(len(y), size + 2, source.dropped)
        table = np.ones((size + 1, len(y)))
        for rows in spans(len(y), _TASK_ROWS):
            table[intercept:-1, rows] = x[rows].T
        table[-1] = y
        middle, scale = np.zeros(size + 1), np.ones(size + 1)
        for j in range(intercept, size + 1):
            low, high = table[j].min(), table[j].max()
            if intercept:
                middle[j] = low if low == high else source.survey.mean(table[j])
            scale[j] = max(high - middle[j], middle[j] - low) or 1.0
            table[j] -= middle[j]
            table[j] /= scale[j]
        matrix = np.diag(scale[-1] / scale[:-1])
        matrix[0] -= middle[:-1] * matrix.diagonal()
        offset = np.eye(size)[0] * middle[-1]
        rounding = 8 * np.finfo(float).eps * (1 + np.abs(middle / scale).max())
        return cls(
            table[:-1],
            table[-1],
            matrix,
            offset,
            float(scale[-1]),
            float(rounding),
            source,
            intercept,
            threads,
        )

    @property
    def names(self) -> tuple[str, ...]:
        return (INTERCEPT_NAME,) * self.intercept + self.source.all_names

    @property
    def random(self) -> int:
        """How many of the coefficients are not those of controls, which come last."""
        return len(self.columns) - len(self.source.controls.T)

    def products(self, weights: Sequence[Floats | None], target: Floats | None = None) -> Floats:
        """For each weight vector, Σ w x x′, with Σ w x target as a last column if one is given."""

        def task(rows: slice) -> Floats:
            left = self.columns[:, rows]
            right = left if target is None else np.vstack([left, target[rows]])
            return np.array(
                [(left.copy() if w is None else left * w[rows]) @ right.T for w in weights]
            )

        def several(parts: Sequence[slice]) -> Floats:
            return np.asarray(np.sum([task(rows) for rows in parts], axis=0))

        parts = spans(len(self.y), _TASK_ROWS)
        batches = [parts[batch] for batch in spans(len(parts), 16)]
        return np.asarray(np.sum(list(ordered_map(several, batches, self.threads)), axis=0))

    def residuals(self, coefficients: Floats) -> Floats:
        return filled(lambda rows: self.y[rows] - coefficients @ self.columns[:, rows], len(self.y))

    def correction(self, residuals: Floats, weights: Floats | None) -> Floats:
        """The weighted regression of `residuals`. Solving for a correction keeps the digits."""
        (sums,) = self.products([weights], residuals)
        size = np.sqrt(sums.diagonal())
        return np.asarray(
            np.linalg.lstsq(sums[:, :-1] / size / size[:, None], sums[:, -1] / size, rcond=1e-15)[0]
            / size
        )

    def least_squares(self) -> tuple[Floats, Floats, Floats]:
        """The coefficients, the residuals (all zero for an exact fit) and Σ x x′."""
        (sums,) = self.products([None], self.y)
        gram = sums[:, :-1]
        require_independent(gram, self.names)
        coefficients = np.linalg.solve(gram, sums[:, -1])
        residuals = self.residuals(coefficients)
        if np.linalg.cond(gram) > 1e4 or largest(residuals) < 1e-6:
            coefficients = coefficients + np.linalg.solve(gram, self.columns @ residuals)
            residuals = self.residuals(coefficients)
            if np.abs(residuals).max() <= self.rounding * (1 + np.abs(coefficients).sum()):
                residuals[:] = 0
        return coefficients, residuals, gram

    def to_user(self, working: Floats) -> Floats:
        return np.asarray(working @ self.matrix.T + self.offset)

    def cov_to_user(self, cov: Floats) -> Floats:
        moved = self.matrix @ cov @ self.matrix.T
        return np.asarray((moved + moved.T) / 2)

    def common_fields(self, coefficients: Floats, cov: Floats) -> dict[str, Any]:
        """Of a `MeanFit`."""
        return {
            "params": self.to_user(coefficients),
            "_cov": self.cov_to_user(cov),
            "names": self.names,
            "nobs": len(self.y),
            "n_dropped": self.source.dropped,
            "_has_intercept": self.intercept,
            "_coding": self.source.coding,
            "_y_name": self.source.blocks["y"].names[0],
        }


EXACT_FIT = "y is exactly linear in x, so the standard errors are zero."
