"""`fit_mixed` against the likelihood written out in full, closed forms and invariances."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import rc_core as rc


def panel(seed=0, count=25, spread=0.7):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(count), rng.integers(1, 9, count))
    x, z = rng.normal(1, 1, (2, len(groups)))
    a, b, w = rng.normal(size=(3, count))[:, groups]
    y = 1 + a + (2 + spread * b + 0.3 * spread * a) * x + z - w + rng.normal(size=len(x))
    return pd.DataFrame({"x": x, "y": y, "z": z, "w": w, "g": groups})


def dense(data, cov, variance, reml):
    """The log-likelihood, the means and their covariance, from the rows' whole covariance."""
    design = np.column_stack([np.ones(len(data)), data[["x", "z", "w"]]])
    same, y = np.equal.outer(data.g.to_numpy(), data.g.to_numpy()), data.y.to_numpy()
    whole = same * (design[:, :2] @ cov @ design[:, :2].T) + variance * np.eye(len(data))
    solved = np.linalg.solve(whole, design)
    inverse = np.linalg.inv(design.T @ solved)
    params = inverse @ solved.T @ y
    loglik = stats.multivariate_normal.logpdf(y, design @ params, whole)
    loglik += reml * np.linalg.slogdet(2 * np.pi * inverse)[1] / 2
    return loglik, params, inverse, design, whole


def best(data, reml, covariance):
    def loss(point):
        return -dense(data, covariance(*point[:3]), np.exp(point[3]), reml)[0]

    return -optimize.minimize(loss, [1, 0.2, 0.5, 0]).fun


def fit(data, **options):
    return rc.fit_mixed("x", "y", "g", ["z", "w"], data=data, **options)


@pytest.mark.parametrize("reml", [True, False])
@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_it_maximises_the_written_out_likelihood(reml, covariance):
    data, full = panel(), covariance == "full"
    found = fit(data, reml=reml, covariance=covariance)
    loglik, params, cov, *_ = dense(data, found.coefficient_cov, found.error_variance, reml)
    assert_allclose([found.loglik, *found.params], [loglik, *params], 1e-9)
    assert_allclose(found.cov_params(), cov, 1e-8)
    top = best(data, reml, lambda a, b, c: [[a * a, full * a * b], [full * a * b, b * b + c * c]])
    assert found.loglik == pytest.approx(top, abs=1e-6)


def test_each_groups_coefficients_and_errors_are_hendersons():
    data = panel()
    found = fit(data)
    _, params, cov, design, whole = dense(data, found.coefficient_cov, found.error_variance, True)
    for g in (0, 7, 24):
        link = found.coefficient_cov @ (design[:, :2] * (data.g == g).to_numpy()[:, None]).T
        gain = np.linalg.solve(whole, link.T).T
        assert_allclose(found.predicted_params[g], params[:2] + gain @ (data.y - design @ params))
        moves = np.eye(4)[:2] - gain @ design
        errors = found.coefficient_cov - gain @ link.T + moves @ cov @ moves.T
        assert_allclose(found.predicted_se[g], errors.diagonal() ** 0.5)
    new = pd.DataFrame({"x": [2, 2], "z": 0, "w": 0, "g": [7, 99]})
    with pytest.warns(UserWarning, match="no group 99"):
        means = found.predict(new, "g")
    assert_allclose(means, [found.predicted_params[7] @ [1, 2], params[:2] @ [1, 2]])


def test_the_interval_and_the_test_follow_the_profile():
    data = panel()
    found = fit(data)

    def excess(sd):
        top = best(data, True, lambda a, b, _: [[a * a + b * b, b * sd], [b * sd, sd * sd]])
        return 2 * (found.loglik - top)

    assert_allclose([excess(end) for end in found.std_interval()], stats.chi2.ppf(0.95, 1), 5e-3)
    assert found.fixed_test().statistic == pytest.approx(excess(0), abs=1e-4)


def test_a_random_intercept_alone_is_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(12, 5)) + rng.normal(0, 2, (12, 1))
    found = rc.fit_mixed(None, table.ravel(), np.repeat(np.arange(12), 5))
    within = table.var(axis=1, ddof=1).mean()
    between = table.mean(axis=1).var(ddof=1) - within / 5
    assert_allclose([found.error_variance, found.coefficient_cov[0, 0]], [within, between], 1e-6)


