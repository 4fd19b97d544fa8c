"""The list of tiles."""

import pytest

from gcd_stimuli import (
    CONFIG,
    SIZES,
    assert_like,
    listed,
    schedule,
)
from harness import Block, simulates
from orbgrand import Options, make_code
from orbgrand._decoders.gcd.parameters import MAX_TILES
from orbgrand_hw import settings_for
from orbgrand_hw._gcd.search.tile_scheduler import TileScheduler

pytestmark = simulates(Block(TileScheduler, SIZES))


async def change(bench, spec, **options):
    """Return the tiles that should follow."""
    code, options = make_code(f"rlc:{spec},seed=1"), Options(decoder="gcd", **options)
    bench.settings.set(settings_for(CONFIG, code, options))
    await bench.cycles(2)
    bench.changed.set(1)
    await bench.cycles(1)
    bench.changed.set(0)
    await bench.cycles(2)
    return schedule(code, options, MAX_TILES)


async def assert_lists(bench, tiles):
    got = bench.o.collect()
    assert bench.busy.get()
    while not bench.state.get().complete:
        await bench.cycles(200)
    assert_like(got, listed(tiles))
    assert (bench.state.get().listed, bench.busy.get()) == (len(tiles), 0)
    bench.o.task.cancel()


@pytest.mark.parametrize("order", ["basic", "flips"])
@pytest.mark.parametrize("spec", ["2,1", "8,2", "10,9", "14,8"])
async def test_short_schedules_are_listed_to_their_end(bench, spec, order):
    await assert_lists(bench, await change(bench, spec, order=order))


@pytest.mark.cycles(400_000)
@pytest.mark.parametrize(("spec", "order"), [("32,31", "basic"), ("22,16", "flips")])
async def test_long_schedules_are_cut_off(bench, spec, order):
    tiles = await change(bench, spec, order=order)
    assert len(tiles) == MAX_TILES
    await assert_lists(bench, tiles)


async def test_a_change_in_mid_list_starts_it_again(bench):
    for wait in range(1, 13):
        await change(bench, "32,26")
        await bench.until(lambda: not bench.busy.get(), quiet=wait)
        assert not bench.state.get().complete
        await assert_lists(bench, await change(bench, "7,4"))


async def test_a_lift_alone_starts_another_list(bench):
    usual = await change(bench, "10,9")
    await assert_lists(bench, usual)
    lifted = await change(bench, "10,9", threshold=1e-6)
    assert lifted != usual
    await assert_lists(bench, lifted)


async def test_other_settings_leave_the_list_alone(bench):
    await assert_lists(bench, await change(bench, "7,4"))
    got = bench.o.collect()
    await change(bench, "7,4", threshold=0.1, max_queries=5, list_size=2)
    assert not bench.busy.get()
    await bench.cycles(200)
    assert not got
