"""The whole core in each preset, as exported Verilog, against the bit-accurate model."""

import os
from dataclasses import fields
from itertools import takewhile

import cocotb
import numpy as np
import pytest

from orbgrand import PRESETS, CoreConfig, Options, Status, make_code, transmit
from orbgrand._fixed_model import decode_fixed
from orbgrand._order import patterns
from orbgrand_hw import Decoder, columns_for, settings_for
from orbgrand_hw._packing import pack_frames, unpack_results
from orbgrand_hw._ports import beat_layout
from orbgrand_sim._cocotb import run_bench
from stream_bench import Bench

# `tiny` is pipelined like `fast`, but quick to build, and so short of slots that it runs out.
CONFIGS = PRESETS | {
    "tiny": CoreConfig(max_n=16, max_checks=12, llrs_per_beat=4, lanes=8, cells=4, slots=8)
}
# An even and an odd code that fill each size, and the Eb/N0 at which searches are short.
CODES = {
    16: ("ebch:16,11", "rlc:15,3,seed=1", 3),
    64: ("ebch:64,51", "rlc:61,45,seed=1", 4),
    128: ("ebch:128,113", "rlc:125,93,seed=1", 5.5),
}
CONFIG = CONFIGS[os.environ.get("CORE", "tiny")]
core_test = cocotb.test(timeout_time=5000 if CONFIG.slots == 1 else 400, timeout_unit="us")


@pytest.mark.parametrize("name", CONFIGS)
def test_core_equals_the_model(name):
    run_bench(Decoder(CONFIGS[name]), __name__, env={"CORE": name})


