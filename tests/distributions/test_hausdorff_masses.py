from decimal import Decimal, localcontext
from fractions import Fraction
from math import comb, factorial

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rc_core as rc
from rc_core._numerics._precision import to_fraction
from tests.reference import moments as reference


def beta_binomial(m):
    """With parameters 2 and 5."""
    return [
        Fraction(30 * comb(m, j) * factorial(j + 1) * factorial(m - j + 4), factorial(m + 6))
        for j in range(m + 1)
    ]


@pytest.mark.parametrize("order", [0, 1, 7, 30, 45, 60, 100, 500])
def test_beta_moments_give_beta_binomial_masses(simd, order):
    masses = rc.hausdorff_masses(reference.beta_moments(2, 5, order))
    exact = np.array(beta_binomial(order), dtype=float)
    assert np.abs(masses - exact).max() < 1e-13 * exact.max()


def test_a_number_of_digits_gives_that_many():
    masses = rc.hausdorff_masses(reference.beta_moments(2, 5, 60), precision=80)
    assert (
        max(abs(to_fraction(p) / q - 1) for p, q in zip(masses, beta_binomial(60), strict=True))
        < 1e-80
    )


@pytest.mark.parametrize("form", [str, Decimal, mpmath.mpf])
def test_long_numbers_keep_their_digits(form):
    with localcontext(prec=70), mpmath.workdps(70):
        moments = [
            form(str(Decimal(v.numerator) / v.denominator))
            for v in reference.beta_moments(2, 5, 80)
        ]
    np.testing.assert_allclose(
        rc.hausdorff_masses(moments), np.array(beta_binomial(80), float), atol=1e-15
    )


@pytest.mark.parametrize(
    "form", [float, np.float32, lambda v: f"{float(v):.15g}", lambda v: mpmath.mpf(float(v))]
)
def test_short_numbers_warn_with_the_order_they_carry(form):
    moments = [form(v) for v in reference.beta_moments(2, 5, 50)]
    with pytest.warns(rc.PrecisionWarning, match="can carry order") as seen:
        rc.hausdorff_masses(moments)
    order = int(str(seen[0].message).split("carry order ")[1].split(".")[0])
    exact = np.array(beta_binomial(order), float)
    assert np.abs(rc.hausdorff_masses(moments[: order + 1]) - exact).max() < 1e-6 * exact.max()


def test_floats_that_are_exact_do_not_warn():
    masses = rc.hausdorff_masses(0.5 ** np.arange(81))
    np.testing.assert_allclose(masses, [comb(80, j) / 2**80 for j in range(81)], atol=1e-16)


@pytest.mark.parametrize(
    ("precision", "good", "bad"), [("double", 15, 50), ("double-double", 40, 100)]
)
def test_a_chosen_tier_runs_and_warns_past_its_digits(simd, precision, good, bad):
    masses = rc.hausdorff_masses(reference.beta_moments(2, 5, good), precision=precision)
    np.testing.assert_allclose(masses, np.array(beta_binomial(good), float), atol=1e-9)
    with pytest.warns(rc.PrecisionWarning, match="precision='auto'"):
        masses = rc.hausdorff_masses(reference.beta_moments(2, 5, bad), precision=precision)
    assert np.abs(masses - np.array(beta_binomial(bad), float)).max() > 1e-6


@given(st.lists(st.fractions(-5, 5, max_denominator=1000), max_size=40))
def test_any_sequence_matches_the_formula(tail):
    exact = np.array(reference.masses([1, *tail]), dtype=float)
    assert np.abs(rc.hausdorff_masses([1, *tail]) - exact).max() <= 1e-13 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        ([], "from order 0"),
        ([1] * 10_002, "at most 10,000"),
        ([0.5, 0.3], r"moments\[0\] must be 1"),
        ([1, np.nan], r"moments\[1\] is not a finite"),
        ([1, 0.5, "abc"], r"moments\[2\]"),
        ([1, "1e999999999"], "in range"),
        ([1, mpmath.inf], "not a finite"),
        ([1, 1j], "real number"),
        ([1, 10**400], "overflow"),
        ("1", "sequence"),
        (np.ones((2, 2)), "one-dimensional"),
    ],
)
def test_bad_input_names_its_cause(moments, cause):
    with pytest.raises(rc.InputError, match=cause):
        rc.hausdorff_masses(moments)
