"""The syndrome of the hard decision."""

from dataclasses import replace

import numpy as np

from harness import Block, simulates
from harness.stimuli import CONFIG, EVEN, SIZES, WIDTH, mask, noisy, syndrome_of
from orbgrand_hw import columns_for
from orbgrand_hw._frame.cosets import parity_rows_for
from orbgrand_hw._frame.sizes import Sizes
from orbgrand_hw._frontend.hard_syndrome import HardSyndrome

pytestmark = simulates(Block(HardSyndrome, SIZES))


async def test_it_is_h_times_the_hard_decision(bench):
    frames = noisy(EVEN) < 0
    await bench.h.send(columns_for(EVEN))
    beats = [
        {"bits": mask(bits), "beat": beat, "frame": {"slot": slot}}
        for slot, frame in enumerate(frames)
        for beat, bits in enumerate(frame.reshape(-1, WIDTH))
    ]
    jobs = await bench.exchange(beats, len(frames))
    expected = [(slot, syndrome_of(EVEN, frame)) for slot, frame in enumerate(frames)]
    assert [(job.frame.slot, job.syndrome) for job in jobs] == expected


@simulates(Block(HardSyndrome, Sizes(replace(CONFIG, check_masks=True))))
async def test_the_offset_and_the_first_beats_target_come_off_syndrome_and_parity(bench):
    rng, frames = np.random.default_rng(1), noisy(EVEN) < 0
    offset, masks = rng.random(EVEN.n) < 0.5, rng.random(frames.shape) < 0.5
    bench.settings.set({"offset": syndrome_of(EVEN, offset), "parity_rows": parity_rows_for(EVEN)})
    await bench.h.send(columns_for(EVEN))
    beats = [
        {"bits": mask(bits), "beat": beat, "frame": {"odd": int(frame.sum() % 2)}}
        | {"target": syndrome_of(EVEN, added) ^ beat}
        for frame, added in zip(frames, masks, strict=True)
        for beat, bits in enumerate(frame.reshape(-1, WIDTH))
    ]
    jobs = await bench.exchange(beats, len(frames), idle=0.1)
    expected = [(syndrome_of(EVEN, word), word.sum() % 2) for word in frames ^ masks ^ offset]
    assert [(job.syndrome, job.frame.odd) for job in jobs] == expected
