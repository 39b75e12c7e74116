"""The result of a hypothesis test."""

from dataclasses import dataclass
from typing import Any

from rc_core._base import _options, _summary
from rc_core._base._result import Frozen, attributes


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest(Frozen):
    """A test's outcome.

    Attributes
    ----------
    statistic, pvalue : float
        A large statistic and a small p-value speak against the null. For a combination of tests,
        the statistic is that of the `driver`.
    null : str
        The null hypothesis, in words.
    method : str
        The form of the test that was run.
    nobs, n_dropped : int
        The rows that were used, and those left out for missing values.
    estimate, estimate_se : float or None
        For a test that a coefficient is fixed: its value, and the standard error.
    warnings : tuple of str
        What the test warned about.

    Examples
    --------
    >>> import rc_core as rc
    >>> data = rc.datasets.simulate("gamma", rng=0)
    >>> test = rc.linearity_test("x", "y", data=data)
    >>> test.pvalue > 0.05, list(test.components)
    (True, ['mean', 'variance', 'shape'])
    """

    _INTERNAL = ("_text",)

    statistic: float
    pvalue: float
    null: str
    method: str
    nobs: int
    n_dropped: int = 0
    estimate: float | None = None
    estimate_se: float | None = None
    warnings: tuple[str, ...] = ()
    _components: tuple[tuple[str, float], ...] = ()
    _details: tuple[tuple[str, Any], ...] = ()

    @property
    def components(self) -> dict[str, float]:
        """The p-value of each kind of evidence that was combined, before the combination."""
        return dict(self._components)

    @property
    def driver(self) -> str | None:
        """The component with the smallest p-value."""
        return min(self._components, key=lambda item: item[1])[0] if self._components else None

    @property
    def details(self) -> dict[str, Any]:
        """Tuning and other figures, which depend on the method."""
        return dict(self._details)

    def verdict(self, level: float = 0.05) -> str:
        """The outcome in a sentence."""
        shown = _summary.pvalue_text(self.pvalue)
        if self.pvalue > _options.probability(level):
            return f"Not rejected at the {100 * level:g}% level ({shown}), which does not prove it."
        source = (
            f" The evidence is strongest in the {self.driver}." if len(self._components) > 1 else ""
        )
        return f"Rejected at the {100 * level:g}% level ({shown}).{source}"

    def __repr__(self) -> str:
        return f"HypothesisTest({self.method}, pvalue={self.pvalue:.3g})"

    def to_dict(self) -> dict[str, Any]:
        """The outcome as plain data, ready for JSON."""
        names = "null method statistic pvalue components driver estimate estimate_se"
        return attributes(self, f"{names} nobs n_dropped details warnings")

    def _text(self, level: float = 0.05) -> str:
        lines = [
            _summary.paragraph(self.null, "Null:     "),
            _summary.paragraph(self.verdict(level), "Verdict:  "),
            f"Method:   {self.method}, statistic {self.statistic:.4g}, "
            f"{_summary.rows_used(self.nobs, self.n_dropped)}",
        ]
        if len(self._components) > 1:
            parts = ", ".join(f"{name} p = {p:.2g}" for name, p in self._components)
            lines.append(_summary.paragraph(parts, "Evidence: "))
        if self.estimate is not None and self.estimate_se is not None:
            lines.append(f"Value:    {_summary.estimate(self.estimate, self.estimate_se)}")
        return "\n".join(lines)

    def summary(self) -> _summary.Summary:
        """The null, the verdict and the evidence as text."""
        return _summary.summary(self._text(), notes=self.warnings)
