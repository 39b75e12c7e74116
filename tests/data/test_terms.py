"""Factors, dates and formulas, at the fit and in prediction."""

import pickle
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf

import rc_core as rc

pytestmark = pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    age, income = rng.normal(0, 1, 400), rng.lognormal(0, 0.5, 400)
    region = rng.choice(["south", "east", "north"], 400)
    y = 1 + rng.normal(2, 0.5, 400) * age - income + (region == "north") + rng.normal(size=400)
    return pd.DataFrame({"y": y, "age": age, "income": income, "region": region})


def least_squares(*given, **options):
    return rc.fit_adaptive_wls(*given, max_steps=0, **options)


PREDICTORS = {
    "means": lambda data: rc.fit_hildreth_houck(["age", "income"], "y", data=data).predict,
    "density": lambda data: rc.fit_density(["age", "income"], "y", data=data, components=1).predict,
    "interval": lambda data: (
        rc.fit_density(["age", "income"], "y", data=data, components=1).predict_interval
    ),
}


@pytest.mark.parametrize("name", PREDICTORS)
def test_predict_matches_by_name(frame, name):
    predict, new = PREDICTORS[name](frame), frame.head(3)
    values = new[["age", "income"]].to_numpy()
    swapped = new[["income", "age"]]
    for same in (new, swapped, dict(swapped), pl.from_pandas(swapped).lazy(), pa.table(swapped)):
        np.testing.assert_allclose(predict(same), predict(values))
    np.testing.assert_allclose(predict(swapped.iloc[0]), predict(values[0]))
    with pytest.raises(rc.InputError, match="no column 'income'"):
        predict(new[["age", "y"]])
    with pytest.warns(UserWarning, match="read by position"):
        np.testing.assert_allclose(
            predict(pd.DataFrame(values, columns=["a", "b"])), predict(values)
        )


def test_a_moment_fit_and_a_posterior_match_by_name(frame):
    fit, new = rc.fit_moments("age", "y", data=frame), frame.head(2)
    np.testing.assert_allclose(fit.predict_interval(new), fit.predict_interval(new.age.tolist()))
    assert fit.predict(new[["age"]]).shape == (2, 1)
    with pytest.warns(UserWarning, match="read by position"):
        fit.predict(new.income)
    assert rc.fit_moments(frame.age.values, frame.y.values).predict(new.income).shape == (2,)
    with pytest.raises(rc.InputError, match="different orders"):
        rc.fit_density("age", "y", data=frame).posterior_mean(new, new.y[::-1])


@pytest.mark.parametrize(
    "holder",
    [
        pd.DataFrame,
        pl.from_pandas,
        pa.table,
        lambda f: f.to_dict("list"),
        lambda f: f.astype({"region": "category"}),
        lambda f: pl.from_pandas(f).cast({"region": pl.Categorical}),
    ],
)
def test_a_factor_is_coded_as_in_statsmodels(frame, holder):
    fit, twin = (
        least_squares(["region", "age"], "y", data=holder(frame)),
        smf.ols("y ~ region + age", frame).fit(),
    )
    assert fit.names == ("intercept", "region[north]", "region[south]", "age")
    np.testing.assert_allclose(fit.params, twin.params)
    north = frame[frame.region == "north"].head()
    np.testing.assert_allclose(fit.predict(holder(north)), twin.predict(north))
    assert "reference level of region is east" in fit.summary()


def test_a_factors_levels(frame):
    ordered = frame.astype({"region": pd.CategoricalDtype(["west", "south", "north", "east"])})
    assert least_squares("region", "y", data=ordered).names[1:] == ("region[north]", "region[east]")
    means = least_squares("region", "y", data=frame, intercept=False).params
    np.testing.assert_allclose(means, frame.groupby("region").y.mean())
    counted = frame.assign(k=pd.Categorical(np.arange(400) % 4))
    assert least_squares("k", "y", data=counted).names == ("intercept", "k")
    assert rc.fit_density(["age", "region"], "y", data=frame, fixed="region").fixed == (
        "region[north]",
        "region[south]",
    )


