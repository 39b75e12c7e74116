"""docs/api.md shows the table of support as it is."""

from pathlib import Path

from rc_core._model import SUPPORT


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def rows_of_support():
    estimators = {}
    for estimator, support in SUPPORT.items():
        options = tuple(name for name in support.takes if name not in ("||", "other_response"))
        estimators.setdefault(options, []).append(estimator)
    return [
        f"| {listed(names)} | {listed(takes) or 'none'} |" for takes, names in estimators.items()
    ]


def test_the_manual_has_every_row():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    assert "\n".join(rows_of_support()) in page
