"""The vectorised tier past double-double, and its bound on the round-off."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rc_core as rc
from rc_core import _core
from rc_core._numerics._precision import to_fraction
from rc_core.moments import _exact
from rc_core.moments._extended import extended_values, run, wide_fraction
from tests.reference import moments as reference

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DESIGNS = {
    "plain": lambda x, e: (x, e + x * np.roll(e, 1)),
    "fixed slope": lambda x, e: (x, x + e),
    "no intercept": lambda x, e: (x, x * e),
    "far from zero": lambda x, e: (x + 1e4, x * e + 1e9),
    "odd units": lambda x, e: (x * 1e-20, e * 1e15),
    "heavy tails": lambda x, e: (x / e, np.roll(e / x, 1)),
    "ties": lambda x, e: (np.round(2 * x), np.round(9 * e * x + 9 * e)),
    "nearly a line": lambda x, e: (x, 2 * x + 1e-11 * e),
}


def fitted(design, seed, n, order, **options):
    x, y = DESIGNS[design](*np.random.default_rng(seed).normal(size=(2, n)))
    return x, y, rc.fit_moments(x, y, order, precision="double-double", **options)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", ["recursive", "weighted"])
def test_the_bound_holds_against_rational_arithmetic(simd, design, method):
    x, y, fit = fitted(design, 0, 11, 5, method=method)
    means, *moments = reference.exact_recursion(x, y, fit)
    plan = fit._estimate.plan
    truths = [*means] + [
        value / Fraction(2) ** (k * exponent)
        for values, exponent in zip(moments, plan.exponents, strict=True)
        for k, value in enumerate(values)
    ]
    for limbs in (3, 4, 7, _core.MAX_LIMBS):
        found = run(fit._estimate.sample, plan, limbs)
        for (value, bound), truth in zip(found.table, truths, strict=True):
            assert abs(wide_fraction(value) - truth) <= wide_fraction(bound)
        assert found.round_off < 2.0 ** (130 - _core.LIMB_BITS * limbs)


@settings(max_examples=25)
@given(
    st.sampled_from(list(DESIGNS)),
    st.integers(0, 999),
    st.integers(20, 150),
    st.integers(2, 40),
    st.sampled_from(["recursive", "weighted"]),
    st.sampled_from(["least-squares", "efficient"]),
    st.integers(0, 2),
)
def test_the_digits_are_those_of_the_integer_tier(design, seed, n, order, method, means, fixed):
    estimate = fitted(design, seed, n, order, method=method, means=means)[2]._estimate
    sample = estimate.sample
    plan = sample.run(estimate.plan.repeated(order, 1, fixed))
    exact, found = _exact.integer_moments(sample, plan, 60), extended_values(sample, plan, 140)
    assert found is not None or design == "ties"  # which may leave a moment exactly zero
    for value, truth in zip(found or (), (*exact.means, *sum(exact.moments, ())), strict=False):
        assert abs(value - truth) <= abs(truth) / 2**140


@pytest.mark.parametrize("method", ["recursive", "weighted"])
def test_many_chunks_and_threads(method):
    """Repeating the rows leaves the estimates as they are."""
    x, y, fit = fitted("plain", 0, 13, 6, method=method)
    rows = np.repeat(x, 6000), np.repeat(y, 6000)
    one, two = (rc.fit_moments(*rows, 6, method=method, precision=45, threads=t) for t in (1, 2))
    assert one.slope.moments_mp == two.slope.moments_mp
    truth = reference.exact_recursion(x, y, one)[2][6]
    assert abs(to_fraction(one.slope.moments_mp[6]) / truth - 1) < Fraction(1, 10**45)

    unfinished = _core.ExtendedFit(fit._estimate.plan, 5)
    unfinished.advance(unfinished.sums(x, y))
    assert (pickle.loads(pickle.dumps(unfinished)).sums(x, y) == unfinished.sums(x, y)).all()


def test_an_exact_zero_is_left_to_the_integer_tier():
    x, y, _ = fitted("plain", 0, 20, 2)
    fit = rc.fit_moments(np.tile(x, 2), np.append(y, -y), 5, precision=40)
    assert fit.slope.moments[3] == fit.slope.moments[5] == 0
