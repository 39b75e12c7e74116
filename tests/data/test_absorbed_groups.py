"""Among groups too, an absorbed control gives what its dummies give as plain columns."""

import pickle
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rc_core as rc
from rc_core._model import _design

pytestmark = pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")


@cache
def panel(nested, count=300, levels=52):
    """Groups of 1 to 11 rows, which stay in one region or move among them."""
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(count), rng.integers(1, 12, count))
    n, (a, b, size, w) = len(firm), rng.normal(size=(4, count))[:, firm]
    code = firm % levels if nested else rng.integers(levels, size=n)
    x, after = rng.normal(size=(2, n)) + np.sin(code)
    y = rng.normal(a + (1 + b / 2) * x + after + size + code % 7)
    columns = {"x": x, "y": y, "size": size, "after": after, "firm": firm, "w": np.exp(w / 3)}
    regions = [f"r{c:03}" for c in code]
    return pd.DataFrame(columns).assign(region=regions, state=firm % 37, t=np.arange(n))


@pytest.fixture(params=[False, True], ids=["crossed", "nested"])
def nested(request):
    return request.param


@pytest.fixture
def both(nested, monkeypatch):
    def fits(function, **options):
        given = {"controls": "size + region + after", "data": panel(nested), **options}
        for most in (0, np.inf):
            monkeypatch.setattr(_design, "_MOST_PRODUCTS", most)
            yield function("x", "y", "firm", **given)

    return fits


@pytest.mark.parametrize(
    "options", [{}, {"reml": False}, pytest.param({"serial": "ar1"}, marks=pytest.mark.slow)]
)
def test_the_mixed_model_is_the_same(both, options):
    absorbed, built = both(rc.fit_mixed, **options)
    assert absorbed._normal.model.data.places
    assert not built._normal.model.data.places
    assert absorbed.names == built.names
    assert_allclose(absorbed.loglik, built.loglik, atol=1e-6)
    absorbed = pickle.loads(pickle.dumps(absorbed))
    for name in ("params", "bse", "coefficient_cov", "predicted_params", "predicted_se"):
        assert_allclose(getattr(absorbed, name), getattr(built, name), atol=1e-4)
    assert_allclose(absorbed.df, built.df, 1e-3)
    assert absorbed.df_resid == built.df_resid
    assert_allclose(absorbed.std_interval(), built.std_interval(), atol=1e-3)
    new = panel(True)[::97]
    assert_allclose(absorbed.predict_interval(new), built.predict_interval(new), atol=1e-3)


@pytest.mark.parametrize("study", [{"weights": "w"}, {"cluster": "state"}])
def test_robust_errors_are_near_those_with_the_dummies(both, study):
    absorbed, built = both(rc.fit_mixed, **study)
    assert_allclose(absorbed.params, built.params, atol=1e-4)
    others = [1, 2, -1]
    assert_allclose(absorbed.bse[others], built.bse[others], 0.03)
    assert_allclose(np.median(absorbed.bse[3:-1] / built.bse[3:-1]), 1, atol=0.15)
    assert any("many levels do not allow" in note for note in absorbed.notes)


def test_the_density_is_near_that_with_the_dummies(both):
    absorbed, built = both(rc.fit_density, center="mean", components=2)
    for name in ("intercept", "x", "size"):
        ends = built.mean_interval(name)
        assert_allclose(absorbed.mean_interval(name), ends, atol=0.15 * np.ptp(ends))
    assert_allclose(absorbed.std_interval(), built.std_interval(), atol=0.02)
    widths = (np.ptp(fit.mean_interval("region[r007]")) for fit in (absorbed, built))
    assert_allclose(*widths, 0.5)


@pytest.mark.slow
def test_the_report_agrees(both, nested):
    absorbed, built = both(rc.analyze, time="t")
    assert absorbed.checks.keys() == built.checks.keys() == {"within", "serial", "curvature"}
    assert_allclose(absorbed._within[0].value, built._within[0].value, 1e-8)
    assert_allclose(absorbed._within[0].se, built._within[0].se, 0.06)
    data, density = panel(nested), absorbed.density
    assert_allclose(absorbed._y - absorbed._own, data.y - density.predict(data, "firm"), atol=1e-9)
    assert "slope" in str(absorbed.summary())


def test_memory_does_not_grow_with_the_square_of_the_levels():
    data = panel(False, 3000, 300)
    tracemalloc.start()
    fit = rc.fit_mixed("y ~ x + region + (x | firm)", data=data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3000 * 300**2 / 30
    assert abs(fit.params[1] - 1) < 4 * fit.bse[1]


def test_more_memory_than_there_is_gets_an_error(monkeypatch):
    monkeypatch.setattr("os.sysconf", lambda name: 2**15)
    with pytest.raises(rc.InputError, match=r"3,000 groups with 302 columns.*more memory"):
        rc.fit_classes("x", "y", "firm", controls="region", data=panel(False, 3000, 300))
