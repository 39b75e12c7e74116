"""Errors whose correlation is ρ^gap. Taking ρ^gap times the row before out of each row, and
rescaling, makes them independent."""

from dataclasses import dataclass

import numpy as np

from rc_core import _core
from rc_core._base._errors import InputError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers

#: With no more distinct gaps than this, sums stand in for the rows.
_FEW_GAPS = 3


def _products(table: Floats, codes: Integers, count: int) -> Floats:
    table = np.ascontiguousarray(table)
    return _core.group_products(table, table[-1], codes, count)[:, :-1]


def _in_steps(gaps: Floats, dated: bool) -> tuple[Floats, float, bool]:
    """The gaps over the usual one; that; and whether they are whole multiples of it."""
    step = float(np.quantile(gaps, 0.5, method="lower"))
    steps = gaps / step
    # Months and years differ in length, and still count as even steps.
    slack = 0.1 + 0.02 * steps if dated else 1e-6 * steps
    whole = bool(np.all((np.abs(steps - steps.round()) <= slack) & (steps > 0.5)))
    return steps.round() if whole else steps, step, whole


@dataclass(frozen=True, eq=False)
class Lags(Frozen):
    """Each row beside the one before it in its group. Correlations are those of one `step`.

    Attributes
    ----------
    first : the cross products of each group's first row
    gaps, codes : in steps, and the group, of each later row
    changes, before : those rows less the ones before them, and those; or for each of a few distinct
        `gaps`, the cross products of the changes, of the rows before, and of both together
    whole : whether all gaps are whole steps, without which no correlation can be negative
    """

    first: Floats
    gaps: Floats
    codes: Integers
    changes: Floats
    before: Floats
    both: Floats | None
    step: float
    whole: bool
    dated: bool

    @classmethod
    def of(cls, table: Floats, codes: Integers, time: Floats | None, dated: bool) -> "Lags":
        """`table` has a row for each column. Without `time`, a group's rows are one step apart."""
        order = np.argsort(codes, kind="stable") if time is None else np.lexsort((time, codes))
        table, codes, count = table[:, order], codes[order], int(codes.max()) + 1
        later = np.flatnonzero(codes[1:] == codes[:-1]) + 1
        if not len(later):
            raise InputError("Every group has one row, so there is no serial correlation to fit.")
        gaps = np.ones(len(later)) if time is None else np.diff(time[order])[later - 1]
        gaps, step, whole = _in_steps(gaps, dated)
        first = _products(np.delete(table, later, axis=1), np.delete(codes, later), count)
        before, codes = table[:, later - 1], codes[later]
        changes, (distinct, kinds) = table[:, later] - before, np.unique(gaps, return_inverse=True)
        if len(distinct) > _FEW_GAPS:
            return cls(first, gaps, codes, changes, before, None, step, whole, dated)
        cells, shape = kinds * count + codes, (len(table), len(table), len(distinct), count)
        own, old, summed = (
            _products(part, cells, count * len(distinct)).reshape(shape)
            for part in (changes, before, changes + before)
        )
        counts = np.bincount(cells, minlength=count * len(distinct)).reshape(-1, count)
        return cls(first, distinct, counts, own, old, summed - own - old, step, whole, dated)

    def at(self, correlation: float) -> tuple[Floats, Floats]:
        """Each group's cross products of the independent rows, and its log-determinant."""
        links = correlation**self.gaps if self.whole else abs(correlation) ** self.gaps
        left, count = np.maximum(1 - links * links, 1e-14), self.first.shape[2]
        if self.both is None:
            rows = (self.changes + (1 - links) * self.before) / np.sqrt(left)
            logs = np.bincount(self.codes, np.log(left), count).astype(float)
            return self.first + _products(rows, self.codes, count), logs
        products = self.first.copy()
        for k, rest in enumerate(1 - links):
            mixed = self.both[:, :, k] + rest * self.before[:, :, k]
            products += (self.changes[:, :, k] + rest * mixed) / left[k]
        return products, np.log(left) @ self.codes

    def per_unit(self, correlation: float) -> float:
        """Over one unit of time; for dates, over one step."""
        return (
            correlation
            if self.dated
            else float(np.sign(correlation) * abs(correlation) ** (1 / self.step))
        )
