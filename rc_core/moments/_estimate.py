"""The numbers behind a moment fit, in working units, at whichever precision tier ran."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from statistics import NormalDist

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics._precision import AUTO_TOLERANCE, scaled, to_float
from rc_core.distributions.methods._noisy import NOISY_ORDER, usable_order
from rc_core.moments._exact import ExactMoments, exact_moments
from rc_core.moments._method import tier_for
from rc_core.moments._sample import Sample

INTERCEPT, SLOPE = 0, 1
ROLES = ("intercept", "slope")

#: What "auto" asks of the arbitrary-precision tier.
_AUTO_DIGITS = 20


@dataclass(frozen=True, eq=False)
class Estimate(Frozen):
    """Moment k of a coefficient, times 2**(k * exponent), is in the user's units."""

    sample: Sample
    plan: _core.MomentPlan
    requested: str | int
    exact: ExactMoments | None

    @classmethod
    def compute(cls, sample: Sample, plan: _core.MomentPlan, precision: str | int) -> "Estimate":
        """Run `plan`, and move to arbitrary precision if that is asked for or needed."""
        round_off = sample.run(plan).round_off
        exact = None
        if isinstance(precision, int):
            exact = exact_moments(sample, plan, precision)
        elif precision == "auto" and round_off > AUTO_TOLERANCE:
            exact = exact_moments(sample, plan, _AUTO_DIGITS)
        elif round_off == math.inf and not np.isfinite(plan.table[:, :, 0]).all():
            raise InputError(
                f"Order {plan.order} is beyond the range of precision={precision!r} on these "
                "data. Lower the order, or pass precision='auto'."
            )
        return cls(sample, plan, precision, exact)

    def _repeated(self, order: int, held: int, precision: str | int) -> _core.MomentPlan:
        self.sample.verify(self.plan)
        return self.plan.repeated(order, tier_for(precision), held)

    def with_digits(self, order: int, digits: int) -> "Estimate":
        """The recursion again, on the same line and weights."""
        return Estimate.compute(self.sample, self._repeated(order, self.plan.held, digits), digits)

    @property
    def converged(self) -> bool:
        return True

    @property
    def order(self) -> int:
        return self.plan.order

    @property
    def nobs(self) -> int:
        return int(self.plan.state["rows"])

    @property
    def notes(self) -> tuple[str, ...]:
        return ()

    def critical_value(self, which: int, level: float) -> float:
        """Half a mean's interval, in standard errors."""
        return NormalDist().inv_cdf((1 + level) / 2)

    @property
    def precision(self) -> str | int:
        if self.exact is not None:
            return self.exact.digits
        return "double-double" if self.requested == "auto" else self.requested

    @property
    def negative(self) -> int | None:
        """The coefficient whose variance estimate is negative. At most one can be."""
        if self.exact is None:
            intercept, slope = self.plan.variances
        else:
            intercept, slope = self.values[:, 2]
        return SLOPE if slope < 0 else INTERCEPT if intercept < 0 else None

    @cached_property
    def constrained(self) -> "Estimate | None":
        """The refit with the coefficient of negative variance held fixed."""
        if self.negative is None:
            return None
        plan = self._repeated(self.order, self.negative + 1, self.requested)
        return self.compute(self.sample, plan, self.requested)

    @cached_property
    def values(self) -> Floats:
        """(2, order + 1), rounded to double."""
        if self.exact is None:
            return np.ascontiguousarray(self.plan.table[:, :, 0])
        return np.array(
            [[to_float(*v.as_integer_ratio()) for v in row] for row in self.exact.moments]
        )

    def fractions(self, which: int, order: int) -> tuple[list[Fraction], list[Fraction]]:
        """Moments 0 to `order` with all their digits, and their round-off."""
        if self.exact is not None:
            values = list(self.exact.moments[which][: order + 1])
            unit = Fraction(1, 10**self.exact.digits)
            return values, [abs(value) * unit * (k > 1) for k, value in enumerate(values)]
        rows = self.plan.table[which, : order + 1].tolist()
        return (
            [Fraction(hi) + Fraction(lo) for hi, lo, _ in rows],
            [Fraction(error if error < 1e300 else 1e300) for _, _, error in rows],
        )

    def mean(self, which: int) -> Fraction:
        if self.exact is not None:
            return self.exact.means[which]
        return sum(map(Fraction, self.plan.means[which]), Fraction(0))

    def user_fractions(self, which: int) -> list[Fraction]:
        exponent = self.plan.exponents[which]
        return [scaled(v, k * exponent) for k, v in enumerate(self.fractions(which, self.order)[0])]

    def rescaled(self, which: int, working: Floats) -> tuple[Floats, int]:
        """Values by order in the user's units, and the first order that leaves float64, or 0."""
        exponents = np.array([self.plan.exponents[which]], np.intp)
        values, lost = _core.rescaled(working[None], exponents)
        return values[0], lost

    def to_user(self, which: int, working: Floats) -> Floats:
        return self.rescaled(which, working)[0]

    @cached_property
    def _covariances(self) -> dict[int, Floats]:
        return {}

    def covariance(self, order: int) -> Floats:
        """Of the estimates up to `order`, laid out as in covariance.h. NaN where it overflows."""
        if order not in self._covariances:
            self._covariances[order] = self._covariance(order)
        return self._covariances[order]

    def _covariance(self, order: int) -> Floats:
        plan, sample = self.plan, self.sample
        if plan.exact_line:
            return np.zeros((2 * order, 2 * order))
        sample.verify(plan)
        sums = sample.total(partial(plan.derivative_sums, order), order)
        linear = plan.linearize(np.ascontiguousarray(self.values[:, : order + 1]), sums)
        lower = sample.total(partial(plan.influence_products, order, linear), order**2)
        return np.where(np.tri(2 * order, dtype=bool), lower, lower.T)

    def errors(self, which: int, order: int) -> Floats:
        """Standard errors by order; index 1 is the mean's. Infinite where out of range."""
        variances = np.append(0.0, self.covariance(order).diagonal()[which::2])
        size = np.abs(self.values[which, : order + 1])
        underflow = (size > 0) & (size < 1e-140)
        return np.where(np.isfinite(variances) & ~underflow, np.sqrt(variances), np.inf)

    def usable_order(self, which: int) -> int:
        """Errors cost O(n m²), so they are found only as far as needed."""
        order = min(self.order, NOISY_ORDER)
        while (usable := usable_order(self.values[which], self.errors(which, order))) == order:
            if order == self.order:
                break
            order = min(2 * order, self.order)
        return usable
