"""From the guesses not made to the codewords not tested."""

import pytest

from gcd_stimuli import EVERY_SCENE, FORMATS, SIZES, assert_like, scene_of, send
from harness import Block, simulates
from orbgrand_hw._gcd.search.unseen_estimator import UnseenEstimator

pytestmark = simulates(Block(UnseenEstimator, SIZES))
HALVING = 1 << FORMATS.log_fraction_bits


@EVERY_SCENE
async def test_each_round_equals_the_model_whichever_input_leads(bench, name):
    scene, got = scene_of(name), bench.o.collect()
    await scene.load(bench, "spreads")
    for number, each in enumerate(scene.rounds):
        ports = [(bench.i, each.untested), (bench.kept, each.kept)]
        for port, payload in ports[:: 1 if number % 3 else -1]:
            await send(port, [payload])
            await bench.cycles(SIZES.spacing // 2 - 1)
    await bench.cycles(20)
    assert_like(got, [each.unseen for each in scene.rounds])


@pytest.mark.parametrize(
    ("factors", "unseen"),
    [(0, -70), (0x000002, -23.5), (0x000400, -22.5), (0x060000, -34), (0x060402, -22.5)],
)
async def test_each_term_has_its_own_power_of_the_best_word(bench, factors, unseen):
    """In halvings, the guesses are -20, the best word -8 and the spread -50, after 2^6 rounds."""
    got = bench.o.collect()
    bench.settings.set({"rule": factors, "stop_margin": 12})
    spreads = {"solved": -50 * HALVING, "noise": SIZES.tables.no_mass}
    await send(bench.spreads, [{"slot": 3, "value": spreads}])
    await bench.cycles(4)
    await send(bench.i, [{"mass": -20 * HALVING, "doublings": 6}])
    await send(bench.kept, [{"slot": 3, "value": {"costs": [8 << FORMATS.llr_fraction_bits]}}])
    await bench.cycles(20)
    doubt = unseen + 1.5 + 2 * bool(factors)
    assert_like(got, [{"with_noise": unseen * HALVING, "doubt": doubt * HALVING}])
