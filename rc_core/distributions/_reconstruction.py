"""One call of `from_moments`: which route the moments take, and what the user is told."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from rc_core import _core
from rc_core._base import _progress
from rc_core._base._errors import IdentificationWarning, InputError, PrecisionWarning
from rc_core._base._types import Floats
from rc_core._numerics._precision import WARNING_TOLERANCE, as_float
from rc_core.distributions._distribution import Distribution, Rival, Rivals, point_mass
from rc_core.distributions._moment_bounds import bounds_of
from rc_core.distributions.methods import (
    _atom_search,
    _default,
    _high_order,
    _named,
    _noisy,
    _spectrum,
)
from rc_core.distributions.methods._from_spectrum import Spectrum
from rc_core.distributions.methods._lattice import Spacing
from rc_core.distributions.methods._named import MIXTURES, Settings
from rc_core.distributions.reading import _causes, _read
from rc_core.distributions.reading._check import CHECKED_ORDER
from rc_core.distributions.reading._given import Given
from rc_core.distributions.reading._kinds import ORTHOGONAL
from rc_core.distributions.reading._problem import MomentProblem, bounded

#: These have no published form, and are always proper.
_ALWAYS_PROPER = ("auto", "maxent", "pearson", *MIXTURES)
#: A tapered series is wider than the law by design; more than this, in standard units, is told.
_BLUR = 1e-2
#: With fewer moments the fitted families do as well as the precise methods. More are given to a
#: series, which alone takes thousands in seconds.
_PRECISE_ORDERS = range(30, _core.MAX_ORDER + 1)
#: The error of a cdf that needs no improving.
_SETTLED = 1e-9


@dataclass(frozen=True)
class Reconstruction:
    """One call's options, and the warnings that it has gathered."""

    settings: Settings
    digits: int
    progress: bool
    lattice: Spacing | None = None
    #: Whether the user has thought of an atom at the lower end.
    knows_atom: bool = False
    remarks: list[tuple[str, type[Warning]]] = field(default_factory=list)

    @property
    def proper(self) -> bool:
        return self.settings.proper or self.settings.method in _ALWAYS_PROPER

    def remark(self, note: str, category: type[Warning] = PrecisionWarning) -> None:
        self.remarks.append((note, category))

    def run(self, given: Given) -> Distribution:
        if self.settings.method != "auto" or self.lattice or given.order not in _PRECISE_ORDERS:
            return self.routed(given)
        plain = replace(self, remarks=[])
        result = plain.routed(given)
        is_possible = all(category is PrecisionWarning for _, category in plain.remarks)
        # A smooth law that has every moment is not given up for one that misses some.
        has_all = not plain.remarks and given.order <= _core.MAX_TILT
        is_final = result.discrete or (has_all and (result.cdf_error or 0) < _SETTLED)
        better = replace(self, remarks=[])
        refined = better.refined(given, result) if is_possible and not is_final else None
        if refined is None or (has_all and better.remarks):
            self.remarks.extend(plain.remarks)
            return result
        self.remarks.extend(better.remarks)
        return refined

    def refined(self, given: Given, plain: Distribution) -> Distribution | None:
        """By the methods of `from_moments_precise`, if they improve on the `plain` default."""
        from rc_core.distributions.precise import _refinement

        if not _refinement.suits(given):
            return None
        with _progress.meter("many digits", None, None if self.progress else False):
            refinement = _refinement.refined(given, plain)
        if refinement is None:
            return None
        self.remarks.extend(refinement.stage.warnings)
        self.check(refinement.law, given, refinement.stage.problem.up_to(_refinement.KEPT_ORDER))
        return refinement.law

    def routed(self, given: Given) -> Distribution:
        method, long = self.settings.method, given.order > _core.MAX_ORDER
        if not self.lattice:
            if given.kind in ORTHOGONAL and method in ("auto", "chebyshev") and given.order > 1:
                return self.spectral(given)
            by_series = long and method == "auto" and None not in given.support
            if _high_order.suits(given, "legendre" if by_series else method):
                return self.high_order(given)
        if long:
            raise InputError(
                f"Orders past {_core.MAX_ORDER} need a bounded support, raw or orthogonal moments, "
                "no lattice, and method 'auto', 'legendre', 'chebyshev' or 'hausdorff'. Otherwise "
                "pass a lower order=."
            )
        return self.exact(given)

    def single_point(self, given: Given, problem: MomentProblem) -> Distribution:
        if problem.failure:
            text = _causes.explained(given, problem.failure)
            if self.settings.proper or problem.failure[0] == 1:
                raise InputError(text)
            self.remark(f"{text} This is a point mass at the mean.", IdentificationWarning)
        elif given.order > 1 and problem.variance[1]:
            self.remark(
                "The variance is zero to within the rounding of the moments, which can carry order "
                "1 only, so this is a point mass. If it should not be, give the moments with more "
                "digits."
            )
        result = point_mass(as_float(problem.moments[1]))
        if problem.failure:
            return result
        rivals = Rivals(lambda: [Rival(result, 1.0, 0.0)])
        return replace(result, bounds=bounds_of(problem), _rivals=rivals)

    def linear(self, given: Given, problem: MomentProblem) -> Distribution:
        """The published series need no variance, so they take any numbers."""
        self.remark(
            _causes.explained(given, problem.failure or (2, "Hankel")), IdentificationWarning
        )
        return _named.build(problem, self.settings, given.order)

    def possible_part(self, given: Given, problem: MomentProblem, lenient: bool) -> MomentProblem:
        """The orders that some law has; all, for a published form."""
        if not (failure := problem.failure):
            return problem
        text = _causes.explained(given, failure)
        if self.proper and (failure[0] <= 2 or (self.settings.proper and not lenient)):
            raise InputError(text)
        if not self.proper:
            self.remark(text, IdentificationWarning)
            return problem
        self.remark(f"{text} Order {failure[0] - 1} is used.", IdentificationWarning)
        return problem.up_to(failure[0] - 1)

    def _by_method(self, problem: MomentProblem) -> Distribution:
        method, order = self.settings.method, problem.moments.order
        if order == 1:
            if problem.support == (None, None) or method not in _ALWAYS_PROPER[:3]:
                raise InputError(
                    "A mean alone says nothing of the spread. Give order 2 as well, or a support "
                    "with at least one end and method='auto'."
                )
            return _default.from_mean(problem)
        if method == "auto":
            return _default.automatic(problem)
        try:
            result = _named.build(problem, self.settings, order)
        except InputError:
            if method != "discrete" or not problem.failure:
                raise
            self.remark(f"No real atoms have them, so order {problem.failure[0] - 1} is used.")
            result = _named.discrete(problem, problem.failure[0] - 1)
        if method == "maxent" and (edge := _named.invented_edge(result, problem)) is not None:
            self.remark(
                "No density of maximum entropy has tails this heavy, so mass is piled at a "
                f"cut-off, {edge:.4g}. method='auto' needs none."
            )
        if problem.failure:
            return result
        return replace(
            result, _rivals=_default.rivals(problem.up_to(problem.carried_order("auto")))
        )

    def build(self, problem: MomentProblem) -> Distribution:
        if not self.lattice:
            return self._by_method(problem)
        if problem.moments.order > 1 and problem.recurrence.atoms:
            return self.lattice.holding(_default.automatic(problem))
        return self.lattice.law(problem, self._by_method, self.settings.method == "auto")

    def account(self, given: Given, carried: int, used: int) -> None:
        """Say once which order was used and why, if it is not the last that the method takes."""
        method = self.settings.method
        taken = {"pearson": min(carried, 4), "discrete": used}.get(method, carried)
        if used >= taken - (method in MIXTURES and taken % 2):
            if carried < given.order:
                self.remark(_read.too_few_digits(given, given.order, carried))
            return
        why = "no mixture of more components was" if method in MIXTURES else "no density was"
        why += " found that has the next ones too"
        if method not in MIXTURES and used == _core.MAX_TILT:
            why = "that is the most that a smooth law is fitted to"
        digits = ", and the highest have too few digits anyway" * (carried < given.order)
        self.remark(
            f"Of the {given.order} moments given, this reconstruction has them only up to order "
            f"{used}: {why}{digits}."
        )

    def check(self, result: Distribution, given: Given, problem: MomentProblem) -> None:
        """Warn of the first moment that `result` should have and does not."""
        target, tolerance = problem.target, WARNING_TOLERANCE
        wanted = min(target.order, result.order or 1)
        if result.method == "chebyshev" and (
            self.settings.smooth or self.settings.method == "auto"
        ):
            target = problem.up_to(2).target
            wanted, tolerance = min(wanted, 2), _BLUR
        if (kept := target.kept_by(result, tolerance)) < wanted:
            advice = " method='auto' is built to keep them." * (self.settings.method != "auto")
            keeps = f"has the moments only up to order {kept}" if kept else "loses the moments"
            self.remark(
                f"This {result.method!r} reconstruction {keeps}: "
                f"{target.describe_miss(result, kept + 1)}.{advice}"
            )
        elif (
            given.looks
            and replace(target, errors=0 * target.errors).kept_by(result, tolerance) < wanted
        ):
            self.remark(
                f"The moments look rounded to {given.looks}, and are matched only that closely. "
                "Confirm that with digits=, or give exact ones as Fractions."
            )

    def exact(self, given: Given) -> Distribution:
        given, problem = _read.problem_for(given, self.digits, self.progress)
        series = not self.proper and self.settings.method in ("legendre", "hausdorff", "chebyshev")
        if series and problem.failure and (problem.single_point or problem.failure[0] == 1):
            return self.linear(given, problem)
        if problem.single_point or (problem.failure and problem.failure[0] == 1):
            result = self.single_point(given, problem)
            if self.lattice:
                return replace(self.lattice.holding(result), bounds=result.bounds)
            return result
        if given.order == 1:
            return replace(self.build(problem), bounds=bounds_of(problem))
        carried = problem.carried_order(self.settings.method)
        problem = self.possible_part(
            given, problem.up_to(carried) if self.proper else problem, False
        )
        result = self.build(problem)
        # An order that was lowered for being impossible has been spoken of.
        if problem.moments.order >= carried:
            self.account(given, carried, result.order or 1)
        self.check(result, given, problem)
        if problem.failure:
            return result
        if self.settings.method == "auto" and not (self.knows_atom or self.lattice):
            result = replace(
                result,
                notes=(*result.notes, *_atom_search.suggestion(problem, result)),
                _second_opinion=_default.second_opinion(problem, result),
            )
        return replace(result, bounds=bounds_of(problem.up_to(problem.carried_order("auto"))))

    def estimated(self, given: Given, cov: ArrayLike, count: int, asked: bool) -> Distribution:
        """`count` moments were given, and `asked` says whether the user chose the order."""
        given = replace(given, printed=None, looks=None)
        problem = MomentProblem(
            given.sequence(), given.support, self.digits, progress=self.progress
        )
        if problem.single_point or given.order == 1 or problem.failure == (1, "Hausdorff"):
            return self.exact(given)
        if self.lattice:
            smooth = replace(self, lattice=None)
            result = smooth.estimated(replace(given, support=self.lattice.cells), cov, count, asked)
            return self.lattice.near(result, problem)
        central, covariance = _noisy.central_covariance(problem, cov, count)
        errors = np.append([0, 0], np.sqrt(np.abs(covariance.diagonal())))
        usable, order = _noisy.usable_order(central, errors), given.order
        if asked and order > max(usable, 2):
            self.remark(f"Order {order} is past the usable order, {usable}.", IdentificationWarning)
        if self.settings.method not in ("auto", "maxent"):
            problem = problem.up_to(order if asked else usable)
            if self.proper:
                problem = problem.up_to(problem.carried_order(self.settings.method))
            problem = self.possible_part(given, problem, True)
            result = self.build(problem)
        elif how := _noisy.clearly_impossible(central, covariance):
            self.remark(
                f"No distribution has these moments, even allowing for their errors: {how}. "
                "Only the mean and the variance are used.",
                IdentificationWarning,
            )
            problem = problem.up_to(2)
            result = _default.automatic(problem)
        else:
            order = order if asked else _noisy.noisy_order(usable, order)
            result = _noisy.on_support(
                problem, central[: order + 1], covariance[: order - 1, : order - 1]
            )
            if self.settings.method == "auto":
                result = _with_tails(result, problem.up_to(order), usable, errors)
            problem = problem.up_to(min(max(usable, 2), result.order or 2))
        target = problem.target
        if (kept := target.allowing(errors).kept_by(result)) < min(target.order, result.order or 2):
            self.remark(
                f"This {result.method!r} reconstruction misses the moments by more than their "
                f"errors explain: {target.describe_miss(result, kept + 1)}."
            )
        if (used := result.order or 2) < given.order and not self.remarks:
            note = f"Order {used} is used, since the standard errors swamp the higher moments."
            result = replace(result, notes=(*result.notes, note))
        return result

    def spectral(self, given: Given) -> Distribution:
        """Orthogonal moments go to a series as they are; a few may be better used as powers."""
        auto, spectrum = self.settings.method == "auto", Spectrum.of(given)
        head, problem = _read.problem_for(given.up_to(12), 17, self.progress)
        failure = problem.failure
        if not problem.single_point and not failure:
            problem = problem.up_to(problem.carried_order("auto"))
        beyond = np.flatnonzero(~(np.abs(given.floats()) <= 1 + 100 * WARNING_TOLERANCE))
        negative = 1.0 if len(beyond) else _spectrum.negative_mass(spectrum.means)
        is_signed = negative > 0.05 or bool(failure and failure[0] <= 4)
        if not self.settings.proper and is_signed:
            return self.signed(given, spectrum, failure)
        if problem.single_point or (failure and is_signed):
            return self.exact(head) if self.proper else self.linear(head, problem)
        if negative > 0.05:
            self.impossible(int(beyond[0]) if len(beyond) else given.order)
        elif failure or negative > 1e-4:
            self.remark(
                "No distribution has exactly these moments, but they are close to some that one "
                "has. They are taken as noisy estimates.",
                IdentificationWarning,
            )
        if auto and (count := spectrum.atom_count()):
            atoms = self._quietly(given.up_to(2 * count + 2))
            if atoms and atoms.discrete and spectrum.is_that_of(atoms):
                return replace(atoms, order=given.order)
        result = spectrum.default() if auto else spectrum.series(self.settings.smooth, self.proper)
        few = auto and given.order < _high_order.SHORT_ORDER and not self.remarks
        smooth = self._quietly(given.up_to(_core.MAX_TILT)) if few else None
        if smooth and (smooth.cdf_error or 0) <= (result.cdf_error or 0):
            if smooth.order == given.order:
                return smooth
            note = (
                f"The moments past order {smooth.order} are left out, since a series of them all "
                "is likely to be further from the truth."
            )
            return replace(smooth, notes=(*smooth.notes, note))
        if failure:
            return result
        self.check(result, head, problem)
        return replace(result, bounds=bounds_of(problem))

    def signed(
        self, given: Given, spectrum: Spectrum, failure: tuple[int, str] | None
    ) -> Distribution:
        """The series of all the moments, which as published need not be those of a distribution."""
        text = "No distribution on this support has these moments."
        if failure:
            text = _causes.explained(given.up_to(12), failure)
        self.remark(text, IdentificationWarning)
        return spectrum.series(self.settings.smooth, False)

    def _quietly(self, given: Given) -> Distribution | None:
        """One of several tries, whose troubles are not the user's."""
        try:
            return replace(self, remarks=[]).exact(given)
        except InputError:
            return None

    def impossible(self, order: int) -> None:
        text = (
            f"No distribution on this support has these moments: they fail by order {order}. If "
            "they are rounded, say how far with digits=."
        )
        if self.proper:
            raise InputError(text)
        self.remark(text, IdentificationWarning)

    def high_order(self, given: Given) -> Distribution:
        """The first orders are judged as usual, and the rest by the expansion itself."""
        method = self.settings.method
        bounded(given.support)
        head, problem = _read.problem_for(given.up_to(24), 17, self.progress)
        given = given.as_printed() if head.printed else given
        if problem.single_point or (
            self.proper and (problem.failure or (method == "auto" and problem.recurrence.atoms))
        ):
            return self.exact(head)
        way = "hausdorff" if method == "hausdorff" else "legendre"
        found = _high_order.expand(given, way, self.proper, self.progress)
        if found.failure:
            self.impossible(found.failure)
        order = len(found.values) - 1
        if method == "chebyshev":
            result = found.spectrum().series(self.settings.smooth, self.proper)
        else:
            result = found.distribution(self.proper)
        if not problem.failure:
            problem = problem.up_to(min(order, problem.carried_order("auto")))
        if method == "auto":
            series, change = _default.converged(found.coefficients, problem)
            if order <= _high_order.SHORT_ORDER and (series is None or change > 1e-6):
                result = replace(self, remarks=[]).exact(given.up_to(min(order, CHECKED_ORDER)))
                self.account(given, found.carried, result.order or 1)
                return result
            result = series or found.spectrum().default()
        elif method != "chebyshev" and not (problem.failure or found.failure):
            result = replace(result, _rivals=Rivals(found.rivals))
        self.account(given, found.carried, order)
        if problem.failure:
            return result
        self.check(result, given, problem)
        return replace(result, bounds=bounds_of(problem))


def _with_tails(
    result: Distribution, problem: MomentProblem, usable: int, errors: Floats
) -> Distribution:
    """The default for exact moments, if `result` loses the usable ones or needs a cut-off.

    The moments of a heavy tail have large errors, but those move together: the sample itself has
    the moments, so a law that keeps four of them is much nearer than one that keeps two.
    """
    known = problem.up_to(min(max(usable, 2), result.order or 2))
    if known.failure:
        return result
    if result.method == "normal" and problem.support == (None, None):
        return replace(_default.automatic(known), method="normal", notes=result.notes)
    loses = known.target.allowing(errors).kept_by(result) < known.target.order
    heavy = result.order != 2 and usable < 4 and problem.target.moments[4:5].sum() > 6
    if not (loses or heavy or _named.invented_edge(result, known) is not None):
        return replace(result, _rivals=_default.rivals(known))
    order = min(max(usable, 4), problem.carried_order("auto"))
    order = min(order, failure[0] - 1) if (failure := problem.failure) else order
    found = _default.automatic(problem.up_to(order))
    return _default.automatic(known) if found.discrete else found
