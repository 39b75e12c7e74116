"""Prediction intervals for new cases, and each row's own likely coefficients."""

import argparse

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
    parser.add_argument(
        "--at",
        metavar="V",
        type=float,
        nargs="+",
        default=[],
        help="values of --x (for log(COL), of the logarithm; for a formula, of its column)",
    )
    parser.add_argument("--level", type=float, default=0.9, help="of the intervals (default 0.9)")
    parser.add_argument(
        "--posterior", metavar="OUT.csv", help="write each row's expected intercept and slope"
    )
    _arguments.add_center(parser, "the x at which --posterior takes the intercept")
    _arguments.add_seed(parser)


def run(arguments: argparse.Namespace) -> _output.Output:
    level = _options.probability(arguments.level, "--level")
    points = np.array([_options.number(value, "--at") for value in arguments.at])
    if not (len(points) or arguments.posterior):
        raise InputError("Give --at V [V ...], --posterior OUT.csv, or both.")
    _output.check_destinations(arguments.file, arguments.posterior)
    table, given = _data.load(arguments)
    columns = _data.checked(given)
    (variable, *others), ys = Coding(columns.coding.regressors).variables, columns.vector("y")
    if others or variable.kind != "number":
        raise InputError("predict takes an --x that is made from one column of numbers.")
    x, y = variable.name, columns.blocks["y"].names[0]
    if x in (v.name for term in columns.coding.controls for v in term.variables):
        raise InputError(f"predict holds the controls at their means, so they cannot involve {x}.")
    xs, names = table.columns[x], columns.blocks["x"].names
    density = rc.fit_density(
        **given,
        center=arguments.center,
        rng=arguments.seed,
        progress=_output.shows_progress(),
    )
    if ((points < xs.min()) | (points > xs.max())).any():
        warn(
            f"{x} runs from {xs.min():.4g} to {xs.max():.4g} in the data. Beyond that, "
            "predictions rest on the model alone.",
            UserWarning,
        )
    if arguments.posterior:
        values = np.column_stack(
            [xs, ys, density.posterior_mean(table.columns, ys)[:, : 1 + len(names)]]
        ).tolist()
        rows = ([line, *row] for line, row in zip(table.lines.tolist(), values, strict=True))
        slopes = [
            f"posterior_slope_{name}" if len(names) > 1 else "posterior_slope" for name in names
        ]
        _output.write_csv(
            arguments.posterior,
            ["source_line", x, y, "posterior_intercept", *slopes],
            rows,
        )
    held = np.tile(density._data().survey.mean(columns.controls), (len(points), 1))
    at = Coded(np.hstack([Coding(columns.coding.regressors).read({x: points})[0], held]))
    if held.size:
        warn("The predictions hold the controls at their means.", UserWarning)
    predictions = np.column_stack(
        [points, density.predict(at), *density.predict_interval(at, level)]
    ).tolist()
    header = [x, f"mean {y}", f"{100 * level:g}% from", "to"]
    return _output.Output(
        lambda: _summary.table(header, predictions) if predictions else f"Wrote {len(xs):,} rows.",
        lambda: {
            "x": x,
            "y": y,
            "level": level,
            "nobs": len(xs),
            "n_dropped": table.dropped,
            "predictions": [
                dict(zip(("at", "mean", "lower", "upper"), row, strict=True)) for row in predictions
            ],
        },
    )
