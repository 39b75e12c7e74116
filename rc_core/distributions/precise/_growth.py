"""Whether the moments grow too fast to determine a law.

By Carleman's condition they determine it if the off-diagonal entries √beta[k] of the Jacobi matrix
grow no faster than k on the line, or than k² on a half-line. Past that, many laws may share every
moment, as with the lognormal, and a method can settle on the wrong one.
"""

import math

import numpy as np

from rc_core._numerics._precision import as_float
from rc_core.distributions.precise._ends import Ends
from rc_core.distributions.precise._moments import Moments

WARNING = (
    "These moments grow too fast to determine a law: as with the lognormal, many laws may have "
    "them all. No digits are claimed, and each error covers every such law."
)


def _is_lognormal(moments: Moments) -> bool:
    """Whether the moments' logarithms rise as a parabola, which shows long before Carleman's test.

    Their second difference c then stays level. For a gamma law it falls by c² with each order.
    """
    order, raw = moments.order, moments.raw
    if order < 8 or min(raw.values[order // 2 - 1 :]) <= 0:
        return False
    first, middle, last = (
        math.log1p(as_float(raw[k - 1] * raw[k + 1] / raw[k] ** 2 - 1))
        for k in (order // 2, 3 * order // 4, order - 1)
    )
    drift = max(abs(middle - first), abs(last - first))
    return drift < 0.005 * order * first * min(first, 1 / order)


def is_too_fast(moments: Moments, ends: Ends) -> bool:
    """Over both of the last two stretches, since a far, light component gives one brief spurt."""
    size = moments.size
    if None not in moments.support or size < 5:
        return False
    if ends.may_start_at_zero and _is_lognormal(moments):
        return True
    one_sided = ends.low is not None or ends.high is not None or ends.may_start_at_zero
    limit = (2 if one_sided else 1) + 0.08 + 1 / size
    # Neighbours are averaged, because odd and even entries differ where the law is near symmetric.
    logs = moments.copies[0].beta.magnitudes()[:size] / 2
    smoothed = (logs[1:-1] + logs[2:]) / 2
    marks = np.unique([len(smoothed) // 2 - 1, 3 * len(smoothed) // 4 - 1, len(smoothed) - 1])
    powers = np.diff(smoothed[marks]) / np.diff([math.log2(k + 1.5) for k in marks])
    return bool((powers > limit).all())
