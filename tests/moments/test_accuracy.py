"""The kernels against exact arithmetic on the same input."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

import rc_core as rc
from rc_core._numerics._precision import to_fraction
from tests.reference import moments as reference

pytestmark = pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")


def sample(design, n):
    data = rc.datasets.simulate(design, n, rng=1)
    return data["x"], data["y"]


def as_fraction(value):
    return to_fraction(value) if hasattr(value, "_mpf_") else Fraction(value)


def worst_error(values, exact):
    pairs = zip(map(as_fraction, values[2:]), map(as_fraction, exact[2:]), strict=True)
    return max(abs(value / truth - 1) for value, truth in pairs)


@pytest.mark.parametrize("method", ["recursive", "weighted"])
@pytest.mark.parametrize("means", ["least-squares", "efficient"])
@pytest.mark.parametrize(
    ("precision", "digits"), [("double", 10), ("double-double", 25), (60, 60), (300, 300)]
)
def test_every_tier_matches_rational_arithmetic(simd, method, means, precision, digits):
    x, y = sample("gamma", 13)
    fit = rc.fit_moments(x, y, 4, method=method, means=means, precision=precision, center=0.3)
    line, gamma, beta = reference.exact_recursion(x, y, fit)
    assert fit.precision == precision
    for part, exact, mean in zip((fit.intercept, fit.slope), (gamma, beta), line, strict=True):
        assert worst_error(part.moments_mp, exact) < Fraction(1, 10**digits)
        assert abs(to_fraction(part.mean_mp) / mean - 1) < Fraction(1, 10**digits)


@pytest.mark.parametrize("order", [30, 60, 100])
@pytest.mark.parametrize("method", ["recursive", "weighted"])
@pytest.mark.parametrize("design", ["beran-hall", "four-modes"])
def test_auto_gives_thirteen_digits_of_moments_and_masses(design, method, order):
    x, y = sample(design, 61)
    fit = rc.fit_moments(x, y, order, method=method)
    _, gamma, beta = reference.exact_recursion(x, y, fit, digits=500)
    assert worst_error(fit.intercept.moments, gamma) < 1e-13
    assert worst_error(fit.slope.moments, beta) < 1e-13

    if design == "four-modes":  # Cauchy x, for the moments alone
        return
    c = 5 * beta[2] ** 0.5
    exact = np.array(reference.masses(reference.to_unit_interval(beta, c)), dtype=float)
    law = fit.slope.distribution("hausdorff", proper=False)
    step = 2 * float(c) / order
    masses = law.pdf(fit.slope.mean + step * (np.arange(order + 1) - order / 2)) * step
    assert np.abs(masses - exact).max() < 1e-13 * np.abs(exact).max()


@pytest.mark.parametrize("method", ["recursive", "weighted"])
@pytest.mark.parametrize("precision", ["double", "double-double"])
@pytest.mark.parametrize(
    ("design", "n", "center"),
    [("gamma", 700, 0), ("beran-hall", 33_000, 0), ("four-modes", 300, 0), ("uniform", 129, 40)],
)
@pytest.mark.filterwarnings("ignore::rc_core.PrecisionWarning")
def test_round_off_estimate_covers_the_true_error(simd, method, precision, design, n, center):
    x, y = sample(design, n)
    fit = rc.fit_moments(x, y, 24, method=method, precision=precision, center=center)
    exact = fit._estimate.with_digits(24, 40)
    for which in (0, 1):
        values, bounds = fit._estimate.fractions(which, 24)
        truth = exact.fractions(which, 24)[0]
        assert all(abs(v - t) <= b for v, t, b in zip(values, truth, bounds, strict=True))


@pytest.mark.parametrize("method", ["recursive", "weighted"])
@pytest.mark.parametrize("digits", [50, 300])
def test_a_number_of_digits_gives_that_many(method, digits):
    x, y = sample("beran-hall", 40)
    fit = rc.fit_moments(x, y, 30, method=method, precision=digits)
    _, _, beta = reference.exact_recursion(x, y, fit, digits=digits + 200)
    assert worst_error(fit.slope.moments_mp, beta) < Fraction(1, 10**digits)
    assert isinstance(fit.slope.moments_mp[2], mpmath.mpf)
    assert mpmath.mp.dps == 15


def test_auto_moves_up_when_x_is_far_from_its_origin():
    x, y = sample("uniform", 50)
    assert rc.fit_moments(x, y, 12, method="recursive").precision == "double-double"
    fit = rc.fit_moments(x + 1e9, y, 12, method="recursive")
    assert isinstance(fit.precision, int)
    assert (
        worst_error(fit.slope.moments, reference.exact_recursion(x + 1e9, y, fit, 400)[2]) < 1e-13
    )
    with pytest.warns(rc.PrecisionWarning, match="precision='auto'"):
        rc.fit_moments(x + 1e4, y, 12, method="recursive", precision="double")


def test_odd_moments_of_symmetric_data_are_exactly_zero():
    x, z = sample("uniform", 20)
    fit = rc.fit_moments(np.tile(x, 2), np.append(z, -z), 7, method="recursive")
    assert not fit.slope.moments[1::2].any()
    assert fit.slope.moments[::2].all()


@pytest.mark.parametrize("method", ["recursive", "weighted"])
def test_any_thread_count_gives_the_same_bits(simd, method):
    x, y = sample("gamma", 600_001)
    fits = [rc.fit_moments(x, y, 9, method=method, threads=count) for count in (1, 2, 5)]
    for fit in fits[1:]:
        assert fit.slope.moments_mp == fits[0].slope.moments_mp
        assert fit.intercept.moments_se.tobytes() == fits[0].intercept.moments_se.tobytes()
    line, _, beta = reference.recursion(x, y, 3, *[fits[0].weight_ratio] * 2)
    np.testing.assert_allclose(
        [fits[0].slope.mean, *fits[0].slope.moments[2:4]], [line[1], *beta[2:]], 1e-9
    )


@pytest.mark.filterwarnings("ignore:With precision")
def test_a_fixed_tier_warns_when_the_masses_need_more_digits():
    x = np.repeat([0.0, 1.0, 2.0], 4)
    y = np.tile([-0.7, 0.7], 6) + np.tile([-0.3, -0.3, 0.3, 0.3], 3) * x
    fit = rc.fit_moments(x, y, 50, precision="double", method="recursive")
    with pytest.warns(rc.PrecisionWarning, match="it can carry order"):
        fit.slope.distribution("hausdorff", proper=False)
    # A balanced design recovers the two-point slope exactly, given enough digits.
    law = rc.fit_moments(x, y, 5, method="recursive").slope
    np.testing.assert_allclose(law.moments, [1, 0, 0.3**2, 0, 0.3**4, 0], atol=1e-14)
