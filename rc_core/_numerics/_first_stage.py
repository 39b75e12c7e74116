"""The regression of an endogenous regressor on its instruments, for a control function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics._design import with_intercept
from rc_core._numerics._passes import Rows
from rc_core._numerics._regression import Regression, new_columns
from rc_core._numerics._survey import INDEPENDENT, Survey

#: Instruments with a smaller F statistic are weak.
WEAK = 10


def _left(design: Floats, y: Floats, survey: Survey = INDEPENDENT) -> Floats:
    return np.asarray(y - design @ Regression.of(design, y, 1.0, survey).coefficients)


def _is_built_from(source: Floats, column: Floats, others: Floats) -> bool:
    """Whether `column` is monotone or polynomial in `source`, or its product with another."""
    order = np.argsort(source)
    rises, tied = np.diff(column[order]), np.diff(source[order]) == 0
    if not rises[tied].any() and ((rises >= 0).all() or (rises <= 0).all()):
        return True
    terms = np.hstack([np.vander(source, 5), others, others * source[:, None]])
    return bool(_left(terms, column).std() < 1e-6 * column.std())


@dataclass(frozen=True, eq=False)
class FirstStage(Frozen):
    """`design` ends with the instruments, and `strength` is their F statistic."""

    design: Floats
    residuals: Floats
    strength: float
    survey: Survey

    @classmethod
    def fit(
        cls, columns: Floats, place: int, instruments: Floats, survey: Survey = INDEPENDENT
    ) -> "FirstStage":
        """Columns built from the endogenous one, such as its square, are no instruments."""
        own, rest = columns[:, place], np.delete(columns, place, axis=1)
        kept = [
            j
            for j, c in enumerate(rest.T)
            if not _is_built_from(own, c, np.delete(rest, j, axis=1))
        ]
        exogenous = with_intercept(rest[:, kept])
        added = new_columns(exogenous, instruments, 1e-7)
        residuals = _left(design := np.hstack([exogenous, instruments[:, added]]), own, survey)
        if not added or (error := float(survey.mean(residuals**2))) < 1e-18:
            raise IdentificationError(
                "The instrument is collinear with the regressors or the controls."
            )
        strength = (float(survey.mean(_left(exogenous, own, survey) ** 2)) / error - 1) * len(own)
        if not survey.plain:
            line, last = Regression.of(design, own, 1.0, survey), slice(-len(added), None)
            cov, moves = line.covariance()[last, last], line.coefficients[last]
            strength = float(moves @ np.linalg.pinv(cov) @ moves)
        return cls(design, residuals, strength / len(added), survey)

    @cached_property
    def _line(self) -> Regression:
        return Regression.of(self.design, self.residuals, 1.0, self.survey)

    @property
    def basis(self) -> Rows:
        """Orthonormal functions that span `design`."""
        return self._line.basis

    def influence(self, sensitivity: Rows) -> Rows:
        """Each row's effect, through this regression, on sums that move by `sensitivity` (one
        function for each sum) when a row's residual rises by one."""
        return self._line.loadings(-self._line.against(sensitivity)) * self.residuals


@dataclass(frozen=True, eq=False)
class ControlFunction(Frozen):
    """The last controls of a model are `stage`'s residual times each column of `factors`."""

    stage: FirstStage
    factors: Floats

    def allow_for(self, line: Regression, params: Floats, y_scale: float) -> None:
        """Adds the first stage to the errors of `line`, whose user's coefficients are `params`."""
        gains = self.factors @ params[-self.factors.shape[1] :] / y_scale
        line.further = self.stage.influence(line.loadings() * -gains)
