"""`linearity_test` and `functional_form_test`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._threads import threaded
from rc_core._base._types import Column, Floats, Seed
from rc_core._model import design_for
from rc_core._numerics._design import with_intercept
from rc_core._numerics._passes import Rows
from rc_core.specification import _bases, _published
from rc_core.specification._evidence import Evidence, Scores, combined, tested
from rc_core.specification._moment_scores import MomentModel
from rc_core.specification._nonlinear import Structure, hull_test
from rc_core.specification._observations import Observations

_METHODS = ("auto", "moments", "characteristic", "published")
_RANDOM = "coefficients that vary from case to case independently of the regressors"
_APPROXIMATE = (
    "For a g that is not linear in b the p-value is approximate. At the 5% level, true models were "
    "rejected 2% to 9% of the time in simulations with 500 rows or more."
)
#: Each part of the evidence, the orders of the moments that it looks at, and its share of the
#: level. The variance has most, since only it can show a random term that was left out.
_PARTS = {"mean": ((1,), 0.25), "variance": ((2,), 0.6), "shape": ((3, 4), 0.15)}
#: The fourth moment's weight beside the third's, which is far steadier.
_KURTOSIS = 0.6


def _moment_test(
    observed: Observations, random: Rows, offset: Floats | None, null: str, method: str
) -> HypothesisTest:
    """For y = offset + random @ coefficients."""
    scores = [_bases.ranks(column) for column in observed.x.T]
    # Enough test functions to reach past the model's own polynomial of each order.
    degree, ranks = (random.width - 1) // len(scores), Rows.stack(scores)
    smooth = {k: _bases.polynomials(ranks, k * degree + 2, k + (degree > 1)) for k in (1, 2)}
    if method != "moments":
        splines = [_bases.even_splines(column, 4 * degree + 6, 2) for column in scores]
        smooth[3] = smooth[4] = Rows.stack(splines)
    parts, wholes, shares = dict[str, Evidence](), dict[str, Evidence](), dict[str, float]()
    for label, y, _ in observed.responses(random, offset):
        model, found = MomentModel(observed, random, random[:0], y), list[Scores]()
        more: dict[int, Any] = {2: {"favoured": model.centrality}, 4: {"weight": _KURTOSIS}}
        for name, (orders, share) in _PARTS.items():
            waves = method == "characteristic"
            tried = (
                model.scores(k, smooth[k], waves, **more.get(k, {})) for k in orders if k in smooth
            )
            if own := list(filter(None, tried)):
                parts[name + label], shares[name + label] = (
                    tested(own, observed.survey, True),
                    share,
                )
                found += own
        if found and method != "auto":
            wholes[label] = tested(found, observed.survey, True)
    whole = combined(parts, shares) if method == "auto" else combined(wholes)
    return observed.result(null, method, parts, whole)


def _polynomial_test(
    observed: Observations, degree: int, method: str, sizes: Any
) -> HypothesisTest:
    shape = "linear" if degree == 1 else f"a polynomial of degree {degree}"
    null = f"{observed.y_name} is {shape} in {', '.join(observed.names)}, with {_RANDOM}."
    if method == "published":
        observed.require_independent_rows("The published test")
        raw = observed.columns.blocks["x"].values
        terms = with_intercept(np.hstack([raw**k for k in range(1, degree + 1)]))
        return _published.form_test(
            observed, _published.linear_transforms(terms), terms.shape[1], sizes, null
        )
    if degree == 1:
        return _moment_test(observed, observed.lines, None, null, method)
    terms = with_intercept(np.hstack([observed.x**k for k in range(1, degree + 1)]))
    # A dummy's powers repeat it; and the variance floor needs columns of one size.
    return _moment_test(observed, _conditioned(terms), None, null, method)


def _conditioned(terms: Floats) -> Rows:
    """The same span, with columns that are orthonormal once each row has unit length."""
    typical = np.quantile(np.abs(terms), 0.7, axis=0)
    terms = terms / np.where(typical > 0, typical, np.abs(terms).max(axis=0) + 1e-300)
    for _ in range(4):
        lengths = np.linalg.norm(terms, axis=1, keepdims=True)
        rows = terms / np.where(lengths > 0, lengths, 1)
        values, vectors = np.linalg.eigh(rows.T @ rows)
        keep = values > 1e-13 * values[-1]
        terms = terms @ (vectors[:, keep] / np.sqrt(values[keep] / values[-1]))
    return Rows.of(terms.T)


def _check_sizes(method: str, sizes: Any) -> None:
    if sizes is not None and method != "published":
        raise InputError("sizes belongs to method='published'.")


@threaded
def linearity_test(
    x: Column,
    y: Column = None,
    *,
    method: str = "auto",
    controls: Column = None,
    instrument: Column = None,
    endogenous: str | int = 0,
    sizes: Any = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
) -> HypothesisTest:
    r"""Test that y = A + B′x for some distribution of (A, B) that is independent of x.

    Under the null, :math:`E[y^k \mid x]` is a polynomial of degree k in x. The time is linear in
    the number of rows.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, p), or column names in `data`
        The regressors, whose coefficients are random.
    y : array_like of shape (n,), or (n, q) for a system of equations
        The response.
    method : "auto", "moments", "characteristic" or "published"
        "auto" tests the mean, the variance and the shape (orders 3 and 4) and combines them; the
        result's ``driver`` says which spoke loudest. "moments" is one statistic for mean and
        variance. "characteristic" is one statistic for all four orders, read from the conditional
        characteristic function. "published" is Example 7 of Breunig and Hoderlein (2016), which
        rejects true models away from the paper's design, and warns.
    controls : array_like or column names, optional
        Further regressors, with fixed coefficients.
    instrument : array_like or column names, optional
        For the `endogenous` column of x, by a control function.
    sizes : (k, m) or "minmax", optional
        For "published": the sizes of the sieve and of the series, or the paper's rule for them.
    weights, cluster, data, missing, threads
        As everywhere in the library. The published test and an instrument take neither of the
        first two.

    Returns
    -------
    HypothesisTest
        A small ``pvalue`` says that the model does not fit; ``driver`` says in what.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> rc.linearity_test(data["x"], data["y"]).pvalue > 0.05
    True
    >>> rc.linearity_test(data["x"], data["y"] + 0.3 * data["x"] ** 2).driver
    'mean'
    """
    design = design_for("linearity_test", locals())
    _check_sizes(_options.choice(method, "method", _METHODS), sizes)
    observed = Observations.of(design, absorb=method != "published")
    return _polynomial_test(observed, 1, method, sizes)


@threaded
def functional_form_test(
    x: Column,
    y: Column = None,
    model: int
    | Callable[[Floats, Floats], Any]
    | tuple[Callable[[Floats, Floats], Any], int]
    | None = None,
    *,
    n_coefficients: int | None = None,
    start: Any = None,
    method: str = "auto",
    controls: Column = None,
    instrument: Column = None,
    endogenous: str | int = 0,
    sizes: Any = None,
    n_resamples: int = 499,
    rng: Seed = 0,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
) -> HypothesisTest:
    """Test that y = g(x, B) for some distribution of B that is independent of x.

    That distribution need not be identified. If g is linear in b, this is `linearity_test` on its
    terms. Otherwise the data's conditional characteristic function is compared with the nearest
    that any mixture of values of b gives (Breunig and Hoderlein 2016, Example 4), and the p-value
    is simulated. It is then only approximate, and a warning says so.

    Parameters
    ----------
    x, y, method, controls, instrument, endogenous, sizes, weights, cluster, data, missing, threads
        As in `linearity_test`. A g that is not linear in b takes one y, no controls or instrument,
        and the methods "auto" and "published".
    model : int, callable or (callable, int)
        A polynomial's degree in each regressor; or ``g(x, b)``, which is given all of x and one
        vector b, and returns a value for each row.
    n_coefficients : int
        The length of b, unless `model` or `start` gives it.
    start : array_like, optional
        A typical b, from which to search.
    n_resamples, rng
        For the simulated p-value.

    Returns
    -------
    HypothesisTest
        A small ``pvalue`` says that the model does not fit.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> curved = data["y"] + 0.3 * data["x"] ** 2
    >>> rc.functional_form_test(data["x"], curved, 2).pvalue > 0.05
    True
    """
    design = design_for("functional_form_test", locals())
    _check_sizes(_options.choice(method, "method", _METHODS), sizes)
    observed = Observations.of(design, absorb=method != "published")
    if isinstance(model, tuple) and len(model) == 2:
        model, n_coefficients = model
    if not callable(model):
        degree = _options.integer(model, "model (a degree, if not a function)", 1, 6)
        return _polynomial_test(observed, degree, method, sizes)

    structure = Structure.checked(model, observed.columns.blocks["x"].values, n_coefficients, start)
    null = f"{observed.y_name} = g(x, B), where B holds {structure.size} {_RANDOM}."
    linear = structure.linear_terms()
    if method == "published" or linear is None:
        observed.require_independent_rows("The published test, or a g that is not linear in b,")
    if method == "published":
        if linear is None:
            return _published.form_test(
                observed, _published.integrated_transforms(structure), structure.size, sizes, null
            )
        transforms = _published.linear_transforms(linear[1], linear[0])
        return _published.form_test(observed, transforms, structure.size, sizes, null)
    if linear is not None:
        if not linear[1].any():
            raise IdentificationError("g does not depend on b.")
        return _moment_test(observed, _conditioned(linear[1]), linear[0], null, method)
    if method != "auto" or observed.controls.size or observed.levels or observed.is_system:
        raise InputError(
            "A g that is not linear in b takes one y, no controls or instrument, and "
            "method='auto' or 'published'. Controls can be columns of x that g uses."
        )
    count = _options.integer(n_resamples, "n_resamples", 19, 100_000)
    evidence = hull_test(observed, structure, count, _options.generator(rng))
    warn(_APPROXIMATE, IdentificationWarning)
    return observed.result(null, "simulated", {}, evidence, warnings=(_APPROXIMATE,))
