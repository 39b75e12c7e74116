"""An analysis in plain words. Verdicts are at the 5% level, and intervals are 95%."""

import math

from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._summary import figure, pvalue_text
from rc_core.analysis._steps import Steps
from rc_core.moments import CrossMomentFit

_FAILURES = {
    "mean": "the average of {y} is not a straight line in {x}; a logarithm may straighten it",
    "variance": "the scatter of {y} changes with {x} in a way that random lines cannot produce",
    "shape": "the skewness or tails of {y} change with {x} in a way that random lines cannot",
}


def _short(value: float) -> str:
    return figure(value, 3)


def _rejects(test: HypothesisTest | None) -> bool:
    return test is not None and test.pvalue <= 0.05


def spread_is_clear(cross: CrossMomentFit) -> bool:
    """Whether the interval for the slope's variance lies above zero."""
    return bool(cross.moments[0, 2] > 1.96 * cross.moments_se[0, 2])


def _model(analysis: Steps, x: str, y: str) -> str:
    test = analysis.linearity
    if test is None:
        return f"This could not be tested. {analysis.skipped['linearity']}"
    if not _rejects(test):
        return (
            f"It is not rejected ({pvalue_text(test.pvalue)}). The data are consistent with "
            f"each case having its own straight line from {x} to {y}."
        )
    cause = _FAILURES[str(test.driver)].format(x=x, y=y)
    return f"No ({pvalue_text(test.pvalue)}): {cause}. Read what follows as an approximation."


def _randomness(analysis: Steps, x: str, y: str) -> str:
    test, cross = analysis.degeneracy, analysis.cross_moments
    if test is None:
        return f"This could not be tested. {analysis.skipped['degeneracy']}"
    shown = pvalue_text(test.pvalue)
    if not _rejects(test):
        return (
            f"There is no clear evidence that it is ({shown}). One slope for all cases could "
            "explain the data."
        )
    rejected = f"One common slope, with errors unrelated to {x}, is rejected ({shown})"
    if _rejects(analysis.linearity):
        return f"Perhaps. {rejected}, but the model's misfit could cause that too."
    if cross is not None and not spread_is_clear(cross):
        return f"Probably. {rejected}, though the slope's variance is not well determined."
    return f"Yes. {rejected}."


def _average(analysis: Steps, x: str, y: str) -> str:
    if analysis.means is None:
        return f"It could not be estimated. {analysis.skipped['means']}"
    slope, (low, high) = analysis.means.params[1], analysis.means.conf_int()[1]
    return (
        f"{_short(slope)} (95% interval {_short(low)} to {_short(high)}): one more unit of {x} "
        f"goes with {_short(abs(slope))} {'more' if slope >= 0 else 'less'} of {y}, on average."
    )


def _spread(analysis: Steps, x: str, y: str) -> str:
    cross = analysis.cross_moments
    if cross is None:
        return f"It could not be estimated. {analysis.skipped['cross_moments']}"
    variance, error = float(cross.moments[0, 2]), float(cross.moments_se[0, 2])
    if not (variance or error):
        return f"Not at all: {y} is exactly linear in {x}."
    low, sd, high = (_short(math.sqrt(max(variance + k * 1.96 * error, 0))) for k in (-1, 0, 1))
    if variance + 1.96 * error <= 0:
        return "Its variance is estimated as clearly negative, which the model cannot explain."
    if not spread_is_clear(cross):
        return (
            f"Its standard deviation is estimated as {sd}, but could be "
            f"anything from 0 to {high} (95% interval)."
        )
    text = f"Its standard deviation is about {sd} (95% interval {low} to {high})."
    if analysis.density is not None:
        first, last = analysis.density.marginal(1).interval(0.9)
        text += (
            " The fitted density, which is smoothed, puts 90% of the slopes between "
            f"{_short(first)} and {_short(last)}."
        )
    return text


def _limits(analysis: Steps, x: str, y: str) -> str:
    limits = ["They cannot give any one case's slope, since each case is seen once."]
    cross, moments = analysis.cross_moments, analysis.moments
    if cross is not None and not spread_is_clear(cross):
        limits.append(
            f"The range of {x} is too narrow to show how the slopes are distributed: along the "
            "slope, the pictures show mostly smoothing."
        )
    elif moments is not None and moments.slope.usable_order < 4:
        limits.append("They say little of the slopes' distribution beyond its spread.")
    values = analysis._data.x
    limits.append(
        f"They say nothing of {x} outside {figure(values.min())} to {figure(values.max())}. Nor "
        f"can they show cause: all of this assumes that a case's line is unrelated to its {x}."
    )
    return " ".join(limits)


def findings(analysis: Steps) -> dict[str, str]:
    answers = {
        "Does the model fit?": _model,
        "Is the slope random?": _randomness,
        "What is the average slope?": _average,
        "How much does the slope vary?": _spread,
        "What can these data not tell?": _limits,
    }
    data = analysis._data
    return {
        question: answer(analysis, data.x_name, data.y_name) for question, answer in answers.items()
    }
