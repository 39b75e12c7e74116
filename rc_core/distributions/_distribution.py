"""The Distribution type."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core import _options, _plotting, _summary
from rc_core._errors import InputError
from rc_core._inputs import as_floats
from rc_core._precision import to_mpf
from rc_core._result import Frozen, plain_dict
from rc_core._types import Axes, Floats, Mpf, Seed
from rc_core.distributions._laws import Atoms, Law

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Frozen):
    """A distribution on the line, used like a frozen `scipy.stats` one.

    The library's estimators return these; there is no public constructor. Every method that
    takes points or probabilities is vectorised, and gives a scalar for a scalar.

    Attributes
    ----------
    method : str
        How it was built. Never ``"auto"``: this is what ``"auto"`` chose.
    order : int or None
        The highest moment that was used.
    name : str
        What it is the distribution of.
    notes : tuple of str
        Choices that were made, and anything that was warned about.

    Examples
    --------
    >>> import rc_core as rc
    >>> fit = rc.fit_moments("parent", "child", data=rc.datasets.load("galton"), center=60)
    >>> slope = fit.slope.distribution()
    >>> round(float(slope.cdf(slope.ppf(0.25))), 6)
    0.25
    """

    _law: Law
    _loc: float
    _scale: float
    method: str
    order: int | None = None
    name: str = "value"
    notes: tuple[str, ...] = ()

    @property
    def proper(self) -> bool:
        """False for a published form (``proper=False``), whose density may be negative."""
        return self._law.proper

    @property
    def discrete(self) -> bool:
        """Whether all the mass sits on `atoms`."""
        return isinstance(self._law, Atoms)

    def _atoms(self) -> Atoms:
        if not isinstance(self._law, Atoms):
            raise AttributeError("A continuous distribution has no atoms; see `discrete`.")
        return self._law

    @property
    def atoms(self) -> Floats:
        """The points of a discrete distribution, in increasing order."""
        return self._atoms().points

    @property
    def weights(self) -> Floats:
        """The mass on each of `atoms`."""
        return self._atoms().weights

    def _with_all_digits(self, index: int) -> tuple[Mpf, ...]:
        law = self._atoms()
        values = law.exact[index] if law.exact else map(Fraction, (law.points, law.weights)[index])
        return tuple(to_mpf(v, max(v.numerator.bit_length(), 53)) for v in values)

    @property
    def atoms_mp(self) -> tuple[Mpf, ...]:
        """`atoms` as mpmath numbers, with the digits that ``precision`` asked for."""
        return self._with_all_digits(0)

    @property
    def weights_mp(self) -> tuple[Mpf, ...]:
        """`weights` as mpmath numbers."""
        return self._with_all_digits(1)

    def _at(self, function: Callable[[Floats], Floats], x: ArrayLike) -> Any:
        points = as_floats(x, "x")
        known = ~np.isnan(points)
        values = np.full(points.shape, np.nan)
        with np.errstate(over="ignore"):
            values[known] = function((points[known] - self._loc) / self._scale)
        return values[()]

    def pdf(self, x: ArrayLike) -> Any:
        """The density. A discrete distribution's is infinite at its atoms; see `pmf`."""
        return self._at(self._law.pdf, x) / self._scale

    def pmf(self, x: ArrayLike) -> Any:
        """The probability of exactly `x`; zero for a continuous distribution."""
        return self._at(self._atoms().pmf if self.discrete else np.zeros_like, x)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value at or below `x`."""
        return self._at(self._law.cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """The probability of a value above `x`."""
        return self._at(self._law.sf, x)

    def ppf(self, q: ArrayLike) -> Any:
        """The quantiles: the least x whose `cdf` reaches `q`."""
        if not self.proper:
            raise InputError(
                "A published form (proper=False) may have a falling cdf, so it has no quantiles "
                "or draws. Build it with proper=True."
            )
        levels = as_floats(q, "q")
        if not ((levels >= 0) & (levels <= 1)).all():
            raise InputError("q must hold probabilities, between 0 and 1.")
        return (self._loc + self._scale * self._law.ppf(levels.ravel())).reshape(levels.shape)[()]

    def isf(self, q: ArrayLike) -> Any:
        """The quantiles counted from the top."""
        return self.ppf(1 - as_floats(q, "q"))

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Seed = None,
        *,
        random_state: Seed = None,
    ) -> Any:
        """Random draws. `random_state` is SciPy's other name for `rng`."""
        for length in () if size is None else size if isinstance(size, tuple) else (size,):
            _options.integer(length, "size", 0)
        return self.ppf(_options.generator(random_state if rng is None else rng).random(size))

    def _central(self, order: int) -> tuple[float, float]:
        """The mean and a central moment, in the law's own units."""
        nodes, weights = self._law.rule(order)
        mean = float(weights @ nodes)
        return mean, float(weights @ (nodes - mean) ** order)

    def _deviations(self) -> tuple[Floats, Floats]:
        """A quadrature rule for the distribution, measured from its mean."""
        nodes, weights = self._law.rule(3 if len(self._law.rule(0)[0]) < 100 else 0)
        return self._scale * (nodes - weights @ nodes), weights

    def mean(self) -> float:
        """The mean."""
        return self._loc + self._scale * self._central(1)[0]

    def var(self) -> float:
        """The variance."""
        return self._scale * (self._scale * self._central(2)[1])

    def std(self) -> float:
        """The standard deviation."""
        variance = self._central(2)[1]
        if variance < 0:
            raise InputError("This published form has a negative variance. Use proper=True.")
        return self._scale * math.sqrt(variance)

    def median(self) -> float:
        """The median."""
        return float(self.ppf(0.5))

    def moment(self, order: int) -> float:
        """The raw moment E[X**order]."""
        nodes, weights = self._law.rule(_options.integer(order, "order", 0, 1000))
        return float(weights @ (self._loc + self._scale * nodes) ** order)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The central interval that holds this share of the mass."""
        share = as_floats(confidence, "confidence")
        if not ((share >= 0) & (share <= 1)).all():
            raise InputError("confidence must lie between 0 and 1.")
        return self.ppf((1 - share) / 2), self.ppf((1 + share) / 2)

    def support(self) -> tuple[float, float]:
        """The ends of the range that holds all the mass."""
        low, high = self._law.support()
        return self._loc + self._scale * low, self._loc + self._scale * high

    def _title(self) -> str:
        return self.method + ("" if self.order is None else f", order {self.order}")

    def __repr__(self) -> str:
        moments = f"mean={self.mean():.4g}, std={self.std():.4g}" if self.proper else "not proper"
        return f"Distribution({self.name}: {self._title()}, {moments})"

    def to_dict(self) -> dict[str, Any]:
        """The main facts as plain data, ready for JSON."""
        quantiles = dict(zip(QUANTILES, self.ppf(QUANTILES), strict=True)) if self.proper else None
        atoms = {"atoms": self.atoms, "weights": self.weights} if self.discrete else {}
        return plain_dict(
            name=self.name,
            method=self.method,
            order=self.order,
            proper=self.proper,
            mean=self.mean(),
            variance=self.var(),
            support=self.support(),
            quantiles=quantiles,
            **atoms,
            notes=self.notes,
        )

    def summary(self) -> _summary.Summary:
        """Mean, variance and quantiles as text."""
        header, row = ["mean", "variance"], [self.mean(), self.var()]
        if self.proper:
            header += [f"{q:.0%}" for q in QUANTILES]
            row += self.ppf(QUANTILES).tolist()
        title = _summary.paragraph(f"Distribution of {self.name} ({self._title()})")
        return _summary.summary(title, _summary.table(header, [row]), notes=self.notes)

    def plot(self, ax: Axes = None, *, kind: str = "pdf", **style: Any) -> Axes:
        """Draw the density or atoms (``kind="pdf"``) or the cdf; `style` goes to matplotlib."""
        _options.choice(kind, "kind", ("pdf", "cdf"))
        (ax,) = _plotting.panels(ax, 1, (5.5, 3.6))
        low, high = self.interval(0.9995) if self.proper and not self.discrete else self.support()
        margin = 0.1 * ((high - low) or abs(low) or 1.0)
        if kind == "pdf" and self.discrete:
            (line,) = ax.plot(self.atoms, self.weights, **{"marker": "o", "ls": "", **style})
            ax.vlines(self.atoms, 0, self.weights, color=line.get_color())
            ax.update_datalim([(low - margin, 0), (high + margin, 0)])
        else:
            grid = np.linspace(low - margin, high + margin, 801)
            ax.plot(grid, self.pdf(grid) if kind == "pdf" else self.cdf(grid), **style)
        height = "cdf" if kind == "cdf" else "probability" if self.discrete else "density"
        _plotting.label(ax, self.name, height, self._title())
        return ax


def point_mass(value: float, name: str = "value", notes: tuple[str, ...] = ()) -> Distribution:
    return Distribution(
        Atoms(np.array([value]), np.ones(1)), 0.0, 1.0, "point mass", None, name, notes
    )
