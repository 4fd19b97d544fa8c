"""An exponential that a loop can vectorise, unlike a call to the C library."""

import math
from typing import Any

import numpy as np

from ..._core.jit import lean_kernel

LARGEST_COST = 700.0
_EXP2_SERIES = tuple(math.log(2) ** power / math.factorial(power) for power in range(12))


@lean_kernel
def exp_of_minus(cost: float) -> float:
    """Return exp(-cost) to 1e-13, or 0 past `LARGEST_COST`. A cost may be as far below zero."""
    exponent = -(cost if cost < LARGEST_COST else LARGEST_COST) * (1 / math.log(2))
    whole = np.rint(exponent)
    power = np.int64(np.int64(np.int32(whole) + 1023) << 52).view(np.float64)
    x: float = exp2_near_zero(exponent - whole) * power
    return x if cost < LARGEST_COST else 0.0


@lean_kernel
def exp2_near_zero(r: Any) -> Any:
    """Return 2^r for r within a half of zero. It takes whatever can be added and multiplied."""
    c, r2 = _EXP2_SERIES, r * r
    r4 = r2 * r2
    low = c[0] + c[1] * r + (c[2] + c[3] * r) * r2
    middle = c[4] + c[5] * r + (c[6] + c[7] * r) * r2
    high = c[8] + c[9] * r + (c[10] + c[11] * r) * r2
    return low + (middle + high * r4) * r4


@lean_kernel
def rough_exp2_near_zero(r: Any) -> Any:
    """Return the same to 2e-7, which is as good as single precision."""
    c = _EXP2_SERIES
    return c[0] + r * (c[1] + r * (c[2] + r * (c[3] + r * (c[4] + r * (c[5] + r * c[6])))))
