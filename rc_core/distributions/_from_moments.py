"""`from_moments`: a distribution for any moment sequence."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core import _core
from rc_core._base import _options
from rc_core._base._arrays import as_finite
from rc_core._base._errors import IdentificationWarning, InputError, PrecisionWarning, warn
from rc_core._base._types import Floats
from rc_core._numerics._precision import as_float, check_precision, to_float
from rc_core.distributions import _causes, _default, _high_order, _methods, _noisy, _reading
from rc_core.distributions._check import CHECKED_ORDER, Target
from rc_core.distributions._distribution import Distribution, point_mass
from rc_core.distributions._given import Given
from rc_core.distributions._methods import Settings
from rc_core.distributions._moment_bounds import bounds_of
from rc_core.distributions._problem import Problem, bounded

#: These have no published form, and are always proper.
_ALWAYS_PROPER = ("auto", "maxent", "pearson")


@dataclass(frozen=True)
class _Reconstruction:
    """One call's options, and what it has warned about."""

    settings: Settings
    digits: int
    progress: bool
    notes: list[str] = field(default_factory=list)

    @property
    def proper(self) -> bool:
        return self.settings.proper or self.settings.method in _ALWAYS_PROPER

    def remark(self, note: str, category: type[Warning] = PrecisionWarning) -> None:
        self.notes.append(note)
        warn(note, category)

    def single_point(self, given: Given, problem: Problem) -> Distribution:
        if problem.failure:
            text = _causes.explained(given, problem.failure)
            if self.settings.proper or problem.failure[0] == 1:
                raise InputError(text)
            self.remark(f"{text} This is a point mass at the mean.", IdentificationWarning)
        elif given.order > 1 and problem.variance[1]:
            self.remark(
                "The variance is zero to within the rounding of the moments, which can carry order "
                "1 only, so this is a point mass. If it should not be, give the moments with more "
                "digits."
            )
        result = point_mass(as_float(problem.moments[1]))
        return result if problem.failure else replace(result, bounds=bounds_of(problem))

    def linear(self, given: Given, problem: Problem) -> Distribution:
        """The published series need no variance, so they take any numbers."""
        self.remark(
            _causes.explained(given, problem.failure or (2, "Hankel")), IdentificationWarning
        )
        return _methods.build(problem, self.settings, given.order)

    def mean_alone(self, problem: Problem) -> Distribution:
        if problem.support == (None, None) or self.settings.method not in _ALWAYS_PROPER:
            raise InputError(
                "A mean alone says nothing of the spread. Give order 2 as well, or a support with "
                "at least one end and method='auto'."
            )
        return replace(_default.from_mean(problem), bounds=bounds_of(problem))

    def possible_part(self, given: Given, problem: Problem, lenient: bool) -> Problem:
        """The orders that the digits carry and that some law has; all, for a published form."""
        order = problem.moments.order
        if (carried := problem.carried_order(self.settings.method)) < order:
            self.remark(_reading.too_few_digits(given, order, carried))
            problem = problem.up_to(carried) if self.proper else problem
        if not (failure := problem.failure):
            return problem
        text = _causes.explained(given, failure)
        if self.proper and (failure[0] <= 2 or (self.settings.proper and not lenient)):
            raise InputError(text)
        if not self.proper:
            self.remark(text, IdentificationWarning)
            return problem
        self.remark(f"{text} Order {failure[0] - 1} is used.", IdentificationWarning)
        return problem.up_to(failure[0] - 1)

    def build(self, problem: Problem) -> Distribution:
        method, order = self.settings.method, problem.moments.order
        if method == "auto":
            return _default.automatic(problem)
        if method == "pearson":
            return _default.pearson(problem)
        try:
            result = _methods.build(problem, self.settings, order)
        except InputError:
            if method != "discrete" or not problem.failure:
                raise
            self.remark(f"No real atoms have them, so order {problem.failure[0] - 1} is used.")
            result = _methods.discrete(problem, problem.failure[0] - 1)
        if method == "maxent" and (edge := _methods.invented_edge(result, problem)) is not None:
            self.remark(
                "No density of maximum entropy has tails this heavy, so mass is piled at a "
                f"cut-off, {edge:.4g}. method='auto' needs none."
            )
        return result

    def check(self, result: Distribution, given: Given, problem: Problem) -> None:
        """Warn of the first moment that `result` should have and does not."""
        target, method = problem.target, self.settings.method
        # These two take a set number of moments, and claim no more.
        wanted = (
            min(target.order, result.order or 1)
            if method in ("discrete", "pearson")
            else target.order
        )
        if (kept := target.kept_by(result)) < wanted:
            advice = "" if method == "auto" else " method='auto' is built to keep them."
            keeps = f"has the moments only up to order {kept}" if kept else "loses the moments"
            self.remark(
                f"This {result.method!r} reconstruction {keeps}: "
                f"{target.describe_miss(result, kept + 1)}.{advice}"
            )
        elif given.looks and replace(target, errors=0 * target.errors).kept_by(result) < wanted:
            self.remark(
                f"The moments look rounded to {given.looks}, and are matched only that closely. "
                "Confirm that with digits=, or give exact ones as Fractions."
            )

    def exact(self, given: Given) -> Distribution:
        given, problem = _reading.problem_for(given, self.digits, self.progress)
        series = not self.proper and self.settings.method in ("legendre", "hausdorff")
        if series and problem.failure and (problem.single_point or problem.failure[0] == 1):
            return self.linear(given, problem)
        if problem.single_point or (problem.failure and problem.failure[0] == 1):
            return self.single_point(given, problem)
        if given.order == 1:
            return self.mean_alone(problem)
        problem = self.possible_part(given, problem, False)
        result = self.build(problem)
        self.check(result, given, problem)
        if problem.failure:
            return result
        determined = problem.up_to(problem.carried_order("auto"))
        return replace(result, bounds=bounds_of(determined))

    def estimated(self, given: Given, cov: ArrayLike, count: int, asked: bool) -> Distribution:
        """`count` moments were given, and `asked` says whether the user chose the order."""
        given = replace(given, printed=None, looks=None)
        problem = Problem(given.sequence(), given.support, self.digits, progress=self.progress)
        if problem.single_point or given.order == 1 or problem.failure == (1, "Hausdorff"):
            return self.exact(given)
        central, covariance = _noisy.central_covariance(problem, cov, count)
        errors = np.append([0, 0], np.sqrt(np.abs(covariance.diagonal())))
        usable, order = _noisy.usable_order(central, errors), given.order
        if asked and order > max(usable, 2):
            self.remark(f"Order {order} is past the usable order, {usable}.", IdentificationWarning)
        if self.settings.method not in ("auto", "maxent"):
            problem = self.possible_part(given, problem.up_to(order if asked else usable), True)
            result = self.build(problem)
        elif how := _noisy.clearly_impossible(central, covariance):
            self.remark(
                f"No distribution has these moments, even allowing for their errors: {how}. "
                "Only the mean and the variance are used.",
                IdentificationWarning,
            )
            problem = problem.up_to(2)
            result = _default.automatic(problem)
        else:
            order = order if asked else _noisy.noisy_order(usable, order)
            result = _noisy.on_support(
                problem, central[: order + 1], covariance[: order - 1, : order - 1]
            )
            problem = problem.up_to(min(max(usable, 2), result.order or 2))
            result = _without_edge(result, problem, errors, self.settings.method)
        target = problem.target
        if (kept := _allowing(problem, errors).kept_by(result)) < min(
            target.order, result.order or 2
        ):
            self.remark(
                f"This {result.method!r} reconstruction misses the moments by more than their "
                f"errors explain: {target.describe_miss(result, kept + 1)}."
            )
        return result

    def high_order(self, given: Given) -> Distribution:
        """The first orders are judged as usual, and the rest by the expansion itself."""
        method = self.settings.method
        bounded(given.support)
        head, problem = _reading.problem_for(given.up_to(24), 17, self.progress)
        given = given.as_printed() if head.printed else given
        if problem.single_point or (
            self.proper and (problem.failure or (method == "auto" and problem.recurrence.atoms))
        ):
            return self.exact(head)
        found = _high_order.expand(
            given, method.replace("auto", "legendre"), self.proper, self.progress
        )
        if found.carried < given.order:
            self.remark(_reading.too_few_digits(given, given.order, found.carried))
        if found.failure:
            text = (
                "No distribution on this support has these moments: they fail by order "
                f"{found.failure}. If they are rounded, say how far with digits=."
            )
            if self.proper:
                raise InputError(text)
            self.remark(text, IdentificationWarning)
        result = found.distribution(self.proper)
        order = len(found.values) - 1
        if problem.failure:
            return result
        problem = problem.up_to(min(order, problem.carried_order("auto")))
        if method == "auto":
            series, change = _default.converged(found.coefficients, problem)
            if series is None or (change > 1e-6 and order <= _high_order.SHORT_ORDER):
                return self.exact(given.up_to(min(order, CHECKED_ORDER)))
            result = series
        self.check(result, given, problem)
        return replace(result, bounds=bounds_of(problem))


