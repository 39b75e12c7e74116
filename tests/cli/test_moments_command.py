from pathlib import Path

import pytest

import rc_core as rc


def test_engel_as_text_and_picture(cli):
    result = cli("moments", "--example", "engel", "--plot", "out.png")
    assert result.code == 0
    assert all(word in result.out for word in ("foodexp on income", "0 (fixed)", "±", "quantile"))
    assert result.err.startswith("warning: The intercept's variance is estimated as negative")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_json_holds_the_published_figure_with_all_its_digits(cli):
    words = "moments --example galton --center mean --method recursive --order 4 --precision 40"
    data = cli(*words.split(), "--json").data
    assert data["slope"]["moments"][2] == pytest.approx(-0.0391, abs=5e-5)
    assert len(data["slope"]["moments_text"][2]) > 40
    assert data["precision"] == 40
    median = data["intercept"]["quantiles"][2]
    assert median["lower"] < median["estimate"] < median["upper"]
    assert len(data["warnings"]) == 1


def test_a_file_gives_the_same_as_the_library(cli):
    data = rc.datasets.simulate("uniform", 300, rng=0)
    rows = (f"{x},{y}" for x, y in zip(data["x"], data["y"], strict=True))
    Path("in.csv").write_text("\n".join(["x,y", *rows, "1,NA"]))
    found = cli(
        "moments", "in.csv", "--x", "x", "--y", "y", "--order", 2, "--center", "-1e-1", "--json"
    ).data
    assert (
        found["slope"]["variance"]
        == rc.fit_moments("x", "y", 2, data=data, center=-0.1).slope.variance
    )
    assert (found["nobs"], found["n_dropped"]) == (300, 1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "Give a FILE or --example"),
        ("in.csv", "--x COL and --y COL"),
        ("nowhere.csv --x a --y b", "nowhere.csv: No such file"),
        ("--example engel --order 501", "at most 500"),
        ("--example engel --precision 10001", "at most 10,000"),
        ("--example engel --center middle", "is not mean or a number"),
        ("--example engel --x incme", "Did you mean 'income'"),
        ("--example engel --plot out.doc", ".png, .svg or .pdf"),
        ("--example engel --plot no/out.png", "does not exist"),
    ],
)
def test_user_errors_exit_with_2_and_a_cause(cli, words, cause):
    result = cli("moments", *words.split())
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
