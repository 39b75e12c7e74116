"""Weighted least squares, with errors that allow for any variance and for clusters."""

from functools import cached_property

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._blocks import blocks, inner, product, triangle
from rc_core._numerics._survey import Survey


class Regression:
    """On the columns of `design`, with `precisions` times the survey's weights.

    Collinear columns get the shortest solution; `estimable` says what does not depend on that.
    """

    def __init__(self, design: Floats, precisions: Floats | float, survey: Survey) -> None:
        self.design, self.survey = design, survey
        self.root = np.sqrt(np.broadcast_to(precisions * survey.mass, len(design)))
        scaled = design * self.root[:, None]
        self._sizes = np.sqrt(np.einsum("ij,ij->j", scaled, scaled)) + 1e-300
        scaled /= self._sizes
        parts = blocks(len(design))
        _, values, right = np.linalg.svd(triangle(lambda rows: scaled[rows].T, parts))
        rank = np.count_nonzero(values > 1e-10 * values[0])
        self._spanned, back = right[:rank], right[:rank].T / values[:rank]
        self.basis = product(scaled, back)
        if rank and values[rank - 1] < 1e-2 * values[0]:  # a second round restores the digits
            again = np.asarray(np.linalg.inv(triangle(lambda r: self.basis[r].T, parts)), float)
            self.basis, back = product(self.basis, again), back @ again
        #: From coordinates in `basis` to coefficients.
        self._back = back / self._sizes[:, None]

    @property
    def full_rank(self) -> bool:
        return bool(self.basis.shape == self.design.shape)

    def estimable(self, contrast: Floats) -> bool:
        scaled = contrast / self._sizes
        rest = scaled - (self._spanned @ scaled) @ self._spanned
        return bool(np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(scaled))

    def solve(self, target: Floats) -> Floats:
        """The coefficients of one target, or a column of them for each of several."""
        return np.asarray(self._back @ inner(self.basis, (target.T * self.root).T))

    @cached_property
    def loadings(self) -> Floats:
        """How each coefficient (column) moves with each row's target."""
        return product(self.basis * self.root[:, None], self._back.T)

    def influence(self, residuals: Floats) -> Floats:
        """A row for each independent unit; its cross products are the coefficients' covariance.

        That is HC3 for rows, and Bell and McCaffrey's CR2 for clusters.
        """
        scores = self.survey.totals(self.basis * (residuals * self.root)[:, None])
        if self.survey.clusters is None:
            spare = np.maximum(1 - np.einsum("ij,ij->i", self.basis, self.basis), 1e-3)
            return product(scores / spare[:, None], self._back.T)
        hats = np.stack([self.survey.totals(self.basis * c[:, None]) for c in self.basis.T], axis=1)
        values, vectors = np.linalg.eigh(hats)
        # A direction that one cluster has to itself, such as its own dummy, leaves no residual.
        gains = np.where(values < 1 - 1e-8, np.maximum(1 - values, 1e-8) ** -0.5, 0)
        turned = np.einsum("gjk,gj->gk", vectors, scores) * gains
        return np.asarray(np.einsum("gjk,gk->gj", vectors, turned) @ self._back.T)

    def freedom(self, contrast: Floats) -> float:
        """Satterthwaite's degrees of freedom, from the units' shares in the contrast's variance."""
        shares = self.survey.totals((self.loadings @ contrast)[:, None] ** 2)[:, 0]
        shares = shares / (shares.max() or 1)
        return max(float(shares.sum() ** 2 / (shares @ shares or 1)) - 1, 1.0)
