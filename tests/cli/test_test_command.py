from pathlib import Path

import numpy as np
import pytest

import rc_core as rc


def test_each_null_and_verdict_is_in_words(cli):
    out = " ".join(cli("test", "--example", "engel").out.split())
    assert "Does the model fit? Null: foodexp is linear in income" in out
    assert "The coefficient on income is the same for every case. Verdict: Rejected" in out


@pytest.fixture
def table(cli):
    rng = np.random.default_rng(0)
    x, w, z = rng.normal(size=(3, 400))
    columns = {"x": x + z, "w": w, "z": 3 * z, "y": x + w + rng.normal(size=400), "d": x > 0}
    columns["won"] = columns["x"] + rng.normal(size=400) < columns["z"]
    np.savetxt(
        "in.csv", np.transpose(list(columns.values())), delimiter=",", header=",".join(columns)
    )
    return columns


def test_options_reach_the_library(cli, table):
    (found,) = cli(
        *[
            "test",
            "in.csv",
            "--x",
            "X",
            "--y",
            "y",
            "--controls",
            "w",
            "--instrument",
            "z",
            "--test",
            "degeneracy",
            "--column",
            "x",
            "--value",
            "0",
            "--json",
        ]
    ).data["tests"]
    assert found["pvalue"] == pytest.approx(
        rc.degeneracy_test("x", "y", controls="w", instrument="z", value=0, data=table).pvalue
    )
    assert (
        len(
            cli(*["test", "in.csv", "--x", "x", "--y", "won", "--special", "z", "--json"]).data[
                "tests"
            ]
        )
        == 2
    )


def test_what_cannot_be_tested_says_why(cli, table):
    partly = cli("test", "in.csv", "--x", "d", "--y", "y")
    assert (partly.code, "Not tested: x has too few distinct" in partly.err) == (0, True)
    Path("few.csv").write_text("\n".join(Path("in.csv").read_text().splitlines()[:20]))
    refused = cli("test", "few.csv", "--x", "x", "--y", "y")
    assert (refused.code, refused.out, "Too few rows" in refused.err) == (2, "", True)
