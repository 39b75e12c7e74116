"""Growth in time and memory with the rows, and how hard each kernel works the CPU."""

import ctypes
import os
import subprocess
import tempfile
import timeit
import tracemalloc
from pathlib import Path

import numpy as np

import rc_core as rc
from benchmarks.common import duration, print_table
from rc_core import _core
from rc_core.density.fourier._windows import Circle, Smoother

SIZES = (10**5, 10**6, 10**7)
FOURIER = {"method": "fourier", "bandwidth": 0.3, "cutoff": 5}
CALLS = {
    "`fit_moments`, recursive, order 30": lambda x, y: rc.fit_moments(x, y, 30, method="recursive"),
    "`fit_moments`, default, with errors": lambda x, y: rc.fit_moments(x, y).slope.moments_se,
    "`fit_density`, mixture": rc.fit_density,
    "`fit_density`, Fourier": lambda x, y: rc.fit_density(x, y, **FOURIER).pdf([0, 0]),
    "`fit_adaptive_wls`": rc.fit_adaptive_wls,
    "`fit_swamy`": lambda x, y: rc.fit_swamy(x, y, np.arange(len(y)) // 10),
}


def growth():
    samples = [list(rc.datasets.simulate("normal", n, rng=0).values())[:2] for n in SIZES]
    for name, call in CALLS.items():
        cells = []
        call(*(column[:1000] for column in samples[0]))
        for x, y in samples:
            tracemalloc.start()
            system = os.times().system
            seconds = timeit.timeit(lambda: call(x, y), number=1)  # noqa: B023
            cells.append(f"{duration(seconds)}, {tracemalloc.get_traced_memory()[1] / 1e6:,.1f} MB")
            tracemalloc.stop()
        yield name, *cells, f"{os.times().system - system:.1f} s"


PEAK = """
typedef double vec __attribute__((vector_size(WIDTH)));
double spin(long rounds, double seed) {
    vec a[12], b = seed - (vec){0};
    for (int j = 0; j < 12; j++) a[j] = b + j;
    while (rounds--)
        for (int j = 0; j < 12; j++) a[j] = a[j] * b + b;
    for (int j = 1; j < 12; j++) a[0] += a[j];
    return a[0][0];
}
"""


def peak_probe(folder):
    """A call that does nothing but independent multiply-adds, and the flops in it."""
    lanes = {"avx512": 8, "avx2": 4}.get(_core.simd_level(), 2)
    flags = {8: ["-mavx512f"], 4: ["-mavx2", "-mfma"], 2: []}[lanes]
    path = Path(folder, "peak.so")
    command = [
        "cc",
        "-O3",
        "-ffp-contract=fast",
        *flags,
        f"-DWIDTH={8 * lanes}",
        "-shared",
        "-fPIC",
    ]
    subprocess.run([*command, "-xc", "-", "-o", path], input=PEAK, text=True, check=True)
    spin = ctypes.CDLL(path).spin
    return lambda: spin(ctypes.c_long(200_000), ctypes.c_double(0.5)), 200_000 * 24 * lanes


def kernels():
    """Each call, and the flops in its inner loop as written; a multiply-add counts as two."""
    n, rng = _core.CHUNK_ROWS, np.random.default_rng(0)
    x, y, *_ = rc.datasets.simulate("four-modes", n, rng=0).values()
    done = _core.MomentPlan(30, 1, False, False, False, 0.0)
    u, z = np.tanh(x), y / np.hypot(1, x)
    done.run(u, z)
    single, extended = (done.repeated(30, tier, 0) for tier in (0, 1))
    linear = done.linearize(
        np.ascontiguousarray(done.table[:, :, 0]), done.derivative_sums(30, u, z)[0]
    )
    mixture = _core.NativeLikelihood("exact", n, 2, 0, (rng.normal(size=(3, n)), None), n)
    family = _core.MixtureFamily(2, 2, np.zeros(3), [(4, (1, 1, 1, 1))], False)
    table = family.table(rng.normal(size=24))
    circle = Circle.of(x[:, None])
    windows = circle.weights(
        Circle.directions(256)[0], Smoother((0.2, 0, 1), False, True, 0, False), 1
    ).windows
    pairs, places = int(np.sum(windows["last"] - windows["first"])), rng.uniform(2, 600, n)
    grid, directions, points = (
        rng.normal(size=(64, 1600)),
        40 * Circle.directions(64)[0],
        np.tile(np.linspace(-9, 9, 8192), (2, 1)),
    )
    yield "Power sums, double", lambda: single.sums(u, z), n * 123 * 2
    yield "Power sums, double-double", lambda: extended.sums(u, z), n * 123 * 10.5
    yield (
        "Influence products",
        lambda: done.influence_products(30, linear, u, z),
        n * (3660 + 3480 + 1392),
    )
    yield "Mixture likelihood", lambda: mixture.sums(table, 0, n), n * (4 * 70 + 30)
    yield (
        "Angular sums",
        lambda: _core.angular_spread(False, circle.angles, places, windows, 0, n, 641),
        pairs * 53,
    )
    yield (
        "Backprojection",
        lambda: _core.backproject(grid, directions, 800.0, points),
        64 * 8192 * 28,
    )


def rates():
    with tempfile.TemporaryDirectory() as folder:
        probe = peak_probe(folder)
        work = [("Peak: multiply-adds alone", *probe), *kernels()]
        times = np.min(
            [[timeit.timeit(call, number=1) for _, call, _ in work] for _ in range(60)], axis=0
        )
    speeds = np.array([flops for *_, flops in work]) / times / 1e9
    return [
        [name, f"{speed:.1f}", f"{speed / speeds[0]:.0%}"]
        for (name, *_), speed in zip(work, speeds, strict=True)
    ]


def print_rates():
    print_table(["Kernel", "GFLOP/s on one core", "Share of the peak"], rates())


def print_growth():
    print_table(["Call", "n = 10⁵", "n = 10⁶", "n = 10⁷", "System time at 10⁷"], growth())
