"""Array types, named for what they hold."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]
MaskValues = NDArray[np.uint64] | NDArray[np.object_]  # the second holds Python's wider integers
Reals = NDArray[np.float64]
Words = NDArray[np.uint64]
# An integer that holds some of a long row of bits.
Limb = TypeVar("Limb", np.uint32, np.uint64)
# A log or a cost, in fixed or floating point.
Log = TypeVar("Log", np.int64, np.float64)
