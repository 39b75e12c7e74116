"""The scikit-learn estimator. It needs the `sklearn` extra."""

from rc_core._base._extras import require

require("sklearn", "sklearn")

from rc_core.sklearn._regressor import RandomCoefficientRegressor  # noqa: E402

RandomCoefficientRegressor.__module__ = __name__
__all__ = ["RandomCoefficientRegressor"]

# So that a pickle names the public path.
RandomCoefficientRegressor.__module__ = __name__
