"""What all three methods offer, checked against their own pdf and against the truth."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import rc_core as rc
from rc_core._numerics._hermite import hermite_functions


@pytest.fixture(scope="module")
def data():
    data = rc.datasets.simulate("narrow-x", 3000, rng=0)
    return data | {"x": 10 * data["x"], "slope": data["slope"] / 10}


@pytest.fixture(scope="module", params=["mixture", "fourier", "sieve"])
def fit(request, data):
    return pickle.loads(pickle.dumps(rc.fit_density("x", "y", data=data, method=request.param)))


def test_it_is_close_to_the_truth(fit):
    (a, b), values = fit.grid(80)
    points = np.stack(np.meshgrid(a, 10 * b, indexing="ij"), axis=-1)
    truth = sum(
        5 * stats.multivariate_normal(m, [[2, 1], [1, 2]]).pdf(points) for m in ([-2, -3], [3, 0])
    )
    assert np.sum((values - truth) ** 2) / np.sum(truth**2) < 0.2
    np.testing.assert_allclose(
        np.array(sorted(fit.modes(threshold=0.3).tolist())) * [1, 10], [[-2, -3], [3, 0]], atol=0.7
    )


def test_everything_follows_from_the_pdf(fit):
    (a, b), values = fit.grid(300, bounds=[(-16, 16), (-1.3, 1.1)])
    masses = values * (a[1] - a[0]) * (b[1] - b[0])
    points = np.stack(np.meshgrid(a, b, indexing="ij"), axis=-1).reshape(-1, 2)
    assert values.min() >= 0
    assert masses.sum() == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(fit.mean(), masses.ravel() @ points, atol=2e-3)
    np.testing.assert_allclose(fit.cov(), np.cov(points.T, aweights=masses.ravel()), 5e-3)
    np.testing.assert_allclose(
        fit.marginal("slope").pdf(b), masses.sum(axis=0) / (b[1] - b[0]), atol=0.01
    )
    np.testing.assert_allclose(
        fit.marginal("intercept").cdf(a + (a[1] - a[0]) / 2), masses.sum(axis=1).cumsum(), atol=2e-3
    )
    assert fit.characteristic_function([0.3, -4]) == pytest.approx(
        masses.ravel() @ np.exp(1j * points @ [0.3, -4]), abs=2e-3
    )
    draws = fit.rvs(20_000, rng=0)
    assert stats.kstest(draws[:, 1], fit.marginal("x").cdf).pvalue > 0.001
    assert fit.marginal(1).cdf(fit.marginal(1).ppf([1e-4, 0.3, 0.99])) == pytest.approx(
        [1e-4, 0.3, 0.99]
    )
    on_line = fit.pdf(np.column_stack([2.0 - 7 * b, b]))
    assert fit.posterior_mean(7.0, 2.0)[1] == pytest.approx(on_line @ b / on_line.sum(), abs=2e-3)


def test_predictions_and_posteriors(fit, data):
    new = rc.datasets.simulate("narrow-x", 9000, rng=1)
    x, y = 10 * new["x"], new["y"]
    lower, upper = fit.predict_interval(x)
    for third in np.split(np.argsort(x), 3):
        assert 0.86 < np.mean(((lower < y) & (y < upper))[third]) < 0.94
    own = fit.posterior_mean(x, y)
    np.testing.assert_allclose(own[:, 0] + own[:, 1] * x, y, atol=1e-8)
    assert np.mean((own[:, 0] - new["intercept"]) ** 2) < 0.4 * new["intercept"].var()
    assert np.isfinite(fit.posterior_mean([0, 1e6], [1e4, 0])).all()


def test_bootstrap_bands(fit, pyplot):
    result = fit.bootstrap(39, rng=0, threads=2)
    assert result.to_dict() == fit.bootstrap(39, rng=0, threads=1).to_dict()
    peak = fit.modes()[0]
    lower, upper = result.pdf_band(peak)
    assert 0.01 < (upper - lower) / fit.pdf(peak) < 0.6
    assert lower < fit.pdf(peak) * 1.05
    assert fit.pdf(peak) * 0.95 < upper
    assert 0.08 < np.ptp(result.mean_interval[0]) < 0.4
    assert "mean from" in result.summary()
    assert len(result.plot()) == 2


def test_reports(fit, pyplot):
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["method"] == fit.method
    assert "correlation" in fit.summary()
    ax = fit.plot()
    assert (ax.get_xlabel(), ax.get_ylabel(), len(ax.child_axes)) == ("intercept", "slope", 2)
    with pytest.raises(rc.InputError, match=r"2\^26"):
        fit.grid(8193)
    with pytest.raises(rc.InputError, match="last axis of points must have length 2"):
        fit.pdf([1, 2, 3])


@pytest.mark.parametrize("method", ["mixture", "fourier", "sieve"])
def test_x_that_says_little_or_nothing(method):
    rng = np.random.default_rng(0)
    x = rng.uniform(0.99, 1.01, 300)
    y = rng.normal(size=300) + rng.normal(size=300) * x
    with pytest.warns(rc.IdentificationWarning, match="varies too little"):
        assert "varies too little" in rc.fit_density(x, y, method=method).warnings[0]
    with pytest.raises(rc.IdentificationError, match="fewer than three"):
        rc.fit_density(x > 1, y, method=method)
    with pytest.raises(rc.IdentificationError, match="exactly linear"):
        rc.fit_density(x, 0.3 * x + 2, method=method)
    with pytest.raises(rc.IdentificationError, match="'x2' is collinear with 'x1'"):
        rc.fit_density(np.column_stack([x, 2 * x - 1]), y, method=method)


@pytest.mark.parametrize("method", ["fourier", "sieve"])
def test_defaults_do_not_depend_on_units(method):
    x, y, a, b = rc.datasets.simulate("normal", rng=0).values()
    base, moved = (
        rc.fit_density(x, y, method=method),
        rc.fit_density(1e6 * (x + 9), y / 1e3, method=method),
    )
    np.testing.assert_allclose(
        moved.pdf(np.column_stack([(a - 9 * b) / 1e3, b / 1e9])) / 1e12,
        base.pdf(np.column_stack([a, b])),
        atol=1e-7,
    )


def test_the_sieve_is_consistent_with_its_own_transform(data):
    t, step = np.linspace(-15, 15, 1001, retstep=True)
    q = hermite_functions(9, t)
    np.testing.assert_allclose(q @ q.T * step, np.eye(9), atol=1e-12)
    np.testing.assert_allclose(
        q @ np.exp(0.6j * t) * step, (2 * np.pi) ** 0.5 * 1j ** np.arange(9) * q[:, 520], atol=1e-12
    )
    fit = rc.fit_density("x", "y", data=data, method="sieve", proper=False, degree=6, ridge=0)
    (a, b), values = fit.grid(200, bounds=[(-25, 25), (-2, 2)])
    waves = np.exp(0.3j * a)[:, None] * np.exp(-4j * b) * (a[1] - a[0]) * (b[1] - b[0])
    assert fit.characteristic_function([0.3, -4]) == pytest.approx(np.sum(values * waves), abs=1e-8)
    np.testing.assert_allclose(
        fit.marginal("slope").pdf(b), values.sum(axis=0) * (a[1] - a[0]), atol=1e-6
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bandwidth": 0.2}, "belongs to 'fourier'"),
        ({"componets": 2}, "Did you mean 'components'"),
        ({"method": "fourier", "bandwidth": -1}, "bandwidth must be positive"),
        ({"method": "fourier", "bandwidth": lambda t: 0 * t}, "positive number at every angle"),
        ({"method": "fourier", "bandwidth": 0.3, "cutoff": 1e6}, "too high"),
        ({"fixed": ["intercept", "slope"]}, "can be random, not 0"),
        ({"center": 1, "intercept": False}, "needs an intercept"),
    ],
)
def test_bad_options(data, options, cause):
    with pytest.raises(rc.InputError, match=cause):
        rc.fit_density("x", "y", data=data, **options)
