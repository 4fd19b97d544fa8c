"""From LLR beats to reliabilities and hard decisions."""

import cocotb
import numpy as np

from harness import Block, simulates
from harness.stimuli import ODD, SIZES, WIDTH, configure, mask, padded
from orbgrand_hw._frame.payloads import Fault
from orbgrand_hw._frontend.llr_input import LlrInput

pytestmark = simulates(Block(LlrInput, SIZES))


async def test_frames_are_padded_and_their_length_is_flagged(bench):
    await configure(bench, ODD)
    bench.room.set(1)
    cocotb.start_soon(bench.slot.send(range(4), 0.5))
    hard, unsorted, tags = (port.collect() for port in (bench.hard, bench.unsorted, bench.tag))
    llrs = np.array([-128, 127, 0, -1, -127, 5, -6, 7, 8, -9, 10, 11, -12, -13, -14, -15] * 2)
    for tag, length in enumerate([4, 3, 6, 4]):
        rows = llrs.reshape(-1, WIDTH)[:length].tolist()
        beats = [{"llrs": row, "tag": 7 + tag + 9 * b} for b, row in enumerate(rows)]
        await bench.i.send([*beats[:-1], beats[-1] | {"last": 1}], 0.3)
    await bench.until(lambda: len(hard) >= 16)
    assert [(tag.slot, tag.value) for tag in tags] == [(slot, 7 + slot) for slot in range(4)]
    faults = [beat.frame.fault for beat in hard[3::4]]
    assert faults == [Fault.NONE, Fault.SHORT, Fault.LONG, Fault.NONE]
    expected = padded(np.maximum(llrs[None, : ODD.n], -127))[0]
    assert [bit.reliability for b in unsorted[12:] for bit in b.bits] == list(np.abs(expected))
    assert [beat.bits for beat in hard[12:]] == list(map(mask, expected.reshape(-1, WIDTH) < 0))
    assert hard[-1].frame.odd == (expected < 0).sum() % 2
