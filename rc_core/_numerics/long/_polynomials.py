"""Polynomials with long coefficients, the constant first, and all their complex roots."""

import math
from itertools import pairwise

import numpy as np

from rc_core._base._types import Floats, Integers
from rc_core._core import Longs
from rc_core._numerics.long._complex import ComplexLongs, polynomial_at

#: Roots that are closer than this share of their size are not told apart in floats.
_CLUSTERED = 1e-9
#: The magnitude beyond which a root leaves the range of floats.
_FARTHEST = 900


def plus(first: Longs, second: Longs) -> Longs:
    if len(first) < len(second):
        first, second = second, first
    return Longs.join([first[: len(second)] + second, first[len(second) :]])


def times_linear(polynomial: Longs, root: Longs | float) -> Longs:
    """The product with x − root."""
    zero = Longs.zeros(1, polynomial.bits)
    return Longs.join([zero, polynomial]) - Longs.join([polynomial * root, zero])


def derivative(polynomial: Longs) -> Longs:
    return polynomial[1:] * Longs.of(range(1, len(polynomial)), polynomial.bits)


def about(polynomial: Longs, center: float) -> Longs:
    """The same polynomial, in powers of x − center."""
    moved = polynomial[-1:]
    for k in range(len(polynomial) - 2, -1, -1):
        moved = times_linear(moved, -center)
        moved[0] = moved[0] + polynomial[k]
    return moved


def _starting_points(magnitudes: Floats) -> ComplexLongs:
    """On circles whose radii the upper hull of the coefficients' magnitudes gives (Bini 1996)."""
    hull: list[int] = []

    def fall(first: int, last: int) -> float:
        return float(magnitudes[first] - magnitudes[last]) / (last - first)

    for k in range(len(magnitudes)):
        while len(hull) > 1 and fall(hull[-2], hull[-1]) >= fall(hull[-1], k):
            hull.pop()
        hull.append(k)
    radii = np.concatenate([np.full(b - a, fall(a, b)) for a, b in pairwise(hull)])
    golden_angle = math.pi * (3 - math.sqrt(5))
    turns = np.exp(1j * (0.4 + golden_angle * np.arange(len(radii))))
    return ComplexLongs.of(2.0 ** np.clip(radii, -_FARTHEST, _FARTHEST) * turns, 64)


def _aberth_steps(roots: ComplexLongs, moving: Integers, newton: ComplexLongs) -> ComplexLongs:
    """Newton's steps for the `moving` roots, each divided by 1 − Σ step / (root − another root).

    That sum keeps two guesses from meeting at one root, and needs few digits.
    """
    points = roots.floats()
    with np.errstate(all="ignore"):
        gaps = points[moving, None] - points
        gaps[np.arange(len(moving)), moving] = np.inf
        repulsion = newton.floats() * (1 / gaps).sum(axis=1)
        clustered = np.abs(gaps).min(axis=1) < _CLUSTERED * np.abs(points[moving])
        for row in np.flatnonzero(clustered).tolist():
            long_gaps = (roots[int(moving[row])] - roots).with_bits(64)
            repulsion[row] = (newton[row].with_bits(64) / long_gaps).floats().sum()
        excess = np.nan_to_num(repulsion / (1 - repulsion), nan=0, posinf=0, neginf=0)
    # As step + step × excess, so that a small step keeps all its digits.
    return newton - newton * ComplexLongs.of(-excess, newton.real.bits)


def _refine(polynomial: Longs, roots: ComplexLongs) -> bool:
    """Move `roots` until the polynomial's value at each is round-off. False if that fails."""
    slope = derivative(polynomial)
    sizes = polynomial.magnitudes()
    degrees = np.arange(len(polynomial))
    round_off = 8 + 2 * math.log2(len(polynomial)) - polynomial.bits
    moving = np.arange(len(roots))
    # A multiple root gains only a bit or two with each step.
    for _ in range(100 + polynomial.bits):
        points = roots[moving]
        values = polynomial_at(polynomial, points)
        radii = np.maximum(points.magnitudes(), -1e6)
        largest_term = (sizes + radii[:, None] * degrees).max(axis=1)
        unsettled = np.flatnonzero(values.magnitudes() > largest_term + round_off)
        if not len(unsettled):
            return True
        moving = moving[unsettled]
        points = points[unsettled]
        newton = values[unsettled] / polynomial_at(slope, points)
        roots[moving] = points - _aberth_steps(roots, moving, newton)
    return False


def complex_roots(polynomial: Longs, start: ComplexLongs | None = None) -> ComplexLongs | None:
    """By Aberth's method, in twice as many bits at each stage; None if it does not settle.

    The leading coefficient must not be zero, nor the degree.
    """
    if not polynomial[0].sign:  # round-off cannot be told from the value near a root at zero
        polynomial = Longs.join([polynomial[1].ldexp(-min(polynomial.bits, 800)), polynomial[1:]])
    roots = start or _starting_points(np.maximum(polynomial.magnitudes(), -1e9))
    stages = [polynomial.bits]
    while stages[-1] > 128 and start is None:
        stages.append(stages[-1] // 2)
    for bits in reversed(stages):
        roots = roots.with_bits(bits)
        settled = _refine(polynomial.with_bits(bits), roots)
    return roots if settled else None
