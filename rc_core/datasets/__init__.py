"""Example data and simulation designs."""

import csv
from importlib import resources

import numpy as np

from rc_core._base import _options
from rc_core._base._types import Floats
from rc_core.datasets._designs import simulate

__all__ = ["credit", "load", "names", "simulate"]

_CREDITS = {
    "engel": "Income and food expenditure of 235 Belgian households. E. Engel (1857), as in "
    "statsmodels (public domain).",
    "galton": "Heights of 928 adult children and their mid-parents, in inches. F. Galton (1886), "
    "as tabulated in R's HistData.",
    "grunfeld": "Investment, value and capital of 10 firms over 20 years. Y. Grunfeld (1958), as "
    "in R's plm.",
}


def names() -> tuple[str, ...]:
    """The names that `load` accepts.

    Returns
    -------
    tuple of str
        One for each data set that is shipped.

    Examples
    --------
    >>> import rc_core as rc
    >>> rc.datasets.names()
    ('engel', 'galton', 'grunfeld')
    """
    return tuple(_CREDITS)


def credit(name: str) -> str:
    """What a data set holds, and whom to cite for it.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    str
        What the data are, and where they come from.

    Examples
    --------
    >>> import rc_core as rc
    >>> rc.datasets.credit("engel")[:27]
    'Income and food expenditure'
    """
    return _CREDITS[_options.choice(name, "name", _CREDITS)]


def load(name: str) -> dict[str, Floats]:
    """A bundled table, as a new mapping of column name to array.

    Parameters
    ----------
    name : "engel", "galton" or "grunfeld"
        See `credit` for each one's source.

    Returns
    -------
    dict
        An array for each column, ready to pass as ``data=``.

    Examples
    --------
    >>> import rc_core as rc
    >>> list(rc.datasets.load("galton"))
    ['parent', 'child']
    """
    file = resources.files(__name__) / f"{_options.choice(name, 'name', _CREDITS)}.csv"
    header, *rows = csv.reader(file.read_text(encoding="ascii").splitlines())
    return dict(zip(header, np.array(rows, dtype=float).T.copy(), strict=True))
