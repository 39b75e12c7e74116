"""Prediction intervals for new cases, and each row's own likely coefficients."""

import argparse
from typing import Any

import numpy as np

import rc_core as rc
from rc_core._base import _options, _summary
from rc_core._base._errors import InputError, warn
from rc_core._base._types import Floats
from rc_core._data import Coded, Coding, Table
from rc_core.cli import _arguments, _data, _output
from rc_core.cli.tables import FileTable

EXAMPLES = """examples:
  rc-core predict --example engel --at 500 1000 2000
  rc-core predict --example engel --posterior households.csv"""
_AT_AVERAGE_RESIDUAL = "The predictions are for a case whose first-stage residual is zero."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, "fit_density", several_x=False)
    text = "values of --x (for log(COL), of the logarithm; for a formula, of its column)"
    _arguments.add_list(parser, "--at", "V", text, type=float)
    parser.add_argument("--level", type=float, default=0.9, help="of the intervals (default 0.9)")
    text = "write each row's, or group's, expected intercept and slope"
    parser.add_argument("--posterior", metavar="OUT.csv", help=text)
    _arguments.add_center(parser, "the x at which --posterior takes the intercept")
    parser.add_argument("--group", metavar="LABEL", help="predict in this group, not in a new one")
    _arguments.add_seed(parser)


def _write_groups(name: str, density: "rc.GroupedDensity", label: str) -> None:
    header, columns = [label, "rows"], [density.groups, density.group_sizes.astype(int)]
    for j, means in enumerate(density.predicted_params.T):
        stem = f"slope_{density.names[j]}" if len(density.predicted_params.T) > 2 else "slope"
        header += [
            f"{kind}_{stem if j else 'intercept'}" for kind in ("posterior", "lower", "upper")
        ]
        columns += [means, *density.group_intervals(j)]
    _output.write_csv(name, header, zip(*(column.tolist() for column in columns), strict=True))


def _write_rows(
    name: str, density: "rc.JointDensity", table: FileTable, columns: Table, x: str
) -> None:
    y = columns.vector("y")
    names = columns.blocks["x"].names
    if isinstance(density, rc.LatentDensity):
        means = density.predicted_params
    else:
        means = density.posterior_mean(Coded(columns.expanded().built), y)
    values = np.column_stack([table.columns[x], y, means[:, : 1 + len(names)]]).tolist()
    rows = ([line, *row] for line, row in zip(table.lines.tolist(), values, strict=True))
    slopes = [f"posterior_slope_{n}" if len(names) > 1 else "posterior_slope" for n in names]
    header = ["source_line", x, columns.name_of("y"), "posterior_intercept", *slopes]
    _output.write_csv(name, header, rows)


def _regressor(columns: Table) -> str:
    """The name of the one column that --at gives values of."""
    variable, *others = Coding(columns.with_regressors().coding.regressors).variables
    if others or variable.kind != "number":
        raise InputError("predict takes an --x that is made from one column of numbers.")
    # A curve's terms, which have knots, move with x.
    held = (term for term in columns.coding.controls if not term.knots)
    if variable.name in (v.name for term in held for v in term.variables):
        raise InputError(
            f"predict holds the controls at their means, so they cannot involve {variable.name}."
        )
    return variable.name


def _rows_at(x: str, points: Floats, columns: Table) -> Coded:
    """The model's columns at these values of x, with the controls at their means."""
    rows = np.tile(columns.survey.mean(columns.expanded().built), (len(points), 1))
    start = 0
    for term in columns.coding.terms:
        end = start + len(term.names)
        if term.by_group is not None:
            rows[:, start:end] = term.by_group.mean(axis=0)
        elif [variable.name for variable in term.variables] == [x]:
            rows[:, start:end] = Coding((term,)).read({x: points})[0]
        start = end
    return Coded(rows)


def _check(arguments: argparse.Namespace) -> None:
    if not (arguments.at or arguments.posterior):
        raise InputError("Give --at V [V ...], --posterior OUT.csv, or both.")
    if arguments.group is not None and not arguments.groups:
        raise InputError("--group needs --groups COL.")
    if arguments.posterior and arguments.instrument:
        raise InputError(
            "--posterior takes no --instrument: a row's coefficients then move with its "
            "first-stage residual too, which the fit keeps apart as controls."
        )
    _output.check_destinations(arguments.file, arguments.posterior)


def run(arguments: argparse.Namespace) -> _output.Output:
    level = _options.probability(arguments.level, "--level")
    points = np.array([_options.number(value, "--at") for value in arguments.at])
    _check(arguments)
    table, given = _data.load(arguments)
    columns = _data.checked("fit_density", given)
    x, y = _regressor(columns), columns.name_of("y")
    options = {"center": arguments.center, "rng": arguments.seed}
    density = rc.fit_density(**given, **options, progress=_output.shows_progress())
    low, high = table.columns[x].min(), table.columns[x].max()
    if ((points < low) | (points > high)).any():
        warn(
            f"{x} runs from {low:.4g} to {high:.4g} in the data. Beyond that, predictions rest on "
            "the model alone.",
            UserWarning,
        )
    in_group: dict[str, Any] = {}
    written = len(columns)
    if isinstance(density, rc.GroupedDensity):
        written = len(density.groups)
        if arguments.group is not None:
            labels = density.groups.tolist()
            in_group["groups"] = _options.choice(arguments.group, "--group", labels)
        if arguments.posterior:
            _write_groups(arguments.posterior, density, given.get("groups", [arguments.groups])[0])
    elif arguments.posterior:
        _write_rows(arguments.posterior, density, table, columns, x)
    if arguments.controls:
        warn("The predictions hold the controls at their means.", UserWarning)
    if arguments.cluster:
        warn("--cluster changes standard errors, and so none of these predictions.", UserWarning)
    if arguments.instrument:
        warn(_AT_AVERAGE_RESIDUAL, UserWarning)
    at = _rows_at(x, points, columns)
    means = density.predict(at, **in_group)
    lower, upper = density.predict_interval(at, level, **in_group)
    predictions = np.column_stack([points, means, lower, upper]).tolist()
    shown = "latent y" if isinstance(density, rc.LatentDensity) else y
    header = [x, f"mean {shown}", f"{100 * level:g}% from", "to"]
    records = [dict(zip(("at", "mean", "lower", "upper"), row, strict=True)) for row in predictions]
    about = {"x": x, "y": y, "level": level, "nobs": len(columns), "n_dropped": table.dropped}
    text = _summary.table(header, predictions) if predictions else f"Wrote {written:,} rows."
    return _output.Output(lambda: text, lambda: {**about, "predictions": records})
