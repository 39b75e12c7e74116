import math

import numpy as np
import pytest
from scipy import special

import rc_core as rc

pytestmark = pytest.mark.filterwarnings("ignore:The published test holds")


def paper_design(seed, n=500):
    rng = np.random.default_rng(seed)
    x = rng.normal(0, 2**0.5, n)
    return x, rng.normal(size=n) + rng.normal(size=n) * x


def hermite(l, x):
    return (
        special.eval_hermite(l, x)
        * np.exp(-x * x / 2)
        / math.sqrt(2**l * math.factorial(l) * math.pi**0.5)
    )


def test_linearity_is_example_7_with_remark_2_1():
    x, y = paper_design(0, 150)
    nodes, weights = special.roots_hermitenorm(16)
    weights /= weights.sum()
    p = np.column_stack([hermite(l, x) for l in range(9)])
    hat = p @ np.linalg.inv(p.T @ p) @ p.T
    series = [hat @ np.exp(1j * t * y) for t in nodes]
    f = [
        np.column_stack(
            [
                1j ** (a + b) * hermite(a, t) * hermite(b, t * x)
                for a, b in ((0, 0), (1, 0), (2, 0), (0, 1))
            ]
        )
        for t in nodes
    ]
    gram = sum(w * a.conj().T @ a for w, a in zip(weights, f, strict=True))
    beta = np.linalg.solve(
        gram.real, sum(w * a.conj().T @ s for w, a, s in zip(weights, f, series, strict=True)).real
    )
    distance = sum(
        w * np.sum(np.abs(s - a @ beta) ** 2) for w, a, s in zip(weights, f, series, strict=True)
    )
    delta = np.array([np.exp(1j * t * y) - a @ beta for t, a in zip(nodes, f, strict=True)])
    mean = weights @ np.abs(delta) ** 2 @ hat.diagonal()
    variance = np.sum(np.abs(delta.T * weights @ delta.conj()) ** 2 * hat**2)
    assert rc.linearity_test(x, y, method="published").statistic == pytest.approx(
        (distance - mean) / (2 * variance) ** 0.5
    )


def test_it_warns_and_fails_on_shifted_data_where_the_default_holds():
    x, y = paper_design(0)
    with pytest.warns(rc.IdentificationWarning, match="rejects true models"):
        assert rc.linearity_test(x, y, method="published").pvalue > 0.05
    assert (
        rc.linearity_test(x, y + 5, method="published").pvalue
        < 1e-6
        < 0.05
        < rc.linearity_test(x, y + 5).pvalue
    )


def test_min_max_searches_the_stated_sizes():
    x, y = paper_design(0, 100)
    expected = min(
        max(
            rc.linearity_test(x, y, method="published", sizes=(k, m)).statistic
            for m in range(k * k + 1, 10)
        )
        for k in (1, 2)
    )
    assert rc.linearity_test(x, y, method="published", sizes="minmax").statistic == pytest.approx(
        expected
    )


def test_integrating_over_b_agrees_with_the_closed_form():
    x, y = paper_design(0, 200)
    closed = rc.functional_form_test(
        x / 3, y, (lambda x, b: b[0] + b[1] * x, 2), method="published"
    )
    nearly = rc.functional_form_test(
        x / 3, y, (lambda x, b: b[0] + b[1] * x + 1e-6 * b[0] ** 2, 2), method="published"
    )
    assert nearly.statistic == pytest.approx(closed.statistic, rel=0.02)


def test_degeneracy_tells_a_fixed_coefficient_from_a_random_one():
    rng = np.random.default_rng(0)
    x, b = rng.normal(size=(500, 2)), rng.normal(size=(3, 500))
    fixed, random = (
        rc.degeneracy_test(x, b[0] + b[1] * x[:, 0] + c * x[:, 1], method="published")
        for c in (1, 3 * b[2])
    )
    assert random.pvalue < 0.001 < fixed.pvalue
    assert fixed.estimate == pytest.approx(1, abs=3 * fixed.estimate_se)


def test_example_5_with_a_zero_square_is_the_linearity_test():
    x, y = paper_design(0)
    square = rc.degeneracy_test(np.column_stack([x, x**2]), y, value=0, method="published-linear")
    assert square.statistic == pytest.approx(rc.linearity_test(x, y, method="published").statistic)
