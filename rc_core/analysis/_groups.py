"""`analyze` with groups, and its result."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rc_core._base import _plotting, _summary
from rc_core._base._errors import IdentificationError, InputError, collected_warnings
from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._result import Frozen, plain_dict
from rc_core._base._summary import figure, printable, pvalue_text, shares, span
from rc_core._base._types import Axes, Floats, Integers
from rc_core._data import Grouped, Table
from rc_core.analysis._group_tests import fixed_slope_test, normality_test
from rc_core.analysis._steps import rejects
from rc_core.density import GroupedDensity, fit_density
from rc_core.means import MixedFit, fit_mixed

_MOST_LINES, _MOST_LABELS, _MOST_NAMED = 150, 60, 5


@dataclass(frozen=True, eq=False, repr=False)
class GroupAnalysis(Frozen):
    """The result of `analyze` with groups.

    Attributes
    ----------
    means : MixedFit
    density : GroupedDensity or None
        With the intercept at the mean of x. If it is None, `skipped` says why.
    """

    means: MixedFit
    density: GroupedDensity | None
    warnings: tuple[str, ...]
    _skipped: tuple[tuple[str, str], ...]
    #: The first regressor, y less the controls' part about their mean, each row's group, and the
    #: means of all the columns.
    _x: Floats
    _y: Floats
    _codes: Integers
    _middle: Floats

    @property
    def skipped(self) -> dict[str, str]:
        """The reason for each step that could not run."""
        return dict(self._skipped)

    @property
    def fits(self) -> None:
        """That each group follows a straight line is not tested."""

    @property
    def _slopes(self) -> dict[str, int]:
        return {self.means.names[j]: j for j in range(1, len(self.means._factor))}

    @cached_property
    def degeneracies(self) -> dict[str, HypothesisTest]:
        """For each regressor, the test that all groups share its slope."""
        return {
            name: (self.density and fixed_slope_test(self.density, j)) or self.means.fixed_test(j)
            for name, j in self._slopes.items()
        }

    @cached_property
    def normality(self) -> dict[str, HypothesisTest | None]:
        """For each regressor, the test that its slopes are normal; None if they show no spread."""
        return {
            name: normality_test(self.density, j)
            if self.density and rejects(self.degeneracies[name])
            else None
            for name, j in self._slopes.items()
        }

    def _shrunken(self, j: int, level: float = 0.95) -> Floats:
        """Each group's coefficient and the ends of its interval, as three rows."""
        if self.density is not None:
            return np.array(
                [self.density.predicted_params[:, j], *self.density.group_intervals(j, level)]
            )
        from scipy import special

        assert self.means.predicted_params is not None
        reach = special.ndtri((1 + level) / 2) * self.means.predicted_se[:, j]
        return np.asarray(self.means.predicted_params[:, j] + np.outer([0, -1, 1], reach))

    def _labels(self, chosen: Any) -> list[str]:
        assert self.means.groups is not None
        return [printable(label) for label in self.means.groups[chosen].tolist()]

    def _randomness(self, name: str, j: int) -> str:
        shown = pvalue_text(self.degeneracies[name].pvalue)
        if rejects(self.degeneracies[name]):
            return f"Yes. One slope for all groups is rejected ({shown})."
        return f"There is no clear evidence that they are ({shown})."

    def _normality(self, name: str, j: int) -> str:
        if (test := self.normality[name]) is None:
            return "This could not be tested: the groups are too few, too short or too alike."
        if rejects(test):
            return (
                f"No ({pvalue_text(test.pvalue)}), unless the errors are far from normal "
                "themselves."
            )
        return f"A normal law is not rejected ({pvalue_text(test.pvalue)})."

    def _average(self, name: str, j: int) -> str:
        slope, ends = self.means.params[j], self.means.conf_int()[j]
        text = (
            f"{figure(slope, 3)} (95% interval {span(ends[0], ends[1], 3)}), under the normal "
            "model."
        )
        if self.density is not None:
            low, high = self.density._mean_interval(j, 0.95)
            if not ends[0] <= (low + high) / 2 <= ends[1]:
                text += (
                    f" Allowing each group its own error variance gives {span(low, high, 3)} "
                    "instead."
                )
        return text

    def _spread(self, name: str, j: int) -> str:
        sd, ends = self.means._spreads()[j], self.means._spread_rows[j][1]
        normal = f"{figure(sd, 3)} (95% interval {span(*ends, 3)})"
        if self.density is None:
            return f"Under the normal model their standard deviation is {normal}."
        variance = self.density._variance(j)
        own, (low, high) = math.sqrt(max(variance.value, 0)), variance.std_interval(0.95)
        text = (
            f"Their standard deviation is about {figure(own, 3)} (95% interval "
            f"{span(low, high, 3)})."
        )
        if not (low <= sd <= high and ends[0] <= own <= ends[1]):
            text += f" The normal model, with one error variance for all groups, gives {normal}."
        if len(self._slopes) == 1:
            low, high = self.density.cdf_interval(0.0, j)
            text += (
                f" The share of groups with a positive slope is {shares((1 - high, 1 - low))} "
                "(95% interval)."
            )
        return text

    def _outliers(self, name: str, j: int) -> str:
        if not rejects(self.degeneracies[name]):
            return "None, since the groups are not shown to differ."
        (centre, low, high), mean, parts = self._shrunken(j), self.means.params[j], []
        for word, gaps in (("Above", low - mean), ("Below", mean - high)):
            chosen = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > 0)]
            named = (
                f"{label} ({figure(v, 3)})"
                for label, v in zip(
                    self._labels(chosen[:_MOST_NAMED]), centre[chosen], strict=False
                )
            )
            more = f" and {len(chosen) - _MOST_NAMED:,} more" * (len(chosen) > _MOST_NAMED)
            parts += [f"{word} the average slope: {', '.join(named)}{more}."] * bool(len(chosen))
        return " ".join(parts) or "No group's 95% interval leaves out the average slope."

    @cached_property
    def _findings(self) -> dict[str, str]:
        answers = {
            "Are the slopes random?": self._randomness,
            "Are they normal?": self._normality,
            "What is the average slope?": self._average,
            "How are the slopes spread?": self._spread,
            "Which groups stand out?": self._outliers,
        }
        several = len(self._slopes) > 1
        found = {
            question: " ".join(
                f"On {name}: " * several + answer(name, j) for name, j in self._slopes.items()
            )
            for question, answer in answers.items()
        }
        found["What does this assume?"] = (
            "That each group follows a straight line, with independent errors about it; that the "
            "groups are independent; and that a group's line is unrelated to its regressors. None "
            "of this is tested."
        )
        return found

    @property
    def findings(self) -> dict[str, str]:
        """Each question with its answer, in plain words."""
        return dict(self._findings)

    def __repr__(self) -> str:
        return (
            f"GroupAnalysis({self.means._y_name} on {', '.join(self._slopes)}, "
            f"nobs={self.means.nobs})"
        )

    def tidy(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each mean coefficient; see `MeanFit.tidy`."""
        return self.means.tidy(level)

    def to_dict(self) -> dict[str, Any]:
        """The findings and every step's results as plain data, ready for JSON."""
        tests: dict[str, Any] = {"degeneracies": self.degeneracies, "normality": self.normality}
        return plain_dict(
            nobs=self.means.nobs,
            n_dropped=self.means.n_dropped,
            findings=self.findings,
            skipped=self.skipped,
            warnings=self.warnings,
            means=self.means.to_dict(),
            density=self.density and self.density.to_dict(),
            **{
                kind: {name: test and test.to_dict() for name, test in found.items()}
                for kind, found in tests.items()
            },
        )

    def summary(self) -> _summary.Summary:
        """The findings."""
        blocks = [
            f"{question}\n{_summary.paragraph(answer, '  ')}"
            for question, answer in self._findings.items()
        ]
        return _summary.summary(*blocks, notes=[f"No {step}: {why}" for step, why in self._skipped])

    def plot(self, ax: Axes = None) -> Axes:
        """Draw the shrunken lines along the first regressor, the others at their means."""
        (ax,) = _plotting.panels(ax, 1, (6.4, 4.2))
        lines, count = self.means.predicted_params, int(self._codes.max()) + 1
        assert lines is not None
        middle = np.append(1, self._middle)
        held = middle[lines.shape[1] :] @ self.means.params[lines.shape[1] :]
        if self.density is not None:
            lines, middle, held = self.density.predicted_params, np.eye(len(middle))[0], 0
        _plotting.scatter(ax, self._x, self._y)
        shown = np.unique(np.linspace(0, count - 1, _MOST_LINES).round().astype(int))
        for g in shown:
            x = self._x[self._codes == g]
            ends, level = np.array([x.min(), x.max()]), lines[g] @ middle[: lines.shape[1]] + held
            name = (
                "each group's line" if len(shown) == count else f"the lines of {len(shown)} groups"
            )
            ax.plot(
                ends,
                level + lines[g, 1] * (ends - self._middle[0]),
                color=_plotting.INK,
                alpha=0.5,
                linewidth=1,
                label=name if g == 0 else None,
            )
        ends = np.array([self._x.min(), self._x.max()])
        mean = np.append(1, self._middle) @ self.means.params + self.means.params[1] * (
            ends - self._middle[0]
        )
        ax.plot(ends, mean, color=_plotting.ACCENT, linewidth=2.5, label="the average line")
        ax.legend(frameon=False, fontsize="small")
        _plotting.label(
            ax,
            self.means.names[1],
            self.means._y_name + ", other variables held" * (len(self._middle) > 1),
        )
        return ax

    def plot_slopes(self, ax: Axes = None, *, coefficient: str | int = 1) -> Axes:
        """Draw each group's shrunken slope with its 95% interval; of many groups, a selection."""
        j = self.means._index(coefficient)
        centre, low, high = self._shrunken(j)
        places = np.unique(np.linspace(0, len(centre) - 1, _MOST_LABELS).round().astype(int))
        shown, heights = np.argsort(centre, kind="stable")[places], np.arange(len(places))
        (ax,) = _plotting.panels(ax, 1, (6.0, 1.2 + 0.17 * len(shown)))
        ax.hlines(heights, low[shown], high[shown], color=_plotting.INK, alpha=0.6)
        ax.plot(centre[shown], heights, "o", color=_plotting.INK, markersize=4)
        ax.axvline(self.means.params[j], color=_plotting.ACCENT)
        ax.set_yticks(
            heights,
            [label[:30] for label in self._labels(shown)],
            parse_math=False,
            fontsize="small",
        )
        title = f"{len(shown)} of {len(centre):,} groups, evenly spaced by rank" * (
            len(shown) < len(centre)
        )
        _plotting.label(ax, f"slope on {self.means.names[j]}, with its 95% interval", "", title)
        return ax


def analyze_groups(
    table: Table, rng: np.random.Generator, threads: int | None, progress: bool
) -> GroupAnalysis:
    source, density, skipped = Grouped.of(table).checked(), None, []
    with collected_warnings() as messages:
        means = fit_mixed(source, threads=threads)
        try:
            density = fit_density(
                source, center="mean", rng=rng, threads=threads, progress=progress
            )
            assert isinstance(density, GroupedDensity)
            for j in range(1, source.random):
                density._variance(j)
        except (IdentificationError, InputError) as error:
            density = None
            skipped.append(("density", str(error)))
    assert means.predicted_params is not None
    columns, codes = (
        np.column_stack([table.blocks["x"].values, table.controls]),
        table.labels["groups"].codes,
    )
    middle = columns.mean(axis=0)
    slopes = np.hstack(
        [means.predicted_params[codes, 2:], np.tile(means.params[source.random :], (len(codes), 1))]
    )
    y = table.vector("y") - np.sum((columns - middle)[:, 1:] * slopes, axis=1)
    return GroupAnalysis(
        means, density, tuple(messages), tuple(skipped), columns[:, 0].copy(), y, codes, middle
    )
