"""Hausdorff's masses, and the distribution function through them."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base import _progress
from rc_core._base._errors import InputError, PrecisionWarning, warn
from rc_core._base._types import Floats, Objects
from rc_core._numerics._precision import (
    AUTO_TOLERANCE,
    NATIVE_TIERS,
    WARNING_TOLERANCE,
    bits_for,
    check_precision,
    to_float,
    to_mpf,
)
from rc_core.distributions.laws._direct import Piecewise
from rc_core.distributions.reading import _long
from rc_core.distributions.reading._parse import Ratio, entries_of, read_numbers
from rc_core.distributions.reading._sequence import MomentSequence, objects

#: Relative error that each tier's differencing acts like, in the moments.
_ROUND_OFF = {"double": 2.0**-51, "double-double": 2.0**-102}


def _differences(values: Objects, sign: int) -> Objects:
    order = len(values) - 1
    last = [values[-1]]
    for _ in range(order):
        values = values[:-1] + values[1:] if sign > 0 else values[:-1] - values[1:]
        last.append(values[-1])
    return objects([math.comb(order, j) * value for j, value in enumerate(reversed(last))])


def exact_masses(moments: MomentSequence) -> tuple[Objects, Fraction]:
    """Numerators of the masses, and a bound on their error relative to the largest."""
    masses = _differences(moments.values, -1)
    error = _differences(moments.errors, 1).max() if moments.errors.any() else 0
    if moments.copies:
        unit = Fraction(moments.denominator)
        moved = (_differences(c.values, -1) * (unit / c.denominator) for c in moments.copies)
        error = 2 * max(np.abs(copy - masses).max() for copy in moved)
    return masses, Fraction(error) / np.abs(masses).max()


def carried_order(moments: MomentSequence, tolerance: float = WARNING_TOLERANCE) -> int:
    """The highest order whose masses are not spoiled by the moments' uncertainty."""
    good, bad = 1, moments.order + 1
    trial = moments.order
    if not moments.errors.any():
        return trial
    while bad - good > 1:
        if exact_masses(moments.up_to(trial))[1] <= tolerance:
            good = trial
        else:
            bad = trial
        trial = (good + bad) // 2
    return min(good, moments.order)


def as_float_masses(numerators: Objects, denominator: int) -> Floats:
    masses = np.array([to_float(value, denominator) for value in numerators])
    if not np.isfinite(masses).all():
        raise InputError(
            f"The masses of order {len(masses) - 1} overflow: these moments are far from those of "
            "any distribution on the support. Lower the order."
        )
    return masses


def polygon(masses: Floats, proper: bool) -> Piecewise:
    """Mass j spread evenly over the cell around j / m.

    The published cells overhang [0, 1] by half a cell. The proper form trims them, and replaces
    the cdf by the nearest one (in least squares) that rises from 0 to 1.
    """
    order = len(masses) - 1
    edges = (np.arange(order + 2) - 0.5) / order
    if not proper:
        return Piecewise.histogram(edges, masses, False)
    if masses.min() < 0:
        from scipy.optimize import isotonic_regression

        cdf = np.clip(isotonic_regression(np.cumsum(masses)[:-1]).x, 0, 1)
        masses = np.diff(cdf, prepend=0, append=1)
    return Piecewise.histogram(np.clip(edges, 0, 1), masses, True)


