"""A control of many levels is absorbed, and gives what its dummies give as plain columns."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rc_core as rc

pytestmark = pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
LEVELS = 60


def sample(n, levels):
    rng = np.random.default_rng(0)
    codes = rng.choice(levels, n, p=rng.dirichlet(np.full(levels, 8)))
    frame = pd.DataFrame({name: rng.normal(size=n) for name in ("x", "before", "after")})
    frame["x"] += np.sin(codes)
    frame["y"] = rng.gamma(2, size=n) + rng.normal(1, 0.7, n) * frame.x + frame.after + codes % 7
    return frame.assign(
        code=codes,
        region=[f"r{code:03}" for code in codes],
        w=rng.uniform(0.5, 2, n),
        firm=rng.integers(90, size=n),
        year=rng.integers(40, size=n),
    )


FRAME = sample(3000, LEVELS)
DUMMIES = pd.get_dummies(FRAME.region, dtype=float).iloc[:, 1:]
DATA = FRAME.join(DUMMIES)
STUDIES = [
    {},
    {"weights": "w"},
    {"cluster": "firm"},
    {"cluster": "code"},
    {"cluster": "firm + year"},
]


def both(function, **options):
    ways = (["before", *middle, "after"] for middle in (["region"], DUMMIES))
    return [function("x", "y", controls=way, data=DATA, **options) for way in ways]


def slack(study):
    """With clusters, the dummies' leverage is given back row by row, not cluster by cluster."""
    return 0.02 if "cluster" in study else 1e-7


@pytest.mark.parametrize("study", STUDIES)
def test_hildreth_houck(study):
    absorbed, built = both(rc.fit_hildreth_houck, covariance="full", **study)
    assert absorbed.names[2:5] == ("before", "region[r001]", "region[r002]")
    assert_allclose(absorbed.params, built.params, atol=1e-9)
    assert_allclose(absorbed.coefficient_cov, built.coefficient_cov, 1e-9)
    sizes = np.sqrt(built.cov_params().diagonal())
    gaps = (absorbed.cov_params() - built.cov_params()) / np.outer(sizes, sizes)
    assert np.abs(gaps).max() < 5 * slack(study)
    assert_allclose(absorbed.mean_interval(), built.mean_interval(), slack(study) + 1e-5)
    assert_allclose(absorbed.std_interval(), built.std_interval(), slack(study))
    assert_allclose(absorbed.predict(DATA[:50]), built.predict(DATA[:50]), atol=1e-9)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("center", [0.5, "mean"])
def test_moments(study, center):
    absorbed, built = both(rc.fit_cross_moments, center=center, **study)
    assert_allclose(absorbed.raw_moments, built.raw_moments, 1e-7)
    assert_allclose(absorbed.raw_moments_se, built.raw_moments_se, 5 * slack(study))
    absorbed, built = both(rc.fit_moments, order=4, center=center, **study)
    assert_allclose(absorbed.slope.moments, built.slope.moments, 1e-7)
    assert_allclose(absorbed.slope.moments_se, built.slope.moments_se, slack(study))
    assert_allclose(*(list(f.control_params.values()) for f in (absorbed, built)), atol=1e-9)
    assert_allclose(absorbed.predict(DATA[:50]), built.predict(DATA[:50]), atol=1e-9)


@pytest.mark.parametrize("study", STUDIES)
def test_specification_tests(study):
    absorbed, built = both(rc.linearity_test, **study)
    assert_allclose(*(list(t.components.values()) for t in (absorbed, built)), atol=0.01)
    absorbed, built = both(rc.degeneracy_test, method="linear", **study)
    assert_allclose(absorbed.statistic, built.statistic, 1e-7)
    assert_allclose(absorbed.estimate_se, built.estimate_se, slack(study))


