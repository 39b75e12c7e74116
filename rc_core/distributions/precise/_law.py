"""`PreciseLaw`, and `from_moments_precise`, which makes one."""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rc_core._base import _options, _progress, _summary
from rc_core._base._errors import IdentificationWarning, InputError, PrecisionWarning, warn
from rc_core._base._result import Frozen, attributes
from rc_core._base._types import Axes, Mpf
from rc_core._core import Longs
from rc_core._numerics._precision import MAX_DIGITS, as_float, bits_for, to_mpf
from rc_core._numerics.long._numbers import mpfs
from rc_core.distributions.laws._direct import QUANTILES
from rc_core.distributions.precise import _convergence, _growth
from rc_core.distributions.precise._atoms import AtomicLaw
from rc_core.distributions.precise._expectation import Function, Integrand, expectation
from rc_core.distributions.precise._method import Approximate, Estimate
from rc_core.distributions.precise._source import FIRST_ORDER, Limits, Source
from rc_core.distributions.precise._stage import Stage
from rc_core.distributions.precise._value import Precise
from rc_core.distributions.reading import _parse, _read
from rc_core.distributions.reading._given import Given

#: The digits that moments on demand are taken for, unless others are asked for.
DEFAULT_DIGITS = 20
#: A rule or a recurrence with fewer right digits than this is warned of in any case.
_FEW_DIGITS = 6


def _checked_digits(digits: object) -> int | None:
    return None if digits is None else _options.integer(digits, "digits", 1, MAX_DIGITS)


def _one_number(value: Any, name: str) -> Fraction:
    if isinstance(value, list | tuple) or getattr(value, "ndim", False):
        raise InputError(f"{name} must be one number. For several, call this once for each.")
    value = value.value if isinstance(value, Precise) else value
    return Fraction(*_parse.exact_ratio(_parse.entries_of([value])[0], name))


def _estimate_at(t: Any) -> Callable[[Stage], Estimate]:
    if isinstance(t, float) and math.isinf(t):
        return lambda stage: Estimate.outside(t > 0, stage.law.order)
    point = _one_number(t, "t")

    def estimate(stage: Stage) -> Estimate:
        if isinstance(stage.law, AtomicLaw) and isinstance(t, float):
            return stage.law.estimate(stage.law.snapped(point))
        return stage.law.estimate(point)

    return estimate


def _no_excuse(stage: Stage) -> str:
    return ""


def _if_empty(t: Any, is_tail: bool) -> Callable[[Stage], str]:
    """Where the law has no mass, a zero never gains a significant digit."""

    def excuse(stage: Stage) -> str:
        if not stage.is_empty_at(_one_number(t, "t"), not is_tail):
            return ""
        return "The law seems to have no mass there, and the value is zero to within its error."

    return excuse


