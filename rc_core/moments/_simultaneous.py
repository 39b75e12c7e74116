"""All orders at once: equations (2.1) of Beran and Hall by weighted least squares.

With w = 1/√v, u = x w and t = z w, order k has the residual
``e[k] = t**k − Σ C(k, l) β[l] γ[k − l] u**l w**(k − l)``. Its projections on the powers of x are
the equations (2.1). Powers of t are strongly correlated, so the residuals are combined as those
of the Hermite polynomials in t, each weighted by its inverse mean square at the start.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core.distributions.methods._maxent import hermite_rows
from rc_core.moments._estimate import Estimate
from rc_core.moments._sample import Sample, added

#: Elements in the largest array that one task builds.
_TASK_ELEMENTS = 1 << 20


@dataclass(frozen=True, eq=False)
class Solution(Frozen):
    """Moments (2, order + 1) in the plan's units, the rms of t, and the weights on e[1..m]."""

    moments: Floats
    spread: float
    mixing: Floats
    converged: bool


class _Equations:
    """The columns are t**k, then each order's u**l w**(k−l), where t has the given spread."""

    def __init__(self, plan: _core.MomentPlan, spread: float) -> None:
        self.frame: dict[str, Any] = plan.state["frame"]
        self.order, self.spread = plan.order, spread
        pairs = [(k, l) for k in range(2, self.order + 1) for l in range(k + 1)]
        self.k, self.l = np.array(pairs).T
        self.binomial = np.array([math.comb(k, l) for k, l in pairs], dtype=float)
        self.units = spread ** np.arange(self.order + 1)
        self.free = np.zeros((2, self.order + 1), dtype=bool)
        self.free[[which for which in (0, 1) if which + 1 != plan.held], 2:] = True
        self.rows_per_task = max(_TASK_ELEMENTS // len(pairs), 2 * len(pairs))

    def rows(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """x from the centre, the residual, and w."""
        f = self.frame
        fitted = f["level"]["hi"] + f["slope"]["hi"] * (x * f["x_scale"] - f["x_shift"])
        z = (y * f["y_scale"] - f["y_shift"] - fitted) * (f["z_scale"] / self.spread)
        u = (x * f["x_scale"] - f["center"]) * f["u_scale"]
        return u, z, 1 / np.sqrt(1 + f["power_ratio"] * u * u)

    def columns(self, x: Floats, y: Floats) -> Floats:
        u, z, w = self.rows(x, y)
        t_powers, u_powers, w_powers = (
            np.vander(base, self.order + 1, increasing=True) for base in (z * w, u * w, w)
        )
        return np.hstack([t_powers[:, 1:], u_powers[:, self.l] * w_powers[:, self.k - self.l]])

    def residual_map(self, moments: Floats) -> Floats:
        """``columns @ residual_map`` is e[1..m]."""
        fitted = np.zeros((len(self.k), self.order))
        terms = self.binomial * moments[1, self.l] * moments[0, self.k - self.l]
        fitted[np.arange(len(self.k)), self.k - 1] = terms
        return np.vstack([np.eye(self.order), -fitted])

    def term_jacobian(self, moments: Floats) -> Floats:
        """The derivative of each term's coefficient by each free moment."""
        jacobian = np.zeros((len(self.k), 2, self.order + 1))
        each = np.arange(len(self.k))
        jacobian[each, 0, self.k - self.l] = self.binomial * moments[1, self.l]
        jacobian[each, 1, self.l] = self.binomial * moments[0, self.k - self.l]
        return np.asarray(jacobian[:, self.free])


def _triangle(*blocks: Floats) -> Floats:
    return np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))


