"""Where the law seems to end, if the user has not said.

A guess only places a method's origin. A wrong one slows that method down, which its error shows.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from rc_core.distributions.precise._moments import Moments
from rc_core.distributions.reading._recurrence import Bound

#: When the rule's size doubles, its outermost node moves half as far as before towards the end of
#: a half-line, a quarter as far towards that of an interval, and further on an open side.
_SETTLING = 0.8


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction in [low, high] with the smallest denominator."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))


def _guessed(moments: Moments, side: int) -> Bound:
    """The limit of the outermost node by Aitken's rule, put on a round number if one is near."""
    quarter = moments.size // 4
    if quarter < 2:
        return None
    first, second, last = (moments.rough_nodes(quarter * k)[side] for k in (1, 2, 4))
    earlier_move, move = second - first, last - second
    if abs(move) < 1e-12:  # on an atom
        reach = 1e-12 * (1 + abs(last))
        limits = last - reach, last + reach
    elif abs(move) < _SETTLING * abs(earlier_move):
        rest = move * move / (earlier_move - move)
        limits = last + 0.5 * rest, last + 2 * rest
    else:
        return None
    return simplest_between(*sorted(map(moments.unstandardized, limits)))


@dataclass(frozen=True)
class Ends:
    """`center` is the mean, or a round number that is as good as equal to it."""

    low: Bound
    high: Bound
    center: Fraction
    may_start_at_zero: bool

    @classmethod
    def of(cls, moments: Moments) -> "Ends":
        low, high = moments.support
        outermost = [moments.unstandardized(node) for node in moments.nodes[[0, -1]]]
        center = simplest_between(moments.unstandardized(-1e-15), moments.unstandardized(1e-15))
        return cls(
            _guessed(moments, 0) if low is None else low,
            _guessed(moments, -1) if high is None else high,
            center,
            outermost[0] > 0 or outermost[1] < 0,
        )