class Core(Bench):
    def __init__(self, dut):
        self.config = CONFIG
        super().__init__(dut, Decoder(self.config))
        *specs, self.ebn0 = CODES[self.config.max_n]
        self.even_code, self.odd_code = map(make_code, specs)
        # The compact core takes a hundred times as many cycles a frame.
        self.batch = 6 if self.config.slots == 1 else 40

    async def configure(self, code, **options):
        await self.column.send(columns_for(code))
        await self.set_options(code, **options)

    async def set_options(self, code, **options):
        self.code, self.options = code, Options(**{"max_queries": 400} | options)
        await self.settings.send([settings_for(self.config, code, self.options)])

    def noisy(self, frames=None, seed=0, ebn0=None):
        llrs = transmit(self.code, ebn0 or self.ebn0, frames or self.batch, seed)[1]
        return self.config.formats.quantise(llrs)

    def beats(self, llrs, first_tag=0):
        packed = pack_frames(self.config, llrs, first_tag + np.arange(len(llrs)))
        return [int.from_bytes(beat, "little") for frame in packed for beat in frame]

    def model(self, llrs):
        return decode_fixed(llrs, self.code, self.options, self.config.formats)

    async def exchange(self, sending, frames, stall=0.0):
        results = self.o.collect(stall)
        await sending
        await self.until(lambda: sum(result.last for result in results) >= frames, quiet=200)
        self.o.task.cancel()
        assert not self.o.valid.value
        return results

    async def check(self, llrs, idle=0.0, stall=0.0):
        results = await self.exchange(self.i.send(self.beats(llrs), idle), len(llrs), stall)
        assert sorted(result.tag for result in results if result.last) == list(range(len(llrs)))
        return self.compare(results, self.model(llrs))

    def compare(self, results, expected):
        size = -(-self.o.payload.shape.size // 8)
        rows = np.array([list(r.as_bits().to_bytes(size, "little")) for r in results], np.uint8)
        output = unpack_results(self.config, *expected.words.shape[:0:-1], rows)
        for field in fields(output):
            np.testing.assert_array_equal(
                getattr(output, field.name), getattr(expected, field.name), field.name
            )
        n = expected.words.shape[2]
        assert not any(result.codeword >> n for result in results)
        return output


@core_test
async def idle_input_crossed_with_stalled_output(dut):
    core = await Core(dut).reset()
    await core.configure(core.even_code)
    typical = np.median(core.model(core.noisy()).odds_wrong[:, 0])
    await core.set_options(core.code, threshold=float(core.config.formats.probability(typical)))
    statuses = set()
    for seed, (idle, stall) in enumerate([(0, 0), (0.5, 0), (0, 0.9), (0.5, 0.9)]):
        statuses |= set((await core.check(core.noisy(seed=seed), idle, stall)).status)
    assert {Status.DECODED, Status.ERASED} <= statuses


@core_test
async def output_stalled_until_every_slot_is_taken(dut):
    core = await Core(dut).reset()
    await core.configure(core.even_code, max_queries=20)
    llrs = core.noisy(core.config.slots + 4)
    sending = cocotb.start_soon(core.i.send(core.beats(llrs)))
    await core.cycles(3000)
    assert not sending.done()
    core.compare(await core.exchange(sending, len(llrs)), core.model(llrs))


@core_test
async def zero_saturated_and_tied_llrs(dut):
    core = await Core(dut).reset()
    top, rng = core.config.formats.llr_max, np.random.default_rng(1)
    for code in (core.even_code, core.odd_code):
        await core.configure(code, list_size=2)
        word = 1 - 2 * code.encode(rng.integers(0, 2, code.k)).astype(int)
        one_error = word * np.where(np.arange(code.n) == 5, -1, 1)
        llrs = [
            0 * word,
            top * word,
            top * one_error,
            np.where(one_error < 0, -top - 1, top),  # the most negative code
            9 * one_error,
            one_error * rng.integers(0, 3, code.n),
        ]
        await core.check(np.array(llrs))


@core_test
async def abandonment_at_the_exact_limit(dut):
    core = await Core(dut).reset()
    for code in (core.even_code, core.odd_code):
        await core.configure(code)
        llrs = core.noisy(200)
        model = core.model(llrs)
        slowest = np.argmax(model.queries * model.found)
        needed = int(model.queries[slowest])
        assert needed > 30
        for limit, status in ((needed, Status.DECODED), (needed - 1, Status.ABANDONED)):
            await core.set_options(code, max_queries=limit)
            output = await core.check(llrs[[slowest]])
            assert (output.status[0], output.queries[0]) == (status, limit)
    await core.set_options(code, max_queries=1)
    await core.check(llrs[:3])


@core_test
async def patterns_of_high_ranks_at_the_last_weight(dut):
    core = await Core(dut).reset()
    code, weight = core.odd_code, 30
    light = list(takewhile(lambda ranks: sum(ranks) <= weight, patterns(code.n)))
    # No low rank helps these, so each needs its own step, just before the search stops.
    errors = [ranks for ranks in light if sum(ranks) == weight and min(ranks) > 3]
    llrs = np.tile(np.arange(1, code.n + 1), (len(errors), 1))
    for frame, ranks in zip(llrs, errors, strict=True):
        frame[np.array(ranks) - 1] *= -1
    await core.configure(code, max_queries=len(light))
    output = await core.check(llrs)
    assert output.found.all()
    assert (output.words[:, 0] == 0).all(axis=1).mean() > 0.5


@core_test
async def erasure_at_the_exact_threshold(dut):
    core = await Core(dut).reset()
    code = make_code("hamming:7,4")
    await core.configure(code)
    llrs = core.noisy(1)
    odds = core.model(llrs).odds_wrong[0, 0]
    for threshold, status in ((odds, Status.DECODED), (odds - 1, Status.ERASED)):
        await core.set_options(code, threshold=float(core.config.formats.probability(threshold)))
        assert (await core.check(llrs)).status[0] == status


@core_test
async def full_and_short_lists(dut):
    core = await Core(dut).reset()
    found = set()
    for spec, size, limit, parity in [
        ("rlc:16,13,seed=1", 2, 30, "auto"),  # leaves columns beyond the next code that would hit
        ("hamming:7,4", 4, 1000, "auto"),  # more queries than there are patterns
        ("ebch:16,11", 4, 110, "auto"),
        ("ebch:16,11", 3, 45, "off"),
    ]:
        await core.configure(make_code(spec), list_size=size, max_queries=limit, parity=parity)
        found |= set((await core.check(core.noisy(10, ebn0=3), stall=0.5)).found)
    assert found >= {1, 2, 3, 4}


@core_test
async def code_changes_while_frames_are_in_flight(dut):
    core = await Core(dut).reset()
    expected = []

    async def send():
        for number, code in enumerate([core.even_code, make_code("hamming:7,4"), core.odd_code]):
            await core.configure(code, list_size=1 + number)
            llrs = core.noisy(3, number)
            expected.append(core.model(llrs))
            await core.i.send(core.beats(llrs, 3 * number))

    results = await core.exchange(send(), 9, stall=0.5)
    for number, model in enumerate(expected):
        core.compare([result for result in results if result.tag // 3 == number], model)


@core_test
async def frames_of_the_wrong_length(dut):
    core = await Core(dut).reset()
    await core.configure(core.odd_code)
    layout, llrs = beat_layout(core.config), core.noisy(4)
    last, absent = (1 << layout[name].offset for name in ("last", "absent"))
    bad = [core.beats(llrs[:1], 10 + number) for number in range(4)]
    bad[0] = [bad[0][0] | last]
    bad[1][-1] |= absent
    bad[2][-1:] = [bad[2][-1] ^ last, bad[2][-1]]
    bad[3][-1:] = [bad[3][-1] ^ last] * 70 + bad[3][-1:]
    beats = [beat for tag in range(4) for beat in bad[tag] + core.beats(llrs[[tag]], tag)]
    results = await core.exchange(core.i.send(beats, 0.2), 8)
    flagged = sorted((r.tag, r.status, r.found, r.queries) for r in results if r.tag >= 10)
    statuses = [Status.TOO_SHORT] * 2 + [Status.TOO_LONG] * 2
    assert flagged == [(10 + number, status, 0, 0) for number, status in enumerate(statuses)]
    core.compare([result for result in results if result.tag < 10], core.model(llrs))


@cocotb.test(timeout_time=5000 if CONFIG.slots == 1 else 1000, timeout_unit="us")  # 18 resets
async def reset_in_mid_frame(dut):
    core = await Core(dut).reset()
    # Reset catches frames at ever later stages, and the last of them half loaded.
    for wait in range(0, 300, 17) if core.config.slots > 1 else (0, 300, 700, 1200):
        await core.configure(core.even_code, list_size=2, max_queries=60)
        beats = core.beats(core.noisy(8), 100)
        sending = cocotb.start_soon(core.i.send(beats[:-2]))
        while not core.i.ready.value:
            await core.cycles(1)
        await core.cycles(2 + wait)
        sending.cancel()
        await core.reset()
        await core.configure(core.odd_code, max_queries=60)
        await core.check(core.noisy(3, wait))
