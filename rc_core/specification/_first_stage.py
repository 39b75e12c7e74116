"""The regression of an endogenous regressor on its instruments, for a control function."""

from dataclasses import dataclass

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._numerics._design import with_intercept
from rc_core.specification._bases import remainder, span


def _is_built_from(source: Floats, column: Floats, others: Floats) -> bool:
    """Whether `column` is monotone or polynomial in `source`, or its product with another."""
    order = np.argsort(source)
    rises, tied = np.diff(column[order]), np.diff(source[order]) == 0
    if not rises[tied].any() and ((rises >= 0).all() or (rises <= 0).all()):
        return True
    terms = np.vstack([np.vander(source, 5).T, others.T, others.T * source])
    return bool(remainder(column, span(terms)).std() < 1e-6 * column.std())


@dataclass(frozen=True, eq=False)
class FirstStage:
    """`basis` is orthonormal, and `strength` is the instruments' F statistic."""

    basis: Floats
    residuals: Floats
    strength: float

    @classmethod
    def fit(cls, columns: Floats, place: int, instruments: Floats) -> "FirstStage":
        """Columns built from the endogenous one, such as its square, are no instruments."""
        own, rest = columns[:, place], np.delete(columns, place, axis=1)
        kept = [
            j
            for j, column in enumerate(rest.T)
            if not _is_built_from(own, column, np.delete(rest, j, axis=1))
        ]
        exogenous = span(with_intercept(rest[:, kept]).T)
        basis = span(np.vstack([exogenous, instruments.T]))
        residuals = remainder(own, basis)
        added, error = len(basis) - len(exogenous), float(residuals @ residuals)
        if not added or error < 1e-18 * len(own):
            raise IdentificationError(
                "The instrument is collinear with the regressors or the controls."
            )
        gain = float(np.sum(remainder(own, exogenous) ** 2)) / error - 1
        return cls(basis, residuals, gain * len(own) / added)

    def influence(self, sensitivity: Floats) -> Floats:
        """Each row's effect, through this regression, on sums that move by `sensitivity` (one row
        for each sum) when a row's residual rises by one."""
        return np.asarray(-(sensitivity @ self.basis.T) @ self.basis * self.residuals)
