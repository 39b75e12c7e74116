"""Efficient estimates of the mean coefficients."""

import typing as _typing

from rc_core._base import _exports

if _typing.TYPE_CHECKING:
    from rc_core.means._adaptive import fit_adaptive_wls as fit_adaptive_wls
    from rc_core.means._average_slope import fit_average_slope as fit_average_slope
    from rc_core.means._effect import EffectBounds as EffectBounds
    from rc_core.means._effect import effect_bounds as effect_bounds
    from rc_core.means._efficiency import adaptive_wls_efficiency as adaptive_wls_efficiency
    from rc_core.means._hildreth_houck import fit_hildreth_houck as fit_hildreth_houck
    from rc_core.means._mixed import MixedFit as MixedFit
    from rc_core.means._mixed import fit_mixed as fit_mixed
    from rc_core.means._mixed import fit_mixed_chunks as fit_mixed_chunks
    from rc_core.means._result import MeanFit as MeanFit
    from rc_core.means._swamy import fit_swamy as fit_swamy
else:
    __all__, __getattr__, __dir__ = _exports.on_first_use(
        __name__,
        {
            "_adaptive": "fit_adaptive_wls",
            "_average_slope": "fit_average_slope",
            "_effect": "EffectBounds effect_bounds",
            "_efficiency": "adaptive_wls_efficiency",
            "_hildreth_houck": "fit_hildreth_houck",
            "_mixed": "MixedFit fit_mixed fit_mixed_chunks",
            "_result": "MeanFit",
            "_swamy": "fit_swamy",
        },
    )
