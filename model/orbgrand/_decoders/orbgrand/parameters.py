"""How the paper's core can be built, and its presets."""

from ..._core.limits import MAX_QUERIES, QUERY_LIMIT_BITS, WORD_CHECKS
from ..shared.parameters import Core, Limits, Range

_FIXED = Limits(n=256, checks=32, queries=1 << QUERY_LIMIT_BITS)  # of the model and the core alike


def _ranges(max_n: int) -> dict[str, Range]:
    return {
        "max_checks": Range(1, _FIXED.checks),
        "max_list_size": Range(1, 15),
        "llrs_per_beat": Range(1, min(32, max_n // 2), powers_of_two=True),
        "engines": Range(1, 8),
        "lanes": Range(2, min(512, 1 << max_n - 3), powers_of_two=True),
        "accumulators": Range(1, 8),
        "cells": Range(1, min(32, max_n // 2), powers_of_two=True),
        "slots": Range(1, 256, powers_of_two=True),
        "codes": Range(1, 1),
    }


CORE = Core(
    arithmetic=1,
    float_limits=Limits(n=1024, checks=WORD_CHECKS, queries=MAX_QUERIES),
    fixed_limits=_FIXED,
    max_n=Range(8, _FIXED.n, powers_of_two=True),
    ranges=_ranges,
    has_bit_llrs=False,
    trims_frames=False,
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
