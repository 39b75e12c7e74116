"""The default reconstruction: a known family if one has the moments, or else a tilted reference."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core.distributions import _methods
from rc_core.distributions._distribution import Distribution
from rc_core.distributions._exact_maxent import MAX_ORDER
from rc_core.distributions._problem import Problem, earlier_order
from rc_core.distributions._series import legendre_law, negative_mass
from rc_core.distributions.smooth import _matching
from rc_core.distributions.smooth._axis import Axis
from rc_core.distributions.smooth._families import Beta, Exponential, Family, normal
from rc_core.distributions.smooth._law import Density, Smooth
from rc_core.distributions.smooth._screen import may_have
from rc_core.distributions.smooth._tilt import Budget, Products, tilted

#: A family is recognised if it has the moments this closely, beyond their own rounding.
_RECOGNISED = 1e-9
#: The normal reference is this much wider than the normal law that has the top even moment, so
#: that it lies above the law throughout its bulk. The cdf error is flat from 1.2 to 2.5.
_WIDTHS = (1.2, 1.4, 1.1)
#: The log of the ratio to the reference at which a tilt stops being exponential.
_KNEE = 3.0


def _shape(problem: Problem) -> tuple[float | None, float | None]:
    """The skewness and the kurtosis, where given."""
    skewness, kurtosis = (*problem.target.moments[3:5].tolist(), None, None)[:2]
    return skewness, kurtosis


def _within(family: Family, axis: Axis) -> Family | None:
    """`family` cut to the support `axis`, or None if an end of its own lies beyond that."""
    ends = []
    for own, limit in ((family.axis.below, axis.below), (family.axis.above, axis.above)):
        if limit * (1 + 1e-7) < own < math.inf:
            return None
        ends.append(limit if own > limit * (1 - 1e-7) else own)
    return replace(family, axis=Axis(*ends))


def _pearson(problem: Problem) -> Family | None:
    skewness, kurtosis = _shape(problem)
    family = _matching.pearson(skewness or 0.0, kurtosis)
    zero = problem.axis_from_zero
    # An end that falls on zero but for round-off is put there.
    at_zero = zero is not None and math.isclose(family.axis.below, zero.below, rel_tol=1e-7)
    return _within(family, zero if zero and at_zero else problem.axis)


def _families(problem: Problem) -> Iterator[tuple[Family | None, int]]:
    """Laws that might be the truth, simplest first, with the number of moments that each uses."""
    axis, (skewness, kurtosis) = problem.axis, _shape(problem)
    yield normal(axis), 2
    if max(axis.below, axis.above) < math.inf:
        yield _matching.beta(axis), 2
    for half in {(a.below, a.above): a for a in (axis, problem.axis_from_zero) if a}.values():
        if min(half.below, half.above) < 1e6 and skewness is not None:
            yield _matching.gamma(half), 2
            yield _matching.lognormal(half), 2
            yield _matching.inverse_gaussian(half), 2
            family = _matching.generalized_gamma(half, skewness)
            yield family, 3 if family and family.name == "generalised gamma" else 2
    if kurtosis is not None and skewness is not None:
        family = _pearson(problem)
        # An end that falls where one was expected is a fitted number fewer.
        given = [a for a in (axis, problem.axis_from_zero) if a and family]
        expected = family and any(
            family.axis.below == a.below < math.inf or family.axis.above == a.above < math.inf
            for a in given
        )
        yield family, 3 if expected or (family and "gamma" in family.name) else 4
        yield _matching.normal_inverse_gaussian(axis, skewness, kurtosis), 4


def _as_distribution(problem: Problem, density: Density, order: int, note: str) -> Distribution:
    return replace(problem.placed_on_axis(Smooth(density), "maxent", order), notes=(note,))


def _telling_order(problem: Problem) -> int:
    """A symmetric law's last odd moment is no evidence for a symmetric family."""
    order, target = problem.target.order, problem.target
    odd = np.abs(target.moments[3::2]) <= 1e-9 + target.errors[3::2]
    symmetric = odd.all() and (order > 3 or math.isclose(problem.axis.below, problem.axis.above))
    return order - 1 if order % 2 and symmetric else order


def _recognised(problem: Problem) -> Distribution | None:
    order, telling = problem.target.order, _telling_order(problem)
    higher, rough = problem.target.moments[3:7].tolist(), problem.target.errors[:7].max() > 1e-6
    for family, fitted in _families(problem):
        if family and fitted < telling and (rough or may_have(family, higher)):
            note = f"The {family.name} law that has the first {fitted} moments has the rest too."
            result = _as_distribution(problem, family, order, note)
            if problem.target.kept_by(result, _RECOGNISED) == order:
                return result
    return None


