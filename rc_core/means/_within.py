"""The controls of a grouped fit, from what each group's own line leaves of them."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._data import Table
from rc_core._numerics._design import require_independent
from rc_core._numerics._regression import Regression
from rc_core._numerics._survey import Survey
from rc_core.means._result import MeanFit
from rc_core.means._working import WorkingData

Fit = TypeVar("Fit", bound=MeanFit)


@dataclass(frozen=True)
class Within:
    """`table` is `source` without its controls, and with their part taken out of y."""

    source: Table
    table: Table
    params: Floats
    cov: Floats

    @classmethod
    def of(cls, source: Table) -> "Within":
        blocks = {role: block for role, block in source.blocks.items() if role != "controls"}
        columns = WorkingData.of(replace(source, blocks=blocks)).columns
        groups = source.labels["groups"]

        def left_over(values: Floats) -> Floats:
            values = np.ascontiguousarray(values - values.mean() * source.intercept)
            sums = _core.group_products(columns, values, groups.codes, len(groups.labels))
            inverses = np.linalg.pinv(sums[:, :-1].T, 1e-13, hermitian=True)
            own = np.einsum("gij,jg->gi", inverses, sums[:, -1])
            rest = values - np.einsum("ni,in->n", own[groups.codes], columns)
            return np.asarray(rest * (rest.std() > 1e-7 * values.std()))

        names, y = source.blocks["controls"].names, source.vector("y")
        rest = np.column_stack([left_over(column) for column in source.controls.T])
        if flat := [name for name, column in zip(names, rest.T, strict=True) if not column.any()]:
            raise IdentificationError(
                f"The control {flat[0]!r} is constant within groups, or a line in x there, so the "
                "groups' own coefficients absorb it. Remove it."
            )
        require_independent(rest.T @ rest, names)
        line = Regression.of(rest, left_over(y), 1.0, Survey(None, groups.codes))
        params = line.coefficients
        blocks["y"] = replace(blocks["y"], values=(y - source.controls @ params)[:, None])
        return cls(source, replace(source, blocks=blocks), params, line.covariance())

    def controls_in(self, labels: NDArray[Any]) -> Floats:
        """A row for each control, over the rows of these groups."""
        groups, kept = self.source.labels["groups"], set(labels.tolist())
        held = np.array([label in kept for label in groups.labels.tolist()])
        return np.ascontiguousarray(self.source.controls[held[groups.codes]].T)

    def joined(self, fit: Fit, moves: Floats) -> Fit:
        """`fit` with the controls last; its means fall by `moves` @ their coefficients."""
        spread = np.vstack([-moves, np.eye(len(self.params))])
        cov = np.pad(fit.cov_params(), (0, len(self.params))) + spread @ self.cov @ spread.T
        params = np.append(fit.params, self.params)
        names = fit.names + self.source.blocks["controls"].names
        return replace(fit, params=params, names=names, _cov=cov, _coding=self.source.coding)
