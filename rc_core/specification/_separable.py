"""Is one coefficient fixed, whatever the other regressors do (Breunig and Hoderlein, Example 6)?

Under the null, the residual after x₂ b is independent of x₂ given the other regressors. Its
characteristic function is tested against functions of x₂, with both sides first cleared of what
the others explain, so that the splines' errors matter only through their product.
"""

import math
from itertools import combinations

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._threads import spans
from rc_core._base._types import Floats
from rc_core._numerics._variance_function import robust_frame
from rc_core.specification import _bases
from rc_core.specification._evidence import Evidence, quadratic_form_test
from rc_core.specification._problem import Problem

_NODES = 6


class Separable:
    """All that depends on x alone."""

    def __init__(self, problem: Problem, column: int) -> None:
        from scipy import sparse, special

        self.problem, n = problem, len(problem.x)
        scores = special.ndtri([_bases.ranks(values) for values in problem.x.T])
        self.tested, others = problem.x[:, column], np.delete(scores, column, axis=0)
        count = max(min(math.ceil(2 * n**0.2), n // (10 * len(others) + 1)), 4)
        # The raw regressors are included, so that a mean linear in them is removed exactly.
        dense = [np.ones(n), *np.delete(problem.x, column, axis=1).T]
        for a, b in combinations(others, 2):
            dense += [
                a * b,
                *([a * a * b, a * b * b, (a * b) ** 2] if n > 40 * len(others) ** 2 else []),
            ]
        blocks = [_bases.splines(row, count, 3) for row in others]
        self.basis = sparse.hstack(
            [*blocks, sparse.csr_array(_bases.span(np.array(dense)).T)], format="csr"
        )
        gram = (self.basis.T @ self.basis).toarray()
        size = np.sqrt(gram.diagonal()) + 1e-150
        self.inverse = (
            np.linalg.pinv(gram / size / size[:, None], 1e-10, hermitian=True)
            / size
            / size[:, None]
        )
        own = self.cleared(scores[column])
        #: The share of x₂'s variance, and of its scores', that the others leave unexplained.
        self.own_variation = float(
            min(
                own.var() / scores[column].var(),
                self.cleared(self.tested).var() / self.tested.var(),
            )
        )
        self.functions = self.cleared(np.vstack([own, own * others, own * own]))
        for other in others:  # splines miss a function with a sharp turn; neighbours do not
            steps = np.diff(scores[column][np.argsort(other, kind="stable")])
            if len(np.unique(other)) > n / 2:
                self.own_variation = min(
                    self.own_variation, float(steps.var() / 2 / scores[column].var())
                )

    def cleared(self, functions: Floats) -> Floats:
        """What the other regressors do not explain."""
        return np.asarray(
            functions - (self.basis @ (self.inverse @ (self.basis.T @ functions.T))).T
        )

    def _spare(self) -> Floats:
        """One minus each row's leverage."""
        parts = (self.basis[rows] for rows in spans(self.basis.shape[0], 1 << 15))
        leverage = np.concatenate(
            [np.ravel(part.multiply(part @ self.inverse).sum(axis=1)) for part in parts]
        )
        return np.asarray(np.maximum(1 - leverage, 0.05))

    def test(self, y: Floats) -> tuple[Evidence, float, float]:
        """The evidence, and the coefficient with its standard error."""
        problem, stage = self.problem, self.problem.first_stage
        linear = self.cleared(np.vstack([self.tested, problem.controls.T]))
        solver = np.linalg.pinv(linear @ linear.T, 1e-12, hermitian=True) @ linear
        coefficients = solver @ y
        rest, spare = self.cleared(y) - coefficients @ linear, self._spare()
        if np.abs(rest).max() < 1e-10:
            raise IdentificationError(
                "y is an exact function of x, so there is no scatter to test."
            )
        influence = solver[0] * rest / np.maximum(spare - np.sum(solver * linear, axis=0), 0.05)
        estimated = linear
        if stage is not None:
            loadings = problem.control_loadings(coefficients)
            influence += stage.influence(-solver[0] * loadings)
            estimated = np.vstack([linear, self.cleared(stage.basis * loadings)])

        nodes, weights = (
            part[_NODES:, None] for part in np.polynomial.hermite_e.hermegauss(2 * _NODES)
        )
        angles = nodes * (rest / (1.15 * robust_frame(rest)[1]))
        cosines, sines = np.sqrt(weights) * np.cos(angles), np.sqrt(weights) * np.sin(angles)
        waves, slopes = (
            self.cleared(np.vstack([cosines, sines])),
            np.vstack([-nodes * sines, nodes * cosines]),
        )
        tests = _bases.span(self.functions)
        covariance = np.zeros((len(waves) * len(tests),) * 2)
        for rows in spans(len(y), 1 << 13):
            products = (waves[:, None, rows] * (tests[:, rows] / np.sqrt(spare[rows]))).reshape(
                len(covariance), -1
            )
            covariance += products @ products.T
        # Project out the ways in which the estimated coefficients move the sums.
        moves = _bases.orthonormal(
            np.array([(slopes @ (tests * row).T).ravel() for row in _bases.span(estimated)]), 1e-3
        )
        keep = np.eye(len(covariance)) - moves.T @ moves
        evidence = quadratic_form_test(keep @ (waves @ tests.T).ravel(), keep @ covariance @ keep)
        return evidence, float(coefficients[0]), float(np.linalg.norm(influence))
