"""How the columns that a user gives become columns of numbers, at the fit and again later."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._data import _formula
from rc_core._data._columns import Column
from rc_core._data._groups import Groups

MAX_LEVELS = 500


def _listed(values: Sequence[Any]) -> str:
    return ", ".join(map(repr, values[:10])) + ", ..." * (len(values) > 10)


@dataclass(frozen=True)
class Variable(Frozen):
    """One column as given. A factor has `levels`, of which the first is the reference."""

    name: str
    kind: str = "number"
    levels: tuple[Any, ...] = ()
    named: bool = True

    @classmethod
    def learnt(cls, column: Column, kind: str, as_factor: bool) -> "Variable":
        if kind != "text" and not as_factor:
            return cls(column.name, kind, (), column.named)
        found = set(column.values.tolist())
        if len(found) > MAX_LEVELS or (len(found) > 20 and 3 * len(found) > 2 * len(column)):
            raise InputError(
                f"{column.name} has {len(found):,} different values in {len(column):,} rows, so it "
                f"is an identifier rather than a factor, which may have up to {MAX_LEVELS} levels. "
                "Leave it out, or pass it as cluster or groups."
            )
        if len(found) < 2:
            raise IdentificationError(
                f"{column.name} has only the level {_listed(list(found))}, so its coefficient "
                "cannot be told. Remove it."
            )
        levels = [level for level in column.categories or () if level in found] or sorted(found)
        return cls(column.name, kind, tuple(levels), column.named)

    def codes(self, column: Column) -> Integers:
        groups = Groups.of(column.values)
        places = {level: j for j, level in enumerate(self.levels)}
        if unseen := [label for label in groups.labels.tolist() if label not in places]:
            raise InputError(
                f"{self.name} has the level {_listed(unseen)}, which the fit did not see. Its "
                f"levels are {_listed(self.levels)}."
            )
        return np.array([places[label] for label in groups.labels.tolist()])[groups.codes]

    def for_formula(self, column: Column) -> Any:
        if self.kind == "text":
            return self.codes(column), list(self.levels)
        if self.levels:
            self.codes(column)
            whole = all(v % 1 == 0 for v in self.levels)
            return column.values.astype(np.int64) if whole else column.values
        return column.values


@dataclass(frozen=True)
class Term(Frozen):
    """Columns called `names`, made from `variables`: as they are, by "log", or by a formula."""

    variables: tuple[Variable, ...]
    names: tuple[str, ...]
    formula: str | None = None
    learnt: bytes | None = None

    @classmethod
    def of(cls, variable: Variable, reference: bool = True) -> "Term":
        """Without a `reference`, as when there is no intercept, every level has a column."""
        levels = variable.levels[int(reference) :]
        return cls((variable,), tuple(f"{variable.name}[{v}]" for v in levels) or (variable.name,))

    @classmethod
    def from_formula(
        cls, text: str, variables: Sequence[Variable], columns: Sequence[Column], intercept: bool
    ) -> tuple["Term", Floats]:
        term = cls(tuple(variables), (), text)
        values, names, learnt = _formula.fitted(text, term._inputs(columns), intercept)
        term = replace(term, names=names, learnt=learnt)
        return term, term._finite(values, columns)

    def _inputs(self, columns: Sequence[Column]) -> dict[str, Any]:
        return {v.name: v.for_formula(c) for v, c in zip(self.variables, columns, strict=True)}

    def _finite(self, values: Floats, columns: Sequence[Column]) -> Floats:
        if (bad := ~np.isfinite(values)).any():
            row, place = np.argwhere(bad)[0]
            at = ", ".join(f"{c.name} = {c.values[row : row + 1].tolist()[0]!r}" for c in columns)
            raise InputError(
                f"{self.names[place]} is not finite in {int(bad[:, place].sum()):,} of the rows, "
                f"first where {at}. Leave those rows out, or change the transformation."
            )
        return values

    def values(self, columns: Sequence[Column]) -> Floats:
        """A row for each row of `columns`, which are complete."""
        if self.formula is not None and self.learnt is not None:
            found = _formula.repeated(self.formula, self.learnt, self._inputs(columns))
            return self._finite(found, columns)
        (variable,), (column,) = self.variables, columns
        if variable.levels:
            count = len(variable.levels)
            return np.equal.outer(
                variable.codes(column), np.arange(count - len(self.names), count)
            ).astype(float)
        if self.formula is None:
            return column.values[:, None]
        with np.errstate(all="ignore"):
            return self._finite(np.log(column.values)[:, None], columns)

    def notes(self) -> list[str]:
        """What a reader of the coefficients needs to know."""
        dates = [
            f"{v.name} is a date, counted in years." for v in self.variables if v.kind == "date"
        ]
        return dates + [
            f"The reference level of {v.name} is {v.levels[0]}."
            for v in self.variables
            if v.levels
            and not any(f"[{v.levels[0]}]" in name and v.name in name for name in self.names)
            and any(f"[{v.levels[1]}]" in name for name in self.names)
        ]
