"""From a command's arguments to the columns it analyses."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from rc_core import datasets
from rc_core._errors import InputError
from rc_core.cli.tables import Format, Table, read_table

_EXAMPLE_COLUMNS = {
    "engel": ("income", "foodexp"),
    "galton": ("parent", "child"),
    "grunfeld": ("value", "inv"),
}


def load(
    arguments: argparse.Namespace, more: Sequence[str] = (), labels: str | None = None
) -> tuple[Table, list[str], str]:
    """The table, and the names that the x columns and y have in it."""
    source, x, y = arguments.file, arguments.x, arguments.y
    if (source is None) == (arguments.example is None):
        raise InputError("Give a FILE or --example NAME, and not both.")
    if source is None:
        source = str(Path(datasets.__file__).with_name(f"{arguments.example}.csv"))
        usual_x, usual_y = _EXAMPLE_COLUMNS[arguments.example]
        x, y = x or [usual_x], y or usual_y
    elif not x or not y:
        raise InputError("Name the columns to use, with --x COL and --y COL.")
    form = Format(arguments.delimiter, arguments.decimal, arguments.encoding, arguments.sheet)
    table = read_table(source, [*x, y, *more], labels, form)
    names = list(table.columns)
    return table, names[: len(x)], names[len(x)]


def source_name(arguments: argparse.Namespace) -> str:
    if arguments.example:
        return datasets.credit(arguments.example)
    return "standard input" if arguments.file == "-" else Path(arguments.file).name
