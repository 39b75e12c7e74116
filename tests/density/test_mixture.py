from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import rc_core as rc
from rc_core import _core
from rc_core._likelihoods._exact import ExactRows
from rc_core._mixture._families import Joint, Product
from rc_core._mixture._likelihood import total
from rc_core._mixture._search import optimum
from rc_core._numerics._survey import Survey


@pytest.mark.parametrize(
    "family", [Joint(3, 4, 7.0), Product((Joint(1, 2, 5.0), Joint(1, 1, 5.0), Joint(1, 3, 5.0)))]
)
def test_likelihood_and_gradient(simd, family):
    rng = np.random.default_rng(0)
    rows = ExactRows(data=rng.normal(size=(6, 301)), floor=0.01 * np.eye(3))
    parameters = rng.normal(0, 0.4, 42 if isinstance(family, Joint) else 20)
    compiled = family.compiled(rows)
    table = compiled.table(parameters)
    logs = []
    for weight, *entries in table:
        cov = np.zeros((3, 3))
        cov[np.tril_indices(3)] = entries[5:]
        variance = np.einsum("in,ij,jn->n", rows.data[:3], cov + np.tril(cov, -1).T, rows.data[:3])
        logs.append(
            np.log(weight)
            + stats.norm.logpdf(rows.data[5], entries[:5] @ rows.data[:5], variance**0.5)
        )
    expected = special.logsumexp(logs, axis=0).sum() + 301 * np.log(2 * np.pi) / 2
    assert rows.native().sums(table, 0, 301)[0] == pytest.approx(expected, rel=1e-13)
    assert table[:, 0].sum() == pytest.approx(1)

    steps = 1e-6 * np.eye(len(parameters))
    objective = partial(compiled.objective, rows.native(False))
    differences = [objective(parameters + h)[0] - objective(parameters - h)[0] for h in steps]
    np.testing.assert_allclose(objective(parameters)[1], np.divide(differences, 2e-6), atol=1e-5)

    found = optimum(family, rows, parameters, 1000)
    assert found.converged
    assert found.objective == pytest.approx(objective(found.parameters)[0], abs=1e-3)
    # Held to a tight tolerance, the compiled optimiser leaves SciPy's nothing to gain.
    point, value, *_ = compiled.fit(rows.native(False), 301, parameters, 1000, 1e-9, None)
    assert optimize.minimize(objective, point, jac=True).fun == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(("random", "fixed"), [(1, 0), (2, 0), (2, 3), (3, 0), (6, 1)])
def test_single_precision_and_merged_ties_keep_the_likelihood(simd, random, fixed):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(random + fixed + 1, 700)).take(rng.integers(700, size=1500), axis=1)
    weights = rng.gamma(2, size=1500)
    rows = ExactRows(data=data, floor=0.01 * np.eye(random), survey=Survey(weights))
    family, arrays = Joint(random, 5, 3.0), [data, rows.survey.likelihood_weights]
    table = family.compiled(rows).table(family.scattered(fixed, rng))
    plain = _core.NativeLikelihood("exact", 1500, random, fixed, arrays, 1500).sums(table, 0, 1500)
    assert rows.native(True).count == np.unique(data, axis=1).shape[1]
    for single, tolerance in ((False, 1e-12), (True, 1e-6)):
        value, gradient = total(rows.native(single), 1, table)
        assert value == pytest.approx(plain[0], rel=tolerance)
        np.testing.assert_allclose(gradient, plain[1], atol=10 * tolerance * np.abs(plain[1]).max())


def test_values_beyond_single_precision_fall_back_on_double(simd):
    data, table = np.array([[1.0, 1.0], [0.5, 1e25]]), np.array([[1.0, 0.0, 1.0]])
    assert ExactRows(data=data, floor=np.eye(1)).native(True).sums(table, 0, 2)[0] == pytest.approx(
        -5e49
    )


@pytest.mark.parametrize("independent", [False, True])
def test_the_search_and_the_bootstrap_do_not_depend_on_threads(independent):
    data, found = rc.datasets.simulate("skewed", 1500, rng=0), set()
    for threads in (1, 2, 5):
        fit = rc.fit_density("x", "y", data=data, independent=independent, threads=threads)
        found.add(fit.bootstrap(19, rng=0, threads=threads).mean_interval.tobytes())
    assert len(found) == 1


def test_an_error_or_a_halt_ends_a_fit():
    rows, family = ExactRows(data=np.eye(3), floor=np.zeros((2, 2))), Joint(2, 1, 3.0)
    fit, halt = family.compiled(rows).fit, _core.Halt()
    with pytest.raises(ZeroDivisionError):
        fit(lambda table: 1 / 0, 3, np.zeros(6), 10, 0.1, halt)
    halt.set()
    assert fit(rows.native(True), 3, np.zeros(6), 10, 0.1, halt)[2:] == ("abandoned", 0)


