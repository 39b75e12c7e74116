"""An analysis of groups in plain words. Verdicts are at the 5% level, and intervals are 95%."""

import math

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._summary import figure, printable, pvalue_text, shares, span
from rc_core._data import Slope
from rc_core._numerics._design import INTERCEPT_NAME
from rc_core.analysis._differences import QUESTION, explanation
from rc_core.analysis._group_steps import GroupSteps
from rc_core.analysis._reported import NUMERICAL, by_regressor
from rc_core.analysis._steps import rejects

_MOST_NAMED = 5
_FAULTS = {
    "within": ("the groups' levels follow their means of the regressors", "within=True"),
    "serial": ("a group's errors are correlated from one row to the next", "serial='ar1'"),
    "curvature": ("the mean of y is curved in x", "curve=True"),
}


def _slope(found: GroupSteps, j: int, name: str) -> Slope:
    return found.means._coding.slope(name) if j else Slope.alone(INTERCEPT_NAME, -1)


def _model(asked: GroupSteps) -> str:
    checks, used = asked.checks, asked._used
    tested = ", ".join(f"{name} {pvalue_text(test.pvalue)}" for name, test in checks.items())
    if not asked._failed:
        text = (
            f"No check finds a fault that it does not allow for ({tested})."
            if checks
            else "This could not be checked."
        )
    else:
        faults = (
            f"{_FAULTS[name][0]} ({pvalue_text(checks[name].pvalue)})" for name in asked._failed
        )
        ways = ", ".join(_FAULTS[name][1] for name in asked._failed)
        text = f"No: {'; '.join(faults)}. So the findings below come from the model with {ways}."
    if used is not asked and asked.means._coding.slopes:
        plain = (asked.means.average_slope(slope.name) for slope in asked.means._coding.slopes)
        said = (
            f"{figure(s.value, 3)} on {s.name} (95% interval {span(*s.interval, 3)})" for s in plain
        )
        text += f" The plain model would have given an average slope of {', and '.join(said)}."
    return " ".join([text, *used.means._serial_notes, *filter(None, [asked._response])])


def _randomness(found: GroupSteps, j: int, name: str) -> str:
    test, what = found.degeneracies[name], "slope" if j else "level"
    shown, totals = pvalue_text(test.pvalue), found.means._coding.totals
    whole = next((s for s in totals if j - 1 in s.places and not s.plain), None)
    names = whole and " and ".join(modifier for modifier, _ in whole.modifiers)
    apart = f" That is apart from how the mean slope changes with {names}." * bool(names)
    if found._unidentified:
        return "This cannot be told: the groups are too short to separate it from their errors."
    if not rejects(test):
        if j and found._careless and rejects(other := found._careless.fixed_test(j)):
            return (
                "This cannot be told. With independent errors one slope for all groups is "
                "rejected "
                f"({pvalue_text(other.pvalue)}), but serially correlated errors would explain the "
                f"data as well ({shown}).{apart}"
            )
        text = f"There is no clear evidence that they {'are' if j else 'do'} ({shown})."
        return text + apart
    text = f"Yes. One {what} for all groups is rejected ({shown})."
    if not found._richest.std_interval(j)[0]:
        text += (
            " The interval for their spread still reaches zero: a few groups can differ clearly, "
            f"while {len(found.means.groups):,} say little of how much groups differ in general."
        )
    return text + apart


def _normality(found: GroupSteps, j: int, name: str) -> str:
    if (test := found.normality[name]) is None:
        return "This could not be tested: the groups are too few, too short or too alike."
    if rejects(test):
        return f"No ({pvalue_text(test.pvalue)}), unless the errors are far from normal themselves."
    return f"A normal law is not rejected ({pvalue_text(test.pvalue)})."


def _average(found: GroupSteps, j: int, name: str) -> str:
    slope = found.means.average_slope(name)
    (low, high), how = (
        slope.interval,
        "with robust errors" if found.means._robust else "under the normal model",
    )
    text = f"{figure(slope.value, 3)} (95% interval {span(low, high, 3)}), {how}."
    text += f" This takes in every term that holds {name}." * (not _slope(found, j, name).plain)
    if (
        found.density is not None
        and not low <= (other := found.density.average_slope(name)).value <= high
    ):
        text += (
            f" Allowing each group its own error variance gives {span(*other.interval, 3)} instead."
        )
    for other in (s for s in found._within if s.name == name and not low <= s.value <= high):
        causes = ["counts a group more, the more its x varies"]
        causes += ["takes the errors as independent"] * (found.means.serial_correlation is not None)
        causes += ["has no curve"] * any(term.knots for term in found.means._coding.controls)
        text += (
            " The within estimator, with a fixed level for each group, gives "
            f"{figure(other.value, 3)} "
            f"± {figure(other.se, 2)}. It can differ since it {', and '.join(causes)}."
        )
    return text


