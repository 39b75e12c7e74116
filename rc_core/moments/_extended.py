"""The vectorised tier between double-double and the integer sums; see the core's extended.h."""

import math
from fractions import Fraction
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._numerics._precision import scaled
from rc_core.moments._sample import Sample


def wide_fraction(number: NDArray[np.int64]) -> Fraction:
    sign, exponent = number[:2].tolist()
    digits = number[2:].astype(">i8").tobytes().rstrip(b"\0")
    return scaled(Fraction(sign * int.from_bytes(digits)), exponent - 8 * len(digits))


def run(sample: Sample, plan: _core.MomentPlan, limbs: int) -> _core.ExtendedFit:
    fit = _core.ExtendedFit(plan, limbs)
    # Tasks of a few hundredths of a second, so that Ctrl-C is answered.
    rows = min(max(20_000_000 // (plan.order * limbs**2) // 32 * 32, 1024), _core.CHUNK_ROWS)
    while not fit.done:
        fit.advance(sample.fold(fit.sums, rows, partial(reduce, fit.merged)))
    return fit


def extended_values(sample: Sample, plan: _core.MomentPlan, bits: int) -> list[Fraction] | None:
    """The two means and then the moments, each to `bits` bits; None if the limbs run out."""
    limbs = _core.likely_limbs(plan, bits)
    while limbs <= _core.MAX_LIMBS:
        fit = run(sample, plan, limbs)
        if fit.round_off <= 2.0**-bits:
            return [wide_fraction(value) for value, _ in fit.table]
        # With no digit right, the shortfall is unknown, and the value may be an exact zero.
        short = bits + math.log2(fit.round_off) if fit.round_off < 1e-3 else bits + 150
        limbs += math.ceil((short + 4) / _core.LIMB_BITS)
    return None
