"""Simulation designs with known coefficient distributions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rc_core._base import _options
from rc_core._base._types import Floats, Seed

Draw = Callable[[np.random.Generator, int], Floats]


@dataclass(frozen=True)
class Design:
    """`coefficients` draws an array of shape (2, n)."""

    n: int
    x: Draw
    coefficients: Draw


def _normal(sd: float) -> Draw:
    return lambda rng, n: rng.normal(0, sd, n)


def _two_modes(rng: np.random.Generator, n: int) -> Floats:
    means = np.array([[-2.0, 3.0], [-3.0, 0.0]])[:, rng.integers(2, size=n)]
    return np.asarray(
        means + np.linalg.cholesky([[2.0, 1.0], [1.0, 2.0]]) @ rng.normal(size=(2, n))
    )


def _skewed(rng: np.random.Generator, n: int) -> Floats:
    intercept = 0.6 * rng.gamma(3, size=n) - 1.8
    return np.array([intercept, 0.3 * intercept + 0.5 * rng.gamma(4, size=n) - 2])


DESIGNS = {
    "beran-hall": Design(
        200,
        lambda _, n: np.arange(1, n + 1) / n,
        lambda rng, n: rng.uniform(-0.01, 0.01, (2, n)) + np.array([[0.0], [1.0]]),
    ),
    "uniform": Design(2000, _normal(1.5), lambda rng, n: rng.uniform(-1, 1, (2, n)) * 3**0.5),
    "gamma": Design(2000, _normal(1.5), lambda rng, n: (rng.gamma(2, size=(2, n)) - 2) / 2**0.5),
    "bimodal": Design(
        2000, _normal(1.5), lambda rng, n: rng.normal(rng.choice([-0.93, 0.93], (2, n)), 0.37)
    ),
    "four-modes": Design(
        1000,
        lambda rng, n: rng.standard_cauchy(n),
        lambda rng, n: rng.normal(rng.choice([-2.0, 2.0], (2, n))),
    ),
    "normal": Design(200, _normal(2), lambda rng, n: rng.normal(size=(2, n))),
    "narrow-x": Design(1000, lambda rng, n: rng.uniform(-1.5, 1.5, n), _two_modes),
    "skewed": Design(2000, _normal(1.5), _skewed),
}


def simulate(design: str, n: int | None = None, *, rng: Seed = None) -> dict[str, Floats]:
    """Draw from a known model: ``x`` and ``y``, and each case's ``intercept`` and ``slope``.

    Parameters
    ----------
    design : str
        "beran-hall", "uniform", "gamma" or "bimodal" (independent coefficients of one shape), or
        "four-modes", "normal", "narrow-x" or "skewed". docs/datasets.md defines them.
    n : int, optional
        By default the design's usual size.

    Returns
    -------
    dict
        The arrays ``x`` and ``y``, and each case's true intercept and slope.

    Examples
    --------
    >>> import rc_core as rc
    >>> rc.datasets.simulate("gamma", rng=0)["y"].shape
    (2000,)
    """
    chosen = DESIGNS[_options.choice(design, "design", DESIGNS)]
    n = chosen.n if n is None else _options.integer(n, "n", 1)
    generator = _options.generator(rng)
    x = chosen.x(generator, n)
    intercept, slope = chosen.coefficients(generator, n)
    return {"x": x, "y": intercept + slope * x, "intercept": intercept, "slope": slope}
