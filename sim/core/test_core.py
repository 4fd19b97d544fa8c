"""The whole core in each preset, as exported Verilog, against the bit-accurate model."""

from dataclasses import replace
from itertools import chain, takewhile
from math import comb

import cocotb
import numpy as np
import pytest

from core_driver import WholeCore
from harness import simulates
from orbgrand import PRESETS, CoreConfig, Status, make_code
from orbgrand._decoders.gcd.parameters import MAX_FLIPS, ROUND, TILE
from orbgrand._decoders.orbgrand.reference.pattern_order import patterns
from orbgrand_hw._frame.ports import beat_layout

# Pipelined like `fast`, but quick to build, and so short of slots that it runs out.
FEW_SLOTS = CoreConfig(max_n=16, max_checks=12, llrs_per_beat=4, lanes=8, cells=4, slots=8)
# It takes the paths that gcd64 does not: several units, and a tile wider than a beat and the lanes.
TWO_UNITS = CoreConfig(
    decoder="gcd", max_n=32, max_checks=12, llrs_per_beat=4, engines=2, lanes=8, slots=8
)
ORBGRAND = {"few_slots": WholeCore(FEW_SLOTS)}
ORBGRAND |= {name: WholeCore(PRESETS[name]) for name in ("small", "fast", "large")}
# It has gcdsmall's shape: narrow, trimmed frames, and several codes.
NARROW = replace(PRESETS["gcdsmall"], max_n=32, max_checks=12, slots=8, codes=4)
GCD = {"two_units": WholeCore(TWO_UNITS), "narrow": WholeCore(NARROW)}
GCD |= {
    name: WholeCore(PRESETS[name]).but(slow=True)
    for name in ("gcd64", "gcd128", "gcdsmall", "gcdwide")
}
SEVERAL_CODES = simulates(**{name: GCD[name] for name in ("narrow", "gcdsmall")})
pytestmark = simulates(**ORBGRAND, **GCD)


async def test_idle_input_crossed_with_stalled_output(core):
    await core.configure(core.even_code)
    typical = np.median(core.model(core.noisy()).odds_wrong[:, 0])
    await core.set_options(core.code, threshold=float(core.config.formats.probability(typical)))
    statuses = set()
    for seed, (idle, stall) in enumerate([(0, 0), (0.5, 0), (0, 0.9), (0.5, 0.9)]):
        statuses |= set((await core.check(core.noisy(seed=seed), idle, stall)).status)
    assert {Status.DECODED, Status.ERASED} <= statuses


async def test_output_stalled_until_every_slot_is_taken(core):
    await core.configure(core.even_code, max_queries=20)
    llrs = core.noisy(core.config.slots + 4)
    sending = cocotb.start_soon(core.i.send(core.beats(llrs)))
    await core.cycles(3000)
    assert not sending.done()
    core.compare(await core.results_of(sending, len(llrs)), core.model(llrs))


async def test_zero_saturated_and_tied_llrs(core):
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


@simulates(**ORBGRAND)
async def test_abandonment_at_the_exact_limit(core):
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


@simulates(**ORBGRAND)
async def test_patterns_of_high_ranks_at_the_last_weight(core):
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


@simulates(**GCD)
async def test_limits_around_a_tile_and_a_round(core):
    await core.configure(core.odd_code)
    llrs, queries = core.noisy(4, ebn0=-3), []
    llrs[0] = 0  # only the limit ends its search
    for limit in (1, *(tiles * TILE + more for tiles in (1, ROUND, 2 * ROUND) for more in (0, 1))):
        await core.set_options(core.code, max_queries=limit, list_size=4)
        queries.append((await core.check(llrs)).queries[0])
    assert queries[0] == queries[1] == TILE
    assert queries[1] < queries[2] < queries[3] < queries[4] < queries[5] < queries[6]


@simulates(**GCD)
async def test_searches_that_exhaust_the_order(core):
    for k in (11, 3):
        await core.configure(make_code(f"rlc:14,{k},seed=1"), max_queries=core.config.max_queries)
        llrs = core.noisy(6, ebn0=-3)
        llrs[0] = 0
        every_guess = sum(comb(k, flips) for flips in range(MAX_FLIPS + 1))
        assert (await core.check(llrs)).queries[0] == every_guess


@simulates(**GCD)
async def test_hard_bits_in_the_flips_order(core):
    await core.configure(core.even_code)
    llrs = np.where(core.noisy(12) < 0, -40, 40)
    by_weight = await core.check(llrs)
    await core.set_options(core.code, order="flips")
    assert ((await core.check(llrs)).queries != by_weight.queries).any()


@simulates(**GCD)
async def test_the_first_frame_of_a_code_is_no_slower_than_the_next(core):
    async def cycles_of(llrs):
        start, results = int(core.dut.cycle.value), core.o.collect()
        await core.i.send(core.beats(llrs))
        while not results:
            await core.cycles(1)
        core.o.task.cancel()
        return int(core.dut.cycle.value) - start

    for code in (core.even_code, core.odd_code):
        await core.configure(code, max_queries=200)
        await core.cycles(8)  # for the write itself
        noise = np.zeros((1, code.n), int)
        assert await cycles_of(noise) == await cycles_of(noise)


