"""Joint moments of the intercept and the slope, with no independence assumed."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _options, _summary
from rc_core._base._arrays import require_rows
from rc_core._base._errors import (
    IdentificationError,
    IdentificationWarning,
    InputError,
    keeps_warnings,
    warn,
)
from rc_core._base._result import Frozen, attributes, plain_dict, read_only
from rc_core._base._threads import threaded
from rc_core._base._tidy import tidy
from rc_core._base._types import Column, Floats, Range
from rc_core._data import AverageSlope, Coding, Pairs, Slope, coefficient_index
from rc_core._model import design_for
from rc_core._numerics._blocks import BLOCK
from rc_core._numerics._design import INTERCEPT_NAME
from rc_core._numerics._passes import Rows
from rc_core._numerics._regression import Regression, t_quantile
from rc_core._numerics._study import Study, Variance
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

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> fit = rc.fit_cross_moments("x", "y", data=data)
    >>> f"{fit.moments[0, 2]:.2f} ± {fit.moments_se[0, 2]:.2f}"  # the slope's variance
    '0.98 ± 0.10'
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
    #: What the estimator warned of.
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    _remarks: tuple[str, ...]
    _coding: Coding
    #: The controls' coefficients, and their values where the intercept is taken.
    _controls: Floats
    _held_at: Floats
    #: All the mean coefficients and their covariance, if other terms hold x.
    _total: tuple[Floats, Floats] | None = None

    def _index(self, coefficient: str | int) -> int:
        return coefficient_index(coefficient, (INTERCEPT_NAME, self._names[0]), 1)

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """A confidence interval for one coefficient's mean, from its standard error."""
        j = self._index(coefficient)
        margin = t_quantile(math.inf, _options.probability(level)) * float(self._errors[j])
        return float(self.mean[j]) - margin, float(self.mean[j]) + margin

    def average_slope(self, name: str | None = None, level: float = 0.95) -> AverageSlope:
        """The mean change in y for one more unit of x, through every term that holds it."""
        if self._total is None:
            self._index(name or "slope")
        slope = self._coding.slope(name) if self._total else Slope.alone(self._names[0], 0)
        estimates = self._total or (self.mean, np.diag(self.mean_se**2))
        return slope.average(*estimates, 1, lambda _: math.inf, level)

    def std_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """A confidence interval for one coefficient's standard deviation across cases.

        It comes from the variance's standard error, and allows for that estimate's skewness.
        """
        j = 2 + 2 * self._index(coefficient)
        variance = Variance.from_error(float(self._estimates[j]), float(self._errors[j]))
        return variance.std_interval(_options.probability(level))

    def predict(self, x_new: Column) -> Any:
        """The mean of y at `x_new`: values of x, or a frame with the fit's columns."""
        rows, shape, _ = self._coding.read(x_new)
        moved = rows - np.append(self.center, self._held_at)
        return (self.mean[0] + moved @ np.append(self.mean[1], self._controls)).reshape(shape)[()]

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
        """The means of the intercept, taken at x = `center`, and of the slope."""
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
        raw, jacobian = np.zeros_like(central), np.zeros((len(powers), len(powers)))
        raw[0, 0] = 1
        for row, (j, k) in zip(jacobian, powers, strict=True):
            for p, q in np.ndindex(j + 1, k + 1):
                factor = math.comb(j, p) * math.comb(k, q) * a ** (j - p) * b ** (k - q)
                raw[j, k] += factor * central[p, q]
                if p + q > 1:
                    row[_place(p, q)] = factor
            row[:2] = j * raw[j - 1, k], k * raw[j, k - 1]
        jacobian *= self._errors
        variances = np.einsum("ij,jk,ik->i", jacobian, self._correlations, jacobian)
        return raw[tuple(np.transpose(powers))], np.sqrt(np.maximum(variances, 0))

    @cached_property
    def raw_moments(self) -> np.ma.MaskedArray[Any, Any]:
        """The moments about zero: entry [j, k] is the mean of A**j times B**k."""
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

    @property
    def names(self) -> tuple[str, ...]:
        """The names of `params`."""
        return "intercept", self._names[0]

    @property
    def params(self) -> Floats:
        """The mean intercept and slope."""
        return self.mean

    @property
    def bse(self) -> Floats:
        """The standard errors of `params`."""
        return self.mean_se

    def tidy(self) -> Any:
        """A pandas frame with a row for each coefficient: its mean and its variance."""
        spreads = {"variance": self._estimates[[2, 4]], "variance_se": self._errors[[2, 4]]}
        return tidy(self.names, estimate=self.mean, std_error=self.mean_se, **spreads)

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data, ready for JSON."""
        names = "nobs n_dropped method order center mean mean_se moments moments_se"
        found = attributes(self, f"{names} raw_moments raw_moments_se notes")
        return plain_dict(x=self._names[0], y=self._names[1], **found)

    def summary(self) -> _summary.Summary:
        """The means and the central cross moments, with their standard errors."""
        labels = ["mean of A", "mean of B", *(f"A^{j} B^{k}" for j, k in _powers(self.order)[2:])]
        values = map(_summary.estimate, self._estimates, self._errors)
        x, y = self._names
        title = f"Central cross moments of {y} = A + B·({x} − {self.center:.6g}); "
        title += f"{_summary.rows_used(self.nobs, self.n_dropped)}, {self.method}"
        table = _summary.table(["", "estimate ± standard error"], zip(labels, values, strict=True))
        return _summary.summary(_summary.paragraph(title), table, notes=self.notes + self._remarks)


def _out_of_range(order: int) -> InputError:
    return InputError(f"Moments of order {order} leave the range of float64. Rescale x and y.")


def _regressions(
    study: Study, weighted: bool, order: int, means: Floats
) -> tuple[Regression, Floats, Floats]:
    """The line; its contrasts `means` and the coefficients of each (z w)**k; their covariance."""
    line = study.regression(study.precisions if weighted else 1.0)
    w = study.precisions.sqrt() if weighted else Rows.of(1.0)
    u, t = study.table[1] * w, line.residuals * w
    terms, power, found, derivatives = Rows.stack([w, u]), t, [], []
    for k in range(2, order + 1):
        terms = Rows.stack([terms * w, terms[-1] * u])
        ways = np.array([[math.comb(k, j)] for j in range(k + 1)], float)
        derivative, power = power * (w * float(k)), power * t
        try:
            found.append(Regression(Rows.stack([terms * ways, power]), 1.0, study.survey))
        except FloatingPointError:
            raise _out_of_range(order) from None
        if found[-1].rank <= k:
            raise IdentificationError(
                f"x varies too little for cross moments of order {k}. Lower the order."
            )
        derivatives.append(found[-1].loadings() * derivative)
    by_line = line.influence(np.vstack([means, -line.against(Rows.stack(derivatives))]))
    own = Rows.stack([part.influence() for part in found])
    covariance = study.survey.products(Rows.stack([by_line[:2], by_line[2:] + own]))
    estimates = [means @ line.coefficients, *(part.coefficients for part in found)]
    return line, np.concatenate(estimates), covariance


@threaded
@keeps_warnings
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
    threads: int | None = None,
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
    controls, weights, cluster, data, missing, threads
        As in `fit_moments`.

    Returns
    -------
    CrossMomentFit
        The joint moments of the intercept and the slope, with standard errors.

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
    asked = design_for("fit_cross_moments", locals())
    order = _options.integer(order, "order", 2, MAX_ORDER)
    _options.choice(method, "method", ("weighted", "least-squares"))
    origin = check_center(center)
    table = asked.table
    pairs = Pairs.of(table)
    require_rows(len(pairs.x), order + 3, pairs.dropped, f" for order {order}")
    few = len(np.unique(pairs.x[:BLOCK])) <= order
    if few and (distinct := len(np.unique(pairs.x))) <= order:
        raise IdentificationError(
            f"Cross moments of order {order} need {order + 1} distinct values of x, and there "
            f"{'is 1: x is constant' if distinct == 1 else f'are {distinct}. Lower the order'}."
        )
    held_at = table.levels.mean(table.built_controls, table.survey) * (origin is None)
    origin = float(table.survey.mean(pairs.x)) if origin is None else origin
    if count := len(held_at):
        table.require_independent()
    study = Study(
        table.built, pairs.y, table.survey, tuple(range(2, 2 + count)), levels=table.levels
    )

    # The intercept at the origin is that at the medians plus each slope times its shift.
    shift, *shifts = study.scaling.widened(study.levels).design(np.append(origin, held_at)[None])[
        0, 1:
    ]
    means = np.eye(2, 2 + count)
    means[0, 2:] = shifts
    line, estimates, covariance = _regressions(study, method == "weighted", order, means)
    powers, (x_scale, y_scale) = _powers(order), study.scaling.scale[[1, -1]]
    move = np.zeros((len(powers), len(powers)))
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
    estimates[0] += study.frame.shift[0]
    names = pairs.x_name, pairs.y_name
    notes = *table.coding.notes, *table.survey.notes
    about = names, order, origin, method, len(pairs.x), pairs.dropped, notes
    params = study.frame.to_user(line.coefficients)
    total = (params, study.frame.cov_to_user(line.covariance())) if table.coding.totals else None
    rest = table.coding, params[2:], held_at, total
    fit = CrossMomentFit(estimates, errors, correlations, *about, *rest)
    if fit.notes and "semidefinite" in fit.notes[0]:
        warn(fit.notes[0], IdentificationWarning)
    return fit
