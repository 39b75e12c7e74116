"""The density of groups' coefficients, against the truth and Bayes' rule on a grid."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import rc_core as rc


def classes(count=600, seed=0):
    """30% of the groups have slopes near -2, and the rest near 1."""
    rng = np.random.default_rng(seed)
    low = rng.random(count) < 0.3
    a, b = rng.normal(size=count), rng.normal(np.where(low, -2, 1), 0.4)
    groups = np.repeat(np.arange(count), rng.integers(1, 8, count))
    x = rng.normal(size=len(groups))
    return x, a[groups] + b[groups] * x + rng.normal(size=len(x)), groups, a, b


@pytest.fixture(scope="module")
def fitted():
    x, y, groups, *truth = classes()
    return rc.fit_density(x, y, groups=groups), x, y, groups, *truth


def test_the_slopes_law_is_found_apart_from_the_errors():
    x, y, groups, _, b = classes(4000)
    density = rc.fit_density(x, y, groups=groups)
    assert stats.kstest(b, density.marginal("slope").cdf).statistic < 0.05
    assert density.error_variance == pytest.approx(1, abs=0.12)
    assert np.prod(np.subtract(density.std_interval(), b.std())) < 0
    assert np.prod(np.subtract(density.cdf_interval(0.0), np.mean(b < 0))) < 0


def test_each_groups_posterior_is_bayes_rule(fitted):
    density, x, y, groups, *_ = fitted
    assert np.ptp(density.group_variances) < 0.5
    axis = np.linspace(-6, 6, 401)
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    prior, (lower, upper) = density.pdf(grid), density.group_intervals()
    for g in range(6):
        gaps = y[groups == g] - grid[..., :1] - grid[..., 1:] * x[groups == g]
        odds = prior * np.exp(-np.sum(gaps**2, axis=-1) / 2 / density.group_variances[g])
        odds /= odds.sum()
        assert_allclose(density.predicted_params[g], np.tensordot(odds, grid), atol=0.03)
        below = np.interp([lower[g], upper[g]], axis + 0.015, odds.sum(axis=0).cumsum())
        assert_allclose(below, [0.025, 0.975], atol=0.005)


def test_predictions_hold_in_known_and_new_groups(fitted):
    density, *_, a, b = fitted
    rng, groups = np.random.default_rng(1), np.tile(np.arange(600), 4)
    x = rng.normal(size=len(groups))
    y = a[groups] + b[groups] * x + rng.normal(size=len(x))
    known, new = density.predict_interval(x, groups=groups), density.predict_interval(x)
    for lower, upper in (known, new):
        assert np.mean((lower < y) & (y < upper)) == pytest.approx(0.9, abs=0.03)
    assert np.mean(known[1] - known[0]) < 0.8 * np.mean(new[1] - new[0])
    with pytest.warns(UserWarning, match="no group 'unseen'"):
        assert_allclose(density.predict(x[:3], ["unseen"] * 3), density.predict(x[:3]))
    assert_allclose(density.predict([2.0], [5]), density.predicted_params[5] @ [1, 2])


def test_classes_with_a_control():
    x, y, groups, _, b = classes()
    z = x + np.random.default_rng(1).normal(size=len(x))
    density = rc.fit_density(x, y + 3 * z, groups=groups, controls={"z": z}, components=2)
    table = density.classes()
    assert_allclose(table[["share", "mean x"]], [[0.7, 1], [0.3, -2]], atol=0.15)
    assert density.mean()[2] == pytest.approx(3, abs=0.1)
    assert np.mean((density.class_probabilities[:, 1] > 0.5) == (b < -0.5)) > 0.88
    assert density.tidy_groups()["rows"].sum() == len(x)


def test_unequal_errors_do_not_pass_for_spread():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(500), 6)
    x, (a, c) = rng.normal(size=3000), rng.normal(size=(2, 500))
    y = a[groups] + x + np.exp(c)[groups] * rng.normal(size=3000)
    density = rc.fit_density(x, y, groups=groups)
    assert (
        density.marginal("slope").std()
        < 0.15
        < rc.fit_mixed(x, y, groups).error_variance ** 0.5 / 15
    )
    assert stats.spearmanr(density.group_variances, c).statistic > 0.9


def test_the_whole_interface_works_and_survives_a_pickle(fitted, pyplot):
    density = pickle.loads(pickle.dumps(fitted[0]))
    assert density.to_dict() == fitted[0].to_dict()
    assert_allclose(np.cov(density.rvs(50_000, rng=0).T), density.cov(), atol=0.06)
    assert len(density.modes()) == 2
    assert density.posterior_mean([3], [-6])[0, 1] < -1.5
    assert np.prod(np.subtract(density.bootstrap(39, rng=0).std_interval[1], fitted[-1].std())) < 0
    assert density.plot() is not None
    assert "600 groups" in density.summary()


def test_threads_and_chunks_give_the_same_fit():
    x, y, groups, *_ = classes(9000)
    one, three = (rc.fit_density(x, y, groups=groups, components=2, threads=t) for t in (1, 3))
    assert_array_equal(one.predicted_params, three.predicted_params)
    parts = zip(*(np.array_split(column, 7) for column in (x, y, groups)), strict=True)
    chunked = rc.fit_density_chunks(parts, components=2)
    assert_allclose(chunked.predicted_params, one.predicted_params, atol=1e-2)


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ({"method": "fourier"}, "takes no groups. Use method='mixture'"),
        ({"independent": True}, "takes no independent. For uncorrelated normal"),
        ({"censored": (0, None)}, "takes no censored. A group's likelihood"),
    ],
)
def test_what_groups_cannot_take_is_refused(option, reason):
    x, y, groups, *_ = classes(40)
    with pytest.raises(rc.InputError, match=reason):
        rc.fit_density(x, y, groups=groups, **option)


def test_the_serial_correlation_allows_for_unequal_error_variances():
    """The normal model pools them, so that its few noisiest groups decide."""
    misses = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        errors = rng.normal(size=(300, 6))
        for t in range(1, 6):
            errors[:, t] = 0.5 * errors[:, t - 1] + 0.75**0.5 * errors[:, t]
        errors *= np.exp(rng.normal(0, 0.7, (300, 1)))
        groups, x = np.divmod(np.arange(1800), 6)
        y = rng.normal(size=300)[groups] + rng.choice([-1, 1], 300)[groups] * x + errors.ravel()
        fits = (fit(x, y, groups, serial="ar1") for fit in (rc.fit_density, rc.fit_mixed))
        misses.append([fit.serial_correlation - 0.5 for fit in fits])
    density, normal = np.sqrt(np.mean(np.square(misses), axis=0))
    assert density < 0.08 < normal
