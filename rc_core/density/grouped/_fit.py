"""From the groups' sums to their coefficients' density."""

from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._arrays import as_finite
from rc_core._base._errors import (
    IdentificationError,
    IdentificationWarning,
    InputError,
    PrecisionWarning,
    warn,
)
from rc_core._base._types import Floats
from rc_core._data import Grouped
from rc_core._numerics._variance_function import floor_eigenvalues
from rc_core._numerics.groups._normal import normal_model
from rc_core._numerics.groups._sums import Reduced
from rc_core.density._frame import Frame
from rc_core.density.grouped._errors import ErrorLaw
from rc_core.density.grouped._result import GroupedDensity
from rc_core.density.grouped._rows import GroupRows
from rc_core.density.mixture._model import averaged
from rc_core.density.mixture._search import LEAST_VARIANCE, fit_candidates

_FEW_GROUPS = 30


def _origin(source: Grouped, center: Any) -> Floats:
    sums, first = source.sums, int(source.intercept)
    if isinstance(center, str) and source.intercept:
        _options.choice(center, "center", ("mean",))
        means = sums.middle + sums.scale * sums.products[0].sum(axis=1) / source.nobs
        return np.asarray(means[1:-1])
    given, slopes = as_finite(center, "center"), source.random - first
    if given.shape not in ((), (slopes,)) or (given.any() and not source.intercept):
        raise InputError(
            "center must be 'mean', a number or one for each regressor, and needs an intercept."
        )
    return np.append(given + np.zeros(slopes), np.zeros(len(source.names) - source.random))


def fit_grouped(
    source: Grouped,
    center: Any,
    options: dict[str, Any],
    rng: np.random.Generator,
    threads: int | None,
    progress: bool,
) -> GroupedDensity:
    """The controls' coefficients and the whitening come from the normal model."""
    if others := sorted(set(options) - {"components", "max_iter", "intercept"}):
        raise InputError(f"A density of groups has no option {others[0]!r}.")
    size = options.get("components", "auto")
    size = (
        None
        if isinstance(size, str) and size == "auto"
        else _options.integer(size, "components", 1, 200)
    )
    iterations, origin = (
        _options.integer(options.get("max_iter", 1000), "max_iter", 1),
        _origin(source, center),
    )
    p, (matrix, offset) = source.random, source.sums.to_user
    data = Reduced.of(source.sums, p)
    if len(data) < 5:
        raise IdentificationError(f"A density needs at least five groups, not {len(data)}.")
    for j in np.flatnonzero(~data.stats[:, range(p), range(p)].any(axis=0)).tolist():
        raise IdentificationError(
            f"{source.names[j]} is constant within groups, so no group shows its slope. Pass it "
            "as a control."
        )
    model = normal_model(data, matrix[:p, :p], True, True, threads)
    factor = model.optimum()[0]
    found = model.evaluate(factor)
    stats, squares = data.residuals(found.coefficients)
    errors = ErrorLaw.fit(squares, data.freedom)

    # No direction is whitened by less than the spread that these groups could just detect.
    own = np.linalg.solve(model.basis, factor)
    least = np.sqrt(2 / len(data)) / data.sizes.mean()
    spread = floor_eigenvalues(own @ own.T, 0) + least * np.eye(p)
    root = model.basis @ np.linalg.cholesky(spread * found.variance)
    stats[:, :, :p] = stats[:, :, :p] @ root
    variances, chances = errors.nodes(squares, data.freedom)
    floor = (LEAST_VARIANCE * np.eye(p))[np.tril_indices(p)]
    rows = GroupRows(
        np.zeros((p + 1, len(data))),
        p,
        floor,
        threads,
        stats=stats,
        variances=variances,
        chances=chances,
    )
    candidates = fit_candidates(rows, size, False, iterations, rng, progress)
    mixture = averaged(
        rows, (max(candidates, key=lambda c: c.score),) if size else candidates, iterations
    )

    to_center = np.eye(len(matrix))
    to_center[0, source.intercept :] += origin
    frame = Frame(
        to_center @ (matrix @ found.coefficients + offset), to_center @ matrix[:, :p] @ root
    )
    notes: list[tuple[str, type[Warning]]] = []
    if len(data) < _FEW_GROUPS:
        notes.append(
            (
                f"With only {len(data)} groups, the density's shape is mostly smoothing.",
                IdentificationWarning,
            )
        )
    if not mixture.converged:
        notes.append(("The mixture did not converge. Raise max_iter.", PrecisionWarning))
    for note, category in notes:
        warn(note, category)
    return GroupedDensity(
        mixture,
        frame,
        source.intercept,
        source.y_name,
        "mixture",
        source.names,
        source.names[p:],
        origin,
        source.nobs,
        source.dropped,
        tuple(note for note, _ in notes),
        source.coding,
        groups=source.sums.labels,
        group_sizes=data.sizes,
        _errors=errors,
        _squares=squares,
        _freedom=data.freedom,
        _y_scale=float(source.sums.scale[-1]),
    )
