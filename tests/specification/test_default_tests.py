"""Level and power in short runs. The full studies are in benchmarks/."""

import json
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rc_core as rc
from rc_core.specification._evidence import quadratic_form_test


def draw(seed, n=600, count=2):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, count)) + rng.normal(size=(n, 1))
    return x, rng.gamma(2, 0.7, (count + 1, n)), rng


def line(x, b):
    return b[0] + b[1] * x[:, 0]


def instrumented(test, x, b, rng, random):
    shock = rng.normal(size=len(x))
    regressor = x[:, 0] + shock
    return test(
        regressor, b[0] + 2 * shock + (random * b[1] + shock) * regressor, instrument=x[:, 0]
    )


def binary(test, x, index, rng):
    z = rng.normal(1, 4, len(x))
    return test(x, index < z, z)


NULLS = {
    "auto": lambda x, b, _: rc.linearity_test(x[:, 0], line(x, b)),
    "moments": lambda x, b, _: rc.linearity_test(x[:, 0], line(x, b), method="moments"),
    "characteristic": lambda x, b, _: rc.linearity_test(
        x[:, 0], line(x, b), method="characteristic"
    ),
    "two regressors": lambda x, b, _: rc.linearity_test(x, line(x, b) + b[2] * x[:, 1]),
    "controls": lambda x, b, _: rc.linearity_test(
        x[:, 0], line(x, b) + 3 * x[:, 1] ** 2, controls=x[:, 1] ** 2
    ),
    "system": lambda x, b, _: rc.linearity_test(
        x[:, 0], np.column_stack([line(x, b), line(x, b[::-1])])
    ),
    "instrument": lambda x, b, rng: instrumented(rc.linearity_test, x, b, rng, 1),
    "quadratic": lambda x, b, _: rc.functional_form_test(
        x[:, 0], line(x, b) + b[2] * x[:, 0] ** 2, 2
    ),
    "one regressor": lambda x, b, _: rc.degeneracy_test(x[:, 0], b[0] + x[:, 0], value=1),
    "separable": lambda x, b, _: rc.degeneracy_test(x, b[0] * np.sin(2 * x[:, 0]) + b[1] + x[:, 1]),
    "fixed square": lambda x, b, _: rc.degeneracy_test(
        x[:, :1] ** [1, 2], line(x, b) + x[:, 0] ** 2
    ),
    "binary": lambda x, b, rng: binary(rc.binary_linearity_test, x[:, 0], line(x, b), rng),
    "binary fixed": lambda x, b, rng: binary(
        rc.binary_degeneracy_test, x, line(x, b) + x[:, 1], rng
    ),
}


@pytest.mark.parametrize("name", NULLS)
def test_true_nulls_are_rarely_rejected(name):
    runs = 40 if "binary" in name else 120
    pvalues = np.array([NULLS[name](*draw(seed)).pvalue for seed in range(runs)])
    assert stats.binomtest(int(np.sum(pvalues <= 0.05)), runs, 0.05, "greater").pvalue > 0.002
    assert np.mean(pvalues <= 0.5) > 0.15


ALTERNATIVES = [
    (lambda x, b, _: rc.linearity_test(x[:, 0], line(x, b) + 0.3 * x[:, 0] ** 2), "mean"),
    (
        lambda x, b, _: rc.linearity_test(x[:, 0], (b[0] - 1.4) * (2 + np.cos(2 * x[:, 0]))),
        "variance",
    ),
    (
        lambda x, b, _: rc.linearity_test(x[:, 0], (b[0] - 1.4) * np.sign(np.cos(2 * x[:, 0]))),
        "shape",
    ),
    (
        lambda x, b, _: rc.linearity_test(
            x[:, 0], line(x, b) + 0.3 * x[:, 0] ** 2, method="characteristic"
        ),
        "mean",
    ),
    (lambda x, b, _: rc.linearity_test(x, line(x, b) + 0.3 * x[:, 0] * x[:, 1]), "mean"),
    (lambda x, b, _: rc.functional_form_test(x[:, 0], line(x, b) + 0.3 * x[:, 0] ** 3, 2), "mean"),
    (lambda x, b, _: rc.degeneracy_test(x, line(x, b) + b[2] * x[:, 1]), "spread"),
    (lambda x, b, _: rc.degeneracy_test(x, line(x, b) + b[2] * x[:, 1], method="linear"), "spread"),
    (
        lambda x, b, _: rc.degeneracy_test(x[:, :1] ** [1, 2], line(x, b) + b[2] * x[:, 0] ** 2),
        "spread",
    ),
    (lambda x, b, _: rc.degeneracy_test(x, line(x, b) + 0.3 * x[:, 1], value=0), "mean"),
    (lambda x, b, rng: instrumented(rc.degeneracy_test, x, b, rng, 1), "spread"),
    (
        lambda x, b, rng: binary(
            rc.binary_degeneracy_test, x, line(x, b) + 2 * (b[2] - 1.4) * x[:, 1], rng
        ),
        "spread",
    ),
]


