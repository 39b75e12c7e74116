"""Parsing the command line, and turning every outcome into output and an exit code."""

import argparse
import importlib
import io
import json
import os
import re
import sys
import warnings
from collections.abc import Iterable, Sequence

import rc_core
from rc_core._base._errors import InputError
from rc_core._base._extras import MissingExtraError
from rc_core._base._result import plain
from rc_core._base._summary import paragraph
from rc_core.cli import _arguments, commands

USER_ERROR, INTERRUPTED, BROKEN_PIPE = 2, 130, 141

_EXAMPLES = """examples:
  rc-core report --example engel -o engel.html
  rc-core predict --example engel --at 500 1000
  rc-core moments --example engel --x "log(income)" --y "log(foodexp)" --center mean

Run `rc-core COMMAND --help` for a command's options."""


def build_parser(names: Iterable[str] = commands.MODULES) -> argparse.ArgumentParser:
    parser = _arguments.Parser(
        prog="rc-core",
        description="Random coefficient regression: y = A + B·x, with A and B varying by case.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"rc-core {rc_core.__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in names:
        command = importlib.import_module(f"{commands.__name__}.{commands.MODULES[name]}")
        about = command.__doc__ or ""
        sub = choices.add_parser(name, help=about, description=about, epilog=command.EXAMPLES)
        command.add_arguments(sub)
        if sub.get_default("reads_table"):
            _arguments.add_reading_options(sub)
        sub.set_defaults(run=command.run)
    return parser


def _tell(kind: str, message: object) -> None:
    """On standard error, with the library's keywords spelt as this command's flags."""
    text = re.sub(
        r"\b(method|kind|covariance|precision|center|window|slopes|variances|small_groups)='([\w-]+)'",
        lambda m: f"--{m[1].replace('_', '-')} {m[2]}",
        str(message),
    )
    text = text.replace("moment_digits=", "digits=").replace("raise max_order", "give --order")
    text = re.sub(r"\b(normalize)=True|\b(digits|order)=(?=\D)", r"--\1\2", text)
    # A command to copy has a line of its own, and is never wrapped.
    text, *command = text.rsplit("\n", 1) if isinstance(message, MissingExtraError) else [text]
    print(paragraph(text, f"{kind}: "), *command, sep="\n  ", file=sys.stderr)


def _run(argv: Sequence[str] | None) -> None:
    words = list(sys.argv[1:] if argv is None else argv)
    named = [word for word in words[:1] if word in commands.MODULES]
    needed = named if named or words == ["--version"] else commands.MODULES
    arguments = build_parser(needed).parse_args(words)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            if getattr(arguments, "reads_table", False):
                from rc_core.cli._data import take_bar

                take_bar(arguments)
            output = arguments.run(arguments)
            text = None if arguments.json else output.text()
            data = output.data() if arguments.json else {}
        finally:
            messages = list(dict.fromkeys(str(warning.message) for warning in caught))
            for message in messages:
                _tell("warning", message)
    if text is None:
        text = json.dumps(plain({**data, "warnings": messages}), indent=2, allow_nan=False)
    # A file that was sent to standard output has that to itself.
    taken = "-" in (vars(arguments).get(name) for name in ("output", "posterior", "grid"))
    print(text, file=sys.stderr if taken else sys.stdout, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command; the result is the exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _run(argv)
    except BrokenPipeError:
        # Python flushes standard output again at exit, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (InputError, MissingExtraError) as error:
        _tell("error", error)
        return USER_ERROR
    except OSError as error:
        _tell("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        return USER_ERROR
    except MemoryError:
        _tell("error", "There is not enough memory for this much data.")
        return USER_ERROR
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    return 0
