"""How the columns that a user gives become columns of numbers, at the fit and again later."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rc_core._base._errors import IdentificationError, InputError
from rc_core._base._result import Frozen
from rc_core._base._types import Floats, Integers
from rc_core._data import _formula, _syntax
from rc_core._data._columns import Column
from rc_core._data._groups import Groups
from rc_core._numerics._regression import new_columns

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
        if kind != "text" and all(level % 1 == 0 for level in levels):
            levels = list(map(int, levels))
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


@dataclass(frozen=True)
class Alias(Frozen):
    """What a formula calls the column `name`, and whether it sees its numbers as ordered levels."""

    alias: str
    name: str
    as_factor: bool = False


def inputs_of(
    aliases: Sequence[Alias], variables: Sequence[Variable], columns: Sequence[Column]
) -> dict[str, Any]:
    """For `_formula`. A variable with no alias goes by its name."""
    held, found = (
        {v.name: (v, c) for v, c in zip(variables, columns, strict=True)},
        dict[str, Any](),
    )
    for alias in aliases or [Alias(name, name) for name in held]:
        variable, column = held[alias.name]
        codes = variable.codes(column) if variable.levels else None
        if variable.kind == "text" or alias.as_factor:
            found[alias.alias] = codes, list(variable.levels)
        else:
            whole = variable.levels and all(level % 1 == 0 for level in variable.levels)
            found[alias.alias] = column.values.astype(np.int64) if whole else column.values
    return found


@dataclass(frozen=True)
class Term(Frozen):
    """Columns called `names`, made from `variables`: as they are, by "log", or by a formula.

    Attributes
    ----------
    learnt, part : what the model's formula remembers, and this term's place in it (None for all)
    base : a term whose one column this one transforms: by "log", or into a "curve"
    knots, mixing : a curve's columns are ``_spline(base, knots) @ mixing``
    by_group : for a term of no variables, each group's values; a new group gets their mean
    whole : whether a row's value depends on the other rows, so that new rows cannot be coded
    """

    variables: tuple[Variable, ...]
    names: tuple[str, ...]
    formula: str | None = None
    learnt: bytes | None = None
    part: int | None = None
    aliases: tuple[Alias, ...] = ()
    whole: bool = False
    base: "Term | None" = None
    knots: tuple[float, ...] = ()
    mixing: tuple[tuple[float, ...], ...] = ()
    by_group: Floats | None = field(default=None, compare=False)

    @classmethod
    def of(cls, variable: Variable, reference: bool = True) -> "Term":
        """Without a `reference`, as when there is no intercept, every level has a column."""
        levels = variable.levels[int(reference) :]
        return cls((variable,), tuple(f"{variable.name}[{v}]" for v in levels) or (variable.name,))

    @property
    def label(self) -> str:
        """For a reader."""
        if self.base and self.knots:
            return f"a curve in {self.base.names[0]}"
        if self.by_group is not None and len(self.by_group) == 1:
            return "the first stage's residual and its products with the regressors"
        if self.by_group is not None:
            return "the groups' means of " + ", ".join(name[5:-1] for name in self.names)
        if len(self.names) == 1 or not self.variables:
            return ", ".join(self.names)
        return self.formula or self.variables[0].name

    def finite(self, values: Floats, columns: Sequence[Column]) -> Floats:
        if (bad := ~np.isfinite(values)).any():
            row, place = np.argwhere(bad)[0]
            at = ", ".join(f"{c.name} = {c.values[row : row + 1].tolist()[0]!r}" for c in columns)
            how = " with missing='drop'" * _syntax.looks_back(self.formula or "")
            raise InputError(
                f"{self.names[place]} is not finite in {int(bad[:, place].sum()):,} of the rows, "
                f"first where {at}. Leave those rows out{how}, "
                "or change the transformation."
            )
        return values

    def values(self, columns: Sequence[Column]) -> Floats:
        """Of one column, its logarithm or a factor, for rows that are complete."""
        (variable,), (column,) = self.variables, columns
        if variable.levels and self.formula is None:
            count = len(variable.levels)
            shown = np.arange(count - len(self.names), count)
            return np.equal.outer(variable.codes(column), shown).astype(float)
        if self.formula is None:
            return column.values[:, None]
        with np.errstate(all="ignore"):
            return self.finite(np.log(column.values)[:, None], columns)

    def notes(self) -> list[str]:
        """What a reader of the coefficients needs to know."""
        found = []
        for v in self.variables:
            found += [f"{v.name} is a date, counted in years."] * (v.kind == "date")
            own = [name for name in self.names if v.name in name]
            spelt = ({str(level), str(level).removesuffix(".0")} for level in v.levels)
            left = [
                min(s, key=len) for s in spelt if not any(f"[{t}]" in n for t in s for n in own)
            ]
            found += [f"The reference level of {v.name} is {level}." for level in left] * (
                len(left) == 1
            )
        return found


def values_of(terms: Sequence[Term], columns: Mapping[str, Column]) -> list[Floats]:
    """Each term's columns for other rows, not yet checked. A formula is evaluated once."""
    count, found = len(next(iter(columns.values()))), dict[int, Floats]()
    for learnt in {term.learnt for term in terms if term.learnt}:
        own, inputs = {j: t for j, t in enumerate(terms) if t.learnt == learnt}, dict[str, Any]()
        for t in own.values():
            inputs |= inputs_of(t.aliases, t.variables, [columns[v.name] for v in t.variables])
        with _formula.explained(" + ".join(term.formula or "" for term in own.values())):
            parts = [term.part for term in own.values() if term.part is not None]
            found |= zip(own, _formula.repeated(learnt, parts, inputs), strict=True)
    for j, term in enumerate(terms):
        if term.base is not None:
            (inner,) = values_of([term.base], columns)
            with np.errstate(all="ignore"):
                found[j] = (
                    _spline(inner[:, 0], term.knots) @ term.mixing if term.knots else np.log(inner)
                )
        elif j not in found:
            given = [columns[v.name] for v in term.variables]
            level = [1.0] if term.by_group is None else term.by_group.mean(axis=0)
            found[j] = term.values(given) if given else np.tile(level, (count, 1))
    return [found[j] for j in range(len(terms))]