@pytest.mark.parametrize(("test", "driver"), ALTERNATIVES)
def test_false_nulls_are_rejected_for_the_right_reason(test, driver):
    result = test(*draw(0, 5000))
    assert (result.pvalue < 0.002, result.driver) == (True, driver)
    assert "Rejected" in result.summary()


def test_a_system_is_more_than_its_equations():
    x, _, rng = draw(0, 3000)
    first, second = rng.normal(size=(2, 3000))
    y = np.column_stack([first, np.where(np.abs(x[:, 0]) < 1, 0.6, -0.6) * first + 0.8 * second])
    assert rc.linearity_test(x[:, 0], y).driver in ("variance of y1 + y2", "variance of y1 − y2")
    assert rc.linearity_test(x[:, 0], y).pvalue < 1e-6


def test_the_fixed_value_has_the_usual_error():
    x, b, _ = draw(0)
    y = b[0] + 2 * x[:, 0] + x[:, 1]
    ols = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC3")
    for method in ("separable", "linear"):
        result = rc.degeneracy_test(x[:, 0], y, controls=x[:, 1], method=method)
        assert (result.estimate, result.estimate_se) == pytest.approx((ols.params[1], ols.bse[1]))
    x, b, rng = draw(0, 5000)
    result = binary(rc.binary_degeneracy_test, 10 * x, line(x, b) + x[:, 1], rng)
    assert abs(result.estimate - 0.1) < 3 * result.estimate_se < 0.03


def test_the_three_cumulant_tail():
    assert quadratic_form_test(np.array([1.0, 2, 2]), np.eye(3)).pvalue == pytest.approx(
        stats.chi2.sf(9, 3)
    )
    weights = np.array([3, 1, 0.2])
    simulated = np.random.default_rng(0).chisquare(1, (200_000, 3)) @ weights
    assert quadratic_form_test(np.array([13**0.5, 0, 0]), np.diag(weights)).pvalue == pytest.approx(
        np.mean(simulated > 13), abs=0.003
    )


@given(
    st.floats(-8, 8),
    st.floats(-8, 8),
    st.floats(-99, 99),
    st.sampled_from([-1, 1]),
    st.sampled_from(["auto", "quadratic", "separable", "fixed"]),
)
def test_p_values_do_not_depend_on_units(x_log, y_log, shift, sign, name):
    x, b, _ = draw(0, 300)
    test = {
        "auto": rc.linearity_test,
        "quadratic": lambda x, y: rc.functional_form_test(x[:, 0], y, 2),
        "separable": rc.degeneracy_test,
        "fixed": lambda x, y: rc.degeneracy_test(x, y, method="linear"),
    }[name]
    moved = test(sign * (x + shift) * 10**x_log, (line(x, b) - shift) * 10**y_log)
    assert moved.pvalue == pytest.approx(test(x, line(x, b)).pvalue, rel=1e-5)


def test_a_function_linear_in_b_needs_no_simulation():
    x, b, _ = draw(0, 2000)
    x = np.abs(x[:, 0]) + 0.1

    def g(x, b):
        return x + b[0] + b[1] * np.log(x)

    assert rc.functional_form_test(x, g(x, b), (g, 2)).pvalue > 0.01
    wrong = rc.functional_form_test(x, b[0] + b[1] * x**2, g, n_coefficients=2)
    assert (wrong.pvalue < 1e-4, wrong.method) == (True, "auto")


