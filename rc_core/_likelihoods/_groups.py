"""Groups of rows, each with one draw of the coefficients and normal errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rc_core import _core
from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._likelihood import Likelihood
from rc_core._numerics._regression import satterthwaite
from rc_core._numerics._study import Variance


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupedRows(Likelihood):
    """`stats`, `variances` and `chances` are as in likelihoods/groups.h.

    The own parameters are the controls' coefficients. `within` has each group's part of the matrix
    Q there, and is None without controls. The constant that is left out is −log(2π) / 2 for each
    coefficient that a group shows, and the likelihood of the errors about the groups' own lines
    where the own parameters are zero.
    """

    stats: Floats
    variances: Floats
    chances: Floats
    within: Floats | None = None

    search_units = 8000

    @classmethod
    def of(cls, stats: Floats, variances: Floats | float) -> Self:
        """With one known error variance for each group."""
        known = np.broadcast_to(variances, len(stats))[:, None]
        return cls(
            stats=stats, variances=known, chances=np.ones(1), floor=0 * np.eye(len(stats[0]))
        )

    def __len__(self) -> int:
        return len(self.stats)

    @property
    def own_count(self) -> int:
        return int(self.stats.shape[2]) - 1 - self.random

    @property
    def typical(self) -> Floats:
        """Each group's middle error variance."""
        return self.variances[:, len(self.chances) // 2]

    @property
    def _weights(self) -> Floats:
        given = self.survey.likelihood_weights
        return np.ones(len(self)) if given is None else given

    def take(self, chosen: Any) -> Self:
        within = None if self.within is None else self.within[chosen]
        return replace(
            self,
            stats=self.stats[chosen],
            variances=self.variances[chosen],
            within=within,
            survey=self.survey.take(chosen),
        )

    def at(self, own: Floats) -> Self:
        """With the controls' part taken out of y, and no parameters left."""
        rest = self.stats[:, :, self.random :] @ np.append(-own, 1)[:, None]
        stats = np.concatenate([self.stats[:, :, : self.random], rest], axis=2)
        return replace(self, stats=stats, within=None)

    @cached_property
    def _native(self) -> _core.NativeLikelihood:
        form = np.zeros(1) if self.within is None else np.tensordot(self._weights, self.within, 1)
        arrays: list[Floats | None] = [
            self.stats,
            self.variances,
            self.chances,
            form,
            self.survey.likelihood_weights,
        ]
        return _core.NativeLikelihood(
            "groups", len(self), self.random, self.own_count, arrays, 2500
        )

    def native(self, single: bool = False) -> _core.NativeLikelihood:
        return self._native

    def describe(self, law: MixtureLaw, own: Floats, depth: int) -> list[Floats]:
        found = self._native.describe(law.table(own), 0, len(self), depth > 0)[: depth + 1]
        if self.within is not None:
            found[0] -= (self.within @ (mix := np.append(-own, 1)) @ mix)[:, None] / 2
        return found

    @cached_property
    def _solved(self) -> Floats:
        """V⁻¹ `stats`, with V a group's covariance if its coefficients' is the identity."""
        r = self.stats[:, :, : self.random]
        spread = r @ r.transpose(0, 2, 1) + self.typical[:, None, None] * np.eye(self.random)
        return np.asarray(np.linalg.solve(spread, self.stats), float)

    @cached_property
    def _products(self) -> tuple[Floats, Floats]:
        """Each group's part in the normal equations of the means and the own parameters."""
        products = self._solved.transpose(0, 2, 1) @ self.stats
        if self.within is not None:
            products[:, self.random :, self.random :] += self.within
        return products[:, :-1, :-1], products[:, :-1, -1]

    @cached_property
    def least_squares(self) -> tuple[Floats, Floats]:
        """The means and own parameters, and their covariance by the jackknife over groups.

        The weights are those of a normal law, and the result holds under any other too.
        """
        h, u = self._products
        h, u = h * self._weights[:, None, None], u * self._weights[:, None]
        mean = np.linalg.solve(total := h.sum(axis=0), u.sum(axis=0))
        h, u = (
            self.survey.totals(h.reshape(len(h), -1)).reshape(-1, *total.shape),
            self.survey.totals(u),
        )
        # Leaving each group out is slow with many controls, and needless with many groups.
        left = total - h if not self.own_count or len(h) * len(total) ** 3 < 1e9 else total[None]
        moves = (np.linalg.pinv(left, hermitian=True) @ (u - h @ mean)[:, :, None])[:, :, 0]
        return mean, self.survey.products(moves.T) * (1 - 1 / len(h))

    def variance(self, rows: Floats, errors: Floats) -> Variance:
        """Summed over ``rows @ coefficients``, from unbiased error variances and no controls."""
        (h, u), (mean, cov), size = self._products, self.least_squares, self.random
        u, solved = u - h @ mean, self._solved[:, :, :-1]
        noise = errors[:, None, None] * (solved.transpose(0, 2, 1) @ solved)
        products = u[:, :, None] * u[:, None, :] - noise
        products += h @ cov @ h  # what estimating the mean took out
        mass = self._weights
        normal = np.einsum("gai,gbj->abij", h * mass[:, None, None], h, optimize=True).reshape(
            size * size, -1
        )
        inverse = np.linalg.pinv(normal, 1e-11, hermitian=True)
        contrast = inverse @ (wanted := (form := rows.T @ rows).ravel())
        if np.abs(normal @ contrast - wanted).max() > 1e-5 * np.abs(wanted).max():
            raise IdentificationError("These groups cannot tell this variance from the others.")
        estimate = (inverse @ np.tensordot(mass, products, 1).ravel()).reshape(size, size)
        shares = (h @ form @ h).reshape(len(h), -1) @ contrast * mass / (wanted @ wanted)
        moves = (products - h @ estimate @ h).reshape(len(h), -1) @ contrast
        moves *= mass / np.maximum(1 - shares, 0.1)
        moves, shares = self.survey.totals(np.column_stack([moves, shares])).T
        error, lost = (
            self.survey.error(moves),
            float(np.tensordot(mass, noise, 1).ravel() @ contrast),
        )
        freedom = min(satterthwaite(shares), max(self.survey.most_freedom, 1))
        skewness, value = float(np.sum((moves / error) ** 3)), float(np.sum(estimate * form))
        return Variance(
            value, error, skewness, freedom, noise=max(lost, 0) if len(rows) == 1 else None
        )
