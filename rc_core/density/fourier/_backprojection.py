"""The tapered Fourier inversion, as a filtered backprojection.

Integrating over r first turns equation (2.3) into a sum over directions of one-dimensional
functions: each direction's weighted values, convolved with the transform of |r|^(d−1) w(r).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._result import Stored
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats
from rc_core.density.fourier._windows import Circle, Geometry, Lattice, Smoother, Weights

#: The lattice step times the cutoff. Aliasing is then below 2e-6 even at the cutoff.
_STEP = 0.2
#: Values and points beyond this, times the cutoff, are out of reach: the filter is below 1e-6.
MAX_PHASE = 1024.0
#: Harmonics of the bump kernel that matter, times its bandwidth.
_HARMONICS = 70.0
_MAX_ANGLES, _MAX_MERIDIAN = 4096, 40
_TASK_POINTS = 8192


def taper(share: Floats, shape: float) -> Floats:
    """Equation (3.1), at r / cutoff."""
    square = share * share
    return np.exp(-shape * square / np.maximum(1 - square, 1e-300))


@lru_cache(maxsize=32)
def _filter(shape: float, power: int, splines: int, half: int, size: int) -> NDArray[np.complex128]:
    """The FFT of ∫ |r|^power w(r) exp(−irs) dr at cutoff 1, undoing this many B-splines."""
    from scipy import fft

    # One long cosine transform gives the integral by the trapezoid rule. Its error comes from
    # the kink of |r| alone, and two terms of the Euler-Maclaurin formula remove it.
    length = fft.next_fast_len(max(64 * half, 1 << 16), real=True)
    spacing = np.pi / (_STEP * length)
    r = spacing * np.arange(math.ceil(1 / spacing))
    heights = r**power * taper(r, shape) / np.sinc(r * _STEP / (2 * np.pi)) ** (4 * splines)
    values = spacing * fft.dct(np.pad(heights, (0, length + 1 - len(r))), type=1)[: 2 * half + 1]
    if power == 1:
        s = _STEP * np.arange(2 * half + 1)
        values += spacing**2 / 6 + spacing**4 * (s * s + 2 * shape) / 120
    offsets = np.arange(size)
    return np.asarray(fft.rfft(values[np.minimum(np.minimum(offsets, size - offsets), 2 * half)]))


@dataclass(frozen=True, eq=False)
class Projector(Stored):
    """x in working units with its smoother; weights are kept for reuse with any y."""

    geometry: Geometry
    smoother: Smoother
    angles: int | None
    threads: int | None

    @cached_property
    def _kept(self) -> dict[int, tuple[Floats, Floats, Weights]]:
        return {}

    @property
    def dimensions(self) -> int:
        return 2 if isinstance(self.geometry, Circle) else 3

    def count_for(self, phase: float) -> int:
        """Directions along a half turn, for points whose radius times the cutoff is `phase`."""
        if self.angles is not None:
            return self.angles
        narrowest = float(self.smoother.at(np.linspace(-np.pi / 2, np.pi / 2, 33)).min())
        if self.dimensions == 3:
            return min(math.ceil(0.3 * phase + 5 / narrowest), _MAX_MERIDIAN)
        return min(2 * math.ceil((phase + _HARMONICS / min(narrowest, 0.5)) / 4), _MAX_ANGLES)

    def rule(self, count: int) -> tuple[Floats, Floats, Weights]:
        if count not in self._kept:
            directions, measures = self.geometry.directions(count)
            self._kept[count] = directions, measures, self.weights(directions)
        return self._kept[count]

    def weights(self, directions: Floats) -> Weights:
        return self.geometry.weights(directions, self.smoother, self.threads)


@dataclass(frozen=True, eq=False)
class Inversion(Stored):
    """The published estimate in working units. It may be negative."""

    design: Projector
    values: Floats
    cutoff: float
    shape: float

    @property
    def blur(self) -> float:
        """The variance that the taper adds in every direction."""
        return 2 * self.shape / self.cutoff**2

    @cached_property
    def _extent(self) -> float:
        return float(np.abs(self.values).max())

    def lattice(self, radius: float) -> Lattice:
        phase = min(max(radius, self._extent) * self.cutoff, MAX_PHASE)
        return Lattice(_STEP / self.cutoff, 64 * math.ceil((phase / _STEP + 4) / 64))

    def _filtered(self, weights: Weights, lattice: Lattice, power: int) -> Floats:
        from scipy import fft

        # Only the middle cells hold weight, so it is spread there, and the filter moves it over.
        filled = Lattice(lattice.step, min(self.lattice(0.0).half, lattice.half))
        spread = weights.spread(self.values, filled, self.design.threads)
        # Long enough that nothing wraps from the last cell that holds weight to the far end.
        size = fft.next_fast_len(2 * (lattice.half + filled.half + 1), real=True)
        turns = np.arange(size // 2 + 1) * (lattice.half - filled.half) % size / size
        response = _filter(self.shape, power, 2, lattice.half, size) * np.exp(-2j * np.pi * turns)
        response *= (self.cutoff / (2 * np.pi)) ** (power + 1)
        rows = np.empty((len(spread), lattice.cells))

        def task(part: slice) -> None:
            spectrum = fft.rfft(spread[part], size)
            spectrum *= response
            rows[part] = fft.irfft(spectrum, size)[:, : lattice.cells]

        list(ordered_map(task, spans(len(spread), 32), self.design.threads))
        return rows

    @cached_property
    def _tables(self) -> dict[float, tuple[Floats, Floats, Lattice]]:
        return {}

    def _table(self, phase: float) -> tuple[Floats, Floats, Lattice]:
        if phase not in self._tables:
            directions, measures, weights = self.design.rule(self.design.count_for(phase))
            lattice = self.lattice(phase / self.cutoff)
            rows = self._filtered(weights, lattice, self.design.dimensions - 1)
            rows *= measures[:, None]
            self._tables[phase] = rows, directions / lattice.step, lattice
        return self._tables[phase]

    def _sum(self, table: tuple[Floats, Floats, Lattice], points: Floats) -> Floats:
        rows, directions, lattice = table

        def task(part: slice) -> Floats:
            return _core.backproject(
                rows, directions, lattice.half, np.ascontiguousarray(points[part].T)
            )

        return np.concatenate(
            list(ordered_map(task, spans(len(points), _TASK_POINTS), self.design.threads))
        )

    def pdf(self, points: Floats) -> Floats:
        """Far points need more directions, so they have tables of their own."""
        phases = np.sqrt(np.einsum("ij,ij->i", points, points)) * self.cutoff
        values, inner = np.zeros(len(points)), -1.0
        for outer in (160.0, 400.0, MAX_PHASE):
            if (ring := (phases > inner) & (phases <= outer)).any():
                if ring.all():
                    return self._sum(self._table(outer), points)
                values[ring] = self._sum(self._table(outer), points[ring])
            inner = outer
        return values

    @property
    def empty_share(self) -> float:
        """Of the directions, those with no data in their window."""
        _, measures, weights = self.design.rule(self.design.count_for(160.0))
        return float(measures @ weights.empty / measures.sum())

    def slice_pdf(self, direction: Floats, s: Floats) -> Floats:
        """Equation (2.5): the density of ``direction @ coefficients``."""
        sign = -1.0 if direction[0] < 0 else 1.0
        lattice = self.lattice(float(np.abs(s).max()))
        rows = self._filtered(self.design.weights(sign * direction[None, :]), lattice, 0)
        return self._sum((rows, np.array([[sign / lattice.step]]), lattice), s[:, None])

    def characteristic(self, t: Floats) -> NDArray[np.complex128]:
        """Equation (2.2) times the taper."""
        r = np.linalg.norm(t, axis=1) * np.where(t[:, 0] < 0, -1, 1)
        values = (r == 0).astype(complex)
        lattice, inside = self.lattice(0.0), np.flatnonzero((r != 0) & (np.abs(r) < self.cutoff))
        for part in spans(len(inside), 256):
            radii = r[inside[part]]
            weights = self.design.weights(t[inside[part]] / radii[:, None])
            spread = weights.spread(self.values, lattice, self.design.threads)
            sums = np.sum(spread * np.exp(1j * radii[:, None] * lattice.points), axis=1)
            undone = np.sinc(radii * lattice.step / (2 * np.pi)) ** 4
            values[inside[part]] = sums / undone * taper(radii / self.cutoff, self.shape)
        return np.asarray(values)

    def resampled(self, rng: np.random.Generator) -> "Inversion":
        """Each row takes the value of a neighbour in angle, so x and its weights are reused."""
        return replace(self, values=self.values[self.design.geometry.neighbours(rng)])

    def details(self) -> dict[str, Any]:
        return {
            "bandwidth": self.design.smoother.bandwidth,
            "cutoff": self.cutoff,
            "taper_shape": self.shape,
            "blur": self.blur,
            "empty_share": self.empty_share,
            "widened": self.design.smoother.widen,
        }
