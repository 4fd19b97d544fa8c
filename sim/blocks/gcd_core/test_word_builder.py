"""From the guesses of a list to the positions that they flip."""

from dataclasses import replace

from gcd_stimuli import (
    CONFIG,
    EVERY_SCENE,
    SIZES,
    assert_like,
    scene_of,
    send,
)
from harness import Block, simulates
from harness.stimuli import mask
from orbgrand_hw._gcd.finish.word_builder import WordBuilder
from orbgrand_hw._gcd.sizes import GcdSizes


class InPasses(GcdSizes):
    """As in a long code's core. The six checks do not even fill these."""

    passes = 4


pytestmark = simulates(
    at_once=Block(WordBuilder, SIZES),
    in_passes=Block(WordBuilder, InPasses(replace(CONFIG, engines=2))),
)


@EVERY_SCENE
async def test_flips_turn_the_hard_decision_into_the_models_words(bench, name):
    scene, got, expected = scene_of(name), bench.o.collect(), []
    await scene.load(bench, "tiles", "free", "solved")
    for frame in scene.frames:
        await send(bench.i, [frame.ended | {"unit": len(bench.tiles) - 1}])
        await bench.cycles(CONFIG.max_list_size - 1)
        for place, guess in enumerate(frame.listed):
            flips = mask(frame.reduced.codeword(guess.ranks) ^ frame.reduced.hard)
            expected.append({"slot": frame.slot, "place": place, "value": flips})
    await bench.until(lambda: len(got) >= len(expected))
    assert_like(got, expected)
