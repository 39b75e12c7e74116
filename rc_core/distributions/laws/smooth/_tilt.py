"""A reference law times g(polynomial), and averages of such laws; see the core's smooth.h.

g is exp, which makes this maximum entropy relative to the reference, until the ratio to the
reference reaches exp(knee). From there it grows as a polynomial. So the tails stay integrable and
a solution exists for any sign of the top coefficient, where exp alone would need an edge. With
damping the polynomial levels off far out, so that the tails keep the reference's shape.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions.laws.smooth._axis import Axis
from rc_core.distributions.laws.smooth._families import Parametric


@dataclass(frozen=True, eq=False)
class Products(Frozen):
    """p[k // 2] × p[(k + 1) // 2] for the target's own orthonormal polynomials p.

    Their expectations under the target are 1 for even k and 0 for odd, with no arithmetic.
    """

    alpha: Floats
    root_beta: Floats


@dataclass(frozen=True, eq=False)
class Tilted(Frozen):
    reference: Parametric
    products: Products
    multipliers: Floats
    knee: float
    damping: float = 0.0

    @property
    def axis(self) -> Axis:
        return self.reference.axis

    @property
    def order(self) -> int:
        return len(self.multipliers) - 1

    @cached_property
    def compiled(self) -> _core.SmoothLaw:
        parts = self.products.alpha, self.products.root_beta, self.multipliers
        alpha, root_beta, multipliers = (part.tolist() for part in parts)
        return self.reference.compile((self.knee, self.damping, alpha, root_beta, multipliers))

    @property
    def tail_index(self) -> float:
        if self.damping:
            return self.reference.tail_index
        ends = (end for end in (-self.axis.below, self.axis.above) if math.isinf(end))
        grows = any(self.compiled.exponent(end) > 0 for end in ends)
        return self.reference.tail_index - _core.TILT_GROWTH * self.order if grows else math.inf


@dataclass(frozen=True, eq=False)
class Average(Frozen):
    """The sum of densities on one axis, each times the exp of its offset."""

    parts: tuple[Parametric | Tilted, ...]
    offsets: tuple[float, ...]

    @property
    def axis(self) -> Axis:
        return self.parts[0].axis

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for part in self.parts)

    @cached_property
    def compiled(self) -> _core.SmoothLaw:
        total = None
        for part, offset in zip(self.parts[::-1], self.offsets[::-1], strict=True):
            total = part.compiled.plus(offset, total)
        assert total is not None
        return total
