"""Prediction intervals and the bootstrap."""

import json
import pickle

import numpy as np
import pytest

import rc_core as rc
from rc_core.moments._resampling import TwoPoint


@pytest.fixture(scope="module")
def fit():
    return rc.fit_moments("x", "y", data=rc.datasets.simulate("gamma", rng=0), center=0)


def test_prediction_limits_are_quantiles_of_the_convolution(fit):
    a, b = (
        part.distribution().rvs(400_000, rng=i) for i, part in enumerate((fit.intercept, fit.slope))
    )
    points = np.array([[-4, -0.01], [0, 2]])
    lower, upper = fit.predict_interval(points, level=0.8)
    for x, low, high in zip(points.flat, lower.flat, upper.flat, strict=True):
        np.testing.assert_allclose(
            [np.mean(a + b * x < low), np.mean(a + b * x > high)], 0.1, atol=0.002
        )
    assert fit.predict_interval(0.0, 0.8) == pytest.approx(
        fit.intercept.distribution().interval(0.8)
    )
    assert fit.predict_interval([])[0].shape == (0,)


def test_new_cases_fall_inside_at_the_stated_rate(fit):
    new = rc.datasets.simulate("gamma", 30_000, rng=1)
    lower, upper = fit.predict_interval(new["x"])
    np.testing.assert_allclose(
        fit.predict_interval(new["x"][:5]), [lower[:5], upper[:5]], atol=1e-4
    )
    assert 0.87 < np.mean((lower < new["y"]) & (new["y"] < upper)) < 0.93


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
def test_a_fixed_intercept_scales_the_slopes_quantiles():
    fit = rc.fit_moments("income", "foodexp", data=rc.datasets.load("engel"))
    low, high = fit.slope.distribution().interval(0.9)
    expected = fit.intercept.mean + np.array([[-100 * high, 500 * low], [-100 * low, 500 * high]])
    np.testing.assert_allclose(fit.predict_interval([-100, 500]), expected)
    widened = fit.predict_interval([-100, 0, 500], bootstrap=True, rng=0)
    assert np.ptp(widened, axis=0)[1] > 2 * fit.intercept.mean_se


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
def test_estimation_error_widens_small_samples_and_fades_in_large_ones(fit):
    def widening(fit):
        plain, wide = (
            fit.predict_interval(3.0),
            fit.predict_interval(3.0, bootstrap=True, n_resamples=199, rng=0),
        )
        return np.ptp(wide) / np.ptp(plain)

    small = [
        rc.fit_moments("x", "y", data=rc.datasets.simulate("normal", 30, rng=s)) for s in range(8)
    ]
    assert np.mean([widening(one) for one in small]) > 1.08
    assert widening(fit) == pytest.approx(1, abs=0.02)


def test_wild_draws_have_the_first_three_moments(fit):
    law = TwoPoint.matching(fit._estimate, 1)
    chances, points = (
        np.array([1 - law.chance_of_high, law.chance_of_high]),
        np.array([law.low, law.high]),
    )
    np.testing.assert_allclose(
        [chances @ points**k for k in range(4)], fit.slope.moments[:4], atol=1e-13
    )


@pytest.mark.parametrize("scheme", ["pairs", "wild"])
def test_large_sample_intervals_agree_with_the_standard_errors(fit, scheme):
    result = fit.bootstrap(scheme=scheme, rng=0)
    for part, fitted in ((result.intercept, fit.intercept), (result.slope, fit.slope)):
        np.testing.assert_allclose(
            part.mean_interval, fitted.mean_interval(), atol=0.4 * fitted.mean_se
        )
        assert np.ptp(part.variance_interval) == pytest.approx(3.92 * fitted.variance_se, rel=0.2)
        assert part.mean_pvalue(fitted.mean + 1.96 * fitted.mean_se) == pytest.approx(
            0.05, abs=0.025
        )
        assert part.mean_pvalue(1.0) == 1 / 1000
    assert np.ptp(result.at_level(0.5).slope.mean_interval) < np.ptp(result.slope.mean_interval) / 2


def test_the_seed_alone_decides_the_result(fit, capsys):
    results = [fit.bootstrap(199, rng=5, threads=t, progress=t == 3).to_dict() for t in (1, 3)]
    assert results[0] == results[1] == json.loads(json.dumps(results[0]))
    assert results[0] != fit.bootstrap(199, rng=6).to_dict()
    assert "bootstrap" in capsys.readouterr().err


def test_cdf_bands(fit, pyplot):
    result = pickle.loads(pickle.dumps(fit.bootstrap(59, rng=0)))
    grid = np.linspace(-2, 3, 21)
    centre = fit.slope.distribution().cdf(grid)
    (low, high), (lowest, highest) = (
        result.slope.cdf_band(grid),
        result.slope.cdf_band(grid, simultaneous=True),
    )
    assert ((low >= 0) & (low <= centre) & (centre <= high) & (high <= 1)).all()
    assert 0.01 < (high - low).max() < 0.15
    assert (highest - lowest).mean() > (high - low).mean()
    assert [len(ax.collections) for ax in result.plot()] == [1, 1]


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
@pytest.mark.parametrize("method", ["weighted", "simultaneous"])
def test_resamples_that_cannot_be_fitted_are_counted(method):
    y = np.random.default_rng(0).normal(size=12)
    result = rc.fit_moments([1] * 10 + [2, 3], y, 2, method=method).bootstrap(
        99, rng=0, scheme="wild"
    )
    assert 0 < result.n_failed < 30
    assert f"{result.n_failed} resamples could not be fitted" in result.summary()


def test_bad_options(fit):
    with pytest.raises(rc.InputError, match="level must lie between"):
        fit.predict_interval(1.0, level=90)
    with pytest.raises(rc.InputError, match="x_new holds a missing"):
        fit.predict_interval([np.nan])
    with pytest.raises(rc.InputError, match="Use at least 199"):
        _ = fit.bootstrap(20, level=0.99).slope.mean_interval
