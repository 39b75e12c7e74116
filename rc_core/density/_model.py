"""A density estimate in working coordinates, and its modes."""

import numpy as np

from rc_core._base._types import Floats
from rc_core._mixture._average import FittedMixture
from rc_core.density._gridded import Gridded

#: Both have the same methods, for which points, frequencies and unit directions are rows.
Model = FittedMixture | Gridded


def find_modes(model: Model, threshold: float) -> Floats:
    """The local maxima that reach `threshold` times the highest, highest first."""
    from scipy import optimize

    starts = model.peaks()
    heights = model.pdf(starts)
    size = starts.shape[1]
    spread = np.sqrt(model.moments()[1].diagonal())
    offsets = 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def depth(point: Floats) -> tuple[float, Floats]:
        logs = -np.log(np.maximum(model.pdf((point + offsets) * spread), 1e-300))
        return logs[0], (logs[1 : size + 1] - logs[size + 1 :]) / 2e-5

    found = [
        optimize.minimize(depth, start / spread, jac=True, method="BFGS", options={"gtol": 1e-6})
        for start in starts[heights >= 0.2 * threshold * heights.max()]
    ]
    found.sort(key=lambda result: result.fun)
    modes: list[Floats] = []
    for result in found:
        if np.exp(found[0].fun - result.fun) >= threshold and all(
            np.abs(result.x - m).max() > 0.02 for m in modes
        ):
            modes.append(result.x)
    return np.asarray(np.array(modes) * spread)
