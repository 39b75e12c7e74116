"""A law given by the log of its density, with tails that keep their digits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import laguerre

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions.laws._direct import Piecewise, composite_rule
from rc_core.distributions.laws.smooth._axis import Axis, Points

NODES = 8
#: Below exp(−_DEPTH) of its peak, a density leaves the range of floats.
_DEPTH = 760.0
#: The bulk is resolved to this depth, and gives every probability above _FAR.
_BULK_DEPTH, _FAR = 60.0, 1e-12


class Density(Protocol):
    @property
    def axis(self) -> Axis: ...
    @property
    def tail_index(self) -> float: ...
    @property
    def compiled(self) -> _core.SmoothLaw: ...


def log_height(density: Density, v: Floats) -> Floats:
    """The log of the density of the coordinate v."""
    return np.asarray(density.compiled.at(v.ravel())[0].reshape(v.shape))


class _Tabulated:
    """A density over v, resolved down to exp(−depth) of its peak.

    Its pieces are four times as coarse below exp(−fine_depth).
    `heights` has a row of log-densities for each piece, and `total` is the log of their divisor.
    """

    def __init__(self, density: Density, step: float, depth: float, fine_depth: float) -> None:
        self.edges = density.compiled.edges(step, depth, fine_depth)
        nodes, self.weights = composite_rule(self.edges, NODES)
        heights, *points = density.compiled.at(nodes.ravel())
        self.points, peak = Points(*points), float(heights.max())
        heights = heights.reshape(nodes.shape) - peak
        densities = np.exp(heights)
        mass = float(np.vdot(densities, self.weights))
        self.total, self.heights = peak + math.log(mass), heights - math.log(mass)
        self.densities, self.values = densities / mass, density.axis.values(self.points)
        self.sums: dict[tuple[int, float, float], list[list[float]]] = {}

    @cached_property
    def law(self) -> Piecewise:
        return Piecewise.interpolate(self.edges, self.densities, True)

    @cached_property
    def masses(self) -> Floats:
        return np.asarray((self.densities * self.weights).ravel())

    @cached_property
    def logs(self) -> Floats:
        """Of each node's mass."""
        return np.asarray((self.heights + np.log(self.weights)).ravel())


