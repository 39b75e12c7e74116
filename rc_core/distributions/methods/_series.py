"""Densities that are linear in the moments: the Legendre series and partial Fourier inversion."""

import math
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import to_float, working_bits
from rc_core.distributions.laws._direct import (
    Piecewise,
    clustered_edges,
    composite_rule,
    nearest_density,
    unit_rule,
)
from rc_core.distributions.reading._sequence import MomentSequence, objects

_NODES = 8
#: The smooth taper is 1 up to this share of the cutoff.
_FLAT = 0.7
#: Beyond this many radians over the window, a cutoff is refused.
_MAX_PHASE = 4000.0


def _tabulate(edges: Floats, values: Floats, proper: bool) -> Piecewise:
    if not np.abs(values).max() < 1e150:
        raise InputError("The series overflows on these moments. Lower the order.")
    if proper and values.min() < 0:
        values = nearest_density(values, composite_rule(edges, _NODES)[1])
    return Piecewise.interpolate(edges, values, proper)


def legendre_coefficients(moments: MomentSequence) -> tuple[Floats, list[Fraction]]:
    """(2k + 1) E[P_k(2X − 1)] for X on [0, 1], and a bound on the error of each mean."""
    values, errors = [], []
    for k in range(moments.order + 1):
        sizes = objects([math.comb(k, j) * math.comb(k + j, j) for j in range(k + 1)])
        terms = sizes * moments.values[: k + 1]
        signed = terms[k::-2].sum() - (terms[k - 1 :: -2].sum() if k else 0)
        values.append(to_float((2 * k + 1) * signed, moments.denominator))
        errors.append(Fraction(sizes.dot(moments.errors[: k + 1]), moments.denominator))
    if moments.copies:
        moved = np.array([legendre_coefficients(copy)[0] for copy in moments.copies]) - values
        errors = list(map(Fraction, np.abs(moved).max(axis=0) / (np.arange(len(values)) + 0.5)))
    return np.array(values), errors


def _cosine_weights(count: int) -> Floats:
    """g[j] in P_n(cos θ) = Σ g[j] g[n − j] cos((n − 2j) θ). All are positive."""
    return np.cumprod(np.append(1.0, 1 - 0.5 / np.arange(1, count)))


def legendre_from_chebyshev(means: Floats) -> Floats:
    """E[P_k] from E[T_k]."""
    g, both_ways = _cosine_weights(len(means)), np.append(means[:0:-1], means)
    middle = len(means) - 1
    ends = range(len(g))
    return np.array([(g[: n + 1] * g[n::-1]) @ both_ways[middle - n :: 2][: n + 1] for n in ends])


def chebyshev_from_legendre(means: Floats) -> Floats:
    """The inverse of `legendre_from_chebyshev`, one order at a time."""
    g, middle = _cosine_weights(len(means)), len(means) - 1
    both_ways = np.zeros(2 * middle + 1)
    for n, mean in enumerate(means):
        lower = (g[: n + 1] * g[n::-1]) @ both_ways[middle - n : middle + n + 1 : 2]
        both_ways[middle - n] = both_ways[middle + n] = (mean - lower) / (g[n] * (2 if n else 1))
    return both_ways[middle:]


def _long_series(coefficients: Floats, t: Floats) -> Floats:
    """A Legendre series as a cosine series, summed by FFT on a fine grid and interpolated."""
    from scipy import fft, ndimage

    count = len(coefficients)
    g, cosines = _cosine_weights(count), np.zeros(2 * count - 1)
    for n, coefficient in enumerate(coefficients):
        cosines[count - 1 - n : count + n : 2] += coefficient * g[: n + 1] * g[n::-1]
    cells = 1 << (128 * count).bit_length()
    table = fft.dct(cosines[count - 1 :], 1, n=cells + 1)
    places = np.arccos(t)[None] * (cells / np.pi)
    return np.asarray(ndimage.map_coordinates(table, places, order=5, mode="mirror"))


