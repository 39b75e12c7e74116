"""The Distribution type, and the step from moments to a distribution."""

import typing as _typing

from rc_core._base import _exports

if _typing.TYPE_CHECKING:
    from rc_core.distributions._batch import DistributionBatch as DistributionBatch
    from rc_core.distributions._batch import from_moments_batch as from_moments_batch
    from rc_core.distributions._distribution import Distribution as Distribution
    from rc_core.distributions._from_moments import from_moments as from_moments
    from rc_core.distributions._gauss_rules import GaussRules as GaussRules
    from rc_core.distributions._gauss_rules import gauss_rules as gauss_rules
    from rc_core.distributions._moment_bounds import moment_bounds as moment_bounds
    from rc_core.distributions.laws._bounds import MomentBounds as MomentBounds
    from rc_core.distributions.methods._hausdorff import hausdorff_masses as hausdorff_masses
    from rc_core.distributions.precise._law import PreciseLaw as PreciseLaw
    from rc_core.distributions.precise._law import from_moments_precise as from_moments_precise
    from rc_core.distributions.precise._value import Precise as Precise
else:
    __all__, __getattr__, __dir__ = _exports.on_first_use(
        __name__,
        {
            "_batch": "DistributionBatch from_moments_batch",
            "_distribution": "Distribution",
            "_from_moments": "from_moments",
            "_gauss_rules": "GaussRules gauss_rules",
            "_moment_bounds": "moment_bounds",
            "laws._bounds": "MomentBounds",
            "methods._hausdorff": "hausdorff_masses",
            "precise._law": "PreciseLaw from_moments_precise",
            "precise._value": "Precise",
        },
    )
