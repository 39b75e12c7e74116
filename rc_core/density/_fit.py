"""`fit_density`, and the Fourier estimator's plan for a fixed x."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core import _core
from rc_core._base import _options
from rc_core._base._arrays import as_finite, require_rows
from rc_core._base._errors import (
    IdentificationError,
    IdentificationWarning,
    InputError,
    PrecisionWarning,
    warn,
)
from rc_core._base._summary import figure
from rc_core._base._threads import check_threads
from rc_core._base._types import Column, Floats, Seed
from rc_core._data import (
    Block,
    Coding,
    Grouped,
    Table,
    check_aligned,
    read_columns,
    read_grouped,
    read_grouped_chunks,
    read_study,
    refuse,
)
from rc_core._numerics._design import INTERCEPT_NAME
from rc_core._numerics._study import FAR, Study
from rc_core._numerics._survey import Survey
from rc_core.density._checks import faint_slopes, require_variation
from rc_core.density._frame import Frame, whiten
from rc_core.density._model import Model
from rc_core.density._result import JointDensity
from rc_core.density.fourier._estimator import FourierEstimator, FourierOptions
from rc_core.density.grouped._fit import fit_grouped
from rc_core.density.grouped._result import GroupedDensity
from rc_core.density.mixture._model import averaged
from rc_core.density.mixture._search import fit_candidates, rows_of
from rc_core.density.sieve._estimator import fit_sieve

_OPTIONS = {
    "mixture": ("components", "independent", "fixed", "intercept", "max_iter"),
    "fourier": tuple(inspect.signature(FourierOptions.checked).parameters),
    "sieve": ("degree", "ridge", "proper", "intercept"),
}


def _check_options(method: str, options: dict[str, Any]) -> None:
    for name in options:
        if name not in _OPTIONS[_options.choice(method, "method", _OPTIONS)]:
            owners = [repr(owner) for owner, known in _OPTIONS.items() if name in known]
            hint = (
                f" It belongs to {' and '.join(owners)}."
                if owners
                else _options.near_matches(name, _OPTIONS[method])
            )
            raise InputError(f"method={method!r} has no option {name!r}.{hint}")


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


@dataclass(frozen=True, eq=False)
class _Regressors:
    """Checked, and measured from `center`."""

    x: Floats
    names: tuple[str, ...]
    intercept: bool
    fixed: tuple[int, ...]
    center: Floats
    coding: Coding | None = None
    survey: Survey | None = None

    @classmethod
    def checked(cls, table: Table, center: Any, fixed: Any) -> "_Regressors":
        block, intercept, dropped = table.blocks["x"], table.intercept, table.dropped
        names = (INTERCEPT_NAME,) * intercept + table.all_names
        values = np.hstack([block.values, table.controls]) if table.controls.size else block.values
        if len(set(names)) < len(names):
            raise InputError(f"The coefficients need different names, not {', '.join(names)}.")
        listed = (
            fixed
            if isinstance(fixed, Sequence | np.ndarray) and not isinstance(fixed, str)
            else [fixed]
        )
        single = len(block.names) == 1 and "slope" not in names
        held = set(range(intercept + len(block.names), len(names)))
        for item in listed:
            if intercept and item == INTERCEPT_NAME:
                held.add(0)
            else:
                places = block.positions(0 if single and item == "slope" else item, "fixed")
                held |= {intercept + place for place in places}
        random = len(names) - len(held)
        if not 1 <= random <= _core.MAX_RANDOM:
            raise InputError(
                f"From 1 to {_core.MAX_RANDOM} coefficients can be random, not {random}. See "
                "fixed=."
            )
        require_rows(
            len(block.values),
            max(10, random * (random + 3) // 2 + len(held) + 2),
            dropped,
            " for a density",
        )
        held_at = np.zeros(table.controls.shape[1])
        if isinstance(center, str):
            _options.choice(center, "center", ("mean",))
            center, held_at = np.split(table.survey.mean(values), [len(block.names)])
        origin = as_finite(center, "center")
        if origin.shape not in ((), (len(block.names),)) or (origin.any() and not intercept):
            raise InputError(
                "center must be 'mean', a number or one for each regressor, and needs an intercept."
            )
        require_variation(values, table.all_names, intercept, [names[j] for j in held])
        origin = np.append(origin + np.zeros(len(block.names)), held_at)
        return cls(
            values - origin,
            names,
            intercept,
            tuple(sorted(held)),
            origin,
            table.coding,
            table.survey,
        )

    def result(
        self, method: str, model: Model, frame: Frame, y: Block, dropped: int, check: bool = True
    ) -> JointDensity:
        """`check` compares the mean with least squares, which may cost a whole grid."""
        fixed = tuple(self.names[j] for j in self.fixed)
        notes: list[tuple[str, type[Warning]]] = []
        if self.intercept and 0 not in self.fixed:
            notes += [
                (note, IdentificationWarning)
                for note in faint_slopes(self.x, y.values[:, 0], self.names[1:], fixed)
            ]
        details = model.details()
        if not details.get("converged", True):
            notes.append(("The mixture did not converge. Raise max_iter.", PrecisionWarning))
        if details.get("empty_share") and not details["widened"]:
            note = (
                f"{details['empty_share']:.0%} of the angles have no data in their window, and the "
                "published estimator is unreliable near them. Widen the bandwidth, or pass "
                "proper=True."
            )
            notes.append((note, IdentificationWarning))
        study = Study(
            self.x, y.values[:, 0].copy(), self.survey or Survey(), self.fixed, self.intercept
        )
        found = JointDensity(
            model,
            frame,
            self.intercept,
            y.names[0],
            method,
            self.names,
            fixed,
            self.center,
            len(self.x),
            dropped,
            (),
            self.coding,
            study,
        )
        if check and (drift := _drift(found, study)):
            notes.append((drift, IdentificationWarning))
            found = replace(found, _line=study.least_squares[0])
        for note, category in notes:
            warn(note, category)
        return replace(found, warnings=tuple(note for note, _ in notes))


def _drift(density: JointDensity, study: Study) -> str | None:
    """In words, how the density's mean is far from the line that holds under any law."""
    line, cov = study.least_squares
    contrasts, labels = np.eye(len(line)), [f"mean {density._label(j)}" for j in range(len(line))]
    if study.intercept:  # at the middle of the data, wherever the user's origin is
        contrasts[0, 1:], labels[0] = study.survey.mean(study.x), f"mean of {density._y_name}"
    try:
        own, robust = contrasts @ density.mean(), contrasts @ line
    except IdentificationError as error:
        return str(error)
    errors = np.sqrt(np.einsum("ij,jk,ik->i", contrasts, cov, contrasts))
    j = max(study.random, key=lambda j: abs(own[j] - robust[j]) / errors[j])
    if abs(own[j] - robust[j]) <= FAR * errors[j]:
        return None
    return (
        f"The density's {labels[j]} is {figure(own[j], 3)}, far from the {figure(robust[j], 3)} ± "
        f"{figure(errors[j], 2)} of the least-squares mean line. So the model does not describe "
        "these data, and the density should not be trusted. predict uses the least-squares line."
    )


