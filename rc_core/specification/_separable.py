"""Is one coefficient fixed, whatever the other regressors do (Breunig and Hoderlein, Example 6)?

Under the null, the residual after x₂ b is independent of x₂ given the other regressors. Its
characteristic function is tested against functions of x₂, with both sides first cleared of what
the others explain, so that the splines' errors matter only through their product.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._numerics._blocks import largest
from rc_core._numerics._leverage import kept_share
from rc_core._numerics._passes import Rows, filled, products, stored
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import middle_and_scale
from rc_core.specification import _bases
from rc_core.specification._evidence import Evidence, quadratic_form_test
from rc_core.specification._observations import Observations

_NODES = 6


def _basis(x: Rows, scores: Sequence[Floats]) -> Rows:
    """Functions of the other regressors."""
    n = x.n
    count = max(min(math.ceil(2 * n**0.2), n // (10 * len(scores) + 1)), 4)
    # The raw regressors are included, so that a mean linear in them is removed exactly.
    terms = [Rows.stack([np.broadcast_to(1.0, n), x])]
    for a, b in combinations(map(Rows.of, scores), 2):
        both = a * b
        terms.append(both * Rows.stack([1.0, a, b, both]) if n > 40 * len(scores) ** 2 else both)
    dense = _bases.spanned(Rows.stack(terms)) if scores else terms[0]
    return Rows.stack([*(_bases.even_splines(own, count, 3) for own in scores), dense])


@cache
def _nodes() -> tuple[Floats, Floats]:
    """Positive frequencies, and the roots of their weights."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(2 * _NODES)
    return nodes[_NODES:, None], np.sqrt(weights[_NODES:, None])


class Separable:
    """All that depends on x alone."""

    def __init__(self, observed: Observations, column: int) -> None:
        from scipy import special

        self.observed, x = observed, Rows.of(observed.x.T)
        others = [special.ndtri(ranks, out=ranks) for ranks in map(_bases.ranks, observed.x.T)]
        self.tested, score = x[column], others.pop(column)
        spanning = _basis(Rows.stack([x[:column], x[column + 1 :]]), others)
        #: An orthonormal basis is `spanning` mixed by this.
        self._spanning, self._mixing = spanning, _bases.to_basis(products(spanning))
        self._leverage: Rows | float = 1 / x.n
        both = Rows.stack([score, self.tested])
        rest = self.cleared(both)
        #: The share of x₂'s variance, and of its scores', that the others leave unexplained.
        self.own_variation = 1.0
        if others:
            basis, rest = spanning.combined(self._mixing), stored(rest)
            self._leverage, whole = stored(basis.dot(basis)), filled(both).var(axis=1)
            self.own_variation = float(np.min(products(rest).diagonal() / x.n / whole))
        for other in others:  # splines miss a function with a sharp turn; neighbours do not
            if len(np.unique(other)) > x.n / 2:
                steps = np.diff(score[np.argsort(other, kind="stable")])
                self.own_variation = min(self.own_variation, float(steps.var() / 2 / score.var()))
        self.functions = Rows.stack([1.0, *others, rest[0]]) * rest[0]

    def _explained(self, sums: Floats) -> Rows:
        """The fit of functions that have these sums with `_spanning`."""
        return self._spanning.combined(sums @ self._mixing.T @ self._mixing)

    def cleared(self, functions: Rows) -> Rows:
        """What the other regressors do not explain."""
        return functions - self._explained(products(functions, self._spanning))

    def _line(self, y: Rows) -> tuple[Rows, Floats, float, float]:
        """Directions in which the estimates move the residuals; those; the slope and its error."""
        observed, stage = self.observed, self.observed.first_stage
        table = self.cleared(Rows.stack([self.tested, observed.controls.T, y]))
        table = stored(table) if self._spanning.width > 1 else table
        line = Regression(table)
        if largest(rest := filled(line.residuals)[0]) < 1e-10:
            raise IdentificationError(
                "y is an exact function of x, so there is no scatter to test."
            )
        estimated = line.basis
        if stage is not None:
            shifts = self.cleared(stage.basis * observed.control_loadings(line.coefficients))
            estimated = _bases.spanned(Rows.stack([estimated, shifts]))
        error = observed.standard_error(line, 0, self._leverage)
        return estimated, rest, float(line.coefficients[0]), error

    def test(self, y: Rows) -> tuple[Evidence, float, float]:
        """The evidence, and the coefficient with its standard error."""
        (estimated, rest, coefficient, error), (nodes, roots) = self._line(y), _nodes()
        angles = Rows.of(rest) * (nodes / (1.15 * middle_and_scale(rest)[1]))
        waves = Rows.stack([angles.cos() * roots, angles.sin() * roots])
        tests = _bases.spanned(self.cleared(self.functions))
        count, size = tests.width, waves.width * tests.width
        found = products(waves, Rows.stack([tests, estimated.outer(tests), self._spanning]))
        sums, turns, fits = np.split(found, [count, count * (1 + estimated.width)], axis=1)
        # How the estimated coefficients move the sums: a cosine's derivative is a sine's sum.
        derivatives = np.vstack([-nodes * turns[_NODES:], nodes * turns[:_NODES]])
        moves = derivatives.reshape(waves.width, -1, count).transpose(1, 0, 2).reshape(-1, size)
        moves = _bases.orthonormal(moves, 1e-3)
        scaled = tests / kept_share(Rows.of(self._leverage)).sqrt()
        covariance = products((waves - self._explained(fits)).outer(scaled))
        keep = np.eye(size) - moves.T @ moves
        return (
            quadratic_form_test(keep @ sums.ravel(), keep @ covariance @ keep),
            coefficient,
            error,
        )
