"""What each core says of how it can be built. `--help` reads this, so it may not import NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._core.errors import InputError, require_range


class Range(NamedTuple):
    """The values that a parameter can have."""

    low: int
    high: int
    powers_of_two: bool = False

    def check(self, name: str, value: int) -> None:
        """Refuse any other."""
        require_range(name, value, self.low, self.high)
        if self.powers_of_two and value & (value - 1):
            raise InputError(f"{name} must be a power of two, not {value}")


class Limits(NamedTuple):
    """The largest n, n - k and query limit of a decoder on an engine."""

    n: int
    checks: int
    queries: int


@dataclass(frozen=True, kw_only=True)
class Core:
    """One of the cores. Parameters are named as in `CoreConfig`.

    arithmetic: raise this when the same frames would give other odds, if only in their last bit.
    revision: raise this when a correction makes stored campaigns out of date.
    float_limits, fixed_limits: of its models. The core has the query limit of the second.
    ranges: of the other parameters that it has a use for, at some `max_n`.
    trims_frames: whether a frame far shorter than `max_n` takes fewer cycles.
    presets: by name, the parameters in which each differs from `CoreConfig`'s defaults.
    usual: the presets to try in turn when none is named.
    window_a_slot: the frames that a reorder buffer should hold for each slot.
    """

    arithmetic: int
    revision: int = 0
    float_limits: Limits
    fixed_limits: Limits
    max_n: Range
    ranges: Callable[[int], dict[str, Range]]
    has_bit_llrs: bool
    trims_frames: bool
    presets: dict[str, dict[str, Any]]
    usual: tuple[str, ...]
    window_a_slot: int
