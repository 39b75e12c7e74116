"""Padé's approximant of the moment generating function.

With U = (X − origin) / scale, E[exp(sU)] = Σ s^k m_k / k!. The Gauss rule of the sequence m_k / k!
has complex nodes θ and weights w, and Σ w / (1 − θs) agrees with that series in its first terms.
It is the transform of a mixture of exponentials: those with Re θ > 0 lie above the origin, and the
others below. This suits open supports, and reaches far into their tails. The mixture has a kink
at the origin, which is therefore best put at an end or a kink of the law, or where it has no mass.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from rc_core._core import Longs
from rc_core._numerics.long._complex import ComplexLongs
from rc_core._numerics.long._numbers import factorials, scalar
from rc_core._numerics.long._orthogonal import Jacobi
from rc_core.distributions.precise._ends import Ends
from rc_core.distributions.precise._exponentials import Exponentials
from rc_core.distributions.precise._method import MOST_EXACT_TERMS, Local, Method, Rung
from rc_core.distributions.precise._moments import Moments

#: On the line, origins lie this many deviations from the mean. An irregular number keeps a pivot
#: from vanishing by coincidence.
_DEVIATIONS = Fraction(25, 8)


@dataclass(frozen=True)
class _Origin:
    """`sides` are those on which values are taken: +1 above the origin, and −1 below it.

    With `holds_atom` the sequence starts at order 1. The rule's weights are then w θ, and the mass
    that they leave over sits on the origin.
    """

    point: Fraction
    sides: tuple[int, ...]
    holds_atom: bool = False


@dataclass(frozen=True)
class Pade:
    origin: Fraction
    scale: Fraction
    sides: dict[int, Exponentials]
    exact: bool

    def at(self, t: Fraction, upper: bool) -> Local | None:
        is_above = t >= self.origin
        side = self.sides.get(1 if is_above else -1)
        if side is None:
            return None
        far = side.beyond(scalar(abs(t - self.origin) / self.scale, side.bits))
        if far is None:
            return None
        far = far.per(self.scale)
        return far if upper == is_above else far.of_other_side()


def _terms_that_count(jacobi: Jacobi) -> int:
    """Those before the first beta that is lost beside its neighbours."""
    alpha, beta = jacobi.alpha.magnitudes(), jacobi.beta.magnitudes()[: len(jacobi.alpha)]
    neighbours = np.maximum(2 * alpha, beta)[:-1]
    lost = np.flatnonzero(beta[1:] < neighbours - jacobi.beta.bits / 2)
    return int(lost[0]) + 1 if len(lost) else len(alpha)


def _is_foretold(sequence: Longs, polynomial: Longs) -> bool:
    """Whether the whole sequence obeys the recurrence that has this characteristic polynomial."""
    count = len(polynomial)
    windows = (sequence[k : k + count] for k in range(len(sequence) - count + 1))
    return all(
        (window @ polynomial).magnitude
        <= (abs(window) @ abs(polynomial)).magnitude - sequence.bits / 3
        for window in windows
    )


def _method(moments: Moments, origin: _Origin) -> Method:
    @cache
    def recurrence(copy: int, order: int) -> tuple[Longs, Jacobi]:
        about = moments.about(origin.point, moments.scale, copy, order)
        sequence = (about / factorials(len(about), about.bits))[int(origin.holds_atom) :]
        return sequence, Jacobi.of(sequence)

    @cache
    def terms(rung: Rung) -> tuple[int, bool]:
        """How many there are, and whether that is so few that they foretell all later moments."""
        sequence, jacobi = recurrence(rung.copy, moments.order_for(rung.size))
        count = min(rung.size, _terms_that_count(jacobi))
        if count == min(rung.size, len(jacobi.alpha)):
            return count, False
        polynomial = jacobi.head(count, sequence.bits).stieltjes_transform().denominator
        # Otherwise a pivot vanished by coincidence, and nothing follows from it.
        return (count, True) if _is_foretold(sequence, polynomial) else (0, False)

    def fit(rung: Rung) -> Pade | None:
        count, exact = terms(rung)
        if not count:
            return None
        sequence, jacobi = recurrence(rung.copy, moments.order_for(rung.size))
        head = jacobi.head(count, sequence.bits)
        # Nodes that crowd round one point are told apart more easily when measured from it.
        center = head.alpha[-1]
        transform = Jacobi(head.alpha - center, head.beta).stieltjes_transform()
        bits = moments.bits + 64 + 4 * count
        fractions = transform.partial_fractions(moments.bits, bits, multiple=exact, seed=rung.copy)
        if fractions is None:
            return None
        poles = fractions.poles
        nodes = ComplexLongs(poles.real + center.with_bits(poles.real.bits), poles.imag)
        rates = nodes.reciprocal()
        weights = fractions.residues * rates if origin.holds_atom else fractions.residues
        sides = {
            side: Exponentials.decaying(weights, rates.times(side), moments.bits)
            for side in origin.sides
        }
        return Pade(origin.point, moments.scale, sides, exact)

    return Method("pade", fit, lambda: terms(Rung(min(moments.size, MOST_EXACT_TERMS), 0))[1])


def _origins(moments: Moments, ends: Ends) -> Iterator[_Origin]:
    """The law's end, if one is near; or else its center, zero, and a point on each side."""
    inward = {end: side for end, side in ((ends.low, 1), (ends.high, -1)) if end is not None}
    reach = _DEVIATIONS * moments.scale
    if inward:
        end = min(inward, key=lambda point: abs(point - moments.loc))
        yield _Origin(end, (inward[end],), holds_atom=True)
        if len(inward) == 2:
            return
        if end and ends.may_start_at_zero:
            yield _Origin(Fraction(0), (1 if moments.loc > 0 else -1,))
        if abs(end - moments.loc) < 2 * reach:
            return
    yield _Origin(ends.center, (-1, 1))
    if ends.center and abs(moments.loc) < reach:
        yield _Origin(Fraction(0), (-1, 1))
    # Beyond such an origin, a part of the tail can stay hidden from every rung alike.
    yield _Origin(moments.loc - reach, (1,))
    yield _Origin(moments.loc + reach, (-1,))


def methods(moments: Moments, ends: Ends) -> list[Method]:
    return [_method(moments, origin) for origin in _origins(moments, ends)]
