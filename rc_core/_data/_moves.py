"""Finding each regressor's `Slope`, by coding the rows again with that regressor moved."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._types import Floats
from rc_core._data._columns import Column
from rc_core._data._derived import Derived, derived_from
from rc_core._data._groups import Groups
from rc_core._data._terms import Term, Variable, values_of
from rc_core._data._total import Slope
from rc_core._numerics._survey import Survey

_STEP = 1e-5
#: Hand-made products are looked for with the dummies of factors that have up to so many levels.
_MOST_LEVELS = 20


def _is_two_valued(values: Floats) -> bool:
    return all(
        np.all((part == part.min()) | (part == part.max())) for part in (values[:50], values)
    )


def _states(variable: Variable, values: Any, level: Any) -> list[Any]:
    """Two values to be compared; or a little below, a little above, and as they are."""
    if variable.levels:
        return [np.full(len(values), v, values.dtype) for v in (variable.levels[0], level)]
    low, high = values.min(), values.max()
    if _is_two_valued(values):
        return [np.full(len(values), low), np.full(len(values), high)]
    step = _STEP * (np.minimum(values, values.std()) if low > 0 else values.std())
    return [np.maximum(values - step, low), np.minimum(values + step, high), values]


def _derivatives(coded: Floats, own: Floats) -> Floats:
    """By `own`; both have a first axis of states. A step's jump is no slope, and is passed by."""
    with np.errstate(all="ignore"):
        found = (coded[1] - coded[0]) / (own[1] - own[0])[:, None]
        for side in range(2 * (len(coded) > 2)):
            jumps = np.abs(coded[side] - coded[2]) > 0.02 * coded[2].std(axis=0)
            other = (coded[1 - side] - coded[2]) / (own[1 - side] - own[2])[:, None]
            found = np.where(jumps, np.nan_to_num(other), found)
    return np.asarray(found)


