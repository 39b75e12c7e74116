"""From the groups' sums to their coefficients' density."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError, IdentificationWarning, PrecisionWarning, warn
from rc_core._base._types import Floats
from rc_core._data import Grouped
from rc_core._likelihoods._error_law import ErrorLaw
from rc_core._likelihoods._groups import GroupedRows
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._likelihood import LEAST_VARIANCE
from rc_core._mixture._search import Candidate, without_prior
from rc_core._model import normal_fit
from rc_core._numerics._scaling import Affine
from rc_core._numerics._variance_function import floor_eigenvalues
from rc_core._numerics.groups._fitted import NormalFit, best_correlation, decorrelated
from rc_core._numerics.groups._sums import Reduced
from rc_core.density._checks import origin_of
from rc_core.density.grouped._result import GroupedDensity

_FEW_GROUPS = 30
#: Of the serial correlation's inverse hyperbolic tangent.
_TOLERANCE = 3e-3


def _whitening(normal: NormalFit) -> Affine:
    """The map from the search's coefficients to the standardised columns'.

    It is taken from the normal model, so that the search's are near a standard normal: it is
    centred on that model's estimates, and scales the random coefficients by their covariance Σ.
    """
    model, estimates = normal.model, normal.found
    n_groups, n_random = len(model.data), model.data.random
    # Σ / σ² = basis @ relative @ basis′. It may be singular, so about the least variance that the
    # data could detect is added: the variance 1 / rows of a group's mean, times the relative
    # error √(2 / groups) with which a variance is estimated.
    factor = np.linalg.solve(model.basis, normal.factor)
    detectable = np.sqrt(2 / n_groups) / model.data.sizes.mean()
    relative = floor_eigenvalues(factor @ factor.T, 0) + detectable * np.eye(n_random)
    # With an absorbed factor the coefficients move in a few directions only, and else in all.
    directions, cov, _ = normal.narrowed
    root = np.zeros_like(cov)
    root[:n_random, :n_random] = model.basis @ np.linalg.cholesky(relative * estimates.variance)
    # The controls have no spread, so their unit is the standard error that one group would give.
    # A control moves the means with it, as their estimates go together.
    variances, axes = np.linalg.eigh(cov[n_random:, n_random:])
    root[:, n_random:] = (
        cov[:, n_random:] @ axes * np.sqrt(n_groups / np.maximum(variances, 1e-300))
    )
    return Affine(estimates.coefficients, directions @ root)


@dataclass(frozen=True, eq=False)
class _Decorrelated:
    """The groups, with their rows made independent under one serial correlation.

    Attributes
    ----------
    rows : the likelihood of the groups' own lines
    errors, squares : the law of the error variances, and the residual squares it was fitted to
    serial_deviance : what the correlation's determinants add to the deviance
    """

    data: Reduced
    rows: GroupedRows
    errors: ErrorLaw
    squares: Floats
    correlation: float
    serial_deviance: float

    @classmethod
    def of(
        cls, data: Reduced, serial_deviance: float, correlation: float, frame: Affine
    ) -> "_Decorrelated":
        squares = data.residuals(frame.shift)[1]
        errors = ErrorLaw.fit(squares, data.freedom)
        stats, within = data.turned(frame)
        # The errors about a group's own line count by its expected precision.
        within /= errors.typical(squares, data.freedom)[:, None, None]
        within[:, -1, -1] = 0
        variances, chances = errors.nodes(squares, data.freedom)
        rows = GroupedRows(
            stats=stats,
            variances=variances,
            chances=chances,
            within=within if len(frame.matrix) > data.random else None,
            floor=LEAST_VARIANCE * np.eye(data.random),
            survey=data.survey,
        )
        return cls(data, rows, errors, squares, correlation, serial_deviance)

    def deviance(self, fit: Candidate) -> float:
        """Of the groups' lines and the rows about them, up to a constant."""
        lines = self.rows.logs(fit.law, fit.own)
        residuals = self.errors.log_densities(self.squares, self.data.freedom)
        return self.serial_deviance - 2 * float(self.data.weights @ (lines + residuals))


def _with_correlation(
    groups: _Decorrelated, mixture: FittedMixture, source: Grouped, frame: Affine
) -> tuple[_Decorrelated, FittedMixture]:
    """The serial correlation, which was held at the normal model's, is fitted with the mixture."""
    if (lags := source.lags) is None:
        return groups, mixture
    # The prior widens narrow components, and that spread would be taken out of the correlation.
    main = without_prior(
        mixture.candidates[mixture.shares.argmax()], groups.rows, mixture.iterations
    )

    def groups_at(correlation: float) -> _Decorrelated:
        return _Decorrelated.of(
            *decorrelated(source.reduced, lags, correlation), correlation, frame
        )

    def deviance(correlation: float) -> float:
        trial = groups_at(correlation)
        return trial.deviance(without_prior(main, trial.rows, mixture.iterations))

    best = groups_at(best_correlation(deviance, lags, groups.correlation, _TOLERANCE)[0])
    return best, FittedMixture.of(best.rows, mixture.refits(best.rows), mixture.iterations)


def fit_grouped(
    source: Grouped,
    center: Any,
    search: Callable[[GroupedRows], FittedMixture],
    threads: int | None,
) -> GroupedDensity:
    p, first, scaling = source.random, int(source.intercept), source.sums.scaling
    means = scaling.middle + scaling.scale * source.sums.total[0] / source.nobs
    counts = p - first, len(source.names) - first
    origin = origin_of(center, lambda: means[first:-1], *counts, source.intercept)
    data = source.reduced
    if len(data) < 5:
        raise IdentificationError(f"A density needs at least five groups, not {len(data)}.")
    for j in np.flatnonzero(~data.stats[:, range(p), range(p)].any(axis=0)).tolist():
        raise IdentificationError(
            f"{source.names[j]} is constant within groups, so no group shows its slope. Pass it "
            "as a control."
        )
    normal = normal_fit(source, full=True, reml=True, threads=threads)
    whitening = _whitening(normal)
    groups = _Decorrelated.of(
        normal.model.data, normal.model.constant, normal.correlation, whitening
    )
    groups, mixture = _with_correlation(groups, search(groups.rows), source, whitening)
    data = groups.data
    to_center = np.eye(len(source.names))
    to_center[0, first:] += origin
    working = Affine(np.zeros(len(to_center)), to_center).then(
        scaling.frame.shift, scaling.frame.matrix
    )
    frame = working.then(whitening.shift, whitening.matrix)
    notes: list[tuple[str, type[Warning]]] = []
    if len(data) < _FEW_GROUPS:
        few = f"With only {len(data)} groups, the density's shape is mostly smoothing."
        notes.append((few, IdentificationWarning))
    if not mixture.converged:
        notes.append(("The mixture did not converge. Raise max_iter.", PrecisionWarning))
    for note, category in notes:
        warn(note, category)
    about = source.intercept, source.y_name, "mixture", source.names, source.names[p:], origin
    seen = source.nobs, source.dropped, tuple(note for note, _ in notes), source.coding, None
    return GroupedDensity(
        *(mixture, frame, *about, *seen),
        groups=source.sums.labels,
        group_sizes=data.sizes,
        _errors=groups.errors,
        _squares=groups.squares,
        _freedom=data.freedom,
        _y_scale=scaling.y_scale,
        serial_correlation=source.lags.per_unit(groups.correlation) if source.lags else None,
        _serial_deviance=groups.serial_deviance,
        _remarks=(*source.serial_notes(groups.correlation), *source.survey_notes),
        _levels_cov=working.cov_to_user(normal.narrowed[2]) if data.places else 0.0,
    )
