"""The estimators of mean coefficients, with explicit loops and n × n matrices."""

import numpy as np
from numpy.linalg import inv, matrix_power


def adaptive_wls(x, y, window, most=10):
    """Equations (1.5) to (1.7) and (2.7) to (2.9): the estimates of every step, and the last Φ."""
    n = len(y)

    def variances(b):
        e = y - x @ b
        return np.array(
            [
                sum(w * e[min(max(t + j, 0), n - 1)] ** 2 for j, w in window.items())
                for t in range(n)
            ]
        )

    def mean(weights):
        return x.T * weights @ x / n

    path = [inv(x.T @ x) @ x.T @ y]
    e2, s = (y - x @ path[0]) ** 2, variances(path[0])
    c0, c1, v0, v1, v2 = map(mean, (np.ones(n), e2, 1 / s, e2 / s, e2 / s**2))
    step = 2 * inv(v0) @ v2 * window.get(0, 0)

    def phi(q):
        a = sum((matrix_power(step, j) @ inv(v0) for j in range(q)), 0 * c0)
        b = matrix_power(step, q) @ inv(c0)
        return a @ v2 @ a.T + a @ v1 @ b.T + b @ v1 @ a.T + b @ c1 @ b.T

    while len(path) <= most and np.linalg.det(phi(len(path))) < np.linalg.det(
        phi(len(path) - 1)
    ) * (1 - 1e-9):
        s = variances(path[-1])
        path.append(inv(mean(1 / s)) @ x.T @ (y / s) / n)
    return np.array(path), phi(len(path) - 1)


def hildreth_houck_variances(x, y):
    m = np.eye(len(y)) - x @ inv(x.T @ x) @ x.T
    return np.linalg.lstsq((m * m) @ (x * x), (m @ y) ** 2, rcond=None)[0]


def swamy(x, y, groups):
    """The mean, its covariance, Δ, each group's prediction, and the homogeneity statistic."""
    own, errors = [], []
    for label in sorted(set(groups)):
        rows = groups == label
        b = inv(x[rows].T @ x[rows]) @ x[rows].T @ y[rows]
        own.append(b)
        errors.append(
            np.sum((y[rows] - x[rows] @ b) ** 2) / (rows.sum() - len(b)) * inv(x[rows].T @ x[rows])
        )

    def pooled(weights):
        return inv(sum(weights)) @ sum(w @ b for w, b in zip(weights, own, strict=True))

    delta = np.cov(np.transpose(own)) - np.mean(errors, axis=0)
    weights = [inv(delta + v) for v in errors]
    mean, common = pooled(weights), pooled(inv(errors))
    predicted = [mean + delta @ w @ (b - mean) for w, b in zip(weights, own, strict=True)]
    statistic = sum((b - common) @ inv(v) @ (b - common) for b, v in zip(own, errors, strict=True))
    return mean, inv(sum(weights)), delta, predicted, statistic
