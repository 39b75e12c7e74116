"""How much mass the moments put on the lower end of the support."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from rc_core._numerics._precision import as_float
from rc_core.distributions._distribution import Distribution
from rc_core.distributions._moment_bounds import bounds_of
from rc_core.distributions.laws._bounds import MomentBounds
from rc_core.distributions.laws.smooth._families import ScaleMixture
from rc_core.distributions.laws.smooth._matching import matched
from rc_core.distributions.methods import _candidates, _recognition, _spectrum
from rc_core.distributions.methods._from_spectrum import Spectrum
from rc_core.distributions.reading import _read
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._kinds import ORTHOGONAL
from rc_core.distributions.reading._problem import MomentProblem
from rc_core.distributions.reading._sequence import MomentSequence

#: Higher orders make each try slow, and add little.
_SEARCHED_ORDER = 13
#: A rest of the law whose cdf moves less than this leaves nothing to search for.
_SETTLED = 2e-4


def _low(problem: MomentProblem) -> Fraction:
    assert problem.support[0] is not None
    return problem.support[0]


def _beside_mixture(problem: MomentProblem, method: str) -> float:
    """The atom that leaves a mixture of gamma or of lognormal laws; 0 if none does.

    Weighting a law by its distance x from the end removes the atom, and keeps such a mixture one.
    The mass that is not on the atom is then E[x] times the weighted law's mean of 1 / x.
    """
    gaps = problem.moments.standardized(_low(problem), Fraction(1))
    sized = MomentSequence(gaps.values[1:], 0 * gaps.errors[1:], gaps.values[1])
    weighted = MomentProblem(sized, (Fraction(0), None))
    if sized.order < 2 or weighted.single_point:
        return 0.0
    family = matched(method, weighted.axis, weighted.target.moments)
    if not isinstance(family, ScaleMixture) or family.q >= 1:
        return 0.0
    centres, logs = np.reshape(family.components, (-1, 2)).T
    kernel = 1 / (1 - family.q**2) if family.q else math.exp(family.sigma**2 / 2)
    return max(1 - as_float(gaps[1] / sized[1]) * kernel * float(np.exp(logs - centres).sum()), 0.0)


def _move(problem: MomentProblem, mass: float) -> float:
    """How far the last two moments move the rest of the law, if this much is on the end."""
    moments, share, low = problem.moments, Fraction(mass), _low(problem)
    values = [(moments[k] - share * low**k) / (1 - share) for k in range(moments.order + 1)]
    rest = MomentProblem(
        MomentSequence.from_fractions(values, [Fraction(0)] * len(values)), problem.support
    )
    if rest.single_point or rest.failure or rest.recurrence.atoms:
        return math.inf
    moves = (own.move for own in _candidates.candidates(rest) if own.weight > 0.1 and own.move >= 0)
    return (1 - mass) * min(moves, default=math.inf)


def _searched(problem: MomentProblem, largest: float) -> float:
    """The mass that leaves the most settled rest, by the measure that weighs the default's laws."""
    move = cache(lambda mass: _move(problem, mass))
    mixtures = (_beside_mixture(problem, name) for name in ("gamma-mixture", "lognormal-mixture"))
    tried = [mass if mass > 1e-9 else 0.0 for mass in mixtures if mass < largest]
    if tried and move(best := min(tried, key=move)) < _SETTLED:
        return best
    # The truth is mostly just below the bound.
    tried = sorted({*tried, *(largest * (1 - np.linspace(0.05, 1, 9) ** 2)).tolist()})
    for _ in range(3):
        at = min(range(len(tried)), key=lambda k: move(tried[k]))
        beside = [*tried, largest][max(at - 1, 0) : at + 2]
        tried = sorted({*tried, *((mass + tried[at]) / 2 for mass in beside)})
    return min(tried, key=move)


@dataclass(frozen=True)
class Whole:
    """The moments of the law with its atom."""

    given: Given
    progress: bool

    @cached_property
    def _problem(self) -> MomentProblem:
        problem = _read.problem_for(self.given.up_to(24), 17, self.progress)[1]
        if problem.single_point or problem.failure:
            return problem
        return problem.up_to(problem.carried_order("auto"))

    @cached_property
    def bounds(self) -> MomentBounds | None:
        return None if self._problem.failure else bounds_of(self._problem)

    @property
    def is_smooth(self) -> bool:
        """Whether the moments are possible, and leave room for a density."""
        problem = self._problem
        return not (problem.failure or problem.single_point or problem.recurrence.atoms)

    @cached_property
    def largest(self) -> float:
        """The most that any law with the moments has on the end (Chebyshev and Markov)."""
        assert self.bounds is not None
        return float(self.bounds.cdf(as_float(_low(self._problem)))[1])

    def estimate(self) -> tuple[float, float]:
        """The mass, and its likely error."""
        if self.given.kind in ORTHOGONAL and self.given.order > 2 * _SEARCHED_ORDER:
            mass, doubt = _spectrum.end_mass(Spectrum.of(self.given).means)
            return min(mass, self.largest * (1 - 1e-9)), doubt
        mass = _searched(self._problem.up_to(_SEARCHED_ORDER), self.largest)
        return mass, (self.largest - mass) / 5


def suggestion(problem: MomentProblem, result: Distribution) -> tuple[str, ...]:
    """A note, if a large atom at the lower end would leave a far more settled law than `result`."""
    few = problem.up_to(8)
    # An atom of a fifth needs a deviation of half the mean's distance to the end.
    if few.moments.order < 4 or few.axis.below > 2 or result.discrete:
        return ()
    if result.notes[0].endswith(_recognition.FORETOLD):
        return ()
    mass = _beside_mixture(few, "gamma-mixture")
    if mass < 0.2 or not _move(few, mass) < _move(few, 0.0) / 3:
        return ()
    return (
        f"The moments suggest a mass of about {mass:.2g} exactly at {as_float(_low(few)):.6g}, "
        "which a density cannot have. If that value can occur, pass atom= with its probability, "
        "or atom='auto'.",
    )
