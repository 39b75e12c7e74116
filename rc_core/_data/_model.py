"""All of a model's terms, coded together. Only then are they told apart as random or controls."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from rc_core._base._errors import InputError, warn
from rc_core._base._types import Floats
from rc_core._data import _formula, _syntax
from rc_core._data._arguments import Piece
from rc_core._data._columns import Column
from rc_core._data._terms import Alias, Term, Variable, inputs_of
from rc_core._numerics._design import INTERCEPT_NAME
from rc_core._numerics._levels import Levels

Key = TypeVar("Key")

#: Calls that code each row alone, or remember what they learn from the others.
_ROW_BY_ROW = re.compile(
    r"(?<![\w.])((np\.)?(log\w*|exp\w*|sqrt|abs|sin|cos|power|maximum|minimum|where)"
    r"|I|C|center|scale|bs|cr|cs|cc|poly|Treatment|contr\.\w+)\("
)


@dataclass(frozen=True)
class Source:
    """A piece of an argument, with its complete rows."""

    role: str
    piece: Piece
    variables: list[Variable]
    columns: list[Column]

    def alone(self, reference: bool) -> Term:
        """As one column, its logarithm, or a factor."""
        term, text = Term.of(self.variables[0], reference), self.piece.formula
        return replace(term, names=(text,), formula="log") if text else term


Coded = list[tuple[str, Term, Floats | Levels]]
#: A control is absorbed if it has this many levels, and this many rows for each.
_MANY_LEVELS, _ROWS_PER_LEVEL = 50, 5


def _most_levels(factors: Mapping[Key, tuple[Variable, Column]]) -> dict[Key, Levels]:
    """The one of these that is best absorbed, if any."""
    sizes = {
        key: len(v.levels)
        for key, (v, column) in factors.items()
        if _MANY_LEVELS <= len(v.levels) <= len(column) / _ROWS_PER_LEVEL
    }
    if not sizes:
        return {}
    variable, column = factors[best := max(sizes, key=sizes.__getitem__)]
    return {best: Levels(variable.codes(column), sizes[best] - 1)}


@dataclass
class _Scope:
    """The names by which the formula sees its columns, where their own would not do."""

    aliases: dict[str, Alias] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    held: dict[str, tuple[Variable, Column]] = field(default_factory=dict)

    def text(self, source: Source) -> str:
        own = {v.name: (v, c) for v, c in zip(source.variables, source.columns, strict=True)}
        text = _syntax.in_python(source.piece.formula or "")

        def change(name: str, written: str, position: int) -> str:
            levels = own[name][0].levels if own[name][0].kind != "text" else ()
            reordered = list(levels) != sorted(levels)
            as_factor = reordered and _syntax.is_factor_at(text, position, written)
            return self._alias(*own[name], written, as_factor)

        if not text:
            return self._alias(
                source.variables[0], source.columns[0], f"`{next(iter(own))}`", False
            )
        return _syntax.substituted(text, own, change)

    def _alias(self, variable: Variable, column: Column, written: str, as_factor: bool) -> str:
        name, quoted = variable.name, written.startswith("Q(")
        for alias, known in self.aliases.items():
            kinds = known.name, known.as_factor, self.written[alias].startswith("Q(")
            same = kinds == (name, as_factor, quoted)
            if same and np.array_equal(self.held[alias][1].values, column.values):
                self.held[alias] = (variable, column) if variable.levels else self.held[alias]
                return alias
        own = not (as_factor or quoted or name in self.aliases or _formula.is_reserved(name))
        alias = name if own else f"_rc{len(self.aliases)}_"
        self.aliases[alias], self.held[alias] = Alias(alias, name, as_factor), (variable, column)
        self.written[alias] = name if _syntax.is_plain_name(name) and not quoted else written
        return alias

    def restored(self, text: str) -> str:
        """A name needs its quotes only inside a call."""
        outline = _syntax.masked(text.replace("_", "-"), 0)

        def name(match: re.Match[str]) -> str:
            written, outside = self.written.get(match[0], match[0]), outline[match.start()] == "-"
            return written.strip("`") if outside else written

        return re.sub(r"_rc\d+_", name, text)

    def inputs(self, rows: Any = slice(None)) -> dict[str, Any]:
        held = ((self.aliases[a], v, c.take(rows)) for a, (v, c) in self.held.items())
        return {k: v for a, v, c in held for k, v in inputs_of([a], [v], [c]).items()}

    def used_by(self, term: Any) -> list[str]:
        named = (_syntax.variables(factor.expr, self.aliases) for factor in term.factors)
        return [a for a in dict.fromkeys(n for names in named for n in names) if a in self.aliases]


def _warn_of_operators(source: Source, used: set[str]) -> None:
    """Between terms, these do not mean arithmetic, and whoever writes them may think they do."""
    text = source.piece.formula or ""
    numbers = {v.name for v in source.variables if not v.levels}
    parts = [_syntax.cut(part, r"\*\*|\^|/") for part in _syntax.cut(text, r"\+")]
    odd = [p for p in parts if p[1:] and all(q.strip("`") in numbers or q.isdigit() for q in p)]
    if odd or {v.name for v in source.variables} - used:
        warn(
            f"In {text!r}, the signs -, / and ** between terms remove, nest and cross them. For "
            "arithmetic, put it inside I(), as in I(x**2) or I(a - b).",
            UserWarning,
        )


def _depends_on_other_rows(scope: _Scope, learnt: bytes, place: int, values: Floats) -> bool:
    """Code the extreme rows again on their own. A mean, a rank or a lag then comes out anew."""
    numbers = [c.values for v, c in scope.held.values() if v.kind != "text"] or [values[:, 0]]
    orders = [np.argsort(column, kind="stable") for column in numbers]
    for rows in (np.hstack([o[4::-1] for o in orders]), np.array([o[-1] for o in orders])):
        try:
            with _formula.explained(""):
                (again,) = _formula.repeated(learnt, [place], scope.inputs(rows))
        except InputError:
            return True
        if not np.allclose(again, values[rows], 1e-9, 1e-12 * np.nanmax(np.abs(values))):
            return True
    return False


def _in_order(owners: dict[Any, Source], constant: list[Any], first: bool) -> list[Any]:
    """A term follows its margins, and otherwise the random terms precede the controls."""
    random = [set(term.factors) for term, source in owners.items() if source.role == "x"]
    early = [t for t in owners if any(set(t.factors) <= factors for factors in random)]
    late = sorted((t for t in owners if t not in set(early)), key=lambda term: term.degree)
    return constant * first + sorted(early, key=lambda t: t.degree) + constant * (not first) + late


def _lone_factors(
    listed: Sequence[tuple[Source, Any]], scope: _Scope
) -> dict[Any, tuple[Variable, Column]]:
    """The controls that are a plain factor, of a column that no other term uses."""
    used = [(source, term, scope.used_by(term)) for source, term in listed]
    names = [scope.aliases[alias].name for _, _, aliases in used for alias in aliases]
    return {
        term: scope.held[alias]
        for source, term, aliases in used
        for alias in aliases
        if source.role == "controls"
        and names.count(scope.aliases[alias].name) == 1
        and str(term) in (f"C({alias})", alias)
    }


def _by_formula(
    sources: Sequence[Source], intercept: bool, fixed_intercept: bool, absorb: bool
) -> Coded:
    scope, owners = _Scope(), dict[Any, Source]()
    listed: list[tuple[Source, Any]] = []
    for source in sources:
        _syntax.check_size(source.piece.formula or "")
        with _formula.explained(source.piece.formula or ""):
            found = _formula.terms(scope.text(source))
        if not found and not source.piece.outside:
            raise InputError(f"The formula {source.piece.formula!r} has no terms.")
        _warn_of_operators(source, {scope.aliases[a].name for t in found for a in scope.used_by(t)})
        for term in found:
            owner = owners.setdefault(term, source)
            # A column that is named twice outright is left for the check of collinearity.
            merged = source.piece.evaluated or (owner.piece.evaluated and owner.role == source.role)
            listed += [(source, term)] * (owner is source or not merged)
    _warn_of_means(sources, owners, scope)
    constant = [_formula.constant()] * (intercept or fixed_intercept)
    absorbed = _most_levels(_lone_factors(listed, scope) if absorb else {})
    ordered = [term for term in _in_order(owners, constant, intercept) if term not in absorbed]
    with _formula.explained(
        " + ".join(s.piece.formula or "" for s in sources if s.piece.evaluated)
    ):
        columns, names, learnt = _formula.fitted(ordered, scope.inputs())
    places, coded = {term: j for j, term in enumerate(ordered)}, Coded()
    if fixed_intercept and names[j := places[constant[0]]]:
        coded.append(("controls", Term((), (INTERCEPT_NAME,)), columns[j]))
    for source, term in listed:
        used, text = scope.used_by(term), scope.restored(str(term))
        variables = tuple(dict.fromkeys(scope.held[alias][0] for alias in used))
        if term in absorbed:
            labels = tuple(f"{text}[{level}]" for level in variables[0].levels[1:])
            coded.append((source.role, Term(variables, labels), absorbed[term]))
            continue
        values, own = columns[j := places[term]], tuple(map(scope.restored, names[j]))
        if not source.piece.evaluated:
            made = source.alone(len(own) < len(source.variables[0].levels))
            values = made.values(source.columns)
        elif len(variables) == 1 and own == (text,) == (variables[0].name,):
            made = Term((replace(variables[0], levels=()),), own)
        else:
            unsure = re.search(r"[\w.]\(|\[", _ROW_BY_ROW.sub("(", _syntax.masked(str(term))))
            whole = bool(own and unsure) and _depends_on_other_rows(scope, learnt, j, values)
            made = Term(
                variables, own, text, learnt, j, tuple(scope.aliases[a] for a in used), whole
            )
        coded += [(source.role, made, values)] * bool(own)
    return coded


def _warn_of_means(sources: Sequence[Source], owners: dict[Any, Source], scope: _Scope) -> None:
    """Of terms that stand in a bar and not outside it."""
    if not any(source.piece.in_bar for source in sources):
        return
    outside = [t for s in sources if s.piece.outside for t in _formula.terms(scope.text(s))]
    if only := [t for t, source in owners.items() if source.piece.in_bar and t not in outside]:
        warn(
            f"{scope.restored(str(only[0]))} stands only inside the bar. Its mean is estimated all "
            "the same, where lme4 would hold it at 0. Write it outside the bar too.",
            UserWarning,
        )


def code_terms(
    sources: Sequence[Source], intercept: bool, fixed_intercept: bool = False, absorb: bool = False
) -> Coded:
    """Each term with its role and its columns. A `fixed_intercept` is among the controls.

    With `absorb`, a control of many levels comes as its `Levels`.
    """
    absorb = absorb and intercept
    if any(source.piece.evaluated for source in sources):
        return _by_formula(sources, intercept, fixed_intercept, absorb)
    controls = [(j, s) for j, s in enumerate(sources) if absorb and s.role == "controls"]
    absorbed, coded = (
        _most_levels({j: (s.variables[0], s.columns[0]) for j, s in controls}),
        Coded(),
    )
    for j, source in enumerate(sources):
        term = source.alone(intercept)
        coded.append((source.role, term, absorbed.get(j) or term.values(source.columns)))
        # Without an intercept, the first factor's levels stand in for it.
        intercept = intercept or bool(term.variables[0].levels)
    return coded
