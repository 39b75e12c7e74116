"""From limits on y to the density of its latent coefficients."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rc_core._base._errors import IdentificationWarning, PrecisionWarning, warn
from rc_core._base._summary import pvalue_text
from rc_core._likelihoods._intervals import IntervalRows
from rc_core._mixture._average import FittedMixture
from rc_core._model import Design
from rc_core.density._regressors import Regressors
from rc_core.density.latent._result import LatentDensity


def _warnings(density: LatentDensity) -> list[tuple[str, type[Warning]]]:
    notes: list[tuple[str, type[Warning]]] = []
    notes += [(note, IdentificationWarning) for note in density._unreached()]
    if not density.converged:
        notes.append(("The mixture did not converge. Raise max_iter.", PrecisionWarning))
    if density.check.pvalue < 0.01:
        note = (
            f"The fit does not match the data along x ({pvalue_text(density.check.pvalue)}), so "
            "the density should not be trusted. See `check`."
        )
        notes.append((note, IdentificationWarning))
    return notes


def fit_latent(
    design: Design,
    regressors: Regressors,
    search: Callable[[IntervalRows], FittedMixture],
    size_chosen: bool,
) -> LatentDensity:
    """`size_chosen` says that the data choose the number of components."""
    table, response, independent = design.table, design.response, design.spec.independent
    assert response is not None
    response.require_identified(regressors.x)
    fixed, names = regressors.fixed, regressors.names
    # The origin of x stays where it is if the model depends on it.
    centered = not (independent or 0 in fixed)
    scaling = response.scaling(regressors.x, regressors.intercept, centered)
    random = [j for j in range(len(names)) if j not in fixed]
    order = random + list(fixed)
    columns = scaling.design(regressors.x)[:, order]
    rows, whitening = response.likelihood(columns, len(random), scaling, table.survey, independent)
    in_given_order = np.eye(len(order))[:, order]
    frame = scaling.frame.then(in_given_order @ whitening.shift, in_given_order @ whitening.matrix)
    density = LatentDensity(
        _model=search(rows),
        _full_frame=frame,
        _has_intercept=regressors.intercept,
        _y_name=table.name_of("y"),
        method="mixture",
        names=names,
        fixed=tuple(names[j] for j in fixed),
        center=regressors.center,
        nobs=len(table),
        n_dropped=table.dropped,
        warnings=(),
        _coding=regressors.coding,
        _study=None,
        _response=response,
        _x=regressors.x,
        _y_scale=scaling.y_scale,
        _size_chosen=size_chosen,
        _control=table.control,
    )
    notes = _warnings(density)
    for note, category in notes:
        warn(note, category)
    return replace(density, warnings=tuple(note for note, _ in notes))
