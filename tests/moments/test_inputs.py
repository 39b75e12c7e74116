import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import rc_core as rc

RNG = np.random.default_rng(0)
X = RNG.integers(-9, 10, 200).astype(float)
Y = RNG.integers(-9, 10, 200) + RNG.integers(0, 5, 200) * X


def spoiled(value):
    return [*X[:7], value, *X[8:]]


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        lambda v: v.astype(int),
        lambda v: v.astype(np.float32),
        lambda v: v.astype(">f8"),
        lambda v: np.repeat(v, 2)[::2],
        lambda v: np.frombuffer(v.tobytes()),
        lambda v: np.frombuffer(b"\0" + v.tobytes(), offset=1),
        lambda v: v[:, None],
        lambda v: [Decimal(item) for item in v],
        np.ma.masked_invalid,
        pd.Series,
        lambda v: pd.Series(v).astype("Int64"),
        pl.Series,
    ],
)
def test_every_container_gives_the_same_fit(form):
    assert rc.fit_moments(form(X), form(Y)).to_dict() == rc.fit_moments(X, Y).to_dict()


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_names_carry_into_the_summary(frame):
    data = frame({"dose": X, "effect": Y})
    assert "effect on dose" in rc.fit_moments("dose", "effect", data=data).summary()
    with pytest.raises(rc.InputError, match="Did you mean 'dose'"):
        rc.fit_moments("Dose", "effect", data=data)


@pytest.mark.parametrize(
    "x",
    [
        spoiled(np.nan),
        spoiled(None),
        np.ma.MaskedArray(X, np.arange(200) == 7),
        pd.Series(spoiled(None), dtype="Float64"),
        pl.Series(spoiled(None)),
    ],
)
def test_missing_values_are_located_or_dropped_with_a_count(x):
    with pytest.raises(rc.InputError, match=r"x is missing .* position 7\. Pass missing="):
        rc.fit_moments(x, Y)
    fit = rc.fit_moments(x, Y, missing="drop")
    assert (fit.nobs, fit.n_dropped) == (199, 1)
    assert fit.slope.mean == rc.fit_moments(np.delete(X, 7), np.delete(Y, 7)).slope.mean


@pytest.mark.parametrize(
    ("x", "y", "options", "cause"),
    [
        (spoiled(np.inf), Y, {}, "x is infinite in 1 row, first at position 7"),
        (X, spoiled(-np.inf), {"missing": "drop"}, "y is infinite"),
        (X[1:], Y, {}, "same length, not 199 and 200"),
        (spoiled("3"), Y, {}, "text .'3' at position 7"),
        (X + 0j, Y, {}, "complex"),
        (X, Y.astype("datetime64[D]"), {}, "dates"),
        (np.c_[X, X], Y, {}, "one column"),
        ([[1, 2], [3]], Y, {}, "rectangular"),
        ("dose", Y, {}, "data="),
        (X[:3], Y[:3], {}, "Too few rows: 3"),
        ([], [], {}, "Too few rows: 0"),
        (pd.Series(X), pd.Series(Y)[::-1], {}, "different orders"),
        (X, Y, {"order": 501}, "at most 500"),
        (X, Y, {"order": 1}, "at least 2"),
        (X, Y, {"order": 4.0}, "whole number"),
        (X, Y, {"order": 31, "method": "simultaneous"}, "at most 30"),
        (X, Y, {"precision": 10_001}, "at most 10,000"),
        (X, Y, {"precision": "quad"}, "precision must be"),
        (X, Y, {"precision": 30, "method": "simultaneous"}, "double precision"),
        (X, Y, {"method": "weigthed"}, "Did you mean 'weighted'"),
        (X, Y, {"center": np.nan}, "center must be a finite number"),
        (X, Y, {"threads": 0}, "threads"),
    ],
)
def test_bad_input_names_its_cause(x, y, options, cause):
    with pytest.raises(rc.InputError, match=cause):
        rc.fit_moments(x, y, **options)


@pytest.mark.parametrize(
    ("x", "center", "cause"),
    [
        (np.full(200, 0.1), 0, "x is constant"),
        (np.tile([-1, 1], 100), 0, "x = ±1"),
        (np.tile([0.1, 0.7], 100), "mean", "equally far"),
    ],
)
def test_unidentified_designs_are_refused(x, center, cause):
    with pytest.raises(rc.IdentificationError, match=cause):
        rc.fit_moments(x, Y, center=center)


def test_integers_too_long_for_float64_warn():
    with pytest.warns(rc.PrecisionWarning, match="too long"):
        rc.fit_moments(X.astype(int) * 10**6 + 2**60 + 1, Y, center="mean")


@given(
    st.integers(4, 40).flatmap(lambda n: arrays(float, (2, n), elements=st.floats(-1e30, 1e30))),
    st.sampled_from(["weighted", "recursive"]),
)
def test_any_finite_data_gives_a_proper_answer_or_a_clear_error(table, method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if np.ptp(table[0]) == 0:
            with pytest.raises(rc.InputError, match="constant"):
                rc.fit_moments(*table, 5, method=method)
            return
        fit = rc.fit_moments(*table, 5, method=method)
        laws = [part.distribution() for part in (fit.intercept, fit.slope)]
        for part, law in zip((fit.intercept, fit.slope), laws, strict=True):
            assert not np.isnan([*part.moments, *part.moments_se, part.mean_se]).any()
            assert law.ppf(0.1) <= law.ppf(0.9)
