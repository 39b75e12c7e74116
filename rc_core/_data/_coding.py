"""What a fit remembers of its regressors, so that new rows are read as the old ones were."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import InputError, warn
from rc_core._base._result import Frozen
from rc_core._base._types import Floats
from rc_core._data import _dask
from rc_core._data._alignment import check_aligned
from rc_core._data._columns import Column, column_of
from rc_core._data._frames import Frame, has_columns
from rc_core._data._terms import Term, Variable, values_of
from rc_core._data._total import Slope

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Coded:
    """New rows that are in the fit's own columns already, as a plot's grid is."""

    values: Floats


def _quoted(names: Sequence[object]) -> str:
    return ", ".join(map(repr, names[:10])) + ", ..." * (len(names) > 10)


def _flattened(column: Column) -> Column:
    absent = None if column.absent is None else column.absent.ravel()
    return replace(column, values=column.values.ravel(), absent=absent)


@dataclass(frozen=True)
class Coding(Frozen):
    regressors: tuple[Term, ...]
    controls: tuple[Term, ...] = ()
    #: Empty if each regressor acts through its own column alone.
    totals: tuple[Slope, ...] = ()

    @classmethod
    def plain(cls, names: Sequence[str]) -> "Coding":
        """For bare columns of numbers."""
        made_up = all(re.fullmatch(r"x?\d*", name) for name in names)
        return cls(tuple(Term.of(Variable(name, named=not made_up)) for name in names))

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.regressors + self.controls

    @property
    def variables(self) -> list[Variable]:
        """Each once. Columns of one frame that shared a name stay apart."""
        found: list[Variable] = []
        plain: set[str] = set()
        for term in self.terms:
            for variable in term.variables:
                again = term.formula is None and variable.name in plain
                if again or variable.name not in (v.name for v in found):
                    found.append(variable)
            plain |= {v.name for v in term.variables if term.formula is None}
        return found

    @property
    def notes(self) -> tuple[str, ...]:
        own = (note for term in self.terms for note in term.notes())
        return tuple(
            dict.fromkeys([*own, *(note for slope in self.totals for note in slope.notes)])
        )

    @property
    def control_notes(self) -> tuple[str, ...]:
        listed = ", ".join(term.label for term in self.controls)
        return (f"The controls are {listed}.",) * bool(listed)

    @property
    def slopes(self) -> tuple[Slope, ...]:
        names = (name for term in self.regressors for name in term.names)
        return self.totals or tuple(Slope.alone(name, j) for j, name in enumerate(names))

    def slope(self, name: str | int | None) -> Slope:
        """By its regressor's name or place. None or "slope" is the only one."""
        names = [slope.name for slope in self.slopes]
        if not names:
            raise InputError("This model has no regressor, and so no slope.")
        if name is None or (name == "slope" and name not in names):
            if len(names) > 1:
                raise InputError(f"There are several slopes. Name one of {_quoted(names)}.")
            return self.slopes[0]
        if not isinstance(name, str):
            return self.slopes[_options.integer(name, "name", -len(names), len(names) - 1)]
        return self.slopes[names.index(_options.choice(name, "name", names))]

    def _by_position(self, given: Sequence[object]) -> None:
        """Warn that `given` names are not the fit's, if it has any."""
        names = [v.name for v in self.variables]
        if all(v.named for v in self.variables):
            warn(
                f"x_new has none of the fit's columns ({_quoted(names)}), so {_quoted(given)} "
                f"{'is' if len(given) == 1 else 'are'} read by position.",
                UserWarning,
            )

    def _from_frame(self, frame: Frame) -> tuple[list[Column], Shape]:
        variables = self.variables
        names = [v.name for v in variables]
        keys = {str(key): key for key in frame.names} | {n: n for n in names if n in frame}
        absent = [name for name in names if name not in keys]
        if not absent and len(set(names)) == len(names):
            natives = frame.fetch([keys[name] for name in names])
            found = _dask.computed(list(natives.values()))
            columns = [column_of(native, name) for native, name in zip(found, names, strict=True)]
        elif 0 < len(absent) < len(names) and all(v.named for v in variables):
            raise InputError(f"{frame.absent(absent[0], 'x_new')} The fit needs {_quoted(names)}.")
        elif len(frame.names) != len(names):
            raise InputError(
                f"x_new must have {len(names)} columns, {_quoted(names)}, but has "
                f"{_quoted(frame.names)}."
            )
        else:
            if absent:
                self._by_position(frame.names)
            columns = frame.columns()
        # In a mapping, one value may stand for all rows.
        shape = max((column.values.shape for column in columns), key=len)
        if any(column.values.shape not in (shape, ()) for column in columns):
            raise InputError("The columns of x_new must have the same length.")

        def repeated(one: Column) -> Column:
            absent = None if one.absent is None else np.ones(1, bool)
            return replace(
                one, values=np.repeat(one.values, np.prod(shape, dtype=int)), absent=absent
            )

        return [_flattened(c) if c.values.ndim else repeated(c) for c in columns], shape

    def _from_array(self, value: Any) -> tuple[list[Column], Shape]:
        variables, column = self.variables, column_of(value, "x_new")
        name, shape = getattr(value, "name", None), column.values.shape
        own = len(variables) == 1 and name == variables[0].name
        if not own and any(
            t.formula and not (t.knots and t.base and not t.base.formula) for t in self.terms
        ):
            raise InputError(
                "The fit transforms its columns, so x_new must name them: pass a frame or a "
                f"mapping with {_quoted([v.name for v in variables])}, before any transformation."
            )
        if len(variables) == 1:
            if hasattr(value, "to_frame") and isinstance(name, str) and name and not own:
                self._by_position([name])
            return [_flattened(column)], shape[:1] if shape[1:] == (1,) else shape
        if shape[-1:] != (len(variables),):
            raise InputError(
                f"x_new must have {len(variables)} columns, one for each regressor "
                f"({_quoted([v.name for v in variables])}), not the shape {shape}."
            )
        flat = _flattened(column)
        places = np.arange(len(flat)) % len(variables)
        return [flat.take(places == j) for j in range(len(variables))], shape[:-1]

    def read(self, x_new: Any) -> tuple[Floats, Shape, Any]:
        """The regressors and controls as rows, the shape for results, and any pandas index."""
        width = sum(len(term.names) for term in self.terms)
        if isinstance(x_new, Coded):
            return x_new.values.reshape(-1, width), (x_new.values.size // width,), None
        for term in (term for term in self.terms if term.whole):
            raise InputError(
                f"{term.formula} depends on all the rows at once, so new rows cannot be coded as "
                "the fit's were. Fit with center(), scale() or fixed numbers, which are "
                "remembered, or make that column in your data."
            )
        variables = self.variables
        labels: Any = getattr(x_new, "index", None)
        if len(variables) > 1 and hasattr(labels, "equals") and not has_columns(x_new):
            x_new = dict(x_new.items()) if any(v.name in labels for v in variables) else x_new
        if has_columns(x_new):
            given, shape = self._from_frame(Frame(x_new))
        else:
            given, shape = self._from_array(x_new)
        if len({id(c.index) for c in given if c.index is not None}) > 1:
            check_aligned((column.name, column.index) for column in given)
        columns = [_like(v, column) for v, column in zip(variables, given, strict=True)]
        if not len(columns[0]):
            return np.empty((0, width)), shape, None
        by_name = {column.name: column for column in columns}
        if len(by_name) < len(columns):
            parts = [t.values([c]) for t, c in zip(self.terms, columns, strict=True)]
        else:
            parts = values_of(self.terms, by_name)
            for term, part in zip(self.terms, parts, strict=True):
                term.finite(part, [by_name[v.name] for v in term.variables])
        return parts[0] if len(parts) == 1 else np.hstack(parts), shape, given[0].index


def _like(variable: Variable, column: Column) -> Column:
    """New values, in the form that the fit's had."""
    label = f"x_new ({variable.name})" if variable.named else "x_new"
    if variable.kind == "text":
        bad = column.missing()
    else:
        dated = variable.kind == "date" and column.kind == "date"
        values = column.years() if dated else column.numbers(label)
        column, bad = replace(column, values=values, absent=None), ~np.isfinite(values)
    if bad.any():
        raise InputError(
            f"x_new holds a missing or infinite value{f' in {variable.name}' * variable.named}."
        )
    return replace(column, name=variable.name)
