import json
import math
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import rc_core as rc
from rc_core.means._window import moving_sums
from tests.reference import means as reference


def drifting(n, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(3, 1, (n, 2))
    return x, 1 + x @ [2, -1] + rng.normal(0, np.linspace(1, 11, n))


@pytest.mark.parametrize(
    ("window", "weights"),
    [
        (5, dict.fromkeys(range(-2, 3), 1)),
        (10, dict.fromkeys(range(-4, 6), 1)),
        *(
            (w, w)
            for w in (
                {-7: 1, -6: 1, -1: 2, 0: 5, 1: 2, 2: 2, 9: 0.5},
                {j: 1 for j in range(-6, 7) if j},
            )
        ),
    ],
)
def test_it_follows_the_papers_formulas(window, weights):
    x, y = drifting(120)
    fit = rc.fit_adaptive_wls(x, y, window=window)
    path, phi = reference.adaptive_wls(sm.add_constant(x), y, weights)
    np.testing.assert_allclose(fit.path, path, 1e-9)
    np.testing.assert_allclose(fit.cov_params(), phi / 120, 1e-9)
    assert fit.path_logdet[-1] == pytest.approx(np.linalg.slogdet(phi)[1])
    assert fit.steps == len(path) - 1 >= 1


def test_no_steps_is_least_squares_with_whites_errors():
    x, y = drifting(50)
    fit, ols = (
        rc.fit_adaptive_wls(x, y, window=9, max_steps=0, intercept=False),
        sm.OLS(y, x).fit(cov_type="HC0", use_t=True),
    )
    for ours, theirs in (
        (fit.params, ols.params),
        (fit.bse, ols.bse),
        (fit.pvalues, ols.pvalues),
        (fit.conf_int(0.1), ols.conf_int(0.1)),
        (fit.predict(x), ols.predict(x)),
    ):
        np.testing.assert_allclose(ours, theirs, 1e-9)


@given(st.integers(1, 40), st.integers(0, 50))
def test_moving_sums_do_not_drift(length, seed):
    values = 10 ** np.random.default_rng(seed).uniform(-100, 100, 90)
    expected = [math.fsum(values[i : i + length]) for i in range(91 - length)]
    np.testing.assert_allclose(moving_sums(values, length), expected, 1e-14)


def test_auto_gains_under_drift_and_loses_little_without():
    rng, sd = np.random.default_rng(0), 1 + np.arange(1, 101) / 10
    noise = rng.normal(size=(600, 100))
    drift, flat = (
        [rc.fit_adaptive_wls(None, y).params[0] for y in ys] for ys in (noise * sd, noise)
    )
    assert np.var(noise @ (1 / sd) / np.sum(sd**-2.0)) / np.var(drift) > 0.8
    assert np.var(noise.mean(axis=1)) / np.var(flat) > 0.95


def test_long_series_with_fast_and_huge_changes():
    rng = np.random.default_rng(0)
    sd = np.repeat(10 ** rng.uniform(-3, 3, 1500), 200)
    y = rng.normal(2, sd)
    one, two = (rc.fit_adaptive_wls(None, y, threads=t) for t in (1, 2))
    assert one.window < 200
    assert abs(one.params[0] - 2) < 1e-3 * sd.mean() / len(y) ** 0.5 * 30
    assert one.params.tobytes() == two.params.tobytes()


@pytest.mark.parametrize(
    ("m", "r0", "expected"),
    [
        (3, 0.6, 0.66),
        (3, 0.2, 0.43),
        (5, 0.248, 0.65),
        (25, 0.248, 0.92),
        (100, 0.248, 0.98),
        (10, 1, 1),
    ],
)
def test_asymptotic_efficiency_matches_the_paper(m, r0, expected):
    assert rc.adaptive_wls_efficiency(m, r0) == pytest.approx(expected, abs=0.006)


def test_asymptotic_efficiency_matches_example_1():
    without_zero = dict.fromkeys([-4, -3, -2, -1, 1, 2, 3, 4], 1)
    assert rc.adaptive_wls_efficiency(without_zero, [0.1, 0.2], shape=2) == pytest.approx(
        (14 / 15) ** 2
    )
    assert rc.adaptive_wls_efficiency(8, 0.3, steps=100) == pytest.approx(
        (1 - 2 / 8) ** 2 / (1 - 2 / 8)
    )


def test_zero_residuals_and_exact_fits():
    x, y = drifting(60)
    exact = rc.fit_adaptive_wls(x, 0.1 + x @ [0.3, 0], window=5)
    assert not exact.bse.any()
    assert "exactly linear" in exact.summary()
    quiet = rc.fit_adaptive_wls(None, np.concatenate([np.zeros(20), y, -y]), window=5)
    assert np.isfinite([*quiet.params, *quiet.bse, *quiet.pvalues]).all()
    assert quiet.variances.min() > 0


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda x: x, {"window": 61}, "spans 61 rows, and the data have 60"),
        (lambda x: x, {"window": {0: 1, 1: -1}}, "must be positive"),
        (lambda x: x, {"window": "wide"}, "whole number"),
        (lambda x: np.column_stack([x, x @ [1, 2] + 3]), {}, "'x3' is collinear with 'x1', 'x2'"),
        (lambda x: np.column_stack([x, np.full(60, 0.1)]), {}, "'x3' is constant"),
        (lambda x: None, {"intercept": False}, "nothing to estimate"),
        (lambda x: x[1:], {}, "x has 59, y has 60"),
    ],
)
def test_bad_input(change, options, cause):
    x, y = drifting(60)
    with pytest.raises(rc.InputError, match=cause):
        rc.fit_adaptive_wls(change(x), y, **options)


def test_reports(pyplot):
    fit = pickle.loads(pickle.dumps(rc.fit_adaptive_wls(*drifting(300))))
    assert json.loads(json.dumps(fit.to_dict()))["window"] == fit.window
    np.testing.assert_array_equal(fit.plot().lines[0].get_ydata(), fit.variances)
