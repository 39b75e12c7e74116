"""Coverage and level with controls, weights and clusters; and of the share and the spread.

The argument chooses a table: designs, spread or share.
"""

import sys

import numpy as np
from scipy import stats

import rc_core as rc
from benchmarks.common import generator, in_parallel, print_table

SLOPES = {
    "normal": stats.norm(),
    "gamma": stats.gamma(2, -(2**0.5), 2**-0.5),
    "uniform": stats.uniform(-(3**0.5), 12**0.5),
    "bimodal": stats.Mixture([stats.Normal(mu=m, sigma=0.19**0.5) for m in (-0.9, 0.9)]),
    "t(5)": stats.t(5, scale=0.6**0.5),
    "fixed": None,
}
DESIGNS = (
    "controls",
    "weights",
    "50 clusters",
    "200 clusters",
    "50 clusters, x by cluster",
    "200 clusters, x by cluster",
)


def study(design, rng, spread):
    """Slopes have the mean 1 and the standard deviation `spread`."""
    count = int(design.split()[0]) if "clusters" in design else 0
    codes = np.repeat(np.arange(count), rng.integers(3, 2000 // count, count)) if count else None
    n = len(codes) if count else 3000 if design == "weights" else 1000

    def normal(shared):
        own = rng.normal(size=n)
        return (
            (1 - shared) ** 0.5 * own + shared**0.5 * rng.normal(size=count)[codes]
            if count
            else own
        )

    x, a, b = 1.5 * normal(1 if "by" in design else 0.3), normal(0.3), normal(0.3)
    y = a + (1 + spread * b) * x
    if design == "weights":
        chance = 0.1 + 0.5 * stats.norm.cdf(b + a / 2)
        kept = rng.random(n) < chance
        return {"x": x[kept], "y": y[kept], "weights": 1 / chance[kept]}
    if design == "controls":
        z, level = x + rng.normal(size=n), np.digitize(x + 2 * rng.normal(size=n), [-2, 0, 1, 4])
        controls = {"z": z, "level": np.array(list("abcde"))[level]}
        return {"x": x, "y": y + z + level % 2, "controls": controls}
    return {"x": x, "y": y, "cluster": codes}


def holds(ends, truth):
    return ends[0] <= truth <= ends[1]


def design_row(design, runs=400):
    rng, found = generator("inference", design), []
    for _ in range(runs):
        given = study(design, rng, 1)
        cross = rc.fit_cross_moments(**given, order=2)
        found.append(
            [
                holds(rc.fit_hildreth_houck(**given).conf_int()[1], 1),
                holds(rc.fit_moments(**given, order=2).slope.mean_interval(), 1),
                abs(cross.moments[0, 2] - 1) <= 1.96 * cross.moments_se[0, 2],
                holds(rc.fit_density(**given, components=1).std_interval(), 1),
                rc.linearity_test(**given).pvalue <= 0.05,
                rc.degeneracy_test(**study(design, rng, 0)).pvalue <= 0.05,
            ]
        )
    return [design, *(f"{100 * share:.1f}" for share in np.mean(found, axis=0))]


def density_for(name, n, rng):
    law, x = SLOPES[name], rng.normal(0, 1.5, n)
    draw = getattr(law, "ppf", None) or getattr(law, "icdf", np.zeros_like)
    return rc.fit_density(x, rng.normal(size=n) + draw(rng.random(n)) * x, components=1)


def spread_cell(name, n, runs=400):
    rng, truth = generator("spread", name, n), float(name != "fixed")
    found = [holds(density_for(name, n, rng).std_interval(), truth) for _ in range(runs)]
    return f"{100 * np.mean(found):.1f}"


def share_cell(name, n, runs):
    """At the slopes -0.5 and 0.7, or for a design at 0.5 and 1.7."""
    rng, points, found = generator("share", name, n), np.array([-0.5, 0.7]), []
    law = SLOPES.get(name, SLOPES["normal"])
    truth = 1.0 * (points >= 0) if law is None else law.cdf(points)
    for _ in range(runs):
        density = (
            density_for(name, n, rng) if n else rc.fit_density(**study(name, rng, 1), components=1)
        )
        lower, upper = density.cdf_interval(points + (not n))
        found.append([(lower <= truth) & (truth <= upper), upper - lower])
    covered, width = np.mean(found, axis=(0, 2))
    return f"{100 * covered:.1f} ({width:.2f})"


def by_law(cell, sizes, *more):
    cells = iter(in_parallel(cell, [(name, n, *more) for name in SLOPES for n in sizes]))
    print_table(
        ["Slope", *(f"n = {n:,}" for n in sizes)],
        [[name, *(next(cells) for _ in sizes)] for name in SLOPES],
    )


if __name__ == "__main__":
    if sys.argv[1] == "designs":
        header = [
            "Design",
            "Hildreth–Houck mean",
            "Moments' mean",
            "Cross variance",
            "std_interval",
            "Linearity",
            "Degeneracy",
        ]
        print_table(header, in_parallel(design_row, [(design,) for design in DESIGNS]))
    elif sys.argv[1] == "spread":
        by_law(spread_cell, (500, 5000))
    else:
        by_law(share_cell, (500, 2000, 5000), runs := int(sys.argv[2]))
        cells = in_parallel(share_cell, [(design, 0, runs) for design in DESIGNS[:4]])
        print_table(["Design", "Coverage (width)"], zip(DESIGNS, cells, strict=False))
