"""The flags that describe a model. A command has those that its estimators' support lists."""

import argparse
from typing import Any

from rc_core._model import SUPPORT


def _column(text: str) -> dict[str, Any]:
    return {"metavar": "COL", "help": text}


def _columns(text: str) -> dict[str, Any]:
    return {"metavar": "COL", "nargs": "+", "default": [], "help": text}


def _switch(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


#: For each option in the table of support, what argparse needs.
FLAGS: dict[str, dict[str, Any]] = {
    "controls": _columns("with fixed coefficients"),
    "weights": _column("sampling weights"),
    "cluster": _columns('labels of rows that are not independent; "A + B" for two ways'),
    "curve": _switch("add a smooth curve in x that all cases share"),
    "groups": _column("labels of the groups that share a line"),
    "time": _column("with --groups: orders each group's rows"),
    "serial": {"choices": ["ar1"], "help": "with --groups: errors that are correlated in time"},
    "within": _switch("with --groups: slopes from the changes within groups alone"),
    "instrument": _columns("for the endogenous regressor"),
    "endogenous": _column("which that is (default: the first)"),
    "censored": {
        "metavar": ("LOW", "HIGH"),
        "nargs": 2,
        "help": "y at or beyond these is only known to lie beyond: numbers, columns or none",
    },
    "upper": _column("y and this are a bracket's ends; an empty one is open"),
    "special": _column("y is 1 where the latent y is below this"),
    "se": _column("the known standard error of each y"),
    "membership": _columns("covariates that move the classes' shares"),
    "independent": _switch("take the coefficients as independent at --center"),
}
#: Those whose values are no columns, and are passed on as they are.
SETTINGS = ("curve", "serial", "within", "endogenous", "independent")


def add(parser: argparse.ArgumentParser, *estimators: str) -> None:
    group = parser.add_argument_group("the model")
    for option, keywords in FLAGS.items():
        if any(option in SUPPORT[estimator].takes for estimator in estimators):
            group.add_argument(f"--{option}", **keywords)


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The value of each flag that was used."""
    return {option: value for option in FLAGS if (value := getattr(arguments, option, None))}
