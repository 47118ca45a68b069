"""Array types, and the one way in which kernels are compiled."""

import numpy as np
from numpy.typing import NDArray

from pfar_engine.numerics.compiling import compact, kernel

__all__ = ["Bools", "Dates", "Floats", "Ints", "compact", "kernel"]

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
