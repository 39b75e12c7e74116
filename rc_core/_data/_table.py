"""The checked table that every estimator and test starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _options
from rc_core._base._errors import IdentificationError, IdentificationWarning, InputError, warn
from rc_core._base._types import Floats, Integers
from rc_core._data._coding import Coding
from rc_core._data._columns import Column, Flags
from rc_core._data._groups import Groups
from rc_core._data._moves import Model
from rc_core._data._terms import Term, curve_in
from rc_core._numerics._design import require_independent, with_intercept
from rc_core._numerics._first_stage import WEAK, ControlFunction, FirstStage
from rc_core._numerics._levels import NO_LEVELS, Absorbed, Levels
from rc_core._numerics._passes import Rows, products, sizes_of, sums
from rc_core._numerics._regression import new_columns
from rc_core._numerics._scaling import standardized
from rc_core._numerics._survey import Survey


@dataclass(frozen=True, eq=False)
class Block:
    """Named columns of numbers, as an array of shape (n, p) that may be the caller's own.

    The dummies of `levels` are among the names, but not among the values.
    """

    values: Floats
    names: tuple[str, ...]
    terms: tuple[Term, ...] = ()
    levels: Levels = NO_LEVELS

    def position(self, column: object, argument: str) -> int:
        """Of a column given by name or by index, which may count from the end."""
        if len(found := self.positions(column, argument)) > 1:
            levels = ", ".join(repr(self.names[j]) for j in found)
            raise InputError(f"{argument}: {column!r} has several columns. Choose from {levels}.")
        return found[0]

    def positions(self, column: object, argument: str) -> list[int]:
        """The same, where a factor's name stands for all its columns."""
        count = len(self.names)
        if not isinstance(column, str):
            return [_options.integer(column, argument, -count, count - 1) % count]
        levels = [j for j, name in enumerate(self.names) if name.startswith(f"{column}[")]
        if levels and column not in self.names:
            return levels
        return [self.names.index(_options.choice(column, argument, self.names))]


