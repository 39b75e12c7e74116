"""A law given by the log of its density, with tails that keep their digits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import laguerre

from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions._laws import Piecewise, composite_rule
from rc_core.distributions.smooth._axis import Axis, Points

NODES = 8
#: Below exp(−_DEPTH) of its peak, a density leaves the range of floats.
_DEPTH = 760.0
_STEP = 0.04
_MOST_PIECES = 20_000


class Density(Protocol):
    @property
    def axis(self) -> Axis: ...
    @property
    def tail_index(self) -> float: ...
    def log_density(self, points: Points) -> Floats: ...


def log_sum(logs: Floats) -> float:
    peak = float(logs.max())
    return peak + math.log(np.exp(logs - peak).sum()) if math.isfinite(peak) else peak


def log_height(density: Density, v: Floats) -> Floats:
    """The log of the density of the coordinate v."""
    with np.errstate(all="ignore"):
        points, stretch = density.axis.at(v)
        return np.nan_to_num(density.log_density(points) + stretch, nan=-1e300, neginf=-1e300)


def resolving_edges(density: Density, change: float, depth: float) -> Floats:
    """Pieces of v in which the log-density moves by about `change`, to `depth` below its peak."""
    low, high = density.axis.reach()
    edges = np.linspace(low, high, math.ceil((high - low) / _STEP) + 1)
    for _ in range(12):
        points = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
        raw = log_height(density, points)
        floor = raw.max() - depth
        steps = np.diff(np.maximum(raw, floor))
        left, right = steps[::2], steps[1::2]
        # A bend counts for more than a slope, as it shows a mode or a cliff within the piece.
        rough = np.abs(left) + np.abs(right) + 2 * np.sqrt(np.abs(left - right))
        # A narrow mode may rise between points that all lie below the floor.
        rise, fall = raw[1:-1] - raw[:-2], raw[1:-1] - raw[2:]
        hidden = (rise > 0) & (fall > 0) & (raw[1:-1] < floor) & (raw[1:-1] + rise + fall > floor)
        for offset in (0, 1):
            rough[(np.flatnonzero(hidden) + offset) // 2] = 8 * change
        parts = np.minimum(np.ceil(rough / change - 0.5), 16).clip(1).astype(np.intp)
        if parts.max() == 1 or parts.sum() > _MOST_PIECES:
            break
        edges = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), edges)
    return np.unique(edges)


@dataclass(frozen=True, eq=False)
class Smooth(Frozen):
    """The law of z − axis.origin. The cdf is tabulated over v, to a relative 1e-9 in the tails."""

    density: Density

    @property
    def proper(self) -> bool:
        return True

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, Floats, float]:
        """The edges, nodes and log-heights over v, and the log of the total mass."""
        edges = resolving_edges(self.density, 1.0, _DEPTH)
        nodes, weights = composite_rule(edges, NODES)
        heights = log_height(self.density, nodes)
        total = log_sum(heights + np.log(weights))
        return edges, nodes, heights - total, total

    @cached_property
    def _table(self) -> Piecewise:
        edges, _, heights, _ = self._grid
        return Piecewise.interpolate(edges, np.exp(heights), True)

    @cached_property
    def _masses(self) -> tuple[Points, Floats]:
        edges, nodes, heights, _ = self._grid
        logs = heights + np.log(composite_rule(edges, NODES)[1])
        return self.density.axis.at(nodes.ravel())[0], logs.ravel()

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
            logs[inside] = self.density.log_density(self.density.axis.locate(t[inside])[0])
        return np.where(np.isnan(logs), -np.inf, logs - self._grid[3])

    def pdf(self, t: Floats) -> Floats:
        return np.exp(self.logpdf(t))

    def _log_beyond(self, v: Floats, sign: int) -> Floats:
        """The log of the mass past v, far in a tail: Gauss–Laguerre at the rate of decay there."""
        here, ahead = (log_height(self.density, v + sign * step) for step in (0, 1e-7))
        rate = np.maximum((here - ahead) / 1e-7, 1)
        nodes, weights = laguerre.laggauss(8)
        heights = log_height(self.density, v[:, None] + sign * nodes / rate[:, None])
        factor = np.exp(np.minimum(heights - here[:, None] + nodes, 50)) @ weights
        logs = here + np.log(np.maximum(factor, 1e-3) / rate) - self._grid[3]
        return np.where(here > -1e300, logs, -np.inf)

    def log_tail(self, t: Floats, sign: int) -> Floats:
        v = self.coordinate(t)
        tails = self._table.sf(v) if sign > 0 else self._table.cdf(v)
        with np.errstate(divide="ignore"):
            logs = np.log(tails)
        far = (tails < 1e-290) & np.isfinite(v)
        logs[far] = self._log_beyond(v[far], sign)
        return logs

    def cdf(self, t: Floats) -> Floats:
        return self._table.cdf(self.coordinate(t))

    def sf(self, t: Floats) -> Floats:
        return self._table.sf(self.coordinate(t))

    def _values(self, v: Floats) -> Floats:
        return self.density.axis.values(self.density.axis.at(v)[0])

    def _quantiles(self, q: Floats, upper: bool) -> Floats:
        ends = self.support()[:: -1 if upper else 1]
        inside = self._values(self._table.isf(q) if upper else self._table.ppf(q))
        return np.where(q == 0, ends[0], np.where(q == 1, ends[1], inside))

    def ppf(self, q: Floats) -> Floats:
        return self._quantiles(q, False)

    def isf(self, q: Floats) -> Floats:
        return self._quantiles(q, True)

    def entropy(self) -> float:
        points, logs = self._masses
        with np.errstate(all="ignore"):
            heights = self.density.log_density(points) - self._grid[3]
        return float(-np.exp(logs[logs > -700]) @ heights[logs > -700])

    def mode_masses(self) -> Floats:
        """The mass between each two troughs of the density."""
        points, logs = self._masses
        with np.errstate(all="ignore"):
            heights = self.density.log_density(points)[logs > -50]
        slopes = np.diff(heights)
        troughs = np.flatnonzero((slopes[:-1] <= 0) & (slopes[1:] > 1e-9)) + 1
        return np.add.reduceat(np.exp(logs[logs > -50]), [0, *troughs])

    def pieces(self) -> Floats:
        edges, _, heights, _ = self._grid
        held = np.flatnonzero(heights.max(axis=1) > -700)
        return edges[held[0] : held[-1] + 2]

    def along(self, v: Floats) -> tuple[Floats, Floats]:
        return self._values(v), np.exp(log_height(self.density, v) - self._grid[3])

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        points, logs = self._masses
        held = logs > -700
        return self.density.axis.values(points)[held], np.exp(logs[held])

    def moment(self, order: int, loc: float, scale: float) -> float:
        """In logs, since a far node's power overflows where its mass underflows."""
        axis, (points, logs) = self.density.axis, self._masses
        index, open_ends = self.density.tail_index, [axis.below == math.inf, axis.above == math.inf]
        if order >= index - 1e-9 and any(open_ends):
            if order % 2 and all(open_ends):
                return math.nan
            return -math.inf if order % 2 and open_ends[0] else math.inf
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            x = loc / scale + axis.values(points)
            terms = logs + (order * np.log(np.abs(x)) if order else 0)
            if index < math.inf:
                # What a power tail holds beyond the table's end.
                ends = self._values(np.array(axis.reach()))[open_ends]
                rest = self.logpdf(ends) + (order + 1) * np.log(np.abs(ends))
                x, terms = np.append(x, ends), np.append(terms, rest - math.log(index - order))
            peak = terms.max()
            total = np.sign(x) ** (order % 2) @ np.exp(terms - peak)
            return float(np.sign(total) * np.exp(peak + np.log(abs(total)) + order * np.log(scale)))