def _heavy_references(problem: Problem) -> list[Family]:
    """Laws whose tails follow the skewness and the kurtosis."""
    axis, (skewness, kurtosis) = problem.axis, _shape(problem)
    near, far = sorted((axis.below, axis.above))
    found: list[Family | None] = []
    if far < math.inf:
        found.append(_matching.beta(axis))
    if near < 10 and far > 10 * near:
        family = skewness is not None and _matching.generalized_gamma(axis, skewness)
        found.append(family or _matching.gamma(axis))
        found.append(_matching.lognormal(axis))
    elif far > 10 and skewness is not None:
        found.append(_matching.normal_inverse_gaussian(axis, skewness, kurtosis))
    return [family for family in found if family]


def _from_few(problem: Problem) -> Distribution | None:
    """Where a family has as many parameters as there are moments, and needs no end of its own."""
    axis, (skewness, kurtosis) = problem.axis, _shape(problem)
    order, family = _telling_order(problem), None
    if order == 2 and not axis.whole_line:
        bounded = max(axis.below, axis.above) < math.inf
        family = _matching.beta(axis) if bounded else _matching.gamma(axis)
    elif order == 2:
        family = normal()
    elif order == 4 and kurtosis is not None and min(axis.below, axis.above) > 10:
        family = _matching.pearson(skewness or 0.0, kurtosis)
        family = replace(family, axis=axis) if family.axis.whole_line else None
    if family is None:
        return None
    note = f"This is the {family.name} law with these moments."
    result = _as_distribution(problem, family, problem.target.order, note)
    return result if problem.target.kept_by(result) == problem.target.order else None


