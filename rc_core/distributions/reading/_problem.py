"""A moment sequence on a support, and what every method needs to know of it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import WARNING_TOLERANCE, as_float, bits_for, to_float
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.laws._direct import Law
from rc_core.distributions.laws.smooth._axis import Axis
from rc_core.distributions.laws.smooth._law import Density, Smooth
from rc_core.distributions.laws.smooth._tilt import Products
from rc_core.distributions.methods import _hausdorff, _series
from rc_core.distributions.reading._check import CHECKED_ORDER, Target
from rc_core.distributions.reading._recurrence import Bound, Recurrence, analyse, clear_recurrence
from rc_core.distributions.reading._sequence import MomentSequence, square_root

#: A method that needs a finite range closes an open side at least this many deviations out.
OPEN_WIDTH = 10.0


def earlier_order(order: int) -> int:
    """An even order about a quarter lower."""
    return 2 * ((order - max(order // 4, 1)) // 2)


def placed(law: Law, loc: Fraction, scale: Fraction, method: str, order: int) -> Distribution:
    if not (math.isfinite(as_float(loc)) and 0 < as_float(scale) < math.inf):
        raise InputError("The distribution's location or scale is beyond float64. Rescale it.")
    return Distribution(law, as_float(loc), as_float(scale), method, order)


@dataclass(frozen=True)
class MomentProblem:
    """Moments of X. The distribution is that of offset + unit * X.

    All but `single_point` and `failure` need a law that is not a single point.
    """

    moments: MomentSequence
    support: tuple[Bound, Bound]
    digits: int = 17
    offset: Fraction = Fraction(0)
    unit: Fraction = Fraction(1)
    printed: bool = False
    progress: bool = False

    def up_to(self, order: int) -> "MomentProblem":
        if order >= self.moments.order:
            return self
        return replace(self, moments=self.moments.up_to(max(order, 2)))

    @cached_property
    def _central(self) -> MomentSequence:
        return self.moments.standardized(self.moments[1], Fraction(1))

    @cached_property
    def variance(self) -> tuple[Fraction, Fraction]:
        """And its error."""
        moments = self.moments
        if moments.copies or moments.errors[0] or moments.values[0] != moments.denominator:
            central = moments.up_to(2).standardized(moments[1], Fraction(1))
            return central[2], Fraction(central.errors[2], central.denominator)
        (unit, first, second), errors = moments.values[:3], moments.errors
        error = errors[2] * unit + 2 * abs(first) * errors[1]
        return Fraction(second * unit - first**2, unit**2), Fraction(error, unit**2)

    @cached_property
    def single_point(self) -> bool:
        """Whether the moments leave no room for any spread."""
        if self.moments.order < 2:
            return self.moments[1] in self.support
        return self.variance[0] <= (1 if self.printed else 4) * self.variance[1]

    @cached_property
    def failure(self) -> tuple[int, str] | None:
        """The first order that no distribution has, and which condition fails."""
        mean, (low, high) = self.moments[1], self.support
        if (low is not None and mean < low) or (high is not None and mean > high):
            return 1, "Hausdorff"
        if not self.single_point:
            return self.recurrence.failure
        central = self._central
        # A variance that is lost in rounding leaves room for higher moments as well.
        orders = range(2, 3 if central.order > 1 and central.errors[2] else central.order + 1)
        wrong = (k for k in orders if abs(central.values[k]) > 4 * central.errors[k])
        return next(((k, "Hankel") for k in wrong), None)

    @cached_property
    def frame(self) -> tuple[Fraction, Fraction]:
        """The mean and standard deviation, as short binary fractions.

        A mean alone takes its distance to the nearer end as the unit.
        """
        total, first, *higher = self.moments.values[:3]
        mean = Fraction(first, total)
        if self.moments.order < 2:
            gaps = [abs(mean - end) for end in self.support if end is not None]
            return mean, min(gaps, default=Fraction(1))
        scale = square_root(Fraction(higher[0] * total - first**2, total**2))
        return Fraction(round(mean / scale * 2**60), 2**60) * scale, scale

    @cached_property
    def standard(self) -> MomentSequence:
        return self.moments.standardized(*self.frame)

    @cached_property
    def recurrence(self) -> Recurrence:
        """In floats where those leave no doubt."""
        order, quick = self.moments.order, None
        if order <= _core.MAX_CLEAR_ORDER and self.target.order == order:
            target = self.target
            quick = clear_recurrence(
                target.moments, target.errors, self.standard_support, self.printed
            )
        return quick or self.precise_recurrence

    @cached_property
    def precise_recurrence(self) -> Recurrence:
        bits = bits_for(self.digits)
        return analyse(self.moments, self.frame, self.support, bits, self.printed, self.progress)

    @cached_property
    def target(self) -> Target:
        """What a result is checked against: the moments that floats can hold."""
        standard = self.up_to(CHECKED_ORDER).standard
        moments = standard.floats()
        count = int(np.argmin(np.append(np.abs(moments) < 1e290, False)))
        errors = np.array([to_float(error, standard.denominator) for error in standard.errors])
        # Errors of the mean and variance move every standardised moment.
        errors *= 2 if self.printed else 30
        loc, scale = self.frame
        return Target(self._moved(loc), self._stretched(scale), moments[:count], errors[:count])

    def interval(self) -> tuple[Fraction, Fraction]:
        """The support's lower end and width."""
        low, high = bounded(self.support)
        return low, high - low

    @cached_property
    def on_unit_interval(self) -> MomentSequence:
        return self.moments.standardized(*self.interval())

    @cached_property
    def legendre_series(self) -> tuple[Floats, list[Fraction]]:
        return _series.legendre_coefficients(self.on_unit_interval)

    def carried_order(self, method: str) -> int:
        """The highest order that the moments' digits determine for this method."""
        if not self.moments.errors.any():
            return self.moments.order
        tolerance = 1e-2 if self.printed else WARNING_TOLERANCE
        if method == "hausdorff":
            return _hausdorff.carried_order(self.on_unit_interval, tolerance)
        if method in ("legendre", "chebyshev"):
            errors = self.legendre_series[1]
            return next((k - 1 for k, e in enumerate(errors) if e > tolerance), len(errors) - 1)
        return self.recurrence.carried

    @cached_property
    def standard_support(self) -> tuple[float, float]:
        loc, scale = self.frame
        low, high = self.support
        return (
            -math.inf if low is None else as_float((low - loc) / scale),
            math.inf if high is None else as_float((high - loc) / scale),
        )

    @cached_property
    def axis(self) -> Axis:
        """An end further out than any tail reaches counts as open.

        None is nearer than the rounding of the frame's mean, which may have put it on the end.
        """
        gaps = (max(abs(end), 2.0**-61) for end in self.standard_support)
        return Axis(*(gap if gap < 1e100 else math.inf for gap in gaps))

    @cached_property
    def axis_from_zero(self) -> Axis | None:
        """The part of the support above zero, where many laws start without anyone saying so."""
        low = self.support[0]
        if self.moments.values[1] <= 0 or (low is not None and low >= 0):
            return None
        below = as_float(self.frame[0] / self.frame[1])
        return Axis(below if below < 1e100 else math.inf, self.axis.above) if below else None

    def placed(
        self, law: Law, frame: tuple[Fraction, Fraction], method: str, order: int
    ) -> Distribution:
        return placed(law, self._moved(frame[0]), self._stretched(frame[1]), method, order)

    def _stretched(self, length: Fraction) -> Fraction:
        return length if self.unit == 1 else self.unit * length

    def _moved(self, point: Fraction) -> Fraction:
        return self.offset + self._stretched(point) if self.offset else self._stretched(point)

    @cached_property
    def products(self) -> Products:
        """The polynomials of a tilt, for the orders of `target`."""
        order, recurrence = self.target.order, self.recurrence
        root_beta = np.sqrt(np.array(recurrence.beta[: order // 2 + 1], dtype=float))
        alpha = np.array(recurrence.alpha[: (order + 1) // 2], dtype=float)
        return Products(alpha, np.append(root_beta, root_beta[-1]))

    def tilt_target(self) -> _core.TiltTarget:
        axis, products = self.axis, self.products
        return _core.TiltTarget(
            axis.below, axis.above, self.target.moments, products.alpha, products.root_beta
        )

    def placed_on_axis(self, density: Density, method: str, order: int, note: str) -> Distribution:
        """With the ends that were given kept to the last bit."""
        (loc, scale), axis = self.frame, density.axis
        ends = []
        for sign, gap in ((-1, axis.below), (1, axis.above)):
            if gap == math.inf or gap == sign * self.standard_support[sign > 0]:
                ends.append(None if gap == math.inf else self.support[sign > 0])
                continue
            end = loc + Fraction(sign * gap) * scale
            near = (k for k in (Fraction(0), *self.support) if k is not None)
            ends.append(next((k for k in near if abs(end - k) < 1e-13 * gap * scale), end))
        origin = ends[axis.origin > 0] if axis.origin else loc
        assert origin is not None
        low, high = (
            side * math.inf if end is None else as_float(self._moved(end))
            for side, end in zip((-1, 1), ends, strict=True)
        )
        result = self.placed(Smooth(density), (origin, scale), method, order)
        return replace(result, notes=(note,), _ends=(low, high))


def bounded(support: tuple[Bound, Bound]) -> tuple[Fraction, Fraction]:
    low, high = support
    if low is None or high is None:
        raise InputError(
            "This method needs a bounded support=(low, high). Without one, use 'auto', "
            "'pearson', 'maxent', 'discrete' or 'fourier'."
        )
    return low, high
