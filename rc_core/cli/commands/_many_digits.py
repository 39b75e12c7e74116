"""`reconstruct --precise`: values with all the digits that hold, and their errors."""

import argparse
from typing import Any

import rc_core as rc
from rc_core._base import _summary
from rc_core._base._errors import InputError
from rc_core._base._result import attributes
from rc_core.cli import _output
from rc_core.distributions.reading._kinds import FROM_ORDER_ZERO

#: The options of the fitted laws, with their defaults.
_NOT_TAKEN = {"method": "auto", "taper": "auto", "atom": None}
_LEGEND = (
    "'Digits' are the significant digits that hold. The error of 'bounds' holds for every law with "
    "these moments; the others are estimates, from how each value settled as moments were added."
)

Row = tuple[str, "rc.Precise"]


def _table(header: list[str], rows: list[Row]) -> str:
    records = [(point, result.to_dict()) for point, result in rows]
    cells = [[point, r["value"], r["error"], r["digits"], r["method"]] for point, r in records]
    return _summary.table([*header, "error", "digits", "method"], cells) if rows else ""


def run(arguments: argparse.Namespace, moments: list[str], support: Any) -> _output.Output:
    for name, default in _NOT_TAKEN.items():
        if getattr(arguments, name) != default:
            raise InputError(f"--precise picks its own method, so it does not take --{name}.")
    if arguments.plot and not arguments.at:
        raise InputError("With --precise, --plot draws the digits at the first value of --at.")
    if arguments.order is not None:
        most = len(moments) - (arguments.kind in FROM_ORDER_ZERO)
        if not 2 <= arguments.order <= most:
            raise InputError(f"--order must lie between 2 and {most}, not {arguments.order}.")
        moments = moments[: len(moments) - most + arguments.order]
    law = rc.from_moments_precise(
        moments,
        support,
        arguments.kind,
        normalize=arguments.normalize,
        moment_digits=arguments.digits,
        smooth=False if arguments.lattice else None,
        max_order=arguments.order or 1000,
    )
    quantiles = [(str(level), law.ppf(str(level))) for level in arguments.quantiles]
    functions = {"cdf": law.cdf, "sf": law.sf, "pdf": law.pdf}
    values = {
        name: [(point, function(point)) for point in arguments.at]
        for name, function in functions.items()
    }

    def text() -> str:
        return _summary.summary(
            f"Reconstruction to many digits, from the moments up to order {law.order}",
            _table(["probability", "quantile"], quantiles),
            _table(["value", "cdf"], values["cdf"]),
            _table(["value", "upper tail"], values["sf"]),
            "" if law.discrete else _table(["value", "density"], values["pdf"]),
            notes=[*law.notes, *([] if law.discrete else [_LEGEND])],
        )

    def records(first: str, rows: list[Row]) -> list[dict[str, Any]]:
        return [{first: point, **result.to_dict()} for point, result in rows]

    def data() -> dict[str, Any]:
        tables = {name: records("at", rows) for name, rows in values.items()}
        tables["quantiles"] = records("probability", quantiles)
        return attributes(law, "order discrete notes") | tables

    _output.write_plot(
        arguments.plot, lambda ax: law.plot_convergence(arguments.at[0], ax), 1, (5.5, 3.6)
    )
    return _output.Output(text, data)
