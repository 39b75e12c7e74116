"""The whole analysis of a regression, with its findings in words."""

from rc_core.analysis._analyze import Analysis, analyze
from rc_core.analysis._groups import GroupAnalysis

__all__ = ["Analysis", "GroupAnalysis", "analyze"]
