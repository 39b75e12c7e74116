"""Power at the 5% level, and the published tests beside Breunig and Hoderlein's Tables 1 and 2."""

import sys

import numpy as np

import rc_core as rc
from benchmarks import levels
from benchmarks.common import generator, in_parallel, print_table


def form(rng, n, method, truth, degree, eta, shift=0):
    x, b0 = rng.normal(0, 2**0.5, n), eta * rng.normal(size=n)
    b1, b2 = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n).T
    terms = {"4.1": 0, "4.2": x**2, "4.3": np.sqrt(np.abs(x))}
    variances = {"4.1": eta**2 + 2, "4.2": eta**2 + 14, "4.3": eta**2 + 2 + 2 / np.pi**0.5}
    # An alternative is scaled to the variance of the null's model.
    y = (b0 + b1 * x + b2 * terms[truth]) * np.sqrt(variances[f"4.{degree}"] / variances[truth])
    return rc.functional_form_test(x, y + shift, degree, method=method)


def fixed(rng, n, method, eta, rho):
    x = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n)
    b1, b2 = rng.multivariate_normal([0, 0], [[2, rho], [rho, 2]], n).T
    y = rng.normal(size=n) + b1 * x[:, 0] + (eta * b2 if eta else 1) * x[:, 1]
    return rc.degeneracy_test(x, y, method=method)


def flipped(rng, n, method):
    x = rng.normal(0, 2**0.5, n)
    y = np.where(np.abs(x) < 1, 1, -1) * np.hypot(1, x) * (rng.gamma(2, size=n) - 2) / 2**0.5
    return rc.linearity_test(x, y, method=method)


def gamma(rng, n, method):
    return levels.linearity(rng, n, method, law="gamma(2)")


def binary(rng, n, method, random):
    x, b, _ = levels.draw(rng, n)
    z = rng.normal(2, 4, n)
    if random:
        return rc.binary_degeneracy_test(x, levels.linear(x, b) + b[2] * x[:, 1] < z, z)
    return rc.binary_linearity_test(x[:, 0], levels.linear(x, b) + 0.3 * x[:, 0] ** 2 < z, z)


def wrong_curve(rng, n, method):
    x, b = rng.uniform(-2, 2, n), rng.normal(size=n)
    return rc.functional_form_test(x, b / 2 + np.sin(2 * x), (levels.growth, 2), rng=rng)


def wrong_scatter(rng, n, method):
    x, b = rng.uniform(-2, 2, n), rng.normal(size=n)
    y = b / 2 * np.where(np.abs(x) < 0.7, 1.4, 1) + np.exp(x / 2)
    return rc.functional_form_test(x, y, (levels.growth, 2), rng=rng)


HALF = 0.5**0.5
# Name, test, its arguments, n, and the paper's rate.
BOTH = [
    ("Linear null, true, η² = 0.5", form, ("4.1", 1, HALF), 500, 2.7),
    ("Quadratic null, true, η² = 0.5", form, ("4.2", 2, HALF), 500, 3.4),
    ("Linear null, (4.2), η² = 0.5", form, ("4.2", 1, HALF), 500, 91.1),
    ("Linear null, (4.3), η² = 0.5", form, ("4.3", 1, HALF), 500, 49.1),
    ("Quadratic null, (4.1), η² = 0.5", form, ("4.1", 2, HALF), 500, 92.8),
    ("Quadratic null, (4.3), η² = 0.5", form, ("4.3", 2, HALF), 500, 98.2),
    ("Linear null, true, η = 1", form, ("4.1", 1, 1), 500, 4.7),
    ("Quadratic null, true, η = 1", form, ("4.2", 2, 1), 500, 5.8),
    ("Linear null, (4.2), η = 1", form, ("4.2", 1, 1), 500, 80.4),
    ("Linear null, (4.3), η = 1", form, ("4.3", 1, 1), 500, 36.8),
    ("Quadratic null, (4.1), η = 1", form, ("4.1", 2, 1), 500, 87.5),
    ("Quadratic null, (4.3), η = 1", form, ("4.3", 2, 1), 500, 90.5),
    ("Fixed B₂, true", fixed, (0, 1), 500, 4.9),
    *(
        (f"Random B₂, η = {eta}, ρ = {rho}", fixed, (eta, rho), 500, rate)
        for eta, rho, rate in (
            (0.75, 1, 17.7),
            (1, 1, 47.9),
            (1.25, 1, 73.8),
            (0.75, 1.5, 39.6),
            (1, 1.5, 74.1),
            (1.25, 1.5, 90.4),
        )
    ),
    ("Linear null, true, y shifted by 5", form, ("4.1", 1, 1, 5), 500, ""),
    ("Linear null, true, gamma coefficients", gamma, (), 2000, ""),
    ("Linear null, true, η = 1", form, ("4.1", 1, 1), 20_000, ""),
    ("Fixed B₂, true", fixed, (0, 1), 2000, ""),
]
DEFAULT_ONLY = [
    ("Flipped skew", flipped, (), 5000),
    ("Binary, 0.3 x² added", binary, (False,), 2000),
    ("Binary, random B₂", binary, (True,), 2000),
    ("g = b₀ + exp(b₁x), truth sin 2x", wrong_curve, (), 500),
    ("The same g, with 1.4 times the scatter near x = 0", wrong_scatter, (), 500),
]


def rate(test, arguments, n, method, runs):
    runs //= 10 if n > 10_000 or test in (binary, wrong_curve, wrong_scatter) else 1
    results = (
        test(generator(test.__name__, arguments, n, run), n, method, *arguments)
        for run in range(runs)
    )
    return f"{100 * np.mean([result.pvalue <= 0.05 for result in results]):.1f}"


def main(runs):
    found = iter(
        in_parallel(
            rate, [(*case[1:4], method, runs) for case in BOTH for method in ("published", "auto")]
        )
    )
    print_table(
        ["Design", "n", "Paper", "Published", "Default"],
        [[c[0], c[3], str(c[4]), next(found), next(found)] for c in BOTH],
    )
    found = in_parallel(rate, [(*case[1:], "auto", runs) for case in DEFAULT_ONLY])
    print_table(
        ["Alternative", "n", "Default"],
        [[c[0], c[3], r] for c, r in zip(DEFAULT_ONLY, found, strict=True)],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
