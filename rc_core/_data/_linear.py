"""What fits that are linear in their columns share: naming a coefficient, and reading new rows."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import InputError
from rc_core._base._result import Frozen
from rc_core._base._types import Column, Floats, Range
from rc_core._data._coding import Coding
from rc_core._data._total import AverageSlope, Slope
from rc_core._numerics._design import with_intercept


def coefficient_index(coefficient: str | int, names: Sequence[str], slope: int | None) -> int:
    """Of a name, or of an index that may count from the end. `slope` is the only slope's."""
    if not isinstance(coefficient, str):
        return _options.integer(coefficient, "coefficient", -len(names), len(names) - 1) % len(
            names
        )
    if coefficient == "slope" and "slope" not in names and slope is not None:
        return slope
    return names.index(_options.choice(coefficient, "coefficient", names))


class MeanCoefficients(ABC):
    """statsmodels' names for the mean coefficients, in a result that holds much else."""

    @property
    @abstractmethod
    def _estimates(self) -> tuple[Floats, Floats]: ...

    @property
    def params(self) -> Floats:
        """The mean coefficients, in the order of `names`, as `mean_interval` estimates them."""
        return self._estimates[0].copy()

    @property
    def bse(self) -> Floats:
        """The standard errors of `params`."""
        return np.sqrt(self._estimates[1].diagonal())


class LinearFit(Frozen, ABC):
    """`names` are the intercept if there is one, the slopes, and the controls."""

    #: The private names that analysis, cli and sklearn may read. A subclass lists its further ones.
    _INTERNAL: ClassVar[tuple[str, ...]] = (
        "_chosen",
        "_coding",
        "_estimates",
        "_index",
        "_mean_line",
        "_origin",
    )

    names: tuple[str, ...]
    _has_intercept: bool
    _coding: Coding

    @property
    @abstractmethod
    def _mean_line(self) -> Floats: ...

    @property
    def _origin(self) -> Floats | float:
        """The values of the columns at which the intercept is taken."""
        return 0.0

    def _mean_variance(self, design: Floats) -> Floats:
        """What estimating the means adds to the variance of a prediction, where that is known."""
        return np.zeros(len(design))

    @property
    @abstractmethod
    def _estimates(self) -> tuple[Floats, Floats]:
        """Mean coefficients that hold under any law, and their covariance."""

    @abstractmethod
    def _freedom_of(self, row: Floats) -> float: ...

    def mean_interval(self, coefficient: str | int = "slope", level: float = 0.95) -> Range:
        """A confidence interval for one coefficient's mean.

        For a density it comes from weighted least squares with robust errors, so it holds whatever
        the coefficients' law, and its middle may differ a little from the density's own mean.
        """
        own = Slope.alone("", self._index(coefficient))
        return own.average(*self._estimates, 0, self._freedom_of, level).interval

    def average_slope(self, name: str | None = None, level: float = 0.95) -> AverageSlope:
        """The mean change in y for one more unit of a regressor, through every term that holds it.

        With a square, a spline or an interaction in the model, no one coefficient says that. This
        is dy/dx, averaged over the cases or the groups.

        Parameters
        ----------
        name : str, optional
            The regressor, if there are several.
        level : float

        Examples
        --------
        >>> import rc_core as rc
        >>> data = rc.datasets.load("engel")
        >>> fit = rc.fit_hildreth_houck("income", "foodexp", controls="I(income**2)", data=data)
        >>> round(fit.average_slope().value, 1)
        0.6
        """
        slope = self._coding.slope(name)
        return slope.average(*self._estimates, self._has_intercept, self._freedom_of, level)

    def _chosen(self, coefficient: str | int, total: bool) -> Slope:
        """One coefficient, or with `total` its regressor's whole slope."""
        if not _options.flag(total, "total"):
            return Slope.alone("", self._index(coefficient) - self._has_intercept)
        by_name = isinstance(coefficient, str)
        return self._coding.slope(coefficient if by_name else self.names[self._index(coefficient)])

    def _index(self, coefficient: str | int, count: int | None = None) -> int:
        """Among all the coefficients, or the first `count`."""
        single = sum(len(term.names) for term in self._coding.regressors) == 1
        slope = int(self._has_intercept) if single else None
        return coefficient_index(coefficient, self.names[:count], slope)

    def _design(self, x_new: Column) -> tuple[Floats, tuple[int, ...], Any]:
        """With the shape that results should have, and the rows' pandas labels."""
        if (x_new is None) != (alone := len(self.names) == self._has_intercept):
            raise InputError("A level alone takes no x_new." if alone else "x_new is needed.")
        rows, shape, index = (np.empty((1, 0)), (), None) if alone else self._coding.read(x_new)
        return with_intercept(rows - self._origin, self._has_intercept), shape, index

    def predict(self, x_new: Column = None) -> Any:
        """The mean of y at `x_new`: a frame with the fit's columns, or an array of them."""
        design, shape, _ = self._design(x_new)
        return (design @ self._mean_line).reshape(shape)[()]
