"""Whether a result has the moments that it was made from."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._precision import as_float, to_float
from rc_core.distributions._distribution import Distribution

#: In standard units, and relative to the moment's size where that is above 1.
TOLERANCE = 1e-6
#: Moments past this order are not compared.
CHECKED_ORDER = 60

_NAMES = {1: "mean", 2: "variance", 3: "skewness", 4: "kurtosis"}


@dataclass(frozen=True)
class Target:
    """Moments of (X − loc) / scale, and how far rounding or noise lets a law depart from them."""

    loc: Fraction
    scale: Fraction
    moments: Floats
    errors: Floats

    @property
    def order(self) -> int:
        return len(self.moments) - 1

    def allowing(self, errors: Floats) -> "Target":
        """Estimated moments may be missed by three standard errors."""
        return replace(self, errors=self.errors + 3 * errors[: self.order + 1])

    def _units(self, result: Distribution) -> tuple[float, float]:
        """From the result's own units to the standard ones."""
        top, bottom = result._loc.as_integer_ratio()
        shift = to_float(
            (top * self.loc.denominator - self.loc.numerator * bottom) * self.scale.denominator,
            bottom * self.loc.denominator * self.scale.numerator,
        )
        return shift, result._scale / as_float(self.scale)

    def kept_by(self, result: Distribution, tolerance: float = TOLERANCE) -> int:
        """The order up to which `result` has every moment."""
        # Its location is a float, which far from the origin is coarse in standard units.
        tolerance = max(tolerance, 4 * abs(as_float(self.loc) / as_float(self.scale)) * 2.0**-53)
        wanted, errors = self.moments.tolist(), self.errors.tolist()
        for k, found in enumerate(result._law.moments(self.order, *self._units(result)), 1):
            size = max(1.0, abs(wanted[k]), abs(wanted[k - k % 2]) * k ** (k % 2 / 2))
            allowed = tolerance * size * (1 if tolerance >= TOLERANCE else k * k) + errors[k]
            if not abs(found - wanted[k]) <= allowed:
                return k - 1
        return self.order

    def describe_miss(self, result: Distribution, order: int) -> str:
        found, wanted = result._law.moment(order, *self._units(result)), float(self.moments[order])
        scale, name = as_float(self.scale), _NAMES.get(order, f"standardised moment {order}")
        if order == 1:
            found, wanted = result.mean(), as_float(self.loc) + scale * wanted
        elif order == 2:
            found, wanted = result.var(), scale * scale * (wanted - self.moments[1] ** 2)
        with np.errstate(all="ignore"):
            close = np.nan_to_num(-np.log10(abs(found - wanted) / np.float64(abs(wanted))))
        digits = int(np.clip(close + 3, 4, 12))
        return f"its {name} is {found:.{digits}g}, not {wanted:.{digits}g}"