@pytest.mark.parametrize("center", [0, "mean"])
def test_a_density_takes_the_effects_from_least_squares(center):
    absorbed, built = both(rc.fit_density, center=center, components=1)
    errors = np.diff([built.mean_interval(j) for j in range(len(built.names))])[:, 0] / 4
    assert (np.abs(absorbed.mean() - built.mean()) < 0.3 * errors).all()
    assert_allclose(absorbed.cov()[:2, :2], built.cov()[:2, :2], atol=0.01)
    assert absorbed.loglik == pytest.approx(built.loglik, abs=0.5)
    assert_allclose(absorbed.cdf_interval(0.5), built.cdf_interval(0.5), atol=1e-4)
    widths = np.diff(absorbed.bootstrap(200).mean_interval)[:, 0] / 4
    assert_allclose(widths, errors, 0.35)


@pytest.mark.slow
@pytest.mark.parametrize("controls", ["C(code) + after", "region + I(after**2)", ["region"]])
def test_an_analysis_never_builds_the_columns(controls):
    data = sample(40_000, 400)
    rc.analyze("x", "y", controls=controls, data=FRAME)  # for its imports
    tracemalloc.start()
    analysis = rc.analyze("x", "y", controls=controls, data=data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000 * 399 * 8 / 2
    assert not analysis.skipped
    assert analysis.average_slope().value == pytest.approx(1, abs=0.04)
    again = pickle.loads(pickle.dumps(analysis))
    assert again.findings == analysis.findings
    assert_allclose(again.means.predict(data[:5]), analysis.means.predict(data[:5]))


@pytest.mark.parametrize(
    "function", [rc.fit_hildreth_houck, rc.fit_moments, rc.fit_density, rc.linearity_test]
)
def test_a_control_that_is_constant_within_the_levels_is_named(function):
    with pytest.raises(rc.IdentificationError, match="'code' is collinear with region"):
        function("x", "y", controls=["region", "code"], data=DATA)


@pytest.mark.parametrize("others", [[], ["after"]])
def test_a_treatment(others):
    chances = 0.5 + 0.2 * np.sin(DATA.code)
    data = DATA.assign(arm=np.random.default_rng(1).random(len(DATA)) < chances)
    absorbed, built = (
        rc.effect_bounds("arm", "y", controls=[*way, *others], data=data, n_resamples=39)
        for way in (["region"], DUMMIES)
    )
    assert_allclose(absorbed.mean_interval(), built.mean_interval(), atol=2e-3)
    assert_allclose(absorbed.std, built.std, atol=0.02)


def instrumented():
    z, shock = np.random.default_rng(1).normal(size=(2, len(DATA)))
    x = DATA.x / 2 + z + shock
    return DATA.assign(z=z, x=x, y=DATA.y + shock + x * (1 + shock / 3), place=DATA.code % 5)


@pytest.mark.parametrize("study", STUDIES[:3])
def test_an_instrument(study):
    ways = (["before", *middle, "after"] for middle in (["region"], DUMMIES))
    given = {"instrument": "z", "data": instrumented(), **study}
    absorbed, built = (rc.analyze("x", "y", controls=way, **given) for way in ways)
    assert absorbed._study.levels
    assert_allclose(absorbed.means.params, built.means.params, atol=1e-8)
    assert_allclose(absorbed.means.bse, built.means.bse, 2 * slack(study))
    assert_allclose(absorbed._two_stage.interval, built._two_stage.interval, slack(study))
    strengths = (found._study.control.stage.strength for found in (absorbed, built))
    assert_allclose(*strengths, slack(study))
    if not study:
        assert_allclose(absorbed.linearity.statistic, built.linearity.statistic, 1e-5)
        assert_allclose(absorbed.degeneracy.estimate_se, built.degeneracy.estimate_se, 1e-5)


def test_an_instrument_that_the_levels_settle_is_refused():
    with pytest.raises(rc.IdentificationError, match="instrument is collinear"):
        rc.fit_hildreth_houck("x", "y", controls="region", instrument="place", data=instrumented())
