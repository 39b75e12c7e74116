"""Rows that are sums or means of other rows.

A match counts only if an observation would very seldom make it by chance. That chance is the
share of the column's values that lie as near, so ties and small whole numbers prove little.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rc_core._base._types import Floats, Integers

#: The chances at which rows are left out: at the table's ends or in a series, and alone within it.
_SURE, _SURE_ALONE = 1e-5, 1e-9
_DOUBTFUL = 1e-2
_SAMPLE, _LONGEST_BLOCK = 4000, 1 << 15


def _decimals(values: Floats) -> Integers:
    scaled = np.abs(values)[:, None] * 10.0 ** np.arange(13)
    whole = np.abs(scaled - np.rint(scaled)) <= 1e-13 * scaled
    return np.asarray(np.where(whole.any(axis=1), whole.argmax(axis=1), 13))


@dataclass(frozen=True)
class _Scale:
    """A sample of one column, and the rows it is from."""

    rows: Integers
    values: Floats

    @cached_property
    def unit(self) -> float:
        """The last decimal place that the column shows."""
        return float(0.1 ** np.quantile(_decimals(self.values[:400]), 0.7, method="lower"))

    @cached_property
    def grid(self) -> float:
        steps = np.rint(np.abs(self.values) / self.unit)
        return self.unit * (1 if steps.max() > 1e15 else max(np.gcd.reduce(steps.astype(int)), 1))

    def chance(self, row: int, value: float, window: float) -> float:
        gaps = np.sort(np.abs(self.values[self.rows != row] - value))
        if not len(gaps):
            return 1.0
        reach = max(float(gaps[min(3, len(gaps) - 1)]), window / 2)
        near = int(np.count_nonzero(gaps <= reach * 1.001))
        if gaps[0] > gaps[-1] - gaps[0] and len(gaps) > 2:  # far beyond all the rest
            near = 1
        return float(near / len(gaps)) * window / (2 * reach)


class _Search:
    def __init__(self, columns: Sequence[Floats], named: Collection[int]) -> None:
        self.columns, self.named, self.count = columns, named, len(columns[0])
        self.rows = np.unique(np.linspace(0, self.count - 1, _SAMPLE).astype(int))
        self.sample = np.array([column[self.rows] for column in columns])
        self.scales = [_Scale(self.rows[np.isfinite(v)], v[np.isfinite(v)]) for v in self.sample]

    def _column_chance(self, j: int, row: int, block: Floats) -> float | None:
        """None if the cell is neither the block's sum nor its mean."""
        value, scale = float(self.columns[j][row]), self.scales[j]
        if math.isnan(total := float(block.sum())):
            total = float((block := block[~np.isnan(block)]).sum())
        if not (size := len(block)) or not len(scale.values):
            return None
        largest = float(max(block.max(), -block.min()))
        own = min(0.1 ** float(_decimals(np.array([value]))[0]), scale.unit)
        noise, chances = 1e-13 * largest * size, []
        # A total may have been taken before its parts were rounded, which moves it a little.
        gap, slack = abs(value - total), scale.unit * (0.5 + size**0.5)
        if gap <= slack + noise and gap <= 0.03 * float(np.abs(block).sum()) + noise:
            # In a series that doubles, every term is nearly the sum of those before it.
            doubles = size > 2 and abs(abs(value) - 2 * largest) <= 2 * gap + noise
            window = max(scale.grid, 2 * gap + scale.unit, noise)
            chances.append(1.0 if doubles else scale.chance(row, value, window))
        gap = abs(value - total / size)
        if (
            size > 2
            and gap <= own / 2 + (scale.unit / size**0.5 if own == scale.unit else 0) + noise
        ):
            window = max(scale.grid if own == scale.unit else own, 2 * gap, noise / size)
            # The middle of a design, such as wave 2 of 3, is a mean that proves nothing.
            usual = not np.ptp(block) or np.count_nonzero(scale.values == value) > 2
            chances.append(1.0 if usual else scale.chance(row, value, window))
        return min(chances, default=None)

    def _independence(self, row: int, first: int, other: int) -> float:
        """Columns that move together match together."""
        pair = self.sample[[first, other]]
        pair = pair[:, np.isfinite(pair).all(axis=0) & (self.rows != row)]
        r = np.corrcoef(pair)[0, 1] if pair.shape[1] > 2 else np.nan
        return math.sqrt(max(1 - r * r, 1e-300)) if np.isfinite(r) else 1e-150

    def chance(self, row: int, start: int, stop: int, partly: bool = False) -> float:
        """That an observation would match this block so well. `partly` allows for ratios."""
        blocks = {j: c[start:stop] for j, c in enumerate(self.columns) if not np.isnan(c[row])}
        chances = {j: self._column_chance(j, row, block) for j, block in blocks.items()}
        matched = sorted((chance, j) for j, chance in chances.items() if chance is not None)
        if not matched or (len(matched) < len(blocks) and not partly):
            return math.inf
        if np.all([block == self.columns[j][row] for j, block in blocks.items()], axis=0).any():
            return math.inf  # a repeated row
        (joint, first), others = matched[0], matched[1:]
        if len(matched) < len(blocks):
            if abs(self.columns[first][row]) <= np.nanmax(np.abs(blocks[first])):
                return math.inf
            joint *= 10
        for chance, j in others:
            joint *= min(chance / self._independence(row, first, j), 1)
        return joint * (1e-4 if row in self.named else 1)

    def _next(self, start: int) -> tuple[int, float] | None:
        """The first row that sums up those from `start` on."""
        for length in (64, 1024, _LONGEST_BLOCK):
            parts = np.array([column[start : start + length] for column in self.columns])
            absent = np.isnan(parts)
            sums, sizes = np.nancumsum(parts, axis=1)[:, :-1], np.cumsum(~absent, axis=1)[:, :-1]
            units = np.array([[scale.unit if len(scale.values) else 0] for scale in self.scales])
            slack = units * (0.5 + sizes**0.5) + 1e-9 * np.abs(sums)
            close = np.abs(parts[:, 1:] - sums) <= slack
            close |= np.abs(parts[:, 1:] - sums / sizes) <= slack / sizes + units / 2
            sizes = np.flatnonzero((close | absent[:, 1:]).all(axis=0)) + 1
            for size in sizes[sizes > 1][:20].tolist():
                if (chance := self.chance(start + size, start, start + size) * size) < 0.02:
                    return start + size, chance
            if start + length >= self.count:
                break
        return None

    def subtotals(self) -> list[int]:
        """Each sums up the rows since the one before."""
        found: list[int] = []
        start, evidence, longest = 0, 0.0, 0
        while start + 1 < self.count:
            if link := self._next(start):
                row, longest = link[0], max(longest, link[0] - start)
                evidence += math.log(max(link[1], 1e-300))
                found.append(stop := row)
                while row + 1 < self.count and self.chance(row + 1, start, stop) < _DOUBTFUL / 10:
                    found.append(row := row + 1)  # an average under a sum
            elif len(found) > 1 and all(
                np.isnan(c[start + 1]) or c[start] == c[start + 1] for c in self.columns
            ):
                found.append(row := start + 1)  # of a group of one
            else:
                break
            start = row + 1
        if len(found) > 1 and 2 * start > self.count:
            return found if evidence < math.log(_SURE) else []
        return found if longest > 3 and evidence < len(found) * math.log(_SURE_ALONE) else []

    def at_the_ends(self) -> dict[int, float]:
        n, found = self.count, dict[int, float]()
        for skip in range(min(3, n - 2)):  # a minimum or a median may stand beyond it
            for row, start, stop in ((n - 1 - skip, 0, n - 1 - skip), (skip, skip + 1, n)):
                chance = self.chance(row, start, stop, partly=n > 6) * (10 if skip else 1)
                found[row] = min(found.get(row, math.inf), chance)
        return found


