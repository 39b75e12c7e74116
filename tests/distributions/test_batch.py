import math
import pickle

import numpy as np
import pytest
from numpy.polynomial import chebyshev, legendre
from scipy import stats

import rc_core as rc

METHODS = ("auto", "pearson", "gamma-mixture", "lognormal-mixture", "maxent")
HALF = {"kind": "cumulants", "support": (0, None)}


def chi_square_sums(count, order):
    """The cumulants of weighted sums of chi-squares."""
    weights = np.random.default_rng(order).uniform(0.1, 1, (count, 6, 1))
    k = np.arange(1, order + 1)
    return (weights**k).sum(axis=1) * 2.0 ** (k - 1) * [math.factorial(j - 1) for j in k]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [4, 6, 8])
def test_each_row_is_the_single_call(method, order):
    rows = chi_square_sums(4, order)
    laws = rc.from_moments_batch(rows, method=method, **HALF)
    assert laws.ok.all()
    levels = np.array([1e-4, 0.05, 0.5, 0.99])
    upper, lower = laws.isf(levels[:, None]), laws.ppf(levels[:, None])
    for row, ups, lows in zip(rows, upper.T, lower.T, strict=True):
        law = rc.from_moments(row, method=method, **HALF)
        np.testing.assert_allclose(law.sf(ups), levels, 1e-3)
        np.testing.assert_allclose(law.cdf(lows), levels, 1e-3)
    np.testing.assert_allclose(laws.sf(upper).T, [levels] * 4, 1e-7)
    np.testing.assert_allclose(laws.cdf(lower).T, [levels] * 4, 1e-7)


@pytest.mark.parametrize(
    ("twin", "methods"),
    [
        (stats.gamma(2.5), ("auto", "pearson", "gamma-mixture")),
        (stats.gamma(0.05, 7, 1e-3), ("auto", "pearson", "gamma-mixture")),
        (stats.lognorm(0.7), ("auto", "lognormal-mixture")),
        (stats.beta(0.4, 3), ("auto", "pearson")),
        (stats.t(6.5, 1e3), ("auto", "pearson")),
        (stats.invgamma(9), ("auto", "pearson")),
        (stats.f(5, 30), ("pearson",)),
        (stats.norm(-3, 0.1), ("auto", "pearson", "maxent")),
    ],
)
def test_families_come_back(twin, methods):
    levels = np.array([[1e-12], [1e-3], [0.4]])
    points = twin.isf(levels)
    for method in methods:
        row = [twin.stats("mvsk")]
        laws = rc.from_moments_batch(row, kind="mvsk", support=twin.support(), method=method)
        np.testing.assert_allclose(laws.sf(points), twin.sf(points), 1e-6, err_msg=method)
        np.testing.assert_allclose(laws.ppf(levels[1:]), twin.ppf(levels[1:]), 1e-5, err_msg=method)


def test_every_kind_gives_the_same_law():
    x = 8 * np.random.default_rng(0).beta(2, 5, 500)
    central = [x.mean(), *(np.mean((x - x.mean()) ** k) for k in (2, 3, 4))]
    kinds = {
        "raw": [np.mean(x**k) for k in range(5)],
        "central": central,
        "cumulants": [*central[:3], central[3] - 3 * central[1] ** 2],
        "mvsk": [*central[:2], stats.skew(x), stats.kurtosis(x)],
        "factorial": [np.prod(x - np.arange(k)[:, None], axis=0).mean() for k in range(5)],
        "chebyshev": chebyshev.chebvander(x / 4 - 1, 4).mean(axis=0),
        "legendre": legendre.legvander(x / 4 - 1, 4).mean(axis=0),
    }
    expected = rc.from_moments(kinds["raw"], support=(0, 8)).cdf(3)
    for kind, row in kinds.items():
        laws = rc.from_moments_batch([row], kind=kind, support=(0, 8))
        assert laws.cdf(3) == pytest.approx(expected, abs=1e-6), kind
    totals = rc.from_moments_batch([np.multiply(kinds["raw"], 500)], support=(0, 8), normalize=True)
    assert totals.cdf(3) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_bad_row_spoils_no_other(method):
    rows = chi_square_sums(6, 4)
    expected = rc.from_moments_batch(rows, method=method, **HALF).sf(5)
    rows[1, 2], rows[2, 1], rows[4, 0] = np.nan, -1, -2
    laws = rc.from_moments_batch(rows, method=method, **HALF)
    assert laws.ok.tolist() == [True, False, False, True, False, True]
    np.testing.assert_array_equal(laws.sf(5), np.where(laws.ok, expected, np.nan))
    assert "missing" in laws.failures[1]
    assert "2 failed. No law with a density" in str(laws.summary())
    assert laws.to_dict()["order"] == [4, 0, 0, 4, 0, 4]


def test_threads_pickles_and_ends_for_each_row():
    rows, shifts = chi_square_sums(5000, 4), np.linspace(-50, 50, 5000)
    plain = rc.from_moments_batch(rows, method="gamma-mixture", threads=1, **HALF)
    other = rc.from_moments_batch(rows, method="gamma-mixture", threads=3, **HALF)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(other)).sf(9), plain.sf(9))
    rows[:, 0] += shifts
    moved = rc.from_moments_batch(
        rows, kind="cumulants", support=(shifts, None), method="gamma-mixture"
    )
    np.testing.assert_allclose(moved.sf(9 + shifts), plain.sf(9), 1e-7)
    assert rc.from_moments_batch(np.empty((0, 4)), **HALF).sf(1).shape == (0,)


def test_lost_orders_are_told():
    with pytest.warns(rc.PrecisionWarning, match="1 of 1 rows use fewer than 8"):
        laws = rc.from_moments_batch([[stats.norm(300).moment(k) for k in range(9)]])
    assert laws.cdf(301) == pytest.approx(stats.norm.cdf(1), abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ([1, 0, 1], {}, "one row of moments for each law"),
        ([[1, 0]], {}, "order from 2 to 20"),
        ([[2, 1.84, 3.9]], {}, "must start with 1"),
        ([[1, 1, 2]], {"method": "gamma-mixture"}, "needs an end"),
        ([[1, 0, -0.5]], {"kind": "chebyshev"}, "maps to"),
        ([[1, 1, 2]], {"support": ([0, 0], None)}, "one for each of 1 rows"),
        ([[1, 1, 2]], {"support": (3, 0)}, "low < high"),
        ([[1, 1, 2]], {"method": "legendre"}, "method must be"),
    ],
)
def test_bad_input(rows, options, cause):
    with pytest.raises(rc.InputError, match=cause):
        rc.from_moments_batch(rows, **options)


def test_bad_points():
    laws = rc.from_moments_batch(chi_square_sums(3, 4), method="pearson", **HALF)
    with pytest.raises(rc.InputError, match="each of the 3 rows"):
        laws.sf([1, 2])
    with pytest.raises(rc.InputError, match="between 0 and 1"):
        laws.ppf(5)
