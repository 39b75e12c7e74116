"""Whether the law seems to live on a lattice, as counts do.

The methods take the law to be smooth between the nodes of its Gauss rule. Given the moments of a
count they settle, to many digits, on a smooth curve through its steps. So they must not be used.
"""

from fractions import Fraction

import numpy as np

from rc_core.distributions.precise._moments import Moments
from rc_core.distributions.reading._recurrence import uncertainty
from rc_core.distributions.reading._sequence import MomentSequence

NOTE = (
    "These moments look like those of a law on a lattice, such as a count. Only bounds that hold "
    "for every law are used, and they are tight only between the atoms. If the law has a density, "
    "pass smooth=True."
)
_PRIMES = (3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 97)
#: The odds against the congruences' holding by chance that count as evidence.
_ODDS = 300


def _obeys_fermat(raw: MomentSequence) -> bool:
    """Whether Cov(X**p − X, X) is a multiple of p, for the primes p that divide no denominator.

    For an integer, p divides X**p − X. So exact moments of a count with rational probabilities obey
    this, and so do those of Poisson's family (Touchard's congruence), however wide the law is and
    wherever its lattice lies. A smooth law obeys it for one prime in p.
    """
    odds, has_failed = 1, False
    for p in (p for p in _PRIMES if p < raw.order):
        first, second, power, following = (raw[k] for k in (1, 2, p, p + 1))
        variance: Fraction = second - first**2
        denominators = [moment.denominator for moment in (first, second, power, following)]
        if any(number % p == 0 for number in (*denominators, variance.numerator)):
            continue
        if (following - second - (power - first) * first).numerator % p == 0:
            odds *= p
        elif raw.errors[: p + 2].any():  # rounded moments may have been exact up to here
            break
        else:  # as for a prime that divides the number of arrangements that are counted
            odds, has_failed = 1, True
    return odds >= (_ODDS**2 if has_failed else _ODDS)


def _is_a_classical_count(moments: Moments) -> bool:
    """Poisson's, the binomial or the negative binomial law, whatever its parameters' rounding.

    In Meixner's class alpha[k] rises by equal steps a, and beta[k] / k by equal steps c. The
    lattice has the spacing √(a² − 4c), which is zero or imaginary for the laws with a density.
    """
    alpha, beta = (part[:5] for part in moments.copies[0].floats())
    alpha_steps, beta_steps = np.diff(alpha), np.diff(beta[1:] / np.arange(1, 5))
    noise = 2 ** uncertainty(list(moments.copies))[3:10].max()
    tolerance = (100 * noise + 1e-13) * (1 + alpha_steps[0] ** 2)
    in_class = max(np.ptp(alpha_steps), np.ptp(beta_steps)) < tolerance
    return bool(in_class and alpha_steps[0] ** 2 - 4 * beta_steps[0] > tolerance)


def _nodes_stop_crowding(moments: Moments) -> bool:
    """There is an atom between any two nodes, so on a lattice the least gap cannot keep falling."""
    least_gap = np.diff(moments.nodes).min()
    earlier_gap = np.diff(moments.rough_nodes(3 * moments.size // 4)).min()
    return bool(earlier_gap < 1.015 * least_gap)


def _starts_on_integers(moments: Moments) -> bool:
    """Whether the lowest nodes are closing in on 0 and 1, or on 1 and 2, from above."""
    first, second = (float(moments.unstandardized(node)) for node in moments.nodes[:2])
    return any(0 <= first - k < 0.1 and 0 <= second - k - 1 < 0.5 for k in (0, 1))


def is_suspected(moments: Moments) -> bool:
    signs = _is_a_classical_count, _nodes_stop_crowding, _starts_on_integers
    return _obeys_fermat(moments.raw) or any(sign(moments) for sign in signs)
