"""Coordinates in which the coefficients of single rows are easy to fit."""

from dataclasses import dataclass

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats, Integers
from rc_core._likelihoods._exact import ExactRows
from rc_core._mixture._likelihood import LEAST_VARIANCE
from rc_core._numerics._blocks import inner, product
from rc_core._numerics._levels import Levels
from rc_core._numerics._passes import filled
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import Affine, Scaling, middle_and_scale, rounded
from rc_core._numerics._survey import Survey
from rc_core._numerics._variance_function import fit_variance_function

#: Least squares is too unsteady a frame once the standard deviation is this many robust ones.
_HEAVY_TAILS = 1.6


def _require_scatter(residuals: Floats, y: Floats) -> None:
    if np.abs(residuals).max() <= 1e-11 * max(np.abs(y).max(), 1):
        raise IdentificationError(
            "y is exactly linear in x, so the coefficients are fixed and have no density. "
            "fit_moments gives them as point masses."
        )


@dataclass(frozen=True, eq=False)
class Whitened:
    """Coordinates in which the random coefficients have about zero mean and unit covariance.

    `data` has a row for each coefficient, the random ones first, and y last. Each case is
    divided by the length of its random regressors, which leaves the model as it is.
    `rounding` is the spacing of y's values, if they are tied, as a vector of the intercept.
    `kept` numbers the cases that are in `data`.
    """

    frame: Affine
    data: Floats
    random: int
    rounding: Floats
    kept: Integers

    def likelihood(self, survey: Survey) -> ExactRows:
        """No component may be narrower than y's rounding, or it would settle on a single value."""
        blur = 0.6 * self.rounding
        blur = blur * min(1.0, 0.7 / (float(np.linalg.norm(blur)) or 1.0))
        floor = np.outer(blur, blur) + LEAST_VARIANCE * np.eye(self.random)
        return ExactRows(data=self.data, floor=floor, survey=survey.take(self.kept))


def _spacing(y: Floats) -> float:
    """The typical step between neighbouring values, if most rows share theirs."""
    values, counts = np.unique(y, return_counts=True)
    if not 1 < len(values) <= len(y) / 2:
        return 0.0
    return float(np.median(np.repeat(np.diff(values), counts[1:])))


def whiten(
    x: Floats, levels: Levels, y: Floats, intercept: bool, fixed: tuple[int, ...], independent: bool
) -> Whitened:
    """`fixed` indexes the coefficients. The origin of x stays if the model depends on it.

    The effects of `levels` are settled here, by weighted least squares, and not by the likelihood.
    """
    scaling = Scaling.robust(x, y, intercept, not (independent or 0 in fixed))
    design, target, frame = scaling.design(x), scaling.response(y), scaling.frame

    size = design.shape[1]
    order = sorted(range(size), key=lambda j: j in fixed)
    random = size + levels.width - len(fixed)
    design = design[:, order]
    fit = fit_variance_function(design[:, :random], target, design[:, random:], levels=levels)
    _require_scatter(residuals := filled(fit.line.residuals)[0], target)
    spread = np.diag(fit.covariance.diagonal()) if independent else fit.covariance
    root = np.eye(size)
    root[:random, :random] = np.linalg.cholesky(spread)
    rows = product(design, root)
    length = np.linalg.norm(rows[:, :random], axis=1)
    # A case whose random regressors are all zero says nothing of their coefficients.
    data = np.column_stack([rows, residuals])[length > 0] / length[length > 0, None]
    root[random:, random:] /= np.sqrt(np.mean(data[:, random:size] ** 2, axis=0))
    data[:, random:size] *= root.diagonal()[random:]

    # Fix the signs from the data, so that reversing x or y only mirrors the fit.
    bounded = np.tanh(data[:, -1])
    cubes = bounded**2 * bounded
    y_sign = np.where(np.sum(cubes) < 0, -1.0, 1.0)
    signs = np.where(inner(bounded**2 + y_sign * cubes, data[:, :size]) < 0, -1.0, 1.0)
    data *= np.append(signs, y_sign)
    back = np.eye(size)[:, order]
    (shift, effects), matrix = levels.split(fit.line.coefficients), back @ root * (signs * y_sign)
    rounding = np.zeros(random)
    if intercept and 0 not in fixed:
        rounding = np.linalg.inv(frame.matrix @ matrix)[:random, 0] * _spacing(y)
    rounding = rounded(rounding * (np.sign(rounding[0]) or 1))
    frame = scaling.widened(levels).frame.then(
        levels.inserted(back @ shift, effects),
        levels.inserted(matrix, np.zeros((levels.width, size))),
    )
    return Whitened(
        frame, np.ascontiguousarray(rounded(data).T), random, rounding, np.flatnonzero(length > 0)
    )


def x_frame(x: Floats) -> tuple[Floats, Floats, bool]:
    """The paper's mean and standard deviation, or robust ones if x has heavy tails."""
    middle, scale = middle_and_scale(x)
    sd = np.std((x - middle) / scale, axis=0, ddof=1)
    heavy = bool((sd > _HEAVY_TAILS).any())
    return (middle, scale, True) if heavy else (x.mean(axis=0), sd * scale, False)


def standardize(
    x: Floats, y: Floats, middle: Floats, scale: Floats, heavy: bool
) -> tuple[Affine, Floats]:
    """Section 3 of the paper: scale x and y, and remove the line. Returns the residuals too."""
    scaling = Scaling.of(middle, scale, y)
    design, target = scaling.design(x), scaling.response(y)
    line = (
        fit_variance_function(design, target).line if heavy else Regression.of(design, target)
    ).coefficients
    residuals = target - design @ line
    _require_scatter(residuals, target)
    spread = np.std(residuals / np.linalg.norm(design, axis=1) if heavy else target, ddof=1)
    return scaling.frame.then(line, spread * np.eye(len(line))), residuals / spread
