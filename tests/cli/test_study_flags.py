import numpy as np
import pandas as pd
import pytest

import rc_core as rc
from tests.data.entry_points import sample

FLAGS = [
    "t.csv",
    "--x",
    "age",
    "--y",
    "wage",
    "--controls",
    "z",
    "region",
    "--weights",
    "w",
    "--cluster",
    "school",
]


@pytest.fixture
def frame(cli):
    rows = np.arange(240)
    frame = pd.DataFrame(sample()).assign(
        w=1 + rows % 7 / 3, school=rows // 4, region=list("abc") * 80
    )
    frame.to_csv("t.csv", index=False)
    return frame


def test_the_flags_are_the_librarys_arguments(cli, frame):
    given = {"controls": ["z", "region"], "weights": "w", "cluster": "school", "data": frame}
    fit = rc.fit_hildreth_houck("age", "wage", **given)
    np.testing.assert_allclose(cli("means", *FLAGS, "--json").data["bse"], fit.bse)
    (found,) = cli("predict", *FLAGS, "--at", 1, "--posterior", "p.csv", "--json").data[
        "predictions"
    ]
    assert found["mean"] == pytest.approx(3, abs=0.3)
    assert pd.read_csv("p.csv").shape == (240, 5)


@pytest.mark.parametrize(
    "words",
    [
        ["report", "-o", "r.html"],
        ["moments", "--plot", "m.png"],
        ["density", "--grid", "g.csv"],
        ["test"],
        ["means"],
    ],
)
def test_every_command_takes_them(cli, frame, words):
    done = cli(words[0], *FLAGS, *words[1:])
    assert "allow for 60 clusters" in " ".join(done.out.split())
