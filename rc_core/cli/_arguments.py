"""Options that the commands share."""

import argparse
import re
from typing import Any

from rc_core import datasets
from rc_core.cli import _model_flags


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a later flag could change what one means.
        super().__init__(
            **options, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        # Before Python 3.13, argparse takes a value such as -1e3 for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")


def word_or_number(kind: type[int] | type[float], *words: str) -> Any:
    def convert(text: str) -> str | float:
        try:
            return text if text in words else kind(text)
        except ValueError:
            what = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(
                f"{text!r} is not {', '.join(words)} or {what}"
            ) from None

    return convert


def add_data(parser: argparse.ArgumentParser, *estimators: str, several_x: bool) -> None:
    """The table, x and y, and every option of the model that one of the `estimators` takes."""
    parser.set_defaults(reads_table=True)
    parser.add_argument("file", metavar="FILE", nargs="?", help="a table; - reads standard input")
    parser.add_argument(
        "--example", choices=datasets.names(), help="bundled data, in place of FILE"
    )
    text = f"the regressor{'s' * several_x}: a column, log(COL) or formula terms"
    parser.add_argument("--x", metavar="COL", nargs="+" if several_x else 1, help=text)
    parser.add_argument("--y", metavar="COL", help="the response")
    parser.add_argument("--formula", metavar='"Y ~ X"', help="in place of --x and --y")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    _model_flags.add(parser, *estimators)


def add_center(parser: argparse.ArgumentParser, meaning: str) -> None:
    text = f"{meaning}: a number or 'mean' (default 0)"
    parser.add_argument("--center", type=word_or_number(float, "mean"), default=0.0, help=text)


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="OUT.png", help="draw the result (.png, .svg or .pdf)")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=int, default=0, help="for random starts and draws (default 0)"
    )


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the table (detected unless given)")
    group.add_argument("--delimiter", metavar="CHAR", help="one character, or 'tab' or 'space'")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook, or a file in a zip")
    group.add_argument(
        "--dates", choices=["day-first", "month-first"], help="how to read 01/02/2024"
    )
    add_list(
        group, "--missing", "VALUE", "more marks for a missing value, such as -9", action="extend"
    )
    group.add_argument(
        "--keep-rows", action="store_true", help="take totals, units and notes as data too"
    )


def add_list(parser: Any, flag: str, metavar: str, text: str, **more: Any) -> None:
    parser.add_argument(flag, metavar=metavar, nargs="+", default=[], help=text, **more)


def chosen(arguments: argparse.Namespace, names: str) -> dict[str, Any]:
    """The flags that are passed on under their own names."""
    return {name: getattr(arguments, name) for name in names.split()}
