"""`fit_moments`."""

from typing import Any

from rc_core import _core
from rc_core._base import _options
from rc_core._base._arrays import require_rows
from rc_core._base._errors import IdentificationWarning, InputError, PrecisionWarning, warn
from rc_core._base._threads import check_threads, threaded
from rc_core._base._types import Column, Floats
from rc_core._data import Coding, Pairs, Table, read_pairs
from rc_core._model import design_for
from rc_core._numerics._precision import WARNING_TOLERANCE
from rc_core.moments._estimate import ROLES, Estimate
from rc_core.moments._general import GeneralEstimate, check_method
from rc_core.moments._method import Method
from rc_core.moments._result import MomentFit
from rc_core.moments._sample import ArraySample, Sample
from rc_core.moments._simultaneous import estimator_for
from rc_core.moments._streams import StreamSample, lazy_sample


def _negative_variance(estimate: Estimate, which: int) -> str:
    value = estimate.to_user(which, estimate.values[which, :3])[2]
    error = estimate.to_user(which, estimate.errors(which, 2))[2]
    if value < -3 * error:
        verdict = (
            "That is too far below zero to be chance: the coefficients may not be independent at "
            "this origin of x (try another center), or the model may not fit."
        )
    else:
        verdict = "That is ordinary when a coefficient varies little or not at all."
    return (
        f"The {ROLES[which]}'s variance is estimated as negative ({value:.4g}, standard error "
        f"{error:.3g}), so the {ROLES[which]} is taken as fixed and the {ROLES[1 - which]} is "
        f"refitted. {verdict}"
    )


def fitted(sample: Sample, method: Method, coding: Coding | None = None) -> MomentFit:
    """Run the estimator, and warn of what it finds."""
    try:
        estimate = estimator_for(method.name).compute(sample, method.plan(), method.precision)
    except _core.NotFiniteError:
        estimate = None
    if estimate is None:
        sample.require_finite()
        raise InputError("x or y changed while it was being read.")
    return _checked(estimate, method, coding)


def _checked(
    estimate: Estimate, method: Method, coding: Coding | None, held_at: Floats | None = None
) -> MomentFit:
    warnings = []
    if estimate.exact is None and (lost := estimate.plan.round_off) > WARNING_TOLERANCE:
        warnings.append(
            f"With precision={method.precision!r}, round-off may reach {min(lost, 1):.0e} of some "
            "moments. Pass precision='auto'."
        )
        warn(warnings[-1], PrecisionWarning)
    if not estimate.converged:
        warnings.append(f"The equations of order {method.order} did not converge. Lower the order.")
        warn(warnings[-1], PrecisionWarning)
    if (which := estimate.negative) is not None:
        warnings.append(_negative_variance(estimate, which))
        warn(warnings[-1], IdentificationWarning)
    return MomentFit(estimate, method, tuple(warnings), coding, held_at)


def _general(table: Table, method: Method, threads: int | None) -> MomentFit:
    check_method(method)
    pairs, survey = Pairs.of(table), table.survey
    require_rows(len(table), _core.MIN_ROWS + len(table.all_names) - 1, table.dropped)
    table.require_independent()
    held_at = table.levels.mean(table.built_controls, survey) * (method.center is None)
    estimate = GeneralEstimate.of(
        ArraySample.keep(pairs, True, threads),
        *table.levels.centred(table.built_controls, held_at),
        survey,
        method,
    )
    return _checked(estimate, method, pairs.coding, held_at)


