"""From a call's arguments to its columns: `Spec`, the table of support, and `Design`."""

from rc_core._model._design import Design, design_for
from rc_core._model._normal import normal_fit
from rc_core._model._spec import Spec
from rc_core._model._support import SUPPORT

__all__ = ["SUPPORT", "Design", "Spec", "design_for", "normal_fit"]
