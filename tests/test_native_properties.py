"""The core on awkward sizes and values. `make sanitize` runs these under ASan and UBSan."""

import csv
import ctypes
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.interpolate import BSpline
from scipy.stats import rankdata

import rc_core as rc
from rc_core import _core, cython_api
from rc_core._numerics import _passes
from rc_core._numerics._passes import Rows
from rc_core.moments._extended import wide_fraction
from rc_core.specification._bases import ranks

SIZES = st.one_of(st.integers(4, 70), st.sampled_from([127, 128, 129, 511, 513, 1025]))
SEEDS = st.integers(0, 10**6)
ANY = st.floats()


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


def sample(seed, n):
    rng = np.random.default_rng(seed)
    x = rng.standard_cauchy(n) if seed % 2 else rng.normal(size=n)
    return x, rng.normal(size=n) + rng.normal(size=n) * x


@given(
    SEEDS,
    SIZES,
    st.integers(2, 40),
    st.sampled_from(["weighted", "recursive"]),
    st.sampled_from(["double", "double-double"]),
)
def test_batches_equal_single_fits(simd, seed, n, order, method, precision):
    x, y = sample(seed, n)
    batch = rc.fit_moments_batch(x, [y, y[::-1]], order, method=method, precision=precision)
    single = rc.fit_moments(x, y[::-1], order, method=method, precision=precision).slope
    np.testing.assert_array_equal(batch.slope.moments[1], single.moments)
    np.testing.assert_array_equal(batch.slope.moments_se[1, :4], single.moments_se[:4])


@pytest.mark.parametrize("weighted", [False, True])
def test_the_largest_order_stays_within_its_workspace(simd, weighted):
    x, y = sample(0, 300)
    plan = _core.MomentPlan(_core.MAX_ORDER, 1, weighted, weighted, False, 0.0)
    fits, moments, cov = _core.batch_moments(plan, x[None], y[None], _core.MAX_ORDER)
    assert fits["status"][0] == 0
    assert (moments[0, :, 2] > 0).all()
    assert (cov[0].diagonal()[:4] > 0).all()


@given(SEEDS, st.integers(4, 30), st.integers(2, 12), st.integers(1, 200))
def test_any_digits_agree_with_double_double(seed, n, order, digits):
    exact = rc.fit_moments(*sample(seed, n), order, precision=digits).slope.moments
    np.testing.assert_allclose(
        exact, rc.fit_moments(*sample(seed, n), order).slope.moments, 10.0 ** -min(digits, 12)
    )


@given(
    st.integers(1, 20).flatmap(lambda n: arrays(float, (2, n), elements=ANY)),
    st.booleans(),
    st.booleans(),
)
def test_any_bits_give_a_status_or_a_result(simd, table, weighted, centered):
    plan = _core.MomentPlan(5, 1, weighted, weighted, centered, 0.0)
    fits, moments, _ = _core.batch_moments(plan, table[:1], table[1:], 5)
    assert fits["status"][0] != 0 or (np.isfinite(table).all() and moments[0, 0, 0] == 1)


@given(st.lists(st.floats(0, 1), max_size=60))
def test_masses_add_up_to_one(simd, tail):
    masses = rc.hausdorff_masses([1.0, *tail])
    assert abs(masses.sum() - 1) <= 1e-12 * np.abs(masses).sum()


@given(SEEDS, SIZES, st.integers(1, 12), st.integers(0, 2), st.integers(1, 5))
def test_mixture_shares_add_up_to_the_rows(simd, seed, n, random, fixed, size):
    rng = np.random.default_rng(seed)
    pairs = random * (random + 1) // 2
    data, floor = rng.normal(size=(random + fixed + 1, n)), np.zeros(pairs)
    sizes = [size if j < 2 else 1 for j in range(random)]
    units = dict.fromkeys(["exact", "exact in single precision"], (data, None))
    units["intervals"] = data, None, data[-1] + rng.choice([0, 1, 1e30], n), None, np.zeros(1)
    stats = np.triu(rng.normal(size=(min(n, 70), random, len(data))))[np.arange(n) % 70]
    units["groups"] = stats, np.ones((n, 1)), np.ones(1), np.eye(fixed + 1)
    if fixed:
        own = np.ascontiguousarray(stats[:, :, : random + 1])
        units["classes"] = own, None, np.ones(n), np.ones(n), data[: fixed - 1]
    for parts, count in (([size], size * (1 + random + pairs)), (sizes, 3 * sum(sizes))):
        priors = [(part, (1, 1, 1, 1)) for part in parts]
        family = _core.MixtureFamily(random + fixed, random, floor, priors, parts is sizes)
        start = rng.normal(size=count + fixed)
        for name, held in units.items():
            rows = _core.NativeLikelihood(name, n, random, fixed, held, 1 << 17)
            assert rows.sums(family.table(start), 1, n)[1][:, 0].sum() == pytest.approx(n - 1)
            value, gradient = family.objective(rows, start)
            assert np.isfinite(gradient).all()
            assert family.fit(rows, n, start, 40, 0.01, None)[1] <= value


