"""From a tile's number to its ranks."""

from gcd_stimuli import (
    SIZES,
    assert_like,
    scene_of,
    send,
)
from harness import Block, simulates
from orbgrand._decoders.gcd.parameters import TILE
from orbgrand_hw._gcd.guess_reader import GuessReader


def reader(whole):
    return simulates(Block(GuessReader, SIZES, ("position",), 8, whole=whole))


async def assert_reads(bench, scene, cases):
    """Each case is a frame, a request, the ranks that it brings, and whether they are all."""
    got, requests, expected = bench.o.collect(), [], []
    await scene.load(bench, "tiles", "free")
    for number, (frame, request, ranks, starts) in enumerate(cases):
        marks = {"slot": frame.slot, "user": number % 256}
        requests.append(request | marks)
        expected += [
            marks
            | {
                "row": scene.tiles[request["guess"]["tile"]].row,
                "rank": rank,
                "starts": starts and rank == ranks[0],
                "ends": rank == ranks[-1],
                "word": {"position": frame.of_rank(rank, "position")},
            }
            for rank in ranks
        ]
    await send(bench.i, requests, idle=0.2)
    await bench.until(lambda: len(got) >= len(expected))
    assert_like(got, expected)


@reader(whole=True)
async def test_a_whole_guess_comes_lowest_rank_first(bench):
    scene, cases = scene_of("awkward"), []
    for number, tile in enumerate(scene.tiles):
        tops = tile.tops(scene.code.k)
        for top in (tops[0], tops[-1]):
            request = {"guess": {"tile": number, "lane": top % TILE}}
            cases.append((bench.random.choice(scene.frames), request, [*tile.prefix, top], True))
    await assert_reads(bench, scene, cases)


@reader(whole=False)
async def test_a_stem_that_has_just_come_is_left_out(bench):
    scene, cases = scene_of("awkward"), []
    for tile, each in zip(scene.tiles, scene.filed("tiles"), strict=True):
        for follows, repeats in [(0, 0), (1, 0), (0, 1)]:
            request = {"guess": {"tile": each["number"]}, "follows": follows, "repeats": repeats}
            reuses = repeats or (follows and each["entry"]["same_stem"])
            ranks = [tile.last] if reuses or not tile.prefix else tile.prefix
            cases.append((bench.random.choice(scene.frames), request, ranks, not reuses))
    assert any(len(tile.prefix) > 1 for tile in scene.tiles)
    await assert_reads(bench, scene, cases)
