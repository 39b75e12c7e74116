"""The recursion with controls, sampling weights and clusters, in double precision."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._types import Floats, Integers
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
    x: Floats, controls: Floats, y: Floats, precisions: Floats, survey: Survey
) -> tuple[Regression, Floats, Affine]:
    """The regression on centred columns, those columns, and the way back to the given ones."""
    columns = np.column_stack([x, controls, y])
    middle = np.append(0, survey.mean(columns))
    scaling = Scaling(middle, np.ones(len(middle)), True)
    design = scaling.design(columns[:, :-1])
    return Regression.of(design, scaling.response(y), precisions, survey), design, scaling.frame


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

    @classmethod
    def of(
        cls, sample: ArraySample, controls: Floats, survey: Survey, method: Method
    ) -> "GeneralEstimate":
        x, y = sample.x, sample.y
        center = float(survey.mean(x)) if method.center is None else method.center
        rows, ratio = survey.representative(x, y), 0.0
        for _ in range(2 if controls.size else 1):
            adjusted = y
            if controls.size:
                line = _line(x, controls, y, 1 / (1 + ratio * (x - center) ** 2), survey)[0]
                adjusted = y - controls @ line.coefficients[2:]
            tuning = ArraySample("x", "y", False, sample.threads, x[rows], adjusted[rows], 0)
            plan = tuning.run(
                replace(method, order=2, center=center, precision="double-double").plan()
            )
            ratio = _ratios(plan)[0]
        return cls(
            replace(sample, y=adjusted), plan, "double", None, y, controls, survey, method.order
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
    def _fit(self) -> tuple[Regression, Floats, Affine]:
        precisions = 1 / (1 + _ratios(self.plan)[0] * self._x**2)
        found = _line(self._x, self.controls, self.y, precisions, self.survey)
        found[0].exact = self.plan.exact_line
        return found

    @cached_property
    def control_params(self) -> tuple[Floats, Floats]:
        """The controls' coefficients, and their standard errors."""
        line = self._fit[0]
        return line.coefficients[2:], np.sqrt(self.survey.products(line.influences.T).diagonal())[
            2:
        ]

    @property
    def line(self) -> tuple[Floats, Floats]:
        """The means and the controls' coefficients, with their covariance."""
        line, _, frame = self._fit
        return frame.to_user(line.coefficients), frame.cov_to_user(
            self.survey.products(line.influences.T)
        )

    def _recursion(self, order: int, errors: bool) -> tuple[Floats, Floats]:
        """The moments and, if asked, each unit's influence on them, laid out as in covariance.h.

        Each row is divided by its standard deviation, which keeps every power in range.
        """
        line, design, frame = self._fit
        residuals = (self.y - frame.shift[0] - design @ line.coefficients) * (not line.exact)
        first, second = self.plan.exponents
        w = (1 + _ratios(self.plan)[1] * self._x**2) ** -0.5
        z, u = np.ldexp(residuals, -first) * w, np.ldexp(self._x, second - first) * w
        moments = np.zeros((2, order + 1))
        moments[:, 0] = 1
        free = [which for which in (0, 1) if which != self.held]
        influence = np.zeros(
            (self.survey.n_clusters or len(z), order + 1, 2) if errors else (0, order + 1, 2)
        )
        if errors:
            influence[:, 1] = np.ldexp(line.influences @ frame.matrix[:2].T, [-first, -second])
        for k in range(2, order + 1):
            powers = np.arange(k + 1)
            # Column l goes with the slope's moment l and the intercept's k − l.
            ways = [math.comb(k, l) for l in powers]
            terms = ways * u[:, None] ** powers * w[:, None] ** powers[::-1]
            rest = z**k - terms @ (moments[1, : k + 1] * moments[0, k::-1])
            regression = Regression.of(terms[:, [0, k]][:, free], rest, 1.0, self.survey)
            if regression.rank < len(free):
                raise IdentificationError(f"x varies too little for moments of order {k}.")
            moments[free, k] = regression.coefficients
            if errors:
                by_line = regression.solve(
                    design * (k * z ** (k - 1) * np.ldexp(w, -first))[:, None]
                )
                own = regression.influences - line.influences @ by_line.T
                by_terms = regression.solve(terms)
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
        line, _, frame = self._fit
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
        line, _, frame = self._fit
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
            sample, self.plan, "double", None, self.y[rows], self.controls[rows], survey, order
        )
