"""An analysis of groups as a web page."""

from collections.abc import Sequence
from functools import partial

import rc_core as rc
from rc_core._base._summary import estimate, rows_used, span
from rc_core.cli._page import aside, drawn, html_table, page, tag
from rc_core.cli._report import differences, test_parts


def _density(analysis: "rc.GroupAnalysis") -> list[str]:
    if (density := analysis.density) is None:
        return [tag("p", f"This step could not run. {analysis.skipped['density']}")]
    caption = "Where the groups' lines lie, apart from the errors of their rows."
    caption += " The slope here is that of a group with average controls." * bool(
        density._coding.totals
    )
    return [
        drawn(density._typical.plot, (5.2, 4.8), caption),
        aside(" ".join(density.notes[:2])),
    ]


def render(analysis: "rc.GroupAnalysis", source: str, reading_notes: Sequence[str]) -> str:
    used = analysis._used
    fit, count, slopes = used.means, len(used.means.groups), used.means._coding.slopes
    names = ", ".join(slope.name for slope in slopes)
    about = f"{source.rstrip('.')}. {rows_used(fit.nobs, fit.n_dropped)} in {count:,} groups."
    each = [
        drawn(
            partial(analysis.plot_slopes, coefficient=j),
            (5.6, 1.2 + 0.17 * min(count, 40)),
            f"Each group's {what}, shrunk towards the others as far as its rows leave it in doubt. "
            "The line is the average.",
        )
        for j, what in [(s.index + 1, f"slope on {s.name}") for s in slopes] or [(0, "level")]
    ]
    columns = fit.names, map(estimate, fit.params, fit.bse), map(span, *fit.conf_int().T)
    totals = (fit.average_slope(slope.name) for slope in slopes if not slope.plain)
    rows = [
        (f"average slope on {s.name}", estimate(s.value, s.se), span(*s.interval)) for s in totals
    ]
    tests = *analysis.checks.values(), *analysis.degeneracies.values(), *analysis.normality.values()
    lines = [drawn(analysis.plot, (5.6, 3.9), "The data, and the fitted lines.")] if slopes else []
    sections = {
        "The groups' lines": lines,
        f"The groups' {'slopes' if slopes else 'levels'}": each,
        "What the slope changes with": differences(used),
        f"How the {'lines' if slopes else 'levels'} differ between groups": _density(used),
        "The average line": [
            html_table(
                ["", "estimate ± standard error", "95% interval"],
                [*rows, *zip(*columns, strict=True)],
            ),
            aside("From the normal mixed model, by REML."),
        ],
        "Tests": [part for test in tests if test is not None for part in test_parts(test)],
    }
    notes = dict.fromkeys([about, *reading_notes, *analysis.notes, *used.warnings])
    own = f"line from {names} to" if slopes else "level of"
    model = (
        f"The model: each group has its own {own} {fit._y_name}, and each row an error about it."
    )
    title = f"{fit._y_name} against {names}" if slopes else f"{fit._y_name} by group"
    return page(title, " ".join(notes), model, analysis.findings, sections)
