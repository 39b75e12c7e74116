"""rc-core beside other packages. lme4 and flexmix need R; PyRMLE takes minutes."""

import math
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import rc_core as rc
from benchmarks import baselines
from benchmarks.common import (
    chi_square_sums,
    chi_square_weights,
    duration,
    generator,
    median_times,
    print_table,
    quietly,
)
from benchmarks.groups import panel
from benchmarks.shapes import SHAPES

_LMER = """
suppressMessages(library(lme4))
rows <- read.csv(commandArgs(TRUE))
seconds <- system.time(fit <- lmer(y ~ x + (x | g), rows))[["elapsed"]]
cat(format(c(seconds, fixef(fit), logLik(fit)), digits = 15))
"""
_FLEXMIX = """
suppressMessages(library(flexmix))
rows <- read.csv(commandArgs(TRUE))
# flexmix scales each variance by n / (n - p). This driver leaves that out, for the plain maximum.
model <- FLXMRglm()
model@fit <- function(x, y, w, component) {
    line <- lm.wfit(x, y, w)
    sigma <- sqrt(sum(w * line$residuals^2) / sum(w))
    model@defineComponent(list(coef = coef(line), df = ncol(x) + 1, sigma = sigma))
}
set.seed(0)
seconds <- system.time(fit <- stepFlexmix(
    FORMULA, rows, k = 2, nrep = 10, model = model, verbose = FALSE,
    control = list(tolerance = 1e-13, iter.max = 2000)
))[["elapsed"]]
cat(format(c(seconds, logLik(fit), parameters(fit)[, order(-prior(fit))]), digits = 15))
"""


def in_r(program, x, y, groups):
    """The numbers that an R program prints, given a file of these columns."""
    with tempfile.TemporaryDirectory() as folder:
        path, table = Path(folder, "rows.csv"), np.column_stack([x, y, groups])
        np.savetxt(path, table, "%.17g", ",", header="x,y,g", comments="")
        Path(folder, "run.R").write_text(program)
        printed = subprocess.check_output(["Rscript", Path(folder, "run.R"), path], text=True)
    return map(float, printed.split())


def flexmix():
    for size, work in ((1, "A mixture of two regressions"), (5, "Two classes of groups of 5")):
        rng, groups = generator("flexmix", size), np.arange(5000) // size
        x, first = rng.normal(size=5000), (rng.random(5000) < 0.7)[groups]
        y = np.where(first, rng.normal(1 + x, 1), rng.normal(-x, 0.5))
        formula = "y ~ x" if size == 1 else "y ~ x | g"
        seconds, *theirs = in_r(_FLEXMIX.replace("FORMULA", formula), x, y, groups)
        given = (x, y) if size == 1 else (x, y, groups)
        ours = partial(rc.fit_classes, *given, random=None, errors="free")
        fit = ours()
        lines = np.column_stack([fit.means, np.sqrt(fit.error_variances)])
        np.testing.assert_allclose([fit.loglik, *lines.ravel()], theirs, 0, 1e-4)
        yield f"{work}, 5,000 rows", median_times(ours)[0], seconds, "the same estimates"


def lme4():
    x, y, groups = given = panel(generator("speed"), 100_000, 10, 0.5)
    seconds, *theirs = in_r(_LMER, *given)
    fit = rc.fit_mixed(*given)
    np.testing.assert_allclose([*fit.params, fit.loglik], theirs, 1e-7, 1e-5)
    calls = (lambda: rc.fit_mixed(*given), lambda: rc.fit_density(x, y, groups=groups))
    mixed, density = median_times(*calls, rounds=3)
    yield "Mixed model, 100,000 groups of 10", mixed, seconds, "the same estimates"
    yield "The whole density of those groups", density, seconds, "lme4 fits one normal law"


