"""`from_moments`: a distribution for any moment sequence."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core import _options
from rc_core._errors import IdentificationWarning, InputError, PrecisionWarning, warn
from rc_core._inputs import as_finite
from rc_core._precision import check_precision, to_fraction, to_mpf
from rc_core._types import Floats
from rc_core.distributions import _reconstruct
from rc_core.distributions._distribution import Distribution, point_mass
from rc_core.distributions._hausdorff import too_few_digits
from rc_core.distributions._parse import Ratio, exact_ratio, read_moments
from rc_core.distributions._reconstruct import Problem, Settings, as_float, earlier_order
from rc_core.distributions._recurrence import Bound
from rc_core.distributions._sequence import MomentSequence

_TIER_BITS = {"double": 53, "double-double": 106}


def _read_support(support: Any) -> tuple[Bound, Bound]:
    if support is None:
        return None, None
    if isinstance(support, str) or not hasattr(support, "__len__") or len(support) != 2:
        raise InputError(
            f"support must be (low, high), with None for an open end, not {support!r}."
        )
    low, high = (
        None if end is None or end == side * math.inf else Fraction(*exact_ratio(end, "support"))
        for end, side in zip(support, (-1, 1), strict=True)
    )
    if low is not None and high is not None and low >= high:
        raise InputError(f"support must have low < high, not {support!r}.")
    return low, high


def _as_sequence(
    ratios: list[Ratio], bits: list[int], order: int | None, precision: str | int
) -> MomentSequence:
    if len(ratios) < 3:
        raise InputError("moments must reach order 2 at least: [1, E[X], E[X**2], ...].")
    count = (
        len(ratios) if order is None else _options.integer(order, "order", 2, len(ratios) - 1) + 1
    )
    total = Fraction(*ratios[0])
    values, bits = [Fraction(*ratio) / total for ratio in ratios[:count]], [0, *bits[1:count]]
    if limit := _TIER_BITS.get(str(precision)):
        for k, value in enumerate(values):
            values[k] = to_fraction(to_mpf(value, limit))
            if values[k] != value:
                bits[k] = min(bits[k] or limit, limit)
    return MomentSequence.from_ratios([value.as_integer_ratio() for value in values], bits)


def _impossible(order: int, condition: str) -> str:
    where = "" if condition == "Hankel" else " on this support"
    return (
        f"No distribution{where} has these moments: order {order} is the first that fails "
        f"({condition} condition)."
    )


def _degenerate(moments: MomentSequence, support: tuple[Bound, Bound]) -> Distribution | None:
    """A point mass if the variance is zero; an error if the first two orders are impossible."""
    mean, (low, high) = moments[1], support
    if (low is not None and mean < low) or (high is not None and mean > high):
        raise InputError(_impossible(1, "Hausdorff") + " The mean lies outside it.")
    central = moments.standardized(mean, Fraction(1))
    if central.values[2] > 4 * central.errors[2]:
        return None
    for k in range(2, moments.order + 1):
        if abs(central.values[k]) > 4 * central.errors[k]:
            hint = " The variance is negative: are these raw moments?" if k == 2 else ""
            raise InputError(_impossible(k, "Hankel") + hint)
    if not central.errors[2]:
        return point_mass(as_float(mean))
    note = (
        "The variance is zero to within the rounding of the moments, which can carry order 1 only, "
        "so this is a point mass. If it should not be, give the moments with more digits."
    )
    warn(note, PrecisionWarning)
    return point_mass(as_float(mean), notes=(note,))


def _central_covariance(problem: Problem, cov: ArrayLike, given: int) -> tuple[Floats, Floats]:
    """Standardised central moments 0..m, and the covariance of those from order 2."""
    matrix = as_finite(cov, "cov")
    if matrix.shape not in ((given, given), (given - 1, given - 1)):
        raise InputError(
            f"cov must be {given} × {given} (orders 0 to {given - 1}) or leave out order 0, "
            f"not {matrix.shape}."
        )
    order = problem.moments.order
    matrix = matrix[-(given - 1) :, -(given - 1) :][:order, :order]
    sd = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
    correlation = matrix / sd / sd[:, None]
    if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation)[0] < -1e-6:
        raise InputError("cov must be symmetric and positive semidefinite.")
    loc, scale = map(as_float, problem.frame)
    central = problem.standard.floats()
    jacobian = np.zeros((order - 1, order))
    with np.errstate(all="ignore"):
        for k in range(2, order + 1):
            j = np.arange(1, k + 1)
            jacobian[k - 2, :k] = (
                [math.comb(k, i) for i in j] * (-loc / scale) ** (k - j) / scale**j
            )
            jacobian[k - 2, 0] -= k * central[k - 1] / scale  # the mean is estimated too
        # Far from the origin the terms cancel, and cov's own round-off is added as noise.
        round_off = 1e-15 * (np.abs(jacobian) @ sd) ** 2
        return central, jacobian @ matrix @ jacobian.T + np.diag(round_off)


def _sup_distance(first: Distribution, second: Distribution) -> float:
    grid = first.ppf(np.linspace(0.001, 0.999, 400))
    return float(np.abs(first.cdf(grid) - second.cdf(grid)).max())


def _automatic(problem: Problem) -> Distribution:
    """Of the smooth methods, the one whose cdf moves least over the last quarter of the orders."""
    order, atoms = problem.moments.order, problem.recurrence.atoms
    if atoms:
        note = f"Chosen because only these {atoms} atoms have such moments."
        return replace(problem.discrete(order), notes=(note,))
    candidates = []
    if None not in problem.support:
        series = problem.legendre(True)
        earlier = problem.up_to(earlier_order(order)).legendre(True)
        candidates.append((_sup_distance(series, earlier) if order > 2 else 1.0, series))
    if not candidates or (candidates[0][0] > 1e-8 and problem.maxent_path):
        path, top = problem.maxent_path, problem.maxent()
        lower = max((k for k in path if k <= earlier_order(max(path))), default=None)
        candidates.append((0.5 if lower is None else _sup_distance(top, path[lower]), top))
    change, best = min(candidates, key=lambda candidate: candidate[0])
    note = f"Method {best.method!r} was chosen, with moments up to order {best.order}."
    if change < 0.5:
        note += f" Its cdf moved by {change:.1g} when the highest orders were added."
    return replace(best, notes=(note, *best.notes))


def from_moments(
    moments: Any,
    *,
    support: tuple[Any, Any] | None = None,
    method: str = "auto",
    proper: bool = True,
    precision: str | int = "auto",
    order: int | None = None,
    cov: ArrayLike | None = None,
    cutoff: float | None = None,
    taper: str = "auto",
) -> Distribution:
    """A distribution that has the given moments.

    The moments are read and standardised in exact arithmetic, and checked against the Hankel and
    Hausdorff conditions. The first four methods are those of Beran and Hall (1992), Section 2.3.

    Parameters
    ----------
    moments : sequence
        Raw moments E[X**k] for k = 0 to m, as float, int, Fraction, Decimal, str or mpmath numbers.
    support : (low, high), optional
        None or an infinity leaves that end open. "hausdorff" and "legendre" need both ends.
    method : str
        ``"hausdorff"``: the polygon through `hausdorff_masses`. ``"legendre"``: the orthogonal
        series. ``"fourier"``: inversion of Σ (it)^k m_k / k! up to a cutoff. ``"discrete"``:
        n atoms from 2n − 1 moments. ``"maxent"``: the density of maximum entropy. ``"auto"``
        chooses, and the result's ``method`` and ``notes`` say what and why.
    proper : bool
        False gives the formula as published, negative densities included, at the order asked for.
    precision : "auto", "double", "double-double" or int
        An int is the number of digits in ``atoms_mp`` and ``weights_mp``. "double" and
        "double-double" round the moments to that precision first.
    order : int, optional
        Use the moments only up to this order.
    cov : array_like, optional
        The covariance of estimated moments, with or without order 0. "auto" and "maxent" then
        match the moments only as closely as their errors justify, and the other methods stop at
        the last order that stands out from its noise, unless `order` says otherwise.
    cutoff : float, optional
        For "fourier": the highest frequency, in radians per unit of X.
    taper : "auto", "smooth" or "sharp"
        For "fourier". "auto" is sharp when ``proper=False``.

    Raises
    ------
    InputError
        If no distribution has these moments; the message names the first order that fails. With
        ``proper=False`` or `cov` this is a warning instead.

    Warns
    -----
    PrecisionWarning
        If the input has too few digits for the order. A proper result uses the order it can carry.

    Examples
    --------
    >>> from fractions import Fraction
    >>> import rc_core as rc
    >>> uniform = [Fraction(1, k + 1) for k in range(6)]
    >>> rc.from_moments(uniform, method="discrete").weights * 18
    array([5., 8., 5.])
    >>> rc.from_moments(uniform, support=(0, 1))
    Distribution(value: legendre, order 5, mean=0.5, std=0.2887)
    """
    settings = Settings.checked(method, proper, cutoff, taper)
    precision = check_precision(precision)
    bounds = _read_support(support)
    ratios, bits = read_moments(moments)
    sequence = _as_sequence(ratios, bits, order, precision)
    if single_point := _degenerate(sequence, bounds):
        return single_point
    problem = Problem(sequence, bounds, max(precision, 17) if isinstance(precision, int) else 17)
    notes: list[str] = []

    def remark(note: str, category: type[Warning]) -> None:
        notes.append(note)
        warn(note, category)

    use = sequence.order
    if cov is not None:
        central, covariance = _central_covariance(problem, cov, len(ratios))
        errors = np.append([0, 0], np.sqrt(np.abs(covariance.diagonal())))
        usable = _reconstruct.usable_order(central, errors)
        if order is not None and order > max(usable, 2):
            remark(f"Order {order} is past the usable order, {usable}.", IdentificationWarning)
        if method in ("auto", "maxent"):
            use = _reconstruct.noisy_order(usable, use) if order is None else order
            result = problem.noisy(central[: use + 1], covariance[: use - 1, : use - 1])
            return replace(result, notes=(*result.notes, *notes))
        use = max(usable, 2) if order is None else order

    lowers = settings.proper or method in ("auto", "maxent")
    if (carried := problem.up_to(use).carried_order(method)) < use:
        remark(too_few_digits(use, carried), PrecisionWarning)
        use = max(carried, 2) if lowers else use
    problem = problem.up_to(use)
    if failure := problem.recurrence.failure:
        if lowers and (cov is None or failure[0] <= 2):
            raise InputError(
                f"{_impossible(*failure)} Pass a lower order, or cov= if they are estimates."
            )
        remark(_impossible(*failure), IdentificationWarning)
        use = failure[0] - 1 if lowers else use
    result = _automatic(problem) if method == "auto" else problem.build(settings, use)
    if method == "maxent" and result.order != use:
        remark(
            f"No maximum-entropy density was found past order {result.order}, of the {use} given.",
            PrecisionWarning,
        )
    return replace(result, notes=(*result.notes, *notes))
