import copy
import dataclasses
import json
import pickle
import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rc_core as rc
from tests.reference import moments as reference

METHODS = ["recursive", "weighted", "simultaneous"]


@pytest.fixture(scope="module")
def data():
    return rc.datasets.simulate("gamma", rng=3)


@pytest.fixture(scope="module")
def fit(data):
    return rc.fit_moments("x", "y", data=data)


@pytest.mark.parametrize("method", METHODS)
def test_recovers_the_moments_of_a_gamma_law(method):
    fit = rc.fit_moments(
        "x", "y", 4, data=rc.datasets.simulate("gamma", 100_000, rng=0), method=method
    )
    for part in (fit.intercept, fit.slope):
        assert abs(part.mean) < 4 * part.mean_se
        assert (np.abs(part.moments - [1, 0, 1, 2**0.5, 6]) <= 4 * part.moments_se).all()
        assert part.moments_se[2] < (0.1 if method == "recursive" else 0.03)


def test_least_squares_means_have_hc3_errors(simd, data):
    fit = rc.fit_moments(data["x"], data["y"], method="recursive", center=2)
    ols = sm.OLS(data["y"], sm.add_constant(data["x"] - 2)).fit(cov_type="HC3")
    np.testing.assert_allclose([fit.intercept.mean, fit.slope.mean], ols.params, 1e-12)
    np.testing.assert_allclose([fit.intercept.mean_se, fit.slope.mean_se], ols.bse, 1e-10)


@pytest.mark.parametrize("method", ["recursive", "weighted"])
def test_standard_errors_are_the_sandwich_of_all_the_equations(simd, method):
    # Skewed laws and off-centre x, so that the line and the lower orders matter.
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 2, 333)
    y = rng.beta(1, 3, x.size) + rng.beta(3, 1, x.size) * x
    fit = rc.fit_moments(x, y, 6, method=method)
    parts = fit.intercept, fit.slope
    estimates = np.array([[part.mean, *part.moments[2:]] for part in parts])
    errors = [[part.mean_se, *part.moments_se[2:]] for part in parts]
    np.testing.assert_allclose(errors, reference.sandwich(x, y, estimates, fit.weight_ratio), 1e-9)


def test_weights_are_near_the_true_ratio_of_variances():
    rng = np.random.default_rng(0)
    x = rng.standard_cauchy(50_000)
    fit = rc.fit_moments(x, rng.normal(0, 2, x.size) + rng.normal(0, 0.1, x.size) * x, 30)
    assert fit.weight_ratio == pytest.approx(0.01 / 4, rel=0.15)
    assert fit.precision == "double-double"
    assert np.isfinite(fit.slope.moments_se).all()


@pytest.mark.parametrize(
    ("name", "center", "role", "published"),
    [("galton", "mean", "slope", -0.0391), ("engel", 0, "intercept", -10910)],
)
def test_a_negative_variance_is_kept_warned_of_and_refitted(name, center, role, published):
    x, y = rc.datasets.load(name).values()
    with pytest.warns(
        rc.IdentificationWarning, match=f"{role}'s variance .* standard error"
    ) as seen:
        fit = rc.fit_moments(x, y, method="recursive", center=center)
    assert seen[0].filename == __file__
    fixed, free = (fit.slope, fit.intercept) if role == "slope" else (fit.intercept, fit.slope)
    assert fixed.moments[2] == pytest.approx(published, rel=1e-3)
    assert (fixed.fixed, fixed.variance, free.fixed) == (True, 0, False)
    assert fixed.distribution().support() == (fixed.mean, fixed.mean)
    z = y - fit.predict(x)
    refit = np.mean(z**2) if role == "slope" else (z * x) @ (z * x) / np.sum(x**4)
    assert free.variance == pytest.approx(refit, rel=1e-12)
    assert free.distribution().var() == pytest.approx(refit, rel=1e-6)
    assert "0 (fixed)" in fit.summary()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("slope", [0.0, 2.0, 0.3])
def test_an_exact_line_gives_two_point_masses(method, slope):
    x = np.random.default_rng(0).normal(5, 3, 100)
    fit = rc.fit_moments(x, 0.1 + slope * x, method=method)
    for part, value in ((fit.intercept, 0.1), (fit.slope, slope)):
        assert part.distribution().atoms == pytest.approx([value], abs=1e-14)
        assert not part.moments_se.any()
        assert part.quantiles([0.1])[1] == pytest.approx([value], abs=1e-14)
    assert fit.predict_interval(2.0, bootstrap=True) == pytest.approx([0.1 + 2 * slope] * 2)
    assert fit.bootstrap(39, rng=0).slope.mean_interval == pytest.approx([slope] * 2, abs=1e-14)
    assert "exactly linear" in fit.summary()


@given(
    st.floats(-12, 12),
    st.floats(-12, 12),
    st.sampled_from([-1, 1]),
    st.floats(-9, 9),
    st.sampled_from(METHODS),
)
def test_results_follow_the_units(x_log, y_log, sign, tilt, method):
    data = rc.datasets.simulate("uniform", 300, rng=0)
    x, y, a, b = data["x"], data["y"], sign * 10**x_log, 10**y_log
    base = rc.fit_moments(x, y, 6, method=method, center=0.25)
    order = np.random.default_rng(1).permutation(300)
    moved = rc.fit_moments(
        (a * (x + 3))[order], (b * (y + tilt * x + 7))[order], 6, method=method, center=a * 3.25
    )
    units = (b / a) ** np.arange(7)
    np.testing.assert_allclose(moved.slope.moments / units, base.slope.moments, 1e-5)
    np.testing.assert_allclose(moved.slope.moments_se / abs(units), base.slope.moments_se, 1e-5)
    assert moved.intercept.mean / b == pytest.approx(base.intercept.mean + tilt / 4 + 7)
    quantiles = moved.intercept.distribution().ppf([0.1, 0.6]) / b - tilt / 4 - 7
    np.testing.assert_allclose(quantiles, base.intercept.distribution().ppf([0.1, 0.6]), atol=1e-5)