@dataclass(frozen=True, eq=False, repr=False)
class PreciseLaw(Frozen):
    """A law known through its moments, which gives values to many digits, each with an error.

    `from_moments_precise` makes one. Points and probabilities are single numbers, read exactly:
    the float 0.1 is 0.1000000000000000055..., so write ``"0.1"`` or a Fraction to mean a tenth.

    Every method takes ``digits=``, which overrules that of the law. With a function for the
    moments, more are then taken until that many digits hold. If they do not, the result is the
    best that was reached, and a `PrecisionWarning` says how many hold and why.

    Attributes
    ----------
    digits : int or None
        The significant digits that each value should have.

    Examples
    --------
    >>> import math, rc_core as rc
    >>> law = rc.from_moments_precise(lambda n: [math.factorial(k) ** 2 for k in range(n + 1)])
    >>> print(law.sf(100, digits=12).digits >= 12, f"{float(law.sf(100, digits=12)):.9e}")
    True 1.176611594e-08
    """

    _source: Source
    digits: int | None
    _progress: bool | None

    @property
    def _first(self) -> Stage:
        return self._source.whole(self.digits)

    @property
    def order(self) -> int:
        """The highest moment that is used; of a function, the highest that has been taken."""
        return self._source.given.order if self._source.function else self._first.law.order

    @property
    def notes(self) -> tuple[str, ...]:
        """What the moments showed of the law, and anything that was warned about."""
        return self._first.notes

    @property
    def discrete(self) -> bool:
        """Whether the moments confine the law to finitely many `atoms`."""
        return isinstance(self._first.law, AtomicLaw)

    def _atomic(self) -> AtomicLaw:
        if not isinstance(law := self._first.law, AtomicLaw):
            raise AttributeError("Only a law of finitely many atoms has these; see `discrete`.")
        return law

    @property
    def atoms(self) -> list[Mpf]:
        """The points of a `discrete` law, in increasing order."""
        law = self._atomic()
        return [to_mpf(point, law.bits) for point in law.points]

    @property
    def weights(self) -> list[Mpf]:
        """The mass on each of `atoms`."""
        law = self._atomic()
        return mpfs(law.weights, law.bits)

    def _ask(
        self,
        question: Callable[[Stage], Approximate],
        digits: int | None,
        excuse: Callable[[Stage], str],
    ) -> Precise:
        """`excuse` may name an obstacle that only the question knows of."""
        wanted = _checked_digits(digits) or self.digits
        with _progress.meter("many digits", None, self._progress) as tick:
            answer = self._source.answer(question, wanted, tick, excuse)
        stage = answer.stage
        result = Precise._of(answer.number, stage.digits if stage.determined else 0)
        if not stage.determined and self._first.determined:
            warn(_growth.WARNING, IdentificationWarning)
        if answer.obstacle:
            held = f"{result.digits} digits hold"
            if wanted:
                held = f"Of the {wanted} digits asked for, {result.digits} hold"
            source = f"from the moments up to order {result.order}"
            warn(f"{held}, {source}. {answer.obstacle}", PrecisionWarning)
        return result

    def _tail(self, t: Any, upper: bool, digits: int | None) -> Precise:
        estimate_from = _estimate_at(t)
        return self._ask(
            lambda stage: estimate_from(stage).probability(upper), digits, _if_empty(t, True)
        )

    def cdf(self, t: Any, digits: int | None = None) -> Precise:
        """P(X <= t)."""
        return self._tail(t, False, digits)

    def sf(self, t: Any, digits: int | None = None) -> Precise:
        """P(X > t), with its own significant digits however small it is."""
        return self._tail(t, True, digits)

    def pdf(self, t: Any, digits: int | None = None) -> Precise:
        """The density at t. Its error is infinite where there may be an atom or a singularity."""
        estimate_from = _estimate_at(t)
        return self._ask(lambda stage: estimate_from(stage).height(), digits, _if_empty(t, False))

    def _quantile(self, q: Any, upper: bool, digits: int | None) -> Precise:
        level = _one_number(q, "q")
        if not 0 < level < 1:
            raise InputError(f"q must lie strictly between 0 and 1, not {q!r}.")
        return self._ask(lambda stage: stage.quantile(level, upper), digits, _no_excuse)

    def ppf(self, q: Any, digits: int | None = None) -> Precise:
        """The quantile: the least t whose `cdf` reaches q."""
        return self._quantile(q, False, digits)

    def isf(self, q: Any, digits: int | None = None) -> Precise:
        """The quantile counted from the top: the least t whose `sf` is at most q."""
        return self._quantile(q, True, digits)

    def expect(self, f: Function, digits: int | None = None) -> Precise:
        """E[f(X)], by Gauss rules, which converge fast if f is smooth.

        `f` is given one mpmath number x at a time, and arithmetic on x keeps all its digits. So do
        the functions of its context, as in ``lambda x: x.context.exp(x)``. ``mpmath.exp`` and
        ``math.exp`` answer in their own precision, which the error then includes.
        """
        if not callable(f):
            raise InputError(f"f must be a function of one number, not {f!r}.")
        integrand = Integrand(f)
        wanted = _checked_digits(digits) or self.digits or 0

        def excuse(_: Stage) -> str:
            if integrand.rounding > bits_for(wanted):
                return ""
            return (
                f"f itself answers with only {int(integrand.rounding * math.log10(2))} digits. Use "
                "the functions of its argument's context, such as x.context.exp(x)."
            )

        return self._ask(lambda stage: expectation(stage.law, integrand), digits, excuse)

    def _pair(
        self, ask: Callable[[Stage, int], tuple[Longs, Longs, float]], n: int, digits: int | None
    ) -> tuple[list[Mpf], list[Mpf]]:
        count = _options.integer(n, "n", 1, _parse.MAX_ORDER // 2)
        wanted = _checked_digits(digits) or self.digits
        with _progress.meter("many digits", None, self._progress):
            stage = self._source.stage(
                max(2 * count, self._source.first(self.digits).given.order), wanted
            )
            first, second, held = ask(stage, count)
        if held < (wanted or _FEW_DIGITS):
            warn(
                f"The rounding of the moments leaves about {max(int(held), 0)} digits for n={n}.",
                PrecisionWarning,
            )
        bits = bits_for(stage.digits)
        return mpfs(first, bits), mpfs(second, bits)

    def gauss_rule(self, n: int, digits: int | None = None) -> tuple[list[Mpf], list[Mpf]]:
        """The n nodes, in increasing order, and weights that have the moments to order 2n − 1."""
        return self._pair(Stage.gauss_rule, n, digits)

    def recurrence(self, n: int, digits: int | None = None) -> tuple[list[Mpf], list[Mpf]]:
        """The first n of a and b, where p[k + 1](t) = (t − a[k]) p[k](t) − b[k] p[k − 1](t).

        The p are the law's monic orthogonal polynomials, and b[0] is 1, the total mass.
        """
        return self._pair(Stage.recurrence, n, digits)

    def plot_convergence(self, t: Any, ax: Axes = None) -> Axes:
        """Draw the digits that hold in the smaller tail at t, against the number of moments."""
        estimate_from = _estimate_at(t)
        with _progress.meter("many digits", None, self._progress) as tick:
            answer = self._source.answer(
                lambda stage: estimate_from(stage).smaller_tail(),
                self.digits,
                tick,
                _if_empty(t, True),
            )
            steps = _convergence.steps(answer.stage, _one_number(t, "t"))
        return _convergence.plot(steps, as_float(_one_number(t, "t")), answer.stage.determined, ax)

    def _quantiles(self) -> dict[float, Precise]:
        """From the first moments alone, with no warning of the digits."""
        stage = self._source.first(self.digits)
        most_digits = stage.digits if stage.determined else 0
        numbers = {q: stage.quantile(Fraction(str(q)), False) for q in QUANTILES}
        return {q: Precise._of(number, most_digits) for q, number in numbers.items()}

    def __repr__(self) -> str:
        if self.discrete:
            return f"PreciseLaw({len(self.atoms)} atoms)"
        source = "moments on demand" if self._source.function else f"order {self.order}"
        return f"PreciseLaw({source})"

    def summary(self) -> _summary.Summary:
        """A few quantiles with their errors, as text."""
        rows = (
            [f"{q:.0%}", *value._texts(), value.method] for q, value in self._quantiles().items()
        )
        return _summary.summary(
            f"A law from its moments up to order {self._source.first(self.digits).law.order}",
            _summary.table(["probability", "quantile", "error", "method"], rows),
            notes=self.notes,
        )

    def to_dict(self) -> dict[str, Any]:
        """The main facts as plain data, ready for JSON."""
        quantiles = {str(q): value.to_dict() for q, value in self._quantiles().items()}
        return attributes(self, "order digits discrete notes") | {"quantiles": quantiles}

    def __getstate__(self) -> dict[str, Any]:
        """The moments as plain data. A function that cannot be stored leaves those it has given."""
        source, function = self._source, self._source.function
        try:
            pickle.dumps(function)
        except (pickle.PicklingError, AttributeError, TypeError):
            function = None
        return {
            "function": function,
            "given": dict(vars(source.given)),
            "moment_digits": source.moment_digits,
            "smooth": source.smooth,
            "max_order": source.limits.order,
            "max_seconds": source.limits.seconds,
            "digits": self.digits,
            "progress": self._progress,
        }

    def __setstate__(self, state: Any) -> None:
        _, stored = state
        limits = Limits(stored["max_order"], stored["max_seconds"])
        given = Given(**stored["given"])
        source = Source(
            stored["function"], given, stored["moment_digits"], stored["smooth"], limits
        )
        fields = {"_source": source, "digits": stored["digits"], "_progress": stored["progress"]}
        super().__setstate__((state[0], fields))


def from_moments_precise(
    moments: Any,
    support: tuple[Any, Any] | None = None,
    kind: str = "raw",
    digits: int | None = None,
    *,
    normalize: bool = False,
    moment_digits: int | None = None,
    smooth: bool | None = None,
    max_order: int = 1000,
    max_seconds: float = 60.0,
    progress: bool | None = None,
) -> PreciseLaw:
    """A law whose probabilities and quantiles have many digits, from many exact moments.

    For each point it tries the derivative rule (Reinhardt, arXiv 1812.02196), Padé's approximant
    of the moment generating function, and a rational interpolant of the Mellin transform. It takes
    the one whose values settle best as moments are added, and judges the error from that. Where
    none settles it gives Chebyshev's and Markov's bounds. A smooth law typically gains a digit for
    every three to six moments.

    Parameters
    ----------
    moments : sequence or callable
        As for `from_moments`; or a function of n that gives them all up to order n, and is called
        with larger n as needed. Ints and Fractions are best: each order uses up about a digit of
        rounded moments.
    support : (low, high), optional
        None or an infinity leaves that end open. It is not needed, but an end that is not a round
        number is found less well than it is given.
    kind : str
        What the sequence lists, as for `from_moments`.
    digits : int, optional
        The significant digits that each value should have. By default a list gives as many as it
        can, and a function is asked until 20 hold.
    normalize : bool
        Order 0 is any positive total, by which the moments are divided.
    moment_digits : int, optional
        The significant digits to which the moments themselves are right. By default that is judged
        from how they are written, which cannot show what their own computation lost.
    smooth : bool, optional
        Whether the law has a density, apart from a few atoms and singular points. False gives only
        the bounds, as is right for a count. By default counts are recognised where they can be.
    max_order : int
        No higher moment is used.
    max_seconds : float
        For each value, more moments are not taken if that is expected to pass this time.
    progress : bool, optional
        Show a bar on standard error. By default a terminal or notebook gets one after two seconds.

    Returns
    -------
    PreciseLaw
        With ``cdf``, ``sf``, ``pdf``, ``ppf``, ``isf`` and ``expect``, which give a `Precise`.

    Raises
    ------
    InputError
        If no distribution has these moments; the message names the first order that fails.

    Warns
    -----
    IdentificationWarning
        If the moments grow too fast to determine a law. No digits are then claimed.
    PrecisionWarning
        If the moments have too few digits for their order.

    Examples
    --------
    The eigenvalues of a large random matrix have the Catalan numbers as their moments.

    >>> import math, rc_core as rc
    >>> law = rc.from_moments_precise([math.comb(2 * k, k) // (k + 1) for k in range(61)])
    >>> result = law.cdf(2)  # 1/2 + 1/π
    >>> result.digits > 25, str(result)[:27]
    (True, '0.8183098861837906715377675')
    """
    digits = _checked_digits(digits)
    if moment_digits is not None:
        moment_digits = _options.integer(moment_digits, "moment_digits", 1, MAX_DIGITS)
    limits = Limits(
        _options.integer(max_order, "max_order", 2, _parse.MAX_ORDER),
        _options.positive(max_seconds, "max_seconds"),
    )
    smooth = None if smooth is None else _options.flag(smooth, "smooth")
    progress = _progress.checked(progress)
    function = moments if callable(moments) else None
    if function:
        order = min(FIRST_ORDER, limits.order)
        given = Source.read(function, order, support, kind, normalize, moment_digits)
        digits = digits or DEFAULT_DIGITS
    else:
        given = _read.read(moments, support, kind, normalize, moment_digits, None)
    law = PreciseLaw(Source(function, given, moment_digits, smooth, limits), digits, progress)
    with _progress.meter("checking the moments", None, progress):
        stage = law._first
    for text, category in stage.warnings:
        warn(text, category)
    if given.order > limits.order and not stage.warnings:
        warn(
            f"Of the {given.order:,} moments, only the first {limits.order:,} are used. For more, "
            "raise max_order; the time grows with about its fourth power.",
            PrecisionWarning,
        )
    return law
