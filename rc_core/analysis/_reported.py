"""What every analysis offers: findings in words, and the common names of all fits."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from rc_core._base import _summary
from rc_core._base._errors import IdentificationError
from rc_core._base._result import Frozen
from rc_core._base._types import Column
from rc_core._data import MeanCoefficients

#: What a step may fail with, and be skipped.
NUMERICAL = (ArithmeticError, np.linalg.LinAlgError, RuntimeError)


@dataclass(frozen=True)
class Run:
    """How the steps of an analysis are run. The fields are keywords of `fit_density`."""

    rng: np.random.Generator
    threads: int | None
    progress: bool | None


def by_regressor(answers: dict[str, Any], steps: Any, names: dict[int, str]) -> dict[str, str]:
    """Each question's answers for all the regressors, which are named if there are several."""
    leads = {j: f"On {name}: " * (len(names) > 1) for j, name in names.items()}
    return {
        question: " ".join(lead + answer(steps, j, names[j]) for j, lead in leads.items())
        for question, answer in answers.items()
    }


class Reported(Frozen, MeanCoefficients):
    _skipped: tuple[tuple[str, str], ...]

    @property
    @abstractmethod
    def _findings(self) -> dict[str, str]: ...

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """The choices that were made."""

    @property
    def findings(self) -> dict[str, str]:
        """Each question with its answer, in plain words."""
        return dict(self._findings)

    @property
    def skipped(self) -> dict[str, str]:
        """The reason for each step that could not run."""
        return dict(self._skipped)

    def _step(self, name: str) -> Any:
        if (found := getattr(self, name)) is None:
            raise IdentificationError(f"This analysis has no {name}. {self.skipped[name]}")
        return found

    def predict(self, x_new: Column) -> Any:
        """The mean of y at `x_new`, from `means`."""
        return self._step("means").predict(x_new)

    def summary(self) -> _summary.Summary:
        """The findings."""
        blocks = [f"{q}\n{_summary.paragraph(text, '  ')}" for q, text in self._findings.items()]
        causes: dict[str, list[str]] = {}
        for step, why in self._skipped:
            causes.setdefault(why, []).append(step.replace("_", " "))
        skipped = (f"Skipped: {', '.join(steps)}. {why}" for why, steps in causes.items())
        return _summary.summary(*blocks, notes=[*skipped, *self.notes])
