"""The speed table: rc-core beside a baseline, after checking that the two agree.

Give words, such as ``moments``, to run only the rows whose titles hold them.
"""

import sys

import mpmath
import numpy as np

import rc_core as rc
from benchmarks import baselines
from benchmarks.common import duration, median_times, print_table, quietly

ROWS = []


def row(title, baseline, target, rounds=7):
    def register(function):
        ROWS.append((title, baseline, target, rounds, function))
        return function

    return register


def columns(design, n):
    data = rc.datasets.simulate(design, n, rng=0)
    return data["x"], data["y"]


def recursive(n, precision, baseline):
    x, y = columns("uniform", n)

    def ours():
        return rc.fit_moments(x, y, 30, method="recursive", precision=precision).slope.moments

    np.testing.assert_allclose(ours(), np.array(baseline(x, y, 30)[1], dtype=float), 1e-5)
    return ours, lambda: baseline(x, y, 30)


@row("Recursive moments, order 30, n = 10⁶, double-double", "textbook NumPy recursion", 25)
def _():
    return recursive(10**6, "double-double", baselines.textbook_recursion)


@row("Recursive moments, order 30, n = 10⁶, double", "chunked NumPy power sums", 5)
def _():
    return recursive(10**6, "double", baselines.chunked_power_sums)


@row("Recursive moments, order 30, n = 200, one call", "textbook NumPy recursion", 15)
def _():
    return recursive(200, "auto", baselines.textbook_recursion)


@row("Recursive moments, 50 digits, order 30, n = 2000", "power sums in mpmath", 10)
def _():
    return recursive(2000, 50, lambda x, y, order: baselines.mpmath_power_sums(x, y, order, 50))


@row("Hausdorff masses, order 30, double-double", "mpmath at 32 digits", 100)
def _():
    with mpmath.workdps(32):
        moments = [mpmath.mpf(720) / mpmath.rf(k + 2, 5) for k in range(31)]  # Beta(2, 5)

    def ours():
        return rc.hausdorff_masses(moments, precision="double-double")

    np.testing.assert_allclose(ours(), np.array(baselines.mpmath_masses(moments, 32), float), 1e-12)
    return ours, lambda: baselines.mpmath_masses(moments, 32)


def measure(words):
    for title, baseline, target, rounds, prepare in ROWS:
        if not words or any(word.lower() in title.lower() for word in words):
            ours, theirs = median_times(*prepare(), rounds=rounds)
            ratio = theirs / ours
            verdict = f"≥ {target:.3g}×" + ("" if ratio >= target else ", **missed**")
            yield title, duration(ours), f"{baseline}: {duration(theirs)}", f"{ratio:.3g}×", verdict


def main():
    print(rc.show_config(), end="\n\n")
    print_table(["Work", "rc-core", "Baseline", "Speed-up", "Target"], measure(sys.argv[1:]))


if __name__ == "__main__":
    quietly(main)
