"""Joint moments of the intercept and the slope, with no independence assumed."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from rc_core._base import _options, _summary
from rc_core._base._arrays import require_rows
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._base._result import Frozen, plain_dict, read_only
from rc_core._base._tidy import tidy
from rc_core._base._types import Column, Floats
from rc_core._data import Pairs, Table, read_study
from rc_core._numerics._blocks import BLOCK, blocks, filled, largest, remembered, summed, triangle
from rc_core._numerics._design import with_intercept
from rc_core._numerics._regression import Regression
from rc_core._numerics._study import Study
from rc_core._numerics._variance_function import fit_variance_function, robust_frame
from rc_core.moments._method import check_center

MAX_ORDER = 12


def _place(j: int, k: int) -> int:
    """Where E[A^j B^k] stands among the estimates. The means take the places of order 1."""
    return (j + k) * (j + k + 1) // 2 + k - 1


def _powers(order: int) -> list[tuple[int, int]]:
    return [(total - k, k) for total in range(1, order + 1) for k in range(total + 1)]


@dataclass(frozen=True, eq=False, repr=False)
class CrossMomentFit(Frozen):
    """The result of `fit_cross_moments`.

    Tables are indexed ``[j, k]`` for A**j B**k, and masked where j + k exceeds `order`.

    Attributes
    ----------
    order, center, method, nobs, n_dropped
        As given or found.
    """

    _estimates: Floats
    _errors: Floats
    _correlations: Floats
    _names: tuple[str, str]
    order: int
    center: float
    method: str
    nobs: int
    n_dropped: int
    _remarks: tuple[str, ...] = ()

    def _table(
        self, values: Floats, corner: float, first: Floats | float
    ) -> np.ma.MaskedArray[Any, Any]:
        table = np.zeros((self.order + 1, self.order + 1))
        table[tuple(np.transpose(_powers(self.order)))] = values
        table[0, 0], table[[1, 0], [0, 1]] = corner, first
        degree = np.add.outer(np.arange(self.order + 1), np.arange(self.order + 1))
        return read_only(np.ma.MaskedArray(table, read_only(degree > self.order)))

    @property
    def mean(self) -> Floats:
        """E[A] at x = center, and E[B]."""
        return self._estimates[:2]

    @property
    def mean_se(self) -> Floats:
        """Standard errors of `mean`."""
        return self._errors[:2]

    @cached_property
    def moments(self) -> np.ma.MaskedArray[Any, Any]:
        """Central moments E[(A − EA)**j (B − EB)**k]."""
        return self._table(self._estimates, 1.0, 0.0)

    @cached_property
    def moments_se(self) -> np.ma.MaskedArray[Any, Any]:
        """Standard errors of `moments`, allowing for the estimated line."""
        return self._table(self._errors, 0.0, 0.0)

    @cached_property
    def _raw(self) -> tuple[Floats, Floats]:
        (a, b), central, powers = self.mean, self.moments.data, _powers(self.order)
        raw, slopes = np.zeros_like(central), np.zeros((len(powers), len(powers)))
        raw[0, 0] = 1
        for row, (j, k) in zip(slopes, powers, strict=True):
            for p, q in np.ndindex(j + 1, k + 1):
                factor = math.comb(j, p) * math.comb(k, q) * a ** (j - p) * b ** (k - q)
                raw[j, k] += factor * central[p, q]
                if p + q > 1:
                    row[_place(p, q)] = factor
            row[:2] = j * raw[j - 1, k], k * raw[j, k - 1]
        slopes *= self._errors
        variances = np.einsum("ij,jk,ik->i", slopes, self._correlations, slopes)
        return raw[tuple(np.transpose(powers))], np.sqrt(np.maximum(variances, 0))

    @cached_property
    def raw_moments(self) -> np.ma.MaskedArray[Any, Any]:
        """E[A**j B**k]."""
        return self._table(self._raw[0], 1.0, self.mean)

    @cached_property
    def raw_moments_se(self) -> np.ma.MaskedArray[Any, Any]:
        """Standard errors of `raw_moments`."""
        return self._table(self._raw[1], 0.0, self.mean_se)

    def cov(self) -> Floats:
        """The covariance matrix of (A, B), as estimated: it need not be positive semidefinite."""
        return self._estimates.take([2, 3, 3, 4]).reshape(2, 2)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should keep in mind."""
        (aa, ab), (_, bb) = self.cov()
        if min(aa, bb) < 0 or abs(ab) > math.sqrt(aa) * math.sqrt(bb):
            return (
                "The estimated covariance of the coefficients is not positive semidefinite, as "
                "happens when one of them varies little. Read it with its standard errors.",
            )
        if not bb:
            return ()
        return (
            f"The coefficients are uncorrelated at {self._names[0]} = {self.center - ab / bb:.4g}, "
            "the only origin of x at which they could be independent.",
        )

    def __repr__(self) -> str:
        return f"CrossMomentFit({self.method}, order={self.order}, nobs={self.nobs})"

    def tidy(self) -> Any:
        """A pandas frame with a row for each coefficient: its mean and its variance."""
        return tidy(
            ("intercept", self._names[0]),
            estimate=self.mean,
            std_error=self.mean_se,
            variance=self._estimates[[2, 4]],
            variance_se=self._errors[[2, 4]],
        )

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data, ready for JSON."""
        names = (
            "nobs",
            "n_dropped",
            "method",
            "order",
            "center",
            "mean",
            "mean_se",
            "moments",
            "moments_se",
            "raw_moments",
            "raw_moments_se",
            "notes",
        )
        x, y = self._names
        return plain_dict(x=x, y=y, **{name: getattr(self, name) for name in names})

    def summary(self) -> _summary.Summary:
        """The means and the central cross moments, with their standard errors."""
        labels = ["mean of A", "mean of B", *(f"A^{j} B^{k}" for j, k in _powers(self.order)[2:])]
        values = map(_summary.estimate, self._estimates, self._errors)
        x, y = self._names
        return _summary.summary(
            _summary.paragraph(
                f"Central cross moments of {y} = A + B·({x} − {self.center:.6g}); "
                f"{_summary.rows_used(self.nobs, self.n_dropped)}, {self.method}"
            ),
            _summary.table(["", "estimate ± standard error"], zip(labels, values, strict=True)),
            notes=(*self.notes, *self._remarks),
        )


def _terms(w: Floats, u: Floats, order: int) -> Floats:
    """Columns whose coefficients are the cross moments of one order."""
    terms = np.empty((order + 1, len(w)))
    terms[0] = 1
    for k in range(1, order + 1):
        np.multiply(terms[k - 1], u, out=terms[k])
        terms[:k] *= w
    terms *= np.array([math.comb(order, k) for k in range(order + 1)])[:, None]
    return terms.T


def _too_little_variation(order: int) -> IdentificationError:
    return IdentificationError(
        f"x varies too little for cross moments of order {order}. Lower the order."
    )


def _out_of_range(order: int) -> InputError:
    return InputError(f"Moments of order {order} leave the range of float64. Rescale x and y.")


def _regressions(x: Floats, z: Floats, w: Floats, order: int) -> tuple[Floats, Floats]:
    """Regress (z w)**k on its terms for each k, and find the sandwich covariance (HC3)."""
    parts = blocks(len(x))

    def stacked(k: int, rows: slice) -> Floats:
        """The terms, the power, and its derivatives by the line."""
        own, t = w[rows], z[rows] * w[rows]
        u, lower = x[rows] * own, math.prod([t] * (k - 1))
        return np.vstack([_terms(own, u, k).T, lower * t, k * lower * own, k * lower * u])

    tables = [remembered(partial(stacked, k)) for k in range(1, order + 1)]
    inverses, solutions = [], []
    for k, table in enumerate(tables, 1):
        factor = triangle(table, parts)[: k + 1]
        if not np.isfinite(factor).all():
            raise _out_of_range(order)
        if np.linalg.cond(factor[:, :-3] / np.linalg.norm(factor[:, :-3], axis=0)) > 1e10:
            raise _too_little_variation(k)
        inverses.append(np.linalg.inv(factor[:, :-3]))
        solutions.append(inverses[-1] @ factor[:, -3:])

    def products(rows: slice) -> Floats:
        influences: list[Floats] = []
        for table, inverse, solution in zip(tables, inverses, solutions, strict=True):
            terms, power = table(rows)[:-3], table(rows)[-3]
            basis = inverse.T @ terms
            spare = 1 - np.einsum("ij,ij->j", basis, basis)
            residual = power - solution[:, 0] @ terms
            own = (
                inverse @ basis * np.where(spare > 1e-9, residual / np.maximum(spare, 1e-9), power)
            )
            influences.append(own - solution[:, 1:] @ influences[0] if influences else own)
        every = np.vstack(influences)
        return np.asarray(every @ every.T)

    return np.concatenate([solution[:, 0] for solution in solutions]), summed(products, parts)


def _plain(
    x: Floats, y: Floats, sizes: tuple[float, float], method: str, order: int
) -> tuple[Floats, Floats]:
    """`sizes` are those of y and x before they were centred."""
    w = np.broadcast_to(1.0, len(x))
    if method == "weighted":
        w = fit_variance_function(with_intercept(x), y).variance
        np.reciprocal(np.sqrt(w, out=w), out=w)
    factor = triangle(lambda r: np.array([w[r], x[r] * w[r], y[r] * w[r]]), blocks(len(x)))
    line = np.linalg.lstsq(factor[:, :2], factor[:, 2], rcond=None)[0]
    z = filled(lambda rows: y[rows] - line[0] - line[1] * x[rows], len(x))
    if largest(z) <= 1e-14 * (sizes[0] + abs(line[1]) * sizes[1]):
        z[:] = 0  # y is linear in x, to within their rounding
    estimates, covariance = _regressions(x, z, w, order)
    estimates[:2] = line
    return estimates, covariance


def _general(
    x: Floats, y: Floats, controls: Floats, table: Table, method: str, order: int
) -> tuple[Floats, Floats]:
    """The same with controls, weights and clusters, for which all influences are held at once."""
    table.require_independent()
    study = Study(
        np.column_stack([x, controls]), y, table.survey, tuple(range(2, 2 + controls.shape[1]))
    )
    w = study.variances**-0.5 if method == "weighted" else np.ones_like(x)
    line = Regression(study.design, w * w, table.survey)
    coefficients = line.solve(y)
    z = y - study.design @ coefficients
    back = study.matrix[:2] / study.matrix[0, 0]  # less the scale of y, which was not applied
    of_line = line.influence(z)
    estimates, influences = [back @ coefficients], [of_line @ back.T]
    for k in range(2, order + 1):
        regression = Regression(_terms(w, x * w, k), 1.0, table.survey)
        if not regression.full_rank:
            raise _too_little_variation(k)
        estimates.append(regression.solve((z * w) ** k))
        coupling = regression.solve((k * (z * w) ** (k - 1) * w)[:, None] * study.design)
        own = regression.influence((z * w) ** k - regression.design @ estimates[-1])
        influences.append(own - of_line @ coupling.T)
    stacked = np.hstack(influences)
    return np.concatenate(estimates), stacked.T @ stacked


def fit_cross_moments(
    x: Column,
    y: Column = None,
    order: int = 4,
    *,
    method: str = "weighted",
    center: float | str = 0.0,
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
) -> CrossMomentFit:
    r"""Estimate E[A^j B^k] for j + k ≤ `order`, without assuming that A and B are independent.

    With residuals z from the mean line, and A and B measured from their means,

    .. math:: E[z^m \mid x] = \sum_{k=0}^m \binom{m}{k} E[A^{m-k} B^k]\, x^k,

    so a polynomial regression gives each order (Beran, Feuerverger and Hall 1996, Section 1).

    Parameters
    ----------
    x, y : array_like or str
        x needs more distinct values than `order`.
    order : int
        From 2 to 12.
    method : "weighted" or "least-squares"
        "weighted" divides by powers of the estimated variance of y given x.
    center : float or "mean"
        A is the height of a case's line at this x.
    controls, weights, cluster, data, missing
        As in `fit_moments`.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng = np.random.default_rng(0)
    >>> a, b = rng.multivariate_normal([0, 1], [[1, 0.5], [0.5, 1]], 50_000).T
    >>> x = rng.normal(0, 1.5, a.size)
    >>> rc.fit_cross_moments(x, a + b * x).cov().round(1)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """
    order = _options.integer(order, "order", 2, MAX_ORDER)
    _options.choice(method, "method", ("weighted", "least-squares"))
    origin = check_center(center)
    table = read_study(x, y, controls, weights, cluster, data, missing)
    pairs = Pairs.of(table)
    require_rows(len(pairs.x), order + 3, pairs.dropped, f" for order {order}")
    few = len(np.unique(pairs.x[:BLOCK])) <= order
    if few and (distinct := len(np.unique(pairs.x))) <= order:
        raise IdentificationError(
            f"Cross moments of order {order} need {order + 1} distinct values of x, and there "
            f"{'is 1: x is constant' if distinct == 1 else f'are {distinct}. Lower the order'}."
        )
    held_at = table.survey.mean(table.controls) * (origin is None)
    origin = float(table.survey.mean(pairs.x)) if origin is None else origin
    rows = table.survey.representative(pairs.x, pairs.y)
    (x_middle, x_scale), (y_middle, y_scale) = (robust_frame(v[rows]) for v in (pairs.x, pairs.y))
    xs, ys = (pairs.x - x_middle) / x_scale, (pairs.y - y_middle) / y_scale
    if table.plain:
        rounding = largest(pairs.y) / float(y_scale), largest(pairs.x) / float(x_scale)
        estimates, covariance = _plain(xs, ys, rounding, method, order)
    else:
        estimates, covariance = _general(xs, ys, table.controls - held_at, table, method, order)

    # The intercept at the origin is that at the median plus `shift` slopes.
    powers, shift = _powers(order), (origin - x_middle) / x_scale
    move = np.zeros_like(covariance)
    j, k = np.transpose(powers)
    with np.errstate(all="ignore"):
        for row, (a, b) in zip(move, powers, strict=True):
            for moved in range(a + 1):
                row[_place(a - moved, b + moved)] = math.comb(a, moved) * shift**moved
        covariance = move @ covariance @ move.T
        errors = np.sqrt(np.maximum(covariance.diagonal(), 0))
        correlations = np.nan_to_num(covariance / errors / errors[:, None], posinf=0, neginf=0)
        units = y_scale**j * (y_scale / x_scale) ** k
        estimates, errors = move @ estimates * units, errors * units
    if not (np.isfinite(estimates + errors).all() and units.min() > 0):
        raise _out_of_range(order)
    estimates[0] += y_middle
    names = pairs.x_name, pairs.y_name
    fit = CrossMomentFit(
        estimates,
        errors,
        correlations,
        names,
        order,
        origin,
        method,
        len(xs),
        pairs.dropped,
        (*table.coding.notes, *table.survey.notes),
    )
    if fit.notes and "semidefinite" in fit.notes[0]:
        warn(fit.notes[0], IdentificationWarning)
    return fit
