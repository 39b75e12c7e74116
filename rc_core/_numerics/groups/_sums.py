"""All that a group's rows say: their cross products, which merge, and their triangular form."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers


@dataclass(frozen=True, eq=False)
class GroupSums(Frozen):
    """`products` is (columns, columns, groups), of (value − middle) / scale.

    The columns are the intercept if there is one, the regressors, the controls, and y.
    """

    labels: NDArray[Any]
    sizes: Floats
    products: Floats
    middle: Floats
    scale: Floats

    @classmethod
    def of(
        cls, columns: list[Floats], intercept: bool, codes: Integers, labels: NDArray[Any]
    ) -> "GroupSums":
        table = np.ones((len(columns) + intercept, len(codes)))
        middle, scale = np.zeros(len(table)), np.ones(len(table))
        for j, column in enumerate(columns, intercept):
            low, high = column.min(), column.max()
            middle[j] = (low if low == high else column.mean()) * intercept
            scale[j] = max(high - middle[j], middle[j] - low) or abs(low) or 1.0
            np.subtract(column, middle[j], out=table[j])
            table[j] /= scale[j]
        products = _core.group_products(table, table[-1], codes, len(labels))[:, :-1]
        sizes = products[0, 0].copy() if intercept else np.bincount(codes).astype(float)
        return cls(labels, sizes, products, middle, scale)

    def in_units_of(self, other: "GroupSums") -> "GroupSums":
        move = np.diag(self.scale / other.scale)
        move[:, 0] += (self.middle - other.middle) / other.scale
        products = np.einsum("ai,ijg,bj->abg", move, self.products, move, optimize=True)
        return replace(self, products=products, middle=other.middle, scale=other.scale)

    @property
    def to_user(self) -> tuple[Floats, Floats]:
        """The user's coefficients are ``matrix @ working + offset``."""
        matrix = np.diag(self.scale[-1] / self.scale[:-1])
        matrix[0] -= self.middle[:-1] * matrix.diagonal()
        return matrix, np.eye(len(matrix))[0] * self.middle[-1]


def merged(parts: Iterable[GroupSums]) -> GroupSums | None:
    """In the units of the first, with the groups in their order of appearance."""
    first, places = None, dict[Any, int]()
    products: Floats = np.zeros((0, 0, 0))
    sizes: Floats = np.zeros(0)
    for part in parts:
        first = first or part
        at = [places.setdefault(label, len(places)) for label in part.labels.tolist()]
        if len(places) > len(sizes):
            grown = np.zeros((*part.products.shape[:2], 2 * len(places)))
            grown[: len(products), : len(products), : len(sizes)] = products
            products, sizes = grown, np.pad(sizes, (0, 2 * len(places) - len(sizes)))
        products[:, :, at] += part.in_units_of(first).products
        sizes[at] += part.sizes
    count = len(places)
    return first and GroupSums(
        np.fromiter(places, object, count),
        sizes[:count],
        products[:, :, :count],
        first.middle,
        first.scale,
    )


@dataclass(frozen=True, eq=False)
class Reduced(Frozen):
    """`stats` is laid out as in group_likelihood.h.

    `within` has, for each group along its last axis, the cross products of what its own line
    leaves of the controls and y. `freedom` is its rows less the rank of its random regressors.
    """

    stats: Floats
    within: Floats
    freedom: Floats
    sizes: Floats

    @classmethod
    def of(cls, sums: GroupSums, random: int) -> "Reduced":
        rest, count = sums.products.copy(), len(sums.sizes)
        rows, rank = np.zeros((random, len(rest), count)), np.zeros(count)
        for i in range(random):
            present = (rest[i, i] > 1e-12 * sums.products[i, i]) & (rank < sums.sizes)
            rows[i, i:] = rest[i, i:] * (present / np.sqrt(np.where(present, rest[i, i], 1)))
            rest[i + 1 :, i + 1 :] -= rows[i, i + 1 :, None] * rows[i, None, i + 1 :]
            rank += present
        within = rest[random:, random:] * (rank < sums.sizes)
        return cls(
            np.ascontiguousarray(rows.transpose(2, 0, 1)), within, sums.sizes - rank, sums.sizes
        )

    def __len__(self) -> int:
        return len(self.stats)

    @property
    def random(self) -> int:
        return int(self.stats.shape[1])

    def take(self, chosen: Integers) -> "Reduced":
        return Reduced(
            self.stats[chosen], self.within[:, :, chosen], self.freedom[chosen], self.sizes[chosen]
        )

    def residuals(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """[R | y less the whole fitted line], and each group's squares about its own line."""
        mix, p = np.append(-coefficients, 1), self.random
        stats = np.concatenate([self.stats[:, :, :p], (self.stats @ mix)[:, :, None]], axis=2)
        return stats, np.maximum(np.einsum("i,ijg,j->g", mix[p:], self.within, mix[p:]), 0)