def negative_mass(coefficients: Floats) -> float:
    """Roughly, of a short series on [0, 1]."""
    nodes, weights = unit_rule(96)
    with np.errstate(over="ignore", invalid="ignore"):
        return float(weights @ np.maximum(-legendre.legval(2 * nodes - 1, coefficients), 0))


def legendre_law(coefficients: Floats, proper: bool) -> Piecewise:
    """The series on [0, 1]."""
    count = len(coefficients)
    edges = clustered_edges(0.0, 1.0, max(512, min(16 * count, 2000 + 4 * count)))
    t = 2 * composite_rule(edges, _NODES)[0] - 1
    with np.errstate(over="ignore", invalid="ignore"):
        values = legendre.legval(t, coefficients) if count < 600 else _long_series(coefficients, t)
    return _tabulate(edges, np.asarray(values, dtype=float), proper)


def _characteristic(moments: MomentSequence, t: Floats) -> tuple[Floats, Floats]:
    """Real and imaginary parts of Σ (it)^k m_k / k!, whose terms cancel heavily."""
    with working_bits(128 + 2 * moments.order) as ctx:
        terms = [
            (-1) ** (k // 2) * ctx.mpf(value) / (moments.denominator * math.factorial(k))
            for k, value in enumerate(moments.values)
        ]
        parts = np.zeros((2, len(t)))
        for i, point in enumerate(map(ctx.mpf, t.tolist())):
            square = point * point
            for odd in (0, 1):
                total = ctx.zero
                for term in reversed(terms[odd::2]):
                    total = total * square + term
                parts[odd, i] = float(total * point if odd else total)
    return parts[0], parts[1]


def default_cutoff(moments: MomentSequence) -> float:
    """Where the series' last even term, which gauges its error, meets what is cut off."""
    order = moments.order - moments.order % 2
    while not moments.values[order]:
        order -= 2
    log_moment = math.log(abs(moments.values[order])) - math.log(moments.denominator)
    log_term = log_moment - math.lgamma(order + 1)
    reach = math.exp(-log_term / order)  # the last term is 1 here
    t = reach * np.linspace(0, 1, 101)[1:]
    modulus = np.hypot(*_characteristic(moments, t))
    # The transform may pass through zero, so its size is taken over a stretch before each point.
    envelope = np.array([modulus[3 * i // 4 : i + 1].max() for i in range(len(t))])
    return float(t[np.argmin(envelope + (t / reach) ** order)])


def fourier_law(
    moments: MomentSequence, cutoff: float, smooth: bool, window: tuple[float, float], proper: bool
) -> Piecewise:
    """Equation (2.3) of Beran and Hall for standardised moments, within `window`."""
    phase = cutoff * 2 * max(-window[0], window[1])
    if phase > _MAX_PHASE:
        raise InputError(
            "cutoff is too high for a support this wide. Lower it, or narrow the support."
        )
    pieces = math.ceil((phase / 2 + moments.order) / 24) + 1
    stretches = np.append(
        np.linspace(0, _FLAT, 2 * pieces + 1), np.linspace(_FLAT, 1, pieces + 1)[1:]
    )
    share, weights = (part.ravel() for part in composite_rule(stretches, 16))
    if smooth:
        weights = weights * np.cos(np.pi / 2 * np.maximum(share - _FLAT, 0) / (1 - _FLAT)) ** 2
    t = cutoff * share
    edges = np.linspace(*window, max(1024, math.ceil(2 * phase)) + 1)
    nodes = composite_rule(edges, _NODES)[0]
    values = np.zeros_like(nodes)
    with np.errstate(over="ignore", invalid="ignore"):
        for point, weight, real, imaginary in zip(
            t, weights, *_characteristic(moments, t), strict=True
        ):
            values += weight * (real * np.cos(point * nodes) + imaginary * np.sin(point * nodes))
        values *= cutoff / np.pi
    return _tabulate(edges, values, proper)
