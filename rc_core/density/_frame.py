"""Working coordinates for the coefficients, and the way back to the user's units."""

from dataclasses import dataclass

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._numerics._blocks import inner, product
from rc_core._numerics._design import with_intercept
from rc_core._numerics._variance_function import fit_variance_function, robust_frame

#: Working data are rounded to this, so that data which differ only in their units become
#: identical, and an iterative fit then takes exactly the same path.
_GRAIN = 2.0**-20
#: Least squares is too unsteady a frame once the standard deviation is this many robust ones.
_HEAVY_TAILS = 1.6


@dataclass(frozen=True, eq=False)
class Frame(Frozen):
    """The user's coefficients are ``shift + matrix @ working``."""

    shift: Floats
    matrix: Floats

    def then(self, shift: Floats, matrix: Floats) -> "Frame":
        """The frame whose coordinates c have ``working = shift + matrix @ c``."""
        return Frame(self.shift + self.matrix @ shift, self.matrix @ matrix)

    def to_user(self, working: Floats) -> Floats:
        return np.asarray(self.shift + working @ self.matrix.T)

    def to_working(self, points: Floats) -> Floats:
        # Not `@`: after a long product BLAS's threads spin, and take the cores from our kernels.
        moved = np.subtract(points, self.shift, order="F")
        return np.asarray(np.einsum("...j,kj->...k", moved, np.linalg.inv(self.matrix), order="F"))

    @property
    def volume(self) -> float:
        return float(np.exp(np.linalg.slogdet(self.matrix)[1]))

    def project(self, design: Floats) -> tuple[Floats, Floats, Floats]:
        """``design @ coefficients`` as ``offset + length * (direction @ working)``."""
        rows = design @ self.matrix
        size = np.abs(rows).max(axis=-1, keepdims=True)
        rows = rows / np.where(size > 0, size, 1)
        length = np.linalg.norm(rows, axis=-1, keepdims=True)
        return design @ self.shift, (size * length)[..., 0], rows / np.where(size > 0, length, 1)


def scaling(
    x_middle: Floats, x_scale: Floats, y_middle: float, y_scale: float, intercept: bool
) -> Frame:
    """For the regression of (y − y_middle) / y_scale on (x − x_middle) / x_scale."""
    if not intercept:
        return Frame(np.zeros(len(x_scale)), np.diag(y_scale / x_scale))
    matrix = np.diag(np.append(y_scale, y_scale / x_scale))
    matrix[0, 1:] = -y_scale * x_middle / x_scale
    return Frame(np.append(y_middle, np.zeros(len(x_scale))), matrix)


def _require_scatter(residuals: Floats, y: Floats) -> None:
    if np.abs(residuals).max() <= 1e-11 * max(np.abs(y).max(), 1):
        raise IdentificationError(
            "y is exactly linear in x, so the coefficients are fixed and have no density. "
            "fit_moments gives them as point masses."
        )


def _rounded(values: Floats) -> Floats:
    return np.asarray(np.round(values / _GRAIN) * _GRAIN)


@dataclass(frozen=True, eq=False)
class Whitened:
    """Coordinates in which the random coefficients have about zero mean and unit covariance.

    `data` has a row for each coefficient, the random ones first, and y last. Each case is
    divided by the length of its random regressors, which leaves the model as it is.
    `rounding` is the spacing of y's values, if they are tied, as a vector of the intercept.
    `kept` numbers the cases that are in `data`.
    """

    frame: Frame
    data: Floats
    random: int
    rounding: Floats
    kept: Integers


def _spacing(y: Floats) -> float:
    """The typical step between neighbouring values, if most rows share theirs."""
    values, counts = np.unique(y, return_counts=True)
    if not 1 < len(values) <= len(y) / 2:
        return 0.0
    return float(np.median(np.repeat(np.diff(values), counts[1:])))


def whiten(
    x: Floats, y: Floats, intercept: bool, fixed: tuple[int, ...], independent: bool
) -> Whitened:
    """`fixed` indexes the coefficients. The origin of x stays if the model depends on it."""
    x_middle, x_scale = robust_frame(x)
    if not intercept or independent or 0 in fixed:
        x_middle, x_scale = np.zeros_like(x_middle), np.hypot(x_middle, x_scale)
    y_middle, y_scale = map(float, robust_frame(y))
    y_middle *= intercept
    design, target = with_intercept((x - x_middle) / x_scale, intercept), (y - y_middle) / y_scale
    frame = scaling(x_middle, x_scale, y_middle, y_scale, intercept)

    size = design.shape[1]
    order = [j for j in range(size) if j not in fixed] + list(fixed)
    random = size - len(fixed)
    design = design[:, order]
    line = fit_variance_function(design[:, :random], target, design[:, random:])
    _require_scatter(line.residuals, target)
    spread = np.diag(line.covariance.diagonal()) if independent else line.covariance
    root = np.eye(size)
    root[:random, :random] = np.linalg.cholesky(spread)
    rows = product(design, root)
    length = np.linalg.norm(rows[:, :random], axis=1)
    # A case whose random regressors are all zero says nothing of their coefficients.
    data = np.column_stack([rows, line.residuals])[length > 0] / length[length > 0, None]
    root[random:, random:] /= np.sqrt(np.mean(data[:, random:size] ** 2, axis=0))
    data[:, random:size] *= root.diagonal()[random:]

    # Fix the signs from the data, so that reversing x or y only mirrors the fit.
    bounded = np.tanh(data[:, -1])
    cubes = bounded**2 * bounded
    y_sign = np.where(np.sum(cubes) < 0, -1.0, 1.0)
    signs = np.where(inner(bounded**2 + y_sign * cubes, data[:, :size]) < 0, -1.0, 1.0)
    data *= np.append(signs, y_sign)
    back = np.eye(size)[:, order]
    frame = frame.then(back @ line.coefficients, back @ root * (signs * y_sign))
    rounding = np.zeros(random)
    if intercept and 0 not in fixed:
        rounding = np.linalg.inv(frame.matrix)[:random, 0] * _spacing(y)
    rounding = _rounded(rounding * (np.sign(rounding[0]) or 1))
    return Whitened(
        frame, np.ascontiguousarray(_rounded(data).T), random, rounding, np.flatnonzero(length > 0)
    )


def x_frame(x: Floats) -> tuple[Floats, Floats, bool]:
    """The paper's mean and standard deviation, or robust ones if x has heavy tails."""
    middle, scale = robust_frame(x)
    sd = np.std((x - middle) / scale, axis=0, ddof=1)
    heavy = bool((sd > _HEAVY_TAILS).any())
    return (middle, scale, True) if heavy else (x.mean(axis=0), sd * scale, False)


def standardize(
    x: Floats, y: Floats, middle: Floats, scale: Floats, heavy: bool
) -> tuple[Frame, Floats]:
    """Section 3 of the paper: scale x and y, and remove the line. Returns the residuals too."""
    y_middle, y_scale = map(float, robust_frame(y))
    design, target = with_intercept((x - middle) / scale), (y - y_middle) / y_scale
    if heavy:
        line = fit_variance_function(design, target).coefficients
    else:
        line = np.asarray(np.linalg.lstsq(design, target, rcond=None)[0], dtype=float)
    residuals = target - design @ line
    _require_scatter(residuals, target)
    spread = np.std(residuals / np.linalg.norm(design, axis=1) if heavy else target, ddof=1)
    frame = scaling(middle, scale, y_middle, y_scale, True)
    return frame.then(line, spread * np.eye(len(line))), residuals / spread
