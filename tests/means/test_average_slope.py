import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rc_core as rc

N = np.array([3, 4, 5, 6, 5, 4])
GROUPS = np.repeat(np.arange(6), N)
RNG = np.random.default_rng(0)
LEVELS, VARYING = RNG.uniform(1, 10, 6), RNG.uniform(0, 10, 27)
X = LEVELS[GROUPS]
Y = RNG.normal(5, 2, 6)[GROUPS] * X + RNG.normal(0, 9, 27)
MEANS = np.bincount(GROUPS, Y) / N
METHODS = [
    ({"groups": GROUPS, "slopes": slopes, "variances": variances}, method)
    for slopes, variances, methods in (
        ("group", "group", "conditional"),
        ("group", "common", "conditional"),
        ("observation", "group", "conditional replicate"),
        ("observation", "common", "conditional two-stage profile"),
    )
    for method in ["auto", "least-squares", *methods.split()]
]


def slope(x=X, y=Y, **options):
    return rc.fit_average_slope(x, y, **options).params[0]


def test_models_1_and_2_take_one_step():
    s2 = (MEANS - X @ Y / (X @ X) * LEVELS) ** 2
    assert slope(groups=GROUPS, slopes="group", method="conditional") == pytest.approx(
        np.sum(MEANS * LEVELS / s2) / np.sum(LEVELS**2 / s2)
    )
    own = np.bincount(GROUPS, VARYING * Y) / np.bincount(GROUPS, VARYING**2)
    assert slope(VARYING, groups=GROUPS, slopes="group", method="conditional") == pytest.approx(
        np.average(own, weights=(own - own.mean()) ** -2)
    )


def test_model_3_solves_its_equations():
    b = slope(groups=GROUPS, method="conditional")
    assert np.sum(
        N**2 * LEVELS * (MEANS - b * LEVELS) / np.bincount(GROUPS, (Y - b * X) ** 2)
    ) == pytest.approx(0, abs=1e-9)
    b, within = (
        slope(groups=GROUPS, method="replicate"),
        np.bincount(GROUPS, (Y - MEANS[GROUPS]) ** 2) / (N - 1),
    )
    assert np.sum(N * LEVELS * (MEANS - b * LEVELS) / within) == pytest.approx(0, abs=1e-9)


def test_common_variances_follow_the_corrected_section_3_1():
    fit = rc.fit_average_slope(
        X, Y, GROUPS, slopes="group", variances="common", method="conditional"
    )
    h, error = MEANS - fit.params[0] * LEVELS, np.sum((Y - MEANS[GROUPS]) ** 2) / (27 - 6)
    spread = (h @ h - error * np.sum(1 / N)) / (LEVELS @ LEVELS)
    assert (fit.slope_variance, fit.error_variance) == pytest.approx((spread, error))
    assert np.sum(LEVELS * h / (spread * LEVELS**2 + error / N)) == pytest.approx(0, abs=1e-9)


def test_model_4_solves_its_equations():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 2000)
    y = rng.normal(15, 15, 2000) * x + rng.normal(0, 6, 2000)
    e = y - x * (x @ y) / (x @ x)
    for method in ("two-stage", "profile"):
        b = slope(x, y, method=method)
        squares = e**2 / (1 - x**2 / (x @ x)) if method == "two-stage" else (y - b * x) ** 2
        assert np.sum(
            (y - b * x) * x / np.polyval(np.polyfit(x**2, squares, 1), x**2)
        ) == pytest.approx(0, abs=1e-9)
    fit = rc.fit_average_slope(x, y)
    assert (fit.slope_variance, fit.error_variance) == pytest.approx((225, 36), rel=0.15)


def test_least_squares_has_wus_weighted_jackknife():
    fit = rc.fit_average_slope(VARYING, Y, method="least-squares")
    xx, xy = VARYING @ VARYING - VARYING**2, VARYING @ Y - VARYING * Y
    assert fit.cov_params()[0, 0] == pytest.approx(
        np.sum(xx / (VARYING @ VARYING) * (xy / xx - fit.params[0]) ** 2)
    )


