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
STANDARD = list(SHAPES)[:4]


def errors(name, runs=40):
    shape, rows = SHAPES[name], []
    for run in range(runs):
        x, y = shape.sample(generator(name, run))
        rows.append([shape.error(rc.fit_density(x, y, method=m).pdf(shape.grid)) for m in METHODS])
    return name, *np.median(rows, axis=0).tolist()


def peer_error(name, penalty):
    shape = SHAPES[name]
    return shape.error(
        pyrmle_density(*shape.sample(generator(name, 0)), shape.reach, penalty)(shape.grid)
    )


def main():
    if "--pyrmle" in sys.argv:
        penalties = (0.02, 0.2)
        found = np.reshape(
            in_parallel(peer_error, [(n, p) for n in STANDARD for p in penalties]), (4, -1)
        )
        print_table(
            ["Design", *(f"PyRMLE, penalty {p}" for p in penalties)],
            [[n, *row] for n, row in zip(STANDARD, found.tolist(), strict=True)],
        )
    else:
        print_table(
            ["Design", *METHODS],
            in_parallel(errors, [(name,) for name in SHAPES]),
        )


if __name__ == "__main__":
    main()
