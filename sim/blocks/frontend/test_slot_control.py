"""Handing out slots, and holding settings back."""

import cocotb

from harness import Block, simulates
from harness.stimuli import EVEN, SIZES, SLOTS
from orbgrand_hw import columns_for
from orbgrand_hw._frontend.slot_control import SlotControl

pytestmark = simulates(Block(SlotControl, SIZES))


async def test_settings_are_taken_only_with_no_slot_out(bench):
    slots = bench.slot.collect()
    await bench.column.send(columns_for(EVEN))
    await bench.cycles(40)
    assert not slots
    await bench.settings.send([{"n": 5}])
    await bench.until(lambda: len(slots) >= SLOTS)
    assert slots == list(range(SLOTS))
    writing = cocotb.start_soon(bench.settings.send([{"n": 6}]))
    await bench.cycles(2)
    await bench.released.send(slots[:0:-1], 0.5)
    await bench.cycles(40)
    assert (bench.current.get().n, len(slots)) == (5, SLOTS)
    await bench.released.send([0])
    await writing
    await bench.until(lambda: len(slots) >= 2 * SLOTS)
    assert (bench.current.get().n, slots[SLOTS:]) == (6, slots[SLOTS - 1 :: -1])
