"""The default keeps its moments, finds known families, and invents no edge."""

import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import rc_core as rc
from tests.reference import laws


@pytest.mark.parametrize("name", laws.FAMILIES)
@pytest.mark.parametrize("order", [4, 7, 20])
def test_families_come_back(name, order):
    known = laws.FAMILIES[name]
    law = rc.from_moments(known.moments(min(order, known.top)), support=known.support)
    assert known.cdf_error(law) < 1e-10


@pytest.mark.parametrize("name", ["Beta(2, 5)", "gamma(2)", "Weibull(1.5)", "lognormal(1.4)"])
def test_families_come_back_from_floats_without_their_support(name):
    known = laws.FAMILIES[name]
    law = rc.from_moments([float(value) for value in known.moments(4)])
    assert known.cdf_error(law) < 1e-8
    assert law.support()[0] == 0


@pytest.mark.parametrize("name", laws.OTHERS)
@pytest.mark.parametrize("order", [3, 6])
def test_other_laws_keep_their_moments_and_their_support(name, order):
    known = laws.OTHERS[name]
    law = rc.from_moments(known.moments(order), support=known.support)
    low, high = known.support or (None, None)
    assert law.support() == (-np.inf if low is None else low, high or np.inf)
    # By plain quadrature of the density, which shares nothing with the law's own moments.
    tails = 10.0 ** -np.arange(1.0, 30, 0.1)
    edges = np.unique([*law.ppf(tails), *law.ppf(np.linspace(0.1, 0.9, 99)), *law.isf(tails)])
    edges = edges[np.append(True, np.diff(edges) > 1e-13)]
    nodes, weights = np.polynomial.legendre.leggauss(40)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    found = np.diff(edges) @ (law.pdf(x) * x**order) @ weights / 2
    assert found == pytest.approx(float(known.moment(order)), rel=1e-5, abs=1e-6)
    lower, upper = law.bounds.cdf(edges)
    assert (lower - 1e-8 <= law.cdf(edges)).all()
    assert (law.cdf(edges) <= upper + 1e-8).all()


def test_a_narrow_beta_from_three_moments():
    moments = laws.beta(30, 30).moments(3)
    assert rc.from_moments(moments, support=(0, 1)).pdf(0.4) == pytest.approx(
        stats.beta.pdf(0.4, 30, 30)
    )
    with pytest.warns(rc.PrecisionWarning, match="up to order 1: its variance is 0.028"):
        rc.from_moments(moments, support=(0, 1), method="legendre")


@pytest.mark.parametrize("order", [3, 7, 12])
def test_lognormal_floats(order):
    moments = [math.exp((k * math.log(4)) ** 2 / 2) for k in range(order + 1)]
    law = rc.from_moments(moments, support=(0, None))
    assert law.std() == pytest.approx(stats.lognorm(math.log(4)).std(), rel=1e-9)


def test_a_high_kurtosis_gets_tails_and_no_edge():
    law, t = rc.from_moments([1, 0, 1, 0, 6]), np.array([0, 7, 10, 1e3])
    np.testing.assert_allclose(law.pdf(t), stats.t(6, scale=(2 / 3) ** 0.5).pdf(t), rtol=1e-9)
    assert law.moment(6) == np.inf
    assert np.isnan(law.moment(7))
    assert rc.from_moments([1, 0, 1, 0, 1000]).moment(4) == pytest.approx(1000)
    with pytest.warns(rc.PrecisionWarning, match="piled at a cut-off"):
        rc.from_moments([1, 0, 1, 0, 6], method="maxent")


@pytest.mark.parametrize(
    "twin",
    [
        stats.beta(0.7, 3, loc=-4, scale=2),
        stats.beta(6, 2),
        stats.gamma(3, loc=5),
        stats.pearson3(-0.8),
        stats.invgamma(9, loc=-1),
        stats.betaprime(3, 11),
        stats.t(7, 3, 2),
        stats.norm(1, 2),
    ],
    ids=lambda twin: twin.dist.name,
)
def test_pearsons_types(twin):
    law = rc.from_moments(twin.stats("mvsk"), kind="mvsk", method="pearson")
    levels = [1e-6, 0.1, 0.5, 0.99]
    np.testing.assert_allclose(law.ppf(levels), twin.ppf(levels), rtol=1e-7, atol=1e-9)
    assert (law.method, law.order) == ("pearson", 4)


