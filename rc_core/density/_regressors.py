"""The regressors of a density of single rows, and the checks of its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._arrays import require_rows
from rc_core._base._errors import (
    IdentificationError,
    IdentificationWarning,
    InputError,
    PrecisionWarning,
    warn,
)
from rc_core._base._result import Frozen
from rc_core._base._summary import figure
from rc_core._base._types import Floats
from rc_core._data import Block, Coding, Table
from rc_core._numerics._design import INTERCEPT_NAME
from rc_core._numerics._levels import NO_LEVELS, Levels
from rc_core._numerics._scaling import Affine
from rc_core._numerics._study import FAR, Study
from rc_core._numerics._survey import Survey
from rc_core.density._checks import faint_slopes, origin_of, require_variation
from rc_core.density._model import Model
from rc_core.density._result import JointDensity


@dataclass(frozen=True, eq=False)
class Regressors(Frozen):
    """Checked, and measured from `center`."""

    x: Floats
    names: tuple[str, ...]
    intercept: bool
    fixed: tuple[int, ...]
    center: Floats
    coding: Coding
    survey: Survey
    levels: Levels = NO_LEVELS

    @classmethod
    def checked(cls, table: Table, center: Any, fixed: Any) -> "Regressors":
        block = table.blocks.get("x", Block(np.empty((len(table), 0)), ()))
        intercept, dropped = table.intercept, table.dropped
        names = (INTERCEPT_NAME,) * intercept + table.all_names
        values = table.built
        if len(set(names)) < len(names):
            raise InputError(f"The coefficients need different names, not {', '.join(names)}.")
        several = isinstance(fixed, Sequence | np.ndarray) and not isinstance(fixed, str)
        listed = fixed if several else [fixed]
        single = len(block.names) == 1 and "slope" not in names
        held = set(range(intercept + len(block.names), len(names)))
        for item in listed:
            if intercept and item == INTERCEPT_NAME:
                held.add(0)
            else:
                places = block.positions(0 if single and item == "slope" else item, "fixed")
                held |= {intercept + place for place in places}
        random = len(names) - len(held)
        if not 1 <= random <= _core.MAX_RANDOM:
            raise InputError(
                f"From 1 to {_core.MAX_RANDOM} coefficients can be random, not {random}. See "
                "fixed=."
            )
        least = max(10, random * (random + 3) // 2 + len(held) + 2)
        require_rows(len(block.values), least, dropped, " for a density")
        counts = len(block.names), len(names) - intercept
        origin = origin_of(
            center, lambda: table.levels.mean(values, table.survey), *counts, intercept
        )
        require_variation(values, table.built_names, intercept, [names[j] for j in held])
        if table.levels:
            table.require_independent()
        (x, levels), indices = table.levels.centred(values, origin), tuple(sorted(held))
        return cls(x, names, intercept, indices, origin, table.coding, table.survey, levels)

    def result(
        self, method: str, model: Model, frame: Affine, table: Table, check: bool = True
    ) -> JointDensity:
        """`check` compares the mean with least squares, which may cost a whole grid."""
        fixed = tuple(self.names[j] for j in self.fixed)
        notes: list[tuple[str, type[Warning]]] = []
        y = table.blocks["y"]
        if self.intercept and 0 not in self.fixed:
            notes += [
                (note, IdentificationWarning)
                for note in faint_slopes(self.x, self.levels, y.values[:, 0], self.names[1:], fixed)
            ]
        details = model.details()
        if not details.get("converged", True):
            notes.append(("The mixture did not converge. Raise max_iter.", PrecisionWarning))
        if details.get("empty_share") and not details["widened"]:
            note = (
                f"{details['empty_share']:.0%} of the angles have no data in their window, and the "
                "published estimator is unreliable near them. Widen the bandwidth, or pass "
                "proper=True."
            )
            notes.append((note, IdentificationWarning))
        study = Study(
            self.x,
            y.values[:, 0].copy(),
            self.survey,
            self.fixed,
            self.intercept,
            table.control,
            self.levels,
        )
        about = self.intercept, y.names[0], method, self.names, fixed, self.center
        found = JointDensity(
            model, frame, *about, len(self.x), table.dropped, (), self.coding, study
        )
        if check and (drift := _drift(found, study)):
            notes.append((drift, IdentificationWarning))
            found = replace(found, _line=study.least_squares[0])
        for note, category in notes:
            warn(note, category)
        return replace(found, warnings=tuple(note for note, _ in notes))


def _drift(density: JointDensity, study: Study) -> str | None:
    """In words, how the density's mean is far from the line that holds under any law."""
    line, cov = study.least_squares
    contrasts, labels = np.eye(len(line)), [f"mean {density._label(j)}" for j in range(len(line))]
    if study.intercept:  # at the middle of the data, wherever the user's origin is
        contrasts[0, 1:], labels[0] = study.typical, f"mean of {density._y_name}"
    try:
        own, robust = contrasts @ density.mean(), contrasts @ line
    except IdentificationError as error:
        return str(error)
    errors = np.sqrt(np.sum(contrasts @ cov * contrasts, axis=1))
    j = max(study.random, key=lambda j: abs(own[j] - robust[j]) / errors[j])
    if abs(own[j] - robust[j]) <= FAR * errors[j]:
        return None
    return (
        f"The density's {labels[j]} is {figure(own[j], 3)}, far from the {figure(robust[j], 3)} ± "
        f"{figure(errors[j], 2)} of the least-squares mean line. So the model does not describe "
        "these data, and the density should not be trusted. predict uses the least-squares line."
    )