@dataclass(frozen=True)
class Model:
    """The terms, of which the first `random` are the regressors', and their columns."""

    terms: Sequence[Term]
    random: int
    columns: Mapping[str, Column]
    survey: Survey
    groups: Groups | None

    def _coded(self, terms: Sequence[Term], moved: Mapping[str, list[Any]], count: int) -> Floats:
        """All states at once, so that a term such as x − mean(x) keeps its mean."""
        names = {v.name for term in terms for v in term.variables}
        stacked = {n: np.hstack(moved.get(n, [self.columns[n].values] * count)) for n in names}
        found = values_of(terms, {name: Column(name, values) for name, values in stacked.items()})
        return np.hstack(found).reshape(count, -1, sum(len(term.names) for term in terms))

    def _derived(
        self, own: Term, variable: Variable, ts: list[Floats]
    ) -> Iterator[tuple[int, dict[str, Derived]]]:
        held = {v.name: v for term in self.terms for v in term.variables if v not in own.variables}
        numbers = {n: self.columns[n].values for n, v in held.items() if not v.levels}
        dummies = {
            f"{name}[{level}]": (self.columns[name].values == level).astype(float)
            for name, v in held.items()
            for level in v.levels[
                : _MOST_LEVELS * (len(v.levels) <= _MOST_LEVELS and bool(numbers))
            ]
        }
        for k, t in enumerate(ts):
            yield k, derived_from(t, numbers, numbers | dummies)

    def slope(
        self, own: Term, part: int | None, values: Floats, name: str, index: int
    ) -> Slope | None:
        """For column `part` of the term `own`, or with None for its one variable of numbers."""
        users = [
            sum(v.name in (u.name for u in t.variables) for t in self.terms) for v in own.variables
        ]
        variable = min(
            zip(own.variables, users, strict=True), key=lambda p: (bool(p[0].levels), p[1])
        )[0]
        raw = self.columns[variable.name].values
        scales = [values] + [raw] * (
            own.formula is not None and part is not None and not variable.levels
        )
        derived = {
            n: (k, d) for k, found in self._derived(own, variable, scales) for n, d in found.items()
        }
        touched = [
            j
            for j, term in enumerate(self.terms)
            if any(
                v.name in derived or v == variable or (v.name == variable.name and not v.levels)
                for v in term.variables
            )
        ]
        if part is not None and len(touched) == 1:
            return Slope.alone(name, index)
        states = _states(variable, raw, raw[np.argmax(values)])
        moved = {variable.name: states}
        along = np.array(
            states if part is None else self._coded([own], moved, len(states))[..., part]
        )
        # Where the regressor is flat, or rises and falls as a sine does, it fixes no other term.
        turns = (
            len(own.variables) == 1
            and min(np.mean(along[1] > along[0]), np.mean(along[1] < along[0])) > 0
        )
        if turns or np.mean(along[0] == along[1]) > 0.05:
            return None
        moved |= {n: [d.at(t) for t in (states if k else along)] for n, (k, d) in derived.items()}
        rows = _derivatives(
            self._coded([self.terms[j] for j in touched], moved, len(states)), along
        )
        rows = np.where(
            np.isfinite(rows), rows, np.nanmedian(np.where(np.isinf(rows), np.nan, rows), axis=0)
        )
        starts = np.cumsum([0, *(len(term.names) for term in self.terms)])
        places = np.hstack([starts[j] + np.arange(len(self.terms[j].names)) for j in touched])
        if part is not None:
            rows[:, places == index] = 1
        if (moving := rows.any(axis=0)).sum() < 2:
            return Slope.alone(name, index)
        by = [v.name for j in touched for v in self.terms[j].variables if v.name not in derived]
        curved = any(d.partner is None for _, d in derived.values()) or any(
            len(t.variables) == 1
            and t.variables[0].name == variable.name
            and (t is not own or part is None)
            for t in self.terms
        )
        by = [n for n in by if n != variable.name] + [
            (d.partner or "").partition("[")[0] for _, d in derived.values()
        ]
        modifiers = {
            n: self.columns[n].values
            for n in by
            if n in self.columns and n not in [v.name for v in own.variables if part is not None]
        }
        modifiers = ({name: values} if curved else {}) | modifiers
        notes = [
            f"{n} is {f'{name} times {d.partner}' if d.partner else f'a function of {name}'}."
            for n, (_, d) in derived.items()
            if f"({n})" not in name  # as in log(n), which says so itself
        ]
        return self._gathered(name, index, places[moving], rows[:, moving], modifiers, notes)

    def _gathered(
        self,
        name: str,
        index: int,
        places: Any,
        rows: Floats,
        modifiers: dict[str, Any],
        notes: list[str],
    ) -> Slope:
        survey, mass = self.survey, np.broadcast_to(self.survey.mass, len(rows))
        if (groups := self.groups) is not None:
            first = np.unique(groups.codes, return_index=True)[1]
            rows = np.column_stack([groups.totals(c) for c in rows.T]) / groups.sizes[:, None]
            survey, mass = survey.take(first), mass[first]
            modifiers = {
                n: groups.totals(v) / groups.sizes if v.dtype == float else v[first]
                for n, v in modifiers.items()
            }
        shares = mass / mass.sum()
        doubt = survey.products(survey.totals((rows - shares @ rows) * shares[:, None]).T)
        owners = [term for term in self.terms for _ in term.names]
        listed = [n for n in dict.fromkeys(owners[j].label for j in places) if n != name]
        more = f" and {len(listed) - 4} more" * (len(listed) > 4)
        notes.append(
            f"{name} acts through {', '.join(listed[:4])}{more} too, so no one coefficient is its "
            "effect. average_slope takes in all of them."
        )
        kept = tuple((n, np.array(v)) for n, v in modifiers.items())
        return Slope(name, index, tuple(places.tolist()), rows, shares, doubt, kept, tuple(notes))

    def slopes(self, regressors: Floats, every: Callable[[], Floats]) -> tuple[Slope, ...]:
        """`every` gives all the coded columns. A regressor that moves with an earlier one has
        none."""
        found, values = list[Slope](), regressors.T
        start, names = 0, [name for term in self.terms for name in term.names]
        for own in self.terms[: self.random]:
            numbers = [v for v in own.variables if not v.levels]
            whole = len(own.names) > 1 and len(numbers) == 1
            for part in [None] if whole else range(len(own.names)):
                index = start + (part or 0)
                if any(index in slope.places for slope in found):
                    continue
                name = numbers[0].name if whole else names[index]
                column = self.columns[name].values if whole else values[index]
                try:
                    slope = self.slope(own, part, column, name, index)
                except InputError:  # the formula cannot code moved rows
                    slope = None
                found.append(
                    slope
                    or self.as_columns(every().T).slope(
                        Term.of(Variable(names[index])), 0, values[index], names[index], index
                    )
                    or Slope.alone(name, index)
                )
            start += len(own.names)
        return tuple(found)

    def as_columns(self, values: Floats) -> "Model":
        """With each coded column as a plain one, for a regressor that is a step."""
        names = [name for term in self.terms for name in term.names]
        columns = {name: Column(name, column) for name, column in zip(names, values, strict=True)}
        return replace(self, terms=[Term.of(Variable(name)) for name in names], columns=columns)
