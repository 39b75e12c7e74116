"""The speed table: rc-core beside a baseline, after checking that the two agree.

Give words, such as ``moments``, to run only the rows whose titles hold them. ``kernels`` and
``growth`` name the two tables that follow.
"""

import sys
import timeit

import mpmath
import numpy as np

import rc_core as rc
from benchmarks import baselines, scaling
from benchmarks.common import duration, median_times, print_table, quietly
from rc_core.density.fourier._windows import Circle, Lattice, Smoother
from tests.reference import density as reference

ROWS = []


def row(title, baseline, rounds=7):
    def register(function):
        ROWS.append((title, baseline, rounds, function))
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


@row("Recursive moments, order 30, n = 10⁶, double-double", "textbook NumPy recursion")
def _():
    return recursive(10**6, "double-double", baselines.textbook_recursion)


@row("Recursive moments, order 30, n = 10⁶, double", "chunked NumPy power sums")
def _():
    return recursive(10**6, "double", baselines.chunked_power_sums)


@row("Recursive moments, order 30, n = 200, one call", "textbook NumPy recursion")
def _():
    return recursive(200, "auto", baselines.textbook_recursion)


@row("10,000 fits, n = 200, order 30, batch", "that recursion in a loop", rounds=0)
def _():
    rng, x = np.random.default_rng(0), columns("uniform", 200)[0]
    ys = rng.uniform(-1, 1, (10_000, 200)) + rng.uniform(-1, 1, (10_000, 200)) * x

    def ours():
        return rc.fit_moments_batch(x, ys, 30, method="recursive").slope.moments

    np.testing.assert_allclose(ours()[-1], baselines.textbook_recursion(x, ys[-1], 30)[1], 1e-5)
    return ours, lambda: [baselines.textbook_recursion(x, y, 30) for y in ys]


@row("Hausdorff masses, order 30, double-double", "mpmath at 32 digits")
def _():
    with mpmath.workdps(32):
        moments = [mpmath.mpf(720) / mpmath.rf(k + 2, 5) for k in range(31)]  # Beta(2, 5)

    def ours():
        return rc.hausdorff_masses(moments, precision="double-double")

    np.testing.assert_allclose(ours(), np.array(baselines.mpmath_masses(moments, 32), float), 1e-12)
    return ours, lambda: baselines.mpmath_masses(moments, 32)


PUBLISHED = {
    "method": "fourier",
    "bandwidth": 0.2,
    "cutoff": 5,
    "standardize": False,
    "proper": False,
}


@row("Fourier density, n = 1000, 256 × 256 grid", "NumPy on a polar grid")
def _():
    (x, y), axis = columns("four-modes", 1000), np.linspace(-20, 20, 256)

    def ours():
        return rc.fit_density(x, y, **PUBLISHED).grid(256, bounds=(-20, 20))[1]

    def theirs():  # about the smallest polar grid that is as accurate
        return reference.density(x, y, axis, axis, lambda _: 0.2, 5, angles=220, count=56)

    np.testing.assert_allclose(ours(), theirs(), atol=1e-6 * ours().max())
    return ours, theirs


@row("Angular sums, n = 10⁶", "FINUFFT")
def _():
    x, y = columns("four-modes", 10**6)
    (directions, _), r = Circle.directions(256), np.arange(64) * 5 / 64
    smoother, lattice = Smoother((0.2, 0, 1), False, True, 0, False), Lattice(0.04, 320)

    def ours():
        circle = Circle.of(x[:, None])
        spread = circle.weights(directions, smoother, None).spread(circle.values(y), lattice, None)
        return (
            spread
            @ np.exp(1j * np.outer(lattice.points, r))
            / np.sinc(r * lattice.step / 2 / np.pi) ** 4
        )

    def theirs():
        return baselines.finufft_angular_sums(x, y, 256, r, 0.2)

    np.testing.assert_allclose(ours(), theirs(), atol=1e-6)
    return ours, theirs


@row("Adaptive WLS, n = 10⁶, 5 regressors", "statsmodels OLS with HC0")
def _():
    import statsmodels.api as sm

    rng = np.random.default_rng(0)
    x = rng.normal(size=(10**6, 5))
    y, design = x.sum(axis=1) + rng.normal(0, np.linspace(1, 11, 10**6)), sm.add_constant(x)
    return lambda: rc.fit_adaptive_wls(x, y).bse, lambda: sm.OLS(y, design).fit(cov_type="HC0").bse


@row("Swamy, 100,000 groups of 10", "a NumPy loop over groups", rounds=3)
def _():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(100_000), 10)
    design = np.column_stack([np.ones(10**6), rng.normal(size=(10**6, 2))])
    y = np.sum(design * rng.normal(size=(100_000, 3))[groups], axis=1) + rng.normal(size=10**6)

    def ours():
        return rc.fit_swamy(design[:, 1:], y, groups).params

    np.testing.assert_allclose(ours(), baselines.swamy_loop(design, y, groups), 1e-7)
    return ours, lambda: baselines.swamy_loop(design, y, groups)


def measure(words):
    for title, baseline, rounds, prepare in ROWS:
        if not words or any(word.lower() in title.lower() for word in words):
            calls = prepare()
            if rounds:
                ours, theirs = median_times(*calls, rounds=rounds)
            else:  # a baseline so slow that it is timed once
                (ours,), theirs = median_times(calls[0]), timeit.timeit(calls[1], number=1)
            ratio = theirs / ours
            shown = f"{ratio:.3g}×" if ratio < 100 else f"{ratio:,.0f}×"
            yield title, duration(ours), f"{baseline}: {duration(theirs)}", shown


def main():
    words = sys.argv[1:]
    print(rc.show_config(), end="\n\n")
    print_table(["Work", "rc-core", "Baseline", "Speed-up"], measure(words))
    if not words or "kernels" in words:
        scaling.print_rates()
    if not words or "growth" in words:
        scaling.print_growth()


if __name__ == "__main__":
    quietly(main)
