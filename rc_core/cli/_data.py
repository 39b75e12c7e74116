"""From a command's arguments to the columns it analyses."""

import argparse
import re
import shlex
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from rc_core import datasets
from rc_core._base._errors import InputError, collected_warnings
from rc_core._data import Table, _syntax, read_columns
from rc_core.cli._output import shows_progress
from rc_core.cli.tables import FileTable, Format, read_table

_EXAMPLE_COLUMNS = {
    "engel": ("income", "foodexp"),
    "galton": ("parent", "child"),
    "grunfeld": ("value", "inv"),
}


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


def load_all(arguments: argparse.Namespace) -> tuple[FileTable, dict[str, Any]]:
    """`load`, with whichever of the groups, the instrument and the ways of seeing y were given."""
    flags = vars(arguments)
    limits = dict(zip(("low", "high"), map(_limit, flags.get("censored") or ()), strict=False))
    roles = {role: [name] for role, name in limits.items() if isinstance(name, str)}
    roles |= {role: [flags.get(role) or ""] for role in ("upper", "special", "se")}
    table, given = load(
        arguments, **roles, instrument=arguments.instrument, groups=[arguments.groups]
    )
    if limits:
        given["censored"] = tuple(given.pop(role, [value])[0] for role, value in limits.items())
    if arguments.endogenous and not arguments.instrument:
        raise InputError("--endogenous needs --instrument COL.")
    return table, given | ({"endogenous": arguments.endogenous} if arguments.endogenous else {})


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


def load(
    arguments: argparse.Namespace, **others: Sequence[str]
) -> tuple[FileTable, dict[str, Any]]:
    """The table, and the library's arguments for it: x, y, data, and each role that was given."""
    source, (x, y) = arguments.file, _response_and_regressors(arguments)
    if (source is None) == (arguments.example is None):
        raise InputError("Give a FILE or --example NAME, and not both.")
    if source is None:
        source = str(Path(datasets.__file__).with_name(f"{arguments.example}.csv"))
        usual_x, usual_y = _EXAMPLE_COLUMNS[arguments.example]
        x, y = x or [usual_x], y or usual_y
    elif not y or not (x or getattr(arguments, "groups", None) or getattr(arguments, "se", None)):
        raise InputError("Name the columns to use, with --x COL and --y COL, or with --formula.")
    notation = arguments.delimiter, arguments.decimal, arguments.encoding, arguments.sheet
    form = Format(*notation, arguments.dates, tuple(arguments.missing), arguments.keep_rows)
    if bar := arguments.bar:
        assert x is not None
        written, terms = x[0], f"1 + {bar.outside or 1} + {bar.random}"
        x = [terms] * bool(re.search(r"[^-+\d\s]", terms))
    roles = {"x": x or [], "y": [y], "controls": arguments.controls, "weights": [arguments.weights]}
    roles |= {"time": [getattr(arguments, "time", None)]} | dict(others)
    roles = {role: [name for name in names if name] for role, names in roles.items()}
    labels = {"groups": roles.pop("groups", []), "cluster": arguments.cluster}
    factors = [
        name
        for role in ("x", "controls", "instrument", "membership")
        for name in roles.get(role, [])
    ]
    # Time is often a regressor too.
    timed = roles.pop("time") if set(roles["time"]) & {*roles["x"], *roles["controls"]} else []
    numbers, words = (list(chain(*wanted.values())) for wanted in (roles, labels))
    table = read_table(
        source,
        numbers,
        words,
        form,
        factors,
        shows_progress(),
        (y, *roles["upper"]) if roles.get("upper") else (),
    )
    found = iter(table.names)
    named = {
        role: [next(found) for _ in names] for role, names in (roles | labels).items() if names
    }
    if timed:
        named["time"] = [table.names[numbers.index(timed[0])]]
    if bar:
        named["x"] = [written]
        if (label := named.pop("groups")[0]) in table.columns:
            table.columns[bar.groups] = table.columns[label]
    flags = {
        name: value for name in ("serial", "within") if (value := getattr(arguments, name, None))
    }
    return table, {"x": None, **named, **flags, "data": table.columns}


def checked(given: dict[str, Any], intercept: bool | None = None) -> Table:
    """Those arguments as the library reads them, for the names of the columns that they make."""
    roles = {role: given.get(role) for role in ("x", "y", "controls", "groups", "upper")}
    with collected_warnings():  # the fit gives them
        unbounded = ("y", "upper") if roles["upper"] else ()
        return read_columns(roles, given["data"], "raise", intercept, unbounded=unbounded)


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
