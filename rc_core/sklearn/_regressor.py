"""`RandomCoefficientRegressor`."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from rc_core._base import _options
from rc_core._base._arrays import as_finite
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._base._threads import check_threads, default_threads
from rc_core._base._types import Floats
from rc_core._numerics._regression import Regression
from rc_core.density import JointDensity, fit_density
from rc_core.sklearn._columns import constant_in, independent_columns, varying_slopes


def _checked_weights(given: ArrayLike | None, rows: int) -> Floats:
    weights = as_finite(1.0 if given is None else given, "sample_weight")
    if weights.shape not in ((), (rows,)):
        raise InputError(f"sample_weight must have the shape ({rows},), not {weights.shape}.")
    if (weights < 0).any() or not weights.any():
        raise InputError("sample_weight must have no negative weight, and not all may be zero.")
    return np.broadcast_to(weights / weights.max(), rows)


class RandomCoefficientRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Linear regression in which each case has its own coefficients, for scikit-learn.

    It fits `rc_core.fit_density`'s mixture. `predict` gives the mean line, and `predict_interval`
    follows the spread and the shape that the random coefficients give y.

    Parameters
    ----------
    random : "auto", "all", or a list of column numbers or names
        The columns whose slopes vary; the others' are the same for all cases. "auto" takes those
        along which the residuals' size clearly changes, and "all" each one with three or more
        values. The intercept always varies. At most 12 coefficients can.
    components : int or "auto"
    fit_intercept : bool
    max_iter : int
        The limit of each of the mixture's optimisations.
    random_state : int, RandomState or None
        For the mixture's starting values.
    n_jobs : int, optional
        Threads. As elsewhere in scikit-learn, None is one and −1 is all.

    Attributes
    ----------
    coef_, intercept_
        The mean line that `predict` uses.
    coef_std_ : ndarray
        Each slope's standard deviation across cases; 0 if it is not random.
    random_ : ndarray
        The numbers of the columns with random slopes.
    redundant_ : ndarray
        Columns that are constant or combinations of earlier ones, such as a factor's last dummy.
        They are left out, and have a slope of 0.
    density_ : JointDensity or None
        The whole fit, with the intercept at the mean of X. If the data cannot tell a density, `fit`
        warns, the line is that of least squares, `coef_std_` is NaN and there are no intervals.
    n_iter_ : int
        Always 1: each candidate mixture has its own count. See ``density_.converged``.

    Examples
    --------
    >>> import numpy as np
    >>> from rc_core.sklearn import RandomCoefficientRegressor
    >>> X, noise = np.random.default_rng(0).normal(size=(2, 3000, 2))
    >>> y = X[:, 0] * (2 + noise[:, 0]) - X[:, 1] + noise[:, 1]
    >>> model = RandomCoefficientRegressor().fit(X, y)
    >>> model.coef_.round(), model.coef_std_.round()
    (array([ 2., -1.]), array([1., 0.]))
    """

    def __init__(
        self,
        random: str | Sequence[int | str] = "auto",
        *,
        components: int | str = "auto",
        fit_intercept: bool = True,
        max_iter: int = 1000,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.random = random
        self.components = components
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def _names(self) -> list[str]:
        """A column called "intercept" must not be taken for ours."""
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(self.n_features_in_)])
        return [f"{name} (column)" if name in ("intercept", "slope") else name for name in names]

    def _listed(self, kept: list[int], spare: list[int]) -> list[int]:
        if not isinstance(self.random, Sequence | np.ndarray):
            raise InputError(f"random must be 'auto', 'all' or a list, not {self.random!r}.")
        names, count = list(getattr(self, "feature_names_in_", [])), self.n_features_in_
        if not names and any(isinstance(item, str) for item in self.random):
            raise InputError("random has names, but X has none. Pass a frame, or column numbers.")
        chosen = {
            names.index(_options.choice(item, "random", names))
            if isinstance(item, str)
            else _options.integer(item, "random", -count, count - 1) % count
            for item in self.random
        }
        chosen -= set(spare)
        for j in sorted(chosen - set(kept)):
            raise InputError(
                f"random has {self._names[j]}, which is constant or a combination of other columns."
            )
        return sorted(chosen)

    def _options(self) -> dict[str, Any]:
        """For `fit_density`, checked here since data that have no density would hide a mistake."""
        jobs = 1 if self.n_jobs is None else _options.integer(self.n_jobs, "n_jobs", -1024)
        auto = isinstance(self.components, str) and self.components == "auto"
        return {
            "components": "auto"
            if auto
            else _options.integer(self.components, "components", 1, 200),
            "intercept": _options.flag(self.fit_intercept, "fit_intercept"),
            "max_iter": _options.integer(self.max_iter, "max_iter", 1),
            "rng": int(check_random_state(self.random_state).randint(2**31 - 1)),
            "threads": check_threads(max(default_threads() + 1 + jobs, 1) if jobs < 0 else jobs),
        }

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the density to the regressors `X`, a row for each case, and the response `y`.

        `sample_weight` holds sampling weights, whose scale does not matter. Returns the regressor.
        """
        x, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        options, weights = self._options(), _checked_weights(sample_weight, len(x))
        x, target, weights = (a[weights > 0] for a in (x, target.astype(float), weights))
        bias = None if options["intercept"] else constant_in(x)
        intercept = options["intercept"] = options["intercept"] or bias is not None
        x_mean, y_mean = (np.average(a, axis=0, weights=weights) * intercept for a in (x, target))
        centered = (x - x_mean) * (np.ptp(x, axis=0) > 0 if intercept else 1)
        sizes = np.abs(centered).max(axis=0)
        sizes[sizes == 0] = np.inf  # which gives a constant column a slope of exactly 0
        line = Regression.of(centered / sizes, target - y_mean, weights).coefficients / sizes
        kept = independent_columns(centered)
        # A bias column stands for the intercept, and so does one of a full set of dummies.
        spare = [] if bias is None else np.flatnonzero(bias)[-1:].tolist()

        if not isinstance(self.random, str):
            random = self._listed(kept, spare)
        elif _options.choice(self.random, "random", ("auto", "all")) == "all":
            random = [j for j in kept if len(np.unique(x[:, j])) > 2]
        else:
            residuals = target - y_mean - centered @ line
            random = varying_slopes(x, residuals, weights, kept, intercept)

        # The last of a factor's dummies is redundant by design.
        left = [
            j for j in range(len(line)) if j not in kept + spare and len(np.unique(x[:, j])) != 2
        ]
        if left and len(x) > len(line) + 1:
            names = ", ".join(self._names[j] for j in left)
            warn(
                f"Left out as constant or a combination of others: {names}.", IdentificationWarning
            )
        self.coef_, self.intercept_ = line, float(y_mean - x_mean @ line)
        self.coef_std_, self.n_iter_ = np.full(len(line), np.nan), 1
        self.random_, self.redundant_ = np.zeros(0, int), np.zeros(0, int)
        self.density_: JointDensity | None = None
        try:
            self._fit_density(x, target, weights, kept, random, options)
        except IdentificationError as error:
            self._no_density = str(error)
            warn(f"{error} So this is least squares, with no intervals.", IdentificationWarning)
        if bias is not None:
            self.coef_, self.intercept_ = self.coef_ + self.intercept_ * bias, 0.0
            if self.density_ and np.count_nonzero(bias) == 1:
                at_zero = np.append(1, -self.density_.center)
                self.coef_std_ += np.abs(bias) * (at_zero @ self.density_.cov() @ at_zero) ** 0.5
        return self

    def _fit_density(
        self,
        x: Floats,
        y: Floats,
        weights: Floats,
        kept: list[int],
        random: list[int],
        options: dict[str, Any],
    ) -> None:
        count = len(random) + options["intercept"]
        if not kept or len(y) < max(10, count * (count + 1) // 2 + len(kept) + 3):
            raise IdentificationError(
                f"{len(y):,} rows of {len(kept):,} varying columns are too few for a density."
            )
        columns = {self._names[j]: x[:, j] for j in kept}
        fixed = [place for place, j in enumerate(kept) if j not in random]
        center = "mean" if options["intercept"] else 0.0
        density = fit_density(columns, y, weights=weights, fixed=fixed, center=center, **options)
        line, spread = density._mean_line, np.sqrt(density.cov().diagonal())
        self.coef_, self.coef_std_ = np.zeros((2, x.shape[1]))
        self.coef_[kept], self.coef_std_[kept] = line[-len(kept) :], spread[-len(kept) :]
        self.intercept_ = (
            float(line[0] - density.center @ line[1:]) if options["intercept"] else 0.0
        )
        self._effective_rows = float(weights.sum() ** 2 / (weights @ weights))
        self.density_, self.random_ = density, np.array(random, int)
        self.redundant_ = np.setdiff1d(np.arange(x.shape[1]), kept)

    def _rows(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, dtype=np.float64, reset=False))

    def predict(self, X: ArrayLike) -> Floats:
        """The mean of y at each row of `X`."""
        return np.asarray(self._rows(X) @ self.coef_ + self.intercept_)

    def predict_interval(self, X: ArrayLike, level: float = 0.9) -> tuple[Floats, Floats]:
        """At each row of `X`, the limits that hold a new case's y with probability `level`.

        They are the density's, widened about the mean as Student's are for an estimated line.
        """
        from scipy import special

        x = np.delete(self._rows(X), self.redundant_, axis=1)
        if self.density_ is None:
            raise IdentificationError(f"There are no intervals. {self._no_density}")
        lower, upper = self.density_.predict_interval(x, level)
        rows, used, mean = self._effective_rows, len(self.density_.names), self.predict(X)
        freedom, tail = max(rows - used, 1.0), (1 - level) / 2
        factor = (
            special.stdtrit(freedom, tail) / special.ndtri(tail) * ((rows + used) / freedom) ** 0.5
        )
        return mean + factor * (np.ravel(lower) - mean), mean + factor * (np.ravel(upper) - mean)
