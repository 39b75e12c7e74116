"""Groups in the place of the mixture's rows, and what moments alone say of their spread."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._errors import IdentificationError
from rc_core._base._threads import ordered_map, spans
from rc_core._base._types import Floats, Integers
from rc_core._numerics._study import Variance
from rc_core.density.mixture._families import Likelihood, Rows

_TASK_GROUPS = 2500


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupRows(Rows):
    """`stats`, `variances` and `chances` are as in group_likelihood.h, in whitened coordinates.

    `data` only gives the shape that the families ask for.
    """

    stats: Floats
    variances: Floats
    chances: Floats

    search_rows = 8000

    def take(self, chosen: Integers) -> "GroupRows":
        data = np.ascontiguousarray(self.data[:, chosen])
        return replace(self, data=data, stats=self.stats[chosen], variances=self.variances[chosen])

    def details(self, table: Floats, part: slice, depth: int) -> tuple[float, list[Floats]]:
        return _core.group_mixture(
            self.stats[part], self.variances[part], self.chances, table, depth
        )

    @property
    def divided(self) -> bool:
        return len(self) > _TASK_GROUPS

    def likelihood(self, rough: bool) -> Likelihood:
        return self.log_likelihood

    def log_likelihood(self, table: Floats, rough: bool = False) -> tuple[float, Floats]:
        parts = spans(len(self), _TASK_GROUPS)
        found = list(ordered_map(lambda part: self.details(table, part, 0), parts, self.threads))
        return sum(value for value, _ in found), np.sum([slopes for _, (slopes,) in found], axis=0)


@dataclass(frozen=True, eq=False)
class GroupMoments:
    """Regressions with weights from the whitened normal law, which hold under any other too.

    `own` is an unbiased estimate of each group's error variance.
    """

    rows: GroupRows
    own: Floats

    @cached_property
    def _scores(self) -> tuple[Floats, Floats, Floats]:
        """With V a group's covariance: R′V⁻¹R, R′V⁻²R, and R′V⁻¹ times its residuals."""
        r, y = self.rows.stats[:, :, :-1], self.rows.stats[:, :, -1]
        typical = self.rows.variances[:, len(self.rows.chances) // 2]
        solved = np.linalg.solve(
            r @ r.transpose(0, 2, 1) + typical[:, None, None] * np.eye(r.shape[1]), r
        )
        turned = solved.transpose(0, 2, 1)
        h, u = turned @ r, np.einsum("gij,gj->gi", turned, y)
        return h, turned @ solved, u

    @cached_property
    def mean(self) -> tuple[Floats, Floats]:
        """And its covariance, by the jackknife over groups."""
        h, _, u = self._scores
        mean = np.linalg.solve(total := h.sum(axis=0), u.sum(axis=0))
        moves = np.einsum("gij,gj->gi", np.linalg.pinv(total - h, hermitian=True), u - h @ mean)
        return mean, moves.T @ moves * (1 - 1 / len(h))

    def variance(self, row: Floats) -> Variance:
        """Of ``row @ coefficients``."""
        h, noise, u = self._scores
        u, size = u - h @ self.mean[0], len(row)
        products = u[:, :, None] * u[:, None, :] - self.own[:, None, None] * noise
        products += h @ self.mean[1] @ h  # what estimating the mean took out
        normal = np.einsum("gai,gbj->abij", h, h, optimize=True).reshape(size * size, -1)
        inverse = np.linalg.pinv(normal, 1e-11, hermitian=True)
        contrast = inverse @ (wanted := np.outer(row, row).ravel())
        if np.abs(normal @ contrast - wanted).max() > 1e-5 * np.abs(wanted).max():
            raise IdentificationError("These groups cannot tell this variance from the others.")
        estimate = (inverse @ products.sum(axis=0).ravel()).reshape(size, size)
        shares = (h @ np.outer(row, row) @ h).reshape(len(h), -1) @ contrast / (row @ row) ** 2
        moves = (
            (products - h @ estimate @ h).reshape(len(h), -1)
            @ contrast
            / np.maximum(1 - shares, 0.1)
        )
        error = float(np.linalg.norm(moves))
        freedom = max(float(shares.sum() ** 2 / (shares @ shares)) - 1, 1.0)
        return Variance(
            float(row @ estimate @ row), error, float(np.sum((moves / error) ** 3)), freedom
        )
