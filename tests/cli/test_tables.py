"""A file as people save it gives the same numbers as a clean one, or a clear error."""

import gzip
import io
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rc_core as rc
from rc_core.cli.tables import Format, _source, read_table

X, Y = [1234.5, -0.25, 20, 1000000], [1.5, 2, 0.125, 4]
CLEAN = "income,food,note\n1234.5,1.5,a\n-0.25,2,b\n20,0.125,c\n1000000,4,d\n"
EUROPEAN = "income;food;note\n1.234,5;1,5;a\n-0,25;2;b\n20;0,125;c\n1.000.000;4;d\n"


@pytest.fixture
def read(tmp_path):
    def read(content, names=("income", "food"), labels=None, **form):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(str(tmp_path / "table"), names, labels, Format(**form))

    return read


def saved(method, frame=None, **options):
    buffer = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(CLEAN)) if frame is None else frame, method)(buffer, **options)
    return buffer.getvalue()


FORMS = {
    "comma": CLEAN,
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "pipe": CLEAN.replace(",", " | "),
    "single spaces": CLEAN.replace(",", " "),
    "aligned": " income   food  a note\n-------  -----  ------\n 1234.5    1.5  x y\n"
    "  -0.25      2\n     20  0.125  c\n1000000      4  d\n",
    "R": '"income" "food"\n"1" 1234.5 1.5\n"2" -0.25 2\n"3" 20 0.125\n"4" 1e+06 4\n',
    "NumPy": "# " + CLEAN,
    "decimal commas": EUROPEAN,
    "spaces in thousands": EUROPEAN.replace(".", "\u202f").replace("-", "−"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("1000000", '"10,00,000"'),
    "apostrophes": CLEAN.replace("1234", "1'234"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r").rstrip(),
    "title": 'Table 1: "income, food\nincome and food\n\nSurvey,1857,\n' + CLEAN,
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "blank rows": "\n,,\n" + CLEAN.replace("b\n", "b\n\n,,\n  \n") + ",,\n",
    "stray spaces and case": CLEAN.replace("income,food", " Income\u00a0, FOOD ").replace(
        ",2,", ", 2 ,"
    ),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "line break in a cell": CLEAN.replace(",b", ',"two\nlines"'),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "gzip": gzip.compress(EUROPEAN.encode("utf-16")),
    "xlsx": saved("to_excel", startrow=3, startcol=1, index=False),
    "parquet": saved("to_parquet"),
    "stata": saved("to_stata"),
    "new stata": saved("to_stata", version=118),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_numbers(read, name):
    table = read(FORMS[name])
    assert [column.tolist() for column in table.columns.values()] == [X, Y]


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    assert read_table("-", ["income", "food"]).columns["food"].tolist() == Y


@pytest.mark.parametrize(
    ("name", "page"),
    [("größe", "cp1252"), ("доход", "cp1251"), ("příjem", "cp1250"), ("所得", "cp932")],
)
def test_the_code_page_is_the_one_that_spells_the_names(read, name, page):
    with pytest.warns(UserWarning, match=f"read as {page}"):
        assert (
            read(CLEAN.replace("income", name).encode(page), (name, "food")).columns[name].tolist()
            == X
        )


@pytest.mark.parametrize(
    "content",
    [
        "income;food\n1,234;1\n20;2\n",
        'income,food\n"1,234",1\n20,2\n',
        "income\tfood\n1.234\t1\n20\t2\n",
    ],
)
def test_an_ambiguous_value_names_the_flag_that_settles_it(read, content):
    with pytest.raises(
        rc.InputError, match=r"Line 2, column 'income': '1.234' is ambiguous.*--decimal"
    ):
        read(content)
    assert {read(content, decimal=mark).columns["income"][0] for mark in ".,"} == {1234, 1.234}


def test_other_columns_may_settle_the_mark(read):
    assert read("income;food;rate\n1,234;1;0,5\n20;2;1\n").columns["income"][0] == 1.234


def test_missing_values_are_dropped_with_a_count(read):
    with pytest.warns(UserWarning, match="Dropped 4 of 8 rows .* line 6"):
        table = read(CLEAN + ",1,e\nNA,2,f\n3,.,g\n4,5,\n", labels="note")
    assert (table.lines.tolist(), table.columns["note"].tolist()) == ([2, 3, 4, 5], list("abcd"))
    with pytest.warns(UserWarning, match="Dropped 1 of 2 rows .* row 3"):
        read(
            saved("to_excel", pd.DataFrame({"income": [1, None], "food": [2, "3,5"]}), index=False)
        )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *(
            (CLEAN.replace(",2,", f",{cell},"), "Line 3, column 'food'")
            for cell in ("two", "2%", "1_0", "inf", "1e999", "1.2.3", "-", "1 2")
        ),
        (CLEAN.replace("20,", "2,0,"), "Line 4 has 4 fields, but the header has 3"),
        (CLEAN + "5\n", "Line 6 has 1 field"),
        (CLEAN + '5,6,"open\n7,8,z\n', "Line 6 cannot be read"),
        (
            EUROPEAN.replace("0,125", "0.125"),
            "Line 4, column 'food': '0.125' has another decimal mark",
        ),
        (CLEAN.replace("income", "incomes"), "no column 'income'. Did you mean 'incomes'"),
        (CLEAN.replace("note", "food"), "Columns 2 and 3 are all named 'food'"),
        ("", "empty"),
        ("income,food\n", "no rows"),
        ("income,food\nNA,1\n", "Every row has a missing value"),
        ("x" * 2**23, "longer than the limit"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip file is damaged"),
        (FORMS["xlsx"][:900], "looks like xlsx"),
        (FORMS["parquet"][:900], "looks like parquet"),
        (bytes(range(256)), "not a text table"),
        (
            saved("to_excel", pd.DataFrame({"income": [1, pd.Timestamp(0)], "food": [2, 3]})),
            "Row 3, column 'income'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_anything_else_is_an_error_with_its_place(read, content, cause):
    with pytest.raises(rc.InputError, match=cause):
        read(content)


def test_a_stray_byte_in_utf8_is_named(read):
    content = CLEAN.replace("food", "café").encode().replace(b",b", b",\xe9")
    with pytest.raises(rc.InputError, match="line 3 has a byte of another encoding"):
        read(content, ("income", "café"))


def test_logarithms(read):
    assert read(CLEAN, ("income", "log(Food)")).columns["log(food)"].tolist() == np.log(Y).tolist()
    with pytest.raises(rc.InputError, match=r"Line 3, column 'income': -0\.25 has no logarithm"):
        read(CLEAN, ("log(income)", "food"))


def test_the_size_limit_applies_after_decompression(read, monkeypatch):
    monkeypatch.setattr(_source, "MAX_BYTES", 10_000)
    with pytest.raises(rc.InputError, match="larger than the limit"):
        read(gzip.compress(CLEAN.encode() * 1000))


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20),
    st.sampled_from(",;\t "),
)
def test_every_float_comes_back_exactly(read, values, delimiter):
    text = "\n".join([f"income{delimiter}food", *(f"{value}{delimiter}0.5" for value in values)])
    assert read(text).columns["income"].tolist() == values


@given(st.text('0123456789.,;"\t \n\r-#eNA', max_size=60))
def test_any_text_gives_finite_numbers_or_a_clear_error(read, body):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            table = read("income,food\n" + body)
        except rc.InputError:
            return
    assert np.isfinite(list(table.columns.values())).all()
