"""Random coefficient regression: y = A + B·x, where each case has its own A and B."""

import importlib as _importlib
import os as _os
import typing as _typing

from rc_core import _storage
from rc_core._base import _exports
from rc_core._base._errors import IdentificationError as IdentificationError
from rc_core._base._errors import IdentificationWarning as IdentificationWarning
from rc_core._base._errors import InputError as InputError
from rc_core._base._errors import PrecisionWarning as PrecisionWarning

try:
    _importlib.import_module("rc_core._core")
except ModuleNotFoundError as _error:
    if _error.name != "rc_core._core":
        raise
    raise ImportError(
        f"rc_core was imported from {__path__[0]}, which has no compiled extension. Inside the "
        "checkout the source folder hides an installed copy: run Python from another folder, or "
        "develop on an editable install (`make test` sets one up in .venv, with "
        "`pip install --no-build-isolation --editable .`)."
    ) from None

from rc_core._core import VERSION as _VERSION
from rc_core._core import select_simd as _select_simd

__version__: str = _VERSION

_storage.register()

if _os.environ.get("RC_CORE_SIMD"):
    _select_simd(_os.environ["RC_CORE_SIMD"])

if _typing.TYPE_CHECKING:
    from rc_core import datasets as datasets
    from rc_core._base._config import get_include as get_include
    from rc_core._base._config import get_library as get_library
    from rc_core._base._config import show_config as show_config
    from rc_core._base._hypothesis_test import HypothesisTest as HypothesisTest
    from rc_core._data import AverageSlope as AverageSlope
    from rc_core.analysis import *
    from rc_core.classes import *
    from rc_core.density import *
    from rc_core.distributions import *
    from rc_core.means import *
    from rc_core.moments import *
    from rc_core.specification import *

# Loaded on first use, which keeps `import rc_core` quick.
_HOMES = {
    "_base._errors": "IdentificationError IdentificationWarning InputError PrecisionWarning",
    "_base._config": "get_include get_library show_config",
    "_base._hypothesis_test": "HypothesisTest",
    "_data": "AverageSlope",
    "distributions": "Distribution DistributionBatch MomentBounds GaussRules gauss_rules "
    "from_moments from_moments_batch hausdorff_masses moment_bounds "
    "Precise PreciseLaw from_moments_precise",
    "moments": "Coefficient CrossMomentFit MomentBatch MomentBootstrap MomentFit "
    "fit_cross_moments fit_moments fit_moments_batch fit_moments_chunks",
    "density": "DensityBootstrap FourierPlan JointDensity GroupedDensity LatentDensity "
    "fit_density fit_density_chunks",
    "means": "EffectBounds MeanFit MixedFit adaptive_wls_efficiency effect_bounds fit_adaptive_wls "
    "fit_average_slope fit_hildreth_houck fit_mixed fit_mixed_chunks fit_swamy",
    "classes": "ClassComparison ClassFit compare_classes fit_classes fit_classes_chunks",
    "specification": "binary_degeneracy_test binary_linearity_test degeneracy_test "
    "functional_form_test linearity_test",
    "analysis": "Analysis GroupAnalysis analyze",
    "datasets": "datasets",
    "sklearn": "",
}

if not _typing.TYPE_CHECKING:
    __all__, __getattr__, __dir__ = _exports.on_first_use(__name__, _HOMES)
