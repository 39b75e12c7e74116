"""The regression of an endogenous regressor on its instruments, for a control function."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics._design import with_intercept
from rc_core._numerics._levels import NO_LEVELS, Levels
from rc_core._numerics._passes import Rows, filled, triangle
from rc_core._numerics._regression import Regression, new_columns
from rc_core._numerics._survey import INDEPENDENT, Survey

#: Instruments with a smaller F statistic are weak.
WEAK = 10


def _built_from(source: Floats, columns: Floats) -> list[int]:
    """Those that are monotone or polynomial in `source`, or its product with another."""
    order, count, found = np.argsort(source), columns.shape[1], []
    tied, given = np.diff(source[order]) == 0, Rows.of(columns.T)
    # One pass serves them all: its triangle stands in for the rows.
    factor = triangle(Rows.stack([np.vander(source, 5).T, given, given * source]))
    for j, column in enumerate(columns.T):
        rises = np.diff(column[order])
        others = np.delete(factor, [5 + j, 5 + count + j], axis=1)
        left = np.linalg.norm(Regression.of(others, factor[:, 5 + j]).leftover)
        monotone = not rises[tied].any() and ((rises >= 0).all() or (rises <= 0).all())
        found += [j] * bool(monotone or left < 1e-6 * column.std() * len(source) ** 0.5)
    return found


@dataclass(frozen=True, eq=False)
class FirstStage(Frozen):
    """`design` ends with the instruments, and `strength` is their F statistic."""

    design: Floats
    residuals: Floats
    strength: float
    survey: Survey
    levels: Levels = NO_LEVELS

    @classmethod
    def fit(
        cls,
        columns: Floats,
        place: int,
        instruments: Floats,
        survey: Survey = INDEPENDENT,
        levels: Levels = NO_LEVELS,
    ) -> "FirstStage":
        """Columns built from the endogenous one, such as its square, are no instruments."""
        own, rest = columns[:, place], np.delete(columns, place, axis=1)
        exogenous = with_intercept(np.delete(rest, _built_from(own, rest), axis=1))
        added = new_columns(exogenous, instruments, 1e-7)
        design, levels = np.hstack([exogenous, instruments[:, added]]), replace(levels, behind=0)
        without, line = (
            Regression.of(part, own, 1.0, survey, levels) for part in (exogenous, design)
        )
        residuals, count = filled(line.residuals)[0], line.rank - without.rank
        if not (added and count) or (error := float(survey.mean(residuals**2))) < 1e-18:
            raise IdentificationError(
                "The instrument is collinear with the regressors or the controls."
            )
        before = float(survey.mean(filled(without.residuals)[0] ** 2))
        strength = (before / error - 1) * len(own)
        if not survey.plain:
            last = np.eye(len(added), line.count, exogenous.shape[1])
            cov, moves = survey.products(line.influence(last)), last @ line.coefficients
            strength = float(moves @ np.linalg.pinv(cov) @ moves)
        return cls(design, residuals, strength / count, survey, levels)

    @cached_property
    def _line(self) -> Regression:
        return Regression.of(self.design, self.residuals, 1.0, self.survey, self.levels)

    @property
    def basis(self) -> Rows:
        """Orthonormal functions that span `design`, beside the dummies of `levels`."""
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

    def influence(self, loadings: Rows, params: Floats) -> Rows:
        """Each row's effect, through the first stage, on estimates that have these `loadings` on y.

        An error in a row's residual moves its fitted y by that row's gain on the residual.
        """
        gains = self.factors @ params[-self.factors.shape[1] :]
        return self.stage.influence(loadings * -gains)

    def allow_for(self, line: Regression, params: Floats, y_scale: float) -> None:
        """Adds the first stage to the errors of `line`, whose user's coefficients are `params`."""
        line.further = partial(self.influence, params=params / y_scale)
