"""Every public call that takes data, as a function from its arguments to some of its numbers."""

import numpy as np

import rc_core as rc


def sample(n=240):
    rng = np.random.default_rng(0)
    x, z = rng.normal(0, 1.5, n), rng.normal(0, 3, n)
    y = rng.normal(1, 1, n) + rng.normal(2, 0.7, n) * x
    return {"age": x, "wage": y, "firm": np.arange(n) % 20, "z": z, "buys": 1.0 * (y < z)}


def _plan(x, y, data=None, missing="raise"):
    return rc.FourierPlan(x, data=data, bandwidth=0.5, cutoff=3).fit(y, data=data)


def _chunks(x, y, missing="raise"):
    return rc.fit_moments_chunks([(x, y)], 2, missing=missing)


def _group_chunks(fit, **options):
    return lambda x, y, missing="raise": fit([(x, y, sample()["firm"])], missing=missing, **options)


#: Calls of the form f(x, y, data=, missing=).
FITS = {
    "analyze": rc.analyze,
    "fit_moments": lambda *given, **options: rc.fit_moments(*given, order=2, **options),
    "fit_moments, copied": lambda *given, **options: rc.fit_moments(*given, copy=True, **options),
    "fit_cross_moments": rc.fit_cross_moments,
    "fit_density": lambda *given, **options: rc.fit_density(*given, components=1, **options),
    "fit_adaptive_wls": rc.fit_adaptive_wls,
    "fit_hildreth_houck": rc.fit_hildreth_houck,
    "fit_average_slope": rc.fit_average_slope,
    "fit_swamy": lambda *given, **options: rc.fit_swamy(
        *given, **{"groups": sample()["firm"]} | options
    ),
    "fit_mixed": lambda *given, **options: rc.fit_mixed(
        *given, **{"groups": sample()["firm"]} | options
    ),
    "fit_classes": lambda *given, **options: rc.fit_classes(*given, classes=1, **options),
    "compare_classes": lambda *given, **options: (
        rc.compare_classes(*given, classes=[1], **options).best
    ),
    "linearity_test": rc.linearity_test,
    "degeneracy_test": rc.degeneracy_test,
    "functional_form_test": lambda *given, **options: rc.functional_form_test(
        *given, model=2, **options
    ),
}
#: These take a response of zeros and ones, and the special regressor.
BINARY = {
    name: lambda *given, name=name, **options: getattr(rc, name)(
        *given, special=sample()["z"], **options
    )
    for name in ("binary_linearity_test", "binary_degeneracy_test")
}
#: These take values, and no formula.
OTHERS = {
    "FourierPlan": _plan,
    "fit_moments_chunks": _chunks,
    "fit_mixed_chunks": _group_chunks(rc.fit_mixed_chunks),
    "fit_classes_chunks": _group_chunks(rc.fit_classes_chunks, classes=1),
    "fit_density_chunks": _group_chunks(rc.fit_density_chunks, components=1),
}
ALL = FITS | BINARY | OTHERS


def _effect(x, y=None, **options):
    return rc.effect_bounds(x, y, n_resamples=19, **options)


#: This takes a regressor with two values.
TREATMENT = {"effect_bounds": _effect}


def response(name):
    return "buys" if name in BINARY else "wage"


def figures(result):
    if isinstance(result, rc.HypothesisTest):
        return np.array([result.statistic])
    if isinstance(result, rc.ClassFit):
        return result.means[0]
    return result.tidy().iloc[:, 0].to_numpy()
