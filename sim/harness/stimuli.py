"""The small core whose blocks the benches drive, and the payloads that several of them send."""

from dataclasses import replace

import numpy as np
import pytest

from orbgrand import CoreConfig, Options, make_code, transmit
from orbgrand._core.code import packed_columns
from orbgrand._decoders.orbgrand.formats import MASS_FLOOR
from orbgrand_hw import settings_for
from orbgrand_hw._orbgrand.payloads import Kind
from orbgrand_hw._orbgrand.sizes import OrbgrandSizes

from .designs import Block, simulates

N, WIDTH, SLOTS = 16, 4, 16
CONFIG = CoreConfig(max_n=N, max_checks=12, llrs_per_beat=WIDTH, lanes=8, cells=2, slots=SLOTS)
SIZES, COMPACT = OrbgrandSizes(CONFIG), OrbgrandSizes(replace(CONFIG, llrs_per_beat=1, slots=1))
FORMATS = CONFIG.formats
FLOOR = MASS_FLOOR << FORMATS.log_fraction_bits
EVEN, ODD = make_code("ebch:16,7"), make_code("rlc:13,6,seed=1")
BOTH_CODES = pytest.mark.parametrize("code", [EVEN, ODD], ids=["even", "odd"])


def both_styles(block, *args):
    """Run on the block as built for a fast clock and for area; `bench.sizes` says which."""
    return simulates(pipelined=_Sized(block, SIZES, *args), compact=_Sized(block, COMPACT, *args))


class _Sized(Block):
    async def start(self, dut):
        bench = await super().start(dut)
        bench.sizes = self.args[0]
        return bench


async def configure(bench, code, **options):
    """Hold the block's `settings` port at these, and return the options."""
    options = Options(**options)
    bench.settings.set(settings_for(CONFIG, code, options))
    await bench.cycles(4)
    return options


def noisy(code, frames=SLOTS, ebn0=0):
    return FORMATS.quantise(transmit(code, ebn0, frames, 1)[1])


def padded(llrs):
    return np.pad(llrs, ((0, 0), (0, N - llrs.shape[1])), constant_values=FORMATS.llr_max)


def ranked_beats(reliabilities, positions, width=WIDTH):
    bits = [{"position": int(p), "reliability": int(reliabilities[p])} for p in positions]
    return [{"beat": b, "bits": bits[b * width : (b + 1) * width]} for b in range(N // width)]


def sorted_beats(llrs, width=WIDTH):
    return [
        beat | {"slot": slot}
        for slot, frame in enumerate(np.abs(padded(llrs)))
        for beat in ranked_beats(frame, np.argsort(frame, kind="stable"), width)
    ]


def mask(bits):
    return sum(int(bit) << place for place, bit in enumerate(bits))


def syndrome_of(code, hard):
    return int(np.bitwise_xor.reduce(packed_columns(code) * hard.astype(np.uint8)))


def jobs_for(code, llrs):
    return [
        {"frame": {"slot": slot, "odd": int(hard.sum() % 2)}, "syndrome": syndrome_of(code, hard)}
        for slot, hard in enumerate(llrs < 0)
    ]


def pattern_beats(pattern, kind, **fields):
    flips = [{"kind": Kind.FLIP, "index": rank - 1} for rank in sorted(pattern)]
    return [*flips, {"kind": kind, **fields}]


def parse(beats):
    """Return the pattern before each beat that is not a FLIP, with that beat."""
    parsed, ranks = [], []
    for beat in beats:
        if beat.kind == Kind.FLIP:
            ranks.append(beat.index + 1)
        else:
            parsed.append((tuple(sorted(ranks, reverse=True)), beat))
            ranks = []
    return parsed


def ends(frames):
    return lambda beats: sum(beat.kind == Kind.END for beat in beats) >= frames
