"""`compare_classes`: how many classes the data call for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from rc_core._base import _options, _summary
from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._progress import tracked
from rc_core._base._result import Frozen, attributes, plain_dict
from rc_core._base._threads import Runner
from rc_core._base._tidy import tidy
from rc_core._base._types import Axes, Column, Seed
from rc_core._model import design_for
from rc_core.classes._fit import ALL, SHARED, STARTS, Task
from rc_core.classes._result import ClassFit
from rc_core.classes._search import search


@dataclass(frozen=True, eq=False, repr=False)
class ClassComparison(Frozen):
    """The result of `compare_classes`.

    Attributes
    ----------
    fits : dict of int to ClassFit
        By the number of classes.
    pvalues : dict of int to float
        For each number, the bootstrap test that the next smaller one in `fits` is enough.
    failures : dict of int to str
        Why the data did not support a number.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> y = np.where(np.arange(400) < 300, 2 * x, 5 - x) + noise / 2
    >>> compared = rc.compare_classes(x, y, classes=[1, 2])
    >>> len(compared.best.shares)
    2
    """

    fits: dict[int, ClassFit]
    pvalues: dict[int, float]
    failures: dict[int, str]

    @property
    def best(self) -> ClassFit:
        """The fit with the least BIC."""
        return min(self.fits.values(), key=lambda fit: fit.bic)

    def _columns(self) -> dict[str, list[Any]]:
        names = "loglik n_params aic bic entropy n_reached"
        found = {n: [getattr(fit, n) for fit in self.fits.values()] for n in names.split()}
        found["smallest_share"] = [float(fit.shares[-1]) for fit in self.fits.values()]
        return found | (
            {"p_value": [self.pvalues.get(k, np.nan) for k in self.fits]} if self.pvalues else {}
        )

    def tidy(self) -> Any:
        """A pandas frame with a row of criteria for each number of classes."""
        return tidy(list(self.fits), **self._columns()).rename_axis("classes")

    def __repr__(self) -> str:
        return f"ClassComparison({list(self.fits)}, best={len(self.best.shares)})"

    def to_dict(self) -> dict[str, Any]:
        """The criteria and the best fit as plain data, ready for JSON."""
        return plain_dict(classes=list(self.fits), **self._columns()) | attributes(
            self, "failures best"
        )

    def summary(self) -> _summary.Summary:
        """The table of criteria, and the best fit."""
        shown = {
            "loglik": ".2f",
            "aic": ".2f",
            "bic": ".2f",
            "entropy": ".2f",
            "smallest_share": ".1%",
            "p_value": ".3g",
        }
        columns = {
            n: [format(v, shown.get(n, "")) * (v == v) for v in c]
            for n, c in self._columns().items()
        }
        table = _summary.table(
            ["classes", *columns], zip(self.fits, *columns.values(), strict=True)
        )
        failures = map(_summary.paragraph, self.failures.values())
        return _summary.summary(table, *failures, "The least BIC:", self.best.summary())

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the best fit."""
        return self.best.plot(ax)


def _gain(task: Task, smaller: ClassFit, size: int, seed: np.random.SeedSequence) -> float:
    """Of `size` classes over fewer, on data that have the fewer, with the same effort."""
    rng, best = np.random.default_rng(seed), smaller._best
    data = smaller._data[0].simulated(*best.family.law(smaller._data[0], best.point), rng)
    try:
        fewer, more = (
            search(task.model, data, k, task.starts, rng, 1) for k in (best.family.size, size)
        )
    except IdentificationError:
        return 0.0
    return more.loglik - fewer.loglik


def compare_classes(
    x: Column,
    y: Column = None,
    groups: Column = None,
    classes: Iterable[int] = range(1, 6),
    n_resamples: int = 0,
    *,
    controls: Column = None,
    membership: Column = None,
    random: Any = ALL,
    covariance: str = "shared",
    errors: str = SHARED,
    weights: Column = None,
    cluster: Column = None,
    time: Column = None,
    serial: str | None = None,
    within: bool = False,
    curve: bool = False,
    n_starts: int = STARTS,
    rng: Seed = 0,
    data: Any = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool | None = None,
) -> ClassComparison:
    """Fit several numbers of classes, and set their criteria side by side.

    Parameters
    ----------
    classes : iterable of int
        The numbers to fit.
    n_resamples : int
        For the likelihood-ratio test of each number against the one before. That ratio has no
        chi-square law, so data are simulated from the smaller fit, this many times. 0 skips it.
    x, y, groups, controls, membership, random, covariance, errors, weights, cluster, time, serial
        As in `fit_classes`.
    within, curve, n_starts, rng, data, missing, threads, progress
        As in `fit_classes`.

    Returns
    -------
    ClassComparison

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng = np.random.default_rng(0)
    >>> person, age = np.divmod(np.arange(1200), 6)
    >>> y = np.where(person < 140, 1, -1) * age + rng.normal(size=1200)
    >>> len(rc.compare_classes(age, y, person, [1, 2, 3]).best.shares)
    2
    """
    design = design_for("compare_classes", {**locals(), "intercept": True})
    if not isinstance(classes, Iterable) or not (
        sizes := sorted({_options.integer(k, "classes", 1, 50) for k in classes})
    ):
        raise InputError("classes must list the numbers to compare, as range(1, 6) does.")
    count, runner = (
        _options.integer(n_resamples, "n_resamples", 0, 100_000),
        Runner.checked(threads, None, progress),
    )
    if count and not (weights is None and cluster is None):
        raise InputError("The bootstrap test takes no weights or cluster. Compare by BIC.")
    generator = _options.generator(rng)
    task = Task.read(design, random, covariance, errors, n_starts, threads)
    fits, pvalues, failures = dict[int, ClassFit](), dict[int, float](), dict[int, str]()
    for size in tracked(sizes, len(sizes), "classes", progress):
        try:
            # A seed gives each size the fit that fit_classes gives it.
            fits[size] = task.fit(size, _options.generator(rng), False)
        except IdentificationError as error:
            failures[size] = str(error)
    if not fits:
        raise IdentificationError(failures[sizes[0]])
    for fewer, size in pairwise(fits if count else ()):
        seeds, gain = _options.seeds(generator, count), fits[size].loglik - fits[fewer].loglik
        gains = runner.map(partial(_gain, task, fits[fewer], size), seeds, f"{size} classes")
        pvalues[size] = (1 + sum(drawn >= gain for drawn in gains)) / (1 + count)
    return ClassComparison(fits, pvalues, failures)
