"""A distribution from moments, with bounds that show how much of it they determine."""

import argparse
import math
from typing import Any

import numpy as np

import rc_core as rc
from rc_core._base import _options, _plotting, _summary
from rc_core._base._errors import InputError
from rc_core._base._result import plain_dict
from rc_core.cli import _arguments, _moment_list, _output
from rc_core.cli.commands import _many_digits
from rc_core.distributions.laws._direct import QUANTILES
from rc_core.distributions.methods._named import METHODS
from rc_core.distributions.reading._kinds import FROM_ORDER_ZERO, KINDS

EXAMPLES = """examples:
  rc-core reconstruct 1 2 6 24 120 --support 0 inf
  rc-core reconstruct 2 1.84 3.904 13.2288 --kind cumulants --support 0 inf --at 17.63
  rc-core reconstruct 0 1 0.5 3 --kind mvsk --at 2 --plot law.png
  rc-core reconstruct 1 1/2 1/3 1/4 1/5 --support 0 1 --quantiles 0.01 0.99 --json
  rc-core reconstruct 1 1/2 1/3 1/4 1/5 1/6 1/7 1/8 1/9 1/10 1/11 --precise --at 1/3"""
#: A discrete law with more is given by its quantiles alone.
_LISTED_ATOMS = 30


def _number(text: str) -> str:
    """Kept as it was typed, since --precise reads every digit of it."""
    if not _moment_list.is_number(text):
        try:
            return repr(float(text))
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    return text


def _as_float(number: str | float) -> float:
    top, _, bottom = str(number).replace("−", "-").partition("/")
    return float(top) / (float(bottom or 1) or math.nan)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("moments", metavar="M", nargs="*", help="the moments, such as 1 0.5 1/3; or one FILE")
    add("--file", metavar="FILE", help="a text file of moments; - reads standard input")
    add("--kind", choices=list(KINDS), default="raw", help="raw (default) starts at order 0")
    add("--support", nargs=2, metavar=("LOW", "HIGH"), help="-inf or inf leaves an end open")
    add("--normalize", action="store_true", help="order 0 is a total to divide by")
    add("--digits", type=int, metavar="N", help="the significant digits of rounded moments")
    add("--order", type=int, metavar="M", help="the highest moment to use")
    add("--method", choices=METHODS, default="auto")
    tapers = ["auto", "smooth", "jackson", "sharp"]
    add("--taper", choices=tapers, default="auto", help="for a series")
    add("--atom", metavar="P", help="the probability of exactly LOW, or auto")
    add("--lattice", metavar="STEP", help="the step between possible values, from LOW")
    add(
        "--quantiles", metavar="Q", type=_number, nargs="+", default=QUANTILES, help="probabilities"
    )
    _arguments.add_list(
        parser, "--at", "V", "where to give the cdf and the upper tail", type=_number
    )
    add("--precise", action="store_true", help="give many digits, each value with its error")
    add("--json", action="store_true", help="print the result as JSON")
    _arguments.add_plot(parser)


def _rows(law: "rc.Distribution", name: str, points: list[float]) -> list[list[float]]:
    """Each point, the estimate, its bounds, and its range over the law and its alternatives."""
    assert law.bounds is not None
    values = np.array([getattr(own, name)(points) for own in (law, *law.alternatives)])
    columns = points, values[0], *getattr(law.bounds, name)(points), values.min(0), values.max(0)
    return [list(map(float, row)) for row in zip(*columns, strict=True)]


def _table(header: list[str], rows: list[list[float]], spread: float, others: bool) -> str:
    """With enough digits for a law that is narrow beside its distance from zero."""
    largest = max((abs(row[1]) for row in rows), default=0.0)
    digits = 4 + sum(largest > spread * 10**k > 0 for k in range(1, 12))
    cells = []
    for point, *values in rows:
        *shown, least, most = (_summary.figure(value, digits) for value in values)
        cells.append([f"{point:.15g}", *shown, *[f"{least} to {most}"] * others])
    header = [*header, "at least", "at most", *["other laws"] * others]
    return _summary.table(header, cells) if rows else ""


def run(arguments: argparse.Namespace) -> _output.Output:
    source, typed = _moment_list.source(arguments.file, arguments.moments)
    _output.check_destinations(source, plot=arguments.plot)
    support: Any = arguments.support and [
        None if end.lower() in (open_end, "none") else end
        for end, open_end in zip(arguments.support, ("-inf", "inf"), strict=True)
    ]
    given = (
        typed if source is None else _moment_list.read(source, arguments.kind in FROM_ORDER_ZERO)
    )
    if arguments.precise:
        return _many_digits.run(arguments, given, support)
    levels = [
        _options.probability(_as_float(level), "--quantiles") for level in arguments.quantiles
    ]
    points = [_options.number(_as_float(value), "--at") for value in arguments.at]
    options = _arguments.chosen(arguments, "kind normalize digits method order taper atom lattice")
    law = rc.from_moments(given, support=support, **options, progress=_output.shows_progress())
    if law.bounds is None:
        raise InputError("No distribution has these moments.")
    order, others = law.bounds.order, bool(law.alternatives)
    quantiles = _rows(law, "ppf", levels)
    shares = _rows(law, "cdf", points)
    tails = _rows(law, "sf", points)

    def draw(axes: Any) -> None:
        law.plot(axes[0], color=_plotting.INK)
        law.plot(axes[1], bounds=True, color=_plotting.INK).set_title("")

    def text() -> str:
        mean = law.mean() * (abs(law.mean()) > 1e-13 * law.std()) + 0.0
        few = law.discrete and len(law.atoms) <= _LISTED_ATOMS
        atoms = zip(law.atoms.tolist(), law.weights.tolist(), strict=True) if few else ()
        legend = f"'At least' and 'at most' hold for every law with the moments to order {order}."
        if others:
            legend += (
                f" 'Other laws' is the range over {len(law.alternatives)} plausible ones and this."
            )
        return _summary.summary(
            f"Reconstruction ({law._title()}): mean {mean:.8g}, standard deviation "
            f"{_summary.figure(law.std())}",
            _summary.table(["atom", "probability"], atoms) if few else "",
            _table(["probability", "quantile"], quantiles, law.std(), others),
            _table(["value", "cdf"], shares, 1.0, others),
            _table(["value", "upper tail"], tails, 1.0, others),
            law._doubt(),
            notes=[*law.notes, legend],
        )

    def records(first: str, rows: list[list[float]]) -> list[dict[str, float]]:
        return [dict(zip((first, "estimate", "lower", "upper"), row, strict=False)) for row in rows]

    def data() -> dict[str, Any]:
        alternatives = [
            plain_dict(method=o.method, quantiles=o.ppf(levels), cdf=o.cdf(points), sf=o.sf(points))
            for o in law.alternatives
        ]
        return law.to_dict() | plain_dict(
            quantiles=records("probability", quantiles),
            cdf=records("at", shares),
            sf=records("at", tails),
            bounds_order=order,
            alternatives=alternatives,
        )

    _output.write_plot(arguments.plot, draw, 2, (9.5, 3.7))
    return _output.Output(text, data)
