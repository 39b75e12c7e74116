"""The estimator of Beran, Feuerverger and Hall (1996): its options, and their choice from data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._result import Stored
from rc_core._base._types import Floats
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._search import fit_candidates
from rc_core._numerics._design import with_intercept
from rc_core._numerics._levels import NO_LEVELS
from rc_core._numerics._passes import filled
from rc_core._numerics._scaling import Affine, Scaling
from rc_core._numerics._survey import INDEPENDENT
from rc_core._numerics._variance_function import fit_variance_function
from rc_core.density._gridded import Gridded, some_rows
from rc_core.density._whitening import standardize, whiten, x_frame
from rc_core.density.fourier._backprojection import MAX_PHASE, Inversion, Projector, taper
from rc_core.density.fourier._windows import Bandwidth, Lattice, Smoother, geometry_of
from rc_core.distributions.laws._direct import composite_rule

#: Tuning looks at this many rows at most, by the number of dimensions.
_TUNING_ROWS = {2: 30_000, 3: 5_000}
_BANDWIDTHS = [
    (c1, c2, 1.0)
    for c2 in (0.0, 1.0, 3.0)
    for c1 in np.geomspace(0.08, 1.5, 10).tolist()
    if c1 * (1 + c2) < 2.5
]


def _check_bandwidth(bandwidth: Any) -> Bandwidth | None:
    if isinstance(bandwidth, str):
        _options.choice(bandwidth, "bandwidth", ("auto",))
        return None
    if callable(bandwidth):
        return bandwidth  # type: ignore[no-any-return]
    if np.ndim(bandwidth) == 0:
        return _options.positive(bandwidth, "bandwidth"), 0.0, 1.0
    if len(bandwidth) == 3:
        c1, c2, power = (_options.number(value, "bandwidth") for value in bandwidth)
        if c1 > 0 and c2 >= 0 and power >= 0:
            return c1, c2, power
    raise InputError(
        "bandwidth must be 'auto', a positive number, (c1, c2, delta) or a function of the angle."
    )


@dataclass(frozen=True)
class FourierOptions(Stored):
    """None stands for "auto"; the smoother's bandwidth then is a placeholder."""

    bandwidth: Bandwidth | None
    cutoff: float | None
    shape: float
    smoother: Smoother
    standardize: bool
    proper: bool
    angles: int | None

    @classmethod
    def checked(
        cls,
        bandwidth: Any = "auto",
        cutoff: float | str = "auto",
        taper_shape: float = 4.0,
        standardize: bool = True,
        proper: bool = True,
        kernel: str = "bump",
        local: str = "linear",
        ridge: float = 0.0,
        n_angles: int | None = None,
    ) -> "FourierOptions":
        widths, proper = _check_bandwidth(bandwidth), _options.flag(proper, "proper")
        if _options.number(ridge, "ridge") < 0:
            raise InputError(f"ridge must not be negative, not {ridge}.")
        smoother = Smoother(
            widths or (1.0, 0.0, 1.0),
            _options.choice(kernel, "kernel", ("bump", "von-mises")) == "von-mises",
            _options.choice(local, "local", ("linear", "constant")) == "linear",
            float(ridge),
            widen=proper or widths is None,
        )
        return cls(
            widths,
            None
            if isinstance(cutoff, str) and cutoff == "auto"
            else _options.positive(cutoff, "cutoff"),
            _options.positive(taper_shape, "taper_shape"),
            smoother,
            _options.flag(standardize, "standardize"),
            proper,
            None if n_angles is None else _options.integer(n_angles, "n_angles", 4, 4096),
        )


def _pilot(
    x: Floats, y: Floats, rng: np.random.Generator
) -> Callable[[Floats], NDArray[np.complex128]]:
    """The characteristic function of the default mixture."""
    whitened = whiten(x, NO_LEVELS, y, True, (), False)
    rows = whitened.likelihood(INDEPENDENT)
    mixture = FittedMixture.of(rows, fit_candidates(rows, None, False, 400, rng), 400)
    frame = whitened.frame
    return lambda t: np.exp(1j * t @ frame.shift) * mixture.characteristic(t @ frame.matrix)


