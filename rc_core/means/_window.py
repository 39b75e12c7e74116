"""Moving sums of squared residuals, and the choice of their window."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._types import Floats

#: "auto" keeps a constant variance unless a window gains this much in held-out log-likelihood.
_EVIDENCE = 1.5
_SHORTEST = 15
#: A long series is summed into this many blocks before wide windows are compared.
_BLOCKS = 20_000


def moving_sums(values: Floats, length: int) -> Floats:
    """The sum of each `length` neighbouring values, in O(n) and without subtraction.

    Each is the tail of one block plus the head of the next (van Herk's method), so a huge value
    leaves no round-off behind once the window has passed it.
    """
    if length == 1:
        return values
    blocks = np.zeros((len(values) // length + 1, length))
    blocks.ravel()[: len(values)] = values
    sums = np.empty_like(blocks)
    np.cumsum(blocks[:, ::-1], axis=1, out=sums[:, ::-1])
    sums[:-1, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return sums.ravel()[: len(values) - length + 1]


@dataclass(frozen=True)
class Window:
    """Runs of (first offset, length, weight), with weights that sum to 1."""

    runs: tuple[tuple[int, int, float], ...]

    @classmethod
    def checked(cls, window: object, rows: int | None = None) -> "Window":
        if not isinstance(window, Mapping):
            length = _options.integer(window, "window (if not 'auto' or {offset: weight})", 2)
            built = cls(((-((length - 1) // 2), length, 1 / length),))
        else:
            weights = {
                _options.integer(offset, "A window's offset", -(1 << 40)): _options.positive(
                    weight, "A window's weight"
                )
                for offset, weight in window.items()
            }
            if len(weights) < 2:
                raise InputError("window must have at least two offsets.")
            total, runs = sum(weights.values()), []
            for (_, weight), run in groupby(
                enumerate(sorted(weights)), lambda e: (e[1] - e[0], weights[e[1]])
            ):
                offsets = [offset for _, offset in run]
                runs.append((offsets[0], len(offsets), weight / total))
            built = cls(tuple(runs))
        if rows is not None and (span := sum(built.margins) + 1) > rows:
            raise InputError(
                f"The window spans {span:,} rows, and the data have {rows:,}. Shorten it."
            )
        return built

    @property
    def margins(self) -> tuple[int, int]:
        return max(-self.runs[0][0], 0), max(self.runs[-1][0] + self.runs[-1][1] - 1, 0)

    @property
    def size(self) -> int:
        return sum(length for _, length, _ in self.runs)

    @property
    def own_weight(self) -> float:
        """w₀."""
        return sum(weight for first, length, weight in self.runs if first <= 0 < first + length)

    def variances(self, squares: Floats, negligible: float) -> Floats:
        """Equation (1.6), with the first and last square repeated past the ends."""
        padded = np.pad(squares, self.margins, mode="edge")
        before = self.margins[0]
        n = len(squares)
        total = np.zeros(n)
        for first, length, weight in self.runs:
            total += weight * moving_sums(
                padded[before + first : before + first + n + length - 1], length
            )
        # A window of zero residuals would take all the weight; it counts as the quietest other.
        if total.min() <= negligible:
            total = np.maximum(
                total, total.min(where=total > negligible, initial=max(total.max(), negligible))
            )
        return total


def choose_window(squares: Floats) -> int | None:
    """The length whose neighbours best predict each square, or None if their mean does as well."""
    n, floor = len(squares), 1e-12 * squares.mean()

    def loss(blocks: Floats, half: int) -> float:
        """Minus the normal log-likelihood of each block, given `half` others on each side."""
        sides = moving_sums(np.pad(blocks, half), half)
        place = np.arange(len(blocks))
        others = np.minimum(place, half) + np.minimum(place[::-1], half)
        variance = (sides[: len(blocks)] + sides[half + 1 :]) / others + floor
        return float(np.sum(np.log(variance) + blocks / variance) / 2)

    def best(blocks: Floats, size: int, longest: int) -> tuple[float, int]:
        """The gain over a constant variance, and the length, for blocks of `size` rows."""
        halves = np.unique(
            np.geomspace(max(_SHORTEST // (2 * size), 1), max(longest // (2 * size), 1), 14).round()
        )
        smallest, half = min((loss(blocks, half), half) for half in halves.astype(int).tolist())
        return size * (loss(blocks, len(blocks)) - smallest), (2 * half + 1) * size

    if n < _SHORTEST + 5:
        return None
    size = -(-n // _BLOCKS)
    blocks = squares[: n // size * size].reshape(-1, size).mean(axis=1)
    gain, length = best(blocks, size, max(n // 3, _SHORTEST))
    if size > 1 and length <= 5 * size:  # it may change faster than the blocks can show
        length = best(squares[n // 2 - _BLOCKS // 2 : n // 2 + _BLOCKS // 2], 1, 5 * size)[1]
    return length if gain > _EVIDENCE else None
