"""A transformation is suggested only once it has been seen to work."""

import re
from dataclasses import replace

import numpy as np

from rc_core._base._errors import InputError, collected_warnings
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._data import Block, Table
from rc_core.specification import linearity_test


def _may_be_logged(block: Block) -> bool:
    """Positive, skewed to the right, and not a logarithm already."""
    values = block.values[:, 0]
    if len(block.names) > 1 or values.min() <= 0 or re.match(r"(np\.)?(log|ln)", block.names[0]):
        return False
    scores = (values - values.mean()) / values.std()
    return len(np.unique(values)) > 10 and float(np.mean(scores**3)) > 0.3


def remedy(table: Table, test: HypothesisTest | None) -> str | None:
    """For a mean that is not straight: the logarithms under which it is."""
    if test is None or test.pvalue > 0.05 or test.components.get("mean", 1) > 0.05:
        return None
    usable = [role for role in "yx" if _may_be_logged(table.blocks[role])]
    for roles in [[role] for role in usable] + [usable] * (len(usable) == 2):
        logged = {r: replace(table.blocks[r], values=np.log(table.blocks[r].values)) for r in roles}
        try:
            with collected_warnings():
                again = linearity_test(replace(table, blocks=table.blocks | logged))
        except InputError:
            continue
        if again.components.get("mean", 0) > 0.05:
            names = " and ".join(table.blocks[role].names[0] for role in roles)
            return f"Taking the logarithm of {names} straightens it."
    return None
