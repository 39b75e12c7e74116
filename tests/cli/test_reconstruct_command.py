import json
import math

import pytest
from scipy import stats

import rc_core as rc
from rc_core.cli import main


def answer(capsys, *words):
    assert main(["reconstruct", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_quantiles_come_with_their_bounds(capsys, tmp_path):
    plot = tmp_path / "law.png"
    found = answer(capsys, 0, 1, "--kind", "mvsk", "--quantiles", 0.8, "--at", 2, "--plot", plot)
    assert found["quantiles"] == [
        pytest.approx(
            {"probability": 0.8, "estimate": stats.norm.ppf(0.8), "lower": -0.5, "upper": 2}
        )
    ]
    assert found["cdf"][0]["lower"] == pytest.approx(0.8)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert answer(capsys, 1, "-1/2", "--support", "-inf", 0)["variance"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    "text",
    [
        "1\n1/2\n1/3\n",
        "\ufeffmoment\r\n1\r\n0.5\r\n1/3\r\n",
        '[1, 0.5, "1/3"]',
        "# uniform\nk,m\n1,1/2\n2,1/3",
        "0;1\n1;5e-1\n2;1/3",
    ],
)
def test_files(capsys, tmp_path, text):
    (path := tmp_path / "m.txt").write_text(text, encoding="utf-8")
    assert answer(capsys, path, "--support", 0, 1)["quantiles"][0]["estimate"] == pytest.approx(
        0.05
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n0,5\n0,33", "with a point"),
        ("1;0,5;0,33", "Line 1: '0,5'"),
        ("5 2 .5 1", "--kind mvsk"),
    ],
)
def test_bad_files(capsys, tmp_path, text, cause):
    (path := tmp_path / "m.txt").write_text(text)
    assert main(["reconstruct", "--file", str(path)]) == 2
    assert cause in " ".join(capsys.readouterr().err.split())


def test_a_tail_comes_with_what_is_guess(capsys):
    words = 2, 1.84, 3.904, 13.2288, "--kind", "cumulants", "--support", 0, "inf", "--at", 17.63
    found = answer(capsys, *words)
    assert found["sf"][0]["estimate"] == pytest.approx(1e-6, rel=0.3)
    assert 1e-3 < found["cdf_error"] < 0.05
    assert main(["reconstruct", *map(str, words)]) == 0
    assert "e-06" in capsys.readouterr().out


def test_atoms_and_lattices(capsys):
    half = "--kind", "cumulants", "--support", 0, "inf", "--at"
    assert answer(capsys, 1, 3, 12, 60, "--atom", 0.607, *half, 0)["cdf"][0]["estimate"] == 0.607
    found = answer(capsys, *[3] * 8, "--lattice", 1, *half, 3)["cdf"][0]["estimate"]
    assert found == pytest.approx(stats.poisson(3).cdf(3))


@pytest.fixture
def catalan(tmp_path):
    path = tmp_path / "catalan.txt"
    path.write_text("\n".join(str(math.comb(2 * k, k) // (k + 1)) for k in range(81)))
    return path


def test_many_digits(capsys, catalan, tmp_path):
    plot = tmp_path / "digits.png"
    found = answer(capsys, catalan, "--precise", "--at", 2, "1/10", "--plot", plot)
    law = rc.from_moments_precise(catalan.read_text().split())
    assert found["cdf"][0]["value"].startswith("0.81830988618379067153776752674502")  # ½ + 1/π
    assert found["sf"][1] == {"at": "1/10", **law.sf("0.1").to_dict()}
    assert found["quantiles"][0] == {"probability": "0.05", **law.ppf("0.05").to_dict()}
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert main(["reconstruct", str(catalan), "--precise", "--at", "2", "--order", "40"]) == 0
    assert "up to order 40" in capsys.readouterr().out


@pytest.mark.parametrize("flags", [["--method", "maxent"], ["--atom", "0.1"], ["--order", "99"]])
def test_what_many_digits_cannot_use_is_refused(capsys, catalan, flags):
    assert main(["reconstruct", str(catalan), "--precise", *flags]) == 2
    assert flags[0] in capsys.readouterr().err
