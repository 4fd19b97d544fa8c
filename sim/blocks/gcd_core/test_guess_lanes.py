"""The cost of each guess's codeword."""

import cocotb

from gcd_stimuli import (
    EVERY_SCENE,
    SIZES,
    assert_like,
    scene_of,
    send,
    steps_of,
)
from harness import Block, simulates
from orbgrand_hw._gcd.search.guess_lanes import GuessLanes

pytestmark = simulates(Block(GuessLanes, SIZES))


@EVERY_SCENE
async def test_costs_equal_the_model_and_kept_words_come_back(bench, name):
    async def announce(steps):
        for step in steps:
            bench.slot.set(step["step"]["turn"]["slot"])
            await bench.cycles(1)

    scene, got = scene_of(name), bench.o.collect()
    await scene.load(bench, "solved")
    for wave in scene.waves:
        steps = steps_of(wave, "guesses")
        cocotb.start_soon(announce(steps))
        await bench.cycles(SIZES.fetch)
        await send(bench.i, steps)
        await bench.cycles(bench.component.latency + 2)
        await send(bench.kept, [each.kept for each in wave])
    assert_like(got, steps_of(scene.rounds, "costs"))
