"""A reference law times g(polynomial), with the polynomial chosen to give the moments.

g is exp, which makes this maximum entropy relative to the reference, until the ratio to the
reference reaches exp(knee). From there it grows as a polynomial. So the tails stay integrable and
a solution exists for any sign of the top coefficient, where exp alone would need an edge.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions._laws import composite_rule
from rc_core.distributions.smooth._axis import Axis
from rc_core.distributions.smooth._families import Family
from rc_core.distributions.smooth._law import NODES, resolving_edges

_ITERATIONS, _PLAIN_ITERATIONS = 600, 16
#: A result that needs more pieces than this is not pursued.
_MOST_EDGES = 5000


@dataclass
class Budget:
    """The work that is left, in nodes visited: a fifth of a second. Hopeless searches never end."""

    left: float = 4e6


@dataclass(frozen=True, eq=False)
class Products(Frozen):
    """p[k // 2] × p[(k + 1) // 2] for the target's own orthonormal polynomials p.

    Their expectations under the target are 1 for even k and 0 for odd, with no arithmetic.
    """

    alpha: Floats
    root_beta: Floats

    def covering_sd(self) -> float:
        """Of the narrowest centred normal that gives each Gauss node about its own weight."""
        size = len(self.root_beta) - 1
        # At an even order the last alpha is unknown; it is taken to go on as a skewed law's does.
        last = self.alpha[-1] + 2 * np.sign(self.alpha[-1].round(6)) * self.root_beta[-1]
        matrix = np.diag(np.append(self.alpha, last)[:size]) + np.diag(self.root_beta[1:size], -1)
        nodes, vectors = np.linalg.eigh(matrix)
        depths = -2 * np.log(np.abs(vectors[0]) + 1e-150)
        return float((np.abs(nodes) / np.sqrt(2 * depths + 8)).max())


@dataclass(frozen=True, eq=False)
class Tilted(Frozen):
    reference: Family
    products: Products
    multipliers: Floats
    knee: float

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
        return self.reference.compile((self.knee, alpha, root_beta, multipliers))

    @property
    def tail_index(self) -> float:
        ends = (end for end in (-self.axis.below, self.axis.above) if math.isinf(end))
        grows = any(self.compiled.exponent(end) > 0 for end in ends)
        return self.reference.tail_index - _core.TILT_GROWTH * self.order if grows else math.inf


class _Dual:
    """The core's search for the multipliers (reference_tilt.h), on one quadrature rule."""

    def __init__(self, tilt: Tilted, edges: Floats, budget: Budget) -> None:
        nodes, weights = composite_rule(edges, NODES)
        self.core, self.budget = _core.Dual(tilt.compiled, nodes.ravel(), weights.ravel()), budget

    def newton(
        self, start: Floats, barrier: float, tolerance: float, iterations: int = _ITERATIONS
    ) -> Floats | None:
        """The minimum, to a Newton decrement of `tolerance`; None if it is not reached."""
        multipliers = start.copy()
        done, self.budget.left = self.core.newton(
            multipliers, barrier, tolerance, iterations, self.budget.left
        )
        return multipliers if done else None

    def follow(self, multipliers: Floats, barrier: float, last: float) -> Floats | None:
        """Along the barrier's path, until its mass no longer counts or it has fallen to `last`."""
        # Most laws need no barrier, and the minimum is the same.
        if (found := self.newton(multipliers, 0.0, 1e-20, _PLAIN_ITERATIONS)) is not None:
            return found
        while barrier > last:
            found = self.newton(multipliers, barrier, barrier)
            if found is None:
                return multipliers if barrier < 1e-12 else None
            multipliers, barrier = found, barrier / 20
            if self.core.misfit(multipliers) < 1e-9:
                break
        return multipliers


def tilted(
    reference: Family, products: Products, order: int, knee: float, budget: Budget
) -> Iterator[Tilted | None]:
    """Ever better tilts towards the target's moments up to `order`, and None if it fails."""
    found = Tilted(reference, products, np.zeros(order + 1), knee)
    edges = resolving_edges(found, 8.0, 200.0 if order > 8 else 90.0)
    multipliers = _Dual(found, edges, budget).follow(found.multipliers, 1e-4, 1e-12)
    # Again on rules that resolve the result too, until one finds nothing left to do.
    for _ in range(4):
        if multipliers is None:
            yield None
            return
        yield (found := Tilted(reference, products, multipliers, knee))
        edges = np.union1d(edges, resolving_edges(found, 1.0, 100.0))
        if len(edges) > _MOST_EDGES or budget.left <= 0:
            return
        dual = _Dual(found, edges, budget)
        if dual.core.misfit(multipliers) < 1e-7:
            return
        multipliers = dual.follow(multipliers, 1e-13, 1e-26)
