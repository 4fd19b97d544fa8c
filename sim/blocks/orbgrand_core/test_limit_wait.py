"""The datasheet's bound on the wait after a new length or query limit.

`QueryCounter` asks for count(n, w) at each weight w up to W, and then for at most m = min(n, W)
counts of fewer ranks, in at most n + 1 steps. From the ROM a count takes at most 12 cycles.
`Recount` takes at most w + 10 + r (2w + 2 - r) for r ranks, where r <= w. The bound is above the
sum of those. It follows W and not the limit: with a short code, W runs up to n (n + 1) / 2.
"""

from dataclasses import replace

import pytest

from harness import Block, simulates
from harness.stimuli import CONFIG
from orbgrand._decoders.orbgrand.reference.pattern_order import weight_at
from orbgrand_hw._orbgrand.search.query_counter import QueryCounter
from orbgrand_hw._orbgrand.sizes import OrbgrandSizes

CASES = [(2, 1), (32, 1), (32, 2), (2, 1 << 20), (8, 256), (9, 500), (20, 1024), (32, 4096)]


def counter(**changes):
    return Block(QueryCounter, OrbgrandSizes(replace(CONFIG, max_n=32, **changes)))


async def wait(bench, n, limit):
    """Return the cycles for which the block is busy, and the bound's W and m."""
    bench.settings.set({"n": n, "max_queries": limit})
    bench.o.collect()
    await bench.cycles(4)
    bench.changed.set(1)
    await bench.cycles(1)
    bench.changed.set(0)
    began = int(bench.dut.cycle.value)
    await bench.cycles(2)
    assert bench.busy.get()
    await bench.dut.busy.falling_edge
    weight = weight_at(n, limit)
    return int(bench.dut.cycle.value) - began, weight, min(n, weight)


@simulates(
    compact=counter(count_rom=False, llrs_per_beat=1, slots=1), pipelined=counter(count_rom=False)
)
@pytest.mark.cycles(400_000)
@pytest.mark.parametrize(("n", "limit"), [*CASES, (16, 65_536)])
async def test_the_wait_without_the_rom(bench, n, limit):
    cycles, weight, m = await wait(bench, n, limit)
    bound = (m + 1) * (weight + 1) * (weight + m + 10) + n + 2
    assert bound / 5 < cycles <= bound


@simulates(counter())
@pytest.mark.parametrize(("n", "limit"), [*CASES, (20, 1 << 20)])
async def test_the_wait_with_the_rom(bench, n, limit):
    cycles, weight, m = await wait(bench, n, limit)
    bound = 12 * (weight + m + 1) + n + 2
    assert bound / 5 < cycles <= bound
