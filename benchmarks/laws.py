"""Standardised laws for one coefficient, and samples in which both coefficients follow one."""

import numpy as np
from scipy import stats


class NormalMixture:
    def __init__(self, weights, means, sd):
        self.weights, self.means, self.sd = np.array(weights), np.array(means), sd

    def rvs(self, size, random_state):
        return random_state.normal(random_state.choice(self.means, size, p=self.weights), self.sd)

    def cdf(self, t):
        return stats.norm.cdf(t[:, None], self.means, self.sd) @ self.weights

    def var(self):
        return self.weights @ self.means**2 + self.sd**2


LAWS = {
    "uniform": stats.uniform(-(3**0.5), 2 * 3**0.5),
    "gamma(2)": stats.gamma(2, -(2**0.5), 0.5**0.5),
    "bimodal": NormalMixture([0.5, 0.5], [-0.93, 0.93], 0.37),
    "normal": stats.norm(),
    "Laplace": stats.laplace(0, 0.5**0.5),
    "t(5)": stats.t(5, 0, 0.6**0.5),
    "skewed bimodal": NormalMixture([0.75, 0.25], [-0.5, 1.5], 0.5),
}


def draw(law, n, rng, x=None):
    x = rng.normal(0, 1.5, n) if x is None else x
    intercept, slope = LAWS[law].rvs((2, n), random_state=rng)
    return x, intercept + slope * x
