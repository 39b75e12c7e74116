"""The few smooth laws that have given moments, and their average; see the core's candidates.h."""

import math
from dataclasses import dataclass

import numpy as np

from rc_core.distributions._distribution import Distribution, Rival
from rc_core.distributions.laws.smooth._families import Parametric, ScaleMixture
from rc_core.distributions.laws.smooth._matching import from_core
from rc_core.distributions.laws.smooth._tilt import Average, Tilted
from rc_core.distributions.methods import _recognition
from rc_core.distributions.reading._problem import MomentProblem

#: For each rc_start: the `method` of its law, and that law in words.
_STARTS = (
    ("maxent", "maximum entropy"),
    ("maxent-outliers", "maximum entropy with the outliers drawn in"),
    ("beta", "a beta law"),
    ("generalised-gamma", "a generalised gamma law"),
    ("gamma-mixture", "a gamma mixture"),
    ("lognormal-mixture", "a lognormal mixture"),
    ("normal-inverse-gaussian", "a normal inverse Gaussian law"),
    ("pearson", "Pearson's law"),
)
#: The cdf's error where no law with fewer moments shows how much it still moves.
UNTRIED = 0.1


@dataclass(frozen=True)
class Contender:
    problem: MomentProblem
    start: int
    density: Parametric | Tilted
    offset: float
    foretells: bool
    move: float
    weight: float

    @property
    def words(self) -> str:
        return _STARTS[self.start][1]

    def distribution(self) -> Distribution:
        order, density = self.problem.target.order, self.density
        note = f"This is {self.words}"
        if self.foretells and isinstance(density, Parametric):
            mixed = isinstance(density, ScaleMixture)
            fitted = len(density.parameters) - 3 if mixed else order - 1
            note = _recognition.foretold(density.name, fitted)
        elif isinstance(density, Tilted) and not self.words.startswith("maximum entropy"):
            note += f", tilted to have the moments up to order {order}."
        else:
            note += f", with the moments up to order {order}."
        return self.problem.placed_on_axis(density, _STARTS[self.start][0], order, note)


def candidates(problem: MomentProblem) -> list[Contender]:
    """The weightiest first."""
    found = []
    for start, shape, tilt, offset, verdict in problem.tilt_target().candidates():
        family = from_core(*shape)
        density = Tilted(family, problem.products, np.array(tilt[2]), *tilt[:2]) if tilt else family
        found.append(Contender(problem, start, density, offset, *verdict))
    return found


def rivals(found: list[Contender]) -> list[Rival]:
    """A law's error is taken as its last move times about the number of such moves still to come.

    Errors fall as a low power of the order, so that number grows with the order.
    """
    worst = max((c.move for c in found if not math.isnan(c.move)), default=math.nan)
    rivals = []
    for own in found:
        move = worst if math.isnan(own.move) else own.move
        error = UNTRIED if math.isnan(move) else move * (0.4 + 0.4 * own.problem.target.order)
        rivals.append(Rival(own.distribution(), own.weight, 0.0 if own.foretells else error))
    return rivals


def average(found: list[Contender]) -> Distribution:
    problem, parts = found[0].problem, [own for own in found if own.weight > 0]
    if len(parts) == 1 or parts[0].foretells:
        return parts[0].distribution()
    order, total = problem.target.order, sum(own.weight for own in parts)
    shares = (f"{own.words} ({100 * own.weight / total:.2g}%)" for own in parts)
    note = (
        f"This is a weighted average of laws that have the moments up to order {order}: "
        f"{', '.join(shares).replace('(1e+02%)', '(100%)')}."
    )
    offsets = tuple(own.offset + math.log(own.weight / total) for own in parts)
    density = Average(tuple(own.density for own in parts), offsets)
    return problem.placed_on_axis(density, "average", order, note)
