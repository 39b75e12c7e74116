"""Coverage of prediction intervals, confidence intervals and cdf bands."""

import numpy as np

import rc_core as rc
from benchmarks.common import generator, in_parallel, print_table
from benchmarks.laws import LAWS, draw

NAMES = ("uniform", "gamma(2)", "bimodal", "normal")


def percent(shares):
    return [f"{100 * share:.1f}" for share in np.ravel(shares)]


def prediction(law, n, bootstrap, runs=100):
    """New cases at 30 points, ten spread evenly over each third of the range of x."""
    inside = []
    for run in range(runs):
        rng = generator("prediction", law, n, run)
        x, y = draw(law, n, rng)
        points = x.min() + np.ptp(x) * (np.arange(30) + 0.5) / 30
        lower, upper = rc.fit_moments(x, y).predict_interval(
            points, bootstrap=bootstrap, n_resamples=199, rng=rng
        )
        new = draw(law, 30_000, rng, np.tile(points, 1000))[1].reshape(1000, 30)
        inside.append(((lower <= new) & (new <= upper)).reshape(1000, 3, 10).mean(axis=(0, 2)))
    return [f"{law}, {n:,}", "yes" if bootstrap else "no", *percent(np.mean(inside, axis=0))]


def confidence(law, runs=1000):
    covered = []
    for run in range(runs):
        rng = generator("confidence", law, run)
        fit = rc.fit_moments(*draw(law, 2000, rng), 3)
        result = fit.bootstrap(199, rng=rng)
        wild = fit.bootstrap(199, scheme="wild", rng=rng)
        row = []
        for role in ("intercept", "slope"):
            part, resampled = getattr(fit, role), getattr(result, role)
            wald = part.variance + 1.96 * part.variance_se * np.array([-1, 1])
            means = part.mean_interval(), resampled.mean_interval, getattr(wild, role).mean_interval
            row.append(
                [low <= 0 <= high for low, high in means]
                + [
                    low <= LAWS[law].var() <= high
                    for low, high in (wald, resampled.variance_interval)
                ]
            )
        covered.append(row)
    return [law, *(" / ".join(percent(pair)) for pair in np.mean(covered, axis=0).T)]


def bands(law, runs=60):
    grid, covered = np.linspace(-1.5, 1.5, 13), []
    truth = LAWS[law].cdf(grid)
    for run in range(runs):
        rng = generator("bands", law, run)
        low, high = (
            rc.fit_moments(*draw(law, 2000, rng)).bootstrap(99, rng=rng).slope.cdf_band(grid)
        )
        covered.append((low <= truth) & (truth <= high))
    return [law, *percent(np.mean(covered))]


def main():
    cases = [(law, 2000, False) for law in NAMES] + [("gamma(2)", 2000, True)]
    cases += [("normal", 50, option) for option in (False, True)]
    print_table(
        ["Law, n", "Bootstrap", "Low x", "Middle", "High x"], in_parallel(prediction, cases)
    )
    header = [
        "Law",
        "Mean ± 1.96 se",
        "Mean, pairs",
        "Mean, wild",
        "Variance ± 1.96 se",
        "Variance, pairs",
    ]
    print_table(header, in_parallel(confidence, [(law,) for law in NAMES]))
    print_table(["Law", "Pointwise cdf band"], in_parallel(bands, [(law,) for law in NAMES]))


if __name__ == "__main__":
    main()
