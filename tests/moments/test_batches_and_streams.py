import pickle
import tracemalloc

import numpy as np
import pytest

import rc_core as rc

pytestmark = pytest.mark.filterwarnings("ignore:.*estimated as negative")
NAMES = (
    "mean",
    "mean_se",
    "variance",
    "variance_se",
    "moments",
    "moments_se",
    "usable_order",
    "fixed",
)


@pytest.mark.parametrize("method", ["recursive", "weighted"])
@pytest.mark.parametrize("shared", [True, False])
def test_a_batch_equals_its_single_fits(method, shared):
    rng = np.random.default_rng(0)
    x = rng.normal(size=60 if shared else (30, 60))
    ys = rng.normal(size=(30, 60)) + 0.3 * rng.normal(size=(30, 60)) * x
    ys[0] = 2 * np.broadcast_to(x, ys.shape)[0]
    batch = pickle.loads(pickle.dumps(rc.fit_moments_batch(x, ys, 6, method=method, center="mean")))
    assert 1 < batch.slope.fixed.sum() < 30
    for i, xi in enumerate(np.broadcast_to(x, ys.shape)):
        single = rc.fit_moments(xi, ys[i], 6, method=method, center="mean")
        for role in ("intercept", "slope"):
            for name in NAMES:
                np.testing.assert_allclose(
                    getattr(getattr(batch, role), name)[i],
                    getattr(getattr(single, role), name),
                    1e-9,
                )
    assert batch[-1].to_dict() == single.to_dict()


def test_degenerate_data_sets_are_flagged_and_spoil_nothing():
    x, ys = np.random.default_rng(0).normal(size=(2, 5, 50))
    clean = rc.fit_moments_batch(x, ys)
    x[0], ys[3, 7] = 1, np.nan
    with pytest.warns(rc.IdentificationWarning, match="2 of 5 data sets"):
        batch = rc.fit_moments_batch(x, ys)
    assert batch.ok.tolist() == [False, True, True, False, True]
    assert ("constant" in batch.failures[0], "missing" in batch.failures[3]) == (True, True)
    for name in NAMES[:6]:
        np.testing.assert_array_equal(
            getattr(batch.slope, name)[batch.ok], getattr(clean.slope, name)[batch.ok]
        )
        assert np.isnan(getattr(batch.slope, name)[~batch.ok]).all()
    assert "3 of 5" in batch.summary()
    assert batch.to_dict()["slope"]["mean"][0] is None
    with pytest.raises(rc.IdentificationError, match="constant"):
        rc.fit_moments_batch(x[0], ys)
    with pytest.raises(rc.InputError, match=r"shape \(r, n\)"):
        rc.fit_moments_batch(x[0], ys.T)


@pytest.mark.parametrize("count", [3, 3000])
def test_a_batch_keeps_its_own_copy_of_the_data(count):
    x, ys = np.random.default_rng(0).normal(size=(2, 200, count)).transpose(0, 2, 1)
    batch, last = rc.fit_moments_batch(x, ys, 4), rc.fit_moments(x[-1], ys[-1], 4)
    x[:] = ys[:] = 0
    assert pickle.loads(pickle.dumps(batch))[-1].to_dict() == last.to_dict()


def test_a_batch_moves_up_in_precision_and_ignores_threads():
    rng = np.random.default_rng(0)
    x, ys = rng.normal(size=200), rng.normal(size=(1500, 200))
    one, three = (rc.fit_moments_batch(x, ys, 30, method="recursive", threads=t) for t in (1, 3))
    assert one.slope.moments.tobytes() == three.slope.moments.tobytes()
    far = rc.fit_moments_batch(x + 1e9, ys[:2], 12, method="recursive")
    assert isinstance(far[1].precision, int)
    np.testing.assert_array_equal(far.slope.moments[1], far[1].slope.moments)


