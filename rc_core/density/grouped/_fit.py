"""From the groups' sums to their coefficients' density."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError, IdentificationWarning, PrecisionWarning, warn
from rc_core._base._types import Floats
from rc_core._data import Grouped
from rc_core._likelihoods._error_law import ErrorLaw
from rc_core._likelihoods._groups import GroupedRows
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._likelihood import LEAST_VARIANCE
from rc_core._numerics._scaling import Affine
from rc_core._numerics._variance_function import floor_eigenvalues
from rc_core._numerics.groups._fitted import NormalFit
from rc_core._numerics.groups._sums import Reduced
from rc_core.density._checks import origin_of
from rc_core.density.grouped._result import GroupedDensity

_FEW_GROUPS = 30


def _whitening(normal: NormalFit) -> Affine:
    """From the normal model: about its estimates, in units of its spread and its errors."""
    model, factor, found = normal.model, normal.factor, normal.found
    data, p = model.data, model.data.random
    # No direction is whitened by less than the spread that these groups could just detect.
    own, least = np.linalg.solve(model.basis, factor), np.sqrt(2 / len(data)) / data.sizes.mean()
    spread = floor_eigenvalues(own @ own.T, 0) + least * np.eye(p)
    basis, cov, _ = normal.narrowed
    root = np.zeros_like(cov)
    root[:p, :p] = model.basis @ np.linalg.cholesky(spread * found.variance)
    # A control moves the means with it, as their estimates go together.
    values, vectors = np.linalg.eigh(cov[p:, p:])
    root[:, p:] = cov[:, p:] @ vectors * np.sqrt(len(data) / np.maximum(values, 1e-300))
    return Affine(found.coefficients, basis @ root)


def _likelihood(data: Reduced, frame: Affine) -> tuple[GroupedRows, ErrorLaw, Floats]:
    """Also the law of the error variances, and the groups' squares that it was fitted to."""
    p, squares = data.random, data.residuals(frame.shift)[1]
    errors = ErrorLaw.fit(squares, data.freedom)
    stats, within = data.turned(frame)
    # The errors about a group's own line count by its expected precision.
    within /= errors.typical(squares, data.freedom)[:, None, None]
    within[:, -1, -1] = 0
    (variances, chances), floor = errors.nodes(squares, data.freedom), LEAST_VARIANCE * np.eye(p)
    rows = GroupedRows(
        stats=stats,
        variances=variances,
        chances=chances,
        within=within if len(frame.matrix) > p else None,
        floor=floor,
        survey=data.survey,
    )
    return rows, errors, squares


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
    normal = source.normal(True, True, threads)
    data, whitening = normal.model.data, _whitening(normal)
    rows, errors, squares = _likelihood(data, whitening)
    mixture, to_center = search(rows), np.eye(len(source.names))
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
        _errors=errors,
        _squares=squares,
        _freedom=data.freedom,
        _y_scale=scaling.y_scale,
        serial_correlation=source.lags.per_unit(normal.correlation) if source.lags else None,
        _serial_deviance=normal.model.constant,
        _remarks=(*source.serial_notes(normal.correlation), *source.survey_notes),
        _levels_cov=working.cov_to_user(normal.narrowed[2]) if data.places else 0.0,
    )
