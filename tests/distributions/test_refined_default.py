"""The default of from_moments, where many exact moments let the precise methods improve it."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import rc_core as rc
from tests.reference.precise_laws import LAWS


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("Cramér–von Mises", [0.12, 0.46, 4, 30]),
        ("two betas", [1e-12, 0.07, 0.61, 0.995]),
        ("logistic", [-300, -5, 0.3, 30]),
        ("compound Poisson", [0, 0.4, 15]),
        ("triangular", [0.4, 1.6]),
    ],
)
def test_it_has_twelve_digits_and_is_proper(name, points):
    exact = LAWS[name]
    moments = exact.moments(100)
    law = pickle.loads(pickle.dumps(rc.from_moments(moments, support=exact.support)))
    assert (law.method, law.order) == ("precise", 100)
    for t in points:
        truth = exact.cdf(t)
        assert law.cdf(t) == pytest.approx(float(truth), rel=1e-12, abs=0)
        assert law.sf(t) == pytest.approx(float(1 - truth), rel=1e-12, abs=0)
    levels = np.linspace(0.15, 1 - 1e-9, 2001)
    np.testing.assert_allclose(law.cdf(law.ppf(levels)), levels, 1e-10)
    grid = np.linspace(*law.interval(1 - 1e-12), 20001)
    assert (np.diff(law.cdf(grid)) >= 0).all()
    assert (law.pdf(grid) >= 0).all()
    assert law.moment(4) == pytest.approx(float(moments[4]), rel=1e-6)
    assert law.pdf(points[1]) == pytest.approx(float(exact.pdf(points[1])), rel=1e-9)


@pytest.mark.filterwarnings("ignore:This 'legendre'")
def test_near_a_kink_it_is_no_worse_than_the_series():
    exact = LAWS["sum of four uniforms"]
    moments, grid = exact.moments(100), np.linspace(0.01, 3.99, 300)
    truth = np.array([float(exact.cdf(t)) for t in grid])
    series, default = (
        rc.from_moments(moments, support=(0, 4), method=method) for method in ("legendre", "auto")
    )
    error = np.abs(default.cdf(grid) - truth).max()
    assert error < 2 * np.abs(series.cdf(grid) - truth).max()
    assert error < 2 * default.cdf_error < 1e-5


def test_a_named_family_is_kept_with_twelve_digits_in_its_tails():
    law = rc.from_moments(LAWS["gamma(2.5)"].moments(100), support=(0, None))
    assert (law.notes[0][:13], law.order) == ("The gamma law", 100)
    np.testing.assert_allclose(law.sf([5, 40]), stats.gamma(2.5).sf([5, 40]), 1e-12)


@pytest.mark.parametrize("method", ["auto", "chebyshev"])
def test_a_signed_measure_is_summed_from_all_its_moments(method):
    points = np.cos(np.pi * (np.arange(4000) + 0.5) / 4000)
    weights = (1 + 3 * np.sin(7 * points)) * np.sqrt(1 - points**2) * np.pi / 8000
    means = np.cos(np.outer(np.arange(201), np.arccos(points))) @ weights
    with pytest.warns(rc.IdentificationWarning, match="No distribution"):
        law = rc.from_moments(means, kind="chebyshev", support=(-1, 1), method=method, proper=False)
    assert law.order == 200
    assert law.cdf(0.1) == pytest.approx((1.1 + 3 / 7 * (np.cos(7) - np.cos(0.7))) / 2, abs=2e-3)


@pytest.mark.parametrize(("up", "down", "df"), [(1.0, 0.5, 2), (2.0, 0.6, 3), (0.7, 0.3, 4)])
@pytest.mark.parametrize("side", [1, -1])
def test_the_short_tail_of_a_quadratic_form_is_right_or_warned_of(up, down, df, side, recwarn):
    """The law of side × (up χ²(df) − down χ²(1)), at a point where that tail is about 1e-4."""
    factors = np.array([1, 2, 8, 48])
    powers = np.arange(1, 5)
    law = rc.from_moments(
        factors * (df * up**powers + (-down) ** powers) * side**powers, kind="cumulants"
    )
    t = 12 * down
    truth = integrate.quad(
        lambda u: stats.chi2.pdf(u, df) * stats.chi2.sf((t + up * u) / down, 1), 0, 99
    )[0]
    tail = law.cdf(-t) if side > 0 else law.sf(t)
    if tail < truth / 100:
        said = float(
            str(recwarn.pop(rc.IdentificationWarning).message).split("about ")[1].split(". ")[0]
        )
        assert said == pytest.approx(truth, rel=0.5)
    assert not recwarn.list
    assert tail < 100 * truth


def test_a_tail_that_every_candidate_misses_is_warned_of():
    law = rc.from_moments([1.4, 4.36, 15.568, 96.7776], kind="cumulants")
    with pytest.warns(rc.IdentificationWarning, match=r"chi-squares .* gives about 0\.0001"):
        law.cdf([0, -4.6464])
