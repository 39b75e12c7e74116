"""Local-linear weights over directions: all of the Fourier estimator that needs x alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._result import Stored
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats, Integers

Bandwidth = tuple[float, float, float] | Callable[[Floats], Floats]

#: A widened window reaches past this many rows on each side, by this factor.
_NEIGHBOURS, _MARGIN = 3, 1.3
#: The von Mises kernel is cut where it has fallen by exp(-this) from the nearest rows.
_VON_MISES_DEPTH = 40.0
#: The bootstrap draws each row from this many neighbours.
_POOL = 21
_SAME_ANGLE = 1e-9
_TASK_ROWS = 1 << 17


@dataclass(frozen=True)
class Smoother(Stored):
    """How rows are weighted around a direction."""

    bandwidth: Bandwidth
    von_mises: bool
    linear: bool
    ridge: float
    widen: bool

    def at(self, angles: Floats) -> Floats:
        """h(θ), where θ is the angle from the intercept's axis."""
        if not callable(self.bandwidth):
            c1, c2, power = self.bandwidth
            return np.asarray(c1 * (1 + c2 * (np.sin(angles) ** 2) ** power))
        try:
            widths = np.broadcast_to(np.asarray(self.bandwidth(angles), dtype=float), angles.shape)
        except (TypeError, ValueError):  # written for one angle at a time
            widths = np.vectorize(self.bandwidth, otypes=[float])(angles)
        if not (np.isfinite(widths) & (widths > 0)).all():
            raise InputError("The bandwidth function must give a positive number at every angle.")
        return widths


@dataclass(frozen=True)
class Lattice:
    """Cells at step * (-half .. half)."""

    step: float
    half: int

    @property
    def cells(self) -> int:
        return 2 * self.half + 1

    @property
    def points(self) -> Floats:
        return np.asarray(np.arange(-self.half, self.half + 1) * self.step)


class Weights(Protocol):
    """Weights for a fixed set of directions."""

    @property
    def empty(self) -> NDArray[np.bool_]:
        """The directions whose window, before any widening, held no row."""

    def spread(self, values: Floats, lattice: Lattice, threads: int | None) -> Floats:
        """For each direction, the weights spread over the lattice at ±values (see angular.h)."""


@dataclass(frozen=True, eq=False)
class CircleWeights:
    """Two windows for each direction: its own, and the one that wraps around."""

    angles: Floats
    windows: NDArray[np.void]
    flipped: NDArray[np.bool_]
    von_mises: bool
    empty: NDArray[np.bool_]

    def spread(self, values: Floats, lattice: Lattice, threads: int | None) -> Floats:
        positions = values * (1 / lattice.step)
        positions += lattice.half
        count = len(self.empty)

        def task(rows: slice) -> tuple[Integers, Floats]:
            first, last = self.windows["first"], self.windows["last"]
            active = np.flatnonzero((first < rows.stop) & (last > rows.start) & (first < last))
            if not len(active):
                return active, np.zeros((0, lattice.cells))
            given = self.von_mises, self.angles, positions, self.windows[active]
            return active, _core.angular_spread(*given, rows.start, rows.stop, lattice.cells)

        total = np.zeros((count, lattice.cells))
        for active, rows in ordered_map(task, spans(len(values), _TASK_ROWS), threads):
            for window, row in zip(active.tolist(), rows, strict=True):
                total[window % count] += row[::-1] if self.flipped[window] else row
        return total


