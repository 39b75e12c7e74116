from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("words", "estimator"),
    [
        ("", "Hildreth-Houck"),
        ("--method adaptive-wls --window 21 --no-intercept", "adaptive WLS"),
        (
            "--method average-slope --groups firm --slopes group --estimator conditional",
            "average slope",
        ),
    ],
)
def test_each_method_runs(cli, words, estimator):
    data = cli("means", "--example", "grunfeld", *words.split(), "--plot", "p.png", "--json").data
    assert data["estimator"] == estimator
    assert 0.05 < data["params"][-1] < 0.25
    assert Path("p.png").exists()


def test_groups_choose_swamy(cli):
    out = cli("means", "--example", "grunfeld", "--x", "value", "capital", "--groups", "firm").out
    assert all(text in out for text in ("Swamy", "-9.629", "10 groups", "Rejected"))


def test_flags_of_another_method_are_refused(cli):
    assert "--window does not apply" in cli("means", "--example", "engel", "--window", 5).err
    Path("in.csv").write_text(
        "g,x,y\n" + "".join(f"{'ab'[i % 2]},{i},{i * i % 7}\n" for i in range(20)) + "c,1,2\n"
    )
    assert "Group 'c'" in (
        err := cli(
            "means", "in.csv", "--x", "x", "--y", "y", "--groups", "g", "--method", "swamy"
        ).err
    )
    assert "--small-groups drop" in err
