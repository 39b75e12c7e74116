"""The one least squares, and the one sandwich: errors that hold for any variance and clusters."""

import math
from functools import cached_property

import numpy as np

from rc_core._base._types import Floats
from rc_core._numerics._blocks import (
    Functions,
    at,
    blocks,
    filled,
    largest,
    remembered,
    summed,
    triangle,
)
from rc_core._numerics._survey import INDEPENDENT, Survey

#: A row whose leverage is within this of 1 has a direction to itself, such as its own dummy.
_ALONE = 1e-9


def t_quantile(freedom: float, level: float) -> float:
    """For a central interval."""
    from scipy import special

    return float(special.stdtrit(freedom, (1 + level) / 2))


def satterthwaite(shares: Floats) -> float:
    """The degrees of freedom of a sum to whose variance the units add these shares."""
    shares = shares / (np.abs(shares).max() or 1)
    return max(float(shares.sum() ** 2 / (shares @ shares or 1)) - 1, 1.0)


def leverage_of(basis: Floats) -> Floats:
    """Of each row, for an orthonormal basis that has a row for each function."""
    return np.asarray(np.einsum("ij,ij->j", basis, basis))


def unexplained(leverage: Floats) -> Floats:
    """The share of a row's variance that its residual keeps; 1 where it shows none."""
    return np.where(leverage < 1 - _ALONE, 1 - leverage, 1.0)


def score_totals(scores: Floats, basis: Floats, survey: Survey) -> Floats:
    """A test's scores for each independent unit, enlarged by what fitting `basis` took from them.

    That is HC2. A cluster's leverages may add up to more than 1, and count as a half at most.
    """
    leverage = survey.totals(leverage_of(basis)[:, None])[:, 0]
    leverage = leverage if survey.clusters is None else np.minimum(leverage, 0.5)
    return np.asarray(survey.totals(scores.T).T / np.sqrt(unexplained(leverage)))


