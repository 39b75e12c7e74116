"""Van der Genugten's table, and the efficiency and coverage of ``window="auto"``."""

import sys

import numpy as np

import rc_core as rc
from benchmarks.common import generator, in_parallel, print_table

COLUMNS = [(25, 0), (10, 10), (25, 10), (100, 10)]
# Example 3: each window's efficiency in those columns, then for n = ∞ at λ = 10.
PAPER = {
    3: (0.97, 0.38, 0.34, 0.39, 0.45),
    5: (0.97, 0.41, 0.44, 0.62, 0.65),
    10: (0.97, 0.43, 0.56, 0.76, 0.81),
    15: (0.98, None, 0.57, 0.81, 0.87),
    20: (0.99, None, 0.58, 0.83, 0.90),
    25: (0.99, None, 0.52, 0.86, 0.92),
    50: (None, None, None, 0.82, 0.96),
    100: (None, None, None, 0.60, 0.98),
}


def study(n, drift, window, runs, regressors=0):
    """The efficiency and the coverage of the last coefficient."""
    rng, sd = generator("adaptive", n, drift, regressors), 1 + drift * np.arange(1, n + 1) / n
    x = rng.normal(size=(n, regressors))
    design = np.column_stack([np.ones(n), x]) / sd[:, None]
    samples = rng.normal(0, sd, (runs, n))
    fits = [rc.fit_adaptive_wls(x if regressors else None, y, window=window) for y in samples]
    known = np.linalg.lstsq(design, (samples / sd).T, rcond=None)[0][-1]
    efficiency = np.mean(known**2) / np.mean([fit.params[-1] ** 2 for fit in fits])
    return efficiency, np.mean([np.prod(fit.conf_int()[-1]) < 0 for fit in fits])


def paper_table(runs=20_000):
    cases = [
        (*column, m, runs)
        for m, row in PAPER.items()
        for column, v in zip(COLUMNS, row, strict=False)
        if v
    ]
    found, rows = iter(in_parallel(study, cases)), []
    for m, row in PAPER.items():
        cells = [f"{next(found)[0]:.2f} ({value:.2f})" if value else "" for value in row[:4]]
        rows.append(
            [m, *cells, f"{rc.adaptive_wls_efficiency(m, 11 / (11 + 100 / 3)):.2f} ({row[4]:.2f})"]
        )
    print_table(
        ["Window", *(f"n = {n}, λ = {drift}" for n, drift in COLUMNS), "n = ∞, λ = 10"], rows
    )


def automatic():
    cases = [
        (n, drift, "auto", runs, k)
        for n, runs, k in ((25, 5000, 0), (100, 20_000, 0), (100, 5000, 3), (1000, 2000, 0))
        for drift in (0, 10)
    ]
    rows = [
        [f"n = {n}, λ = {drift}, {k} regressors", float(e), f"{100 * c:.1f}"]
        for (n, drift, _, _, k), (e, c) in zip(cases, in_parallel(study, cases), strict=True)
    ]
    print_table(["Design", "Efficiency", "95% interval covers"], rows)


if __name__ == "__main__":
    automatic()
    if "--auto" not in sys.argv:
        paper_table()
