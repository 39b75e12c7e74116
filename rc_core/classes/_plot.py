"""Each class's curve, with its band, over the data."""

from dataclasses import dataclass

import numpy as np

from rc_core._base import _plotting
from rc_core._base._result import Frozen
from rc_core._base._types import Axes, Floats, Integers
from rc_core._data import Table

_MOST_ROWS = 4000
COLORS = (
    _plotting.INK,
    _plotting.ACCENT,
    "#3f8f4f",
    "#8552a8",
    "#b08a1e",
    "#2a9d9f",
    _plotting.GREY,
)


@dataclass(frozen=True, eq=False)
class Shown(Frozen):
    """Some of the rows: their coded columns, the first regressor, y, and their groups."""

    columns: Floats
    x: Floats
    y: Floats
    codes: Integers

    @classmethod
    def of(cls, table: Table) -> "Shown | None":
        if not (slopes := table.coding.slopes):
            return None
        rows = np.unique(
            np.random.default_rng(0).choice(len(table), min(len(table), _MOST_ROWS), replace=False)
        )
        columns, name = table.regressors[rows], slopes[0].name
        x = (
            columns[:, slopes[0].index]
            if name in table.all_names
            else table.columns[name].values[rows]
        )
        return cls(columns, x, table.vector("y")[rows], table.labels["groups"].codes[rows])

    def along(self, places: Integers) -> tuple[Floats, Floats, Floats]:
        """A grid of x; the columns on it, with those not at `places` held at their means; and how
        far each row's own columns are from being so held."""
        grid, degree = (
            np.linspace(self.x.min(), self.x.max(), 80),
            min(len(np.unique(self.x)) - 1, 7),
        )
        columns, gaps = (
            np.tile(self.columns.mean(axis=0), (len(grid), 1)),
            self.columns - self.columns.mean(axis=0),
        )
        for j in places:
            fits = (
                np.polynomial.Chebyshev.fit(self.x, self.columns[:, j], d, full=True)[0]
                for d in (degree, 1)
            )
            curve = next(fits)
            # An interaction is no function of x, and is held along its trend.
            curve = (
                curve
                if np.std(curve(self.x) - self.columns[:, j]) < 0.05 * gaps[:, j].std()
                else next(fits)
            )
            columns[:, j], gaps[:, j] = curve(grid), self.columns[:, j] - curve(self.x)
        return grid, columns, gaps


def draw_class(ax: Axes, k: int, share: float, grid: Floats, curve: Floats, margin: Floats) -> None:
    color = COLORS[k % len(COLORS)]
    ax.fill_between(grid, curve - margin, curve + margin, color=color, alpha=0.25, linewidth=0)
    ax.plot(grid, curve, color=color, linewidth=2, label=f"class {k + 1} ({share:.0%})")
