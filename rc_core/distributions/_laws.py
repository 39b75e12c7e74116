"""The representations behind `Distribution`: atoms, and a piecewise-polynomial density."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre, polynomial

from rc_core._result import Frozen
from rc_core._roots import normal_mixture_quantiles
from rc_core._threads import spans
from rc_core._types import Floats, Integers


class Law(Protocol):
    """Methods take one-dimensional arrays without NaN."""

    @property
    def proper(self) -> bool: ...
    def support(self) -> tuple[float, float]: ...
    def pdf(self, t: Floats) -> Floats: ...
    def cdf(self, t: Floats) -> Floats: ...
    def sf(self, t: Floats) -> Floats: ...
    def ppf(self, q: Floats) -> Floats: ...
    def rule(self, degree: int) -> tuple[Floats, Floats]:
        """Nodes and weights that give the expectation of polynomials up to `degree`."""


@cache
def unit_rule(size: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def composite_rule(edges: Floats, size: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights, one row for each piece."""
    nodes, weights = unit_rule(size)
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


def clustered_edges(low: float, high: float, pieces: int) -> Floats:
    """Finer towards the ends, where polynomials oscillate fastest."""
    edges: Floats = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, pieces + 1)) ** 2
    edges[-1] = high
    return edges


def density_floor(values: Floats, weights: Floats) -> float:
    """The least c >= 0 for which max(values − c, 0) has a mass of at most 1."""
    ranking = np.argsort(-values, axis=None)
    heights = values.ravel()[ranking]
    widths = np.broadcast_to(weights, values.shape).ravel()[ranking]
    levels = (np.cumsum(heights * widths) - 1) / np.cumsum(widths)
    return max(float(levels.max()), 0.0)


def nearest_density(values: Floats, weights: Floats) -> Floats:
    """max(values − c, 0), the density nearest in least squares (Glad, Hjort and Ushakov 2003)."""
    lowered = np.maximum(values - density_floor(values, weights), 0)
    if not lowered.any():  # values so large that the unit of mass is lost in their round-off
        lowered = (values == values.max()).astype(float)
    return np.asarray(lowered / (lowered * weights).sum())


def _running_totals(masses: Floats, proper: bool) -> tuple[Floats, Floats]:
    """The mass before each piece and from it on; the second keeps the upper tail's digits."""
    below = np.append(0.0, np.cumsum(masses))
    above = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    return (below / below[-1], above / above[0]) if proper else (below, above)


@dataclass(frozen=True, eq=False)
class Atoms(Frozen):
    """`exact` holds the same points and weights with more digits, where they are known."""

    points: Floats
    weights: Floats
    exact: tuple[tuple[Fraction, ...], tuple[Fraction, ...]] | None = None

    @property
    def proper(self) -> bool:
        return bool((self.weights >= 0).all())

    @cached_property
    def _totals(self) -> tuple[Floats, Floats]:
        return _running_totals(self.weights, self.proper)

    def support(self) -> tuple[float, float]:
        return float(self.points[0]), float(self.points[-1])

    def pmf(self, t: Floats) -> Floats:
        at = np.minimum(np.searchsorted(self.points, t), len(self.points) - 1)
        return np.where(self.points[at] == t, self.weights[at], 0.0)

    def pdf(self, t: Floats) -> Floats:
        return np.where(self.pmf(t) != 0, np.inf, 0.0)

    def cdf(self, t: Floats) -> Floats:
        return self._totals[0][np.searchsorted(self.points, t, "right")]

    def sf(self, t: Floats) -> Floats:
        return self._totals[1][np.searchsorted(self.points, t, "right")]

    def ppf(self, q: Floats) -> Floats:
        return self.points[np.searchsorted(self._totals[0][1:], q)]

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        return self.points, self.weights