def fit_density(
    x: Column,
    y: Column = None,
    groups: Column = None,
    *,
    method: str = "mixture",
    center: Any = 0.0,
    rng: Seed = 0,
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> JointDensity:
    r"""Estimate the joint density of the coefficients in y = A + B′(x − center).

    The coefficients may depend on each other in any way, but not on x. Since y given x is a
    projection of them, :math:`E[e^{ity} \mid x] = \phi(t, tx)`, and every method inverts that.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p), or column names in `data`
    y : array_like or str
    groups : array_like or str, optional
        Each group then draws its coefficients once, and each row adds a normal error, whose
        variance may differ between groups. The result is a `GroupedDensity`. Of the options below
        it takes `components`, `intercept` and `max_iter`.
    method : "mixture", "fourier" or "sieve"
        "mixture" averages penalised Gaussian mixtures of several sizes, and is the most accurate.
        "fourier" is Beran, Feuerverger and Hall (1996), for one or two regressors. "sieve" is the
        Hermite expansion of Breunig and Hoderlein (2016), for up to three coefficients.
    center : float, array_like or "mean"
        The x at which the intercept is taken.
    rng : int or Generator
        For the mixture's starting values, which also guide the Fourier method's tuning.
    controls, weights, cluster
        For the mixture. Controls follow the slopes in ``names``, and are ``fixed``. Clusters change
        the intervals and the bootstrap, and not the estimate.
    data, missing, threads, progress
        As everywhere in the library.

    Other Parameters
    ----------------
    components : int or "auto"
        Mixture: the number of components; with `independent`, for each coefficient.
    independent : bool
        Mixture: take the coefficients as independent at x = center.
    fixed : name, index into x's columns, or a list of them
        Mixture: coefficients that are the same for all cases; "intercept" is allowed.
    intercept : bool
        Mixture and sieve: False drops A.
    max_iter : int
        Mixture: the limit for each optimisation, by default 1000.
    bandwidth : "auto", float, (c1, c2, delta) or callable
        Fourier: the window in angle; the triple means c1 (1 + c2 sin(θ)^(2 delta)).
    cutoff : "auto" or float
        Fourier: where the taper reaches zero.
    taper_shape : float
        Fourier: c in exp(c (1 − 1 / (1 − (r / cutoff)²))), by default 4.
    standardize : bool
        Fourier: work on standardised x and y with the line removed (the default). `bandwidth` and
        `cutoff` are then in those units.
    kernel : "bump" or "von-mises"
    local : "linear" or "constant"
    ridge : float
        Fourier: added to the weights' denominator. Sieve: the penalty, by default "auto".
    n_angles : int
        Fourier: the directions in the inversion; by default enough for 1e-6 of the peak.
    degree : int
        Sieve: the highest total degree of the Hermite functions.
    proper : bool
        Fourier and sieve: False gives the published estimator, which may be negative.

    Raises
    ------
    IdentificationError
        If a regressor has fewer than three distinct values, or the columns are collinear.

    Warns
    -----
    IdentificationWarning
        If a regressor varies too little to separate its slope from the intercept, or the density's
        mean is far from the least-squares line.

    Examples
    --------
    >>> import rc_core as rc
    >>> density = rc.fit_density("x", "y", data=rc.datasets.simulate("four-modes", rng=0))
    >>> sorted(density.modes().round().tolist())
    [[-2.0, -2.0], [-2.0, 2.0], [2.0, -2.0], [2.0, 2.0]]
    """
    _check_options(_options.choice(method, "method", _OPTIONS), options)
    generator, threads = _options.generator(rng), check_threads(threads)
    intercept = None if method == "fourier" else options.get("intercept", True)
    if method != "mixture":
        refuse(
            f"method={method!r}",
            "Use method='mixture'.",
            controls=controls,
            weights=weights,
            cluster=cluster,
            groups=groups,
        )
    if groups is not None or isinstance(x, Grouped):
        refuse(
            "A density of groups", "Its groups are its clusters.", weights=weights, cluster=cluster
        )
        source = read_grouped(x, y, groups, controls, data, missing, options.get("intercept", True))
        return fit_grouped(
            source, center, options, generator, threads, _options.flag(progress, "progress")
        )
    columns = read_study(
        x, y, controls, weights, cluster, data, missing, intercept
    ).with_regressors()
    response = columns.vector("y")
    regressors = _Regressors.checked(columns, center, options.get("fixed", ()))
    model: Model
    if method == "fourier":
        estimator = FourierEstimator(regressors.x, FourierOptions.checked(**options), threads)
        model, frame = estimator.fit(response, generator)
        tuned = not {"bandwidth", "cutoff"} <= set(options)
        return regressors.result(method, model, frame, columns.blocks["y"], columns.dropped, tuned)

    independent = _options.flag(options.get("independent", False), "independent")
    whitened = whiten(regressors.x, response, regressors.intercept, regressors.fixed, independent)
    if method == "sieve":
        degree, ridge = options.get("degree", "auto"), options.get("ridge", "auto")
        if not _is_auto(ridge) and _options.number(ridge, "ridge") < 0:
            raise InputError(f"ridge must not be negative, not {ridge}.")
        model = fit_sieve(
            whitened,
            None
            if _is_auto(degree)
            else _options.integer(degree, "degree", 0, 30 if whitened.random < 3 else 14),
            None if _is_auto(ridge) else float(ridge),
            _options.flag(options.get("proper", True), "proper"),
        )
    else:
        size = options.get("components", "auto")
        most = int(4096.5 ** (1 / whitened.random)) if independent else 200
        size = None if _is_auto(size) else _options.integer(size, "components", 1, min(most, 200))
        iterations = _options.integer(options.get("max_iter", 1000), "max_iter", 1)
        rows = rows_of(whitened, threads, columns.survey)
        candidates = fit_candidates(
            rows, size, independent, iterations, generator, _options.flag(progress, "progress")
        )
        model = averaged(rows, candidates, iterations)
    return regressors.result(method, model, whitened.frame, columns.blocks["y"], columns.dropped)


def fit_density_chunks(
    chunks: Any,
    *,
    center: Any = 0.0,
    rng: Seed = 0,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> GroupedDensity:
    """`fit_density` with groups, for data that arrive in pieces as in `fit_mixed_chunks`.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng = np.random.default_rng(0)
    >>> slopes = rng.normal(2, 1, 300)
    >>> draws = rng.normal(size=(5, 2, 300))
    >>> waves = ((x, slopes * x + error, range(300)) for x, error in draws)
    >>> rc.fit_density_chunks(waves).predicted_params.shape
    (300, 2)
    """
    source = read_grouped_chunks(chunks, missing, options.get("intercept", True))
    return fit_grouped(
        source,
        center,
        options,
        _options.generator(rng),
        check_threads(threads),
        _options.flag(progress, "progress"),
    )


class FourierPlan:
    """The Fourier density estimator for a fixed x, to be applied to many y.

    The sorting, windows and local-linear weights depend on x and the bandwidth alone, and are
    found once. A plan may be shared among threads.

    Parameters
    ----------
    x, center, data, threads
        As in `fit_density`.
    **options
        Those of ``method="fourier"``. Give `bandwidth` and `cutoff`, or each fit is tuned anew.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("four-modes", rng=0)
    >>> plan = rc.FourierPlan(data["x"], bandwidth=0.2, cutoff=5, standardize=False)
    >>> len(plan.fit(data["y"]).modes(threshold=0.5))
    4
    """

    _index: Any = None

    def __init__(
        self,
        x: Column,
        *,
        center: Any = 0.0,
        data: Any = None,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        _check_options("fourier", options)
        if x is None:
            raise InputError("x is None. Pass the regressors.")
        table = read_columns({"x": x}, data, "raise")
        self._index = table.index
        self._regressors = _Regressors.checked(table, center, ())
        self._estimator = FourierEstimator(
            self._regressors.x, FourierOptions.checked(**options), check_threads(threads)
        )

    def fit(self, y: Column, *, rng: Seed = 0, data: Any = None) -> JointDensity:
        """The same result as `fit_density` gives for this y."""
        columns = read_columns({"x": self._regressors.x, "y": y}, data, "raise")
        check_aligned([("x", self._index), ("y", columns.index)])
        model, frame = self._estimator.fit(columns.vector("y"), _options.generator(rng))
        return self._regressors.result("fourier", model, frame, columns.blocks["y"], 0, check=False)

    def __repr__(self) -> str:
        return f"FourierPlan(nobs={len(self._regressors.x)})"
