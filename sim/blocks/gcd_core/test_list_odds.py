"""From a finished search to the odds against each word."""

from dataclasses import replace

from gcd_stimuli import (
    EVERY_SCENE,
    FORMATS,
    SIZES,
    assert_like,
    scene_of,
    send,
)
from harness import Block, simulates
from orbgrand_hw._gcd.finish.list_odds import ListOdds

pytestmark = simulates(Block(ListOdds, SIZES))


@EVERY_SCENE
async def test_odds_equal_the_model_for_lists_of_every_length(bench, name):
    scene, got, expected = scene_of(name), bench.o.collect(), []
    for frame in scene.frames:
        for found in range(len(frame.outcome.kept) + 1):
            await send(bench.i, [frame.ended | {"found": found}])
            await bench.cycles(SIZES.outcome_spacing - 1 + bench.random.choice([0, 0, 1, 2, 3, 30]))
            odds = [FORMATS.odds_max] * 2
            if found:
                odds = frame.arithmetic.odds(frame.outcome, replace(scene.options, list_size=found))
            expected += [
                {"slot": frame.slot, "place": place, "last": place == len(odds) - 2}
                | {"odds_wrong": wrong, "odds_missing": odds[-1]}
                for place, wrong in enumerate(odds[:-1])
            ]
    await bench.until(lambda: len(got) >= len(expected))
    assert_like(got, expected)
