"""`degeneracy_test`."""

import math
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._threads import threaded
from rc_core._base._types import Column
from rc_core._model import design_for
from rc_core._numerics._passes import Rows, filled
from rc_core._numerics._regression import Regression
from rc_core._numerics._scaling import middle_and_scale
from rc_core.specification import _published
from rc_core.specification._evidence import Evidence, tested
from rc_core.specification._moment_scores import MomentModel
from rc_core.specification._observations import Observations
from rc_core.specification._separable import Separable

_METHODS = ("auto", "separable", "linear", "published", "published-linear")
#: The share of its variance that the column must have to itself, for separability to be used.
_OWN_VARIATION = {"auto": 0.2, "separable": 0.02}
#: The most columns of controls for which "auto" is separable. With 15 to 30 that method has a
#: quarter of the linear one's power.
_FEW_CONTROLS = 12


def spread_directions(others: Rows, column: Rows) -> Rows:
    """What a variance of `column`'s coefficient, and its covariances, would add to y's variance.

    `others` are the other regressors, scaled as y is. The terms are bounded, so that a few
    extreme x do not decide the test.
    """
    own = filled(Regression(Rows.stack([others, column])).residuals)[0]
    own /= 2 * middle_and_scale(own)[1]
    bounded = Rows.of(np.arctan(own, out=own))
    return Rows.stack([bounded, others]) * bounded


def _linear(observed: Observations, column: int, y: Rows) -> tuple[Evidence | None, float, float]:
    lines = observed.lines
    own, others = lines[column + 1], Rows.stack([lines[: column + 1], lines[column + 2 :]])
    model = MomentModel(observed, others, own, y)
    scores = model.scores(2, spread_directions(model.directions, own * model.inverse_sd))
    if scores is None:
        return None, *model.fixed_coefficient()
    # Without the correction for random signs: with so few directions, skewed squares would then
    # reject too often. Clusters and weights leave few units that count, and need it.
    return tested([scores], observed.survey, not observed.survey.plain), *model.fixed_coefficient()


def value_evidence(estimate: float, error: float, value: float) -> Evidence:
    score = abs(estimate - value) / error
    return Evidence(score**2, math.erfc(score / math.sqrt(2)))


def fixed_null(name: str, value: float | None) -> str:
    if value == 0:
        return f"The coefficient on {name} is zero for every case, so the variable can go."
    shared = "the same" if value is None else f"{value:g}"
    return f"The coefficient on {name} is {shared} for every case."


@threaded
def degeneracy_test(
    x: Column,
    y: Column = None,
    *,
    column: str | int = -1,
    value: float | None = None,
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
    """Test that the coefficient on one column of x is the same for every case.

    With one regressor this asks whether the slope is random at all. The result's ``estimate`` and
    ``estimate_se`` give the fixed value. The time is linear in the number of rows.

    Parameters
    ----------
    x, y, controls, instrument, endogenous, sizes, weights, cluster, data, missing, threads
        As in `linearity_test`. For a system, the coefficient is fixed in every equation under the
        null, and ``details`` holds each one's estimate.
    column : int or str
        The place or name of the regressor to test; by default the last.
    value : float, optional
        Test also that the coefficient equals this. 0 asks whether the variable can go.
    method : "auto", "separable", "linear", "published" or "published-linear"
        "separable" lets y depend on the other regressors in any way (Breunig and Hoderlein 2016,
        Example 6). "linear" takes them to have random coefficients (Example 5), and so allows a
        column that is a function of the others, such as a square. "auto" is "separable" if there
        is at most one other regressor and it does not determine the column, and there are no
        weights or clusters, and at most 12 columns of controls. The published forms reject true
        models as n grows, and warn.

    Returns
    -------
    HypothesisTest
        A small ``pvalue`` says that the coefficient varies, or differs from `value`.

    Examples
    --------
    >>> import rc_core as rc
    >>> rc.degeneracy_test("income", "foodexp", data=rc.datasets.load("engel")).pvalue < 0.001
    True
    """
    design = design_for("degeneracy_test", locals())
    _options.choice(method, "method", _METHODS)
    value = None if value is None else _options.number(value, "value")
    observed = Observations.of(design, absorb=method in ("auto", "linear"))
    place = observed.columns.blocks["x"].position(column, "column")
    null = fixed_null(observed.names[place], value)
    if method not in ("auto", "linear"):
        observed.require_independent_rows(f"method={method!r}")
    if method.startswith("published"):
        return _published.degeneracy_test(
            observed, place, value, method == "published-linear", sizes, null
        )
    if sizes is not None:
        raise InputError("sizes belongs to the published methods.")

    separable = None
    if method == "separable" or (
        method == "auto"
        and len(observed.names) <= 2
        and observed.survey.plain
        and observed.controls.shape[1] + observed.levels.width <= _FEW_CONTROLS
    ):
        separable = Separable(observed, place)
        if separable.own_variation < _OWN_VARIATION[method]:
            separable = None
    if separable is None and method == "separable":
        raise IdentificationError(
            f"{observed.names[place]} is nearly a function of the other regressors, so "
            "separability alone cannot test it. Use method='linear'."
        )
    if separable is None and len(observed.names) > 1:
        null += " The other regressors have random coefficients."

    parts: dict[str, Evidence] = {}
    estimates = []
    for index, (label, response, scale) in enumerate(observed.responses(observed.lines)):
        evidence, estimate, error = (
            separable.test(response) if separable else _linear(observed, place, response)
        )
        if evidence is None:
            raise IdentificationError(
                f"{observed.names[place]} has too few distinct values, or the data too few rows, "
                "to test its coefficient's spread."
            )
        parts["spread" + label] = evidence
        if index < len(observed.columns.blocks["y"].names):
            unit = scale / float(observed.x_scale[place])
            estimates.append((estimate * unit, error * unit))
            if value is not None:
                parts["mean" + label] = value_evidence(*estimates[-1], value)
    name = "separable" if separable else "linear"
    if observed.is_system:
        return observed.result(null, name, parts, _details=(("estimates", tuple(estimates)),))
    return observed.result(null, name, parts, estimate=estimates[0][0], estimate_se=estimates[0][1])
