"""Type aliases used across the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Objects: TypeAlias = NDArray[np.object_]
#: An interval's two ends.
Range: TypeAlias = tuple[float, float]

#: Numbers in any array-like form, or a column name (or several) when ``data=`` is given.
Column: TypeAlias = Any
#: Whatever `numpy.random.default_rng` accepts.
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None
#: An mpmath number; mpmath has no type annotations.
Mpf: TypeAlias = Any
#: A matplotlib Axes; matplotlib is optional.
Axes: TypeAlias = Any