@settings(max_examples=8)
@given(
    st.floats(-7, 7),
    st.floats(-7, 7),
    st.sampled_from([-1, 1]),
    st.sampled_from([-1, 1]),
    st.floats(-50, 50),
)
def test_any_shift_or_scale_gives_the_same_density(x_log, y_log, x_sign, y_sign, shift):
    x, y, a, b = rc.datasets.simulate("narrow-x", 400, rng=0).values()
    c, d = x_sign * 10**x_log, y_sign * 10**y_log
    base, moved = rc.fit_density(x, y), rc.fit_density(c * (x + shift), d * (y - 3))
    points = np.column_stack([d * (a - 3 - b * shift), d / c * b])
    np.testing.assert_allclose(
        moved.pdf(points) * abs(d * d / c), base.pdf(np.column_stack([a, b])), 1e-7
    )


def test_five_regressors():
    rng = np.random.default_rng(0)
    x, side = rng.normal(0, 1.5, (6000, 5)), rng.choice([-1, 1], 6000)
    mean = np.array([2.0, 1, -1, 0, 1, 0])
    theta = side[:, None] * mean + rng.normal(0, 0.5, (6000, 6))
    fit = rc.fit_density(x, theta[:, 0] + np.sum(x * theta[:, 1:], axis=1))
    np.testing.assert_allclose(sorted(fit.modes().tolist()), [-mean, mean], atol=0.15)
    np.testing.assert_allclose(fit.cov(), np.outer(mean, mean) + np.eye(6) / 4, atol=0.25)
    assert fit.converged
    assert fit.names == ("intercept", "x1", "x2", "x3", "x4", "x5")


def test_fixed_coefficients_and_no_intercept():
    rng = np.random.default_rng(0)
    data = {"dose": rng.normal(3, 1, 3000), "male": rng.integers(2, size=3000)}
    data["y"] = rng.normal(rng.choice([1, 3], 3000), 0.3) * data["dose"] + 5 * data["male"]
    with pytest.raises(rc.IdentificationError, match="male has fewer than three"):
        rc.fit_density(["dose", "male"], "y", data=data)
    fit = rc.fit_density(["dose", "male"], "y", data=data, fixed="male", intercept=False)
    np.testing.assert_allclose(sorted(fit.modes().tolist()), [[1, 5], [3, 5]], atol=0.1)
    assert fit.marginal("male").var() == fit.cov()[1, 1] == 0
    np.testing.assert_allclose(fit.pdf([1.0, 2.0]), fit.marginal("dose").pdf([1.0, 2.0]))
    # With one random coefficient, each case reveals its own.
    own = fit.posterior_mean(np.column_stack([data["dose"], data["male"]]), data["y"])
    np.testing.assert_allclose(
        own[:, 0] * data["dose"] + own[:, 1] * data["male"], data["y"], atol=1e-9
    )
    assert rc.fit_density(["dose", "male"], "y", data=data, fixed=["intercept", 1]).mean()[
        0
    ] == pytest.approx(0, abs=0.15)


def test_independent_coefficients_give_a_product():
    fit = rc.fit_density(
        "x", "y", data=rc.datasets.simulate("four-modes", rng=0), independent=True, components=2
    )
    points = fit.rvs(20, rng=0)
    product = fit.marginal(0).pdf(points[:, 0]) * fit.marginal(1).pdf(points[:, 1])
    np.testing.assert_allclose(fit.pdf(points), product, 1e-10)
    chosen = rc.fit_density(
        "x", "y", data=rc.datasets.simulate("four-modes", rng=0), independent=True
    )
    np.testing.assert_allclose(np.abs(chosen.modes()), np.full((4, 2), 2), atol=0.35)


@pytest.mark.filterwarnings("ignore:.*varies too little")
def test_rounded_data_give_no_spikes():
    rng = np.random.default_rng(0)
    x = rng.integers(-2, 3, 5000)
    rounded = rc.fit_density(x, np.round(rng.normal(0, 2, 5000) + x))
    galton = rc.fit_density("parent", "child", data=rc.datasets.load("galton"), center="mean")
    for fit in (rounded, galton):
        law = fit.marginal("intercept")
        assert len(fit.modes()) == 1
        assert law.pdf(np.linspace(*law.interval(0.99), 500)).max() < 0.5 / law.std()


def test_many_rows_are_all_used_and_threads_do_not_matter():
    data = rc.datasets.simulate("narrow-x", 140_000, rng=0)
    one, two = (rc.fit_density("x", "y", data=data, components=2, threads=t) for t in (1, 2))
    assert one.cov().tobytes() == two.cov().tobytes()
    np.testing.assert_allclose(one.cov(), [[8.25, 4.75], [4.75, 4.25]], atol=0.08)


def test_stopping_early_is_reported():
    with pytest.warns(rc.PrecisionWarning, match="max_iter"):
        assert not rc.fit_density(
            "x", "y", data=rc.datasets.simulate("skewed", rng=0), max_iter=2
        ).converged


def test_the_median_error_on_the_narrow_design_meets_its_target():
    points = np.stack(np.meshgrid(*[np.linspace(-7.5, 7.5, 60)] * 2), axis=-1)
    truth = sum(
        stats.multivariate_normal(m, [[2, 1], [1, 2]]).pdf(points) / 2 for m in ([-2, -3], [3, 0])
    )
    fits = (
        rc.fit_density("x", "y", data=rc.datasets.simulate("narrow-x", rng=seed))
        for seed in range(15)
    )
    assert np.median([np.sum((fit.pdf(points) - truth) ** 2) for fit in fits]) < 0.025 * np.sum(
        truth**2
    )
