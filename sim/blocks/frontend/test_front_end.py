"""The front end whole: from LLR beats to a sorted frame and its job."""

import cocotb
import numpy as np

from harness.stimuli import BOTH_CODES, N, both_styles, configure, noisy, padded, syndrome_of
from orbgrand_hw import columns_for
from orbgrand_hw._frontend.front_end import FrontEnd

pytestmark = both_styles(FrontEnd)


@BOTH_CODES
async def test_a_job_comes_with_its_frame_sorted_under_its_slot(bench, code):
    config = bench.sizes.config
    width, slots = config.llrs_per_beat, bench.random.sample(range(config.slots), config.slots)
    await configure(bench, code)
    await bench.h.send(columns_for(code))
    beats, jobs, llrs = bench.sorted.collect(), bench.job.collect(0.8), noisy(code, config.slots)
    cocotb.start_soon(bench.slot.send(slots, 0.3))
    for frame in padded(llrs):
        *rows, last = frame.reshape(-1, width)[: -(-code.n // width)].tolist()
        await bench.i.send([*({"llrs": row} for row in rows), {"llrs": last, "last": 1}], 0.2)
    await bench.until(lambda: len(jobs) >= len(llrs))

    assert [(job.frame.slot, job.frame.odd, job.syndrome) for job in jobs] == [
        (slot, hard.sum() % 2, syndrome_of(code, hard))
        for slot, hard in zip(slots, llrs < 0, strict=True)
    ]
    assert [(beat.slot, bit.reliability, bit.position) for beat in beats for bit in beat.bits] == [
        (slot, *pair)
        for slot, frame in zip(slots, np.abs(padded(llrs)), strict=True)
        for pair in sorted(zip(frame, range(N), strict=True))
    ]
