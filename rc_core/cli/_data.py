"""From a command's arguments to the columns it analyses."""

import argparse
import re
import shlex
from itertools import chain
from pathlib import Path
from typing import Any

from rc_core import datasets
from rc_core._base._errors import InputError, collected_warnings
from rc_core._data import Table, _syntax
from rc_core._model import design_for
from rc_core.cli import _model_flags
from rc_core.cli._output import shows_progress
from rc_core.cli.tables import FileTable, Format, read_table

_EXAMPLE_COLUMNS = {
    "engel": ("income", "foodexp"),
    "galton": ("parent", "child"),
    "grunfeld": ("value", "inv"),
}
_LABELS = ("groups", "cluster")
_MAY_BE_FACTORS = ("x", "controls", "instrument", "membership")


def _response_and_regressors(arguments: argparse.Namespace) -> tuple[list[str] | None, str | None]:
    x, y, formula = arguments.x, arguments.y, arguments.formula
    if formula is None and y is None and len(x or ()) == 1 and _syntax.sides(x[0]):
        formula, x = x[0], None
    if formula is None:
        return x, y
    both = _syntax.sides(formula)
    if both and all(both) and not (x or y):
        return [both[1]], both[0]
    raise InputError('--formula takes the place of --x and --y, and reads like "y ~ x".')


def _limit(text: str) -> float | str | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        return text


def take_bar(arguments: argparse.Namespace) -> None:
    """A bar in the formula stands for --groups. Sets `bar`, and `groups` from it."""
    x, y = _response_and_regressors(arguments)
    found = re.search(r"\([^()]*(\(.*\))?[^()]*\|.*\)", x[0]) if y and x and len(x) == 1 else None
    arguments.bar = _syntax.Bar.find(x[0]) if x and found else None
    if arguments.bar:
        if getattr(arguments, "groups", "") is not None:
            raise InputError(
                "A bar takes the place of --groups, in the commands that have that option."
            )
        arguments.groups = arguments.bar.groups


def _source(arguments: argparse.Namespace) -> tuple[str, list[str], str]:
    """The file, and what is written for x and for y."""
    x, y = _response_and_regressors(arguments)
    if (arguments.file is None) == (arguments.example is None):
        raise InputError("Give a FILE or --example NAME, and not both.")
    if arguments.example:
        usual_x, usual_y = _EXAMPLE_COLUMNS[arguments.example]
        path = Path(datasets.__file__).with_name(f"{arguments.example}.csv")
        return str(path), x or [usual_x], y or usual_y
    needs_no_x = {"groups", "se"} & set(_model_flags.given(arguments))
    if not y or not (x or needs_no_x):
        raise InputError("Name the columns to use, with --x COL and --y COL, or with --formula.")
    return arguments.file, x or [], y


def _read(
    arguments: argparse.Namespace, source: str, roles: dict[str, list[str]]
) -> tuple[FileTable, dict[str, list[str]]]:
    """The columns for these roles, and for each role the names that they have in the table."""
    notation = arguments.delimiter, arguments.decimal, arguments.encoding, arguments.sheet
    form = Format(*notation, arguments.dates, tuple(arguments.missing), arguments.keep_rows)
    labels = {role: names for role, names in roles.items() if role in _LABELS}
    numbers = {role: names for role, names in roles.items() if role not in _LABELS}
    # Time is often a regressor too, and is then read once.
    regressors = {*roles.get("x", ()), *roles.get("controls", ())}
    shared_time = numbers.pop("time") if regressors & {*roles.get("time", ())} else None
    wanted = list(chain(*numbers.values()))
    factors = [name for role in _MAY_BE_FACTORS for name in roles.get(role, ())]
    open_ended = (*roles["y"], *roles["upper"]) if "upper" in roles else ()
    table = read_table(
        source, wanted, list(chain(*labels.values())), form, factors, shows_progress(), open_ended
    )
    found = iter(table.names)
    named = {role: [next(found) for _ in names] for role, names in (numbers | labels).items()}
    if shared_time:
        named["time"] = [table.names[wanted.index(shared_time[0])]]
    return table, named


def load(arguments: argparse.Namespace) -> tuple[FileTable, dict[str, Any]]:
    """The table, and the library's arguments for it: x, y, data, and each flag of the model."""
    source, x, y = _source(arguments)
    flags = _model_flags.given(arguments)
    if "endogenous" in flags and "instrument" not in flags:
        raise InputError("--endogenous needs --instrument COL.")
    settings = {option: flags.pop(option) for option in _model_flags.SETTINGS if option in flags}
    limits = dict(zip(("low", "high"), map(_limit, flags.pop("censored", ())), strict=False))
    flags |= {side: limit for side, limit in limits.items() if isinstance(limit, str)}
    roles = {"x": x, "y": [y]}
    roles |= {role: [names] if isinstance(names, str) else names for role, names in flags.items()}
    if bar := arguments.bar:
        terms = f"1 + {bar.outside or 1} + {bar.random}"
        roles["x"] = [terms] if re.search(r"[^-+\d\s]", terms) else []
    table, named = _read(arguments, source, {role: names for role, names in roles.items() if names})
    if bar:
        named["x"] = x
        if (label := named.pop("groups")[0]) in table.columns:
            table.columns[bar.groups] = table.columns[label]
    if limits:
        ends = (named.pop(side, [limit])[0] for side, limit in limits.items())
        settings["censored"] = tuple(ends)
    return table, {"x": None, **named, **settings, "data": table.columns}


def checked(estimator: str, given: dict[str, Any]) -> Table:
    """Those arguments as the library reads them, with the controls that options stand for."""
    with collected_warnings():  # the fit gives them
        return design_for(estimator, given).table


def source_name(arguments: argparse.Namespace) -> str:
    if arguments.example:
        return datasets.credit(arguments.example)
    return "standard input" if arguments.file == "-" else Path(arguments.file).name


def command(arguments: argparse.Namespace, changes: dict[str, Any]) -> str:
    """The report's command for the same data, with these of the library's arguments changed."""
    x, y = _response_and_regressors(arguments)
    usual = _EXAMPLE_COLUMNS.get(arguments.example, ("", ""))
    values = vars(arguments) | {"x": x or usual[0], "y": y or usual[1]} | changes
    words = ["rc-core", "report", *[Path(arguments.file or "").name] * bool(arguments.file)]
    skipped = ("file", "formula", "output", "json", "run", "reads_table", "bar")
    for name, value in values.items():
        if value and name not in skipped:
            listed = [] if value is True else value if isinstance(value, list | tuple) else [value]
            words += [
                f"--{name.replace('_', '-')}",
                *("none" if v is None else str(v) for v in listed),
            ]
    return shlex.join(words)
