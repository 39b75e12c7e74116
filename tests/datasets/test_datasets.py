import numpy as np
import pytest

import rc_core as rc


@pytest.mark.parametrize(
    ("name", "rows", "year"), [("galton", 928, 1886), ("engel", 235, 1857), ("grunfeld", 200, 1958)]
)
def test_tables_are_whole_credited_and_fresh(name, rows, year):
    for column in rc.datasets.load(name).values():
        assert column.shape == (rows,)
        assert column.min() > 0
        column[:] = 0
    assert all(column.any() for column in rc.datasets.load(name).values())
    assert str(year) in rc.datasets.credit(name)


@pytest.mark.parametrize("design", ["uniform", "gamma", "bimodal", "normal"])
def test_standardised_designs(design):
    data = rc.datasets.simulate(design, 100_000, rng=0)
    np.testing.assert_allclose(np.cov(data["intercept"], data["slope"]), np.eye(2), atol=0.03)
    np.testing.assert_array_equal(data["y"], data["intercept"] + data["slope"] * data["x"])


def test_an_unknown_name_lists_the_known():
    with pytest.raises(rc.InputError, match="Did you mean 'galton'"):
        rc.datasets.load("Galton")
