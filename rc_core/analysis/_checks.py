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

#: Below this p-value, serial errors are allowed for in the test of a common slope.
_PLAUSIBLE = 0.25


def _fitted(table: Table, serial: bool, threads: int | None) -> MixedFit | None:
    try:
        with collected_warnings():
            return fit_mixed(Grouped.of(table, serial).checked(), threads=threads)
    except InputError:
        return None


def _serial(plain: MixedFit, serial: MixedFit, timed: bool) -> HypothesisTest:
    from scipy import special

    statistic, lags = max(2 * (serial.loglik - plain.loglik), 0), serial._normal.lags
    pvalue = float(special.chdtrc(1, statistic)) / (
        1 if (lags and lags.whole) or not statistic else 2
    )
    order = "time" if timed else "the rows' order"
    null = f"A group's errors are independent, and not correlated along {order}."
    about = plain.nobs, plain.n_dropped
    return HypothesisTest(
        statistic, pvalue, null, "likelihood ratio", *about, estimate=serial.serial_correlation
    )


def _within(fit: MixedFit, added: range) -> HypothesisTest:
    """By Bonferroni's rule over the groups' means, each with errors that hold for any variances."""
    from scipy import special

    statistic, pvalue = 0.0, 1.0
    if added:
        rows, line = fit._matrix[added], fit._normal.robust
        cov, freedoms = line.covariance(), line.freedoms(rows)
        scores = np.abs(fit.params[added]) / np.sqrt(np.sum(rows @ cov * rows, axis=1))
        tails = 2 * special.stdtr(freedoms, -scores)
        if len(fit.groups) < 15:  # too few for robust errors to stand alone
            tails = np.maximum(tails, fit.pvalues[added])
        statistic, pvalue = (
            float(scores[tails.argmin()] ** 2),
            min(float(tails.min()) * len(added), 1),
        )
    null = "A group's level is unrelated to its means of the regressors and controls."
    return HypothesisTest(statistic, pvalue, null, "Mundlak", fit.nobs, fit.n_dropped)


def _curvature(fit: MixedFit, added: range) -> HypothesisTest:
    from scipy import special

    values, vectors = np.linalg.eigh(fit.cov_params()[np.ix_(added, added)])
    statistic = float(np.mean((fit.params[added] @ vectors) ** 2 / values))
    freedom = float(fit._freedoms_of(vectors.T @ np.eye(len(fit.names))[added]).min())
    pvalue = float(special.fdtrc(len(added), freedom, statistic))
    null = "The mean of y has no curve in x beyond the model's terms."
    return HypothesisTest(statistic, pvalue, null, "F test of a spline", fit.nobs, fit.n_dropped)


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
        tests["within"] = _within(plain, _added(levels, table))
    # With no row to spare beside each group's line, a correlation cannot be told from the spread.
    spare = plain is not None and np.mean(plain._normal.model.data.freedom > 0) > 0.2
    if plain and spare and (linked := _fitted(fullest, True, threads)):
        tests["serial"] = _serial(plain, linked, "time" in table.blocks)
        plain = linked if serial or rejects(tests["serial"]) else plain
    if plain:
        tests |= (
            {"curvature": _curvature(plain, _added(fullest, levels))}
            if fullest is not levels
            else {}
        )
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
