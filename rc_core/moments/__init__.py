"""Moments of each coefficient, from data."""

import typing as _typing

from rc_core._base import _exports

if _typing.TYPE_CHECKING:
    from rc_core.moments._batch import BatchCoefficient as BatchCoefficient
    from rc_core.moments._batch import MomentBatch as MomentBatch
    from rc_core.moments._batch import fit_moments_batch as fit_moments_batch
    from rc_core.moments._bootstrap import CoefficientBootstrap as CoefficientBootstrap
    from rc_core.moments._bootstrap import MomentBootstrap as MomentBootstrap
    from rc_core.moments._coefficient import Coefficient as Coefficient
    from rc_core.moments._cross import CrossMomentFit as CrossMomentFit
    from rc_core.moments._cross import fit_cross_moments as fit_cross_moments
    from rc_core.moments._fit import fit_moments as fit_moments
    from rc_core.moments._fit import fit_moments_chunks as fit_moments_chunks
    from rc_core.moments._result import MomentFit as MomentFit
else:
    __all__, __getattr__, __dir__ = _exports.on_first_use(
        __name__,
        {
            "_batch": "BatchCoefficient MomentBatch fit_moments_batch",
            "_bootstrap": "CoefficientBootstrap MomentBootstrap",
            "_coefficient": "Coefficient",
            "_cross": "CrossMomentFit fit_cross_moments",
            "_fit": "fit_moments fit_moments_chunks",
            "_result": "MomentFit",
        },
    )
