"""Weighted least squares for a variance that drifts with the row's index."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base import _options, _plotting
from rc_core._base._errors import keeps_warnings
from rc_core._base._threads import threaded
from rc_core._base._types import Axes, Column, Floats
from rc_core._model import design_for
from rc_core._numerics._passes import filled
from rc_core.means._result import MeanFit
from rc_core.means._window import Window, choose_window
from rc_core.means._working import EXACT_FIT, WorkingData


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdaptiveFit(MeanFit):
    window: int | dict[int, float] | None
    steps: int
    path: Floats
    path_logdet: Floats
    variances: Floats

    def plot(self, ax: Axes = None) -> Axes:
        """Draw each row's fitted variance."""
        (ax,), step = _plotting.panels(ax, 1, (6.4, 3.8)), -(-self.nobs // 20_000)
        ax.plot(np.arange(self.nobs)[::step] + 1, self.variances[::step], color=_plotting.INK)
        ax.set_yscale("log" if self.variances.max() > 30 * self.variances.min() > 0 else "linear")
        _plotting.label(ax, "row", f"fitted variance of {self._y_name}")
        return ax


def _covariances(
    c0: Floats, c1: Floats, v0: Floats, v1: Floats, v2: Floats, own_weight: float
) -> Iterator[Floats]:
    """Equations (2.8) and (2.9) for q = 0, 1, ...; on sums, they give the covariance itself."""
    inverse = np.linalg.pinv(v0, 1e-30, hermitian=True)
    step = 2 * own_weight * inverse @ v2
    a, b = np.zeros_like(c0), np.linalg.inv(c0)
    while True:
        yield a @ v2 @ a.T + a @ v1 @ b.T + b @ v1 @ a.T + b @ c1 @ b.T
        a, b = inverse + step @ a, step @ b


def _log_determinant(matrix: Floats) -> float:
    return float(np.linalg.slogdet(matrix)[1])


def _reweight(
    design: WorkingData,
    start: Floats,
    residuals: Floats,
    gram: Floats,
    window: Window,
    max_steps: int,
) -> tuple[list[Floats], list[Floats], Floats]:
    """The estimate and its covariance after each step, and the variances behind the last."""
    squares, negligible = residuals**2, design.rounding**2
    variances = window.variances(squares, negligible)
    weights = 1 / variances
    ratios = squares * weights
    c1, v0, v1, v2 = design.products([squares, weights, ratios, ratios * weights])
    sequence = _covariances(gram, c1, v0, v1, v2, window.own_weight)
    path, covariances = [start], [next(sequence)]
    # With no weight on offset 0 the covariance is the same for every step after the first.
    for step in range(max_steps):
        cov = next(sequence)
        if not _log_determinant(cov) < _log_determinant(covariances[-1]) - 1e-9:
            break
        if step:
            residuals = filled(design.residuals(path[-1]))[0]
            variances = window.variances(residuals**2, negligible)
        path.append(path[-1] + design.regression(residuals, 1 / variances).coefficients)
        covariances.append(cov)
    return path, covariances, variances


@threaded
@keeps_warnings
def fit_adaptive_wls(
    x: Column,
    y: Column = None,
    *,
    window: str | int | Mapping[int, float] = "auto",
    intercept: bool = True,
    max_steps: int = 10,
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
) -> MeanFit:
    r"""Mean coefficients when the error variance drifts from row to row (van der Genugten 1988).

    From least squares, each step estimates :math:`\sigma_t^2 = \sum_j w_j e_{t+j}^2` and refits
    with weights :math:`1/\sigma_t^2`. It stops when the determinant of the estimated covariance
    :math:`\hat\Phi_q` no longer falls. The rows must be in their natural order, and the errors
    about symmetric.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p), column names in `data`, or None for a level alone
        The regressors, whose coefficients are random.
    y : array_like or str
        The response.
    window : "auto", int or mapping
        An int m gives equal weights to the offsets −⌊(m−1)/2⌋ to ⌊m/2⌋; a mapping gives each
        offset its weight. For these the covariance is exactly :math:`\hat\Phi_q / n`. "auto"
        chooses m by cross-validation, falls back on least squares if the variance looks constant,
        and widens the intervals of a small sample.
    max_steps : int
        The most rounds of reweighting. They stop sooner once the errors no longer shrink.
    weights, cluster
        Refused, since the rows are one series.
    intercept, controls, data, missing, threads
        As everywhere in the library. A dropped row leaves no gap in the window.

    Returns
    -------
    MeanFit
        With the coefficients in ``params``, and each row's estimated variance in ``variances``.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> y = np.random.default_rng(0).normal(5, np.linspace(0.1, 10, 1000))
    >>> fit = rc.fit_adaptive_wls(None, y)
    >>> bool(fit.bse[0] < y.std() / 1000**0.5 / 3)
    True
    """
    asked = design_for("fit_adaptive_wls", locals())
    max_steps = _options.integer(max_steps, "max_steps", 0, 1000)
    design = WorkingData.of(asked.table)
    size, n = design.columns.shape
    automatic = isinstance(window, str) and window == "auto"
    chosen = None if automatic else Window.checked(window, n)
    line, start, rest = design.least_squares()
    residuals = np.zeros(n) if rest is None else filled(rest)[0]
    gram, notes = line.gram, []
    if not residuals.any():
        chosen, notes = None, [EXACT_FIT]
    elif automatic:
        length = choose_window(residuals**2)
        chosen = None if length is None else Window.checked(length)
        constant = "The variance shows no drift, so this is least squares."
        notes = [f"A window of {length:,} rows was chosen." if length else constant]
    elif chosen and chosen.size < 10:
        notes = [f"With a window of only {chosen.size} rows the intervals may be too narrow."]

    if chosen is None:
        inverse = np.linalg.inv(gram)
        path, covariances = [start], [inverse @ design.products([residuals**2])[0] @ inverse]
        variances = np.full(n, residuals @ residuals / (n - size))
    else:
        path, covariances, variances = _reweight(design, start, residuals, gram, chosen, max_steps)
    cov, freedom = covariances[-1], float(n - size)
    if automatic and len(path) == 1:
        cov = cov * (n / (n - size)) ** 2
    elif automatic:
        # Uneven weights leave fewer rows' worth of residuals than n.
        weights = 1 / variances
        freedom = max(float(weights.sum() ** 2 / (weights @ weights)) - size, 2.0)
    units = size * np.log(n) + 2 * np.linalg.slogdet(design.frame.matrix)[1]
    return AdaptiveFit(
        **design.common_fields(path[-1], cov),
        estimator="adaptive WLS",
        method=f"{len(path) - 1} step{'s' * (len(path) != 2)}",
        df_resid=freedom,
        notes=tuple(notes),
        window=dict(window) if isinstance(window, Mapping) else chosen.size if chosen else None,
        steps=len(path) - 1,
        path=design.frame.to_user(np.array(path)),
        path_logdet=np.array(list(map(_log_determinant, covariances))) + units,
        variances=variances * design.scaling.y_scale**2,
    )
