"""`fit_classes`, and the reading of its arguments."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core._base import _options, _progress
from rc_core._base._errors import (
    IdentificationError,
    InputError,
    PrecisionWarning,
    keeps_warnings,
    warn,
)
from rc_core._base._threads import check_threads
from rc_core._base._types import Column, Floats, Seed
from rc_core._data import Coding, Grouped, Groups, Table, coefficient_index, read_grouped_chunks
from rc_core._mixture._errors import error_directions
from rc_core._model import Design, design_for
from rc_core._numerics._design import require_independent, with_intercept
from rc_core.classes._model import ClassModel
from rc_core.classes._plot import Shown
from rc_core.classes._result import ClassFit
from rc_core.classes._search import search, with_correlation


class _Usual(str):
    """A default, which depends on whether there are groups."""


ALL, SHARED = _Usual("all"), _Usual("shared")
STARTS = 30
_NO_COVARIANCE = "covariance='free' has no effect without groups, where a class is one line."


def _membership(table: Table) -> tuple[Floats, Coding]:
    groups, block = table.labels["groups"], table.blocks.get("membership")
    if block is None:
        return np.empty((len(groups.labels), 0)), Coding(())
    values = block.values[np.unique(groups.codes, return_index=True)[1]]
    for j in np.flatnonzero((values[groups.codes] != block.values).any(axis=0)):
        raise InputError(
            f"membership: {block.names[j]} changes within a group, which has one class. Use "
            "its first value or its mean."
        )
    design = with_intercept((values - values.mean(axis=0)) * (np.ptp(values, axis=0) > 0))
    require_independent(design.T @ design, ("intercept", *block.names))
    return values, Coding(block.terms)


def _varying(random: Any, source: Grouped) -> list[int]:
    if random is None:
        return []
    names, first = source.names[: source.random], int(source.intercept)
    if isinstance(random, str) and random == "all" and random not in names:
        return list(range(source.random))
    listed = random if isinstance(random, list | tuple) else [random]
    slope = first if len(names) == first + 1 else None
    return sorted({coefficient_index(item, names, slope) for item in listed})


@dataclass(frozen=True)
class Task:
    """All that fits of any number of classes share."""

    model: ClassModel
    members: Coding
    shown: Shown | None
    starts: int
    threads: int | None

    @classmethod
    def of(
        cls,
        source: Grouped,
        table: Table | None,
        random: Any,
        covariances: str,
        errors: str,
        starts: int,
        threads: int | None,
    ) -> "Task":
        kinds, threads = ("shared", "free"), check_threads(threads)
        free = (
            _options.choice(covariances, "covariance", kinds) == "free",
            _options.choice(errors, "errors", kinds) == "free",
        )
        if source.sums.sizes.max() < 2:
            if random is not ALL and random is not None:
                raise InputError(
                    "Without groups a class is one line, so random must be None. For "
                    "coefficients that vary by case, use fit_density."
                )
            if free[0]:
                warn(_NO_COVARIANCE, UserWarning)
            random, free = None, (False, free[1] or errors is SHARED)
        empty = np.empty((len(source.sums.sizes), 0)), Coding(())
        values, members = _membership(table) if table else empty
        model = ClassModel.of(source, _varying(random, source), free, values, threads)
        shown = Shown.of(table) if table else None
        return cls(model, members, shown, _options.integer(starts, "n_starts", 1, 100_000), threads)

    @classmethod
    def read(cls, design: Design, *options: Any) -> "Task":
        """`options` are those of `of`. Without groups, each row is a group of its own."""
        if design.spec.has_groups:
            return cls.of(design.grouped, None if design.partitions else design.table, *options)
        table = design.table
        rows = np.arange(len(table))
        labelled = replace(table, labels=table.labels | {"groups": Groups(rows, rows)})
        return cls.of(Grouped.of_rows(table), labelled, *options)

    def fit(self, size: int, rng: np.random.Generator, progress: bool | None) -> ClassFit:
        model, count = self.model, len(self.model.covariates)
        size = _options.integer(size, "classes", 1, 50)
        if 2 * size > count:
            raise IdentificationError(f"{count} groups are too few for {size} classes.")
        best = search(
            model, model.data(model.correlation)[0], size, self.starts, rng, self.threads, progress
        )
        best = with_correlation(model, best, self.threads)
        fit = ClassFit(
            model,
            best,
            error_directions(
                best.family, model.data(best.correlation)[0], best.point, self.threads
            ),
            self.members,
            self.shown,
        )
        if not best.converged:
            warn(f"The climb to {size} classes did not converge.", PrecisionWarning)
        return fit


@keeps_warnings
def fit_classes(
    x: Column,
    y: Column = None,
    groups: Column = None,
    classes: int = 2,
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
) -> ClassFit:
    r"""Latent classes of lines, by maximum likelihood: a growth mixture, as R's lcmm fits it.

    Each group belongs to one class k, which is not seen, and draws its coefficients about that
    class's mean. Without groups each row has a class, and this is a mixture of regressions.

    .. math:: y_{gi} = x_{gi}' b_g + z_{gi}' \gamma + \epsilon_{gi}, \quad
              b_g \sim N(\mu_k, \Sigma_k), \quad \epsilon_{gi} \sim N(0, \sigma_k^2)

    Parameters
    ----------
    x, y, groups
        As in `fit_mixed`. The intercept and the coefficients of x differ between classes.
    classes : int
        How many. `compare_classes` helps to choose.
    controls : array_like, names or formula terms, optional
        With coefficients that all classes share.
    membership : array_like, names or formula terms, optional
        Covariates, one value for each group, that move the classes' shares by a multinomial logit.
    random : "all", None or names
        The coefficients that also vary within a class. None makes each class one line.
    covariance, errors : "shared" or "free"
        Whether the classes have one Σ, and one σ². Without groups, σ² is free unless you say.
    weights, cluster, time, serial, within, curve
        As in `fit_mixed`. The groups' means and the curve have coefficients that all classes share.
    n_starts : int
        The likelihood has local maxima, so this many climbs begin from random lines.
    rng, data, missing, threads, progress
        As everywhere in the library.

    Returns
    -------
    ClassFit
        With the classes in order of their shares, the largest first.

    Raises
    ------
    IdentificationError
        If from every start a class empties, two become one, or a variance collapses.

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng = np.random.default_rng(0)
    >>> person, age = np.divmod(np.arange(3000), 6)
    >>> slope = np.where(np.arange(500) < 350, 1.0, -1.0) + rng.normal(0, 0.2, 500)
    >>> fit = rc.fit_classes(age, slope[person] * age + rng.normal(size=3000), person)
    >>> fit.shares.round(1).tolist(), fit.means[:, 1].round().tolist()
    ([0.7, 0.3], [1.0, -1.0])
    """
    design = design_for("fit_classes", {**locals(), "intercept": True})
    task = Task.read(design, random, covariance, errors, n_starts, threads)
    return task.fit(classes, _options.generator(rng), _progress.checked(progress))


@keeps_warnings
def fit_classes_chunks(
    chunks: Any,
    classes: int = 2,
    *,
    random: Any = ALL,
    covariance: str = "shared",
    errors: str = SHARED,
    n_starts: int = STARTS,
    rng: Seed = 0,
    missing: str = "raise",
    threads: int | None = None,
    progress: bool | None = None,
) -> ClassFit:
    """`fit_classes` for groups that arrive in pieces, in memory that grows only with the groups.

    Parameters
    ----------
    chunks : iterable or callable
        As in `fit_mixed_chunks`.
    classes, random, covariance, errors, n_starts, rng, missing, threads, progress
        As in `fit_classes`.

    Returns
    -------
    ClassFit

    Examples
    --------
    >>> import numpy as np
    >>> import rc_core as rc
    >>> rng = np.random.default_rng(0)
    >>> slopes = np.where(np.arange(300) < 200, 2.0, -2.0)
    >>> waves = ((x, slopes * x + error, range(300)) for x, error in rng.normal(size=(5, 2, 300)))
    >>> rc.fit_classes_chunks(waves).means[:, 1].round().tolist()
    [2.0, -2.0]
    """
    source = read_grouped_chunks(chunks, missing, True)
    task = Task.of(source, None, random, covariance, errors, n_starts, threads)
    return task.fit(classes, _options.generator(rng), _progress.checked(progress))
