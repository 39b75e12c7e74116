"""`fit_average_slope`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options
from rc_core._base._arrays import as_finite, require_rows
from rc_core._base._errors import IdentificationError, InputError, keeps_warnings
from rc_core._base._types import Axes, Column, Floats
from rc_core._data import Groups, Table
from rc_core._model import design_for
from rc_core._numerics._blocks import blocks, largest
from rc_core.means import _estimating_functions as functions
from rc_core.means._estimating_functions import Sums
from rc_core.means._result import MeanFit
from rc_core.means._safe_slope import group_weights, row_weights
from rc_core.means._small_groups import without_groups
from rc_core.means._working import EXACT_FIT

METHODS = ("auto", "least-squares", "conditional", "replicate", "two-stage", "profile", "known")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AverageSlopeFit(MeanFit):
    slope_variance: float
    error_variance: float
    groups: NDArray[Any] | None
    group_params: Floats | None
    group_variances: Floats | None
    dropped_groups: tuple[Any, ...]

    def _more(self) -> list[str]:
        return [
            f"Variance of the slope {self.slope_variance:.4g}, "
            f"of the error {self.error_variance:.4g}"
        ]

    def plot(self, ax: Axes = None) -> Axes:
        """Draw each group's own slope or, with no groups, the mean slope with its interval."""
        if self.group_params is None:
            return super().plot(ax)
        return self._plot_groups(ax, 0, self.group_params.T, "each group's own ")


def _check_model(method: str, grouped: bool, by_group: bool, common: bool) -> None:
    if by_group and not grouped:
        raise InputError("slopes='group' needs groups.")
    if method == "conditional" and not grouped:
        raise InputError("method='conditional' needs groups. Without them, use 'profile'.")
    if method == "replicate" and (by_group or common or not grouped):
        raise InputError(
            "method='replicate' needs groups, slopes='observation' and variances='group'."
        )
    if method in ("two-stage", "profile") and (by_group or (grouped and not common)):
        raise InputError(
            f"method={method!r} needs slopes='observation', and no groups or variances='common'."
        )


def _known(value: Any, name: str, groups: Groups | None, rows: int) -> Floats:
    """One variance for each group, or else for each row."""
    if isinstance(value, Mapping) and groups is not None:
        absent = np.array([label not in value for label in groups.labels.tolist()])
        if absent.any():
            raise InputError(
                f"known_variances has no {name} variance for {groups.listing(absent)}."
            )
        value = [value[label] for label in groups.labels.tolist()]
    values = as_finite(value, "known_variances")
    count = rows if groups is None else len(groups.labels)
    if values.shape not in ((), (count,)) or (values < 0).any():
        raise InputError(
            f"The known {name} variance must be one number, or {count:,}, and not negative."
        )
    return values + np.zeros(count)


def _known_weights(
    known: Any, units: Sums, groups: Groups | None, by_group: bool, scales: tuple[float, float]
) -> Floats:
    if not isinstance(known, tuple | list) or len(known) != 2:
        raise InputError("method='known' needs known_variances=(slope variance, error variance).")
    slope, error = (
        _known(v, name, groups, len(units.n))
        for v, name in zip(known, ("slope", "error"), strict=True)
    )
    if groups is not None and not by_group:
        slope, error = slope[groups.codes], error[groups.codes]
    variances = (slope * scales[0] ** 2 * units.xx + error) / scales[1] ** 2
    if ((variances == 0) & (units.xx > 0)).any():
        raise InputError("The known variances of the slope and the error must not both be zero.")
    return np.asarray(units.xx / np.where(variances > 0, variances, 1))


def _usable(
    columns: Table, method: str, by_group: bool, common: bool, policy: str
) -> tuple[Table, tuple[Any, ...], tuple[str, ...]]:
    if columns.groups is None:
        return columns, (), ()
    x, y = (values / (np.abs(values).max() or 1) for values in map(columns.vector, "xy"))
    sums = Sums.of(x, y, columns.groups)
    if by_group:
        unfit, cause = sums.xx == 0, "x is zero throughout, so there is no slope"
    elif method == "replicate":
        unfit = sums.scatter <= 1e-28 * sums.squares(0.0)
        cause = "one row only, or no scatter, so there is no variance to weight by"
    else:
        unfit = (sums.n < 2) & (method == "conditional" and not common)
        cause = "one row only, and this method needs two"
    if not unfit.any():
        return columns, (), ()
    columns, dropped, note = without_groups(columns, unfit, cause, policy)
    return columns, dropped, (note,)


def _published(
    method: str, units: Sums, grouped: Sums | None, by_group: bool, common: bool, x_varies: bool
) -> tuple[float, float, float]:
    if by_group:
        stepped = partial(functions.one_step, rescaled=x_varies)
        estimator = functions.common_conditional if common else stepped
        return functions.jackknife(estimator, units)
    if grouped is None or common:
        return functions.jackknife(
            functions.two_stage if method == "two-stage" else functions.profile, units
        )
    if np.count_nonzero(grouped.xx) < 2:
        return units.weighted(units.xx)
    return functions.jackknife(
        functions.conditional if method == "conditional" else functions.replicate, grouped
    )


