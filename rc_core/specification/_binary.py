"""Tests for a binary response with a special regressor (Breunig and Hoderlein, Section 3.1).

The null is fitted as a mixture of probits, and its residuals are summed against functions of x
and z. These are first made insensitive to the mixture's parameters, and to every change in the
coefficients' moments up to order 4, so that a law outside the mixture is not taken for a failure.
"""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._types import Column, Floats
from rc_core._likelihoods._intervals import IntervalRows
from rc_core._mixture._law import MixtureLaw
from rc_core._mixture._search import fit_candidates
from rc_core._model import Design, design_for
from rc_core._numerics._design import with_intercept
from rc_core._numerics._leverage import unexplained
from rc_core._numerics._passes import Rows, filled
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import Affine, standardized
from rc_core._numerics._variance_function import quadratic_terms
from rc_core.specification import _bases
from rc_core.specification._degeneracy import fixed_null, spread_directions, value_evidence
from rc_core.specification._evidence import Evidence, quadratic_form_test
from rc_core.specification._observations import Observations

_LEAST_OF_EACH = 25
_ORDERS, _ROWS_PER_TERM = 4, 15


def _read(design: Design) -> tuple[Observations, Floats, float]:
    """Also the standardised special regressor, and its scale."""
    observed = Observations.of(design, absorb=False)
    outcome, values = observed.columns.vector("y"), observed.columns.vector("special")
    if not np.isin(outcome, (0, 1)).all():
        raise InputError("y must hold only 0 and 1 (or False and True).")
    if min(outcome.sum(), len(outcome) - outcome.sum()) < _LEAST_OF_EACH:
        raise InputError(
            f"Too few rows for this test: y needs at least {_LEAST_OF_EACH} of each outcome."
        )
    z, scale = standardized(values)
    own = _bases.remainder(
        z, _bases.span(with_intercept(np.hstack([observed.x, observed.controls])).T)
    )
    if len(np.unique(values)) < 5 or own.var() < 1e-6 * z.var():
        raise IdentificationError(
            "The special regressor needs five distinct values or more, and variation apart from x."
        )
    score = own @ outcome / np.linalg.norm(own * (outcome - outcome.mean()))
    if score < 2:
        unclear = "Without a clear effect it cannot reveal the coefficients."
        way_out = "Pass its negative." if score < -2 else unclear
        raise IdentificationError(
            f"The model is y = 1 when x′B < special, but y does not rise with special. {way_out}"
        )
    return observed, z, float(scale)


#: Added to every chance, so that one wrong answer cannot decide the fit.
_LEAST_CHANCE = 1e-9


def _chances(
    rows: IntervalRows, threshold: Floats, law: MixtureLaw, own: Floats
) -> tuple[Floats, Floats]:
    """P(y is below) for each row, and functions that span its changes with the parameters.

    The last of those are its derivatives by the own parameters.
    """
    from scipy import special

    (means, variances), regressors = rows.moments(law, own), rows.data[: rows.random]
    sds, pairs = np.sqrt(variances.T), quadratic_terms(regressors.T).T
    parts, heights = (
        special.ndtr(scores := (threshold - means.T) / sds),
        np.exp(-scores * scores / 2) / sds,
    )
    tangents = [parts[1:] - parts[0], *(height * regressors for height in heights)]
    tangents += [row * pairs for row in heights * scores / sds]
    tangents.append(-(law.weights @ heights) / np.sqrt(2 * np.pi) * rows.data[rows.random : -1])
    return np.clip(law.weights @ parts, _LEAST_CHANCE, 1 - _LEAST_CHANCE), np.vstack(tangents)


