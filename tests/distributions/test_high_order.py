import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import rc_core as rc
from rc_core._base import _progress
from tests.reference import laws
from tests.reference.moments import beta_moments

GRID = np.linspace(0, 1, 101)
SLATER = {"support": (Fraction(-1, 16), Fraction(1, 256)), "progress": False}


def uniform(low, high, order):
    low, high = Fraction(low), Fraction(high)
    return [(high**k - low**k) / (k * (high - low)) for k in range(1, order + 2)]


@pytest.mark.slow
def test_slaters_probability():
    moments = laws.slater_moments(1, 1900, 1700)
    published = rc.from_moments(moments[:301], method="legendre", proper=False, **SLATER)
    assert published.sf(0) - 8 / 33 == pytest.approx(-1.4e-4, abs=5e-6)
    with pytest.warns(rc.PrecisionWarning, match="only up to order"):
        law = rc.from_moments(moments, **SLATER)
    assert (law.method, law.order) == ("legendre", 1900)
    assert abs(law.sf(0) - 8 / 33) < 2e-6
    assert law.moment(4) == pytest.approx(float(moments[4]), rel=1e-6)


@pytest.mark.parametrize("ends", [(0, 1), (-1, 1), (-3, -2), (1000, 1001), (-1, 1.001), (0.1, 0.7)])
@pytest.mark.parametrize("method", ["legendre", "hausdorff"])
@pytest.mark.filterwarnings("ignore:This 'hausdorff'")
def test_any_support(ends, method):
    law = rc.from_moments(uniform(*ends, 150), support=ends, method=method)
    exact = GRID if method == "legendre" else (150 * GRID + 0.5) / 151
    np.testing.assert_allclose(
        law.cdf(ends[0] + np.ptp(ends) * GRID)[1:-1], exact[1:-1], atol=1e-11
    )


def test_masses_past_order_500_are_beta_binomial():
    masses = rc.hausdorff_masses(beta_moments(2, 5, 1200))
    np.testing.assert_allclose(masses, stats.betabinom.pmf(range(1201), 1200, 2, 5), rtol=1e-10)


def test_floats_carry_few_of_a_thousand_orders():
    with pytest.warns(rc.PrecisionWarning, match=r"order 1000; they can carry order 1\d\."):
        law = rc.from_moments([1 / (k + 1) for k in range(1001)], support=(0, 1), method="legendre")
    np.testing.assert_allclose(law.cdf(GRID), GRID, atol=1e-6)


def test_a_late_error_is_found():
    moments = uniform(0, 1, 600)
    moments[400] *= Fraction(1000001, 1000000)
    with pytest.raises(rc.InputError, match="fail by order 400"):
        rc.from_moments(moments, support=(0, 1), method="legendre")


def test_limits_are_stated():
    with pytest.raises(rc.InputError, match="Orders past 500"):
        rc.from_moments(uniform(0, 1, 501), method="discrete")
    with pytest.raises(rc.InputError, match="at most 10,000"):
        rc.from_moments([1] * 10_002)
    far = 10**40, 10**40 + 1
    with pytest.raises(rc.InputError, match="bits is limited"):
        rc.from_moments(uniform(*far, 30) + [1] * 9000, support=far, method="legendre")


@pytest.mark.parametrize("options", [{"method": "legendre"}, {"method": "discrete", "order": 9}])
def test_slow_work_shows_progress(options, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_PATIENCE", -1)

    def shown(**more):
        rc.from_moments(uniform(0, 1, 120), support=(0, 1), **options, **more)
        return capsys.readouterr().err

    assert not shown(), "standard error is a log"
    assert "moments" in shown(progress=True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "moments" in shown()
    assert not shown(progress=False)
