"""Controls, sampling weights and clusters: taken, or refused, and never ignored."""

from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._data._groups import Groups
from rc_core._data._reading import read_columns
from rc_core._data._table import Table

#: Below this many clusters, or half as many of equal weight, clustered errors are too small.
_FEW_CLUSTERS = 30


def check_clusters(table: Table) -> Table:
    for role in ("cluster", "second cluster"):
        if role in table.labels:
            _check(table.labels[role], table)
    return table


def _check(clusters: Groups, table: Table) -> None:
    count = len(clusters.labels)
    if count < 2:
        raise IdentificationError("cluster has one label only. Clustered errors need many.")
    shares = clusters.totals(np.broadcast_to(table.survey.mass, len(table))) / len(table)
    effective = 1 / float(shares @ shares)
    if count < _FEW_CLUSTERS or effective < _FEW_CLUSTERS / 2:
        unequal = f", so unequal that they count as {effective:.0f}" * (effective < 0.7 * count)
        warn(
            f"There are only {count:,} clusters{unequal}. With so few clusters, standard errors, "
            "intervals and tests are unreliable.",
            IdentificationWarning,
        )


def read_study(
    x: Any,
    y: Any,
    controls: Any,
    weights: Any,
    cluster: Any,
    data: Any,
    missing: str,
    intercept: bool | None = None,
    system: bool = False,
    curve: bool = False,
    **others: Any,
) -> Table:
    if isinstance(x, Table):
        return x
    given = {"x": x, "y": y, "controls": controls, "weights": weights, "cluster": cluster}
    table = check_clusters(read_columns(given | others, data, missing, intercept, system))
    return table.with_curve() if _options.flag(curve, "curve") else table


NOT_WITH_GROUPS = "Leave groups out, and pass them as cluster= if their rows are not independent."
CORRELATED = "Write one | for correlated coefficients, or use fit_mixed."


def refuse(what: str, way_out: str, **arguments: Any) -> None:
    """If any of these arguments was given."""
    if given := [name for name, value in arguments.items() if value is not None]:
        raise InputError(f"{what} takes no {' or '.join(given)}. {way_out}".strip())
