"""`fit_hildreth_houck`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options
from rc_core._base._errors import (
    IdentificationError,
    IdentificationWarning,
    InputError,
    keeps_warnings,
    warn,
)
from rc_core._base._threads import threaded
from rc_core._base._types import Column, Floats, Range
from rc_core._model import design_for
from rc_core._numerics._passes import Operand, Rows, filled, sizes_of, sums
from rc_core._numerics._regression import Regression, t_quantile
from rc_core._numerics._study import Study, Variance
from rc_core._numerics._variance_function import (
    floor_eigenvalues,
    has_settled,
    quadratic_form,
    quadratic_rows,
    symmetric,
)
from rc_core.means._result import MeanFit
from rc_core.means._robust import least_constant, nonnegative
from rc_core.means._working import EXACT_FIT, WorkingData

_ROUNDS = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HildrethHouckFit(MeanFit):
    variances: Floats
    coefficient_cov: Floats
    coefficient_cov_raw: Floats
    predicted_params: Floats | None
    #: The data in working units, and the matrix from their coefficients to the user's.
    _study: Study
    _matrix: Floats

    def _variance(self, rows: Floats) -> Variance:
        return self._study.variance(rows @ self._matrix)

    def std_interval(
        self, coefficient: str | int = "slope", level: float = 0.95, *, total: bool = False
    ) -> Range:
        """A confidence interval for one coefficient's standard deviation across cases.

        It is `JointDensity.std_interval`, which lets the coefficients be correlated.
        """
        slope, random = self._chosen(coefficient, total), range(len(self.coefficient_cov))
        found = slope.variance(self, random)
        return found.std_interval(_options.probability(level))

    def predict_interval(self, x_new: Column = None, level: float = 0.9) -> tuple[Any, Any]:
        """The central interval for a new case's y, if the coefficients are normal.

        `fit_density` gives one that does not assume so.
        """
        design, shape, _ = self._design(x_new)
        if np.isnan(cov := self.coefficient_cov).any():
            raise IdentificationError(_cannot_tell(np.isnan(cov), self.names))
        variances = quadratic_form(design[:, : len(cov)], cov) + self._mean_variance(design)
        margins = t_quantile(self.df_resid, _options.probability(level)) * np.sqrt(
            variances.clip(0)
        )
        lower, upper = (design @ self.params + np.outer([-1, 1], margins)).reshape(2, *shape)
        return lower, upper


def _squares_regression(
    line: Regression, terms: Rows, squares: Rows, repeats: Operand
) -> Regression:
    """Of the squared residuals of `line` on what each term of the variance adds to them.

    That is (M ∘ M) terms, which is found without forming M. Both come in units of the variances
    that `line` was weighted by.
    """
    expected = terms + (line.spread(terms) - 2.0 * line.leverage * terms) / repeats
    return Regression(Rows.stack([expected, squares]), 1.0, line.survey)


def _components(squares: Regression, size: int, full: bool) -> tuple[Floats, Floats]:
    """The raw and the constrained covariance; one of many, if the terms are collinear."""
    if full:
        raw = symmetric(squares.coefficients, size)
        return raw, floor_eigenvalues(raw, 0)
    raw = np.diag(squares.coefficients)
    inside = raw.min() >= 0 and not len(squares.undetermined)
    return raw, raw if inside else np.diag(nonnegative(squares.factor))


def _unidentified(terms: Regression, to_user: Floats, full: bool) -> NDArray[np.bool_]:
    """The entries of the user's covariance that can move without changing any row's variance."""
    found = np.zeros(to_user.shape, bool)
    for free in terms.undetermined:
        change = symmetric(free, len(to_user)) if full else np.diag(free)
        bound = np.abs(to_user) @ np.abs(change) @ np.abs(to_user).T
        found |= np.abs(to_user @ change @ to_user.T) > 1e-7 * bound
    return found


def _cannot_tell(unknown: NDArray[np.bool_], names: tuple[str, ...]) -> str:
    entries = [
        f"var({names[a]})" if a == b else f"cov({names[a]}, {names[b]})"
        for a, b in np.argwhere(np.triu(unknown)).tolist()
    ]
    more = f" and {len(entries) - 12:,} more" * (len(entries) > 12)
    return (
        "These x cannot tell some of the coefficients' variances apart: "
        f"{', '.join(entries[:12])}{more} are not identified, and are NaN. The means and their "
        "errors are not affected."
    )


@threaded
@keeps_warnings
def fit_hildreth_houck(
    x: Column,
    y: Column = None,
    *,
    intercept: bool = True,
    covariance: str = "diagonal",
    method: str = "auto",
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    curve: bool = False,
    instrument: Column = None,
    endogenous: str | int = 0,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
) -> MeanFit:
    r"""Mean coefficients and their variances when every row has its own (Hildreth and Houck 1968).

    The squared least-squares residuals have the mean :math:`(M \circ M)(X \circ X)\sigma^2`, with
    M the residual maker. Regressing them on that gives the variances, and those give the weights.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p), or column names in `data`
        The regressors, whose coefficients are random.
    y : array_like or str
        The response.
    covariance : "diagonal" or "full"
        "diagonal" takes the coefficients as uncorrelated, which depends on the origin of x.
    method : "auto" or "published"
        "published" takes one unweighted step, and trusts the weights for the standard errors.
        "auto" repeats it with weights, keeps the weights bounded, and gives robust errors.
    instrument, endogenous
        Instruments for the regressor `endogenous`, by default the first. Its residual v from the
        first stage may move the coefficients' means linearly, so v and v·x are added as controls.
    curve : bool
        Add a smooth curve in each regressor, which all cases share.
    intercept, controls, weights, cluster, data, missing, threads
        As everywhere in the library.

    Returns
    -------
    MeanFit
        With the coefficients' means in ``params``, and their covariance in ``coefficient_cov``.

    Warns
    -----
    IdentificationWarning
        If dummies, or x beside its square, leave some variances unidentified. Those are named and
        NaN; the means are given as usual.

    Examples
    --------
    >>> import rc_core as rc
    >>> fit = rc.fit_hildreth_houck("x", "y", data=rc.datasets.simulate("uniform", 50_000, rng=0))
    >>> fit.coefficient_cov.round(1)
    array([[1., 0.],
           [0., 1.]])
    """
    published = method == "published"
    estimator = "fit_hildreth_houck(method='published')" if published else "fit_hildreth_houck"
    asked = design_for(estimator, locals())
    _options.choice(method, "method", ("auto", "published"))
    full = _options.choice(covariance, "covariance", ("diagonal", "full")) == "full"
    table = asked.table
    design = WorkingData.of(table)
    line, coefficients, residuals = design.least_squares()
    survey, size, n = design.source.survey, design.random, len(design.y)
    if not size:
        raise InputError("With x=None and intercept=False no coefficient is random.")
    # What each row counts as: its repeats, if the weights are whole numbers.
    repeats = survey.mass if survey.repeats is None else survey.repeats
    counted = float(np.sum(repeats)) if np.ndim(repeats) else n
    # The diagonal model holds at the user's origin; `turn` takes its coefficients to the working
    # ones.
    matrix = design.frame.matrix[:size, :size]
    to_user = matrix if full else np.diag(matrix.diagonal())
    turn = np.linalg.solve(matrix, to_user).T
    own = Rows.of(design.columns[:size]).combined(turn)
    terms = quadratic_rows(own) if full else own.square()
    unknown = _unidentified(Regression(terms, targets=0), to_user, full)

    def variances_under(cov: Floats) -> Rows:
        return own.dot(own.combined(cov)).clip(0, np.inf)

    variances, notes = Rows.of(np.broadcast_to(0.0, n)), list(survey.notes)
    raw = constrained = np.zeros((size, size))
    cov, freedom = np.zeros((len(coefficients),) * 2), float(n - len(coefficients))
    if residuals is None:
        notes.append(EXACT_FIT)
    else:
        precisions = variances + 1.0
        for _ in range(1 if published else _ROUNDS):
            squares = residuals.square()
            found = _squares_regression(line, terms * precisions, squares * precisions, repeats)
            earlier, (raw, constrained) = raw, _components(found, size, full)
            # Which of several equivalent covariances was found must not matter to the weights.
            fitted = variances_under(raw if full and unknown.any() else constrained)
            if published:  # a row of no variance would get all the weight
                variances = fitted.clip(
                    1e-10 * sums(Rows.stack([fitted, squares])).max() / n, np.inf
                )
            else:
                least = least_constant(squares, precisions * repeats, counted)
                variances = fitted + float(sizes_of((least - fitted).clip(0, np.inf))[0])
            line = design.regression(design.y, precisions := 1.0 / variances)
            coefficients, residuals = line.coefficients, line.residuals
            if has_settled(earlier, raw, n):
                break
        if table.control:
            table.control.allow_for(
                line, design.frame.to_user(coefficients), design.scaling.y_scale
            )
        if published:
            cov = np.asarray(np.linalg.inv(line.gram))
        else:  # of the random coefficients, since a control's rare level should not widen the rest
            contrasts = np.eye(size, line.count)
            if table.levels:  # the intercept at their mean, as at that of every other column
                contrasts[0, 1:] = table.levels.mean(design.columns[1:].T, survey)
            cov, freedom = line.covariance(), float(line.freedoms(contrasts).min())
        if np.linalg.eigvalsh(raw)[0] < 0 and not unknown.any():
            notes.append(
                "The raw covariance of the coefficients is not positive semidefinite, and was "
                "constrained."
            )
    if not full and design.intercept and size > 1:
        notes.append(
            "The coefficients are taken as uncorrelated at x = 0, so their spreads depend on that "
            "origin. With covariance='full' they do not."
        )
    if unknown.any():
        notes.append(_cannot_tell(unknown, design.names))
        warn(notes[-1], IdentificationWarning)

    fitted = variances_under(constrained)
    gains = own.combined(to_user @ constrained) * (
        (residuals or 0.0) / fitted.below(1e-300, 1.0, fitted)
    )
    predicted = gains + design.frame.to_user(coefficients)[:size, None]
    controlled = tuple(range(size, len(coefficients)))
    return HildrethHouckFit(
        **design.common_fields(coefficients, cov),
        estimator="Hildreth-Houck",
        method=method,
        df_resid=freedom,
        notes=tuple(notes),
        variances=filled(variances * design.scaling.y_scale**2)[0],
        coefficient_cov=np.where(unknown, np.nan, to_user @ constrained @ to_user.T),
        coefficient_cov_raw=np.where(unknown, np.nan, to_user @ raw @ to_user.T),
        predicted_params=None if unknown.any() else filled(predicted).T,
        _study=Study(
            design.columns[design.intercept :].T,
            design.y,
            survey,
            controlled,
            design.intercept,
            None,
            table.levels,
        ),
        _matrix=design.frame.matrix,
    )