def test_known_variances_give_generalised_least_squares():
    slopes = np.arange(1.0, 7)
    fit = rc.fit_average_slope(
        VARYING,
        Y,
        GROUPS,
        slopes="group",
        method="known",
        known_variances=(dict(enumerate(slopes)), 4),
    )
    precision = np.linalg.inv(
        (GROUPS[:, None] == GROUPS) * slopes[GROUPS] * np.outer(VARYING, VARYING) + 4 * np.eye(27)
    )
    variance = 1 / (VARYING @ precision @ VARYING)
    assert fit.params[0] == pytest.approx(variance * VARYING @ precision @ Y)
    assert np.ptp(fit.conf_int()) == pytest.approx(2 * 1.959964 * variance**0.5)


def test_auto_is_safe_where_the_two_stage_estimator_is_not():
    rng, rows = np.random.default_rng(0), []
    for _ in range(400):
        x = rng.uniform(0, 1, 50)
        y = rng.normal(0, 15, 50) * x + rng.normal(0, 6, 50)
        rows.append(
            [
                slope(x, y),
                slope(x, y, method="two-stage"),
                slope(x, y, method="known", known_variances=(225, 36)),
            ]
        )
    auto, published, known = np.mean(np.square(rows), axis=0)
    assert auto < 1.08 * known < published


@given(st.sampled_from(METHODS), st.floats(-9, 9), st.floats(-9, 9), st.floats(-5, 5))
def test_every_method_follows_the_units_and_has_an_error(case, x_log, y_log, tilt):
    (model, method), unit = case, 10 ** (y_log - x_log)
    base = rc.fit_average_slope(X, Y, **model, method=method)
    moved = rc.fit_average_slope(X * 10**x_log, (Y + tilt * X) * 10**y_log, **model, method=method)
    assert moved.params[0] / unit - tilt == pytest.approx(base.params[0], rel=1e-7)
    assert moved.bse[0] / unit == pytest.approx(base.bse[0], rel=1e-6)
    assert 0.05 < base.bse[0] < 5


@pytest.mark.parametrize(("model", "method"), [case for case in METHODS if case[1] != "replicate"])
def test_an_exact_fit_has_no_error(model, method):
    fit = rc.fit_average_slope(X, 0.3 * X, **model, method=method)
    assert (fit.params[0], fit.bse[0], fit.pvalues[0]) == (pytest.approx(0.3), 0, 0)


@pytest.mark.parametrize("method", ["conditional", "replicate"])
def test_small_groups_are_named_and_dropped_only_on_request(method):
    x, y, labels = [*X, 2], [*Y, 3], [*map(str, GROUPS), "lone"]
    with pytest.raises(rc.InputError, match=r"Group 'lone': one row only.*small_groups='drop'"):
        slope(x, y, groups=labels, method=method)
    with pytest.warns(rc.IdentificationWarning, match="'lone'"):
        fit = rc.fit_average_slope(x, y, labels, method=method, small_groups="drop")
    assert (fit.dropped_groups, fit.params[0]) == (
        ("lone",),
        pytest.approx(slope(groups=GROUPS, method=method)),
    )
    assert rc.fit_average_slope(x, y, labels).nobs == 28


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"slopes": "group"}, "needs groups"),
        ({"method": "replicate"}, "needs groups"),
        ({"method": "profile", "groups": GROUPS}, "variances='common'"),
        ({"method": "known"}, "needs known_variances"),
        ({"method": "known", "known_variances": (0, 0)}, "both be zero"),
        ({"groups": [None, *GROUPS[1:]]}, "groups is missing .* position 0"),
        ({"groups": [np.nan, *"ab" * 13]}, "groups is missing"),
        ({"groups": np.zeros(27), "slopes": "group"}, "at least two groups"),
        ({"x": 0 * X}, "x is not zero"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(rc.InputError, match=cause):
        slope(**options)
