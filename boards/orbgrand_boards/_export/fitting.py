"""The sizes of an export that follow from what it is asked to do."""

from collections.abc import Sequence
from typing import Any

from amaranth.utils import ceil_log2

from orbgrand import PRESETS, Code, CoreConfig, InputError
from orbgrand._core.product_code import ProductCode
from orbgrand._decoders.config import largest_core, ranges_of, usual_preset
from orbgrand._decoders.cores import CORES


def usual_window(config: CoreConfig) -> int:
    """Return the frames that a reorder buffer should hold; 0 for a core that needs none."""
    return 0 if config.slots == 1 else CORES[config.decoder].window_a_slot * config.slots


def limits_for(codes: Sequence[Code], decoder: str) -> dict[str, Any]:
    """Return the least limits that hold all of `codes` at once, as changes to a preset."""
    largest = largest_core(decoder)
    for code in codes:
        if isinstance(code, ProductCode):
            raise InputError(
                f"a core decodes one row or column at a time, so {code.name} cannot be built in; "
                "give its component code"
            )
        if not largest.holds(code.linear):
            n, checks = code.linear.n, code.linear.n - code.k
            raise InputError(
                f"{code.name} has n = {n} and n - k = {checks}, but the largest core holds "
                f"n <= {largest.max_n} and n - k <= {largest.max_checks}; use a shorter code"
            )
    if len(codes) > (most := ranges_of(decoder, largest.max_n)["codes"].high):
        remedy = "use --decoder gcd" if most == 1 else "give fewer"
        raise InputError(f"{len(codes)} codes are given, but this core holds {most}; {remedy}")
    longest = max(code.linear.n for code in codes)
    return {
        "max_n": max(1 << ceil_log2(longest), CORES[decoder].max_n.low),
        "max_checks": max(code.linear.n - code.k for code in codes),
        "bit_llrs": False,
        "codes": 1 << ceil_log2(len(codes)),
    }


def preset_for(decoder: str, max_n: int = 0, max_checks: int = 0) -> str:
    """Return the usual preset to stretch to these limits. More checks need a narrower input."""
    first, second, *_ = (PRESETS[name] for name in CORES[decoder].usual)
    return usual_preset(
        decoder, max_n, max_checks if max_checks > second.max_checks else first.max_checks
    )
