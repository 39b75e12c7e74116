"""from_moments_precise, against laws whose cdf is known to many digits."""

import math
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from functools import cache

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rc_core as rc
from tests.reference import precise_laws as known
from tests.reference.precise_laws import HELD_OUT, LAWS, long, mp, real

EVERY = LAWS | HELD_OUT
DIE = [F(sum(face**k for face in range(1, 7)), 6) for k in range(15)]


@cache
def law_of(name, order=100):
    return rc.from_moments_precise(EVERY[name].moments(order))


def miss(result, truth):
    return abs(mp.mpf(result.value) - truth)


def assert_holds(result, truth, digits):
    assert miss(result, truth) <= result.error
    assert result.digits >= digits
    assert result.error <= abs(mp.mpf(result.value)) * mp.mpf(10) ** -result.digits


@pytest.mark.parametrize(
    ("name", "t", "digits", "method"),
    [
        ("two betas", "0.42", 30, "mellin"),
        ("two betas", "1e-20", 10, "mellin"),
        ("product of three uniforms", "0.00001", 55, "mellin"),
        ("square lattice", "2.2", 12, "derivative"),
        ("two bands", "-2.1", 12, "derivative"),
        ("two bands", "0.1", 7, "bounds"),
        ("normal", "0", 25, "derivative"),
        ("normal", "-6", 20, "derivative"),
        ("Cramér–von Mises", "0.46136", 15, "pade"),
        ("compound Poisson", "0", 30, "pade"),
        ("logistic", "-40", 50, "pade"),
        ("Laplace", "-0.05", 55, "pade"),
        ("a reflected gamma", "-9", 25, "pade"),
    ],
)
def test_the_cdf_has_many_digits(name, t, digits, method):
    result = law_of(name).cdf(t)
    assert_holds(result, EVERY[name].cdf(t), digits)
    assert (result.method, result.order) == (method, 100)


@pytest.mark.slow
@pytest.mark.parametrize("order", [30, 80])
def test_the_errors_hold_and_are_not_much_too_wide(order):
    ratios = []
    for name, exact in EVERY.items():
        law = law_of(name, order)
        for t in exact.points.split():
            result = law.cdf(t)
            ratios.append(float((miss(result, exact.cdf(t)) + 1e-150) / (result.error + 1e-150)))
    assert np.mean(np.array(ratios) <= 1) >= 0.98
    assert max(ratios) < 100
    assert np.median(ratios) > 1e-3


def test_more_moments_buy_digits():
    digits = [law_of("Kolmogorov", order).cdf(1).digits for order in (30, 60, 120)]
    assert digits[0] + 3 <= digits[1] <= digits[2] - 6


def test_a_small_tail_keeps_its_relative_accuracy():
    law = law_of("gamma(2.5)")
    truth = mp.gammainc(2.5, 150, regularized=True)
    assert_holds(law.sf(150), truth, 30)
    assert_holds(law.cdf(150), 1 - truth, 90)


@pytest.mark.parametrize("name", ["two betas", "Marchenko–Pastur", "Gumbel", "Kolmogorov"])
def test_the_density_and_the_quantiles(name):
    law, exact = law_of(name), LAWS[name]
    for level in (F(1, 50), F(3, 5)):
        for result, tail in ((law.ppf(level), level), (law.isf(level), 1 - level)):
            t = mp.mpf(result.value)
            assert exact.cdf(t - result.error) <= real(tail) <= exact.cdf(t + result.error)
            assert result.digits >= 8
        assert_holds(law.pdf(result), exact.pdf(t), 7)


def test_a_quantile_in_a_gap_is_as_wide_as_the_gap():
    result = law_of("two bands").ppf("0.4")
    assert result.value - result.error <= -1 < 1 <= result.value + result.error < 5


@pytest.mark.parametrize(
    ("name", "t"),
    [
        ("square lattice", "0.00001"),
        ("triangular", "1.0001"),
        ("a step", "0.4"),
        ("an atom inside", "0.4"),
        ("a normal and an atom", "0"),
        ("a normal and an atom", "-1e-9"),
        ("Weibull(0.7)", "1e-40"),
        ("Cantor", "0.25"),
        ("two bands", "7"),
        ("Cramér–von Mises", "-1"),
    ],
)
def test_where_the_law_is_not_smooth_the_error_is_wide_enough(name, t):
    result = law_of(name).cdf(t)
    assert miss(result, EVERY[name].cdf(t)) <= result.error < 1


@pytest.mark.parametrize("name", ["square lattice", "a normal and an atom"])
def test_an_infinite_density_has_an_infinite_error(name):
    assert law_of(name).pdf(0).error == mpmath.inf


