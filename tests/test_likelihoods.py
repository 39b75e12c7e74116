"""The contract that every likelihood keeps. A new one adds a line to CASES."""

import importlib
import inspect
import pkgutil

import numpy as np
import pytest
from scipy import special, stats

from rc_core import _likelihoods
from rc_core._likelihoods._classes import ClassedGroups
from rc_core._likelihoods._exact import ExactRows
from rc_core._likelihoods._groups import GroupedRows
from rc_core._likelihoods._intervals import FAR, IntervalRows
from rc_core._mixture._families import Joint, Product
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood, total
from rc_core._mixture._search import optimum
from rc_core._numerics._survey import Survey

COUNT, FLOOR = 37, 0.01 * np.eye(2)


def rows(kind, rng, **more):
    """Two random coefficients, and two of the likelihood's own."""
    data, weights = rng.normal(size=(5, COUNT)), rng.gamma(3, size=COUNT)
    return kind(data=data, floor=FLOOR, survey=Survey(weights / weights.mean()), **more)


def groups(rng):
    stats, within = np.triu(rng.normal(size=(COUNT, 2, 5))), rng.normal(size=(COUNT, 3, 4))
    stats[::5, 1] = 0  # groups of one row
    return GroupedRows(
        stats=stats,
        variances=rng.uniform(0.5, 2, (COUNT, 3)),
        chances=np.array([0.2, 0.5, 0.3]),
        within=within @ within.transpose(0, 2, 1),
        floor=FLOOR,
        survey=Survey(rows(ExactRows, rng).survey.weights),
    )


def classed(rng):
    """Two controls, the error variance, and one covariate of membership."""
    made = groups(rng)
    more = {"freedom": rng.integers(3, 8, COUNT) * 1.0, "covariates": rng.normal(size=(COUNT, 1))}
    return ClassedGroups(
        stats=made.stats, within=made.within, floor=FLOOR, survey=made.survey, **more
    )


def class_rule(data, unit, own, mean, cov):
    variance = np.exp(own[2])
    alike = GroupedRows(
        stats=data.stats,
        variances=np.full((COUNT, 1), variance),
        chances=np.ones(1),
        within=data.within / variance,
        floor=FLOOR,
    )
    points, weights = group_rule(alike, unit, own[:2], mean, cov)
    return points, weights / variance ** (data.freedom[unit] / 2)


def line_and_gap(data, unit, own):
    column = data.data[:, unit]
    return column[:2], column[-1] - own @ column[2:-1]


def plane(mean, cov):
    """A rule for a normal law."""
    nodes, weights = special.roots_hermitenorm(120)
    points = np.stack(np.meshgrid(nodes, nodes), -1).reshape(-1, 2)
    return mean + points @ np.linalg.cholesky(cov).T, np.outer(weights, weights).ravel() / 2 / np.pi


def along(line, values, mean, cov):
    """Points at which ``line @ point`` has these values, with the normal density's weights."""
    nodes, weights = special.roots_legendre(300)
    across = np.array([-line[1], line[0]]) / (length := np.linalg.norm(line))
    points = (values[:, None, None] * line / length**2 + 12 * nodes[:, None] * across).reshape(
        -1, 2
    )
    heights = stats.multivariate_normal(mean, cov).pdf(points).reshape(len(values), -1)
    return points, heights * 12 * weights / length


def exact_rule(data, unit, own, mean, cov):
    line, gap = line_and_gap(data, unit, own)
    points, weights = along(line, np.array([gap]), mean, cov)
    return points, weights[0] * np.sqrt(2 * np.pi)


def intervals(rng):
    """Exact rows, those with either limit alone, and brackets."""
    made, kinds = rows(ExactRows, rng), np.arange(COUNT) // 2 % 4
    high = made.data[-1] + np.array([0, FAR, 0, 0.7])[kinds]
    data = np.vstack([made.data[:-1], np.where(kinds == 2, -FAR, made.data[-1])])
    return IntervalRows(data=data, high=high, floor=FLOOR, survey=made.survey)


def interval_rule(data, unit, own, mean, cov):
    (line, low), (nodes, steps) = line_and_gap(data, unit, own), special.roots_legendre(200)
    if data.high[unit] == data.data[-1, unit]:
        return exact_rule(data, unit, own, mean, cov)
    ends = low, data.high[unit] - own @ data.data[2:-1, unit]
    low, high = np.clip(ends, *(line @ mean + np.sqrt(line @ cov @ line) * np.array([-12, 12])))
    points, weights = along(line, low + (high - low) * (1 + nodes) / 2, mean, cov)
    return points, (weights * (high - low) / 2 * steps[:, None]).ravel()


