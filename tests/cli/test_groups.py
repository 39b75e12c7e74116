"""`analyze` with groups, and `--groups` on each command."""

import json

import numpy as np
import pandas as pd
import pytest

import rc_core as rc
from rc_core.cli import main


def pupils(slopes, rows=8):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(len(slopes)), rows)
    x = rng.normal(size=len(groups))
    y = rng.normal(size=len(slopes))[groups] + slopes[groups] * x + rng.normal(size=len(x))
    return pd.DataFrame({"x": x, "y": y, "school": [f"<s{g}>" for g in groups]})


def findings(slopes):
    return rc.analyze("x", "y", "school", data=pupils(slopes)).findings


def test_the_findings_follow_the_truth():
    slopes = np.random.default_rng(1).normal(size=150)
    fixed, normal, skewed = findings(0 * slopes), findings(slopes), findings(np.exp(slopes))
    assert "no clear evidence" in fixed["Are the slopes random?"]
    assert normal["Are the slopes random?"].startswith("Yes")
    assert "not rejected" in normal["Are they normal?"]
    assert skewed["Are they normal?"].startswith("No")
    assert f"Above the average slope: <s{slopes.argmax()}>" in skewed["Which groups stand out?"]


@pytest.fixture
def run(tmp_path, capsys):
    def command(name, *flags, data=pupils(np.linspace(-2, 2, 40))):  # noqa: B008
        data.to_csv(path := tmp_path / "pupils.csv", index=False)
        columns = ["--x", "x", "--y", "y", "--groups", "school"]
        assert main([name, str(path), *columns, "--json", *map(str, flags)]) == 0
        return json.loads(capsys.readouterr().out)

    return command


def test_the_report_has_its_pictures_and_escapes_labels(run, tmp_path):
    assert run("report", "-o", tmp_path / "page.html")["means"]["nobs"] == 320
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("<img") >= 3
    assert "&lt;s39&gt;" in page
    assert "<s39>" not in page


def test_density_and_predict(run, tmp_path):
    assert len(run("density")["groups"]) == 40
    top = run("predict", "--at", 3, "--group", "<s39>", "--posterior", tmp_path / "out.csv")
    assert top["predictions"][0]["mean"] > run("predict", "--at", 3)["predictions"][0]["mean"] + 3
    assert len(pd.read_csv(tmp_path / "out.csv")) == 40


@pytest.mark.parametrize(("rows", "estimator"), [(12, "Swamy"), (2, "normal mixed model")])
def test_means_turn_to_the_mixed_model_and_say_so(run, rows, estimator):
    found = run("means", data=pupils(np.linspace(-2, 2, 60), rows))
    assert found["estimator"] == estimator
    assert ("mixed" in str(found["warnings"] + found["notes"])) == (rows == 2)
