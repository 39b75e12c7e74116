"""The Hermite minimum-distance estimator (Breunig and Hoderlein 2016, Examples 4 and 7).

Cases are scaled to unit regressors. The transform of each Hermite function is then a polynomial
in the direction of the row, so the paper's series estimate of E[exp(ity) | x] drops out of the
least-squares problem as soon as it is rich enough, and exp(ity) can be fitted directly.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._errors import InputError
from rc_core._base._result import Frozen
from rc_core._base._threads import spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._hermite import hermite_products, total_degree
from rc_core.density._gridded import Gridded, some_rows
from rc_core.density._whitening import Whitened

DEFAULT_DEGREE = {1: 16, 2: 12, 3: 8}
_FOLDS = 8
_RIDGES = np.geomspace(1e-7, 10, 33)
#: The Hermite functions' width, and the standard deviation of the weight on t, in whitened units.
_WIDTH, _FREQUENCY = 0.8, 2.0
_BLOCK = 4096


def _transforms(indices: Integers, t: Floats) -> Floats:
    """Of each basis function: real for an even total degree, and times i for an odd one."""
    signs = (-1.0) ** (indices.sum(axis=1) // 2)
    return np.asarray(
        (2 * np.pi) ** (t.shape[1] / 2) * signs * hermite_products(indices, _WIDTH * t)
    )


def _normal_equations(data: Floats, indices: Integers) -> Floats:
    """The Gram matrix, with the right-hand side as a last column."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    keep = (nodes > 0) & (_WIDTH * _FREQUENCY * nodes < np.sqrt(2 * indices.max()) + 3)
    odd, size = indices.sum(axis=1) % 2 == 1, len(indices)
    total = np.zeros((size, size + 1))
    for part in spans(data.shape[1], _BLOCK):
        rows, y = data[:-1, part].T, data[-1, part]
        for t, weight in zip(
            _FREQUENCY * nodes[keep], weights[keep] / weights[keep].sum(), strict=True
        ):
            basis = _transforms(indices, t * rows)
            total[:, :-1] += weight * (basis.T @ basis) * (odd == odd[:, None])
            total[:, -1] += weight * np.where(odd, np.sin(t * y) @ basis, np.cos(t * y) @ basis)
    return total


def _solve(equations: Floats, indices: Integers, penalty: float) -> Floats:
    """The ridge grows with the degree, and leaves the normal term alone."""
    gram = equations[:, :-1] + np.diag(penalty * indices.sum(axis=1) ** 2.0)
    return np.asarray(np.linalg.lstsq(gram, equations[:, -1], rcond=1e-13)[0])


@dataclass(frozen=True, eq=False)
class Sieve(Frozen):
    data: Floats
    indices: Integers
    coefficients: Floats
    ridge: float

    def pdf(self, points: Floats) -> Floats:
        values = np.empty(len(points))
        for part in spans(len(points), _BLOCK):
            values[part] = hermite_products(self.indices, points[part] / _WIDTH) @ self.coefficients
        return np.asarray(values / _WIDTH ** points.shape[1])

    def characteristic(self, t: Floats) -> NDArray[np.complex128]:
        terms = self.coefficients * np.where(self.indices.sum(axis=1) % 2, 1j, 1)
        values = np.empty(len(t), dtype=complex)
        for part in spans(len(t), _BLOCK):
            values[part] = _transforms(self.indices, t[part]) @ terms
        return values

    def slice_pdf(self, direction: Floats, s: Floats) -> Floats:
        t, step = np.linspace(0, 16, 321, retstep=True)
        values = self.characteristic(t[:, None] * direction) * np.where(t > 0, 1, 0.5)
        return np.asarray((np.exp(-1j * s[:, None] * t) @ values).real * step / np.pi)

    def resampled(self, rng: np.random.Generator) -> "Sieve":
        n = self.data.shape[1]
        equations = _normal_equations(self.data[:, rng.integers(n, size=n)], self.indices)
        return replace(self, coefficients=_solve(equations, self.indices, n * self.ridge))

    def details(self) -> dict[str, Any]:
        return {"degree": int(self.indices.max()), "ridge": self.ridge}


def fit_sieve(whitened: Whitened, degree: int | None, ridge: float | None, proper: bool) -> Gridded:
    data, size = whitened.data, whitened.random
    if size > 3:
        raise InputError("method='sieve' takes at most three coefficients. Use method='mixture'.")
    indices = total_degree(size, DEFAULT_DEGREE[size] if degree is None else degree)
    folds = [_normal_equations(data[:, fold::_FOLDS], indices) for fold in range(_FOLDS)]
    total, n = np.sum(folds, axis=0), data.shape[1]

    def held_out_loss(ridge: float) -> float:
        fits = (_solve(total - fold, indices, n * ridge) for fold in folds)
        return sum(
            float(c @ (fold[:, :-1] @ c - 2 * fold[:, -1]))
            for c, fold in zip(fits, folds, strict=True)
        )

    ridge = float(min(_RIDGES, key=held_out_loss)) if ridge is None else ridge
    sieve = Sieve(data, indices, _solve(total, indices, n * ridge), ridge)
    return Gridded(
        sieve, np.zeros(size), np.eye(size), np.full(size, 6.0), data.T[some_rows(n)], proper
    )
