"""Moments of each coefficient, from data."""

from rc_core.moments._batch import BatchCoefficient, MomentBatch, fit_moments_batch
from rc_core.moments._bootstrap import CoefficientBootstrap, MomentBootstrap
from rc_core.moments._coefficient import Coefficient
from rc_core.moments._cross import CrossMomentFit, fit_cross_moments
from rc_core.moments._fit import fit_moments, fit_moments_chunks
from rc_core.moments._result import MomentFit

__all__ = [
    "BatchCoefficient",
    "Coefficient",
    "CoefficientBootstrap",
    "CrossMomentFit",
    "MomentBatch",
    "MomentBootstrap",
    "MomentFit",
    "fit_cross_moments",
    "fit_moments",
    "fit_moments_batch",
    "fit_moments_chunks",
]