@dataclass(frozen=True, eq=False)
class Circle(Stored):
    """One regressor: the rows' angles arctan x, in increasing order."""

    angles: Floats
    order: Integers
    cosines: Floats

    @classmethod
    def of(cls, x: Floats) -> "Circle":
        # Sorting integers that hold the angle above the row's number is several times faster
        # than argsort. With a million rows it rounds the angles to 1e-12.
        bits, angles = len(x).bit_length(), np.arctan(x[:, 0])
        unit = np.pi / 2 ** (62 - bits)
        keys = np.rint(angles / unit).astype(np.int64) << bits
        keys += np.arange(len(x))
        keys.sort()
        return cls((keys >> bits) * unit, keys & (1 << bits) - 1, 1 / np.sqrt(1 + x[:, 0] ** 2))

    def values(self, y: Floats) -> Floats:
        """R = y cos Θ, in the order of the angles."""
        return np.asarray((y * self.cosines).take(self.order))

    @staticmethod
    def directions(count: int) -> tuple[Floats, Floats]:
        """Unit vectors over half the circle, and the measure that each stands for."""
        theta = (np.arange(count) + 0.5) * (np.pi / count) - np.pi / 2
        return np.column_stack([np.cos(theta), np.sin(theta)]), np.full(count, np.pi / count)

    def neighbours(self, rng: np.random.Generator) -> Integers:
        """For each row, one drawn from those nearest in angle."""
        n = len(self.angles)
        size = min(_POOL, n)
        return np.clip(np.arange(n) - size // 2, 0, n - size) + rng.integers(size, size=n)

    def _distance(self, theta: Floats, rank: int) -> Floats:
        """To the rank-th row on each side, going round; shape (2, directions)."""
        n = len(self.angles)
        below = np.searchsorted(self.angles, theta - _SAME_ANGLE) - rank
        above = np.searchsorted(self.angles, theta + _SAME_ANGLE, "right") + rank - 1
        turns, rows = np.divmod([below, above], n)
        return np.asarray(np.abs(self.angles[rows] + np.pi * turns - theta))

    def weights(self, directions: Floats, smoother: Smoother, threads: int | None) -> CircleWeights:
        """Directions have a first coordinate that is not negative."""
        theta = np.arctan2(directions[:, 1], directions[:, 0])
        width = smoother.at(theta)
        at_hand = np.searchsorted(self.angles, theta + _SAME_ANGLE, "right") > np.searchsorted(
            self.angles, theta - _SAME_ANGLE
        )
        empty = (
            self._distance(theta, 1).min(axis=0) >= width * (1 + 2 * smoother.von_mises)
        ) & ~at_hand
        farthest = self._distance(theta, _NEIGHBOURS).max(axis=0)
        if smoother.widen:
            width = np.maximum(width, _MARGIN * farthest / (1 + smoother.von_mises))
        reach = np.minimum(width, np.pi / 2)
        if smoother.von_mises:
            depth = np.cos(np.minimum(farthest, np.pi / 2)) - _VON_MISES_DEPTH * width**2 / 2
            reach = np.arccos(np.maximum(depth, 0))

        windows = np.zeros(2 * len(theta), _core.WINDOW)
        windows["center"] = np.append(theta, theta - np.copysign(np.pi, theta))
        windows["bandwidth"] = np.tile(width, 2)
        for end, sign in (("first", -1), ("last", 1)):
            windows[end] = np.searchsorted(
                self.angles, windows["center"] + sign * np.tile(reach, 2)
            )
        # Sums are taken about the nearest row, so that they keep their digits in thin windows.
        gaps = self._distance(theta, 1)
        nearest = np.where(at_hand, 0, np.where(gaps[0] < gaps[1], gaps[0], -gaps[1]))
        windows["middle"] = np.tile(nearest, 2)

        def task(part: slice) -> Floats:
            return _core.angular_moments(smoother.von_mises, self.angles, windows[part])

        parts = spans(len(windows), len(windows) if len(self.angles) < _TASK_ROWS else 16)
        s0, s1, s2 = (
            np.vstack(list(ordered_map(task, parts, threads))).reshape(2, -1, 3).sum(axis=0).T
        )
        filled = s0 > 1e-280
        s0 = np.where(filled, s0, 1)
        shift = s1 / s0
        variance = np.maximum(s2 / s0 - shift**2, 0)
        # With one distinct angle in the window there is no line to fit, only a level.
        linear = smoother.linear & (variance > 1e-14 * width**2)
        with np.errstate(all="ignore"):
            total = np.where(linear, s0 * variance, 1) * s0
            level = filled / s0 / (1 + (smoother.ridge / total if smoother.ridge else 0))
            tilt = np.where(linear, -(nearest + shift) / variance, 0) * level
        windows["middle"] = np.tile(nearest + shift, 2)
        windows["level"], windows["tilt"] = np.tile(level, 2), np.tile(tilt, 2)
        flipped = np.arange(len(windows)) >= len(theta)
        return CircleWeights(self.angles, windows, flipped, smoother.von_mises, empty)


@dataclass(frozen=True, eq=False)
class SphereWeights:
    """Weights are formed a block of directions at a time: all would take n × directions."""

    rows: Floats
    directions: Floats
    smoother: Smoother

    @cached_property
    def _widths(self) -> Floats:
        return self.smoother.at(np.arccos(np.clip(self.directions[:, 0], -1, 1)))

    @cached_property
    def _distances(self) -> Floats:
        """To the nearest row, and to the one that a widened window must reach."""
        from scipy.spatial import KDTree

        distinct = np.unique(self.rows, axis=0)
        rank = min(4 * _NEIGHBOURS, len(distinct))
        chords = KDTree(np.vstack([distinct, -distinct])).query(self.directions, [1, rank])[0]
        return np.asarray(2 * np.arcsin(chords.T / 2))

    @property
    def empty(self) -> NDArray[np.bool_]:
        return np.asarray(self._distances[0] >= self._widths * (1 + 2 * self.smoother.von_mises))

    def _block(self, part: slice) -> tuple[Floats, Floats]:
        """The weights of each direction in `part`, and the sign of each row's value."""
        smoother, directions, width = self.smoother, self.directions[part], self._widths[part]
        if smoother.widen:
            width = np.maximum(width, _MARGIN * self._distances[1, part] / (1 + smoother.von_mises))
        cosine = directions @ self.rows.T
        sign, cosine = np.where(cosine < 0, -1.0, 1.0), np.minimum(np.abs(cosine), 1)
        if smoother.von_mises:
            kernel = np.exp(-2 * (1 - cosine) / width[:, None] ** 2)
        else:
            square = (np.arccos(cosine) / width[:, None]) ** 2
            kernel = np.exp(-4 * square / np.maximum(1 - square, 1e-3))
        total = kernel.sum(axis=1, keepdims=True)
        kernel /= np.where(total > 0, total, 1)
        if smoother.linear:
            # Linear in the rows' coordinates on the plane that touches the sphere at the direction.
            plane = np.linalg.svd(directions[:, None, :])[2][:, 1:]
            offsets = plane @ self.rows.T * sign[:, None]
            middle = offsets @ kernel[:, :, None]
            offsets -= middle
            scatter = (offsets * kernel[:, None]) @ offsets.transpose(0, 2, 1)
            damping = 1e-12 * np.eye(2) + smoother.widen * (middle @ middle.transpose(0, 2, 1))
            tilt = np.linalg.solve(scatter + damping, middle)
            kernel *= 1 - (tilt.transpose(0, 2, 1) @ offsets)[:, 0]
        return kernel * (total / (total + smoother.ridge + 1e-300)), sign

    def spread(self, values: Floats, lattice: Lattice, threads: int | None) -> Floats:
        from scipy import sparse

        positions = values / lattice.step + lattice.half
        inside = np.flatnonzero((positions >= 1) & (positions < lattice.cells - 2))
        cell, t = np.divmod(positions[inside], 1)
        cubics = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3
        taps = np.array(cubics) / 6
        places = (cell.astype(int) + np.arange(-1, 3)[:, None]).ravel(), np.tile(inside, 4)
        splines = sparse.csr_array((taps.ravel(), places), shape=(lattice.cells, len(values)))
        _ = self._distances  # once, before the threads start

        def task(part: slice) -> Floats:
            weights, sign = self._block(part)
            return np.asarray(
                splines @ (weights * (sign > 0)).T + (splines @ (weights * (sign < 0)).T)[::-1]
            ).T

        parts = spans(len(self.directions), max((1 << 16) // len(values), 1))
        return np.vstack(list(ordered_map(task, parts, threads)))


@dataclass(frozen=True, eq=False)
class Sphere(Stored):
    """Two regressors, by equation (1.5): the rows (1, x) as unit vectors."""

    rows: Floats

    @classmethod
    def of(cls, x: Floats) -> "Sphere":
        rows = np.column_stack([np.ones(len(x)), x])
        return cls(rows / np.linalg.norm(rows, axis=1, keepdims=True))

    def values(self, y: Floats) -> Floats:
        return np.asarray(y * self.rows[:, 0])

    @cached_property
    def _nearest(self) -> Integers:
        from scipy.spatial import KDTree

        return np.asarray(KDTree(self.rows).query(self.rows, min(_POOL, len(self.rows)))[1])

    def neighbours(self, rng: np.random.Generator) -> Integers:
        n, size = self._nearest.shape
        return np.asarray(self._nearest[np.arange(n), rng.integers(size, size=n)])

    @staticmethod
    def directions(count: int) -> tuple[Floats, Floats]:
        """Half of a product rule on the sphere that has `count` directions along a meridian."""
        heights, weights = np.polynomial.legendre.leggauss(2 * math.ceil(count / 2))
        vectors, measures = [], []
        for height, weight in zip(heights[heights > 0], weights[heights > 0], strict=True):
            radius = math.sqrt(1 - height**2)
            around = math.ceil(2 * count * radius) + 4
            phi = 2 * np.pi * np.arange(around) / around
            ring = np.full(around, height), radius * np.cos(phi), radius * np.sin(phi)
            vectors.append(np.column_stack(ring))
            measures.append(np.full(around, 2 * np.pi * weight / around))
        return np.vstack(vectors), np.concatenate(measures)

    def weights(self, directions: Floats, smoother: Smoother, threads: int | None) -> SphereWeights:
        return SphereWeights(self.rows, directions, smoother)


Geometry = Circle | Sphere


def geometry_of(x: Floats) -> Geometry:
    return Circle.of(x) if x.shape[1] == 1 else Sphere.of(x)
