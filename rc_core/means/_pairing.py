"""What the two arms' laws of y allow for the effects, however they pair up."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._types import Floats, Integers, Range
from rc_core._numerics._survey import Survey
from rc_core.means._like_cases import LikeCases


def _quantile_gaps(
    first: Floats, second: Floats, values: Floats, opposite: bool
) -> tuple[Floats, Floats]:
    """Two laws on `values`, paired rank by rank: the differences, and the mass of each."""
    others = values
    if opposite:
        first, others = first[::-1], values[::-1]
    below = np.cumsum(first), np.cumsum(second)
    edges = np.sort(np.concatenate([[0.0], *below]), kind="stable")
    middles, last = (edges[1:] + edges[:-1]) / 2, len(values) - 1
    at = (np.minimum(np.searchsorted(part, middles), last) for part in below)
    return -others[next(at)] + values[next(at)], np.diff(edges)


def _spread(first: Floats, second: Floats, values: Floats, opposite: bool = False) -> float:
    gaps, masses = _quantile_gaps(first, second, values, opposite)
    return math.sqrt(masses @ (gaps - masses @ gaps) ** 2)


def _makarov(laws: Floats) -> Floats:
    """At each value, a least chance that the second law is the larger, and one that it is not."""
    below = np.cumsum(laws, axis=1)
    return np.array([below[0] - below[1], below[1] - below[0] + laws[0]])


def laws_of(cells: Integers, weights: Floats, size: int) -> Floats:
    """A row for each arm. A cell is arm × `size` + the place of the value."""
    found = np.bincount(cells, weights, 2 * size).reshape(2, -1)
    return np.asarray(found / np.maximum(found.sum(axis=1, keepdims=True), 1e-300))


@dataclass(frozen=True, eq=False)
class Arms:
    """For each stratum: its share of the cases, its rows, its values of y, and the rows' cells."""

    shares: Floats
    rows: list[Integers]
    values: list[Floats]
    cells: list[Integers]
    weights: Floats

    @classmethod
    def of(cls, arm: Integers, y: Floats, like: LikeCases, survey: Survey) -> "Arms":
        rows = [np.flatnonzero(like.strata == k) for k in range(like.strata.max() + 1)]
        found = [np.unique(y[own], return_inverse=True) for own in rows]
        cells = [arm[own] * len(v) + place for own, (v, place) in zip(rows, found, strict=True)]
        shares = np.bincount(like.strata, np.broadcast_to(survey.mass, len(y))) / len(y)
        return cls(shares, rows, [values for values, _ in found], cells, like.weights)

    def _laws(self, weights: Floats) -> list[Floats]:
        parts = zip(self.cells, self.rows, self.values, strict=True)
        return [laws_of(cells, weights[rows], len(values)) for cells, rows, values in parts]

    @cached_property
    def laws(self) -> list[Floats]:
        return self._laws(self.weights)

    def drawn(self, rows: Integers) -> list[Floats] | None:
        """Those of a bootstrap sample, unless it lacks an arm somewhere."""
        found = self._laws(self.weights * np.bincount(rows, minlength=len(self.weights)))
        return found if all(laws.any(axis=1).all() for laws in found) else None

    def spreads(self) -> Range:
        """The least and the greatest standard deviation of the effects."""
        pairs = list(zip(self.laws, self.values, strict=True))
        means = np.array([(laws[1] - laws[0]) @ values for laws, values in pairs])
        between = self.shares @ (means - self.shares @ means) ** 2
        least, most = (
            math.sqrt(
                between + self.shares @ [_spread(a, b, v, opposite) ** 2 for (a, b), v in pairs]
            )
            for opposite in (False, True)
        )
        return least, most

    def chances(self) -> Floats:
        """The least shares with a positive effect, and without one."""
        return np.asarray(self.shares @ [_makarov(laws).max(axis=1) for laws in self.laws])

    def moves(self, drawn: list[Floats]) -> list[float]:
        """How far the bounds could move: by no more than the laws themselves do."""
        squares, shifts, gains = [], [], []
        for old, new, values in zip(self.laws, drawn, self.values, strict=True):
            squares.append(sum(_spread(a, b, values) ** 2 for a, b in zip(old, new, strict=True)))
            shifts.append(np.diff((new - old) @ values)[0])
            gains.append((_makarov(new) - _makarov(old)).max(axis=1))
        between = self.shares @ (shifts - self.shares @ shifts) ** 2
        return [math.sqrt(self.shares @ squares + between), *self.shares @ gains]
