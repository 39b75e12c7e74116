"""The rows that program.c and consumer.pyx are given, and what they must print."""

import subprocess
from fractions import Fraction

import numpy as np

import rc_core as rc
from rc_core._numerics._precision import to_fraction
from tests.reference import density, moments

X, Y = np.array(
    sorted(zip(*list(rc.datasets.simulate("four-modes", 300, rng=0).values())[:2], strict=True))
).T
ROWS = "\n".join(f"{x} {y}" for x, y in zip(X, Y, strict=True))


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check(output):
    version, *lines = output.splitlines()
    assert version == rc.__version__
    found = [np.array(line.split(), dtype=float) for line in lines]
    np.testing.assert_allclose(found[0], np.concatenate(moments.recursion(X, Y, 6)[1:]), 1e-6)
    np.testing.assert_allclose(found[1], 0.25, 1e-14)
    sums = density.characteristic(X, Y, np.array([0.1, 1.5]), np.array([0.5, -2]), [0.3, 0.5])
    np.testing.assert_allclose(found[2].view(complex), sums.ravel(), atol=1e-6)
    np.testing.assert_allclose(found[3], 0.5 + np.array([-1, 1, 0, 0]) / 12**0.5, 1e-14)
    fit = rc.fit_moments(X, Y, 6, method="recursive")
    exact = to_fraction(moments.exact_recursion(X, Y, fit, digits=120)[2][6])
    assert abs(sum(map(Fraction, found[4][-3:])) / exact - 1) < Fraction(1, 10**45)
    law = rc.from_moments([2, 1.84, 3.904, 13.2288], kind="cumulants", support=(0, None))
    expected = [4, law.cdf(1), law.sf(17.63), law.ppf(0.25), law.isf(0.05)]
    np.testing.assert_allclose(found[5], expected, 1e-5)
