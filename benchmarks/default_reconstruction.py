"""The default reconstruction at orders 3 to 20, beside an earlier release's maximum entropy."""

import time
import warnings

import numpy as np

import rc_core as rc
from benchmarks.common import print_table
from benchmarks.release import on_release
from tests.reference.laws import FAMILIES, OTHERS


def errors(name, method="auto"):
    """For each order: the cdf's error, whether there was a warning, and the seconds."""
    known, found = (FAMILIES | OTHERS)[name], {}
    for order in range(3, min(known.top, 20) + 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = time.perf_counter()
            law = rc.from_moments(known.moments(order), support=known.support, method=method)
        found[order] = known.cdf_error(law), bool(caught), time.perf_counter() - start
    return found


def listed(pairs):
    return ", ".join(f"{order} ({ratio:.1f}×)" for order, ratio in pairs)


def main():
    families = [row for name in FAMILIES for order, row in errors(name).items() if order > 3]
    worst, warned, _ = np.max(families, axis=0)
    print(f"{len(FAMILIES)} families from order 4: error {worst:.0e}, warned {bool(warned)}\n")
    rows, times = [], []
    for name in OTHERS:
        now, then = errors(name), on_release(errors, name, "maxent")
        error = {order: row[0] for order, row in now.items() if row[0] > 1e-4}
        least = {m: min(now[k][0] for k in now if k <= m) for m in now}
        times += [row[2] for row in now.values()]
        rows.append(
            [
                name,
                *(f"{now[m][0]:.0e}" if m in now else "" for m in (4, 8, 20)),
                listed((m, e / then[m][0]) for m, e in error.items() if e > 1.25 * then[m][0]),
                listed((m, e / least[m]) for m, e in error.items() if e > 2 * least[m]),
                ", ".join(str(order) for order, row in now.items() if row[1]),
            ]
        )
    header = ["Law", "Order 4", "8", "20", "Behind maxent", "Behind a lower order", "Warns"]
    print_table(header, rows)
    print(f"Seconds: median {np.median(times):.2f}, slowest {max(times):.1f}")


if __name__ == "__main__":
    main()
