"""The counters alone, for a sum that no bench of the whole core has time to reach."""

from harness.exports import BUILDS
from orbgrand_hw._axi.counters import Counters


def test_the_sum_of_queries_is_read_whole(simulate):
    counters, each = Counters(BUILDS["wide"]), BUILDS["wide"].max_queries

    async def bench(ctx):
        ctx.set(counters.ended.valid, 1)
        ctx.set(counters.ended.payload.queries, each)
        await ctx.tick().repeat(2**32 // each)
        for expected in (2**32 - each, 2**32 + 3 * each):
            low = ctx.get(counters.counts.queries_low)
            ctx.set(counters.latch, 1)
            await ctx.tick()
            ctx.set(counters.latch, 0)
            await ctx.tick().repeat(3)  # the first time round, the sum carries meanwhile
            assert ctx.get(counters.counts.queries_high) << 32 | low == expected

    simulate(counters, bench)
