"""Whether a wide set of calls gives the release's numbers, to round-off.

Run it after moving code. It lists each call whose result differs, with the largest difference.
"""

import warnings

import numpy as np

import rc_core as rc
from benchmarks.common import generator
from benchmarks.release import on_release

TOLERANCE = 1e-7


def study(rows=900):
    rng = generator("unchanged")
    group, time = np.divmod(np.arange(rows), 6)
    z, v, w, error = rng.normal(size=(4, rows))
    x = z + v / 2
    y = rng.normal(size=rows) + rng.gamma(3, 1 / 3, rows) * x + w / 2
    slopes = np.where(rng.random(rows // 6) < 0.4, 2.0, 0.0) + rng.normal(0, 0.3, rows // 6)
    return {
        "x": x,
        "y": y,
        "z": z,
        "w": w,
        "g": group,
        "t": time,
        "panel": rng.normal(size=rows // 6)[group] + slopes[group] * x + error,
        "level": rng.integers(60, size=rows),
        "weight": rng.uniform(0.5, 2, rows // 6)[group],
        "school": group // 3,
        "cut": y.clip(-1, 3),
        "low": np.floor(y),
        "high": np.floor(y) + 1,
        "price": (price := rng.normal(0, 3, rows)),
        "answer": 1.0 * (y < price),
        "se": rng.uniform(0.2, 1, rows),
    }


STUDY = [
    {},
    {"controls": "w"},
    {"controls": "w + C(level)"},
    {"weights": "weight"},
    {"cluster": "school"},
]
CURVE, INSTRUMENT = {"curve": True}, {"instrument": "z", "controls": "w"}
PANEL = [*STUDY, CURVE, {"within": True}, {"serial": "ar1", "time": "t"}]
SEEN = [
    {"y": "cut", "censored": (-1, 3)},
    {"y": "cut", "censored": (-1, 3), "controls": "w", "cluster": "school"},
    {"y": "cut", "censored": (-1, 3), "curve": True},
    {"y": "low", "upper": "high"},
    {"y": "answer", "special": "price"},
    {"se": "se"},
]
GROUPS = {"y": "panel", "groups": "g"}
CALLS = {
    "fit_moments": STUDY,
    "fit_cross_moments": STUDY,
    "fit_hildreth_houck": [
        *STUDY,
        CURVE,
        INSTRUMENT,
        {"method": "published", "controls": "C(level)"},
    ],
    "fit_adaptive_wls": STUDY[:3],
    "fit_average_slope": [{}, GROUPS],
    "fit_swamy": [GROUPS, GROUPS | {"controls": "w"}],
    "fit_mixed": [*(GROUPS | options for options in PANEL), {"se": "se"}],
    "fit_classes": [{}, *(GROUPS | options for options in [*STUDY, PANEL[-1]])],
    "compare_classes": [GROUPS | {"classes": [1, 2], "n_resamples": 5, "n_starts": 4}],
    "fit_density": [
        *STUDY,
        CURVE,
        INSTRUMENT,
        {"independent": True},
        {"method": "fourier"},
        {"method": "sieve"},
        *SEEN,
        *(GROUPS | options for options in PANEL),
    ],
    "analyze": [
        *STUDY,
        CURVE,
        INSTRUMENT,
        {"y": "cut"},
        *SEEN,
        *(GROUPS | options for options in PANEL),
    ],
    "effect_bounds": [{"x": "answer"} | options for options in STUDY],
    "linearity_test": [*STUDY, INSTRUMENT, {"method": "published"}],
    "degeneracy_test": [*STUDY, INSTRUMENT, {"method": "published"}],
    "functional_form_test": [{"model": 2}, {"model": 2} | INSTRUMENT],
    "binary_linearity_test": [{"y": "answer", "special": "price"}],
    "binary_degeneracy_test": [{"y": "answer", "special": "price", "controls": "w"}],
}


def results():
    data, found = study(), {}
    for name, variants in CALLS.items():
        for options in variants:
            result = getattr(rc, name)(**{"x": "x", "y": "y"} | options, data=data)
            found[f"{name}({options})"] = result.to_dict() | {"summary": str(result.summary())}
    return found


def differences(now, then, path=""):
    """New keys are no difference."""
    if isinstance(then, dict):
        for key, value in then.items():
            yield from differences(now.get(key), value, f"{path}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for new, old in zip(now, then, strict=True):
            yield from differences(new, old, path)
    elif isinstance(then, float) and isinstance(now, float):
        if abs(now - then) > TOLERANCE * max(abs(then), 1):
            yield f"{path}: {now:.9g} for {then:.9g}"
    elif now != then:
        yield f"{path} differs"


def main():
    warnings.simplefilter("ignore")
    now, then = results(), on_release(results)
    changed = {call: list(differences(now[call], old)) for call, old in then.items()}
    for call, found in changed.items():
        if found:
            print(call, *found[:3], sep="\n    ")
    print(f"{sum(not found for found in changed.values())} of {len(changed)} calls are unchanged.")


if __name__ == "__main__":
    main()
