"""From score contributions to p-values, and from several p-values to one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rc_core._base._errors import IdentificationError
from rc_core._base._types import Floats
from rc_core._numerics._blocks import Functions, remembered, summed
from rc_core._numerics._survey import Survey


@dataclass(frozen=True)
class Evidence:
    statistic: float
    pvalue: float


def quadratic_form_test(
    sums: Floats, covariance: Floats, blocks: Iterable[Floats] = ()
) -> Evidence:
    """|sums|² against Σ λ χ²₁, with λ the covariance's eigenvalues, matching three cumulants.

    Not inverting the covariance is what keeps the level when the scores have heavy tails. Given
    the rows' influences in `blocks`, the cumulants are those of summing them with random signs,
    which matters when a few rows dominate.
    """
    from scipy import special

    statistic, values = float(sums @ sums), np.maximum(np.linalg.eigvalsh(covariance), 0)
    if not values.any():
        return Evidence(0.0, 1.0)
    unit = float(values[-1])
    c1, c2, c3 = (float(np.sum((values / unit) ** power)) for power in (1, 2, 3))
    least = 0.1 * c2, 0.02 * c3
    for block in blocks:
        sizes = np.einsum("ij,ij->j", block, block) / unit
        forms = np.einsum("ij,ij->j", covariance @ block, block) / unit**2
        c2, c3 = c2 - sizes @ sizes, c3 - sizes @ (3 * forms - 2 * sizes * sizes)
    c2, c3 = max(c2, least[0]), max(c3, least[1])
    freedom = c2**3 / c3**2
    point = freedom + (statistic / unit - c1) * np.sqrt(freedom / c2)
    return Evidence(statistic / float(values.mean()), float(special.chdtrc(freedom, max(point, 0))))


@dataclass(frozen=True)
class Scores:
    """Sums that are near zero under the null, and the influence on them of the units in a block."""

    sums: Floats
    influence: Functions


def tested(
    scores: Sequence[Scores], parts: Sequence[slice], survey: Survey, signs: bool
) -> Evidence:
    """`signs` corrects the cumulants, as in `quadratic_form_test`."""
    influence = remembered(lambda rows: np.vstack([part.influence(rows) for part in scores]))
    return quadratic_form_test(
        np.concatenate([part.sums for part in scores]),
        summed(lambda rows: survey.products(influence(rows)), parts),
        map(influence, parts if signs and survey.crossing is None else ()),
    )


def combined(parts: Mapping[str, Evidence]) -> Evidence:
    """By Bonferroni's rule, which is valid however the parts depend on each other."""
    if not parts:
        raise IdentificationError(
            "x has too few distinct values for this test: the model fits any such data, so there "
            "is nothing to test."
        )
    strongest = min(parts.values(), key=lambda part: part.pvalue)
    return Evidence(strongest.statistic, min(len(parts) * strongest.pvalue, 1.0))
