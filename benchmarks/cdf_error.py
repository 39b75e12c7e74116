"""Sup error of the slope's cdf: the median over 100 samples."""

import numpy as np
from scipy import stats

import rc_core as rc
from benchmarks.common import generator, in_parallel, print_table
from benchmarks.laws import LAWS, draw

GRID = np.linspace(-8, 8, 3201)
METHODS = ("hausdorff", "legendre", "fourier", "discrete")


def errors(law, n):
    truth, rows = LAWS[law].cdf(GRID), []
    for run in range(100):
        # The paper's coefficients are these times a constant, which changes no error.
        x, y = draw(law, n, generator(law, n, run), np.arange(1, n + 1) / n if n == 200 else None)
        slope, published = (
            rc.fit_moments(x, y).slope,
            rc.fit_moments(x, y, 30, method="recursive").slope,
        )
        default = slope.distribution()
        curves = [
            published.distribution("hausdorff", proper=False).cdf(GRID + published.mean),
            stats.norm.cdf(GRID / (slope.variance**0.5 or 1e-9)),
            default.cdf(GRID + slope.mean),
            default.cdf(GRID),
            *(slope.distribution(method).cdf(GRID + slope.mean) for method in METHODS),
        ]
        rows.append(np.abs(np.array(curves) - truth).max(axis=1))
    return np.median(rows, axis=0).tolist()


def main():
    cases = [
        ("uniform", 200),
        *((law, 2000) for law in LAWS),
        ("gamma(2)", 50_000),
        ("bimodal", 50_000),
    ]
    results = in_parallel(errors, cases)
    print_table(
        [
            "Law, n",
            "Published, order 30",
            "Normal fit",
            "Default",
            "Default, with the mean's error",
        ],
        [[f"{c[0]}, {c[1]:,}", *r[:4]] for c, r in zip(cases, results, strict=True)],
    )
    print_table(
        ["Law, n", *METHODS],
        [[f"{c[0]}, {c[1]:,}", *r[4:]] for c, r in zip(cases[:4], results, strict=False)],
    )


if __name__ == "__main__":
    main()
