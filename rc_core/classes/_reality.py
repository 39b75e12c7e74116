"""Whether classes are real. Skewed coefficients make classes too, but no separate modes."""

import numpy as np

from rc_core._base._errors import collected_warnings
from rc_core._data import Grouped
from rc_core.density import JointDensity, fit_density

#: A mode counts if it reaches this share of the highest, and the density dips to this share of it
#: on the way to every higher one.
_HEIGHT, _DIP = 0.02, 0.75
#: With fewer groups the density is smoothed so much that it merges classes that lie far apart.
_FEW = 50


def smooth_density(source: Grouped) -> JointDensity:
    with collected_warnings():
        if source.sums.sizes.max() > 1:
            return fit_density(source, progress=False)
        # The cross products of a single row with the intercept are that row.
        scaling, p = source.sums.scaling, source.random
        _, *columns, y = source.sums.products[0] * scaling.scale[:, None] + scaling.middle[:, None]
        named = dict(zip(source.names[1:], columns, strict=True))
        fixed = [
            name
            for j, name in enumerate(named, 1)
            if j >= p or len(np.unique(named[name].round(9))) < 3
        ]
        return fit_density(named, y, fixed=fixed, weights=source.survey.weights, progress=False)


def separate_modes(density: JointDensity) -> int:
    modes = density.modes(threshold=_HEIGHT)[:, density._random]
    steps, kept = np.linspace(0, 1, 41)[:, None], [modes[0]]
    for mode in modes[1:]:
        paths = (density.pdf(mode + steps * (other - mode)) for other in kept)
        kept += [mode] * all(path.min() < _DIP * path[0] for path in paths)
    return len(kept)


def verdict(classes: int, modes: int, groups: int) -> str:
    if modes < classes and groups < _FEW:
        return (
            f"Whether these classes are real kinds cannot be told: {groups} are too few for the "
            "smooth density of the coefficients to show separate modes."
        )
    if modes >= classes:
        found = f"has {modes} separate mode{'s' * (modes > 1)}"
        more = ", so there may be more classes" if modes > classes else ", as these classes imply"
        return f"The smooth density of the coefficients {found}{more}."
    if modes == 1:
        return (
            "The smooth density of the coefficients has one mode. So these classes may only cut up "
            "one population that is skewed or has long tails, and need not be real kinds."
        )
    return (
        f"The smooth density of the coefficients has {modes} separate modes, not {classes}. "
        "So some of these classes may only describe the shape of another."
    )
