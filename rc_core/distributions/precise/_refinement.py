"""The default of `from_moments`, made better by the precise law where there are many moments."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rc_core._base._errors import InputError
from rc_core._numerics._precision import as_float
from rc_core.distributions._distribution import Distribution, Rival, Rivals
from rc_core.distributions.laws._direct import Law
from rc_core.distributions.laws._with_atom import WithAtom
from rc_core.distributions.laws.smooth._law import Smooth
from rc_core.distributions.methods._recognition import is_recognised
from rc_core.distributions.precise import _table
from rc_core.distributions.precise._method import Estimate
from rc_core.distributions.precise._panels import Comparison
from rc_core.distributions.precise._solver import Solver
from rc_core.distributions.precise._stage import Stage
from rc_core.distributions.reading._given import Given

#: More moments than this add much time, and few digits that a float can hold.
MOST_ORDER = 300
_DIGITS = 20
#: Moments with a larger relative error, such as floats, run out before they make a difference.
_ROUNDING = Fraction(1, 10**20)
#: A law is compared with the precise one at these probabilities, from both ends.
_LEVELS = np.array([1e-15, 1e-10, 1e-6, 1e-3, 0.1, 0.4])
#: The magnitude of a relative difference that a table in floats may explain.
_AGREEMENT = -39
#: Of a named family's table, which then has twelve digits in its tails.
_FINE_STEP = 0.4
#: The table is made to have the moments up to this order.
KEPT_ORDER = 12


@dataclass(frozen=True)
class Refinement:
    law: Distribution
    stage: Stage


def suits(given: Given) -> bool:
    pairs = zip(given.values, given.printed or given.errors, strict=True)
    return all(
        error * bottom <= abs(top) * unit * _ROUNDING for (top, bottom), (error, unit) in pairs
    )


def _is_confirmed(comparison: Comparison) -> bool:
    """Whether the precise law finds nothing clearly wrong with the fallback."""
    law = comparison.fallback
    points = np.append(law.ppf(_LEVELS), law.isf(_LEVELS)).tolist()
    estimates = {t: comparison.probe(t) for t in points if comparison.coordinate.holds(t)}

    def allowed(t: float, estimate: Estimate) -> float:
        rounding_of_t = (estimate.density * (abs(t) + abs(law.mean()))).magnitude - 48
        return max(estimate.error + 4, estimate.tail.magnitude + _AGREEMENT, rounding_of_t)

    return all(comparison.miss(law, t) <= allowed(t, estimate) for t, estimate in estimates.items())


def _as_distribution(table: Law, comparison: Comparison) -> Distribution:
    fallback, solver = comparison.fallback, comparison.solver
    low, high = (
        side * math.inf if end is None else as_float(end)
        for side, end in zip((-1, 1), solver.moments.support, strict=True)
    )
    note = (
        f"This is the law of from_moments_precise, from the moments up to order {solver.order}, "
        f"wherever that has digits. Elsewhere it has the shape of the {fallback.method!r} law."
    )
    law = replace(
        fallback,
        _law=table,
        _loc=0.0,
        _scale=1.0,
        method="precise",
        order=solver.order,
        notes=(note,),
        _ends=(table.at if isinstance(table, WithAtom) else low, high),
        _rivals=None,
    )
    # Where neither law is refuted, the error of the better one counts.
    fallback_error = math.log2(fallback.cdf_error or 1.0)
    error = max(
        np.logaddexp2(comparison.miss(law, t), estimate.error - 2)
        if comparison.knows_better(t)
        else min(estimate.error - 1, fallback_error)
        for t, estimate in comparison.probes.items()
        if comparison.coordinate.holds(t)
    )
    return replace(law, _rivals=Rivals(lambda: [Rival(law, 1.0, float(2.0**error))]))


def refined(given: Given, law: Distribution) -> Refinement | None:
    """`law` is the default without the precise methods. None if they cannot improve on it.

    One of a named family is kept if they confirm it, since it is then exact in its far tails too.
    """
    try:
        stage = Stage.of(given.up_to(MOST_ORDER), _DIGITS, None)
    except InputError:  # what is wrong with the moments has been said in building `law`
        return None
    solver = stage.law
    if not isinstance(solver, Solver) or not solver.approximates:
        return None
    loc, scale = as_float(solver.moments.loc), as_float(solver.moments.scale)
    if not (1e-100 < scale < 1e100 and abs(loc) < 1e6 * scale):
        return None
    comparison = Comparison(solver, law)
    target = stage.problem.up_to(KEPT_ORDER).target
    if is_recognised(law) and isinstance(law._law, Smooth) and _is_confirmed(comparison):
        finer = replace(law._law, step=_FINE_STEP)
        return Refinement(replace(law, _law=finer, order=given.order), stage)
    table = _table.tabulated(comparison, target)
    return Refinement(_as_distribution(table, comparison), stage) if table else None
