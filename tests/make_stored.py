"""One result of each kind, for the stored pickles that later releases must still open.

When a release changes what is pickled, ``python -m tests.make_stored N`` adds format N's file.
Results that join a format later get a file of their own, as with ``3 responses``.
"""

import gzip
import math
import pickle
import sys
import warnings
from pathlib import Path

import rc_core as rc

FOLDER = Path(__file__).with_name("stored")


def responses():
    x, y, *_ = rc.datasets.simulate("bimodal", 120, rng=0).values()
    threshold = 3 * x[::-1]
    return {
        "bracketed": rc.analyze(x, y // 1, upper=y // 1 + 1),
        "binary": rc.fit_density(x, y < threshold, special=threshold, components=1),
        "measured": rc.fit_density(x, y, se=0.2 + x * x / 10),
        "limit by row": rc.fit_density(x, y.clip(x - 1), censored=(x - 1, None)),
    }


def parts():
    x, y, *_ = rc.datasets.simulate("bimodal", 120, rng=0).values()
    catalan = [math.comb(2 * k, k) // (k + 1) for k in range(41)]
    law = rc.from_moments_precise(catalan)
    return responses() | {
        "precise law": law,
        "precise value": law.cdf(2),
        "censored with instrument": rc.fit_density(
            x, y.clip(0), censored=(0, None), instrument=x + x[::-1], components=1
        ),
    }


def results():
    x, y, *_ = rc.datasets.simulate("bimodal", 120, rng=0).values()
    fit, density = rc.fit_moments(x, y, 4), rc.fit_density(x, y)
    uniform = ["1", "1/2", "1/3", "1/4"]
    data = {"x": x, "y": y, "w": 1 + x * x, "g": [*range(30)] * 4, "kind": ["a", "b", "b"] * 40}
    return parts() | {
        "moments": fit,
        "digits": rc.fit_moments(x, y, 4, precision=30),
        "simultaneous": rc.fit_moments(x, y, 4, method="simultaneous"),
        "chunks": rc.fit_moments_chunks([(x, y)], 4),
        "batch": rc.fit_moments_batch(x, [y, -y], 4),
        "bootstrap": fit.bootstrap(39, rng=0),
        "cross": rc.fit_cross_moments(x, y),
        "smooth": fit.slope.distribution(),
        "atoms": rc.from_moments(uniform, method="discrete"),
        "mixture": density,
        "marginal": density.marginal("slope"),
        "independent": rc.fit_density(x, y, independent=True),
        "fourier": rc.fit_density(x, y, method="fourier"),
        "sieve": rc.fit_density(x, y, method="sieve", degree=4),
        "density bootstrap": density.bootstrap(19, rng=0),
        "swamy": rc.fit_swamy(x, y, list("abcd" * 30)),
        "test": rc.degeneracy_test(x, y),
        "analysis": rc.analyze(x, y),
        "bounds": rc.moment_bounds(uniform, support=(0, 1)),
        "half-line": rc.from_moments([1, 1, 2, 6, 24], support=(0, float("inf"))),
        "tilted": rc.from_moments([0, 1, 0.3, -0.8], kind="mvsk"),
        "rules": rc.gauss_rules([[1, 0, 4, 0], [1, 0, -1, 0]]),
        "formula": rc.fit_hildreth_houck("y ~ log(w)", controls="kind", data=data),
        "survey": rc.analyze("x", "y", controls="kind", weights="w", cluster="g", data=data),
        "effect": rc.effect_bounds(x > 0, y),
        "mixed": rc.fit_mixed("x", "y", "g", "kind", data=data),
        "grouped density": rc.fit_density("x", "y", groups="g", data=data),
        "grouped controls": rc.fit_density("x", "y", "g", controls="kind", data=data),
        "classes": rc.compare_classes("x", "y", "g", [1, 2], data=data),
        "serial": rc.fit_mixed("x", "y", "g", serial="ar1", within=True, cluster="g", data=data),
        "curve": rc.analyze("x", "y", controls="x*kind", curve=True, data=data),
        "censored": rc.analyze(x, y.clip(0), censored=(0, None)),
        "adaptive": rc.fit_adaptive_wls(x, y),
        "average": rc.fit_average_slope(x, y),
        "atom": rc.from_moments([1, 0.5, 1, 3, 12], support=(0, None), atom=0.5),
        "counts": rc.from_moments(
            [1, 3, 9, 27, 81], kind="factorial", support=(0, None), lattice=1
        ),
        "spectrum": rc.from_moments([1, 0, -0.5, *[0] * 80], kind="chebyshev", support=(-1, 1)),
        "laws": rc.from_moments_batch([[1, 1, 2, 6, 24], [1, 1, 0, 0, 0]], support=(0, None)),
        "grouped analysis": rc.analyze("x", "y", "g", data=data),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    made = {"responses": responses, "parts": parts, "": results}["".join(sys.argv[2:])]()
    content = pickle.dumps((made, {name: result.to_dict() for name, result in made.items()}))
    with (FOLDER / f"format-{'-'.join(sys.argv[1:])}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(content, mtime=0))