def test_moments_beyond_float64_warn_and_stay_in_mpmath(data):
    fit = rc.fit_moments(data["x"] * 1e-6, data["y"], 60)
    with pytest.warns(rc.PrecisionWarning, match="moments_mp"):
        assert np.isinf(fit.slope.moments[60])
    ratio = fit.slope.moments_mp[60] / rc.fit_moments("x", "y", 60, data=data).slope.moments_mp[60]
    assert float(ratio / 10**360) == pytest.approx(1, rel=1e-6)


def test_usable_order_grows_with_the_sample():
    orders = [
        rc.fit_moments(
            "x", "y", 30, data=rc.datasets.simulate("uniform", n, rng=0)
        ).slope.usable_order
        for n in (100, 2000, 100_000)
    ]
    assert 2 <= orders[0] < orders[1] < orders[2]


@pytest.mark.parametrize(
    "method", ["auto", "maxent", "hausdorff", "legendre", "fourier", "discrete"]
)
@pytest.mark.filterwarnings("ignore:.*estimated as negative", "ignore:No distribution within")
@pytest.mark.filterwarnings("ignore:This .* reconstruction misses")
def test_every_default_is_proper_and_high_orders_warn(method):
    for seed in range(4):
        fit = rc.fit_moments("x", "y", 30, data=rc.datasets.simulate("beran-hall", rng=seed))
        with pytest.warns(rc.IdentificationWarning, match="past the usable order"):
            overdrawn = fit.intercept.distribution(method, order=30)
        for law in (fit.slope.distribution(method), overdrawn):
            grid = np.linspace(*np.add(law.support(), [-0.01, 0.01]), 3000)
            assert law.pdf(grid).min() >= 0
            assert np.diff(law.cdf(grid)).min() >= 0
            assert law.cdf(grid[[0, -1]]).tolist() == [0, 1]


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning", "ignore:This .hausdorff")
def test_the_published_algorithm_fails_on_its_own_example_and_the_default_does_not():
    grid, errors = np.linspace(-0.03, 0.03, 500), []
    truth = stats.uniform(-0.01, 0.02).cdf(grid)
    for seed in range(30):
        data = rc.datasets.simulate("beran-hall", rng=seed)
        published = rc.fit_moments("x", "y", 30, data=data, method="recursive").slope
        laws = (
            published.distribution("hausdorff", proper=False),
            rc.fit_moments("x", "y", data=data).slope.distribution(),
        )
        errors.append([np.abs(law.cdf(1 + grid) - truth).max() for law in laws])
    assert np.median(errors, axis=0)[0] > 100
    assert np.median(errors, axis=0)[1] < 0.2


def test_the_default_finds_the_shape_or_stays_normal(fit):
    grid = np.linspace(-3, 5, 500)
    truth = stats.gamma(2, -(2**0.5), 0.5**0.5).cdf(grid)
    assert np.abs(fit.slope.distribution().cdf(grid) - truth).max() < 0.055
    chosen = [
        rc.fit_moments("x", "y", data=rc.datasets.simulate("normal", 2000, rng=seed))
        .slope.distribution()
        .method
        for seed in range(20)
    ]
    assert chosen.count("normal") >= 4


def test_results_are_immutable_picklable_and_plain(data, fit):
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.slope = None
    with pytest.raises(ValueError, match="read-only"):
        fit.slope.moments[2] = 0
    for twin in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert twin.to_dict() == fit.to_dict() == json.loads(json.dumps(fit.to_dict()))
    assert data["x"].flags.writeable
    assert repr(fit) == "MomentFit(weighted, order=8, nobs=2000)"
    assert "origin of x" in " ".join(fit.summary().split())


def test_reusing_the_input_buffer_never_changes_a_result(data, fit):
    x, y = data["x"].copy(), data["y"].copy()
    small = rc.fit_moments(x, y)
    borrowed = rc.fit_moments(x, y, copy=False)
    y[[3, 4]] = y[[4, 3]]
    assert small.slope.mean_se == fit.slope.mean_se
    with pytest.raises(rc.InputError, match="copy=True"):
        _ = borrowed.slope.mean_se


def test_memory_does_not_grow_with_the_rows():
    data = rc.datasets.simulate("uniform", 1_000_000, rng=0)
    tracemalloc.start()
    fit = rc.fit_moments("x", "y", 30, data=data, method="recursive", threads=2)
    assert fit.slope.variance_se > 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_plot_shows_the_data_and_both_laws(pyplot, data):
    fit = rc.fit_moments("$a_$", "y", data={"$a_$": data["x"], "y": data["y"]})
    axes = fit.plot()
    axes[0].figure.canvas.draw()
    assert axes[2].get_xlabel() == "slope on $a_$"
    grid, density = axes[2].lines[0].get_data()
    np.testing.assert_allclose(density, fit.slope.distribution().pdf(grid))


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
@pytest.mark.parametrize("seed", range(6))
def test_one_wild_row_leaves_the_distribution_its_mean_and_variance(seed):
    x, y, *_ = rc.datasets.simulate("uniform", 300, rng=seed).values()
    y[0] = 1e9
    fit = rc.fit_moments(x, y)
    for part in (fit.intercept, fit.slope):
        law = part.distribution()
        assert law.mean() == pytest.approx(part.mean, abs=0.01 * part.variance**0.5)
        assert law.var() == pytest.approx(part.variance, rel=0.03)
