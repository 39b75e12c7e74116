"""The options that define a moment estimator, checked once."""

from dataclasses import dataclass

from rc_core import _core
from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._result import Stored
from rc_core._numerics._precision import NATIVE_TIERS, check_precision

METHODS = ("weighted", "recursive", "simultaneous")
MEANS = ("auto", "efficient", "least-squares")
MAX_SIMULTANEOUS_ORDER = 30


def tier_for(precision: str | int) -> int:
    """The compiled tier that runs, first or alone."""
    return NATIVE_TIERS["double" if precision == "double" else "double-double"]


def check_center(center: object) -> float | None:
    """None stands for the mean."""
    if not isinstance(center, str):
        return _options.number(center, "center")
    if center != "mean":
        raise InputError(f"center must be a number or 'mean', not {center!r}.")
    return None


@dataclass(frozen=True)
class Method(Stored):
    name: str
    means: str
    order: int
    center: float | None
    precision: str | int

    @classmethod
    def checked(
        cls, name: str, means: str, order: int, center: float | str, precision: str | int
    ) -> "Method":
        _options.choice(name, "method", METHODS)
        if _options.choice(means, "means", MEANS) == "auto":
            means = "least-squares" if name == "recursive" else "efficient"
        order = _options.integer(order, "order", 2, _core.MAX_ORDER)
        precision = check_precision(precision)
        if name == "simultaneous":
            _options.integer(order, "order, for method='simultaneous',", 2, MAX_SIMULTANEOUS_ORDER)
            if precision not in ("auto", "double"):
                raise InputError(
                    "method='simultaneous' is solved in double precision. For "
                    f"precision={precision!r}, use 'weighted' or 'recursive'."
                )
        return cls(name, means, order, check_center(center), precision)

    def plan(self, held: int = 0) -> _core.MomentPlan:
        weighted = self.means == "efficient", self.name != "recursive"
        origin = self.center is None, self.center or 0.0
        return _core.MomentPlan(self.order, tier_for(self.precision), *weighted, *origin, held)
