"""From a checked moment sequence to a Distribution, by each method."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from rc_core import _options
from rc_core._errors import InputError
from rc_core._precision import bits_for, to_float, to_fraction, to_mpf
from rc_core._types import Floats
from rc_core.distributions import _exact_maxent, _hausdorff, _maxent, _series
from rc_core.distributions._distribution import Distribution
from rc_core.distributions._laws import Atoms, Piecewise
from rc_core.distributions._recurrence import Bound, Recurrence, analyse, gauss_nodes, gauss_rule
from rc_core.distributions._sequence import MomentSequence, square_root

METHODS = ("auto", "hausdorff", "legendre", "fourier", "discrete", "maxent")

#: An open side of the support is closed at least this many standard deviations out.
_OPEN_WIDTH = 10.0
#: The highest order that sampled moments are matched to.
NOISY_ORDER = 8


def as_float(value: Fraction) -> float:
    return to_float(value.numerator, value.denominator)


def earlier_order(order: int) -> int:
    """An even order about a quarter lower."""
    return 2 * ((order - max(order // 4, 1)) // 2)


def noisy_order(usable: int, available: int) -> int:
    """The moments just past the usable order still help, once weighted by their errors."""
    return min(max(usable + 2, 4), NOISY_ORDER, available)


def usable_order(central: Floats, errors: Floats) -> int:
    """The last order up to which every moment is twice its standard error in size.

    An odd moment may well be zero, so the even one below it sets its size.
    """
    for k in range(2, len(errors)):
        size = central[k - 1] ** (k / (k - 1)) if k % 2 else central[k]
        if not 2 * errors[k] <= size > 0:
            return k - 1
    return len(errors) - 1


def from_noisy(
    mean: float, sd: float, central: Floats, covariance: Floats, window: tuple[float, float]
) -> Distribution:
    """`central` (0..m) and `covariance` (2..m) may be in any units; `window` is in sd's."""
    with np.errstate(all="ignore"):
        moments, noise = _maxent.standardize(central, covariance)
    order = len(central) - 1
    while order > 2 and not np.abs(noise[: order + 1, : order + 1]).max() < 1e100:
        order -= 1
    if order < len(central) - 1:
        return from_noisy(
            mean, sd, central[: order + 1], covariance[: order - 1, : order - 1], window
        )
    found = _maxent.from_noisy_moments(moments, np.nan_to_num(noise), *window)
    if found is None:
        note = (
            "The higher moments are beyond those of any law on this support, as when an outlier "
            "dominates them, so only the mean and the variance are used."
        )
        return replace(from_noisy(mean, sd, central[:3], covariance[:1, :1], window), notes=(note,))
    law, kept = found
    if kept:
        note = f"Moments 3 to {order} are matched as closely as their standard errors justify."
        return Distribution(law, mean, sd, "maxent", order, notes=(note,))
    note = "The higher moments show no departure from the normal shape beyond their noise."
    return Distribution(law, mean, sd, "normal", 2, notes=(note,) * (order > 2))


@dataclass(frozen=True)
class Settings:
    """The options that `from_moments` and `Coefficient.distribution` share."""

    method: str
    proper: bool
    cutoff: float | None
    smooth: bool

    @classmethod
    def checked(cls, method: str, proper: bool, cutoff: float | None, taper: str) -> "Settings":
        _options.choice(method, "method", METHODS)
        _options.choice(taper, "taper", ("auto", "smooth", "sharp"))
        proper = _options.flag(proper, "proper")
        if method != "fourier" and (cutoff is not None or taper != "auto"):
            raise InputError(f"cutoff and taper belong to method='fourier', not to {method!r}.")
        if cutoff is not None:
            cutoff = _options.positive(cutoff, "cutoff")
        return cls(method, proper, cutoff, proper if taper == "auto" else taper == "smooth")