@dataclass(frozen=True, eq=False)
class Table:
    """The complete rows of each argument that was given.

    Attributes
    ----------
    intercept : False if that was asked for, by the argument or in a formula
    columns : what the regressors and controls were made of
    control : set by `with_control_function`
    diagonal : whether a formula asked for uncorrelated coefficients
    index : the pandas labels of the rows as they were given, if any
    """

    blocks: dict[str, Block]
    labels: dict[str, Groups]
    dropped: int
    intercept: bool = True
    index: Any = None
    diagonal: bool = False
    columns: Mapping[str, Column] = field(default_factory=dict)
    control: ControlFunction | None = None

    def __len__(self) -> int:
        return len(next(iter(self.blocks.values())).values)

    @property
    def groups(self) -> Groups | None:
        return self.labels.get("groups")

    @property
    def terms(self) -> Coding:
        """`coding` without its slopes, which take time to find."""
        x, controls = (self.blocks.get(role) for role in ("x", "controls"))
        return Coding(x.terms if x else (), controls.terms if controls else ())

    @cached_property
    def coding(self) -> Coding:
        coding = self._moved
        if self.control is None:
            return coding
        first, shares = (
            len(self.all_names) - len(self.blocks["x"].names),
            np.full(len(self), 1 / len(self)),
        )
        residuals, shares = self.control.stage.residuals, shares * self.survey.mass
        totals = (
            slope.with_residual(first + slope.index, residuals, shares) for slope in coding.slopes
        )
        return replace(coding, totals=tuple(totals))

    @property
    def _moved(self) -> Coding:
        coding = self.terms
        names = [variable.name for variable in coding.variables]
        if (
            not (coding.regressors and self.columns)
            or len(self.all_names) < 2
            or len(self) < 3
            or len(set(names)) < len(names)
        ):
            return coding
        model = Model(coding.terms, len(coding.regressors), self.columns, self.survey, self.groups)
        found = model.slopes(self.blocks["x"].values, lambda: self.regressors)
        return coding if all(slope.plain for slope in found) else replace(coding, totals=found)

    def with_controls(self, terms: Sequence[Term], values: Sequence[Floats]) -> "Table":
        old = self.blocks.get("controls", Block(np.empty((len(self), 0)), ()))
        names = (*old.names, *(name for term in terms for name in term.names))
        levels = old.levels and replace(
            old.levels, behind=old.levels.behind + len(names) - len(old.names)
        )
        block = Block(np.hstack([old.values, *values]), names, (*old.terms, *terms), levels)
        return replace(self, blocks=self.blocks | {"controls": block})

    @property
    def regressors(self) -> Floats:
        """With the controls after them."""
        x = self.blocks.get("x")
        return self.controls if x is None else np.hstack([x.values, self.controls])

    def with_means(self) -> "Table":
        """With the groups' means of the regressors and controls among the controls (Mundlak 1978).

        Only those that add something: the regressors first, for at most half of the groups. The
        dummies of `levels` get none.
        """
        groups, columns = self.labels["groups"], self.built
        means = np.array([groups.totals(c) / groups.sizes for c in columns.T]).T.reshape(
            len(groups.sizes), -1
        )
        varying = np.flatnonzero(means.std(axis=0) > 1e-7 * columns.std(axis=0))
        known = np.column_stack([np.ones(len(self)), columns])
        kept = varying[new_columns(known, means[groups.codes][:, varying])][: len(means) // 2]
        names = tuple(f"mean({self.built_names[j]})" for j in kept)
        term = Term((), names, by_group=means[:, kept])
        return self.with_controls([term], [means[groups.codes][:, kept]]) if len(kept) else self

    def with_control_function(self, endogenous: Any, products: bool = True) -> "Table":
        """With the first stage's residual v, and its `products` with the regressors, as
        controls."""
        if "instrument" not in self.blocks:
            return self
        x = self.with_regressors().blocks["x"]
        place, (columns, scales) = x.position(endogenous, "endogenous"), standardized(self.built)
        held = {j for slope in self.coding.slopes if place in slope.places for j in slope.places}
        others = ~np.isin(self._built_places, [place, *held])
        columns = np.column_stack([columns[:, place], columns[:, others]])
        instruments = standardized(self.blocks["instrument"].values)[0]
        stage = FirstStage.fit(columns, 0, instruments, self.survey, self.levels)
        stage = replace(stage, residuals=stage.residuals * scales[place])
        if stage.strength < WEAK:
            warn(
                f"The instrument is weak (first-stage F = {stage.strength:.2g}), so the "
                "estimates and their errors are unreliable.",
                IdentificationWarning,
            )
        factors = with_intercept(x.values[:, : len(x.names) * products])
        names = ("v", *(f"v:{name}" for name in x.names * products))
        names = tuple(f"first-stage {name}" for name in names)
        term = Term((), names, by_group=np.zeros((1, len(names))))
        table = self.with_controls([term], [stage.residuals[:, None] * factors])
        return replace(table, control=ControlFunction(stage, factors))

    def with_curve(self) -> "Table":
        """With a spline in each continuous regressor among the controls."""
        x = self.with_regressors().blocks["x"]
        known = np.column_stack([np.ones(len(self)), self.built])
        own = [term for term in x.terms if len(term.names) == 1]
        columns = (x.values[:, x.names.index(term.names[0])] for term in own)
        if not (found := list(filter(None, map(curve_in, own, columns, [known] * len(own))))):
            raise IdentificationError(
                "A curve needs a regressor with at least three distinct values, whose shape the "
                "controls do not settle already."
            )
        return self.with_controls(*zip(*found, strict=True))

    @cached_property
    def survey(self) -> Survey:
        weights = None
        if "weights" in self.blocks and np.ptp(given := self.vector("weights")) > 0:
            weights = given / given.max()
            weights /= weights.mean()
        ways = (
            self.labels[way].codes for way in ("cluster", "second cluster") if way in self.labels
        )
        return Survey(weights, *ways)

    @property
    def levels(self) -> Levels:
        """Of the control that is absorbed, if any."""
        return self.blocks["controls"].levels if "controls" in self.blocks else NO_LEVELS

    @property
    def built_controls(self) -> Floats:
        """Those that are not dummies of `levels`."""
        block = self.blocks.get("controls")
        return np.empty((len(self), 0)) if block is None else block.values

    @property
    def built(self) -> Floats:
        """The regressors, and then `built_controls`. It may be the caller's own array."""
        parts = [self.blocks[role].values for role in ("x", "controls") if role in self.blocks]
        return parts[0] if len(parts) == 1 else np.hstack([np.empty((len(self), 0)), *parts])

    @property
    def _built_places(self) -> Integers:
        """Where the columns of `built` stand among `all_names`."""
        return self.levels.split(np.arange(len(self.all_names)))[0]

    @property
    def built_names(self) -> tuple[str, ...]:
        names = self.all_names
        return tuple(names[j] for j in self._built_places)

    @property
    def controls(self) -> Floats:
        return self.levels.with_dummies(self.built_controls)

    def expanded(self) -> "Table":
        """With no control absorbed."""
        if not self.levels:
            return self
        block = replace(self.blocks["controls"], values=self.controls, levels=NO_LEVELS)
        return replace(self, blocks=self.blocks | {"controls": block})

    @property
    def all_names(self) -> tuple[str, ...]:
        """Of the regressors, and then of the controls."""
        return tuple(
            n for role in ("x", "controls") if role in self.blocks for n in self.blocks[role].names
        )

    @property
    def plain(self) -> bool:
        return self.survey.plain and "controls" not in self.blocks

    def require_independent(self) -> None:
        """Of the regressors, the controls and the intercept."""
        if len(self.all_names) == 1:
            require_independent(
                np.array([[(self.built != self.built[0]).any()]], float), self.all_names
            )
            return
        columns, names = Rows.of(self.built.T), self.built_names
        columns -= self.built[:1].T  # which makes a constant column exactly zero
        columns /= np.maximum(sizes_of(columns), 1e-300)[:, None]
        columns -= sums(columns)[:, None] / len(self)
        require_independent(gram := products(columns), names)
        if levels := self.levels:
            every = Levels(levels.codes + 1, levels.width + 1)
            within = products(Absorbed(every, columns, 1.0).rest)
            last = self.all_names[-1 - levels.behind]
            factor = next(t.label for t in self.blocks["controls"].terms if last in t.names)
            for j in np.flatnonzero(within.diagonal() < 1e-11 * gram.diagonal()).tolist():
                raise IdentificationError(
                    f"Column {names[j]!r} is collinear with {factor}, since it is constant within "
                    "each of its levels. Remove one of them."
                )
            require_independent(within, names, f" and the levels of {factor}")

    def with_regressors(self) -> "Table":
        if "x" not in self.blocks:
            raise InputError("x is None. Pass the regressors.")
        return self

    def name_of(self, role: str) -> str:
        """Of an argument that is one column."""
        return self.blocks[role].names[0]

    def vector(self, role: str) -> Floats:
        block = self.blocks[role]
        if (count := len(block.names)) != 1:
            listed = ", ".join(block.names[:5]) + ", ..." * (count > 5)
            raise InputError(f"{role} must be one column of numbers, not {count} ({listed}).")
        return block.values[:, 0]

    def take(self, keep: Flags) -> "Table":
        whole = self.expanded().blocks
        blocks = {role: replace(b, values=b.values[keep]) for role, b in whole.items()}
        labels = {role: groups.take(keep) for role, groups in self.labels.items()}
        columns = {name: column.take(keep) for name, column in self.columns.items()}
        return replace(self, blocks=blocks, labels=labels, columns=columns)
