"""The one way in for data: frames, names, terms, factors, alignment, missing rows and groups."""

from rc_core._data._alignment import check_aligned
from rc_core._data._arguments import bar_in
from rc_core._data._coding import Coded, Coding
from rc_core._data._grouped import Grouped, group_places
from rc_core._data._groups import Groups
from rc_core._data._lazy import lazy_pairs
from rc_core._data._linear import LinearFit, coefficient_index
from rc_core._data._pairs import Pairs, read_pairs
from rc_core._data._panel import Panel, read_grouped, read_grouped_chunks
from rc_core._data._reading import read_columns
from rc_core._data._seen import Seen, Sight
from rc_core._data._study import CORRELATED, NOT_WITH_GROUPS, read_study, refuse
from rc_core._data._table import Block, Table
from rc_core._data._total import AverageSlope, Slope

__all__ = [
    "CORRELATED",
    "NOT_WITH_GROUPS",
    "AverageSlope",
    "Block",
    "Coded",
    "Coding",
    "Grouped",
    "Groups",
    "LinearFit",
    "Pairs",
    "Panel",
    "Seen",
    "Sight",
    "Slope",
    "Table",
    "bar_in",
    "check_aligned",
    "coefficient_index",
    "group_places",
    "lazy_pairs",
    "read_columns",
    "read_grouped",
    "read_grouped_chunks",
    "read_pairs",
    "read_study",
    "refuse",
]
