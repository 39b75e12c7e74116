"""An analysis in plain words. Verdicts are at the 5% level, and intervals are 95%."""

import math

from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._summary import figure, pvalue_text, shares, span
from rc_core._data import Slope
from rc_core._numerics._study import Variance
from rc_core.analysis._differences import QUESTION, explanation
from rc_core.analysis._reported import by_regressor
from rc_core.analysis._response import response_note
from rc_core.analysis._steps import Steps, rejects

_FAILURES = {
    "mean": "the average of {y} is not a straight line in {x}",
    "variance": "the scatter of {y} changes with {x} in a way that random lines cannot produce",
    "shape": "the skewness or tails of {y} change with {x} in a way that random lines cannot",
}

INSTRUMENT_PREMISE = (
    "the instrument is unrelated to a case's line and moves every case's regressor alike, and that "
    "the line's mean moves linearly with the first stage's residual"
)


def _short(value: float) -> str:
    return figure(value, 3)


def _is_clear(variance: Variance | None) -> bool:
    return variance is not None and variance.interval(0.95)[0] > 0


def _impossible(steps: Steps) -> str | None:
    pairs = zip(steps._regressors, steps._variances, strict=True)
    return next((name for name, v in pairs if v and v.error and v.interval(0.95)[1] < 0), None)


def _model(steps: Steps) -> str:
    test, x, y = steps.linearity, ", ".join(steps._regressors), steps._data.y_name
    note = response_note(steps._data.y, y)
    objections = "; ".join(steps._objections)
    if test is None and steps.effect is not None:
        text = f"With two values of {x} it fits any data, so there is nothing to test."
        note = None
    elif test is None:
        text = f"This could not be tested. {steps.skipped['linearity']}"
    elif steps.fits and (odd := _impossible(steps)):
        text = (
            f"It is doubtful. The test of linearity finds no fault ({pvalue_text(test.pvalue)}), "
            f"but the variance of the slope on {odd} is estimated as negative, which none can be."
        )
    elif steps.fits and note:
        text = f"The test finds no fault ({pvalue_text(test.pvalue)}), but it cannot see this:"
    elif steps.fits:
        text = (
            f"It is not rejected ({pvalue_text(test.pvalue)}). The data are consistent with "
            f"each case having its own straight line from {x} to {y}"
            + (", on top of terms that all share." if steps._coding.totals else ".")
        )
    else:
        if rejects(test):
            cause = _FAILURES[str(test.driver)].format(x=x, y=y)
            text = f"No ({pvalue_text(test.pvalue)}): {cause}."
            straight = [c for c, again in steps._trials if again.components.get("mean", 0) > 0.05]
            logs = [change.words for change in straight if "curve" not in dict(change.arguments)]
            text += f" Taking {logs[0]} straightens it." if logs and test.driver == "mean" else ""
            text += f" Also, {objections}." if objections else ""
        else:
            text = (
                "No. The test of linearity finds no "
                f"fault ({pvalue_text(test.pvalue)}), but {objections}."
            )
        text += (
            " The average slope still summarises the trend; nothing about the spread is reliable."
        )
    return f"{text} {note}" if note else text


def _randomness(steps: Steps, j: int, x: str) -> str:
    test, variance = steps.degeneracies[x], steps._variances[j]
    if test is None:
        return f"This could not be tested. {steps.skipped.get('degeneracy', '')}".strip()
    if (whole := _whole(steps, j)) is None:
        return _own_randomness(steps, test, variance, x)
    names = " and ".join(name for name, _ in whole.modifiers) or "its other terms"
    found = _own_randomness(steps, test, variance, x)
    found = found.replace(" One slope for all cases could explain the data.", "")
    return f"{found} That is apart from how the mean slope changes with {names}."


def _whole(steps: Steps, j: int) -> Slope | None:
    """The total slope that regressor `j` is part of, if it is not the whole of one."""
    return next((s for s in steps._coding.totals if j in s.places and not s.plain), None)


def _own_randomness(steps: Steps, test: HypothesisTest, variance: Variance | None, x: str) -> str:
    shown = pvalue_text(test.pvalue)
    if not rejects(test):
        text = f"There is no clear evidence that it is ({shown})."
        if _is_clear(variance) or (steps.effect is not None and steps.effect.std_interval[0] > 0):
            return f"{text} The interval for its spread does leave out zero, so the two disagree."
        return text + " One slope for all cases could explain the data." * (steps.fits is not False)
    rejected = f"One common slope, with errors unrelated to {x}, is rejected ({shown})"
    if steps.fits is False:
        return f"Perhaps. {rejected}, but the model's misfit could cause that too."
    if variance is not None and variance.interval(0.95)[1] < 0:
        return (
            f"Unclear. {rejected}, but the scatter does not widen towards the ends of {x}, as a "
            "random slope would make it."
        )
    if not (_is_clear(variance) or (steps.effect is not None and steps.effect.std_interval[0] > 0)):
        return f"Probably. {rejected}, though the interval for the slope's spread reaches zero."
    return f"Yes. {rejected}."


def _average(steps: Steps, j: int, x: str) -> str:
    if steps.effect is None and steps.means is None:
        return f"It could not be estimated. {steps.skipped['means']}"
    found, total = steps.average_slope(x), steps._coding.slope(x)
    slope, (low, high) = found.value, found.interval
    held = ", with the other variables held" * (len(steps.names) > 2)
    text = (
        f"{_short(slope)} (95% interval {span(low, high, 3)}): one more unit of {x} goes with "
        f"{_short(abs(slope))} {'more' if slope >= 0 else 'less'} of {steps._data.y_name}, on "
        f"average{held}."
    )
    plain, error = (other := steps._least_squares(total)).value, other.se
    if (control := steps._study.control) is not None:
        text += f" That uses the instrument, whose first-stage F is {control.stage.strength:.3g}."
        if (second := steps._two_stage) and second.name == x:
            text += (
                f" Two-stage least squares gives {_short(second.value)} ± {figure(second.se, 2)}."
            )
        return text
    text += f" This takes in every term that holds {x}." * (not total.plain)
    margin = 1e-9 * abs(slope)
    if steps.fits is False or not low - margin <= plain <= high + margin:
        text += (
            " Least squares, which weights the rows alike, "
            f"gives {_short(plain)} ± {figure(error, 2)}"
        )
        text += "." if low <= plain <= high else ", which is outside that interval."
    return text


