"""Efficient estimates of the mean coefficients."""

import argparse
import re
from typing import Any

import rc_core as rc
from rc_core._base._errors import IdentificationWarning, InputError, collected_warnings, warn
from rc_core._model import SUPPORT
from rc_core.cli import _arguments, _data, _model_flags, _output

EXAMPLES = """examples:
  rc-core means --example engel
  rc-core means --example grunfeld --x value capital --y inv --groups firm
  rc-core means --example grunfeld --groups firm --method average-slope --slopes group"""

#: Each method's estimator, and the flags that it has beside those of the model.
_METHODS = {
    "hildreth-houck": ("fit_hildreth_houck", ("covariance",)),
    "swamy": ("fit_swamy", ("small_groups", "errors")),
    "mixed": ("fit_mixed", ("covariance",)),
    "adaptive-wls": ("fit_adaptive_wls", ("window",)),
    "average-slope": ("fit_average_slope", ("slopes", "variances", "estimator", "small_groups")),
}
_OWN_FLAGS = sorted({flag for _, flags in _METHODS.values() for flag in flags})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, *(name for name, _ in _METHODS.values()), several_x=True)
    text = "auto is hildreth-houck; with --groups it is swamy, or mixed where that cannot serve"
    parser.add_argument("--method", choices=["auto", *_METHODS], default="auto", help=text)
    parser.add_argument("--no-intercept", action="store_true", help="fit through the origin")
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


def _method(arguments: argparse.Namespace) -> str:
    if arguments.method != "auto":
        return str(arguments.method)
    model = set(_model_flags.given(arguments))
    if not model & {"groups", "se"}:
        return "hildreth-houck"
    is_for_swamy = not arguments.bar and model <= set(SUPPORT["fit_swamy"].takes)
    return "swamy" if is_for_swamy else "mixed"


def _check_flags(method: str, flags: list[str]) -> None:
    """The library's own refusals are left to it, since they give the reason."""
    estimator, own = _METHODS[method]
    known = (*own, *SUPPORT[estimator].takes, *SUPPORT[estimator].refuses)
    if stray := [flag for flag in flags if flag not in known]:
        raise InputError(f"--{stray[0].replace('_', '-')} does not apply to --method {method}.")
    if method in ("swamy", "mixed") and not {"groups", "se"} & set(flags):
        raise InputError(f"--method {method} needs --groups COL.")


def run(arguments: argparse.Namespace) -> _output.Output:
    method = _method(arguments)
    options = {flag: value for flag in _OWN_FLAGS if (value := vars(arguments)[flag]) is not None}
    _check_flags(method, [*_model_flags.given(arguments), *options])
    _output.check_destinations(arguments.file, plot=arguments.plot)
    table, given = _data.load(arguments)
    if method == "average-slope":
        options["method"] = options.pop("estimator", "auto")
    else:
        given["intercept"] = not arguments.no_intercept
    if arguments.method == "auto" and method == "swamy" and not options:
        fit = _for_groups(given)
    else:
        fit = getattr(rc, _METHODS[method][0])(**given, **options)
    _output.write_plot(arguments.plot, fit.plot, 1, (6.4, 3.8))
    return _output.Output(fit.summary, lambda: fit.to_dict() | {"n_dropped": table.dropped})
