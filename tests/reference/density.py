"""The estimator of Beran, Feuerverger and Hall, as direct sums."""

import numpy as np


def bump(u, c):
    inside = np.abs(u) < 1
    return inside * np.exp(c * (1 - 1 / (1 - np.where(inside, u, 0) ** 2)))


def characteristic(x, y, theta, r, h, kernel="bump", local="linear", ridge=0.0):
    """Equation (2.2): a row for each angle, a column for each radius."""
    d = theta[:, None] - np.arctan(x)
    wrapped = np.abs(d) > np.pi / 2
    d -= wrapped * np.pi * np.sign(d)
    h = np.reshape(h, (-1, 1))
    k = bump(d / h, 4) if kernel == "bump" else np.exp(-2 / h**2 * (1 - np.cos(d)))
    s1, s2 = ((k * d**power).sum(axis=1, keepdims=True) for power in (1, 2))
    u = k * (s2 - d * s1) if local == "linear" else k
    v = u / (u.sum(axis=1, keepdims=True) + ridge)
    waves = np.exp(1j * np.outer(y / np.hypot(1, x), r))
    return (v * ~wrapped) @ waves + (v * wrapped) @ waves.conj()


def radii(cutoff, count, shape=4):
    """Gauss-Legendre nodes on (0, cutoff), and their weights times the taper."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    r = cutoff * (nodes + 1) / 2
    return r, weights * cutoff / 2 * bump(r / cutoff, shape)


def density(x, y, a, b, bandwidth, cutoff, angles=400, count=80, shape=4, **options):
    """Equation (2.3) on the grid a × b."""
    theta = (np.arange(angles) + 0.5) * np.pi / angles - np.pi / 2
    r, weights = radii(cutoff, count, shape)
    terms = characteristic(x, y, theta, r, bandwidth(theta), **options) * weights * r
    left = np.exp(-1j * np.outer(a, np.outer(np.cos(theta), r)))
    right = np.exp(-1j * np.outer(b, np.outer(np.sin(theta), r)))
    return ((left * terms.ravel()) @ right.T).real / (2 * np.pi * angles)


def two_regressors(x, y, points, h, cutoff, directions, measures):
    """Equation (1.5), with a local constant on the sphere."""
    rows = np.column_stack([np.ones(len(y)), x])
    length = np.linalg.norm(rows, axis=1)
    cosine = directions @ rows.T / length
    v = bump(np.arccos(np.minimum(np.abs(cosine), 1)) / h, 4)
    v /= v.sum(axis=1, keepdims=True)
    total = 0
    for r, weight in zip(*radii(cutoff, 50), strict=True):
        phi = (v * np.exp(1j * r * np.sign(cosine) * y / length)).sum(axis=1)
        total += weight * r**2 * np.exp(-1j * r * points @ directions.T) @ (phi * measures)
    return 2 * total.real / (2 * np.pi) ** 3
