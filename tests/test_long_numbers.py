"""The core's numbers of any length, and the mathematics on them, against exact arithmetic."""

import operator
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rc_core as rc
from rc_core._core import Longs
from rc_core._numerics.long import _complex, _polynomials, _rational
from rc_core._numerics.long._numbers import fractions, mpfs

mp = mpmath.MPContext()
mp.dps = 400
#: Runs of ones and of zeros, which make carries travel.
MANTISSAS = st.one_of(
    st.integers(-(2**700), 2**700),
    st.builds(lambda a, b: 2**a - 2**b, st.integers(0, 700), st.integers(0, 700)),
)
NUMBERS = st.builds(lambda m, e: m * F(2) ** e, MANTISSAS, st.integers(-900, 900))
BITS = st.sampled_from([64, 128, 320, 1088])


@given(st.lists(st.tuples(NUMBERS, NUMBERS), max_size=20), BITS)
def test_arithmetic(pairs, bits):
    a, b = (Longs.of([pair[k] for pair in pairs], bits) for k in (0, 1))
    for operation in (operator.add, operator.sub, operator.mul, operator.truediv):
        for x, y, result in zip(*map(fractions, (a, b, operation(a, b))), strict=True):
            exact = operation(x, y) if y or operation is not operator.truediv else 0
            size = max(abs(x), abs(y)) if operation in (operator.add, operator.sub) else abs(exact)
            assert abs(result - exact) <= size * F(2) ** (4 - bits)


@given(st.lists(st.integers(-99, 99), max_size=9), st.integers(-9, 9), st.integers(-9, 9))
def test_polynomials_and_sums_of_integers_are_exact(coefficients, x, y):
    polynomial, point = Longs.of(coefficients, 128), Longs.of([x], 192)
    assert float(polynomial.polynomial(point)) == sum(c * x**k for k, c in enumerate(coefficients))
    real, imag = polynomial.complex_polynomial(point, Longs.of([y], 128))
    assert complex(real, imag) == sum(c * complex(x, y) ** k for k, c in enumerate(coefficients))
    assert float(polynomial @ polynomial[::-1]) == np.dot(coefficients, coefficients[::-1])


def test_vectors_that_do_not_fit_are_refused():
    three = Longs.of([1, 2, 3], 64)
    calls = [
        lambda: three + three[:2],
        lambda: three @ three[:2],
        lambda: float(three),
        lambda: three.with_bits(0),
        lambda: Longs.of([np.inf], 64),
        lambda: Longs.join([]),
        lambda: Longs.__new__(Longs) + 1,
        lambda: three.__setitem__(slice(2), three),
    ]
    for call in calls:
        with pytest.raises(rc.InputError):
            call()
    with pytest.raises(IndexError):
        three[np.array([3])]


@given(st.floats(1e-200, 1e200))
def test_the_logarithm_and_the_exponential(x):
    logarithm = _complex.log(Longs.of([x], 512))
    assert abs(mp.mpf(mpfs(logarithm, 512)[0]) - mp.log(x)) < mp.ldexp(1, -480)
    assert (_complex.exp(logarithm) / x - 1).magnitude < -470


def test_the_roots_of_wilkinsons_polynomial():
    polynomial = Longs.of([1], 512)
    for root in range(40):
        polynomial = _polynomials.times_linear(polynomial, root)
    roots = _polynomials.complex_roots(polynomial)
    np.testing.assert_allclose(np.sort_complex(roots.floats()), range(40), atol=1e-90, rtol=1e-15)


def test_a_rational_function_is_recovered():
    points = np.arange(12.0)
    values = Longs.of([F(k + 3, k * k + 1) for k in range(12)], 320)
    function, used = _rational.interpolant(points, values, -250)
    assert used == 5
    np.testing.assert_allclose(function.series(0.0, 5).floats(), [3, 1, -3, -1, 3], 1e-15)
    parts = function.partial_fractions(100, 256)
    np.testing.assert_allclose(parts.residues.floats(), 0.5 + 1.5 / parts.poles.floats(), 1e-15)
