"""An analysis of groups in plain words."""

import math

import numpy as np

from rc_core._base._summary import figure, printable, pvalue_text, shares, span
from rc_core.analysis._group_steps import GroupSteps
from rc_core.analysis._reported import by_regressor
from rc_core.analysis._steps import rejects

_MOST_NAMED = 5


def _randomness(found: GroupSteps, j: int, name: str) -> str:
    shown = pvalue_text(found.degeneracies[name].pvalue)
    if rejects(found.degeneracies[name]):
        return f"Yes. One slope for all groups is rejected ({shown})."
    return f"There is no clear evidence that they are ({shown})."


def _normality(found: GroupSteps, j: int, name: str) -> str:
    if (test := found.normality[name]) is None:
        return "This could not be tested: the groups are too few, too short or too alike."
    if rejects(test):
        return f"No ({pvalue_text(test.pvalue)}), unless the errors are far from normal themselves."
    return f"A normal law is not rejected ({pvalue_text(test.pvalue)})."


def _average(found: GroupSteps, j: int, name: str) -> str:
    slope, ends = found.means.params[j], found.means.conf_int()[j]
    text = f"{figure(slope, 3)} (95% interval {span(ends[0], ends[1], 3)}), under the normal model."
    if found.density is not None:
        low, high = found.density.mean_interval(j, 0.95)
        if not ends[0] <= (low + high) / 2 <= ends[1]:
            text += (
                f" Allowing each group its own error variance gives {span(low, high, 3)} instead."
            )
    return text


def _spread(found: GroupSteps, j: int, name: str) -> str:
    sd, ends = found.means._spreads()[j], found.means._spread_rows[j][1]
    normal = f"{figure(sd, 3)} (95% interval {span(*ends, 3)})"
    if found.density is None:
        return f"Under the normal model their standard deviation is {normal}."
    variance = found.means._chosen(j, False).variance(found.density, found.density._random)
    own, (low, high) = math.sqrt(max(variance.value, 0)), variance.std_interval(0.95)
    text = (
        f"Their standard deviation is about {figure(own, 3)} (95% interval {span(low, high, 3)})."
    )
    if not (low <= sd <= high and ends[0] <= own <= ends[1]):
        text += f" The normal model, with one error variance for all groups, gives {normal}."
    if len(found._slopes) == 1:
        low, high = found.density.cdf_interval(0.0, j)
        text += (
            f" The share of groups with a positive slope is {shares((1 - high, 1 - low))} "
            "(95% interval)."
        )
    return text


def _outliers(found: GroupSteps, j: int, name: str) -> str:
    if not rejects(found.degeneracies[name]):
        return "None, since the groups are not shown to differ."
    (centre, low, high), mean, parts = found._shrunken(j), found.means.params[j], []
    for word, gaps in (("Above", low - mean), ("Below", mean - high)):
        chosen = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > 0)]
        labels = map(printable, found.means.groups[chosen[:_MOST_NAMED]].tolist())
        named = (f"{a} ({figure(v, 3)})" for a, v in zip(labels, centre[chosen], strict=False))
        more = f" and {len(chosen) - _MOST_NAMED:,} more" * (len(chosen) > _MOST_NAMED)
        parts += [f"{word} the average slope: {', '.join(named)}{more}."] * bool(len(chosen))
    return " ".join(parts) or "No group's 95% interval leaves out the average slope."


def findings(found: GroupSteps) -> dict[str, str]:
    answers = {
        "Are the slopes random?": _randomness,
        "Are they normal?": _normality,
        "What is the average slope?": _average,
        "How are the slopes spread?": _spread,
        "Which groups stand out?": _outliers,
    }
    texts = by_regressor(answers, found, {j: name for name, j in found._slopes.items()})
    texts["What does this assume?"] = (
        "That each group follows a straight line, with independent errors about it; that the "
        "groups are independent; and that a group's line is unrelated to its regressors. None "
        "of this is tested."
    )
    return texts
