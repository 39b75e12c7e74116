"""An analysis as one self-contained web page."""

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape
from itertools import chain
from typing import Any

import rc_core as rc
from rc_core._base import _plotting
from rc_core._base._extras import MissingExtraError
from rc_core._base._summary import estimate, figure, printable, pvalue_text, rows_used, span
from rc_core.analysis._pictures import has_band, mark_rejected
from rc_core.cli._output import picture
from rc_core.distributions._laws import QUANTILES

_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 46rem; padding: 1rem 1rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.2; margin-bottom: .3rem; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dbe3; }
dl { background: #f1f6fb; border-radius: 8px; padding: .2rem 1rem 1rem; }
dt { font-weight: 600; margin-top: .8rem; }
dd { margin: 0; }
figure { margin: 1rem 0; }
img { display: block; max-width: 100%; height: auto; margin: 0 auto; }
figcaption, .aside { color: #566070; font-size: .9rem; }
.pair { display: grid; gap: 0 1rem; grid-template-columns: repeat(auto-fit, minmax(16rem, 1fr)); }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: .9rem; overflow-wrap: normal;
  font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .4rem; text-align: right; border-bottom: 1px solid #e6eaef; }
th:first-child, td:first-child { text-align: left; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _tag(name: str, text: object, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(printable(text))}</{name}>"


def _aside(text: str) -> str:
    return _tag("p", text, ' class="aside"')


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cell: str, values: Sequence[object]) -> str:
        return (
            "<tr>"
            + "".join(_tag(cell, figure(v) if isinstance(v, float) else v) for v in values)
            + "</tr>"
        )

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="scroll"><table>\n{line("th", header)}\n{body}\n</table></div>'


def _figure(draw: Callable[[Any], object], size: tuple[float, float], caption: str) -> str:
    try:
        image = base64.b64encode(picture(draw, 1, size, "png")).decode()
    except MissingExtraError as error:
        return _aside(f"No picture. {error}")
    description = escape(printable(caption))
    width = round(size[0] * 110)
    tag = f'<img alt="{description}" width="{width}" src="data:image/png;base64,{image}">'
    return f"<figure>{tag}{_tag('figcaption', caption)}</figure>"


def _said(step: str, analysis: "rc.Analysis") -> list[str]:
    """Why a step could not run, or what it warned about."""
    if step in analysis.skipped:
        return [_tag("p", f"This step could not run. {analysis.skipped[step]}")]
    return [_aside(message) for source, message in analysis._warnings if source == step]


def _data(analysis: "rc.Analysis") -> list[str]:
    caption = "The data and the least-squares line."
    if has_band(analysis):
        caption = "The data, the mean line, and the band that should hold 90% of new cases."
    parts = [_figure(analysis.plot, (5.6, 3.9), caption)]
    if analysis.effect is None and analysis.fits is not None:
        caption = (
            "Residuals, with their mean and spread in each tenth of the data. Under the model the "
            "means lie on zero, and the spread has no peak or step."
        )
        parts.append(_figure(analysis.plot_residuals, (5.6, 3.4), caption))
    return parts


def _effect(analysis: "rc.Analysis") -> list[str]:
    if (effect := analysis.effect) is None:
        return _said("effect", analysis)
    return [
        _figure(effect.plot, (5.6, 3.6), "Each group's distribution."),
        _table(["", "estimate or bounds", "95% interval"], effect._rows()),
        _aside(
            "No case is seen with both values, so the data cannot say how the two distributions "
            "pair up. The bounds take in every pairing, and more rows would not narrow them."
        ),
    ]


def _marginal(law: "rc.Distribution") -> str:
    caption = f"Distribution of the {law.name}."
    return _figure(lambda ax: law.plot(ax, color=_plotting.INK).set_title(""), (3.8, 2.8), caption)


def _departures(analysis: "rc.Analysis", density: "rc.JointDensity") -> list[str]:
    """Where the density's own figures lie outside the findings' intervals."""
    found, sds = [], density.cov().diagonal() ** 0.5
    for j, variance in enumerate(analysis._variances, 1):
        intervals = {"standard deviation": (sds[j], variance and variance.std_interval(0.95))}
        if analysis.means is not None:
            intervals["mean"] = density.mean()[j], tuple(analysis.means.conf_int()[j])
        found += [
            f"The {what} of the {density._label(j)} is {figure(value, 3)} here, outside its 95% "
            f"interval of {span(*ends, 3)}. The density is smoothed; rely on the interval."
            for what, (value, ends) in intervals.items()
            if j in density._random and ends and not ends[0] <= value <= ends[1]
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
        return [_figure(lambda ax: mark_rejected(density.plot(ax)), (5.2, 4.8), caption)]
    laws = [density.marginal(j) for j in density._random]
    rows = [
        ["mean", *(law.mean() for law in laws)],
        ["standard deviation", *(law.std() for law in laws)],
        *([f"{q:.0%} quantile", *(float(law.ppf(q)) for law in laws)] for q in QUANTILES),
    ]
    caption = (
        "Where the cases' lines lie. Darker is more common; the edges show each coefficient alone."
    )
    return [
        _figure(density.plot, (5.2, 4.8), caption),
        f'<div class="pair">{"".join(map(_marginal, laws))}</div>',
        _table(["", *(law.name for law in laws)], rows),
        *(_tag("p", text) for text in _departures(analysis, density)),
        _aside(f"A penalised Gaussian mixture. {density._tuning()}"),
        *_said("density", analysis),
    ]


def _test(test: "rc.HypothesisTest") -> list[str]:
    parts = ", ".join(f"{name}: {pvalue_text(p)}" for name, p in test.components.items())
    return [
        _tag("p", f"Null hypothesis: {test.null} {test.verdict()}"),
        *[_aside(f"Before combining, {parts}.")] * (len(test.components) > 1),
    ]


def _linearity(analysis: "rc.Analysis") -> list[str]:
    parts = [] if analysis.linearity is None else _test(analysis.linearity)
    if parts and analysis._objections:
        parts.append(_tag("p", f"Apart from this test, {'; '.join(analysis._objections)}."))
    return parts + _said("linearity", analysis)


def _degeneracy(analysis: "rc.Analysis") -> list[str]:
    tests = (test for test in analysis.degeneracies.values() if test is not None)
    steps = ["degeneracy", *(f"degeneracy of {name}" for name in analysis._regressors[1:])]
    return [*chain(*map(_test, tests), *(_said(step, analysis) for step in steps))]


def _means(analysis: "rc.Analysis") -> list[str]:
    if (fit := analysis.means) is None:
        return _said("means", analysis)
    labels = [
        "intercept, with all else at 0",
        *(f"slope on {name}" for name in analysis._regressors),
        *analysis._controls,
    ]
    plain, cov = analysis._study.least_squares
    rows = [
        [label, estimate(value, error), span(*ends), estimate(other, variance**0.5)]
        for label, value, error, ends, other, variance in zip(
            labels, fit.params, fit.bse, fit.conf_int(), plain, cov.diagonal(), strict=True
        )
    ]
    return [
        _table(["", "estimate ± standard error", "95% interval", "least squares"], rows),
        _aside(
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
        _table(["central moment", "estimate ± standard error"], rows),
        _aside(
            f"These take the slope as independent of the line's height at {fit._origin}. Orders "
            "that are mostly noise are left out."
        ),
    ] * bool(rows)


def render(analysis: "rc.Analysis", source: str, reading_notes: Sequence[str]) -> str:
    data, names = analysis._data, analysis._regressors
    title = f"{data.y_name} against {', '.join(names)}"
    terms = " + ".join(
        f"B{j if len(names) > 1 else ''} × {name}" for j, name in enumerate(names, 1)
    )
    rows = f"{source.rstrip('.')}. {rows_used(len(data.x), data.dropped)} used."
    body = [
        _tag("h1", title),
        _aside(" ".join([rows, *reading_notes, *analysis._notes])),
        _tag(
            "p",
            f"The model: {data.y_name} = A + {terms}{' + controls' * bool(analysis._controls)}, "
            f"where each case has its own intercept A and slope{'s' * (len(names) > 1)} B.",
        ),
        "<dl>"
        + "\n".join(_tag("dt", q) + _tag("dd", a) for q, a in analysis.findings.items())
        + "</dl>",
    ]
    sections = {"The data": _data, "The effect": _effect}
    if analysis.effect is None:
        sections |= {
            "How the lines differ between cases": _density,
            "The average line": _means,
            "Test of the model": _linearity,
        }
    sections |= {"Test of a fixed slope": _degeneracy, "Higher moments": _shape}
    for heading, build in sections.items():
        if parts := build(analysis):
            body += [_tag("h2", heading), *parts]
    body.append(_aside(f"Made by rc-core {rc.__version__}."))
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        _tag("title", title),
        f"<style>{_STYLE}</style>",
    ]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>',
            *head,
            "</head>\n<body>",
            *body,
            "</body>\n</html>\n",
        ]
    )
