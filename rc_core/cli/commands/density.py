"""The joint density of the intercept and the slopes."""

import argparse

import numpy as np

import rc_core as rc
from rc_core._base import _summary
from rc_core.cli import _arguments, _data, _output
from rc_core.density._estimate import check_grid
from rc_core.density._gridded import lattice_points

EXAMPLES = """examples:
  rc-core density --example engel --center mean --plot engel.png --grid engel.csv
  rc-core density --example grunfeld --x value capital --y inv --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, several_x=True)
    parser.add_argument("--method", choices=["mixture", "fourier", "sieve"], default="mixture")
    _arguments.add_center(parser, "the x at which the intercept is taken")
    parser.add_argument("--grid", metavar="OUT.csv", help="write the density on a grid")
    parser.add_argument(
        "--grid-size",
        type=int,
        metavar="N",
        help="points along each axis (default: about 10,000 in all)",
    )
    _arguments.add_plot(parser)
    _arguments.add_groups(parser)
    _arguments.add_seed(parser)


def run(arguments: argparse.Namespace) -> _output.Output:
    _output.check_destinations(arguments.file, arguments.grid, plot=arguments.plot)
    table, given = _data.load(arguments, groups=[arguments.groups])
    columns = _data.checked(given, None if arguments.method == "fourier" else True)
    count = columns.intercept + len(columns.blocks["x"].names)
    size = (
        max(round(10_000 ** (1 / count)), 3) if arguments.grid_size is None else arguments.grid_size
    )
    check_grid(size, count)
    density = rc.fit_density(
        **given,
        method=arguments.method,
        center=arguments.center,
        rng=arguments.seed,
        progress=_output.shows_progress(),
    )
    _output.write_plot(arguments.plot, density.plot, 1, (5.6, 5.2))
    if arguments.grid:
        axes, values = density.grid(size)
        rows = (
            row
            for first, layer in zip(axes[0], values, strict=True)
            for row in np.column_stack(
                [lattice_points([first[None], *axes[1:]]), layer.ravel()]
            ).tolist()
        )
        _output.write_csv(
            arguments.grid,
            [
                *["intercept"] * columns.intercept,
                *(f"slope_{name}" for name in columns.blocks["x"].names),
                "density",
            ],
            rows,
        )
    return _output.Output(
        lambda: _summary.summary(*density._tables(), notes=density._notes()),
        lambda: density.to_dict() | {"n_dropped": table.dropped},
    )
