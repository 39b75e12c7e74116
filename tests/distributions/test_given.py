"""Moments as people hold them: other kinds, totals, printed digits and other libraries' numbers."""

import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from numpy.polynomial import chebyshev, legendre
from scipy import stats

import rc_core as rc
from tests.reference import laws

GRID = np.linspace(0.01, 0.99, 50)
#: Ages at death under Gompertz's law.
AGES = np.arange(111) + 0.5
DEATHS = -np.diff(np.exp(-8e-4 * np.expm1(0.085 * np.arange(112))))
DEATHS /= DEATHS.sum()


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("central", [6, 12, 48, 720, 8064]),
        ("cumulants", [6, 12, 48, 288, 2304, 23040]),
        ("mvsk", stats.gamma(3, scale=2).stats("mvsk")),
    ],
)
def test_kinds_of_a_gamma_law(kind, values):
    law = rc.from_moments(values, kind=kind)
    np.testing.assert_allclose(law.ppf(GRID), stats.gamma(3, scale=2).ppf(GRID), rtol=1e-9)


def test_central_moments_keep_their_digits_far_from_zero():
    law = rc.from_moments([1e9 + 1 / 3, 1 / 3, 0.0, 1 / 3, 0.0, 15 / 27], kind="central")
    assert law.order == 6
    assert law.cdf(1e9 + 1) == pytest.approx(stats.norm.cdf(2 / 3 * 3**0.5), abs=1e-6)


@pytest.mark.parametrize("kind", ["chebyshev", "legendre"])
@pytest.mark.parametrize(("order", "method"), [(6, "auto"), (30, "legendre"), (700, "legendre")])
def test_orthogonal_moments_as_floats(kind, order, method):
    t, weights = legendre.leggauss(400)
    weights = weights * stats.beta.pdf((t + 1) / 2, 2, 3) / 2
    values = weights @ {"chebyshev": chebyshev.chebvander, "legendre": legendre.legvander}[kind](
        t, order
    )
    law = rc.from_moments(values, kind=kind, support=(2, 6), method=method)
    assert law.order == order
    np.testing.assert_allclose(law.cdf(2 + 4 * GRID), stats.beta.cdf(GRID, 2, 3), atol=1e-10)


def test_a_total_is_divided_out():
    sums = [2.5e12 * math.factorial(k + 1) for k in range(5)]
    assert rc.from_moments(sums, normalize=True).cdf(1) == pytest.approx(stats.gamma.cdf(1, 2))
    with pytest.raises(rc.InputError, match=r"total first \(normalize=True\)"):
        rc.from_moments(sums)


def test_a_mean_alone():
    assert rc.from_moments([1, 7], support=(5, None)).sf(11) == pytest.approx(math.exp(-3))
    assert rc.from_moments([-2], kind="mvsk", support=(None, 0)).cdf(-2) == pytest.approx(
        1 / math.e
    )
    twin = stats.truncexpon(3, scale=1 / 3)
    law = rc.from_moments([1, 1 - twin.mean()], support=(0, 1))
    np.testing.assert_allclose(law.sf(1 - GRID), twin.cdf(GRID), atol=1e-10)
    np.testing.assert_allclose(rc.from_moments([1, 0.5], support=(0, 1)).cdf(GRID), GRID)
    assert rc.from_moments([1, 0], support=(0, 1)).atoms.tolist() == [0]
    with pytest.raises(rc.InputError, match="A mean alone"):
        rc.from_moments([1, 3])


@pytest.mark.parametrize("digits", [4, 5, 6, 8])
@pytest.mark.parametrize("form", [float, str])
@pytest.mark.parametrize("stated", [False, True])
def test_printed_moments_of_a_life_table(digits, form, stated):
    printed = [1] + [form(f"{DEATHS @ AGES**k:.{digits - 1}e}") for k in range(1, 13)]
    with pytest.warns(rc.PrecisionWarning, match="too few digits for order 12"):
        law = rc.from_moments(printed, support=(0, 111), digits=digits if stated else None)
    sd = (DEATHS @ AGES**2 - (DEATHS @ AGES) ** 2) ** 0.5
    assert law.std() == pytest.approx(sd, rel=10.0 ** (2 - digits))
    assert np.abs(law.cdf(AGES + 0.5) - np.cumsum(DEATHS)).max() < (0.01 if digits > 5 else 0.05)


def test_moments_printed_to_fixed_decimals():
    printed = [round(float(value), 4) for value in laws.beta(2, 5).moments(10)]
    with pytest.warns(rc.PrecisionWarning, match="look rounded to 4 decimal places"):
        law = rc.from_moments(printed, support=(0, 1))
    assert laws.beta(2, 5).cdf_error(law) < 1e-3


@pytest.mark.parametrize(
    "moments",
    [[1, 0.123, 0.123, 0.123, 0.123], [1.0, 0, 1, 0, 3, 0, 15, 0, 105], [1, 100.0, 10225, 1067500]],
)
def test_short_exact_moments_are_not_taken_for_rounded(moments):
    assert rc.from_moments(moments).order == len(moments) - 1


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        ([5, 2, 0.5, 1], "kind='mvsk'"),
        ([1, 4, 0.5, 1], "kind='mvsk'"),
        ([1, 10, 4, 0, 48], "without the leading 1"),
        ([0.5, 1 / 3, 0.25], "put a 1 in front"),
        ([1, 0, 1, 0, 0.5], "excess kurtosis"),
        ([1, 1000, 1000001, 1000003000, 1000006000000], "Rounding to about"),
    ],
)
def test_impossible_moments_name_a_likely_cause(moments, cause):
    with pytest.raises(rc.InputError, match=cause) as caught:
        rc.from_moments(moments)
    assert "mvsk" not in cause or "1 in front" not in str(caught.value)


@pytest.mark.parametrize(
    "number",
    [
        lambda top, bottom: Fraction(np.int64(top), np.int64(bottom)),
        gmpy2.mpq,
        lambda top, bottom: gmpy2.mpfr(top, 200) / gmpy2.mpfr(bottom, 200),
        lambda top, bottom: np.array(top / bottom),
    ],
)
def test_numbers_of_other_libraries(number):
    law = rc.from_moments([number(1 - k % 2, k + 1) for k in range(9)], support=(-1, 1))
    assert law.cdf(0.5) == pytest.approx(0.75)
    np.testing.assert_allclose(rc.hausdorff_masses([number(1, k + 1) for k in range(5)]), 0.2)


@pytest.mark.parametrize("bad", ["nan", "inf"])
def test_gmpy2s_non_numbers_are_refused(bad):
    with pytest.raises(rc.InputError, match="not a finite"):
        rc.from_moments([1, 0, gmpy2.mpfr(bad)])


@pytest.mark.parametrize(
    "method", ["auto", "maxent", "pearson", "legendre", "hausdorff", "fourier", "discrete"]
)
@pytest.mark.parametrize("moments", [[1, 0, 1, 0, 0.5, 0], [1, 2, 3, 1]])
def test_improper_forms_only_warn(method, moments):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        law = rc.from_moments(moments, support=(-5, 5), method=method, proper=False)
    assert "is the first that fails" in str(caught[0].message)
    assert method in ("fourier", "hausdorff") or law.mean() == pytest.approx(moments[1], abs=1e-6)
