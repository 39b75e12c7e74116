"""The Legendre series at high orders: its speed beside an earlier release, and Slater's 8/33."""

import time
from fractions import Fraction

import rc_core as rc
from benchmarks.common import duration, print_table, quietly
from benchmarks.release import on_release
from tests.reference.laws import slater_moments
from tests.reference.moments import beta_moments


def seconds(order):
    moments = beta_moments(2, 5, order)
    rc.from_moments(moments[:5], support=(0, 1), method="legendre")
    start = time.perf_counter()
    rc.from_moments(moments, support=(0, 1), method="legendre")
    return time.perf_counter() - start


def main():
    rows = [["Beta(2, 5), earlier release", 500, duration(on_release(seconds, 500)), ""]]
    rows += [["Beta(2, 5)", m, duration(seconds(m)), ""] for m in (500, 5000, 10_000)]
    moments = slater_moments(1, 3000, 2600)
    for order in (1000, 2000, 3000):
        start = time.perf_counter()
        law = rc.from_moments(moments[: order + 1], support=(Fraction(-1, 16), Fraction(1, 256)))
        elapsed = duration(time.perf_counter() - start)
        rows.append(["Slater", order, elapsed, f"{abs(law.sf(0) - 8 / 33):.1e}"])
    print_table(["Moments", "Order", "Time", "Error of P(X > 0)"], rows)


if __name__ == "__main__":
    quietly(main)
