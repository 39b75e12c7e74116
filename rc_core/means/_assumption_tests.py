"""Tests of what a mixed model assumes, each from a fit that allows for the fault."""

import numpy as np

from rc_core._base._hypothesis_test import HypothesisTest
from rc_core.means._mixed import MixedFit

#: With fewer groups, robust errors cannot stand alone.
_FEW_GROUPS = 15


def can_show_serial_errors(fit: MixedFit) -> bool:
    """With no row to spare beside each group's line, a correlation passes for spread."""
    return bool(np.mean(fit._normal.model.data.freedom > 0) > 0.2)


def serial_test(plain: MixedFit, serial: MixedFit, timed: bool) -> HypothesisTest:
    """The likelihood ratio of the fits without and with serial errors."""
    from scipy import special

    statistic = max(2 * (serial.loglik - plain.loglik), 0)
    pvalue = float(special.chdtrc(1, statistic))
    # Unless the gaps in time are whole steps, the correlation cannot be negative.
    lags = serial._normal.lags
    if statistic and not (lags and lags.whole):
        pvalue /= 2
    order = "time" if timed else "the rows' order"
    null = f"A group's errors are independent, and not correlated along {order}."
    rows = plain.nobs, plain.n_dropped
    return HypothesisTest(
        statistic, pvalue, null, "likelihood ratio", *rows, estimate=serial.serial_correlation
    )


def within_test(fit: MixedFit, added: range) -> HypothesisTest:
    """By Bonferroni's rule over the groups' means, which are the `added` coefficients.

    Each is tested with errors that hold for any variances.
    """
    from scipy import special

    null = "A group's level is unrelated to its means of the regressors and controls."
    if not added:
        return HypothesisTest(0.0, 1.0, null, "Mundlak", fit.nobs, fit.n_dropped)
    contrasts = fit._matrix[added]
    robust = fit._normal.robust
    errors = np.sqrt(np.sum(contrasts @ robust.covariance() * contrasts, axis=1))
    scores = np.abs(fit.params[added]) / errors
    tails = 2 * special.stdtr(robust.freedoms(contrasts), -scores)
    if len(fit.groups) < _FEW_GROUPS:
        tails = np.maximum(tails, fit.pvalues[added])
    statistic = float(scores[tails.argmin()] ** 2)
    pvalue = min(float(tails.min()) * len(added), 1)
    return HypothesisTest(statistic, pvalue, null, "Mundlak", fit.nobs, fit.n_dropped)


def curvature_test(fit: MixedFit, added: range) -> HypothesisTest:
    """Wald's F for a spline's coefficients, which are the `added` ones."""
    from scipy import special

    variances, axes = np.linalg.eigh(fit.cov_params()[np.ix_(added, added)])
    statistic = float(np.mean((fit.params[added] @ axes) ** 2 / variances))
    df = float(fit._freedoms_of(axes.T @ np.eye(len(fit.names))[added]).min())
    pvalue = float(special.fdtrc(len(added), df, statistic))
    null = "The mean of y has no curve in x beyond the model's terms."
    return HypothesisTest(statistic, pvalue, null, "F test of a spline", fit.nobs, fit.n_dropped)
