"""What each step of a search works on."""

from gcd_stimuli import EVERY_SCENE, SIZES, assert_like, scene_of, send, steps_of
from harness import Block, simulates
from orbgrand_hw._gcd.search.tile_fetcher import TileFetcher

pytestmark = simulates(Block(TileFetcher, SIZES))


@EVERY_SCENE
async def test_prefixes_and_tops_equal_the_model(bench, name):
    scene, guesses, frontier = scene_of(name), bench.o.collect(), bench.frontier.collect()
    await scene.load(bench, "free")
    await send(bench.i, steps_of(scene.rounds, "stepped"), idle=0.1)
    await bench.until(lambda: len(frontier) >= len(scene.rounds) * SIZES.steps)
    assert_like(guesses, steps_of(scene.rounds, "guesses"))
    assert_like(frontier, steps_of(scene.rounds, "frontier"))
