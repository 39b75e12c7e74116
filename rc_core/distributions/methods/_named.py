"""The named methods of reconstruction."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import as_float, bits_for, to_fraction, to_mpf
from rc_core._numerics.long._numbers import fractions
from rc_core._numerics.long._orthogonal import gauss_nodes
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.laws._direct import Atoms
from rc_core.distributions.laws.smooth._families import ScaleMixture
from rc_core.distributions.laws.smooth._matching import matched
from rc_core.distributions.methods import (
    _exact_maxent,
    _hausdorff,
    _recognition,
    _series,
    _spectrum,
)
from rc_core.distributions.reading._problem import OPEN_WIDTH, MomentProblem, earlier_order

MIXTURES = ("gamma-mixture", "lognormal-mixture")
METHODS = (
    *("auto", "hausdorff", "legendre", "fourier", "discrete", "maxent", "pearson", "chebyshev"),
    *MIXTURES,
)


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
        _options.choice(taper, "taper", ("auto", "smooth", "sharp", "jackson"))
        proper = _options.flag(proper, "proper")
        if method == "chebyshev" and cutoff is None:
            _options.choice(taper, "taper, for method='chebyshev',", ("auto", "jackson", "sharp"))
            return cls(method, proper, None, taper != "sharp")
        if taper == "jackson":
            raise InputError(f"taper='jackson' belongs to method='chebyshev', not to {method!r}.")
        if method != "fourier" and (cutoff is not None or taper != "auto"):
            raise InputError(f"cutoff and taper belong to method='fourier', not to {method!r}.")
        if cutoff is not None:
            cutoff = _options.positive(cutoff, "cutoff")
        return cls(method, proper, cutoff, proper if taper == "auto" else taper == "smooth")


def _window(problem: MomentProblem, order: int, least: float = OPEN_WIDTH) -> tuple[float, float]:
    """The standardised support, cut beyond the outermost Gauss nodes and ±`least`."""
    recurrence = problem.recurrence
    valid = recurrence.failure[0] - 1 if recurrence.failure else problem.moments.order
    count = min((min(valid, order) + 1) // 2, recurrence.atoms or valid)
    nodes = gauss_nodes(recurrence.alpha, recurrence.beta, max(count, 1)).real
    low, high = problem.standard_support
    reach = 0.5 + least / 3
    return (
        low if low > -OPEN_WIDTH else max(low, min(1.25 * nodes[0] - reach, -least)),
        high if high < OPEN_WIDTH else min(high, max(1.25 * nodes[-1] + reach, least)),
    )


def hausdorff(problem: MomentProblem, proper: bool) -> Distribution:
    moments = problem.on_unit_interval
    masses = _hausdorff.as_float_masses(_hausdorff.exact_masses(moments)[0], moments.denominator)
    law = _hausdorff.polygon(masses, proper)
    return problem.placed(law, problem.interval(), "hausdorff", moments.order)


def legendre(problem: MomentProblem, proper: bool) -> Distribution:
    law = _series.legendre_law(problem.legendre_series[0], proper)
    return problem.placed(law, problem.interval(), "legendre", problem.moments.order)


def chebyshev(problem: MomentProblem, settings: Settings) -> Distribution:
    coefficients = problem.legendre_series[0]
    means = _series.chebyshev_from_legendre(coefficients / (2 * np.arange(len(coefficients)) + 1))
    law, note = _spectrum.series(means, settings.smooth, settings.proper)
    result = problem.placed(law, problem.interval(), "chebyshev", problem.moments.order)
    return replace(result, notes=(note,))


def pearson(problem: MomentProblem) -> Distribution:
    """The law of Pearson's system; the ends of the support stand in for missing moments."""
    problem = problem.up_to(4)
    if problem.recurrence.atoms:
        raise InputError("Only two atoms have these moments. Use method='auto' or 'discrete'.")
    if (family := _recognition.pearson(problem)) is None:
        raise InputError(
            "The Pearson law with these moments reaches beyond the support. Use method='auto', "
            "or leave the support out."
        )
    order = problem.moments.order
    note = f"This is the {family.name} law with the moments up to order {order}."
    return problem.placed_on_axis(family, "pearson", order, note)


def mixture(problem: MomentProblem, method: str) -> Distribution:
    """Of as many components as the moments allow: p of them have the moments to order 2p."""
    family = matched(method, problem.axis, problem.target.moments)
    if not isinstance(family, ScaleMixture):
        raise InputError(
            f"method={method!r} needs the end of the support from which its components start, "
            "such as support=(0, None)."
        )
    note = f"This is the {family.name} law with the moments up to order {2 * family.count}."
    result = problem.placed_on_axis(family, method, 2 * family.count, note)
    if problem.target.order == 2 * family.count:
        return result
    # A mixture that is the truth has the rest too.
    return replace(result, order=max(problem.target.kept_by(result, 1e-9), 2 * family.count))


def fourier(problem: MomentProblem, settings: Settings) -> Distribution:
    scale, order = as_float(problem.unit * problem.frame[1]), problem.moments.order
    if settings.cutoff is None:
        cutoff = _series.default_cutoff(problem.standard)
    else:
        cutoff = settings.cutoff * scale
    low, high = _window(problem, order)
    window = max(low, -5 * OPEN_WIDTH), min(high, 5 * OPEN_WIDTH)
    law = _series.fourier_law(problem.standard, cutoff, settings.smooth, window, settings.proper)
    note = f"The cutoff is {cutoff / scale:.4g}, and {'smooth' if settings.smooth else 'sharp'}."
    return replace(problem.placed(law, problem.frame, "fourier", order), notes=(note,))