def _products(problem: Problem) -> Products:
    order, recurrence = problem.target.order, problem.recurrence
    root_beta = np.sqrt(np.array(recurrence.beta[: order // 2 + 1], dtype=float))
    alpha = np.array(recurrence.alpha[: (order + 1) // 2], dtype=float)
    return Products(alpha, np.append(root_beta, root_beta[-1]))


def _tilt(
    problem: Problem, reference: Family, budget: Budget, knee: float = _KNEE
) -> Distribution | None:
    order, products = problem.target.order, _products(problem)
    if budget.left <= 0:
        return None
    if reference.tail_index <= order and math.inf in (reference.axis.below, reference.axis.above):
        return None
    note = f"This is a {reference.name} law, tilted to have the moments up to order {order}."
    result = None
    for density in tilted(reference, products, order, knee, budget):
        result = density and _as_distribution(problem, density, order, note)
        # With few moments the first rule is nearly always fine enough.
        if result and order <= 8 and problem.target.kept_by(result, _RECOGNISED) == order:
            return result
    return result if result and problem.target.kept_by(result) == order else None


def _top_sd(problem: Problem) -> float:
    """Of the normal law that has the highest even moment, in standard units."""
    even = problem.target.order // 2 * 2
    return math.pow(problem.target.moments[even] / math.prod(range(1, even, 2)), 1 / even)


def _is_heavy(problem: Problem) -> bool:
    return _top_sd(problem) > 5


def _from_wide_normal(problem: Problem) -> Distribution | None:
    """Maximum entropy in the bulk; the normal reference shapes only the far tails."""
    sd = max(_top_sd(problem), _products(problem).covering_sd() / _WIDTHS[0])
    budget = Budget()
    for width in _WIDTHS:
        reference = Exponential("wide normal", problem.axis, 0.0, (width * sd) ** -2)
        if result := _tilt(problem, reference, budget, _KNEE + math.log(width * sd)):
            return result
    return None


def _modes(result: Distribution) -> int:
    assert isinstance(result._law, Smooth)
    return int((result._law.mode_masses() > 1e-3).sum())


def _of_order(problem: Problem) -> Distribution | None:
    if few := _from_few(problem):
        return few
    order, axis = problem.target.order, problem.axis
    # With many moments the wide normal is far the better, unless the tails are too heavy for it.
    few_moments = order <= (20 if _is_heavy(problem) else 12)
    references = cache(lambda: _heavy_references(problem) if few_moments else [])
    # So few moments leave the tails to the reference, and a normal one would grow a far hump.
    on_line, bounded = min(axis.below, axis.above) > 10, max(axis.below, axis.above) < math.inf
    heavy = order == 3 or (3 < order <= 5 and problem.target.moments[4] > 3)
    first = ((on_line and heavy) or (bounded and order == 3)) and references()
    if first and (result := _tilt(problem, first[0], Budget())):
        return result
    best, budget = _from_wide_normal(problem), Budget()
    if best and _modes(best) == 1:
        return best
    for reference in references():
        if best and (_modes(best) == 1 or isinstance(reference, Beta)):
            continue
        # A mode that another law with the same moments does without is an artefact.
        if (other := _tilt(problem, reference, budget)) and (
            not best or _modes(other) < _modes(best)
        ):
            best = other
    return best


def _smooth(problem: Problem) -> Distribution | None:
    """At the highest order at which a tilt is found."""
    order = top = min(problem.target.order, MAX_ORDER)
    while order >= 2:
        if result := _of_order(problem.up_to(order)):
            return result
        near = (
            order <= 8
            or order % 2
            or (order > top - 4 and top <= 20)
            or (order > top - 2 and not _is_heavy(problem))
        )
        order = order - 1 if near else min(earlier_order(order), 20)
    return None


def _sup_distance(first: Distribution, second: Distribution) -> float:
    grid = first.ppf(np.linspace(0.001, 0.999, 400))
    return float(np.abs(first.cdf(grid) - second.cdf(grid)).max())


def automatic(problem: Problem) -> Distribution:
    order, atoms = problem.moments.order, problem.recurrence.atoms
    if atoms:
        note = f"Chosen because only these {atoms} atoms have such moments."
        return replace(_methods.discrete(problem, 2 * atoms - 1), order=order, notes=(note,))
    if family := _recognised(problem):
        return family
    series, change = None, math.inf
    if None not in problem.support and order > 3:
        series, change = converged(problem.legendre_series[0], problem)
    if series and change < (1e-3 if order > MAX_ORDER else 1e-8):
        return series
    smooth = _smooth(problem)
    if series and smooth and smooth.order:
        # The series wins only if its cdf moves much less over the last quarter of the orders.
        before = _smooth(problem.up_to(earlier_order(smooth.order)))
        smooth = smooth if before and _sup_distance(smooth, before) < 10 * change else None
    if best := smooth or series:
        return best
    raise InputError(
        "No density was found for this mean and variance: nearly all the mass must sit at the ends "
        "of the support. Use method='discrete' with more moments, or widen the support."
    )


def converged(coefficients: Floats, problem: Problem) -> tuple[Distribution | None, float]:
    """The Legendre series, if it keeps the moments, and how far its last orders moved its cdf."""
    target, order = problem.target, len(coefficients) - 1

    def summed(terms: Floats) -> Distribution:
        return problem.placed(legendre_law(terms, True), problem.interval(), "legendre", order)

    if order <= MAX_ORDER and negative_mass(coefficients) > 1e-3:
        return None, math.inf  # clipping so much loses them
    series, damped = summed(coefficients), ""
    loses = target.kept_by(series) < target.order
    if loses and order <= MAX_ORDER:
        return None, math.inf
    change = _sup_distance(series, summed(coefficients[: earlier_order(order) + 1]))
    if loses:
        # Ringing in a thin tail is what loses them, and damping the last terms stops it.
        shares, damped = np.arange(order + 1) / order, " Its last terms are damped."
        tried = (summed(coefficients * np.exp(-30 * shares**power)) for power in (64, 16, 8, 4))
        if not (kept := next((law for law in tried if target.kept_by(law) >= 8), None)):
            return None, math.inf
        series = kept
    note = (
        f"Method 'legendre' was chosen, with moments up to order {order}. Its cdf moved by "
        f"{change:.1g} when the highest orders were added.{damped}"
    )
    return replace(series, notes=(note,)), change


def pearson(problem: Problem) -> Distribution:
    """The law of Pearson's system; the ends of the support stand in for missing moments."""
    problem = problem.up_to(4)
    axis, order = problem.axis, problem.moments.order
    if problem.recurrence.atoms:
        raise InputError("Only two atoms have these moments. Use method='auto' or 'discrete'.")
    family = None
    if order == 2 and not axis.whole_line:
        family = _matching.beta(axis) if None not in problem.support else _matching.gamma(axis)
    family = family or _pearson(problem)
    if family is None:
        raise InputError(
            "The Pearson law with these moments reaches beyond the support. Use method='auto', "
            "or leave the support out."
        )
    note = f"This is the {family.name} law with the moments up to order {order}."
    return replace(_as_distribution(problem, family, order, note), method="pearson")


def from_mean(problem: Problem) -> Distribution:
    note = "From the mean alone, this is the law of maximum entropy: an exponential one."
    return _as_distribution(problem, _matching.exponential(problem.axis), 1, note)
