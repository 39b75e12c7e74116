"""The normal model. The means and σ² are profiled out; the search is for a factor of Σ / σ²."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._threads import shared_map, spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._variance_function import lower_entries
from rc_core._numerics.groups._sums import Reduced

TASK_GROUPS = 1 << 14
#: The search starts on this many groups, which also give the curvature.
_PILOT_GROUPS = 4000
#: A direction whose variance adds less than this share of σ² to a group's rows counts as none.
_SINGULAR = 1e-7


def _root_inverse_hessian(search: _core.NormalSearch, point: Floats) -> Floats:
    steps, here = 1e-4 * (np.abs(point) + 0.05), search.objective(point)[1]
    hessian = (
        np.array([search.objective(moved)[1] for moved in point + np.diag(steps)]) - here
    ).T / steps
    values, vectors = _core.eigh(hessian + hessian.T)
    # No step is longer than the point's own size, however flat the objective.
    return np.asarray(vectors / np.sqrt(np.maximum(np.abs(values) / 2, 1 / (1 + point @ point))))


@dataclass(frozen=True, eq=False)
class Evaluation:
    deviance: float
    coefficients: Floats
    cov: Floats
    variance: float
    #: The deviance's derivatives by Σ / σ², and by log σ.
    gradient: Floats
    by_sigma: float


@dataclass(frozen=True, eq=False)
class NormalModel(Frozen):
    """Σ / σ² = F F′ with F = basis @ (a lower-triangular, or diagonal, matrix of parameters)."""

    data: Reduced
    basis: Floats
    full: bool
    reml: bool
    threads: int | None
    #: Added to the deviance.
    constant: float = 0.0
    #: Whether σ is known to be 1.
    known: bool = False

    @cached_property
    def _free(self) -> tuple[Integers, ...]:
        size = len(self.basis)
        return lower_entries(size) if self.full else np.diag_indices(size)

    @cached_property
    def _within(self) -> Floats:
        return self.data.total_within(self.data.weights)

    @cached_property
    def _rows(self) -> float:
        return float(np.sum(self.data.sizes * self.data.weights)) - self.reml * (
            len(self._within) - 1
        )

    def factor(self, parameters: Floats) -> Floats:
        own = np.zeros_like(self.basis)
        own[self._free] = parameters
        return self.basis @ own

    def _pass(self, factor: Floats, form: Floats | None) -> tuple[float, Floats]:
        weights, places = self.data.survey.likelihood_weights, self.data.places

        def task(part: slice) -> tuple[float, Floats]:
            given = (
                weights if weights is None else weights[part],
                places.index[part] if places else None,
            )
            return _core.group_normal(
                self.data.stats[part], factor, form, *given, len(self._within)
            )

        values, matrices = zip(
            *shared_map(task, spans(len(self.data), TASK_GROUPS), self.threads), strict=True
        )
        return sum(values), np.sum(matrices, axis=0)

    def _searching(self, held: int = -1, deviation: float = 0.0) -> _core.NormalSearch:
        data, shared = self.data, self._pass if len(self.data) > TASK_GROUPS else None
        given = data.stats, data.survey.likelihood_weights, self._within, self.basis
        places = data.places.index if data.places else None
        return _core.NormalSearch(
            *given, self.full, self.reml, self.known, self._rows, shared, held, deviation, places
        )

    def evaluate(self, factor: Floats, variance: float = 0.0) -> Evaluation:
        """At the best σ², unless `variance` gives it."""
        deviance, found = self._searching().deviance(np.ascontiguousarray(factor), variance)
        p, m, (variance, by_sigma) = len(factor), len(self._within) - 1, found[:2].tolist()
        gradient, cov = found[2 : 2 + p * p].reshape(p, p), found[-m * m :].reshape(m, m) * variance
        coefficients = found[2 + p * p : -m * m]
        return Evaluation(deviance + self.constant, coefficients, cov, variance, gradient, by_sigma)

    def gradient(self, factor: Floats, found: Evaluation) -> Floats:
        return np.asarray((2 * self.basis.T @ found.gradient @ factor)[self._free])

    def parameters(self, relative: Floats) -> Floats:
        """For this Σ / σ², with a trace of variance in every direction."""
        own = np.linalg.solve(self.basis, np.linalg.solve(self.basis, relative).T)
        own = own if self.full else np.diag(own.diagonal())
        return np.asarray(
            np.linalg.cholesky(own + 1e-10 * (1 + np.trace(own)) * np.eye(len(own)))[self._free]
        )

    @cached_property
    def _pilot(self) -> "NormalModel":
        """On a fixed sample of the groups, unless that lacks some column's variation."""
        if len(self.data) <= 2 * _PILOT_GROUPS:
            return self
        chosen = np.sort(
            np.random.default_rng(0).choice(len(self.data), _PILOT_GROUPS, replace=False)
        )
        pilot = replace(self, data=self.data.take(chosen))
        products = pilot._pass(0 * self.basis, None)[1] + pilot._within
        size = np.sqrt(products.diagonal()) + 1e-150
        return pilot if np.linalg.eigvalsh(products / size / size[:, None])[0] > 1e-9 else self

    def _descend(self, point: Floats, tolerance: float, *held: Any) -> tuple[Floats, float, float]:
        """Also the deviance, and the gradient that is left, in units of the curvature."""
        pilot, search = self._pilot, self._searching(*held)
        root = _root_inverse_hessian(search if pilot is self else pilot._searching(*held), point)
        root *= math.sqrt(len(pilot.data) / len(self.data))
        point, value = search.descend(point, root, tolerance if pilot is self else 1e-5)
        return point, value, float(np.abs(search.objective(point)[1] @ root).max())

    def descended(self, factor: Floats) -> float:
        """The least deviance, sought from near `factor`."""
        start = self.parameters(factor @ factor.T + 1e-2 * self.basis @ self.basis.T)
        return self._descend(self._descend(start, 1e-4)[0], 1e-10)[1] + self.constant

    def optimum(self) -> tuple[Floats, bool]:
        """The factor F, and whether the search converged."""
        pilot, unit = self._pilot._searching(), np.eye(len(self.basis))[self._free]
        start = min(
            (unit * 10.0**k for k in range(-1, 7)), key=lambda point: pilot.objective(point)[0]
        )
        if start.max() > 1e5:
            raise IdentificationError(
                "Each group's rows lie on its own line, so there is no error variance to estimate."
            )
        steps = np.eye(len(start)) * start.max() / math.sqrt(len(self._pilot.data))
        point = pilot.descend(start, steps, 1e-4)[0]
        for _ in range(8):
            point, value, left = self._descend(point, 1e-12)
            if (better := self._off_the_boundary(point, value)) is not None:
                point = better
            elif left < 1e-2:
                return self._without_traces(point), True
        return self._without_traces(point), False

    def _off_the_boundary(self, point: Floats, value: float) -> Floats | None:
        """A factor with a zero column is a resting point even if variance there would help."""
        factor = self.factor(point)
        own = np.linalg.solve(self.basis, factor)
        if np.linalg.svd(own, compute_uv=False)[-1] > 0.02 and np.abs(own.diagonal()).min() > 0.02:
            return None
        gradient = self.basis.T @ self.evaluate(factor).gradient @ self.basis
        values, vectors = np.linalg.eigh(gradient if self.full else np.diag(gradient.diagonal()))
        direction = self.basis @ vectors[:, 0]
        for size in (1e-2, 1e-3, 1e-4, 1e-5) * bool(values[0] < -1e-2):
            trial = self.parameters(factor @ factor.T + size * np.outer(direction, direction))
            if self._searching().objective(trial)[0] < value - 1e-6:
                return trial
        return None

    def _without_traces(self, point: Floats) -> Floats:
        own = np.linalg.solve(self.basis, self.factor(point))
        least = _SINGULAR / self.data.sizes.mean()
        if not self.full:
            return np.asarray(self.basis * own.diagonal() * (own.diagonal() ** 2 > least))
        vectors, values, _ = np.linalg.svd(own)
        return np.asarray(self.basis @ vectors * (values * (values**2 > least)))

    def profile(self, factor: Floats, row: Floats) -> Callable[[float], float]:
        """The least deviance, as a function of the standard deviation of ``row @ coefficients``."""
        model, place = self, int(np.abs(row @ self.basis).argmax())
        if self.full:  # turned so that the first parameter alone carries that deviation
            turn = np.linalg.qr(np.column_stack([row @ self.basis, np.eye(len(row))]))[0]
            model, place = replace(self, basis=self.basis @ turn), 0
        unit = abs(float((row @ model.basis)[place]))
        start = model.parameters(factor @ factor.T + 1e-3 * self.basis @ self.basis.T)
        start[place] = math.log(self.evaluate(factor).variance) / 2

        def least(sd: float) -> float:
            near = (
                model._descend(start, 1e-3, place, sd / unit)[0] if model._pilot is model else start
            )
            return model._descend(near, 1e-8, place, sd / unit)[1] + self.constant

        return least


def normal_model(
    data: Reduced, matrix: Floats, full: bool, reml: bool, threads: int | None
) -> NormalModel:
    """`matrix` takes the working random coefficients to the user's, which may be uncorrelated."""
    p = data.random
    rows = data.stats[:, :, :p].reshape(-1, p)
    gram = rows.T @ rows / data.sizes.sum()
    basis = np.linalg.inv(np.linalg.cholesky(gram).T if full else matrix)
    basis /= np.sqrt(np.einsum("ji,jk,ki->i", basis, gram, basis))
    return NormalModel(data, np.ascontiguousarray(basis), full, reml, threads)