@threaded
def fit_moments(
    x: Column,
    y: Column = None,
    order: int = 8,
    *,
    method: str = "weighted",
    center: float | str = 0.0,
    precision: str | int = "auto",
    means: str = "auto",
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
    copy: bool | None = None,
) -> MomentFit:
    r"""Estimate the means and central moments of A and B in y = A + B·(x − center).

    A and B are assumed independent of each other and of x. With residuals z from the mean line,
    the slope's moment :math:`\beta_k` and the intercept's :math:`\gamma_k` are the slope and the
    constant in the regression of

    .. math:: z^k - \sum_{l=1}^{k-1} \binom{k}{l} x^l \beta_l \gamma_{k-l}

    on :math:`x^k`, for k = 2, 3, ... (Beran and Hall 1992, equation 2.2).

    Parameters
    ----------
    x, y : array_like or str
        One column of numbers each, or column names in `data`. Memory-mapped and Dask arrays are
        read a piece at a time.
    order : int
        The highest moment, from 2 to 500.
    method : "weighted", "recursive" or "simultaneous"
        "recursive" is the published regression. "weighted" gives order k the weights
        :math:`(\gamma_2 + \beta_2 x^2)^{-k}`, and is far more accurate when x is spread out.
        "simultaneous" fits all orders together (equation 2.1), in double and up to order 30.
    center : float or "mean"
        The origin of x. Independence of A and B can hold at one origin only.
    precision : "auto", "double", "double-double" or int
        "auto" keeps round-off below 1e-13 of each moment, moving from double-double to mpmath if
        it must. An int asks for that many decimal digits, up to 10,000.
    means : "auto", "efficient" or "least-squares"
        How the line is fitted. "auto" is least squares for "recursive", and otherwise weighted.
    controls, weights, cluster
        As everywhere in the library. With any of them the rows are held in memory, and the moments
        are found in double precision, to order 16 at most. The intercept is taken with the controls
        at zero, or with ``center="mean"`` at their means.
    data : mapping or data frame, optional
        The table that column names refer to.
    missing : "raise" or "drop"
        Whether a missing value is an error, or its row is left out.
    threads : int, optional
        By default all usable cores. The result is the same, bit for bit, for any number.
    copy : bool, optional
        Standard errors are computed from x and y on first use. By default up to 131,072 rows are
        copied for that, and larger arrays are only referred to: changing those in place then
        raises an error. True always copies, and False never does.

    Returns
    -------
    MomentFit

    Raises
    ------
    IdentificationError
        If x or (x − center)² is constant.

    Warns
    -----
    IdentificationWarning
        If a variance estimate is negative. That coefficient is then taken as fixed.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(0, 1.5, 50_000)
    >>> y = rng.normal(1, 1, x.size) + rng.gamma(4, 0.5, x.size) * x
    >>> fit = rc.fit_moments(x, y)
    >>> round(fit.slope.mean, 1), round(fit.slope.variance, 1)
    (2.0, 1.0)
    """
    chosen = Method.checked(method, means, order, center, precision)
    threads = check_threads(threads)
    copy = None if copy is None else _options.flag(copy, "copy")
    if isinstance(x, Table) or any(given is not None for given in (controls, weights, cluster)):
        x = design_for("fit_moments", locals()).table
        if not x.plain:
            return _general(x, chosen, threads)
    if not copy and (sample := lazy_sample(x, y, data, missing, threads)):
        return fitted(sample, chosen)
    pairs = read_pairs(x, y, data, missing)
    require_rows(len(pairs.x), _core.MIN_ROWS, pairs.dropped)
    return fitted(ArraySample.keep(pairs, copy, threads), chosen, pairs.coding)


def fit_moments_chunks(
    chunks: Any,
    order: int = 8,
    *,
    method: str = "weighted",
    center: float | str = 0.0,
    precision: str | int = "auto",
    means: str = "auto",
    missing: str = "raise",
    threads: int | None = None,
) -> MomentFit:
    """`fit_moments` for data that arrive in pieces, in memory that does not grow with the rows.

    The result is the same, bit for bit, however the rows are cut. The pieces are read four times
    for "recursive" and about nine for "weighted", and again when standard errors are first used.

    Parameters
    ----------
    chunks : iterable or callable
        Pairs (x, y) of columns that can be iterated again and again, such as a list; or a function
        of no arguments that returns a fresh iterator of them. The fit keeps a reference.
    order, method, center, precision, means, missing, threads
        As in `fit_moments`.

    Returns
    -------
    MomentFit

    Examples
    --------
    >>> import rc_core as rc
    >>> def chunks():
    ...     for seed in range(10):
    ...         piece = rc.datasets.simulate("uniform", 10_000, rng=seed)
    ...         yield piece["x"], piece["y"]
    >>> rc.fit_moments_chunks(chunks)
    MomentFit(weighted, order=8, nobs=100000)
    """
    chosen = Method.checked(method, means, order, center, precision)
    return fitted(StreamSample.checked(chunks, missing, check_threads(threads)), chosen)
