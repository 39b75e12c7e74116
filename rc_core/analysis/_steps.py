"""The results that an analysis's findings are read from."""

from dataclasses import dataclass

from rc_core._base._hypothesis_test import HypothesisTest
from rc_core._base._result import Frozen
from rc_core._data import Pairs
from rc_core.density import JointDensity
from rc_core.means import MeanFit
from rc_core.moments import CrossMomentFit, MomentFit


@dataclass(frozen=True, eq=False, repr=False)
class Steps(Frozen):
    _data: Pairs
    _skipped: tuple[tuple[str, str], ...]
    _warnings: tuple[tuple[str, str], ...]
    linearity: HypothesisTest | None
    degeneracy: HypothesisTest | None
    means: MeanFit | None
    cross_moments: CrossMomentFit | None
    moments: MomentFit | None
    density: JointDensity | None

    @property
    def skipped(self) -> dict[str, str]:
        """The reason for each step that could not run."""
        return dict(self._skipped)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the steps warned about."""
        return tuple(message for _, message in self._warnings)
