"""A factor of many levels among the controls, whose dummies are never built."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._numerics._passes import Operand, Rows, totals
from rc_core._numerics._survey import Survey


@dataclass(frozen=True, eq=False)
class Levels(Frozen):
    """Each row's level. Level 0 is the reference, and the `width` others have a dummy each.

    The dummies, less `origin`, stand before the last `behind` of the model's other columns.
    """

    codes: Integers
    width: int
    behind: int = 0
    origin: Floats | float = 0.0

    def __bool__(self) -> bool:
        return self.width > 0

    def take(self, rows: Integers | slice) -> "Levels":
        return replace(self, codes=self.codes[rows]) if self else self

    def inserted(self, others: Floats, own: Floats, axis: int = 0) -> Floats:
        """Entries for the other columns and for the dummies, in the model's order."""
        before, after = np.split(others, [others.shape[axis] - self.behind], axis)
        return np.concatenate([before, own, after], axis)

    def split(self, whole: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The reverse, along the last axis."""
        end = whole.shape[-1] - self.behind
        own = slice(end - self.width, end)
        return np.delete(whole, own, -1) if self else whole, whole[..., own]

    def with_dummies(self, others: Floats) -> Floats:
        """All the columns, for an estimator that cannot do without."""
        if not self:
            return others
        dummies = np.equal.outer(self.codes, np.arange(1, self.width + 1)) - self.origin
        return self.inserted(others, dummies, 1)

    def mean(self, others: Floats, survey: Survey) -> Floats:
        """``survey.mean(with_dummies(others))``."""
        if not self:
            return survey.mean(others)
        shares = np.bincount(self.codes, survey.weights, self.width + 1)[1:] / len(self.codes)
        return self.inserted(survey.mean(others), shares - self.origin)

    def times(self, others: Floats, coefficients: Floats) -> Floats:
        """``with_dummies(others) @ coefficients``."""
        rest, own = self.split(coefficients)
        effects = np.append(0, own)[self.codes] - np.sum(self.origin * own) if self else 0.0
        return np.asarray(others @ rest + effects)

    def less(self, y: Rows, others: Rows, coefficients: Floats, carrier: Operand = 1.0) -> Rows:
        """The residuals of y, on `others` and on the dummies times `carrier`, with no origin."""
        if not self:
            return y - others.combined(coefficients)
        rest, own = self.split(coefficients)
        return y - others.combined(rest) - self.look_up(own[:, None]) * carrier

    def centred(self, others: Floats, origin: Floats) -> tuple[Floats, "Levels"]:
        """With all the columns measured from `origin`."""
        rest, own = self.split(origin)
        return others - rest, replace(self, origin=self.origin + own) if self else self

    def cleared(self, columns: Floats, groups: Integers, mass: Floats | float) -> Floats:
        """Less the dummies' part, in a regression that also has a level for each of `groups`."""
        if not self:
            return columns
        from scipy import sparse

        rows, mass = np.arange(len(groups)), np.broadcast_to(mass, len(groups))
        own, others = (sparse.csr_array((mass, (codes, rows))) for codes in (self.codes, groups))
        shared = sparse.csr_array((mass, (self.codes, groups)))
        taken, sizes = shared.multiply(1 / others.sum(axis=1)).tocsr(), own.sum(axis=1)
        values, vectors = np.linalg.eigh(np.diag(sizes) - (taken @ shared.T).toarray())
        kept = values > 1e-10 * sizes.max()
        along = vectors[:, kept].T @ (own @ columns - taken @ (others @ columns))
        return np.asarray(columns - (vectors[:, kept] / values[kept] @ along)[self.codes])

    def totals(self, functions: Rows) -> Floats:
        """A row for each dummy."""
        return totals(functions, self.codes, self.width + 1)[1:]

    def look_up(self, table: Floats) -> Rows:
        """Each row's entries in a table that has a row for each dummy; zero for the reference."""
        return Rows.look_up(np.vstack([np.zeros(table.shape[1]), table]), self.codes)


NO_LEVELS = Levels(np.empty(0, np.intp), 0)


class Absorbed:
    """Functions less their projection on the dummies times `carrier` (Frisch and Waugh).

    Those are orthogonal to each other, so all of them together cost one pass.
    """

    def __init__(self, levels: Levels, functions: Rows, carrier: Operand) -> None:
        sums = levels.totals(Rows.stack([carrier, functions]) * carrier)
        self.levels, self._inverse = levels, 1 / np.where(sums[:, :1] > 0, sums[:, :1], np.inf)
        #: A row of coefficients for each dummy, and each function's sum of squares that they take.
        self.means = sums[:, 1:] * self._inverse
        self.taken: Floats = np.sum(self.means * sums[:, 1:], axis=0)
        self.rest = functions - levels.look_up(self.means) * carrier
        #: The row's own dummy, scaled to a length of 1, and how its mean moves with the row.
        self.unit = levels.look_up(np.sqrt(self._inverse)) * carrier
        self.loading = levels.look_up(self._inverse) * carrier

    def spread(self, basis: Rows, shares: Rows) -> Rows:
        """What the dummies add to `Regression.spread`."""
        pairs = Rows.stack([self.unit, basis]) * self.unit
        doubled = Rows.stack([pairs[0], 2.0 * pairs[1:]])
        sums = self.levels.look_up(self.levels.totals(shares.outer(doubled)))
        step = pairs.width
        return Rows.stack(pairs.dot(sums[j : j + step]) for j in range(0, sums.width, step))