def hausdorff_masses(
    moments: Any, *, precision: str | int = "auto", progress: bool | None = None
) -> NDArray[Any]:
    r"""The m + 1 masses at j/m that Hausdorff's method gives for moments on [0, 1].

    .. math:: p_j = \binom{m}{j} \sum_{i=0}^{m-j} \binom{m-j}{i} (-1)^i \mu_{j+i}

    This is step 3 of Beran and Hall (1992), Section 3.2, with the sum starting at 0. The masses
    are returned as they come: a negative one shows that no distribution on [0, 1] has these
    moments.

    Parameters
    ----------
    moments : sequence
        Raw moments of orders 0 to m <= 10,000, in any form that `from_moments` takes.
        None of their digits is lost in reading.
    precision : "auto", "double", "double-double" or int
        "auto" is accurate to 1e-13 of the largest mass: it moves from double-double to exact
        arithmetic when it must. An int asks for that many decimal digits.
    progress : bool, optional
        Show a bar on standard error once the work has taken two seconds. By default only a
        terminal or a notebook gets one.

    Returns
    -------
    ndarray
        Of float64, or of mpmath numbers when `precision` is an int.

    Warns
    -----
    PrecisionWarning
        When rounded input, or the chosen precision, may have cost over 1e-6 of the largest mass.

    Examples
    --------
    >>> import rc_core as rc
    >>> rc.hausdorff_masses(["1", "1/2", "1/3", "1/4"])  # the uniform law
    array([0.25, 0.25, 0.25, 0.25])
    """
    precision = check_precision(precision)
    tier = "double-double" if precision == "auto" else precision
    if isinstance(tier, str) and isinstance(moments, list | tuple | np.ndarray):
        # The usual case, wholly in the core: plain numbers, and no digits in doubt.
        values = list(moments[: _core.MAX_ORDER + 2]) if np.iterable(moments) else []
        if (found := _core.hausdorff_masses(values, NATIVE_TIERS[tier])) and values[0] == 1:
            masses, magnification, width = found
            allowed = AUTO_TOLERANCE if precision == "auto" else WARNING_TOLERANCE
            carried = not width or magnification * 0.5**width <= WARNING_TOLERANCE
            if carried and magnification * _ROUND_OFF[tier] <= allowed:
                return masses
    ratios, errors = read_numbers(entries_of(moments))
    if abs(ratios[0][0] - ratios[0][1]) * 10**6 > ratios[0][1]:
        raise InputError(
            "moments[0] must be 1: these are the raw moments E[X**k] of a law with mass 1, from "
            "k = 0. from_moments takes other kinds."
        )
    if len(ratios) > _core.MAX_ORDER + 1:
        return _many_masses(ratios, errors, precision, _progress.wanted(progress))
    exact = ([Fraction(*ratio) for ratio in part] for part in (ratios, errors))
    return _masses_with_care(MomentSequence.from_fractions(*exact), precision)


def long_masses(moments: list[Ratio], low: Fraction, high: Fraction, progress: bool) -> Floats:
    """Down to the smallest float."""
    numerators, unit = _long.masses(moments, low, high, 1080, progress)
    return np.array([to_float(value, unit) for value in numerators])


def long_carried_order(errors: list[Ratio], low: Fraction, high: Fraction, progress: bool) -> int:
    return _long.carried_order(
        errors, lambda noise: len(noise) * np.abs(long_masses(noise, low, high, progress)).max()
    )


def _many_masses(
    moments: list[Ratio], errors: list[Ratio], precision: str | int, progress: bool
) -> NDArray[Any]:
    order, ends = len(moments) - 1, (Fraction(0), Fraction(1))
    if precision in NATIVE_TIERS:
        raise InputError(f"Order {order:,} is far beyond precision={precision!r}. Pass 'auto'.")
    if (carried := long_carried_order(errors, *ends, progress)) < order:
        warn(too_few_digits(order, carried), PrecisionWarning)
    bits = bits_for(precision) if isinstance(precision, int) else 0
    numerators, unit = _long.masses(moments, *ends, bits + 1080, progress)
    if not bits:
        return as_float_masses(objects(numerators), unit)
    return np.array([to_mpf(Fraction(value, unit), bits) for value in numerators], dtype=object)


def _masses_with_care(moments: MomentSequence, precision: str | int) -> NDArray[Any]:
    if (carried := carried_order(moments)) < moments.order:
        warn(too_few_digits(moments.order, carried), PrecisionWarning)
    if isinstance(precision, int):
        exact = (Fraction(value, moments.denominator) for value in exact_masses(moments)[0])
        return np.array([to_mpf(value, bits_for(precision)) for value in exact], dtype=object)
    if precision == "auto":
        return as_float_masses(exact_masses(moments)[0], moments.denominator)
    values = [moments[k] for k in range(moments.order + 1)]
    found = _core.hausdorff_masses(values, NATIVE_TIERS[precision])
    if found is None or found[1] == math.inf:
        raise InputError(f"These moments overflow precision={precision!r}. Pass precision='auto'.")
    if (error := found[1] * _ROUND_OFF[precision]) > WARNING_TOLERANCE:
        warn(
            f"At order {moments.order}, precision={precision!r} may be off by {min(error, 1):.0e} "
            "of the largest mass. Pass precision='auto'.",
            PrecisionWarning,
        )
    return found[0]


def too_few_digits(order: int, carried: int) -> str:
    return (
        f"The moments have too few digits for order {order}; they can carry order {carried}. "
        "For more, give them exactly (Fractions) or with more digits (strings, mpmath numbers)."
    )
