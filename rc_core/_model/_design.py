"""`Design`: the columns that a Spec asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base._errors import InputError
from rc_core._data import Grouped, Table, check_clusters, read_columns, read_partitions
from rc_core._model import _support
from rc_core._model._spec import Spec
from rc_core._model._support import Support
from rc_core._responses import Response

#: The options whose values are columns, in the order in which they are read.
_COLUMNS = ("groups", "controls", "membership", "weights", "cluster", "time", "instrument")
#: With groups, a control's dummies are built while they make no more cross products than this.
_MOST_PRODUCTS = 2 * 10**6


def _check_times(table: Table) -> None:
    groups, time = table.labels["groups"], table.vector("time")
    order = np.lexsort((time, groups.codes))
    repeated = (np.diff(groups.codes[order]) == 0) & (np.diff(time[order]) == 0)
    if repeated.any():
        row = order[repeated.argmax()]
        label = groups.labels[groups.codes[row : row + 1]].tolist()[0]
        raise InputError(
            f"The group {label!r} has two rows at the same time, {time[row]:g}. Serial errors "
            "need one row for each time."
        )


@dataclass(frozen=True, eq=False)
class Design:
    """A Spec that an estimator supports. Each part is worked out when it is first asked for.

    `rows` stands in for the reading where an analysis passes its own table on to a step.
    """

    spec: Spec
    support: Support
    rows: Table | None = None

    def _columns(self) -> dict[str, Any]:
        """Each role's argument. A bar in a formula is read only where it has roles to fill."""
        spec = self.spec
        columns = {"x": spec.x, "y": spec.y}
        columns |= {role: getattr(spec, role) for role in _COLUMNS if role in self.support.takes}
        if response := spec.response:
            columns |= response.kind.columns(response.argument) | {"se": spec.se}
        return columns

    def _absorbed(self, table: Table) -> Table:
        """The one decision on whether a factor of many levels stays absorbed."""
        is_worth_it = (
            table.groups is None
            or len(table.groups.labels) * len(table.all_names) ** 2 > _MOST_PRODUCTS
        )
        return table if self.support.absorbs and is_worth_it else table.expanded()

    @cached_property
    def given(self) -> Table:
        """The user's own columns, and the curve if one was asked for."""
        spec, response = self.spec, self.spec.response
        if self.rows is not None:
            return self.rows.expanded() if response or not self.support.absorbs else self.rows
        table = read_columns(
            self._columns(),
            spec.data,
            spec.missing,
            spec.intercept,
            system=self.support.system,
            absorb=response is None and spec.membership is None,
            unbounded=response.kind.unbounded if response else (),
        )
        table = self._absorbed(check_clusters(table))
        if spec.time is not None:
            _check_times(table)
        return table.with_curve() if spec.curve else table

    @cached_property
    def table(self) -> Table:
        """With the controls that other options stand for: the groups' means, or a first stage."""
        table = self.given.with_means() if self.spec.within else self.given
        if self.support.adds_first_stage and table.control is None:
            return table.with_control_function(self.spec.endogenous)
        return table

    @cached_property
    def response(self) -> Response | None:
        """None if y is seen exactly."""
        if (request := self.spec.response) is None:
            return None
        response = request.kind.read(self.given, request.argument)
        return response if self.spec.se is None else response.with_noise(self.given)

    @cached_property
    def partitions(self) -> Grouped | None:
        """The groups' sums of a Dask frame, if they can be taken without holding its rows."""
        spec = self.spec
        if self.rows is not None or set(spec.options) - {"groups", "controls"}:
            return None
        columns = {"x": spec.x, "y": spec.y, "groups": spec.groups, "controls": spec.controls}
        return read_partitions(columns, spec.data, spec.missing, spec.intercept is not False)

    @cached_property
    def grouped(self) -> Grouped:
        """Each group's sums."""
        return self.partitions or Grouped.of(self.table, self.spec.serial is not None).checked()

    def changed(self, rows: Table | None = None, **options: Any) -> "Design":
        """For other options that need no new columns, or other `rows`, with nothing read again."""
        return Design(replace(self.spec, **options), self.support, rows or self.given)


def design_for(estimator: str, arguments: Mapping[str, Any]) -> Design:
    """From a public function's arguments, which it passes as ``locals()`` before anything else.

    Inner callers may give a `Spec`, a `Design` or a `Table` in the place of x.
    """
    x = arguments["x"]
    if isinstance(x, Design):
        return Design(x.spec, _support.SUPPORT[estimator], x.given)
    if isinstance(x, Table):
        spec = Spec.from_arguments({**arguments, "x": None})
        return Design(spec, _support.SUPPORT[estimator], x)
    spec = Spec.from_arguments(arguments)
    return Design(spec, _support.check(estimator, spec.options))
