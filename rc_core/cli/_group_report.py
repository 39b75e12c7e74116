"""An analysis of groups as a web page."""

from collections.abc import Sequence
from functools import partial

import rc_core as rc
from rc_core._base._summary import estimate, rows_used, span
from rc_core.cli._page import aside, drawn, html_table, page, tag
from rc_core.cli._report import test_parts


def _density(analysis: "rc.GroupAnalysis") -> list[str]:
    if (density := analysis.density) is None:
        return [tag("p", f"This step could not run. {analysis.skipped['density']}")]
    caption = "Where the groups' lines lie, apart from the errors of their rows."
    return [drawn(density.plot, (5.2, 4.8), caption), aside(" ".join(density._notes()[:2]))]


def render(analysis: "rc.GroupAnalysis", source: str, reading_notes: Sequence[str]) -> str:
    fit, count = analysis.means, int(analysis._codes.max()) + 1
    names = ", ".join(analysis._slopes)
    about = f"{source.rstrip('.')}. {rows_used(fit.nobs, fit.n_dropped)} in {count:,} groups."
    slopes = [
        drawn(
            partial(analysis.plot_slopes, coefficient=j),
            (5.6, 1.2 + 0.17 * min(count, 40)),
            f"Each group's slope on {name}, shrunk towards the others as far as its rows leave it "
            "in doubt. The line is the average.",
        )
        for name, j in analysis._slopes.items()
    ]
    columns = fit.names, map(estimate, fit.params, fit.bse), map(span, *fit.conf_int().T)
    rows = list(zip(*columns, strict=True))
    tests = (*analysis.degeneracies.values(), *analysis.normality.values())
    sections = {
        "The groups' lines": [drawn(analysis.plot, (5.6, 3.9), "The data, and the fitted lines.")],
        "The groups' slopes": slopes,
        "How the lines differ between groups": _density(analysis),
        "The average line": [
            html_table(["", "estimate ± standard error", "95% interval"], rows),
            aside(" ".join(["From the normal mixed model, by REML.", *fit.notes])),
        ],
        "Tests": [part for test in tests if test is not None for part in test_parts(test)],
    }
    notes = [about, *reading_notes, *fit._coding.notes, *analysis.warnings]
    model = (
        f"The model: each group has its own line from {names} to {fit._y_name}, and each row an "
        "error about it."
    )
    return page(
        f"{fit._y_name} against {names}", " ".join(notes), model, analysis.findings, sections
    )
