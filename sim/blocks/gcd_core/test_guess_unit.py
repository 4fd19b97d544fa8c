"""A whole search unit, with frames taking turns."""

from gcd_stimuli import EVERY_SCENE, SIZES, SLOTS, assert_like, scene_of
from harness import Block, simulates
from orbgrand_hw._gcd.search.guess_unit import GuessUnit

pytestmark = simulates(Block(GuessUnit, SIZES))


@EVERY_SCENE
async def test_outcomes_equal_the_model(bench, name):
    scene = scene_of(name)
    tiles = bench.tiles.collect()
    await scene.load(bench, "free", "tails", "solved", "spreads")
    ended = await bench.exchange([{"slot": slot} for slot in range(SLOTS)], SLOTS)
    assert_like(sorted(ended, key=lambda search: search.slot), [f.ended for f in scene.frames])
    for frame in scene.frames:
        filed = [tile for each in frame.rounds for tile in each.filed]
        assert_like([tile for tile in tiles if tile.slot == frame.slot], filed)
