"""`fit_mixed`: the normal model for groups."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options, _summary
from rc_core._base._errors import (
    IdentificationWarning,
    InputError,
    PrecisionWarning,
    keeps_warnings,
    warn,
)
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._result import attributes, plain_dict, read_only
from rc_core._base._threads import check_threads
from rc_core._base._types import Axes, Column, Floats, Range
from rc_core._data import Grouped, Slope, read_grouped_chunks
from rc_core._likelihoods._group_lines import GroupFit, GroupLines
from rc_core._likelihoods._groups import GroupedRows
from rc_core._mixture._law import MixtureLaw
from rc_core._model import design_for, normal_fit
from rc_core._numerics._regression import t_quantile
from rc_core._numerics._scaling import Affine
from rc_core._numerics._variance_function import upper_entries
from rc_core._numerics.groups._fitted import NormalFit
from rc_core._numerics.groups._normal import Evaluation, NormalModel
from rc_core._numerics.groups._sums import Reduced
from rc_core.means._result import MeanFit


def _shrunken(
    data: Reduced, factor: Floats, found: Evaluation, frame: Affine, y_scale: float
) -> GroupLines:
    """`frame` leads from the working coefficients, less their estimates, to the user's."""
    rows = GroupedRows.of(data.residuals(found.coefficients)[0], found.variance)
    law = MixtureLaw.normal(factor @ factor.T * found.variance)
    return GroupLines(
        rows, law, Affine(frame.shift, frame.matrix[:, : len(factor)]), y_scale, data.sizes
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixedFit(GroupFit, MeanFit):
    """The result of `fit_mixed`: a `MeanFit` with a likelihood.

    Attributes
    ----------
    loglik : float
        The log-likelihood, or for REML the restricted one.
    error_variance : float
        The variance of a row's error about its group's line.
    singular : bool
        Whether `coefficient_cov` has a direction of no variance.
    converged : bool
        Whether the search reached the likelihood's maximum.
    serial_correlation : float or None
        With ``serial="ar1"``: that of two errors one unit of `time` apart. For dates it is over
        the usual gap, and without `time` between neighbouring rows.
    df_resid : float
        The groups less the coefficients that only they tell. Tests and intervals use `df`.

    Examples
    --------
    >>> import rc_core as rc
    >>> firms = rc.datasets.load("grunfeld")
    >>> fit = rc.fit_mixed("log(value)", "log(inv)", "firm", data=firms)
    >>> fit.params.round(2).tolist(), fit.predicted_params.shape
    ([-1.97, 0.96], (10, 2))
    """

    _INTERNAL = ("_group_slopes", "_is_clustered", "_robust", "_serial_notes", "_spread")

    error_variance: float
    coefficient_cov: Floats
    predicted_params: Floats
    groups: NDArray[Any]
    loglik: float
    singular: bool
    converged: bool
    serial_correlation: float | None = None
    _normal: NormalFit
    _matrix: Floats
    _robust: bool = False
    _serial_notes: tuple[str, ...] = ()

    @property
    def _is_clustered(self) -> bool:
        return self._normal.model.data.survey.clusters is not None

    @property
    def _factor(self) -> Floats:
        return self._normal.factor

    @property
    def _found(self) -> Evaluation:
        return self._normal.found

    def _freedoms_of(self, rows: Floats) -> Floats:
        if self._robust:
            return self._normal.robust.freedoms(rows @ self._matrix)
        return self._normal.satterthwaite(rows @ self._matrix)

    @cached_property
    def _freedoms(self) -> Floats:
        return read_only(self._freedoms_of(np.eye(len(self.params))))

    def _freedom_of(self, row: Floats) -> float:
        return float(self._freedoms_of(row[None])[0])

    @property
    def df(self) -> Floats:
        """Each coefficient's degrees of freedom: Satterthwaite's, or those of robust errors."""
        return self._freedoms

    def _spread(self, slope: Slope) -> float:
        """The standard deviation of a total slope."""
        first, size = self._has_intercept, len(self._factor)
        rows = slope.random_part(first, len(self.names), range(size))[:, :size]
        known = 0 if slope.plain else slope.explained(self.params, self._cov, first).value
        return math.sqrt(max(float(np.sum(rows @ self.coefficient_cov * rows)), 0) + max(known, 0))

    @cached_property
    def _lines(self) -> GroupLines:
        frame = Affine(self.params, self._matrix)
        y_scale = math.sqrt(self.error_variance / self._found.variance) * (
            not self._normal.model.known
        )
        return _shrunken(self._normal.model.data, self._factor, self._found, frame, y_scale)

    @cached_property
    def predicted_se(self) -> Floats:
        """Standard errors of `predicted_params`, with the means' errors and for known variances."""
        data, found, size = self._normal.model.data, self._found, len(self._factor)
        covariances = self._lines.rows.posterior(self._lines.law)[2][:, 0]
        grams = data.stats[:, :, :size].transpose(0, 2, 1) @ data.stats
        grams = (data.places.spread(grams) if data.places else grams)[:, :, :-1]
        pulls = covariances @ grams / found.variance
        moves = self._matrix[:size] - self._matrix[:size, :size] @ pulls
        own = np.einsum(
            "ai,gij,aj->ga", self._matrix[:size, :size], covariances, self._matrix[:size, :size]
        )
        variances = own + np.einsum("gai,gai->ga", moves @ found.cov, moves)
        errors: Floats = np.sqrt(variances.clip(0))
        return read_only(errors)

    def group_intervals(
        self, coefficient: str | int = "slope", level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Each group's interval for one coefficient, from `predicted_se`."""
        index = self._random_index(coefficient)
        critical = t_quantile(math.inf, _options.probability(level))
        centres, margins = self.predicted_params[:, index], critical * self.predicted_se[:, index]
        return centres - margins, centres + margins

    def _excess(self, index: int) -> Any:
        return self._normal.excess(self._matrix[index, : len(self._factor)])

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """The profile-likelihood interval for one coefficient's deviation across groups.

        With `total`, it is for the regressor's whole slope, as in `average_slope`.
        """
        if not total or (slope := self._chosen(coefficient, total)).plain:
            return self._profiled(self._index(coefficient, len(self._factor)), level)
        first = self._has_intercept
        known = slope.explained(self.params, self._cov, first)
        # The regressor's own coefficient lends its interval to the whole random part.
        own = slope.index + first
        ends = np.square(self._profiled(own, level)) - self.coefficient_cov[own, own]
        moves = np.hypot(ends, np.subtract(known.interval(level), known.value))
        low, high = np.sqrt(np.maximum(self._spread(slope) ** 2 + moves * [-1, 1], 0)).tolist()
        return low, high

    def _profiled(self, index: int, level: float) -> Range:
        from scipy.optimize import brentq

        critical, excess = t_quantile(math.inf, _options.probability(level)), self._excess(index)
        sd = float(self._spreads()[index])
        step = max(float(self.bse[index]), 1e-3 * sd)

        def end(sign: int) -> float:
            # The root of the excess is nearly linear, so few steps find it.
            def gap(point: float) -> float:
                return math.sqrt(excess(point)) - critical if point != sd else -critical

            inner = sd
            for doubling in range(40):
                outer = max(sd + sign * 2 * step * 3**doubling, 0.0)
                if gap(outer) > 0:
                    return float(brentq(gap, inner, outer, xtol=1e-3 * step))
                if not (inner := outer):
                    return 0.0
            return math.inf

        return end(-1), end(1)

    def fixed_test(self, coefficient: str | int = "slope") -> HypothesisTest:
        """The likelihood-ratio test that one coefficient is the same in every group.

        The null lies on a boundary, so the statistic is compared with an equal mixture of two
        chi-squares (Stram and Lee 1994).
        """
        from scipy import special

        index = self._index(coefficient, len(self._factor))
        statistic, lost = (
            self._excess(index)(0.0),
            len(self._factor) if self._normal.model.full else 1,
        )
        tails = (
            float(special.chdtrc(k, statistic)) if k else float(statistic < 1e-6)
            for k in (lost - 1, lost)
        )
        name = "intercept" if self._has_intercept and not index else f"slope on {self.names[index]}"
        null = f"The {name} is the same in every group."
        return HypothesisTest(
            statistic, sum(tails) / 2, null, "likelihood ratio", self.nobs, self.n_dropped
        )

    def plot(self, ax: Axes = None) -> Axes:
        """Draw each group's last random coefficient, shrunk towards the mean, with its interval."""
        if self._coding.totals:
            slope = self._coding.totals[-1]
            return self._plot_groups(
                ax,
                slope.index + self._has_intercept,
                self._group_slopes(slope),
                mean=self.average_slope(slope.name).value,
            )
        j = len(self._factor) - 1
        return self._plot_groups(
            ax, j, np.array([self.predicted_params[:, j], *self.group_intervals(j)])
        )

    @cached_property
    def _spread_rows(self) -> list[tuple[str, tuple[float, float], float]]:
        return [
            (self.names[j], self.std_interval(j), self.fixed_test(j).pvalue)
            for j in range(len(self._factor))
        ]

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data, ready for JSON."""
        _, ends, pvalues = zip(*self._spread_rows, strict=True)
        own = attributes(self, "loglik singular converged predicted_se df serial_correlation")
        return super().to_dict() | own | plain_dict(std_interval=ends, fixed_pvalues=pvalues)

    def _more(self) -> list[str]:
        rows = [
            [name, _summary.span(*ends), _summary.pvalue_text(p)]
            for name, ends, p in self._spread_rows
        ]
        return [
            _summary.table(["", "sd across groups, 95% interval", "the same in all groups?"], rows),
            f"Standard deviation of the errors {math.sqrt(self.error_variance):.4g}; "
            f"log-likelihood {self.loglik:.2f}",
        ]


def _singularity(cov: Floats, factor: Floats, names: tuple[str, ...]) -> str | None:
    if (factor != 0).any(axis=0).all():
        return None
    if flat := [
        name for name, variance in zip(names, cov.diagonal(), strict=False) if not variance
    ]:
        found = f"the groups do not differ in {', '.join(flat)}"
    elif len(cov) == 2:
        found = f"{names[0]} and {names[1]} have a correlation of {np.sign(cov[0, 1]):+.0f}"
    else:
        found = "some combination of the coefficients is the same in every group"
    return (
        f"The fit is singular: as estimated, {found}. The data show no more spread than that; the "
        "means and their errors stand."
    )


def _unidentified(data: Reduced, model: NormalModel) -> bool:
    """Whether some change of Σ and σ² leaves every group's covariance as it is."""
    size, step = data.random, max(len(data) // 20_000, 1)
    some = data.stats[::step, :, :size] @ model.basis
    pairs = zip(*(upper_entries(size) if model.full else np.diag_indices(size)), strict=True)
    terms = [
        (outer := some[:, :, a, None] * some[:, None, :, b]) + outer.transpose(0, 2, 1)
        for a, b in pairs
    ]
    terms += [np.eye(size) * np.expand_dims(some.any(axis=2), 1)] * (
        not (data.freedom.any() or model.known)
    )
    flat = np.array([term.ravel() for term in terms])
    values = np.linalg.eigvalsh(flat @ flat.T)
    return bool(values[0] < 1e-13 * values[-1])


def _fit(source: Grouped, reml: bool, covariance: str, threads: int | None) -> MixedFit:
    full = _options.choice(covariance, "covariance", ("full", "diagonal")) == "full"
    full = full and not source.diagonal
    sums, size, scaling = source.sums, source.random, source.sums.scaling
    matrix = scaling.frame.matrix
    normal = normal_fit(
        source, full=full, reml=_options.flag(reml, "reml"), threads=check_threads(threads)
    )
    model, factor, converged, found = normal.model, normal.factor, normal.converged, normal.found
    data, own, notes = model.data, matrix[:size, :size], []
    spread = own @ factor
    spread = spread if full else np.diag(spread.diagonal())
    cov = spread @ spread.T * found.variance
    if _unidentified(data, model):
        notes.append(
            "These groups cannot tell the variances apart: other values of coefficient_cov fit "
            "just as well. A regressor that is constant within groups belongs among the controls."
        )
        warn(notes[-1], IdentificationWarning)
    if not converged:
        notes.append("The search for the variances did not converge.")
        warn(notes[-1], PrecisionWarning)
    singularity = _singularity(cov, factor, source.names)
    params = scaling.frame.to_user(found.coefficients)
    lines = _shrunken(data, factor, found, Affine(params, matrix), scaling.y_scale)
    # The likelihood in the user's units.
    units = float(data.sizes @ data.weights) * math.log(scaling.y_scale) - reml * float(
        np.log(matrix.diagonal()).sum()
    )
    within = data.total_within(np.ones(len(data))).diagonal()[size:-1]
    between = np.count_nonzero(within < 1e-10 * source.nobs)
    robust, serial = not data.survey.plain, source.serial_notes(normal.correlation)
    errors = normal.robust.covariance() if robust else found.cov
    return MixedFit(
        params=params,
        names=source.names,
        estimator="normal mixed model",
        method="REML" if reml else "ML",
        nobs=source.nobs,
        n_dropped=source.dropped,
        df_resid=float(max(len(data) - 1 - int(between), 1)),
        _cov=matrix @ errors @ matrix.T,
        _has_intercept=source.intercept,
        _y_name=source.y_name,
        _coding=source.coding,
        notes=(*filter(None, [singularity]), *notes, *serial, *source.survey_notes),
        error_variance=scaling.y_scale**2
        * (found.variance if source.noise is None else float(source.noise.mean())),
        coefficient_cov=cov,
        predicted_params=lines.means(),
        groups=sums.labels,
        loglik=-found.deviance / 2 - units,
        singular=singularity is not None,
        converged=converged,
        serial_correlation=source.lags.per_unit(normal.correlation) if source.lags else None,
        _normal=normal,
        _robust=robust,
        _serial_notes=serial,
        _matrix=matrix,
    )


@keeps_warnings
def fit_mixed(
    x: Column,
    y: Column = None,
    groups: Column = None,
    controls: Column = None,
    reml: bool = True,
    covariance: str = "full",
    *,
    intercept: bool = True,
    weights: Column = None,
    cluster: Column = None,
    time: Column = None,
    serial: str | None = None,
    within: bool = False,
    curve: bool = False,
    se: Column = None,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
) -> MixedFit:
    r"""The normal mixed model: each group draws its coefficients, and each row an error.

    .. math:: y_{gi} = x_{gi}' b_g + z_{gi}' \gamma + \epsilon_{gi}, \quad
              b_g \sim N(\mu, \Sigma), \quad \epsilon_{gi} \sim N(0, \sigma^2)

    This is lme4's ``y ~ x + z + (x | g)``. One pass gathers each group's sums, and after it the
    cost does not depend on the rows. A group may have any number of rows, from one.

    Parameters
    ----------
    x : array_like, column names or formula; None for a random intercept alone
        The regressors, whose coefficients are random.
    y, groups : array_like or str
        The response, and the label of each row's group.
    controls : array_like, column names or formula terms, optional
        With fixed coefficients. They may be constant within groups.
    reml : bool
        False maximises the plain likelihood.
    covariance : "full" or "diagonal"
        "diagonal" takes the coefficients as uncorrelated at x = 0.
    weights, cluster : array_like or str, optional
        A sampling weight for each group, and labels of the groups or of a level above them. With
        either, the errors are robust: they hold whatever the groups' variances.
    serial : None or "ar1"
        "ar1" gives two errors of a group the correlation :math:`\rho^{|t - s|}`.
    time : array_like or str, optional
        Numbers or dates for `serial`, with any gaps. Without it the rows' order is used.
    within : bool
        Add each group's means of the regressors and controls as controls (Mundlak 1978), so that
        the slopes rest on the changes within groups alone.
    se : array_like or str, optional
        In the place of groups: the known standard error of each y, as in a meta-analysis. Each row
        is then a group, and predictions are of the true values.
    curve : bool
        Add a smooth curve in each regressor, which all groups share.
    intercept, data, missing, threads
        As everywhere in the library. A Dask frame of numbers is summed a partition at a time.

    Returns
    -------
    MixedFit
        With the coefficients' means in ``params``, and each group's own in ``predicted_params``.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.load("grunfeld")
    >>> fit = rc.fit_mixed("log(inv) ~ log(value)", groups="firm", data=data)
    >>> fit.names, fit.predicted_params.shape
    (('intercept', 'log(value)'), (10, 2))
    """
    if isinstance(x, Grouped):
        return _fit(x, reml, covariance, threads)
    design = design_for("fit_mixed", locals())
    if design.spec.has_groups:
        return _fit(design.grouped, reml, covariance, threads)
    errors = design.table.vector("se")
    if errors.min() <= 0:
        raise InputError(f"se must be positive, and is {errors.min():g} in one row.")
    return _fit(Grouped.of_rows(design.table, errors**2), reml, covariance, threads)


@keeps_warnings
def fit_mixed_chunks(
    chunks: Any,
    *,
    reml: bool = True,
    covariance: str = "full",
    intercept: bool = True,
    missing: str = "raise",
    threads: int | None = None,
) -> MixedFit:
    """`fit_mixed` for data that arrive in pieces, in memory that grows only with the groups.

    Parameters
    ----------
    chunks : iterable or callable
        Of (x, y, groups) or (x, y, groups, controls), read once. A group may span chunks.
    reml, covariance, intercept, missing, threads
        As in `fit_mixed`.

    Returns
    -------
    MixedFit

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.load("grunfeld")
    >>> columns = data["value"], data["inv"], data["firm"]
    >>> rc.fit_mixed_chunks([c[start::3] for c in columns] for start in range(3)).nobs
    200
    """
    return _fit(read_grouped_chunks(chunks, missing, intercept), reml, covariance, threads)
