"""The default reconstruction from exact moments of laws that belong to no named family.

With --release it is also set beside an earlier release.
"""

import sys
import time
import warnings

import numpy as np

import rc_core as rc
from benchmarks import tail_laws
from benchmarks.common import duration, in_parallel, print_table
from benchmarks.release import on_release

ORDERS = (4, 5, 6, 8, 10, 12, 16, 20)
#: Upper tail probabilities, and the factor within which each should be right.
TAILS = {1e-4: 3, 1e-6: 30}


def runs(group, part):
    """One record for each order of every other law."""
    found = []
    for name, known in list(getattr(tail_laws, group)().items())[part::2]:
        for order in (order for order in ORDERS if order <= known.top):
            moments = known.moments(order)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                start = time.perf_counter()
                law = rc.from_moments(moments, support=known.support, progress=False)
                seconds = time.perf_counter() - start
            run = {"name": name, "order": order, "heavy": known.heavy, "seconds": seconds}
            run |= {"warned": bool(caught), "used": law.order, "error": known.cdf_error(law)}
            run["estimate"] = getattr(law, "cdf_error", None)
            for level in TAILS if known.heavy else ():
                point, truth = known.tail(level)
                ratio = max(float(law.sf(point)), 1e-300) / truth
                run[level] = max(ratio, 1 / ratio)
            found.append(run)
    return found


def released_runs(group, part):
    return on_release(runs, group, part)


def gathered(function, group):
    first, second = in_parallel(function, [(group, 0), (group, 1)])
    return first + second


def column(found, key):
    return np.array([run[key] for run in found])


def typical(values):
    return float(np.exp(np.log(np.maximum(values, 1e-12)).mean()))


def row(label, found):
    heavy, rest = ([run for run in found if run["heavy"] == flag] for flag in (True, False))
    ratios = column(found, "estimate") / np.maximum(column(found, "error"), 1e-12)
    return [
        label,
        *(f"{typical(column(part, 'error')):.1e}" for part in (heavy, rest)),
        *(f"{column(heavy, level).max():.2f}" for level in TAILS),
        f"{np.mean(ratios > 0.5):.0%}",
        f"{np.median(ratios):.1f}",
        f"{np.sum(column(found, 'used') < column(found, 'order'))} of {len(found)}",
        duration(np.median(column(found, "seconds"))),
        duration(column(found, "seconds").max()),
    ]


def beside_release(group, now):
    then = gathered(released_runs, group)
    ratios = np.maximum(column(now, "error"), 1e-9) / np.maximum(column(then, "error"), 1e-9)
    heavy, orders = column(now, "heavy"), column(now, "order")
    chosen = {**{order: orders == order for order in ORDERS}, "all": orders > 0}
    print_table(
        ["Moments", "Error over the release's: heavy tails", "others"],
        [
            [k, typical(ratios[at & heavy]), typical(ratios[at & ~heavy])]
            for k, at in chosen.items()
        ],
    )
    for at in np.argsort(-ratios)[:8]:
        print(f"{now[at]['name']}, order {orders[at]}: {ratios[at]:.1f}×, {now[at]['error']:.1e}")


def main():
    header = ["Moments", "Cdf error, heavy tails", "Others", "Worst factor at 1e-4", "At 1e-6"]
    header += ["Within twice `cdf_error`", "`cdf_error` / error", "Fewer used", "Time", "Slowest"]
    for group in [name for name in sys.argv[1:] if name != "--release"] or ["fresh"]:
        found = gathered(runs, group)
        rows = [row(k, [run for run in found if run["order"] == k]) for k in ORDERS]
        print_table(header, [*rows, row("all", found)])
        for run in found:
            for level, factor in TAILS.items():
                if run.get(level, 1) > factor:
                    print(f"{run['name']}, order {run['order']}: {run[level]:.3g}× at {level}")
        if "--release" in sys.argv:
            beside_release(group, found)


if __name__ == "__main__":
    main()
