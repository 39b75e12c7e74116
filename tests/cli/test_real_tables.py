"""What real tables hold beside their data, on files made here."""

import bz2
import io
import lzma
import os
import re
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rc_core as rc
from rc_core.cli.tables import Format, _source, _table, _text, read_table
from rc_core.cli.tables._totals import find_totals

RNG = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "region": np.repeat(["DE", "FR", "NA", "US"], 10),
        "year": np.tile(np.arange(2010, 2020), 4),
        "x": RNG.uniform(1, 99, 40).round(1),
        "y": RNG.normal(20, 30, 40).round(2),
    }
)
TEXT = CLEAN.to_csv(index=False)
HEADER, *LINES = TEXT.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    """The columns as a list, and the warnings as one text."""

    def read(content, names=("x", "y"), labels=None, **form):
        path = tmp_path / "table"
        if callable(content):
            content(str(path))
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = read_table(str(path), names, labels, Format(**form))
        return list(table.columns.values()), " ".join(str(w.message) for w in caught)

    return read


def summary(label, frame, how="sum", year=""):
    return f"{label},{year},{frame.x.agg(how):.1f},{frame.y.agg(how):.2f}\n"


def by_group(*hows, above=False):
    blocks = [
        ["".join(LINES[at : at + 10]), "".join(summary("", CLEAN[at : at + 10], h) for h in hows)]
        for at in range(0, 40, 10)
    ]
    return "".join("".join(block[:: -1 if above else 1]) for block in blocks)


def dressed(**forms):
    return CLEAN.assign(**{name: CLEAN[name].map(f) for name, f in forms.items()}).to_csv(
        index=False
    )


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def workbook(change):
    book = openpyxl.Workbook()
    for row in [list(CLEAN), *CLEAN.to_numpy().tolist()]:
        book.active.append(row)
    change(book)
    return book.save


def hidden(book):
    old = book.create_sheet("old", 0)
    for row in [["x", "y"], [1, 2], [3, 4]]:
        old.append(row)
    old.sheet_state = "hidden"


def old_excel(path):
    page = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate([list(CLEAN), *CLEAN.to_numpy().tolist()]):
        for j, cell in enumerate(row):
            if j or not i:
                page.write(i, j, cell)
            elif i % 10 == 1:
                page.write_merge(i, i + 9, 0, 0, cell)
    book.save(path)


def indexed(engine):
    """pandas merges the cells of an outer index."""

    def save(path):
        with open(path, "wb") as file:
            CLEAN.set_index(["region", "year"]).to_excel(file, engine=engine)

    return save


SAME = {
    "total": (TEXT + summary("Yhteensä", CLEAN), "line 42: totals"),
    "unlabelled average": (TEXT + summary("", CLEAN, "mean"), "line 42: totals"),
    "total on top": (HEADER + summary("World", CLEAN) + "".join(LINES), "line 2: totals"),
    "both": (TEXT + summary("", CLEAN, "mean") + summary("", CLEAN), "lines 42, 43: totals"),
    "total beside a ratio": (TEXT + f"All,,{CLEAN.x.sum():.1f},23.4\n", "line 42: totals"),
    "total before rounding": (TEXT + summary("", CLEAN[["x", "y"]] + 0.0005), "line 42: totals"),
    "subtotals": (HEADER + by_group("sum") + summary("", CLEAN), "lines 12, 23, 34, 45, 46:"),
    "subtotals above": (HEADER + by_group("sum", above=True), "lines 2, 13, 24, 35:"),
    "sums and means": (HEADER + by_group("sum", "mean"), "lines 12, 13, 24, 25, 36, 37, 48, 49:"),
    "workbook total": (
        workbook(lambda book: book.active.append(["Total", None, CLEAN.x.sum(), CLEAN.y.sum()])),
        "row 42: totals",
    ),
    "units": (HEADER + ",,(kg),EUR\n" + "".join(LINES), "line 2: units"),
    "numbered columns": (HEADER + "(1),(2),(3),(4)\n" + "".join(LINES), "line 2: units"),
    "source": (TEXT + "\nSource: an office, 2020\n1) Provisional\n", "notes .* lines 43, 44"),
    "padded note": (TEXT + ",,,\nLast updated 01/02/2024,,,\n", "line 43: notes"),
    "dollars": (dressed(y=lambda v: f"{'-' * (v < 0)}${abs(v)}"), "^$"),
    "euros": (
        dressed(y=lambda v: f"{v} €".replace(".", ","), x=lambda v: f"{v}".replace(".", ",")),
        "^$",
    ),
    "parentheses": (dressed(y=lambda v: f"(${-v})" if v < 0 else f"${v}"), "negative"),
    "percent": (dressed(x="{}%".format), "82.5% is 82.5"),
    "flags": (dressed(x=lambda v: f"{v}{' p' * (v < 30)}{'*' * (v > 80)}"), "flags"),
    "long cell": (TEXT.replace("DE", "a" * 200_000, 1), "^$"),
    "hidden sheet": (workbook(hidden), "^$"),
    "zip": (zipped(**{"a.csv": TEXT, "__MACOSX/._a.csv": "?"}), "^$"),
    "bz2": (bz2.compress(TEXT.encode()), "^$"),
    "xz": (lzma.compress(TEXT.encode()), "^$"),
    "SPSS": (lambda path: pyreadstat.write_sav(CLEAN, path), "^$"),
    "SAS": (lambda path: pyreadstat.write_xport(CLEAN, path), "^$"),
}


