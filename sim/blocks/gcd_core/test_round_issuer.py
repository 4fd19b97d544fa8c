"""Whose turn it is in the lanes."""

from gcd_stimuli import SIZES, SLOTS, assert_like, send
from harness import Block, simulates
from orbgrand_hw._gcd.payloads import first_state
from orbgrand_hw._gcd.search.round_issuer import RoundIssuer

pytestmark = simulates(Block(RoundIssuer, SIZES))


async def test_a_frame_comes_back_with_its_own_state_and_a_new_one_with_the_first(bench):
    got = bench.o.collect(stall=0.6)
    await send(bench.saved, [{"slot": s, "value": {"room": 10 + s}} for s in range(SLOTS)])
    jobs = [{"slot": slot, "round": 3 + slot, "bank": slot % 5} for slot in reversed(range(SLOTS))]
    await send(bench.again, jobs, idle=0.3)
    await bench.until(lambda: len(got) >= SLOTS)
    assert_like(got, [{"job": job, "state": {"room": 10 + job["slot"]}} for job in jobs])
    await send(bench.i, [{"slot": 2}])
    await bench.until(lambda: len(got) > SLOTS)
    assert (got[-1].job.slot, got[-1].state) == (2, first_state(SIZES))


async def test_a_frame_that_comes_back_goes_first(bench):
    await send(bench.i, [{"slot": 0}])
    await send(bench.again, [{"slot": 1, "round": 1}])
    await bench.cycles(20)
    got = await bench.exchange([{"slot": 2}, {"slot": 3}], 4, idle=0, stall=0)
    assert [each.job.slot for each in got] == [0, 1, 2, 3]
