import json
import pickle

import numpy as np
import pytest

import rc_core as rc

X, Y, A, B = rc.datasets.simulate("normal", 3000, rng=0).values()


def answers(x, y):
    analysis = pickle.loads(pickle.dumps(rc.analyze(x, y)))
    assert (
        json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["findings"] == analysis.findings
    )
    return analysis, list(analysis.findings.values())


def test_a_random_slope_with_a_shifted_origin():
    analysis, (model, random, average, spread, _) = answers(X + 10, Y + 2 * X)
    assert (model[:18], random[:4]) == ("It is not rejected", "Yes.")
    assert float(average.split()[0]) == pytest.approx(2, abs=0.1)
    assert float(spread.split()[5]) == pytest.approx(1, abs=0.1)
    assert analysis.moments.center == pytest.approx(10, abs=0.2)
    assert not analysis.skipped


def test_galtons_slope_may_be_fixed():
    analysis, (_, random, average, spread, limits) = answers(*rc.datasets.load("galton").values())
    assert random.startswith("There is no clear evidence")
    assert (average[:4], "anything from 0" in spread, "too narrow" in limits) == (
        "0.64",
        True,
        True,
    )
    assert any("estimated as negative" in message for message in analysis.warnings)


def test_a_curve_is_called_a_misfit():
    _, (model, *_) = answers(X, A + X**2 / 3)
    assert model.startswith("No (p < 0.0001): the average of y is not a straight line")


@pytest.mark.parametrize(
    ("x", "y", "skipped"),
    [
        (X > 0, Y, {"linearity", "cross_moments", "density"}),
        (X, 0.3 * X + 1, {"linearity", "degeneracy", "density"}),
        (X[:4], Y[:4], {"linearity", "degeneracy", "cross_moments", "density"}),
    ],
)
def test_steps_that_cannot_run_are_skipped_with_a_reason(x, y, skipped, pyplot):
    analysis, _ = answers(x, y)
    assert set(analysis.skipped) == skipped
    assert "No density:" in analysis.summary()
    assert len(analysis.plot().collections) == 1


def test_data_with_nothing_to_analyse():
    with pytest.raises(rc.IdentificationError, match="constant"):
        rc.analyze(np.ones(50), Y[:50])
