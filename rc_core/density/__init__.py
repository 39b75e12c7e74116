"""The joint density of the coefficients."""

from rc_core.density._bootstrap import DensityBootstrap
from rc_core.density._methods import FourierPlan, fit_density, fit_density_chunks
from rc_core.density._result import JointDensity
from rc_core.density.grouped._result import GroupedDensity
from rc_core.density.latent._result import LatentDensity

__all__ = [
    "DensityBootstrap",
    "FourierPlan",
    "GroupedDensity",
    "JointDensity",
    "LatentDensity",
    "fit_density",
    "fit_density_chunks",
]
