"""The one way in for data: frames, names, terms, factors, alignment, missing rows and groups."""

from rc_core._data._alignment import check_aligned
from rc_core._data._arguments import bar_in
from rc_core._data._chunks import read_grouped_chunks, read_partitions
from rc_core._data._clusters import check_clusters
from rc_core._data._coding import Coded, Coding
from rc_core._data._grouped import Grouped, group_places
from rc_core._data._groups import Groups
from rc_core._data._lazy import lazy_pairs
from rc_core._data._linear import LinearFit, MeanCoefficients, coefficient_index
from rc_core._data._pairs import Pairs, read_pairs
from rc_core._data._reading import read_columns
from rc_core._data._table import Block, Table
from rc_core._data._total import AverageSlope, Slope

__all__ = [
    "AverageSlope",
    "Block",
    "Coded",
    "Coding",
    "Grouped",
    "Groups",
    "LinearFit",
    "MeanCoefficients",
    "Pairs",
    "Slope",
    "Table",
    "bar_in",
    "check_aligned",
    "check_clusters",
    "coefficient_index",
    "group_places",
    "lazy_pairs",
    "read_columns",
    "read_grouped_chunks",
    "read_pairs",
    "read_partitions",
]
