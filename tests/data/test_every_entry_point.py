"""Whatever holds the data, each entry point gives what it gives for plain arrays."""

import inspect
from functools import cache

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rc_core as rc
from tests.data.entry_points import ALL, BINARY, FITS, TREATMENT, figures, response, sample

pytestmark = pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
DATA = sample()
FRAME = pd.DataFrame(DATA)
HOLDERS = {
    "pandas": lambda: FRAME,
    "nullable": lambda: FRAME.convert_dtypes(),
    "arrow dtypes": lambda: FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "index levels": lambda: FRAME.set_index(["age", "firm"]),
    "records": lambda: FRAME.to_records(),
    "pyarrow": lambda: pa.table(DATA),
    "polars": lambda: pl.DataFrame(DATA),
    "lazy polars": lambda: pl.LazyFrame(DATA),
    "dask": lambda: dd.from_pandas(FRAME.convert_dtypes(), 3),
    "dask arrow": lambda: dd.from_pandas(FRAME.convert_dtypes(dtype_backend="pyarrow"), 3),
}


@cache
def plain(name):
    return figures(ALL[name](DATA["age"], DATA[response(name)]))


def test_the_list_is_complete():
    public = {n: getattr(rc, n) for n in rc.__all__ if inspect.isfunction(getattr(rc, n))}
    assert {n for n, f in public.items() if "missing" in inspect.signature(f).parameters} <= set(
        ALL | TREATMENT
    )


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("name", [*FITS, *BINARY, "FourierPlan"])
def test_frames(name, holder):
    found = ALL[name]("age", response(name), data=HOLDERS[holder]())
    np.testing.assert_allclose(figures(found), plain(name), rtol=1e-9)


@pytest.mark.parametrize("name", [*FITS, *BINARY])
def test_a_formula_in_place_of_x_and_y(name):
    found = ALL[name](f"{response(name)} ~ I(twice / 2)", data=FRAME.assign(twice=2 * FRAME.age))
    np.testing.assert_allclose(figures(found), plain(name), rtol=1e-9)


@pytest.mark.parametrize("name", ALL)
def test_labels_in_another_order_are_refused_and_other_labels_warn(name):
    y = FRAME[response(name)]
    with pytest.raises(rc.InputError, match="same pandas index in different orders"):
        ALL[name](FRAME.age, y.sample(frac=1, random_state=0))
    if not name.endswith("_chunks"):
        with pytest.raises(rc.InputError, match="same pandas index in different orders"):
            ALL[name]("age", y.sample(frac=1, random_state=0), data=FRAME)
    with pytest.warns(UserWarning, match="different pandas index labels.*To align them"):
        lagged = ALL[name](FRAME.age, y.set_axis(y.index + 1))
    np.testing.assert_allclose(figures(lagged), plain(name), rtol=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        rc.fit_swamy,
        rc.fit_average_slope,
        lambda *a, **k: rc.linearity_test(*a[:2], controls=a[2], **k),
    ],
)
def test_shuffled_groups_and_controls_are_refused(call):
    with pytest.raises(rc.InputError, match="different orders"):
        call("age", "wage", FRAME.firm[::-1], data=FRAME)


@pytest.mark.parametrize("form", ["array", "dask", "rows", "elements"])
@pytest.mark.parametrize("name", ALL)
def test_masks_are_kept(name, form):
    x = np.ma.masked_equal(np.where(np.arange(240) == 7, -999, DATA["age"]), -999)
    x = {"array": x, "dask": da.from_array(x, 100), "rows": list(x[:, None]), "elements": list(x)}[
        form
    ]
    with pytest.raises(rc.InputError, match=r"missing.*position 7"):
        ALL[name](x, DATA[response(name)])
    if name != "FourierPlan":
        assert ALL[name](x, DATA[response(name)], missing="drop").to_dict()["n_dropped"] == 1


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("step", ["sort_values", "merge", "shuffle", "set_index"])
@pytest.mark.parametrize(
    "name", ["fit_moments", "fit_moments, copied", "fit_cross_moments", "fit_hildreth_houck"]
)
def test_dask_columns_come_from_one_graph(name, step, named):
    lazy = dd.from_pandas(FRAME, 6)
    lazy = {
        "sort_values": lambda: lazy.sort_values("firm"),
        "merge": lambda: lazy.merge(
            dd.from_pandas(pd.DataFrame({"firm": range(20)}), 4), broadcast=False
        ),
        "shuffle": lambda: lazy.shuffle("firm"),
        "set_index": lambda: lazy.set_index("firm"),
    }[step]()
    found = ALL[name]("age", "wage", data=lazy) if named else ALL[name](lazy.age, lazy.wage)
    np.testing.assert_allclose(figures(found), plain(name), rtol=1e-9)


def test_dask_arrays_cut_from_a_shuffle_warn():
    lazy = dd.from_pandas(FRAME, 6).shuffle("firm")
    with pytest.warns(UserWarning, match="not from one frame"):
        rc.fit_hildreth_houck(lazy.age.values, lazy.wage.values)


@pytest.mark.parametrize(
    "holder",
    [
        lambda v: pd.Series(v, dtype="Int64"),
        lambda v: pd.array(v, dtype="UInt64"),
        pl.Series,
        pa.array,
        list,
        lambda v: pd.Series(v, dtype="int64[pyarrow]"),
        lambda v: pd.Series(v, dtype="Int64").astype("category"),
    ],
)
@pytest.mark.parametrize("call", [rc.fit_swamy, rc.fit_average_slope])
def test_long_integer_labels_stay_apart(call, holder):
    labels = [None, *(2**53 + int(firm) for firm in DATA["firm"][1:])]
    fit = call(DATA["age"], DATA["wage"], holder(labels), missing="drop")
    assert fit.groups.tolist() == list(range(2**53, 2**53 + 20))


def test_several_columns_or_an_index_as_groups():
    frame = FRAME.assign(a=FRAME.firm // 5, b=(FRAME.firm % 5).map("vwxyz".__getitem__))
    indexed, expected = frame.set_index(["a", "b"]), plain("fit_swamy")
    for data, groups in [
        (frame, ["a", "b"]),
        (frame, frame[["a", "b"]]),
        (frame, [frame.a, frame.b]),
        (indexed, ["a", "b"]),
        (indexed, indexed.index),
    ]:
        fit = rc.fit_swamy("age", "wage", groups, data=data)
        np.testing.assert_allclose(fit.params, expected)
        assert fit.groups[1] == (0, "w")


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_treatment_in_any_frame(holder):
    call = TREATMENT["effect_bounds"]
    found = call("wage ~ buys", data=HOLDERS[holder]())
    assert found.std == pytest.approx(call(DATA["buys"], DATA["wage"]).std)
