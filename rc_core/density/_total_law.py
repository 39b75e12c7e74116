"""The law of a total slope: the coefficients' law, moved by what each unit's other terms add."""

import math

import numpy as np

from rc_core._base._types import Floats
from rc_core._data import Slope
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._profile import Shifts
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._scaling import Affine
from rc_core.distributions._distribution import Distribution
from rc_core.distributions.laws._direct import NormalMixture


def total_law(slope: Slope, first: int, law: MixtureLaw, frame: Affine) -> Distribution:
    """Each bin of units, under each component, keeps its mean and its variance."""
    at, params = slope.at(first), frame.to_user(law.moments()[0])
    bins, loc = slope.bins(params, first), float(slope.mean @ params[at])
    mass = np.bincount(bins, slope.shares)
    means, variances = np.empty((2, len(law.weights), len(mass)))
    for k in range(len(law.weights)):
        centres, spreads = law.take(np.array([k])).projected(slope.rows @ frame.matrix[at])
        centres = centres[:, 0] + slope.rows @ frame.shift[at] - loc
        means[k] = np.bincount(bins, slope.shares * centres) / mass
        squares = spreads[:, 0] + (centres - means[k, bins]) ** 2
        variances[k] = np.bincount(bins, slope.shares * squares) / mass
    weights = np.outer(law.weights, mass).ravel()
    scale = math.sqrt(weights @ (variances + means**2).ravel()) or 1.0
    sds = np.maximum(np.sqrt(variances.ravel()) / scale, 1e-9)
    mixture = NormalMixture(weights, means.ravel() / scale, sds)
    return Distribution(mixture, loc, scale, "mixture", None, f"total slope on {slope.name}")


def shifts_of(slope: Slope, first: int, params: Floats, cov: Floats, level: float) -> Shifts:
    bins, gaps = slope.bins(params, first), slope.rows - slope.mean
    mass, at = np.bincount(bins, slope.shares), slope.at(first)
    rows = (
        np.column_stack([np.bincount(bins, slope.shares * gap) for gap in gaps.T]) / mass[:, None]
    )
    values, vectors = np.linalg.eigh(cov[np.ix_(at, at)])
    errors = t_quantile(math.inf, level) * rows @ vectors * np.sqrt(values.clip(0))
    return Shifts(rows @ params[at], np.asarray(mass, float), errors.T)
