"""The whole analysis of a regression, with its findings in words."""

from rc_core.analysis._analyze import analyze
from rc_core.analysis._groups import GroupAnalysis
from rc_core.analysis._result import Analysis

__all__ = ["Analysis", "GroupAnalysis", "analyze"]
