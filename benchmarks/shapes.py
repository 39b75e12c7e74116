"""Joint laws of (A, B) with known densities: the four standard designs, and other shapes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import rc_core as rc


@dataclass(frozen=True)
class Shape:
    sample: Callable  # (rng) -> x, y
    pdf: Callable  # (a, b) -> density
    reach: float

    @property
    def grid(self):
        axis = np.linspace(-self.reach, self.reach, 100)
        return np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)

    def error(self, estimate):
        """Integrated squared error over the truth's squared norm."""
        truth = self.pdf(*np.moveaxis(self.grid, -1, 0))
        return float(np.sum((estimate - truth) ** 2) / np.sum(truth**2))


def standard(name):
    def sample(rng):
        data = rc.datasets.simulate(name, rng=rng)
        return data["x"], data["y"]

    return sample


def own(coefficients, n=2000):
    def sample(rng):
        x, (a, b) = rng.normal(0, 1.5, n), coefficients(rng, n)
        return x, a + b * x

    return sample


def normals(means, cov):
    return lambda a, b: np.mean(
        [stats.multivariate_normal(m, cov).pdf(np.stack([a, b], axis=-1)) for m in means], axis=0
    )


def curved(rng, n):
    a = rng.normal(size=n)
    return a, 0.6 * (a**2 - 1) + rng.normal(0, 0.5, n)


def hollow(rng, n):
    angle = rng.uniform(0, 2 * np.pi, n)
    return rng.normal([2 * np.cos(angle), 2 * np.sin(angle)], 0.5)


def ring_pdf(a, b):
    r = np.hypot(a, b)
    return np.exp(-2 * (r - 2) ** 2) * special.i0e(8 * r) / (0.5 * np.pi)


POINTS = np.array([[-1.5, -1], [1.5, -1], [0, 2]])
HEAVY = stats.multivariate_t([0, 0], [[1, 0.5], [0.5, 1]], df=3)
SHAPES = {
    "Four modes": Shape(
        standard("four-modes"), normals([[2, 2], [2, -2], [-2, 2], [-2, -2]], 1), 6
    ),
    "Normal": Shape(standard("normal"), normals([[0, 0]], 1), 5),
    "Narrow x": Shape(standard("narrow-x"), normals([[-2, -3], [3, 0]], [[2, 1], [1, 2]]), 7.5),
    "Skewed": Shape(
        standard("skewed"),
        lambda a, b: stats.gamma.pdf(a, 3, -1.8, 0.6) * stats.gamma.pdf(b - 0.3 * a, 4, -2, 0.5),
        5,
    ),
    "Curved": Shape(
        own(curved), lambda a, b: stats.norm.pdf(a) * stats.norm.pdf(b, 0.6 * (a**2 - 1), 0.5), 5
    ),
    "Hollow": Shape(own(hollow), ring_pdf, 4),
    "Heavy-tailed": Shape(
        own(lambda rng, n: HEAVY.rvs(n, random_state=rng).T),
        lambda a, b: HEAVY.pdf(np.stack([a, b], axis=-1)),
        6,
    ),
    "Nearly discrete": Shape(
        own(lambda rng, n: rng.normal(POINTS[rng.integers(3, size=n)], 0.2).T),
        normals(POINTS, 0.04),
        3,
    ),
    "Square": Shape(
        own(lambda rng, n: rng.uniform(-2, 2, (2, n))),
        lambda a, b: (np.maximum(abs(a), abs(b)) < 2) / 16,
        4,
    ),
}