def spread_answer(steps: Steps, j: int, x: str) -> str:
    variance, effect = steps._spreads[x], steps.effect
    if effect is not None:
        return (
            f"Two values of {x} can only bound it. Its standard deviation is from "
            f"{span(*effect.std, 3)} (95% interval {span(*effect.std_interval, 3)}), and the share "
            f"of cases with a positive slope from {shares(effect.share_positive)} (95% interval "
            f"{shares(effect.share_positive_interval)})."
        )
    if variance is None:
        return f"It could not be estimated: {x} has too few distinct values."
    if not (variance.value or variance.error):
        return f"Not at all: {steps._data.y_name} is exactly linear in {x}."
    if variance.interval(0.95)[1] < 0:
        text = (
            "Its variance is estimated as negative "
            f"({_short(variance.value)} ± {figure(variance.error, 2)})"
        )
        if steps.fits is False:
            return f"{text}, so no spread can be given."
        return f"{text}, so it varies little if at all."
    (low, high), sd = variance.std_interval(0.95), _short(math.sqrt(max(variance.value, 0)))
    if low:
        text = f"Its standard deviation is about {sd} (95% interval {span(low, high, 3)})."
    else:
        text = (
            f"Its standard deviation is estimated as {sd}, but could be anything from 0 to "
            f"{_short(high)} (95% interval)."
        )
    if steps.fits is False:
        return (
            "This cannot be told, since the model does not "
            f"fit. If it did: {text[0].lower()}{text[1:]}"
        )
    if steps._share_positive is not None:
        text += (
            " The share of cases with a positive "
            f"slope is {shares(steps._share_positive)} (95% interval)."
        )
    return text


def _limits(steps: Steps) -> str:
    limits = ["They cannot give any one case's slope, since each case is seen once."]
    x, values, variance = steps._regressors[0], steps._data.x, next(iter(steps._spreads.values()))
    alone = len(steps._regressors) == 1
    if alone and steps.fits and variance is not None and steps.means is not None:
        if _is_clear(variance):
            if steps.moments is not None and steps.moments.slope.usable_order < 4:
                limits.append("They say little of the slopes' distribution beyond its spread.")
        elif variance.std_interval(0.95)[1] < abs(steps.average_slope().value) / 2:
            limits.append("The slope varies too little, if at all, to show a distribution.")
        elif values.std() < 0.2 * abs(values.mean()):
            limits.append(f"The range of {x} is too narrow to show how the slopes are distributed.")
        else:
            limits.append("There are too few rows to show how the slopes are distributed.")
    if alone and steps.effect is None:
        limits.append(f"They say nothing of {x} outside {span(values.min(), values.max())}.")
    units = "rows" if steps._study.survey.clusters is None else "clusters"
    if steps._study.control is None:
        like = " among cases with like controls" * bool(steps.effect and steps._controls)
        premise = f"a case's line is unrelated to its {', '.join(steps._regressors)}{like}"
    else:
        premise = INSTRUMENT_PREMISE
    limits.append(
        f"All of this assumes that {premise}, which the data cannot show, and that the "
        f"{units} are independent."
    )
    if units == "rows":
        limits.append("If rows share a school, a firm or a person, give that as the cluster.")
    return " ".join(limits)


def _differences(steps: Steps, j: int, x: str) -> str:
    slope = steps._coding.slope(x)
    if slope.plain:
        return "No other term holds it."
    rest, rows = None, slope.random_part(1, len(steps.names), steps._study.random)
    if steps.fits is not False and steps.effect is None and steps._spreads[x] is not None:
        rest = steps._variance(rows)
    return explanation(slope, *(steps.means or steps)._estimates, rest)


def _next_step(steps: Steps) -> str:
    if (remedy := steps.remedy) is not None:
        change, test = steps._trials[-1]
        average = remedy.findings["What is the average slope?"]
        return (
            f"Use {change.words}: that model is not rejected ({pvalue_text(test.pvalue)}). Its "
            f"average slope is {average} Its findings are in `remedy`, or pass {change.call}."
        ).replace("slope is On", "slope on")
    if not steps._trials:
        return "No transformation of x or y suits these data. Use the average slope alone."
    tried = "; ".join(change.words for change, _ in steps._trials)
    text = f"Nothing that was tried mends the model ({tried})."
    return f"{text} The average slope stands; for the spread, look for a variable that is left out."


def findings(steps: Steps) -> dict[str, str]:
    slopes = {slope.index: slope.name for slope in steps._coding.slopes}
    by_slope = {
        "What is the average slope?": _average,
        "How much does the slope vary?": spread_answer,
    }
    by_slope |= {QUESTION: _differences} if steps._coding.totals else {}
    random = {"Is the slope random?": _randomness}
    found = {"Does the model fit?": _model(steps)}
    found |= by_regressor(random, steps, dict(enumerate(steps._regressors)))
    found |= by_regressor(by_slope, steps, slopes)
    found |= (
        {"What should be fitted instead?": _next_step(steps)}
        if steps.fits is False and not steps._study.control
        else {}
    )
    return found | {"What can these data not tell?": _limits(steps)}
