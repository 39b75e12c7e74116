"""Every fit answers the same questions under the same names, wherever they have a meaning."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rc_core as rc


def simulated(seed, count, size):
    """The slopes have a mean of 2 and a deviation of 0.8. With one row a group, no error."""
    rng, g = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    x, a, b = rng.normal(size=len(g)), rng.normal(1, 1, count)[g], rng.normal(2, 0.8, count)[g]
    return pd.DataFrame({"x": x, "g": g, "y": a + b * x + (size > 1) * rng.normal(size=len(g))})


ROWS, PANEL, NEW = simulated(0, 3000, 1), simulated(1, 300, 12), simulated(2, 4000, 1)
MEAN = {"mean_interval", "predict", "tidy"}
LAW = MEAN | {"std_interval", "predict_interval"}
#: Each fit, with its data and the names that it must have.
FITS = {
    "fit_moments": (ROWS, LAW),
    "fit_cross_moments": (ROWS, MEAN | {"std_interval"}),
    "fit_adaptive_wls": (ROWS, MEAN),
    "fit_hildreth_houck": (ROWS, LAW),
    "fit_density": (ROWS, LAW | {"loglik"}),
    "analyze": (ROWS, LAW | {"loglik"}),
    "fit_swamy of groups": (PANEL, LAW | {"tidy_groups"}),
    "fit_mixed of groups": (PANEL, LAW | {"loglik", "tidy_groups"}),
    "fit_density of groups": (PANEL, LAW | {"loglik", "tidy_groups"}),
    "fit_classes of groups": (PANEL, LAW | {"loglik", "tidy_groups"}),
    "analyze of groups": (PANEL, LAW | {"loglik", "tidy_groups"}),
    "fit_average_slope": (ROWS.assign(y=ROWS.y - 1), MEAN),
    "effect_bounds": (ROWS.assign(x=ROWS.x > 0, y=ROWS.y - 2 * ROWS.x + 2 * (ROWS.x > 0)), set()),
}


@functools.cache
def fitted(name):
    groups = {"groups": "g"} if name.endswith("groups") else {}
    fit = getattr(rc, name.split()[0])("x", "y", data=FITS[name][0], **groups)
    return pickle.loads(pickle.dumps(fit))


def having(word):
    return pytest.mark.parametrize("name", [n for n, (_, words) in FITS.items() if word in words])


def test_no_estimator_is_left_out():
    public = {name for name in rc.__all__ if name.startswith("fit_")}
    others = {name for name in public if name.endswith(("_chunks", "_batch"))}
    assert public - others <= {name.split()[0] for name in FITS}


@pytest.mark.parametrize("name", FITS)
def test_the_words_of_statsmodels(name):
    fit = fitted(name)
    assert len(fit.params) == len(fit.bse) == len(fit.names)
    slope, (low, high) = fit.names.index("x"), fit.mean_interval()
    assert fit.params[slope] == pytest.approx((low + high) / 2, abs=fit.bse[slope] / 4)
    assert fit.bse[slope] == pytest.approx((high - low) / 3.92, rel=0.1)
    assert fit.nobs == len(FITS[name][0])
    assert all(isinstance(text, str) for text in fit.notes + fit.warnings)


def test_a_fit_keeps_what_it_warned_of():
    with pytest.warns(rc.IdentificationWarning, match="instrument is weak") as caught:
        fit = rc.fit_hildreth_houck("x", "y", instrument=NEW.x[:3000], data=ROWS)
    assert pickle.loads(pickle.dumps(fit)).warnings == tuple(str(w.message) for w in caught)
    assert fitted("fit_hildreth_houck").warnings == ()


@pytest.mark.parametrize("name", FITS)
def test_mean_interval(name):
    fit = fitted(name)
    (low, high), wide = fit.mean_interval(), fit.mean_interval("slope", level=0.9999)
    assert 1.7 < wide[0] < low < high < wide[1] < 2.3
    assert wide[0] < 2 < wide[1]
    assert fit.mean_interval(coefficient="x", level=0.95) == (low, high)
    with pytest.raises(rc.InputError, match="coefficient"):
        fit.mean_interval("height")
    with pytest.raises(rc.InputError, match="level"):
        fit.mean_interval(level=95)


@having("std_interval")
def test_std_interval(name):
    (low, high), wide = fitted(name).std_interval(), fitted(name).std_interval("x", level=0.9999)
    assert 0.5 < wide[0] < low < high < wide[1] < 1.1
    assert wide[0] < 0.8 < wide[1]
    assert fitted(name).std_interval("intercept") == pytest.approx([1, 1], abs=0.2)


@having("predict")
def test_predict(name):
    expected = 2 * NEW.x[:5] + (name != "fit_average_slope")
    np.testing.assert_allclose(fitted(name).predict(NEW[:5]), expected, atol=0.25)
    assert len(fitted(name).tidy()) > 0


@having("predict_interval")
def test_predict_interval(name):
    y = NEW.y + name.endswith("groups") * np.random.default_rng(3).normal(size=len(NEW))
    lower, upper = fitted(name).predict_interval(NEW, level=0.8)
    assert np.mean((lower < y) & (y < upper)) == pytest.approx(0.8, abs=0.03)


@having("tidy_groups")
def test_a_known_group_has_its_own_line(name):
    table, fit = fitted(name).tidy_groups(), fitted(name)
    assert list(table)[:7] == [
        "intercept",
        "intercept lower",
        "intercept upper",
        "x",
        "x lower",
        "x upper",
        "rows",
    ]
    assert table.index.tolist() == list(range(300))
    assert ((table["x lower"] < table["x"]) & (table["x"] < table["x upper"])).all()
    change = fit.predict([1.0] * 300, range(300)) - fit.predict([0.0] * 300, range(300))
    np.testing.assert_allclose(change, table["x"], atol=1e-10)
    lower, upper = fit.predict_interval(PANEL, groups="g")
    assert np.mean(upper - lower) == pytest.approx(2 * 1.645 * np.sqrt(1 + 2 / 12), rel=0.06)


@having("loglik")
def test_loglik_is_near_that_of_the_true_law(name):
    data, size = FITS[name][0], 12 if name.endswith("groups") else 1
    x, gaps = data.x.to_numpy().reshape(-1, size), (data.y - 1 - 2 * data.x).to_numpy()
    covariances = 1 + 0.64 * x[:, :, None] * x[:, None] + (size > 1) * np.eye(size)
    pairs = zip(gaps.reshape(-1, size), covariances, strict=True)
    true = sum(stats.multivariate_normal.logpdf(gap, cov=cov) for gap, cov in pairs)
    # A fit gains half a unit for each parameter, and REML gives up the two means.
    assert -6 < fitted(name).loglik - true < 12


def test_the_density_s_loglik_is_that_of_its_own_pdf():
    data = ROWS[:400]
    fit, slopes = rc.fit_density("x", "y", data=data), np.linspace(-8, 12, 4001)
    lines = np.stack(
        np.broadcast_arrays(data.y.values[:, None] - np.outer(data.x, slopes), slopes), -1
    )
    assert fit.loglik == pytest.approx(np.log(np.trapezoid(fit.pdf(lines), slopes)).sum(), abs=1e-6)


def test_a_rejected_analysis_warns_of_what_rests_on_the_model():
    analysis = rc.analyze(ROWS.x, ROWS.y + ROWS.x**2)
    for ask in (analysis.std_interval, lambda: analysis.predict_interval(0.0)):
        with pytest.warns(rc.IdentificationWarning, match="rejected"):
            ask()
