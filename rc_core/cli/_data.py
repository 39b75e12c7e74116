"""From a command's arguments to the columns it analyses."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from rc_core import datasets
from rc_core._base._errors import InputError
from rc_core._data import _formula
from rc_core.cli.tables import Format, Table, read_table

_EXAMPLE_COLUMNS = {
    "engel": ("income", "foodexp"),
    "galton": ("parent", "child"),
    "grunfeld": ("value", "inv"),
}


def _response_and_regressors(arguments: argparse.Namespace) -> tuple[list[str] | None, str | None]:
    x, y, formula = arguments.x, arguments.y, arguments.formula
    if formula is None and y is None and x and len(x) == 1 and _formula.sides(x[0]):
        x, formula = None, x[0]
    if formula is None:
        return x, y
    both = _formula.sides(formula)
    if both and all(both) and not (x or y):
        return [both[1]], both[0]
    raise InputError('--formula takes the place of --x and --y, and reads like "y ~ x".')


def load(
    arguments: argparse.Namespace, more: Sequence[str] = (), labels: Sequence[str] = ()
) -> tuple[Table, list[str], str]:
    """The table, and what to call the x columns and y. Its `names` go on with the others."""
    source, (x, y) = arguments.file, _response_and_regressors(arguments)
    if (source is None) == (arguments.example is None):
        raise InputError("Give a FILE or --example NAME, and not both.")
    if source is None:
        source = str(Path(datasets.__file__).with_name(f"{arguments.example}.csv"))
        usual_x, usual_y = _EXAMPLE_COLUMNS[arguments.example]
        x, y = x or [usual_x], y or usual_y
    elif not x or not y:
        raise InputError("Name the columns to use, with --x COL and --y COL, or with --formula.")
    form = Format(arguments.delimiter, arguments.decimal, arguments.encoding, arguments.sheet)
    table = read_table(source, [*x, y, *more], labels, form, [*x, *more])
    return table, table.names[: len(x)], table.names[len(x)]


def source_name(arguments: argparse.Namespace) -> str:
    if arguments.example:
        return datasets.credit(arguments.example)
    return "standard input" if arguments.file == "-" else Path(arguments.file).name
