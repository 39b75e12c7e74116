"""A proper density from an estimate that may be negative, worked with on a grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._threads import spans
from rc_core._base._types import Floats
from rc_core._numerics._variance_function import quadratic_form
from rc_core.distributions.laws._direct import Law, Piecewise, composite_rule, density_floor

#: Cells along each axis, by the number of dimensions.
_CELLS = {1: 2048, 2: 192, 3: 48}
_ANGLES = 128
#: The share of a normal law mixed in for posterior means, which covers cases off the support.
_SAFETY = 1e-6


class Signed(Protocol):
    """A linear estimate of the density."""

    def pdf(self, points: Floats) -> Floats: ...
    def slice_pdf(self, direction: Floats, s: Floats) -> Floats: ...
    def characteristic(self, t: Floats) -> NDArray[np.complex128]: ...
    def resampled(self, rng: np.random.Generator) -> "Signed": ...
    def details(self) -> dict[str, Any]: ...


def lattice_points(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def some_rows(n: int) -> slice:
    """Evenly spaced, and enough to calibrate prediction intervals on."""
    return slice(None, None, -(-n // 4000))


def _across(directions: Floats) -> Floats:
    """For each direction, unit vectors that span the rest of the space; (n, d − 1, d)."""
    return np.asarray(np.linalg.svd(directions[:, None, :])[2][:, 1:])


@dataclass(frozen=True, eq=False)
class Gridded(Frozen):
    """max(f − c, 0) within ``center ± reach``, with c set for a mass of 1.

    `center` and `spread` are the coefficients' mean and covariance as regression finds them.
    `cases` holds some rows of the data as (direction, value). Unless `proper`, the pdf,
    marginals and characteristic function are f's own.
    """

    signed: Signed
    center: Floats
    spread: Floats
    reach: Floats
    cases: Floats
    proper: bool

    @property
    def _steps(self) -> Floats:
        return 2 * self.reach / _CELLS[len(self.center)]

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, float, float]:
        """The points, the proper density at them, c, and the factor that makes up the mass."""
        cells = np.arange(_CELLS[len(self.center)]) + 0.5
        points = lattice_points(
            list((self.center - self.reach)[:, None] + self._steps[:, None] * cells)
        )
        values, volume = self.signed.pdf(points), self._steps.prod(keepdims=True)
        floor = density_floor(values, volume)
        lowered = np.maximum(values - floor, 0)
        if not lowered.any():
            raise IdentificationError("The estimate is nowhere positive. Widen the bandwidth.")
        factor = 1 / float(lowered.sum() * volume[0])
        return points, lowered * factor, floor, factor

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        points, values, *_ = self._grid
        return points[values > 0], values[values > 0] / values.sum()

    def _proper_pdf(self, points: Floats) -> Floats:
        inside = (np.abs(points - self.center) <= self.reach).all(axis=1)
        values, (floor, factor) = np.zeros(len(points)), self._grid[2:]
        values[inside] = np.maximum(self.signed.pdf(points[inside]) - floor, 0) * factor
        return values

    def _interpolated(self, points: Floats) -> Floats:
        from scipy import ndimage

        table = self._grid[1].reshape((_CELLS[len(self.center)],) * len(self.center))
        places = np.moveaxis((points - self.center + self.reach) / self._steps - 0.5, -1, 0)
        return np.asarray(ndimage.map_coordinates(table, places, order=1))

    def pdf(self, points: Floats) -> Floats:
        return self._proper_pdf(points) if self.proper else self.signed.pdf(points)

    def characteristic(self, t: Floats) -> NDArray[np.complex128]:
        if not self.proper:
            return self.signed.characteristic(t)
        points, masses = self._atoms
        values = np.zeros(len(t), dtype=complex)
        # Past the grid's highest frequency its sum would repeat itself.
        resolved = np.flatnonzero((np.abs(t) * self._steps < np.pi).all(axis=1))
        for part in spans(len(resolved), 64):
            values[resolved[part]] = np.exp(1j * t[resolved[part]] @ points.T) @ masses
        return values

    def _offsets(self, count: int, radius: float) -> Floats:
        """A grid on the space across a direction."""
        size = len(self.center) - 1
        axis = np.linspace(-radius, radius, count)
        return lattice_points([axis] * size) if size else np.zeros((1, 0))

    @cached_property
    def _radius(self) -> float:
        """Of the ball about the centre that holds all the mass."""
        return float(
            np.linalg.norm(self._atoms[0] - self.center, axis=1).max() + np.linalg.norm(self._steps)
        )

    def marginal(self, direction: Floats) -> Law:
        middle = float(direction @ self.center)
        if not self.proper:
            edges = middle + np.linspace(-2, 2, 1025) * float(np.abs(direction) @ self.reach)
            nodes = composite_rule(edges, 4)[0]
            values = self.signed.slice_pdf(direction, nodes.ravel()).reshape(nodes.shape)
            return Piecewise.interpolate(edges, values, False)
        along = self._atoms[0] @ direction
        margin = float(np.abs(direction) @ self._steps)
        edges = np.linspace(along.min() - margin, along.max() + margin, 129)
        nodes = composite_rule(edges, 3)[0]
        plane = (
            self._offsets(400 if len(direction) == 2 else 64, self._radius)
            @ _across(direction[None, :])[0]
        )
        points = self.center + (nodes.reshape(-1, 1, 1) - middle) * direction + plane
        return Piecewise.interpolate(
            edges, self._interpolated(points).sum(axis=1).reshape(nodes.shape), True
        )

    def moments(self) -> tuple[Floats, Floats]:
        points, masses = self._atoms
        mean = masses @ points
        return mean, (points - mean).T * masses @ (points - mean)

    def peaks(self) -> Floats:
        from scipy import ndimage

        points, values, *_ = self._grid
        table = values.reshape((_CELLS[len(self.center)],) * len(self.center))
        return np.asarray(
            points[((ndimage.maximum_filter(table, 3) == table) & (table > 0)).ravel()]
        )

    def rvs(self, count: int, rng: np.random.Generator) -> Floats:
        points, masses = self._atoms
        jitter = rng.uniform(-0.5, 0.5, (count, len(self.center))) * self._steps
        return np.asarray(points[rng.choice(len(masses), count, p=masses)] + jitter)

    def _standard_quantiles(self, direction: Floats, levels: Floats) -> Floats:
        points, masses = self._atoms
        along = points @ direction
        along -= masses @ along
        step = float(np.abs(direction) @ self._steps)
        # Each cell's mass is shared between the two nearest knots.
        knot, share = np.divmod((along - along.min()) / step, 1)
        knots = knot.astype(int)
        bins = np.bincount(
            np.append(knots, knots + 1), np.append(masses * (1 - share), masses * share)
        )
        edges = along.min() + step * (np.arange(len(bins) + 1) - 0.5)
        sd = np.sqrt(masses @ along**2 + step**2 / 4)
        return np.asarray(np.interp(levels, np.append(0, np.cumsum(bins)), edges) / sd)

    def quantiles(self, directions: Floats, levels: Floats) -> Floats:
        """Smoothing and noise distort the tails, so the levels are calibrated on the data."""
        return self._rescaled_quantiles(directions, np.interp(levels, *self._calibration))

    @cached_property
    def _calibration(self) -> tuple[Floats, Floats]:
        """The share of cases below each of a range of quantiles, and those quantiles' levels."""
        levels = 1 / (1 + np.exp(np.linspace(7, -7, 57)))
        below = self.cases[:, -1:] <= self._rescaled_quantiles(self.cases[:, :-1], levels)
        shares = (below.sum(axis=0) + levels) / (len(below) + 1)
        return np.concatenate([[0], shares, [1]]), np.concatenate([[0], levels, [1]])

    def _rescaled_quantiles(self, directions: Floats, levels: Floats) -> Floats:
        """With the density's shape, but the mean and spread that regression finds."""
        if directions.shape[1] == 2:
            angles = np.linspace(-np.pi, np.pi, 2 * _ANGLES + 1)
            wanted = np.arctan2(directions[:, 1], directions[:, 0])
            needed = np.unique(np.searchsorted(angles, wanted)[:, None] + [-1, 0]) % len(angles)
            table = [
                self._standard_quantiles(np.array([np.cos(a), np.sin(a)]), levels)
                for a in angles[np.sort(needed)]
            ]
            shapes = np.column_stack(
                [np.interp(wanted, angles[np.sort(needed)], q) for q in np.transpose(table)]
            )
        else:
            distinct, where = np.unique((directions * 20).round() / 20, axis=0, return_inverse=True)
            shapes = np.array([self._standard_quantiles(row, levels) for row in distinct])[
                where.ravel()
            ]
        sd = np.sqrt(quadratic_form(directions, self.spread))
        return np.asarray((directions @ self.center)[:, None] + sd[:, None] * shapes)

    def posterior_mean(self, directions: Floats, values: Floats) -> Floats:
        mean, cov = self.moments()
        count = 200 if len(mean) == 2 else 32
        offsets = self._offsets(count, self._radius)
        cell = (2 * self._radius / (count - 1)) ** offsets.shape[1]
        variance, error = quadratic_form(directions, cov), values - directions @ mean
        result = mean + directions @ cov * (error / variance)[:, None]
        prior = (
            _SAFETY * np.exp(-(error**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance) + 1e-300
        )
        for part in spans(len(values), 1024):
            foot = (
                self.center
                + directions[part] * (values[part] - directions[part] @ self.center)[:, None]
            )
            points = foot[:, None, :] + offsets @ _across(directions[part])
            masses = self._interpolated(points) * cell
            total = masses.sum(axis=1) + prior[part]
            result[part] += np.einsum(
                "nm,nmd->nd", masses / total[:, None], points - result[part, None]
            )
        return np.asarray(result)

    def resampled(self, rng: np.random.Generator) -> "Gridded":
        return replace(self, signed=self.signed.resampled(rng))

    def details(self) -> dict[str, Any]:
        return self.signed.details()
