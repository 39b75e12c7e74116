"""The recursion with controls, sampling weights and clusters, in double precision."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._types import Floats, Integers
from rc_core._numerics._levels import NO_LEVELS, Levels
from rc_core._numerics._passes import Rows, filled, products
from rc_core._numerics._regression import Regression, t_quantile
from rc_core._numerics._scaling import Affine, Scaling
from rc_core._numerics._survey import Survey
from rc_core.moments._estimate import Estimate
from rc_core.moments._method import Method
from rc_core.moments._sample import ArraySample

MAX_ORDER = 16


def check_method(method: Method) -> None:
    cause = "With controls, weights or cluster, "
    if method.name == "simultaneous":
        raise InputError(cause + "method must be 'weighted' or 'recursive'.")
    if method.precision not in ("auto", "double") or method.order > MAX_ORDER:
        raise InputError(
            f"{cause}moments are found in double precision, and to order {MAX_ORDER} at most."
        )


def _line(
    x: Floats, controls: Floats, levels: Levels, y: Floats, precisions: Floats, survey: Survey
) -> tuple[Regression, Affine]:
    """The regression on centred columns, and the way back to the given ones."""
    columns = np.column_stack([x, controls])
    middle = np.concatenate([[0], survey.mean(columns), [survey.mean(y)]])
    scaling = Scaling(middle, np.ones(len(middle)), True)
    line = Regression(scaling.table(columns, y), precisions, survey, levels=levels)
    return line, scaling.widened(levels).frame


def _ratios(plan: _core.MomentPlan) -> tuple[float, float]:
    """r in the weights 1 / (1 + r x²), of the line and of the powers."""
    frame = plan.state["frame"]
    unit = (frame["x_scale"] * frame["u_scale"]) ** 2
    return frame["line_ratio"] * unit, frame["power_ratio"] * unit


@dataclass(frozen=True, eq=False)
class GeneralEstimate(Estimate):
    """The plan, run on representative rows, supplies only the weights' ratio and the units.

    `sample` holds y less the controls' part, and `controls` are measured from their centre.
    """

    y: Floats
    controls: Floats
    survey: Survey
    top: int
    held: int | None = None
    levels: Levels = NO_LEVELS

    @classmethod
    def of(
        cls, sample: ArraySample, controls: Floats, levels: Levels, survey: Survey, method: Method
    ) -> "GeneralEstimate":
        x, y = sample.x, sample.y
        center = float(survey.mean(x)) if method.center is None else method.center
        rows, ratio = survey.representative(x, y), 0.0
        for _ in range(2 if controls.size or levels else 1):
            adjusted = y
            if controls.size or levels:
                line = _line(x, controls, levels, y, 1 / (1 + ratio * (x - center) ** 2), survey)[0]
                adjusted = y - levels.times(controls, line.coefficients[2:])
            tuning = ArraySample("x", "y", False, sample.threads, x[rows], adjusted[rows], 0)
            plan = tuning.run(
                replace(method, order=2, center=center, precision="double-double").plan()
            )
            ratio = _ratios(plan)[0]
        return cls(
            replace(sample, y=adjusted),
            plan,
            "double",
            None,
            y,
            controls,
            survey,
            method.order,
            None,
            levels,
        )

    @property
    def order(self) -> int:
        return self.top

    @property
    def nobs(self) -> int:
        return len(self.y)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.survey.notes

    @cached_property
    def _x(self) -> Floats:
        return np.asarray(self.sample.arrays()[0] - self.plan.state["options"]["center"])

    @cached_property
    def _fit(self) -> tuple[Regression, Affine]:
        precisions = 1 / (1 + _ratios(self.plan)[0] * self._x**2)
        found = _line(self._x, self.controls, self.levels, self.y, precisions, self.survey)
        if self.plan.exact_line:
            found[0].set_exact()
        return found

    @property
    def control_params(self) -> tuple[Floats, Floats]:
        """The controls' coefficients, and their standard errors."""
        means, cov = self.line
        return means[2:], np.sqrt(cov.diagonal())[2:]

    @cached_property
    def line(self) -> tuple[Floats, Floats]:
        """The means and the controls' coefficients, with their covariance."""
        line, frame = self._fit
        return frame.to_user(line.coefficients), frame.cov_to_user(line.covariance())

    def _recursion(self, order: int, errors: bool) -> tuple[Floats, Floats]:
        """The moments and, if asked, each unit's influence on them, laid out as in covariance.h.

        Each row is divided by its standard deviation, which keeps every power in range.
        """
        line, frame = self._fit
        first, second = self.plan.exponents
        w = Rows.of(root := (1 + _ratios(self.plan)[1] * self._x**2) ** -0.5)
        z = Rows.of(np.ldexp(filled(line.residuals)[0], -first) * root)
        u = Rows.of(np.ldexp(self._x, second - first) * root)
        moments = np.zeros((2, order + 1))
        moments[:, 0] = 1
        free = [which for which in (0, 1) if which != self.held]
        influence = np.zeros(
            (self.survey.n_clusters or z.n, order + 1, 2) if errors else (0, order + 1, 2)
        )
        if errors:
            influence[:, 1] = np.ldexp(
                filled(line.influence(frame.matrix[:2])).T, [-first, -second]
            )
        pairs, power = Rows.stack([w, u]), z
        for k in range(2, order + 1):
            # Function l goes with the slope's moment l and the intercept's k − l.
            pairs = Rows.stack([pairs * w, pairs[-1] * u])
            terms = pairs * np.array([[math.comb(k, l)] for l in range(k + 1)], float)
            derivative, power = power * (w * math.ldexp(k, -first)), power * z
            rest = power - terms.combined(moments[1, : k + 1] * moments[0, k::-1])
            regression = Regression(Rows.stack([terms[[0, k]][free], rest]), 1.0, self.survey)
            if regression.rank < len(free):
                raise IdentificationError(f"x varies too little for moments of order {k}.")
            moments[free, k] = regression.coefficients
            if errors:
                loadings = regression.loadings()
                own = filled(regression.influence() - line.through(loadings * derivative)).T
                by_terms = products(loadings, terms)
                for j in range(2, k):
                    own -= influence[:, j, :1] * by_terms[:, k - j] * moments[1, k - j]
                    own -= influence[:, j, 1:] * by_terms[:, j] * moments[0, k - j]
                influence[:, k, free] = own
        return moments, influence[:, 1:].reshape(len(influence), 2 * order)

    @cached_property
    def values(self) -> Floats:
        return self._recursion(self.top, False)[0]

    def _covariance(self, order: int) -> Floats:
        return self.survey.products(self._recursion(order, True)[1].T)

    def critical_value(self, which: int, level: float) -> float:
        line, frame = self._fit
        return t_quantile(line.effective_units(frame.matrix[which]), level)

    @property
    def negative(self) -> int | None:
        return next((which for which in (1, 0) if self.values[which, 2] < 0), None)

    @cached_property
    def constrained(self) -> Estimate | None:
        return None if self.negative is None else replace(self, held=self.negative)

    def with_digits(self, order: int, digits: int) -> Estimate:
        return replace(self, top=order)

    def mean(self, which: int) -> Fraction:
        line, frame = self._fit
        return Fraction(frame.to_user(line.coefficients)[which])

    def fractions(self, which: int, order: int) -> tuple[list[Fraction], list[Fraction]]:
        values = list(map(Fraction, self.values[which, : order + 1].tolist()))
        return values, [abs(value) / 2**45 * (k > 1) for k, value in enumerate(values)]

    def resampled(self, rows: Integers, order: int) -> "GeneralEstimate":
        """With the weights' ratio and the units held."""
        x, adjusted = self.sample.arrays()
        sample = ArraySample("x", "y", False, 1, x[rows], adjusted[rows], 0)
        survey = self.survey.resampled(rows)
        return GeneralEstimate(
            sample,
            self.plan,
            "double",
            None,
            self.y[rows],
            self.controls[rows],
            survey,
            order,
            None,
            self.levels.take(rows),
        )
