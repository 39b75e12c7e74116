"""`fit_density`, and the Fourier estimator's plan for a fixed x."""

import inspect
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rc_core._base import _options, _progress
from rc_core._base._errors import InputError
from rc_core._base._result import Stored
from rc_core._base._threads import check_threads, threaded
from rc_core._base._types import Column, Seed
from rc_core._data import Grouped, Table, check_aligned, read_columns, read_grouped_chunks
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._likelihood import Likelihood
from rc_core._mixture._search import fit_candidates
from rc_core._model import Design, design_for
from rc_core.density._gridded import Gridded
from rc_core.density._regressors import Regressors
from rc_core.density._result import JointDensity
from rc_core.density._whitening import Whitened, whiten
from rc_core.density.fourier._estimator import FourierEstimator, FourierOptions
from rc_core.density.grouped._fit import fit_grouped
from rc_core.density.grouped._result import GroupedDensity
from rc_core.density.latent._fit import fit_latent
from rc_core.density.latent._result import LatentDensity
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
            near = _options.near_matches(name, _OPTIONS[method])
            hint = f" It belongs to {' and '.join(owners)}." if owners else near
            raise InputError(f"method={method!r} has no option {name!r}.{hint}")


def _auto(options: dict[str, Any], name: str) -> Any:
    """None for "auto"."""
    value = options.get(name, "auto")
    return None if isinstance(value, str) and value == "auto" else value


@dataclass(frozen=True)
class _Call:
    options: dict[str, Any]
    rng: np.random.Generator
    threads: int | None
    progress: bool | None

    @classmethod
    def checked(cls, options: dict[str, Any], rng: Seed, threads: Any, progress: Any) -> "_Call":
        generator, threads = _options.generator(rng), check_threads(threads)
        return cls(options, generator, threads, _progress.checked(progress))

    @property
    def independent(self) -> bool:
        return _options.flag(self.options.get("independent", False), "independent")

    def mixture(self, data: Likelihood, classes: bool = False) -> FittedMixture:
        """With `classes`, a size that was asked for gives one mixture and no average."""
        most = min(int(4096.5 ** (1 / data.random)), 200) if self.independent else 200
        size = _auto(self.options, "components")
        sizes = None if size is None else [_options.integer(size, "components", 1, most)]
        limit = _options.integer(self.options.get("max_iter", 1000), "max_iter", 1)
        found = fit_candidates(
            data, sizes, self.independent, limit, self.rng, self.threads, self.progress
        )
        if classes and sizes:
            found = (max(found, key=lambda candidate: candidate.score),)
        return FittedMixture.of(data, found, limit)

    def sieve(self, whitened: Whitened) -> Gridded:
        degree, ridge = _auto(self.options, "degree"), _auto(self.options, "ridge")
        if ridge is not None and (ridge := float(_options.number(ridge, "ridge"))) < 0:
            raise InputError(f"ridge must not be negative, not {ridge:g}.")
        if degree is not None:
            degree = _options.integer(degree, "degree", 0, 30 if whitened.random < 3 else 14)
        proper = _options.flag(self.options.get("proper", True), "proper")
        return fit_sieve(whitened, degree, ridge, proper)

    def of_rows(self, table: Table, method: str, center: Any) -> JointDensity:
        regressors = Regressors.checked(table, center, self.options.get("fixed", ()))
        y = table.vector("y")
        if method == "fourier":
            settings = FourierOptions.checked(**self.options)
            found = FourierEstimator(regressors.x, settings, self.threads).fit(y, self.rng)
            tuned = not {"bandwidth", "cutoff"} <= set(self.options)
            return regressors.result(method, *found, table, tuned)
        whitened = whiten(
            regressors.x,
            regressors.levels,
            y,
            regressors.intercept,
            regressors.fixed,
            self.independent,
        )
        if method == "sieve":
            return regressors.result(method, self.sieve(whitened), whitened.frame, table)
        mixture = self.mixture(whitened.likelihood(table.survey))
        return regressors.result(method, mixture, whitened.frame, table)

    def of_limits(self, design: Design, center: Any) -> LatentDensity:
        regressors = Regressors.checked(design.table, center, self.options.get("fixed", ()))
        size_chosen = _auto(self.options, "components") is None
        return fit_latent(design, regressors, self.mixture, size_chosen)

    def of_groups(self, source: Grouped, center: Any) -> GroupedDensity:
        if others := sorted(set(self.options) - {"components", "max_iter", "intercept"}):
            raise InputError(f"A density of groups has no option {others[0]!r}.")
        return fit_grouped(source, center, partial(self.mixture, classes=True), self.threads)