@given(
    SEEDS,
    SIZES.filter(lambda n: n >= 10),
    st.floats(0.01, 3),
    st.sampled_from(["bump", "von-mises"]),
)
def test_the_fourier_density_is_finite_anywhere(simd, seed, n, bandwidth, kernel):
    fit = rc.fit_density(
        *sample(seed, n),
        method="fourier",
        bandwidth=bandwidth,
        cutoff=3,
        kernel=kernel,
        proper=False,
        n_angles=9,
    )
    assert np.isfinite(fit.pdf([[0, 0], [50, -100], [1e300, 0]])).all()


@given(arrays(float, (2, 9), elements=ANY))
def test_splines_ignore_positions_off_their_grid(simd, points):
    assert _core.backproject(np.ones((3, 4)), np.eye(3, 2), 2.0, points) == pytest.approx(3)
    window = np.array([(0, 1, 0, 1, 0, 0, 9)], _core.WINDOW)
    inside = np.sum((points[0] >= 1) & (points[0] < 6))
    assert _core.angular_spread(
        False, np.zeros(9), points[0], window, 0, 9, 8
    ).sum() == pytest.approx(inside)


@given(SEEDS, st.integers(1000, 3000), st.sampled_from([0, 1e-9, 0.01, 1]), st.integers(4, 3000))
def test_condensed_tiles_keep_the_total_weight(simd, seed, n, width, cells):
    rng = np.random.default_rng(seed)
    angles, positions = np.sort(rng.uniform(0, width, n)), rng.uniform(1, cells - 2, n)
    window = np.array([(0.5, 0.7, 0, 1 / n, 0, 0, n)], _core.WINDOW)
    total = np.exp(4 - 4 / (1 - ((0.5 - angles) / 0.7) ** 2)).sum()
    assert _core.angular_moments(False, angles, window)[0, 0] == pytest.approx(total, 1e-9)
    spread = _core.angular_spread(False, angles, positions, window, 0, n, cells)
    assert n * spread.sum() == pytest.approx(total, 1e-9)


def public(name, result):
    """A function of the stable interface, through the capsule that Cython exports."""
    api, capsule = ctypes.pythonapi, ctypes.py_object(cython_api.__pyx_capi__[name])
    api.PyCapsule_GetName.restype = api.PyCapsule_GetPointer.restype = ctypes.c_void_p
    address = api.PyCapsule_GetPointer(capsule, ctypes.c_void_p(api.PyCapsule_GetName(capsule)))
    kinds = {int: ctypes.c_size_t, float: ctypes.c_double, np.ndarray: ctypes.c_void_p}

    def call(*arguments):
        function = ctypes.CFUNCTYPE(result, *(kinds[type(a)] for a in arguments))(address)
        return function(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments))

    return call


@given(SEEDS, SIZES, st.floats(-1.57, 1.57), st.floats(0.01, 1.57), st.integers(2, 30))
def test_the_stable_interface_keeps_to_the_sizes_it_asks_for(seed, n, theta, bandwidth, order):
    x, y = sample(seed, n)
    work, means, moments = (
        np.empty(public("moments_work", ctypes.c_size_t)(order)),
        np.empty(2),
        np.empty((2, order + 1)),
    )
    arguments = x, y, n, order, 1, 1, 0.0, means, moments, 0, 0, work
    assert public("moments", ctypes.c_int)(*arguments, len(work) - 1) == 1
    assert public("moments", ctypes.c_int)(*arguments, len(work)) == 0
    np.testing.assert_array_equal(
        moments[1], rc.fit_moments(x, y, order, precision="double-double").slope.moments
    )

    radii, sums = np.array([0.0, 2.0]), np.empty(4)
    work = np.empty(public("angular_work", ctypes.c_size_t)(np.tanh(y), n, radii, 2))
    directions = np.array([theta]), np.array([bandwidth]), 1
    assert (
        public("angular_sums", ctypes.c_int)(
            np.sort(np.arctan(x)), np.tanh(y), n, *directions, radii, 2, sums, work, len(work)
        )
        == 0
    )
    assert sums[0] == 0 or sums[0] == pytest.approx(1, abs=1e-4)