@pytest.mark.filterwarnings("ignore:.*p-value is approximate")
@pytest.mark.parametrize("extreme", [6, 10])
def test_one_extreme_coefficient_does_not_decide_a_nonlinear_test(extreme):
    def g(x, b):
        return b[0] + np.exp(b[1] * x)

    rng = np.random.default_rng(0)
    x, b = rng.uniform(-2, 2, 500), rng.normal([[0], [0.5]], [[0.5], [0.2]], (2, 500))
    b[1, x.argmax()] = extreme
    assert rc.functional_form_test(x, g(x, b), (g, 2), rng=0).pvalue > 0.01
    y = np.where(x == x.max(), g(x, b), b[0] + np.sin(2 * x))
    assert rc.functional_form_test(x, y, (g, 2), rng=0).pvalue < 0.01


def test_a_nonlinear_function_that_is_not_identified():
    x, b, _ = draw(0)
    x = np.tanh(x[:, 0])

    def g(x, b):
        return b[0] * b[1] + np.exp(b[2] * x)

    with pytest.warns(rc.IdentificationWarning, match="p-value is approximate"):
        assert rc.functional_form_test(x, g(x, b / 2), (g, 3)).pvalue > 0.01
    with pytest.warns(rc.IdentificationWarning, match="p-value is approximate"):
        wrong = rc.functional_form_test(x, b[0] / 2 + np.sin(5 * x), (g, 3), n_resamples=99)
    assert "approximate" in wrong.summary()
    assert (wrong.pvalue, wrong.method) == (0.01, "simulated")


def test_results_are_plain():
    x, b, _ = draw(0)
    result = pickle.loads(
        pickle.dumps(
            rc.degeneracy_test(
                ["a", "b"],
                "y",
                column="b",
                value=0,
                data={"a": x[:, 0], "b": x[:, 1], "y": line(x, b)},
            )
        )
    )
    assert "on b is zero for every case" in json.loads(json.dumps(result.to_dict()))["null"]


X, B, _ = draw(0, 200)
Y = line(X, B)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rc.linearity_test(X[:30], Y[:30]), "Too few rows for this test: 30"),
        (lambda: rc.linearity_test(X[:, 0] > 0, Y), "too few distinct values"),
        (lambda: rc.functional_form_test(np.arange(200) % 3, Y, 2), "too few distinct values"),
        (lambda: rc.linearity_test(X, X @ [0.1, 0.2] + 3), "exact function"),
        (lambda: rc.linearity_test(X, Y, controls=2 * X[:, 1]), "collinear"),
        (lambda: rc.linearity_test(X, Y, instrument=X[:, 1]), "instrument is collinear"),
        (lambda: rc.degeneracy_test(X[:, :1] ** [1, 2], Y, method="separable"), "method='linear'"),
        (lambda: rc.degeneracy_test(X, Y, column=2), "column must be at most 1"),
        (lambda: rc.functional_form_test(X, Y, lambda x, b: b[0]), "number of coefficients"),
        (lambda: rc.functional_form_test(X, Y, (lambda x, b: x * b, 2)), "one value for each row"),
        (lambda: rc.binary_linearity_test(X[:, 0], Y, X[:, 1]), "only 0 and 1"),
        (lambda: rc.binary_linearity_test(X[:, 0], X[:, 1] < 0, X[:, 1]), "Pass its negative"),
        (lambda: rc.binary_linearity_test(X[:, 0], X[:, 1] > 3, X[:, 1]), "of each outcome"),
    ],
)
def test_what_cannot_be_tested_gets_an_error(call, cause):
    with pytest.raises(rc.InputError, match=cause):
        call()


@pytest.mark.parametrize(
    "term",
    [lambda x, w: x**2, lambda x, w: 10 * np.exp(x / 3), lambda x, w: x * w],
    ids=["square", "exponential", "product"],
)
def test_terms_in_the_endogenous_regressor_are_not_instruments(term):
    z, w, shock, a, b = np.random.default_rng(0).normal(size=(5, 20_000))
    x = 2 + z + shock
    y = a + 2 * shock + b * x + 0.5 * term(x, w)
    columns = np.column_stack([x, term(x, w)])
    result = rc.degeneracy_test(columns, y, controls=w, instrument=z, method="linear")
    assert result.estimate_se < 0.05
    assert abs(result.estimate - 0.5) < 3 * result.estimate_se


def test_a_weak_instrument_warns():
    with pytest.warns(rc.IdentificationWarning, match="weak"):
        rc.linearity_test(X[:, 0], Y, instrument=B[2])
