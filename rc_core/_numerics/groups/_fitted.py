"""The normal model at its best, with or without serial errors, and what its errors need."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics.groups._lags import Lags
from rc_core._numerics.groups._normal import Evaluation, NormalModel
from rc_core._numerics.groups._robust import RobustErrors
from rc_core._numerics.groups._sums import Reduced

#: Of the correlation over one step. Nearer 1, the errors cannot be told from the intercept.
MOST_CORRELATION = 0.999


def decorrelated(data: Reduced, lags: Lags, correlation: float) -> tuple[Reduced, float]:
    """Also what the correlation adds to the deviance."""
    products, logs = lags.at(correlation)
    own = Reduced.of(products, data.sizes, data.random, data.survey, data.places)
    return own, float(np.sum(logs * own.weights))


def best_correlation(
    deviance: Callable[[float], float], lags: Lags, near: float | None, tolerance: float
) -> tuple[float, float]:
    """And its deviance. Random slopes can make a second optimum, so a grid comes first."""
    from scipy import optimize

    least = -0.98 * lags.whole
    if near is None:
        grid = [least, *[-0.4, 0.0] * lags.whole, 0.1, 0.4, 0.7, 0.9, 0.98, MOST_CORRELATION]
        at = 1 + int(np.argmin([deviance(point) for point in grid[1:-1]]))
        ends = grid[at - 1], grid[at + 1]
    else:
        ends = max(near - 0.5, least), MOST_CORRELATION
    options = {"bounds": np.arctanh(ends), "options": {"xatol": tolerance}}
    found = optimize.minimize_scalar(lambda z: deviance(math.tanh(z)), **options)
    return math.tanh(found.x), float(found.fun)


@dataclass(frozen=True, eq=False)
class NormalFit(Frozen):
    """`model` has the rows made independent under `correlation`."""

    model: NormalModel
    factor: Floats
    converged: bool
    lags: Lags | None = None
    correlation: float = 0.0

    @classmethod
    def of(cls, model: NormalModel, lags: Lags | None) -> "NormalFit":
        fit = cls(model, *model.optimum(), lags)
        if lags is None:
            return fit

        def deviance(correlation: float) -> float:
            return fit._at(correlation).descended(fit.factor)

        correlation = best_correlation(deviance, lags, None, 1e-6)[0]
        model = fit._at(correlation)
        return cls(model, *model.optimum(), lags, correlation)

    def _at(self, correlation: float) -> NormalModel:
        if self.lags is None or correlation == self.correlation:
            return self.model
        data, constant = decorrelated(self.model.data, self.lags, correlation)
        return replace(self.model, data=data, constant=constant)

    @cached_property
    def found(self) -> Evaluation:
        return self.model.evaluate(self.factor)

    def excess(self, row: Floats) -> Callable[[float], float]:
        """The loss in deviance if ``row @ coefficients`` has a given standard deviation."""
        plain = self.model.profile(self.factor, row)

        def loss(sd: float) -> float:
            least = plain(sd)
            if self.lags is not None:

                def deviance(correlation: float) -> float:
                    return self._at(correlation).profile(self.factor, row)(sd)

                least = min(least, best_correlation(deviance, self.lags, self.correlation, 3e-3)[1])
            return max(least - self.found.deviance, 0.0)

        return loss

    @cached_property
    def _sensitivity(self) -> tuple[Floats, Floats]:
        """How the coefficients' covariance moves with each variance parameter, and their own."""
        serial = [math.atanh(self.correlation)] * (self.lags is not None)
        own = self.model.parameters(self.factor @ self.factor.T)
        point = np.array([*own, math.log(self.found.variance) / 2, *serial])

        def at(moved: Floats) -> tuple[Evaluation, Floats]:
            model = (
                self._at(math.tanh(moved[-1])) if serial and moved[-1] != point[-1] else self.model
            )
            factor = model.factor(moved[: len(own)])
            found = model.evaluate(factor, math.exp(2 * moved[len(own)]))
            return found, np.array(
                [*model.gradient(factor, found), found.by_sigma, *[0] * len(serial)]
            )

        steps = 1e-3 * np.append(np.abs(own) + 0.1, np.ones(1 + len(serial)))
        sides = [(at(point + step), at(point - step)) for step in np.diag(steps)]
        moves = np.array([up[0].cov - down[0].cov for up, down in sides]) / (
            2 * steps[:, None, None]
        )
        hessian = np.array([up[1] - down[1] for up, down in sides]) / (2 * steps[:, None])
        if serial:
            ends = sum(side[0].deviance for side in sides[-1])
            hessian[-1, -1] = (ends - 2 * at(point)[0].deviance) / steps[-1] ** 2
            hessian[:, -1] = hessian[-1]
        if self.model.known:
            hessian[-1] = hessian[:, -1] = 0
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        held = values > 1e-8 * values[-1]
        return moves, 2 * vectors[:, held] / values[held] @ vectors[:, held].T

    def satterthwaite(self, rows: Floats) -> Floats:
        """The degrees of freedom of each ``row @ coefficients``."""
        moves, cov = self._sensitivity
        gradients = np.einsum("ri,mij,rj->rm", rows, moves, rows, optimize=True)
        doubts = np.sum(gradients @ cov * gradients, axis=1)
        variances = np.sum(rows @ self.found.cov * rows, axis=1)
        return np.asarray(
            np.clip(2 * variances**2 / (doubts + 1e-300), 1, self.model.data.sizes.sum())
        )

    @cached_property
    def narrowed(self) -> tuple[Floats, Floats, Floats]:
        """A few directions in which the coefficients can move, the covariance of their estimates
        along those, and the covariance that is left.

        They are the built columns, and for each the dummies' part in it. By Frisch and Waugh's
        theorem, a fit along them alone gives the built columns' coefficients and errors.
        """
        cov, places = self.found.cov, self.model.data.places
        if places is None:
            return np.eye(len(cov)), cov, np.zeros_like(cov)
        built, information = places.built, np.linalg.inv(cov)
        parts = np.linalg.solve(cov[np.ix_(built, built)], cov[built]).T
        parts[built] = 0
        parts /= np.sqrt(information.diagonal()[built])
        values, vectors = np.linalg.eigh(parts.T @ information @ parts)
        kept = values > 1e-9
        basis = np.hstack(
            [np.eye(len(cov))[:, built], parts @ vectors[:, kept] / values[kept] ** 0.5]
        )
        along = np.linalg.inv(basis.T @ information @ basis)
        left = cov - basis @ along @ basis.T
        left[built] = left[:, built] = 0
        return basis, along, left

    @cached_property
    def robust(self) -> RobustErrors:
        return RobustErrors(self.model.data, self.factor, self.found, self.narrowed)
