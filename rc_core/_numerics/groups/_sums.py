"""All that a group's rows say: their cross products, which merge, and their triangular form."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._result import Frozen
from rc_core._base._threads import spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._scaling import Affine, Scaling
from rc_core._numerics._survey import INDEPENDENT, Survey
from rc_core._numerics.groups._places import Places

#: Groups that are merged at once.
_MERGED = 1 << 15


@dataclass(frozen=True, eq=False)
class GroupSums(Frozen):
    """`products` is (columns, columns, groups), in working units.

    The columns are the intercept if there is one, the regressors, the controls, and y. With
    `places`, each group has its own choice of them.
    """

    labels: NDArray[Any]
    sizes: Floats
    products: Floats
    scaling: Scaling
    places: Places | None = None

    @cached_property
    def total(self) -> Floats:
        """The cross products of all the rows."""
        return self.places.total(self.products) if self.places else self.products.sum(axis=2)

    @staticmethod
    def working(columns: list[Floats], intercept: bool) -> tuple[Floats, Scaling]:
        """With a row for each column."""
        table = np.ones((len(columns) + intercept, len(columns[-1])))
        for row, column in zip(table[intercept:], columns, strict=True):
            row[:] = column
        return table, Scaling.into_range(table, intercept)

    @classmethod
    def of(
        cls,
        table: Floats,
        scaling: Scaling,
        codes: Integers,
        labels: NDArray[Any],
        places: Places | None = None,
    ) -> "GroupSums":
        products = _core.group_products(table, table[-1], codes, len(labels))[:, :-1]
        sizes = products[0, 0].copy() if scaling.intercept else np.bincount(codes).astype(float)
        return cls(labels, sizes, products, scaling, places)

    def products_in(self, units: Scaling, span: slice = slice(None)) -> Floats:
        move = np.diag(self.scaling.scale / units.scale)
        move[:, 0] += (self.scaling.middle - units.middle) / units.scale
        return np.asarray(
            np.einsum("ai,ijg,bj->abg", move, self.products[:, :, span], move, optimize=True)
        )


def merged(parts: Iterable[GroupSums]) -> GroupSums | None:
    """In the units of the first, with the groups in their order of appearance."""
    units: Scaling | None = None
    places = dict[Any, int]()
    products: Floats = np.zeros((0, 0, 0))
    sizes: Floats = np.zeros(0)
    for part in parts:
        units = units or part.scaling
        for span in spans(len(part.sizes), _MERGED):
            at = [places.setdefault(label, len(places)) for label in part.labels[span].tolist()]
            if len(places) > len(sizes):
                room = max(len(places) * 3 // 2, len(part.sizes))
                grown = np.zeros((*part.products.shape[:2], room))
                grown[: len(products), : len(products), : len(sizes)] = products
                products, sizes = grown, np.pad(sizes, (0, room - len(sizes)))
            products[:, :, at] += part.products_in(units, span)
            sizes[at] += part.sizes[span]
        del part  # before the next is made
    count = len(places)
    labels = np.fromiter(places, object, count)
    return GroupSums(labels, sizes[:count], products[:, :, :count], units) if units else None


@dataclass(frozen=True, eq=False)
class Reduced(Frozen):
    """`stats` is laid out as in likelihoods/groups.h.

    `within` has, for each group along its last axis, the cross products of what its own line
    leaves of the controls and y. `freedom` is its rows less the rank of its random regressors.
    """

    stats: Floats
    within: Floats
    freedom: Floats
    sizes: Floats
    #: Of the groups.
    survey: Survey = INDEPENDENT
    places: Places | None = None

    @classmethod
    def of(
        cls,
        products: Floats,
        sizes: Floats,
        random: int,
        survey: Survey,
        places: Places | None = None,
    ) -> "Reduced":
        rest, count = products.copy(), len(sizes)
        rows, rank = np.zeros((random, len(rest), count)), np.zeros(count)
        for i in range(random):
            present = (rest[i, i] > 1e-12 * products[i, i]) & (rank < sizes)
            rows[i, i:] = rest[i, i:] * (present / np.sqrt(np.where(present, rest[i, i], 1)))
            rest[i + 1 :, i + 1 :] -= rows[i, i + 1 :, None] * rows[i, None, i + 1 :]
            rank += present
        within = rest[random:, random:] * (rank < sizes)
        return cls(
            np.ascontiguousarray(rows.transpose(2, 0, 1)),
            within,
            sizes - rank,
            sizes,
            survey,
            places,
        )

    def __len__(self) -> int:
        return len(self.stats)

    @property
    def random(self) -> int:
        return int(self.stats.shape[1])

    @property
    def weights(self) -> Floats:
        """How many times each group counts."""
        given = self.survey.likelihood_weights
        return np.ones(len(self)) if given is None else given

    def take(self, chosen: Integers) -> "Reduced":
        return Reduced(
            self.stats[chosen],
            self.within[:, :, chosen],
            self.freedom[chosen],
            self.sizes[chosen],
            self.survey.take(chosen),
            self.places and self.places.take(chosen),
        )

    def total_within(self, weights: Floats) -> Floats:
        """The sum of `within`, with zeros for the random columns."""
        if self.places:
            return self.places.total(self.within, weights)
        whole, p = np.zeros((self.stats.shape[2],) * 2), self.random
        whole[p:, p:] = np.einsum("ijg,g->ij", self.within, weights)
        return whole

    def for_groups(self, rows: Floats) -> Floats:
        """From a row for each of the model's columns to those of each group, if they differ."""
        return rows[self.places.index] if self.places else rows

    def turned(self, frame: Affine, sigma: float = 1.0) -> tuple[Floats, Floats]:
        """`stats`, and `within` with the groups first, in the coordinates of `frame` and in units
        of `sigma`. The first `random` coordinates must move the random coefficients alone."""
        turn = np.pad(frame.matrix, (0, 1))
        turn[:, -1] = np.append(-frame.shift, 1)
        own, p = self.for_groups(turn / sigma), self.random
        rest = own[..., p:, p:]
        return self.stats @ own, rest.swapaxes(-1, -2) @ self.within.T @ rest

    def residuals(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """[R | y less the whole fitted line], and each group's squares about its own line."""
        mix, p = self.for_groups(np.append(-coefficients, 1)), self.random
        stats = np.concatenate(
            [self.stats[:, :, :p], np.einsum("...ij,...j->...i", self.stats, mix)[:, :, None]],
            axis=2,
        )
        rest = np.broadcast_to(mix[..., p:], (len(self), len(self.within)))
        return stats, np.maximum(np.einsum("gi,ijg,gj->g", rest, self.within, rest), 0)
