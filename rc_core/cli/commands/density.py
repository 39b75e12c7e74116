"""The joint density of the intercept and the slopes."""

import argparse

import numpy as np

import rc_core as rc
from rc_core._base import _summary
from rc_core._base._errors import warn
from rc_core.cli import _arguments, _data, _output
from rc_core.density._estimate import check_grid
from rc_core.density._gridded import lattice_points

EXAMPLES = """examples:
  rc-core density --example engel --center mean --plot engel.png --grid engel.csv
  rc-core density --example grunfeld --x value capital --y inv --json"""
_CLUSTERS_UNUSED = "--cluster does not change the density. For intervals, use the command report."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, "fit_density", several_x=True)
    parser.add_argument("--method", choices=["mixture", "fourier", "sieve"], default="mixture")
    _arguments.add_center(parser, "the x at which the intercept is taken")
    parser.add_argument("--grid", metavar="OUT.csv", help="write the density on a grid")
    text = "points along each axis (default: about 10,000 in all)"
    parser.add_argument("--grid-size", type=int, metavar="N", help=text)
    _arguments.add_plot(parser)
    _arguments.add_seed(parser)


def run(arguments: argparse.Namespace) -> _output.Output:
    _output.check_destinations(arguments.file, arguments.grid, plot=arguments.plot)
    table, given = _data.load(arguments)
    intercept = None if arguments.method == "fourier" else True
    columns = _data.checked("fit_density", given | {"intercept": intercept})
    names = [slope.name for slope in columns.terms.slopes]
    count = columns.intercept + len(names)
    size = (
        max(round(10_000 ** (1 / count)), 3) if arguments.grid_size is None else arguments.grid_size
    )
    check_grid(size, count)
    options = _arguments.chosen(arguments, "method center")
    density = rc.fit_density(
        **given, **options, rng=arguments.seed, progress=_output.shows_progress()
    )
    _output.write_plot(arguments.plot, density.plot, 1, (5.6, 5.2))
    if arguments.grid:
        axes, values = density.grid(size)
        layers = (lattice_points([first[None], *axes[1:]]) for first in axes[0])
        tables = (np.column_stack([at, v.ravel()]) for at, v in zip(layers, values, strict=True))
        rows = (row for layer in tables for row in layer.tolist())
        slopes = (f"slope_{name}" for name in names)
        header = [*["intercept"] * columns.intercept, *slopes, "density"]
        _output.write_csv(arguments.grid, header, rows)
    if arguments.cluster:
        warn(_CLUSTERS_UNUSED, UserWarning)
    return _output.Output(
        lambda: _summary.summary(*density._tables(), notes=density.notes),
        lambda: density.to_dict() | {"n_dropped": table.dropped},
    )
