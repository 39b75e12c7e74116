"""The orthogonal polynomials of a moment sequence, and its Gauss rules, in long numbers."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._progress import when_slow
from rc_core._base._types import Floats
from rc_core._core import Longs
from rc_core._numerics.long._numbers import entries, running_products, scalar
from rc_core._numerics.long._polynomials import plus, times_linear
from rc_core._numerics.long._rational import Rational


@dataclass(frozen=True)
class GaussRule:
    nodes: Longs
    weights: Longs


def gauss_nodes(alpha: Floats, beta: Floats, count: int) -> np.ndarray[Any, Any]:
    """In double. They are complex for some moments that no distribution has."""
    from scipy import linalg

    diagonal = np.asarray(alpha[:count], dtype=float)
    products = np.asarray(beta[1:count], dtype=float)
    if not (np.isfinite(diagonal).all() and (np.abs(products) < 1e300).all()):
        raise InputError(f"These moments grow too fast for {count} atoms. Lower the order.")
    if count == 1:
        return diagonal
    root = np.sqrt(np.abs(products))
    if (products > 0).all():
        # Bisection keeps the small nodes accurate beside huge ones.
        return np.asarray(
            linalg.eigvalsh_tridiagonal(diagonal, root, tol=1e-17, lapack_driver="stebz")
        )
    matrix = np.diag(diagonal) + np.diag(root, 1) + np.diag(root * np.sign(products), -1)
    return np.sort(np.linalg.eigvals(matrix))


@dataclass(frozen=True)
class Jacobi:
    """The monic polynomials p[k + 1] = (t − alpha[k]) p[k] − beta[k] p[k − 1].

    beta[0] is the total mass, and beta[k] the ratio of Hankel pivot k to the one before. Moments
    up to order 2k give beta[k], and one more gives alpha[k]. Both end at a beta that is zero.
    """

    alpha: Longs
    beta: Longs

    @classmethod
    def of(cls, moments: Longs, progress: bool = False) -> "Jacobi":
        """Chebyshev's algorithm. At step k, row[i] is the mean of p[k](t) t**(k + i)."""
        bits = moments.bits
        alpha = [Longs.zeros(0, bits)]
        beta = []
        row = moments
        previous = Longs.zeros(len(moments), bits)
        previous_pivot = scalar(1, bits)
        for _ in when_slow(range(0, len(moments), 2), "checking the moments", progress):
            beta.append(row[0] / previous_pivot)
            if len(row) < 2 or not row[0].sign:
                break
            alpha.append(row[1] / row[0] - previous[1] / previous_pivot)
            following = row[2:] - alpha[-1] * row[1:-1] - beta[-1] * previous[2 : len(row)]
            previous, row = row, following
            previous_pivot = previous[0]
        return cls(Longs.join(alpha), Longs.join(beta))

    def floats(self) -> tuple[Floats, Floats]:
        return self.alpha.floats(), self.beta.floats()

    def head(self, count: int, bits: int) -> "Jacobi":
        """What p[count] needs, in numbers of another length."""
        return Jacobi(self.alpha[:count].with_bits(bits), self.beta[:count].with_bits(bits))

    def times_distance(self, end: Longs, sign: int) -> "Jacobi":
        """For the law multiplied by sign × (t − end), which has one moment fewer (Christoffel)."""
        bits = self.beta.bits
        alpha = [Longs.zeros(0, bits)]
        beta = []
        carried = scalar(0, bits)
        for k, a in enumerate(entries(self.alpha)):
            pivot = a - end - carried
            beta.append(pivot * (carried if k else sign * self.beta[0]))
            if k + 1 == len(self.beta) or not pivot.sign:
                break
            carried = self.beta[k + 1] / pivot
            alpha.append(end + pivot + carried)
        return Jacobi(Longs.join(alpha), Longs.join([Longs.zeros(0, bits), *beta]))

    def values(self, t: Longs) -> Longs:
        """Every p[k] at one point, from p[0]."""
        values = [scalar(0, t.bits), scalar(1, t.bits)]
        for gap, b in zip(entries(t - self.alpha), entries(self.beta), strict=False):
            values.append(gap * values[-1] - b * values[-2])
        return Longs.join(values[1:])

    def with_node_at(self, count: int, node: Longs) -> "Jacobi":
        """With the alpha, one order past the moments, that makes `node` one of `count` nodes."""
        values = self.values(node)
        last = node - self.beta[count - 1] * values[count - 2] / values[count - 1]
        return Jacobi(Longs.join([self.alpha[: count - 1], last]), self.beta)

    def christoffel(self, t: Longs) -> Longs:
        """The most mass that a law with these moments can have at t: 1 / Σ p[k](t)² / E[p[k]²]."""
        values = self.values(t)[: len(self.beta)]
        return 1 / ((values / running_products(self.beta)[1:]) @ values)

    def stieltjes_transform(self) -> Rational:
        """Σ weight / (z − node) over the Gauss rule. Its denominator is the last polynomial."""
        bits = self.beta.bits
        numerators = scalar(-1, bits), Longs.zeros(0, bits)
        denominators = Longs.zeros(0, bits), scalar(1, bits)
        for a, b in zip(entries(self.alpha), entries(self.beta), strict=False):
            numerators, denominators = (
                (now, plus(times_linear(now, a), -b * before))
                for before, now in (numerators, denominators)
            )
        return Rational(numerators[1], denominators[1])

    def _last_values(self, t: Longs) -> tuple[Longs, Longs, Longs]:
        """At many points: the last polynomial but one, the last, and its derivative."""
        before = derivative_before = derivative = scalar(0, t.bits)
        value = scalar(1, t.bits)
        for a, b in zip(entries(self.alpha), entries(self.beta), strict=True):
            gap = t - a
            following = value + gap * derivative - b * derivative_before
            derivative_before, derivative = derivative, following
            before, value = value, gap * value - b * before
        return before, value, derivative

    def gauss_rule(self, count: int, bits: int, progress: bool = False) -> GaussRule:
        """The `count` atoms that have the moments up to order 2 count − 1, worked in `bits` bits.

        The nodes start as eigenvalues in double, and Newton's method doubles their digits.
        """
        start = gauss_nodes(*self.floats(), count)
        if np.iscomplexobj(start):
            raise InputError(f"No {count} real atoms have these moments. Lower the order.")
        head = self.head(count, bits)
        nodes = Longs.of(start.tolist(), bits)
        reached = 48.0
        for _ in when_slow(range(60), "atoms", progress):
            nodes = nodes.with_bits(min(int(2 * reached) + 64, bits))
            before, value, derivative = head._last_values(nodes)
            step = value / derivative
            nodes = nodes - step
            correct = float((np.maximum(nodes.magnitudes(), 0) - step.magnitudes()).min())
            # The weights come from the nodes before this step, so those must have been right.
            if nodes.bits >= bits and correct > bits - 48:
                break
            reached = max(2 * min(correct, nodes.bits), 1.5 * reached)
            reached = min(reached, bits)
        weights = running_products(head.beta)[-1] / (before * derivative)  # Christoffel, Darboux
        if (weights.sum() / head.beta[0] - 1).magnitude > -46:
            raise InputError(
                f"The {count} atoms of these moments cannot be separated. Lower the order."
            )
        return GaussRule(nodes, weights)

    def accurate_rule(self, count: int, bits: int) -> GaussRule:
        """With nearly all of `bits` right. A node that has settled on an atom takes many more."""
        with suppress(InputError):
            rule = self.gauss_rule(count, bits)
            if (rule.weights.sum() / self.beta[0] - 1).magnitude < 32 - bits:
                return rule
        rule = self.gauss_rule(count, bits + self.beta.bits)
        return GaussRule(rule.nodes.with_bits(bits), rule.weights.with_bits(bits))
