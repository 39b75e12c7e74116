"""Bootstrap bands for a joint density."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rc_core._base import _plotting, _summary
from rc_core._base._result import Frozen, attributes, plain_dict, read_only
from rc_core._base._types import Axes, Floats
from rc_core._numerics._study import Study
from rc_core.density._estimate import DensityEstimate
from rc_core.density._model import Model


@dataclass(frozen=True, eq=False, repr=False)
class DensityBootstrap(Frozen):
    """The result of `JointDensity.bootstrap`.

    Bands are pointwise percentiles of the refits. They show sampling error at the chosen tuning,
    not the bias of smoothing.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> bands = rc.fit_density("x", "y", data=data).bootstrap(39)
    >>> lower, upper = bands.marginal_band("slope", [-1, 0, 1])
    >>> bool((lower < upper).all())
    True
    """

    _fit: DensityEstimate
    _models: tuple[Model, ...]
    level: float

    @cached_property
    def _shifts(self) -> Floats:
        """The refits hold an absorbed control's effects, so their errors are drawn here."""
        if not isinstance(study := self._fit._study, Study) or not study.levels:
            return np.zeros(len(self._models))
        cov = study.estimates[1]
        refitted = study.levels.split(np.eye(len(cov)))[0].T
        refitted[0, 1:] = study.typical
        moves = refitted @ cov
        values, vectors = np.linalg.eigh(cov - moves.T @ np.linalg.solve(moves @ refitted.T, moves))
        draws = np.random.default_rng(0).normal(size=(len(self._models), len(cov)))
        return np.asarray(draws * np.sqrt(values.clip(0)) @ vectors.T)

    def _limits(self, statistic: Callable[[DensityEstimate], Any]) -> Floats:
        refits = map(self._fit._with, self._models, self._shifts)
        values = list(map(statistic, refits))
        return np.asarray(np.quantile(values, [(1 - self.level) / 2, (1 + self.level) / 2], axis=0))

    def pdf_band(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """Lower and upper limits for the joint density at `points`."""
        lower, upper = self._limits(lambda fit: fit.pdf(points))
        return lower, upper

    def marginal_band(self, coefficient: str | int, x: ArrayLike) -> tuple[Floats, Floats]:
        """Lower and upper limits for one coefficient's density at `x`."""
        lower, upper = self._limits(lambda fit: fit.marginal(coefficient).pdf(x))
        return lower, upper

    @cached_property
    def mean_interval(self) -> Floats:
        """A row (lower, upper) for each coefficient's mean."""
        return read_only(self._limits(lambda fit: fit.mean()).T)

    @property
    def std_interval(self) -> Floats:
        """A row (lower, upper) for each coefficient's standard deviation.

        These are the fit's own `std_interval`, since every refit is smoothed away from zero.
        """
        return np.array(
            [self._fit.std_interval(j, self.level) for j in range(len(self._fit.names))]
        )

    def __repr__(self) -> str:
        return f"DensityBootstrap({self._fit.method}, {len(self._models)} resamples)"

    def to_dict(self) -> dict[str, Any]:
        """The intervals as plain data, ready for JSON."""
        about = plain_dict(names=self._fit.names, n_resamples=len(self._models))
        return about | attributes(self, "level mean_interval std_interval")

    def summary(self) -> _summary.Summary:
        """The intervals as text."""
        ends = np.hstack([self.mean_interval, self.std_interval]).tolist()
        title = f"Bootstrap, {len(self._models):,} resamples, {self.level:.0%} intervals"
        rows = [[name, *row] for name, row in zip(self._fit.names, ends, strict=True)]
        return _summary.summary(
            title, _summary.table(["", "mean from", "to", "sd from", "to"], rows)
        )

    def plot(self, ax: Axes = None) -> list[Axes]:
        """Draw each random coefficient's density with its band; `ax` has one axes for each."""
        fit = self._fit
        axes = _plotting.panels(ax, len(fit._random), (4.2 * len(fit._random), 3.4))
        for panel, index, (low, high) in zip(axes, fit._random, fit._bounds(), strict=True):
            grid = np.linspace(low, high, 200)
            panel.fill_between(
                grid, *self.marginal_band(index, grid), color=_plotting.INK, alpha=0.2, linewidth=0
            )
            panel.plot(grid, fit.marginal(index).pdf(grid), color=_plotting.INK)
            _plotting.label(panel, fit._label(index), "density")
        return axes
