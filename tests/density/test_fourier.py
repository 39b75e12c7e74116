import pickle

import numpy as np
import pytest

import rc_core as rc
from rc_core.density.fourier._windows import Sphere
from tests.reference import density as reference

PUBLISHED = {"method": "fourier", "proper": False, "standardize": False}
A, B = np.linspace(-20, 20, 41), np.linspace(-7, 7, 23)
GRID = np.stack(np.meshgrid(A, B, indexing="ij"), axis=-1)


@pytest.fixture(scope="module")
def modes():
    data = rc.datasets.simulate("four-modes", rng=0)
    return data["x"], data["y"]


@pytest.mark.parametrize(
    ("bandwidth", "h", "options"),
    [
        (0.2, lambda t: 0.2, {}),
        ((0.25, 2, 1), lambda t: 0.25 * (1 + 2 * (1 - np.cos(2 * t)) / 2), {}),
        (lambda t: 0.3 + 0.1 * np.sin(2 * t), lambda t: 0.3 + 0.1 * np.sin(2 * t), {"ridge": 5.0}),
        (0.15, lambda t: 0.15, {"kernel": "von-mises"}),
        (0.3, lambda t: 0.3, {"local": "constant", "ridge": 2.0}),
    ],
)
def test_published_density_matches_direct_sums(simd, modes, bandwidth, h, options):
    fit = rc.fit_density(*modes, bandwidth=bandwidth, cutoff=5, **PUBLISHED, **options)
    expected = reference.density(*modes, A, B, h, 5, **options)
    assert np.abs(fit.pdf(GRID) - expected).max() < 1e-6 * expected.max()
    assert expected.min() < 0


@pytest.mark.parametrize("kernel", ["bump", "von-mises"])
@pytest.mark.parametrize("shape", [np.asarray, np.round, np.tanh], ids=["wide", "tied", "narrow"])
def test_dense_rows_match_direct_sums(simd, kernel, shape):
    """With this many rows, whole tiles of them are condensed."""
    data = rc.datasets.simulate("four-modes", 100_000, rng=0)
    x, theta, r = shape(data["x"]), np.array([-1.2, -0.5, 0.1, 0.7]), np.array([0.3, 1.0])
    y = data["intercept"] + data["slope"] * x
    fit = rc.fit_density(x, y, bandwidth=0.8, cutoff=5, kernel=kernel, **PUBLISHED)
    t = r[:, None] * np.column_stack([np.cos(theta), np.sin(theta)])[:, None, :]
    expected = reference.characteristic(x, y, theta, r, 0.8, kernel) * reference.bump(r / 5, 4)
    np.testing.assert_allclose(fit.characteristic_function(t), expected, rtol=0, atol=1e-8)


def test_far_points_and_another_taper(modes):
    fit = rc.fit_density(*modes, bandwidth=0.3, cutoff=8, taper_shape=1, **PUBLISHED)
    a, b = np.array([2.0, 30, -45]), np.array([-2.0, 10])
    expected = reference.density(*modes, a, b, lambda t: 0.3, 8, count=300, angles=500, shape=1)
    found = fit.pdf(np.stack(np.meshgrid(a, b, indexing="ij"), axis=-1))
    assert np.abs(found - expected).max() < 1e-6 * expected.max()


def test_marginals_and_characteristic_function_match_direct_sums(modes):
    fit = rc.fit_density(*modes, bandwidth=0.2, cutoff=5, **PUBLISHED)
    r, weights = reference.radii(5, 80)
    for name, theta in (("intercept", 0.0), ("slope", np.pi / 2)):
        phi = reference.characteristic(*modes, np.array([theta]), r, 0.2)[0]
        expected = (np.exp(-1j * np.outer(B, r)) @ (phi * weights)).real / np.pi
        np.testing.assert_allclose(fit.marginal(name).pdf(B), expected, atol=1e-6 * expected.max())
    phi = reference.characteristic(*modes, np.array([-1.45]), r, 0.2)[0] * reference.bump(r / 5, 4)
    t = np.outer(r, [np.cos(-1.45), np.sin(-1.45)])
    np.testing.assert_allclose(fit.characteristic_function([t, -t]), [phi, phi.conj()], atol=1e-6)


@pytest.mark.slow
def test_two_regressors_match_direct_sums_and_find_the_density():
    rng = np.random.default_rng(0)
    x, theta = (
        rng.standard_cauchy((1500, 1)) * rng.normal(size=(1500, 2)),
        rng.normal([1, 0, -1], 1, (1500, 3)),
    )
    y, points = theta[:, 0] + np.sum(theta[:, 1:] * x, axis=1), theta[:30]
    fit = rc.fit_density(x, y, bandwidth=0.7, cutoff=4, local="constant", n_angles=12, **PUBLISHED)
    expected = reference.two_regressors(x, y, points, 0.7, 4, *Sphere.directions(12))
    assert np.abs(fit.pdf(points) - expected).max() < 1e-6 * expected.max()

    tuned = rc.fit_density(x, y, method="fourier")
    np.testing.assert_allclose(tuned.modes()[0], [1, 0, -1], atol=0.4)
    np.testing.assert_allclose(tuned.mean(), [1, 0, -1], atol=0.2)
    lower, upper = tuned.predict_interval(x[:200])
    assert 0.84 < np.mean((lower < y[:200]) & (y[:200] < upper)) < 0.96


def test_threads_and_plans_give_the_same_bits():
    data = rc.datasets.simulate("four-modes", 300_000, rng=0)
    options = {"bandwidth": 0.2, "cutoff": 5, "proper": False}
    fits = [
        rc.fit_density("x", "y", data=data, method="fourier", threads=t, **options) for t in (1, 3)
    ]
    plan = rc.FourierPlan(data["x"], **options)
    plan.fit(data["y"] + data["x"] ** 2).pdf([0, 0])
    fits.append(pickle.loads(pickle.dumps(plan)).fit(data["y"]))
    fits.append(plan.fit(data["y"]))
    assert len({fit.pdf(GRID).tobytes() for fit in fits}) == 1


def test_empty_windows_are_reported_and_handled():
    x, y, *_ = rc.datasets.simulate("narrow-x", rng=0).values()
    with pytest.warns(rc.IdentificationWarning, match="2[45]% of the angles have no data"):
        published = rc.fit_density(x, y, bandwidth=0.2, cutoff=5, **PUBLISHED)
    assert np.isfinite(published.pdf(GRID)).all()
    safe = rc.fit_density(x, y, bandwidth=0.2, cutoff=5, method="fourier")
    assert safe.details["empty_share"] > 0.1
    assert 0 <= safe.pdf(GRID).min() < safe.pdf(GRID).max() < 0.1


def test_galtons_slope_is_the_blur_alone():
    with pytest.warns(rc.IdentificationWarning, match="parent itself varies too little"):
        fit = rc.fit_density(
            "parent",
            "child",
            data=rc.datasets.load("galton"),
            method="fourier",
            bandwidth=0.7,
            cutoff=10,
        )
    x, y = rc.datasets.load("galton").values()
    assert fit.details["blur"][1] == pytest.approx(2 * 4 / 10**2 * y.var() / x.var())
    assert fit.marginal("slope").median() == pytest.approx(0.646, abs=fit.details["blur"][1] ** 0.5)
    assert np.ptp(fit.marginal("slope").interval(0.5)) < 2.5 * fit.details["blur"][1] ** 0.5
