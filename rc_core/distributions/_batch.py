"""`from_moments_batch`: many small moment problems at once, wholly in the core."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rc_core import _core
from rc_core._base import _options, _progress, _summary
from rc_core._base._arrays import as_floats, contiguous
from rc_core._base._errors import InputError, PrecisionWarning, warn
from rc_core._base._result import Frozen, plain_dict
from rc_core._base._threads import check_threads, ordered_map, spans
from rc_core._base._types import Floats, Integers
from rc_core.distributions.methods._named import MIXTURES
from rc_core.distributions.reading._kinds import FROM_ORDER_ZERO, ORTHOGONAL

#: In the order of their codes in rc_core.h.
_KINDS = ("raw", "central", "cumulants", "mvsk", "factorial", *ORTHOGONAL)
_METHODS = ("auto", "pearson", *MIXTURES, "maxent")
_CAUSES = {
    1: "The moment of order 0 is not 1.",
    2: "A moment is missing or infinite.",
    6: "No law with a density on this support has these moments, or doubles cannot tell.",
    7: "No law of this method has these moments. Try method='auto', or fewer moments.",
}
#: Rows in a task of a few hundredths of a second.
_TASK_ROWS = {"auto": 8, "maxent": 128}


@dataclass(frozen=True, eq=False, repr=False)
class DistributionBatch(Frozen):
    """The result of `from_moments_batch`: one law for each row.

    Each method takes one number for all rows, or one for each, and gives NaN for a row that
    failed. More generally the argument is broadcast against the rows, which are the last axis.

    Attributes
    ----------
    method : str
        The method that was asked for.

    Examples
    --------
    >>> import rc_core as rc
    >>> rows = [[1, 2, 8, 48], [2, 4, 16, 96]]  # chi-squares with 1 and 2 degrees of freedom
    >>> laws = rc.from_moments_batch(rows, kind="cumulants", support=(0, None), method="pearson")
    >>> laws.sf([3.841, 5.991]).round(3).tolist()
    [0.05, 0.05]
    """

    _laws: Floats
    _statuses: NDArray[np.uint8]
    _threads: int | None
    method: str

    @property
    def ok(self) -> NDArray[np.bool_]:
        """False for a row that has no law; `failures` says why."""
        return np.asarray(self._statuses == 0)

    @property
    def failures(self) -> dict[int, str]:
        """The cause, for each row that has no law."""
        return {i: _CAUSES[self._statuses[i]] for i in np.flatnonzero(self._statuses).tolist()}

    @property
    def order(self) -> Integers:
        """The highest moment that each law has; 0 for a row that failed."""
        return self._laws[:, 0].astype(np.intp)

    def __len__(self) -> int:
        return len(self._laws)

    def _values(self, points: ArrayLike, side: int, inverse: bool) -> Floats:
        name = "q" if inverse else "t"
        given = as_floats(points, name)
        if inverse and ((given < 0) | (given > 1)).any():
            raise InputError("q must hold probabilities, between 0 and 1.")
        try:
            shape = np.broadcast_shapes(given.shape, (len(self),))
        except ValueError:
            raise InputError(
                f"{name} must be one number, or one for each of the {len(self):,} rows; not of "
                f"shape {given.shape}. For several in each row, pass a column: {name}[:, None]."
            ) from None
        values = np.broadcast_to(given, shape).flatten()
        rows = np.broadcast_to(np.arange(len(self)), shape).flatten()

        def task(part: slice) -> None:
            _core.law_values(self._laws, rows[part], values[part], side, inverse)

        list(ordered_map(task, spans(len(values), 256 if inverse else 2048), self._threads))
        return values.reshape(shape)

    def cdf(self, t: ArrayLike) -> Floats:
        """Each law's probability of a value at or below its `t`."""
        return self._values(t, -1, False)

    def sf(self, t: ArrayLike) -> Floats:
        """Each law's probability of a value above its `t`, with all its digits in the tail."""
        return self._values(t, 1, False)

    def ppf(self, q: ArrayLike) -> Floats:
        """Each law's `q`-quantile."""
        return self._values(q, -1, True)

    def isf(self, q: ArrayLike) -> Floats:
        """The value that each law exceeds with probability `q`."""
        return self._values(q, 1, True)

    def __repr__(self) -> str:
        return f"DistributionBatch({self.method}, {self.ok.sum():,} of {len(self):,} ok)"

    def summary(self) -> _summary.Summary:
        """How many rows have a law, and why the others have none."""
        causes, counts = np.unique(self._statuses[~self.ok], return_counts=True)
        notes = (f"{n:,} failed. {_CAUSES[cause]}" for cause, n in zip(causes, counts, strict=True))
        return _summary.summary(repr(self), notes=notes)

    def to_dict(self) -> dict[str, Any]:
        """Each row's order and median, and the failures, as plain data, ready for JSON."""
        names = ("method", "ok", "order", "failures")
        return plain_dict(**{name: getattr(self, name) for name in names}, median=self.ppf(0.5))


