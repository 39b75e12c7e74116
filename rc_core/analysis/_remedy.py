"""What to fit instead of a rejected model. A change is offered only once it is seen to work."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core._base._errors import InputError, collected_warnings
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._result import Frozen
from rc_core._base._threads import threads_for_passes
from rc_core._data import Table
from rc_core.specification import linearity_test


@dataclass(frozen=True)
class Change(Frozen):
    """In words, and as the arguments of `analyze` that make it."""

    words: str
    arguments: tuple[tuple[str, Any], ...]

    def __add__(self, other: "Change") -> "Change":
        return Change(f"{self.words} and {other.words}", self.arguments + other.arguments)

    @property
    def call(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self.arguments)


def _logged(table: Table, role: str) -> tuple[Change, Table] | None:
    """If it is positive, skewed to the right, and not a logarithm already."""
    block = table.blocks[role]
    values, name = block.values[:, 0], block.names[0]
    if len(block.names) > 1 or values.min() <= 0 or re.match(r"(np\.)?l(og|n)", name):
        return None
    if (
        len(np.unique(values)) <= 10
        or np.mean(((values - values.mean()) / values.std()) ** 3) <= 0.3
    ):
        return None
    text = f"log({name if name.isidentifier() or name not in table.columns else f'`{name}`'})"
    terms = tuple(
        replace(t, names=(text,), formula="log", base=t, learnt=None) for t in block.terms
    )
    logged = replace(block, values=np.log(block.values), names=(text,), terms=terms)
    change = Change(f"the logarithm of {name}", ((role, text),))
    return change, replace(table, blocks=table.blocks | {role: logged})


def _curved(table: Table) -> tuple[Change, Table] | None:
    try:
        curved = table.with_curve()
    except InputError:
        return None
    return Change("a curve that all cases share", (("curve", True),)), curved


def _candidates(table: Table, bent: bool) -> Iterator[tuple[Change, Table] | None]:
    """Those that keep y as it is come first."""
    if bent:
        yield from (_logged(table, "x"), _curved(table))
    yield (in_logs := _logged(table, "y"))
    if in_logs:
        for more in filter(None, (_logged(in_logs[1], "x"), _curved(in_logs[1]))):
            yield in_logs[0] + more[0], more[1]


def trials(table: Table, test: HypothesisTest) -> Iterator[tuple[Change, Table, HypothesisTest]]:
    """Each change that the evidence points to, with the test of the model that it makes."""
    bent = test.pvalue > 0.05 or test.components.get("mean", 1) <= 0.05
    for change, changed in filter(None, _candidates(table, bent)):
        try:
            with collected_warnings():
                again = linearity_test(changed, threads=threads_for_passes())
        except InputError:
            continue
        yield change, changed, again
