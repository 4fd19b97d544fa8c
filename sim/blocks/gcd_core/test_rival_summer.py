"""The mass of the words that a round does not keep."""

import cocotb

from gcd_stimuli import (
    EVERY_SCENE,
    SIZES,
    assert_like,
    scene_of,
    send,
)
from harness import Block, simulates
from orbgrand_hw._gcd.search.rival_summer import RivalSummer

pytestmark = simulates(Block(RivalSummer, SIZES))


@EVERY_SCENE
async def test_dropped_masses_equal_the_model(bench, name):
    async def rank(each):
        await bench.cycles(3 * SIZES.steps)
        await send(bench.ranked, [each.ranking])

    scene, got = scene_of(name), bench.o.collect()
    for each in scene.rounds:
        await send(bench.i, each.costs, idle=0.3 * (each.number % 2))
        cocotb.start_soon(rank(each))
    await bench.until(lambda: len(got) >= len(scene.rounds))
    assert_like(got, [each.dropped for each in scene.rounds])