def test_a_singular_fit_is_a_result_in_words():
    x, groups = np.tile([-1.5, -0.5, 0.5, 1.5], 20), np.repeat(np.arange(20), 4)
    y = groups % 5 + x + np.tile([1, -1, -1, 1], 20)
    found = rc.fit_mixed(x, y, groups, covariance="diagonal")
    assert found.singular
    assert "do not differ in x" in found.summary()
    assert found.std_interval()[0] == 0
    assert found.fixed_test().pvalue > 0.99


@given(st.integers(0, 99), st.floats(-6, 6), st.floats(-6, 6), st.floats(-1e4, 1e4))
def test_units_and_order_do_not_matter(seed, x_power, y_power, shift):
    data, (a, b) = panel(seed), 10 ** np.array([x_power, y_power])
    moved = data.assign(x=a * (data.x + shift), y=b * (data.y - shift), g=data.g.map("g{}".format))
    found, expected = fit(moved.sample(frac=1, random_state=0)), fit(data)
    assert_allclose(found.params[1] * a / b, expected.params[1], 1e-4)
    assert_allclose(found.error_variance / b**2, expected.error_variance, 1e-4)


def test_chunks_and_dask_equal_one_table():
    data = panel().sample(frac=1, random_state=0)
    parts = (data.iloc[start : start + 17] for start in range(0, len(data), 17))
    expected = fit(data)
    for found in (
        rc.fit_mixed_chunks((part.x, part.y, part.g, part[["z", "w"]]) for part in parts),
        fit(dd.from_pandas(data, 4, sort=False)),
    ):
        assert_allclose([found.loglik, *found.bse], [expected.loglik, *expected.bse], 1e-5)
        order = np.argsort(found.groups), np.argsort(expected.groups)
        assert_allclose(
            found.predicted_params[order[0]], expected.predicted_params[order[1]], atol=1e-4
        )


def test_threads_change_no_bit():
    data = panel(count=40_000)
    one, three = fit(data, threads=1), fit(data, threads=3)
    assert_array_equal(one.predicted_params, three.predicted_params)
    assert_allclose(one.coefficient_cov, [[1, 0.21], [0.21, 0.534]], atol=0.04)


@pytest.mark.parametrize("call", [rc.fit_mixed, rc.fit_density, rc.analyze])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.assign(g=1), "one group|two groups"),
        (lambda data: data.assign(g=range(len(data))), "(?i)one row.*without groups"),
        (lambda data: data.assign(x=3.0), "'x' is constant"),
        (lambda data: data.assign(y=data.g * data.x), "no error variance"),
    ],
)
def test_bad_groups_are_explained(call, change, message):
    with pytest.raises(rc.InputError, match=message):
        call("x", "y", groups="g", data=change(panel()))


def short(rng, count, size, spread):
    groups = np.repeat(np.arange(count), size)
    x, (a, b) = rng.normal(size=len(groups)), rng.normal(size=(2, count))[:, groups]
    return x, a + spread * b * x + rng.normal(size=len(x)), groups


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
def test_swamy_holds_its_level_on_short_groups_with_the_same_estimates():
    rng = np.random.default_rng(0)
    fits = [rc.fit_swamy(*(given := short(rng, 200, 4, 0.1))) for _ in range(400)]
    assert 0.92 <= np.mean([found.pvalues[1] > 0.05 for found in fits]) <= 0.98
    assert_array_equal(rc.fit_swamy(*given, errors="published").params, fits[-1].params)


def test_swamy_says_when_its_covariance_is_noise():
    with pytest.warns(rc.IdentificationWarning, match="noise"):
        rc.fit_swamy(*short(np.random.default_rng(0), 1000, 3, 0.5))


def test_swamy_names_a_regressor_that_is_constant_within_groups():
    with pytest.raises(rc.InputError, match=r"\bw\b.*constant within"):
        rc.fit_swamy(["x", "w"], "y", "g", data=panel())