def _allowing(problem: Problem, errors: Floats) -> Target:
    """The problem's moments, which a law may miss by three standard errors."""
    target = problem.target
    return replace(target, errors=target.errors + 3 * errors[: target.order + 1])


def _without_edge(
    result: Distribution, problem: Problem, errors: Floats, method: str
) -> Distribution:
    """The default for the usable moments, if `result` loses them or needs a cut-off."""
    if method != "auto" or problem.failure:
        return result
    loses = _allowing(problem, errors).kept_by(result) < problem.target.order
    plain_normal = result.method == "normal" and problem.support == (None, None)
    if not (loses or plain_normal or _methods.invented_edge(result, problem) is not None):
        return result
    found = _default.automatic(problem)
    return replace(found, method="normal", notes=result.notes) if plain_normal else found


def _per_unit_mass(cov: ArrayLike, given: Given) -> Floats:
    """The covariance of the moments once they are divided by their total."""
    matrix, total = as_finite(cov, "cov"), to_float(*given.values[0])
    count = len(given.values)
    if given.has_unit_mass or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        return matrix
    jacobian = np.eye(len(matrix)) / total
    if len(matrix) == count:
        jacobian[:, 0] -= np.array([to_float(*value) for value in given.values]) / total**2
    return np.asarray(jacobian @ matrix @ jacobian.T)