@given(SEEDS, SIZES, st.integers(1, 4), st.integers(1, 9), st.booleans())
def test_sums_within_groups(seed, n, size, count, in_order):
    rng = np.random.default_rng(seed)
    table, own = rng.normal(size=(size + 1, n)), rng.normal(size=(size, count))
    codes = rng.integers(count, size=n, dtype=np.intp)
    codes = np.sort(codes) if in_order else codes
    products = _core.group_products(table[:-1], table[-1], codes, count)
    squares = _core.group_squares(table[:-1], table[-1], codes, own)
    for g in range(count):
        rows = table[:, codes == g]
        np.testing.assert_allclose(products[:, :, g], rows[:-1] @ rows.T, atol=1e-11)
        assert squares[g] == pytest.approx(np.sum((rows[-1] - own[:, g] @ rows[:-1]) ** 2))


def test_the_bindings_refuse_shapes_that_do_not_match():
    plan = _core.MomentPlan(4, 1, False, False, False, 0.0)

    def exact(count):
        return _core.NativeLikelihood("exact", count, 2, 0, [np.ones((3, 5)), None], 9)

    for call in (
        lambda: plan.run(np.ones(5), np.ones(4)),
        lambda: plan.advance(np.ones(3)),
        lambda: _core.MomentPlan(501, 1, False, False, False, 0.0),
        lambda: _core.batch_moments(plan, np.ones((2, 5)), np.ones((3, 5)), 0),
        lambda: _core.group_products(np.ones((1, 2)), np.ones(2), np.array([0, 2]), 2),
        lambda: _core.group_squares(np.ones((1, 1)), np.ones(1), np.array([-1]), np.ones((1, 2))),
        lambda: _core.rescaled(np.ones((2, 3)), np.array([0])),
        lambda: _core.angular_moments(
            False, np.ones(3), np.array([(0, 1, 0, 1, 0, 0, 9)], _core.WINDOW)
        ),
        lambda: exact(5).sums(np.ones((1, 6)), 0, 6),
        lambda: exact(5).sums(np.ones((1, 7)), 0, 5),
        lambda: exact(6),
        lambda: _core.NativeLikelihood("unheard of", 5, 2, 0, [], 9),
        lambda: _core.MixtureFamily(2, 2, np.ones(3), [(2, (1, 1, 1, 1))], False).table(np.ones(6)),
    ):
        with pytest.raises(rc.InputError):
            call()


@given(SEEDS, st.integers(5, 40), st.integers(1, 3), st.integers(0, 2))
def test_groups_of_any_size_give_a_fit(seed, count, slopes, controls):
    rng = np.random.default_rng(seed)
    # Two long groups tell the errors' variance, so nothing here may be refused.
    groups = np.repeat(np.arange(count), [20, 20, *rng.integers(1, 8, count - 2)])
    x, z = rng.integers(0, 4, (len(groups), slopes)), rng.normal(size=(len(groups), controls))
    y = rng.standard_t(2, len(groups)) + rng.normal(size=count)[groups] * x[:, 0]
    given = {"groups": groups, "controls": z if controls else None}
    assert np.isfinite(rc.fit_mixed(x, y, **given).predicted_se).all()
    assert np.isfinite(rc.fit_density(x, y, **given, components=2).predicted_params).all()


def test_the_group_kernels_refuse_shapes_that_do_not_fit():
    stats = np.ones((3, 2, 3))
    with pytest.raises(ValueError, match="do not fit"):
        _core.group_normal(stats, np.eye(3), None)
    with pytest.raises(ValueError, match="do not fit"):
        _core.NativeLikelihood("groups", 3, 2, 0, [stats, np.ones(2), np.ones(1), np.ones(1)], 9)


