"""A control of many levels among groups: each has columns only for the levels that it meets."""

from dataclasses import dataclass, replace

import numpy as np

from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._numerics._levels import Levels


@dataclass(frozen=True, eq=False)
class Places(Frozen):
    """Where each group's columns stand among the model's `width`, of which y is the last.

    `index` has a row for each group: the columns that all groups have, its own dummies, and y. A
    group with fewer dummies than others has columns of zeros for the rest, which stand at y.
    """

    index: Integers
    width: int
    #: The model's columns that are not dummies, without y.
    built: Integers

    @classmethod
    def of(cls, levels: Levels, groups: Integers, columns: int) -> tuple["Places", Integers]:
        """For so many `columns` beside the dummies and y. Also each row's column that holds a 1,
        or −1 for the reference level."""
        width, held = columns + levels.width + 1, levels.codes > 0
        built, dummies = levels.split(np.arange(width - 1))
        keys = groups[held].astype(np.int64) * levels.width + levels.codes[held] - 1
        cells, cell_of = np.unique(keys, return_inverse=True)
        group, level = np.divmod(cells, levels.width)
        column = columns + np.arange(len(cells)) - np.searchsorted(group, group)
        index = np.full((groups.max() + 1, column.max() + 2), width - 1, np.int64)
        index[:, :columns], index[group, column] = built, dummies[level]
        own = np.full(len(groups), -1)
        own[held] = column[cell_of]
        return cls(index, width, built), own

    def take(self, chosen: Integers | slice) -> "Places":
        return replace(self, index=self.index[chosen])

    def total(self, matrices: Floats, weights: Floats | float = 1.0) -> Floats:
        """The sum of the groups' `matrices`, which are (columns, columns, groups) and end at y."""
        index, found = self.index.T[-len(matrices) :], np.zeros(self.width**2)
        for places, row in zip(index, matrices, strict=True):
            found += np.bincount(
                (places * self.width + index).ravel(), (row * weights).ravel(), len(found)
            )
        return found.reshape(self.width, -1)

    def spread(self, rows: Floats) -> Floats:
        """From (groups, rows, a group's columns) to (groups, rows, the model's columns)."""
        whole = np.zeros((*rows.shape[:2], self.width))
        np.put_along_axis(whole, self.index[:, None], rows, axis=2)
        whole[:, :, -1] = rows[:, :, -1]
        return whole
