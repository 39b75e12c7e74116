"""The profile likelihood of a share, for cases that are seen once."""

import numpy as np

from rc_core._base._types import Floats
from rc_core._likelihoods._exact import ExactRows, merged
from rc_core._mixture._profile import Dictionary, Profile, turned
from rc_core._numerics._passes import filled
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._study import Study

#: More rows than this are merged into cells, far narrower than any member.
_MOST_ROWS = 6000


def profile_of(study: Study, random: Floats, whole: Floats, level: float) -> Profile:
    """For ``random @ coefficients``, moved to have the mean of ``whole @ coefficients``."""
    line, row = study.line, random @ study.frame.matrix
    root = np.linalg.cholesky(study.pilot_covariance)
    least, most = study.variance(random[None]).std_interval(level)
    axes, unit = turned(row[study.random] @ root, most)
    loadings = filled(study.table[study.random].combined((root @ axes).T)).T
    lengths = np.linalg.norm(loadings, axis=1)
    held, given = lengths > 0, study.survey.likelihood_weights
    angles = np.arctan2(loadings[held, 1], loadings[held, 0])
    values = filled(line.residuals)[0, held] / lengths[held]
    weights = np.ones(len(values)) if given is None else given[held]
    if len(values) > _MOST_ROWS:
        cells = np.round([angles * 25, np.arcsinh(values / 3) * 75])
        (angles, values), weights = merged(np.array([angles, values]), weights, cells)
    data = ExactRows.of(np.column_stack([np.cos(angles), np.sin(angles)]), values)
    effect, mean = (
        study.design_effect(whole, random),
        float(whole @ study.frame.to_user(line.coefficients)),
    )
    members = Dictionary.for_rows(float(weights.sum()) / effect)
    allowed = t_quantile(line.effective_units(whole @ study.frame.matrix), level) ** 2 / 2 * effect
    constant = None if least else study.interval(whole, level)
    return Profile(data, weights, members, np.eye(2), mean, unit, allowed, constant)
