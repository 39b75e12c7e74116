"""Hundreds of orthogonal moments, given as floats."""

import numpy as np
import pytest
from numpy.polynomial import legendre

import rc_core as rc

CHEBYSHEV = {"kind": "chebyshev", "support": (-1, 1)}
GRID = np.linspace(-0.999, 0.999, 700)
_RNG = np.random.default_rng(0)
_NOISE = _RNG.normal(size=(500, 500))
SPECTRA = {
    "semicircle": np.linalg.eigvalsh(_NOISE + _NOISE.T) / 66,
    "two bands": np.append(_RNG.uniform(-0.9, -0.4, 3000), _RNG.beta(2, 5, 3000)),
    "a level among a band": np.append(np.cos(np.linspace(0.3, 2.8, 4000)), [0.2] * 1000),
}


def means(values, order):
    return np.cos(np.outer(np.arange(order + 1), np.arccos(values))).mean(axis=1)


def jackson_cdf(moments):
    """Weiße, Wellein, Alvermann and Fehske (2006), equation 71, integrated."""
    n, k = len(moments), np.arange(1, len(moments))
    step, angles = np.pi / (n + 1), np.arccos(GRID)
    damping = ((n - k + 1) * np.cos(step * k) + np.sin(step * k) / np.tan(step)) / (n + 1)
    return 1 - (angles + 2 * np.sin(np.outer(angles, k)) @ (damping * moments[1:] / k)) / np.pi


def error(cdf, values):
    return np.abs(cdf - np.searchsorted(np.sort(values), GRID) / len(values)).mean()


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize("order", [100, 400])
def test_all_are_used_at_least_as_well_as_by_jackson(name, order):
    values = SPECTRA[name]
    moments = means(values, order)
    plain = rc.from_moments(moments, method="chebyshev", **CHEBYSHEV)
    np.testing.assert_allclose(plain.cdf(GRID), jackson_cdf(moments), atol=1e-10)
    law = rc.from_moments(moments, **CHEBYSHEV)
    assert law.order == order
    assert law.pdf(GRID).min() >= 0
    assert error(law.cdf(GRID), values) <= error(plain.cdf(GRID), values)


def test_legendre_moments_give_the_same_law():
    values = SPECTRA["two bands"]
    moments = legendre.legvander(values, 200).mean(axis=0)
    law = rc.from_moments(moments, kind="legendre", support=(2, 6))
    expected = rc.from_moments(means(values, 200), **CHEBYSHEV).cdf(GRID)
    np.testing.assert_allclose(law.cdf(4 + 2 * GRID), expected, atol=1e-9)


def test_a_stochastic_trace_and_single_precision():
    values = SPECTRA["semicircle"]
    weights = np.random.default_rng(1).chisquare(20, len(values))
    noisy = np.cos(np.outer(np.arange(301), np.arccos(values))) @ weights / weights.sum()
    assert error(rc.from_moments(noisy, **CHEBYSHEV).cdf(GRID), values) < 0.01
    law = rc.from_moments(means(values, 30).astype(np.float32), **CHEBYSHEV)
    assert error(law.cdf(GRID), values) < 0.003


def test_the_sharp_series_is_as_published():
    moments = means(SPECTRA["two bands"], 50)
    law = rc.from_moments(moments, method="chebyshev", taper="sharp", proper=False, **CHEBYSHEV)
    series = np.polynomial.chebyshev.chebval(GRID, np.append(1, 2 * moments[1:]))
    np.testing.assert_allclose(law.pdf(GRID), series / np.pi / np.sqrt(1 - GRID**2), atol=1e-9)


def test_a_few_levels_and_a_uniform_band_are_exact():
    law = rc.from_moments(means(np.array([-0.5, 0.25, 0.25, 0.75]), 200), **CHEBYSHEV)
    np.testing.assert_allclose([law.atoms, law.weights], [[-0.5, 0.25, 0.75], [0.25, 0.5, 0.25]])
    uniform = [0 if k % 2 else 1 / (1 - k * k) for k in range(201)]
    np.testing.assert_allclose(rc.from_moments(uniform, **CHEBYSHEV).pdf(GRID), 0.5, 1e-9)


def test_impossible_ones_are_refused():
    moments = means(SPECTRA["semicircle"], 200)
    moments[150] = 1.5
    with pytest.raises(rc.InputError, match="fail by order 150"):
        rc.from_moments(moments, **CHEBYSHEV)