def _one_level(columns: Sequence[Floats], named: Collection[int]) -> tuple[list[int], list[int]]:
    search, last = _Search(columns, named), len(columns[0]) - 1
    if found := search.subtotals():
        return found, []
    ends = search.at_the_ends()
    if min(ends.values()) < _SURE:
        return [min(ends, key=ends.__getitem__)], []
    for top in (0, 1):  # subtotals above their groups, perhaps under a grand total
        turned = _Search([c[top:][::-1] for c in columns], {last - row for row in named})
        if found := turned.subtotals():
            return [last - row for row in found], []
    far = [
        row
        for row in (0, last)
        if any(abs(c[row]) > np.nanmax(abs(c[1:-1][:_SAMPLE]), initial=0) for c in columns)
    ]
    return [], [row for row in far if last > 4 and ends[row] < _DOUBTFUL / 10]


def find_totals(columns: Sequence[Floats], named: Collection[int]) -> tuple[list[int], list[int]]:
    """The rows that are totals, and those that may be. Rows in `named` call themselves one."""
    totals: list[int] = []
    places = np.arange(len(columns[0]) if columns else 0, dtype=np.int32)
    with np.errstate(all="ignore"):
        while len(places) > 3:
            here = {int(np.searchsorted(places, row)) for row in named if row not in totals}
            found, doubtful = _one_level(columns, here)
            if not found:
                return sorted(totals), places[doubtful].tolist()
            totals += places[found].tolist()
            places, columns = np.delete(places, found), [np.delete(c, found) for c in columns]
    return sorted(totals), []
