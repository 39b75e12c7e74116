"""`fit_hildreth_houck`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options
from rc_core._base._errors import IdentificationWarning, InputError, warn
from rc_core._base._types import Column, Floats
from rc_core._data import read_study, refuse
from rc_core._numerics._blocks import Functions, blocks, filled, remembered, summed, triangle
from rc_core._numerics._regression import Regression
from rc_core._numerics._variance_function import (
    floor_eigenvalues,
    quadratic_form,
    quadratic_terms,
    symmetric,
)
from rc_core.means._design import EXACT_FIT, Design
from rc_core.means._result import MeanFit
from rc_core.means._robust import least_constant, nonnegative, sandwich

_ROUNDS = 3
#: Terms of the variance are collinear below this relative singular value.
_COLLINEAR = 1e-9


def _squares_regression(
    design: Design, terms: Functions, residuals: Floats, variances: Floats, repeats: Floats
) -> Floats:
    """The weighted triangle of what each variance term adds to the squared residuals, and them.

    That is (M ∘ M) terms, which is found without forming M.
    """
    parts = blocks(len(residuals))
    factor = triangle(lambda r: design.columns[:, r] * np.sqrt(repeats[r] / variances[r]), parts)
    inverse = np.linalg.inv(factor).T
    basis = remembered(lambda rows: inverse @ design.columns[:, rows] / np.sqrt(variances[rows]))

    def spills(rows: slice) -> Floats:
        shares = terms(rows) * (repeats[rows] / variances[rows])
        return np.array([basis(rows) * share @ basis(rows).T for share in shares])

    def weighted(rows: slice) -> Floats:
        own = basis(rows)
        expected = (1 - 2 * np.einsum("ij,ij->j", own, own)) * terms(rows) / variances[rows]
        expected += [np.einsum("ij,ij->j", matrix @ own, own) for matrix in spill]
        squares = residuals[rows] ** 2 / variances[rows]
        return np.asarray(np.vstack([expected, squares]) * np.sqrt(repeats[rows]))

    spill = summed(spills, parts)
    return triangle(weighted, parts)


def _least_constant(residuals: Floats, variances: Floats, repeats: Floats) -> float:
    return least_constant(
        lambda rows: residuals[rows] ** 2,
        lambda rows: variances[rows] / repeats[rows],
        len(residuals),
        float(repeats.sum()),
    )


def _components(factor: Floats, size: int, full: bool) -> tuple[Floats, Floats]:
    """The raw and the constrained covariance; one of many, if the terms are collinear."""
    norms = np.linalg.norm(factor[:, :-1], axis=0)
    norms[norms == 0] = 1
    raw = np.linalg.lstsq(factor[:, :-1] / norms, factor[:, -1], rcond=_COLLINEAR)[0] / norms
    if full:
        return symmetric(raw, size), floor_eigenvalues(symmetric(raw, size), 0)
    return np.diag(raw), np.diag(nonnegative(factor))


def _unidentified(terms: Floats, to_user: Floats, full: bool) -> NDArray[np.bool_]:
    """The entries of the user's covariance that can move without changing any row's variance.

    `terms` is their triangle.
    """
    norms = np.linalg.norm(terms, axis=0)
    norms[norms == 0] = 1
    _, values, vectors = np.linalg.svd(terms / norms)
    size = len(to_user)
    found = np.zeros((size, size), bool)
    for free in vectors[np.count_nonzero(values > _COLLINEAR * values[0]) :]:
        change = np.where(np.abs(free) > 1e-7, free, 0) / norms
        change = symmetric(change, size) if full else np.diag(change)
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
    data: Any = None,
    missing: str = "raise",
) -> MeanFit:
    r"""Mean coefficients and their variances when every row has its own (Hildreth and Houck 1968).

    The squared least-squares residuals have the mean :math:`(M \circ M)(X \circ X)\sigma^2`, with
    M the residual maker. Regressing them on that gives the variances, and those give the weights.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p), or column names in `data`
    y : array_like or str
    covariance : "diagonal" or "full"
        "diagonal" takes the coefficients as uncorrelated, which depends on the origin of x.
    method : "auto" or "published"
        "published" takes one unweighted step, and trusts the weights for the standard errors.
        "auto" repeats it with weights, keeps the weights bounded, and gives robust errors.
    intercept, controls, weights, cluster, data, missing
        As everywhere in the library.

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
    full = _options.choice(covariance, "covariance", ("diagonal", "full")) == "full"
    published = _options.choice(method, "method", ("auto", "published")) == "published"
    if published:
        refuse("method='published'", "Use method='auto'.", weights=weights, cluster=cluster)
    design = Design.of(read_study(x, y, controls, weights, cluster, data, missing, intercept))
    coefficients, residuals, _ = design.least_squares()
    survey, size = design.source.survey, design.random
    rows, n = design.columns.T, len(design.y)
    if not size:
        raise InputError("With x=None and intercept=False no coefficient is random.")
    # What each row counts as: its repeats, if the weights are whole numbers.
    repeats = np.broadcast_to(survey.mass, n) if survey.repeats is None else survey.repeats
    if survey.weights is not None:
        coefficients = coefficients + design.correction(residuals, repeats)
        residuals = design.residuals(coefficients) * residuals.any()
    # The diagonal model holds at the user's origin; `turn` takes its coefficients to the working
    # ones.
    matrix = design.matrix[:size, :size]
    to_user = matrix if full else np.diag(matrix.diagonal())
    turn = np.linalg.solve(matrix, to_user).T
    own = remembered(lambda part: (turn @ design.columns[:size, part]).T)
    terms = remembered(lambda part: (quadratic_terms(own(part)) if full else own(part) ** 2).T)
    unknown = _unidentified(triangle(terms, blocks(n)), to_user, full)

    def variances_under(cov: Floats) -> Floats:
        return filled(lambda part: np.maximum(quadratic_form(own(part), cov), 0), n)

    variances, notes = np.ones(n), list(survey.notes)
    raw = constrained = np.zeros((size, size))
    cov, freedom = np.zeros((len(coefficients),) * 2), float(n - len(coefficients))
    if not residuals.any():
        notes.append(EXACT_FIT)
    else:
        for _ in range(1 if published else _ROUNDS):
            factor = _squares_regression(design, terms, residuals, variances, repeats)
            raw, constrained = _components(factor, size, full)
            # Which of several equivalent covariances was found must not matter to the weights.
            fitted = variances_under(raw if full and unknown.any() else constrained)
            if published:  # a row of no variance would get all the weight
                variances = np.maximum(fitted, 1e-10 * max(fitted.mean(), np.mean(residuals**2)))
            else:
                fitted += max(_least_constant(residuals, variances, repeats) - fitted.min(), 0)
                variances = fitted
            coefficients = coefficients + design.correction(residuals, repeats / variances)
            residuals = design.residuals(coefficients)
        if published:
            cov = np.asarray(np.linalg.inv(design.products([1 / variances])[0]))
        elif survey.clusters is not None or size < len(coefficients):
            regression = Regression(rows, 1 / variances, survey)
            influence = regression.influence(residuals)
            # Of the random coefficients, since a control's rare level should not widen the rest.
            cov, freedom = (
                influence.T @ influence,
                min(map(regression.freedom, design.matrix[:size])),
            )
        else:
            cov, freedom = sandwich(rows, residuals, repeats / variances, 2)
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

    def predicted(part: slice) -> Floats:
        fitted = quadratic_form(own(part), constrained)
        gains = constrained @ own(part).T * (residuals[part] / np.where(fitted > 0, fitted, 1))
        return np.asarray(design.to_user(coefficients)[:size, None] + to_user @ gains)

    return MeanFit(
        **design.common_fields(coefficients, cov),
        estimator="Hildreth-Houck",
        method=method,
        df_resid=freedom,
        notes=tuple(notes),
        variances=variances * (design.y_scale**2 * residuals.any()),
        coefficient_cov=np.where(unknown, np.nan, to_user @ constrained @ to_user.T),
        coefficient_cov_raw=np.where(unknown, np.nan, to_user @ raw @ to_user.T),
        predicted_params=None if unknown.any() else filled(predicted, n).T,
    )
