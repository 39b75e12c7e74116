import numpy as np
import pandas as pd
import pytest

import rc_core as rc


@pytest.fixture
def frame(cli):
    rng = np.random.default_rng(0)
    age, region = rng.uniform(1, 5, 300), rng.choice(["south", "east", "north"], 300)
    wage = np.exp(rng.normal(1, 0.3, 300) * age + (region == "north") + rng.normal(size=300))
    frame = pd.DataFrame({"wage": wage, "age": age, "region": region, "age + 1": -age})
    frame.to_csv("t.csv", index=False)
    return frame


@pytest.mark.parametrize(
    "words",
    [
        ["--formula", "np.log(wage) ~ age + region"],
        ["--x", "np.log(wage) ~ age + region"],
        ["--y", "log(wage)", "--x", "age", "region"],
        ["--y", "I(np.log(wage))", "--x", "age", "C(region)"],
    ],
)
def test_formulas_and_factors(cli, frame, words):
    expected = rc.fit_hildreth_houck("np.log(wage) ~ age + region", data=frame)
    np.testing.assert_allclose(
        cli("means", "t.csv", *words, "--json").data["params"], expected.params
    )


def test_a_heading_wins_over_a_formula(cli, frame):
    assert (
        cli("means", "t.csv", "--x", "age + 1", "--y", "log(wage)", "--json").data["params"][1] < 0
    )
    assert "no column 'regoin'" in cli("means", "t.csv", "--formula", "wage ~ age + regoin").err


def test_every_command_takes_a_formula(cli, frame):
    formula = ["t.csv", "--formula", "np.log(wage) ~ center(age)"]
    for command in ("report", "moments", "density", "test"):
        assert "center(age)" in cli(command, *formula).out
    (found,) = cli("predict", *formula, "--at", 3, "--json").data["predictions"]
    assert found["mean"] == pytest.approx(1 / 3 + 3, abs=0.3)


def test_a_bar_names_the_groups(cli, frame):
    frame.assign(Town=np.arange(300) % 30, Sum=frame.age).to_csv("t.csv", index=False)
    words = ["t.csv", "--formula", "log(wage) - 1 ~ Sum*region + (Sum || town)"]
    found = cli("means", *words, "--json").data
    assert (found["estimator"], found["coefficient_cov"][0][1]) == ("normal mixed model", 0)
    assert (found["y"], len(found["names"]), len(found["groups"])) == ("log(wage) - 1", 6, 30)
    assert "average slope" in cli("report", *words).out
    one = ["t.csv", "--formula", "log(wage) ~ age + (age | Town:region)"]
    assert "groups" in cli("density", *one).out
    assert cli("predict", *one, "--at", 2, "--json").data["predictions"]
    assert "--groups" in cli("moments", *words).err
    assert "lme4" in cli("means", "t.csv", "--formula", "wage ~ (1 | Town) + (1 | region)").err
