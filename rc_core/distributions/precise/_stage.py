"""From moments as given to whatever answers questions about them."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rc_core._base._errors import IdentificationWarning, InputError, PrecisionWarning
from rc_core._core import Longs
from rc_core._numerics._precision import bits_for
from rc_core._numerics.long._numbers import entries, scalar
from rc_core._numerics.long._orthogonal import Jacobi
from rc_core.distributions.precise import _growth, _lattice, _markov, _quantiles
from rc_core.distributions.precise._atoms import AtomicLaw
from rc_core.distributions.precise._method import Approximate
from rc_core.distributions.precise._moments import Moments
from rc_core.distributions.precise._solver import Solver
from rc_core.distributions.reading import _causes, _read
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._problem import MomentProblem
from rc_core.distributions.reading._recurrence import uncertainty

#: From this order on, the ends that the moments suggest are believed.
_ENDS_SHOWN = 90


def usual_digits(order: int) -> int:
    """The digits to work to: more than smooth laws gain from so many moments."""
    return min(30 + 3 * order // 10, 150)


def _with_enough_bits(problem: MomentProblem, digits: int) -> MomentProblem:
    """Exact moments of narrow, distant peaks cancel more bits than are allowed for at first."""
    for _ in range(3):
        if problem.single_point or problem.moments.errors.any():
            break
        recurrence = problem.precise_recurrence
        last = recurrence.failure[0] - 1 if recurrence.failure else problem.moments.order
        last = 2 * recurrence.atoms if recurrence.atoms else last
        noise = uncertainty(list(recurrence.copies))[3:last]
        if not np.nanmax(noise, initial=-np.inf) > -bits_for(digits) - 32:
            break
        problem = replace(problem, digits=2 * problem.digits + 80 + 2 * problem.moments.order)
    return problem


@dataclass(frozen=True)
class Stage:
    """One number of moments, worked to one number of digits."""

    given: Given
    problem: MomentProblem
    law: Solver | AtomicLaw
    digits: int

    @classmethod
    def of(cls, given: Given, digits: int, smooth: bool | None) -> "Stage":
        given, problem = _read.problem_for(given, digits, False)
        problem = _with_enough_bits(problem, digits)
        if not problem.single_point and problem.failure:
            # An order that the input's digits do not carry cannot be at fault.
            problem = problem.up_to(problem.carried_order("auto"))
        if problem.failure:
            raise InputError(_causes.explained(given, problem.failure, "moment_digits=", False))
        if problem.single_point or problem.precise_recurrence.atoms:
            return cls(given, problem, AtomicLaw.of(problem, digits), digits)
        if given.order < 2:
            raise InputError("A mean alone says nothing of the spread. Give order 2 as well.")
        return cls(given, problem, Solver(Moments(problem, digits), smooth), digits)

    @property
    def determined(self) -> bool:
        return isinstance(self.law, AtomicLaw) or self.law.determined

    @property
    def ran_out(self) -> bool:
        """Whether the input's digits fail before its last order."""
        return self.determined and self.law.order < self.given.order - 1

    @property
    def warnings(self) -> list[tuple[str, type[Warning]]]:
        if not self.determined:
            return [(_growth.WARNING, IdentificationWarning)]
        if self.ran_out:
            text = _read.too_few_digits(self.given, self.given.order, self.law.order)
            return [(text, PrecisionWarning)]
        return []

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [text for text, _ in self.warnings]
        if isinstance(self.law, AtomicLaw):
            notes.append(f"Only these {len(self.law.points)} atoms have such moments.")
        elif self.law.on_lattice:
            notes.append(_lattice.NOTE)
        return tuple(notes)

    def is_empty_at(self, t: Fraction, or_in_a_gap: bool) -> bool:
        """Whether t lies beyond where the law seems to end."""
        if isinstance(self.law, AtomicLaw) or self.law.order < _ENDS_SHOWN:
            return False
        low, high = self.law.ends.low, self.law.ends.high
        moments = self.law.moments
        first, last = (moments.unstandardized(node) for node in moments.nodes[[0, -1]])
        is_outside = (low is not None and t < low) or (high is not None and t > high)
        if not (is_outside or (or_in_a_gap and first < t < last)):
            return False
        return _markov.bounds(moments, t, moments.size).empty

    def quantile(self, level: Fraction, upper: bool) -> Approximate:
        if isinstance(self.law, AtomicLaw):
            return self.law.quantile(level, upper)
        return _quantiles.quantile(self.law, level, upper)

    def _jacobi(self, count: int) -> tuple[Jacobi, float]:
        """Standardised, for `count` nodes, and the digits that the input's rounding leaves it."""
        if isinstance(self.law, AtomicLaw):
            if count > len(self.law.points):
                raise InputError(
                    f"n is {count}, but the law has only {len(self.law.points)} atoms."
                )
        elif count > self.law.moments.size:
            why = "carry" if self.law.order < self.given.order else "reach"
            raise InputError(
                f"n={count} needs the moments up to order {2 * count - 1}, and these {why} order "
                f"{self.law.order}."
            )
        copies = list(self.problem.precise_recurrence.copies)
        noise = uncertainty(copies)[: 2 * count].max()
        return copies[0].head(count, copies[0].beta.bits), -(noise + 3) * math.log10(2)

    def _unstandardized(self, z: Longs) -> Longs:
        """With what is zero but for round-off made zero."""
        loc, scale = self.problem.frame
        values = z * scale + loc
        round_off = scalar(scale, 64).magnitude - bits_for(self.digits) - 32
        return Longs.join(v if v.magnitude > round_off else 0 * v for v in entries(values))

    def recurrence(self, count: int) -> tuple[Longs, Longs, float]:
        """a and b for X itself, and the digits that hold."""
        if self.problem.single_point and count == 1:
            pair = Longs.of([self.problem.moments[1], 1], bits_for(self.digits) + 64)
            return pair[0], pair[1], math.inf
        jacobi, digits = self._jacobi(count)
        b = Longs.join([jacobi.beta[0], jacobi.beta[1:] * self.problem.frame[1] ** 2])
        return self._unstandardized(jacobi.alpha), b, digits

    def gauss_rule(self, count: int) -> tuple[Longs, Longs, float]:
        """Nodes and weights, and the digits that hold."""
        if self.problem.single_point:
            return self.recurrence(count)
        jacobi, digits = self._jacobi(count)
        rule = jacobi.accurate_rule(count, bits_for(self.digits) + 48)
        return self._unstandardized(rule.nodes), rule.weights, digits
