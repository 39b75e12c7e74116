"""Each group's error variance, which may differ from the others' and is known only roughly.

The variances are taken as drawn from one inverse gamma law, which is fitted to the groups' squares
about their own lines (as in Smyth 2004). Those squares say nothing of the coefficients.
"""

import math
from dataclasses import dataclass

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats

#: Past this many degrees of freedom in the law, the groups share one variance.
_ALIKE = 200.0
#: The three-point Gauss–Hermite rule.
_NODES, _CHANCES = np.array([-(3**0.5), 0, 3**0.5]), np.array([1, 4, 1]) / 6


@dataclass(frozen=True, eq=False)
class ErrorLaw(Frozen):
    """A variance is ``scale * freedom / χ²(freedom)``; `pooled` is their mean over all rows."""

    scale: float
    freedom: float
    pooled: float

    @classmethod
    def fit(cls, squares: Floats, freedom: Floats) -> "ErrorLaw":
        from scipy import optimize, special

        if not freedom.any():
            raise IdentificationError(
                "No group has more rows than coefficients, so the errors cannot be told from the "
                "coefficients without a model for their law. Use fit_mixed."
            )
        pooled = float(squares.sum() / freedom.sum())
        d, ratios = freedom[freedom > 0] / 2, squares[freedom > 0] / pooled / 2
        # A group whose rows lie on its line, as rounded ones may, must not decide the law.
        ratios = np.maximum(ratios, 1e-6 * np.median(ratios[ratios > 0]))
        sizes, counts = np.unique(d, return_counts=True)

        def loss(point: Floats) -> float:
            a, rate = math.exp(point[0]), math.exp(point.sum())
            shapes = counts @ (
                special.gammaln(a + sizes) - special.gammaln(a) - sizes * math.log(rate)
            )
            return float((a + d) @ np.log1p(ratios / rate) - shapes) / len(d)

        most = math.log(_ALIKE / 2)
        found = optimize.minimize(
            loss, [1.0, 0.0], method="L-BFGS-B", bounds=[(-1.5, most), (-40, 5)]
        )
        if found.x[0] > most - 0.01 or (loss(np.array([most, 0])) - found.fun) * len(d) < 1:
            return cls(pooled, math.inf, pooled)
        return cls(pooled * math.exp(found.x[1]), 2 * math.exp(found.x[0]), pooled)

    def typical(self, squares: Floats, freedom: Floats) -> Floats:
        """The inverse of each group's expected precision."""
        if self.freedom == math.inf:
            return np.full(len(squares), self.pooled)
        return (self.scale * self.freedom + squares) / (self.freedom + freedom)

    def log_densities(self, squares: Floats, freedom: Floats) -> Floats:
        """Of each group's errors about its own line, which have these squares."""
        from scipy import special

        if self.freedom == math.inf:
            return -(squares / self.pooled + freedom * math.log(2 * math.pi * self.pooled)) / 2
        half, rate = (self.freedom + freedom) / 2, self.scale * self.freedom
        logs = special.gammaln(half) - special.gammaln(self.freedom / 2)
        return np.asarray(
            logs - half * np.log1p(squares / rate) - freedom / 2 * math.log(math.pi * rate)
        )

    def nodes(self, squares: Floats, freedom: Floats) -> tuple[Floats, Floats]:
        """A quadrature rule for each group's variance given its squares, and the rule's weights."""
        from scipy import special

        typical = self.typical(squares, freedom)[:, None]
        if self.freedom == math.inf:
            return typical, np.ones(1)
        shape = (self.freedom + freedom[:, None]) / 2
        logs = np.log(shape) - special.digamma(shape) + np.sqrt(special.zeta(2, shape)) * _NODES
        return typical * np.exp(logs), _CHANCES
