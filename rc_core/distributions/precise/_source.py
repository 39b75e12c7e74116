"""Where a law's moments come from: a list, or a function that gives more on demand."""

import math
import numbers
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from rc_core._base._errors import InputError
from rc_core.distributions.precise._atoms import AtomicLaw
from rc_core.distributions.precise._method import Approximate
from rc_core.distributions.precise._stage import Stage, usual_digits
from rc_core.distributions.reading import _read
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._recurrence import Bound

#: The orders that a function is asked for. They are fixed, so that every question can share them.
FIRST_ORDER = 48
#: A longer list is also taken in steps, so that no more of it is used than is needed.
_AT_ONCE = 304
_GROWTH = 2 ** (1 / 3)
#: The work grows about as this power of the order.
_COST = 3.5
#: From this order on, the rate of convergence and the moments' growth are believed.
_SETTLED = 150
_GUARD_DIGITS = 10


@dataclass(frozen=True)
class Limits:
    order: int
    seconds: float


@dataclass(frozen=True)
class Answer:
    """`obstacle` says why the digits that were asked for were not reached."""

    number: Approximate
    stage: Stage
    obstacle: str = ""

    @property
    def digits(self) -> float:
        value, error = self.number.value.magnitude, self.number.error
        if not self.stage.determined:
            return 0.0
        return math.inf if error == -math.inf else max((value - error) * math.log10(2), 0.0)


@dataclass
class Source:
    """`given` holds the moments that have been taken so far."""

    function: Callable[[int], Any] | None
    given: Given
    moment_digits: int | None
    smooth: bool | None
    limits: Limits
    stages: dict[tuple[int, int], Stage] = field(default_factory=dict)

    @staticmethod
    def read(
        function: Callable[[int], Any],
        order: int,
        support: tuple[Bound, Bound] | None,
        kind: str,
        normalize: bool,
        moment_digits: int | None,
    ) -> Given:
        moments = function(order)
        if isinstance(moments, numbers.Number | str) or hasattr(moments, "_mpf_"):
            raise InputError(
                f"moments({order}) must give all the moments up to order {order}, not one number. "
                "For a function m of one order, pass lambda n: [m(k) for k in range(n + 1)]."
            )
        given = _read.read(moments, support, kind, normalize, moment_digits, None)
        return given.up_to(order)

    def stage(self, order: int, digits: int | None) -> Stage:
        """With the moments up to `order`, as far as there are any, and room for `digits`."""
        if self.function and order > self.given.order:
            support, kind = self.given.support, self.given.kind
            normalize = not self.given.has_unit_mass
            more = self.read(self.function, order, support, kind, normalize, self.moment_digits)
            self.given = max(self.given, more, key=lambda given: given.order)
        given = self.given.up_to(order)
        # In steps of twenty, so that questions which ask for nearly the same share a stage.
        working = 0 if digits is None else 20 * math.ceil((digits + _GUARD_DIGITS) / 20)
        if digits is None or (not self.function and given.order <= _AT_ONCE):
            working = max(working, usual_digits(given.order))
        if (given.order, working) not in self.stages:
            self.stages[given.order, working] = Stage.of(given, working, self.smooth)
        return self.stages[given.order, working]

    @property
    def _last_order(self) -> int:
        return self.limits.order if self.function else min(self.given.order, self.limits.order)

    def whole(self, digits: int | None) -> Stage:
        """With all of a list, or the first moments of a function."""
        return self.stage(self._first_order if self.function else self._last_order, digits)

    @property
    def _first_order(self) -> int:
        return min(FIRST_ORDER if self.function else _AT_ONCE, self._last_order)

    def first(self, digits: int | None) -> Stage:
        return self.stage(self._first_order, digits)

    def _orders_above(self, order: int) -> Iterator[int]:
        step = float(FIRST_ORDER)
        while order < self._last_order:
            step *= _GROWTH
            if (following := min(2 * round(step / 2), self._last_order)) > order:
                order = following
                yield order

    def _obstacle(self, order: int, stage: Stage) -> str:
        """Why more moments than `order` would not help, if that is so."""
        if not stage.determined and (
            not self.function or order >= min(_SETTLED, self.limits.order)
        ):
            return "The moments do not determine the law."
        if stage.ran_out or (isinstance(stage.law, AtomicLaw) and stage.law.rounded):
            return "The moments themselves have too few digits."
        if isinstance(stage.law, AtomicLaw):
            return "The law has only atoms."
        if self.function and stage.given.order < order:
            return "The function gives no more moments."
        if order >= self.limits.order and (self.function or self.given.order > order):
            return "That is the limit that max_order sets."
        if order >= self._last_order:
            return "For more, give more moments, or a function that makes them."
        return ""

    def answer(
        self,
        question: Callable[[Stage], Approximate],
        digits: int | None,
        tick: Callable[[], object],
        excuse: Callable[[Stage], str],
    ) -> Answer:
        """The best answer, taking more moments until `digits` hold or something stops that."""
        deadline = time.monotonic() + self.limits.seconds
        order = self._first_order
        errors: dict[int, float] = {}
        best = None
        while True:
            started = time.monotonic()
            stage = self.stage(order, digits)
            latest = Answer(question(stage), stage)
            tick()
            if best is None or not stage.determined or latest.number.error <= best.number.error:
                best = latest
            wanted = digits or stage.digits - 1
            if best.digits >= wanted or (digits is None and order >= self._last_order):
                return best
            errors[order] = best.number.error
            needed = _order_needed(errors, wanted - best.digits)
            obstacle = excuse(stage) or self._obstacle(order, stage)
            if digits is None and obstacle:
                return best
            if digits and not obstacle and order >= _SETTLED and needed > 2 * self.limits.order:
                obstacle = (
                    "They come too slowly to be reached within max_order, as happens at or near "
                    "a point where the law is not smooth."
                )
            now = time.monotonic()
            affordable = order * (max(deadline - now, 0) / max(now - started, 1e-3)) ** (1 / _COST)
            orders = [k for k in self._orders_above(order) if k <= min(affordable, 2.1 * order)]
            if obstacle or not orders:
                obstacle = obstacle or "More would take longer than max_seconds."
                return Answer(best.number, best.stage, obstacle)
            order = next((k for k in orders if k >= needed), orders[-1])


def _order_needed(errors: dict[int, float], missing_digits: float) -> float:
    """If the error goes on falling as fast as it has since about half the last order."""
    *earlier, last = errors
    if not earlier:
        return 2.0 * last
    start = min(earlier, key=lambda order: abs(order - last / 2))
    gained = (errors[start] - errors[last]) * math.log10(2)
    if math.isinf(errors[start]) and math.isfinite(errors[last]):
        return 2.0 * last
    return last + (last - start) * missing_digits / gained if gained > 0 else math.inf
