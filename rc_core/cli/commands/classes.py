"""Latent classes of lines: growth mixtures, and mixtures of regressions."""

import argparse
from typing import Any

import rc_core as rc
from rc_core._base._errors import InputError
from rc_core.cli import _arguments, _data, _output

EXAMPLES = """examples:
  rc-core classes --example engel --classes 1 2 3 --plot classes.png
  rc-core classes --example grunfeld --groups firm --classes 2 --probabilities firms.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, "fit_classes", several_x=True)
    add = parser.add_argument
    text = "how many; of several, the least BIC is shown (default 2)"
    add("--classes", metavar="K", type=int, nargs="+", default=[2], help=text)
    text = "the coefficients that vary within a class too, or all (default) or none"
    _arguments.add_list(parser, "--random", "NAME", text)
    add("--covariance", choices=["shared", "free"], help="of the coefficients within a class")
    add("--errors", choices=["shared", "free"], help="the variance of the rows' errors")
    add("--starts", metavar="N", type=int, help="climbs from random lines (default 30)")
    text = "for a bootstrap test of each number of classes against the one before"
    add("--resamples", metavar="N", type=int, default=0, help=text)
    add("--probabilities", metavar="OUT.csv", help="write each group's, or row's, class chances")
    _arguments.add_plot(parser)
    _arguments.add_seed(parser)


def run(arguments: argparse.Namespace) -> _output.Output:
    _output.check_destinations(arguments.file, arguments.probabilities, plot=arguments.plot)
    if arguments.resamples and len(set(arguments.classes)) < 2:
        raise InputError("--resamples compares numbers of classes. Give several, as --classes 1 2.")
    table, given = _data.load(arguments)
    chosen = _arguments.chosen(arguments, "covariance errors") | {"n_starts": arguments.starts}
    given |= {name: value for name, value in chosen.items() if value is not None}
    if arguments.random not in ([], ["all"]):
        given["random"] = None if arguments.random == ["none"] else arguments.random
    given |= {"rng": arguments.seed, "progress": _output.shows_progress()}
    result: Any
    if len(arguments.classes) > 1:
        result = rc.compare_classes(
            **given, classes=arguments.classes, n_resamples=arguments.resamples
        )
        fit = result.best
    else:
        fit = result = rc.fit_classes(**given, classes=arguments.classes[0])
    _output.write_plot(arguments.plot, fit.plot, 1, (6.4, 4.2))
    if arguments.probabilities:
        header = [arguments.groups or "source_line", "class"]
        header += [f"probability_{k + 1}" for k in range(len(fit.shares))]
        columns = (
            fit.groups if arguments.groups else table.lines,
            fit.assignments,
            *fit.class_probabilities.T,
        )
        _output.write_csv(
            arguments.probabilities, header, zip(*(c.tolist() for c in columns), strict=True)
        )
    return _output.Output(result.summary, lambda: result.to_dict() | {"n_dropped": table.dropped})
