"""Laws whose moments are known in closed form, beside SciPy's version of their cdf."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction as F
from functools import cache
from math import comb, factorial, inf, prod

import mpmath
import numpy as np
from scipy import stats

mp = mpmath.MPContext()
mp.dps = 120


def real(value):
    return mp.mpf(F(value).numerator) / F(value).denominator


@dataclass(frozen=True)
class Known:
    moment: Callable
    parts: tuple
    support: tuple | None
    #: The highest finite moment.
    top: float = inf

    def moments(self, order):
        return [1, *map(self.moment, range(1, order + 1))]

    def cdf(self, t):
        return sum(float(weight) * part.cdf(t) for weight, part in self.parts)

    def pdf(self, t):
        return sum(float(weight) * part.pdf(t) for weight, part in self.parts)

    def cdf_error(self, law):
        t = np.concatenate([part.ppf(np.linspace(5e-4, 1 - 5e-4, 500)) for _, part in self.parts])
        return float(np.abs(law.cdf(t) - self.cdf(t)).max())


def single(moment, twin, support, top=inf):
    return Known(cache(moment), ((1, twin),), support, top)


def mixture(weight, first, second):
    return Known(
        lambda k: (
            first.moment(k) * weight.numerator / weight.denominator
            + second.moment(k) * (1 - weight).numerator / weight.denominator
        ),
        ((weight, first.parts[0][1]), (1 - weight, second.parts[0][1])),
        first.support,
    )


def rising(a, k):
    return prod((F(a) + j for j in range(k)), start=F(1))


def shifted(moment, by):
    return lambda k: sum(comb(k, j) * moment(j) * by ** (k - j) for j in range(k + 1))


def from_cumulants(cumulant):
    @cache
    def moment(k):
        terms = (comb(k - 1, j - 1) * cumulant(j) * moment(k - j) for j in range(1, k + 1))
        return sum(terms) if k else 1

    return moment


def even(moment):
    return lambda k: 0 if k % 2 else moment(k)


def beta(a, b):
    twin = stats.beta(float(a), float(b))
    return single(lambda k: rising(a, k) / rising(F(a) + b, k), twin, (0, 1))


def gamma(a, scale=1):
    twin = stats.gamma(float(a), scale=float(scale))
    return single(lambda k: rising(a, k) * F(scale) ** k, twin, (0, None))


def weibull(c):
    return single(lambda k: mp.gamma(1 + k / real(c)), stats.weibull_min(float(c)), (0, None))


def inverse_gamma(a):
    return single(lambda k: 1 / rising(a - k, k), stats.invgamma(a), (0, None), a - 1)


def lognormal(sigma, scale=1):
    twin = stats.lognorm(float(sigma), scale=scale)
    return single(lambda k: mp.exp((k * real(sigma)) ** 2 / 2) * scale**k, twin, (0, None))


def student(df):
    moment = even(lambda k: prod(F(df * (j - 1), df - j) for j in range(2, k + 1, 2)))
    return single(moment, stats.t(df), None, df - 1)


def normal(mean, sd):
    moment = shifted(even(lambda k: prod(range(1, k, 2)) * F(sd) ** k), F(mean))
    return single(moment, stats.norm(float(mean), float(sd)), None)


def skew_normal(a):
    delta = a / mp.sqrt(1 + a * a)

    def absolute(k):
        return mp.sqrt(2) ** k * mp.gamma(mp.mpf(k + 1) / 2) / mp.sqrt(mp.pi)

    def moment(k):
        return sum(
            comb(k, j)
            * (1 - delta**2) ** (j // 2)
            * absolute(j)
            * delta ** (k - j)
            * absolute(k - j)
            for j in range(0, k + 1, 2)
        )

    return single(moment, stats.skewnorm(a), None)


def inverse_gaussian(mean):
    cumulant = lambda j: prod(range(1, 2 * j - 2, 2)) * F(mean) ** (2 * j - 1)  # noqa: E731
    return single(from_cumulants(cumulant), stats.invgauss(float(mean)), (0, None))


def triangular(c):
    def moment(k):
        return 2 * (1 - c ** (k + 1)) / ((k + 1) * (k + 2) * (1 - c))

    return single(moment, stats.triang(float(c)), (0, 1))


class Kumaraswamy(stats.rv_continuous):
    def _cdf(self, x):
        return 1 - (1 - x**2) ** 5

    def _ppf(self, q):
        return np.sqrt(1 - (1 - q) ** 0.2)


#: The families that the default reconstruction recovers from four moments.
FAMILIES = {
    "Beta(2, 5)": beta(2, 5),
    "Beta(30, 30)": beta(30, 30),
    "Beta(½, ½)": beta(F(1, 2), F(1, 2)),
    "Beta(300, 500)": beta(300, 500),
    "Beta(0.2, 40)": beta(F(1, 5), 40),
    "gamma(½)": gamma(F(1, 2)),
    "gamma(2)": gamma(2),
    "gamma(400)": gamma(400),
    "Weibull(0.7)": weibull(F(7, 10)),
    "Weibull(1.5)": weibull(F(3, 2)),
    "Weibull(8)": weibull(8),
    "inverse gamma(6)": inverse_gamma(6),
    "inverse gamma(25)": inverse_gamma(25),
    "lognormal(0.25)": lognormal(F(1, 4)),
    "lognormal(1.4)": lognormal(F(7, 5)),
    "t(5)": student(5),
    "t(25)": student(25),
    "N(10, 0.1²)": normal(10, F(1, 10)),
    "half-normal": single(
        lambda k: mp.sqrt(2) ** k * mp.gamma(mp.mpf(k + 1) / 2) / mp.sqrt(mp.pi),
        stats.halfnorm(),
        (0, None),
    ),
}
OTHERS = {
    "triangular(0.3)": triangular(F(3, 10)),
    "Kumaraswamy(2, 5)": single(
        lambda k: 5 * mp.beta(1 + mp.mpf(k) / 2, 5),
        Kumaraswamy(a=0, b=1)(),
        (0, 1),
    ),
    "two betas": mixture(F(1, 2), beta(4, 12), beta(12, 4)),
    "two narrow betas": mixture(F(7, 10), beta(20, 80), beta(60, 40)),
    "beta on a floor": mixture(F(4, 5), beta(15, 30), beta(1, 1)),
    "U and a bump": mixture(F(1, 2), beta(F(1, 2), F(1, 2)), beta(10, 10)),
    "inverse Gaussian": inverse_gaussian(F(1, 2)),
    "two gammas": mixture(F(1, 2), gamma(3), gamma(20, F(1, 2))),
    "two exponentials": mixture(F(4, 5), gamma(1), gamma(1, 4)),
    "two lognormals": mixture(F(7, 10), lognormal(F(3, 10)), lognormal(F(3, 10), 3)),
    "two wide lognormals": mixture(F(7, 10), lognormal(F(1, 2)), lognormal(F(1, 2), 4)),
    "log-logistic(12)": single(
        lambda k: mp.pi * k / 12 / mp.sin(mp.pi * k / 12), stats.fisk(12), (0, None), 11
    ),
    "half-logistic": single(
        lambda k: 2 * factorial(k) * mp.altzeta(k), stats.halflogistic(), (0, None)
    ),
    "Laplace": single(even(factorial), stats.laplace(), None),
    "logistic": single(even(lambda k: 2 * factorial(k) * mp.altzeta(k)), stats.logistic(), None),
    "Gumbel": single(
        from_cumulants(lambda j: factorial(j - 1) * mp.zeta(j) if j > 1 else +mp.euler),
        stats.gumbel_r(),
        None,
    ),
    "skew normal(4)": skew_normal(4),
    "exp(−|x|³)": single(
        even(lambda k: mp.gamma(mp.mpf(k + 1) / 3) / mp.gamma(mp.mpf(1) / 3)),
        stats.gennorm(3),
        None,
    ),
    "two normals": mixture(F(1, 2), normal(-2, 1), normal(2, 1)),
    "unequal normals": mixture(F(3, 4), normal(0, 1), normal(3, F(1, 2))),
    "skewed normals": mixture(F(7, 10), normal(0, 1), normal(2, F(3, 2))),
    "contaminated normal": mixture(F(9, 10), normal(0, 1), normal(0, 3)),
}


def slater_moments(alpha, order, digits):
    """Of the determinant of a partially transposed two-qubit state (Slater, arXiv 1301.6617)."""
    ctx = mpmath.MPContext()
    ctx.dps = digits
    two = int(2 * alpha)  # twice every factor, which keeps them whole
    moments, first, second, a = [1], ctx.one, ctx.one, F(alpha)
    for n in range(1, order + 1):
        k = n - 1
        below = (3 * a + F(3, 2) + k) * (6 * a + F(5, 2) + 2 * k) * (6 * a + F(7, 2) + 2 * k)
        step = n * (a + n) * (2 * a + n) / (64 * below)
        first = first * step.numerator / step.denominator
        # (−2n − 1 − 5a)_n over its value at n − 1.
        top = -(2 * n + 1 + 5 * a) * (2 * n + 5 * a) / (n + 1 + 5 * a)
        step = top * (a + k) * (a + F(1, 2) + k) / (16 * below)
        second = second * step.numerator / step.denominator
        term = total = 1 << ctx.prec
        for j in range(n):
            up = (2 - n + 2 * j) * (1 - n + 2 * j) * (j - n) * (two + 2 + 2 * j) * (two + 1 + j)
            if not up:
                break
            down = (1 - n + j) * (2 * n + 4 + 5 * two + 2 * j) * (2 - 2 * n - two + 2 * j)
            term = term * up // (down * (1 - 2 * n - two + 2 * j) * (j + 1))
            total += term
        moments.append(first + second * ctx.ldexp(total, -ctx.prec))
    return moments