@dataclass(frozen=True, eq=False)
class _Fitted:
    """`index` and `sd` are the single probit's; `tangents` spans the null's tangent space."""

    y: Floats
    chances: Floats
    tangents: Floats
    index: Floats
    sd: Floats
    directions: Floats
    #: The controls' coefficients, and their standard errors.
    params: Floats
    errors: Floats

    @classmethod
    def of(cls, random: Floats, controls: Floats, z: Floats, y: Floats) -> "_Fitted":
        count, design = random.shape[1] + 1, with_intercept(np.hstack([random, controls]))
        start = Affine(np.zeros(design.shape[1]), np.diag([0.5] + [0.25] * (design.shape[1] - 1)))
        limits = np.array([np.where(y, -np.inf, z), np.where(y, z, np.inf)])
        rows, frame = IntervalRows.whitened(design, count, limits, start, least=_LEAST_CHANCE)
        threshold = np.where(y, rows.high, rows.data[-1])
        rng = np.random.default_rng(0)
        found = [fit_candidates(rows, [size], False, 300, rng) for size in (1, 2)]
        single, best = found[0][0], max(chain(*found), key=lambda candidate: candidate.score)
        chances, tangents = _chances(rows, threshold, best.law, best.own)
        means, variances = (part[:, 0] for part in rows.moments(single.law, single.own))
        sd = np.sqrt(variances)
        index, directions = (threshold - means) / sd, rows.data[:count] / sd
        # Edgeworth's terms: how each moment of the coefficients moves the probability.
        density, further = np.exp(-(index**2) / 2), []
        for k in range(1, _ORDERS + 1):
            terms = filled(_bases.monomials(Rows.of(directions), k))
            if k < 3 or len(terms) * _ROWS_PER_TERM <= len(y):
                further.append(terms * density * index ** (k - 1))
        line = Regression.of(tangents.T, y - chances, 1 / (chances * (1 - chances) + 0.01))
        errors = np.sqrt(line.covariance().diagonal()[len(tangents) - len(best.own) :])
        units = frame.matrix.diagonal()[count:]
        params, tangents = frame.shift[count:] + units * best.own, np.vstack([tangents, *further])
        return cls(y, chances, tangents, index, sd, directions, params, errors * units)

    def evidence(self, candidates: Floats, order: int) -> Evidence | None:
        """For a change in the mean (order 1) or the variance (2) of x′B along the candidates."""
        weights = 1 / np.sqrt(self.chances * (1 - self.chances) + 0.01)
        basis = _bases.span(self.tangents * weights)
        effect = np.exp(-(self.index**2) / 2) * self.index ** (order - 1) * weights
        tests = _bases.outside(_bases.span(candidates * effect), basis)
        if not len(tests):
            return None
        residuals = (self.y - self.chances) * weights
        rest = _bases.remainder(residuals, basis)
        squares = rest**2 / unexplained(np.sum(basis**2, axis=0))
        # Half the model's variance and half the observed: steadier than either in the tails.
        variances = (squares + self.chances * (1 - self.chances) * weights**2) / 2
        return quadratic_form_test(tests @ residuals, tests * variances @ tests.T)


def binary_linearity_test(
    x: Column,
    y: Column = None,
    special: Column = None,
    *,
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
) -> HypothesisTest:
    """Test that y = 1{A + B′x < special} for some law of (A, B) independent of x and `special`.

    Parameters
    ----------
    x, controls, data, missing
        As in `linearity_test`.
    weights, cluster
        Refused.
    y : array_like of 0 and 1
        The answers: 1 where the latent y is below `special`.
    special : array_like or str
        A continuous regressor with coefficient 1, along which P(y = 1) rises. It should range over
        the values that A + B′x takes.

    Returns
    -------
    HypothesisTest
        A small ``pvalue`` says that the model does not fit.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("normal", 3000, rng=0)
    >>> z = np.random.default_rng(1).normal(0, 3, 3000)
    >>> rc.binary_linearity_test(data["x"], data["y"] + 0.3 * data["x"] ** 2 < z, z).driver
    'mean'
    """
    observed, z, _ = _read(design_for("binary_linearity_test", locals()))
    fit = _Fitted.of(observed.x, observed.controls, z, observed.columns.vector("y"))
    scores = np.array([_bases.ranks(column) for column in observed.x.T])
    found = {
        name: fit.evidence(_bases.span(filled(_bases.polynomials(Rows.of(scores), k + 2, k))), k)
        for name, k in (("mean", 1), ("variance", 2))
    }
    null = (
        f"{observed.y_name} is 1 when a linear function of {', '.join(observed.names)}, with "
        "coefficients that vary from case to case, is below the special regressor."
    )
    return observed.result(
        null, "probit mixture", {name: part for name, part in found.items() if part}
    )


def binary_degeneracy_test(
    x: Column,
    y: Column = None,
    special: Column = None,
    *,
    column: str | int = -1,
    value: float | None = None,
    controls: Column = None,
    weights: Column = None,
    cluster: Column = None,
    data: Any = None,
    missing: str = "raise",
) -> HypothesisTest:
    """Test that one coefficient in y = 1{A + B′x < special} is the same for every case.

    A positive ``estimate`` means that the column makes y = 1 less likely.

    Parameters
    ----------
    x, y, special, controls, weights, cluster, data, missing
        As in `binary_linearity_test`.
    column, value
        As in `degeneracy_test`.

    Returns
    -------
    HypothesisTest
        A small ``pvalue`` says that the coefficient varies.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("normal", 3000, rng=0)
    >>> z = np.random.default_rng(1).normal(0, 3, 3000)
    >>> rc.binary_degeneracy_test(data["x"], data["y"] < z, z).pvalue < 0.001
    True
    """
    design = design_for("binary_degeneracy_test", locals())
    value = None if value is None else _options.number(value, "value")
    observed, z, scale = _read(design)
    place = observed.columns.blocks["x"].position(column, "column")
    held = np.hstack([observed.x[:, [place]], observed.controls])
    fit = _Fitted.of(np.delete(observed.x, place, axis=1), held, z, observed.columns.vector("y"))
    terms = spread_directions(Rows.of(fit.directions), Rows.of(held[:, 0] / fit.sd))
    spread = fit.evidence(_bases.span(filled(terms)), 2)
    parts = {} if spread is None else {"spread": spread}
    unit = scale / float(observed.x_scale[place])
    estimate, error = float(fit.params[0]) * unit, float(fit.errors[0]) * unit
    if value is not None and parts:
        parts["mean"] = value_evidence(estimate, error, value)
    null = fixed_null(observed.names[place], value)
    return observed.result(null, "probit mixture", parts, estimate=estimate, estimate_se=error)
