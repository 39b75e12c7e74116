"""Prediction intervals for new cases, and each row's own likely coefficients."""

import argparse

import numpy as np

import rc_core as rc
from rc_core import _options, _summary
from rc_core._errors import InputError, warn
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
        help="values of --x (for log(COL), of the logarithm)",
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
    table, (x,), y = _data.load(arguments)
    xs, ys = table.columns[x], table.columns[y]
    density = rc.fit_density(
        x,
        y,
        center=arguments.center,
        rng=arguments.seed,
        data=table.columns,
        progress=_output.shows_progress(),
    )
    if ((points < xs.min()) | (points > xs.max())).any():
        warn(
            f"{x} runs from {xs.min():.4g} to {xs.max():.4g} in the data. Beyond that, "
            f"predictions rest on the model alone.",
            UserWarning,
        )
    if arguments.posterior:
        values = np.column_stack([xs, ys, density.posterior_mean(xs, ys)]).tolist()
        rows = ([line, *row] for line, row in zip(table.lines.tolist(), values, strict=True))
        _output.write_csv(
            arguments.posterior,
            ["source_line", x, y, "posterior_intercept", "posterior_slope"],
            rows,
        )
    predictions = np.column_stack(
        [points, density.predict(points), *density.predict_interval(points, level)]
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