def from_moments(
    moments: Any,
    *,
    support: tuple[Any, Any] | None = None,
    kind: str = "raw",
    normalize: bool = False,
    digits: int | None = None,
    method: str = "auto",
    proper: bool = True,
    precision: str | int = "auto",
    order: int | None = None,
    cov: ArrayLike | None = None,
    cutoff: float | None = None,
    taper: str = "auto",
    progress: bool = True,
) -> Distribution:
    """A distribution that has the given moments.

    The moments are read and standardised in exact arithmetic, and checked against the Hankel and
    Hausdorff conditions. The result is checked against them in turn, and its ``bounds`` show how
    much of it they determine.

    Parameters
    ----------
    moments : sequence
        As float, int, Fraction, Decimal, str, mpmath or gmpy2 numbers. "legendre", "hausdorff" and
        "auto" on a bounded support take up to order 10,000, and the rest up to 500.
    support : (low, high), optional
        None or an infinity leaves that end open. "hausdorff" and "legendre" need both ends.
    kind : str
        ``"raw"``: E[X**k] for k = 0, 1, 2, ... ``"central"``: the mean, the variance, the third
        central moment, ... ``"cumulants"``: the first, the second, ... ``"mvsk"``: the mean,
        variance, skewness and excess kurtosis, as `scipy.stats` gives them. ``"chebyshev"``,
        ``"legendre"``: the means of those polynomials from order 0, with `support` mapped to
        [-1, 1].
    normalize : bool
        Order 0 is any positive total, by which the moments are divided.
    digits : int, optional
        The significant digits to which the moments were rounded. By default that is judged from
        how they are written; ints and Fractions are exact.
    method : str
        ``"auto"``: atoms, if nothing else has the moments; a known family, if one has them all;
        or else a tilted reference law, or the Legendre series where that converges faster. The
        result's ``method`` and ``notes`` say which. ``"pearson"``: the law of Pearson's system with
        the first four. ``"maxent"``: the density of maximum entropy, on a finite range. The rest
        are those of Beran and Hall (1992), Section 2.3. ``"hausdorff"``: the polygon through
        `hausdorff_masses`. ``"legendre"``: the orthogonal series. ``"fourier"``: inversion of
        Σ (it)^k m_k / k! up to a cutoff. ``"discrete"``: n atoms from 2n − 1 moments.
    proper : bool
        False gives the formula as published, negative densities included, at the order asked for.
    precision : "auto", "double", "double-double" or int
        An int is the number of digits in ``atoms_mp`` and ``weights_mp``. "double" and
        "double-double" round the moments to that precision first.
    order : int, optional
        Use the moments only up to this order.
    cov : array_like, optional
        The covariance of estimated raw moments, with or without order 0. "auto" and "maxent" then
        match the moments only as closely as their errors justify, and the other methods stop at
        the last order that stands out from its noise, unless `order` says otherwise.
    cutoff : float, optional
        For "fourier": the highest frequency, in radians per unit of X.
    taper : "auto", "smooth" or "sharp"
        For "fourier". "auto" is sharp when ``proper=False``.
    progress : bool
        Show a bar on standard error once a step has taken two seconds.

    Raises
    ------
    InputError
        If no distribution has these moments; the message names the first order that fails and
        the likely cause. With ``proper=False`` or `cov` this is a warning instead, wherever there
        is something to return.

    Warns
    -----
    PrecisionWarning
        If the result misses a moment by more than 1e-6 in standard units, or the input has too
        few digits for the order. A proper result uses the order that the digits carry.

    Examples
    --------
    >>> import rc_core as rc
    >>> law = rc.from_moments([1, 2, 6, 24, 120], support=(0, None))
    >>> law.notes[0]
    'The gamma law that has the first 2 moments has the rest too.'
    >>> rc.from_moments([0, 1, 0, 3], kind="mvsk")
    Distribution(value: maxent, order 4, mean=0, std=1)
    >>> rc.from_moments(["1", "1/2", "1/3", "1/4", "1/5", "1/6"], method="discrete").weights * 18
    array([5., 8., 5.])
    """
    settings = Settings.checked(method, proper, cutoff, taper)
    precision = check_precision(precision)
    whole = _reading.read(moments, support, kind, normalize, digits, None)
    given = whole.up_to(
        whole.order if order is None else _options.integer(order, "order", 1, whole.order)
    )
    given = given.rounded(precision)
    atoms = method in ("auto", "discrete") and isinstance(precision, int)
    work = _Reconstruction(
        settings, max(int(precision), 17) if atoms else 17, _options.flag(progress, "progress")
    )
    long = given.order > _core.MAX_ORDER
    by_series = long and method == "auto" and None not in given.support
    if cov is None and _high_order.suits(given, "legendre" if by_series else method):
        result = work.high_order(given)
    elif long:
        raise InputError(
            f"Orders past {_core.MAX_ORDER} need a bounded support, raw or orthogonal moments, and "
            "method 'auto', 'legendre' or 'hausdorff'. Otherwise pass a lower order=."
        )
    elif cov is None:
        result = work.exact(given)
    elif kind == "raw":
        result = work.estimated(
            given, _per_unit_mass(cov, whole), whole.order + 1, order is not None
        )
    else:
        raise InputError(f"cov belongs to raw moments, not to kind={kind!r}.")
    return replace(result, notes=(*result.notes, *work.notes))
