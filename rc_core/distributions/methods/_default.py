"""The default reconstruction.

Moments that only atoms have give those atoms, and a law that foretells a moment exactly is taken
as the truth. Otherwise the few smooth laws that have the moments are averaged, each weighted by
how little its cdf moved when the last two moments were added.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import as_float
from rc_core.distributions._distribution import Distribution, Rival, Rivals
from rc_core.distributions.laws._quadratic_form import QuadraticForm
from rc_core.distributions.laws.smooth import _matching
from rc_core.distributions.methods import _candidates, _named, _recognition
from rc_core.distributions.methods._series import legendre_law, negative_mass
from rc_core.distributions.reading._problem import MomentProblem, earlier_order


def _orders(top: int) -> Iterator[int]:
    """From the highest down, in longer steps where each try is slow."""
    order = min(top, _core.MAX_TILT)
    while order >= 2:
        yield order
        order = order - 1 if order <= 20 else max(earlier_order(order), 20)


def _averaged(problem: MomentProblem) -> Distribution | None:
    """At the highest order at which any law is found."""
    for order in _orders(problem.target.order):
        part = problem.up_to(order)
        found = _candidates.candidates(part)
        while found:
            result = _candidates.average(found)
            if part.target.kept_by(result) == order:
                return replace(result, _rivals=Rivals(partial(_candidates.rivals, found)))
            # The core confirmed each on a rule of its own, which can miss a narrow, far hump.
            sound = [own for own in found if part.target.kept_by(own.distribution()) == order]
            if len(sound) == len(found):
                sound = [own for own in found if own.weight > 0][:-1]
            total = sum(own.weight for own in sound)
            found = [replace(own, weight=own.weight / total) for own in sound if total]
    return None


def _with_rivals(result: Distribution, problem: MomentProblem, certain: bool) -> Distribution:
    """For a law that was not chosen among the candidates. If `certain`, they have no weight."""

    def build() -> list[Rival]:
        found = _candidates.candidates(problem) if problem.target.order <= _core.MAX_TILT else []
        others = _candidates.rivals(found)
        if others and not certain:
            return others
        own = Rival(result, 1.0, 0.0 if certain else _candidates.UNTRIED)
        return [own, *(replace(rival, weight=0.0) for rival in others)]

    return replace(result, _rivals=Rivals(build))


def _sup_distance(first: Distribution, second: Distribution) -> float:
    grid = first.ppf(np.linspace(0.001, 0.999, 400))
    return float(np.abs(first.cdf(grid) - second.cdf(grid)).max())


def converged(coefficients: Floats, problem: MomentProblem) -> tuple[Distribution | None, float]:
    """The Legendre series, if it keeps the moments, and how far its last orders moved its cdf."""
    target, order = problem.target, len(coefficients) - 1

    def summed(terms: Floats) -> Distribution:
        return problem.placed(legendre_law(terms, True), problem.interval(), "legendre", order)

    if order <= _core.MAX_TILT and negative_mass(coefficients) > 1e-3:
        return None, math.inf  # clipping so much loses them
    series, damped = summed(coefficients), ""
    loses = target.kept_by(series) < target.order
    if loses and order <= _core.MAX_TILT:
        return None, math.inf
    change = _sup_distance(series, summed(coefficients[: min(earlier_order(order), order - 2) + 1]))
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
    rivals = Rivals(lambda: [Rival(series, 1.0, 2 * change)])
    return replace(series, notes=(note,), _rivals=rivals), change


def automatic(problem: MomentProblem) -> Distribution:
    order, atoms = problem.moments.order, problem.recurrence.atoms
    if atoms:
        note = f"Chosen because only these {atoms} atoms have such moments."
        only = replace(_named.discrete(problem, 2 * atoms - 1), order=order, notes=(note,))
        return replace(only, _rivals=Rivals(lambda: [Rival(only, 1.0, 0.0)]))
    if family := _recognition.recognised(problem):
        # Rounded moments let a family pass that only comes near them.
        return _with_rivals(family, problem, problem.target.errors[:5].max() < 1e-6)
    if family := _recognition.customary(problem):
        return _with_rivals(family, problem, False)
    series, change = None, math.inf
    if None not in problem.support and order > 3:
        series, change = converged(problem.legendre_series[0], problem)
    if series and change < (1e-3 if order > _core.MAX_TILT else 1e-8):
        return series
    smooth = _averaged(problem)
    if series and not (smooth and (smooth.cdf_error or 0) < 10 * change):
        return series
    if smooth:
        return smooth
    raise InputError(
        "No density was found for this mean and variance: nearly all the mass must sit at the ends "
        "of the support. Use method='discrete' with more moments, or widen the support."
    )


def second_opinion(problem: MomentProblem, result: Distribution) -> QuadraticForm | None:
    """For a law on the whole line that a few moments have left a guess."""
    is_guess = not result.discrete and not _recognition.is_recognised(result)
    if not (is_guess and problem.support == (None, None) and 4 <= problem.moments.order <= 12):
        return None
    target = problem.target
    return QuadraticForm(target.moments, as_float(target.loc), as_float(target.scale))


def from_mean(problem: MomentProblem) -> Distribution:
    note = "From the mean alone, this is the law of maximum entropy: an exponential one."
    result = problem.placed_on_axis(_matching.exponential(problem.axis), "maxent", 1, note)
    return replace(result, _rivals=Rivals(lambda: [Rival(result, 1.0, 3 * _candidates.UNTRIED)]))


def rivals(problem: MomentProblem) -> Rivals:
    """The default's, for a law that another method builds from moments that some law has."""

    def build() -> tuple[Rival, ...]:
        try:
            default = automatic(problem)._rivals
        except InputError:
            return ()
        return default.found if default else ()

    return Rivals(build)
