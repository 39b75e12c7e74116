"""The means, variances, moments and quantiles of the intercept and the slope."""

import argparse
from typing import Any

import rc_core as rc
from rc_core._base import _summary
from rc_core.cli import _arguments, _data, _output

EXAMPLES = """examples:
  rc-core moments --example engel --plot engel.png
  rc-core moments --example galton --center mean --json
  rc-core moments --example engel --method recursive --order 30 --precision 50 --json"""

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, "fit_moments", several_x=False)
    parser.add_argument(
        "--method", choices=["weighted", "recursive", "simultaneous"], default="weighted"
    )
    parser.add_argument("--order", type=int, default=8, help="the highest moment (default 8)")
    _arguments.add_center(parser, "the x at which the coefficients are independent")
    tier = _arguments.word_or_number(int, "auto", "double", "double-double")
    text = "auto (default), double, double-double, or a number of digits"
    parser.add_argument("--precision", type=tier, default="auto", help=text)
    _arguments.add_plot(parser)


def quantile_rows(fit: "rc.MomentFit") -> list[list[str]]:
    tables = (zip(*part.quantiles(_LEVELS), strict=True) for part in (fit.intercept, fit.slope))
    columns = [["{} ({} to {})".format(*map(_summary.figure, row)) for row in t] for t in tables]
    return [[f"{level:.0%}", *cells] for level, *cells in zip(_LEVELS, *columns, strict=True)]


def _text(fit: "rc.MomentFit") -> str:
    quantiles = _summary.table(
        ["quantile (95% interval)", "intercept", "slope"], quantile_rows(fit)
    )
    return _summary.summary(*fit._tables(), quantiles, notes=fit.notes)


def _as_data(fit: "rc.MomentFit", dropped: int) -> dict[str, Any]:
    import mpmath

    data = fit.to_dict()
    data["n_dropped"] = dropped
    for part in (fit.intercept, fit.slope):
        entry = data[part.name]
        entry["distribution"] = part.distribution().to_dict()
        entry["quantiles"] = [
            dict(zip(("probability", "estimate", "lower", "upper"), row, strict=True))
            for row in zip(_LEVELS, *part.quantiles(_LEVELS), strict=True)
        ]
        if isinstance(fit.precision, int):
            entry["moments_text"] = [mpmath.nstr(value, fit.precision) for value in part.moments_mp]
    return data


def run(arguments: argparse.Namespace) -> _output.Output:
    _output.check_destinations(arguments.file, plot=arguments.plot)
    table, given = _data.load(arguments)
    fit = rc.fit_moments(**given, **_arguments.chosen(arguments, "order method center precision"))
    _output.write_plot(arguments.plot, fit.plot, 3, (12, 3.7))
    return _output.Output(lambda: _text(fit), lambda: _as_data(fit, table.dropped))
