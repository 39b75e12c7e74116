"""`analyze` on real regressions: do two figures for one quantity disagree in silence?"""

import sys

import numpy as np

import rc_core as rc
from benchmarks.common import in_parallel, print_table
from benchmarks.real_data import pairs
from rc_core.cli._report import render


def contradictions(name, frame, x, y):
    analysis = rc.analyze(x, y, data=frame, missing="drop")
    page, findings, density = render(analysis, name, []), analysis.findings, analysis.density
    xs, ys = analysis._data.x, analysis._data.y
    # Least squares with HC0 errors, apart from the library.
    slope, level = np.polyfit(xs, ys, 1)
    centred, residuals = xs - xs.mean(), ys - level - slope * xs
    error = np.linalg.norm(centred * residuals) / (centred @ centred)
    low, high = analysis.means.conf_int()[1]
    sd, spread = density.marginal(1).std(), density.std_interval()
    shown, average = analysis.fits is not False, findings["What is the average slope?"]
    faults = {
        "least squares": not low <= slope <= high and "outside that interval" not in average,
        "density's mean": shown
        and not low <= density.mean()[1] <= high
        and "The mean of the slope" not in page,
        "density's spread": shown
        and not spread[0] <= sd <= spread[1]
        and "The standard deviation of the slope" not in page,
        "no warning": abs(density.mean()[1] - slope) > 4 * error
        and "least-squares mean line" not in " ".join(density.warnings),
        "prediction": abs(np.diff(density.predict([0, 1]))[0] - slope) > 4 * error,
        "verdict": findings["Does the model fit?"].startswith("No") == shown,
        "figures of a rejected model": not shown and "quantile" in page,
        "a random slope with no spread": findings["Is the slope random?"].startswith("Yes")
        and not spread[0],
    }
    text = " ".join(findings.values())
    advice = ", ".join(word for word in ("logarithm", "too narrow") if word in text)
    return [
        name,
        analysis.fits,
        advice,
        ", ".join(fault for fault, found in faults.items() if found),
    ]


if __name__ == "__main__":
    rows = in_parallel(
        contradictions,
        [(n, f[[x, y.removeprefix("log(").rstrip(")")]], x, y) for n, f, x, y in pairs()],
    )
    print_table(["Data", "Fits", "Advice", "Contradictions"], rows)
    sys.exit(any(row[-1] for row in rows))
