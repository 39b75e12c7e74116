"""What a competent user would write without rc-core."""

import contextlib
import io
from itertools import accumulate
from math import comb

import mpmath
import numpy as np


def residuals(x, y):
    dx = x - x.mean()
    return y - y.mean() - dx * (dx @ y) / (dx @ dx)


def textbook_recursion(x, y, order):
    """Equation (2.2), with the powers of x formed once."""
    z, powers = residuals(x, y), [np.ones_like(x)]
    for _ in range(order):
        powers.append(powers[-1] * x)
    gamma, beta, zk = [1.0, 0.0], [1.0, 0.0], z
    for k in range(2, order + 1):
        zk = zk * z
        w = zk.copy()
        for l in range(2, k - 1):
            w -= comb(k, l) * beta[l] * gamma[k - l] * powers[l]
        mean = powers[k].mean()
        centered = powers[k] - mean
        beta.append(centered @ w / (centered @ centered))
        gamma.append(w.mean() - beta[k] * mean)
    return gamma, beta


def from_power_sums(design, plain, crossed):
    gamma, beta = [1, 0], [1, 0]
    for k in range(2, len(plain)):
        terms = [(l, comb(k, l) * beta[l] * gamma[k - l]) for l in range(2, k - 1)]
        r0 = plain[k] - sum(c * design[l] for l, c in terms)
        r1 = crossed[k] - sum(c * design[k + l] for l, c in terms)
        rho = design[k] / design[0]
        beta.append((r1 - rho * r0) / (design[2 * k] - rho * design[k]))
        gamma.append(r0 / design[0] - rho * beta[k])
    return gamma, beta


def chunked_power_sums(x, y, order, chunk=16_384):
    z = residuals(x, y)
    sums = [np.zeros(2 * order + 1), np.zeros(order + 1), np.zeros(order + 1)]
    for start in range(0, len(x), chunk):
        xs, zs = x[start : start + chunk], z[start : start + chunk]
        for total, ratio in zip(sums, (xs, zs, xs * zs), strict=True):
            power = np.ones_like(ratio)
            for k in range(len(total)):
                total[k] += power.sum()
                power *= ratio
    return from_power_sums(*(total.tolist() for total in sums))


def mpmath_power_sums(x, y, order, digits):
    with mpmath.workdps(digits):
        x, y = (np.array([mpmath.mpf(v) for v in column.tolist()]) for column in (x, y))
        z, sums = residuals(x, y), []
        for ratio, count in ((x, 2 * order), (z, order), (x * z, order)):
            power, total = ratio, [len(x)]
            for _ in range(count):
                total.append(mpmath.fsum(power))
                power = power * ratio
            sums.append(total)
        return from_power_sums(*sums)


def flint_power_sums(x, y, order, digits):
    """The same in python-flint's floats."""
    import flint

    with flint.ctx.workdps(digits):
        x, y = (np.array([flint.arf(v) for v in column.tolist()]) for column in (x, y))
        z, sums = residuals(x, y), []
        for ratio, count in ((x, 2 * order), (z, order), (x * z, order)):
            powers = accumulate([ratio] * count, np.multiply)
            sums.append([flint.arf(len(x)), *(power.sum() for power in powers)])
        return from_power_sums(*sums)


def mpmath_masses(moments, digits):
    m = len(moments) - 1
    with mpmath.workdps(digits):
        return [
            comb(m, j)
            * mpmath.fsum(comb(m - j, i) * (-1) ** i * moments[j + i] for i in range(m - j + 1))
            for j in range(m + 1)
        ]


def pyrmle_density(x, y, reach, penalty):
    """One PyRMLE fit on a 30 × 30 grid; returns the density as a function of points."""
    from pyrmle import grid_set, rmle, sobolev, transmatrix
    from scipy.interpolate import RegularGridInterpolator

    grid = grid_set(30, 2, B0_range=[-reach, reach], B1_range=[-reach, reach])
    with contextlib.redirect_stdout(io.StringIO()):
        result = rmle(sobolev, penalty, transmatrix(np.column_stack([np.ones_like(x), x, y]), grid))
    centers = (np.arange(30) - 14.5) * reach / 15
    values = np.reshape(result.f, (30, 30))
    values = values / (values.sum() * (reach / 15) ** 2)
    return RegularGridInterpolator((centers, centers), values, bounds_error=False, fill_value=0)


def finufft_angular_sums(x, y, angles, r, bandwidth, tolerance=1e-6):
    """φ(r | θ) by Fourier series in the angle, over a full turn: wrapped rows change sign."""
    import finufft

    theta, harmonics = np.arctan(x), 2 * angles
    ones = np.ones(len(x), dtype=complex)
    series = finufft.nufft2d1(
        theta, y * np.cos(theta) * r[1], ones, (harmonics, 2 * len(r)), eps=tolerance
    )
    k = np.arange(harmonics) - angles
    series = series[:, len(r) :] + (-1.0) ** k[:, None] * series[:, len(r) : 0 : -1]
    d = np.linspace(-bandwidth, bandwidth, 403)[1:-1]
    kernel = np.exp(4 - 4 / (1 - (d / bandwidth) ** 2))
    waves = np.exp(-1j * np.outer((np.arange(angles) + 0.5) * np.pi / angles - np.pi / 2, k))
    s0, s1, s2 = (
        (waves * (np.exp(1j * np.outer(k, d)) @ (kernel * d**p))) @ series for p in range(3)
    )
    return (s2[:, :1] * s0 - s1[:, :1] * s1) / (s2[:, :1] * s0[:, :1] - s1[:, :1] ** 2)


def swamy_loop(design, y, groups):
    order = np.argsort(groups, kind="stable")
    own, errors = [], []
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        x, target = design[rows], y[rows]
        inverse = np.linalg.inv(x.T @ x)
        own.append(inverse @ (x.T @ target))
        e = target - x @ own[-1]
        errors.append(inverse * (e @ e / (len(rows) - x.shape[1])))
    delta = np.cov(np.transpose(own)) - np.mean(errors, axis=0)
    total = weighted = 0
    for b, v in zip(own, errors, strict=True):
        weight = np.linalg.inv(delta + v)
        total, weighted = total + weight, weighted + weight @ b
    return np.linalg.solve(total, weighted)
