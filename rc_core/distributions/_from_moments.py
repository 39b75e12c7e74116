"""`from_moments`: a distribution for any moment sequence."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core import _core
from rc_core._base import _options, _progress
from rc_core._base._arrays import as_finite
from rc_core._base._errors import InputError, warn
from rc_core._base._types import Floats
from rc_core._numerics._precision import as_float, check_precision, to_float
from rc_core.distributions._distribution import Distribution
from rc_core.distributions._reconstruction import Reconstruction
from rc_core.distributions.methods import _atom, _atom_search
from rc_core.distributions.methods._lattice import Spacing
from rc_core.distributions.methods._named import Settings
from rc_core.distributions.reading import _read
from rc_core.distributions.reading._given import Given

#: Reconstructs what was given, which is this share of the whole law.
_Route = Callable[[Reconstruction, Given, float], Distribution]


def _per_unit_mass(cov: ArrayLike, given: Given) -> Floats:
    """The covariance of the moments once they are divided by their total."""
    matrix, total = as_finite(cov, "cov"), to_float(*given.values[0])
    count = len(given.values)
    if given.has_unit_mass or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        return matrix
    jacobian = np.eye(len(matrix)) / total
    if len(matrix) == count:
        jacobian[:, 0] -= np.array([to_float(*value) for value in given.values]) / total**2
    return np.asarray(jacobian @ matrix @ jacobian.T)


def _beside_atom(work: Reconstruction, given: Given, atom: Any, route: _Route) -> Distribution:
    """The atom at the lower end, and the rest of the law reconstructed on its own."""
    mass, (low, high), lattice = _atom.checked(atom, given), given.support, work.lattice
    assert low is not None
    whole = _atom_search.Whole(given, work.progress)
    # On a lattice, or among a few atoms, the lower end gets its mass like any other point.
    if mass is None and (lattice or not whole.is_smooth):
        return route(work, given, 1.0)
    doubt, notes = 0.0, []
    if mass is None:
        found, doubt = whole.estimate()
        mass = Fraction(found)
        notes = [
            f"The mass at the lower end is estimated as {found:.3g}. Any law with these moments "
            f"has at most {whole.largest:.3g} there."
        ]
    elif whole.is_smooth and mass > whole.largest * (1 + 1e-9):
        raise InputError(
            f"atom is {float(mass):.6g}, but no law with these moments has more than "
            f"{whole.largest:.6g} at the lower end. Pass less, or atom='auto'."
        )
    rest = _atom.without(given, mass)
    if lattice:
        rest = _atom.as_raw(rest)
        rest = replace(rest, support=(low + lattice.step, high))
        work = replace(work, lattice=Spacing.checked(lattice.step, rest.support))
    result = route(work, rest, float(1 - mass))
    result = _atom.added(result, float(mass), as_float(low), doubt) if mass else result
    return replace(result, notes=(*result.notes, *notes), bounds=whole.bounds)


def from_moments(
    moments: Any,
    *,
    support: tuple[Any, Any] | None = None,
    kind: str = "raw",
    normalize: bool = False,
    digits: int | None = None,
    method: str = "auto",
    proper: bool = True,
    precision: str | int = "auto",
    order: int | None = None,
    cov: ArrayLike | None = None,
    atom: Any = None,
    lattice: Any = None,
    cutoff: float | None = None,
    taper: str = "auto",
    progress: bool | None = None,
) -> Distribution:
    """A distribution that has the given moments.

    The moments are read and standardised in exact arithmetic, and checked against the Hankel and
    Hausdorff conditions. The result is checked against them in turn. Its ``cdf_error`` estimates
    how far it may be off, its ``alternatives`` are other laws with the same moments, and its
    ``bounds`` hold for all such laws.

    Parameters
    ----------
    moments : sequence
        As float, int, Fraction, Decimal, str, mpmath or gmpy2 numbers. On a bounded support "auto",
        "legendre", "chebyshev" and "hausdorff" take up to order 10,000; the rest take up to 500.
    support : (low, high), optional
        None or an infinity leaves that end open. "hausdorff", "legendre" and "chebyshev" need both
        ends, and the mixtures one.
    kind : str
        ``"raw"``: E[X**k] for k = 0, 1, 2, ... ``"central"``: the mean, the variance, the third
        central moment, ... ``"cumulants"``: the first, the second, ... ``"mvsk"``: the mean,
        variance, skewness and excess kurtosis, as `scipy.stats` gives them. ``"factorial"``:
        E[X (X − 1) ... (X − k + 1)] from k = 0. ``"chebyshev"``, ``"legendre"``: the means of those
        polynomials from order 0, with `support` mapped to [-1, 1].
    normalize : bool
        Order 0 is any positive total, by which the moments are divided.
    digits : int, optional
        The significant digits to which the moments were rounded. By default that is judged from
        how they are written; ints and Fractions are exact.
    method : str
        ``"auto"``: atoms, if nothing else has the moments; a named family, if it has them all; or
        else the average of a few smooth laws that have them, each weighted by how little it moved
        when the last two moments were added. From 30 to 500 exact moments, the methods of
        `from_moments_precise` refine that. The result's ``method`` and ``notes`` say which.
        ``"gamma-mixture"``, ``"lognormal-mixture"``: p such laws with one shape, from 2p moments
        (Lindsay, Pilla and Basak 2000). ``"pearson"``: the law of Pearson's system with the first
        four. ``"maxent"``: the density of maximum entropy, on a finite range. ``"chebyshev"``: the
        series of the kernel polynomial method. The rest are those of Beran and Hall (1992),
        Section 2.3. ``"hausdorff"``: the polygon through `hausdorff_masses`. ``"legendre"``: the
        orthogonal series. ``"fourier"``: inversion of Σ (it)^k m_k / k! up to a cutoff.
        ``"discrete"``: n atoms from 2n − 1 moments.
    proper : bool
        False gives the formula as published, negative densities included, at the order asked for.
    precision : "auto", "double", "double-double" or int
        An int is the number of digits in ``atoms_mp`` and ``weights_mp``. "double" and
        "double-double" round the moments to that precision first.
    order : int, optional
        Use the moments only up to this order.
    cov : array_like, optional
        The covariance of estimated raw moments, with or without order 0. "auto" and "maxent" then
        match the moments only as closely as their errors justify, and the other methods stop at
        the last order that stands out from its noise, unless `order` says otherwise.
    atom : float or "auto", optional
        The probability of exactly the lower end of `support`, such as that of no claim. The rest
        of the law is reconstructed on its own. "auto" estimates it, which takes ten or more moments
        to do well; ``pmf`` at that end gives the result.
    lattice : float, optional
        The step between the possible values, which start at the lower end of `support`: 1 for
        counts. The result is discrete.
    cutoff : float, optional
        For "fourier": the highest frequency, in radians per unit of X.
    taper : "auto", "smooth", "jackson" or "sharp"
        How a series is cut off. For "fourier" it is "smooth" or "sharp", and "auto" is sharp when
        ``proper=False``. For "chebyshev" it is "jackson", the default, or "sharp".
    progress : bool, optional
        Show a bar on standard error once a step has taken two seconds. By default only a terminal
        or a notebook gets one.

    Returns
    -------
    Distribution
        With the methods of a frozen SciPy distribution, and ``cdf_error`` for how far it may be
        off.

    Raises
    ------
    InputError
        If no distribution has these moments; the message names the first order that fails and
        the likely cause. With ``proper=False`` or `cov` this is a warning instead, wherever there
        is something to return.

    Warns
    -----
    PrecisionWarning
        If the result misses a moment by more than 1e-6 in standard units, or the input has too
        few digits for the order. A proper result uses the order that the digits carry.

    Examples
    --------
    >>> import rc_core as rc
    >>> law = rc.from_moments([1, 2, 6, 24, 120], support=(0, None))
    >>> law.notes[0]
    'The gamma law that has the first 2 moments has the rest too.'
    >>> claims = rc.from_moments([1, 3, 12, 60], kind="cumulants", support=(0, None), atom=0.607)
    >>> print(claims.cdf(0), claims.isf(0.01).round(1))
    0.607 7.5
    >>> rc.from_moments([0, 1, 0, 3], kind="mvsk")
    Distribution(value: maxent, order 4, mean=0, std=1)
    >>> rc.from_moments(["1", "1/2", "1/3", "1/4", "1/5", "1/6"], method="discrete").weights * 18
    array([5., 8., 5.])
    """
    settings = Settings.checked(method, proper, cutoff, taper)
    precision = check_precision(precision)
    whole = _read.read(moments, support, kind, normalize, digits, None)
    given = whole.up_to(
        whole.order if order is None else _options.integer(order, "order", 1, whole.order)
    )
    given = given.rounded(precision)
    atoms = method in ("auto", "discrete") and isinstance(precision, int)
    if cov is not None and kind != "raw":
        raise InputError(f"cov belongs to raw moments, not to kind={kind!r}.")
    if cov is not None and given.order > _core.MAX_ORDER:
        raise InputError(f"With cov, pass an order= of at most {_core.MAX_ORDER}.")
    spacing = None if lattice is None else Spacing.checked(lattice, given.support)
    kept = max(int(precision), 17) if atoms else 17
    work = Reconstruction(settings, kept, _progress.wanted(progress), spacing, atom is not None)
    if work.lattice and (method == "discrete" or not work.proper):
        raise InputError(
            "lattice needs a proper density to gather: use another method, and proper=True."
        )

    def route(work: Reconstruction, given: Given, share: float) -> Distribution:
        if cov is None:
            return work.run(given)
        matrix = _per_unit_mass(cov, whole) / share**2
        return work.estimated(given, matrix, whole.order + 1, order is not None)

    result = route(work, given, 1.0) if atom is None else _beside_atom(work, given, atom, route)
    for note, category in work.remarks:
        warn(note, category)
    return replace(result, notes=(*result.notes, *(note for note, _ in work.remarks)))
