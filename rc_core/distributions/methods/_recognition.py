"""Named families, which are recognised when they have a moment that they were not fitted to."""

import math
from collections.abc import Iterator

import numpy as np

from rc_core.distributions._distribution import Distribution
from rc_core.distributions.laws.smooth._families import (
    Beta,
    InverseGaussian,
    Parametric,
    PearsonIV,
    normal,
)
from rc_core.distributions.laws.smooth._matching import matched
from rc_core.distributions.laws.smooth._screen import may_have
from rc_core.distributions.reading._problem import MomentProblem

#: A family is recognised if it has the moments this closely, beyond their own rounding.
RECOGNISED = 1e-9
FORETOLD = "has the rest too."


def pearson(problem: MomentProblem) -> Parametric | None:
    """Cut to the support, or None if an end of its own lies beyond that."""
    moments, zero = problem.target.moments[:5], problem.axis_from_zero
    family = matched("pearson", problem.axis, moments)
    # An end that falls on zero but for round-off is put there.
    if family and zero and math.isclose(family.axis.below, zero.below, rel_tol=1e-7):
        return matched("pearson", zero, moments)
    return family


def _families(problem: MomentProblem) -> Iterator[tuple[Parametric | None, int]]:
    """Laws that might be the truth, simplest first, with the number of moments that each uses."""
    axis, moments = problem.axis, problem.target.moments
    given = [known for known in (axis, problem.axis_from_zero) if known]
    yield normal(axis), 2
    yield matched("beta", axis, moments), 2
    for half in given:
        if min(half.below, half.above) < 1e6:
            yield matched("gamma", half, moments), 2
            yield matched("lognormal", half, moments), 2
            yield InverseGaussian("inverse Gaussian", half), 2
            family = matched("generalised gamma", half, moments)
            yield family, 3 if family and family.name == "generalised gamma" else 2
    if len(moments) > 4 and (family := pearson(problem)):
        # An end that falls where one was expected is a fitted number fewer.
        ends = [(family.axis.below, known.below) for known in given]
        ends += [(family.axis.above, known.above) for known in given]
        # A tail that the support only cuts off has no end of its own.
        own = math.inf if isinstance(family, Beta) else min(family.axis.below, family.axis.above)
        expected = not isinstance(family, PearsonIV) and any(
            end == known < math.inf and end <= own for end, known in ends
        )
        yield family, 3 if expected or "gamma" in family.name else 4
    if len(moments) > 4:
        yield matched("normal inverse Gaussian", axis, moments), 4


def telling_order(problem: MomentProblem) -> int:
    """A symmetric law's last odd moment is no evidence for a symmetric family."""
    order, target = problem.target.order, problem.target
    odd = np.abs(target.moments[3::2]) <= 1e-9 + target.errors[3::2]
    symmetric = odd.all() and (order > 3 or math.isclose(problem.axis.below, problem.axis.above))
    return order - 1 if order % 2 and symmetric else order


def foretold(name: str, fitted: int) -> str:
    return f"The {name} law that has the first {fitted} moments {FORETOLD}"


def is_recognised(law: Distribution) -> bool:
    return any(note.endswith(FORETOLD) for note in law.notes)


def recognised(problem: MomentProblem) -> Distribution | None:
    order, telling = problem.target.order, telling_order(problem)
    higher, rough = problem.target.moments[3:7].tolist(), problem.target.errors[:7].max() > 1e-6
    for family, fitted in _families(problem) if telling > 2 else ():
        if family and fitted < telling and (rough or may_have(family, higher)):
            result = problem.placed_on_axis(family, "maxent", order, foretold(family.name, fitted))
            if problem.target.kept_by(result, RECOGNISED) == order:
                return result
    return None


def customary(problem: MomentProblem) -> Distribution | None:
    """The normal, gamma or beta law for two moments, and Student's t for four symmetric ones."""
    moments, order = problem.target.moments, problem.target.order
    telling = telling_order(problem)
    family = matched("pearson", problem.axis, moments[: telling + 1]) if telling <= 4 else None
    if family is None or not (telling == 2 or (isinstance(family, PearsonIV) and not family.skew)):
        return None
    note = f"This is the {family.name} law with these moments."
    result = problem.placed_on_axis(family, "maxent", order, note)
    return result if problem.target.kept_by(result) == order else None
