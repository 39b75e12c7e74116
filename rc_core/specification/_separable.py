"""Is one coefficient fixed, whatever the other regressors do (Breunig and Hoderlein, Example 6)?

Under the null, the residual after x₂ b is independent of x₂ given the other regressors. Its
characteristic function is tested against functions of x₂, with both sides first cleared of what
the others explain, so that the splines' errors matter only through their product.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._numerics._blocks import Functions, blocks, filled, remembered, summed
from rc_core._numerics._regression import Regression, unexplained
from rc_core._numerics._scaling import middle_and_scale
from rc_core.specification import _bases
from rc_core.specification._evidence import Evidence, quadratic_form_test
from rc_core.specification._observations import Observations

_NODES = 6


def _basis(x: Floats, scores: Floats, parts: Sequence[slice]) -> Callable[[slice], Any]:
    """Functions of the other regressors, as a matrix with a column for each; sparse, if any."""
    from scipy import sparse

    n = len(x)
    count = max(min(math.ceil(2 * n**0.2), n // (10 * len(scores) + 1)), 4)

    def products(rows: slice) -> Floats:
        # The raw regressors are included, so that a mean linear in them is removed exactly.
        terms = [np.ones(rows.stop - rows.start), *x[rows].T]
        for a, b in combinations(scores[:, rows], 2):
            terms += [a * b, a * a * b, a * b * b, (a * b) ** 2][
                : 4 if n > 40 * len(scores) ** 2 else 1
            ]
        return np.array(terms)

    dense = _bases.spanned(products, parts)
    knots = [_bases.spline_knots(s, count, 3) for s in scores]

    def basis(rows: slice) -> Any:
        if not knots:
            return dense(rows).T
        splines = [_bases.splines_at(s, k, 3) for s, k in zip(scores[:, rows], knots, strict=True)]
        return sparse.hstack([*splines, sparse.csr_array(dense(rows).T)], format="csr")

    return remembered(basis)


class Separable:
    """All that depends on x alone."""

    def __init__(self, observed: Observations, column: int) -> None:
        from scipy import sparse, special

        self.observed, self.parts, n = observed, observed.parts, len(observed.x)
        scores = [special.ndtri(_bases.ranks(values)) for values in observed.x.T]
        self.tested, score = observed.x[:, column], scores.pop(column)
        others = np.reshape(scores, (len(scores), n))
        self.basis = _basis(np.delete(observed.x, column, axis=1), others, self.parts)
        gram = summed(lambda rows: self.basis(rows).T @ self.basis(rows), self.parts)
        gram = gram.toarray() if sparse.issparse(gram) else gram
        size = np.sqrt(gram.diagonal()) + 1e-150
        scaled = gram / size / size[:, None]
        self.inverse = np.linalg.pinv(scaled, 1e-10, hermitian=True) / size / size[:, None]
        own, rest = filled(self.cleared(lambda r: np.array([score[r], self.tested[r]])), n)
        #: The share of x₂'s variance, and of its scores', that the others leave unexplained.
        self.own_variation = float(min(own.var() / score.var(), rest.var() / self.tested.var()))
        for other in others:  # splines miss a function with a sharp turn; neighbours do not
            if len(np.unique(other)) > n / 2:
                steps = np.diff(score[np.argsort(other, kind="stable")])
                self.own_variation = min(self.own_variation, float(steps.var() / 2 / score.var()))
        own = own.copy()
        self.functions = lambda r: np.vstack([own[r], own[r] * others[:, r], own[r] ** 2])

    def cleared(self, functions: Functions) -> Functions:
        """What the other regressors do not explain."""
        sums = summed(lambda rows: self.basis(rows).T @ functions(rows).T, self.parts)
        weights = self.inverse @ sums
        return lambda rows: functions(rows) - (self.basis(rows) @ weights).T

    def _leverage(self, rows: slice) -> Floats:
        basis = self.basis(rows)
        parts = (basis[part] for part in blocks(basis.shape[0]))
        return np.concatenate([np.ravel((p * (p @ self.inverse)).sum(axis=1)) for p in parts])

    def _line(self, y: Floats) -> tuple[Floats, Floats, float, float]:
        """Directions in which the estimates move the residuals; those; the slope and its error."""
        observed, stage = self.observed, self.observed.first_stage
        columns = self.cleared(lambda r: np.vstack([self.tested[r], observed.controls[r].T, y[r]]))
        table = filled(columns, len(y))
        line, linear = Regression(lambda rows: table[:, rows], len(y)), table[:-1]
        rest = table[-1] - line.coefficients @ linear
        if np.abs(rest).max() < 1e-10:
            raise IdentificationError(
                "y is an exact function of x, so there is no scatter to test."
            )
        if stage is not None:
            shifts = stage.basis * observed.control_loadings(line.coefficients)
            linear = np.vstack([linear, self.cleared(partial(_columns_of, shifts))(self.parts[0])])
        error = observed.standard_error(line, 0, self._leverage)
        return linear, rest, float(line.coefficients[0]), error

    def test(self, y: Floats) -> tuple[Evidence, float, float]:
        """The evidence, and the coefficient with its standard error."""
        linear, rest, coefficient, error = self._line(y)
        nodes, weights = (
            part[_NODES:, None] for part in np.polynomial.hermite_e.hermegauss(2 * _NODES)
        )
        frequencies = nodes / (1.15 * middle_and_scale(rest)[1])

        @remembered
        def waves(rows: slice) -> Floats:
            angles = frequencies * rest[rows]
            return np.vstack([np.sqrt(weights) * wave(angles) for wave in (np.cos, np.sin)])

        cleared = self.cleared(waves)
        tests = _bases.spanned(self.cleared(self.functions), self.parts)
        estimated = _bases.spanned(partial(_columns_of, linear), self.parts)

        def sums(rows: slice) -> Floats:
            """The covariance, the sums, and how the estimated coefficients move them."""
            own, tested, (cosines, sines) = cleared(rows), tests(rows), np.split(waves(rows), 2)
            scaled, covariance = tested / np.sqrt(unexplained(self._leverage(rows))), np.zeros(())
            for part in blocks(own.shape[1]):
                products = (own[:, None, part] * scaled[:, part]).reshape(
                    len(own) * len(scaled), -1
                )
                covariance = covariance + products @ products.T
            derivatives = np.vstack([-nodes * sines, nodes * cosines])
            moves = [(derivatives @ (tested * row).T).ravel() for row in estimated(rows)]
            return np.vstack([covariance, (own @ tested.T).ravel(), *moves])

        total = summed(sums, self.parts)
        size = total.shape[1]
        moves = _bases.orthonormal(total[size + 1 :], 1e-3)
        keep = np.eye(size) - moves.T @ moves
        evidence = quadratic_form_test(keep @ total[size], keep @ total[:size] @ keep)
        return evidence, coefficient, error


def _columns_of(values: Floats, rows: slice) -> Floats:
    return values[:, rows]
