"""The joint density of the coefficients."""

from rc_core.density._bootstrap import DensityBootstrap
from rc_core.density._fit import FourierPlan, fit_density
from rc_core.density._result import JointDensity

__all__ = ["DensityBootstrap", "FourierPlan", "JointDensity", "fit_density"]
