"""The mass of the guesses not made."""

from gcd_stimuli import EVERY_SCENE, SIZES, assert_like, scene_of, send_waves
from harness import Block, simulates
from orbgrand_hw._gcd.search.frontier_accumulator import FrontierAccumulator

pytestmark = simulates(Block(FrontierAccumulator, SIZES))


@EVERY_SCENE
async def test_the_untested_mass_of_each_round_equals_the_model(bench, name):
    scene, got = scene_of(name), bench.o.collect()
    await scene.load(bench, "tails")
    await send_waves(bench, scene, "frontier", got)
    assert_like(got, [each.untested for each in scene.rounds])
