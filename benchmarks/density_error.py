"""Integrated squared error of the joint density, relative to the truth: the median over samples.

With ``--pyrmle``, PyRMLE is run too, on one sample of each standard design (several minutes).
"""

import sys

import numpy as np

import rc_core as rc
from benchmarks.baselines import pyrmle_density
from benchmarks.common import generator, in_parallel, print_table
from benchmarks.shapes import SHAPES

METHODS = ("mixture", "fourier", "sieve")
TARGETS = {
    "Four modes": (0.075, 0.15),
    "Normal": (0.045, 0.13),
    "Narrow x": (0.025, 0.20),
    "Skewed": (0.05, 0.055),
}


def errors(name, runs=40):
    shape, rows = SHAPES[name], []
    for run in range(runs):
        x, y = shape.sample(generator(name, run))
        rows.append([shape.error(rc.fit_density(x, y, method=m).pdf(shape.grid)) for m in METHODS])
    mixture, fourier, sieve = np.median(rows, axis=0).tolist()
    targets = TARGETS.get(name, ("", ""))
    return name, mixture, targets[0], fourier, targets[1], sieve


def peer_error(name, penalty):
    shape = SHAPES[name]
    return shape.error(
        pyrmle_density(*shape.sample(generator(name, 0)), shape.reach, penalty)(shape.grid)
    )


def main():
    if "--pyrmle" in sys.argv:
        penalties = (0.02, 0.2)
        found = np.reshape(
            in_parallel(peer_error, [(n, p) for n in TARGETS for p in penalties]), (4, -1)
        )
        print_table(
            ["Design", *(f"PyRMLE, penalty {p}" for p in penalties)],
            [[n, *row] for n, row in zip(TARGETS, found.tolist(), strict=True)],
        )
    else:
        print_table(
            ["Design", "mixture", "Target", "fourier", "Target", "sieve"],
            in_parallel(errors, [(name,) for name in SHAPES]),
        )


if __name__ == "__main__":
    main()
