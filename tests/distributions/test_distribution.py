import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import rc_core as rc
from tests.reference import laws
from tests.reference.moments import beta_moments


@pytest.fixture(scope="module")
def beta():
    return pickle.loads(pickle.dumps(rc.from_moments(beta_moments(2, 5, 8), support=(0, 1))))


def test_it_agrees_with_the_frozen_scipy_distribution(beta):
    twin, points = stats.beta(2, 5), np.array([[-np.inf, -1, 0.01], [0.3, 0.9, np.inf]])
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(
            getattr(beta, name)(points), getattr(twin, name)(points), atol=1e-11
        )
    for name in ("ppf", "isf", "interval"):
        levels = [0, 1e-6, 0.4, 0.99, 1]
        np.testing.assert_allclose(
            getattr(beta, name)(levels), getattr(twin, name)(levels), atol=1e-9
        )
    for name in ("mean", "var", "std", "median", "support"):
        np.testing.assert_allclose(getattr(beta, name)(), getattr(twin, name)(), atol=1e-11)
    assert beta.moment(11) == pytest.approx(twin.moment(11), rel=1e-8)
    assert isinstance(beta.cdf(0.2), float)
    assert beta.pmf(0.2) == 0


def test_draws(beta):
    assert stats.kstest(beta.rvs(5000, rng=0), stats.beta(2, 5).cdf).pvalue > 0.01
    assert beta.rvs((2, 3), random_state=1).tolist() == beta.rvs((2, 3), rng=1).tolist()
    assert isinstance(beta.rvs(), float)


def test_discrete_methods_agree_with_scipy():
    law, twin = rc.from_moments([1, *["1/4"] * 4]), stats.bernoulli(0.25)
    points = [-1, 0, 0.5, 1, 2]
    for name in ("pmf", "cdf", "sf"):
        np.testing.assert_allclose(
            getattr(law, name)(points), getattr(twin, name)(points), atol=1e-15
        )
    assert law.ppf([0.1, 0.75, 0.76]).tolist() == [0, 0, 1]
    assert (law.var(), law.pdf(1.0)) == (twin.var(), np.inf)


def test_reports(beta, pyplot):
    assert json.loads(json.dumps(beta.to_dict()))["quantiles"]["0.5"] == beta.median()
    assert "0.2857" in beta.summary()
    assert beta.plot(kind="cdf").lines[0].get_ydata()[-1] == pytest.approx(1, abs=1e-3)
    with pytest.raises(rc.InputError, match="probabilities"):
        beta.ppf(1.5)


@pytest.mark.parametrize(
    ("name", "far"),
    [("gamma(2)", 400), ("Beta(2, 5)", 0.9999), ("lognormal(1.4)", 1e12), ("t(25)", 1e6)],
)
def test_far_tails_and_the_rest_of_scipys_methods(name, far):
    known = laws.FAMILIES[name]
    law, twin = rc.from_moments(known.moments(6), support=known.support), known.parts[0][1]
    points, levels = np.array([1e-9, 0.3, far]), [1e-40, 1e-17, 0.3]
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        np.testing.assert_allclose(
            getattr(law, method)(points), getattr(twin, method)(points), 1e-7
        )
    for method in ("ppf", "isf"):
        np.testing.assert_allclose(
            getattr(law, method)(levels), getattr(twin, method)(levels), 1e-8
        )
    np.testing.assert_allclose(law.stats("mvsk"), twin.stats("mvsk"), 1e-8, 1e-10)
    assert law.entropy() == pytest.approx(twin.entropy(), abs=1e-9)
    assert law.expect(math.atan) == pytest.approx(twin.expect(math.atan), abs=1e-7)
    assert law.expect(lambda x: x > 0.3) == pytest.approx(twin.sf(0.3), abs=1e-9)
    between = {"lb": 0.2, "ub": 0.6, "conditional": True}
    assert law.expect(**between) == pytest.approx(twin.expect(**between), abs=1e-8)


def test_logs_go_on_where_the_tails_underflow():
    mixture = rc.fit_density("income", "foodexp", data=rc.datasets.load("engel")).marginal(1)
    assert mixture.sf(mixture.isf(1e-30)) == pytest.approx(1e-30, rel=1e-6)
    assert -np.inf < mixture.logsf(100) < -1000
    assert mixture.expect() == pytest.approx(mixture.mean())
    law = rc.from_moments([1, 0, 1])
    for method, point in (("logpdf", 1e3), ("logsf", 100), ("logcdf", -50)):
        assert getattr(law, method)(point) == pytest.approx(
            getattr(stats.norm, method)(point), 1e-8
        )


def test_an_expectation_that_does_not_exist_warns():
    with pytest.warns(rc.PrecisionWarning, match="may not exist"):
        rc.from_moments([1, 0, 1, 0, 6]).expect(lambda x: x**6)


def test_nan_in_and_nan_out(beta):
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "pmf"):
        assert np.isnan(getattr(beta, method)([np.nan, 0.5])).tolist() == [True, False]
    assert np.isnan(beta.interval(np.nan)).all()


def test_numpys_old_generator_is_taken_and_advanced(beta):
    state = np.random.RandomState(0)
    first = beta.rvs([2], random_state=state)
    assert first.tolist() == beta.rvs(2, random_state=np.random.RandomState(0)).tolist()
    assert first.tolist() != beta.rvs(2, random_state=state).tolist()