def _ends(support: Any, rows: int) -> Floats:
    """A row of two for each law."""
    support = (None, None) if support is None else support
    if isinstance(support, str) or not hasattr(support, "__len__") or len(support) != 2:
        raise InputError("support must be (low, high), with None for an open end.")
    ends = [
        as_floats(side * math.inf if end is None else end, "support")
        for end, side in zip(support, (-1, 1), strict=True)
    ]
    if any(end.shape not in ((), (rows,)) for end in ends):
        raise InputError(
            f"Each end of support must be one number, or one for each of {rows:,} rows."
        )
    if not (ends[0] < ends[1]).all():
        raise InputError("support must have low < high, and no NaN.")
    return np.column_stack([np.broadcast_to(end, rows) for end in ends])


def from_moments_batch(
    rows: ArrayLike,
    *,
    support: tuple[Any, Any] | None = None,
    kind: str = "raw",
    method: str = "auto",
    normalize: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> DistributionBatch:
    """A smooth law for each row of moments: a p-value for each gene, a quantile in each cell.

    The methods are those of `from_moments`, in double precision and without the GIL. A row that
    fails is flagged in ``ok``, and spoils no other.

    Parameters
    ----------
    rows : array_like of shape (r, k)
        The moments of one law in each row, up to an order of 2 to 20.
    support : (low, high), optional
        Each end is None, a number, or one number for each row.
    kind, normalize
        As in `from_moments`.
    method : str
        ``"pearson"``, ``"gamma-mixture"`` and ``"lognormal-mixture"`` take microseconds for a row,
        ``"maxent"`` tenths of a millisecond, and ``"auto"`` milliseconds. Pearson's law takes four
        moments, and a mixture an even number.
    threads : int, optional
        How many threads share the rows; by default one for each usable core.
    progress : bool, optional
        Show a bar on standard error after two seconds. By default only a terminal or a notebook
        gets one.

    Returns
    -------
    DistributionBatch
        With ``cdf(t)``, ``sf(t)``, ``ppf(q)`` and ``isf(q)``.

    Warns
    -----
    PrecisionWarning
        If some rows use fewer moments than the method takes; ``order`` says how many.

    Examples
    --------
    >>> import rc_core as rc
    >>> cumulants = [[2, 1.84, 3.904, 13.2288], [3, 6, 24, 144], [1, -1, 0, 0]]
    >>> laws = rc.from_moments_batch(cumulants, support=(0, None), kind="cumulants")
    >>> laws.ok.tolist(), laws.isf(0.05).round(2).tolist()
    ([True, True, False], [4.63, 7.81, nan])
    """
    codes = _KINDS.index(_options.choice(kind, "kind", _KINDS))
    way = _METHODS.index(_options.choice(method, "method", _METHODS))
    given, threads = as_floats(rows, "rows"), check_threads(threads)
    if given.ndim != 2:
        raise InputError(
            f"rows must have one row of moments for each law, not shape {given.shape}."
        )
    order, most = given.shape[1] - (kind in FROM_ORDER_ZERO), _core.MAX_CLEAR_ORDER
    if not 2 <= order <= (most := 4 if kind == "mvsk" else most):
        raise InputError(
            f"With kind={kind!r} each row must reach an order from 2 to {most}, not {order}."
        )
    ends = _ends(support, len(given))
    if kind in ORTHOGONAL and np.isinf(ends).any():
        raise InputError(f"kind={kind!r} needs the support=(low, high) that maps to [-1, 1].")
    if method in MIXTURES and np.isinf(ends).all(axis=1).any():
        raise InputError(f"method={method!r} needs an end of the support, such as (0, None).")
    if _options.flag(normalize, "normalize"):
        if kind not in FROM_ORDER_ZERO:
            raise InputError(f"normalize=True divides by order 0, which kind={kind!r} leaves out.")
        with np.errstate(all="ignore"):
            given = given / np.where(given[:, :1] > 0, given[:, :1], 1)
    given = contiguous(given)
    laws = np.empty((len(given), _core.law_size(order, way)))
    statuses = np.empty(len(given), np.uint8)

    def task(part: slice) -> None:
        _core.reconstruct(given[part], order, codes, ends[part], way, laws[part], statuses[part])

    parts = spans(len(given), _TASK_ROWS.get(method, 2048))
    done = ordered_map(task, parts, threads)
    for _ in _progress.when_slow(parts, "laws", _progress.wanted(progress)):
        next(done)
    list(done)
    if len(given) and (statuses == 1).all():
        raise InputError(
            f"Each row must start with 1, since kind={kind!r} starts at order 0. Say what the rows "
            "hold with kind=, or pass normalize=True if they start with a total."
        )
    batch = DistributionBatch(laws, statuses, threads, method)
    taken = min(order, 4) if method == "pearson" else order - order % 2 * (method in MIXTURES)
    if short := int(np.sum(batch.ok & (batch.order < taken))):
        warn(
            f"{short:,} of {len(batch):,} rows use fewer than {taken} moments, as `order` shows: "
            "doubles have too few digits for the rest, or no law was found that has them. Central "
            "moments and cumulants lose fewer digits than raw ones.",
            PrecisionWarning,
        )
    return batch
