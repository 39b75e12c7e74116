from fractions import Fraction
from math import comb, factorial

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import rc_core as rc
from tests.reference.moments import beta_moments, masses, mixed, normal_moments

METHODS = ["auto", "hausdorff", "legendre", "fourier", "discrete", "maxent"]
GRID = np.linspace(0, 1, 1001)


def test_uniform_moments_give_the_gauss_legendre_rule():
    law = rc.from_moments(beta_moments(1, 1, 59), method="discrete")
    nodes, weights = special.roots_sh_legendre(30)
    np.testing.assert_allclose([law.atoms, law.weights], [nodes, weights], rtol=0, atol=1e-13)


def test_atoms_come_to_any_precision():
    law = rc.from_moments(normal_moments(0, 1, 5), method="discrete", precision=100)
    with mpmath.workdps(120):
        assert abs(law.atoms_mp[2] - mpmath.sqrt(3)) < 1e-100
        assert abs(law.weights_mp[0] - mpmath.mpf(1) / 6) < 1e-100


def test_auto_recovers_a_beta_mixture():
    law = rc.from_moments(mixed(beta_moments(4, 12, 30), beta_moments(12, 4, 30)), support=(0, 1))
    truth = (stats.beta.cdf(GRID, 4, 12) + stats.beta.cdf(GRID, 12, 4)) / 2
    assert np.abs(law.cdf(GRID) - truth).max() < 1e-6
    assert law.method == "legendre"
    assert "'legendre' was chosen" in law.notes[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:This '.*' reconstruction:rc_core.PrecisionWarning")
def test_location_and_scale_do_not_matter(method):
    bounded = method in ("hausdorff", "legendre")
    unit = rc.from_moments(
        normal_moments(0, 1, 20), method=method, support=(-8, 8) if bounded else None
    )
    moved = rc.from_moments(
        normal_moments(10, Fraction(1, 100), 20),
        method=method,
        support=("9.2", "10.8") if bounded else None,
    )
    t = np.linspace(-3.1, 3, 50)
    np.testing.assert_allclose(moved.cdf(10 + t / 10), unit.cdf(t), atol=1e-11)
    if method in ("auto", "maxent"):
        np.testing.assert_allclose(unit.cdf(t), stats.norm.cdf(t), atol=1e-12)


@pytest.mark.filterwarnings("ignore:This '.*' reconstruction:rc_core.PrecisionWarning")
def test_published_hausdorff_is_the_polygon_of_the_masses():
    moments = beta_moments(2, 5, 12)
    law = rc.from_moments(moments, support=(0, 1), method="hausdorff", proper=False)
    np.testing.assert_allclose(
        law.cdf((np.arange(13) + 0.5) / 12), np.cumsum(np.array(masses(moments), float)), 1e-13
    )
    assert rc.from_moments(moments, support=(0, 1), method="hausdorff").support() == (0, 1)


def test_published_legendre_has_the_moments_and_may_be_negative():
    moments = beta_moments(30, 50, 8)
    law = rc.from_moments(moments, support=(0, 1), method="legendre", proper=False)
    np.testing.assert_allclose([law.moment(k) for k in range(9)], np.array(moments, float), 1e-10)
    assert law.pdf(GRID).min() < -0.1
    with pytest.raises(rc.InputError, match="proper=True"):
        law.ppf(0.5)


@pytest.mark.filterwarnings("ignore:This '.*' reconstruction:rc_core.PrecisionWarning")
def test_published_fourier_is_equation_2_3():
    moments = normal_moments(0, 4, 16)
    law = rc.from_moments(moments, method="fourier", proper=False, cutoff=1.1)

    def integrand(t, y):
        return (
            sum((1j * t) ** k * float(m) / factorial(k) for k, m in enumerate(moments))
            * np.exp(-1j * t * y)
        ).real

    for y in (0.0, 1.7, -9.0):
        assert law.pdf(y) == pytest.approx(
            integrate.quad(integrand, -1.1, 1.1, (y,))[0] / 2 / np.pi, abs=1e-11
        )


@pytest.mark.filterwarnings("ignore:This '.*' reconstruction:rc_core.PrecisionWarning")
def test_the_smooth_taper_damps_the_sidelobes():
    sharp, smooth = (
        rc.from_moments(
            normal_moments(0, 1, 30), method="fourier", proper=False, cutoff=2.5, taper=t
        )
        for t in ("sharp", "smooth")
    )
    far = np.linspace(9, 10, 50)
    assert np.abs(smooth.pdf(far)).max() < np.abs(sharp.pdf(far)).max()
    t = np.linspace(-4, 4, 99)
    assert (
        np.abs(
            rc.from_moments(normal_moments(0, 1, 80), method="fourier").cdf(t) - stats.norm.cdf(t)
        ).max()
        < 1e-4
    )


def test_maxent_finds_an_exponential_family_and_handles_a_half_line():
    # E[X^k] under the density proportional to exp(-x^4).
    quartic = [special.gamma((k + 1) / 4) / special.gamma(0.25) * (1 - k % 2) for k in range(5)]
    t = np.linspace(-2, 2, 41)
    np.testing.assert_allclose(
        rc.from_moments(quartic, method="maxent").pdf(t), stats.gennorm.pdf(t, 4), atol=1e-7
    )
    law = rc.from_moments([factorial(k + 1) for k in range(21)], support=(0, np.inf))
    assert law.support()[0] == pytest.approx(0, abs=1e-15)
    assert np.abs(law.cdf(10 * GRID) - stats.gamma.cdf(10 * GRID, 2)).max() < 0.005


@pytest.mark.parametrize("form", [Fraction, float])
@pytest.mark.parametrize("support", [None, (0, 4)])
def test_auto_recognises_atoms_and_keeps_them_in_the_support(form, support):
    chances = [Fraction(comb(4, j) * 2**j, 81) for j in range(5)]
    law = rc.from_moments(
        [form(sum(p * j**k for j, p in enumerate(chances))) for k in range(13)], support=support
    )
    np.testing.assert_allclose(
        [law.atoms, law.weights], [range(5), np.array(chances, float)], atol=1e-9
    )
    assert not support or (law.atoms[0] >= 0 and law.atoms[-1] <= 4)
    assert rc.from_moments([1, 3, 9, 27]).atoms.tolist() == [3]


@pytest.mark.parametrize(
    ("moments", "support", "order", "condition"),
    [
        ([1, 2, 5], (0, 1), 1, "Hausdorff"),
        ([1, 2, 3], None, 2, "Hankel"),
        ([1, 0, 2], (-1, 1), 2, "Hausdorff"),
        ([1, 0, 0, 1], None, 3, "Hankel"),
        ([1, 1, 2, 3], (0, None), 3, "Hausdorff"),
        ([1, 0, 1, 0, 0.5], None, 4, "Hankel"),
        ([1, 0, 1, 0, 1, 0, 2], None, 6, "Hankel"),
        ([1, 0, 1, 0, 3, 0, 15, 0, 20], None, 8, "Hankel"),
        # The 5-point Gauss rule of the normal reaches 2.857, and the 4-point one 2.334.
        (normal_moments(0, 1, 12), (None, 2.8), 9, "Hausdorff"),
    ],
)
def test_impossible_moments_name_the_first_order_that_fails(moments, support, order, condition):
    with pytest.raises(
        rc.InputError, match=rf"order {order} is the first that fails \({condition}"
    ):
        rc.from_moments(moments, support=support, method="discrete")


def test_the_published_form_only_warns_of_impossible_moments():
    with pytest.warns(rc.IdentificationWarning, match="order 4 is the first"):
        law = rc.from_moments([1, 0, 1, 0, 0.5], support=(-5, 5), method="legendre", proper=False)
    assert law.moment(4) == pytest.approx(0.5)


def test_floats_warn_and_fall_back_to_the_order_they_carry():
    with pytest.warns(rc.PrecisionWarning, match=r"order 30; they can carry order [4-7]\."):
        law = rc.from_moments([float(v) for v in normal_moments(10, Fraction(1, 100), 30)])
    assert law.cdf(10.1) == pytest.approx(stats.norm.cdf(1), abs=1e-5)


def test_sample_moments_with_their_covariance():
    draws = 3 + 2 * np.random.default_rng(0).beta(1, 3, 5000)
    powers = np.vander(draws, 7, increasing=True)
    moments, cov = powers.mean(axis=0), np.cov(powers.T) / 5000
    law = rc.from_moments(moments, cov=cov, support=(3, 5))
    assert np.abs(law.cdf(3 + 2 * GRID) - stats.beta.cdf(GRID, 1, 3)).max() < 0.025
    assert rc.from_moments(moments, cov=1e4 * cov[1:, 1:]).method == "normal"
    with pytest.raises(rc.InputError, match="semidefinite"):
        rc.from_moments(moments, cov=-cov)


@given(
    st.lists(st.integers(-50, 50), min_size=2, max_size=6, unique=True), st.fractions("1/100", 100)
)
def test_atoms_are_recovered_from_their_moments(points, scale):
    moments = [
        sum((scale * p) ** k for p in points) / len(points) for k in range(2 * len(points) + 3)
    ]
    law = rc.from_moments(moments)
    np.testing.assert_allclose(law.atoms, float(scale) * np.sort(points), atol=1e-12)
    np.testing.assert_allclose(law.weights, 1 / len(points), 1e-12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "legendre"}, "bounded support"),
        ({"method": "hausdorff", "support": (0, None)}, "bounded support"),
        ({"support": (1, 0)}, "low < high"),
        ({"support": 3}, "support must be"),
        ({"support": (np.nan, 1)}, "support is not a finite"),
        ({"order": 9}, "at most 4"),
        ({"cutoff": 2}, "belong to method='fourier'"),
        ({"method": "fourier", "cutoff": 1e9}, "cutoff is too high"),
        ({"cov": np.eye(2)}, "cov must be 5 × 5"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(rc.InputError, match=cause):
        rc.from_moments(beta_moments(2, 5, 4), **options)
