"""Latent classes of lines, by maximum likelihood."""

from rc_core.classes._compare import ClassComparison, compare_classes
from rc_core.classes._fit import fit_classes, fit_classes_chunks
from rc_core.classes._result import ClassFit

__all__ = ["ClassComparison", "ClassFit", "compare_classes", "fit_classes", "fit_classes_chunks"]
