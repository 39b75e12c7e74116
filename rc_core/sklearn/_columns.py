"""Which columns of a pipeline's matrix enter the model, and which of those get random slopes."""

import numpy as np

from rc_core import _core
from rc_core._base._types import Floats
from rc_core._numerics._regression import Regression, new_columns

#: A slope is taken as random if a constant variance along its column has a p-value below this.
_LEVEL = 0.01
#: Rows wanted for each parameter of one normal component.
_ROWS_PER_PARAMETER = 10


def independent_columns(centered: Floats) -> list[int]:
    """Those that are no combination of earlier ones, as the last dummy of a factor is."""
    return new_columns(
        centered[:, :0], centered / np.maximum(np.abs(centered).max(axis=0), 1e-300), 1e-9
    )


def constant_in(x: Floats) -> Floats | None:
    """The weights with which the columns add up to 1, as a bias column or all dummies do."""
    sizes = np.maximum(np.abs(x).max(axis=0), 1e-300)
    weights = Regression.of(x / sizes, np.ones(len(x))).coefficients
    weights = np.where(np.abs(weights) > 1e-9, weights, 0) / sizes
    return weights if len(x) > len(sizes) and np.abs(x @ weights - 1).max() < 1e-12 else None


def varying_slopes(
    x: Floats, residuals: Floats, weights: Floats, columns: list[int], intercept: bool
) -> list[int]:
    """The columns along which the residuals' size changes, as many as the rows can carry.

    Each is judged by Koenker's (1981) n R² on its ranks and their squares, given those already
    chosen, so neither outliers nor a correlated neighbour make a slope look random.
    """
    from scipy import special, stats

    rows, root = weights.sum() ** 2 / (weights @ weights), np.sqrt(weights / weights.sum())

    def centered(values: Floats) -> Floats:
        return np.asarray((values - np.average(values, axis=0, weights=weights)).T * root).T

    ranks = {j: stats.rankdata(x[:, j]) / len(x) for j in columns if len(np.unique(x[:, j])) > 2}
    terms = {j: centered(np.column_stack([rank, rank * rank])) for j, rank in ranks.items()}
    sizes, chosen = centered(stats.rankdata(np.abs(residuals))), list[int]()
    while terms and (count := len(chosen) + 1 + intercept) <= _core.MAX_RANDOM:
        bases = {j: np.linalg.svd(own, full_matrices=False) for j, own in terms.items()}
        spans = {j: left[:, values > 1e-6] for j, (left, values, _) in bases.items()}
        best = max(spans, key=lambda j: np.sum((sizes @ spans[j]) ** 2))
        share = np.sum((sizes @ spans[best]) ** 2) / (sizes @ sizes or 1)
        room = rows >= _ROWS_PER_PARAMETER * count * (count + 3) / 2
        # Without an intercept, something has to be random.
        if not (count == 1 or (room and special.chdtrc(2, rows * share) < _LEVEL / len(terms))):
            break
        chosen.append(best)
        sizes = sizes - spans[best] @ (sizes @ spans[best])
        terms = {j: t - spans[best] @ (spans[best].T @ t) for j, t in terms.items() if j != best}
    return sorted(chosen)
