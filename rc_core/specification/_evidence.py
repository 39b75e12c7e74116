"""From score contributions to p-values, and from several p-values to one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rc_core import _core
from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._numerics._passes import Rows, products
from rc_core._numerics._survey import Survey


@dataclass(frozen=True)
class Evidence:
    statistic: float
    pvalue: float


def quadratic_form_test(
    sums: Floats, covariance: Floats, influence: Rows | None = None
) -> Evidence:
    """|sums|² against Σ λ χ²₁, with λ the covariance's eigenvalues, matching three cumulants.

    Not inverting the covariance is what keeps the level when the scores have heavy tails. Given
    the units' `influence`, the cumulants are those of summing them with random signs,
    which matters when a few rows dominate.
    """
    from scipy import special

    statistic, values = float(sums @ sums), np.maximum(_core.eigh(covariance)[0], 0)
    if not values.any():
        return Evidence(0.0, 1.0)
    unit = float(values[-1])
    shares = (values / unit).tolist()
    c1, c2, c3 = (math.fsum(share**power for share in shares) for power in (1, 2, 3))
    if influence is not None:
        sizes = influence.dot(influence) / unit
        forms = influence.dot(influence.combined(covariance / unit)) / unit
        ((second, third),) = products(
            sizes, Rows.stack([sizes, 3.0 * forms - 2.0 * sizes.square()])
        )
        c2, c3 = max(c2 - second, 0.1 * c2), max(c3 - third, 0.02 * c3)
    freedom = c2**3 / c3**2
    point = freedom + (statistic / unit - c1) * math.sqrt(freedom / c2)
    return Evidence(
        statistic * len(shares) / (c1 * unit), float(special.chdtrc(freedom, max(point, 0)))
    )


@dataclass(frozen=True)
class Scores:
    """Sums that are near zero under the null, and each independent unit's influence on them."""

    sums: Floats
    influence: Rows


def tested(scores: Sequence[Scores], survey: Survey, signs: bool) -> Evidence:
    """`signs` corrects the cumulants, as in `quadratic_form_test`."""
    influence = Rows.stack([part.influence for part in scores])
    sums = np.concatenate([part.sums for part in scores])
    if not signs or survey.crossing is not None:
        return quadratic_form_test(sums, survey.products(influence))
    found = products(Rows.stack([influence, influence.dot(influence)]))
    covariance, fourth = found[:-1, :-1], found[-1, -1]
    # Where no unit stands out, the correction is not worth another pass.
    needed = fourth > 1e-3 * np.sum(covariance**2)
    return quadratic_form_test(sums, covariance, influence if needed else None)


def combined(parts: Mapping[str, Evidence], shares: Mapping[str, float] | None = None) -> Evidence:
    """By Bonferroni's rule, which is valid however the parts depend on each other.

    The level is divided among the parts equally, or in proportion to `shares`.
    """
    if not parts:
        raise IdentificationError(
            "x has too few distinct values for this test: the model fits any such data, so there "
            "is nothing to test."
        )
    shares = {name: shares[name] if shares else 1.0 for name in parts}
    name = min(parts, key=lambda name: parts[name].pvalue / shares[name])
    pvalue = parts[name].pvalue * sum(shares.values()) / shares[name]
    return Evidence(parts[name].statistic, min(pvalue, 1.0))
