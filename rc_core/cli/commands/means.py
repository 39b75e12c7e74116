"""Efficient estimates of the mean coefficients."""

import argparse
import re
from typing import Any

import rc_core as rc
from rc_core._base._errors import IdentificationWarning, InputError, collected_warnings, warn
from rc_core.cli import _arguments, _data, _output

EXAMPLES = """examples:
  rc-core means --example engel
  rc-core means --example grunfeld --x value capital --y inv --groups firm
  rc-core means --example grunfeld --groups firm --method average-slope --slopes group"""

#: The flags that belong to each method.
_FLAGS = {
    "hildreth-houck": ("no_intercept", "covariance", "curve", "instrument", "endogenous"),
    "swamy": ("groups", "no_intercept", "small_groups", "errors"),
    "mixed": ("groups", "no_intercept", "covariance", "curve", "time", "serial", "within", "se"),
    "adaptive-wls": ("window", "no_intercept"),
    "average-slope": ("groups", "slopes", "variances", "estimator", "small_groups", "no_intercept"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, several_x=True)
    _arguments.add_groups(parser)
    text = "auto is hildreth-houck; with --groups it is swamy, or mixed where that cannot serve"
    parser.add_argument("--method", choices=["auto", *_FLAGS], default="auto", help=text)
    parser.add_argument(
        "--no-intercept", action="store_true", default=None, help="fit through the origin"
    )
    parser.add_argument(
        "--window", type=_arguments.word_or_number(int, "auto"), help="adaptive-wls: rows, or auto"
    )
    parser.add_argument(
        "--slopes", choices=["observation", "group"], help="average-slope: who draws a slope"
    )
    parser.add_argument(
        "--variances", choices=["group", "common"], help="average-slope: whether groups differ"
    )
    kinds = ["auto", "least-squares", "conditional", "replicate", "two-stage", "profile"]
    parser.add_argument("--estimator", choices=kinds, help="average-slope: the estimating function")
    parser.add_argument(
        "--small-groups", choices=["raise", "drop"], help="groups too small for the method"
    )
    text = "hildreth-houck, mixed: of the coefficients"
    parser.add_argument("--covariance", choices=["diagonal", "full"], help=text)
    parser.add_argument(
        "--errors", choices=["auto", "published", "robust"], help="swamy: the standard errors"
    )
    _arguments.add_curve(parser)
    _arguments.add_instrument(parser)
    parser.add_argument("--se", metavar="COL", help="mixed: the known standard error of each y")
    parser.set_defaults(curve=None, within=None)
    _arguments.add_plot(parser)


def _for_groups(given: dict[str, Any]) -> "rc.MeanFit":
    """Swamy's estimator if the groups have rows to spare, and otherwise the mixed model."""
    try:
        with collected_warnings() as messages:
            fit = rc.fit_swamy(**given)
        assert fit.group_params is not None
        count, size = fit.group_params.shape
        if fit.nobs >= count * (size + 3):
            for message in messages:
                warn(message, IdentificationWarning)
            return fit
        cause = "The groups are too short to be fitted well alone."
    except InputError as error:
        cause = re.sub(
            r" (Pass small_groups|No group is left|Use fit_mixed|Remove it).*", "", str(error)
        )
    mixed = rc.fit_mixed(**given)
    warn(f"Swamy's method cannot serve, so this is the normal mixed model. {cause}", UserWarning)
    return mixed


def run(arguments: argparse.Namespace) -> _output.Output:
    method = arguments.method
    if method == "auto":
        panel = arguments.serial or arguments.within or arguments.weights or arguments.cluster
        method = (
            "mixed"
            if arguments.bar or arguments.se or (arguments.groups and (panel or arguments.curve))
            else "swamy"
            if arguments.groups
            else "hildreth-houck"
        )
    flags = {flag for names in _FLAGS.values() for flag in names}
    options: dict[str, Any] = {
        f: value for f in sorted(flags) if (value := getattr(arguments, f)) not in (None, [])
    }
    if stray := [flag for flag in options if flag not in _FLAGS[method]]:
        raise InputError(f"--{stray[0].replace('_', '-')} does not apply to --method {method}.")
    if method in ("swamy", "mixed") and not (arguments.groups or arguments.se):
        raise InputError(f"--method {method} needs --groups COL.")
    _output.check_destinations(arguments.file, plot=arguments.plot)
    table, given = _data.load_all(arguments)
    options.pop("groups", None)
    options = {name: value for name, value in options.items() if name not in given}
    intercept = not options.pop("no_intercept", False)
    if method == "average-slope":
        fit = rc.fit_average_slope(**given, method=options.pop("estimator", "auto"), **options)
    elif arguments.method == "auto" and method == "swamy" and not options:
        fit = _for_groups(given | {"intercept": intercept})
    else:
        others = {"swamy": rc.fit_swamy, "mixed": rc.fit_mixed, "adaptive-wls": rc.fit_adaptive_wls}
        estimator: Any = others.get(method, rc.fit_hildreth_houck)
        fit = estimator(**given, intercept=intercept, **options)
    _output.write_plot(arguments.plot, fit.plot, 1, (6.4, 3.8))
    return _output.Output(fit.summary, lambda: fit.to_dict() | {"n_dropped": table.dropped})
