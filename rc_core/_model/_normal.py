"""The normal mixed model of grouped data, from which the density and the classes start too."""

from dataclasses import replace

import numpy as np

from rc_core._data import Grouped
from rc_core._numerics.groups._fitted import NormalFit
from rc_core._numerics.groups._normal import normal_model


def normal_fit(source: Grouped, *, full: bool, reml: bool, threads: int | None) -> NormalFit:
    """With a `full` or a diagonal covariance. Each is fitted once for all steps of an analysis."""
    key = ("normal", full, reml)
    if key not in source.memo:
        to_user = source.sums.scaling.frame.matrix[: source.random, : source.random]
        model = normal_model(source.reduced, to_user, full, reml, threads)
        if source.noise is not None:
            log_determinant = float(np.log(source.noise) @ model.data.weights)
            model = replace(model, known=True, constant=log_determinant)
        source.memo[key] = NormalFit.of(model, source.lags)
    fit: NormalFit = source.memo[key]
    return fit