def group_rule(data, unit, own, mean, cov):
    (points, weights), mix = plane(mean, cov), np.append(-own, 1)
    shown = data.stats[unit][data.stats[unit].any(axis=1)]
    squares = np.sum((shown[:, 2:] @ mix - points @ shown[:, :2].T) ** 2, axis=1)
    variances = data.variances[unit]
    heights = np.exp(-squares[:, None] / variances / 2) / variances ** (len(shown) / 2)
    return points, weights * (heights @ data.chances) * np.exp(-mix @ data.within[unit] @ mix / 2)


#: For each class: how to make one, and a quadrature of a unit's likelihood times a normal law.
CASES = {
    ExactRows: (lambda rng: rows(ExactRows, rng), exact_rule),
    IntervalRows: (intervals, interval_rule),
    GroupedRows: (groups, group_rule),
    ClassedGroups: (classed, class_rule),
}


@pytest.fixture(params=CASES, ids=lambda kind: kind.__name__)
def data(request):
    return CASES[request.param][0](np.random.default_rng(0))


def law_for(data):
    family, rng = Joint(2, 3, 5.0), np.random.default_rng(1)
    table = family.compiled(data).table(rng.normal(0, 0.3, 18 + data.own_count))
    return MixtureLaw.from_table(table, 2)


def test_no_likelihood_is_left_out():
    found = {
        kind
        for module in pkgutil.iter_modules(_likelihoods.__path__, "rc_core._likelihoods.")
        for _, kind in inspect.getmembers(importlib.import_module(module.name), inspect.isclass)
        if issubclass(kind, Likelihood) and not inspect.isabstract(kind)
    }
    assert found == set(CASES)


@pytest.mark.parametrize("family", [Joint(2, 3, 5.0), Product((Joint(1, 3, 5.0),) * 2)])
def test_the_gradient_is_that_of_the_value(simd, data, family):
    point, compiled = (
        np.random.default_rng(2).normal(0, 0.4, 18 + data.own_count),
        family.compiled(data),
    )
    differences = [
        compiled.objective(data.native(), point + step)[0]
        - compiled.objective(data.native(), point - step)[0]
        for step in 1e-6 * np.eye(len(point))
    ]
    gradient = compiled.objective(data.native(), point)[1]
    np.testing.assert_allclose(gradient, np.divide(differences, 2e-6), atol=1e-5)
    assert optimum(family, data, point, 1000).converged


def test_the_kernel_adds_up_the_units(simd, data):
    (law, own), weights = law_for(data), data.survey.likelihood_weights
    expected = np.sum(data.logs(law, own) * (1 if weights is None else weights))
    for single, tolerance in ((False, 1e-11), (True, 1e-5)):
        found = total(data.native(single), 1, law.table(own))[0]
        assert found == pytest.approx(expected, rel=tolerance)


def test_a_subset_has_its_own_units(data):
    (law, own), chosen = law_for(data), np.array([5, 5, 30, 0, 11])
    part, weights = data.take(chosen), data.take(chosen).survey.likelihood_weights
    assert len(part) == 5
    for whole, own_part in zip(data.posterior(law, own), part.posterior(law, own), strict=True):
        np.testing.assert_allclose(own_part, whole[chosen], 1e-12, 1e-14)
    expected = np.sum(data.logs(law, own)[chosen] * (1 if weights is None else weights))
    assert total(part.native(), 1, law.table(own))[0] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("unit", range(0, 15, 2))
def test_the_posterior_agrees_with_quadrature(simd, data, unit):
    law, own = law_for(data)
    logs, means, covariances = (part[unit] for part in data.describe(law, own, 2))
    for k in range(3):
        points, weights = CASES[type(data)][1](data, unit, own, law.means[k], law.covariances[k])
        assert np.exp(logs[k]) == pytest.approx(weights.sum(), rel=1e-6, abs=2e-9)
        if weights.sum() > 1e-3:
            np.testing.assert_allclose(means[k], np.average(points, 0, weights), atol=1e-5)
            spread = np.cov(points.T, aweights=weights, ddof=0)
            np.testing.assert_allclose(covariances[k], spread, atol=1e-5)
