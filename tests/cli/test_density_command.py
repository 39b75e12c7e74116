from pathlib import Path

import numpy as np
import pytest


@pytest.mark.parametrize("method", ["mixture", "fourier", "sieve"])
def test_json_grid_and_picture(cli, method):
    words = f"density --example engel --center mean --method {method} --grid g.csv --plot p.svg"
    data = cli(*words.split(), "--json").data
    assert 0.4 < data["mean"][1] < 0.65
    assert Path("g.csv").read_text().startswith("intercept,slope_income,density\n")
    a, b, values = np.loadtxt("g.csv", delimiter=",", skiprows=1).T
    assert values.sum() * np.ptp(a) * np.ptp(b) / 99**2 == pytest.approx(1, abs=0.03)
    assert "<svg" in Path("p.svg").read_text()


def test_several_regressors_and_the_grid_limit(cli):
    words = ["density", "--example", "grunfeld", "--x", "value", "capital", "--y", "inv"]
    assert "slope on capital" in cli(*words, "--plot", "p.png").out
    refused = cli(*words, "--grid", "g.csv", "--grid-size", 500)
    assert (refused.code, "2^26" in refused.err, Path("g.csv").exists()) == (2, True, False)
