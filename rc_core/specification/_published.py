"""The tests of Breunig and Hoderlein (2016) as printed, with the readings of docs/papers.md.

The statistic is the distance between a series estimate of E[exp(ity) | x] and the null's, over
t ~ N(0, 1), standardised as in Remark 2.1. The data are taken in their own units.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rc_core._base import _options
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._types import Floats, Integers
from rc_core._numerics._design import with_intercept
from rc_core._numerics._hermite import hermite_products, total_degree
from rc_core.specification import _bases
from rc_core.specification._evidence import Evidence, combined
from rc_core.specification._nonlinear import Structure
from rc_core.specification._observations import Observations

Complexes = NDArray[np.complex128]
#: The transform of each Hermite product, as (frequencies, rows, functions).
Transforms = Callable[[Integers], Complexes]

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_MAX_CELLS = 1 << 27
_CAUTION = (
    "The published test holds its level only near the paper's own design: with shifted data, other "
    "coefficient laws or more rows it rejects true models almost always. Prefer method='auto'."
)


def _first_indices(dimensions: int, count: int) -> Integers:
    degree = next(d for d in range(count) if math.comb(d + dimensions, d) >= count)
    return total_degree(dimensions, degree)[:count]


def linear_transforms(terms: Floats, offset: Floats | None = None) -> Transforms:
    """Example 7: Hermite functions are eigenfunctions of the Fourier transform."""

    def transforms(indices: Integers) -> Complexes:
        values = np.array(
            [hermite_products(indices, t * terms) for t in _NODES]
        ) * 1j ** indices.sum(axis=1)
        return np.asarray(
            values if offset is None else values * np.exp(1j * np.outer(_NODES, offset))[:, :, None]
        )

    return transforms


def integrated_transforms(structure: Structure) -> Transforms:
    """Example 4, by Gauss-Hermite quadrature over b."""
    if structure.size > 3:
        raise InputError("The published test integrates over b, for at most three coefficients.")
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    places = np.indices((len(nodes),) * structure.size).reshape(structure.size, -1).T
    points, masses = nodes[places], (weights * np.exp(nodes**2 / 2))[places].prod(axis=1)

    def transforms(indices: Integers) -> Complexes:
        total = np.zeros((len(_NODES), len(structure.x), len(indices)), dtype=complex)
        for point, heights in zip(
            points, masses[:, None] * hermite_products(indices, points), strict=True
        ):
            values = structure(point)
            if not np.isfinite(values).all():
                raise InputError(
                    "The published test needs g everywhere, and it is not finite at b = "
                    f"{point.tolist()}."
                )
            total += np.exp(1j * np.outer(_NODES, values))[:, :, None] * heights
        return total

    return transforms


def _sieve_fit(transforms: Complexes, series: Complexes) -> Complexes:
    """Equation (2.7), with real coefficients."""
    weighted = transforms.conj() * _WEIGHTS[:, None, None]
    gram = np.tensordot(weighted, transforms, ((0, 1), (0, 1)))
    right = np.tensordot(weighted, series, ((0, 1), (0, 1)))
    return np.asarray(transforms @ np.linalg.lstsq(gram.real, right.real, rcond=1e-12)[0])


def _distance(series: Complexes, restricted: Complexes) -> float:
    return float(_WEIGHTS @ np.sum(np.abs(series - restricted) ** 2, axis=1))


def _standardized(waves: Complexes, restricted: Complexes, basis: Floats) -> float:
    """Corollary 2.1."""
    errors = (waves - restricted) * np.sqrt(_WEIGHTS)[:, None]
    mean = float(np.sum(np.abs(errors) ** 2 * np.sum(basis**2, axis=0)))
    scores = (errors[:, None, :] * basis).reshape(-1, basis.shape[1])
    spread = float(np.linalg.norm(scores @ scores.conj().T))
    if not spread:
        raise IdentificationError(
            "The Hermite functions vanish on these x. Standardise x, or use method='auto'."
        )
    return (_distance(waves @ basis.T @ basis, restricted) - mean) / (math.sqrt(2) * spread)


@dataclass(frozen=True)
class _Sizes:
    """The series sizes to try for each sieve size."""

    choices: dict[int, list[int]]

    @classmethod
    def checked(cls, sizes: Any, default: tuple[int, int], n: int) -> "_Sizes":
        if isinstance(sizes, str):
            _options.choice(sizes, "sizes", ("minmax",))
            top = min(math.ceil(n**0.5), 64)
            tried = range(1, math.ceil(n**0.25))
            choices = {k: list(range(k * k + 1, top)) for k in tried if k * k + 1 < top}
        elif sizes is None or (isinstance(sizes, tuple | list) and len(sizes) == 2):
            k, m = (
                _options.integer(size, "sizes", 1, min(n // 2, 100)) for size in sizes or default
            )
            choices = {k: [m]}
        else:
            raise InputError("sizes must be (k, m) or 'minmax'.")
        if len(_NODES) * n * max(max(ms) for ms in choices.values()) > _MAX_CELLS:
            raise InputError("These are too many rows for the published test. Use method='auto'.")
        return cls(choices)

    def select(self, statistic: Callable[[int, int], float]) -> tuple[float, int, int]:
        return min(max((statistic(k, m), k, m) for m in ms) for k, ms in self.choices.items())


def _responses(observed: Observations, terms: Floats) -> dict[str, Floats]:
    """Less the controls' least-squares part."""
    observed.require_plain("The published test")
    block = observed.columns.blocks["y"]
    values = block.values
    if "controls" in observed.columns.blocks:
        controls = observed.columns.blocks["controls"].values
        fitted = np.linalg.lstsq(np.hstack([controls, terms]), values, rcond=None)[0]
        values = values - controls @ fitted[: controls.shape[1]]
    return dict(zip(block.names, values.T, strict=True))


