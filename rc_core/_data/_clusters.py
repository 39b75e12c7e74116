"""Whether there are enough clusters for clustered errors."""

import numpy as np

from rc_core._base._errors import IdentificationError, IdentificationWarning, warn
from rc_core._data._groups import Groups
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