@dataclass(frozen=True, eq=False)
class Smooth(Frozen):
    """The law of z − axis.origin. The cdf is tabulated over v, to a relative 1e-9 in the tails.

    A short table serves the bulk, and the full one is made only when a far tail is asked for.
    """

    density: Density
    #: About how far the log of the density moves over one piece of a table.
    step: float = 1.0

    @property
    def proper(self) -> bool:
        return True

    @cached_property
    def _bulk(self) -> _Tabulated:
        # Of its deepest pieces only the masses are read, and those need fewer nodes.
        return _Tabulated(self.density, self.step, _BULK_DEPTH, 5 - math.log(_FAR))

    @cached_property
    def _deep(self) -> _Tabulated:
        """As deep as the full table, but for its masses alone."""
        return _Tabulated(self.density, self.step, _DEPTH, 10.0)

    @cached_property
    def _full(self) -> _Tabulated:
        return _Tabulated(self.density, self.step, _DEPTH, _DEPTH)

    def _log_density(self, points: Points) -> Floats:
        logs = self.density.compiled.log_density(points.z, points.lower, points.upper)
        return logs - self._bulk.total

    def support(self) -> tuple[float, float]:
        return self.density.axis.support()

    def coordinate(self, t: Floats) -> Floats:
        low, high = self.support()
        v = self.density.axis.locate(np.clip(t, max(low, -1e300), min(high, 1e300)))[1]
        return np.where(np.isinf(t), t, v)

    def logpdf(self, t: Floats) -> Floats:
        low, high = self.support()
        inside = (t >= low) & (t <= high) & np.isfinite(t)
        logs = np.full(len(t), -np.inf)
        with np.errstate(all="ignore"):
            logs[inside] = self._log_density(self.density.axis.locate(t[inside])[0])
        return np.where(np.isnan(logs), -np.inf, logs)

    def pdf(self, t: Floats) -> Floats:
        return np.exp(self.logpdf(t))

    def pmf(self, t: Floats) -> Floats:
        return np.zeros_like(t)

    def _log_beyond(self, v: Floats, sign: int) -> Floats:
        """The log of the mass past v, far in a tail: Gauss–Laguerre at the rate of decay there."""
        here, ahead = (log_height(self.density, v + sign * step) for step in (0, 1e-7))
        rate = np.maximum((here - ahead) / 1e-7, 1)
        nodes, weights = laguerre.laggauss(8)
        heights = log_height(self.density, v[:, None] + sign * nodes / rate[:, None])
        factor = np.exp(np.minimum(heights - here[:, None] + nodes, 50)) @ weights
        logs = here + np.log(np.maximum(factor, 1e-3) / rate) - self._bulk.total
        return np.where(here > -1e300, logs, -np.inf)

    def _tail(self, v: Floats, sign: int) -> Floats:
        def read(table: _Tabulated, v: Floats) -> Floats:
            return table.law.sf(v) if sign > 0 else table.law.cdf(v)

        tails = read(self._bulk, v)
        if (far := (tails < _FAR) & np.isfinite(v)).any():
            tails[far] = np.minimum(read(self._full, v[far]), _FAR)
        return tails

    def log_tail(self, t: Floats, sign: int) -> Floats:
        v = self.coordinate(t)
        tails = self._tail(v, sign)
        with np.errstate(divide="ignore"):
            logs = np.log(tails)
        far = (tails < 1e-290) & np.isfinite(v)
        logs[far] = self._log_beyond(v[far], sign)
        return logs

    def cdf(self, t: Floats) -> Floats:
        return self._tail(self.coordinate(t), -1)

    def sf(self, t: Floats) -> Floats:
        return self._tail(self.coordinate(t), 1)

    def _values(self, v: Floats) -> Floats:
        return self.density.axis.values(Points(*self.density.compiled.at(v.ravel())[1:])).reshape(
            v.shape
        )

    def _quantiles(self, q: Floats, upper: bool) -> Floats:
        ends = self.support()[:: -1 if upper else 1]

        def read(table: _Tabulated, q: Floats) -> Floats:
            return self._values(table.law.isf(q) if upper else table.law.ppf(q))

        inside = read(self._bulk, q)
        if not (far := np.minimum(q, 1 - q) < _FAR).any():
            return inside
        inside[far] = read(self._full, q[far])
        return np.where(q == 0, ends[0], np.where(q == 1, ends[1], inside))

    def ppf(self, q: Floats) -> Floats:
        return self._quantiles(q, False)

    def isf(self, q: Floats) -> Floats:
        return self._quantiles(q, True)

    def entropy(self) -> float:
        logs, heights = self._full.logs, self._log_density(self._full.points)
        return float(-np.exp(logs[logs > -700]) @ heights[logs > -700])

    def pieces(self) -> Floats:
        held = np.flatnonzero(self._full.heights.max(axis=1) > -700)
        return self._full.edges[held[0] : held[-1] + 2]

    def along(self, v: Floats) -> tuple[Floats, Floats]:
        return self._values(v), np.exp(log_height(self.density, v) - self._bulk.total)

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        held = self._full.logs > -700
        return self._full.values[held], np.exp(self._full.logs[held])

    def moments(self, order: int, loc: float, scale: float) -> Iterator[float]:
        """From the bulk, while what lies beyond it adds nothing."""
        bulk, count = self._bulk, 0
        if self.density.tail_index > order + 2 and order <= 20:
            if (order, loc, scale) not in bulk.sums:
                values = loc + scale * bulk.values
                bulk.sums[order, loc, scale] = _core.power_means(values, bulk.masses, order, 1e-24)
            sums, sizes, faint = bulk.sums[order, loc, scale]
            while count < order and faint[count] < 1e-12 * sizes[count] < 1e200:
                yield sums[count]
                count += 1
        yield from (self.moment(k, loc, scale) for k in range(count + 1, order + 1))

    def moment(self, order: int, loc: float, scale: float) -> float:
        """In logs, since a far node's power overflows where its mass underflows."""
        axis, table = self.density.axis, self._deep if order <= 8 else self._full
        index, open_ends = self.density.tail_index, [axis.below == math.inf, axis.above == math.inf]
        if order >= index - 1e-9 and any(open_ends):
            if order % 2 and all(open_ends):
                return math.nan
            return -math.inf if order % 2 and open_ends[0] else math.inf
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            x = loc / scale + table.values
            terms = table.logs + (order * np.log(np.abs(x)) if order else 0)
            if index < math.inf and any(open_ends):
                # What a power tail holds beyond the table's end.
                ends = self._values(np.array(self.density.compiled.reach()))[open_ends]
                rest = self.logpdf(ends) + (order + 1) * np.log(np.abs(ends))
                x, terms = np.append(x, ends), np.append(terms, rest - math.log(index - order))
            peak = terms.max()
            total = np.sign(x) ** (order % 2) @ np.exp(terms - peak)
            return float(np.sign(total) * np.exp(peak + np.log(abs(total)) + order * np.log(scale)))
