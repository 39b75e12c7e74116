import pickle

import numpy as np
import pytest
from scipy import optimize

import rc_core as rc
from tests.reference import laws

TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def test_cantelli_and_markov():
    np.testing.assert_allclose(
        rc.moment_bounds([1, 0, 1]).cdf([-2, 0, 2]), [[0, 0, 0.8], [0.2, 1, 1]], atol=1e-8
    )
    np.testing.assert_allclose(rc.moment_bounds([0, 1], kind="mvsk").ppf(0.8), [-0.5, 2])
    markov = rc.moment_bounds([1, 2], (0, None))
    np.testing.assert_allclose(markov.cdf([-1, 1, 8]), [[0, 0, 0.75], [0, 1, 1]], atol=1e-14)
    np.testing.assert_allclose(markov.ppf(0.9), [0, 20])
    assert rc.moment_bounds([1, 2]).ppf(0.5) == (-np.inf, np.inf)


@pytest.mark.parametrize("order", range(1, 8))
@pytest.mark.parametrize("support", [(0, 1), (0, None), (None, 1), None])
def test_bounds_are_those_of_a_linear_programme(order, support):
    moments = np.array(laws.beta(2, 3).moments(order), float)
    low, high = support or (None, None)
    far = np.geomspace(1e-3, 2e3, 500)
    parts = [np.linspace(0, 1, 1001), *[-far] * (low is None), *[1 + far] * (high is None)]
    for t in (0, 0.15, 0.42, 0.9):
        x = np.concatenate([*parts, [t, t + 1e-5]])
        size = (1 + np.abs(x)) ** order
        powers = np.vander(x, order + 1, increasing=True).T / size
        least, most = (
            sign
            * optimize.linprog(sign * (x <= t) / size, A_eq=powers, b_eq=moments, options=TIGHT).fun
            for sign in (1, -1)
        )
        np.testing.assert_allclose(
            rc.moment_bounds(moments, support).cdf(t), [least, most], atol=3e-3
        )


@pytest.mark.parametrize("name", [*laws.FAMILIES, *laws.OTHERS])
def test_the_truth_lies_within(name):
    known = (laws.FAMILIES | laws.OTHERS)[name]
    bounds = rc.moment_bounds(known.moments(min(known.top, 13)), known.support)
    levels = np.linspace(0.01, 0.99, 21)
    lower, upper = bounds.ppf(levels)
    assert (known.cdf(lower) <= levels + 1e-9).all()
    assert (known.cdf(upper) >= levels - 1e-9).all()
    np.testing.assert_allclose(bounds.cdf(upper[:15])[0], levels[:15], atol=1e-6)


def test_a_unique_law_leaves_no_gap():
    bounds = rc.moment_bounds([8, 2, 2, 2, 2], normalize=True)
    assert bounds.cdf(0) == (0.75, 0.75)
    assert bounds.ppf(0.8) == (1, 1)
    with pytest.raises(rc.InputError, match="order 4 is the first"):
        rc.moment_bounds([1, 0, 1, 0, 0.5])


def test_reports(pyplot):
    law = pickle.loads(pickle.dumps(rc.from_moments([1, 0, 1])))
    assert law.bounds.to_dict()["quantiles"]["0.5"] == pytest.approx([-1, 1])
    assert "4.359" in law.bounds.summary()
    assert np.isnan([law.bounds.cdf(np.nan), law.bounds.ppf(np.nan)]).all()
    assert len(law.plot(bounds=True).collections) == len(law.bounds.plot().collections) == 1
