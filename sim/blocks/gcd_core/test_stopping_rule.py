"""Whether a frame needs another round."""

import pytest

from gcd_stimuli import (
    EVERY_SCENE,
    FORMATS,
    SIZES,
    assert_like,
    scene_of,
    send,
)
from harness import Block, simulates
from orbgrand._decoders.gcd.parameters import (
    KEPT,
    STOP_BELOW_BEST,
    STOP_BELOW_REST,
    STOP_BELOW_SECOND,
)
from orbgrand._decoders.gcd.rule import Rule
from orbgrand_hw._gcd.search.stopping_rule import StoppingRule

pytestmark = simulates(Block(StoppingRule, SIZES))


@EVERY_SCENE
async def test_searches_end_where_the_models_do(bench, name):
    scene, again, ended = scene_of(name), bench.again.collect(), bench.o.collect()
    await scene.load(bench)
    for wave in scene.waves:
        for each in wave:
            for port in ("kept", "unseen", "dropped"):
                await send(getattr(bench, port), [getattr(each, port)])
            await bench.cycles(SIZES.spacing - 3)
        await bench.cycles(40)
    last = [each for each in scene.rounds if each is each.frame.rounds[-1]]
    assert_like(ended, [each.frame.ended for each in last])
    assert_like(
        again,
        [each.frame.rounds[each.number + 1].job for each in scene.rounds if each not in last],
    )


@pytest.mark.parametrize(
    ("second", "dropped", "margin", "rule"),
    [
        (400, 400, (0, STOP_BELOW_BEST), 0),
        (400, 400, (0, STOP_BELOW_BEST + 10), 2 << 24),
        (400, 400, (0, 31), Rule().word),
        (4, 400, (4, STOP_BELOW_SECOND), Rule().word),
        (2, 2, (2, STOP_BELOW_REST), Rule().word),
    ],
    ids=["best", "patience", "threshold", "second", "rest"],
)
async def test_each_margin_is_exact(bench, second, dropped, margin, rule):
    """The best word costs nothing. `margin` is the cost that decides, and the halvings below it."""
    again, ended, (cost, halvings) = bench.again.collect(), bench.o.collect(), margin
    bench.settings.set({"rule": rule, "threshold": -30 << FORMATS.log_fraction_bits})
    await bench.cycles(4)
    edge = -(cost << FORMATS.cost_shift) - (halvings << FORMATS.log_fraction_bits)
    for slot in (0, 1):
        await send(bench.kept, [{"slot": slot, "value": {"costs": [0, *[second] * 3]}}])
        await send(bench.unseen, [{"doubt": edge - slot}])
        await bench.cycles(SIZES.steps)
        turn = {"slot": slot, "is_first": 1}
        await send(bench.dropped, [{"turn": turn, "mass": -dropped << FORMATS.cost_shift}])
    await bench.cycles(40)
    assert ([job.slot for job in again], [search.slot for search in ended]) == ([0], [1])


async def test_the_flips_order_goes_on_while_a_guess_could_be_lighter(bench):
    again, ended, best = bench.again.collect(), bench.o.collect(), 8
    bench.settings.set({"by_flips": 1, "list_size": 1})
    await bench.cycles(4)
    negligible = -400 << FORMATS.cost_shift
    for slot in (0, 1):
        await send(bench.kept, [{"slot": slot, "value": {"costs": [best, 400, 400, 400]}}])
        await send(bench.unseen, [{"doubt": negligible, "reached": best - 1 + slot}])
        await bench.cycles(SIZES.steps)
        await send(bench.dropped, [{"turn": {"slot": slot, "is_first": 1}, "mass": negligible}])
    await bench.cycles(40)
    assert ([job.slot for job in again], [search.slot for search in ended]) == ([0], [1])


async def test_the_next_round_takes_the_bank_that_no_kept_word_is_from(bench):
    again, spare = bench.again.collect(), range(KEPT + 1)
    bench.settings.set({"list_size": KEPT})
    await bench.cycles(4)
    for slot in spare:
        guesses = [{"tile": {"bank": bank}} for bank in spare if bank != slot]
        await send(bench.kept, [{"slot": slot, "value": {"costs": [8] * KEPT, "guesses": guesses}}])
        await send(bench.unseen, [{"doubt": 0}])
        await bench.cycles(SIZES.steps)
        await send(bench.dropped, [{"turn": {"slot": slot, "is_first": 1}, "mass": 0}])
    await bench.cycles(40)
    assert [job.bank for job in again] == [*spare]
