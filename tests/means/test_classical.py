"""Hildreth and Houck's estimator, and Swamy's."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import rc_core as rc
from tests.reference import means as reference


def panel(count=40, seed=0):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(count), rng.integers(6, 15, count)))
    x = rng.normal(2, 1, (len(groups), 2))
    own = rng.normal([1, 2, 3], [4, 2, 2], (count, 3))
    y = np.sum(sm.add_constant(x) * own[groups], axis=1) + rng.normal(0, 0.5, len(groups))
    return x, y, np.array([f"firm {g:02}" for g in groups])


def test_swamy_on_grunfeld_matches_plm(pyplot):
    fit = rc.fit_swamy(["value", "capital"], "inv", "firm", data=rc.datasets.load("grunfeld"))
    np.testing.assert_allclose(
        fit.params, [-9.6292851374, 0.0845873366, 0.1994184033], atol=1e-10, rtol=0
    )
    np.testing.assert_allclose(
        fit.bse, [17.0350395074, 0.0199559053, 0.0526533587], atol=1e-10, rtol=0
    )
    assert (
        np.linalg.eigvalsh(fit.coefficient_cov_raw)[0]
        < 0
        < np.linalg.eigvalsh(fit.coefficient_cov)[0]
    )
    assert "correction for sampling error was dropped" in fit.notes[0]
    assert len(json.loads(json.dumps(fit.to_dict()))["predicted_params"]) == 10
    assert len(fit.plot().lines[0].get_ydata()) == 10


@pytest.mark.parametrize("form", [np.asarray, list, pd.Series, pd.Categorical])
def test_swamy_on_unbalanced_unsorted_text_labels(form):
    x, y, groups = panel()
    fit = rc.fit_swamy(x, y, form(groups), errors="published")
    found = (
        fit.params,
        fit.cov_params(),
        fit.coefficient_cov,
        fit.predicted_params,
        fit.homogeneity.statistic,
    )
    for ours, theirs in zip(found, reference.swamy(sm.add_constant(x), y, groups), strict=True):
        np.testing.assert_allclose(ours, theirs, 1e-8)
    assert fit.groups.tolist() == sorted(set(groups))


@pytest.mark.filterwarnings("ignore:.*mostly by sampling noise")
def test_the_homogeneity_test_holds_its_level_in_short_groups():
    x, _, groups = panel(100)
    tests = [
        rc.fit_swamy(x, y, groups).homogeneity
        for y in np.random.default_rng(0).normal(size=(200, len(x)))
    ]
    assert np.mean([test.pvalue < 0.05 for test in tests]) < 0.1
    assert np.mean([test.details["published_pvalue"] < 0.05 for test in tests]) > 0.5


def test_swamy_names_the_groups_it_cannot_fit():
    x, y, groups = panel()
    x[groups == "firm 07", 0], groups[:2] = 1.5, "tiny"
    with pytest.raises(
        rc.InputError,
        match=r"Groups 'firm 07', 'tiny': fewer than 4 rows, or x is \(nearly\) constant",
    ):
        rc.fit_swamy(x, y, groups)
    with pytest.warns(rc.IdentificationWarning, match="'firm 07', 'tiny'"):
        fit = rc.fit_swamy(x, y, groups, small_groups="drop")
    kept = ~np.isin(groups, fit.dropped_groups)
    np.testing.assert_allclose(fit.params, rc.fit_swamy(x[kept], y[kept], groups[kept]).params)
    assert rc.fit_swamy(x[kept], y[kept], [None, *groups[kept][1:]], missing="drop").n_dropped == 1


@pytest.mark.parametrize("count", [2, 40])
def test_swamy_with_exact_fits(count):
    x, _, groups = panel(count)
    whole = rc.fit_swamy(x, 1 + x @ [2, 3], groups)
    np.testing.assert_allclose([whole.params, whole.bse], [[1, 2, 3], [0, 0, 0]], atol=1e-9)
    levels = np.unique(groups, return_inverse=True)[1]
    each = rc.fit_swamy(x, levels + x @ [2, 3], groups)
    np.testing.assert_allclose(each.params, [(count - 1) / 2, 2, 3], atol=1e-5)
    assert np.isfinite([*each.bse, *each.pvalues, each.homogeneity.pvalue]).all()


def test_published_hildreth_houck():
    rng = np.random.default_rng(0)
    design = sm.add_constant(rng.normal(1, 2, (400, 2)))
    y = np.sum(design * rng.normal(1, [3, 1, 2], (400, 3)), axis=1)
    fit, raw = (
        rc.fit_hildreth_houck(design[:, 1:], y, method="published"),
        reference.hildreth_houck_variances(design, y),
    )
    assert raw.min() > 0
    gls = sm.WLS(y, design, 1 / (design**2 @ raw)).fit()
    np.testing.assert_allclose(
        [fit.coefficient_cov_raw.diagonal(), fit.params], [raw, gls.params], 1e-9
    )
    np.testing.assert_allclose(fit.cov_params(), gls.normalized_cov_params, 1e-8)
    np.testing.assert_allclose(np.sum(design * fit.predicted_params, axis=1), y, atol=1e-9)


def test_a_negative_variance_is_kept_raw_and_constrained():
    fit = rc.fit_hildreth_houck("income", "foodexp", data=rc.datasets.load("engel"))
    assert fit.coefficient_cov_raw[0, 0] < 0 == fit.coefficient_cov[0, 0]
    assert "constrained" in fit.notes[0]


def test_full_covariance():
    rng, cov = np.random.default_rng(0), np.array([[2, -1], [-1, 1]])
    x, (a, b) = rng.normal(1, 2, 40_000), rng.multivariate_normal([1, 2], cov, 40_000).T
    fit = rc.fit_hildreth_houck(x, a + b * x, covariance="full")
    np.testing.assert_allclose(fit.coefficient_cov, cov, atol=0.08)
    assert (np.abs(fit.params - [1, 2]) < 4 * fit.bse).all()
    assert not rc.fit_hildreth_houck(x, 0.1 + 0.7 * x).bse.any()
    with pytest.warns(rc.IdentificationWarning, match=r"var\(intercept\), var\(x\) are not"):
        rc.fit_hildreth_houck(np.sign(x), a)
