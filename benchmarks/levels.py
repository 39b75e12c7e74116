"""How often the default tests reject a true null at the 5% level.

python -m benchmarks.levels [main | quadratic | extensions | binary | nonlinear] [share of the runs]
"""

import sys

import numpy as np

import rc_core as rc
from benchmarks.common import generator, in_parallel, print_table
from benchmarks.laws import LAWS

REGRESSORS = {
    "normal": lambda z: 2**0.5 * z,
    "uniform": lambda z: 4 * LAWS["normal"].cdf(z) - 2,
    "lognormal": np.exp,
    "discrete": lambda z: np.clip(np.round(1.5 * z), -3, 3),
}
DESIGNS = {
    "normal": {},
    "gamma": {"law": "gamma(2)"},
    "bimodal": {"law": "bimodal"},
    "t(3)": {"law": "t(3)"},
    "correlation −0.9": {"correlation": -0.9},
    "fixed slope": {"spread": 0},
    "uniform x": {"x": "uniform", "law": "gamma(2)"},
    "lognormal x": {"x": "lognormal"},
    "discrete x": {"x": "discrete", "law": "gamma(2)"},
    "shifted and scaled": {"moved": True},
}


def draw(rng, n, law="normal", x="normal", correlation=0.0, spread=1, moved=False, count=2):
    """Correlated regressors (columns), and coefficients (rows) with mean 1."""
    columns = REGRESSORS[x]((rng.normal(size=(n, count)) + rng.normal(size=(n, 1))) / 2**0.5)
    b = (
        rng.standard_t(3, (count + 1, n))
        if law == "t(3)"
        else LAWS[law].rvs((count + 1, n), random_state=rng)
    )
    b[1] = spread * (correlation * b[0] + (1 - correlation**2) ** 0.5 * b[1])
    return columns, b + 1, (lambda v: 1000 * (v + 50)) if moved else (lambda v: v)


def linear(x, b):
    return b[0] + b[1] * x[:, 0]


def linearity(rng, n, method="auto", **design):
    x, b, move = draw(rng, n, **design)
    return rc.linearity_test(move(x[:, 0]), move(linear(x, b)), method=method)


def degeneracy(rng, n, method="auto", **design):
    x, b, move = draw(rng, n, **design)
    return rc.degeneracy_test(move(x), move(linear(x, b) + x[:, 1]), method=method)


def quadratic(rng, n, **design):
    x, b, move = draw(rng, n, **design)
    return rc.functional_form_test(move(x[:, 0]), move(linear(x, b) + b[2] * x[:, 0] ** 2 / 2), 2)


def one_regressor(rng, n, **design):
    x, b, _ = draw(rng, n, **design)
    return rc.degeneracy_test(x[:, 0], b[0] + x[:, 0])


def fixed_square(rng, n, **design):
    x, b, _ = draw(rng, n, **design)
    return rc.degeneracy_test(np.column_stack([x[:, 0], x[:, 0] ** 2]), linear(x, b) + x[:, 0] ** 2)


def three(rng, n, **design):
    """The second regressor is a dummy."""
    x, b, _ = draw(rng, n, count=3, **design)
    x[:, 1] = x[:, 1] > np.median(x[:, 1])
    return x, linear(x, b) + b[2] * x[:, 1], b[3]


def three_linearity(rng, n, **design):
    x, y, last = three(rng, n, **design)
    return rc.linearity_test(x, y + last * x[:, 2])


def three_degeneracy(rng, n, method="auto", **design):
    x, y, _ = three(rng, n, **design)
    return rc.degeneracy_test(x, y + x[:, 2], method=method)


def controlled(rng, n, **design):
    x, b, _ = draw(rng, n, **design)
    return rc.linearity_test(x[:, 0], linear(x, b) + 2 * x[:, 1], controls=x[:, 1])


def instrumented(rng, n, test, **design):
    z, b, _ = draw(rng, n, **design)
    shock = rng.normal(size=n)
    x = z[:, 0] + shock
    slope = (b[1] if test == "linearity_test" else 1) + shock / 2
    return getattr(rc, test)(x, b[0] + shock + slope * x, instrument=z[:, 0])


def system(rng, n, **design):
    x, b, _ = draw(rng, n, **design)
    return rc.linearity_test(x[:, 0], np.column_stack([linear(x, b), b[2] + b[0] * x[:, 0]]))


def binary(rng, n, fixed, **design):
    x, b, _ = draw(rng, n, **design)
    z = rng.normal(2, 4, n)
    if fixed:
        return rc.binary_degeneracy_test(x, linear(x, b) + x[:, 1] < z, z)
    return rc.binary_linearity_test(x[:, 0], linear(x, b) < z, z)


def growth(x, b):
    return b[0] + np.exp(b[1] * x)


def nonlinear(rng, n, **design):
    x, b, _ = draw(rng, n, **design)
    x = np.tanh(x[:, 0] / 2) * 2
    return rc.functional_form_test(x, growth(x, [b[0] / 2, 0.2 * b[1] + 0.3]), (growth, 2), rng=rng)


def rate(test, options, design, n, runs):
    labels = test.__name__, options, design, n
    results = (
        test(generator(*labels, run), n, **options, **DESIGNS[design]) for run in range(runs)
    )
    return 100 * np.mean([result.pvalue <= 0.05 for result in results])


def table(tests, designs, sizes, runs):
    """One row for each design; a cell has the rate at each size."""
    cases = [
        (*test, design, n, runs) for design in designs for test in tests.values() for n in sizes
    ]
    rates = np.reshape(in_parallel(rate, cases), (len(designs), len(tests), len(sizes)))
    print(f"n = {' / '.join(map(str, sizes))}, {runs} runs\n")
    rows = [
        [design, *(" / ".join(f"{r:.1f}" for r in cell) for cell in row)]
        for design, row in zip(designs, rates, strict=True)
    ]
    print_table(["Null", *tests], rows)


def main(part="main", share="1"):
    runs = round(1000 * float(share))
    if part == "main":
        tests = {"Linearity": (linearity, {}), "Degeneracy": (degeneracy, {})}
        table(tests, DESIGNS, (200, 2000, 20_000), runs)
    elif part == "quadratic":
        table({"Degree 2": (quadratic, {})}, DESIGNS, (200, 2000, 20_000), runs)
    elif part == "extensions":
        designs = ("gamma", "t(3)", "lognormal x")
        tests = {
            '"moments"': (linearity, {"method": "moments"}),
            '"characteristic"': (linearity, {"method": "characteristic"}),
            "Three regressors": (three_linearity, {}),
            "Controls": (controlled, {}),
            "Instrument": (instrumented, {"test": "linearity_test"}),
            "System": (system, {}),
        }
        table(tests, designs, (200, 2000), runs)
        tests = {
            "One regressor": (one_regressor, {}),
            '"linear"': (degeneracy, {"method": "linear"}),
            "Fixed square": (fixed_square, {}),
            "Three regressors": (three_degeneracy, {}),
            'The same, "separable"': (three_degeneracy, {"method": "separable"}),
            "Instrument": (instrumented, {"test": "degeneracy_test"}),
        }
        table(tests, designs, (200, 2000), runs)
    elif part == "binary":
        tests = {"Linearity": (binary, {"fixed": False}), "Degeneracy": (binary, {"fixed": True})}
        table(tests, list(DESIGNS)[:9], (500, 2000), round(0.3 * runs))
    else:
        table({"Nonlinear g": (nonlinear, {})}, list(DESIGNS)[:9], (500, 2000), round(0.3 * runs))


if __name__ == "__main__":
    main(*sys.argv[1:])