def mixedlm_rs():
    import mixedlm_rs as peer
    import pandas as pd

    for count in (18, 1000, 100_000):
        frame = pd.DataFrame(
            dict(zip("xyg", panel(generator("speed"), count, 10, 0.5), strict=True))
        )

        def ours(frame=frame):
            fit = rc.fit_mixed("x", "y", "g", data=frame)
            return [*fit.params, *fit.bse]

        def theirs(frame=frame):
            fit = peer.mixedlm("y ~ x", frame, groups=frame["g"], re_formula="~x").fit()
            return [*fit.fe_params, *fit.bse_fe]

        np.testing.assert_allclose(ours(), theirs(), 1e-3, 1e-6)
        work = f"Mixed model, {count:,} groups of 10, from a frame"
        yield work, *median_times(ours, theirs, rounds=5), "the same estimates and errors"


def pyrmle():
    shape, found = SHAPES["Four modes"], []
    x, y = shape.sample(generator("Four modes", 0))
    theirs = timeit.timeit(
        lambda: found.append(baselines.pyrmle_density(x, y, shape.reach, 0.2)), number=1
    )
    errors = (shape.error(pdf(shape.grid)) for pdf in (rc.fit_density(x, y).pdf, found[0]))
    remark = "relative squared error {:.3f} against {:.3f}".format(*errors)
    yield "Joint density, 1,000 rows", median_times(lambda: rc.fit_density(x, y))[0], theirs, remark


def chaospy():
    import chaospy as cp

    shapes = generator("chaospy").uniform(0.5, 9, (200, 1))
    moments = np.cumprod(np.hstack([np.ones_like(shapes), shapes + np.arange(7)]), axis=1)

    def theirs(row):
        law = cp.Gamma(1)  # for its interface: Chebyshev's algorithm reads only the moments
        law.mom = lambda orders: row[np.asarray(orders)]
        return cp.generate_quadrature(2, law, "gaussian", recurrence_algorithm="chebyshev")[0][0]

    np.testing.assert_allclose(rc.gauss_rules(moments[:, :6]).nodes[0], theirs(moments[0]), 1e-9)
    times = median_times(
        lambda: rc.gauss_rules(moments[:, :6]), lambda: list(map(theirs, moments)), rounds=3
    )
    yield "200 Gauss rules from six moments", *times, "the same nodes"


def momentchi2():
    import momentchi2 as peer

    np.math = math  # which it uses, and NumPy 2 no longer has

    def ours(count):
        rows = chi_square_sums(count, 8)
        given = {"support": (0, None), "kind": "cumulants", "method": "gamma-mixture"}
        return rc.from_moments_batch(rows, **given).sf(15)

    def theirs():
        return [1 - peer.lpb4(weights, 15.0) for weights in chi_square_weights(200)]

    gap = np.abs(np.ravel(theirs()) / ours(200) - 1).max()
    mine, other = median_times(lambda: ours(10**5), theirs, rounds=3)
    remark = f"p-values within a relative {gap:.0e}; the peer is timed on 200"
    yield "10⁵ p-values of sums of chi-squares, from eight cumulants", mine, 500 * other, remark


def digits(baseline):
    x, y, *_ = rc.datasets.simulate("uniform", 2000, rng=0).values()

    def ours():
        return rc.fit_moments(x, y, 30, method="recursive", precision=50).slope.moments

    np.testing.assert_allclose(ours(), np.array(baseline(x, y, 30, 50)[1], float), 1e-13)
    times = median_times(ours, lambda: baseline(x, y, 30, 50), rounds=3)
    yield "Moments to order 30, 50 digits, 2,000 rows", *times, "the same moments"


PEERS = {
    "lme4": lme4,
    "mixedlm-rs": mixedlm_rs,
    "flexmix": flexmix,
    "PyRMLE": pyrmle,
    "chaospy": chaospy,
    "momentchi2": momentchi2,
    "python-flint": lambda: digits(baselines.flint_power_sums),
    "mpmath": lambda: digits(baselines.mpmath_power_sums),
}


def rows():
    for name in sys.argv[1:] or PEERS:
        for work, ours, theirs, remark in PEERS[name]():
            times = duration(ours), f"{name}: {duration(theirs)}", f"{theirs / ours:,.0f}×"
            yield work, *times, remark


if __name__ == "__main__":
    quietly(print_table, ["Work", "rc-core", "Peer", "Speed-up", "Result"], rows())
