"""Prediction intervals for new cases, and each row's own likely coefficients."""

import argparse
from typing import Any

import numpy as np

import rc_core as rc
from rc_core._base import _options, _summary
from rc_core._base._errors import InputError, warn
from rc_core._data import Coded, Coding
from rc_core.cli import _arguments, _data, _output

EXAMPLES = """examples:
  rc-core predict --example engel --at 500 1000 2000
  rc-core predict --example engel --posterior households.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, several_x=False)
    text = "values of --x (for log(COL), of the logarithm; for a formula, of its column)"
    _arguments.add_list(parser, "--at", "V", text, type=float)
    parser.add_argument("--level", type=float, default=0.9, help="of the intervals (default 0.9)")
    text = "write each row's, or group's, expected intercept and slope"
    parser.add_argument("--posterior", metavar="OUT.csv", help=text)
    _arguments.add_center(parser, "the x at which --posterior takes the intercept")
    _arguments.add_groups(parser)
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


def run(arguments: argparse.Namespace) -> _output.Output:
    level = _options.probability(arguments.level, "--level")
    points = np.array([_options.number(value, "--at") for value in arguments.at])
    if not (len(points) or arguments.posterior):
        raise InputError("Give --at V [V ...], --posterior OUT.csv, or both.")
    if arguments.group is not None and not arguments.groups:
        raise InputError("--group needs --groups COL.")
    _output.check_destinations(arguments.file, arguments.posterior)
    table, given = _data.load(arguments, groups=[arguments.groups])
    columns = _data.checked(given)
    (variable, *others), ys = Coding(columns.coding.regressors).variables, columns.vector("y")
    if others or variable.kind != "number":
        raise InputError("predict takes an --x that is made from one column of numbers.")
    x, y = variable.name, columns.blocks["y"].names[0]
    if x in (v.name for term in columns.coding.controls for v in term.variables):
        raise InputError(f"predict holds the controls at their means, so they cannot involve {x}.")
    xs, names = table.columns[x], columns.blocks["x"].names
    options = {"center": arguments.center, "rng": arguments.seed}
    density = rc.fit_density(**given, **options, progress=_output.shows_progress())
    if ((points < xs.min()) | (points > xs.max())).any():
        warn(
            f"{x} runs from {xs.min():.4g} to {xs.max():.4g} in the data. Beyond that, "
            "predictions rest on the model alone.",
            UserWarning,
        )
    within: dict[str, Any] = {}
    if isinstance(density, rc.GroupedDensity):
        if arguments.group is not None:
            within["groups"] = _options.choice(arguments.group, "--group", density.groups.tolist())
        if arguments.posterior:
            _write_groups(arguments.posterior, density, given.get("groups", [arguments.groups])[0])
    elif arguments.posterior:
        values = np.column_stack(
            [xs, ys, density.posterior_mean(table.columns, ys)[:, : 1 + len(names)]]
        ).tolist()
        rows = ([line, *row] for line, row in zip(table.lines.tolist(), values, strict=True))
        slopes = [
            f"posterior_slope_{name}" if len(names) > 1 else "posterior_slope" for name in names
        ]
        fields = ["source_line", x, y, "posterior_intercept", *slopes]
        _output.write_csv(arguments.posterior, fields, rows)
    weights = table.columns[given["weights"][0]] if "weights" in given else None
    held = np.tile(
        np.average(columns.controls, 0, weights) if columns.controls.size else [], (len(points), 1)
    )
    at = Coded(np.hstack([Coding(columns.coding.regressors).read({x: points})[0], held]))
    if held.size:
        warn("The predictions hold the controls at their means.", UserWarning)
    predictions = np.column_stack(
        [points, density.predict(at, **within), *density.predict_interval(at, level, **within)]
    ).tolist()
    written = len(density.groups if isinstance(density, rc.GroupedDensity) else xs)
    header = [x, f"mean {y}", f"{100 * level:g}% from", "to"]
    records = [dict(zip(("at", "mean", "lower", "upper"), row, strict=True)) for row in predictions]
    about = {"x": x, "y": y, "level": level, "nobs": len(xs), "n_dropped": table.dropped}
    text = _summary.table(header, predictions) if predictions else f"Wrote {written:,} rows."
    return _output.Output(lambda: text, lambda: {**about, "predictions": records})
