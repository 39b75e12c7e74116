"""What a kind of response must say of itself. docs/architecture.md says how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._result import Frozen
from rc_core._base._summary import span
from rc_core._base._types import Floats, Integers
from rc_core._data import Table
from rc_core._likelihoods._intervals import IntervalRows
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import Affine, Scaling
from rc_core._numerics._survey import Survey

#: The two sides of a limit, as indices of `Response.limits`.
BELOW, ABOVE = 0, 1
GUESS = "so the law there is a guess."
_BOTH_TAILS = (
    "Both tails of y are hidden. If a coefficient has a very long tail, the fit cuts it short, and "
    "its mean and spread can then be off by more than their intervals allow."
)


class Predictive(Protocol):
    """The fitted law of y at some rows."""

    def mean(self) -> Floats: ...

    def below(self, limit: Floats) -> Floats:
        """The chance that y is below each row's limit."""

    def overshoot(self, limit: Floats, side: int) -> Floats:
        """The mean distance by which y lies beyond the limit on that side, or else zero."""

    def limit(self, side: int) -> Floats:
        """The response's own limit on that side, at these rows."""


@dataclass(frozen=True)
class Event:
    """Something that the fit is checked on: whether each row shows it, and its fitted chance."""

    label: str
    shown: Floats
    expected: Floats
    #: Whether `shown` is 0 or 1, so that its variance follows from the chance.
    is_binary: bool = True


@dataclass(frozen=True)
class Limit:
    """A limit beyond which y is not seen: each row's, and the column that it came from, if any."""

    values: Floats
    column: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Response(Frozen, ABC):
    """How the y of each row was seen. The model holds for a *latent* y behind it.

    Attributes
    ----------
    limits : two rows, between which each latent y (plus its error, if any) is known to lie
    noise : the known variance of a normal error in each y, or None
    """

    limits: Floats
    noise: Floats | None = None

    #: The columns, by their roles in `columns` or "y", in which an infinity is no mistake.
    unbounded: ClassVar[tuple[str, ...]] = ()
    #: What the report calls the latent y.
    latent_name: ClassVar[str] = "the latent y"
    #: Whether least squares on y as it was recorded is worth showing beside the estimate.
    has_naive_fit: ClassVar[bool] = False

    # Reading.

    @classmethod
    def columns(cls, argument: Any) -> dict[str, Any]:
        """The further columns to read, each under a role of this kind's choice."""
        return {}

    @classmethod
    @abstractmethod
    def read(cls, table: Table, argument: Any) -> Self:
        """From a table that holds y and those columns. It checks them."""

    def with_noise(self, table: Table) -> Self:
        errors = table.vector("se")
        if errors.min() < 0:
            raise InputError(f"se must not be negative, and is {errors.min():g} in one row.")
        return replace(self, noise=errors**2)

    # Fitting.

    @property
    def middle(self) -> Floats:
        """A finite stand-in for each y, to set units and pictures by."""
        low, high = np.where(np.isfinite(self.limits), self.limits, self.limits[::-1])
        return np.asarray((low + high) / 2)

    def require_identified(self, x: Floats) -> None:
        if not np.ptp(self.middle):
            raise IdentificationError("y is constant, so its coefficients have no density.")

    def scaling(self, x: Floats, intercept: bool, centered: bool) -> Scaling:
        """The spread of the limits sets y's unit, where ties at one would leave a median none."""
        scaling = Scaling.robust(x, self.middle, intercept, centered)
        y_scale = max(scaling.y_scale, self.middle.std() / 3)
        return replace(scaling, scale=np.append(scaling.scale[:-1], y_scale))

    def start(self, design: Floats, scaling: Scaling) -> Floats:
        """The coefficients from which the search begins, in working units."""
        return Regression.of(design, scaling.response(self.middle)).coefficients

    def likelihood(
        self, design: Floats, random: int, scaling: Scaling, survey: Survey, independent: bool
    ) -> tuple[IntervalRows, Affine]:
        """In whitened coefficients, and the way back from those to the columns of `design`."""
        spreads = np.diag([1.0] + [0.4] * (design.shape[1] - 1))
        start = Affine(self.start(design, scaling), spreads)
        noise = None if self.noise is None else self.noise / scaling.y_scale**2
        limits = scaling.response(self.limits)
        return IntervalRows.whitened(
            design, random, limits, start, survey, noise, independent=independent
        )

    # Predicting and checking.

    def limit(self, side: int) -> Limit | None:
        """That which the chance of lying below, or above, refers to unless another is given."""
        return None

    def observed_mean(self, law: Predictive) -> Floats:
        """The mean of y as it would be recorded."""
        raise InputError(
            "The fit has no limits, so y as it would be recorded has no mean. Pass limit= with "
            "kind='below' or 'above'."
        )

    def events(self, law: Predictive) -> dict[str, Event]:
        """At the fit's own rows. A row's rank, its fitted chance of a lower y, averages a half."""
        ranks = (law.below(self.limits[BELOW]) + law.below(self.limits[ABOVE])) / 2
        return {"rank": Event("mean fitted rank", ranks, np.full(len(ranks), 0.5), False)}

    def unreached(self, law: Predictive, x: Floats, bins: Integers, x_name: str) -> list[str]:
        """Warnings of where the data do not reach. `bins` are those of the first regressor, x."""
        open_ended = np.isinf(self.limits).any(axis=0)
        blind = np.bincount(bins, open_ended) > 0.9 * np.bincount(bins)
        if blind.any() and x_name:
            where = span(x[blind[bins]].min(), x[blind[bins]].max(), 3)
            return [
                f"Over nine rows in ten lie beyond a limit for some {x_name} from {where}, {GUESS}"
            ]
        if open_ended.mean() > 0.6:
            return [f"{open_ended.mean():.0%} of the rows lie beyond a limit, {GUESS}"]
        return []

    # Words and pictures.

    @abstractmethod
    def words(self, y_name: str) -> str:
        """A sentence on how y was seen."""

    def described(self, y_name: str) -> str:
        if self.noise is None:
            return self.words(y_name)
        return f"{self.words(y_name)} It also has a known normal error."

    def title(self, y_name: str) -> str:
        """What a page's heading calls y."""
        return y_name

    def extrapolation(self) -> list[str]:
        """What the findings rest on that the data cannot show."""
        return [
            "Beyond what is seen, the law of the latent y is carried on from the rest, and even "
            "its mean rests on that."
        ]

    def hidden_tails(self) -> list[str]:
        shares = np.isinf(self.limits).mean(axis=1)
        return [_BOTH_TAILS] if shares.min() > 0.05 else []

    def marks(self) -> Mapping[str, tuple[str, Any]]:
        """For the picture of the data: each legend entry's marker, and the rows that get it."""
        return {
            "data": (".", np.isfinite(self.limits).all(axis=0)),
            "at most this": ("v", np.isinf(self.limits[BELOW])),
            "at least this": ("^", np.isinf(self.limits[ABOVE])),
        }


@dataclass(frozen=True)
class Request:
    """A kind of response, and the argument that was given for it."""

    kind: type[Response]
    argument: Any = None
