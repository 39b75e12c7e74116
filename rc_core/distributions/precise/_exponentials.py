"""A sum of decaying exponentials: the law whose Laplace transform is a rational function."""

import math
from dataclasses import dataclass

import numpy as np

from rc_core._core import Longs
from rc_core._numerics.long._complex import ComplexLongs, complex_exp
from rc_core.distributions.precise._method import Local

#: The magnitude beyond which an exponent is not worked with.
_LARGEST_EXPONENT = 40


@dataclass(frozen=True)
class Exponentials:
    """P(U > u) = Σ weights × exp(−rates × u), where the terms come in conjugate pairs."""

    weights: ComplexLongs
    rates: ComplexLongs

    @classmethod
    def decaying(cls, weights: ComplexLongs, rates: ComplexLongs, bits: int) -> "Exponentials":
        """Without the terms that grow, and with `bits` bits left after the rest have cancelled."""
        kept = np.flatnonzero(rates.real.signs() > 0)
        cancelled = math.ceil(weights[kept].magnitudes().max(initial=0))
        bits = min(bits + 64 + cancelled, rates.real.bits)
        return cls(weights[kept].with_bits(bits), rates[kept].with_bits(bits))

    @property
    def bits(self) -> int:
        return self.rates.real.bits

    def beyond(self, u: Longs) -> Local | None:
        """The tail above u >= 0, and the density of U there."""
        exponents = self.rates.times(-u)
        with np.errstate(over="ignore"):
            sizes = self.weights.magnitudes() + exponents.real.floats() / math.log(2)
        felt = np.flatnonzero(sizes > sizes.max(initial=-np.inf) - self.bits)
        if not len(felt) or exponents[felt].magnitudes().max() > _LARGEST_EXPONENT:
            return None
        terms = self.weights[felt] * complex_exp(exponents[felt])
        round_off = float(sizes.max()) + _LARGEST_EXPONENT + 16 - self.bits
        return Local(terms.real.sum(), terms.real_dot(self.rates[felt]), round_off)