@pytest.fixture(scope="module")
def rows():
    data = rc.datasets.simulate("gamma", 300_001, rng=0)
    return data["x"], data["y"]


def cut(x, y, size):
    return [(x[i : i + size], y[i : i + size]) for i in range(0, len(x), size)]


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "recursive", "center": "mean"}, {"method": "simultaneous", "order": 3}],
)
def test_chunks_give_the_same_bits_however_they_are_cut(rows, options):
    expected = rc.fit_moments(*rows, **options).to_dict()
    assert rc.fit_moments_chunks(cut(*rows, 7777), **options).to_dict() == expected
    assert rc.fit_moments_chunks(lambda: iter([([], []), rows]), **options).to_dict() == expected


def test_chunks_at_any_precision_with_missing_values(rows, pyplot):
    x, y = rows[0][:3000].copy(), rows[1][:3000]
    x[1234] = np.nan
    with pytest.raises(rc.InputError, match=r"missing.* position 1234"):
        rc.fit_moments_chunks(cut(x, y, 500))
    fit = pickle.loads(
        pickle.dumps(rc.fit_moments_chunks(cut(x, y, 500), missing="drop", precision=40))
    )
    assert (
        fit.slope.moments_mp == rc.fit_moments(x, y, missing="drop", precision=40).slope.moments_mp
    )
    assert (fit.nobs, fit.n_dropped, len(fit.plot())) == (2999, 1, 3)
    with pytest.raises(rc.InputError, match="all rows at once"):
        fit.bootstrap()


def test_chunks_that_cannot_be_read_again_are_refused(rows):
    once = iter(cut(*rows, 50_000))
    with pytest.raises(rc.InputError, match="read several times"):
        rc.fit_moments_chunks(once)
    with pytest.raises(rc.InputError, match="300,001 rows at first, and 0 later"):
        rc.fit_moments_chunks(lambda: once)
    for chunks, cause in (
        ([], "Too few rows"),
        ([rows[0]], "not a pair"),
        ([rows, ([1], [])], "Chunk 1: x and y"),
    ):
        with pytest.raises(rc.InputError, match=cause):
            rc.fit_moments_chunks(chunks)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_memory_mapped_columns_are_not_loaded(tmp_path, dtype):
    data = rc.datasets.simulate("uniform", 4_000_000, rng=0)
    table = np.array([data["x"], data["y"]], dtype=dtype)
    np.save(tmp_path / "rows.npy", table if dtype == "f8" else table.T.copy())
    mapped = np.load(tmp_path / "rows.npy", mmap_mode="r")
    tracemalloc.start()
    fit = rc.fit_moments(
        *(mapped if dtype == "f8" else mapped.T), 30, method="recursive", threads=1
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # loaded, the columns take 64 MB
    assert fit.slope.moments_mp == rc.fit_moments(*table, 30, method="recursive").slope.moments_mp


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_of_two_processes_gives_the_same_results(rows):
    import dask.array as da
    from distributed import Client, LocalCluster

    x, y = rows[0].copy(), rows[1]
    x[17] = np.nan
    small = rc.fit_moments(x[20:400], y[20:400])
    density = rc.fit_density(x[20:400], y[20:400])
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        lazy = [da.from_array(c, 50_000) for c in rows]
        assert rc.fit_moments(*lazy).to_dict() == rc.fit_moments(*rows).to_dict()
        holes = da.where(da.arange(300_001) == 17, np.nan, lazy[0]), lazy[1]
        with pytest.raises(rc.InputError, match="position 17"):
            rc.fit_moments(*holes)
        assert (
            rc.fit_moments(*holes, 30, missing="drop").slope.moments_mp
            == rc.fit_moments(x, y, 30, missing="drop").slope.moments_mp
        )
        for fit in (small, density):
            assert (
                fit.bootstrap(39, rng=0, executor=client.get_executor()).to_dict()
                == fit.bootstrap(39, rng=0).to_dict()
            )
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 50
