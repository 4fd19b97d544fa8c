"""The GCD core's speed against its area, for docs/performance.md. It takes 20 CPU-minutes.

Cycles come from the compiled RTL, and area from the ECP5 synthesis of the core alone, without bit
LLRs and before placement.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

from amaranth.back import rtlil

from orbgrand import PRESETS, CoreConfig, decode, make_code, transmit
from orbgrand_boards._toolchain.families import STEM, Ecp5
from orbgrand_hw import Decoder

CHANGES = [
    {"llrs_per_beat": 4, "lanes": 4, "slots": 32},
    {"llrs_per_beat": 8, "lanes": 8, "slots": 32},
    {},
    {"engines": 2, "slots": 128},
]
EBN0_DB = (2, 3, 4)
FRAMES = 10_000
LUTS_IN = {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6}


def area(config: CoreConfig) -> tuple[int, int]:
    """Return the LUT4s, carry and LUT RAM included, and the block RAMs."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / f"{STEM}.il").write_text(rtlil.convert(Decoder(config), name=STEM))
        Ecp5().synthesise(folder, "tee -q -o cells.json stat -json\n")
        cells = json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"]
    return sum(cells.get(cell, 0) * luts for cell, luts in LUTS_IN.items()), cells["DP16KD"]


def row(changes: dict[str, int]) -> str:
    """Return one line of the table."""
    config, code = replace(PRESETS["gcd64"], **changes), make_code("ebch:64,51")
    cycles = [
        decode(transmit(code, ebn0, FRAMES)[1], code, engine="rtl", preset=config).cycles / FRAMES
        for ebn0 in EBN0_DB
    ]
    sizes = config.llrs_per_beat, f"{config.engines} x {config.lanes}", config.slots
    cells = [*sizes, *(f"{count:,}" for count in area(config)), *(f"{c:.3g}" for c in cycles)]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    for each in CHANGES:
        print(row(each), flush=True)
