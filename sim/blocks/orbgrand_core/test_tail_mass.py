"""The sum over a frame's high ranks, and its logarithm."""

from dataclasses import replace

import numpy as np
import pytest

from harness import Block, simulates
from orbgrand import CoreConfig, Formats
from orbgrand._decoders.orbgrand.formats import (
    HEAD,
    TAIL_CORRECTION_SHIFT,
    TailPatterns,
    mass_formats,
)
from orbgrand._decoders.orbgrand.reference.tail_mass import tail_mass
from orbgrand_hw._orbgrand.sizes import OrbgrandSizes
from orbgrand_hw._orbgrand.soft_output.tail_mass import TailMass

USUAL = CoreConfig(slots=16)
CONFIGS = {
    "pipelined": USUAL,
    "compact": replace(USUAL, llrs_per_beat=1, slots=1),
    # The tail begins inside a beat, and can be too light for the floor.
    "wide": replace(USUAL, llrs_per_beat=32, formats=Formats(llr_fraction_bits=1)),
}
pytestmark = simulates(
    **{name: Block(TailMass, OrbgrandSizes(each)) for name, each in CONFIGS.items()}
)


@pytest.mark.parametrize("n", [HEAD, HEAD + 1, 45, 64])
async def test_the_tail_equals_the_model(bench, n):
    config, rng = bench.component._sizes.config, np.random.default_rng(n)
    formats, width = config.formats, config.llrs_per_beat
    bench.settings.set({"n": n})
    await bench.cycles(4)
    lows = [0, 9, 10, 19, 20, 21, 22, 24, 30, 50, 121, 122, 127]
    frames = np.array([low + rng.integers(0, span, n) for low in lows for span in (1, 8, 90)])
    frames = np.sort(np.minimum(frames, formats.llr_max))
    padded = np.pad(frames, ((0, 0), (0, config.max_n - n)), constant_values=formats.llr_max)
    beats = [
        {"slot": number % config.slots, "beat": beat, "bits": [{"reliability": r} for r in row]}
        for number, frame in enumerate(padded)
        for beat, row in enumerate(frame.reshape(-1, width).tolist())
    ]
    if config.slots > 1:
        tails = await bench.exchange(beats, len(frames), idle=0.1)
    else:  # it reads its sum in place, so the next frame has to wait
        tails = [
            (await bench.exchange(beats[low : low + config.max_n], 1))[0]
            for low in range(0, len(beats), config.max_n)
        ]

    assert [tail.slot for tail in tails] == [each % config.slots for each in range(len(frames))]
    usable = np.array([tail.value.usable for tail in tails], bool)
    if (model := tail_mass(formats, frames << formats.cost_shift, False)) is None:
        assert not usable.any()
        return
    assert usable.tolist() == model.usable.tolist()
    assert 0 < usable.sum() < len(frames)
    log, step = np.array([(tail.value.log, tail.value.step) for tail in tails])[usable].T
    every = mass_formats(formats).tail_corrections[0, TailPatterns.ALL] << TAIL_CORRECTION_SHIFT
    assert log.tolist() == model.masses[TailPatterns.ODD, usable].tolist()
    assert every[step].tolist() == model.masses[TailPatterns.ALL, usable].tolist()
