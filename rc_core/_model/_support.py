"""The table of support: which estimator takes which option, and why one does not.

The refusals, the table in docs/api.md, the commands' flags and tests/model/test_every_pair.py are
all made from it. An option is used, refused or warned of, and never ignored.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

from rc_core._base._errors import InputError, warn

STUDY = ("controls", "weights", "cluster")
PANEL = ("groups", "time", "serial", "within")
INSTRUMENT = ("instrument", "endogenous")
#: The ways to see y in part, of which a fit has one.
PARTLY_SEEN = ("censored", "upper", "special", "other_response")

_AS_CLUSTERS = "Leave groups out, and pass them as cluster= if their rows are not independent."
_CORRELATED = {"||": "Write one | for correlated coefficients, or use fit_mixed."}
_NO_LIKELIHOOD = "A group's likelihood would be an integral over all its hidden values."

#: Pairs that no estimator takes together.
CONFLICTS: dict[tuple[str, str], str] = {
    **{("groups", option): f"{_NO_LIKELIHOOD} {_AS_CLUSTERS}" for option in PARTLY_SEEN},
    ("groups", "se"): _AS_CLUSTERS,
    ("groups", "instrument"): _AS_CLUSTERS,
    ("groups", "independent"): "For uncorrelated normal coefficients, use fit_mixed.",
    **dict.fromkeys(
        combinations(PARTLY_SEEN, 2), "Pass one of them: each is another way to see y."
    ),
}


@dataclass(frozen=True)
class Need:
    """An option has a meaning only beside `other`. Without it, it is refused or `only_warns`."""

    other: str
    message: str
    only_warns: bool = False


def _needs_groups(option: str) -> Need:
    return Need("groups", f"A fit without groups takes no {option}. Pass groups= too.")


_TIME_ALONE = Need("serial", "time orders the serial errors. Pass serial='ar1' with it.")
_NO_INSTRUMENT = "endogenous has no effect without instrument=, so x is taken as exogenous."
NEEDS: dict[str, tuple[Need, ...]] = {
    "time": (_needs_groups("time"), _TIME_ALONE),
    "serial": (_needs_groups("serial"),),
    "within": (_needs_groups("within"),),
    "endogenous": (Need("instrument", _NO_INSTRUMENT, only_warns=True),),
}


@dataclass(frozen=True)
class Support:
    """One estimator, or one of its methods.

    Attributes
    ----------
    takes : the options that it uses
    refuses : those that can be passed to it but not used, each with the reason or the way out
    conflicts, needs : its own, beside or in the place of `CONFLICTS` and `NEEDS`
    requires : options of which it needs one
    absorbs : whether it can work with a factor of many levels without building its dummies
    adds_first_stage : whether an instrument's first stage gives it controls, as `Design` makes them
    system : whether y may be several columns
    """

    takes: tuple[str, ...]
    refuses: Mapping[str, str] = field(default_factory=dict)
    conflicts: Mapping[tuple[str, str], str] = field(default_factory=dict)
    needs: Mapping[str, tuple[Need, ...]] = field(default_factory=dict)
    requires: tuple[str, ...] = ()
    absorbs: bool = True
    adds_first_stage: bool = True
    system: bool = False

    def without(self, options: Collection[str], reason: str, absorbs: bool = True) -> "Support":
        takes = tuple(option for option in self.takes if option not in options)
        refuses = {**self.refuses, **dict.fromkeys(options, reason)}
        return replace(self, takes=takes, refuses=refuses, absorbs=absorbs)

    def unmet_needs(self, given: Collection[str]) -> list[Need]:
        needs = {**NEEDS, **self.needs}
        return [
            need for option in given for need in needs.get(option, ()) if need.other not in given
        ]


_ROWS = Support(STUDY)
_HILDRETH_HOUCK = Support((*STUDY, "curve", *INSTRUMENT))
_DENSITY = Support(
    (*STUDY, "curve", *PANEL, *INSTRUMENT, *PARTLY_SEEN, "se", "independent"), _CORRELATED
)
_LINEAR_DENSITY = _DENSITY.without(_DENSITY.takes, "Use method='mixture'.")
_CLASSES = Support((*STUDY, "curve", *PANEL, "membership"), _CORRELATED, absorbs=False)
_TEST = Support(
    (*STUDY, *INSTRUMENT),
    conflicts=dict.fromkeys(
        [("instrument", "weights"), ("instrument", "cluster")],
        "The test's allowance for the first stage holds for independent, unweighted rows.",
    ),
    adds_first_stage=False,
    system=True,
)
_BINARY_TEST = Support((*STUDY, "special"), requires=("special",), system=True).without(
    ("weights", "cluster"), "Its calibration holds for independent, unweighted rows.", absorbs=False
)

SUPPORT: dict[str, Support] = {
    "analyze": Support(
        (*STUDY, "curve", *PANEL, "||", *INSTRUMENT, *PARTLY_SEEN, "se"),
        # Alone, it orders the check for serial errors.
        needs={"time": (_needs_groups("time"),)},
        adds_first_stage=False,
    ),
    "fit_moments": _ROWS,
    "fit_cross_moments": _ROWS,
    "effect_bounds": _ROWS,
    "fit_density": _DENSITY,
    "fit_density(method='fourier')": _LINEAR_DENSITY,
    "fit_density(method='sieve')": _LINEAR_DENSITY,
    "fit_hildreth_houck": _HILDRETH_HOUCK,
    "fit_hildreth_houck(method='published')": _HILDRETH_HOUCK.without(
        ("weights", "cluster", *INSTRUMENT), "Use method='auto'.", absorbs=False
    ),
    "fit_mixed": Support((*STUDY, "curve", *PANEL, "||", "se"), requires=("groups", "se")),
    "fit_swamy": Support((*STUDY, "groups"), _CORRELATED, requires=("groups",)).without(
        ("weights", "cluster"),
        "Its groups are its clusters, and its weights their precisions.",
        absorbs=False,
    ),
    "fit_adaptive_wls": _ROWS.without(
        ("weights", "cluster"), "Its rows are one series. Use fit_hildreth_houck.", absorbs=False
    ),
    "fit_average_slope": Support(("groups",)).without(
        STUDY, "Use fit_hildreth_houck with intercept=False."
    ),
    "fit_classes": _CLASSES,
    "compare_classes": _CLASSES,
    "linearity_test": _TEST,
    "degeneracy_test": _TEST,
    "functional_form_test": _TEST,
    "binary_linearity_test": _BINARY_TEST,
    "binary_degeneracy_test": _BINARY_TEST,
}


def refusal(estimator: str, given: Collection[str]) -> str | None:
    """Why the estimator cannot take these options together, if it cannot."""
    support = SUPPORT[estimator]
    for option in given:
        # One that has nothing to act on is only warned of, whatever the method.
        needs = NEEDS.get(option, ())
        is_idle = any(need.only_warns and need.other not in given for need in needs)
        if option in support.refuses and not is_idle:
            return f"{estimator} takes no {option}. {support.refuses[option]}"
    for (first, second), reason in (*CONFLICTS.items(), *support.conflicts.items()):
        if first in given and second in given:
            return f"A fit with {first} takes no {second}. {reason}"
    if support.requires and not any(option in given for option in support.requires):
        if "groups" in support.requires:
            return "groups is None. Without groups, use fit_hildreth_houck."
        return f"{support.requires[0]} is None, and {estimator} needs it."
    return next((need.message for need in support.unmet_needs(given) if not need.only_warns), None)


def check(estimator: str, given: Collection[str], warns: bool = True) -> Support:
    support = SUPPORT[estimator]
    if given or support.requires:
        if message := refusal(estimator, given):
            raise InputError(message)
        for need in support.unmet_needs(given) if warns else ():
            warn(need.message, UserWarning)
    return support
