"""The cheapest words so far."""

from gcd_stimuli import EVERY_SCENE, SIZES, assert_like, scene_of, send_waves
from harness import Block, simulates
from orbgrand_hw._gcd.search.word_ranker import WordRanker

pytestmark = simulates(Block(WordRanker, SIZES))


@EVERY_SCENE
async def test_the_cheapest_are_kept_and_ties_go_to_the_first_tested(bench, name):
    scene, rankings, kept = scene_of(name), bench.o.collect(), bench.kept.collect()
    await send_waves(bench, scene, "costs", kept)
    assert_like(rankings, [each.ranking for each in scene.rounds])
    assert_like(kept, [each.kept for each in scene.rounds])
