"""The GCD core's speed against its area, for docs/performance.md. It takes 20 CPU-minutes.

Cycles come from the compiled RTL, and area from the ECP5 synthesis of the core alone, without bit
LLRs and before placement.
"""

from dataclasses import replace

from area import area_by_block
from orbgrand import PRESETS, decode, make_code, transmit
from orbgrand_boards._toolchain.families import STEM
from orbgrand_hw import Decoder

CHANGES = [
    {"llrs_per_beat": 4, "lanes": 4, "slots": 32},
    {"llrs_per_beat": 8, "lanes": 8, "slots": 32},
    {},
    {"engines": 2, "slots": 128},
]
EBN0_DB = (2, 3, 4)
FRAMES = 10_000


def row(changes: dict[str, int]) -> str:
    """Return one line of the table."""
    config, code = replace(PRESETS["gcd64"], **changes), make_code("ebch:64,51")
    cycles = [
        decode(transmit(code, ebn0, FRAMES)[1], code, engine="rtl", preset=config).cycles / FRAMES
        for ebn0 in EBN0_DB
    ]
    sizes = config.llrs_per_beat, f"{config.engines} x {config.lanes}", config.slots
    area = area_by_block(Decoder(config))[STEM]
    counts = area["LUT4"], area["block RAMs"]
    cells = [*sizes, *(f"{count:,}" for count in counts), *(f"{c:.3g}" for c in cycles)]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    for each in CHANGES:
        print(row(each), flush=True)
