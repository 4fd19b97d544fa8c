"""The two sorters."""

from dataclasses import replace

import numpy as np
import pytest

from harness import Block, simulates
from harness.stimuli import COMPACT, SIZES, WIDTH, N, ranked_beats
from orbgrand import PRESETS
from orbgrand_hw._frame.sizes import GROUP_BEATS, Sizes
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


def trimming(width):
    return Sizes(replace(PRESETS["gcdsmall"], max_n=64, llrs_per_beat=width))


@simulates(**{f"width{width}": Block(NetworkSorter, trimming(width)) for width in (1, 2)})
async def test_trimmed_frames_of_every_length_are_sorted_back_to_back(bench):
    width, rng = bench.i.payload.shape["bits"].shape.length, np.random.default_rng(1)
    groups = rng.permutation(np.tile(np.arange(64 // width // GROUP_BEATS), 3))
    beats, expected = bench.o.collect(), []
    for group in map(int, groups):
        frame = rng.integers(0, rng.choice([3, 128]), (group + 1) * GROUP_BEATS * width).tolist()
        bits = [{"position": at, "reliability": value} for at, value in enumerate(frame)]
        await bench.i.send(
            {"beat": low // width, "last_group": group, "bits": bits[low : low + width]}
            for low in range(0, len(bits), width)
        )
        await bench.cycles(1)
        expected += sorted((value, at) for at, value in enumerate(frame))
    await bench.until(lambda: len(beats) * width >= len(expected))
    assert [(bit.reliability, bit.position) for beat in beats for bit in beat.bits] == expected
