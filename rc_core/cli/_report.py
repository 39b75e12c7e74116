"""An analysis as one self-contained web page."""

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import rc_core as rc
from rc_core._base import _plotting
from rc_core._base._extras import MissingExtraError
from rc_core._base._summary import estimate, figure, printable, pvalue_text, rows_used
from rc_core.cli._output import picture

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


def _marginal(law: "rc.Distribution") -> str:
    caption = f"Distribution of the {law.name}."
    return _figure(lambda ax: law.plot(ax, color=_plotting.INK).set_title(""), (3.8, 2.8), caption)


def _density(density: "rc.JointDensity") -> list[str]:
    laws = [density.marginal(j) for j in range(2)]
    levels = (0.05, 0.25, 0.5, 0.75, 0.95)
    marginals = map(_marginal, laws)
    rows = [
        ["mean", *(law.mean() for law in laws)],
        ["standard deviation", *(law.std() for law in laws)],
    ]
    rows += [
        [f"{level:.0%} quantile", *(float(law.ppf(level)) for law in laws)] for level in levels
    ]
    return [
        _figure(
            density.plot,
            (5.2, 4.8),
            "Where the cases' lines lie. Darker is more common; the edges show each "
            "coefficient alone.",
        ),
        f'<div class="pair">{"".join(marginals)}</div>',
        _table(["", *(law.name for law in laws)], rows),
        _aside(f"A penalised Gaussian mixture. {density._tuning()}"),
    ]


def _test(test: "rc.HypothesisTest") -> list[str]:
    parts = ", ".join(f"{name}: {pvalue_text(p)}" for name, p in test.components.items())
    return [
        _tag("p", f"Null hypothesis: {test.null} {test.verdict()}"),
        *[_aside(f"Before combining, {parts}.")] * (len(test.components) > 1),
    ]


def _means(fit: "rc.MeanFit") -> list[str]:
    labels = f"intercept, at {fit.names[1]} = 0", "slope"
    rows = [
        [label, estimate(value, error), f"{figure(low)} to {figure(high)}"]
        for label, value, error, (low, high) in zip(
            labels, fit.params, fit.bse, fit.conf_int(), strict=True
        )
    ]
    return [
        _table(["", "estimate ± standard error", "95% interval"], rows),
        _aside("Weighted by the fitted variance of each case, with robust errors."),
    ]


def _cross_moments(fit: "rc.CrossMomentFit") -> list[str]:
    places = {
        "variance of the intercept": (2, 0),
        "variance of the slope": (0, 2),
        "covariance": (1, 1),
    }
    rows = [[name, estimate(fit.moments[at], fit.moments_se[at])] for name, at in places.items()]
    return [
        _table(["", "estimate ± standard error"], rows),
        _aside(
            f"With the intercept at {fit._names[0]} = {figure(fit.center)}. These assume nothing "
            "of how the coefficients are related, and are not smoothed."
        ),
    ]


def _moments(fit: "rc.MomentFit") -> list[str]:
    return [
        _table(["central moment", "intercept", "slope"], fit._moment_rows()),
        _aside(
            "Estimate ± standard error; * marks those that are mostly noise. These take the "
            f"slope as independent of the line's height at {fit._origin}."
        ),
    ]


_SECTIONS: dict[str, tuple[str, Callable[[Any], list[str]]]] = {
    "density": ("How the lines differ between cases", _density),
    "means": ("The average line", _means),
    "linearity": ("Test of the model", _test),
    "degeneracy": ("Test of a fixed slope", _test),
    "cross_moments": ("Variances", _cross_moments),
    "moments": ("Higher moments", _moments),
}


def render(analysis: "rc.Analysis", source: str, reading_notes: Sequence[str]) -> str:
    data = analysis._data
    title = f"{data.y_name} against {data.x_name}"
    band = "The data, the mean line, and the band that should hold 90% of new cases."
    body = [
        _tag("h1", title),
        _aside(
            f"{source.rstrip('.')}. {rows_used(len(data.x), data.dropped)} used. "
            + " ".join([*reading_notes, *(data.coding.notes if data.coding else ())])
        ),
        _tag(
            "p",
            f"The model: {data.y_name} = A + B × {data.x_name}, where each case has its own "
            "intercept A and slope B.",
        ),
        "<dl>"
        + "\n".join(_tag("dt", q) + _tag("dd", a) for q, a in analysis.findings.items())
        + "</dl>",
        _tag("h2", "The data"),
        _figure(
            analysis.plot, (5.6, 3.9), band if analysis.density or analysis.moments else "The data."
        ),
    ]
    for step, (heading, build) in _SECTIONS.items():
        result = getattr(analysis, step)
        body.append(_tag("h2", heading))
        body += (
            [_tag("p", f"This step could not run. {analysis.skipped[step]}")]
            if result is None
            else build(result)
        )
        body += [
            _aside(message) for source_step, message in analysis._warnings if source_step == step
        ]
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
