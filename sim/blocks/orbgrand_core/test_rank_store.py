"""Sorted frames, filed by slot and read by rank."""

import numpy as np

from harness import Block, simulates
from harness.stimuli import EVEN, SIZES, SLOTS, WIDTH, N, noisy, sorted_beats
from orbgrand_hw._orbgrand.rank_store import RankStore

pytestmark = simulates(
    part_of_a_beat=Block(RankStore, SIZES, "reliability", WIDTH // 2),
    two_beats=Block(RankStore, SIZES, "reliability", WIDTH * 2),
)


async def test_each_group_of_ranks_reads_back_and_waits_while_disabled(bench):
    llrs, count = noisy(EVEN), len(bench.values.get())
    groups = np.sort(np.abs(llrs)).reshape(SLOTS, N // count, count).tolist()
    await bench.i.send(sorted_beats(llrs), 0.3)
    await bench.cycles(1)
    asked = []
    for _ in range(300):
        slot, group = bench.random.randrange(SLOTS), bench.random.randrange(N // count)
        enable = bench.random.random() < 0.6
        for port, value in ((bench.slot, slot), (bench.group, group), (bench.enable, enable)):
            port.set(value)
        await bench.cycles(1)
        if len(asked) >= SIZES.fetch:
            assert list(bench.values.get()) == asked[-SIZES.fetch]
        asked += [groups[slot][group]] * enable
