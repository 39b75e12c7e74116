"""Working units for a regression's columns, and the way back to the user's coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._numerics._design import with_intercept
from rc_core._numerics._levels import Levels
from rc_core._numerics._passes import Rows
from rc_core._numerics._survey import INDEPENDENT, Survey

#: Working data are rounded to this, so that data which differ only in their units become
#: identical, and an iterative fit then takes exactly the same path.
_GRAIN = 2.0**-20


def rounded(values: Floats) -> Floats:
    return np.asarray(np.round(values / _GRAIN) * _GRAIN)


def middle_and_scale(x: Floats) -> tuple[Floats, Floats]:
    """A centre and a positive scale for each column, which outliers hardly move."""
    found = []
    for column in x.reshape(len(x), -1).T:
        middle, typical, mean = _core.median_and_distances(column)
        # Discrete data may have most of their rows on the median.
        fallback, scale = mean / 0.8, typical / 0.6745
        found.append((middle, (scale if scale > 1e-9 * fallback else fallback) or 1.0))
    middles, scales = np.array(found).T.reshape(2, *x.shape[1:])
    return middles, scales


def standardized(values: Floats) -> tuple[Floats, Floats]:
    """The columns about their medians, and the scales that they were divided by."""
    middle, scale = middle_and_scale(values)
    return (values - middle) / scale, scale


@dataclass(frozen=True, eq=False)
class Affine(Frozen):
    """The user's coefficients are ``shift + matrix @ working``."""

    shift: Floats
    matrix: Floats

    def then(self, shift: Floats, matrix: Floats) -> "Affine":
        """The frame whose coordinates c have ``working = shift + matrix @ c``."""
        return Affine(self.shift + self.matrix @ shift, self.matrix @ matrix)

    def to_user(self, working: Floats) -> Floats:
        return np.asarray(self.shift + working @ self.matrix.T)

    def to_working(self, points: Floats) -> Floats:
        # Not `@`: after a long product BLAS's threads spin, and take the cores from our kernels.
        moved = np.subtract(points, self.shift, order="F")
        return np.asarray(np.einsum("...j,kj->...k", moved, np.linalg.inv(self.matrix), order="F"))

    def cov_to_user(self, cov: Floats) -> Floats:
        moved = self.matrix @ cov @ self.matrix.T
        return np.asarray((moved + moved.T) / 2)

    @property
    def volume(self) -> float:
        return float(np.exp(np.linalg.slogdet(self.matrix)[1]))

    def project(self, design: Floats) -> tuple[Floats, Floats, Floats]:
        """``design @ coefficients`` as ``offset + length * (direction @ working)``."""
        rows = design @ self.matrix
        size = np.abs(rows).max(axis=-1, keepdims=True)
        rows = rows / np.where(size > 0, size, 1)
        length = np.linalg.norm(rows, axis=-1, keepdims=True)
        return design @ self.shift, (size * length)[..., 0], rows / np.where(size > 0, length, 1)


@dataclass(frozen=True, eq=False)
class Scaling(Frozen):
    """A working column is (value − middle) / scale: the intercept's if any, x's, and last y's."""

    middle: Floats
    scale: Floats
    intercept: bool

    @classmethod
    def of(cls, x_middle: Floats, x_scale: Floats, y: Floats, intercept: bool = True) -> "Scaling":
        y_middle, y_scale = middle_and_scale(y)
        middle = np.concatenate([[0.0] * intercept, x_middle, [y_middle * intercept]])
        return cls(middle, np.concatenate([[1.0] * intercept, x_scale, [y_scale]]), intercept)

    @classmethod
    def robust(
        cls, x: Floats, y: Floats, intercept: bool = True, centred: bool = True
    ) -> "Scaling":
        """By medians. The origin of x stays unless `centred`, for a model that depends on it."""
        middle, scale = middle_and_scale(x) if x.size else np.empty((2, 0))
        if not (intercept and centred):
            middle, scale = np.zeros_like(middle), np.hypot(middle, scale)
        return cls.of(middle, scale, y, intercept)

    @classmethod
    def into_range(cls, table: Floats, intercept: bool, survey: Survey = INDEPENDENT) -> "Scaling":
        """Moves each row of `table` into [−1, 1], in place. Quicker, and enough for means."""
        middle, scale = np.zeros(len(table)), np.ones(len(table))
        for j, values in enumerate(table[intercept:], intercept):
            low, high = values.min(), values.max()
            if intercept:
                middle[j] = low if low == high else survey.mean(values)
            scale[j] = max(high - middle[j], middle[j] - low) or abs(low) or 1.0
            values -= middle[j]
            values /= scale[j]
        return cls(middle, scale, intercept)

    def widened(self, levels: Levels) -> "Scaling":
        """With the dummies of `levels`, which work as they are."""
        if not levels:
            return self
        middle, scale = (
            np.append(levels.inserted(old[:-1], new + np.zeros(levels.width)), old[-1])
            for old, new in ((self.middle, -levels.origin), (self.scale, 1.0))
        )
        return Scaling(middle, scale, self.intercept)

    def table(self, x: Floats, y: Floats) -> Rows:
        """`design` and `response`, without storing them."""
        own = slice(self.intercept, None)
        moved = (Rows.stack([x.T, y]) - self.middle[own, None]) * (1 / self.scale[own, None])
        return Rows.stack([1.0, moved]) if self.intercept else moved

    def design(self, x: Floats) -> Floats:
        own = slice(self.intercept, -1)
        return with_intercept((x - self.middle[own]) / self.scale[own], self.intercept)

    def response(self, y: Floats) -> Floats:
        return np.asarray((y - self.middle[-1]) / self.scale[-1])

    @property
    def y_scale(self) -> float:
        return float(self.scale[-1])

    @cached_property
    def frame(self) -> Affine:
        matrix = np.diag(self.scale[-1] / self.scale[:-1])
        matrix[0] -= self.middle[:-1] * matrix.diagonal()
        return Affine(np.eye(len(matrix))[0] * self.middle[-1], matrix)
