"""A model of classes in working units: its data, and which of its parameters the classes share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._data import Grouped
from rc_core._likelihoods._classes import ClassedGroups
from rc_core._mixture._families import Tied
from rc_core._model import normal_fit
from rc_core._numerics._scaling import Affine
from rc_core._numerics._variance_function import lower_entries
from rc_core._numerics.groups._fitted import decorrelated
from rc_core._numerics.groups._normal import normal_model


@dataclass(frozen=True, eq=False)
class ClassModel(Frozen):
    """The first `varying` working coefficients vary within a class, as well as between classes.

    Attributes
    ----------
    whitening : from working coefficients to those of the source's sums
    sigma : the working y's unit, in those of the sums
    spread : about the covariance of the varying coefficients, if there were one class
    covariates, turn : each group's membership covariates, and the way back to the user's
    """

    source: Grouped
    whitening: Affine
    sigma: float
    spread: Floats
    correlation: float
    varying: int
    free_covariance: bool
    free_errors: bool
    covariates: Floats
    turn: Affine

    @classmethod
    def of(
        cls,
        source: Grouped,
        varying: list[int],
        free: tuple[bool, bool],
        membership: Floats,
        threads: int | None,
    ) -> "ClassModel":
        data, p, matrix = source.reduced, source.random, source.sums.scaling.frame.matrix
        if data.sizes.max() > 1:
            normal = normal_fit(source, full=True, reml=False, threads=threads)
            model, factor, correlation = normal.model, normal.factor, normal.correlation
        else:
            model, factor, correlation = (
                normal_model(data, matrix[:p, :p], True, False, threads),
                np.zeros((p, p)),
                0.0,
            )
        if (found := model.evaluate(factor)).variance < 1e-22:
            raise IdentificationError("y is exactly linear in x, so there are no classes to find.")
        # A unit is about the spread of the groups' own estimates, so each says as much of a mean.
        whole = (
            factor @ factor.T + model.basis @ model.basis.T / data.sizes.mean()
        ) * found.variance
        axes = np.linalg.inv(matrix[:p, :p])[
            :, [*varying, *(j for j in range(p) if j not in varying)]
        ]
        axes = axes / np.linalg.norm(axes, axis=0)
        root = np.zeros_like(found.cov)
        root[:p, :p] = (
            axes @ np.linalg.inv(np.linalg.cholesky(axes.T @ np.linalg.solve(whole, axes))).T
        )
        values, vectors = np.linalg.eigh(found.cov[p:, p:])
        root[:, p:] = found.cov[:, p:] @ vectors * np.sqrt(len(data) / np.maximum(values, 1e-300))
        own = np.linalg.solve(root[:p, :p], factor)[: len(varying)] * math.sqrt(found.variance)
        middle = membership.mean(axis=0)
        turn = np.linalg.inv(
            np.linalg.cholesky((membership - middle).T @ (membership - middle) / len(data))
        ).T
        units = (
            Affine(found.coefficients, root),
            math.sqrt(found.variance),
            own @ own.T,
            correlation,
        )
        return cls(
            source, *units, len(varying), *free, (membership - middle) @ turn, Affine(middle, turn)
        )

    @cached_property
    def frame(self) -> Affine:
        """From working coefficients to the user's."""
        return self.source.sums.scaling.frame.then(self.whitening.shift, self.whitening.matrix)

    @property
    def y_scale(self) -> float:
        return self.sigma * self.source.sums.scaling.y_scale

    def data(self, correlation: float) -> tuple[ClassedGroups, float]:
        """Also what its log-likelihoods lack of those in the user's units."""
        source, p, constant = self.source, self.source.random, 0.0
        data = source.reduced
        if source.lags is not None:
            data, constant = decorrelated(data, source.lags, correlation)
        stats, within = data.turned(self.whitening, self.sigma)
        rest = {"freedom": data.freedom, "covariates": self.covariates, "floor": np.zeros((p, p))}
        rows = float(data.sizes @ data.weights)
        constant = -constant / 2 - rows * math.log(math.sqrt(2 * math.pi) * self.y_scale)
        return ClassedGroups(
            stats=stats, within=within, survey=data.survey, held=None, **rest
        ), constant

    def family(self, size: int) -> Tied:
        p, controls = self.source.random, len(self.source.names) - self.source.random
        row = lower_entries(p)[0]
        own, shared, none, unless_first = Tied.OWN, Tied.SHARED, Tied.ZERO, Tied.UNLESS_FIRST
        kinds = [
            unless_first,
            *[own] * p,
            *[shared] * controls,
            own if self.free_errors else shared,
        ]
        kinds += [unless_first] * self.covariates.shape[1]
        kinds += [
            (own if self.free_covariance else shared) if i < self.varying else none for i in row
        ]
        return Tied(size, tuple(kinds))