@dataclass(frozen=True)
class Problem:
    """Moments of X with a positive variance. The distribution is that of offset + unit * X."""

    moments: MomentSequence
    support: tuple[Bound, Bound]
    digits: int = 17
    offset: Fraction = Fraction(0)
    unit: Fraction = Fraction(1)

    def up_to(self, order: int) -> "Problem":
        if order >= self.moments.order:
            return self
        return replace(self, moments=self.moments.up_to(max(order, 2)))

    @cached_property
    def frame(self) -> tuple[Fraction, Fraction]:
        """The mean and standard deviation, as short binary fractions."""
        mean = self.moments[1] / self.moments[0]
        scale = square_root(self.moments[2] / self.moments[0] - mean * mean)
        return Fraction(round(mean / scale * 2**60), 2**60) * scale, scale

    @cached_property
    def standard(self) -> MomentSequence:
        return self.moments.standardized(*self.frame)

    @cached_property
    def recurrence(self) -> Recurrence:
        return analyse(self.moments, *self.frame, self.support, bits_for(self.digits))

    def _interval(self) -> tuple[Fraction, Fraction]:
        low, high = self.support
        if low is None or high is None:
            raise InputError(
                "This method needs a bounded support=(low, high). Without one, use 'auto', "
                "'maxent', 'discrete' or 'fourier'."
            )
        return low, high - low

    @cached_property
    def on_unit_interval(self) -> MomentSequence:
        return self.moments.standardized(*self._interval())

    @cached_property
    def legendre_series(self) -> tuple[Floats, list[Fraction]]:
        return _series.legendre_coefficients(self.on_unit_interval)

    def carried_order(self, method: str) -> int:
        """The highest order that the moments' digits determine for this method."""
        if not self.moments.errors.any():
            return self.moments.order
        if method == "hausdorff":
            return _hausdorff.carried_order(self.on_unit_interval)
        if method == "legendre":
            return _series.legendre_carried_order(self.legendre_series[1])
        return self.recurrence.carried

    def _placed(
        self, law: Piecewise, frame: tuple[Fraction, Fraction], method: str, order: int
    ) -> Distribution:
        loc, scale = as_float(self.offset + self.unit * frame[0]), as_float(self.unit * frame[1])
        if not (math.isfinite(loc) and 0 < scale < math.inf):
            raise InputError("The distribution's location or scale is beyond float64. Rescale it.")
        return Distribution(law, loc, scale, method, order)

    def standard_support(self) -> tuple[float, float]:
        loc, scale = self.frame
        low, high = self.support
        return (
            -math.inf if low is None else as_float((low - loc) / scale),
            math.inf if high is None else as_float((high - loc) / scale),
        )

    def _window(self, order: int, least: float = _OPEN_WIDTH) -> tuple[float, float]:
        """The standardised support, cut beyond the outermost Gauss nodes and ±`least`."""
        recurrence = self.recurrence
        valid = recurrence.failure[0] - 1 if recurrence.failure else self.moments.order
        count = min((min(valid, order) + 1) // 2, recurrence.atoms or valid)
        nodes = gauss_nodes(recurrence, max(count, 1)).real
        low, high = self.standard_support()
        reach = 0.5 + least / 3
        return (
            low if low > -_OPEN_WIDTH else max(low, min(1.25 * nodes[0] - reach, -least)),
            high if high < _OPEN_WIDTH else min(high, max(1.25 * nodes[-1] + reach, least)),
        )

    def hausdorff(self, proper: bool) -> Distribution:
        moments = self.on_unit_interval
        masses = _hausdorff.as_float_masses(
            _hausdorff.exact_masses(moments)[0], moments.denominator
        )
        law = _hausdorff.polygon(masses, proper)
        return self._placed(law, self._interval(), "hausdorff", moments.order)

    def legendre(self, proper: bool) -> Distribution:
        law = _series.legendre_law(self.legendre_series[0], proper)
        return self._placed(law, self._interval(), "legendre", self.moments.order)

    def fourier(self, settings: Settings) -> Distribution:
        scale = as_float(self.unit * self.frame[1])
        if settings.cutoff is None:
            cutoff = _series.default_cutoff(self.standard)
        else:
            cutoff = settings.cutoff * scale
        low, high = self._window(self.moments.order)
        window = max(low, -5 * _OPEN_WIDTH), min(high, 5 * _OPEN_WIDTH)
        law = _series.fourier_law(self.standard, cutoff, settings.smooth, window, settings.proper)
        note = (
            f"The cutoff is {cutoff / scale:.4g}, and {'smooth' if settings.smooth else 'sharp'}."
        )
        return replace(self._placed(law, self.frame, "fourier", self.moments.order), notes=(note,))

    def discrete(self, order: int) -> Distribution:
        count = (order + 1) // 2
        count = min(count, self.recurrence.atoms or count, len(self.recurrence.alpha))
        bits = bits_for(self.digits)
        nodes, weights = gauss_rule(self.recurrence, count, bits)
        (loc, scale), (low, high) = self.frame, self.support
        points = []
        for node in nodes:
            point = loc + scale * node
            if abs(point) < scale / 2 ** (bits + 24):  # zero, but for round-off
                point = Fraction(0)
            inside = point if low is None else max(point, low)
            inside = inside if high is None else min(inside, high)
            # Rounded moments may leave an atom on the boundary just outside it.
            if abs(inside - point) > scale / 1000:
                raise InputError(f"{count} atoms would not fit in the support. Lower the order.")
            points.append(self.offset + self.unit * inside)
        exact = [
            tuple(to_fraction(to_mpf(v, bits + 8)) for v in part) for part in (points, weights)
        ]
        floats = [np.array(list(map(as_float, part))) for part in (points, weights)]
        law = Atoms(floats[0], floats[1], (exact[0], exact[1]))
        return Distribution(law, 0.0, 1.0, "discrete", 2 * count - 1)

    @cached_property
    def maxent_path(self) -> dict[int, Distribution]:
        """By order, for the highest one at which a density was found and some lower ones."""
        order = min(self.moments.order, _exact_maxent.MAX_ORDER)
        laws = _exact_maxent.by_rising_order(self.standard, self._window(order))
        path = {k: self._placed(law, self.frame, "maxent", k) for k, law in laws.items()}
        reached, added = max(laws, default=0), 0
        note = (
            "The far tails are cut off: the moments matched are those of a law within "
            f"{_exact_maxent.LEFTOVER_SHARE:g} of the given one in total variation."
        )
        while order > max(reached, 1) and added < 2:
            if law := _exact_maxent.by_homotopy(self.standard, self._window(order, 1.0), order):
                path[order] = replace(self._placed(law, self.frame, "maxent", order), notes=(note,))
                added += 1
            order = earlier_order(order)
        return path

    def maxent(self) -> Distribution:
        if not self.maxent_path:
            raise InputError(
                "No density on this support has that mean and variance: the mass must sit at the "
                "ends. Use method='discrete' with more moments, or widen the support."
            )
        return self.maxent_path[max(self.maxent_path)]

    def noisy(self, central: Floats, covariance: Floats) -> Distribution:
        """Maximum entropy for standardised moments that have this covariance."""
        low, high = self.standard_support()
        if -low * high <= 1:
            raise InputError(
                "No distribution on this support has these moments: order 2 is the first that "
                "fails (Hausdorff condition). Widen the support."
            )
        reach = max(_OPEN_WIDTH, 2 / min(-low, high))
        loc, scale = self.frame
        window = max(low, -reach), min(high, reach)
        return from_noisy(as_float(loc), as_float(scale), central, covariance, window)

    def build(self, settings: Settings, order: int) -> Distribution:
        """By the named method, with moments up to `order`."""
        if settings.method == "discrete":
            return self.discrete(order)
        problem = self.up_to(order)
        if settings.method == "hausdorff":
            return problem.hausdorff(settings.proper)
        if settings.method == "legendre":
            return problem.legendre(settings.proper)
        return problem.fourier(settings) if settings.method == "fourier" else problem.maxent()