def test_outside_a_given_support_values_are_exact():
    law = rc.from_moments_precise(LAWS["two betas"].moments(20), (0, 1))
    results = [law.cdf(-1), law.sf(1), law.pdf(2), law.cdf(-math.inf), law.sf(math.inf)]
    assert {(result.value, result.error) for result in results} == {(0, 0)}
    assert law.cdf(1).value == 1


def binomial_cumulants(count, p, order):
    moments = [1] + [p] * order
    cumulants = []
    for k in range(1, order + 1):
        lower = sum(
            math.comb(k - 1, j - 1) * cumulants[j - 1] * moments[k - j] for j in range(1, k)
        )
        cumulants.append(moments[k] - lower)
    return [count * value for value in cumulants]


def inversions_cumulants(count, order):
    return [
        F(*mpmath.bernfrac(k)) / k * sum(j**k - 1 for j in range(1, count + 1)) * (-1) ** k
        for k in range(1, order + 1)
    ]


@pytest.mark.filterwarnings("ignore:The moments have too few digits")
@pytest.mark.parametrize(
    "cumulants",
    [
        [4] * 14,
        [150] * 60,
        [10.3] * 30,
        binomial_cumulants(1000, F(3, 10), 60),
        inversions_cumulants(20, 60),
    ],
    ids=["Poisson", "wide", "floats", "binomial", "inversions"],
)
def test_a_count_is_not_taken_for_a_smooth_law(cumulants):
    law = rc.from_moments_precise(cumulants, kind="cumulants")
    assert "lattice" in law.notes[-1]
    assert law.cdf(round(cumulants[0])).method == "bounds"


def test_between_the_atoms_of_a_count_the_bounds_are_tight():
    assert_holds(law_of("Poisson").cdf("3.5"), LAWS["Poisson"].cdf("3.5"), 15)


def test_smooth_overrules_the_guess():
    moments = LAWS["normal"].moments(40)
    assert rc.from_moments_precise(moments, smooth=False).cdf(1).method == "bounds"
    assert rc.from_moments_precise([150] * 40, kind="cumulants", smooth=True).cdf(150).digits > 5


def test_few_moments_give_only_the_bounds():
    result = rc.from_moments_precise([1, 0, 1]).cdf(2)  # Cantelli's inequality
    assert (float(result), float(result.error)) == pytest.approx((0.9, 0.1), rel=1e-3)
    assert rc.from_moments_precise([1, 1, 2, 6, 24]).cdf(1).digits == 0


@pytest.mark.parametrize(
    "moments",
    [
        [2 ** (k * k) for k in range(41)],
        [long.exp(long.mpf(k * k) / 200) for k in range(61)],
        [math.factorial(3 * k) for k in range(61)],
        [0 if k % 2 else math.prod(range(1, 3 * k, 2)) for k in range(61)],
    ],
    ids=["lognormal", "narrow lognormal", "cubed exponential", "cubed normal"],
)
def test_moments_that_grow_too_fast_get_no_digits(moments):
    with pytest.warns(rc.IdentificationWarning, match="too fast"):
        law = rc.from_moments_precise(moments)
    results = [
        law.cdf(1),
        law.sf(1e6),
        law.ppf(0.5),
        law.pdf(1),
        law.expect(lambda x: 1 / (1 + x * x)),
    ]
    assert {result.digits for result in results} == {0}


@pytest.mark.parametrize("name", ["two betas", "logistic", "Cramér–von Mises", "two bands"])
@pytest.mark.parametrize(
    ("rounded", "fewest", "most"),
    [
        (float, 1, 12),
        (lambda value: mp.nstr(value, 40, strip_zeros=False), 6, 36),
        (lambda value: mpmath.libmp.to_str(value._mpf_, 9), 0, 8),
    ],
    ids=["floats", "40 digits", "9 digits"],
)
@pytest.mark.filterwarnings("ignore:The moments have too few digits")
def test_the_rounding_of_the_input_is_in_the_error(name, rounded, fewest, most):
    exact = LAWS[name]
    # The logistic law's higher moments are beyond the range of a float.
    law = rc.from_moments_precise([rounded(real(value)) for value in exact.moments(120)])
    t = exact.points.split()[-3]
    result = law.cdf(t)
    assert miss(result, exact.cdf(t)) <= result.error
    assert fewest <= result.digits <= most


def test_moments_that_run_out_of_digits_are_warned_of():
    with pytest.warns(rc.PrecisionWarning, match="too few digits"):
        law = rc.from_moments_precise([float(value) for value in LAWS["two betas"].moments(120)])
    assert 10 < law.order < 30


