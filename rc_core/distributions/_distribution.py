"""The Distribution type."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _options, _plotting, _summary
from rc_core._base._arrays import as_floats
from rc_core._base._errors import IdentificationWarning, InputError, warn
from rc_core._base._result import Frozen, Stored, attributes, plain_dict
from rc_core._base._types import Axes, Floats, Mpf, Seed
from rc_core._numerics._precision import to_mpf
from rc_core.distributions.laws._bounds import MomentBounds
from rc_core.distributions.laws._direct import QUANTILES, Atoms, Law
from rc_core.distributions.laws._expectation import integral, vectorised
from rc_core.distributions.laws._quadratic_form import SMALL, QuadraticForm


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
    bounds : MomentBounds or None
        From `from_moments`: what the moments alone say of the cdf and the quantiles. See also
        `alternatives` and `cdf_error`.

    Examples
    --------
    >>> import rc_core as rc
    >>> fit = rc.fit_moments("parent", "child", data=rc.datasets.load("galton"), center=60)
    >>> slope = fit.slope.distribution()
    >>> round(float(slope.cdf(slope.ppf(0.25))), 6)
    0.25
    """

    _INTERNAL = ("_doubt", "_title")

    _law: Law
    _loc: float
    _scale: float
    method: str
    order: int | None = None
    name: str = "value"
    notes: tuple[str, ...] = ()
    bounds: MomentBounds | None = None
    #: The support, where loc + scale × the law's would miss it by a rounding.
    _ends: tuple[float, float] | None = None
    _rivals: "Rivals | None" = None
    _second_opinion: QuadraticForm | None = None

    @property
    def proper(self) -> bool:
        """False for a published form (``proper=False``), whose density may be negative."""
        return self._law.proper

    @property
    def discrete(self) -> bool:
        """Whether all the mass sits on `atoms`."""
        return isinstance(self._law, Atoms)

    @cached_property
    def _gaps(self) -> list[tuple["Rival", float]]:
        """Each rival, and the largest distance between its cdf and this one."""
        rivals = self._rivals.found if self._rivals else ()
        if not rivals:
            return []
        levels = np.linspace(0, 1, 402)[1:-1]
        grid = np.concatenate([law.ppf(levels) for law in (rivals[0].law, self) if law.proper])
        if self.discrete and not rivals[0].law.discrete:  # a step is furthest just before its top
            grid = np.append(grid, grid - 1e-6 * rivals[0].law.std())
        own = self._at(self._law.cdf, grid)
        return [(rival, float(np.abs(rival.law.cdf(grid) - own).max())) for rival in rivals]

    @property
    def alternatives(self) -> tuple["Distribution", ...]:
        """Other laws that have the same moments, the most plausible first.

        They are the laws that the default of `from_moments` weighs, and are built on first use.
        Where they disagree, the moments do not decide. Empty for a distribution from elsewhere.
        """
        return tuple(replace(rival.law, name=self.name) for rival, gap in self._gaps if gap > 1e-8)

    @property
    def cdf_error(self) -> float | None:
        """An estimate of the largest distance between `cdf` and the true one.

        It combines how far `alternatives` lie from this law with how much each still moved when
        the last two moments were added. It is no bound: the true law may have features that
        moments cannot show, and `bounds` allows for those. None unless from `from_moments`.
        """
        if not self._gaps:
            return None
        squares = (rival.weight * (gap**2 + rival.error**2) for rival, gap in self._gaps)
        # The tables of a smooth law give its cdf no more closely than this.
        return min(math.sqrt(sum(squares)) + 1e-10 * (not self.discrete), 1.0)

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

    def _standardized(self, x: Floats) -> Floats:
        t = (x - self._loc) / self._scale
        if self._ends is None:
            return t
        (low, high), (first, last) = self._ends, self._law.support()
        t = np.where((x > low) & (x < high), np.clip(t, first, last), t)
        return np.where(x == low, first, np.where(x == high, last, t))

    def _at(self, function: Callable[[Floats], Floats], x: ArrayLike) -> Any:
        points = as_floats(x, "x")
        known = ~np.isnan(points)
        values = np.full(points.shape, np.nan)
        with np.errstate(over="ignore"):
            values[known] = function(self._standardized(points[known]))
        return values[()]

    def pdf(self, x: ArrayLike) -> Any:
        """The density. A discrete distribution's is infinite at its atoms; see `pmf`."""
        return self._at(self._law.pdf, x) / self._scale

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`."""
        return self._at(self._law.logpdf, x) - math.log(self._scale)

    def logpmf(self, x: ArrayLike) -> Any:
        """The log of `pmf`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.pmf(x))

    def pmf(self, x: ArrayLike) -> Any:
        """The probability of exactly `x`; zero wherever there is no atom."""
        return self._at(self._law.pmf, x)

    def _checked(self, x: ArrayLike, tails: Any) -> Any:
        """The `tails` at x, with a warning if a small one is in doubt."""
        if self._second_opinion is not None and np.any(small := tails < SMALL):
            points = as_floats(x, "x")[small]
            if doubt := self._second_opinion.doubt(points, np.asarray(tails)[small]):
                warn(doubt, IdentificationWarning)
        return tails

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value at or below `x`."""
        return self._checked(x, self._at(self._law.cdf, x))

    def sf(self, x: ArrayLike) -> Any:
        """The probability of a value above `x`."""
        return self._checked(x, self._at(self._law.sf, x))

    def _log_tail(self, t: Floats, sign: int) -> Floats:
        other = self._law.cdf(t) if sign > 0 else self._law.sf(t)
        near_one = np.log1p(-np.minimum(other, 0.5))
        return np.where((other < 0.5) & self.proper, near_one, self._law.log_tail(t, sign))

    def logcdf(self, x: ArrayLike) -> Any:
        """The log of `cdf`, with all its digits in both tails."""
        return self._at(lambda t: self._log_tail(t, -1), x)

    def logsf(self, x: ArrayLike) -> Any:
        """The log of `sf`."""
        return self._at(lambda t: self._log_tail(t, 1), x)

    def _require_proper(self, what: str) -> None:
        if not self.proper:
            raise InputError(
                f"A published form (proper=False) may have a falling cdf, so it has no {what}. "
                "Build it with proper=True."
            )

    def _quantiles(self, q: ArrayLike, from_top: bool) -> Any:
        self._require_proper("quantiles or draws")
        levels = as_floats(q, "q")
        if ((levels < 0) | (levels > 1)).any():
            raise InputError("q must hold probabilities, between 0 and 1.")
        near, far = (self._law.ppf, self._law.isf)[:: -1 if from_top else 1]
        # Far into either tail, a level is counted from that end.
        last = levels > (1 if self.discrete else 0.999)
        first, t = ~last & ~np.isnan(levels), np.full(levels.shape, np.nan)
        t[first] = near(levels[first])
        if last.any():
            t[last] = far(1 - levels[last])
        values = self._loc + self._scale * t
        if self._ends is not None:
            at_ends = [t == end for end in self._law.support()]
            values = np.select(at_ends, self._ends, np.clip(values, *self._ends))
        return values[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The quantiles: the least x whose `cdf` reaches `q`."""
        return self._quantiles(q, False)

    def isf(self, q: ArrayLike) -> Any:
        """The quantiles counted from the top: the least x whose `sf` is at most `q`."""
        return self._quantiles(q, True)

    def rvs(
        self,
        size: int | Sequence[int] | None = None,
        rng: Seed = None,
        *,
        random_state: Seed = None,
    ) -> Any:
        """Random draws. `random_state` is SciPy's other name for `rng`."""
        for length in () if size is None else np.ravel(size).tolist():
            _options.integer(length, "size", 0)
        return self.ppf(_options.generator(random_state if rng is None else rng).random(size))

    def _central(self, order: int) -> tuple[float, float]:
        """The mean and a central moment, in the law's own units."""
        mean = self._law.moment(1, 0.0, 1.0)
        return mean, self._law.moment(order, -mean, 1.0) if order > 1 else 0.0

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
        """The raw moment E[X**order]; infinite or NaN if a heavy tail leaves it undefined."""
        return self._law.moment(_options.integer(order, "order", 0, 1000), self._loc, self._scale)

    def stats(self, moments: str = "mv") -> Any:
        """The mean, variance, skewness or excess kurtosis, for each of "mvsk" in `moments`."""
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise InputError(f"moments must be some of the letters 'mvsk', not {moments!r}.")

        def shape(order: int) -> float:
            variance = self._central(2)[1]
            return self._central(order)[1] / variance ** (order / 2) if variance > 0 else math.nan

        figures: dict[str, Callable[[], float]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: shape(3),
            "k": lambda: shape(4) - 3,
        }
        found = tuple(figure() for letter, figure in figures.items() if letter in moments)
        return found if len(found) > 1 else found[0]

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """E[func(X)] over lb <= X <= ub; with `conditional`, given that X lies there.

        `func` is the identity by default, and may take arrays or one number at a time.
        """
        function = vectorised(func or (lambda x: x))
        limits = as_floats([-np.inf if lb is None else lb, np.inf if ub is None else ub], "lb, ub")
        if not limits[0] <= limits[1]:
            raise InputError(f"lb must be at most ub, not {lb!r} and {ub!r}.")

        def total(function: Callable[[Floats], Floats]) -> float:
            if not self.discrete:
                low, high = self._standardized(limits)
                return integral(
                    self._law, lambda t: function(self._loc + self._scale * t), low, high
                )
            slack = self._atoms().slack
            held = (self.atoms + slack >= limits[0]) & (self.atoms - slack <= limits[1])
            return float(self.weights[held] @ function(self.atoms[held]))

        if not _options.flag(conditional, "conditional"):
            return total(function)
        return total(function) / mass if (mass := total(np.ones_like)) else math.nan

    def entropy(self) -> float:
        """The entropy, in nats: that of the density, or of the weights if the law is `discrete`."""
        self._require_proper("entropy")
        if self.discrete:
            weights = self.weights[self.weights > 0]
            return float(-weights @ np.log(weights)) + 0.0
        return self._law.entropy() + math.log(self._scale)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The central interval that holds the share `confidence` of the mass."""
        share = as_floats(confidence, "confidence")
        if ((share < 0) | (share > 1)).any():
            raise InputError("confidence must lie between 0 and 1.")
        return self.ppf((1 - share) / 2), self.isf((1 - share) / 2)

    def support(self) -> tuple[float, float]:
        """The ends of the range that holds all the mass."""
        low, high = self._law.support()
        return self._ends or (self._loc + self._scale * low, self._loc + self._scale * high)

    def _title(self) -> str:
        return self.method + ("" if self.order is None else f", order {self.order}")

    def __repr__(self) -> str:
        moments = "not proper"
        if self.proper:
            mean = self.mean() * (abs(self.mean()) > 1e-13 * self.std()) + 0.0  # less its round-off
            moments = f"mean={mean:.4g}, std={self.std():.4g}"
        return f"Distribution({self.name}: {self._title()}, {moments})"

    def to_dict(self) -> dict[str, Any]:
        """The main facts as plain data, ready for JSON."""
        quantiles = dict(zip(QUANTILES, self.ppf(QUANTILES), strict=True)) if self.proper else None
        atoms = {"atoms": self.atoms, "weights": self.weights} if self.discrete else {}
        found = plain_dict(mean=self.mean(), variance=self.var(), support=self.support())
        found |= plain_dict(quantiles=quantiles, **atoms) | attributes(self, "cdf_error notes")
        return attributes(self, "name method order proper") | found

    def summary(self) -> _summary.Summary:
        """Mean, variance and quantiles as text."""
        header, row = ["mean", "variance"], [self.mean(), self.var()]
        if self.proper:
            header += [f"{q:.0%}" for q in QUANTILES]
            row += self.ppf(QUANTILES).tolist()
        title = _summary.paragraph(f"Distribution of {self.name} ({self._title()})")
        table = _summary.table(header, [row])
        return _summary.summary(title, table, self._doubt(), self._compared(), notes=self.notes)

    def _doubt(self) -> str:
        """How far the cdf may be off, in words."""
        error = self.cdf_error
        if error is None or (self.discrete and not error):
            return ""
        if error < 1e-8:
            return "The moments fit this form so closely that the cdf is likely to be exact."
        return f"The cdf may be off by about {error:.1g}. That is an estimate, not a bound."

    def _compared(self) -> str:
        if not (self.alternatives and self.proper) or (self.cdf_error or 0) < 1e-8:
            return ""
        levels = (0.01, 0.5, 0.99, 0.9999)
        laws = [("this one", self), *((law.method, law) for law in self.alternatives)]
        rows = ([name, *law.ppf(levels).tolist()] for name, law in laws)
        return _summary.table(["laws with these moments", *(f"{100 * q:g}%" for q in levels)], rows)

    def _range_to_draw(self) -> tuple[float, float]:
        if not self.proper or (self.discrete and len(self.atoms) <= 12):
            return self.support()
        # A heavy tail would leave the bulk a sliver.
        (low, high), (first, last) = self.interval(0.9995), self.interval(0.9)
        return max(low, first - 1.5 * (last - first)), min(high, last + 1.5 * (last - first))

    def plot(
        self,
        ax: Axes = None,
        *,
        kind: str | None = None,
        bounds: bool = False,
        alternatives: bool = True,
        **style: Any,
    ) -> Axes:
        """Draw the density or atoms (``kind="pdf"``) or the cdf; `style` goes to matplotlib.

        ``bounds=True`` draws the cdf, over the band that holds every cdf with the same moments.
        Any `alternatives` are drawn as thin lines, unless ``alternatives=False``.
        """
        others = self.alternatives if _options.flag(alternatives, "alternatives") else ()
        bounds = _options.flag(bounds, "bounds")
        kind = _options.choice(kind or ("cdf" if bounds else "pdf"), "kind", ("pdf", "cdf"))
        if bounds and kind == "pdf":
            raise InputError("Moments bound the cdf, not the density. Pass kind='cdf'.")
        if bounds and self.bounds is None:
            raise InputError(
                "Only from_moments gives bounds, and only for exact, possible moments."
            )
        (ax,) = _plotting.panels(ax, 1, (5.5, 3.6))
        low, high = self._range_to_draw()
        margin = 0.1 * ((high - low) or abs(low) or 1.0)
        grid = np.linspace(low - margin, high + margin, 801)
        line = self._draw(ax, kind, grid, style)
        if kind == "pdf":  # an alternative's spike must not flatten the law itself
            ax.autoscale_view()
            limits = ax.get_ylim()
        faint = {"color": _plotting.GREY, "linewidth": 0.7, "alpha": 0.7, "zorder": 1}
        for k, other in enumerate(others):
            label = "other laws with these moments" if not k else None
            heights = other.cdf if kind == "cdf" else other.pmf if self.discrete else other.pdf
            at = line.get_xdata() if self.discrete else grid
            ax.plot(at, heights(at), label=label, **faint)
        if kind == "pdf" and others:
            ax.set_ylim(limits[0], min(ax.get_ylim()[1], 1.5 * limits[1]))
        if bounds and self.bounds is not None:
            self.bounds._draw(ax, grid)
        if bounds or others:
            ax.legend(frameon=False, fontsize="small", loc="lower right" if bounds else "best")
        height = "cdf" if kind == "cdf" else "probability" if self.discrete else "density"
        error = self.cdf_error if others else None
        doubt = f"; cdf off by about {error:.1g}" if error and error >= 1e-8 else ""
        _plotting.label(ax, self.name, height, self._title() + doubt)
        return ax

    def _draw(self, ax: Axes, kind: str, grid: Floats, style: dict[str, Any]) -> Any:
        if kind == "cdf" or not self.discrete:
            heights = self.pdf(grid) if kind == "pdf" else self._at(self._law.cdf, grid)
            (line,) = ax.plot(grid, heights, **style)
            low = self.support()[0]
            if kind == "pdf" and (mass := self.pmf(low)):
                ax.axvline(low, color=line.get_color(), linestyle="--", linewidth=1)
                place = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points"}
                ax.annotate(f"an atom of {mass:.3g}", (low, 0.95), (4, 0), **place)
            return line
        shown = (self.atoms >= grid[0]) & (self.atoms <= grid[-1])
        atoms, weights = self.atoms[shown], self.weights[shown]
        if len(atoms) > 100:
            return ax.plot(atoms, weights, **style)[0]
        (line,) = ax.plot(atoms, weights, **{"marker": "o", "ls": "", **style})
        ax.vlines(atoms, 0, weights, color=line.get_color())
        ax.update_datalim([(grid[0], 0), (grid[-1], 0)])
        return line


@dataclass(frozen=True, eq=False)
class Rival(Frozen):
    """A law with the same moments, its share of the evidence, and its own cdf's likely error."""

    law: Distribution
    weight: float
    error: float


class Rivals(Stored):
    """Built on first use, or before pickling: what builds them is not stored."""

    def __init__(self, build: Callable[[], Iterable[Rival]]) -> None:
        self._build = build

    @cached_property
    def found(self) -> tuple[Rival, ...]:
        return tuple(self._build())

    def __getstate__(self) -> dict[str, Any]:
        return {"found": self.found}

    def mapped(self, change: Callable[[Rival], Rival | None]) -> "Rivals":
        """Each one changed, and left out if that gives None."""

        def build() -> Iterable[Rival]:
            kept = [rival for rival in map(change, self.found) if rival]
            total = sum(rival.weight for rival in kept)
            return (replace(r, weight=r.weight / total if total else 1 / len(kept)) for r in kept)

        return Rivals(build)


def point_mass(value: float, name: str = "value", notes: tuple[str, ...] = ()) -> Distribution:
    return Distribution(
        Atoms(np.array([value]), np.ones(1)), 0.0, 1.0, "point mass", None, name, notes
    )
