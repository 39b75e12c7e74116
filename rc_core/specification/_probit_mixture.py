"""P(y = 1) when y = 1{x′B < z} and B follows a Gaussian mixture: a mixture of probits."""

from dataclasses import dataclass

import numpy as np

from rc_core._base._types import Floats

#: A weak pull of each covariance's factor towards the single probit's, or else towards zero.
_PULL = 0.5
_EDGE = 1e-9


@dataclass(frozen=True, eq=False)
class ProbitMixture:
    """`random` and `fixed` have a row for each regressor.

    Parameters: for each component a logit, its means, and a lower triangular factor of its
    covariance; then the fixed coefficients.
    """

    random: Floats
    fixed: Floats
    z: Floats
    y: Floats

    @property
    def _width(self) -> int:
        return (len(self.random) + 1) * (len(self.random) + 2) // 2

    def split(self, parameters: Floats) -> tuple[Floats, Floats]:
        count = len(parameters) - len(self.fixed)
        return parameters[:count].reshape(-1, self._width), parameters[count:]

    def whitened(self, own: Floats) -> tuple[Floats, Floats]:
        """For one component: L′x, and the standard deviation of x′B."""
        factor = np.zeros((len(self.random),) * 2)
        factor[np.tril_indices(len(factor))] = own[1 + len(factor) :]
        rows = factor.T @ self.random
        return rows, np.sqrt(np.einsum("ij,ij->j", rows, rows) + 1e-6)

    def gap(self, own: Floats, fixed: Floats) -> Floats:
        return np.asarray(self.z - fixed @ self.fixed - own[1 : 1 + len(self.random)] @ self.random)

    def chances(self, parameters: Floats) -> tuple[Floats, Floats]:
        """P(y = 1) for each row, and its derivative by each parameter."""
        from scipy import special

        components, fixed = self.split(parameters)
        row, column = np.tril_indices(len(self.random))
        slopes = np.zeros((len(parameters), len(self.z)))
        blocks, total = (
            slopes[: components.size].reshape(*components.shape, -1),
            np.zeros(len(self.z)),
        )
        weights = special.softmax(components[:, 0])
        for own, weight, block in zip(components, weights, blocks, strict=True):
            rows, sd = self.whitened(own)
            score = self.gap(own, fixed) / sd
            density = weight * np.exp(-score * score / 2) / (np.sqrt(2 * np.pi) * sd)
            block[0] = weight * special.ndtr(score)
            block[1 : 1 + len(rows)] = -density * self.random
            block[1 + len(rows) :] = -(density * score / sd) * self.random[row] * rows[column]
            slopes[components.size :] -= density * self.fixed
            total += block[0]
        blocks[:, 0] -= weights[:, None] * total
        return np.clip(total, _EDGE, 1 - _EDGE), slopes

    def fit(self, start: Floats) -> tuple[Floats, float]:
        """The parameters, and minus the log-likelihood. Far from `start` they are held back."""
        from scipy import optimize

        unit = np.sqrt(len(self.z))

        def objective(scaled: Floats) -> tuple[float, Floats]:
            offset = scaled / unit - start
            p, slopes = self.chances(scaled / unit)
            likelihoods = np.where(self.y, p, 1 - p)
            gradient = _PULL * offset - slopes @ ((2 * self.y - 1) / likelihoods)
            return float(_PULL / 2 * offset @ offset - np.log(likelihoods).sum()), gradient / unit

        options = {"ftol": 0.002 / len(self.z), "maxiter": 300}
        found = optimize.minimize(
            objective, start * unit, jac=True, method="L-BFGS-B", options=options
        )
        return found.x / unit, float(found.fun)

    def single(self) -> tuple[Floats, float]:
        size = len(self.random)
        factor = np.diag([0.5] + [0.25] * (size - 1))[np.tril_indices(size)]
        start = np.concatenate([np.zeros(1 + size), factor, np.zeros(len(self.fixed))])
        return self.fit(self.fit(start)[0])

    def pair(self, single: Floats) -> tuple[Floats, float]:
        """The best of two components, from a split in location and one in scale."""
        (own,), fixed = self.split(single)
        size = len(self.random)
        apart, unequal = np.array([own, own]), np.array([own, own])
        apart[:, 1 : 1 + size] += np.outer(
            [0.7, -0.7], np.r_[1, np.full(size - 1, 0.5)] * np.median(self.whitened(own)[1]) / 2
        )
        apart[:, 1 + size :] *= 0.75
        unequal[:, 1 + size :] *= [[0.6], [1.5]]
        return min(
            (self.fit(np.append(start, fixed)) for start in (apart, unequal)),
            key=lambda fit: fit[1],
        )