@given(st.integers(1, 16).flatmap(lambda n: arrays(float, (3, 2 * n), elements=ANY)))
def test_any_floats_give_a_gauss_rule_or_a_flag(moments):
    moments[0] = 1 / np.arange(1, moments.shape[1] + 1)
    rules = rc.gauss_rules(moments)
    assert (rules.weights[rules.ok] >= 0).all()
    assert np.isnan(rules.weights[~rules.ok]).all()


@given(SEEDS, SIZES, st.integers(2, 9), st.integers(3, 19), st.booleans())
def test_more_limbs_agree_with_double_double(simd, seed, n, order, limbs, weighted):
    x, y = np.random.default_rng(seed).normal(size=(2, n + 4))
    plan = _core.MomentPlan(order, 1, weighted, weighted, False, 0.0)
    plan.run(x, y)
    fit = _core.ExtendedFit(plan, limbs)
    while not fit.done:
        fit.advance(fit.merged(fit.sums(x[:2], y[:2]), fit.sums(x[2:], y[2:])))
    found = [float(wide_fraction(value)) for value, _ in fit.table[2:]]
    np.testing.assert_allclose(found, plan.table[:, :, 0].ravel(), 1e-12 + plan.round_off)


@given(SEEDS, st.integers(1, 700), st.integers(1, 9))
def test_each_sum_of_a_pass_is_numpys(simd, seed, n, count):
    rng = np.random.default_rng(seed)
    columns, others, codes = (
        rng.normal(size=(count, n)),
        rng.normal(size=(n, 4)).T,
        rng.integers(5, size=n),
    )
    columns[-1] = columns[0] * (seed % 2)
    rows, close = Rows.of(columns), partial(np.testing.assert_allclose, atol=1e-13 * n)
    close((factor := _passes.triangle(rows)).T @ factor, columns @ columns.T)
    close(_passes.products(rows), columns @ columns.T)
    close(_passes.products(rows, Rows.of(others)), columns @ others.T)
    close(_passes.totals(rows, codes, 5), np.eye(5)[codes].T @ columns.T)
    close(_passes.sizes_of(rows), np.abs(columns).max(axis=1))


@given(SEEDS, st.integers(2, 300), st.integers(1, 5))
def test_each_step_of_a_pass_is_numpys(simd, seed, n, count):
    rng = np.random.default_rng(seed)
    a, b, matrix = (
        rng.normal(size=(count, n))[:, ::-1],
        rng.uniform(size=n),
        rng.normal(size=(seed % 8, count)),
    )
    rows, one, codes = Rows.of(a), Rows.of(b), rng.integers(count, size=n)
    for found, expected in [
        (2.0 - rows * 3.0 + one, 2 - 3 * a + b),
        ((rows - b) / one.sqrt() * a[:, :1], (a - b) / np.sqrt(b) * a[:, :1]),
        (rows.combined(matrix), matrix @ a),
        (rows.dot(rows[::-1]), [np.sum(a * a[::-1], axis=0)]),
        (rows.outer(Rows.stack([one, 1.0])), (a[:, None] * [b, b**0]).reshape(-1, n)),
        (rows.clip(-0.5, 1).below(0, one, rows[-1]), np.where(a < 0, b, a[-1])),
        (Rows.stack([(1e3 * rows).sin(), rows.cos()]), [*np.sin(1e3 * a), *np.cos(a)]),
        (Rows.look_up(matrix.T, codes), matrix[:, codes]),
        *(
            (one.splines(6, k), BSpline.design_matrix(b, np.arange(-k, 7) / (6 - k), k).toarray().T)
            for k in (2, 3)
        ),
    ]:
        np.testing.assert_allclose(_passes.filled(found), expected, 1e-13, 1e-13)


@given(SEEDS, st.one_of(SIZES, st.sampled_from([1, 2, 30_000, 30_001])), st.integers(0, 3))
def test_medians_and_ranks_are_those_of_a_sort(seed, n, kind):
    x = sample(seed, n)[0]
    x = [x, np.round(x), np.sort(x)[::-1], 1 + np.round(50 * x) * 2e-13][kind]
    distances = np.abs(x - np.median(x))
    expected = np.median(x), np.median(distances), distances.mean()
    np.testing.assert_allclose(_core.median_and_distances(x), expected, 1e-12, 1e-15)
    np.testing.assert_allclose(ranks(x), (rankdata(x) - 0.5) / n, 1e-12)