@pytest.mark.parametrize("name", SAME)
def test_it_reads_as_the_clean_table(read, name):
    (x, y), said = read(SAME[name][0])
    assert_allclose([x, y], [CLEAN.x, CLEAN.y], 1e-14)
    assert re.search(SAME[name][1], said), said


@pytest.mark.parametrize("save", [indexed("openpyxl"), indexed("odf"), old_excel, TEXT])
def test_merged_cells_and_namibia_keep_their_rows(read, save):
    (x, _, region), said = read(save, labels="region")
    assert_array_equal(x, CLEAN.x)
    assert_array_equal(region, CLEAN.region)
    assert "NA is read as a label" in said


def test_na_stays_missing_among_names_and_in_files_from_r(read):
    quoted = TEXT.replace("DE", '"DE"').replace("FR", '"FR"').replace("US", '"US"')
    for text in (TEXT.replace("DE", "Germany").replace("US", "Peru"), quoted):
        assert "Dropped 10 of 40" in read(text, labels="region")[1]


def test_labels_are_normalised_exact_and_compared(read):
    labels = ["Zürich", "Zu\u0308rich", "zürich", "9007199254740993", "9007199254740992"]
    text = "x,y,g\n" + "".join(f"{i},1,{label}\n" for i, label in enumerate(labels))
    (*_, found), said = read(text, labels="g")
    assert len(set(found)) == 4
    assert "'Zürich' and 'zürich'" in said


def test_a_total_may_be_named_in_a_column_of_numbers_or_kept(read):
    text = TEXT + summary("", CLEAN, year="Total")
    assert len(read(text, ("year", "y"))[0][0]) == 40
    assert len(read(text, keep_rows=True)[0][0]) == 41


def test_a_short_tables_total_needs_its_label(read):
    text = "who,x,y\na,1,2\nb,2,1\nc,2,3\n{},5,6\n"
    assert [len(read(text.format(word))[0][0]) for word in ("d", "Summe")] == [4, 3]


