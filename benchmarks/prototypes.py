"""The two methods of many digits in their plain form, on gmpy2 and python-flint, as a baseline.

The derivative rule interpolates by polynomials, nearest nodes first, and stops where the value
changes least. Padé's approximant has one origin: the lower end, or three deviations below the mean.
"""

from contextlib import suppress
from functools import cache
from math import comb, factorial, prod

import flint
import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr
from scipy.linalg import eigvalsh_tridiagonal


def long(value):
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        return (-1) ** sign * mpfr(int(mantissa)) * mpfr(2) ** exponent
    return mpfr(value.numerator) / value.denominator


def recurrence(moments):
    a, b = [], []
    previous, row = [0] * len(moments), moments
    while len(row) > 1:
        pivot = row[0] / previous[0] if b else row[0]
        if abs(pivot) < 1e-150:
            break
        b.append(pivot)
        a.append(row[1] / row[0] - (previous[1] / previous[0] if a else 0))
        following = [
            row[i + 2] - a[-1] * row[i + 1] - pivot * previous[i + 2] for i in range(len(row) - 2)
        ]
        previous, row = row, following
    return a, b


def weights_at(nodes, a, b):
    """And Newton's step for the nodes."""
    before, value, derivative_before, derivative = 0, 1, 0, 0
    for a_k, b_k in zip(a, b, strict=True):
        following = value + (nodes - a_k) * derivative - b_k * derivative_before
        derivative_before, derivative = derivative, following
        before, value = value, (nodes - a_k) * value - b_k * before
    return prod(b) / (before * derivative), value / derivative


def gauss_rule(a, b):
    start = eigvalsh_tridiagonal(np.array(a, float), np.sqrt(np.array(b[1:], float)))
    nodes = np.array([mpfr(node) for node in start])
    for _ in range(6):
        weights, step = weights_at(nodes, a, b)
        nodes = nodes - step
    return nodes, weights


@cache
def cell_rule():
    b = [mpfr(1)] + [mpfr(k * k) / (4 * k * k - 1) for k in range(1, 50)]
    nodes, weights = gauss_rule([mpfr(0)] * 50, b)
    return nodes / 2, weights


def interpolants(values, near):
    """A function of s and the number of points."""
    indices = sorted(range(len(values)), key=lambda k: abs(k - near))
    differences = [values[k] for k in indices]
    for j in range(1, len(indices)):
        for i in range(len(indices) - 1, j - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (indices[i] - indices[i - j])

    def at(s, count):
        total = 0
        for i in reversed(range(count)):
            total = total * (s - indices[i]) + differences[i]
        return total

    return at


def derivative_rule(moments):
    nodes, weights = gauss_rule(*recurrence(moments))
    offsets, shares = cell_rule()

    def cdf(t):
        start = float(np.interp(float(t), nodes.astype(float), range(len(nodes))))
        x, total = interpolants(nodes, start), interpolants(np.cumsum(weights), start - 0.5)
        values, step = [], mpfr(2) ** -200
        for count in range(2, len(nodes) + 1, 2):
            s = mpfr(start)
            for _ in range(7):
                here = x(s, count)
                s -= (here - t) * step / (x(s + step, count) - here)
            values.append(total(s - 0.5 + offsets, count) @ shares)
        changes = [abs(change) for change in np.diff(values)]
        return values[
            1 + min(range(len(changes)), key=lambda k: (changes[k] != changes[k], changes[k]))
        ]

    return cdf


def pade(moments, origin):
    about = [
        sum(comb(k, j) * moments[j] * (-origin) ** (k - j) for j in range(k + 1)) / factorial(k)
        for k in range(len(moments))
    ]
    a, b = recurrence(about)
    flint.ctx.prec = 2400
    before, polynomial = flint.acb_poly([]), flint.acb_poly([1])
    for a_k, b_k in zip(a, b, strict=True):
        factor = flint.acb_poly([-flint.arb(str(a_k)), 1])
        before, polynomial = polynomial, factor * polynomial - flint.arb(str(b_k)) * before
    roots = flint.acb_poly([c.mid() for c in polynomial.coeffs()]).roots(tol=1e-200, maxprec=9600)
    parts = ([mpfr(part.mid().str(300, radius=False)) for part in (r.real, r.imag)] for r in roots)
    nodes = np.array([mpc(*pair) for pair in parts])
    weights = weights_at(nodes, a, b)[0]

    def cdf(t):
        gap = t - origin
        side = [(w, z) for w, z in zip(weights, nodes, strict=True) if z.real * gap > 1e-100]
        tail = mpc(sum(w * gmpy2.exp(-gap / z) for w, z in side)).real
        return 1 - tail if gap > 0 else tail

    return cdf


def errors(moments, support, points, truths):
    """At each point, the smaller absolute error of the two methods."""
    with gmpy2.context(precision=2600):
        moments = [long(moment) for moment in moments]
        low = support[0] if support else None
        below = moments[1] - 3 * gmpy2.sqrt(moments[2] - moments[1] ** 2)
        methods = [derivative_rule(moments)]
        with suppress(ValueError):  # multiple roots, which flint does not isolate
            methods.append(pade(moments, below if low is None else long(low)))
        misses = [
            [
                float(abs(cdf(long(t)) - long(truth)))
                for t, truth in zip(points, truths, strict=True)
            ]
            for cdf in methods
        ]
    return np.nanmin(misses, axis=0)
