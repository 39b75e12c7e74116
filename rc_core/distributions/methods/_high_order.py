"""The Legendre series and Hausdorff's polygon for more moments than exact arithmetic suits."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._numerics._precision import WARNING_TOLERANCE, to_float
from rc_core.distributions._distribution import Distribution, Rival
from rc_core.distributions.laws._direct import Piecewise
from rc_core.distributions.methods import _hausdorff, _series
from rc_core.distributions.methods._from_spectrum import Spectrum
from rc_core.distributions.reading import _long
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._kinds import ORTHOGONAL
from rc_core.distributions.reading._parse import Ratio
from rc_core.distributions.reading._problem import bounded, placed

#: Past this order "legendre" and "hausdorff" come here.
SHORT_ORDER = 100


def suits(given: Given, method: str) -> bool:
    return given.order > SHORT_ORDER and (
        (given.kind == "raw" and method in ("legendre", "hausdorff", "chebyshev"))
        or (given.kind in ORTHOGONAL and method == "legendre")
    )


@dataclass(frozen=True)
class Expansion:
    """Hausdorff's masses, or the means of the Legendre polynomials.

    Attributes
    ----------
    carried : the highest order that the moments' digits determine
    failure : an order by which the moments have shown that no law on the support has them
    """

    method: str
    values: Floats
    support: tuple[Fraction, Fraction]
    carried: int
    failure: int | None

    @property
    def coefficients(self) -> Floats:
        """Of the Legendre series."""
        return self.values * (2 * np.arange(len(self.values)) + 1)

    def spectrum(self) -> Spectrum:
        """From the Legendre means."""
        return Spectrum(_series.chebyshev_from_legendre(self.values), self.values, self.support)

    def rivals(self) -> tuple[Rival, ...]:
        """The default's. Hausdorff's masses blur the law over about the root of their number."""
        if self.method == "hausdorff":
            blur = float(np.convolve(self.values, np.ones(math.isqrt(len(self.values)))).max())
            return (Rival(self.distribution(True), 1.0, blur / 8),)
        found = self.spectrum().default()._rivals
        return found.found if found else ()

    def distribution(self, proper: bool) -> Distribution:
        values = self.values
        if not np.abs(values).max() < 1e150:
            raise InputError("The series overflows on these moments. Lower the order.")
        law: Piecewise
        if self.method == "hausdorff":
            law = _hausdorff.polygon(values, proper)
        else:
            law = _series.legendre_law(self.coefficients, proper)
        low, high = self.support
        return placed(law, low, high - low, self.method, len(values) - 1)


def _per_unit_mass(ratios: list[Ratio], total: Ratio) -> list[Ratio]:
    return ratios if total == (1, 1) else [(n * total[1], d * total[0]) for n, d in ratios]


def expand(given: Given, method: str, proper: bool, progress: bool) -> Expansion:
    """A proper one stops at the order that the digits carry."""
    low, high = ends = bounded(given.support)
    moments, errors = (
        _per_unit_mass(part, given.values[0]) for part in (given.values, given.errors)
    )
    if given.kind in ORTHOGONAL:
        values, carried = np.array([to_float(*ratio) for ratio in moments]), given.order
    elif method == "hausdorff":
        carried = _hausdorff.long_carried_order(errors, low, high, progress)
        values = _hausdorff.long_masses(
            moments[: carried + 1] if proper else moments, *ends, progress
        )
        failure = len(values) - 1 if values.min() < -10 * WARNING_TOLERANCE * values.max() else None
        return Expansion(method, values, ends, carried, failure)
    else:
        carried = _long.carried_order(
            errors, lambda noise: np.abs(_long.chebyshev_moments(noise, *ends, progress)).max()
        )
        values = _long.chebyshev_moments(
            moments[: carried + 1] if proper else moments, *ends, progress
        )
    # Neither kind of polynomial leaves [−1, 1], and impossible moments soon make its mean do so.
    beyond = np.flatnonzero(~(np.abs(values[: carried + 1]) <= 1 + 100 * WARNING_TOLERANCE))
    found = Expansion(method, values, ends, carried, int(beyond[0]) if len(beyond) else None)
    if given.kind == "legendre":
        return found
    with np.errstate(over="ignore", invalid="ignore"):
        return replace(found, values=_series.legendre_from_chebyshev(values))
