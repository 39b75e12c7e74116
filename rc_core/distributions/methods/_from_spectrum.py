"""Hundreds or thousands of Chebyshev or Legendre moments, used in floats as they are."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rc_core._base._types import Floats
from rc_core.distributions._distribution import Distribution, Rival, Rivals
from rc_core.distributions.laws._direct import Law
from rc_core.distributions.methods import _series, _spectrum
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._problem import bounded, placed

#: Atoms are looked for among this many moments.
_LOOKED_AT = 64


@dataclass(frozen=True)
class Spectrum:
    """The means of the Chebyshev polynomials, and of Legendre's if those were given."""

    means: Floats
    legendre: Floats | None
    support: tuple[Fraction, Fraction]

    @classmethod
    def of(cls, given: Given) -> "Spectrum":
        values, ends = given.floats(), bounded(given.support)
        if given.kind == "chebyshev":
            return cls(values, None, ends)
        with np.errstate(over="ignore", invalid="ignore"):
            return cls(_series.chebyshev_from_legendre(values), values, ends)

    @property
    def order(self) -> int:
        return len(self.means) - 1

    def _placed(self, law: Law, method: str, note: str) -> Distribution:
        low, high = self.support
        result = placed(law, low, high - low, method, self.order)
        return replace(result, notes=(note,), _ends=(float(low), float(high)))

    def atom_count(self) -> int | None:
        """How many atoms there may be, if the moments' Toeplitz matrix suddenly loses its rank."""
        k = np.arange(min(self.order, _LOOKED_AT) + 1)
        sizes = np.abs(np.linalg.eigvalsh(self.means[np.abs(k - k[:, None])]))
        sizes = np.sort(sizes)[::-1] + 1e-16 * sizes.max()
        falls = sizes[:-1] / sizes[1:]
        return int(falls.argmax()) // 2 + 1 if falls.max() > 1e5 else None

    def is_that_of(self, atoms: Distribution) -> bool:
        low, high = map(float, self.support)
        angles = np.arccos(np.clip((2 * atoms.atoms - low - high) / (high - low), -1, 1))
        own = np.cos(np.outer(np.arange(self.order + 1), angles)) @ atoms.weights
        return bool(np.abs(own - self.means).max() < 1e-5)

    def series(self, jackson: bool, proper: bool) -> Distribution:
        law, note = _spectrum.series(self.means, jackson, proper)
        return replace(self._placed(law, "chebyshev", note), _rivals=Rivals(self._weighed_rivals))

    def _weighed(self) -> tuple[dict[str, tuple[Floats, float]], Floats]:
        tapered = _spectrum.tapered(self.means)
        weights = np.array([move for _, move in tapered.values()]) ** -2.0
        return tapered, weights / weights.sum()

    def _weighed_rivals(self) -> list[Rival]:
        tapered, weights = self._weighed()
        rivals = []
        for (name, (means, move)), weight in zip(tapered.items(), weights.tolist(), strict=True):
            law = _spectrum.proper_law(self.means, means)
            own = self._placed(law, f"chebyshev, {name}", f"This is the series with {name}.")
            rivals.append(Rival(own, weight, 4 * move))
        return sorted(rivals, key=lambda rival: -rival.weight)

    def default(self) -> Distribution:
        """The tapers' average by the default's rule, or Legendre's series if that moves less."""
        tapered, weights = self._weighed()
        legendre = self.legendre
        legendre = _series.legendre_from_chebyshev(self.means) if legendre is None else legendre
        k = np.arange(self.order + 1)
        # Term k moves the cdf by less than its mean over the root of k.
        last = k[-max(len(k) // 4, 1) :]
        move = float(np.abs(legendre[last]) @ last**-0.5)
        settled = move < min(move for _, move in tapered.values())
        law = _series.legendre_law(legendre * (2 * k + 1), True) if settled else None
        # A series that had to be clipped has lost its moments.
        if law and abs(2 * law.moment(2, -1.0, 2.0) - 1 - self.means[2]) < 1e-10:
            note = f"This is the Legendre series of all the moments, up to order {self.order}."
            result = self._placed(law, "legendre", note)
            others = Rivals(self._weighed_rivals)
            own = Rival(result, 1.0, math.hypot(move, 1e-12))
            rivals = Rivals(lambda: [own, *(replace(r, weight=0.0) for r in others.found)])
            return replace(result, _rivals=rivals)
        means = weights @ np.array([means for means, _ in tapered.values()])
        shares = (f"{name} ({share:.0%})" for name, share in zip(tapered, weights, strict=True))
        note = (
            f"This is the Chebyshev series of all the moments, up to order {self.order}, averaged "
            f"over {', '.join(shares)}. Features narrower than {1 / self.order:.1g} of the support "
            "are blurred."
        )
        result = self._placed(_spectrum.proper_law(self.means, means), "chebyshev", note)
        return replace(result, _rivals=Rivals(self._weighed_rivals))
