"""Test whether the model fits, and whether each slope is random."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import rc_core as rc
from rc_core._base import _options, _summary
from rc_core._base._errors import IdentificationError, InputError, warn
from rc_core.cli import _arguments, _data, _output
from rc_core.cli.tables._cells import locate

EXAMPLES = """examples:
  rc-core test --example engel
  rc-core test --example grunfeld --x value capital --test degeneracy --column capital --value 0
  rc-core test --example engel --test linearity --degree 2 --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, "linearity_test", "binary_linearity_test", several_x=True)
    parser.add_argument("--test", choices=["all", "linearity", "degeneracy"], default="all")
    parser.add_argument(
        "--method", default="auto", help="a method of the chosen --test (default auto)"
    )
    parser.add_argument(
        "--degree", type=int, default=1, help="test a polynomial in place of the line"
    )
    parser.add_argument("--column", metavar="COL", help="the one slope to test (default: each)")
    parser.add_argument("--value", type=float, help="test also that the slope has this value")
    parser.add_argument("--level", type=float, default=0.05, help="of the verdicts (default 0.05)")


def _planned(
    arguments: argparse.Namespace, given: dict[str, Any]
) -> dict[str, Callable[[], "rc.HypothesisTest"]]:
    form: Callable[..., rc.HypothesisTest] = partial(
        rc.functional_form_test, model=arguments.degree, method=arguments.method
    )
    degeneracy: Callable[..., rc.HypothesisTest] = partial(
        rc.degeneracy_test, method=arguments.method
    )
    if arguments.special:
        if arguments.instrument or arguments.degree != 1 or arguments.method != "auto":
            raise InputError("--special does not go with --instrument, --degree or --method.")
        form, degeneracy = rc.binary_linearity_test, rc.binary_degeneracy_test
    tests: dict[str, Callable[[], rc.HypothesisTest]] = {}
    if arguments.test != "degeneracy":
        tests["Does the model fit?"] = partial(form, **given)
    if arguments.test != "linearity":
        estimator = "binary_degeneracy_test" if arguments.special else "degeneracy_test"
        chosen = list(_data.checked(estimator, given).blocks["x"].names)
        if arguments.column is not None:
            chosen = [chosen[locate([arguments.column], chosen)[0].index]]
        for name in chosen:
            tests[f"Is the slope on {name} fixed?"] = partial(
                degeneracy, column=name, value=arguments.value, **given
            )
    return tests


def run(arguments: argparse.Namespace) -> _output.Output:
    level = _options.probability(arguments.level, "--level")
    table, given = _data.load(arguments)
    results, failures = {}, {}
    for question, test in _planned(arguments, given).items():
        try:
            results[question] = test()
        except IdentificationError as error:
            failures[question] = str(error)
    if not results:
        raise InputError(next(iter(failures.values())))
    for question, cause in failures.items():
        warn(f"{question} Not tested: {cause}", UserWarning)
    texts = (f"{_summary.printable(q)}\n{result._text(level)}" for q, result in results.items())
    tests = (
        {"question": q, "verdict": r.verdict(level), **r.to_dict()} for q, r in results.items()
    )
    about = {"level": level, "n_dropped": table.dropped}
    return _output.Output(lambda: "\n\n".join(texts), lambda: {**about, "tests": list(tests)})
