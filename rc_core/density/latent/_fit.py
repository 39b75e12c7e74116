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
    """Standardise the columns, let the response make the likelihood, and `search` for the mixture.

    The search works on whitened coefficients, the random ones first. `to_user` leads from those to
    the user's order and units. `size_chosen` says that the data choose the number of components.
    """
    table, response, independent = design.table, design.response, design.spec.independent
    assert response is not None
    response.require_identified(regressors.x)
    fixed, names = regressors.fixed, regressors.names
    # Independent coefficients, or a fixed intercept (place 0), hold at one origin of x, which must
    # stay. With no intercept, x is never centred.
    centered = not (independent or 0 in fixed)
    scaling = response.scaling(regressors.x, regressors.intercept, centered)
    random = [j for j in range(len(names)) if j not in fixed]
    order = random + list(fixed)
    columns = scaling.design(regressors.x)[:, order]
    likelihood, whitening = response.likelihood(
        columns, len(random), scaling, table.survey, independent
    )
    permutation = np.eye(len(order))[:, order]
    to_user = scaling.frame.then(permutation @ whitening.shift, permutation @ whitening.matrix)
    density = LatentDensity(
        _model=search(likelihood),
        _full_frame=to_user,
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
        _study=None,  # its least squares would take y as exact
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
