"""The simultaneous method and the cross moments."""

import json
from math import comb, factorial

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.polynomial import hermite_e
from scipy import optimize

import rc_core as rc


def test_simultaneous_minimises_its_sum_of_squares():
    data = rc.datasets.simulate("gamma", 400, rng=0)
    x, y = data["x"], data["y"]
    start, fit = (rc.fit_moments(x, y, 4, method=m) for m in ("weighted", "simultaneous"))
    z, v = y - start.predict(x), 1 + start.weight_ratio * x**2
    v *= np.mean(z**2 / v)

    def hermite_residuals(free):
        gamma, beta = np.r_[1, 0, free[:3]], np.r_[1, 0, free[3:]]
        e = [
            (z**k - sum(comb(k, l) * x**l * beta[l] * gamma[k - l] for l in range(k + 1)))
            / v ** (k / 2)
            for k in range(5)
        ]
        return np.array(
            [hermite_e.herme2poly([0] * k + [1]) @ e[: k + 1] / factorial(k) for k in (2, 3, 4)]
        )

    first = np.r_[start.intercept.moments[2:], start.slope.moments[2:]]
    sizes = np.sqrt(np.mean(hermite_residuals(first) ** 2, axis=1, keepdims=True))
    best = optimize.least_squares(
        lambda p: (hermite_residuals(p) / sizes).ravel(), first, ftol=1e-14
    ).x
    np.testing.assert_allclose(np.r_[fit.intercept.moments[2:], fit.slope.moments[2:]], best, 1e-5)
    assert np.abs(best - first).max() > 1e-3
    assert fit.precision == "double"


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
def test_simultaneous_errors_match_the_spread_of_its_estimates():
    rng, rows = np.random.default_rng(0), []
    for _ in range(200):
        x = rng.uniform(-1, 3, 600)
        slope = rc.fit_moments(
            x, rng.beta(1, 2, 600) + rng.beta(2, 1, 600) * x, 4, method="simultaneous"
        ).slope
        rows.append([[slope.mean, *slope.moments[2:]], [slope.mean_se, *slope.moments_se[2:]]])
    estimates, errors = np.transpose(rows, (1, 0, 2))
    np.testing.assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.15)


def correlated(n, seed=0):
    rng = np.random.default_rng(seed)
    a, b = rng.multivariate_normal([1, -2], [[1, -0.6], [-0.6, 2]], n).T
    x = rng.normal(0.5, 1.5, n)
    return x, a + b * x


def test_unweighted_cross_moments_are_polynomial_regressions():
    x, y = correlated(500)
    fit = rc.fit_cross_moments(x, y, method="least-squares", center=-1)
    line = sm.OLS(y, sm.add_constant(x + 1)).fit(cov_type="HC3")
    np.testing.assert_allclose([fit.mean, fit.mean_se], [line.params, line.bse], 1e-10)
    for m in (2, 3, 4):
        expected = np.polynomial.polynomial.polyfit(x + 1, line.resid**m, m)
        np.testing.assert_allclose(
            [comb(m, k) * fit.moments[m - k, k] for k in range(m + 1)], expected, 1e-8
        )
    assert fit.moments[4, 1] is np.ma.masked
    assert json.loads(json.dumps(fit.to_dict()))["moments"][4][1] is None


def test_cross_moments_find_a_normal_law_with_honest_errors():
    # Isserlis' theorem gives the central moments; the last entry is the raw E[AB].
    places = ([2, 1, 0, 2, 2, 1], [0, 1, 2, 1, 2, 3])
    truth = [1, -0.6, 2, 0, 2 + 2 * 0.36, 3 * 2 * -0.6, -0.6 - 2]
    scores = []
    for seed in range(150):
        fit = rc.fit_cross_moments(*correlated(4000, seed))
        values = np.append(fit.moments.data[places], fit.raw_moments[1, 1])
        scores.append(
            (values - truth) / np.append(fit.moments_se.data[places], fit.raw_moments_se[1, 1])
        )
    assert np.abs(np.mean(scores, axis=0)).max() < 0.3
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.2)
    assert "uncorrelated at x = 0." in fit.summary()


def test_cross_moments_need_enough_distinct_x():
    x, y = correlated(100)
    with pytest.raises(rc.IdentificationError, match="5 distinct values of x, and there are 3"):
        rc.fit_cross_moments(np.arange(100) % 3, y)
    with pytest.warns(rc.IdentificationWarning, match="semidefinite"):
        rc.fit_cross_moments("parent", "child", data=rc.datasets.load("galton"))
    assert not rc.fit_cross_moments(x, 0.1 + 0.3 * x).cov().any()
