"""Dask columns, taken from one graph.

A sort, merge or shuffle may order its rows differently in each run, and Dask runs it once for each
column that is computed apart.
"""

from collections.abc import Sequence
from typing import Any

from rc_core._base import _extras
from rc_core._base._errors import warn


def is_lazy(value: object) -> bool:
    return hasattr(type(value), "__dask_graph__") and type(value).__module__.startswith("dask")


def _is_tabular(value: object) -> bool:
    return is_lazy(value) and hasattr(value, "to_dask_array")


def _reorders(value: Any) -> bool:
    graph = value.optimize(fuse=False).dask if _is_tabular(value) else value.dask
    names = {str(key[0] if isinstance(key, tuple) else key) for key in graph}
    return any("shuffle" in name or "hash-join" in name for name in names)


def joined(values: Sequence[Any]) -> Any:
    """Series and frames that share their rows as one frame, or None if they do not."""
    if not all(map(_is_tabular, values)):
        return None
    expressions = _extras.require("dask.dataframe.dask_expr._expr", "dask")
    if not expressions.are_co_aligned(*(value.expr for value in values)):
        return None
    parts = [
        part for v in values for part in ([v] if v.ndim == 1 else [v[name] for name in v.columns])
    ]
    return parts[0].to_frame("0").assign(**{str(j): part for j, part in enumerate(parts) if j})


def warn_if_apart(values: Sequence[Any]) -> None:
    if len(values) > 1 and any(map(_reorders, values)):
        warn(
            "These Dask columns come from a sort, merge or shuffle, but not from one frame, so "
            "their rows may be paired wrongly. Pass the frame as data=, and name its columns.",
            UserWarning,
        )


def computed(values: list[Any]) -> list[Any]:
    """`values`, with those that are lazy computed together."""
    places = [i for i, value in enumerate(values) if is_lazy(value)]
    if not places:
        return values
    lazy = [values[i] for i in places]
    if (frame := joined(lazy)) is None:
        warn_if_apart(lazy)
        found = list(_extras.require("dask", "dask").compute(*lazy))
    else:
        frame, start, found = frame.compute(), 0, []
        for value in lazy:
            if value.ndim == 1:
                found.append(frame.iloc[:, start].rename(value.name))
            else:
                part = frame.iloc[:, start : start + len(value.columns)]
                found.append(part.set_axis(value.columns, axis=1))
            start += 1 if value.ndim == 1 else len(value.columns)
    results = dict(zip(places, found, strict=True))
    return [results.get(i, value) for i, value in enumerate(values)]


def steady(frame: Any) -> Any:
    """With the same rows in every pass: held by the scheduler, if its graph could reorder them."""
    return frame.persist() if _reorders(frame) else frame
