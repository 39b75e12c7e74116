"""From limits on y to the density of its latent coefficients."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rc_core._base._errors import IdentificationError, IdentificationWarning, PrecisionWarning, warn
from rc_core._base._summary import pvalue_text
from rc_core._data import Seen, Table
from rc_core._likelihoods._intervals import IntervalRows
from rc_core._mixture._average import FittedMixture
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import Affine, Scaling
from rc_core.density._regressors import Regressors
from rc_core.density.latent._result import LatentDensity


def _require_direction(regressors: Regressors, seen: Seen) -> None:
    design = np.column_stack(
        [seen.bounds[0] - seen.bounds[0].mean(), np.ones(len(regressors.x)), regressors.x]
    )
    line = Regression.of(design, 1.0 * np.isinf(seen.limits[0]))
    if line.coefficients[0] < 2 * line.covariance()[0, 0] ** 0.5:
        raise IdentificationError(
            f"The share of 1s must rise with {seen.names[0]}, since y is 1 where the latent y is "
            "below it, and here it does not clearly. If it falls, pass 1 − y."
        )


def fit_latent(
    table: Table,
    regressors: Regressors,
    seen: Seen,
    search: Callable[[IntervalRows], FittedMixture],
    size_chosen: bool,
) -> LatentDensity:
    if seen.kind == "special":
        _require_direction(regressors, seen)
    fixed, intercept, middle = regressors.fixed, regressors.intercept, seen.middle
    if not np.ptp(middle):
        raise IdentificationError("y is constant, so its coefficients have no density.")
    scaling = Scaling.robust(regressors.x, middle, intercept, 0 not in fixed)
    # The spread of y's limits sets the unit, where ties at one limit would leave a median none.
    scaling = replace(
        scaling, scale=np.append(scaling.scale[:-1], max(scaling.y_scale, middle.std() / 3))
    )
    order = [j for j in range(len(regressors.names)) if j not in fixed] + list(fixed)
    design, size = scaling.design(regressors.x)[:, order], len(order)
    line = (
        np.zeros(size)
        if seen.kind == "special"
        else Regression.of(design, scaling.response(middle)).coefficients
    )
    start = Affine(line, np.diag([1.0] + [0.4] * (size - 1)))
    noise = None if seen.noise is None else seen.noise / scaling.y_scale**2
    rows, whitening = IntervalRows.whitened(
        design, size - len(fixed), scaling.response(seen.limits), start, table.survey, noise
    )
    back, mixture = np.eye(size)[:, order], search(rows)
    frame = scaling.frame.then(back @ whitening.shift, back @ whitening.matrix)
    names, y_name = regressors.names, table.blocks["y"].names[0]
    about = intercept, y_name, "mixture", names, tuple(names[j] for j in fixed), regressors.center
    rest = len(table), table.dropped, (), regressors.coding, None
    found = LatentDensity(
        mixture,
        frame,
        *about,
        *rest,
        _seen=seen,
        _x=regressors.x,
        _y_scale=scaling.y_scale,
        _size_chosen=size_chosen,
    )
    notes: list[tuple[str, type[Warning]]] = [
        (note, IdentificationWarning) for note in found._unreached()
    ]
    if not mixture.converged:
        notes.append(("The mixture did not converge. Raise max_iter.", PrecisionWarning))
    if found.check.pvalue < 0.01:
        note = (
            f"The fit does not match the data along x ({pvalue_text(found.check.pvalue)}), so the "
            "density should not be trusted. See `check`."
        )
        notes.append((note, IdentificationWarning))
    for note, category in notes:
        warn(note, category)
    return replace(found, warnings=tuple(note for note, _ in notes))
