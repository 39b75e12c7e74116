"""A method's error, judged from how its values settle as moments are added.

The least change between two orders is no bound: it can be small by chance, and says nothing of a
slow drift. So the top value is compared with those from four smaller numbers of moments, down to
half. Their distances give a rate of convergence, each is carried forward at that rate, and the
worst is taken. The rungs take turns with the copies of the moments, so the distances also hold the
input's rounding and the arithmetic's round-off.
"""

from functools import cache

import numpy as np

from rc_core.distributions.precise._method import Rung

#: Below this size there are too few rungs to judge by.
LEAST_SIZE = 6
_STEP = 0.95
#: The sizes of a window's lower rungs, as shares of its top.
_SHARES = (0.95, 0.86, 0.7, 0.5)

# The margins were set on the first set of laws in benchmarks/many_digits.py, which also has a
# second set that had no part in it.
#: The share of the bits gained along the whole ladder that is not claimed.
_HELD_BACK = 0.02
#: Bits of margin: always; and more for a small rule, for slow convergence, and for noise.
_MARGIN, _SMALL_RULE, _SLOW, _NOISY = 2.0, 24.0, 3.0, 2.0


@cache
def sizes(top: int) -> tuple[int, ...]:
    """The whole ladder, from `top` down to 1."""
    ladder = [top]
    while ladder[-1] > 1:
        ladder.append(min(ladder[-1] - 1, round(_STEP * ladder[-1])))
    return tuple(ladder)


@cache
def window(top: int, size: int, copies: int) -> tuple[Rung, ...]:
    """The largest rung of the ladder from `top` that has at most `size`, and four below it."""
    ladder = np.array(sizes(top))
    levels = [int(np.argmax(ladder <= size))]
    for share in _SHARES:
        nearest = int(np.abs(ladder - share * ladder[levels[0]]).argmin())
        levels.append(max(nearest, levels[-1] + 1))
    return tuple(Rung(int(ladder[k]), k % copies) for k in levels if k < len(ladder))


def error(rungs: tuple[Rung, ...], distances: list[float], value: float, noisy: bool) -> float:
    """The top rung's error, from its `distances` to the others. All are magnitudes, as is `value`.

    Noise does not fall as moments are added, so if `noisy` the nearest distance stands as it is.
    """
    top = rungs[0].size
    margin = _MARGIN + _SMALL_RULE / top
    if len(distances) < len(_SHARES):
        return max(distances, default=np.inf) + margin + _SLOW
    gaps = np.array([1 - rung.size / top for rung in rungs[1:]])
    envelope = np.maximum.accumulate(distances)
    # In bits for the whole ladder. It is believed only as far as the lowest rung bears it out.
    rate = min(
        (envelope[2] - envelope[0]) / (gaps[2] - gaps[0]),
        (envelope[3] - envelope[1]) / (gaps[3] - gaps[1]),
        2 * max(value - envelope[3], 0) / (1 - gaps[3]),
    )
    carried_forward = (distances - rate * gaps).max() + _HELD_BACK * rate
    if noisy:
        carried_forward = max(carried_forward, distances[0]) + _NOISY
    return float(carried_forward + margin + _SLOW * 2 ** (-rate / 8))