def _solve(sample: Sample, plan: _core.MomentPlan, start: Floats) -> Solution:
    from scipy import optimize

    unscaled, n = _Equations(plan, 1.0), plan.state["rows"]

    def squares(x: Floats, y: Floats) -> float:
        _, z, w = unscaled.rows(x, y)
        return float(np.sum((z * w) ** 2))

    spread = math.sqrt(sample.fold(squares, _TASK_ELEMENTS, added) / n)
    system = _Equations(plan, spread)
    # The triangular factor of the columns stands in for the data in every sum of squares.
    factor = sample.fold(
        lambda x, y: _triangle(system.columns(x, y)),
        system.rows_per_task,
        lambda parts: reduce(_triangle, parts),
    ) / math.sqrt(n)

    moments = start / system.units
    mixing = hermite_rows(plan.order)[2:, 1:].T
    sizes = np.linalg.norm(factor @ system.residual_map(moments) @ mixing, axis=0)
    mixing = mixing / np.maximum(sizes, 1e-8)

    def residuals(free: Floats) -> Floats:
        moments[system.free] = free
        return np.asarray((factor @ (system.residual_map(moments) @ mixing)).T.ravel())

    def jacobian(free: Floats) -> Floats:
        moments[system.free] = free
        jacobian = system.term_jacobian(moments)
        return -np.vstack(
            [(factor[:, plan.order :] * mix) @ jacobian for mix in mixing[system.k - 1].T]
        )

    limits = {"x_scale": "jac", "ftol": 1e-15, "xtol": 1e-14, "max_nfev": 300}
    found = optimize.least_squares(residuals, moments[system.free], jacobian, **limits)
    moments[system.free] = found.x
    return Solution(moments * system.units, spread, mixing, bool(found.success))


def _sandwich(sample: Sample, plan: _core.MomentPlan, solution: Solution) -> Floats:
    """The covariance of all orders, laid out as in covariance.h."""
    system, order = _Equations(plan, solution.spread), plan.order
    moments = solution.moments / system.units
    to_residuals, jacobian = system.residual_map(moments), system.term_jacobian(moments)
    weights = solution.mixing @ solution.mixing.T
    size = 2 + jacobian.shape[1]

    def sums(x: Floats, y: Floats) -> Floats:
        u, z, w = system.rows(x, y)
        columns = system.columns(x, y)
        terms = columns[:, order:]

        def scores(residuals: Floats) -> Floats:
            return np.asarray((terms * (residuals @ weights)[:, system.k - 1]) @ jacobian)

        line = np.column_stack([np.ones_like(u), u])
        instruments = line / (1 + system.frame["line_ratio"] * u * u)[:, None]
        lower_powers = np.column_stack([np.ones_like(u), columns[:, : order - 1]])
        by_line = scores(lower_powers * np.arange(1, order + 1) * w[:, None])
        bread = np.zeros((size, size))
        bread[:, :2] = np.hstack([instruments, by_line]).T @ line
        gram = terms.T @ terms * weights[np.ix_(system.k - 1, system.k - 1)]
        bread[2:, 2:] = jacobian.T @ gram @ jacobian
        equations = np.hstack([instruments * z[:, None], scores(columns @ to_residuals)])
        return np.stack([bread, equations.T @ equations])

    bread, meat = sample.fold(sums, system.rows_per_task, added)
    scale = 1 / np.sqrt(np.abs(bread.diagonal()) + 1e-300)
    inverse = np.linalg.pinv(bread * scale * scale[:, None], 1e-15) * scale * scale[:, None]
    which, k = np.nonzero(system.free)
    places, units = np.append([0, 1], 2 * (k - 1) + which), system.units[np.append([1, 1], k)]
    covariance = np.zeros((2 * order, 2 * order))
    small_sample = 1 / (1 - 2 / plan.state["rows"])
    covariance[np.ix_(places, places)] = (
        small_sample * inverse @ meat @ inverse.T * units * units[:, None]
    )
    return covariance


@dataclass(frozen=True, eq=False)
class SimultaneousEstimate(Estimate):
    """The plan's table holds the solution, in place of the recursion it started from."""

    solution: Solution

    @classmethod
    def compute(cls, sample: Sample, plan: _core.MomentPlan, precision: str | int) -> Estimate:
        start = Estimate.compute(sample, plan, "auto")
        if plan.exact_line:
            return Estimate(sample, plan, "double", None)
        solution = _solve(sample, plan, start.values)
        plan.table[...] = 0
        plan.table[:, :, 0] = solution.moments
        return cls(sample, plan, "double", None, solution)

    @property
    def converged(self) -> bool:
        return self.solution.converged

    def _covariance(self, order: int) -> Floats:
        if order < self.order:
            return self.covariance(self.order)[: 2 * order, : 2 * order]
        self.sample.verify(self.plan)
        with np.errstate(all="ignore"):
            return _sandwich(self.sample, self.plan, self.solution)


def estimator_for(method: str) -> type[Estimate]:
    return SimultaneousEstimate if method == "simultaneous" else Estimate
