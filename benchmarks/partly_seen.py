"""The density's error and time when y is censored, bracketed or binary."""

import time
import warnings

import numpy as np

import rc_core as rc
from benchmarks.common import generator, print_table
from benchmarks.designs import seen_as
from benchmarks.shapes import SHAPES


def main():
    warnings.simplefilter("ignore")
    rows = []
    for name in ("Four modes", "Narrow x", "Skewed"):
        shape, design, cells = SHAPES[name], name.lower().replace(" ", "-"), []
        for kind in (None, "censored", "brackets", "binary"):
            found = []
            for run in range(101):
                rng = generator(design, kind, run)
                x, y, a, b = rc.datasets.simulate(
                    design, 10_000 if kind == "binary" else None, rng=rng
                ).values()
                if kind == "binary":
                    y = a + b * (x := rng.normal(0, 1.5, len(x)))
                start = time.perf_counter()
                fit = rc.fit_density(x, **seen_as(kind, x, y, rng) if kind else {"y": y})
                middle = time.perf_counter()
                rc.fit_density(x, y)
                ratio = (middle - start) / (time.perf_counter() - middle)
                found.append([shape.error(fit.pdf(shape.grid)), ratio])
            cells.append("{:.3f}, {:.1f}×".format(*np.median(found, axis=0)))
        rows.append([name, *cells])
    print_table(
        ["Design", "All of y", "Lowest quarter censored", "Eight brackets", "Binary, 10,000 rows"],
        rows,
    )


if __name__ == "__main__":
    main()
