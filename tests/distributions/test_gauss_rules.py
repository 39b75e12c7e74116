"""`gauss_rules` against the classical rules, and atoms that it must find again."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import rc_core as rc


def moments_of(nodes, weights, n):
    return np.einsum("...i,...ik->...k", weights, np.asarray(nodes)[..., None] ** np.arange(2 * n))


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8])
def test_the_classical_rules(n):
    orders = np.arange(2 * n)
    normal = [stats.norm.moment(k) * (2 * np.pi) ** 0.5 for k in orders]
    rules = rc.gauss_rules([(1 + (-1) ** orders) / (orders + 1), special.factorial(orders), normal])
    known = special.roots_legendre(n), special.roots_laguerre(n), special.roots_hermitenorm(n)
    assert_allclose(np.stack([rules.nodes, rules.weights], 1), known, 1e-7, 1e-12)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_atoms_come_back_on_any_scale_and_any_threads(scale):
    rng = np.random.default_rng(0)
    nodes = scale * (np.cumsum(rng.uniform(0.3, 2, (20_000, 3)), axis=1) - 2)
    weights = rng.uniform(0.05, 1e3, nodes.shape)
    one, three = (rc.gauss_rules(moments_of(nodes, weights, 3), threads=t) for t in (1, 3))
    assert_allclose(one.nodes, nodes, atol=1e-7 * scale)
    assert_allclose(one.weights, weights, 1e-6)
    assert_array_equal(one.nodes, three.nodes)


def test_fewer_atoms_and_empty_cells_have_a_rule():
    rng = np.random.default_rng(0)
    nodes, weights = np.cumsum(rng.uniform(0.3, 2, (2, 5000, 2)), axis=2)
    rules = rc.gauss_rules(moments_of(nodes, weights, 4))
    assert_allclose(rules.nodes[:, :2], nodes, 1e-8)
    assert not rules.weights[:, 2:].any()
    assert rc.gauss_rules([0, 0, 0, 0]).ok


def test_an_impossible_row_spoils_no_other():
    bad = [
        [1, 2, 3, 8],
        [1, 1, 1, 2],
        [-1, 0, -1, 0],
        [0, 1, 1, 1],
        [1, 0, np.nan, 0],
        [1, 0, np.inf, 0],
    ]
    rules = rc.gauss_rules([*bad, [2, 0, 2, 0]])
    assert rules.ok.tolist() == [False] * 6 + [True]
    assert np.isnan(rules.nodes[:6]).all()
    assert_allclose([rules.nodes[6], rules.weights[6]], [[-1, 1], [1, 1]])


@pytest.mark.parametrize("moments", [1, [1, 0, 1], [[]], np.ones((2, 34))])
def test_a_wrong_count_is_refused(moments):
    with pytest.raises(rc.InputError, match="even number"):
        rc.gauss_rules(moments)
