"""How the paper's core can be built, and its presets."""

from ..._core.limits import QUERY_LIMIT_BITS
from ..shared.parameters import Core, Range


def _ranges(max_n: int) -> dict[str, Range]:
    return {
        "max_checks": Range(1, 32),
        "max_list_size": Range(1, 15),
        "llrs_per_beat": Range(1, min(32, max_n // 2), powers_of_two=True),
        "engines": Range(1, 8),
        "lanes": Range(2, min(512, 1 << max_n - 3), powers_of_two=True),
        "accumulators": Range(1, 8),
        "cells": Range(1, min(32, max_n // 2), powers_of_two=True),
        "slots": Range(1, 256, powers_of_two=True),
    }


CORE = Core(
    arithmetic=1,
    max_queries=1 << QUERY_LIMIT_BITS,
    max_n=Range(8, 256, powers_of_two=True),
    ranges=_ranges,
    has_bit_llrs=False,
    presets={
        "small": {
            "llrs_per_beat": 1,
            "engines": 1,
            "lanes": 2,
            "count_rom": False,
            "accumulators": 1,
            "cells": 1,
            "slots": 1,
        },
        "fast": {},
        "large": {"max_n": 128, "max_checks": 32, "engines": 1, "accumulators": 1, "slots": 64},
    },
    usual=("fast", "large"),
    window_a_slot=2,
)
