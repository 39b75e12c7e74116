"""The one least squares, and the one sandwich: errors that hold for any variance and clusters."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._numerics._levels import NO_LEVELS, Absorbed, Levels
from rc_core._numerics._leverage import ALONE, ClusterGains, crosses, kept_share
from rc_core._numerics._passes import Operand, Rows, filled, products, sizes_of, sums, triangle
from rc_core._numerics._survey import INDEPENDENT, Survey


def t_quantile(freedom: float, level: float) -> float:
    """For a central interval."""
    from scipy import special

    return float(special.stdtrit(freedom, (1 + level) / 2))


def satterthwaite(shares: Floats) -> float:
    """The degrees of freedom of a sum to whose variance the units add these shares."""
    shares = shares / (np.abs(shares).max() or 1)
    return max(float(shares.sum() ** 2 / (shares @ shares or 1)) - 1, 1.0)


class Regression:
    """Least squares with the weights `precisions` times the survey's.

    `table` holds the terms, and then `targets` functions to be explained. The first of those is
    the response. The dummies of `levels`, times `carrier`, are further terms. Collinear terms get
    the shortest solution, with each term scaled to one length unless they are `well_scaled`
    already; `estimable` says what does not depend on that choice.

    A contrast is a row of multipliers, one for each coefficient. Where none are given, they are the
    coefficients themselves.
    """

    def __init__(
        self,
        table: Rows,
        precisions: Operand = 1.0,
        survey: Survey = INDEPENDENT,
        *,
        targets: int = 1,
        well_scaled: bool = False,
        levels: Levels = NO_LEVELS,
        carrier: Operand = 1.0,
    ) -> None:
        self.n, self.survey, self.exact = table.n, survey, False
        #: Set by a caller whose terms were estimated: it takes `loadings` to each row's influence
        #: through that estimate.
        self.further: Callable[[Rows], Rows] | None = None
        weights = precisions if survey.weights is None else Rows.of(survey.weights) * precisions
        self._root = weights**0.5 if isinstance(weights, float) else Rows.of(weights).sqrt()
        self._table, self._levels, self._carrier = table, levels, carrier
        self._weighted, self._size = table * self._root, table.width - targets
        self._absorbed = None
        if levels:
            self._absorbed = Absorbed(levels, self._weighted, Rows.of(carrier) * self._root)
            self._weighted = self._absorbed.rest
        #: The triangle that stands in for the weighted table, once any dummies are taken out.
        self.factor = triangle(self._weighted)
        self._solve(well_scaled)
        self.count, self.rank = self._size + levels.width, self._back.shape[1] + levels.width
        #: A column of coefficients for each target.
        self.solutions = self._solutions
        if self._absorbed:
            terms, means = np.split(self._absorbed.means, [self._size], axis=1)
            self.solutions = levels.inserted(self._solutions, means - terms @ self._solutions)

    def _solve(self, well_scaled: bool) -> None:
        size, factor = self._size, self.factor
        if well_scaled:
            self._sizes, least = np.ones(size), 3e-7
        else:
            squares = np.add.reduce(factor * factor)
            squares = squares + self._absorbed.taken if self._absorbed else squares
            self._sizes, least = np.sqrt(squares[:size]) + 1e-300, 1e-10
        # `_back` leads from coordinates in `basis` to coefficients.
        condition, self._back, self._solutions = _core.solve_triangle(factor, self._sizes)
        self._free, self._unreached = factor[:0, :size], factor[:0, size:]
        if condition * least < 1:
            return
        if not math.isfinite(factor.sum()):
            raise FloatingPointError("A regression's sums leave the range of float64.")
        left, values, right = np.linalg.svd(factor[:size, :size] / self._sizes)
        rank, turned = np.count_nonzero(values > least * values[0]), left.T @ factor[:size, size:]
        self._back = right[:rank].T / values[:rank] / self._sizes[:, None]
        self._solutions = self._back @ turned[:rank]
        self._free, self._unreached = right[rank:], turned[rank:]

    @classmethod
    def of(
        cls,
        design: Floats,
        y: Floats,
        precisions: Operand = 1.0,
        survey: Survey = INDEPENDENT,
        levels: Levels = NO_LEVELS,
    ) -> "Regression":
        """On the columns of `design`."""
        return cls(Rows.stack([design.T, y]), precisions, survey, levels=levels)

    def set_exact(self) -> None:
        """For a caller who finds that the residuals are only rounding. The errors are then zero."""
        self.exact, self.residuals = True, 0.0 * self.residuals

    @property
    def coefficients(self) -> Floats:
        return self.solutions[:, 0]

    @property
    def gram(self) -> Floats:
        """The terms' weighted cross products, once any dummies are taken out."""
        return np.asarray(self.factor[:, : self._size].T @ self.factor[:, : self._size])

    @property
    def undetermined(self) -> Floats:
        """Rows that span the changes of the coefficients which leave the fit as it is."""
        return np.asarray(np.where(np.abs(self._free) > 1e-7, self._free, 0) / self._sizes)

    def estimable(self, contrast: Floats) -> bool:
        scaled = contrast / self._sizes
        return bool(np.linalg.norm(self._free @ scaled) <= 1e-6 * np.linalg.norm(scaled))

    @cached_property
    def residuals(self) -> Rows:
        """Of the response, without the weights."""
        y, terms = self._table[self._size], self._table[: self._size]
        return self._levels.less(y, terms, self.coefficients, self._carrier)

    def remainders(self, mixing: Floats) -> Rows:
        """The weighted residuals of those combinations of the targets."""
        return self._weighted.combined(np.concatenate([-mixing @ self._solutions.T, mixing], 1))

    @property
    def leftover(self) -> Floats:
        """A short row for each target, with the cross products of their weighted residuals."""
        return np.concatenate([self._unreached, self.factor[self._size :, self._size :]]).T

    @cached_property
    def basis(self) -> Rows:
        """Orthonormal functions that span the weighted terms, beside any dummies."""
        return self._weighted[: self._size].combined(self._back.T)

    @cached_property
    def leverage(self) -> Rows:
        found = self.basis.dot(self.basis)
        return found + self._absorbed.unit.square() if self._absorbed else found

    def spread(self, shares: Rows) -> Rows:
        """Each of `shares` multiplied by the matrix of the hat matrix's squared entries."""
        basis, size = self.basis, self.basis.width
        sums = products(shares.outer(basis), basis).reshape(shares.width, size, size)
        found = Rows.stack([basis.dot(basis.combined(matrix)) for matrix in sums])
        return found + self._absorbed.spread(basis, shares) if self._absorbed else found

    def _directions(self, contrasts: Floats | None) -> tuple[Floats, Rows | float]:
        """The contrasts' coordinates in `basis`, and the functions that the dummies add."""
        if not self._absorbed:
            return self._back if contrasts is None else np.atleast_2d(contrasts) @ self._back, 0.0
        given = np.eye(self.count) if contrasts is None else np.atleast_2d(contrasts)
        rest, own = self._levels.split(given)
        added = self._levels.look_up(own.T) * self._absorbed.loading if own.any() else 0.0
        return (rest - own @ self._absorbed.means[:, : self._size]) @ self._back, added

    def _moves(self, contrasts: Floats | None) -> Rows:
        directions, added = self._directions(contrasts)
        return self.basis.combined(directions) + added

    def loadings(self, contrasts: Floats | None = None) -> Rows:
        """How each contrast moves with each row's response."""
        return self._moves(contrasts) * self._root

    def against(self, functions: Rows) -> Floats:
        """For each function, its sum with each term."""
        found = products(self._table[: self._size], functions)
        if self._levels:
            return self._levels.inserted(found, self._levels.totals(functions * self._carrier)).T
        return found.T

    def _enlarged(self, power: int, absorbed: Operand = 0.0) -> Rows:
        """The weighted residuals, with what fitting took from them given back."""
        residuals = self.residuals * self._root
        if self.survey.clusters is not None:
            return residuals / self._kept_by_levels.sqrt() if self._levels else residuals
        leverage = self.leverage + absorbed
        kept = (1.0 - leverage) if power == 2 else (1.0 - leverage).sqrt()
        # Where no residual can show, the response's own size stands in for it.
        alone = 0.0 if self.exact else self._table[self._size] * self._root
        return leverage.below(1 - ALONE, residuals / kept, alone)

    @cached_property
    def _kept_by_levels(self) -> Rows:
        """A level that lies within one cluster takes nothing from that cluster's sums."""
        assert self._absorbed
        assert self.survey.clusters is not None
        crossed = crosses(self._levels.codes, self.survey.clusters, self._levels.width + 1)[
            1:, None
        ]
        return kept_share(
            self._absorbed.unit.square() * self._levels.look_up(crossed.astype(float))
        )

    @cached_property
    def _clustered(self) -> ClusterGains:
        return ClusterGains(self.basis, self._enlarged(1), self.survey)

    def influence(
        self, contrasts: Floats | None = None, power: int = 2, absorbed: Operand = 0.0
    ) -> Rows:
        """Functions of the independent units, whose products add up to the contrasts' covariance.

        That is HC3 for rows, or with a `power` of 1 HC2, which is Wu's weighted jackknife. For
        clusters it is Bell and McCaffrey's CR2. `absorbed` is the leverage of terms that were taken
        out of the table beforehand.
        """
        if self.survey.clusters is None:
            found = self._moves(contrasts) * self._enlarged(power, absorbed)
        else:
            directions, added = self._directions(contrasts)
            found = self._clustered.scores.combined(directions)
            if isinstance(added, Rows):
                found += self.survey.units(added * self._enlarged(power))
        if self.further is None:
            return found
        return found + self.survey.units(self.further(self.loadings(contrasts)))

    def through(self, sensitivity: Rows) -> Rows:
        """`influence` on sums that move by `sensitivity` when a row's fitted value rises by one."""
        return self.influence(self.against(sensitivity))

    def covariance(self, power: int = 2) -> Floats:
        """Of the coefficients."""
        survey, levels = self.survey, self._levels
        if not self._absorbed or self.further:
            return survey.products(self.influence(None, power))
        from scipy import sparse

        # The errors of the other coefficients and of the levels' means, from which all follow.
        size, terms = self._size, self._absorbed.means[:, : self._size]
        chosen = levels.inserted(np.eye(size), np.zeros((size, levels.width)), 1)
        own = filled(self._absorbed.loading * self._enlarged(power))[0]
        means = sparse.csr_array(
            (own, (np.arange(self.n), levels.codes)), (self.n, levels.width + 1)
        )
        both = filled(self.influence(chosen, power)), (survey.membership(self.n) @ means).T[1:]
        back = levels.inserted(np.eye(size, self.count), np.hstack([-terms, np.eye(levels.width)]))
        squares = []
        for others, dummies in zip(*map(survey.by_set, both), strict=True):
            crossed, own = dummies @ others.T, (dummies @ dummies.T).toarray()
            squares.append(
                back @ np.block([[others @ others.T, crossed.T], [crossed, own]]) @ back.T
            )
        return survey.covariance(squares)

    def freedoms(self, contrasts: Floats, power: int = 2) -> Floats:
        """Bell and McCaffrey's (2002) degrees of freedom for each contrast's variance."""
        survey, contrasts = self.survey, np.atleast_2d(contrasts)
        most = max(min(float(self.n - self.rank), survey.most_freedom), 1.0)
        if survey.crossing is not None:
            return np.full(len(contrasts), most)
        directions, added = self._directions(contrasts)
        units = 1 / (np.abs(directions).max(axis=1, keepdims=True, initial=0) + 1e-300)
        if survey.clusters is None:
            moves = self.basis.combined(directions * units)
            moves = moves + added * units if isinstance(added, Rows) else moves
            kept = kept_share(self.leverage)
            own = moves.square() * survey.mass / (kept if power == 1 else kept.square())
            lost = own * self.leverage
            total, spread = np.split(sums(Rows.stack([own - lost, own * (own - 2.0 * lost)])), 2)
            inners = products(own.outer(self.basis), self.basis).reshape(len(contrasts), -1)
            spread = spread + np.sum(inners**2, axis=1)
        else:
            total, spread = self._clustered.cumulants(directions * units)
        return np.asarray((total**2 / np.maximum(spread, 1e-300)).clip(1, most))

    def effective_units(self, contrast: Floats) -> float:
        """Fewer degrees of freedom, which put no trust in the weights: for heavy tails."""
        loadings = self.loadings(contrast)
        shares = self.survey.totals((loadings / (sizes_of(loadings)[0] or 1.0)).square())[:, 0]
        return min(satterthwaite(shares), max(self.survey.most_freedom, 1))


def new_columns(known: Floats, more: Floats, least: float = 1e-4) -> list[int]:
    """Those of `more` that have this share of their spread apart from all before them."""
    table, kept, first = np.hstack([known, more]), list[int](), known.shape[1]
    rest = triangle(Rows.of(table.T)).T.copy()
    sizes = np.append(
        1e-9 * np.linalg.norm(rest[:first], axis=1), least * more.std(axis=0) * len(more) ** 0.5
    )
    for j, column in enumerate(rest):
        if (size := np.linalg.norm(column)) > sizes[j] + 1e-12 * np.linalg.norm(table[:, j]):
            kept += [j - first] * (j >= first)
            rest -= np.outer(rest @ column / size**2, column)
    return kept