@keeps_warnings
def fit_average_slope(
    x: Column,
    y: Column = None,
    groups: Column = None,
    *,
    slopes: str = "observation",
    variances: str = "group",
    method: str = "auto",
    known_variances: Any = None,
    small_groups: str = "raise",
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
) -> MeanFit:
    r"""The mean slope in y = B·x + ε, through the origin (Ramanathan and Rajarshi 1992).

    Every method is a weighted mean of slopes. The best weights are
    :math:`1 / (\sigma_\beta^2 + \sigma_\epsilon^2 / \sum x^2)`, and the methods differ in how they
    do without knowing them.

    Parameters
    ----------
    x, y : array_like or str
        The regressor and the response.
    groups : array_like or str, optional
        Labels of any kind, in any order. Without them this is the paper's Model IV.
    slopes : "observation" or "group"
        Whether each row draws its own slope (Model III), or each group one (Models I and II).
    variances : "group" or "common"
        Whether the variances of B and ε may differ between groups.
    method : str
        "auto": shrunk and floored weights, the safe choice. "least-squares": with Wu's weighted
        jackknife. "known": the benchmark, with `known_variances`. As published: "conditional"
        (2.2, 2.5, 2.7 and Section 3.1), "replicate" (2.8), "two-stage" (3.4) and "profile" (ĝ₁).
    known_variances : (slope variance, error variance)
        Each a number, a mapping from group label, or an array in the order of the sorted labels.
    small_groups : "raise" or "drop"
        What to do with groups that the method cannot use. Either way they are named.
    controls, weights, cluster
        Refused: every method here is a weighted mean of the slopes on one regressor.
    data, missing
        As everywhere in the library.

    Returns
    -------
    MeanFit
        With the average slope in ``params``, and its standard error in ``bse``.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.load("grunfeld")
    >>> rc.fit_average_slope("value", "inv", "firm", slopes="group", data=data)
    MeanFit(average slope: value=0.1427)
    """
    asked = design_for("fit_average_slope", {**locals(), "intercept": False})
    by_group = _options.choice(slopes, "slopes", ("observation", "group")) == "group"
    common = _options.choice(variances, "variances", ("group", "common")) == "common"
    _options.choice(small_groups, "small_groups", ("raise", "drop"))
    _check_model(_options.choice(method, "method", METHODS), groups is not None, by_group, common)
    if known_variances is not None and method != "known":
        raise InputError("known_variances belongs to method='known'.")
    columns = asked.table.with_regressors()
    require_rows(len(columns), 3, columns.dropped)
    columns, dropped, notes = _usable(columns, method, by_group, common, small_groups)

    labels, (xs, ys) = columns.groups, map(columns.vector, "xy")
    scales = largest(xs) or 1.0, largest(ys) or 1.0
    xs, ys, unit = xs / scales[0], ys / scales[1], scales[1] / scales[0]
    grouped = None if labels is None else Sums.of(xs, ys, labels)
    # A group of one row is a row with its own slope.
    by_rows = grouped is None or not by_group or grouped.n.max() == 1
    units = Sums.of(xs, ys) if grouped is None or not by_group else grouped
    if np.count_nonzero(units.xx) < 2:
        raise IdentificationError(
            f"A mean slope needs at least two {'groups' if by_group else 'rows'} in which x is "
            "not zero."
        )

    line, rounding = units.least_squares, 1e-29 * units.n.max()
    if all(units[part].squares(line).max() <= rounding for part in blocks(len(units.n))):
        slope, variance, freedom, components = line, 0.0, len(units.n) - 1.0, [0.0, 0.0]
        notes += (EXACT_FIT,)
    else:
        if by_rows:
            weights, *components = row_weights(
                xs, ys, None if common or by_group else labels, None if by_group else units
            )
            weights = labels.totals(weights) if labels and by_group else weights
        else:
            weights, *components = group_weights(units, common)
        if method == "auto":
            # Estimated weights add error, which the larger HC3 allows for.
            slope, variance, freedom = units.weighted(weights, 2 if by_rows else 1)
        elif method == "least-squares":
            slope, variance, freedom = units.weighted(units.xx)
        elif method == "known":
            weights = _known_weights(known_variances, units, labels, by_group, scales)
            slope, variance, freedom = units.average(weights), 1 / weights.sum(), np.inf
        else:
            x_varies = labels is not None and bool(
                np.abs(xs - (labels.totals(xs) / labels.sizes)[labels.codes]).max() > 1e-12
            )
            slope, variance, freedom = _published(
                method, units, grouped, by_group, common, x_varies
            )
            if method == "two-stage":
                components = list(functions.two_stage_components(units))
            elif method == "profile":
                components = list(functions.regression_components(units, units.squares(slope)))
            elif by_group and common:
                components = list(functions.common_components(units, slope))
    return AverageSlopeFit(
        params=np.array([slope * unit]),
        _cov=np.array([[variance * unit * unit]]),
        names=columns.blocks["x"].names,
        estimator="average slope",
        method=method,
        nobs=len(xs),
        n_dropped=columns.dropped,
        df_resid=freedom,
        _has_intercept=False,
        _coding=columns.coding,
        _y_name=columns.blocks["y"].names[0],
        notes=notes,
        slope_variance=components[0] * unit * unit,
        error_variance=components[1] * scales[1] * scales[1],
        groups=None if labels is None else labels.labels,
        group_params=None if grouped is None else grouped.slopes[:, None] * unit,
        group_variances=None
        if grouped is None
        else grouped.scatter / np.maximum(grouped.n - 1, 1) * scales[1] * scales[1],
        dropped_groups=dropped,
    )
