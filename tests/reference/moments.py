"""Beran and Hall's formulas, row by row, in whatever number type they are given."""

from fractions import Fraction
from math import comb

import mpmath
import numpy as np


def regress(t, y, w):
    """Constant and slope of the weighted regression of y on t."""
    t_bar, y_bar = (w * t).sum() / w.sum(), (w * y).sum() / w.sum()
    slope = (w * (t - t_bar) * y).sum() / (w * (t - t_bar) ** 2).sum()
    return y_bar - slope * t_bar, slope


def recursion(x, y, order, line_ratio=0, power_ratio=0, counts=1):
    """Equation (2.2): the line, then the intercept's and the slope's central moments."""
    a, b = regress(x, y, counts / (1 + line_ratio * x * x))
    z, v = y - a - b * x, 1 + power_ratio * x * x
    powers = [x**k for k in range(order + 1)]
    gamma, beta = [1, 0], [1, 0]
    for k in range(2, order + 1):
        w = z**k - sum(powers[l] * (comb(k, l) * beta[l] * gamma[k - l]) for l in range(1, k))
        constant, slope = regress(powers[k], w, counts / v**k)
        gamma.append(constant)
        beta.append(slope)
    return (a, b), gamma, beta


def exact_recursion(x, y, fit, digits=None):
    """With the fit's centre and weights: in Fractions, or in mpmath if `digits` is given."""
    number = Fraction
    if digits:
        context = mpmath.MPContext()
        context.dps = digits
        number = context.mpf
    x, y = (np.array([number(float(v)) for v in column], dtype=object) for column in (x, y))
    ratio = number(fit.weight_ratio)
    line_ratio = ratio * (fit.means == "efficient")
    return recursion(
        x - number(fit.center), y, fit.order, line_ratio, ratio * (fit.method == "weighted")
    )


def masses(moments):
    m = len(moments) - 1
    return [
        comb(m, j) * sum(comb(m - j, i) * (-1) ** i * moments[j + i] for i in range(m - j + 1))
        for j in range(m + 1)
    ]


def to_unit_interval(central, c):
    """Step 2 of Section 3.2."""
    return [
        sum(comb(k, j) * central[j] / (2 * c) ** j / 2 ** (k - j) for j in range(k + 1))
        for k in range(len(central))
    ]


def beta_moments(a, b, order):
    moments = [Fraction(1)]
    for k in range(order):
        moments.append(moments[-1] * (a + k) / (a + b + k))
    return moments


def normal_moments(mean, variance, order):
    moments = [Fraction(1), Fraction(mean)]
    for k in range(2, order + 1):
        moments.append(mean * moments[-1] + (k - 1) * variance * moments[-2])
    return moments


def mixed(*sequences):
    return [sum(values) / len(values) for values in zip(*sequences, strict=True)]


def sandwich(x, y, estimates, ratio):
    """HC3 standard errors of `estimates`: a row for each coefficient, the mean and then moments."""
    order, v = estimates.shape[1], 1 + ratio * x * x

    def equations(values, leverage):
        (a, *gamma), (b, *beta) = values.reshape(2, order)
        gamma, beta, rows = [1, 0, *gamma], [1, 0, *beta], []
        for k in range(1, order + 1):
            e = (y - a - b * x) ** k - sum(
                comb(k, l) * x**l * beta[l] * gamma[k - l] for l in range(k + 1)
            )
            design = np.array([x**0, x**k])
            h = np.sum(design * np.linalg.solve(design / v**k @ design.T, design / v**k), axis=0)
            rows.extend(design * e / v**k / (1 - leverage * h))
        return np.array(rows)

    # Complex steps give the derivatives to full precision.
    steps = estimates.ravel() + 1e-30j * np.eye(2 * order)
    jacobian = np.array([equations(step, 0).sum(axis=1).imag * 1e30 for step in steps]).T
    influence = np.linalg.solve(jacobian, equations(estimates.ravel(), 1))
    return np.linalg.norm(influence, axis=1).reshape(2, order)