def test_a_table_with_fixed_decimal_places_is_taken_as_rounded():
    exact = LAWS["Beta(300, 500)"]
    table = [f"0.{round(value * 10**60):060d}" for value in exact.moments(60)[1:]]
    with pytest.warns(rc.PrecisionWarning, match="too few digits"):
        law = rc.from_moments_precise(["1", *table])
    assert_holds(law.cdf("0.38"), exact.cdf("0.38"), 4)


def test_moments_with_fewer_right_digits_than_are_written():
    moments = [1] + [
        real(value) * (1 + mp.mpf(10) ** -40 * (-1) ** k)
        for k, value in enumerate(LAWS["two betas"].moments(90)[1:])
    ]
    with pytest.raises(rc.InputError, match="moment_digits="):
        rc.from_moments_precise(moments)
    with pytest.warns(rc.PrecisionWarning, match="too few digits"):
        law = rc.from_moments_precise(moments, moment_digits=39)
    assert_holds(law.cdf("0.42"), LAWS["two betas"].cdf("0.42"), 8)


def test_atoms_are_recognised():
    law = rc.from_moments_precise(DIE)
    assert law.discrete
    assert law.atoms == [1, 2, 3, 4, 5, 6]
    assert_holds(law.cdf(3, digits=200), mp.mpf(1) / 2, 200)
    assert_holds(law.cdf("2.99999999999999999999"), mp.mpf(1) / 3, 30)
    assert_holds(law.expect(lambda x: 1 / x), mp.mpf(49) / 120, 30)
    assert [law.ppf(0.5).value, law.ppf("0.5000001").value, law.isf("1/6").value] == [3, 4, 5]
    assert (law.sf(6).value, law.pdf(2.5).value, law.pdf(2).error) == (0, 0, mpmath.inf)
    with pytest.raises(rc.InputError, match="only 6 atoms"):
        law.gauss_rule(7)


@given(
    st.dictionaries(
        st.fractions(-50, 50, max_denominator=30), st.integers(1, 9), min_size=1, max_size=6
    )
)
def test_any_few_atoms_come_back(atoms):
    total = sum(atoms.values())
    moments = [sum(count * point**k for point, count in atoms.items()) for k in range(14)]
    law = rc.from_moments_precise(moments, normalize=True)
    for point in atoms:
        truth = F(sum(count for other, count in atoms.items() if other <= point), total)
        assert miss(law.cdf(point), real(truth)) < 1e-30
        assert miss(law.cdf(float(point)), real(truth)) < 1e-30


def test_rounded_moments_of_atoms_may_be_those_of_narrow_peaks():
    law = rc.from_moments_precise([0.3 * 0.1**k + 0.7 * 1.7**k for k in range(8)])
    assert law.discrete
    assert_holds(law.cdf(1), mp.mpf(3) / 10, 9)
    assert law.cdf(0.1).error > 0.29
    assert_holds(law.ppf(0.5), mp.mpf(17) / 10, 4)


def test_moments_on_demand():
    asked = []

    def moments(order):
        asked.append(order)
        return LAWS["Kolmogorov"].moments(order)

    law = rc.from_moments_precise(moments)
    assert_holds(law.sf(2, digits=12), 1 - LAWS["Kolmogorov"].cdf(2), 12)
    few = max(asked)
    assert_holds(law.sf(2, digits=30), 1 - LAWS["Kolmogorov"].cdf(2), 30)
    assert few < max(asked) == law.order < 300
    assert asked == sorted(set(asked))


@pytest.mark.parametrize(
    ("moments", "options", "t", "reason"),
    [
        (LAWS["square lattice"].moments, {}, "0.001", "too slowly"),
        (LAWS["normal"].moments, {"max_order": 60}, 1, "max_order"),
        (LAWS["normal"].moments, {"max_seconds": 1e-9}, 1, "max_seconds"),
        (lambda n: LAWS["normal"].moments(min(n, 60)), {}, 1, "no more moments"),
        (LAWS["normal"].moments(60), {}, 1, "give more moments"),
        (LAWS["gamma(2.5)"].moments, {}, -1, "no mass there"),
    ],
)
def test_digits_that_never_come_are_reported(moments, options, t, reason):
    law = rc.from_moments_precise(moments, digits=40, **options)
    with pytest.warns(rc.PrecisionWarning, match=reason) as caught:
        result = law.cdf(t)
    assert f"40 digits asked for, {result.digits} hold" in str(caught[0].message)