@given(SEEDS, st.integers(1, 7), st.integers(1, 7), st.sampled_from([1e-100, 1, 1e100]))
def test_small_eigensystems_rebuild_their_matrices(seed, size, rank, scale):
    roots = np.random.default_rng(seed).normal(size=(3, size, rank))
    matrices = roots @ roots.transpose(0, 2, 1)
    values, vectors = _core.eigh(scale * matrices)
    np.testing.assert_allclose(values / scale, np.linalg.eigvalsh(matrices), atol=1e-12)
    np.testing.assert_allclose(matrices @ vectors, vectors * values[:, None] / scale, atol=1e-12)
    np.testing.assert_allclose(vectors @ vectors.transpose(0, 2, 1), [np.eye(size)] * 3, atol=1e-13)


def test_a_pass_refuses_functions_that_do_not_go_together():
    rows = Rows.of(np.ones((3, 5)))
    for bad in (
        lambda: rows + np.ones(6),
        lambda: rows * rows[:2],
        lambda: rows.combined(np.ones(4)),
        lambda: rows.splines(5, 3),
        lambda: _passes.totals(rows, np.zeros(4, int), 1),
        lambda: _core.Pass("fill", rows).run(0, 6),
    ):
        with pytest.raises(rc.InputError):
            bad()
    with pytest.raises(IndexError):
        rows[3]
    assert np.isnan(_passes.filled(Rows.look_up(np.ones((2, 1)), np.array([-1, 2])))).all()


@given(SEEDS, st.integers(2, 14), st.sampled_from([None, (0, None), (0, 9), (None, 9)]))
def test_a_reconstruction_has_its_mean_and_inverts_its_cdf(simd, seed, order, support):
    points = 9 * np.random.default_rng(seed).beta(1 + seed % 3, 1 + seed % 5, 400)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rc.PrecisionWarning)
        law = rc.from_moments([np.mean(points**k) for k in range(order + 1)], support=support)
    assert law.mean() == pytest.approx(points.mean(), abs=1e-5)
    np.testing.assert_allclose(law.cdf(law.ppf([0.01, 0.5, 0.9])), [0.01, 0.5, 0.9], 1e-6)


METHODS = ("auto", "pearson", "gamma-mixture", "lognormal-mixture", "maxent")
SUPPORTS = st.sampled_from([(0, None), (0, 9), (None, 9), (-1e3, 1e9)])


def assert_sound(laws):
    """Every row is flagged, or has a cdf that rises and that its quantiles invert."""
    levels = np.array([[1e-3], [0.3], [0.9]])
    points = laws.ppf(levels)
    assert np.isnan(points[:, ~laws.ok]).all()
    assert (np.diff(points[:, laws.ok], axis=0) >= 0).all()
    step = 1e-9 * np.abs(points) + 1e-300
    assert (laws.cdf(points - step)[:, laws.ok] <= levels * 1.001).all()
    assert (laws.cdf(points + step)[:, laws.ok] >= levels * 0.999).all()


@given(SEEDS, st.integers(2, 20), SUPPORTS, st.sampled_from(METHODS))
def test_a_batch_of_samples_gives_laws_or_flags(seed, order, support, method):
    rng = np.random.default_rng(seed)
    points = 9 * rng.beta(*10 ** rng.uniform(-1, 1.5, (2, 3, 1)), (3, 3 + seed % 300))
    rows = np.mean(points[..., None] ** np.arange(order + 1), axis=1)
    assert_sound(rc.from_moments_batch(rows, support=support, method=method))


@given(
    st.integers(2, 8).flatmap(lambda n: arrays(float, (4, n), elements=ANY)),
    SUPPORTS,
    st.sampled_from(METHODS),
    st.sampled_from(["central", "cumulants"]),
)
def test_any_floats_give_a_law_or_a_flag(rows, support, method, kind):
    rows[0, :2] = 3, 1
    assert_sound(rc.from_moments_batch(rows, support=support, kind=kind, method=method))


