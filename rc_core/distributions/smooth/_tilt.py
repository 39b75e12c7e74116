"""A reference law times g(polynomial), with the polynomial chosen to give the moments.

g is exp, which makes this maximum entropy relative to the reference, until the ratio to the
reference reaches exp(knee). From there it grows as a polynomial. So the tails stay integrable and
a solution exists for any sign of the top coefficient, where exp alone would need an edge.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions._laws import composite_rule
from rc_core.distributions.smooth._axis import Axis, Points
from rc_core.distributions.smooth._families import Family
from rc_core.distributions.smooth._law import NODES, log_height, log_sum, resolving_edges

#: The degree of g past the knee.
_GROWTH = 3
_ITERATIONS = 200
#: A result that needs more pieces than this is not pursued.
_MOST_EDGES = 5000


@dataclass
class Budget:
    """The work that is left, in nodes visited: about a second. Hopeless searches never end."""

    left: float = 1.2e6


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

    def at(self, z: Floats, order: int) -> Floats:
        rows = [np.zeros_like(z), np.ones_like(z)]
        for k in range((order + 1) // 2):
            raised = (z - self.alpha[k]) * rows[-1] - self.root_beta[k] * rows[-2]
            rows.append(raised / self.root_beta[k + 1])
        return np.array([rows[1 + k // 2] * rows[1 + (k + 1) // 2] for k in range(order + 1)])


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

    def exponent(self, z: Floats) -> Floats:
        farthest = 10.0 ** (90 / max(self.order, 1))
        basis = self.products.at(np.clip(z, -farthest, farthest), self.order)
        return np.tensordot(self.multipliers, basis, 1)

    @property
    def tail_index(self) -> float:
        ends = np.array([-self.axis.below, self.axis.above])
        grows = (self.exponent(ends[np.isinf(ends)]) > 0).any()
        return self.reference.tail_index - _GROWTH * self.order if grows else math.inf

    def log_density(self, points: Points) -> Floats:
        u = self.exponent(points.z)
        past, series = np.maximum(u - self.knee, 0), np.ones_like(u)
        for k in range(_GROWTH, 0, -1):
            series = 1 + series * past / k
        return self.reference.log_density(points) + np.minimum(u, self.knee) + np.log(series)


class _Dual:
    """Σ exp(logs) G(λ'basis) − λ'target, with G' = g, over a quadrature rule for the reference.

    Newton's method cannot see a tail that holds no mass, and stalls when a step wakes it. A
    logarithmic barrier keeps a little mass on every node, and is withdrawn in stages.
    """

    def __init__(self, tilt: Tilted, edges: Floats, budget: Budget) -> None:
        reference, order, self.knee = tilt.reference, tilt.order, tilt.knee
        nodes, weights = (part.ravel() for part in composite_rule(edges, NODES))
        logs = log_height(reference, nodes) + np.log(weights)
        logs -= log_sum(logs)
        z = reference.axis.at(nodes)[0].z
        basis = tilt.products.at(z, order)
        reach = (_GROWTH + 1) * np.log1p(np.abs(basis).max(axis=0))
        held = (np.abs(z) < 10.0 ** (60 / order)) & (logs + reach > -45)
        self.basis, self.logs = basis[:, held], logs[held]
        self.target, self.budget = (np.arange(order + 1) + 1.0) % 2, budget

    def _terms(
        self, multipliers: Floats, barrier: float, span: Floats
    ) -> tuple[float, Floats, Floats]:
        """The value, and each node's mass and its derivative."""
        self.budget.left -= len(self.logs) / 3
        u = multipliers @ self.basis
        past = np.maximum(u - self.knee, 0)
        term = np.exp(self.logs + np.minimum(u, self.knee))
        sums = [term]
        for k in range(1, _GROWTH + 2):
            term = term * past / k
            sums.append(sums[-1] + term)
        slopes, masses, values = sums[-3:]
        if barrier:
            y = u / span
            root = np.sqrt(y * y + 4)
            larger = (np.abs(y) + root) / 2
            kappa = np.where(y > 0, larger, 1 / larger)
            values = values + barrier * (kappa * kappa / 2 + np.log(kappa))
            masses = masses + barrier * kappa / span
            slopes = slopes + barrier * kappa / root / span**2
        return float(values.sum() - multipliers @ self.target), masses, slopes

    def newton(self, multipliers: Floats, barrier: float, tolerance: float) -> Floats | None:
        """The minimum, to a Newton decrement of `tolerance`; None if it is not reached."""
        from scipy.linalg import lapack

        # The size of u at which a node's own mass overtakes the barrier's.
        span = np.exp(np.maximum(math.log(barrier or 1) - self.logs, 0) / (_GROWTH + 1))
        value, masses, slopes = self._terms(multipliers, barrier, span)
        for _ in range(_ITERATIONS):
            if self.budget.left <= 0:
                break
            self.budget.left -= len(self.logs) * len(self.target) / 30
            gradient = self.basis @ masses - self.target
            # The Hessian's factor by QR, since its condition number is the square of this one's.
            factor = lapack.dgeqrf((self.basis * np.sqrt(slopes)).T)[0][: len(gradient)]
            step = -lapack.dpotrs(factor, gradient)[0]
            if abs(step @ gradient) <= tolerance:
                return multipliers
            slack = 1e-14 * (1 + float(np.abs(multipliers).sum()))
            for _ in range(30):
                trial = self._terms(multipliers + step, barrier, span)
                if trial[0] <= value + slack:
                    break
                step /= 3
            else:
                return None
            multipliers, (value, masses, slopes) = multipliers + step, trial
        return None

    def follow(self, multipliers: Floats, barrier: float, last: float) -> Floats | None:
        """Along the barrier's path, until its mass no longer counts or it has fallen to `last`."""
        while barrier > last:
            found = self.newton(multipliers, barrier, barrier)
            if found is None:
                return multipliers if barrier < 1e-12 else None
            multipliers, barrier = found, barrier / 20
            if self.misfit(multipliers) < 1e-9:
                break
        return multipliers

    def misfit(self, multipliers: Floats) -> float:
        masses = self._terms(multipliers, 0.0, self.logs)[1]
        return float(np.abs(self.basis @ masses - self.target).max())


def tilted(
    reference: Family, products: Products, order: int, knee: float, budget: Budget
) -> Tilted | None:
    """The tilt that has the target's moments up to `order`, as far as it can be found."""
    found = Tilted(reference, products, np.zeros(order + 1), knee)
    with np.errstate(all="ignore"):
        edges = resolving_edges(reference, 8.0, 200.0)
        multipliers = _Dual(found, edges, budget).follow(found.multipliers, 1e-4, 1e-12)
        # Again on rules that resolve the result too, until one finds nothing left to do.
        for _ in range(4):
            if multipliers is None:
                return None
            found = replace(found, multipliers=multipliers)
            edges = np.union1d(edges, resolving_edges(found, 1.0, 100.0))
            if len(edges) > _MOST_EDGES or budget.left <= 0:
                break
            dual = _Dual(found, edges, budget)
            if dual.misfit(multipliers) < 1e-7:
                break
            multipliers = dual.follow(multipliers, 1e-13, 1e-26)
    return found
