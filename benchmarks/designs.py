"""Coverage of 95% intervals and levels of 5% tests, in designs beyond the plain one.

python -m benchmarks.designs [runs] [words that choose rows]
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import rc_core as rc
from benchmarks.common import generator, in_parallel, print_table


def holds(ends, truth):
    return ends[0] <= truth <= ends[1]


def total_slope(rng, controls):
    x, f = rng.gamma(4, 0.5, 1000), rng.choice(["a", "b"], 1000)
    bend, truth = (np.sin(x), np.real((1 - 0.5j) ** -4)) if "cr(" in controls else (x * x / 4, 1)
    y = (
        rng.normal(size=1000)
        + rng.normal(1, 0.5, 1000) * x
        + bend
        + 2 * x * (f == "b") * ("f" in controls.replace("df", ""))
    )
    truth += 1 + ("f" in controls.replace("df", ""))
    options = {"curve": True} if "cr(" in controls else {"controls": controls}
    fit = rc.fit_hildreth_houck(
        "x", "y", covariance="full", data={"x": x, "y": y, "f": f}, **options
    )
    return {"mean": holds(fit.average_slope().interval, truth)}


def two_way(rng, firms, years):
    firm, year = np.divmod(np.arange(firms * years), years)

    def shocks():
        return (
            rng.normal(size=firms)[firm]
            + rng.normal(size=years)[year]
            + 2 * rng.normal(size=len(firm))
        )

    x = shocks()
    data = {"x": x, "y": shocks() + x, "firm": firm, "year": year}
    study = {"cluster": "firm + year", "data": data}
    fixed = rc.degeneracy_test("x", "y", **study).pvalue <= 0.05
    data["y"] = data["y"] + x * shocks() / 5
    fit = rc.fit_hildreth_houck("x", "y", covariance="full", **study)
    straight = rc.linearity_test("x", "y", **study).pvalue <= 0.05
    found = {"mean": holds(fit.mean_interval(), 1), "spread": holds(fit.std_interval(), 6**0.5 / 5)}
    return found | {"linearity rejected": straight, "fixed slope rejected": fixed}


def panel(rng, count=50, size=8, spread=0.0, rho=0.0, follows=0.0, trend=True):
    g, t = np.divmod(np.arange(count * size), size)
    errors, means = rng.normal(size=(count, size)), rng.normal(size=count)
    for j in range(1, size):
        errors[:, j] = rho * errors[:, j - 1] + (1 - rho**2) ** 0.5 * errors[:, j]
    x = means[g] + (t / size * 3 + rng.normal(0, 0.3, len(g)) if trend else rng.normal(size=len(g)))
    level, slope = rng.normal(size=count) + follows * means, rng.normal(1, spread, count)
    return pd.DataFrame({"g": g, "t": t, "x": x, "y": level[g] + slope[g] * x + errors.ravel()})


def group_report(rng, **design):
    found = rc.analyze("x", "y", "g", time="t", data=panel(rng, **design), threads=1)
    result = {"mean": holds(found.average_slope().interval, 1)}
    if design.get("spread"):
        result["spread"] = holds(found.std_interval(), design["spread"])
    else:
        result["fixed slope rejected"] = found.degeneracies["x"].pvalue <= 0.05
    true = {"within": not design.get("follows"), "serial": not design.get("rho"), "curvature": True}
    return result | {f"{n} rejected": t.pvalue <= 0.05 for n, t in found.checks.items() if true[n]}


def treated_fifth(rng):
    data = panel(rng, 60, trend=False).assign(treated=lambda d: 1.0 * (d.g < 12))
    y = data.x + (data.y - data.x) * (1 + 2 * data.treated)
    fit = rc.fit_mixed("x", y, "g", "treated", cluster="g", data=data)
    return {"mean": holds(fit.mean_interval("treated"), 0)}


def edge(rng, law, grouped):
    count, size = (500, 8) if grouped else (2000, 1)
    g, x = np.arange(count * size) // size, rng.normal(0, 1.5, count * size)
    y = (
        rng.normal(size=count)[g]
        + law.rvs(count, random_state=rng)[g] * x
        + grouped * rng.normal(size=len(x))
    )
    fit = rc.fit_density(x, y, g if grouped else None, components=1, threads=1)
    ends = (fit.cdf_interval(t) for t in (0.0, law.median()))
    return {
        "share at the edge": holds(next(ends), 0),
        "share at the median": holds(next(ends), 0.5),
    }


def seen_as(kind, x, y, rng):
    """The arguments of `fit_density` when y is seen in this way."""
    if kind == "censored":
        return {"y": np.maximum(y, low := np.quantile(y, 0.25)), "censored": (low, None)}
    if kind == "censored at both ends":
        return {"y": y.clip(*(ends := np.quantile(y, [0.3, 0.8]))), "censored": tuple(ends)}
    if kind == "brackets":
        edges = np.array([-np.inf, *np.quantile(y, np.arange(1, 8) / 8), np.inf])
        return {"y": edges[(at := np.searchsorted(edges, y)) - 1], "upper": edges[at]}
    special = rng.normal(y.mean(), 1.2 * y.std(), len(y))
    return {"y": 1.0 * (y < special), "special": special}


def partly_seen(rng, kind, slopes):
    x = rng.normal(0, 1.5, 2000)
    y = rng.normal(size=2000) + slopes.rvs(2000, random_state=rng) * x
    fit = rc.fit_density(x, **seen_as(kind, x, y, rng), threads=1)
    return {
        "mean": holds(fit.mean_interval(), slopes.mean()),
        "spread": holds(fit.std_interval(), slopes.std()),
        "check rejected": fit.check.pvalue <= 0.05,
    }


def instrumented(rng):
    z, v, a, b = rng.normal(size=(4, 1500))
    y = a + v + (1 + v / 2 + b / 2) * (x := 1 + z + v)
    fits = (
        call(x, y, instrument=z)
        for call in (rc.fit_hildreth_houck, partial(rc.fit_density, components=1))
    )
    return {
        name: holds(fit.average_slope().interval, 1)
        for name, fit in zip(("Hildreth–Houck", "density"), fits, strict=True)
    }


def classes(rng, test):
    g, t = np.divmod(np.arange(1000), 5)
    slopes = np.where(test | (rng.random(200) < 0.7), 1, -1) + rng.normal(0, 0.3, 200)
    y = rng.normal(size=200)[g] + slopes[g] * t + rng.normal(size=1000)
    if test:
        found = rc.compare_classes(t, y, g, [1, 2], 19, n_starts=8, threads=1)
        return {"a second class accepted": found.pvalues.get(2, 1) <= 0.05}
    fit = rc.fit_classes(t, y, g, threads=1)
    gaps = {
        "slope": (fit.means[1, 1] + 1) / fit.means_se[1, 1],
        "share": (fit.shares[0] - 0.7) / fit.shares_se[0],
    }
    return {name: abs(gap) < 1.96 for name, gap in gaps.items()}


DESIGNS = {
    **{
        f"Partly seen: {kind}{name}": partial(partly_seen, kind=kind, slopes=slopes)
        for name, slopes in (
            ("", stats.gamma(3, scale=1 / 3)),
            (", normal slopes", stats.norm(1, 0.6)),
            (", exponential slopes", stats.expon()),
        )
        for kind in ("censored", "censored at both ends", "brackets", "binary")
    },
    "An instrument": instrumented,
    "Classes: two that are well separated": partial(classes, test=False),
    "Classes: one, and the bootstrap test": partial(classes, test=True),
    "A square": partial(total_slope, controls="I(x**2)"),
    "A sine, with `curve=True`": partial(total_slope, controls="cr("),
    "A square and a factor's interaction": partial(total_slope, controls="I(x**2) + x*f"),
    **{
        f"Two-way clusters, {a} × {b}": partial(two_way, firms=a, years=b)
        for a, b in ((30, 30), (100, 40))
    },
    **{
        f"Group report, one slope, ρ = {rho}": partial(group_report, rho=rho)
        for rho in (0, 0.3, 0.7)
    },
    "Group report, random slopes, ρ = 0.7": partial(group_report, rho=0.7, spread=0.5),
    "Group report, levels follow x": partial(group_report, follows=1.0, spread=0.5, trend=False),
    **{
        f"Group report, {k} groups": partial(group_report, count=k, spread=1.0, trend=False)
        for k in (6, 10, 18)
    },
    "Clustered groups, a variable fifth treated": treated_fifth,
    **{
        f"Edge, {name} slopes{', groups' * grouped}": partial(edge, law=law, grouped=grouped)
        for name, law in (("exponential", stats.expon()), ("uniform", stats.uniform(0, 3)))
        for grouped in (False, True)
    },
}


def one(title, run):
    warnings.simplefilter("ignore")
    return DESIGNS[title](generator(title, run))


def main(runs="400", *words):
    rows = []
    for title in (t for t in DESIGNS if not words or any(word in t for word in words)):
        count = int(runs) // (4 if title.startswith("Edge") else 1)
        found = (
            pd.DataFrame(in_parallel(partial(one, title), zip(range(count)))).astype(float).mean()
        )
        rows.append(
            [title, f"{count}", ", ".join(f"{name} {share:.1%}" for name, share in found.items())]
        )
    print_table(["Design", "Runs", "Coverage, or rejections"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
