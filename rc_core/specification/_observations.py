"""A test's data: standardised regressors, responses, controls and a control function."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from rc_core._base._arrays import require_rows
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._types import Column, Floats
from rc_core._data import Block, Table, read_study
from rc_core._numerics._blocks import Functions, filled, remembered, summed
from rc_core._numerics._design import require_independent, with_intercept
from rc_core._numerics._first_stage import WEAK, FirstStage
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import middle_and_scale, standardized
from rc_core._numerics._survey import Survey
from rc_core.specification._bases import remainder, span, stand_ins
from rc_core.specification._evidence import Evidence, combined

MIN_ROWS = 50
_WEAK_INSTRUMENT = 10.0


@dataclass(frozen=True, eq=False)
class Observations:
    """`controls` ends with the first stage's residual times (1, x), if there is one."""

    columns: Table
    x: Floats
    x_scale: Floats
    controls: Floats
    first_stage: FirstStage | None
    warnings: tuple[str, ...]

    @classmethod
    def read(
        cls,
        x: Column,
        y: Column,
        data: Any,
        missing: str,
        endogenous: str | int = 0,
        **others: Column,
    ) -> "Observations":
        study = (others.pop(role, None) for role in ("controls", "weights", "cluster"))
        columns = read_study(
            x, y, next(study), next(study), next(study), data, missing, None, True, **others
        ).with_regressors()
        regressors = columns.blocks["x"]
        given = columns.blocks.get("controls", Block(np.empty((len(columns), 0)), ()))
        count = len(regressors.names)
        least = max(MIN_ROWS, 15 * (count + 1) + 5 * len(given.names))
        require_rows(len(columns), least, columns.dropped, " for this test")
        both, scale = standardized(np.hstack([regressors.values, given.values]))
        centered = both - both.mean(axis=0)
        require_independent(centered.T @ centered, regressors.names + given.names)
        xs, controls, first_stage, notes = both[:, :count], both[:, count:], None, []
        if "instrument" in columns.blocks:
            if not columns.survey.plain:
                raise InputError("A test with an instrument takes no weights or cluster.")
            place = regressors.position(endogenous, "endogenous")
            instruments = standardized(columns.blocks["instrument"].values)[0]
            first_stage = FirstStage.fit(both, place, instruments)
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
    def parts(self) -> list[slice]:
        """The blocks of rows. Clusters and a first stage tie the rows together into one."""
        return [slice(0, len(self.x))] if self.first_stage else self.survey.parts(len(self.x))

    @property
    def is_system(self) -> bool:
        return len(self.columns.blocks["y"].names) > 1

    def responses(
        self, terms: Floats, offset: Floats | None = None
    ) -> Iterator[tuple[str, Floats, float]]:
        """A label, a response less `offset`, and the scatter about `terms` it was divided by.

        For a system, each pair's sum and difference follow the responses: if the system obeys the
        model, so does every combination.
        """
        block = self.columns.blocks["y"]
        values = block.values.T - (0 if offset is None else offset)

        def stacked(rows: slice) -> Floats:
            ones = np.ones((1, rows.stop - rows.start))
            return np.vstack([ones, terms[rows].T, self.controls[rows].T])

        n, model = len(terms), remembered(stacked)
        own, sums = stand_ins(model, self.parts)
        basis = span(own[1:], sums)
        if np.linalg.norm(remainder(own[0], basis, sums) @ sums) < 1e-9 * n**0.5:
            values -= np.array([middle_and_scale(row)[0] for row in values])[:, None]
        weights = summed(lambda r: values[:, r] @ (basis @ model(r)).T, self.parts) @ basis
        rest = filled(lambda rows: values[:, rows] - weights @ model(rows), n)
        if (np.abs(rest).max(axis=1) <= 1e-12 * np.abs(block.values).max(axis=0)).any():
            raise IdentificationError(
                "y is an exact function of x, so there is no scatter to test."
            )
        scales = np.abs(rest).mean(axis=1, keepdims=True)
        values /= scales
        rest = rest / scales if self.is_system else rest[:0].copy()
        for name, row, scale in zip(block.names, values, scales[:, 0].tolist(), strict=True):
            yield f" of {name}" * self.is_system, row, scale
        for i, j in combinations(range(len(values)), 2):
            for sign, symbol in ((1, "+"), (-1, "−")):
                # Shares that add up to one have a sum with no scatter.
                if np.abs(rest[i] + sign * rest[j]).max() > 1e-6:
                    name = f" of {block.names[i]} {symbol} {block.names[j]}"
                    yield name, values[i] + sign * values[j], 1.0

    def control_loadings(self, coefficients: Floats) -> Floats:
        """How each row's mean moves with its first-stage residual; `coefficients` ends with the
        controls'."""
        return np.asarray(with_intercept(self.x) @ coefficients[-self.x.shape[1] - 1 :])

    def standard_error(
        self, line: Regression, place: int, absorbed: Functions | None = None
    ) -> float:
        """The standard error of one coefficient of `line`, with what a first stage adds to it."""
        variance = 0.0
        for rows in self.parts:
            moves = line.influence(rows, absorbed(rows) if absorbed else 0.0)[place]
            if self.first_stage:  # and all rows are in one block
                shifts = line.loadings(rows)[place] * self.control_loadings(line.coefficients)
                moves += self.first_stage.influence(-shifts)
            variance += self.survey.error(moves) ** 2
        return float(variance**0.5)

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
            listed = ", ".join(self.columns.blocks["controls"].names)
            null += f" The controls ({listed}) have fixed coefficients."
        null = " ".join([null, *self.columns.terms.notes, *self.survey.notes])
        if self.first_stage is not None:
            null += " The coefficients' means may move linearly with the first-stage residual."
        more["warnings"] = self.warnings + more.get("warnings", ())
        more["_components"] = tuple((name, part.pvalue) for name, part in parts.items())
        rows = len(self.x), self.columns.dropped
        return HypothesisTest(whole.statistic, whole.pvalue, null, method, *rows, **more)
