"""A cell reads the same in the first rows, in the bulk, and in a binary file."""

import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rc_core.cli.tables import Format, _table, read_table


def read(path, names, **form):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_table(str(path), names, form=Format(**form))
    return np.array(list(table.columns.values())), " ".join(str(w.message) for w in caught)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from(["-9.99E+02", "1e+20", "-.999", "-999.", "+9999999", "-99.9"]),
    st.sampled_from(["country,2019,2020", '"country","2019","2020"', "\ufeffcountry, 2019, 2020"]),
    st.lists(st.integers(1500, 2999), min_size=1, max_size=4, unique=True),
    st.integers(1500, 2999),
)
def test_every_path_agrees(tmp_path_factory, code, header, places, again):
    folder = tmp_path_factory.mktemp("paths")
    values = np.random.default_rng(again).normal(size=(3000, 2)).astype(np.float32)
    frame = pd.DataFrame({"country": "A", "2019": values[:, 0], "2020": values[:, 1]})
    frame.loc[places, "2020"] = np.float32(code)
    lines = [
        f"A,{a!r},{code if j in places else repr(b)}" for j, (a, b) in enumerate(values.tolist())
    ]
    lines.insert(again, header)
    (folder / "t.csv").write_text("\n".join(["country,2019,2020", *lines, ""]), "utf-8")
    frame.to_parquet(folder / "t.parquet")
    with pytest.MonkeyPatch.context() as patch:
        for name, block in (("t.csv", 1 << 20), ("t.csv", 1 << 13), ("t.parquet", 1)):
            patch.setattr(_table, "_BLOCK", block)
            found, notes = read(folder / name, ["2019", "2020"], missing=(code,))
            np.testing.assert_array_equal(found.T, np.delete(values, places, axis=0))
            assert "matches no" not in notes


def test_stata_s_codes_are_given_exactly_and_a_useless_one_warns(tmp_path):
    frame = pd.DataFrame({"x": np.float32([1, 2.5, -99.9, 4]), "y": np.int32([3, 9999999, 5, 1])})
    frame.to_stata(path := tmp_path / "t.dta", value_labels={"y": {9999999: "N/A"}})
    assert "--missing 9999999" in read(path, ["x", "y"])[1]
    found, notes = read(path, ["x", "y"], missing=("9999999", "-99.9", "-8"))
    assert found.tolist() == [[1, 4], [3, 1]]
    assert "--missing -8 matches no cell" in notes


def test_a_period_is_counted_in_years(tmp_path):
    months = pd.period_range("2000-01", periods=3, freq="6M")
    pd.DataFrame({"t": months, "y": [1, 5, 2]}).to_parquet(tmp_path / "t.parquet")
    found, notes = read(tmp_path / "t.parquet", ["t", "y"])
    np.testing.assert_allclose(found[0], [2000, 2000.5, 2001], atol=0.005)
    assert "years" in notes


def test_a_workbook_in_a_zip_with_its_header_repeated(tmp_path):
    rows = pd.DataFrame([["A", 1, 7], ["country", 2019, 2020], ["B", 3, 2], ["C", 8, 1]])
    rows.set_axis(["country", 2019, 2020], axis=1).to_excel(
        tmp_path / "book.xlsx", sheet_name="S", index=False
    )
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.write(tmp_path / "book.xlsx", "book.xlsx")
        archive.writestr("readme.txt", "About")
    for sheet in ("book.xlsx", "book.xlsx/S"):
        assert read(tmp_path / "t.zip", ["2019", "2020"], sheet=sheet)[0].tolist() == [
            [1, 3, 8],
            [7, 2, 1],
        ]