async def load_several(core):
    """Give the last three numbers a code and options each, and return the frames and results."""
    setups = [
        (core.even_code, {"list_size": 2, "threshold": 1e-3, "noise_prior": 0.01}),
        (make_code("crc:11,7,poly=0x13,xorout=0x5"), {"order": "flips", "max_queries": 40}),
        (core.odd_code, {"list_size": 4, "stop_margin": 4, "max_queries": 200}),
    ]
    frames, models = {}, {}
    for number, (code, options) in enumerate(setups, core.config.codes - len(setups)):
        await core.configure(code, number, **options)
        llrs = core.noisy(8, ebn0=2)
        llrs[llrs == 0] = 1  # the model decides a zero before it takes the offset off
        frames[number] = [core.beats(llrs[[tag]], tag) for tag in range(len(llrs))]
        models[number] = core.model(llrs)
    return frames, models


@SEVERAL_CODES
async def test_interleaved_frames_each_go_by_their_own_code(core):
    frames, models = await load_several(core)
    unknown = [
        beat & ~(core.config.codes - 1 << core.code_place) for beat in frames[max(frames)][0]
    ]
    mixed = [*chain(*frames.values()), unknown, unknown[-1:]]
    core.random.shuffle(mixed)
    results = await core.results_of(core.i.send(chain(*mixed), 0.1), len(mixed), stall=0.3)
    for number, model in models.items():
        core.compare([result for result in results if result.code == number], model)
    assert [(r.status, r.found, r.queries, r.codeword) for r in results if r.code == 0] == [
        (Status.UNKNOWN_CODE, 0, 0, 0)
    ] * 2


@SEVERAL_CODES
async def test_a_code_is_loaded_while_frames_of_another_are_in_flight(core):
    frames, models = await load_several(core)
    number = max(frames)
    await core.i.send(chain(*frames[number][:4]))  # their results are not taken
    await core.configure(core.even_code, number - 1)
    llrs = core.noisy(3)
    sending = core.i.send([*core.beats(llrs), *chain(*frames[number][4:])])
    results = await core.results_of(sending, len(llrs) + len(frames[number]))
    core.compare([result for result in results if result.code == number], models[number])
    core.compare([result for result in results if result.code != number], core.model(llrs))


async def test_erasure_at_the_exact_threshold(core):
    code = make_code("hamming:7,4")
    await core.configure(code)
    llrs = core.noisy(1)
    odds = core.model(llrs).odds_wrong[0, 0]
    for threshold, status in ((odds, Status.DECODED), (odds - 1, Status.ERASED)):
        await core.set_options(code, threshold=float(core.config.formats.probability(threshold)))
        assert (await core.check(llrs)).status[0] == status


async def test_full_and_short_lists(core):
    found = set()
    for spec, size, limit, parity in [
        ("rlc:16,13,seed=1", 2, 30, "auto"),  # leaves columns beyond the next code that would hit
        ("hamming:7,4", 4, 1000, "auto"),  # more queries than there are patterns
        ("ebch:16,11", 4, 110, "auto"),
        ("ebch:16,11", 3, 45, "off"),
        ("rlc:5,1,seed=1", 3, 40, "auto"),  # fewer words than places
        ("rlc:5,4,seed=1", 1, 40, "auto"),
    ]:
        await core.configure(make_code(spec), list_size=size, max_queries=limit, parity=parity)
        found |= set((await core.check(core.noisy(10, ebn0=3), stall=0.5)).found)
    assert found >= {1, 2, 3, 4}


async def test_noise_priors_from_none_to_nearly_certain(core):
    await core.configure(core.odd_code)
    llrs = core.noisy(5)
    llrs[0] = 0  # the heaviest that noise can be
    for prior, size in [(0.5, 1), (1 - 1e-15, 2), (1e-60, 1), (0, 1)]:
        await core.set_options(core.code, noise_prior=prior, list_size=size, max_queries=60)
        await core.check(llrs, stall=0.5)


async def test_code_changes_while_frames_are_in_flight(core):
    expected = []

    async def send():
        for number, code in enumerate([core.even_code, make_code("hamming:7,4"), core.odd_code]):
            await core.configure(code, list_size=1 + number)
            llrs = core.noisy(3, number)
            expected.append(core.model(llrs))
            await core.i.send(core.beats(llrs, 3 * number))

    results = await core.results_of(send(), 9, stall=0.5)
    for number, model in enumerate(expected):
        core.compare([result for result in results if result.tag // 3 == number], model)


async def test_frames_of_the_wrong_length(core):
    await core.configure(core.odd_code)
    layout, llrs = beat_layout(core.config), core.noisy(4)
    last, absent = (1 << layout[name].offset for name in ("last", "absent"))
    bad = [core.beats(llrs[:1], 10 + number) for number in range(4)]
    bad[0] = [bad[0][0] | last]
    bad[1][-1] |= absent
    bad[2][-1:] = [bad[2][-1] ^ last, bad[2][-1]]
    bad[3][-1:] = [bad[3][-1] ^ last] * 70 + bad[3][-1:]
    beats = [beat for tag in range(4) for beat in bad[tag] + core.beats(llrs[[tag]], tag)]
    results = await core.results_of(core.i.send(beats, 0.2), 8)
    flagged = sorted((r.tag, r.status, r.found, r.queries) for r in results if r.tag >= 10)
    statuses = [Status.TOO_SHORT] * 2 + [Status.TOO_LONG] * 2
    assert flagged == [(10 + number, status, 0, 0) for number, status in enumerate(statuses)]
    core.compare([result for result in results if result.tag < 10], core.model(llrs))


@pytest.mark.cycles(120_000)
async def test_reset_in_mid_frame(core):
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
