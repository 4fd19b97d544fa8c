"""Whose turn it is in the lanes."""

from gcd_stimuli import (
    EVERY_SCENE,
    SIZES,
    assert_like,
    scene_of,
    send,
    steps_of,
)
from harness import Block, simulates
from orbgrand._decoders.gcd.parameters import MAX_TILES, ROUND
from orbgrand_hw._frame.payloads import Fault
from orbgrand_hw._gcd.search.round_issuer import RoundIssuer

pytestmark = simulates(Block(RoundIssuer, SIZES))


def job(turn):
    return {"slot": turn["slot"], "round": turn["round"]}


async def load(bench, name):
    """The schedule of `one_bit` ends before the query limit, and the others after it."""
    scene = scene_of(name)
    count = len(scene.tiles) if name == "one_bit" else MAX_TILES
    bench.schedule.set({"listed": count, "complete": 1})
    await scene.load(bench)
    return scene


@EVERY_SCENE
async def test_each_round_has_its_steps_up_to_the_limit(bench, name):
    scene, got = await load(bench, name), bench.o.collect(stall=0.3)
    for number, wave in enumerate(scene.waves):
        wanted = len(got) + len(wave) * SIZES.steps
        await send(bench.again if number else bench.i, [job(each.turn) for each in wave], 0.3)
        await bench.until(lambda wanted=wanted: len(got) >= wanted)
    assert_like(got, steps_of(scene.rounds, "issued"))
    assert bench.is_cut.get() == scene.is_cut


async def test_a_frame_that_comes_back_goes_first_and_no_cycle_is_lost(bench):
    await load(bench, "awkward")
    await send(bench.i, [{"slot": 0}])
    await send(bench.again, [{"slot": 1, "round": 1}])
    await bench.cycles(20)
    got, start = bench.o.collect(), int(bench.dut.cycle.value)
    await send(bench.i, [{"slot": 2}, {"slot": 3}])
    assert int(bench.dut.cycle.value) - start <= 3 * SIZES.steps + 1
    await bench.until(lambda: len(got) >= 4 * SIZES.steps)
    assert [each.step.turn.slot for each in got[:: SIZES.steps]] == [0, 1, 2, 3]


async def test_a_round_waits_until_it_is_known_whether_it_is_the_last(bench):
    await load(bench, "awkward")
    got = bench.o.collect()
    for complete in (0, 1):
        bench.schedule.set({"listed": 2 * ROUND})
        await bench.cycles(8)
        await send(bench.again, [{"round": 1}])
        await bench.cycles(40)
        assert not got
        bench.schedule.set({"listed": 2 * ROUND + 1 - complete, "complete": complete})
        await bench.until(lambda: got)
        assert_like(got, [{"exists": 1, "step": {"turn": {"is_final": complete}}}] * SIZES.steps)
        got.clear()


async def test_a_frame_of_the_wrong_length_has_one_round(bench):
    await load(bench, "awkward")
    got = await bench.exchange([{"fault": Fault.SHORT}], SIZES.steps)
    assert {(each.step.turn.fault, each.step.turn.is_final) for each in got} == {(Fault.SHORT, 1)}
