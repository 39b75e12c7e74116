"""The Legendre series at high orders: Slater's 8/33."""

import time
from fractions import Fraction

import rc_core as rc
from benchmarks.common import duration, print_table, quietly
from tests.reference.laws import slater_moments


def main():
    rows = []
    moments = slater_moments(1, 3000, 2600)
    for order in (1000, 2000, 3000):
        start = time.perf_counter()
        law = rc.from_moments(moments[: order + 1], support=(Fraction(-1, 16), Fraction(1, 256)))
        elapsed = duration(time.perf_counter() - start)
        rows.append(["Slater", order, elapsed, f"{abs(law.sf(0) - 8 / 33):.1e}"])
    print_table(["Moments", "Order", "Time", "Error of P(X > 0)"], rows)


if __name__ == "__main__":
    quietly(main)