@given(SEEDS, st.integers(2, 20), st.integers(0, 4))
def test_a_law_of_the_stable_interface_keeps_to_its_sizes(seed, order, method):
    points = np.random.default_rng(seed).gamma(0.5 + seed % 4, size=2000)
    moments = np.mean(points[:, None] ** np.arange(order + 1), axis=0)
    law, work = (
        np.empty(public(name, ctypes.c_size_t)(order, method)) for name in ("law_size", "law_work")
    )
    arguments = moments, order, 0, 0.0, np.inf, method, law, work
    assert public("from_moments", ctypes.c_int)(*arguments, len(work) - 1) == 1
    status = public("from_moments", ctypes.c_int)(*arguments, len(work))
    laws = rc.from_moments_batch([moments], support=(0, None), method=METHODS[method])
    assert (status == 0) == laws.ok[0]
    np.testing.assert_array_equal(public("sf", ctypes.c_double)(law, 2.0), laws.sf(2.0))


@pytest.mark.parametrize(("order", "status"), [(10, 0), (60, 8)])
def test_hausdorffs_masses_tell_when_digits_run_out(order, status):
    moments, masses = 1 / np.arange(1.0, order + 2), np.empty(order + 1)
    work = np.empty(public("hausdorff_work", ctypes.c_size_t)(order))
    assert public("hausdorff", ctypes.c_int)(moments, 0, order, masses, work, len(work)) == status
    bound = public("hausdorff_error", ctypes.c_double)(moments, 0, order, work, len(work))
    assert bound / 1e3 < np.abs(masses - 1 / (order + 1)).max() <= bound


def read_two_fields(text, mark=b"."):
    """A number and a label from each line."""
    places = np.array([0, -1]), np.array([-1, 0])
    return _core.read_delimited(text.encode(), ord(";"), ord(mark), *places, {})


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20),
    st.sampled_from(["{!r}", "{:.15g}", "{:+.3E}", " {:.25g} ", '"{:.9g}"']),
    st.sampled_from(".,"),
    st.integers(-3, 15),
)
def test_text_is_read_as_float_reads_it(values, form, mark, places):
    words = [
        form.format(round(value % 1000, places) if places >= 0 else value / 2) for value in values
    ]
    text = "".join(f'{word.replace(".", mark)};"é;""b"\n' for word in words)
    numbers, labels = read_two_fields(text, mark)
    assert numbers[0].tobytes() == np.array([float(word.strip('"')) for word in words]).tobytes()
    assert labels == [['é;"b'] * len(values)]


@given(st.lists(st.sampled_from([*'019.-+e ;;"\0é', "NA", "9" * 40, "1;a\n", "\n"]), max_size=9))
def test_any_text_is_read_as_csv_reads_it_or_declined(pieces):
    for text in ("".join(pieces) + "\n", "".join(pieces) + ";\n", "1;" + "".join(pieces) + "\n"):
        if (found := read_two_fields(text)) is not None:
            words, labels = zip(*csv.reader(text.split("\n")[:-1], delimiter=";"), strict=True)
            numbers = [np.nan if word in ("", "NA") else float(word) for word in words]
            np.testing.assert_array_equal(found[0], [numbers])
            assert found[1] == [list(labels)]


@pytest.mark.parametrize("word", ["1e999", "1e", "-", ".", "1.2.3", "1 2", "0x1", "9" * 64, '"1'])
def test_text_that_is_not_a_plain_number_is_declined(word):
    assert read_two_fields(f"1;a\n{word};b\n") is None


@given(SEEDS, st.integers(1, 3), st.integers(1, 5), st.integers(1, 9))
def test_placed_columns_count_as_if_they_were_spread_out(seed, random, more, count):
    rng, width = np.random.default_rng(seed), 12
    stats, factor = rng.normal(size=(count, random, random + more)), rng.normal(size=(random,) * 2)
    others = rng.permuted(np.tile(np.arange(random, width), (count, 1)), axis=1)[:, :more]
    places, whole = (
        np.hstack([np.tile(np.arange(random), (count, 1)), others]),
        np.zeros((count, random, width)),
    )
    np.put_along_axis(whole, places[:, None], stats, axis=2)
    for form in (None, np.cov(rng.normal(size=(width, 20)))):
        found = _core.group_normal(stats, factor, form, None, places, width)
        np.testing.assert_allclose(found[1], _core.group_normal(whole, factor, form)[1], atol=1e-10)
    with pytest.raises(ValueError, match="places out of range"):
        _core.group_normal(stats, factor, None, None, places, places.max())
