"""The representations behind `Distribution`: atoms, and a piecewise-polynomial density."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import legendre, polynomial

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._threads import spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._roots import normal_mixture_quantiles

#: The quantiles that summaries show.
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SAME_LEVEL = 1e-11


class Law(Protocol):
    """Methods take one-dimensional arrays without NaN."""

    @property
    def proper(self) -> bool: ...
    def support(self) -> tuple[float, float]: ...
    def pdf(self, t: Floats) -> Floats: ...
    def pmf(self, t: Floats) -> Floats: ...
    def cdf(self, t: Floats) -> Floats: ...
    def sf(self, t: Floats) -> Floats: ...
    def ppf(self, q: Floats) -> Floats: ...
    def isf(self, q: Floats) -> Floats: ...
    def logpdf(self, t: Floats) -> Floats: ...
    def log_tail(self, t: Floats, sign: int) -> Floats:
        """The log of the cdf (`sign` −1) or of the survival function (+1)."""

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        """Nodes and weights that give the expectation of polynomials up to `degree`."""

    def moment(self, order: int, loc: float, scale: float) -> float:
        """E[(loc + scale T)**order]."""

    def moments(self, order: int, loc: float, scale: float) -> Iterator[float]:
        """The same, for orders 1 to `order`."""

    def entropy(self) -> float: ...
    def pieces(self) -> Floats:
        """Edges, in a coordinate of the law's choice, between which the density is smooth."""

    def along(self, v: Floats) -> tuple[Floats, Floats]:
        """The value and the density at points of that coordinate."""

    def coordinate(self, t: Floats) -> Floats:
        """That coordinate, at values."""


class Direct(Frozen):
    """For a law that is worked with in its own values, and has every moment."""

    def pmf(self, t: Floats) -> Floats:
        return np.zeros_like(t)

    def logpdf(self: Any, t: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(self.pdf(t)))

    def log_tail(self: Any, t: Floats, sign: int) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(self.sf(t) if sign > 0 else self.cdf(t)))

    def moment(self: Any, order: int, loc: float, scale: float) -> float:
        nodes, weights = self.rule(order)
        with np.errstate(over="ignore", invalid="ignore"):
            return float(weights @ (loc + scale * nodes) ** order)

    def moments(self: Any, order: int, loc: float, scale: float) -> Iterator[float]:
        nodes, weights = self.rule(order)
        return iter(_core.power_means(loc + scale * nodes, weights, order, 0.0)[0])

    def entropy(self: Any) -> float:
        nodes, weights = (part.ravel() for part in composite_rule(self.pieces(), 16))
        density = self.pdf(nodes)
        return float(-(weights * density) @ np.log(np.maximum(density, 1e-300)))

    def along(self: Any, v: Floats) -> tuple[Floats, Floats]:
        return v, self.pdf(v)

    def coordinate(self, t: Floats) -> Floats:
        return t


