"""What each step of a search works on."""

import cocotb

from gcd_stimuli import EVERY_SCENE, SIZES, assert_like, scene_of, send, steps_of
from harness import Block, simulates
from orbgrand_hw._gcd.search.tile_fetcher import TileFetcher

pytestmark = simulates(Block(TileFetcher, SIZES))


@EVERY_SCENE
async def test_prefixes_and_tops_equal_the_model(bench, name):
    scene, guesses, frontier = scene_of(name), bench.o.collect(), bench.frontier.collect()
    await scene.load(bench, "free")
    await send(bench.i, steps_of(scene.rounds, "stepped"), idle=0.1)
    await bench.until(lambda: len(frontier) >= len(steps_of(scene.rounds, "frontier")))
    assert_like(guesses, steps_of(scene.rounds, "guesses"))
    assert_like(frontier, steps_of(scene.rounds, "frontier"))


async def test_a_long_prefix_is_read_while_earlier_tiles_take_their_steps(bench):
    scene, steps = scene_of("awkward"), bench.o.collect()
    await scene.load(bench, "free")
    tile = steps_of(scene.rounds, "stepped")[0]
    entry = {"prefix": [3, 2, 1, 0, 0], "size": 3, "row": 0}
    long = tile | {"exists": 1, "same_stem": 0, "entry": entry}
    # Two cycles of reading a tile, on average, and as many steps.
    tiles = [long, long | {"same_stem": 1}] * 100
    cocotb.start_soon(send(bench.i, tiles))
    await bench.cycles(2 * len(tiles) + 20)
    assert len(steps) == 2 * len(tiles)
