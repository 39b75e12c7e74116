"""Efficient estimates of the mean coefficients."""

from rc_core.means._adaptive import fit_adaptive_wls
from rc_core.means._average_slope import fit_average_slope
from rc_core.means._effect import EffectBounds, effect_bounds
from rc_core.means._efficiency import adaptive_wls_efficiency
from rc_core.means._hildreth_houck import fit_hildreth_houck
from rc_core.means._mixed import MixedFit, fit_mixed, fit_mixed_chunks
from rc_core.means._result import MeanFit
from rc_core.means._swamy import fit_swamy

__all__ = [
    "EffectBounds",
    "MeanFit",
    "MixedFit",
    "adaptive_wls_efficiency",
    "effect_bounds",
    "fit_adaptive_wls",
    "fit_average_slope",
    "fit_hildreth_houck",
    "fit_mixed",
    "fit_mixed_chunks",
    "fit_swamy",
]
