"""Array types, named for what they hold."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]
Reals = NDArray[np.float64]
Words = NDArray[np.uint64]
# A log or a cost, in fixed or floating point.
Log = TypeVar("Log", np.int64, np.float64)
