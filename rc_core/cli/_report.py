"""An analysis as one self-contained web page."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import rc_core as rc
from rc_core._base import _plotting
from rc_core._base._summary import estimate, figure, pvalue_text, rows_used, span
from rc_core.analysis._latent import LatentAnalysis
from rc_core.analysis._pictures import has_band, mark_rejected
from rc_core.cli._page import answers, aside, drawn, html_table, page, tag
from rc_core.distributions.laws._direct import QUANTILES


def _said(step: str, analysis: "rc.Analysis") -> list[str]:
    """Why a step could not run, or what it warned about."""
    if step in analysis.skipped:
        return [tag("p", f"This step could not run. {analysis.skipped[step]}")]
    return [aside(message) for source, message in analysis._warnings if source == step]


def _data(analysis: "rc.Analysis") -> list[str]:
    caption = "The data and the least-squares line."
    if has_band(analysis):
        caption = "The data, the mean line, and the band that should hold 90% of new cases."
    if isinstance(analysis, LatentAnalysis):
        seen = drawn(
            analysis.plot, (5.6, 3.9), "What is seen, and where 90% of the latent y should lie."
        )
        check = drawn(
            analysis.plot_residuals,
            (5.6, 3.4),
            "The check, by bins of the regressor: the lines should pass through nearly all the 95% "
            "bars. A row's fitted rank is the fitted chance of a lower y, and averages a half.",
        )
        return [seen, check] * bool(analysis._regressors)
    parts = [drawn(analysis.plot, (5.6, 3.9), caption)]
    if analysis.effect is None and analysis.fits is not None:
        caption = (
            "Residuals, with their mean and spread in each tenth of the data. Under the model the "
            "means lie on zero, and the spread has no peak or step."
        )
        parts.append(drawn(analysis.plot_residuals, (5.6, 3.4), caption))
    return parts


def _effect(analysis: "rc.Analysis") -> list[str]:
    if (effect := analysis.effect) is None:
        return _said("effect", analysis)
    return [
        drawn(effect.plot, (5.6, 3.6), "Each group's distribution."),
        html_table(["", "estimate or bounds", "95% interval"], effect._rows()),
        aside(
            "No case is seen with both values, so the data cannot say how the two distributions "
            "pair up. The bounds take in every pairing, and more rows would not narrow them."
        ),
    ]


def _marginal(law: "rc.Distribution") -> str:
    caption = f"Distribution of the {law.name}."
    return drawn(lambda ax: law.plot(ax, color=_plotting.INK).set_title(""), (3.8, 2.8), caption)


def _departures(analysis: "rc.Analysis", density: "rc.JointDensity") -> list[str]:
    """Where the density's own figures lie outside the findings' intervals."""
    found = []
    for name, variance in analysis._spreads.items():
        law = density.slope_distribution(name)
        intervals = {"standard deviation": (law.std(), variance and variance.std_interval(0.95))}
        if analysis.means is not None:
            intervals["mean"] = law.mean(), analysis.average_slope(name).interval
        found += [
            f"The {what} of the {law.name} is {figure(value, 3)} here, outside its 95% "
            f"interval of {span(*ends, 3)}. The density is smoothed; rely on the interval."
            for what, (value, ends) in intervals.items()
            if law.std() and ends and not ends[0] <= value <= ends[1]
        ]
    return found


def _density(analysis: "rc.Analysis") -> list[str]:
    if (density := analysis.density) is None:
        return _said("density", analysis)
    if analysis.fits is False:
        caption = (
            "The nearest that random lines come to these data. The model is rejected, so this is "
            "no estimate of how the lines differ, and its figures are withheld."
        )
        return [drawn(lambda ax: mark_rejected(density._typical.plot(ax)), (5.2, 4.8), caption)]
    slopes = (density.slope_distribution(name) for name in analysis._spreads)
    laws = [density.marginal(0), *(law for law in slopes if law.std())]
    rows = [
        ["mean", *(law.mean() for law in laws)],
        ["standard deviation", *(law.std() for law in laws)],
        *([f"{q:.0%} quantile", *(float(law.ppf(q)) for law in laws)] for q in QUANTILES),
    ]
    caption = (
        "Where the cases' lines lie. Darker is more common; the edges show each coefficient alone."
    )
    caption += " The slope here is that of a case with average controls." * bool(
        analysis._coding.totals
    )
    return [
        drawn(density._typical.plot, (5.2, 4.8), caption),
        f'<div class="pair">{"".join(map(_marginal, laws))}</div>',
        html_table(["", *(law.name for law in laws)], rows),
        *(tag("p", text) for text in _departures(analysis, density)),
        aside(f"A penalised Gaussian mixture. {density._tuning()}"),
        *_said("density", analysis),
    ]


def differences(analysis: Any) -> list[str]:
    return (
        [
            drawn(
                partial(analysis.plot_differences, name=slope.name, variable=variable),
                (5.6, 3.4),
                f"How the fitted mean slope on {slope.name} changes with {variable}.",
            )
            for slope in analysis.means._coding.totals
            for variable, _ in slope.modifiers[:6]
        ]
        if analysis.means
        else []
    )


def _remedy(analysis: "rc.Analysis", command: Callable[[Any], str]) -> list[str]:
    if (remedy := analysis.remedy) is None:
        return []
    change = analysis._trials[-1][0]
    return [
        tag("p", f"With {change.words}. For the whole report of this model, run"),
        tag("pre", command(dict(change.arguments))),
        answers(remedy.findings),
        *_data(remedy)[:1],
        *differences(remedy),
    ]


def test_parts(test: "rc.HypothesisTest") -> list[str]:
    parts = ", ".join(f"{name}: {pvalue_text(p)}" for name, p in test.components.items())
    return [
        tag("p", f"Null hypothesis: {test.null} {test.verdict()}"),
        *[aside(f"Before combining, {parts}.")] * (len(test.components) > 1),
    ]


def _linearity(analysis: "rc.Analysis") -> list[str]:
    if isinstance(analysis, LatentAnalysis):
        return test_parts(analysis.density.check)
    parts = [] if analysis.linearity is None else test_parts(analysis.linearity)
    if parts and analysis._objections:
        parts.append(tag("p", f"Apart from this test, {'; '.join(analysis._objections)}."))
    return parts + _said("linearity", analysis)


def _degeneracy(analysis: "rc.Analysis") -> list[str]:
    tests = (test for test in analysis.degeneracies.values() if test is not None)
    steps = ["degeneracy", *(f"degeneracy of {name}" for name in analysis._regressors[1:])]
    return [*chain(*map(test_parts, tests), *(_said(step, analysis) for step in steps))]


def _means(analysis: "rc.Analysis") -> list[str]:
    if isinstance(analysis, LatentAnalysis):
        (means, cov), names = analysis._estimates, ("intercept, at the means", *analysis._names)
        ends = (span(*analysis.mean_interval(j)) for j in range(len(names)))
        table = zip(names, map(estimate, means, cov.diagonal() ** 0.5), ends, strict=True)
        return [html_table(["", "estimate ± standard error", "95% interval"], list(table))]
    if (fit := analysis.means) is None:
        return _said("means", analysis)
    totals = [slope for slope in analysis._coding.totals if not slope.plain]
    slopes = (
        f"{'coefficient of' if totals else 'slope on'} {name}" for name in analysis._regressors
    )
    labels = ["intercept, with all else at 0", *slopes, *analysis._controls]
    plain, cov = analysis._study.least_squares
    own = map(estimate, fit.params, fit.bse), map(span, *fit.conf_int().T)
    rows = list(zip(labels, *own, map(estimate, plain, cov.diagonal() ** 0.5), strict=True))
    for slope in totals[::-1]:
        found, other = fit.average_slope(slope.name), analysis._least_squares(slope)
        cells = (
            estimate(found.value, found.se),
            span(*found.interval),
            estimate(other.value, other.se),
        )
        rows.insert(0, (f"average slope on {slope.name}", *cells))
    return [
        html_table(
            [
                "",
                "estimate ± standard error",
                "95% interval",
                "least squares" + ", with v" * bool(analysis._study.control),
            ],
            rows,
        ),
        aside(
            "The estimate weights each case by its fitted variance. Under the model, least squares "
            "has the same target and is less precise. The errors of both are robust."
        ),
    ]


def _shape(analysis: "rc.Analysis") -> list[str]:
    """Only the orders that stand out from their noise, and only if the model stands."""
    fit = analysis.moments
    if fit is None or not analysis.fits or fit.slope._contradiction or fit.intercept._contradiction:
        return []
    rows = [
        [f"{part.name}, order {k}", estimate(part.moments[k], part.moments_se[k])]
        for part in (fit.intercept, fit.slope)
        for k in range(3, part.usable_order + 1)
        if not fit.constrained
    ]
    return [
        html_table(["central moment", "estimate ± standard error"], rows),
        aside(
            f"These take the slope as independent of the line's height at {fit._origin}. Orders "
            "that are mostly noise are left out."
        ),
    ] * bool(rows)


def render(
    analysis: "rc.Analysis",
    source: str,
    reading_notes: Sequence[str],
    command: Callable[[Any], str],
) -> str:
    data, names = analysis._data, analysis._regressors
    shown, y, meaning = data.y_name, data.y_name, ""
    if isinstance(analysis, LatentAnalysis):
        shown = analysis.density._response.title(shown)
        y, meaning = "the latent y", " The latent y is the true value, which is not seen exactly."
    title = f"{shown} against {', '.join(names)}" if names else shown
    terms = " + ".join(
        f"B{j if len(names) > 1 else ''} × {name}" for j, name in enumerate(names, 1)
    )
    plural = "s" * (len(names) > 1)
    rows = f"{source.rstrip('.')}. {rows_used(len(data.x), data.dropped)} used."
    model = (
        f"The model: {y} = "
        f"A{' + ' * bool(terms)}{terms}{' + controls' * bool(analysis._controls)}, "
        f"where each case has its own intercept A{f' and slope{plural} B' * bool(names)}.{meaning}"
    )
    sections: dict[str, Callable[[Any], list[str]]] = {"The data": _data, "The effect": _effect}
    sections |= {
        "A model that fits": partial(_remedy, command=command),
        "What the slope changes with": differences,
    }
    if analysis.effect is None:
        sections |= {
            "How the lines differ between cases": _density,
            "The average line": _means,
            "Test of the model": _linearity,
        }
    sections |= {"Test of a fixed slope": _degeneracy, "Higher moments": _shape}
    built = {heading: build(analysis) for heading, build in sections.items()}
    findings = {
        q: text.replace("in `remedy`, or pass", "below; in Python, pass")
        for q, text in analysis.findings.items()
    }
    return page(title, " ".join([rows, *reading_notes, *analysis.notes]), model, findings, built)
