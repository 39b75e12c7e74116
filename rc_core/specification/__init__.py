"""Tests of the random coefficient model (after Breunig and Hoderlein 2016)."""

from rc_core.specification._binary import binary_degeneracy_test, binary_linearity_test
from rc_core.specification._degeneracy import degeneracy_test
from rc_core.specification._form import functional_form_test, linearity_test

__all__ = [
    "binary_degeneracy_test",
    "binary_linearity_test",
    "degeneracy_test",
    "functional_form_test",
    "linearity_test",
]
