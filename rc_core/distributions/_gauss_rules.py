"""`gauss_rules`: many small moment problems at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rc_core import _core
from rc_core._base import _summary
from rc_core._base._arrays import as_floats, contiguous
from rc_core._base._errors import InputError
from rc_core._base._result import Frozen, plain_dict
from rc_core._base._threads import check_threads, ordered_map, spans
from rc_core._base._types import Floats

_TASK_ROWS = 1 << 13


@dataclass(frozen=True, eq=False, repr=False)
class GaussRules(Frozen):
    """The result of `gauss_rules`.

    Attributes
    ----------
    nodes, weights : ndarray of shape (r, n)
        The nodes ascend, and the weights sum to the moment of order 0.
    ok : ndarray of shape (r,)
        False for a row with no rule, whose nodes and weights are NaN.

    Examples
    --------
    >>> import rc_core as rc
    >>> rules = rc.gauss_rules([[1, 0, 4, 0]])
    >>> rules.nodes.round(9).tolist(), rules.weights.round(9).tolist()
    ([[-2.0, 2.0]], [[0.5, 0.5]])
    """

    nodes: Floats
    weights: Floats
    ok: NDArray[np.bool_]

    def __repr__(self) -> str:
        return f"GaussRules({self.nodes.shape[-1]} nodes, {self.ok.sum():,} of {self.ok.size:,} ok)"

    def summary(self) -> _summary.Summary:
        """How many rows have a rule."""
        return _summary.summary(repr(self))

    def to_dict(self) -> dict[str, Any]:
        """The rules as plain data, ready for JSON."""
        return plain_dict(nodes=self.nodes, weights=self.weights, ok=self.ok)


def gauss_rules(moments: ArrayLike, *, threads: int | None = None) -> GaussRules:
    """For each row of raw moments of orders 0 to 2n − 1, the n atoms that have them.

    It works in double precision, and checks that each rule has its moments to 1e-9 of the absolute
    moments. A row that fails, or is not finite, is flagged and spoils no other. If fewer atoms
    have all the moments, as far as their digits show, the last is repeated with weight 0.

    Parameters
    ----------
    moments : array_like of shape (r, 2n), with n up to 16
        Further leading axes, or none, carry over to the result.
    threads
        As everywhere in the library.

    Returns
    -------
    GaussRules
        The ``nodes`` and ``weights`` of each row; ``ok`` marks the rows that have a rule.

    Examples
    --------
    >>> import rc_core as rc
    >>> rules = rc.gauss_rules([[1, 0, 4, 0], [1, 0, -1, 0]])
    >>> rules.nodes[0].round(9).tolist(), rules.ok.tolist()
    ([-2.0, 2.0], [True, False])
    """
    given, threads = as_floats(moments, "moments"), check_threads(threads)
    count = given.shape[-1] if given.ndim else 1
    if count % 2 or not 2 <= count <= 2 * _core.MAX_NODES:
        raise InputError(
            f"Each row needs an even number of moments, from order 0, and at most "
            f"{2 * _core.MAX_NODES}; not {count}. from_moments(method='discrete') takes any."
        )
    rows = contiguous(given.reshape(-1, count))
    nodes, weights = np.empty((2, len(rows), count // 2))

    def task(part: slice) -> None:
        _core.gauss_rules(rows[part], nodes[part], weights[part])

    list(ordered_map(task, spans(len(rows), _TASK_ROWS), threads))
    shape = (*given.shape[:-1], count // 2)
    ok = np.isfinite(weights[:, 0]).reshape(shape[:-1])
    return GaussRules(nodes.reshape(shape), weights.reshape(shape), ok)
