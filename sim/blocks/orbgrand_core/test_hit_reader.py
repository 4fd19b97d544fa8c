"""From lanes that hit to patterns, and the bound at which a search stops."""

import pytest

from harness.stimuli import BOTH_CODES, both_styles, configure, parse
from orbgrand_hw._orbgrand.search.hit_reader import HitReader
from orbgrand_hw._orbgrand.search.syndrome_unit import lane_grid

pytestmark = both_styles(HitReader)
LAST_WEIGHT = 30
# The ranks above the lanes', in rising weight; a step of three follows one with its lowest.
HIGH_RANKS = [(), (5,), (6,), (11,), (5, 6), (13,), (5, 8), (6, 7), (5, 13), (5, 6, 7), (7, 13)]
HIGH_RANKS += [(9, 11), (9, 12), (9, 13), (11, 12), (12, 13)]


def step_payload(sizes, ranks, lanes):
    grid = lane_grid(sizes)
    rows = [
        lanes >> row * grid.elem_shape & (1 << grid.elem_shape) - 1 for row in range(grid.length)
    ]
    *_, second, top = (1, 1, *ranks)
    step = {"weight": sum(ranks), "depth": len(ranks[1:]), "second": second - 1, "top": top - 1}
    return {"step": step, "hits": rows, "rows": sum(bool(row) << i for i, row in enumerate(rows))}


def within_the_bound(steps, size, even, odd, lane_bits):
    patterns, weights = [], [LAST_WEIGHT] * size
    for ranks, lanes in steps:
        for lane in (lane for lane in range(1 << lane_bits) if lanes >> lane & 1):
            flips = [*ranks, *(bit + 1 + even for bit in range(lane_bits) if lane >> bit & 1)]
            flips += [1] * (even and len(flips) % 2 != odd)
            if sum(flips) <= weights[-1]:
                patterns.append(tuple(sorted(flips, reverse=True)))
                weights = sorted([*weights, sum(flips)])[:size]
    return patterns


@BOTH_CODES
@pytest.mark.parametrize("size", [1, 4])
async def test_the_hits_within_the_bound_leave_and_then_it_is_done(bench, code, size):
    await configure(bench, code, list_size=size)
    sizes, beats, expected = bench.sizes, bench.o.collect(0.4), []
    bench.last_weight.set(LAST_WEIGHT)
    for search in range(40):
        steps = [
            (ranks, bench.random.getrandbits(sizes.config.lanes) * (bench.random.random() < 0.2))
            for ranks in HIGH_RANKS
        ] + [((45,), 0)]
        expected += within_the_bound(steps, size, code.is_even, search % 2, sizes.lane_bits)
        bench.odd.set(search % 2)
        bench.restart.set(1)
        bench.i.valid.value = 0
        await bench.cycles(3)
        bench.restart.set(0)
        bench.i.valid.value, taken = 1, 0
        while not bench.done.get():
            bench.i.payload.set(step_payload(sizes, *steps[min(taken, len(steps) - 1)]))
            await bench.cycles(1)
            taken += bench.advance.get()
        assert [pattern for pattern, _ in parse(beats)] == expected
    assert max(map(len, expected)) >= 4
