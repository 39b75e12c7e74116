"""The Distribution type, and the step from moments to a distribution."""

from rc_core.distributions._batch import DistributionBatch, from_moments_batch
from rc_core.distributions._distribution import Distribution
from rc_core.distributions._from_moments import from_moments
from rc_core.distributions._gauss_rules import GaussRules, gauss_rules
from rc_core.distributions._moment_bounds import moment_bounds
from rc_core.distributions.laws._bounds import MomentBounds
from rc_core.distributions.methods._hausdorff import hausdorff_masses

__all__ = [
    "Distribution",
    "DistributionBatch",
    "GaussRules",
    "MomentBounds",
    "from_moments",
    "from_moments_batch",
    "gauss_rules",
    "hausdorff_masses",
    "moment_bounds",
]