@threaded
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
    curve: bool = False,
    time: Column = None,
    serial: str | None = None,
    within: bool = False,
    censored: tuple[Any, Any] | None = None,
    upper: Column = None,
    special: Column = None,
    se: Column = None,
    instrument: Column = None,
    endogenous: str | int = 0,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> JointDensity:
    r"""Estimate the joint density of the coefficients in y = A + B′(x − center).

    The coefficients may depend on each other in any way, but not on x. Since y given x is a
    projection of them, :math:`E[e^{ity} \mid x] = \phi(t, tx)`, and every method inverts that.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p), or column names in `data`
        The regressors, whose coefficients are random.
    y : array_like or str
        The response.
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
    time, serial, within
        With groups, as in `fit_mixed`.
    censored : (low, high), optional
        Numbers, columns or None. A y at or beyond a limit is only known to lie beyond it. With this
        or one of the next three, the result is a `LatentDensity`.
    upper : array_like or str, optional
        y is then the lower end of a bracket, and this its upper end. Either may be infinite.
    special : array_like or str, optional
        y is then 1 where the latent y is below this threshold, and 0 elsewhere.
    se : array_like or str, optional
        The known standard deviation of a normal error in each y, which is added before any
        censoring. x may then be None.
    instrument, endogenous
        Instruments for the regressor `endogenous`, by default the first. Its residual v from the
        first stage may move the coefficients' means linearly, so v and v·x are added as controls.
    curve : bool
        Mixture: add a smooth curve in each regressor, which all cases share, to the controls.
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

    Returns
    -------
    JointDensity
        With groups it is a `GroupedDensity`, and for a y that is partly seen a `LatentDensity`.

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
    arguments = {"intercept": None if method == "fourier" else True, **locals(), **options}
    _check_options(_options.choice(method, "method", _OPTIONS), options)
    call = _Call.checked(options, rng, threads, progress)
    if isinstance(x, Grouped):
        return call.of_groups(x, center)
    estimator = "fit_density" if method == "mixture" else f"fit_density(method={method!r})"
    design = design_for(estimator, arguments)
    if design.spec.has_groups:
        return call.of_groups(design.grouped, center)
    if design.spec.response:
        return call.of_limits(design, center)
    return call.of_rows(design.table.with_regressors(), method, center)


def fit_density_chunks(
    chunks: Any,
    *,
    center: Any = 0.0,
    rng: Seed = 0,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> GroupedDensity:
    """`fit_density` with groups, for data that arrive in pieces as in `fit_mixed_chunks`.

    Parameters
    ----------
    chunks : iterable, or a function that returns one
        Pieces (x, y, groups) or (x, y, groups, controls), as in `fit_mixed_chunks`. A group may
        span pieces.
    center, rng, missing, threads, progress, **options
        As in `fit_density` with groups.

    Returns
    -------
    GroupedDensity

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
    return _Call.checked(options, rng, threads, progress).of_groups(source, center)


class FourierPlan(Stored):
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
        self._regressors = Regressors.checked(table, center, ())
        self._estimator = FourierEstimator(
            self._regressors.x, FourierOptions.checked(**options), check_threads(threads)
        )

    def fit(self, y: Column, *, rng: Seed = 0, data: Any = None) -> JointDensity:
        """The same result as `fit_density` gives for this y."""
        columns = read_columns({"x": self._regressors.x, "y": y}, data, "raise")
        check_aligned([("x", self._index), ("y", columns.index)])
        model, frame = self._estimator.fit(columns.vector("y"), _options.generator(rng))
        return self._regressors.result("fourier", model, frame, columns, check=False)

    def __repr__(self) -> str:
        return f"FourierPlan(nobs={len(self._regressors.x)})"
