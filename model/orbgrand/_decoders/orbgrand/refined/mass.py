"""Arithmetic on pattern masses, held as plain numbers or, with `logs`, as their logarithms.

Plain numbers are many times faster but underflow on large LLRs. So each sum is first tried plain,
and done again in logs unless `in_range` accepts it.
"""

import math

from ...._core.jit import kernel
from ...._core.types import Reals

_LOG_FLOOR = -650.0  # a double underflows at e^-708


@kernel
def nothing(logs: bool) -> float:
    """Return no mass."""
    return -math.inf if logs else 0.0


@kernel
def of_cost(cost: float, logs: bool) -> float:
    """Return the mass of a pattern whose |LLR|s sum to `cost`."""
    return -cost if logs else math.exp(-cost)


@kernel
def times(a: float, b: float, logs: bool) -> float:
    return a + b if logs else a * b


@kernel
def plus(a: float, b: float, logs: bool) -> float:
    return log_add(a, b) if logs else a + b


@kernel
def log_add(a: float, b: float) -> float:
    """Return log(e^a + e^b)."""
    low, high = min(a, b), max(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@kernel
def in_range(log_sum: float, costs: Reals) -> bool:
    """Whether a plain sum is finite and far above anything that underflow can have lost.

    A lost term would have grown by less than the mass of all patterns.
    """
    growth = 0.0
    for cost in costs:
        growth += 1 / (1 + cost)  # above log(1 + e^-cost), and cheaper
    return _LOG_FLOOR + growth < log_sum < math.inf
