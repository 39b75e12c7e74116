"""Options that were written apart give the right answer together."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import rc_core as rc
from rc_core._model import Spec
from rc_core._responses import Request, Response
from rc_core.cli import _report

RNG = np.random.default_rng(0)
Z, V, A, THRESHOLD = RNG.normal(size=(4, 6000)) * [[1], [1], [0.7], [4]]
B = RNG.normal(1, 0.4, 6000)
X = RNG.normal(0, 1.5, 6000)


def seen(way, y):
    return {
        "censored": {"y": y.clip(-1), "censored": (-1, None)},
        "upper": {"y": np.floor(y), "upper": np.ceil(y)},
        "special": {"y": y < THRESHOLD, "special": THRESHOLD},
    }[way]


WAYS = pytest.mark.parametrize("way", ["censored", "upper", "special"])
pytestmark = pytest.mark.filterwarnings("ignore::rc_core.IdentificationWarning")


@WAYS
def test_with_an_instrument(way):
    x = Z + V
    y = A + V + (B + V / 4) * x
    naive = rc.fit_density(x, components=1, **seen(way, y)).average_slope()
    slope = rc.fit_density(x, instrument=Z, components=1, **seen(way, y)).average_slope()
    assert naive.value - 1 > 5 * naive.se
    assert abs(slope.value - 1) < 3 * slope.se < 0.2


def test_the_report_of_a_censored_y_speaks_of_its_instrument(pyplot):
    x = Z + V
    analysis = rc.analyze(x, instrument=Z, **seen("censored", A + V + B * x))
    text = " ".join(analysis.findings.values())
    assert "first-stage F" in text
    assert "unrelated to its regressors" not in text
    at, mean = analysis.plot().lines[-1].get_data()
    assert np.polyfit(at, mean, 1) == pytest.approx([1, 0], abs=0.1)


@WAYS
def test_with_independent_coefficients(way):
    fit = rc.fit_density(X, independent=True, components=1, **seen(way, A + B * X))
    assert fit.cov()[0, 1] == pytest.approx(0, abs=1e-9)
    assert abs(fit.mean()[1] - 1) < 3 * fit.average_slope().se < 0.15
    low, high = fit.std_interval(level=0.99)
    assert 0 <= low < 0.4 < high < 0.8


@WAYS
def test_with_a_curve(way):
    points = np.array([-1.0, 0.0, 1.0, 2.0])
    fit = rc.fit_density(X, curve=True, components=1, **seen(way, A + B * X + 0.3 * X**2))
    assert fit.predict(points) == pytest.approx(points + 0.3 * points**2, abs=0.2)


def test_a_known_error_is_taken_out_of_a_censored_y():
    se = RNG.uniform(0.5, 1.5, 6000)
    censored = seen("censored", RNG.normal(A + B * X, se))
    low, high = rc.fit_density(X, se=se, components=1, **censored).std_interval(0, 0.99)
    assert 0.55 < low < 0.7 < high < 0.85
    assert rc.fit_density(X, components=1, **censored).std_interval(0, 0.99)[0] > 1


def two_classes():
    rng = np.random.default_rng(1)
    group = np.arange(3000) // 6
    level = rng.normal(size=500)[group]
    x = level + rng.normal(size=3000)
    return x, np.where(group < 350, 1.0, -1.0) * x + rng.normal(size=3000), group, level


def test_classes_share_a_curve():
    x, y, group, _ = two_classes()
    fit = rc.fit_classes(x, y + 0.3 * x**2, group, curve=True)
    assert fit.shares == pytest.approx([0.7, 0.3], abs=0.02)
    assert fit.means[0, 1] - fit.means[1, 1] == pytest.approx(2, abs=0.1)
    assert fit.loglik > rc.fit_classes(x, y + 0.3 * x**2, group).loglik + 100


def test_classes_take_their_slopes_from_within_the_groups():
    x, y, group, level = two_classes()
    fit = rc.fit_classes(x, y + 2 * level, group, within=True)
    assert fit.means[:, 1] == pytest.approx([1, -1], abs=0.1)
    assert rc.fit_classes(x, y + 2 * level, group).means[0, 1] > 1.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Rounded(Response):
    """A kind of response that the package does not know: y to the nearest multiple of a step."""

    step: float

    @classmethod
    def read(cls, table, argument):
        y = table.vector("y")
        return cls(limits=np.array([y - argument / 2, y + argument / 2]), step=argument)

    def observed_mean(self, law):
        edges = (np.arange(-20, 21) + 0.5) * self.step
        below = np.array([law.below(np.array([edge])) for edge in edges])
        return (edges[1:] - self.step / 2) @ np.diff(below, axis=0)

    def words(self, y_name):
        return f"{y_name} is rounded to the nearest {self.step}."


def test_a_new_kind_of_response_needs_no_change_to_the_package(pyplot):
    y = 3 * np.round((A + B * X) / 3)
    analysis = rc.analyze(Spec(X, y, other_response=Request(Rounded, 3)))
    density = pickle.loads(pickle.dumps(analysis.density))
    bracketed = rc.analyze(X, y - 1.5, upper=y + 1.5).density
    assert density.mean() == pytest.approx(bracketed.mean())
    assert density.std_interval(0) == pytest.approx(bracketed.std_interval(0))
    drawn = density.rvs(200_000, rng=0) @ [1, 1 - density.center[0]]
    recorded = np.mean(3 * np.round(drawn / 3))
    assert density.predict(1.0, kind="observed") == pytest.approx(recorded, abs=0.01)
    assert "rounded to the nearest 3" in _report.render(analysis, "a simulation", [], str)
