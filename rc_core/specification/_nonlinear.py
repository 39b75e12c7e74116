"""A test of y = g(x, B) for any g.

Averages of bounded functions of (x, y) are linear in the distribution of B. Under the null they
lie in the convex hull of their values at single points b, and the statistic is their distance
from that hull, as in Kitamura and Stoye (2018). The hull is found whether or not B's
distribution is identified.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._arrays import as_finite, as_floats
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._threads import spans
from rc_core._base._types import Floats
from rc_core._numerics._leverage import unexplained
from rc_core._numerics._passes import Rows, filled
from rc_core._numerics._scaling import middle_and_scale
from rc_core._numerics._variance_function import fit_variance_function
from rc_core.specification import _bases
from rc_core.specification._evidence import Evidence
from rc_core.specification._observations import Observations

_HARMONICS = 2
_POINTS, _ROUNDS = 250, 6
#: Simulation stops once this many draws have exceeded the statistic (Besag and Clifford 1991).
_ENOUGH = 20
_ADDED = 25
#: How far, in standard errors, simulated data are centred inside the hull.
_INSIDE = 3.0
#: Residuals are clipped at this many robust deviations: a steep g turns one large coefficient
#: into a y that would otherwise set the scale of the whole search.
_OUTLYING = 5.0


@dataclass(frozen=True, eq=False)
class Structure:
    """The user's g, at the data's x."""

    g: Callable[[Floats, Floats], Any]
    x: Floats
    start: Floats

    @classmethod
    def checked(
        cls, g: Callable[[Floats, Floats], Any], x: Floats, count: int | None, start: Any
    ) -> "Structure":
        if count is None and start is None:
            raise InputError(
                "A function needs its number of coefficients: pass n_coefficients= or start=."
            )
        size = _options.integer(np.size(start) if count is None else count, "n_coefficients", 1, 12)
        point = np.full(size, 0.5) if start is None else as_finite(start, "start").ravel()
        if len(point) != size:
            raise InputError(f"start must have {size} values, one for each coefficient.")
        own = (x[:, 0] if x.shape[1] == 1 else x).copy()
        own.flags.writeable = False
        structure = cls(g, own, point)
        if not np.isfinite(structure(point)).all():
            raise InputError(
                f"g is not finite for every row at b = {point.tolist()}. Give another start=."
            )
        return structure

    @property
    def size(self) -> int:
        return len(self.start)

    def __call__(self, b: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = as_floats(self.g(self.x, b.copy()), "The value of g")
        if values.shape not in ((), (len(self.x),)):
            raise InputError(f"g must return one value for each row, not the shape {values.shape}.")
        return values + np.zeros(len(self.x))

    def linear_terms(self) -> tuple[Floats, Floats] | None:
        """g(x, 0) and the term of each coefficient, if g is linear in b."""
        with np.errstate(all="ignore"):
            offset = self(np.zeros(self.size))
            terms = np.column_stack([self(unit) - offset for unit in np.eye(self.size)])
            for b in (
                np.random.default_rng(0).normal(size=(6, self.size))
                * np.logspace(-1, 4, 6)[:, None]
            ):
                size = np.abs(offset) + (np.abs(terms) + np.abs(offset)[:, None]) @ np.abs(b)
                if not (np.abs(self(b) - offset - terms @ b) <= 1e-10 * size).all():
                    return None
        return offset, terms


def _linearized(structure: Structure, y: Floats) -> tuple[Floats, Floats, Floats]:
    """A central b, a root of the coefficients' covariance near it, and each row's spread."""
    from scipy import optimize

    b, spread = structure.start, np.full(len(y), float(middle_and_scale(y)[1]))
    for loss in ("soft_l1", "cauchy", "cauchy"):

        def misses(point: Floats, sd: Floats) -> Floats:
            return np.nan_to_num((y - structure(point)) / sd, nan=1e6, posinf=1e6, neginf=-1e6)

        found = optimize.least_squares(
            misses, b, loss=loss, x_scale="jac", ftol=1e-5, args=[spread]
        )
        b, residuals = found.x, y - structure(found.x)
        steps = 1e-6 * np.maximum(np.abs(b), 1e-3)
        jacobian = np.column_stack(
            [(structure(b + h) - structure(b)) / h.sum() for h in np.diag(steps)]
        )
        if not (
            np.isfinite(jacobian).all()
            and jacobian.any()
            and np.abs(residuals).max() > 1e-9 * np.abs(y).max()
        ):
            raise IdentificationError(
                "g fits exactly, or has no usable slope at its best b. Try another start=."
            )
        scale = np.median(np.abs(jacobian), axis=0) + 1e-6 * np.abs(jacobian).max(axis=0)
        unit = float(middle_and_scale(residuals)[1])
        scale[scale == 0] = unit
        limit = _OUTLYING * spread * middle_and_scale(residuals / spread)[1]
        line = fit_variance_function(jacobian / scale, np.clip(residuals, -limit, limit) / unit)
        spread = unit * filled(line.variance.sqrt())[0]
    return b, unit * np.linalg.cholesky(line.covariance) / scale[:, None], spread


def _nearest(columns: Floats, point: Floats) -> tuple[float, Floats]:
    """The squared distance from `point` to the columns' convex hull, and the weights there.

    Few columns matter, so small problems are solved in turn, each adding the most promising.
    """
    from scipy import optimize

    offsets = columns - point[:, None]
    active = np.argsort(np.einsum("ij,ij->j", offsets, offsets))[:_ADDED]
    right = np.eye(len(point) + 1)[-1]
    for _ in range(200):
        # Least squares on [offsets; 1] gives the hull's weights, up to a common factor.
        system = np.vstack([offsets[:, active], np.ones(len(active))])
        own = optimize.nnls(system, right, maxiter=1000 + 50 * len(active))[0]
        active, own = active[own > 0], own[own > 0] / own.sum()
        weights = np.bincount(active, own, offsets.shape[1]).astype(float)
        gap = offsets[:, active] @ own
        gradient = gap @ offsets - gap @ gap
        if gradient.min() > -0.005:
            break
        active = np.union1d(active, np.argsort(gradient)[:_ADDED])
    return float(gap @ gap), weights


def _frequency(n: int) -> float:
    """Of the waves, for a residual of one deviation.

    The slower they are, the thinner is the hull. It must stay as thin as the noise, or a true law
    would lie deep inside it, and the test would almost never reject.
    """
    return float(np.clip(8.5 / n**0.5, 0.15, 0.6))


def hull_test(
    observed: Observations, structure: Structure, resamples: int, rng: np.random.Generator
) -> Evidence:
    y = observed.columns.vector("y")
    center, root, spread = _linearized(structure, y)
    middle = structure(center)
    spread = spread * middle_and_scale((y - middle) / spread)[1] / _frequency(len(y))
    scores = np.array([_bases.ranks(column) for column in observed.x.T])
    basis = _bases.span(filled(_bases.polynomials(Rows.of(scores), 4, 1)))
    if len(basis) < 3:
        raise IdentificationError("x has too few distinct values for this test.")

    def waves(values: Floats) -> Floats:
        # Single precision is ample for a bounded score, and several times faster.
        angle = np.clip((values - middle) / spread, -1e4, 1e4).astype(np.float32)
        return np.stack(
            [wave(k * angle) for k in range(1, _HARMONICS + 1) for wave in (np.cos, np.sin)],
            axis=-2,
        )

    def averages(drawn: Floats) -> tuple[Floats, Floats]:
        """The points at which g is finite, and a row of averages for each."""
        values = np.array([structure(center + root @ point) for point in drawn])
        finite = np.isfinite(values).all(axis=1)
        return drawn[finite], (waves(values[finite]).reshape(-1, len(y)) @ basis.T).reshape(
            -1, len(target)
        )

    seen = waves(y).astype(float)
    left = _bases.remainder(seen, basis) / unexplained(np.sum(basis**2, axis=0))
    influence = (left[:, None] * basis).reshape(-1, len(y))
    values, vectors = np.linalg.eigh(influence @ influence.T)
    whiten = vectors / np.sqrt(np.maximum(values, 0) + 0.02 * values.mean())
    target = (seen @ basis.T).ravel() @ whiten
    noise = np.sqrt(np.maximum(values, 0) / (np.maximum(values, 0) + 0.02 * values.mean()))

    # Start with points spread widely about the centre, then add more near those that matter.
    points, columns = np.empty((0, structure.size)), np.empty((len(target), 0))
    weights, around = np.ones(1), np.zeros((1, structure.size))
    for width in (1.5, *np.geomspace(1, 0.1, _ROUNDS - 1)):
        chances = np.sqrt(weights) / np.sqrt(weights).sum()
        drawn = rng.choice(around, _POINTS, p=chances) + width * rng.standard_t(
            4, (_POINTS, structure.size)
        )
        for part in spans(_POINTS, max(100_000 // len(y), 1)):
            usable, rows = averages(drawn[part])
            points, columns = np.vstack([points, usable]), np.hstack([columns, (rows @ whiten).T])
        if not len(points):
            raise InputError("g is not finite near its best b, so the test cannot explore it.")
        statistic, weights = _nearest(columns, target)
        around = points

    # The fit sits on the hull's edge, where the truth need not be: move it a little inside.
    inside = np.exp(-0.5 * np.sum(points**2, axis=1))
    pull = columns @ (inside / inside.sum() - weights)
    fitted = columns @ weights + pull * min(1.0, _INSIDE / float(np.linalg.norm(pull) or 1))
    exceeded = 0
    for draws in range(1, resamples + 1):
        exceeded += (
            _nearest(columns, fitted + noise * rng.standard_normal(len(target)))[0] >= statistic
        )
        if exceeded == _ENOUGH:
            return Evidence(statistic, exceeded / draws)
    return Evidence(statistic, (exceeded + 1) / (resamples + 1))
