"""Timing, seeding and Markdown tables."""

import os
import time
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def generator(*labels):
    """A generator fixed by what it is for, so that no seed is ever chosen."""
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def chi_square_weights(count):
    return generator("chi-squares").uniform(0.05, 1, (count, 6))


def chi_square_sums(count, order):
    """The cumulants of that many weighted sums of six chi-squares."""
    k = np.arange(1, order + 1)
    factors = 2.0 ** (k - 1) * np.cumprod(np.maximum(k - 1, 1))
    return (chi_square_weights(count)[..., None] ** k).sum(axis=1) * factors


def quietly(function, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return function(*arguments)


def in_parallel(function, cases):
    """`function(*case)` for each case, in order, with one single-threaded process for each core."""
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # glibc would otherwise return and fetch again every large array's pages.
    os.environ["MALLOC_TRIM_THRESHOLD_"] = os.environ["MALLOC_MMAP_THRESHOLD_"] = "33000000"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return [job.result() for job in [pool.submit(quietly, function, *case) for case in cases]]


def median_times(*functions, rounds=7):
    """Seconds for one call of each. They take turns, so that a busy spell slows all alike."""

    def seconds(function, calls):
        time.sleep(0.15)  # BLAS threads spin for a while after the other side's last call
        start = time.perf_counter()
        for _ in range(calls):
            function()
        return (time.perf_counter() - start) / calls

    calls = [max(1, int(0.1 / min(seconds(f, 1), seconds(f, 1)))) for f in functions]
    times = [list(map(seconds, functions, calls)) for _ in range(rounds)]
    return np.median(times, axis=0)


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size or unit == "µs":
            return f"{seconds / size:.3g} {unit}"


def print_table(header, rows):
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (
            f"{c:.3f}"
            if isinstance(c, float) and abs(c) < 100
            else f"{c:.2g}"
            if isinstance(c, float)
            else str(c)
            for c in row
        )
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
