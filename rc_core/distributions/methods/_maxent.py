"""Maximum entropy: the density closest to a reference that has the given moments."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import hermite_e

from rc_core import _core
from rc_core._base._result import read_only
from rc_core._base._types import Floats
from rc_core.distributions.laws._direct import Piecewise, composite_rule

#: Weight of the entropy against the moments' chi-square. The cdf error is flat from 8 to 32
#: over the laws and sample sizes of benchmarks/cdf_error.py, and rises below 4.
_SMOOTHING = 8.0


@cache
def hermite_rows(order: int) -> Floats:
    """Row k holds the coefficients of the orthonormal Hermite polynomial of degree k."""
    rows = np.zeros((order + 1, order + 1))
    for k in range(order + 1):
        rows[k, : k + 1] = hermite_e.herme2poly([0] * k + [1]) / math.sqrt(math.factorial(k))
    return rows


def standardize(central: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Standardised moments 0..m and their covariance, from that of central moments 2..m."""
    k = np.arange(len(central))
    units = central[2] ** (k / 2)
    moments = central / units
    jacobian = np.eye(len(k), len(k) - 2, -2)
    jacobian[:, 0] -= k * moments / 2
    return moments, jacobian @ (covariance / units[2:, None] / units[2:]) @ jacobian.T


@lru_cache(maxsize=8)
def _grid(order: int, low: float, high: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Edges and weights of a quadrature rule; at its nodes, the polynomials and the normal's
    logs."""
    edges = np.linspace(low, high, min(max(math.ceil(10 * (high - low)), 64), 2000) + 1)
    nodes, weights = composite_rule(edges, 4)
    t = nodes.ravel()
    basis = np.ascontiguousarray(
        hermite_rows(order)[1:] @ np.vander(t, order + 1, increasing=True).T
    )
    return read_only(edges), weights, basis, np.log(weights.ravel()) - t * t / 2


def _nearest(
    target: Floats, penalty: Floats, order: int, low: float, high: float
) -> tuple[Piecewise, bool]:
    """The tilted normal, and whether it came near its target."""
    edges, weights, basis, normal = _grid(order, low, high)
    with np.errstate(over="ignore", invalid="ignore"):
        logs, converged = _core.tilt(basis[: len(target)], normal, target, penalty, 1e-9, 300)
        masses = np.exp(logs)
        law = Piecewise.interpolate(edges, masses.reshape(weights.shape) / weights, True)
    return law, converged or bool(np.abs(basis[:2] @ masses).max() < 1e-3)


def from_noisy_moments(
    moments: Floats, covariance: Floats, low: float, high: float
) -> tuple[Piecewise, float] | None:
    """A standardised density that matches its higher moments only as far as their errors justify.

    The moments' departures from the normal's are shrunk by James and Stein's rule, which removes
    them when they are no larger than noise; the factor is returned too. The density then minimises
    2 * _SMOOTHING * (its divergence from the normal) + (the chi-square of its moments' misfit).
    None if the higher moments are so far out of reach that no minimum is found.
    """
    order = len(moments) - 1
    rows = hermite_rows(order)[1:]
    target, noise = rows @ moments, rows[2:] @ covariance @ rows[2:].T
    kept = 0.0
    if order > 2:
        # Past order 6 the errors are themselves too poorly estimated to test with.
        tested = min(order, 6) - 2
        size = np.sqrt(np.abs(noise.diagonal()[:tested])) + 1e-150
        scores = target[2 : 2 + tested] / size
        correlation = noise[:tested, :tested] / size / size[:, None] + 1e-10 * np.eye(tested)
        chi_square = float(scores @ np.linalg.solve(correlation, scores))
        kept = 1 - tested / chi_square if chi_square > tested else 0.0
    if not kept:
        return _nearest(target[:2], np.zeros((2, 2)), order, low, high)[0], 0.0
    target[2:] *= kept
    penalty = np.zeros((len(target), len(target)))
    # The floor keeps the problem solvable when a moment is exact and on the boundary.
    penalty[2:, 2:] = _SMOOTHING * noise + 1e-8 * np.eye(order - 2)
    law, reached = _nearest(target, penalty, order, low, high)
    return (law, kept) if reached else None