class Regression:
    """Least squares with the weights `precisions` times the survey's, a block of rows at a time.

    `table` gives the terms, and then `targets` functions to be explained. The first of those is
    the response. Collinear terms get the shortest solution, with each term scaled to one length
    unless they are `well_scaled` already; `estimable` says what does not depend on that choice.
    """

    def __init__(
        self,
        table: Functions,
        n: int,
        precisions: Floats | float = 1.0,
        survey: Survey = INDEPENDENT,
        *,
        targets: int = 1,
        well_scaled: bool = False,
    ) -> None:
        self.n, self.survey = n, survey
        #: Set by a caller who finds that the residuals are only rounding; the errors are then zero.
        self.exact = False
        #: Set by a caller whose terms were estimated: each row's influence through that.
        self.further: Floats | None = None
        self._root: Functions = lambda rows: np.sqrt(at(precisions, rows) * at(survey.mass, rows))
        weighted = (
            survey.weights is not None or not isinstance(precisions, float) or precisions != 1
        )
        self._table = remembered(
            (lambda rows: table(rows) * self._root(rows)) if weighted else table
        )
        #: The triangle that stands in for the weighted table.
        self.factor = triangle(self._table, blocks(n))
        self.count = count = len(self.factor) - targets
        square = self.factor[:count, :count]
        if not math.isfinite(self.factor.sum()):
            raise FloatingPointError("A regression's sums leave the range of float64.")
        self._sizes = np.ones(count) if well_scaled else np.sqrt(leverage_of(square)) + 1e-300
        left, values, self._right = np.linalg.svd(square / self._sizes)
        self.rank = rank = np.count_nonzero(values > (3e-7 if well_scaled else 1e-10) * values[0])
        #: From coordinates in `basis` to coefficients.
        self._back = self._right[:rank].T / values[:rank] / self._sizes[:, None]
        #: A column of coefficients for each target.
        self.solutions = self._back @ (left[:, :rank].T @ self.factor[:count, count:])

    @classmethod
    def of(
        cls,
        design: Floats,
        y: Floats,
        precisions: Floats | float = 1.0,
        survey: Survey = INDEPENDENT,
    ) -> "Regression":
        """On the columns of `design`."""

        def table(rows: slice) -> Floats:
            values = np.empty((design.shape[1] + 1, rows.stop - rows.start))
            values[:-1], values[-1] = design[rows].T, y[rows]
            return values

        return cls(table, len(y), precisions, survey)

    @property
    def coefficients(self) -> Floats:
        return np.asarray(self.solutions[:, 0])

    @property
    def gram(self) -> Floats:
        """The terms' weighted cross products."""
        return np.asarray(self.factor[:, : self.count].T @ self.factor[:, : self.count])

    @property
    def undetermined(self) -> Floats:
        """Rows that span the changes of the coefficients which leave the fit as it is."""
        free = self._right[self.rank :]
        return np.asarray(np.where(np.abs(free) > 1e-7, free, 0) / self._sizes)

    def estimable(self, contrast: Floats) -> bool:
        scaled = contrast / self._sizes
        rest = np.linalg.norm(self._right[self.rank :] @ scaled)
        return bool(rest <= 1e-6 * np.linalg.norm(scaled))

    def basis(self, rows: slice) -> Floats:
        """Orthonormal functions that span the weighted terms."""
        return np.asarray(self._back.T @ self._table(rows)[: self.count])

    def loadings(self, rows: slice) -> Floats:
        """How each coefficient moves with each row's response."""
        return np.asarray(self._back @ self.basis(rows) * self._root(rows))

    def solve(self, others: Floats) -> Floats:
        """A column of coefficients for each column of `others`."""
        return summed(lambda rows: self.loadings(rows) @ others[rows], blocks(self.n))

    def _units(
        self, rows: slice, absorbed: Floats | float, power: int, directions: Floats
    ) -> tuple[Floats, Floats]:
        """`influence`, and for each of `directions` in the basis a row of sums for `errors`."""
        table, basis, survey = self._table(rows), self.basis(rows), self.survey
        table, mass = 0 * table if self.exact else table, at(survey.mass, rows)
        residuals = table[self.count] - self.coefficients @ table[: self.count]
        if survey.clusters is None:
            leverage = leverage_of(basis) + absorbed
            # Where no residual can show, the response's own size stands in for it.
            residuals = np.where(leverage < 1 - _ALONE, residuals, table[self.count])
            gains = unexplained(leverage) ** (-power / 2)
            scores, own = basis * (residuals * gains), np.square(directions @ basis * gains) * mass
            lost, inners = own * leverage, [basis * row @ basis.T for row in own]
        else:
            hats = np.stack([survey.totals((basis * row).T) for row in basis], axis=1)
            values, vectors = np.linalg.eigh(hats)
            gains = vectors / np.sqrt(unexplained(values))[:, None] @ vectors.transpose(0, 2, 1)
            scores = np.einsum("gjk,gk->jg", gains, survey.totals((basis * residuals).T))
            squares = np.square(directions @ basis)
            heavier = survey.totals((squares * mass).T) / (survey.totals(squares.T) + 1e-300)
            fitted = hats @ (moved := gains @ directions.T * np.sqrt(heavier)[:, None])
            own, lost = (np.einsum("gjc,gjc->cg", part, fitted) for part in (moved, fitted))
            inners = [part @ part.T for part in fitted.T]
        sums = (own - lost).sum(axis=1), (own * (own - 2 * lost)).sum(axis=1)
        further = 0.0 if self.further is None else survey.totals(self.further[:, rows].T).T
        return self._back @ scores + further, np.column_stack(
            [*sums, np.reshape(inners, (-1, self.rank**2))]
        )

    def influence(self, rows: slice, absorbed: Floats | float = 0.0) -> Floats:
        """A column for each independent unit, whose products add up to the covariance.

        That is HC3 for rows, and Bell and McCaffrey's CR2 for clusters, for which `rows` must be
        all. `absorbed` is the leverage of terms that were taken out of the table beforehand.
        """
        return self._units(rows, absorbed, 2, self._back[:0])[0]

    @cached_property
    def influences(self) -> Floats:
        """A row for every independent unit."""
        whole = self.survey.clusters is not None
        return (self.influence(slice(0, self.n)) if whole else filled(self.influence, self.n)).T

    def errors(self, contrasts: Floats, power: int = 2) -> tuple[Floats, float]:
        """`all_errors`, with the fewest degrees of freedom."""
        cov, freedoms = self.all_errors(contrasts, power)
        return cov, min(freedoms.tolist(), default=1.0)

    def all_errors(self, contrasts: Floats, power: int = 2) -> tuple[Floats, Floats]:
        """The covariance, and Bell and McCaffrey's (2002) degrees of freedom.

        Those are for each row of `contrasts`. A `power` of 1 gives HC2, which is Wu's
        weighted jackknife.
        """
        directions, cov, sums = np.atleast_2d(contrasts) @ self._back, np.zeros(()), np.zeros(())
        directions /= np.abs(directions).max(axis=1, keepdims=True) + 1e-300
        for rows in self.survey.parts(self.n):
            influence, more = self._units(rows, 0.0, power, directions)
            cov, sums = cov + self.survey.products(influence), sums + more
        spread = np.maximum(sums[:, 1] + np.sum(sums[:, 2:] ** 2, axis=1), 1e-300)
        most = min(float(self.n - self.rank), self.survey.most_freedom)
        each = sums[:, 0] ** 2 / spread if self.survey.crossing is None else spread + np.inf
        return cov, np.maximum(np.minimum(each, most), 1.0)

    def effective_units(self, contrast: Floats) -> float:
        """Fewer degrees of freedom, which put no trust in the weights: for heavy tails."""
        loadings = filled(lambda rows: contrast @ self.loadings(rows), self.n)[:, None]
        shares = self.survey.totals((loadings / (largest(loadings) or 1)) ** 2)[:, 0]
        return min(satterthwaite(shares), max(self.survey.most_freedom, 1))


def new_columns(known: Floats, more: Floats, least: float = 1e-4) -> list[int]:
    """Those of `more` that have this share of their spread apart from all before them."""
    table, kept, first = np.hstack([known, more]), list[int](), known.shape[1]
    rest = Regression(lambda rows: table[rows].T, len(table), targets=0).factor.T.copy()
    sizes = np.append(
        1e-9 * np.linalg.norm(rest[:first], axis=1), least * more.std(axis=0) * len(more) ** 0.5
    )
    for j, column in enumerate(rest):
        if (size := np.linalg.norm(column)) > sizes[j] + 1e-12 * np.linalg.norm(table[:, j]):
            kept += [j - first] * (j >= first)
            rest -= np.outer(rest @ column / size**2, column)
    return kept