@pytest.mark.slow
def test_observations_that_happen_to_be_sums_are_kept():
    rng, steps = np.random.default_rng(0), np.arange(5000.0)
    tables = [rng.poisson(rng.uniform(0.3, 9), (2, rng.integers(4, 40))) for _ in range(1500)]
    tables += [
        [steps, 2 * steps],
        [2 ** steps[:30], steps[:30]],
        np.repeat(rng.random((2, 50)), 3, 1),
    ]
    tables += [
        [
            steps // 64,
            np.where(steps < 64, steps % 2 + steps % 4 // 3 * 2, rng.integers(16, size=5000)),
        ]
    ]
    tables += [
        [steps // k + first, steps % k + low]
        for k in (3, 4, 13)
        for first in (0, 1)
        for low in (-2, 0, 1)
    ]
    tables += [[[1, 2, 3, 6, 4, 5, 7, 2], [2, 1, 2, 5, 3, 6, 4, 1]]]
    assert [t for t in tables if find_totals(list(np.array(t, float)), ())[0]] == []


@pytest.mark.parametrize("mark", [":", ": c", "..", ".a", "n.a.", "-9.0", "refused"])
def test_marks_for_missing_values(read, mark):
    text = dressed(x=lambda v: mark if v == CLEAN.x[3] else v)
    (x, _), said = read(text, missing=("-9", "refused"))
    assert_array_equal(x, CLEAN.x.drop(3))
    assert "Dropped 1 of 40" in said


@pytest.mark.parametrize(
    "form",
    ["{}-01-01", "{}-01-01T01:00+01:00", "1.1.{}", "{}Q1", "{}M01", "1 Jan {}", "January 1, {}"],
)
def test_dates_are_years(read, form):
    (years, _), said = read(dressed(year=form.format), ("year", "y"))
    assert_array_equal(years, CLEAN.year)
    assert "in years" in said


def test_the_order_of_day_and_month_is_shown_or_given(read):
    assert read("x,y\n02/07/2000,1\n13/07/2000,2\n")[0][0][0] == 2000.5
    assert read("x,y\n07/02/2000,1\n07/03/2000,2\n", dates="month-first")[0][0][0] == 2000.5


def test_statas_years_and_labelled_codes(read):
    frame = CLEAN.assign(year=pd.to_datetime(CLEAN.year.astype(str)), x=[-9, *range(39)])
    options = {"convert_dates": {"year": "ty"}, "value_labels": {"x": {-9: "refused"}}}
    (_, years), said = read(lambda path: frame.to_stata(path, **options), ("x", "year"))
    assert_array_equal(years, CLEAN.year)
    assert "-9 ('refused')" in said
    assert "--missing -9" in said


def test_a_header_of_two_rows(read):
    text = ",2019,,2020,\nid,x,y,x,y\n" + "".join(f"r{i},1,{i},{i * i},4\n" for i in range(5))
    assert read(text, ("2019 y", "2020 x"))[0][1].tolist() == [0, 1, 4, 9, 16]
    with pytest.raises(rc.InputError, match="'2019 x', '2019 y', '2020 x'"):
        read(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n$1,1\n€2,2\n", "Line 3.*mixes units"),
        ("x,y\n5%,1\n0.07,2\n", "mixes units"),
        ("x,y\n30 s,1\n2 d,2\n", "mixed units"),
        ("x,y\n(3.5),1\n-2,2\n", "parentheses"),
        ("x,y\n01/02/2024,1\n03/02/2024,2\n", "ambiguous.*--dates"),
        ("x,y\n13/02/2024,1\n02/13/2024,2\n", "not a date"),
        ("x,y\n2009-10,1\n2010-11,2\n", "span of two years"),
        ("x,y\n1,1\n-,2\n3,3\n", "not a number.*--missing"),
        (HEADER + "".join(LINES[:5]) + "A note\n" + "".join(LINES[5:]), "Line 7 has 1 field"),
        (
            workbook(lambda book: book.active.cell(5, 4, "=C5*2")),
            "Row 5.*formula.*without its value",
        ),
        (lambda path: pd.DataFrame({"x": [[1], [2]], "y": 1}).to_parquet(path), "list"),
        (b"%PDF-1.7\n", "format is unknown"),
        (zipped(a=TEXT, b=TEXT), "'a', 'b'.*--sheet"),
        (b"$FL2 cut short", "looks like SPSS"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_its_cause(read, content, message):
    with pytest.raises(rc.InputError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda text: zipped(a=text)])
def test_the_limit_holds_after_unpacking(read, monkeypatch, pack):
    monkeypatch.setattr(_source, "MAX_BYTES", 10_000)
    with pytest.raises(rc.InputError, match="larger than the limit"):
        read(pack(b"x,y\n" + b"1,2\n" * 5000))


ODD = [
    "",
    "NA",
    "1.234",
    "1,5",
    '"1,234"',
    "inf",
    "5%",
    "$5",
    "a",
    '"a\nb"',
    '5"',
    ' "a,b"',
    "2001-01-01",
    "\n",
    "1 2",
]


@pytest.mark.slow
@given(
    st.sampled_from([(",", "."), (";", ","), (";", ""), ("\t", "."), (" ", ".")]),
    st.lists(st.tuples(st.integers(130, 399), st.integers(0, 3), st.sampled_from(ODD)), max_size=2),
)
@settings(max_examples=120)
def test_the_bulk_reader_agrees_with_the_careful_one(read, monkeypatch, dialect, changes):
    (delimiter, mark), rng = dialect, np.random.default_rng(0)
    cells = rng.normal(0, 50, (400, 4)).round(2).astype(str).tolist()
    cells = [[f"g{i % 7}", *(c.replace(".", mark) for c in row[1:])] for i, row in enumerate(cells)]
    for row, column, text in changes:
        cells[row][column] = text
    text = "".join(delimiter.join(row) + "\r\n" for row in [["g", "x", "z", "y"], *cells])
    outcomes, used, bulk = [], [], _text.read_block
    for size in (10**6, 300):
        with monkeypatch.context() as patch:
            patch.setattr(_table, "_BLOCK", size)
            patch.setattr(_text, "read_block", lambda *a: used.append(found := bulk(*a)) or found)
            try:
                columns, said = read(text, labels="g")
                outcomes.append(([column.tolist() for column in columns], said))
            except rc.InputError as error:
                outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]
    assert changes or all(used)
    assert changes or len(used) > 10


@pytest.mark.parametrize("target", ["-", "/dev/stdout"])
def test_a_log_behind_standard_output_keeps_what_it_held(tmp_path, target):
    (log := tmp_path / "log.txt").write_text("earlier\n")
    command = [
        sys.executable,
        "-m",
        "rc_core",
        "predict",
        "--example",
        "engel",
        "--posterior",
        target,
    ]
    with log.open("a") as stream:
        subprocess.run(command, stdout=stream, stderr=subprocess.DEVNULL, check=True)
    lines = log.read_text().splitlines()
    assert lines[0] == "earlier"
    assert lines[1].startswith("source_line")
    assert len(lines) == 237 + (target != "-")


def test_a_replaced_file_keeps_its_owner_and_a_read_only_one_its_content(cli, tmp_path):
    (path := tmp_path / "out.csv").write_text("mine")
    os.chown(path, owner := os.getuid() or 1234, -1)
    path.chmod(0o444)
    assert "read-only" in cli("predict", "--example", "engel", "--posterior", path).err
    assert path.read_text() == "mine"
    path.chmod(0o644)
    assert cli("predict", "--example", "engel", "--posterior", path).code == 0
    assert path.stat().st_uid == owner