def _atom_errors(problem: MomentProblem, count: int) -> Floats:
    """How far the rounding of the moments may have moved each atom, in standard units."""
    recurrence = problem.precise_recurrence
    if not problem.moments.errors.any() or recurrence.failure or problem.printed:
        return np.zeros(count)
    nodes, *moved = (gauss_nodes(*copy.floats(), count) for copy in recurrence.copies)
    errors = 30 * np.abs(np.array(moved) - nodes).max(axis=0) + 1e-15 * (1 + np.abs(nodes))
    return np.asarray(np.minimum(errors, 1e-3 * np.diff(nodes).min(initial=1)))


def _plainest(point: Fraction, error: Fraction) -> Fraction:
    """A round number within `error` of the point, if it is too round to be there by chance."""
    if not error:
        return point
    step = Fraction(10) ** (
        math.ceil(math.log10(error.numerator) - math.log10(error.denominator)) + 2
    )
    simple = point.limit_denominator(max(math.isqrt(int(1 / (1000 * error))), 1))
    plain = [simple] * (error < Fraction(1, 1000)) + [round(point / step) * step]
    return next((value for value in plain if abs(value - point) <= error), point)


def discrete(problem: MomentProblem, order: int) -> Distribution:
    recurrence, bits = problem.precise_recurrence, bits_for(problem.digits)
    count = (order + 1) // 2
    if recurrence.atoms and order >= problem.moments.order:
        count = recurrence.atoms
    count = min(count, recurrence.atoms or count, len(recurrence.alpha))
    jacobi = recurrence.copies[0]
    rule = jacobi.gauss_rule(count, jacobi.beta.bits, problem.progress)
    nodes, weights = fractions(rule.nodes), fractions(rule.weights)
    (loc, scale), (low, high) = problem.frame, problem.support
    points, slack = [], []
    for node, error in zip(nodes, _atom_errors(problem, count), strict=True):
        point = loc + scale * node
        if abs(point) < scale / 2 ** (bits + 24):  # zero, but for round-off
            point = Fraction(0)
        inside = point if low is None else max(point, low)
        inside = inside if high is None else min(inside, high)
        # Rounded moments may leave an atom on the boundary just outside it.
        if abs(inside - point) > scale / 1000:
            raise InputError(f"{count} atoms would not fit in the support. Lower the order.")
        reach = problem.unit * scale * Fraction(error)
        point = problem.offset + problem.unit * inside
        plain = _plainest(point, reach) if inside not in (low, high) else point
        points.append(plain)
        slack.append(as_float(reach) * (plain == point) + 4e-16 * abs(as_float(plain)))
    exact = [tuple(to_fraction(to_mpf(v, bits + 8)) for v in part) for part in (points, weights)]
    floats = [np.array(list(map(as_float, part))) for part in (points, weights)]
    apart = np.diff(floats[0]).min(initial=np.inf) / 4
    law = Atoms(floats[0], floats[1], (exact[0], exact[1]), np.minimum(slack, apart))
    return Distribution(law, 0.0, 1.0, "discrete", min(2 * count - 1, problem.moments.order))


def maxent(problem: MomentProblem) -> Distribution:
    """Within a window, at the highest order at which a density is found."""
    order = min(problem.moments.order, _exact_maxent.MAX_ORDER)
    laws = _exact_maxent.by_rising_order(problem.standard, _window(problem, order))
    while order > max(laws, default=1):
        if law := _exact_maxent.by_homotopy(problem.standard, _window(problem, order, 1.0), order):
            laws[order] = law
        order = earlier_order(order)
    if not laws:
        raise InputError(
            "No density on this support has that mean and variance: the mass must sit at the "
            "ends. Use method='discrete' with more moments, or widen the support."
        )
    return problem.placed(laws[max(laws)], problem.frame, "maxent", max(laws))


def invented_edge(result: Distribution, problem: MomentProblem) -> float | None:
    """An end of the result, other than the support's, towards which its density rises."""
    low, high = result.support()
    step, given = (high - low) / 200, problem.standard_support
    for end, inward, limit in ((low, step, given[0]), (high, -step, given[1])):
        gap = abs((end - result.mean()) / result.std() - limit)
        at_end, inside = result.pdf([end + inward / 100, end + 4 * inward])
        if gap > 1e-3 and at_end > inside and at_end * result.std() > 1e-12:
            return end
    return None


def build(problem: MomentProblem, settings: Settings, order: int) -> Distribution:
    """By any method but "auto", with moments up to `order`."""
    if settings.method == "discrete":
        return discrete(problem, order)
    problem = problem.up_to(order)
    if settings.method == "hausdorff":
        return hausdorff(problem, settings.proper)
    if settings.method == "legendre":
        return legendre(problem, settings.proper)
    if settings.method == "chebyshev":
        return chebyshev(problem, settings)
    if settings.method == "pearson":
        return pearson(problem)
    if settings.method in MIXTURES:
        return mixture(problem, settings.method)
    return fourier(problem, settings) if settings.method == "fourier" else maxent(problem)
