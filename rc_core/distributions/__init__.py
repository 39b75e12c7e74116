"""The Distribution type, and the step from moments to a distribution."""

from rc_core.distributions._distribution import Distribution
from rc_core.distributions._from_moments import from_moments
from rc_core.distributions._hausdorff import hausdorff_masses

__all__ = ["Distribution", "from_moments", "hausdorff_masses"]
