"""`fit_hildreth_houck`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options
from rc_core._base._errors import IdentificationWarning, InputError, warn
from rc_core._base._types import Column, Floats
from rc_core._data import read_study, refuse
from rc_core._numerics._regression import Regression
from rc_core._numerics._variance_function import (
    floor_eigenvalues,
    quadratic_form,
    quadratic_terms,
    symmetric,
)
from rc_core.means._design import EXACT_FIT, Design
from rc_core.means._result import MeanFit
from rc_core.means._robust import nonnegative, sandwich, with_floor

_ROUNDS = 3
#: Terms of the variance are collinear below this relative singular value.
_COLLINEAR = 1e-9


def _expected_squares(rows: Floats, terms: Floats, weights: Floats, repeats: Floats) -> Floats:
    """What each variance term adds to the squared residuals: (M ∘ M) terms, without forming M."""
    root = np.sqrt(repeats)[:, None]
    basis = np.linalg.qr(rows * np.sqrt(weights)[:, None] * root)[0] / root
    leverage, scaled = np.sum(basis**2, axis=1), terms * weights[:, None]
    spill = [quadratic_form(basis, basis.T * (term * repeats) @ basis) for term in scaled.T]
    return np.asarray(
        ((1 - 2 * leverage)[:, None] * scaled + np.transpose(spill)) / weights[:, None]
    )


def _components(expected: Floats, squares: Floats, size: int, full: bool) -> tuple[Floats, Floats]:
    """The raw and the constrained covariance; one of many, if the terms are collinear."""
    norms = np.linalg.norm(expected, axis=0)
    norms[norms == 0] = 1
    raw = np.linalg.lstsq(expected / norms, squares, rcond=_COLLINEAR)[0] / norms
    if full:
        return symmetric(raw, size), floor_eigenvalues(symmetric(raw, size), 0)
    return np.diag(raw), np.diag(nonnegative(expected, squares))


def _unidentified(terms: Floats, to_user: Floats, full: bool) -> NDArray[np.bool_]:
    """The entries of the user's covariance that can move without changing any row's variance."""
    norms = np.linalg.norm(terms, axis=0)
    norms[norms == 0] = 1
    _, values, vectors = np.linalg.svd(np.linalg.qr(terms / norms, mode="r"))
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
    repeats = np.ones(n) * survey.mass if survey.repeats is None else survey.repeats
    if survey.weights is not None:
        coefficients = coefficients + design.correction(residuals, repeats)
        residuals = design.residuals(coefficients) * residuals.any()
    # The diagonal model holds at the user's origin; `basis` takes its coefficients to the working
    # ones.
    matrix = design.matrix[:size, :size]
    to_user = matrix if full else np.diag(matrix.diagonal())
    own = rows[:, :size] @ np.linalg.solve(matrix, to_user)
    terms = quadratic_terms(own) if full else own**2
    unknown = _unidentified(terms, to_user, full)

    variances, notes = np.ones(n), list(survey.notes)
    raw = constrained = np.zeros((size, size))
    cov, freedom = np.zeros((len(coefficients),) * 2), float(n - len(coefficients))
    if not residuals.any():
        notes.append(EXACT_FIT)
    else:
        for _ in range(1 if published else _ROUNDS):
            expected, squares = _expected_squares(rows, terms, 1 / variances, repeats), residuals**2
            scale = np.sqrt(repeats) / variances
            raw, constrained = _components(expected * scale[:, None], squares * scale, size, full)
            # Which of several equivalent covariances was found must not matter to the weights.
            fitted = np.maximum(
                quadratic_form(own, raw if full and unknown.any() else constrained), 0
            )
            least = float(fitted.min())
            if published:  # a row of no variance would get all the weight
                variances = np.maximum(fitted, 1e-10 * max(fitted.mean(), squares.mean()))
            else:
                variances = with_floor(
                    fitted - least, least, squares, variances / repeats, repeats.sum()
                )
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
    fitted = quadratic_form(own, constrained)
    gains = own @ constrained * (residuals / np.where(fitted > 0, fitted, 1))[:, None]
    return MeanFit(
        **design.common_fields(coefficients, cov),
        estimator="Hildreth-Houck",
        method=method,
        df_resid=freedom,
        notes=tuple(notes),
        variances=variances * (design.y_scale**2 * residuals.any()),
        coefficient_cov=np.where(unknown, np.nan, to_user @ constrained @ to_user.T),
        coefficient_cov_raw=np.where(unknown, np.nan, to_user @ raw @ to_user.T),
        predicted_params=None
        if unknown.any()
        else design.to_user(coefficients)[:size] + gains @ to_user.T,
    )
