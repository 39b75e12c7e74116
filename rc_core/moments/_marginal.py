"""One coefficient's distribution from its estimated moments."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rc_core._base._errors import IdentificationWarning, InputError, PrecisionWarning, warn
from rc_core._base._types import Floats
from rc_core._numerics._precision import AUTO_TOLERANCE, NATIVE_TIERS, as_float, scaled
from rc_core.distributions._distribution import Distribution, point_mass
from rc_core.distributions.methods import _named
from rc_core.distributions.methods._hausdorff import exact_masses
from rc_core.distributions.methods._named import Settings
from rc_core.distributions.methods._noisy import clearly_impossible, from_noisy, noisy_order
from rc_core.distributions.reading._problem import MomentProblem
from rc_core.distributions.reading._sequence import MomentSequence, square_root
from rc_core.moments._estimate import ROLES, Estimate

DEFAULT_WIDTH = 5.0
#: "auto" and "maxent" use no higher order, even when asked to.
_MAX_ENTROPY_ORDER = 16


def smooth_distribution(
    mean: float, exponent: int, central: Floats, covariance: Floats, width: float = DEFAULT_WIDTH
) -> Distribution:
    """The default reconstruction from moments 0..m in working units and their covariance (2..m)."""
    if not central[2] > 0:
        return point_mass(mean)
    sd = math.ldexp(math.sqrt(central[2]), exponent)
    return from_noisy(mean, sd, central, covariance, (-width, width))


def _problem(estimate: Estimate, which: int, order: int, width: float) -> MomentProblem:
    moments = MomentSequence.from_fractions(*estimate.fractions(which, order))
    reach = Fraction(width) * square_root(moments[2], 128)
    unit = scaled(Fraction(1), estimate.plan.exponents[which])
    return MomentProblem(moments, (-reach, reach), offset=estimate.mean(which), unit=unit)


def _precise_problem(
    estimate: Estimate, which: int, order: int, width: float, method: str, notes: list[str]
) -> MomentProblem:
    """With as many digits as the method needs, unless the fit was held to a compiled tier."""
    problem = _problem(estimate, which, order, width)
    if estimate.requested in NATIVE_TIERS:
        if (carried := problem.carried_order(method)) < order:
            notes.append(
                f"precision={estimate.requested!r} has too few digits for order {order}; it can "
                f"carry order {carried}. Fit with precision='auto'."
            )
            warn(notes[-1], PrecisionWarning)
        return problem
    digits = estimate.precision if isinstance(estimate.precision, int) else 20
    for _ in range(4):
        if method == "hausdorff":
            enough = exact_masses(problem.on_unit_interval)[1] <= AUTO_TOLERANCE
        else:
            enough = problem.carried_order(method) >= order
        if enough:
            break
        digits += max(order, 20)
        problem = _problem(estimate.with_digits(max(order, 2), digits), which, order, width)
    return problem


def impossible_moments(estimate: Estimate, which: int) -> str | None:
    """The finding in words, if no law has the estimated moments even allowing for their errors."""
    if estimate.order < 4:
        return None
    _, _, second, third, fourth = central = estimate.values[which, :5]
    if not (second > 0 and fourth < second**2 + third**2 / second):  # spares the pass for errors
        return None
    how = clearly_impossible(central, estimate.covariance(4)[2 + which :: 2, 2 + which :: 2])
    return how and (
        f"No distribution has the {ROLES[which]}'s estimated moments: {how}. That is evidence "
        "against the model, or against independent coefficients at this origin of x."
    )


def _by_name(
    problem: MomentProblem, settings: Settings, order: int, notes: list[str]
) -> Distribution:
    if settings.method not in ("pearson", *_named.MIXTURES):
        return _named.build(problem, settings, order)
    if settings.method == "pearson":
        problem = replace(problem.up_to(4), support=(None, None))
    else:  # from the end that the skewness points away from
        low, high = problem.support
        left = order > 2 and problem.moments[3] < 0
        problem = replace(problem, support=(None, high) if left else (low, None))
    if failure := problem.failure:
        problem = problem.up_to(failure[0] - 1)
        what = "kurtosis" if failure[0] == 4 else f"moment {failure[0]}"
        notes.append(f"No distribution has the estimated {what}, so it is not used.")
    return _named.build(problem, settings, order)


def _miss(result: Distribution, problem: MomentProblem, errors: Floats) -> str | None:
    """In words, the first of four moments that `result` misses by over three standard errors."""
    target = problem.up_to(min(result.order or 2, 4)).target
    units = as_float(problem.frame[1]) ** np.arange(target.order + 1)
    target = target.allowing(errors[: target.order + 1] / units)
    if (kept := target.kept_by(result)) >= min(target.order, result.order or 2):
        return None
    return (
        f"This {result.method!r} reconstruction misses the moments by more than their errors "
        f"explain: {target.describe_miss(result, kept + 1)}. The default method keeps them."
    )


def marginal(
    estimate: Estimate, which: int, settings: Settings, order: int | None, width: float
) -> Distribution:
    """For a coefficient whose variance estimate is positive."""
    usable = estimate.usable_order(which)
    by_entropy = settings.method in ("auto", "maxent")
    asked = order is not None or not (settings.proper or by_entropy)
    if order is None:
        safe = noisy_order(usable, estimate.order) if by_entropy else max(usable, 2)
        order = estimate.order if asked else safe
    notes = []
    if contradiction := impossible_moments(estimate, which):
        if by_entropy and not asked:
            order, contradiction = 2, f"{contradiction} Only its mean and variance are used."
        notes.append(contradiction)
        warn(contradiction, IdentificationWarning)
    if asked and order > usable:
        notes.append(
            f"Order {order} is past the usable order, {usable}: the higher moments are mostly "
            "sampling noise, and the result may be far from the truth. The default method is safe."
        )
        warn(notes[-1], IdentificationWarning)

    if by_entropy:
        order = min(order, _MAX_ENTROPY_ORDER)
        cov = estimate.covariance(order)[2 + which :: 2, 2 + which :: 2]
        units = as_float(estimate.mean(which)), estimate.plan.exponents[which]
        result = smooth_distribution(*units, estimate.values[which, : order + 1], cov, width)
    else:
        problem = _precise_problem(estimate, which, order, width, settings.method, notes)
        failure = problem.recurrence.failure if settings.method == "discrete" else None
        if failure and settings.proper:
            order = failure[0] - 1
            notes.append(
                f"No distribution within {width:g} standard deviations has the estimated moments "
                f"past order {order}, so the higher ones are not used."
            )
            if asked:
                warn(notes[-1], IdentificationWarning)
        result = _by_name(problem, settings, order, notes)
        if miss := _miss(result, problem, estimate.errors(which, min(order, 4))):
            notes.append(miss)
            if not (asked and order > usable):  # which was warned of above
                warn(miss, PrecisionWarning)
    return replace(result, notes=(*result.notes, *notes))


def quantile_limits(mean: tuple[float, float], variance: float, levels: Floats) -> Floats:
    """Cantelli's limits on the quantiles of any law with a mean in this range and this variance."""
    with np.errstate(divide="ignore"):
        odds = levels / (1 - levels)
        return np.array([mean[0] - np.sqrt(variance / odds), mean[1] + np.sqrt(variance * odds)])


def simulated_quantiles(estimate: Estimate, which: int, levels: Floats, draws: int) -> Floats:
    """Quantiles of the default reconstruction, for moments drawn from their normal approximation.

    The cost does not grow with the number of rows, as the bootstrap's does.
    """
    order = noisy_order(estimate.usable_order(which), estimate.order)
    covariance = estimate.covariance(order)[which::2, which::2]
    if not np.isfinite(covariance).all():
        raise InputError("The moments' standard errors are infinite. Try center='mean'.")
    sd = np.sqrt(covariance.diagonal()) + 1e-300
    values, vectors = np.linalg.eigh(covariance / sd / sd[:, None])
    # The symmetric root, which changes continuously with the data and so with their units.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * sd
    noise = np.random.default_rng(0).standard_normal((draws // 2, order)) @ root
    mean, exponent = as_float(estimate.mean(which)), estimate.plan.exponents[which]
    quantiles = []
    for step in np.vstack([noise, -noise]):
        central = estimate.values[which, : order + 1] + np.append([0, 0], step[1:])
        moved = mean + math.ldexp(step[0], exponent)
        quantiles.append(
            smooth_distribution(moved, exponent, central, covariance[1:, 1:]).ppf(levels)
        )
    return np.array(quantiles)