def _spread(found: GroupSteps, j: int, name: str) -> str:
    slope, means, density = _slope(found, j, name), found.means, found.density
    if found._unidentified:
        return "This cannot be told from groups so short."
    own = slope.index + 1
    sd, ends = means._spread(slope), means.std_interval(name, total=bool(j))
    normal = f"{figure(sd, 3)} (95% interval {span(*ends, 3)})"
    text, (low, high) = f"Under the normal model their standard deviation is {normal}.", ends
    if density is None and slope.plain:
        low, high = found._spread_interval(slope, 0.95)
        text = text.replace(span(*ends, 3), span(low, high, 3))
    elif density is not None:
        variance = slope.variance(density, density._random)
        value, (low, high) = math.sqrt(max(variance.value, 0)), found._spread_interval(slope, 0.95)
        text = (
            f"Their standard deviation is about {figure(value, 3)} (95% interval "
            f"{span(low, high, 3)})."
        )
        if not (low <= sd <= high and ends[0] <= value <= ends[1]):
            text += f" The normal model, with one error variance for all groups, gives {normal}."
    if not j:
        between = [s * s / (s * s + means.error_variance) for s in (sd, low, high)]
        left = " that the controls leave" * bool(means._coding.controls)
        return (
            f"{text} So {between[0]:.0%} of the variance of {means._y_name}{left} lies between "
            f"groups (95% interval {shares((between[1], between[2]))})."
        )
    if density is not None and len(density._random) == 2:
        try:
            low, high = density.cdf_interval(0.0, own, total=True)
        except (InputError, *NUMERICAL):
            return text
        text += (
            f" The share of groups with a positive slope is {shares((1 - high, 1 - low))} (95% "
            "interval)."
        )
    return text


def _differences(found: GroupSteps, j: int, name: str) -> str:
    if (slope := _slope(found, j, name)).plain:
        return "No other term holds it."
    density, rest = found.density, None
    if np.ptp(slope.rows, axis=0).max() <= 1e-6 * np.abs(slope.rows).max():
        return f"No term does: the mean slope changes along {name}, but alike in every group."
    if density is not None and not found._unidentified:
        rest = density._variance(slope.random_part(1, len(density.names), density._random))
    shown = rejects(found.degeneracies[found.means.names[j]])
    return explanation(slope, *found.means._estimates, rest, shown)


def _outliers(found: GroupSteps, j: int, name: str) -> str:
    slope, what = _slope(found, j, name), "slope" if j else "level"
    if found._unidentified or (
        slope.plain and not rejects(found.degeneracies[found.means.names[j]])
    ):
        return "None, since the groups are not shown to differ."
    (centre, low, high), mean, parts = found._richest._group_slopes(slope), found._centre(slope), []
    for word, gaps in (("Above", low - mean), ("Below", mean - high)):
        chosen = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > 0)]
        labels = map(printable, found.means.groups[chosen[:_MOST_NAMED]].tolist())
        named = (f"{a} ({figure(v, 3)})" for a, v in zip(labels, centre[chosen], strict=False))
        more = f" and {len(chosen) - _MOST_NAMED:,} more" * (len(chosen) > _MOST_NAMED)
        parts += [f"{word} the average {what}: {', '.join(named)}{more}."] * bool(len(chosen))
    return " ".join(parts) or f"No group's 95% interval leaves out the average {what}."


def _assumptions(asked: GroupSteps) -> str:
    units = "clusters" if asked.means._is_clustered else "groups"
    text = (
        f"That the {units} are independent, and that a group's "
        "errors are unrelated to its regressors"
    )
    text += (
        ", as is its slope" * bool(asked.means._coding.slopes) + ". The data cannot show either."
    )
    if untested := [
        name
        for name in _FAULTS
        if name not in asked.checks and (name != "curvature" or asked.means._coding.slopes)
    ]:
        text += f" These checks could not be made: {', '.join(untested)}."
    if "serial" in asked.checks and "order" in asked.checks["serial"].null:
        text += (
            " Serial errors were looked for in the rows' order; pass time= if that is not theirs."
        )
    return text


def findings(asked: GroupSteps) -> dict[str, str]:
    found, texts = asked._used, {"Does the model fit?": _model(asked)}
    if slopes := {slope.index + 1: slope.name for slope in found.means._coding.slopes}:
        tests = {"Are the slopes random?": _randomness, "Are they normal?": _normality}
        answers = {"What is the average slope?": _average, "How are the slopes spread?": _spread}
        answers |= {QUESTION: _differences} if found.means._coding.totals else {}
        texts |= by_regressor(tests, found, {j: name for name, j in found._slopes.items()})
    else:
        slopes = {0: INTERCEPT_NAME}
        answers = {"Do the groups differ?": _randomness, "How much do they differ?": _spread}
        answers["Are their levels normal?"] = _normality
    texts |= by_regressor(answers | {"Which groups stand out?": _outliers}, found, slopes)
    return texts | {"What does this assume?": _assumptions(asked)}
