"""`fit_swamy`. Small matrices are stacked along their last axis, one for each group."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core import _core
from rc_core._base import _options
from rc_core._base._errors import IdentificationError, IdentificationWarning, keeps_warnings, warn
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._result import Frozen
from rc_core._base._types import Axes, Column, Floats, Range
from rc_core._data import Groups
from rc_core._likelihoods._group_lines import GroupFit, GroupLines
from rc_core._likelihoods._groups import GroupedRows
from rc_core._mixture._law import MixtureLaw
from rc_core._model import design_for
from rc_core._numerics._design import require_independent
from rc_core._numerics._regression import satterthwaite
from rc_core._numerics._scaling import Affine, Scaling
from rc_core._numerics._study import Variance
from rc_core.means._result import MeanFit
from rc_core.means._small_groups import without_groups
from rc_core.means._within import Within
from rc_core.means._working import EXACT_FIT, WorkingData

#: The published errors are sound with this many residual degrees of freedom in every group, and
#: fewer than _MANY groups or less than the share _PRECISE of their spread due to sampling.
_LONG, _MANY, _PRECISE = 10, 20, 0.3
#: Past this share, the covariance is said to be mostly noise.
_NOISY = 0.5


@dataclass(frozen=True, eq=False)
class OwnLines(Frozen):
    """In working units: each group's Σ x x′, its coefficients less the mean, and error variance."""

    grams: Floats
    gaps: Floats
    variances: Floats
    sizes: Floats
    spread: Floats
    scaling: Scaling

    def shrunken(self, params: Floats) -> GroupLines:
        roots = np.linalg.cholesky(self.grams.T).transpose(0, 2, 1)
        sampling = np.mean(_invert(self.grams)[0] * self.variances, axis=2)
        back = np.linalg.inv(turn := np.linalg.cholesky(self.spread + sampling))
        stats = np.concatenate([roots @ turn, roots @ self.gaps.T[:, :, None]], axis=2)
        matrix = np.pad(self.scaling.frame.matrix @ turn, ((0, len(params) - len(turn)), (0, 0)))
        rows = GroupedRows.of(stats, self.variances)
        law = MixtureLaw.normal(back @ self.spread @ back.T)
        return GroupLines(rows, law, Affine(params, matrix), self.scaling.y_scale, self.sizes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SwamyFit(GroupFit, MeanFit):
    coefficient_cov: Floats
    coefficient_cov_raw: Floats
    predicted_params: Floats
    groups: NDArray[Any]
    group_params: Floats
    group_variances: Floats
    dropped_groups: tuple[Any, ...]
    homogeneity: HypothesisTest
    _own: OwnLines

    @cached_property
    def _lines(self) -> GroupLines:
        return self._own.shrunken(self.params)

    def _variance(self, rows: Floats) -> Variance:
        groups = self._lines.rows
        assert isinstance(groups, GroupedRows)
        return groups.variance(rows @ self._lines.frame.matrix, self._own.variances)

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """A confidence interval for one coefficient's standard deviation across groups.

        It is `GroupedDensity.std_interval`, and always takes out the groups' sampling error.
        """
        slope, random = self._chosen(coefficient, total), range(len(self.coefficient_cov))
        found = slope.variance(self, random)
        return found.std_interval(_options.probability(level))

    def _more(self) -> list[str]:
        return [self.homogeneity._text()]

    def plot(self, ax: Axes = None) -> Axes:
        """Draw each group's own last slope."""
        last = self.group_params.shape[1] - 1
        return self._plot_groups(ax, last, self.group_params.T[last:], "each group's own ")


def _invert(stack: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """By sweeping all the groups at once; also which matrices are singular."""
    a, singular = stack.copy(), np.zeros(stack.shape[-1], dtype=bool)
    for p in range(len(a)):
        singular |= a[p, p] <= 1e-13 * stack[p, p]
        pivot = np.where(singular, 1, a[p, p])
        a[p, p] = 1
        a[p] /= pivot
        for i in range(len(a)):
            if i != p:
                multiple = a[i, p] * ~singular
                a[i, p] = 0
                a[i] -= multiple * a[p]
    return a, singular


def _times(stack: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ijg,jg->ig", stack, vectors))


def _products(design: WorkingData, groups: Groups) -> tuple[Floats, Floats]:
    """Each group's Σ x x′ and Σ x y."""
    products = _core.group_products(design.columns, design.y, groups.codes, len(groups.labels))
    return products[:, :-1], products[:, -1]


def _refuse_constant(grams: Floats, design: WorkingData) -> None:
    """Name a regressor that no group's own rows vary in."""
    for j in range(1, len(grams) * design.intercept):
        flat = grams[j, j] - grams[0, j] ** 2 / grams[0, 0] <= 1e-12 * grams[j, j]
        if flat.all() and grams[0, 0].max() > 1:
            raise IdentificationError(
                f"{design.names[j]} is constant within groups, so no group has a slope on it. Use "
                "fit_mixed, with it among the controls."
            )


def _jackknife(precisions: Floats, gaps: Floats, matrix: Floats) -> tuple[Floats, float]:
    """The covariance of the weighted mean, and Satterthwaite's degrees of freedom."""
    total, count = precisions.sum(axis=2), gaps.shape[1]
    moves = _times(_invert(total[:, :, None] - precisions)[0], _times(precisions, gaps))
    rows = matrix @ np.linalg.pinv(total, 1e-30, hermitian=True)
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    shares = np.einsum("ai,ijg,aj->ag", rows, precisions, rows)
    return moves @ moves.T * (1 - 1 / count), min(map(satterthwaite, shares))


def _homogeneity(
    design: WorkingData, grams: Floats, own: Floats, variances: Floats, freedom: Floats
) -> HypothesisTest:
    from scipy import special

    size, count = own.shape
    precisions = grams / variances
    pooled = np.linalg.lstsq(
        precisions.sum(axis=2), _times(precisions, own).sum(axis=1), rcond=None
    )[0]
    gaps = own - pooled[:, None]
    distances = np.sum(gaps * _times(precisions, gaps), axis=0)
    # Each distance is size × F rather than chi-square; Wallace's transformation makes it so.
    adjusted = float(np.sum((freedom + size / 2 - 1) * np.log1p(distances / freedom)))
    df, statistic = size * (count - 1), float(distances.sum())
    null, pvalue = "All groups have the same coefficients.", float(special.chdtrc(df, adjusted))
    details = ("df", df), ("published_pvalue", float(special.chdtrc(df, statistic)))
    rows = len(design.y), design.source.dropped
    return HypothesisTest(statistic, pvalue, null, "Swamy", *rows, _details=details)


@keeps_warnings
def fit_swamy(
    x: Column,
    y: Column = None,
    groups: Column = None,
    *,
    intercept: bool = True,
    small_groups: str = "raise",
    errors: str = "auto",
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
) -> MeanFit:
    r"""Mean coefficients when each group has its own (Swamy 1970).

    With each group's least-squares estimate :math:`b_i` and its covariance :math:`V_i`, the
    coefficients' covariance is :math:`\Delta = \operatorname{cov}(b_i) - \bar V`, and the estimate
    is the mean of the :math:`b_i` with weights :math:`(\Delta + V_i)^{-1}`. If that Δ is not
    positive semidefinite, :math:`\bar V` is left out, as in R's plm, and the notes say so.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p), or column names in `data`
        The regressors, whose coefficients are random.
    y : array_like or str
        The response.
    groups : array_like or str
        Labels of any kind, in any order. A group needs more rows than coefficients.
    small_groups : "raise" or "drop"
        What to do with groups that cannot be fitted alone. Either way they are named.
    errors : "auto", "published" or "robust"
        "published" takes the weights as known, which on short groups gives intervals that are too
        narrow or far too wide. "robust" is the jackknife over groups, with the weights held.
        "auto" is "published" if the groups are long, and either few or precisely fitted.
    controls : array_like or column names, optional
        With coefficients that all groups share, estimated from the variation within groups.
    weights, cluster
        Refused.
    intercept, data, missing
        As everywhere in the library.

    Returns
    -------
    MeanFit
        With the coefficients' means in ``params``, and each group's own in ``predicted_params``.

    Examples
    --------
    >>> import rc_core as rc
    >>> rc.fit_swamy(["value", "capital"], "inv", "firm", data=rc.datasets.load("grunfeld"))
    MeanFit(Swamy: intercept=-9.629, value=0.08459, capital=0.1994)
    """
    asked = design_for("fit_swamy", locals())
    _options.choice(small_groups, "small_groups", ("raise", "drop"))
    _options.choice(errors, "errors", ("auto", "published", "robust"))
    table = asked.table
    within = Within.of(table) if "controls" in table.blocks else None
    design = WorkingData.of(within.table if within else table)
    labels, size = design.source.groups, len(design.columns)
    assert labels is not None
    grams, with_y = _products(design, labels)
    require_independent(grams.sum(axis=2), design.names)
    inverses, singular = _invert(grams)
    if singular.all():
        _refuse_constant(grams, design)
    dropped: tuple[Any, ...] = ()
    notes = []
    if (unfit := singular | (labels.sizes <= size)).any():
        cause = (
            f"fewer than {size + 1} rows, or x is (nearly) constant or collinear within the group"
        )
        columns, dropped, note = without_groups(design.source, unfit, cause, small_groups)
        design, labels, notes = WorkingData.of(columns), columns.groups, [note]
        assert labels is not None
        grams, with_y = _products(design, labels)
        inverses = _invert(grams)[0]
    count = len(labels.labels)
    if count < 2:
        raise IdentificationError("Swamy's estimator needs at least two groups.")

    own, freedom = np.ascontiguousarray(_times(inverses, with_y)), labels.sizes - size
    variances = _core.group_squares(design.columns, design.y, labels.codes, own) / freedom
    # An exact fit is given the variance of its round-off, which keeps every inverse finite.
    floored = np.maximum(variances, max(1e-14 * variances.mean(), 1e-24))
    sampling, between = inverses * floored, np.atleast_2d(np.cov(own))
    raw = between - sampling.mean(axis=2)
    spread = raw if np.linalg.eigvalsh(raw)[0] >= 0 else between
    ridge = 1e-12 * np.diag(spread.diagonal()) * (count <= size or variances.min() == 0)
    precisions = _invert((spread + ridge)[:, :, None] + sampling)[0]
    cov = np.linalg.pinv(precisions.sum(axis=2), 1e-30, hermitian=True)
    mean = own.mean(axis=1)
    mean += cov @ _times(precisions, own - mean[:, None]).sum(axis=1)
    gaps = own - mean[:, None]
    noise = design.frame.cov_to_user(sampling.mean(axis=2)).diagonal() / np.maximum(
        design.frame.cov_to_user(between).diagonal(), 1e-300
    )
    if errors == "auto":
        sound = freedom.min() >= _LONG and (count < _MANY or noise.max() < _PRECISE)
        errors = "published" if sound or count <= size + 1 else "robust"
    reported, df = cov, count - 1.0
    if errors == "robust":
        reported, df = _jackknife(precisions, gaps, design.frame.matrix)
        notes.append("The errors are robust, since the published ones do not hold on such groups.")
    if max(variances.max(), np.trace(between)) < 1e-24:
        reported, notes = np.zeros_like(cov), [*notes, EXACT_FIT]
    elif spread is between:
        notes.append(
            "The corrected covariance of the coefficients is not positive semidefinite, so the "
            "correction for sampling error was dropped."
            + " The standard errors err on the large side."
            * (errors == "published")
        )
    noisy = [n for j, n in enumerate(design.names) if j >= design.intercept and noise[j] > _NOISY]
    if noisy and variances.max() > max(1e-12 * np.trace(between), 1e-24):
        notes.append(
            f"The groups' own slopes on {', '.join(noisy)} differ mostly by sampling noise, so "
            "Swamy's covariance is mostly noise too. fit_mixed estimates the spread far better."
        )
        if freedom.min() < _LONG:
            warn(notes[-1], IdentificationWarning)
    test = _homogeneity(design, grams, own, floored, freedom)
    fit = SwamyFit(
        **design.common_fields(mean, reported),
        estimator="Swamy",
        method="uncorrected covariance" if spread is between else "corrected covariance",
        df_resid=df,
        notes=tuple(notes),
        coefficient_cov=design.frame.cov_to_user(spread),
        coefficient_cov_raw=design.frame.cov_to_user(raw),
        predicted_params=design.frame.to_user(mean + (spread @ _times(precisions, gaps)).T),
        groups=labels.labels,
        group_params=design.frame.to_user(own.T),
        group_variances=variances * design.scaling.y_scale**2,
        dropped_groups=dropped,
        homogeneity=test,
        _own=OwnLines(grams, gaps, floored, labels.sizes, spread, design.scaling),
    )
    if within is None:
        return fit
    # How the mean moves with the controls' coefficients: the same average, of their regressions.
    controls = within.controls_in(fit.groups)
    sums = (_core.group_products(design.columns, z, labels.codes, count)[:, -1] for z in controls)
    moves = [cov @ _times(precisions, _times(inverses, part)).sum(axis=1) for part in sums]
    return within.joined(fit, design.frame.matrix @ np.transpose(moves) / design.scaling.y_scale)
