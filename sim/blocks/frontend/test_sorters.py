"""The two sorters."""

import numpy as np
import pytest

from harness import Block, simulates
from harness.stimuli import COMPACT, SIZES, WIDTH, N, ranked_beats
from orbgrand_hw._frontend.sorters import BucketSorter, NetworkSorter

pytestmark = simulates(network=Block(NetworkSorter, SIZES), bucket=Block(BucketSorter, COMPACT))


@pytest.mark.parametrize("idle", [0, 0.4])
async def test_the_sort_is_stable(bench, idle):
    bucket = isinstance(bench.component, BucketSorter)
    rng = np.random.default_rng(1)
    frames = [[0] * N, [127] * N, range(N, 0, -1), *rng.integers(0, [[3], [128], [128]], (3, N))]
    beats = bench.o.collect()
    for frame in frames:
        if bucket:
            await bench.cycles(2)
            await bench.until(bench.room.get, quiet=1)
        await bench.i.send(ranked_beats(frame, range(N), 1 if bucket else WIDTH), idle)
    await bench.until(lambda: sum(len(beat.bits) for beat in beats) >= N * len(frames))
    expected = [pair for frame in frames for pair in sorted(zip(frame, range(N), strict=True))]
    assert [(bit.reliability, bit.position) for beat in beats for bit in beat.bits] == expected
