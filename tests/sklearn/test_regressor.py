import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import rc_core as rc
from rc_core.sklearn import RandomCoefficientRegressor


@parametrize_with_checks([RandomCoefficientRegressor(), RandomCoefficientRegressor("all")])
@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def cases(n, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"dose": rng.normal(1, 2, n), "age": rng.normal(40, 9, n)})
    frame["site"] = rng.choice(["north", "south", "west"], n)
    slope = rng.gamma(4, 0.5, n)
    level = rng.normal(size=n) + 0.1 * frame["age"] + 2 * (frame["site"] == "west")
    return frame, level + slope * frame["dose"]


def test_a_pipeline_with_dummies_finds_the_random_slope_and_covers_at_every_dose():
    coding = make_column_transformer((OneHotEncoder(), ["site"]), remainder=StandardScaler())
    pipeline = make_pipeline(coding, RandomCoefficientRegressor()).fit(*cases(4000))
    model, (new, y) = pipeline[-1], cases(30_000, 1)
    assert (model.random_.tolist(), model.redundant_.tolist()) == ([3], [2])
    assert model.coef_std_[3] == pytest.approx(2, abs=0.15)
    lower, upper = model.predict_interval(pipeline[:-1].transform(new), 0.8)
    held = ((lower < y) & (y < upper)).groupby(pd.qcut(new["dose"], 4), observed=True).mean()
    np.testing.assert_allclose(held, 0.8, atol=0.03)
    plain = make_pipeline(coding, LinearRegression())
    scores = [cross_val_score(p, *cases(1500, 2), cv=3).mean() for p in (pipeline, plain)]
    assert scores[0] == pytest.approx(scores[1], abs=0.01)


def test_intervals_allow_for_many_slopes_on_few_rows():
    rng, held = np.random.default_rng(0), []
    for _ in range(40):
        x, y = rng.normal(size=(560, 15)), rng.normal(size=560)
        lower, upper = RandomCoefficientRegressor([]).fit(x[:60], y[:60]).predict_interval(x[60:])
        held.append(np.mean((lower < y[60:]) & (y[60:] < upper)))
    assert np.mean(held) == pytest.approx(0.9, abs=0.04)


def test_a_grid_search_over_named_columns():
    frame, y = cases(600)
    search = GridSearchCV(RandomCoefficientRegressor(), {"random": [[], ["dose"]]}, cv=2)
    best = search.fit(frame[["dose", "age"]], y).best_estimator_
    assert best.density_.names == ("intercept", "dose", "age")
    np.testing.assert_allclose(best.predict(frame[["dose", "age"]]), best.density_.predict(frame))


def test_weights_undo_a_biased_sample_and_zeros_drop_rows():
    rng = np.random.default_rng(0)
    x, slope = rng.normal(0, 2, (6000, 1)), rng.choice([0, 2], 6000, p=[0.2, 0.8])
    y, weights = x[:, 0] * slope + rng.normal(size=6000), np.where(slope, 1.0, 4.0)
    model = RandomCoefficientRegressor().fit(x, y, weights)
    assert model.coef_[0] == pytest.approx(1, abs=0.07)
    padded = np.vstack([x, [[1e6]]]), np.append(y, -1e9), np.append(7 * weights, 0)
    np.testing.assert_allclose(RandomCoefficientRegressor().fit(*padded).coef_, model.coef_)


def test_without_a_density_it_says_so_and_is_least_squares():
    x = np.insert(np.random.default_rng(0).normal(size=(50, 2)), 1, 0.7, axis=1)
    with pytest.warns(rc.IdentificationWarning, match="exactly linear.*least squares|Left out.*x1"):
        model = RandomCoefficientRegressor().fit(x, 3 + x @ [1, 0, -2])
    np.testing.assert_allclose([model.intercept_, *model.coef_], [3, 1, 0, -2])
    with pytest.raises(rc.IdentificationError, match="no intervals"):
        model.predict_interval(x)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"random": ["dosee"]}, "dose"),
        ({"random": ["twice"]}, "combination"),
        ({"random": "dose"}, "random"),
        ({"random": 0}, "a list"),
        ({"components": 0}, "components"),
        ({"n_jobs": 0}, "threads|n_jobs"),
    ],
)
def test_bad_parameters_are_named(options, words):
    frame, y = cases(100)
    with pytest.raises(rc.InputError, match=words):
        RandomCoefficientRegressor(**options).fit(frame[["dose"]].assign(twice=2 * frame.dose), y)


def test_a_cube_of_calendar_years_is_kept_and_a_copy_warns():
    rng = np.random.default_rng(0)
    t = rng.integers(1990, 2020, 900).astype(float)
    x, mean = np.column_stack([t, t**2, t**3]), (t - 2005) ** 3 / 100
    fit = RandomCoefficientRegressor().fit(x, y := mean + rng.normal(size=900))
    np.testing.assert_allclose(fit.predict(x), mean, atol=0.4)
    lower, upper = fit.predict_interval(x)
    assert np.mean((lower < y) & (y < upper)) == pytest.approx(0.9, abs=0.03)
    with pytest.warns(rc.IdentificationWarning, match="Left out.*x1"):
        RandomCoefficientRegressor().fit(np.column_stack([t, 2 * t]), y - mean)


@pytest.mark.parametrize(
    "bias", [lambda n: np.full((n, 1), 2.0), lambda n: np.eye(3)[np.arange(n) % 3]]
)
def test_a_bias_column_is_an_intercept(bias):
    x, y, *_ = rc.datasets.simulate("uniform", 900, rng=0).values()
    wide = np.column_stack([bias(900), x])
    own, usual = (
        RandomCoefficientRegressor(fit_intercept=k).fit(wide[:, k:], y) for k in (False, True)
    )
    assert own.intercept_ == 0
    np.testing.assert_allclose(own.predict(wide), usual.predict(wide[:, 1:]), atol=0.01)
    np.testing.assert_allclose(
        own.predict_interval(wide), usual.predict_interval(wide[:, 1:]), atol=0.05
    )
