"""Power sums to any number of bits, in fixed-point integers.

Python's integers form each row's starting terms, which is O(n); the core raises and adds
them, which is O(n m). Integer sums are exact, so their order does not matter.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base._types import Floats, Objects
from rc_core._numerics._precision import scaled
from rc_core.moments._sample import Sample, added


@dataclass(frozen=True)
class ExactSums:
    """The sums of kernels.h in units of 2**-bits, with u and z rescaled to stay below 1."""

    bits: int
    design: list[int]
    residual: tuple[list[int], list[int]]
    ratio: Fraction
    means: tuple[Fraction, Fraction]
    #: Moment k of each coefficient, times 2**(k * shift), is in the plan's working units.
    shifts: tuple[int, int]


def _log2(scale: float) -> int:
    return math.frexp(scale)[1] - 1


def _to_fixed(values: Floats, point: int) -> Objects:
    """``floor(values * 2**point)`` as Python integers."""
    mantissa, exponent = np.frexp(values)
    whole = np.ldexp(mantissa, 53).astype(np.int64).astype(object)
    shift = exponent.astype(np.int64) + (point - 53)
    result: Objects = whole << np.maximum(shift, 0).astype(object)
    return result if shift.min() >= 0 else result >> np.maximum(-shift, 0).astype(object)


def _shortened(values: Objects) -> tuple[Objects, int]:
    """Without the zero bits that end them all, and how many those are.

    A float has few other bits, and Python's products and quotients would work through them all.
    """
    union = int(np.bitwise_or.reduce(values, initial=0))
    zeros = max((union & -union).bit_length() - 1, 0)
    return values >> zeros, zeros


def _power(base: Objects, exponent: int, point: int) -> Objects:
    result = base
    for bit in bin(exponent)[3:]:
        result = result * result >> point
        if bit == "1":
            result = result * base >> point
    return result


class _Rows:
    """The plan's frame (see moments.h), with `point` bits after the binary point."""

    def __init__(self, frame: dict[str, Any], bits: int) -> None:
        self.bits = bits
        self.x_log, self.y_log = _log2(frame["x_scale"]), _log2(frame["y_scale"])
        # Weighted: 1 <= ratio < 4, so u^2 / v < 1. Unweighted: |u| < 1.
        self.u_shift = int(frame["power_ratio"] == 0 or frame["power_ratio"] < 1)
        self.z_shift = 2
        self.u_log = _log2(frame["u_scale"]) - self.u_shift
        self.z_log = _log2(frame["z_scale"]) - self.z_shift
        # Room for what cancels in the line and in the residuals.
        weight_range = abs(_log2(frame["line_ratio"] or 1.0))
        self.point = bits + 128 + 2 * abs(self.u_log) + abs(self.z_log) + weight_range
        self.center = int(scaled(Fraction(frame["center"]), self.point))
        self.line_ratio = Fraction(frame["line_ratio"]) * 4**self.u_shift
        self.power_ratio = Fraction(frame["power_ratio"]) * 4**self.u_shift

    def load(self, x: Floats, y: Floats) -> tuple[Objects, Objects]:
        u = _to_fixed(x, self.point + self.x_log) - self.center
        u = u << self.u_log if self.u_log >= 0 else u >> -self.u_log
        return u, _to_fixed(y, self.point + self.y_log + self.z_log)

    def weights(self, u: Objects, ratio: Fraction) -> Objects:
        short, zeros = _shortened(u)
        # In units of 2**-places, the variance is a whole number.
        places = 2 * (self.point - zeros) + ratio.denominator.bit_length() - 1
        spread = short * short * ratio.numerator << max(-places, 0)
        one = 1 << max(places, 0)
        return np.asarray((one << self.point) // (spread + one))

    def line_sums(self, x: Floats, y: Floats) -> Objects:
        u, height = self.load(x, y)
        (short_u, u_zeros), (short_y, y_zeros) = _shortened(u), _shortened(height)
        if self.line_ratio:
            w = self.weights(u, self.line_ratio)
            total, wy = w.sum(), w.dot(short_y) << y_zeros
            wu = (w * short_u << u_zeros) >> self.point
        else:
            total, wu, wy = len(u) << self.point, u, height.sum() << self.point
        products = wu.dot(short_u) << u_zeros, wu.dot(short_y) << y_zeros
        sums = [total << self.point, wu.sum() << self.point, wy, *products]
        return np.array(sums, dtype=object)

    def words(self, values: Objects) -> NDArray[np.uint64]:
        """The layout of fixed_point.h; a value of 1 is held as the largest fraction."""
        size = np.minimum(np.abs(values) >> self.point - self.bits, (1 << self.bits) - 1)
        length = self.bits // 8 + 8
        packed = b"".join([value.to_bytes(length, "little") for value in size])
        words = np.frombuffer(packed, "<u8").reshape(len(values), self.bits // 64 + 1)
        words = words.astype(np.uint64)
        words[:, -1] = values < 0
        return words

    def series(self, start: Objects | None, ratio: Objects, count: int) -> Objects:
        ratios = self.words(ratio)
        if start is None:
            starts = np.full_like(ratios, np.iinfo(np.uint64).max)
            starts[:, -1] = 0
        else:
            starts = self.words(start)
        totals = _core.fixed_point_sums(starts, ratios, count).astype("<u8")
        sums = [
            int.from_bytes(plus.tobytes(), "little") - int.from_bytes(minus.tobytes(), "little")
            for plus, minus in totals
        ]
        return np.array(sums, dtype=object)

    def power_sums(self, x: Floats, y: Floats, line: tuple[int, int], order: int) -> Objects:
        point = self.point
        u, height = self.load(x, y)
        short, zeros = _shortened(u)
        z = height - line[0] - ((short * line[1] << zeros) >> point)
        if self.power_ratio:
            w = self.weights(u, self.power_ratio)
            z = z * w >> point
            # As in power_sums.c, rows with |u| > 1 run down from the highest power.
            large = np.abs(u) > 1 << point
            far = short[large]
            tops = _power((w[large] * (far * far) << 2 * zeros) >> 2 * point, order, point)
            design = self.series(tops, (1 << 2 * point >> zeros) // far, 2 * order + 1)[::-1]
            design += self.series(_power(w[~large], order, point), u[~large], 2 * order + 1)
        else:
            design = self.series(None, u, 2 * order + 1)
        residual = [
            self.series(None, ratio, order + 1) for ratio in (z, (short * z << zeros) >> point)
        ]
        return np.concatenate([design, *residual])


def exact_sums(sample: Sample, plan: _core.MomentPlan, bits: int) -> ExactSums:
    """Refit the line with the plan's weights, and sum the powers, to at least `bits` bits."""
    order, limbs = plan.order, -(-bits // 64)
    rows = _Rows(plan.state["frame"], 64 * limbs)
    # Tasks of a few hundredths of a second, so that Ctrl-C is answered.
    step = min(max(10_000_000 // (order * limbs**2), 4), 4096)

    w, wu, wy, wuu, wuy = sample.fold(rows.line_sums, step, added)
    slope = Fraction(w * wuy - wu * wy, w * wuu - wu * wu)
    level = (wy - slope * wu) / w
    line = int(scaled(level, rows.point)), int(scaled(slope, rows.point))
    y_log = rows.y_log + rows.z_log

    total = np.zeros(4 * order + 3, dtype=object)
    if not plan.exact_line:
        total = sample.fold(lambda x, y: rows.power_sums(x, y, line, order), step, added)
    sums = total.tolist()
    return ExactSums(
        bits=rows.bits,
        design=sums[: 2 * order + 1],
        residual=(sums[2 * order + 1 : 3 * order + 2], sums[3 * order + 2 :]),
        ratio=rows.power_ratio,
        means=(scaled(level, -y_log), scaled(slope, rows.x_log + rows.u_log - y_log)),
        shifts=(rows.z_shift, rows.z_shift - rows.u_shift),
    )
