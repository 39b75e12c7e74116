"""Densities that are linear in the moments: the Legendre series and partial Fourier inversion."""

import math
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre

from rc_core._errors import InputError
from rc_core._precision import WARNING_TOLERANCE, to_float, working_bits
from rc_core._types import Floats
from rc_core.distributions._laws import Piecewise, clustered_edges, composite_rule, nearest_density
from rc_core.distributions._sequence import MomentSequence, objects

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
    """(2k + 1) E[P_k(2X − 1)] for X on [0, 1], and a bound on the error of each."""
    values, errors = [], []
    for k in range(moments.order + 1):
        sizes = objects([math.comb(k, j) * math.comb(k + j, j) for j in range(k + 1)])
        terms = sizes * moments.values[: k + 1]
        signed = terms[k::-2].sum() - (terms[k - 1 :: -2].sum() if k else 0)
        values.append(to_float((2 * k + 1) * signed, moments.denominator))
        errors.append(Fraction(sizes.dot(moments.errors[: k + 1]), moments.denominator))
    return np.array(values), errors


def legendre_carried_order(errors: list[Fraction]) -> int:
    return next((k - 1 for k, e in enumerate(errors) if e > WARNING_TOLERANCE), len(errors) - 1)


def legendre_law(coefficients: Floats, proper: bool) -> Piecewise:
    """The series on [0, 1]."""
    edges = clustered_edges(0.0, 1.0, max(512, 16 * len(coefficients)))
    with np.errstate(over="ignore", invalid="ignore"):
        values = legendre.legval(2 * composite_rule(edges, _NODES)[0] - 1, coefficients)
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
    log_term = (
        math.log(abs(moments.values[order]))
        - math.log(moments.denominator)
        - math.lgamma(order + 1)
    )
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
