"""Rational interpolation of the Mellin transform, for a law between two ends.

With Y the distance from one end as a share of the width, the moments are the values at s = 0, 1,
2, ... of E[Y^s], which is the Laplace transform of U = −log Y. A rational function through them
makes U a mixture of exponentials, and so the cdf of Y a sum of powers y^rate. That follows a
power of the distance right down to the end, where Gauss rules have no nodes. It is exact for
densities that are polynomials in y and log y.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from rc_core._numerics.long._complex import log
from rc_core._numerics.long._numbers import scalar
from rc_core._numerics.long._rational import Rational, interpolant
from rc_core.distributions.precise._ends import Ends
from rc_core.distributions.precise._exponentials import Exponentials
from rc_core.distributions.precise._method import MOST_EXACT_TERMS, Local, Method, Rung
from rc_core.distributions.precise._moments import Moments


@dataclass(frozen=True)
class Mellin:
    """Y = (X − end) / width, where the width is negative if `end` is the upper one."""

    end: Fraction
    width: Fraction
    powers: Exponentials
    exact: bool

    def at(self, t: Fraction, upper: bool) -> Local | None:
        share = (t - self.end) / self.width
        if not 0 < share < 1:
            return None
        y = scalar(share, self.powers.bits)
        near = self.powers.beyond(-log(y))
        if near is None:
            return None
        near = near.per(y * abs(self.width))
        return near if upper == (self.width < 0) else near.of_other_side()


def _method(moments: Moments, end: Fraction, width: Fraction) -> Method:
    @cache
    def interpolated(rung: Rung) -> tuple[Rational, bool]:
        """An odd number of values gives a ratio of equal degrees: a constant, and poles."""
        values = moments.about(end, width, rung.copy, moments.order_for(rung.size))
        size = min(rung.size, (len(values) - 1) // 2)
        values = values[: 2 * size + 1].with_bits(moments.bits + 128 + 12 * size)
        orders = np.arange(len(values), dtype=float)
        transform, used = interpolant(orders, values, 96 - values.bits)
        return transform, used < len(values) - 1

    def fit(rung: Rung) -> Mellin | None:
        transform, exact = interpolated(rung)
        bits = moments.bits + 64 + 6 * len(transform.denominator)
        fractions = transform.partial_fractions(moments.bits, bits, multiple=exact, seed=rung.copy)
        if fractions is None:
            return None
        rates = fractions.poles.times(-1)
        powers = Exponentials.decaying(fractions.residues / rates, rates, moments.bits)
        return Mellin(end, width, powers, exact)

    return Method(
        "mellin", fit, lambda: interpolated(Rung(min(moments.size, MOST_EXACT_TERMS), 0))[1]
    )


def methods(moments: Moments, ends: Ends) -> list[Method]:
    if ends.low is None or ends.high is None:
        return []
    width = ends.high - ends.low
    return [_method(moments, ends.low, width), _method(moments, ends.high, -width)]