def _tune(
    x: Floats, y: Floats, size: float, options: FourierOptions, rng: np.random.Generator
) -> tuple[Bandwidth, float]:
    """The bandwidth and cutoff that bring the estimate closest to a mixture fit, in squared error.

    Cross-validation on y given x cannot do this job: it is blind to the directions that x never
    points in, where most of the error arises. `size` is a typical coefficient's size.
    """
    n, dimensions = len(y), x.shape[1] + 1
    if n > _TUNING_ROWS[dimensions]:
        chosen = rng.choice(n, _TUNING_ROWS[dimensions], replace=False)
        x, y = x[chosen], y[chosen]
    geometry = geometry_of(x)
    values = geometry.values(y)
    directions, measures = geometry.directions(48 if dimensions == 2 else 10)
    cutoffs = np.array([options.cutoff]) if options.cutoff else np.geomspace(1, 40, 60) / size
    r, dr = (part.ravel() for part in composite_rule(cutoffs[-1] * np.linspace(0, 1, 25) ** 1.5, 4))
    truth = _pilot(x, y, rng)(
        (directions[:, None, :] * r[:, None]).reshape(-1, dimensions)
    ).reshape(-1, len(r))
    step = 1 / cutoffs[-1]
    lattice = Lattice(step, min(math.ceil(np.abs(values).max() / step) + 4, 1000))
    waves = np.exp(1j * lattice.points[:, None] * r) / np.sinc(r * step / (2 * np.pi)) ** 4
    tapers, measure = taper(r / cutoffs[:, None], options.shape), dr * r ** (dimensions - 1)

    def best_cutoff(bandwidth: Bandwidth) -> tuple[float, float]:
        weights = geometry.weights(directions, replace(options.smoother, bandwidth=bandwidth), 1)
        estimate = weights.spread(values, lattice, 1) @ waves
        own, shared = measures @ np.abs(estimate) ** 2, measures @ (estimate * truth.conj()).real
        risks = (tapers**2 * own - 2 * tapers * shared) @ measure
        return float(risks.min()), float(cutoffs[risks.argmin()])

    tried = [
        (best_cutoff(width), width)
        for width in ([options.bandwidth] if options.bandwidth else _BANDWIDTHS)
    ]
    (_, cutoff), bandwidth = min(tried, key=lambda trial: trial[0][0])
    # From the rows that were looked at to all, at the rates of a smooth density.
    growth = (n / len(y)) ** (1 / (dimensions + 6))
    if options.bandwidth is None and not callable(bandwidth):
        bandwidth = (bandwidth[0] / growth, bandwidth[1], bandwidth[2])
    return bandwidth, options.cutoff or cutoff * growth


def _regression(x: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """The coefficients' mean and covariance, and how many standard deviations their tails reach."""
    rows = slice(None, None, max(len(y) // 100_000, 1))
    scaling = Scaling.robust(x[rows], y[rows])
    fit = fit_variance_function(scaling.design(x[rows]), scaling.response(y[rows]))
    frame = scaling.frame
    tails = 1.2 * float(
        np.quantile(np.abs(filled(fit.line.residuals / fit.variance.sqrt())), 0.999)
    )
    spread = frame.cov_to_user(fit.covariance)
    return frame.to_user(fit.line.coefficients), spread, min(max(tails, 4.5), 12)


class FourierEstimator(Stored):
    """Everything about x that does not depend on y."""

    def __init__(self, x: Floats, options: FourierOptions, threads: int | None) -> None:
        if x.shape[1] > 2:
            raise InputError("method='fourier' takes one or two regressors. Use method='mixture'.")
        self.x, self.options = x, options
        self.frame = x_frame(x) if options.standardize else None
        self.working = x if self.frame is None else (x - self.frame[0]) / self.frame[1]
        self.design = Projector(
            geometry_of(self.working), options.smoother, options.angles, threads
        )

    def fit(self, y: Floats, rng: np.random.Generator) -> tuple[Gridded, Affine]:
        options, design, size = self.options, self.design, self.x.shape[1] + 1
        frame = Affine(np.zeros(size), np.eye(size))
        if self.frame is not None:
            frame, y = standardize(self.x, y, *self.frame)
        center, spread, tails = _regression(self.working, y)
        cutoff = options.cutoff
        if options.bandwidth is None or cutoff is None:
            bandwidth, cutoff = _tune(
                self.working, y, math.sqrt(np.trace(spread) / size), options, rng
            )
            if options.bandwidth is None:
                smoother = replace(options.smoother, bandwidth=bandwidth)
                design = replace(design, smoother=smoother)
        inversion = Inversion(design, design.geometry.values(y), cutoff, options.shape)
        sd = np.sqrt(spread.diagonal())
        if np.linalg.norm(np.abs(center) + 2 * sd) * cutoff > MAX_PHASE:
            raise InputError(
                f"A cutoff of {cutoff:.4g} is too high for coefficients of this size. Lower it, or "
                "pass standardize=True."
            )
        reach = np.hypot(tails * sd, 4 * math.sqrt(inversion.blur))
        rows = some_rows(len(y))
        cases = np.column_stack([with_intercept(self.working[rows]), y[rows]])
        cases /= np.linalg.norm(cases[:, :-1], axis=1, keepdims=True)
        return Gridded(inversion, center, spread, reach, cases, options.proper), frame
