"""Behaviour inside someone else's program."""

import _thread
import gc
import io
import multiprocessing
import signal
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import joblib
import mpmath
import numpy as np
import pytest

import rc_core as rc
from rc_core import _core
from rc_core._base import _progress
from rc_core._base._quota import quota_cores
from rc_core._base._threads import default_threads


def work(seed):
    data = rc.datasets.simulate("gamma", 300_000, rng=seed)
    x, y = data["x"], data["y"]
    return (
        rc.fit_moments(x, y, 20).slope.moments_se.tobytes(),
        str(rc.fit_moments(x[:99], y[:99], precision=30 + 10 * seed).slope.moments_mp[8]._mpf_),
        rc.fit_density(x[:500], y[:500]).cov().tobytes(),
    )


@pytest.fixture(scope="module")
def expected():
    return [work(seed) for seed in range(4)]


def test_many_threads_at_once(expected):
    before = threading.active_count(), np.random.get_state()[1].tolist()  # noqa: NPY002
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, [0, 1, 2, 3] * 2)) == expected * 2
    assert (threading.active_count(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert mpmath.mp.prec == 53
    assert np.float64(2.3e-308) / 4 > 0  # denormals are not flushed


@pytest.mark.skipif(sys.platform != "linux", reason="fork is not safe elsewhere")
@pytest.mark.filterwarnings("ignore:.*fork", "ignore:Using fork")
def test_after_fork(expected):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(work, range(4)).get(timeout=300) == expected


@pytest.mark.slow
def test_under_joblib(expected):
    with joblib.Parallel(2) as parallel:
        assert parallel(joblib.delayed(work)(seed) for seed in range(4)) == expected
        shares = parallel(joblib.delayed(default_threads)() for _ in range(2))
    assert sum(shares) <= max(default_threads(), 2)


@pytest.mark.parametrize("study", [[], ["weights", "controls"], ["cluster"]])
def test_long_passes_give_the_same_bits_on_any_threads(study):
    x, y, *_ = rc.datasets.simulate("gamma", 140_000, rng=0).values()
    rows = np.arange(len(x))
    columns = {"weights": 1 + rows % 3, "controls": np.sin(rows), "cluster": rows % 997}

    def figures(threads):
        given = {name: columns[name] for name in study} | {"threads": threads}
        return (
            rc.linearity_test(x, y, **given).statistic,
            rc.degeneracy_test(x, y, **given).statistic,
            rc.fit_cross_moments(x, y, **given).to_dict(),
            rc.fit_hildreth_houck(x, y, **given).cov_params().tobytes(),
        )

    assert figures(1) == figures(3)


@pytest.mark.parametrize(("watched", "patience"), [(True, 0), (True, 600), (False, 0)])
def test_a_bar_waits_for_slow_work_and_a_watcher(monkeypatch, watched, patience):
    class Screen(io.StringIO):
        drawn = threading.Event()

        def isatty(self):
            return watched

        def write(self, text):
            self.drawn.set()
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setattr(_progress, "_PATIENCE", patience)
    shown = watched and not patience
    with _progress.meter("mixtures", 3, None):
        screen.drawn.wait(60 if shown else 0.3)
    assert ("mixtures" in screen.getvalue()) == shown
    assert "rc-core-progress" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.slow
def test_repeated_fits_leak_nothing():
    x, y, *_ = rc.datasets.simulate("uniform", 50, rng=0).values()

    def held_after(count):
        for _ in range(count):
            rc.fit_moments(x, y, 4, method="recursive")
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    # The core allocates nothing itself; its workspaces come from Python's allocator.
    tracemalloc.start()
    try:
        assert -held_after(100) + held_after(100_000) < 20_000
    finally:
        tracemalloc.stop()


def test_a_long_call_answers_ctrl_c(monkeypatch):
    data, done = rc.datasets.simulate("uniform", 100_000, rng=0), []
    original = _core.fixed_point_sums

    def interrupted(start, ratio, count):
        if not done:
            _thread.interrupt_main()
        done.append(len(start))
        return original(start, ratio, count)

    monkeypatch.setattr(_core, "fixed_point_sums", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # CI may ignore the signal
    try:
        with pytest.raises(KeyboardInterrupt):
            rc.fit_moments("x", "y", 30, data=data, method="recursive", precision=300, threads=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert sum(done) < 100_000  # of 300,000 series


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000"}, None),
        ({"pod/job/cpu.max": "800000 100000", "pod/cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_a_containers_quota_is_found(tmp_path, files, cores):
    for name, text in (files | {"own": "0::/pod/job\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert quota_cores(tmp_path, tmp_path / "own") == cores