def test_pearson_iv_solves_its_differential_equation():
    law, z = rc.from_moments([0, 1, 1, 4], kind="mvsk", method="pearson"), np.linspace(-5, 9, 8)
    slope = (law.logpdf(z + 1e-5) - law.logpdf(z - 1e-5)) / 2e-5
    np.testing.assert_allclose(slope, -(40 * z + 10) / (25 + 10 * z + 5 * z * z), atol=1e-8)
    with pytest.raises(rc.InputError, match="beyond the support"):
        rc.from_moments([1, 0, 1, 0, 2.5], support=(-2, 2.1), method="pearson")


@pytest.mark.parametrize(("support", "order"), [(None, 8), (None, 12), ((0, 3), 6), ((0, 3), 7)])
def test_atoms_from_floats_land_on_the_integers(support, order):
    twin, k = stats.binom(3, 0.4), np.arange(4)
    law = rc.from_moments([twin.pmf(k) @ k**j for j in range(order + 1)], support=support)
    assert law.atoms.tolist() == [0, 1, 2, 3]
    np.testing.assert_allclose([law.pmf(k), law.cdf(k)], [twin.pmf(k), twin.cdf(k)], atol=1e-11)
    assert law.ppf(twin.cdf(k)).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("points", [[0.1, 0.2, 0.7], [-1 / 3, 2 / 7, 5], [-(2**0.5), 1, np.pi]])
@pytest.mark.parametrize("scale", [1, 1e-6, 1e5])
def test_atoms_from_floats_are_found_where_the_user_has_them(points, scale):
    points = scale * np.array(points)
    law = rc.from_moments([np.mean(points**k) for k in range(8)])
    np.testing.assert_allclose(law.pmf(points), 1 / 3, rtol=1e-9)
    np.testing.assert_allclose(law.cdf(points), [1 / 3, 2 / 3, 1], rtol=1e-9)


def test_the_largest_variance_on_an_interval_is_two_atoms():
    law = rc.from_moments([1, Fraction(1, 4), Fraction(1, 4)], support=(0, 1))
    assert (law.atoms.tolist(), law.weights.tolist()) == ([0, 1], [0.75, 0.25])


@pytest.mark.parametrize("method", ["auto", "hausdorff", "legendre", "fourier", "maxent"])
@pytest.mark.parametrize("name", ["two narrow betas", "triangular(0.3)"])
def test_a_result_has_its_variance_or_warns(method, name):
    known = laws.OTHERS[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        law = rc.from_moments(known.moments(6), support=(0, 1), method=method)
    kept = all(law.moment(k) == pytest.approx(float(known.moment(k)), 1e-7) for k in range(7))
    assert kept != bool(caught)
    assert kept or method != "auto"


def test_sample_moments_of_a_heavy_tail_get_no_spike():
    powers = np.vander(np.random.default_rng(0).laplace(size=400_000), 5, increasing=True)
    law = rc.from_moments(powers.mean(axis=0), cov=np.cov(powers.T) / len(powers))
    assert (np.diff(law.pdf(np.linspace(2, 14, 50))) < 0).all()
    assert law.stats("k") == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("mean", [1e-300, 1e-60, 1e-9, 0.05, 0.3])
@pytest.mark.parametrize("skewness", [-1.5, 0.0, 0.8])
def test_a_mean_just_above_zero_suggests_no_law_on_the_half_line(mean, skewness):
    law = rc.from_moments([mean, 1, skewness, 4], kind="mvsk")
    np.testing.assert_allclose(law.stats("mvsk"), [mean, 1, skewness, 4], atol=1e-5)