@cache
def unit_rule(size: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def composite_rule(edges: Floats, size: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights, one row for each piece."""
    nodes, weights = unit_rule(size)
    widths = (edges[1:] - edges[:-1])[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


@cache
def _interpolation(size: int) -> tuple[Floats, Floats]:
    """From values at the nodes to coefficients, and from those to values on a fine grid."""
    inverse = np.linalg.inv(np.vander(unit_rule(size)[0], increasing=True))
    return np.asarray(inverse, float), np.vander(np.linspace(0, 1, 33), size, increasing=True)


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
class Atoms(Direct):
    """`exact` holds the same points and weights with more digits, where they are known.

    A value within `slack` of a point counts as that point: it is how well the points are known.
    """

    points: Floats
    weights: Floats
    exact: tuple[tuple[Fraction, ...], tuple[Fraction, ...]] | None = None
    slack: Floats | float = 0.0

    @property
    def proper(self) -> bool:
        return bool((self.weights >= 0).all())

    @cached_property
    def _totals(self) -> tuple[Floats, Floats]:
        return _running_totals(self.weights, self.proper)

    def support(self) -> tuple[float, float]:
        return float(self.points[0]), float(self.points[-1])

    def pmf(self, t: Floats) -> Floats:
        at = np.minimum(np.searchsorted(self.points + self.slack, t), len(self.points) - 1)
        low, high = (self.points - self.slack)[at], (self.points + self.slack)[at]
        return np.where((low <= t) & (t <= high), self.weights[at], 0.0)

    def pdf(self, t: Floats) -> Floats:
        return np.where(self.pmf(t) != 0, np.inf, 0.0)

    def cdf(self, t: Floats) -> Floats:
        return self._totals[0][np.searchsorted(self.points - self.slack, t, "right")]

    def sf(self, t: Floats) -> Floats:
        return self._totals[1][np.searchsorted(self.points - self.slack, t, "right")]

    def ppf(self, q: Floats) -> Floats:
        # A level that is a step's height, but for round-off, belongs to that step.
        at = np.searchsorted(self._totals[0][1:], q - _SAME_LEVEL * np.minimum(q, 1 - q))
        return self.points[np.where(q == 1, -1, at)]

    def isf(self, q: Floats) -> Floats:
        level = q + _SAME_LEVEL * np.minimum(q, 1 - q)
        return self.points[np.searchsorted(-self._totals[1][1:], -level)]

    def pieces(self) -> Floats:
        return self.points

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        return self.points, self.weights


@dataclass(frozen=True, eq=False)
class Piecewise(Direct):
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
        weights, (inverse, probe) = unit_rule(values.shape[1])[1], _interpolation(values.shape[1])
        # About each piece's mean, so that the large entries of the inverse cancel on less.
        means = values @ weights
        coefficients = inverse @ (values.T - means)
        coefficients[0] += means
        if proper:
            # A piece whose interpolant dips below zero is flattened, keeping its mass.
            dips = (probe @ coefficients).min(axis=0) < 0
            coefficients[1:] *= ~dips
            coefficients[0] = np.where(dips, means, coefficients[0])
            coefficients /= (edges[1:] - edges[:-1]) @ means
        return cls(edges, np.ascontiguousarray(coefficients), proper)

    @cached_property
    def compiled(self) -> _core.PiecewiseLaw:
        edges, table = np.ascontiguousarray(self.edges), np.ascontiguousarray(self.coefficients)
        below = np.zeros(len(edges))
        masses = (1 / np.arange(1, len(table) + 1)) @ table * (edges[1:] - edges[:-1])
        np.cumsum(np.maximum(masses, 0) if self.proper else masses, out=below[1:])
        return _core.PiecewiseLaw(
            edges, table, below / below[-1] if self.proper else below, self.proper
        )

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

    def cdf(self, t: Floats) -> Floats:
        return self.compiled.cdf(t)

    @cached_property
    def _mirrored(self) -> "Piecewise":
        """The law of −T. Counted from the top, the upper tail keeps its digits."""
        size = len(self.coefficients)
        flip = [[(-1) ** j * math.comb(k, j) for k in range(size)] for j in range(size)]
        return Piecewise(-self.edges[::-1], flip @ self.coefficients[:, ::-1], self.proper)

    def sf(self, t: Floats) -> Floats:
        return self._mirrored.cdf(-t)

    def isf(self, q: Floats) -> Floats:
        return -self._mirrored.ppf(q)

    def pieces(self) -> Floats:
        return self.edges

    def ppf(self, q: Floats) -> Floats:
        return self.compiled.ppf(q)

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        size = (degree + len(self.coefficients) + 1) // 2
        nodes, weights = composite_rule(self.edges, size)
        density = polynomial.polyval(unit_rule(size)[0], self.coefficients)
        return nodes.ravel(), (weights * density).ravel()


@dataclass(frozen=True, eq=False)
class NormalMixture(Direct):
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

    def isf(self, q: Floats) -> Floats:
        return -NormalMixture(self.weights, -self.means, self.sds).ppf(q)

    def _log_mixed(self, function: Callable[[Floats, float], Floats], t: Floats) -> Floats:
        total = np.full(len(t), -np.inf)
        for weight, mean, sd in zip(self.weights, self.means, self.sds, strict=True):
            if weight > 0:
                total = np.logaddexp(total, math.log(weight) + function((t - mean) / sd, sd))
        return total

    def logpdf(self, t: Floats) -> Floats:
        return self._log_mixed(lambda z, sd: -z * z / 2 - math.log(sd * math.sqrt(2 * np.pi)), t)

    def log_tail(self, t: Floats, sign: int) -> Floats:
        from scipy import special

        return self._log_mixed(lambda z, _: special.log_ndtr(-sign * z), t)

    def pieces(self) -> Floats:
        return np.unique(self.means[:, None] + self.sds[:, None] * np.linspace(-37, 37, 75))

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        from scipy import special

        nodes, weights = special.roots_hermitenorm(degree // 2 + 1)
        points = self.means[:, None] + self.sds[:, None] * nodes
        return points.ravel(), np.outer(self.weights, weights / weights.sum()).ravel()
