"""Tests of what a model of groups assumes, and the model that allows for those that fail."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rc_core._base._errors import InputError, collected_warnings
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._data import AverageSlope, Grouped, Table
from rc_core._numerics._regression import Regression
from rc_core._numerics._survey import Survey
from rc_core.analysis._steps import rejects
from rc_core.means import MixedFit, fit_mixed
from rc_core.means._assumption_tests import (
    can_show_serial_errors,
    curvature_test,
    serial_test,
    within_test,
)

#: Below this p-value, serial errors are allowed for in the test of a common slope.
_PLAUSIBLE = 0.25


def _fitted(table: Table, serial: bool, threads: int | None) -> MixedFit | None:
    try:
        with collected_warnings():
            return fit_mixed(Grouped.of(table, serial).checked(), threads=threads)
    except InputError:
        return None


@dataclass(frozen=True)
class Checked:
    """`table` and `serial` are the model to report. `cautious` is that with serial errors, if the
    data leave those open, and `careless` without."""

    tests: dict[str, HypothesisTest]
    failed: tuple[str, ...]
    table: Table
    serial: bool
    cautious: MixedFit | None
    careless: MixedFit | None


def _added(wider: Table, table: Table) -> range:
    return range(1 + len(table.all_names), 1 + len(wider.all_names))


def _curved(table: Table) -> Table:
    try:
        return table.with_curve()
    except InputError:
        return table


def check(table: Table, within: bool, serial: bool, threads: int | None) -> Checked:
    """Each test allows for the other two faults. `table` has no means of the groups yet."""
    levels = table.with_means()
    fullest, tests = _curved(levels), dict[str, HypothesisTest]()
    if (plain := _fitted(fullest, False, threads)) is None:
        plain = _fitted(fullest := levels, False, threads)
    if plain:  # Its errors are robust, and serial errors near 1 would hide the levels.
        tests["within"] = within_test(plain, _added(levels, table))
    if plain and can_show_serial_errors(plain) and (linked := _fitted(fullest, True, threads)):
        tests["serial"] = serial_test(plain, linked, "time" in table.blocks)
        plain = linked if serial or rejects(tests["serial"]) else plain
    if plain and fullest is not levels:
        tests["curvature"] = curvature_test(plain, _added(fullest, levels))
    allowed = {"within": within, "serial": serial}
    failed = tuple(name for name, test in tests.items() if rejects(test) and not allowed.get(name))
    table = levels if within or "within" in failed else table
    table = _curved(table) if "curvature" in failed else table
    doubt = serial or ("serial" in tests and tests["serial"].pvalue < _PLAUSIBLE)
    fits = (
        _fitted(table, way, threads) if doubt and "x" in table.blocks else None
        for way in (True, False)
    )
    return Checked(tests, failed, table, serial or "serial" in failed, *fits)


def within_estimates(table: Table) -> tuple[AverageSlope, ...]:
    """Least squares with a level of its own for each group, and errors clustered by group."""
    groups, levels = table.labels["groups"], table.levels
    columns = np.column_stack([table.built, table.vector("y")])
    sizes = np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1.0)
    columns = levels.cleared(columns, groups.codes, table.survey.mass)
    columns = (
        columns
        - np.column_stack([groups.totals(c) / groups.sizes for c in columns.T])[groups.codes]
    ) / sizes
    columns[:, columns.std(axis=0) < 1e-9] = 0
    line = Regression.of(columns[:, :-1], columns[:, -1], 1.0, Survey(table.survey.weights))
    units, found = sizes[-1] / sizes[:-1], list[AverageSlope]()
    back = units * columns[:, :-1].any(axis=0)  # the levels take in what is constant in each group
    influence = (
        replace(table.survey, clusters=groups.codes, crossing=None).totals(line.influence()) * back
    )
    whole = levels.inserted(np.eye(len(units)), np.zeros((levels.width, len(units))))
    means, cov = whole @ (line.coefficients * back), whole @ (influence.T @ influence) @ whole.T
    for slope in table.coding.slopes:
        if line.estimable(slope.spread_out(slope.mean, 0, len(whole)) @ whole * units):
            found.append(slope.average(means, cov, 0, lambda _: math.inf, 0.95))
    return tuple(found)
