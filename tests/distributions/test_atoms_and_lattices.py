import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import rc_core as rc

HALF = {"support": (0, None)}
CLAIMS = {"kind": "cumulants", **HALF}


def claims(order):
    """The cumulants of a Poisson(½) number of gamma(2) claims."""
    return [Fraction(math.factorial(k + 1), 2) for k in range(1, order + 1)]


def claims_cdf(t):
    counts = np.arange(1, 30)[:, None]
    return math.exp(-0.5) + (stats.poisson.pmf(counts, 0.5) * stats.gamma.cdf(t, 2 * counts)).sum(0)


def raw(masses, order):
    weights = list(map(Fraction, masses))
    return [sum(w * j**k for j, w in enumerate(weights)) / sum(weights) for k in range(order + 1)]


def test_a_known_atom():
    law, points = rc.from_moments(claims(4), atom=math.exp(-0.5), **CLAIMS), np.arange(12.0)
    np.testing.assert_allclose(law.cdf(points), claims_cdf(points), atol=3e-3)
    assert (law.cdf(-1e-9), law.ppf(0.6), law.pmf(0)) == (0, 0, math.exp(-0.5))
    assert (law.mean(), law.var(), law.expect(np.square)) == pytest.approx((1, 3, 4))
    assert np.mean(law.rvs(4000, rng=0) == 0) == pytest.approx(0.607, abs=0.03)
    assert all(other.cdf(0) == law.cdf(0) for other in law.alternatives)


def test_an_atom_is_suggested_and_estimated():
    assert "pass atom=" in rc.from_moments(claims(4), **CLAIMS).notes[-1]
    law = rc.from_moments(claims(12), atom="auto", **CLAIMS)
    assert law.pmf(0) == pytest.approx(math.exp(-0.5), abs=0.005)
    exponential = [math.factorial(k) for k in range(13)]
    assert rc.from_moments(exponential, atom="auto", **HALF).cdf(0) == 0


def test_an_atom_moves_with_the_support():
    cumulants = [claims(6)[0] - 7, *claims(6)[1:]]
    moved = rc.from_moments(cumulants, kind="cumulants", support=(-7, None), atom=0.6)
    law = rc.from_moments(claims(6), atom=0.6, **CLAIMS)
    np.testing.assert_allclose(moved.cdf([-7, -5, 0]), law.cdf([0, 2, 7]), 1e-8)


@pytest.mark.parametrize("twin", [stats.poisson(3), stats.binom(30, 0.2), stats.nbinom(2.5, 0.4)])
def test_named_counts_come_back(twin):
    points = np.arange(400)
    law = rc.from_moments(raw(twin.pmf(points), 4), lattice=1, **HALF)
    np.testing.assert_allclose(law.cdf(points), twin.cdf(points), atol=1e-9)


def signed_ranks(n):
    counts = np.ones(1)
    for rank in range(1, n + 1):
        counts = np.convolve(counts, [1, *[0] * (rank - 1), 1])
    return counts / counts.sum()


@pytest.mark.parametrize(
    ("masses", "ends"),
    [
        (signed_ranks(10), True),
        (stats.betabinom(20, 2, 5).pmf(range(21)), True),
        (stats.logser(0.7).pmf(range(1, 200)), False),
        (stats.poisson([[1], [7]]).pmf(range(80)).mean(axis=0), False),
    ],
)
def test_other_counts_from_eight_moments(masses, ends):
    moments, points = raw(masses, 8), np.arange(len(masses))
    law = rc.from_moments(moments, support=(0, points[-1] if ends else None), lattice=1)
    assert law.discrete
    assert law.moment(8) == pytest.approx(float(moments[8]), 1e-5)
    assert np.abs(law.cdf(points) - masses.cumsum()).max() < min(0.01, 2 * law.cdf_error)


def test_few_points_are_solved_on_any_step():
    masses = [0.1, 0.5, 0.15, 0.25]
    moments = [m / 2**k for k, m in enumerate(raw(masses, 3))]
    law = rc.from_moments(moments, support=(0, 1.5), lattice=0.5)
    np.testing.assert_allclose(law.pmf([0, 0.5, 1, 1.5]), masses)


def test_factorial_moments_and_extra_zeros():
    moments = [1, *(Fraction(7, 10) * 4**k for k in range(1, 6))]
    law = rc.from_moments(moments, kind="factorial", lattice=1, atom="auto", **HALF)
    assert law.var() == pytest.approx(0.7 * 20 - 2.8**2)
    zeros = 0.3 + 0.7 * math.exp(-4)
    law = rc.from_moments(moments, kind="factorial", lattice=1, atom=zeros, **HALF)
    np.testing.assert_allclose(law.cdf(range(9)), 0.3 + 0.7 * stats.poisson(4).cdf(range(9)), 0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"atom": 0.5, "support": None}, "Give that end"),
        ({"atom": 1}, "probability below 1"),
        ({"atom": "guess"}, "probability below 1"),
        ({"atom": 0.9}, "no law with these moments has more than"),
        ({"lattice": 1, "support": None}, "least possible value"),
        ({"lattice": 0}, "positive"),
        ({"lattice": True}, "step between values"),
        ({"lattice": 10}, "No law on this lattice"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(rc.InputError, match=cause):
        rc.from_moments(claims(4), **CLAIMS | options)
