"""What a density estimate offers, in working coordinates."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rc_core._base._types import Floats
from rc_core.distributions._laws import Law


class Model(Protocol):
    """Points, frequencies and directions (unit vectors) are rows."""

    def pdf(self, points: Floats) -> Floats: ...
    def characteristic(self, t: Floats) -> NDArray[np.complex128]: ...
    def marginal(self, direction: Floats) -> Law: ...
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the covariance."""

    def peaks(self) -> Floats:
        """Points from which to climb to the modes."""

    def rvs(self, count: int, rng: np.random.Generator) -> Floats: ...
    def quantiles(self, directions: Floats, levels: Floats) -> Floats:
        """Of a new case's ``direction @ coefficients``; a row for each direction."""

    def posterior_mean(self, directions: Floats, values: Floats) -> Floats:
        """Of the coefficients, given ``direction @ coefficients = value``."""

    def resampled(self, rng: np.random.Generator) -> "Model":
        """The estimate from one bootstrap sample, with the same tuning."""

    def details(self) -> dict[str, Any]:
        """The tuning, and how the fit went."""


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
