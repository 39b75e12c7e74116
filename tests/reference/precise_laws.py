"""Laws whose moments and cdf are both known to hundreds of digits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction as F
from functools import cache
from math import comb, factorial, prod

import mpmath

from tests.reference.laws import even, from_cumulants, rising, shifted

#: For true values, and for irrational moments, which lose several digits with each order.
mp, long = mpmath.MPContext(), mpmath.MPContext()
mp.dps, long.dps = 160, 900


def real(value, ctx=mp):
    if isinstance(value, F):
        return ctx.mpf(value.numerator) / value.denominator
    return ctx.mpf(value)


@dataclass(frozen=True)
class Exact:
    """`points` lie in the bulk and in both tails, as decimals."""

    moment: Callable
    distribution: Callable
    support: tuple | None
    points: str = ""

    def moments(self, order):
        return [1, *map(self.moment, range(1, order + 1))]

    def cdf(self, t):
        t = real(F(t) if isinstance(t, str) else t)
        low, high = self.support or (None, None)
        if low is not None and t < real(low):
            return mp.zero
        if high is not None and t >= real(high):
            return mp.one
        return mp.re(self.distribution(t))

    def pdf(self, t):
        t, step = real(F(t) if isinstance(t, str) else t), mp.mpf(10) ** -50
        return (self.cdf(t + step) - self.cdf(t - step)) / (2 * step)

    def at(self, points):
        return replace(self, moment=cache(self.moment), points=points)


def mixture(weight, first, second, support):
    def moment(k):
        parts = first.moment(k), second.moment(k)
        if all(isinstance(part, int | F) for part in parts):
            return weight * parts[0] + (1 - weight) * parts[1]
        share = real(weight, long)
        return share * real(parts[0], long) + (1 - share) * real(parts[1], long)

    share = real(weight)
    return Exact(moment, lambda t: share * first.cdf(t) + (1 - share) * second.cdf(t), support)


def moved(law, by, times=1):
    """The law of by + times X."""
    support = law.support and tuple(
        None if end is None else by + times * end for end in law.support
    )
    moment = shifted(cache(lambda k: law.moment(k) * times**k if k else 1), by)
    return Exact(moment, lambda t: law.cdf((t - real(by)) / real(times)), support)


def beta(a, b):
    ratio = cache(lambda k: ratio(k - 1) * F(a + k - 1) / (a + b + k - 1) if k else F(1))
    return Exact(ratio, lambda t: mp.betainc(real(a), real(b), 0, t, regularized=True), (0, 1))


def gamma(a):
    return Exact(
        lambda k: rising(a, k), lambda t: mp.gammainc(real(a), 0, t, regularized=True), (0, None)
    )


def point(at):
    return Exact(lambda k: F(at) ** k, lambda t: mp.mpf(t >= real(at)), None)


def weibull(shape):
    return Exact(
        lambda k: long.gamma(1 + k / real(shape, long)),
        lambda t: -mp.expm1(-(t ** real(shape))),
        (0, None),
    )


def series(term, start=0):
    """Summed until the terms no longer count."""
    total, k = mp.zero, start
    while True:
        value = term(k)
        total += value
        k += 1
        if k > start + 5 and abs(value) <= mp.eps * abs(total):
            return total


def _irwin_hall(count):
    def moment(k):
        total = sum(
            (-1) ** (count - j) * comb(count, j) * j ** (k + count) for j in range(count + 1)
        )
        return F(total * factorial(k), factorial(k + count))

    def cdf(t):
        terms = ((-1) ** j * comb(count, j) * (t - j) ** count for j in range(int(t) + 1))
        return mp.fsum(terms) / factorial(count)

    return Exact(moment, cdf, (0, count))


def _square_lattice(t):
    """The sum of two arcsine variables on (-2, 2): the mass beyond |t| is a series in 1 - t²/16."""
    z = 1 - t * t / 16
    if not t:
        return mp.mpf(1) / 2

    def height(u):
        return 1 / (mp.agm(1, u / 4) * 4 * mp.pi)

    tail = mp.quad(height, mp.linspace(abs(t), 4, 2 + int(3 * z)))
    return 1 - tail if t > 0 else tail


def _marchenko_pastur(root):
    """With the ratio root², which is below 1."""
    ratio, low, high = root**2, (1 - root) ** 2, (1 + root) ** 2

    def cdf(t):
        r = real(root)
        angle = mp.acos((1 + r * r - t) / (2 * r))
        turn = mp.atan((1 + r) / (1 - r) * mp.tan(angle / 2))
        return (mp.sin(angle) / r + ((1 + r * r) * angle / 2 - (1 - r * r) * turn) / r**2) / mp.pi

    def moment(k):
        return sum(ratio**j * comb(k, j) * comb(k - 1, j) / (j + 1) for j in range(k))

    return Exact(moment, cdf, (low, high))


@cache
def _cantor_moment(k):
    terms = (comb(k, j) * 2 ** (k - j) * _cantor_moment(j) for j in range(k))
    return sum(terms) / F(2 * (3**k - 1)) if k else 1


def _cantor_cdf(t):
    total, share = mp.zero, mp.one
    for _ in range(300):
        digit, t, share = int(3 * t), mp.frac(3 * t), share / 2
        total += share * (digit > 0)
        if digit == 1:
            break
    return total


def _cramer_von_mises(t):
    """Anderson and Darling (1952), equation 4.35."""

    def term(j):
        z = (4 * j + 1) ** 2 / (16 * t)
        bessel = mp.besselk(mp.mpf(1) / 4, z) if z < 250 else 0
        return mp.binomial(2 * j, j) / 4**j * mp.sqrt(4 * j + 1) * mp.exp(-z) * bessel

    return series(term) / (mp.pi * mp.sqrt(t))


def _bernoulli(k):
    return F(*map(int, mpmath.bernfrac(k)))


def _poisson_mixture(rate, cdf):
    rate = real(rate)
    return lambda t: series(lambda j: mp.exp(-rate) * rate**j / mp.factorial(j) * cdf(j, t))


def _lower_gamma(a, t):
    return mp.gammainc(a, 0, t, regularized=True) if a else mp.one


def _skew_normal_moment(k):
    """Of (4 |U| + 3 V) / 5, for standard normal U and V."""
    terms = (
        comb(k, j) * prod(range(1, j, 2)) * 3**j * 4 ** (k - j) * half_normal.moment(k - j)
        for j in range(0, k + 1, 2)
    )
    return long.fsum(terms) / 5**k


def _skew_normal_cdf(t):
    owen = mp.quad(lambda x: mp.exp(-t * t * (1 + x * x) / 2) / (1 + x * x), [0, mp.mpf(4) / 3])
    return mp.ncdf(t) - owen / mp.pi


def _normal_product_cdf(t):
    z = abs(t)
    inner = z / 2 * (mp.besselk(0, z) * mp.struvel(-1, z) + mp.besselk(1, z) * mp.struvel(0, z))
    return mp.mpf(1) / 2 + mp.sign(t) * inner


def _exponential_power(power):
    return Exact(
        even(
            lambda k: (
                long.gamma(real(F(k + 1) / power, long)) / long.gamma(real(1 / F(power), long))
            )
        ),
        lambda t: (1 + mp.sign(t) * _lower_gamma(real(1 / F(power)), abs(t) ** real(power))) / 2,
        None,
    )


def _inverse_gaussian_cdf(t):
    root = mp.sqrt(2 / t)
    return mp.ncdf(root * (t - 1)) + mp.exp(4) * mp.ncdf(-root * (t + 1))


uniform, semicircle, arcsine = beta(1, 1), beta(F(3, 2), F(3, 2)), beta(F(1, 2), F(1, 2))
normal = Exact(even(lambda k: prod(range(1, k, 2))), mp.ncdf, None)
half_normal = Exact(
    cache(lambda k: long.sqrt(2) ** k * long.gamma(long.mpf(k + 1) / 2) / long.sqrt(long.pi)),
    lambda t: mp.erf(t / mp.sqrt(2)),
    (0, None),
)
UNIT_POINTS = "0.002 0.07 0.23 0.42 0.61 0.88 0.995"

BOUNDED = {
    "two betas": mixture(F(2, 5), beta(F(3, 2), F(7, 2)), beta(F(9, 2), F(5, 3)), (0, 1)).at(
        UNIT_POINTS
    ),
    "product of three uniforms": Exact(
        lambda k: F(1, (k + 1) ** 3), lambda t: t * (1 - mp.log(t) + mp.log(t) ** 2 / 2), (0, 1)
    ).at("0.00001 0.01 0.1 0.3 0.5 0.8 0.97"),
    "sum of four uniforms": _irwin_hall(4).at("0.1 0.5 1.3 1.7 2.5 3.2 3.8"),
    "triangular": _irwin_hall(2).at("0.03 0.4 0.9 1.02 1.3 1.6 1.95"),
    "square lattice": Exact(even(lambda k: comb(k, k // 2) ** 2), _square_lattice, (-4, 4)).at(
        "-3.9 -2.7 -0.8 0.2 1.5 2.2 3.5"
    ),
    "two bands": mixture(F(2, 5), moved(semicircle, -3, 2), moved(uniform, 1, 2), (-3, 3)).at(
        "-2.9 -2.1 -1.3 0.1 1.4 2 2.8"
    ),
    "Marchenko–Pastur": _marchenko_pastur(F(1, 2)).at("0.26 0.4 0.7 1 1.5 2 2.24"),
    "Marchenko–Pastur and an atom": mixture(
        F(1, 4), point(0), _marchenko_pastur(F(2, 3)), (0, F(25, 9))
    ).at("0.05 0.2 0.5 1 1.7 2.4 2.75"),
    "semicircle": moved(semicircle, -2, 4).at("-1.99 -1.5 -0.6 0.3 1 1.8 1.95"),
    "arcsine": arcsine.at(UNIT_POINTS),
    "Beta(0.2, 40)": beta(F(1, 5), 40).at("0.000001 0.001 0.01 0.05 0.2 0.5 0.8"),
    "Beta(300, 500)": beta(300, 500).at("0.25 0.33 0.36 0.38 0.4 0.45 0.52"),
    "truncated exponential": Exact(
        lambda k: long.gammainc(k + 1, 0, 3) / (1 - long.exp(-3)),
        lambda t: mp.expm1(-t) / mp.expm1(-3),
        (0, 3),
    ).at("0.004 0.2 0.7 1.3 2 2.7 2.99"),
    "a step": mixture(F(1, 2), uniform, moved(uniform, 0, F(2, 5)), (0, 1)).at(UNIT_POINTS),
    "an atom inside": mixture(F(1, 5), point(F(2, 5)), beta(2, F(5, 2)), (0, 1)).at(UNIT_POINTS),
    "Cantor": Exact(_cantor_moment, _cantor_cdf, (0, 1)).at("0.02 0.1 0.15 0.25 0.5 0.7 0.95"),
}
HALF_LINE = {
    "Cramér–von Mises": Exact(
        from_cumulants(
            lambda j: (
                2 ** (3 * j - 2) * factorial(j - 1) * abs(_bernoulli(2 * j)) / factorial(2 * j)
            )
        ),
        _cramer_von_mises,
        (0, None),
    ).at("0.015 0.04 0.12 0.3 0.46136 1.2 4"),
    "Kolmogorov": Exact(
        lambda k: long.gamma(long.mpf(k) / 2 + 1) * 2 ** (1 - long.mpf(k) / 2) * long.altzeta(k),
        lambda t: 1 - 2 * series(lambda j: (-1) ** (j - 1) * mp.exp(-2 * j * j * t * t), 1),
        (0, None),
    ).at("0.3 0.5 0.8 1 1.36 2 3"),
    "gamma(2.5)": gamma(F(5, 2)).at("0.01 0.4 1.2 2.5 5 12 40"),
    "shifted gamma": moved(gamma(F(7, 3)), 5).at("5.1 5.6 6.5 8 11 17 35"),
    "noncentral chi-square": Exact(
        from_cumulants(lambda j: 2 ** (j - 1) * factorial(j - 1) * (1 + 3 * j)),
        _poisson_mixture(F(3, 2), lambda j, t: _lower_gamma(j + mp.mpf(1) / 2, t / 2)),
        (0, None),
    ).at("0.01 0.5 2 4 9 20 70"),
    "inverse Gaussian": Exact(
        from_cumulants(lambda j: F(prod(range(1, 2 * j - 2, 2)), 2 ** (j - 1))),
        _inverse_gaussian_cdf,
        (0, None),
    ).at("0.08 0.25 0.6 1 2 5 20"),
    "Weibull(1.5)": weibull(F(3, 2)).at("0.01 0.2 0.6 1 2 4 9"),
    "Weibull(0.7)": weibull(F(7, 10)).at("0.001 0.1 0.6 1.5 5 20 100"),
    "half-normal": half_normal.at("0.005 0.2 0.7 1.2 2 4 8"),
    "product of two exponentials": Exact(
        lambda k: factorial(k) ** 2,
        lambda t: 1 - 2 * mp.sqrt(t) * mp.besselk(1, 2 * mp.sqrt(t)),
        (0, None),
    ).at("0.001 0.1 0.5 1.5 5 20 100"),
    "compound Poisson": Exact(
        from_cumulants(lambda j: 2 * factorial(j)), _poisson_mixture(2, _lower_gamma), (0, None)
    ).at("0.01 0.4 1.5 3 6 15 40"),
    "Poisson": Exact(
        from_cumulants(lambda j: 4),
        lambda t: mp.gammainc(int(t) + 1, 4, regularized=True),
        (0, None),
    ).at("0.5 2 3.2 4.9 7 12.5 25.5"),
    "three exponentials": mixture(
        F(1, 3), gamma(1), mixture(F(1, 2), moved(gamma(1), 0, 3), gamma(4), None), (0, None)
    ).at("0.001 0.3 1 3 7 20 100"),
}
LINE = {
    "logistic": Exact(
        even(lambda k: (2**k - 2) * real(abs(_bernoulli(k)), long) * long.pi**k),
        lambda t: 1 / (1 + mp.exp(-t)),
        None,
    ).at("-20 -5 -1.2 0.3 2 7 30"),
    "two normals": mixture(F(3, 5), moved(normal, -1), moved(normal, 2, F(1, 2)), None).at(
        "-7 -3 -1 0.5 1.8 3 5"
    ),
    "normal": normal.at("-9 -3 -1 0.3 1.96 4 6"),
    "Gumbel": Exact(
        from_cumulants(cache(lambda j: factorial(j - 1) * long.zeta(j) if j > 1 else +long.euler)),
        lambda t: mp.exp(-mp.exp(-t)),
        None,
    ).at("-2.5 -1 0 0.7 2 6 25"),
    "Laplace": Exact(
        even(factorial), lambda t: mp.exp(t) / 2 if t < 0 else 1 - mp.exp(-t) / 2, None
    ).at("-20 -3 -0.4 0.05 1 5 30"),
    "skew normal": Exact(_skew_normal_moment, _skew_normal_cdf, None).at("-3 -1 0 0.6 1.5 3 6"),
    "hyperbolic secant": Exact(
        even(lambda k: abs(int(mpmath.eulernum(k, exact=True)))),
        lambda t: 2 / mp.pi * mp.atan(mp.exp(mp.pi * t / 2)),
        None,
    ).at("-12 -3 -0.7 0.2 1.3 4 20"),
    "product of two normals": Exact(
        even(lambda k: prod(range(1, k, 2)) ** 2), _normal_product_cdf, None
    ).at("-15 -3 -0.5 0.05 1 5 25"),
    "exp(−x⁴)": _exponential_power(4).at("-2.2 -1.2 -0.5 0.1 0.8 1.5 2.6"),
    "exp(−|x|³)": _exponential_power(3).at("-2.8 -1.2 -0.5 0.1 0.8 1.7 3.2"),
    "normal plus exponential": Exact(
        from_cumulants(lambda j: factorial(j - 1) * 2**j + (j == 2)),
        lambda t: mp.ncdf(t) - mp.exp(mp.mpf(1) / 8 - t / 2) * mp.ncdf(t - mp.mpf(1) / 2),
        None,
    ).at("-5 -1.5 0.3 2 5 12 50"),
}
#: The margins of the errors were set on these.
LAWS = BOUNDED | HALF_LINE | LINE


def _kesten_mckay_moment(k):
    """Closed walks of k steps on the tree in which every node has three neighbours."""
    n = k // 2
    return sum(F(j * comb(k - j, n), k - j) * 3**j * 2 ** (n - j) for j in range(1, n + 1))


def _kesten_mckay_cdf(t):
    angle = mp.asin(t / mp.sqrt(8))
    return mp.mpf(1) / 2 + (3 * angle - mp.atan(mp.tan(angle) / 3)) / (2 * mp.pi)


def _chi(df):
    half = long.mpf(df) / 2
    return Exact(
        lambda k: long.sqrt(2) ** k * long.gamma(half + long.mpf(k) / 2) / long.gamma(half),
        lambda t: _lower_gamma(mp.mpf(df) / 2, t * t / 2),
        (0, None),
    )


def _watson_cdf(t):
    return 1 - 2 * series(lambda j: (-1) ** (j - 1) * mp.exp(-2 * (j * mp.pi) ** 2 * t), 1)


def _bose_moment(k):
    return long.gamma(k + 4) * long.zeta(k + 4) * 15 / long.pi**4


def _bose_cdf(t):
    beyond = (t**k * mp.polylog(4 - k, mp.exp(-t)) * 6 / factorial(k) for k in range(4))
    return 1 - mp.fsum(beyond) * 15 / mp.pi**4


def _negated(law):
    return Exact(lambda k: (-1) ** k * law.moment(k), lambda t: 1 - law.cdf(-t), None)


#: These had no part in choosing the methods or the margins of their errors.
HELD_OUT = {
    "Kesten–McKay": Exact(even(_kesten_mckay_moment), _kesten_mckay_cdf, None).at(
        "-2.8 -2.1 -0.9 0 0.7 1.9 2.7"
    ),
    "Kumaraswamy(3, 1.5)": Exact(
        lambda k: long.beta(1 + long.mpf(k) / 3, 1.5) * 1.5, lambda t: 1 - (1 - t**3) ** 1.5, (0, 1)
    ).at(UNIT_POINTS),
    "product of two uniforms, moved": moved(
        Exact(lambda k: F(1, (k + 1) ** 2), lambda t: t * (1 - mp.log(t)), (0, 1)), F(-7, 13), 3
    ).at("-0.53 -0.3 0 0.6 1.3 2 2.4"),
    "sum of seven uniforms": _irwin_hall(7).at("0.4 1.5 2.2 3.1 4 5.6 6.5"),
    "three bands": mixture(
        F(1, 3),
        moved(arcsine, -2),
        mixture(F(1, 2), moved(semicircle, 0, F(1, 2)), moved(beta(3, 2), 1, 3), None),
        (-2, 4),
    ).at("-1.7 -1.1 -0.5 0.2 0.7 2 3.8"),
    "a narrow peak on a floor": mixture(F(1, 10), beta(600, 400), uniform, (0, 1)).at(UNIT_POINTS),
    "an outlier beside a band": mixture(F(1, 50), point(3), moved(semicircle, -2, 4), None).at(
        "-1.9 -0.8 0.4 1.7 2.5 2.99 3"
    ),
    "Maxwell": _chi(3).at("0.05 0.4 1 1.6 2.5 4 8"),
    "Rayleigh": _chi(2).at("0.01 0.3 0.9 1.5 2.5 4 9"),
    "gamma(0.3)": gamma(F(3, 10)).at("0.0001 0.02 0.2 1 3 10 50"),
    "gamma(400)": gamma(400).at("300 360 390 402 430 470 560"),
    "two gammas": mixture(F(3, 4), gamma(F(3, 2)), moved(gamma(F(19, 2)), 0, 2), (0, None)).at(
        "0.05 1 3 8 18 40 120"
    ),
    "Watson": Exact(
        lambda k: (
            factorial(k) * (1 - F(2, 4**k)) * abs(_bernoulli(2 * k)) * 2**k / factorial(2 * k)
        ),
        _watson_cdf,
        (0, None),
    ).at("0.012 0.03 0.07 0.12 0.187 0.5 2"),
    "Planck": Exact(_bose_moment, _bose_cdf, (0, None)).at("0.1 1 2.5 4 8 16 50"),
    "Weibull(4)": weibull(4).at("0.1 0.4 0.7 0.95 1.2 1.6 2.2"),
    "a reflected gamma": _negated(gamma(F(9, 4))).at("-40 -9 -4 -2 -1 -0.4 -0.05"),
    "a wide normal": moved(normal, 100, 15).at("0 60 90 100 115 150 220"),
    "contaminated normal": mixture(F(9, 10), normal, moved(normal, 0, 3), None).at(
        "-20 -6 -1.5 0 0.8 3 12"
    ),
    "a lopsided Laplace": moved(
        mixture(F(1, 4), _negated(gamma(1)), moved(gamma(1), 0, 3), None), F(5, 3)
    ).at("-15 -1 1.2 1.7 3 10 80"),
    "a normal and an atom": mixture(F(1, 5), point(0), normal, None).at("-6 -2 -0.3 0 0.001 1 4"),
    "exp(−|x|^1.5)": _exponential_power(F(3, 2)).at("-8 -2.5 -0.6 0.02 1 3.5 10"),
    "a wide Poisson": Exact(
        from_cumulants(lambda j: 150),
        lambda t: mp.gammainc(int(t) + 1, 150, regularized=True),
        (0, None),
    ).at("100.5 130 141.2 150 160.7 180 215.5"),
}
