"""The sizes of an export that follow from what it is asked to do."""

from typing import Any

from amaranth.utils import ceil_log2

from orbgrand import PRESETS, Code, CoreConfig, InputError
from orbgrand._core.product_code import ProductCode
from orbgrand._decoders.config import largest_core, usual_preset
from orbgrand._decoders.cores import CORES


def usual_window(config: CoreConfig) -> int:
    """Return the frames that a reorder buffer should hold; 0 for a core that needs none."""
    return 0 if config.slots == 1 else CORES[config.decoder].window_a_slot * config.slots


def limits_for(code: Code, decoder: str) -> dict[str, Any]:
    """Return the least limits that hold `code`, as changes to a preset."""
    if isinstance(code, ProductCode):
        raise InputError(
            f"a core decodes one row or column at a time, so {code.name} cannot be built in; "
            "give its component code"
        )
    n, checks = code.linear.n, code.linear.n - code.k
    if not (largest := largest_core(decoder)).holds(code.linear):
        raise InputError(
            f"{code.name} has n = {n} and n - k = {checks}, but the largest core holds "
            f"n <= {largest.max_n} and n - k <= {largest.max_checks}; use a shorter code"
        )
    max_n = max(1 << ceil_log2(n), CORES[decoder].max_n.low)
    return {"max_n": max_n, "max_checks": checks, "bit_llrs": False, "codes": 1}


def preset_for(decoder: str, max_n: int = 0, max_checks: int = 0) -> str:
    """Return the usual preset to stretch to these limits. More checks need a narrower input."""
    first, second, *_ = (PRESETS[name] for name in CORES[decoder].usual)
    return usual_preset(
        decoder, max_n, max_checks if max_checks > second.max_checks else first.max_checks
    )