def test_expectations():
    law = rc.from_moments_precise(LAWS["normal"].moments)
    assert_holds(law.expect(lambda x: x.context.cos(x), digits=50), mp.exp(-0.5), 50)
    assert_holds(law.expect(lambda x: x**4), 3, 20)
    with pytest.warns(rc.PrecisionWarning, match="f itself answers with only 15 digits"):
        assert_holds(law.expect(math.cos), mp.exp(-0.5), 12)
    kinked = law_of("normal").expect(abs)
    assert miss(kinked, mp.sqrt(2 / mp.pi)) < kinked.error < 0.1
    assert law_of("normal").expect(lambda x: x > 100).error == mpmath.inf
    with pytest.raises(rc.InputError, match="finite real numbers"):
        law.expect(lambda x: x.context.sqrt(x))


def test_the_gauss_rule_and_the_recurrence():
    law = rc.from_moments_precise(known.moved(known.semicircle, -1, 2).moments)
    nodes, weights = law.gauss_rule(70, digits=80)
    for k, (node, weight) in enumerate(zip(nodes, weights, strict=True), 1):
        assert abs(mp.mpf(node) + mp.cospi(mp.mpf(k) / 71)) < 1e-80
        assert abs(mp.mpf(weight) - 2 * mp.sinpi(mp.mpf(k) / 71) ** 2 / 71) < 1e-80
    a, b = law_of("gamma(2.5)").recurrence(50)  # Laguerre's
    assert a == [2 * k + 2.5 for k in range(50)]
    assert b == [1] + [k * (k + 1.5) for k in range(1, 50)]
    with pytest.raises(rc.InputError, match="up to order 101"):
        law_of("gamma(2.5)").recurrence(51)


@settings(max_examples=8)
@given(
    st.fractions(-1000, 1000, max_denominator=7), st.sampled_from([F(1, 10**30), F(3, 7), 10**40])
)
def test_the_error_holds_in_any_units(shift, scale):
    law = rc.from_moments_precise(known.moved(LAWS["semicircle"], shift * scale, scale).moments(30))
    assert_holds(law.cdf((shift + F(3, 10)) * scale), LAWS["semicircle"].cdf("0.3"), 8)


@pytest.mark.parametrize("order", [4, 18, 57, 90])
def test_impossible_moments_name_the_first_order_at_fault(order):
    moments = known.uniform.moments(100)
    moments[order] -= F(1, 3**order)
    with pytest.raises(rc.InputError, match=f"order {order} is the first"):
        rc.from_moments_precise(moments, (0, 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.from_moments_precise([1, 1]), "order 2"),
        (lambda: rc.from_moments_precise([2, 1, 3]), "must be 1"),
        (lambda: rc.from_moments_precise(math.factorial), "not one number"),
        (lambda: rc.from_moments_precise(DIE, digits=0), "digits"),
        (lambda: rc.from_moments_precise(DIE, smooth="yes"), "smooth"),
        (lambda: rc.from_moments_precise(DIE).cdf([1, 2]), "one number"),
        (lambda: rc.from_moments_precise(DIE).cdf(math.nan), "finite"),
        (lambda: rc.from_moments_precise(DIE).ppf(1), "strictly between"),
        (lambda: rc.from_moments_precise(DIE).expect(3), "function"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rc.InputError, match=message):
        call()


def test_pickles_and_threads_give_the_same_values():
    law = rc.from_moments_precise(lambda n: LAWS["two betas"].moments(n), digits=12)
    points = ["0.1", "0.3", "0.5", "0.7"]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(law.cdf, points))
    stored, results_again = pickle.loads(pickle.dumps((law, results)))
    assert results_again == results
    assert all(
        miss(stored.cdf(t), r.value) <= 2 * r.error for t, r in zip(points, results, strict=True)
    )


def test_mpmath_alone_is_enough_and_is_left_as_it_was():
    code = """
import math, mpmath, rc_core as rc
mpmath.mp.dps = 7
law = rc.from_moments_precise([math.comb(2 * k, k) // (k + 1) for k in range(61)])
law.expect(lambda x: mpmath.mp.dps == 7 or 1 / 0), law.gauss_rule(5), law.ppf(0.5)
print(mpmath.libmp.BACKEND, mpmath.mp.dps, str(law.cdf(2))[:27])
"""
    output = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"MPMATH_NOGMPY": "1"}
    )
    assert output.decode().split() == ["python", "7", mp.nstr(0.5 + 1 / mp.pi, 25)]


def test_the_views(pyplot):
    law = law_of("two betas", 60)
    (line, *_) = law.plot_convergence(0.3).lines
    orders, digits = line.get_data()
    assert orders[-1] == 60
    assert digits[0] < 3 < law.cdf(0.3).digits <= digits[-1]
    median = law.to_dict()["quantiles"]["0.5"]
    assert abs(LAWS["two betas"].cdf(median["value"]) - 0.5) < 1e-12
    assert median["value"] in law.summary()
