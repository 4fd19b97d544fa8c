"""Joining what the blocks filed into result beats."""

from harness import Block, simulates
from harness.stimuli import EVEN, SIZES, configure
from orbgrand import Status
from orbgrand_hw._frame.payloads import Fault
from orbgrand_hw._output.result_output import ResultOutput

pytestmark = simulates(Block(ResultOutput, SIZES))


async def test_a_frame_is_joined_and_its_slot_released(bench):
    await configure(bench, EVEN, threshold=0.5)
    released = bench.released.collect()
    outcomes = [{"found": 2}, {"found": 1}, {"found": 0}, {"fault": Fault.LONG}]
    for slot, outcome in enumerate(outcomes):
        await bench.hard.send(
            {"bits": b + slot, "beat": b, "frame": {"slot": slot}} for b in range(4)
        )
        await bench.tag.send([{"slot": slot, "value": 50 + slot}])
        await bench.outcome.send(
            [{"slot": slot, "value": outcome | {"queries": 9, "at_limit": slot % 2}}]
        )
        await bench.flips.send({"slot": slot, "place": p, "value": 0x8000 >> p} for p in range(2))
    verdicts = [(1, 0, 1, 1), (0, 1, 0, 0), (0, 0, 5, 1), (3, 0, 9, 1), (2, 0, 9, 1)]
    items = [dict(zip(("slot", "place", "odds_wrong", "last"), v, strict=True)) for v in verdicts]
    results = await bench.exchange(items, len(items))
    assert [(r.tag, r.codeword, r.status, r.queries) for r in results] == [
        (51, 0xC321, Status.ERASED, 9),
        (50, 0x7210, Status.DECODED, 9),
        (50, 0xB210, Status.DECODED, 9),
        (53, 0x6543, Status.TOO_LONG, 0),
        (52, 0x5432, Status.ABANDONED, 9),
    ]
    assert [result.at_limit for result in results] == [1, 0, 0, 0, 0]
    assert released == [1, 0, 3, 2]
