"""from_moments_precise: digits, the honesty of the errors, and times.

With --baselines, also beside the plain methods of prototypes.py and the release.
"""

import math
import sys
import time
from fractions import Fraction

import mpmath
import numpy as np

import rc_core as rc
from benchmarks.common import duration, in_parallel, print_table, quietly
from benchmarks.release import on_release
from tests.reference.precise_laws import HELD_OUT, LAWS, mp

EVERY = LAWS | HELD_OUT
SHOWN = ["two betas", "square lattice", "two bands", "Cramér–von Mises", "logistic", "two normals"]


def digits(errors, truths):
    """Relative to the smaller tail."""
    tails = np.array([float(min(truth, 1 - truth)) for truth in truths])
    return np.maximum(-np.log10(np.maximum(errors, 1e-150 * tails) / tails), 0)


def points_of(name):
    """Those with mass on both sides, and the true cdf there."""
    law = EVERY[name]
    pairs = [(Fraction(text), law.cdf(text)) for text in law.points.split()]
    return zip(*((t, truth) for t, truth in pairs if 0 < truth < 1), strict=True)


def precise(name, order):
    moments, (points, truths) = EVERY[name].moments(order), points_of(name)
    rc.from_moments_precise([1, 0, 1, 0, 3]).cdf(0)  # the imports
    marks = [time.perf_counter()]
    law = rc.from_moments_precise(moments)
    results = []
    for t in points:
        results.append(law.cdf(t))
        marks.append(time.perf_counter())
    errors = np.array(
        [float(abs(mp.mpf(r.value) - c)) for r, c in zip(results, truths, strict=True)]
    )
    claimed = np.array([float(result.error) for result in results])
    return digits(errors, truths), (errors + 1e-150) / claimed, np.diff(marks)


def in_floats(name, order, method="auto"):
    """The digits of from_moments, and its time."""
    moments, (points, truths) = EVERY[name].moments(order), points_of(name)
    start = time.perf_counter()
    law = rc.from_moments(moments, support=EVERY[name].support, method=method)
    seconds = time.perf_counter() - start
    errors = [
        abs(law.cdf(float(t)) - c) if c < 0.5 else abs(law.sf(float(t)) - (1 - c))
        for t, c in zip(points, truths, strict=True)
    ]
    return np.minimum(digits(np.array(errors, float), truths), 16), seconds


def all_in_floats(order):
    return [in_floats(name, order) for name in EVERY]


def plain_methods(name, order):
    from benchmarks import prototypes

    law, (points, truths) = EVERY[name], points_of(name)
    return digits(prototypes.errors(law.moments(order), law.support, points, truths), truths)


def by_momentchi2():
    """The Cramér–von Mises law is a weighted sum of chi-squares."""
    from momentchi2 import lpb4

    np.math = math  # which it uses, and NumPy 2 no longer has
    points, truths = points_of("Cramér–von Mises")
    weights = 1 / (np.pi * np.arange(1, 20001)) ** 2
    values = lpb4(weights.tolist(), [float(t) for t in points])
    return digits(np.abs(values - np.array(truths, float)), truths)


def span(values):
    return f"{int(min(values))}–{int(max(values))}"


def table_of_digits():
    rows = []
    for name in SHOWN:
        bounded = EVERY[name].support and None not in EVERY[name].support
        rows.append(
            [
                name,
                *(span(precise(name, order)[0]) for order in (30, 50, 100, 200)),
                span(in_floats(name, 200, "legendre")[0]) if bounded else "n/a",
                span(in_floats(name, 30, "maxent")[0]),
                span(by_momentchi2()) if name == "Cramér–von Mises" else "n/a",
            ]
        )
    print_table(["Law", "30", "50", "100", "200", "Legendre", "maxent", "momentchi2"], rows)


def table_of_errors(runs):
    rows = []
    for order, results in runs.items():
        for label, names in (("first", LAWS), ("second", HELD_OUT)):
            held, ratios, times = zip(*(results[name] for name in names), strict=True)
            ratios = np.concatenate(ratios)
            rows.append(
                [
                    order,
                    label,
                    len(ratios),
                    f"{np.median(np.concatenate(held)):.0f}",
                    f"{np.mean(ratios <= 1):.1%}",
                    f"{ratios.max():.2g}",
                    f"{-np.log10(np.median(ratios)):.1f}",
                    duration(np.median([each[0] for each in times])),
                    duration(max(each[0] for each in times)),
                    duration(np.median(np.concatenate([each[1:] for each in times]))),
                ]
            )
    header = ["Moments", "Set", "Points", "Digits", "Within error", "Worst ratio", "Given away"]
    print_table([*header, "First value", "Slowest", "Further value"], rows)


def beside_baselines(runs):
    rows = []
    for order in (100, 200):
        cases = [(name, order) for name in EVERY]
        held, _, times = zip(*runs[order].values(), strict=True)
        held = np.concatenate(held)
        plain = np.concatenate(in_parallel(plain_methods, cases))
        now, now_times = zip(*in_parallel(in_floats, cases), strict=True)
        then, then_times = zip(*on_release(all_in_floats, order), strict=True)
        now, then = np.concatenate(now), np.concatenate(then)
        first = np.array([each[0] for each in times]) / then_times
        further = np.array([np.median(each[1:]) for each in times]) / then_times
        rows += [
            [order, "no digit below the plain methods", f"{np.mean(held >= plain - 1):.1%}"],
            [order, "median digits gained over them", f"{np.median(held - plain):.1f}"],
            [order, "from_moments has 12 of 14 digits", f"{np.mean(now[held >= 14] >= 12):.1%}"],
            [
                order,
                "and is a digit below the release",
                f"{np.mean(now < np.minimum(then, 14) - 1):.1%}",
            ],
            [
                order,
                "its time over the release's",
                f"{np.median(np.divide(now_times, then_times)):.2f}",
            ],
            [
                order,
                "first value over that: median, most",
                f"{np.median(first):.2f}, {first.max():.2f}",
            ],
            [order, "further value", f"{np.median(further):.3f}, {further.max():.3f}"],
        ]
    print_table(["Moments", "What", "Measured"], rows)


def gauss_rule_beside_eigsy():
    moments = LAWS["two betas"].moments(200)
    start = time.perf_counter()
    law = rc.from_moments_precise(moments)
    law.gauss_rule(100, digits=50)
    own = time.perf_counter() - start
    a, b = law.recurrence(100)
    with mpmath.workdps(50):
        matrix = mpmath.diag(a)
        for k in range(1, 100):
            matrix[k, k - 1] = matrix[k - 1, k] = mpmath.sqrt(b[k])
        start = time.perf_counter()
        mpmath.eigsy(matrix)
    row = [duration(own), duration(time.perf_counter() - start)]
    print_table(["gauss_rule(100), from the moments", "mpmath.eigsy"], [row])


def main():
    runs = {
        order: dict(
            zip(EVERY, in_parallel(precise, [(name, order) for name in EVERY]), strict=True)
        )
        for order in (30, 100, 200)
    }
    table_of_errors(runs)
    table_of_digits()
    gauss_rule_beside_eigsy()
    if "--baselines" in sys.argv:
        beside_baselines(runs)


if __name__ == "__main__":
    quietly(main)
