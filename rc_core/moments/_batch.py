"""Many moment fits in one call."""

import mmap
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rc_core import _core
from rc_core._base import _options, _summary
from rc_core._base._arrays import as_finite, as_floats, require_rows
from rc_core._base._errors import IdentificationWarning, InputError, PrecisionWarning, warn
from rc_core._base._progress import tracked
from rc_core._base._result import Frozen, attributes, plain_dict, read_only
from rc_core._base._threads import check_threads, ordered_map, spans
from rc_core._base._types import Floats, Integers
from rc_core._data import check_aligned
from rc_core._numerics._precision import AUTO_TOLERANCE, WARNING_TOLERANCE, as_float
from rc_core.distributions.methods._noisy import usable_order
from rc_core.moments._estimate import ROLES, Estimate
from rc_core.moments._fit import fitted
from rc_core.moments._method import Method
from rc_core.moments._result import MomentFit
from rc_core.moments._sample import ArraySample

#: Rows times order that one native call handles.
_TASK_SIZE = 1 << 21
_SHOWN = 0.05, 0.5, 0.95


@dataclass(frozen=True, eq=False)
class _Sets(Frozen):
    """`x` has one row if it is shared."""

    x: Floats
    y: Floats
    threads: int | None

    def sample(self, index: int) -> ArraySample:
        return ArraySample(
            "x", "y", False, self.threads, self.x[index % len(self.x)], self.y[index], 0
        )

    def subset(self, chosen: NDArray[np.bool_]) -> "_Sets":
        return _Sets(self.x if len(self.x) == 1 else self.x[chosen], self.y[chosen], self.threads)

    def run(
        self, plan: _core.MomentPlan, with_errors: bool, progress: bool = False
    ) -> tuple[NDArray[np.void], Floats, Floats]:
        """Each fit's record, moments and their variances (from order 1), in working units."""
        count, error_order = len(self.y), plan.order * with_errors
        fits, moments = np.empty(count, _core.BATCH_FIT), np.empty((count, 2, plan.order + 1))
        variances = np.empty((count, 2 * error_order))

        def task(sets: slice) -> None:
            x = self.x if len(self.x) == 1 else self.x[sets]
            fits[sets], moments[sets], cov = _core.batch_moments(plan, x, self.y[sets], error_order)
            variances[sets] = cov.diagonal(0, 1, 2)

        cost = self.y.shape[1] * plan.order * (plan.order if with_errors else 1)
        parts = spans(len(self.y), max(_TASK_SIZE // cost, 1))
        list(tracked(ordered_map(task, parts, self.threads), len(parts), "fits", progress))
        return fits, moments, variances


@dataclass(frozen=True, eq=False, repr=False)
class BatchCoefficient(Frozen):
    """The intercept or the slope in each data set: the attributes of `Coefficient`, with one
    row for each. They are NaN for a data set that failed."""

    _batch: "MomentBatch"
    _which: int

    def _in_user_units(self, working: Floats) -> Floats:
        values, lost = _core.rescaled(working, self._batch._exponents[:, self._which])
        if lost:
            warn("Some moments leave the range of float64. Rescale x and y.", PrecisionWarning)
        return read_only(values)

    @property
    def mean(self) -> Floats:
        """Shape (r,)."""
        return self._batch._means[:, self._which]

    @cached_property
    def moments(self) -> Floats:
        """Central moments; shape (r, order + 1)."""
        return self._in_user_units(self._batch._moments[:, self._which])

    @cached_property
    def _errors(self) -> Floats:
        return self._in_user_units(self._batch._errors[:, self._which])

    @property
    def mean_se(self) -> Floats:
        """Standard errors of `mean`."""
        return self._errors[:, 1]

    @cached_property
    def moments_se(self) -> Floats:
        """Standard errors of `moments`."""
        errors = self._errors.copy()
        errors[self._batch.ok, 1] = 0
        return read_only(errors)

    @property
    def fixed(self) -> NDArray[np.bool_]:
        """Where the variance estimate is not positive."""
        return self._batch._moments[:, self._which, 2] <= 0

    @cached_property
    def _effective(self) -> tuple[Floats, Floats]:
        """Moments and errors, from the refit where the other coefficient's variance is negative."""
        batch, which = self._batch, self._which
        moments, errors = batch._moments[:, which].copy(), batch._errors[:, which].copy()
        refitted = batch._moments[:, 1 - which, 2] < 0
        if refitted.any():
            _, values, variances = batch._sets.subset(refitted).run(
                batch._method.plan(2 - which), True
            )
            moments[refitted], errors[refitted] = values[:, which], _as_errors(variances)[:, which]
        return moments, errors

    @cached_property
    def variance(self) -> Floats:
        """Never negative; see `Coefficient`."""
        batch, working = self._batch, np.maximum(self._batch._moments[:, self._which, :3], 0)
        refitted = batch._moments[:, 1 - self._which, 2] < 0
        if refitted.any():
            plan = replace(batch._method, order=2).plan(2 - self._which)
            working[refitted] = batch._sets.subset(refitted).run(plan, False)[1][:, self._which]
        return self._in_user_units(working)[:, 2]

    @cached_property
    def variance_se(self) -> Floats:
        """Standard errors of `variance`."""
        return self._in_user_units(self._effective[1][:, :3])[:, 2]

    @cached_property
    def usable_order(self) -> Integers:
        """0 for a data set that failed."""
        return np.asarray(
            read_only(np.array(list(map(usable_order, *self._effective))) * self._batch.ok)
        )

    def __repr__(self) -> str:
        return f"BatchCoefficient({ROLES[self._which]}, {len(self._batch)} data sets)"


def _as_errors(variances: Floats) -> Floats:
    """From the diagonal of covariance.h to (set, coefficient, order)."""
    errors = np.sqrt(np.nan_to_num(variances, nan=np.inf, posinf=np.inf))
    return np.pad(errors.reshape(len(errors), -1, 2).transpose(0, 2, 1), [(0, 0), (0, 0), (1, 0)])


@dataclass(frozen=True, eq=False, repr=False)
class MomentBatch(Frozen):
    """The result of `fit_moments_batch`. ``batch[i]`` is data set i's full `MomentFit`.

    Attributes
    ----------
    ok : ndarray of bool
        Which data sets could be fitted.
    center : ndarray
        Each one's origin of x.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> batch = rc.fit_moments_batch(data["x"], [data["y"], 2 * data["y"]], order=2)
    >>> batch.slope.moments[:, 2].round().tolist()
    [1.0, 4.0]
    """

    _sets: _Sets
    _method: Method
    _means: Floats
    _exponents: Integers
    _moments: Floats
    _failures: tuple[tuple[int, str], ...]
    ok: NDArray[np.bool_]
    center: Floats

    @property
    def failures(self) -> dict[int, str]:
        """The cause, for each data set that could not be fitted."""
        return dict(self._failures)

    @property
    def order(self) -> int:
        """The highest moment."""
        return self._method.order

    @cached_property
    def intercept(self) -> BatchCoefficient:
        """A, in each data set."""
        return BatchCoefficient(self, 0)

    @cached_property
    def slope(self) -> BatchCoefficient:
        """B, in each data set."""
        return BatchCoefficient(self, 1)

    @cached_property
    def _errors(self) -> Floats:
        errors = _as_errors(self._sets.run(self._method.plan(), True)[2])
        errors[~self.ok] = np.nan
        return errors

    def __len__(self) -> int:
        return len(self.ok)

    def __getitem__(self, index: int) -> MomentFit:
        return fitted(self._sets.sample(range(len(self))[index]), self._method)

    def __repr__(self) -> str:
        return f"MomentBatch({self._method.name}, order={self.order}, {len(self)} data sets)"

    def to_dict(self) -> dict[str, Any]:
        """The means and moments as plain data, ready for JSON."""
        parts = {
            role: {"mean": part.mean, "moments": part.moments}
            for role, part in zip(ROLES, (self.intercept, self.slope), strict=True)
        }
        about = plain_dict(method=self._method.name, order=self.order, nobs=self._sets.y.shape[1])
        return about | attributes(self, "center failures") | plain_dict(**parts)

    def summary(self) -> _summary.Summary:
        """How the means and variances are spread over the data sets."""
        rows = [
            [
                f"{role} {name}",
                *np.quantile(getattr(getattr(self, role), name)[self.ok], _SHOWN).tolist(),
            ]
            for role in ROLES
            for name in ("mean", "variance")
        ]
        title = f"{int(self.ok.sum()):,} of {len(self):,} data sets fitted ({self._method.name})"
        return _summary.summary(title, _summary.table(["", "5%", "median", "95%"], rows))


def _copied(table: Floats, threads: int | None) -> Floats:
    """First touching a large copy's pages can take as long as the fits, most of all the huge
    pages that NumPy asks for, in a virtual machine. So threads fill ordinary ones."""
    parts = spans(len(table), max((1 << 18) // table.shape[1], 1))
    if len(parts) == 1:
        return table.copy()
    copy = np.frombuffer(mmap.mmap(-1, table.nbytes, access=mmap.ACCESS_COPY)).reshape(table.shape)
    list(ordered_map(lambda sets: np.copyto(copy[sets], table[sets]), parts, threads))
    return copy


def _read_sets(x: ArrayLike, ys: ArrayLike, threads: int | None) -> _Sets:
    xs, y = as_floats(x, "x"), as_floats(ys, "ys")
    if y.ndim != 2 or not len(y) or xs.shape not in (y.shape, y.shape[1:]):
        raise InputError(
            f"ys must have the shape (r, n), and x (n,) or (r, n), not {y.shape} and {xs.shape}."
        )
    require_rows(y.shape[1], _core.MIN_ROWS)
    # The columns of a frame of data sets are the cases, if they are labelled at all.
    cases = getattr(ys, "columns", None)
    if xs.ndim == 1 and hasattr(cases, "equals") and hasattr(getattr(x, "index", None), "equals"):
        check_aligned([("x", getattr(x, "index", None)), ("the columns of ys", cases)])
    xs = as_finite(xs, "x")[None] if xs.ndim == 1 else xs
    return _Sets(_copied(xs, threads), _copied(y, threads), threads)


def fit_moments_batch(
    x: ArrayLike,
    ys: ArrayLike,
    order: int = 8,
    *,
    method: str = "weighted",
    center: float | str = 0.0,
    precision: str = "auto",
    means: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> MomentBatch:
    """`fit_moments` for many data sets of one size, in native code.

    Each result equals that of a single fit, bit for bit. With a common x, "recursive" sums the
    powers of x once for a block of data sets.

    Parameters
    ----------
    x : array_like of shape (n,) or (r, n)
        The regressor: one for all data sets, or a row for each.
    ys : array_like of shape (r, n)
        A row of responses for each of r data sets.
    method : "weighted" or "recursive"
        As in `fit_moments`.
    precision : "auto", "double" or "double-double"
        The arithmetic of the sums: 16 or 32 digits, or the first that is enough.
    order, center, means, threads, progress
        As in `fit_moments`.

    Returns
    -------
    MomentBatch
        With a row for each data set; ``ok`` marks those that could be fitted.

    Warns
    -----
    IdentificationWarning
        If some data sets have a missing value or a constant x. They are flagged in ``ok`` and
        ``failures``. Negative variance estimates are flagged in ``fixed``, without a warning.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=200)
    >>> ys = rng.normal(size=(1000, 200)) + rng.normal(size=(1000, 200)) * x
    >>> rc.fit_moments_batch(x, ys, order=4).slope.moments.shape
    (1000, 5)
    """
    _options.choice(method, "method", ("weighted", "recursive"))
    _options.choice(precision, "precision, for a batch,", ("auto", "double", "double-double"))
    chosen = Method.checked(method, means, order, center, precision)
    sets = _read_sets(x, ys, check_threads(threads))
    fits, moments, _ = sets.run(chosen.plan(), False, _options.flag(progress, "progress"))
    ok, averages = fits["status"] == 0, fits["means"].copy()
    if not ok.any():
        sets.sample(0).run(chosen.plan())  # raises the first one's error
    failures = {
        i: _core.status_message(int(fits["status"][i])) for i in np.flatnonzero(~ok).tolist()
    }
    if precision == "auto":
        for i in np.flatnonzero(fits["round_off"] > AUTO_TOLERANCE).tolist():
            estimate = Estimate.compute(sets.sample(i), chosen.plan(), "auto")
            moments[i], averages[i] = estimate.values, [as_float(estimate.mean(j)) for j in (0, 1)]
    elif doubtful := int(np.sum(fits["round_off"] > WARNING_TOLERANCE)):
        warn(
            f"With precision={precision!r}, round-off may spoil some moments of {doubtful:,} data "
            "sets. Pass precision='auto'.",
            PrecisionWarning,
        )
    if failures:
        first = min(failures)
        warn(
            f"{len(failures):,} of {len(ok):,} data sets could not be fitted, and are NaN; see "
            f"`failures`. The first is {first}: {failures[first]}",
            IdentificationWarning,
        )
    averages[~ok] = np.nan
    centers = np.where(ok, fits["center"], np.nan)
    exponents, failed = fits["exponents"].astype(np.intp), tuple(failures.items())
    return MomentBatch(sets, chosen, averages, exponents, moments, failed, ok, centers)
