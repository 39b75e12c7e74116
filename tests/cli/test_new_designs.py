"""The commands on panels, classes, a y that is partly seen, and an instrument."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rc_core as rc


@pytest.fixture
def frame(cli):
    rng, (g, t) = np.random.default_rng(0), np.divmod(np.arange(900), 6)
    z, v = rng.normal(size=(2, 900))
    x, kind = z + v, np.where(np.arange(150) < 100, 1, -1)
    y = v + rng.normal(size=900) + rng.normal(1, 0.4, 900) * x
    made = pd.DataFrame(
        {"g": g, "t": t, "x": x, "z": z, "y": y, "bent": y + x * x, "se": 0.3 + t / 10}
    )
    made = made.assign(
        low=np.floor(y).clip(max=2), high=np.where(y > 2, np.inf, np.ceil(y)), kind=kind[g]
    )
    made = made.assign(
        growth=kind[g] * t + rng.normal(size=900), cut=y.clip(0), price=3 * rng.normal(size=900)
    )
    made.assign(yes=1 * (y < made.price)).to_csv("t.csv", index=False)
    return pd.read_csv("t.csv")


@pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")
@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--y cut --censored 0 none", {"y": "cut", "censored": (0, None)}),
        ("--y low --upper high", {"y": "low", "upper": "high"}),
        ("--y yes --special price", {"y": "yes", "special": "price"}),
        ("--y y --se se", {"y": "y", "se": "se"}),
        ("--y y --instrument z --controls t", {"y": "y", "instrument": "z", "controls": "t"}),
        ("--y bent --curve --cluster g+t", {"y": "bent", "curve": True, "cluster": "g + t"}),
        (
            "--y y --groups g --time t --serial ar1 --within",
            {"y": "y", "groups": "g", "time": "t", "serial": "ar1", "within": True},
        ),
    ],
)
def test_the_report_and_the_density_are_the_library_s(cli, frame, words, options):
    given = "t.csv", "--x", "x", *words.split(), "--json"
    found = cli("report", *given, "-o", "r.html").data
    question = "What is the average slope?"
    assert found["findings"][question] == rc.analyze("x", data=frame, **options).findings[question]
    assert "<dl>" in Path("r.html").read_text("utf-8")
    np.testing.assert_allclose(
        cli("density", *given).data["mean"],
        rc.fit_density("x", data=frame, **options).mean(),
        1e-4,
        1e-4,
    )


def test_the_means_take_them_too(cli, frame):
    assert cli("means", "t.csv", "--y", "y", "--se", "se", "--json").data["names"] == ["intercept"]
    assert "first-stage v" in cli("means", "t.csv", "--x", "x", "--y", "y", "--instrument", "z").out
    words = "t.csv --x t --y growth --groups g --time t --serial ar1 --json"
    assert abs(cli("means", *words.split()).data["serial_correlation"]) < 0.2
    assert "between groups" in " ".join(
        cli("report", "t.csv", "--y", "growth", "--groups", "g", "-o", "r.html").out.split()
    )


def test_the_remedy_s_command_runs(cli, frame):
    command = cli("report", "t.csv", "--formula", "bent ~ x", "-o", "r.html").err.partition(
        "run: "
    )[2]
    assert cli(*shlex.split(command.partition("warning:")[0])[1:], "--json").data["fits"] is True


def test_classes(cli, frame):
    words = (
        "t.csv --x t --y growth --groups g --random none --classes 1 2 --probabilities p.csv "
        "--plot c.png --json"
    )
    assert cli("classes", *words.split()).data["best"]["shares"] == pytest.approx(
        [2 / 3, 1 / 3], abs=0.01
    )
    assert pd.read_csv("p.csv")["class"].value_counts().tolist() == [100, 50]
