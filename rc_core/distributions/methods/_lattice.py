"""Laws on evenly spaced points: counts and rank statistics.

A smooth law with the moments gives each point the mass of the cell around it, and a tilt of those
masses gives the moments back.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import as_float
from rc_core.distributions._distribution import Distribution, Rival, Rivals
from rc_core.distributions.laws._direct import Atoms
from rc_core.distributions.methods import _recognition
from rc_core.distributions.reading import _parse
from rc_core.distributions.reading._problem import MomentProblem
from rc_core.distributions.reading._recurrence import Bound

_MOST_POINTS = 1_000_000


@dataclass(frozen=True)
class Spacing:
    """The points low, low + step, ...; the last is number `top`, if the support ends."""

    low: Fraction
    step: Fraction
    top: int | None

    @classmethod
    def checked(cls, step: Any, support: tuple[Bound, Bound]) -> "Spacing":
        if isinstance(step, bool | np.bool_):
            raise InputError(f"lattice must be the step between values, such as 1, not {step!r}.")
        size, (low, high) = Fraction(*_parse.exact_ratio(step, "lattice")), support
        if size <= 0:
            raise InputError(f"lattice must be positive, not {step!r}.")
        if low is None:
            raise InputError(
                "lattice counts its steps from the least possible value. Give that as the lower "
                "end of the support, such as support=(0, None)."
            )
        return cls(low, size, None if high is None else math.floor((high - low) / size + 1e-9))

    @property
    def cells(self) -> tuple[Bound, Bound]:
        """The support that the cells around the points cover."""
        high = None if self.top is None else self.low + (self.top + Fraction(1, 2)) * self.step
        return self.low - self.step / 2, high

    def _values(self, places: Floats) -> Floats:
        return as_float(self.low) + as_float(self.step) * places

    def _law(self, places: Floats, masses: Floats, like: Distribution) -> Distribution:
        held = masses > 0
        slack = 1e-9 * as_float(self.step)
        law = Atoms(self._values(places[held]), masses[held] / masses.sum(), None, slack)
        return Distribution(law, 0.0, 1.0, like.method, like.order, notes=like.notes)

    def holding(self, result: Distribution) -> Distribution:
        """`result` has the only atoms that the moments allow."""
        places = (result.atoms - as_float(self.low)) / as_float(self.step)
        if (off := np.abs(places - places.round()) > 1e-6).any():
            raise InputError(
                f"These moments put an atom at {result.atoms[off][0]:.8g}, which is not on the "
                "lattice. Check its step, and the lower end of the support."
            )
        return replace(self._law(places.round(), result.weights, result), _rivals=result._rivals)

    def rounding(self, smooth: Distribution) -> Distribution:
        """The law of a draw from `smooth`, rounded to the nearest point."""
        low, step = as_float(self.low), as_float(self.step)
        for level in (1e-60, 1e-30, 1e-18, 1e-12):
            first, last = ((end - low) / step for end in (smooth.ppf(level), smooth.isf(level)))
            if last - first < _MOST_POINTS / (50 if level < 1e-18 else 1):
                break
        else:
            raise InputError(
                f"The law spreads over more than {_MOST_POINTS:,} points of this lattice, and is "
                "as good as continuous. Leave lattice out."
            )
        last = min(math.ceil(last), math.inf if self.top is None else self.top)
        places = np.arange(max(math.floor(first), 0), last + 1.0)
        edges = self._values(np.append(places - 0.5, places[-1] + 0.5))
        below, above = smooth.cdf(edges), smooth.sf(edges)
        return self._law(places, np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), smooth)

    def _tilted(self, smooth: Distribution, problem: MomentProblem) -> Distribution | None:
        rounded, (mean, sd) = self.rounding(smooth), map(as_float, problem.frame)
        z, logs = (rounded.atoms - mean) / sd, np.log(rounded.weights)
        found: Floats | None
        if problem.moments.order == 1:
            found, done = _core.tilt(z[None], logs, np.zeros(1), np.zeros((1, 1)), 1e-12, 100)
            found = found if done else None
        else:
            found = problem.tilt_target().tilted_masses(z, logs)
        if found is None:
            return None
        places = ((rounded.atoms - as_float(self.low)) / as_float(self.step)).round()
        result = self._law(places, np.exp(found), replace(smooth, order=problem.moments.order))
        return result if problem.target.kept_by(result) == problem.target.order else None

    def _solved(self, problem: MomentProblem, top: int) -> Distribution:
        """With no more points than moments, the binomial moments give each mass."""
        steps = problem.moments.up_to(top).standardized(self.low, self.step)
        row, binomial = [steps[k] for k in range(top + 1)], []
        for k in range(top + 1):
            binomial.append(row[0] / math.factorial(k))
            row = [b - k * a for a, b in zip(row, row[1:], strict=False)]  # noqa: RUF007
        masses = [
            sum((-1) ** (k - j) * math.comb(k, j) * binomial[k] for k in range(j, top + 1))
            for j in range(top + 1)
        ]
        note = f"Only one law on these {top + 1} points has such moments."
        like = Distribution(
            Atoms(np.zeros(1), np.ones(1)), 0.0, 1.0, "discrete", problem.moments.order
        )
        floats = np.maximum(list(map(as_float, map(Fraction, masses))), 0)
        only = replace(self._law(np.arange(top + 1.0), floats, like), notes=(note,))
        if problem.target.kept_by(only) < problem.target.order:
            raise _no_law(problem.moments.order)
        return replace(only, _rivals=Rivals(lambda: [Rival(only, 1.0, 0.0)]))

    def _counted(self, problem: MomentProblem, smooth: Distribution) -> Distribution | None:
        """The Poisson, binomial or negative binomial law, if it foretells the higher moments."""
        mean = as_float((problem.frame[0] - self.low) / self.step)
        ratio = as_float(problem.frame[1] / self.step) ** 2 / mean
        skewness = (2 * ratio - 1) / math.sqrt(ratio * mean)
        if problem.target.order < 3 or not math.isclose(
            problem.target.moments[3], skewness, abs_tol=1e-6
        ):
            return None
        from scipy import stats

        if abs(ratio - 1) < 1e-9:
            name, twin = "Poisson", stats.poisson(mean)
        elif ratio < 1:
            name, twin = "binomial", stats.binom(max(round(mean / (1 - ratio)), 1), 1 - ratio)
        else:
            name, twin = "negative binomial", stats.nbinom(mean / (ratio - 1), 1 / ratio)
        reach = 40 * math.sqrt(ratio * mean) + 200 * max(ratio, 1)
        last = min(mean + reach, math.inf if self.top is None else self.top)
        places = np.arange(max(math.floor(mean - reach), 0), math.floor(last) + 1.0)
        like = replace(smooth, order=problem.moments.order, notes=(_recognition.foretold(name, 2),))
        law = self._law(places, twin.pmf(places), replace(like, method="discrete"))
        if problem.target.kept_by(law, _recognition.RECOGNISED) < problem.target.order:
            return None
        others = self._rivals(smooth, problem)
        own = Rival(law, 1.0, 1e-12)
        rivals = Rivals(lambda: [own, *(replace(rival, weight=0.0) for rival in others.found)])
        return replace(law, _rivals=rivals)

    def _rivals(self, smooth: Distribution, problem: MomentProblem) -> Rivals:
        def change(rival: Rival) -> Rival | None:
            if rival.law.discrete or not (law := self._tilted(rival.law, problem)):
                return None
            return Rival(law, rival.weight, rival.error * _room(problem, law))

        return (smooth._rivals or Rivals(tuple)).mapped(change)

    def near(self, smooth: Distribution, problem: MomentProblem) -> Distribution:
        """For estimated moments, of which only the mean and the variance are restored."""
        if smooth.discrete:
            return self.holding(smooth)
        known = replace(problem.up_to(2), support=self.cells)
        result = self._tilted(smooth, known) or self.rounding(smooth)
        return replace(result, order=smooth.order, _rivals=self._rivals(smooth, known))

    def law(
        self, problem: MomentProblem, build: Callable[[MomentProblem], Distribution], auto: bool
    ) -> Distribution:
        """`build` gives a smooth law for a problem whose moments a density has."""
        order = problem.moments.order
        if self.top is not None and self.top <= order:
            return self._solved(problem, self.top)
        smooth = build(replace(problem, support=self.cells))
        if auto and (named := self._counted(problem, smooth)):
            return named
        highest = min(
            order if auto else smooth.order or order, _core.MAX_TILT, problem.target.order
        )
        for kept in range(highest, min(highest, 4) - 1, -1):
            part = problem.up_to(kept)
            if result := self._tilted(smooth, part):
                note = "Its mass is gathered on the lattice, and tilted to keep the moments."
                notes = (*result.notes, note)
                return replace(result, notes=notes, _rivals=self._rivals(smooth, part))
        raise _no_law(min(highest, 4))


def _room(problem: MomentProblem, law: Distribution) -> float:
    """The share of the mass that is not on the heaviest points, as many as the moments pin down."""
    return math.sqrt(np.sort(law.weights)[: -problem.moments.order].sum())


def _no_law(order: int) -> InputError:
    return InputError(
        f"No law on this lattice has the moments up to order {order}. Check its step, and the "
        "ends of the support."
    )
