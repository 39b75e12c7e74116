"""The whole analysis of one regressor, with its findings in words."""

from rc_core.analysis._analyze import Analysis, analyze

__all__ = ["Analysis", "analyze"]
