"""Tables 1 to 4 of Ramanathan and Rajarshi, and the coverage of the grouped estimators.

The paper does not give its x, so each run draws them anew from the range it states.
"""

import sys

import numpy as np

import rc_core as rc
from benchmarks.common import generator, in_parallel, print_table

SIZES = [3, 4, 5, 6, 5, 4]
TRIALS = [
    ([100, 200, 150, 50, 75, 20], [10, 20, 15, 25, 10, 100], SIZES),
    ([2, 4, 6, 8, 16, 32], [1] * 6, SIZES),
    ([10] * 6, [10] * 6, SIZES),
]
TABLES = {
    1: TRIALS,
    2: TRIALS,
    3: [
        ([50, 70, 100, 150, 200, 100], [10, 20, 30, 40, 50, 20], [3] * 6),
        ([10, 20, 30, 40, 50, 20], [100, 70, 50, 200, 150, 100], [4, 5, 6, 7, 6, 7]),
        ([100] * 6, [10] * 6, [6, 7, 8, 6, 7, 8]),
    ],
    4: [([225], [36], [50])],
}
METHODS = {
    1: ["conditional"],
    2: ["conditional"],
    3: ["conditional", "replicate"],
    4: ["two-stage", "profile"],
}
# For normal errors: least squares, then METHODS, over known weights.
PAPER = {
    1: [(2.86, 1.64), (4.43, 1.65), (1.55, 1.09)],
    2: [(1.36, 1.24), (1.40, 1.20), (1.00, 1.07)],
    3: [(3.00, 2.51, 2.71), (1.14, 1.30, 1.52), (1.50, 1.44, 1.33)],
    4: [(1.78, 1.59, 1.72)],
}
NOISE = {
    "normal": lambda rng, n: rng.normal(size=n),
    "logistic": lambda rng, n: rng.logistic(0, 3**0.5 / np.pi, n),
    "t(8)": lambda rng, n: rng.standard_t(8, n) * 0.75**0.5,
}


def study(table, trial, law, runs):
    """MSE over that of known weights for least squares, "auto" and the rest; auto's coverage."""
    rng, (slopes, errors, sizes) = generator(table, trial, law), TABLES[table][trial]
    groups, noise = np.repeat(np.arange(len(sizes)), sizes), NOISE[law]
    model = (
        {"groups": groups, "slopes": "group" if table < 3 else "observation"} if table < 4 else {}
    )
    methods = ["least-squares", "auto", *METHODS[table] * (law == "normal")]
    estimates, covered = [], []
    for _ in range(runs):
        x = rng.uniform(0, 10, 6)[groups] if table in (1, 3) else rng.uniform(0, 1, len(groups))
        if table == 2:
            x /= np.sqrt(np.bincount(groups, x * x))[groups]
        drawn = noise(rng, 6)[groups] if table < 3 else noise(rng, len(x))
        y = np.sqrt(slopes)[groups] * drawn * x + np.sqrt(errors)[groups] * noise(rng, len(x))
        known = (slopes, errors) if table < 4 else (225, 36)
        fits = [rc.fit_average_slope(x, y, **model, method=method) for method in methods]
        fits.append(rc.fit_average_slope(x, y, **model, method="known", known_variances=known))
        estimates.append([fit.params[0] for fit in fits])
        covered.append(np.prod(fits[1].conf_int()) < 0)
    squares = np.mean(np.square(estimates), axis=0)
    return squares[:-1] / squares[-1], np.mean(covered)


def classical(name, count, runs=2000):
    rng, covered, rejected = generator(name, count), [], []
    for _ in range(runs):
        groups = np.repeat(np.arange(count), 10 if name == "Swamy" else 1)
        x = rng.normal(1, 1, (len(groups), 2))
        y = np.sum(
            rng.normal(size=(count, 3))[groups] * np.column_stack([np.ones(len(x)), x]), axis=1
        )
        if name == "Swamy":
            noise = rng.normal(size=len(y))
            fit, test = (
                rc.fit_swamy(x, y + noise, groups),
                rc.fit_swamy(x, noise, groups).homogeneity,
            )
            rejected.append([test.details["published_pvalue"] < 0.05, test.pvalue < 0.05])
        else:
            fit = rc.fit_hildreth_houck(x, y)
        covered.append(fit.conf_int().prod(axis=1) < 0)
    level = "{:.1f} / {:.1f}".format(*100 * np.mean(rejected, axis=0)) if rejected else ""
    return (
        f"{name}, {count} {'groups of 10' if rejected else 'rows'}",
        " / ".join(f"{100 * c:.1f}" for c in np.mean(covered, axis=0)),
        level,
    )


def main(runs):
    trials = [(table, trial) for table in TABLES for trial in range(len(TABLES[table]))]
    found = iter(in_parallel(study, [(*trial, law, runs) for trial in trials for law in NOISE]))
    rows = []
    for table, trial in trials:
        results, paper = [next(found) for _ in NOISE], PAPER[table][trial]
        ratios = results[0][0]
        published = ", ".join(
            f"{m} {r:.2f} ({p:.2f})"
            for m, r, p in zip(METHODS[table], ratios[2:], paper[1:], strict=True)
        )
        coverage = [100 * share for _, share in results]
        rows.append(
            [
                f"{table}, {trial + 1}",
                f"{ratios[0]:.2f} ({paper[0]:.2f})",
                published,
                " / ".join(f"{r[1]:.2f}" for r, _ in results),
                f"{max(r[1] / r[0] for r, _ in results):.2f}",
                f"{min(coverage):.1f}–{max(coverage):.1f}",
            ]
        )
    print_table(
        ["Table, trial", "Least squares", "Published", '"auto"', "Worst auto / LS", "Coverage"],
        rows,
    )
    cases = [("Hildreth-Houck", 50), ("Hildreth-Houck", 500), ("Swamy", 10), ("Swamy", 100)]
    print_table(
        [
            "Design",
            "Coverage of each coefficient",
            "Homogeneity test, level: published / corrected",
        ],
        in_parallel(classical, cases),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)