@dataclass(frozen=True, eq=False)
class Piecewise(Frozen):
    """On piece i the density is ``sum(coefficients[:, i] * s**k)``, as s runs from 0 to 1."""

    edges: Floats
    coefficients: Floats
    proper: bool

    @classmethod
    def histogram(cls, edges: Floats, masses: Floats, proper: bool) -> "Piecewise":
        return cls(edges, (masses / np.diff(edges))[None, :], proper)

    @classmethod
    def interpolate(cls, edges: Floats, values: Floats, proper: bool) -> "Piecewise":
        """From the density at the nodes of `composite_rule`, which must be >= 0 if `proper`."""
        nodes, weights = unit_rule(values.shape[1])
        coefficients = np.linalg.solve(np.vander(nodes, increasing=True), values.T)
        if proper:
            # A piece whose interpolant dips below zero is flattened, keeping its mass.
            probe = np.vander(np.linspace(0, 1, 33), len(nodes), increasing=True)
            dips = (probe @ coefficients).min(axis=0) < 0
            coefficients[:, dips] = 0
            coefficients[0, dips] = values[dips] @ weights
            coefficients /= np.diff(edges) @ values @ weights
        return cls(edges, np.ascontiguousarray(coefficients), proper)

    @cached_property
    def _integrals(self) -> Floats:
        return np.asarray(polynomial.polyint(self.coefficients) * np.diff(self.edges))

    @cached_property
    def _totals(self) -> tuple[Floats, Floats]:
        return _running_totals(self._integrals.sum(axis=0), self.proper)

    def _locate(self, t: Floats) -> tuple[Integers, Floats]:
        t = np.clip(t, self.edges[0], self.edges[-1])
        piece = np.minimum(np.searchsorted(self.edges, t, "right"), len(self.edges) - 1) - 1
        return piece, (t - self.edges[piece]) / (self.edges[piece + 1] - self.edges[piece])

    @staticmethod
    def _evaluate(table: Floats, piece: Integers, s: Floats) -> Floats:
        value: Floats = table[-1][piece]
        for row in table[-2::-1]:
            value = value * s + row[piece]
        return value

    def support(self) -> tuple[float, float]:
        return float(self.edges[0]), float(self.edges[-1])

    def pdf(self, t: Floats) -> Floats:
        value = self._evaluate(self.coefficients, *self._locate(t))
        value[(t < self.edges[0]) | (t > self.edges[-1])] = 0
        return np.maximum(value, 0) if self.proper else value

    def _accumulated(self, t: Floats, totals: Floats, sign: int) -> Floats:
        piece, s = self._locate(t)
        start, end = totals[piece], totals[piece + 1]
        value = start + sign * self._evaluate(self._integrals, piece, s)
        if self.proper:
            value = np.clip(value, *(start, end)[::sign])
        return np.where(s == 1, end, value)

    def cdf(self, t: Floats) -> Floats:
        return self._accumulated(t, self._totals[0], 1)

    def sf(self, t: Floats) -> Floats:
        return self._accumulated(t, self._totals[1], -1)

    def ppf(self, q: Floats) -> Floats:
        below = self._totals[0]
        piece = np.searchsorted(below[1:], q)
        wanted, mass = q - below[piece], below[piece + 1] - below[piece]
        width = np.diff(self.edges)[piece]
        s = wanted / np.where(mass > 0, mass, 1)
        low, high = np.zeros_like(s), np.ones_like(s)
        # Newton's method within each piece, bisecting whenever it leaves the bracket.
        for _ in range(60):
            excess = self._evaluate(self._integrals, piece, s) - wanted
            if (np.abs(excess) <= 1e-13 * mass).all():
                break
            low, high = np.where(excess < 0, s, low), np.where(excess > 0, s, high)
            with np.errstate(all="ignore"):
                step = s - excess / (width * self._evaluate(self.coefficients, piece, s))
            s = np.where((step >= low) & (step <= high), step, (low + high) / 2)
        inside = np.minimum(self.edges[piece] + s * width, self.edges[piece + 1])
        return np.where(q == 1, self.edges[-1], inside)

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        size = (degree + len(self.coefficients) + 1) // 2
        nodes, weights = composite_rule(self.edges, size)
        density = polynomial.polyval(unit_rule(size)[0], self.coefficients)
        return nodes.ravel(), (weights * density).ravel()


@dataclass(frozen=True, eq=False)
class NormalMixture(Frozen):
    weights: Floats
    means: Floats
    sds: Floats

    @property
    def proper(self) -> bool:
        return True

    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _mixed(self, function: Callable[[Floats, float], Floats], t: Floats) -> Floats:
        total = np.zeros(len(t))
        for weight, mean, sd in zip(self.weights, self.means, self.sds, strict=True):
            total += weight * function((t - mean) / sd, sd)
        return total

    def pdf(self, t: Floats) -> Floats:
        return self._mixed(lambda z, sd: np.exp(-z * z / 2) / (sd * np.sqrt(2 * np.pi)), t)

    def _tail(self, t: Floats, sign: int) -> Floats:
        from scipy import special

        # Dividing by the weights' own sum makes the limit exactly 1.
        total = self._mixed(lambda z, _: special.ndtr(sign * z), np.append(t, sign * np.inf))
        return np.asarray(total[:-1] / total[-1])

    def cdf(self, t: Floats) -> Floats:
        return self._tail(t, 1)

    def sf(self, t: Floats) -> Floats:
        return self._tail(t, -1)

    def ppf(self, q: Floats) -> Floats:
        values = np.empty(len(q))
        for part in spans(len(q), 1 << 13):
            values[part] = normal_mixture_quantiles(self.weights, self.means, self.sds, q[part])
        return values

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        from scipy import special

        nodes, weights = special.roots_hermitenorm(degree // 2 + 1)
        points = self.means[:, None] + self.sds[:, None] * nodes
        return points.ravel(), np.outer(self.weights, weights / weights.sum()).ravel()
