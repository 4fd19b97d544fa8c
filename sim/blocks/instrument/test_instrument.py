"""The instrument round a stand-in core, which returns each frame's hard decision."""

import cocotb
import numpy as np
import pytest

from harness import Block, simulates
from instrument_stimuli import WIDE, load, number, trial
from orbgrand_hw._instrument import Instrument, counts_from, run_writes

pytestmark = simulates(Block(Instrument, WIDE, patience_bits=10))
POINT, BEATS = trial("ebch:64,51", 6), 4


async def stand_in(bench, beats, delay):
    """Answer frame number f, `delay(f)` cycles after its last beat."""
    due, taken, cycle = [], 0, 0
    while True:
        if len(beats) >= (taken + 1) * BEATS:
            frame = beats[taken * BEATS : (taken + 1) * BEATS]
            word = number([int(llr < 0) for beat in frame for llr in beat.llrs])
            due.append((cycle + delay(taken), frame[0].tag, word))
            taken += 1
        if due and min(due)[0] <= cycle:
            _, tag, word = due.pop(due.index(min(due)))
            await bench.from_core.send([{"codeword": word, "tag": tag, "queries": 1, "last": 1}])
        else:
            await bench.cycles(1)
        cycle += 1


async def run(bench, first, frames, delay, stall=0):
    beats, records = bench.to_core.collect(stall), bench.counts.collect()
    core = cocotb.start_soon(stand_in(bench, beats, delay))
    writes = run_writes(WIDE, POINT, first, frames) if frames else {}
    for port, payloads in (writes | {"start": [0]}).items():
        await getattr(bench, port).send(payloads)
    await bench.until(lambda: records and records[-1].last)
    for task in (core, bench.to_core.task, bench.counts.task):
        task.cancel()
    llrs = np.reshape([[*beat.llrs] for beat in beats], (-1, 64))
    return llrs, counts_from(record.as_bits() for record in records)


@pytest.mark.parametrize("stall", [0, 0.5, 0.9])
async def test_frames_and_counts_are_the_models_though_frames_overtake(bench, stall):
    await load(bench, WIDE, POINT, "alias", "tops", "words")
    for first, frames in [(10**12, 100), (7, 1)]:
        llrs, counts = await run(bench, first, frames, lambda f: 20 + 600 * (f % 9 == 1), stall)
        words, expected = POINT.frames(first, frames)
        errors = (expected < 0) ^ words
        assert np.array_equal(llrs, expected)
        assert (counts.frames, sum(counts.wrong)) == (frames, errors.any(axis=1).sum())
        assert (counts.bit_errors, counts.queries) == (errors[:, :51].sum(), frames)
    assert (await run(bench, 0, 0, None))[1].frames == 0  # a plan serves one start


async def test_it_keeps_up_with_a_beat_in_every_cycle(bench):
    await load(bench, WIDE, POINT, "alias", "tops", "words")
    short, long = [(await run(bench, 0, n, lambda _: 60))[1].cycles for n in (50, 250)]
    assert long - short == 200 * BEATS


async def test_a_run_ends_short_if_the_core_loses_a_frame(bench):
    await load(bench, WIDE, POINT, "alias", "tops", "words")
    assert (await run(bench, 0, 20, lambda frame: 10**9 * (frame == 5)))[1].frames == 19


async def test_between_runs_beats_and_results_pass_through(bench):
    beats = [{"llrs": [each] * 16, "tag": each, "last": each % 2} for each in range(40)]
    results = [{"codeword": each, "tag": each, "last": each % 2} for each in range(40)]
    taken, given = bench.to_core.collect(0.8), bench.o.collect(0.5)
    await bench.i.send(beats)
    await bench.from_core.send(results)
    await bench.until(lambda: len(taken) == len(given) == 40)
    assert taken == [bench.i.payload.shape.const(beat) for beat in beats]
    assert given == [bench.o.payload.shape.const(result) for result in results]