@pytest.mark.parametrize("x", [["age", "region"], "age + region", "age:region"])
def test_an_unseen_level_is_named(frame, x):
    with pytest.raises(rc.InputError, match="level 'west', which the fit did not see"):
        least_squares(x, "y", data=frame).predict({"age": [1, 2], "region": "west"})


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ("person", "person has 400 different values"),
        ("age + C(number)", "number has 400 different values"),
        ("typed", "text that reads as numbers"),
        ("age + incme", "no column 'incme'. Did you mean 'income'"),
        ("np.log(age)", r"np.log\(age\) is not finite in \d+ of the rows, first where age = -"),
        ("np.sqrt(age) + income", r"np.sqrt\(age\) is not finite"),
        ("age | region +", "cannot be evaluated|several parts"),
        ("y ~ age", "names the response already"),
    ],
)
def test_bad_terms_name_their_cause(frame, x, cause):
    data = frame.assign(
        person=[f"p{i}" for i in range(400)],
        number=range(400),
        typed=frame.age.round(1).astype(str),
    )
    with pytest.raises(rc.InputError, match=cause):
        least_squares(x, "y", data=data)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ center(age) + np.log(income)",
        "y ~ age * region",
        "np.exp(y / 9) ~ age + I(age**2) - 1",
        "y ~ 0 + region + age",
        "y ~ bs(age, df=4)",
        "y ~ C(region, Treatment('south'))",
    ],
)
def test_formulas_predict_as_statsmodels_does(frame, formula):
    holes = frame.assign(age=frame.age.mask(frame.index == 5))
    fit = pickle.loads(pickle.dumps(least_squares(formula, data=holes, missing="drop")))
    twin = smf.ols(formula, holes.dropna() if "age" in formula else holes).fit()
    np.testing.assert_allclose(fit.predict(frame.head(3)), twin.predict(frame.head(3)))
    assert len(fit.params) == len(twin.params)


def test_a_transformed_fit_needs_names_and_an_intercept_is_not_dropped_in_silence(frame):
    with pytest.raises(rc.InputError, match="x_new must name them"):
        rc.fit_moments("y ~ log(income)", data=frame).predict([1.0])
    with pytest.raises(rc.InputError, match="always has an intercept"):
        rc.fit_moments("y ~ age - 1", data=frame)


def test_headings_and_cells_are_never_evaluated(frame, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    data = frame.assign(**{code: frame.age, "age + income": frame.age, "log": 0.0})
    data["region"] = data.region.replace("north", code)
    expected = least_squares("age", "y", data=frame).params
    for heading in (code, "age + income"):
        np.testing.assert_allclose(least_squares(heading, "y", data=data).params, expected)
        rc.analyze(heading, "y", data=data).summary()
    least_squares("y ~ region + log(income)", data=data).predict(data)
    assert not (tmp_path / "ran").exists()


def test_log_needs_no_extra(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "formulaic", None)
    fit = least_squares("y ~ log(income)", data=frame)
    assert fit.predict({"income": 1.0}) == fit.params[0]
    with pytest.raises(ImportError, match="pip install formulaic"):
        least_squares("y ~ age + income", data=frame)


@pytest.mark.parametrize(
    "form",
    [
        pd.Series,
        pd.Index,
        pl.Series,
        pa.array,
        np.array,
        lambda d: list(d.date),
        lambda d: pd.Series(d.to_period("Y")),
        lambda d: pd.Series(d.tz_localize("UTC").tz_convert("Asia/Tokyo")),
        lambda d: pl.Series(d).cast(pl.Date),
    ],
)
def test_dates_are_years(form):
    dates, y = (
        pd.date_range("1990", periods=30, freq="YS"),
        np.random.default_rng(0).normal(size=30),
    )
    fit = least_squares(form(dates), y)
    np.testing.assert_allclose(fit.params, np.polyfit(np.arange(1990, 2020), y, 1)[::-1])
    assert fit.predict(np.datetime64("2000-07-02")) == pytest.approx(fit.predict(2000.5))
    assert "counted in years" in fit.summary()


@pytest.mark.parametrize(
    ("x", "covariance", "unknown"),
    [
        (["sign", "age"], "diagonal", r"var\(intercept\), var\(sign\) are"),
        ("age + I(age**2)", "full", r"cov\(intercept, I\(age \*\* 2\)\), var\(age\) are"),
        (["age", "dummy"], "full", r"cov\(intercept, dummy\), var\(dummy\) are"),
    ],
)
def test_hildreth_houck_gives_the_means_and_names_what_it_cannot_tell(
    frame, x, covariance, unknown
):
    data = frame.assign(
        sign=np.where(frame.region == "north", 1, -1), dummy=frame.region == "north"
    )
    with pytest.warns(rc.IdentificationWarning, match=unknown):
        fit = rc.fit_hildreth_houck(x, "y", data=data, covariance=covariance)
    plain = least_squares(x, "y", data=data)
    assert (np.abs(fit.params - plain.params) < plain.bse).all()
    assert 0 < np.isnan(fit.coefficient_cov).sum() < fit.coefficient_cov.size


def test_results_by_name_keep_names_as_text(frame):
    name = "<b>$a$ & b</b>"
    data = frame.rename(columns={"age": name})
    for call in (
        rc.fit_hildreth_houck,
        rc.fit_moments,
        rc.fit_cross_moments,
        rc.fit_density,
        rc.analyze,
    ):
        fit = call(name, "y", data=data)
        assert fit.tidy().index.tolist() == ["intercept", name]
        assert fit.tidy().iloc[1, 0] == pytest.approx(2, abs=0.2)
        assert "&lt;b&gt;$a$ &amp; b" in fit._repr_html_()
        assert "<b>" not in fit._repr_html_()
    assert "<table>" in rc.fit_moments(name, "y", data=data)._repr_html_()
