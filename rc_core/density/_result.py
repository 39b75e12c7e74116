"""The result of `fit_density`."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._threads import Runner
from rc_core._base._types import Axes, Seed
from rc_core.density._bootstrap import DensityBootstrap
from rc_core.density._estimate import DensityEstimate
from rc_core.density._model import Model
from rc_core.density._plot import plot_density


@dataclass(frozen=True, eq=False, repr=False)
class JointDensity(DensityEstimate):
    """The joint distribution of the coefficients; see `fit_density`.

    Coefficients are ordered as in `names`: the intercept, then the slopes. All values are in the
    user's units.

    Attributes
    ----------
    method : str
        The estimator that was used.
    names : tuple of str
        "intercept", then the name of each slope's regressor.
    fixed : tuple of str
        The coefficients that were held fixed. They have no axis in `pdf`, `grid` and `plot`.
    center : ndarray
        The x at which the intercept is taken.
    nobs, n_dropped : int
        The rows that were used, and those left out for missing values.
    warnings : tuple of str
        What the fit warned about.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> density = rc.fit_density("x", "y", data=data)
    >>> round(density.marginal("slope").std())
    1
    """

    def _resample(self, seed: np.random.SeedSequence) -> Model:
        return self._model.resampled(np.random.default_rng(seed))

    def bootstrap(
        self,
        n_resamples: int = 199,
        *,
        level: float = 0.95,
        rng: Seed = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> DensityBootstrap:
        """Refit to resampled data with the tuning held, for bands and intervals.

        The result depends on `rng` alone, not on `threads` or `executor`.
        """
        level, runner = _options.probability(level), Runner.checked(threads, executor, progress)
        seeds = _options.seeds(rng, _options.integer(n_resamples, "n_resamples", 19, 100_000))
        return DensityBootstrap(self, tuple(runner.map(self._resample, seeds, "bootstrap")), level)

    def plot(
        self, ax: Axes = None, *, coefficients: tuple[str | int, str | int] | None = None
    ) -> Axes:
        """Draw contours for two coefficients, by default the first two, with their marginals."""
        chosen = (
            self._random[:2] if coefficients is None else [self._index(c) for c in coefficients]
        )
        if coefficients is not None and (
            len(set(chosen) & set(self._random)) != 2 or len(chosen) != 2
        ):
            raise InputError("coefficients must name two different random coefficients.")
        return plot_density(self, chosen, ax)