def _spline(x: Floats, knots: Sequence[float], derivative: bool = False) -> Floats:
    """x, and cubic splines that go on straight beyond the first and the last of `knots`."""
    span, held = knots[-1] - knots[0], np.clip(x, knots[0], knots[-1])
    z = (held - knots[len(knots) // 2]) / span
    beyond = np.maximum(np.subtract.outer(held, knots[1:-1]), 0) / span
    gradients = np.column_stack([z**0, 2 * z, 3 * z * z, 3 * beyond**2])
    heights = np.column_stack([z, z * z, z**3, beyond**3]) * span
    return gradients if derivative else heights + gradients * (x - held)[:, None]


def curve_in(base: Term, x: Floats, known: Floats) -> tuple[Term, Floats] | None:
    """What a spline in x adds to the `known` columns. Each new one has a mean slope of zero."""
    distinct = np.unique(x)
    if len(distinct) < 3:
        return None
    size = int(np.interp(np.log10(len(x)), [1.5, 3, 5], [2, 3.5, 7]))
    size = min(size, max(len(distinct) - 3, 1))
    levels = np.linspace(0, 1, max(size, 3))
    even = np.unique(np.quantile(x, levels))
    knots = tuple((even if len(even) == len(levels) else np.quantile(distinct, levels)).tolist())
    mixing = np.eye(len(knots) + 1)[:, 1 : 1 + size]
    mixing[0] = -_spline(x, knots, True).mean(axis=0)[1 : 1 + size]
    values = _spline(x, knots) @ mixing
    kept = new_columns(known, values)
    names = tuple(f"curve({base.names[0]})[{j}]" for j in range(1, len(kept) + 1))
    mixed = tuple(map(tuple, mixing[:, kept].tolist()))
    term = Term(base.variables, names, "curve", base=base, knots=knots, mixing=mixed)
    return (term, values[:, kept]) if kept else None
