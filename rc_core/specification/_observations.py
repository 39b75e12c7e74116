"""A test's data: standardised regressors, responses, controls and a control function."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from rc_core._base._arrays import require_rows
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._types import Floats
from rc_core._data import Block, Table
from rc_core._model import Design
from rc_core._numerics._design import with_intercept
from rc_core._numerics._first_stage import WEAK, FirstStage
from rc_core._numerics._levels import Levels
from rc_core._numerics._passes import Operand, Rows, sizes_of, sums
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import standardized
from rc_core._numerics._survey import Survey
from rc_core.specification._evidence import Evidence, combined

MIN_ROWS = 50


@dataclass(frozen=True, eq=False)
class Observations:
    """`controls` ends with the first stage's residual times (1, x), if there is one.

    It lacks the dummies of `levels`, unless the data were read with `absorb` off.
    """

    columns: Table
    x: Floats
    x_scale: Floats
    controls: Floats
    first_stage: FirstStage | None
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, design: Design, absorb: bool) -> "Observations":
        """`absorb` says whether the test's method can do without a factor's dummies."""
        support = replace(design.support, absorbs=absorb and design.support.absorbs)
        columns = replace(design, support=support).table.with_regressors()
        regressors = columns.blocks["x"]
        given = columns.blocks.get("controls", Block(np.empty((len(columns), 0)), ()))
        count = len(regressors.names)
        least = max(MIN_ROWS, 15 * (count + 1) + 5 * len(given.names))
        require_rows(len(columns), least, columns.dropped, " for this test")
        columns.require_independent()
        both, scale = standardized(columns.built)
        xs, controls, first_stage, notes = both[:, :count], both[:, count:], None, []
        if "instrument" in columns.blocks:
            place = regressors.position(design.spec.endogenous, "endogenous")
            instruments = standardized(columns.blocks["instrument"].values)[0]
            first_stage = FirstStage.fit(both, place, instruments, levels=columns.levels)
            if first_stage.strength < WEAK:
                notes.append(
                    f"The instrument is weak (first-stage F = {first_stage.strength:.2g}), so the "
                    "p-value is unreliable."
                )
                warn(notes[-1], IdentificationWarning)
            controls = np.hstack([controls, first_stage.residuals[:, None] * with_intercept(xs)])
        return cls(columns, xs, scale[:count], controls, first_stage, tuple(notes))

    @property
    def names(self) -> tuple[str, ...]:
        return self.columns.blocks["x"].names

    @property
    def y_name(self) -> str:
        return " and ".join(self.columns.blocks["y"].names)

    @property
    def levels(self) -> Levels:
        levels, added = self.columns.levels, (1 + self.x.shape[1]) * bool(self.first_stage)
        return replace(levels, behind=levels.behind + added) if levels else levels

    @property
    def is_system(self) -> bool:
        return len(self.columns.blocks["y"].names) > 1

    def responses(
        self, terms: Rows, offset: Floats | None = None
    ) -> Iterator[tuple[str, Rows, float]]:
        """A label, a response less `offset`, and the scatter about `terms` it was divided by.

        For a system, each pair's sum and difference follow the responses: if the system obeys the
        model, so does every combination.
        """
        block = self.columns.blocks["y"]
        given, n = block.values.T if offset is None else block.values.T - offset, len(self.x)
        middles = np.sort(given[:, :: 1 + n // 1000])[:, (n - 1) // (1 + n // 1000) // 2]
        table = Rows.stack([terms, self.controls.T, 1.0, Rows.of(given) - middles[:, None]])
        line = Regression(table, targets=1 + len(given), levels=self.levels)
        # Where the terms hold a constant, leaving y's level out keeps its digits.
        mixing = np.eye(len(given), 1 + len(given), 1)
        if np.linalg.norm(line.leftover[0]) >= 1e-9 * n**0.5:
            mixing[:, 0] = middles
        values, rest = table[-1 - len(given) :].combined(mixing), line.remainders(mixing)
        sizes = sizes_of(Rows.stack([rest, block.values.T]))
        if (sizes[: len(given)] <= 1e-12 * sizes[len(given) :]).any():
            raise IdentificationError(
                "y is an exact function of x, so there is no scatter to test."
            )
        scales = sums(rest.below(0, -1.0 * rest, rest))[:, None] / n
        values, rest = values * (1 / scales), rest * (1 / scales)
        for j, name in enumerate(block.names):
            yield f" of {name}" * self.is_system, values[j], float(scales[j, 0])
        for i, j in combinations(range(values.width), 2):
            for sign, symbol in ((1.0, "+"), (-1.0, "−")):
                # Shares that add up to one have a sum with no scatter.
                if sizes_of(rest[i] + sign * rest[j])[0] > 1e-6:
                    name = f" of {block.names[i]} {symbol} {block.names[j]}"
                    yield name, values[i] + sign * values[j], 1.0

    @property
    def lines(self) -> Rows:
        """A constant and the regressors."""
        return Rows.stack([1.0, self.x.T])

    def control_loadings(self, coefficients: Floats) -> Rows:
        """How each row's mean moves with its first-stage residual; `coefficients` ends with the
        controls'."""
        return self.lines.combined(coefficients[-self.x.shape[1] - 1 :])

    def standard_error(self, line: Regression, place: int, absorbed: Operand = 0.0) -> float:
        """The standard error of one coefficient of `line`, with what a first stage adds to it."""
        moves = line.influence(contrast := np.eye(1, line.count, place), absorbed=absorbed)
        if self.first_stage:
            shifts = line.loadings(contrast) * self.control_loadings(line.coefficients)
            moves -= self.first_stage.influence(shifts)
        return self.survey.error(moves)

    @property
    def survey(self) -> Survey:
        return self.columns.survey

    def require_independent_rows(self, method: str) -> None:
        if not self.survey.plain:
            raise InputError(f"{method} takes no weights or cluster. Use the default test.")

    def require_plain(self, method: str) -> None:
        if self.first_stage is not None:
            raise InputError(f"{method} takes no instrument.")

    def result(
        self,
        null: str,
        method: str,
        parts: Mapping[str, Evidence],
        whole: Evidence | None = None,
        **more: Any,
    ) -> HypothesisTest:
        whole = whole or combined(parts)
        if "controls" in self.columns.blocks:
            listed = ", ".join(term.label for term in self.columns.terms.controls)
            null += f" The controls ({listed}) have fixed coefficients."
        null = " ".join([null, *self.columns.terms.notes, *self.survey.notes])
        if self.first_stage is not None:
            null += " The coefficients' means may move linearly with the first-stage residual."
        more["warnings"] = self.warnings + more.get("warnings", ())
        more["_components"] = tuple((name, part.pvalue) for name, part in parts.items())
        rows = len(self.x), self.columns.dropped
        return HypothesisTest(whole.statistic, whole.pvalue, null, method, *rows, **more)
