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
    """The columns for a Spec. Each part is worked out when it is first asked for.

    Attributes
    ----------
    support : what the estimator can work with
    already_read : the user's columns, where an analysis has them and passes them on to a step
    """

    spec: Spec
    support: Support
    already_read: Table | None = None

    def _columns(self) -> dict[str, Any]:
        """The arguments that stand for columns, each under its role: "x", "weights" and so on."""
        spec = self.spec
        columns = {"x": spec.x, "y": spec.y}
        columns |= {role: getattr(spec, role) for role in _COLUMNS if role in self.support.takes}
        if response := spec.response:
            columns |= response.kind.columns(response.argument) | {"se": spec.se}
        return columns

    def _absorbed(self, table: Table) -> Table:
        """A factor of many levels is read without dummies. They are built here, unless it can stay
        absorbed and that pays."""
        is_possible = self.support.absorbs and not self.spec.response
        if is_possible and table.groups is not None:
            is_possible = len(table.groups.labels) * len(table.all_names) ** 2 > _MOST_PRODUCTS
        return table if is_possible else table.expanded()

    @cached_property
    def given(self) -> Table:
        """The user's own columns, and the spline of ``curve=True``."""
        spec, response = self.spec, self.spec.response
        if self.already_read is not None:
            return self._absorbed(self.already_read)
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
        if self.already_read is not None or set(spec.options) - {"groups", "controls"}:
            return None
        columns = {"x": spec.x, "y": spec.y, "groups": spec.groups, "controls": spec.controls}
        return read_partitions(columns, spec.data, spec.missing, spec.intercept is not False)

    @cached_property
    def grouped(self) -> Grouped:
        """Each group's sums."""
        return self.partitions or Grouped.of(self.table, self.spec.serial is not None).checked()

    def changed(self, table: Table | None = None, **options: Any) -> "Design":
        """For other options that need no new columns, or another table. Nothing is read again."""
        return Design(replace(self.spec, **options), self.support, table or self.given)


def design_for(estimator: str, arguments: Mapping[str, Any]) -> Design:
    """From a public function's arguments, which it passes as ``locals()`` before changing any.

    Inner callers may give a `Spec`, a `Design` or a `Table` in the place of x. The first two stand
    for all the model's arguments. A table's options were checked when it was read.
    """
    x = arguments["x"]
    if isinstance(x, Design):
        return Design(x.spec, _support.check(estimator, x.spec.options, warns=False), x.given)
    if isinstance(x, Table):
        spec = Spec.from_arguments({**arguments, "x": None})
        return Design(spec, _support.SUPPORT[estimator], x)
    spec = Spec.from_arguments(arguments)
    return Design(spec, _support.check(estimator, spec.options))
