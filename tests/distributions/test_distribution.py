import json
import pickle

import numpy as np
import pytest
from scipy import stats

import rc_core as rc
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