def _result(
    observed: Observations, null: str, found: dict[str, tuple[float, int, int]], **more: Any
) -> HypothesisTest:
    warn(_CAUTION, IdentificationWarning)
    parts = {
        name: Evidence(s, math.erfc(s / math.sqrt(2)) / 2) for name, (s, _, _) in found.items()
    }
    shown = {f"equation for {name}": part for name, part in parts.items() if observed.is_system}
    details = (("sizes", max(found.values())[1:]),)
    return observed.result(
        null, "published", shown, combined(parts), warnings=(_CAUTION,), _details=details, **more
    )


def _hermite_basis(x: Floats, size: int) -> Floats:
    return _bases.span(hermite_products(_first_indices(x.shape[1], size), x).T)


def _default_sizes(coefficients: int) -> tuple[int, int]:
    return 3 * coefficients - 2, 3 * coefficients + 3


def form_test(
    observed: Observations, transforms: Transforms, size: int, sizes: Any, null: str
) -> HypothesisTest:
    x = observed.columns.blocks["x"].values
    choices = _Sizes.checked(sizes, _default_sizes(size), len(x))
    functions = transforms(_first_indices(size, max(choices.choices)))

    def test(y: Floats) -> tuple[float, int, int]:
        waves = np.exp(1j * np.outer(_NODES, y))

        def statistic(k: int, m: int) -> float:
            basis = _hermite_basis(x, m)
            return _standardized(
                waves, _sieve_fit(functions[:, :, :k], waves @ basis.T @ basis), basis
            )

        return choices.select(statistic)

    responses = _responses(observed, with_intercept(x))
    return _result(observed, null, {name: test(y) for name, y in responses.items()})


def _quadratic_splines(others: Floats, count: int) -> Floats:
    """`count` in each regressor, with knots at its quantiles."""
    rows = [np.ones((1, len(others)))]
    for column in others.T:
        knots = np.quantile(column, np.linspace(0, 1, max(count - 1, 2))[1:-1])
        inner = np.unique(knots[(knots > column.min()) & (knots < column.max())])
        rows.append(
            _bases.splines(column, count, 2, inner).toarray().T
            if count > 2
            else column[None, :] ** (count - 1)
        )
    return _bases.span(np.vstack(rows))


def degeneracy_test(
    observed: Observations, column: int, value: float | None, linear: bool, sizes: Any, null: str
) -> HypothesisTest:
    """Example 5 if `linear`, else Example 6. The coefficient is that of least squares."""
    x = observed.columns.blocks["x"].values
    others, own, design = np.delete(x, column, axis=1), x[:, column], with_intercept(x)
    choices = _Sizes.checked(sizes, _default_sizes(x.shape[1]) if linear else (4, 12), len(x))
    solver = np.linalg.pinv(design)
    # Where the column is a function of the others, they alone carry the series.
    determined = (
        others.size
        and _bases.remainder(own, _quadratic_splines(others, 8)).var() < 1e-2 * own.var()
    )
    if determined and not linear:
        raise IdentificationError(
            f"{observed.names[column]} is a function of the other regressors. Use "
            "method='published-linear'."
        )

    def test(y: Floats) -> tuple[float, int, int]:
        waves = np.exp(1j * np.outer(_NODES, y))
        shift = own * (solver[1 + column] @ y if value is None else value)
        turn = np.exp(1j * np.outer(_NODES, shift))
        if linear:
            functions = linear_transforms(with_intercept(others), shift)(
                _first_indices(x.shape[1], max(choices.choices))
            )

        def statistic(k: int, m: int) -> float:
            if linear:
                basis = _hermite_basis(others if determined else x, m)
                return _standardized(
                    waves, _sieve_fit(functions[:, :, :k], waves @ basis.T @ basis), basis
                )
            restricted = _quadratic_splines(others, k)
            powers = np.vander(observed.x[:, column], min(max(m // k, 2), 8), increasing=True).T
            basis = _bases.span((restricted[:, None] * powers).reshape(-1, len(y)))
            return _standardized(waves, (waves / turn) @ restricted.T @ restricted * turn, basis)

        return choices.select(statistic)

    responses = _responses(observed, design)
    found = {name: test(y) for name, y in responses.items()}
    if observed.is_system:
        return _result(observed, null, found)
    (y,) = responses.values()
    error = float(np.linalg.norm(solver[1 + column] * (y - design @ (solver @ y))))
    return _result(observed, null, found, estimate=float(solver[1 + column] @ y), estimate_se=error)
