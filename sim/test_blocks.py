"""Each block of the core alone, as exported Verilog. They share one build, which is quicker."""

from dataclasses import replace
from functools import partial
from itertools import combinations, islice

import cocotb
import numpy as np
from amaranth import Const, Module, signed
from amaranth.lib import wiring

from orbgrand import CoreConfig, Options, Status, make_code, transmit
from orbgrand import _fixed_model as model
from orbgrand._code import packed_columns
from orbgrand._formats import MASS_FLOOR
from orbgrand._order import count, patterns
from orbgrand._search import search
from orbgrand._untested import untested_mass
from orbgrand_hw import columns_for, settings_for
from orbgrand_hw._accumulator import Accumulator
from orbgrand_hw._assembler import Assembler
from orbgrand_hw._buffers import Queue
from orbgrand_hw._control import Control
from orbgrand_hw._counts import CountRom, Recount
from orbgrand_hw._density import Density
from orbgrand_hw._generator import Generator
from orbgrand_hw._lister import Lister
from orbgrand_hw._loader import Loader
from orbgrand_hw._log_add import LogAdd
from orbgrand_hw._odds import Odds
from orbgrand_hw._payloads import Fault, Kind, frame_id
from orbgrand_hw._ranker import Ranker
from orbgrand_hw._reporter import Reporter
from orbgrand_hw._routing import Deal, Gather
from orbgrand_hw._searcher import Searcher
from orbgrand_hw._sizes import Sizes
from orbgrand_hw._sorter import NetworkSorter, RadixSorter
from orbgrand_hw._syndrome import HardSyndrome
from orbgrand_sim._cocotb import run_bench
from stream_bench import Bench

N, WIDTH, SLOTS = 16, 4, 16
CONFIG = CoreConfig(max_n=N, max_checks=12, llrs_per_beat=WIDTH, lanes=8, cells=2, slots=SLOTS)
SIZES, COMPACT = Sizes(CONFIG), Sizes(replace(CONFIG, llrs_per_beat=1, slots=1))
FORMATS = CONFIG.formats
FLOOR = MASS_FLOOR << FORMATS.log_fraction_bits
EVEN, ODD = make_code("ebch:16,7"), make_code("rlc:13,6,seed=1")
DEPTHS = (1, 2, 4, 64)
BLOCKS = {
    **{f"queue{depth}": partial(Queue, 8, depth) for depth in DEPTHS},
    "deal": partial(Deal, 8, 3),
    "gather": partial(Gather, 8, 3, lambda beat: beat[0]),
    "control": partial(Control, SIZES),
    "loader": partial(Loader, SIZES),
    "syndrome": partial(HardSyndrome, SIZES),
    "network_sorter": partial(NetworkSorter, SIZES),
    "radix_sorter": partial(RadixSorter, COMPACT),
    "generator": partial(Generator, SIZES),
    "searcher": partial(Searcher, SIZES),
    "count_rom": partial(CountRom, SIZES, frame_id(SIZES)),
    "recount": partial(Recount, COMPACT, frame_id(SIZES)),
    "ranker": partial(Ranker, SIZES),
    "lister": partial(Lister, SIZES),
    "assembler": partial(Assembler, SIZES),
    "log_add": partial(LogAdd, SIZES, *[signed(18)] * 3),
    "compact_log_add": partial(LogAdd, COMPACT, *[signed(18)] * 3),
    "accumulator": partial(Accumulator, SIZES),
    "density": partial(Density, SIZES),
    "odds": partial(Odds, SIZES),
    "reporter": partial(Reporter, SIZES),
}
block_test = cocotb.test(timeout_time=1, timeout_unit="ms")


class Blocks(wiring.Component):
    def __init__(self):
        self._blocks = {name: make() for name, make in BLOCKS.items()}
        self._ports = {
            "__".join(map(str, (name, *path))): (member, value)
            for name, block in self._blocks.items()
            for path, member, value in block.signature.flatten(block)
            if not isinstance(value, Const)
        }
        super().__init__({name: member for name, (member, _) in self._ports.items()})

    def elaborate(self, platform):
        m = Module()
        for name, block in self._blocks.items():
            m.submodules[name] = block
        for name, (member, inner) in self._ports.items():
            outer = getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        return m


def test_each_block():
    run_bench(Blocks(), __name__)


async def start(dut, name, code=None, **options):
    bench = await Bench(dut, BLOCKS[name](), f"{name}__").reset()
    if code:
        bench.options = Options(**options)
        bench.settings.set(settings_for(CONFIG, code, bench.options))
        await bench.cycles(4)
    return bench


async def exchange(bench, items, wanted, idle=0.3, stall=0.5):
    outputs = bench.o.collect(stall)
    await bench.i.send(items, idle)
    await bench.until(lambda: wanted(outputs) if callable(wanted) else len(outputs) >= wanted)
    return outputs


def noisy(code, frames=SLOTS, ebn0=0):
    return FORMATS.quantise(transmit(code, ebn0, frames, 1)[1])


def padded(llrs):
    return np.pad(llrs, ((0, 0), (0, N - llrs.shape[1])), constant_values=FORMATS.llr_max)


def ranked_beats(reliabilities, positions, width=WIDTH):
    bits = [{"position": int(p), "reliability": int(reliabilities[p])} for p in positions]
    return [{"beat": b, "bits": bits[b * width : (b + 1) * width]} for b in range(N // width)]


def sorted_beats(llrs):
    return [
        beat | {"slot": slot}
        for slot, frame in enumerate(np.abs(padded(llrs)))
        for beat in ranked_beats(frame, np.argsort(frame, kind="stable"))
    ]


def mask(bits):
    return sum(int(bit) << place for place, bit in enumerate(bits))


def syndrome_of(code, hard):
    return int(np.bitwise_xor.reduce(packed_columns(code) * hard.astype(np.uint8)))


def pattern_beats(pattern, kind, **fields):
    flips = [{"kind": Kind.FLIP, "index": rank - 1} for rank in sorted(pattern)]
    return [*flips, {"kind": kind, **fields}]


def parse(beats):
    """Return the pattern before each beat that is not a FLIP, with that beat."""
    parsed, ranks = [], []
    for beat in beats:
        if beat.kind == Kind.FLIP:
            ranks.append(beat.index + 1)
        else:
            parsed.append((tuple(sorted(ranks, reverse=True)), beat))
            ranks = []
    return parsed


def ends(frames):
    return lambda beats: sum(beat.kind == Kind.END for beat in beats) >= frames


@block_test
@cocotb.parametrize(depth=DEPTHS, pauses=[(0, 0), (0.6, 0), (0, 0.6), (0.5, 0.5)])
async def queue_keeps_order(dut, depth, pauses):
    items = list(range(3 * depth + 20))
    assert await exchange(await start(dut, f"queue{depth}"), items, len(items), *pauses) == items


@block_test
async def deal_gives_each_item_to_one_output(dut):
    bench = await start(dut, "deal")
    shares = [[] for _ in bench.o]
    sending = cocotb.start_soon(bench.i.send(range(60), 0.2))
    while not sending.done():
        for output in bench.o:
            output.ready.value = bench.random.random() < 0.3
        await bench.cycles(1)
        for output, share in zip(bench.o, shares, strict=True):
            if output.valid.value and output.ready.value:
                share.append(output.payload.get())
    assert all(shares)
    assert sorted(item for share in shares for item in share) == list(range(60))


@block_test
async def gather_keeps_packets_whole_and_takes_turns(dut):
    bench = await start(dut, "gather")
    beats = bench.o.collect(0.4)
    for number, source in enumerate(bench.i):
        cocotb.start_soon(source.send([2 * number, 2 * number, 2 * number + 1] * 5))
    await bench.until(lambda: len(beats) >= 45)
    assert beats == [2, 2, 3, 4, 4, 5, 0, 0, 1] * 5


@block_test
async def control_takes_settings_only_with_no_slot_out(dut):
    bench = await start(dut, "control")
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


@block_test
async def loader_pads_frames_and_flags_their_length(dut):
    bench = await start(dut, "loader", ODD)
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


@block_test
async def syndrome_is_h_times_the_hard_decision(dut):
    bench, frames = await start(dut, "syndrome"), noisy(EVEN) < 0
    await bench.h.send(columns_for(EVEN))
    beats = [
        {"bits": mask(bits), "beat": beat, "frame": {"slot": slot}}
        for slot, frame in enumerate(frames)
        for beat, bits in enumerate(frame.reshape(-1, WIDTH))
    ]
    jobs = await exchange(bench, beats, len(frames))
    expected = [(slot, syndrome_of(EVEN, frame)) for slot, frame in enumerate(frames)]
    assert [(job.frame.slot, job.syndrome) for job in jobs] == expected


@block_test
@cocotb.parametrize(name=["network_sorter", "radix_sorter"], idle=[0, 0.4])
async def sorter_is_stable(dut, name, idle):
    bench, rng = await start(dut, name), np.random.default_rng(1)
    frames = [[0] * N, [127] * N, range(N, 0, -1), *rng.integers(0, [[3], [128], [128]], (3, N))]
    beats = bench.o.collect()
    for frame in frames:
        if name == "radix_sorter":
            await bench.cycles(2)
            await bench.until(bench.room.get, quiet=1)
        await bench.i.send(
            ranked_beats(frame, range(N), 1 if name == "radix_sorter" else WIDTH), idle
        )
    await bench.until(lambda: sum(len(beat.bits) for beat in beats) >= N * len(frames))
    expected = [pair for frame in frames for pair in sorted(zip(frame, range(N), strict=True))]
    assert [(bit.reliability, bit.position) for beat in beats for bit in beat.bits] == expected


@block_test
@cocotb.parametrize((("n", "low"), [(7, 0), (11, 3), (12, 4)]))
async def generator_lists_each_pattern_once_in_weight_order(dut, n, low):
    bench = await start(dut, "generator")
    for port, value in ((bench.n, n), (bench.low, low), (bench.restart, 1)):
        port.set(value)
    await bench.cycles(2)
    bench.restart.set(0)
    ranks = range(low + 1, n + 1)
    steps, listed, trail = bench.o.collect(0.2), [], []
    await bench.until(lambda: steps and steps[-1].weight > sum(ranks), quiet=1)
    for step in steps:
        trail = [*trail[: step.depth - 1], step.second + 1] if step.depth else []
        if step.weight == 0 or step.top < n:
            listed.append((*trail, step.top + 1) if step.weight else ())
            assert sum(listed[-1]) == step.weight
    assert sorted(listed) == sorted(c for size in range(n + 1) for c in combinations(ranks, size))
    assert list(map(sum, listed)) == sorted(map(sum, listed))


@block_test
@cocotb.parametrize(code=[cocotb.Param(EVEN, "even"), cocotb.Param(ODD, "odd")], size=[1, 3])
async def searcher_reports_true_hits_and_misses_no_early_one(dut, code, size):
    bench, llrs, last_weight = await start(dut, "searcher", code, list_size=size), noisy(code), 30
    bench.last_weight.set(last_weight)
    await bench.h.send(columns_for(code))
    await bench.sorted.send(sorted_beats(llrs))
    jobs = [
        {"frame": {"slot": slot, "odd": int(hard.sum() % 2)}, "syndrome": syndrome_of(code, hard)}
        for slot, hard in enumerate(llrs < 0)
    ]
    reported = parse(await exchange(bench, jobs, ends(len(jobs))))
    limit = sum(count(code.n, weight) for weight in range(last_weight + 1))
    every = search(llrs, code, Options(list_size=64, max_queries=limit))
    for slot, (hits, found) in enumerate(zip(every.hits, every.found, strict=True)):
        true = [tuple(np.flatnonzero(hit)[::-1] + 1) for hit in hits[:found]]
        told = [p for p, beat in reported if beat.kind == Kind.HIT and beat.frame.slot == slot]
        assert len(set(told)) == len(told)
        assert set(true[:size]) <= set(told) <= set(true)


@block_test
@cocotb.parametrize((("name", "questions"), [("count_rom", 200), ("recount", 12)]))
async def counts_equal_the_model(dut, name, questions):
    bench = await start(dut, name)
    ranks = [bench.random.randrange(N + 1) for _ in range(questions)]
    asked = [(j, bench.random.randrange(min(j * (j + 1) // 2, 30) + 2)) for j in ranks]
    answers = await exchange(bench, [{"ranks": j, "weight": w} for j, w in asked], questions)
    assert [answer.count for answer in answers] == [count(*question) for question in asked]


@block_test
@cocotb.parametrize(limit=[1, 2, 700, 8191, 10_000])
async def ranker_finds_positions_and_the_pattern_at_the_limit(dut, limit):
    bench = await start(dut, "ranker", ODD, max_queries=limit)
    order = list(islice(patterns(ODD.n), limit))
    bench.changed.set(1)
    await bench.cycles(1)
    bench.changed.set(0)
    beats = bench.o.collect(0.3)
    await bench.until(lambda: beats and not bench.busy.get())
    assert bench.last_weight.get() == sum(order[-1])
    asked = [bench.random.randrange(len(order)) for _ in range(20)]
    await bench.i.send([b for place in asked for b in pattern_beats(order[place], Kind.HIT)], 0.2)
    await bench.until(lambda: len(parse(beats)) > len(asked))
    expected = [(order[-1], Kind.LIMIT, len(order))] + [(order[p], Kind.HIT, p + 1) for p in asked]
    assert [(pattern, beat.kind, beat.queries) for pattern, beat in parse(beats)] == expected


@block_test
@cocotb.parametrize(size=[1, 2, 4])
async def lister_keeps_the_earliest_hits_within_the_limit(dut, size):
    bench, limit = await start(dut, "lister", ODD, list_size=size), 20
    order = [None, *islice(patterns(ODD.n), 30)]
    beats, expected = pattern_beats(order[limit], Kind.LIMIT, queries=limit), []
    frames = [[20], [21], [1], *(bench.random.sample(range(1, 31), hits) for hits in range(9))]
    for slot, hits in enumerate(frames):
        beats += [beat for q in hits for beat in pattern_beats(order[q], Kind.HIT, queries=q)]
        beats.append({"kind": Kind.END, "frame": {"slot": slot}})
        kept = sorted(q for q in hits if q <= limit)[:size]
        expected += [(order[q], Kind.HIT, q, slot) for q in kept]
        pattern, queries = ((), kept[-1]) if len(kept) == size else (order[limit], limit)
        expected.append((pattern, Kind.END, queries, slot))
    listed = parse(await exchange(bench, beats, ends(len(frames))))
    assert [(p, beat.kind, beat.queries, beat.frame.slot) for p, beat in listed] == expected


@block_test
async def assembler_maps_ranks_to_positions_and_sorts_by_metric(dut):
    bench = await start(dut, "assembler", EVEN)
    await bench.sorted.send(sorted_beats(np.arange(40, 40 - 2 * N, -2)[None]))  # rank 1 is last
    names = ("flips", "shortlist", "outcome", "last_pattern", "job")
    flips, lists, outcomes, lasts, jobs = (getattr(bench, name).collect() for name in names)
    hits = [beat for p in [(2, 1), (7,), (3,), (4, 1)] for beat in pattern_beats(p, Kind.HIT)]
    await bench.i.send(hits + pattern_beats((), Kind.END, queries=9), 0.3)
    await bench.i.send(pattern_beats((5, 3, 2), Kind.END, queries=30))
    await bench.until(lambda: len(jobs) >= 2)
    assert [(f.place, f.value) for f in flips] == list(enumerate([0xC000, 0x200, 0x2000, 0x9000]))
    entries = [(entry.metric, entry.place) for entry in lists[0].value.entries]
    assert entries == [(14, 2), (22, 0), (22, 1), (26, 3)]
    assert [(o.value.found, o.value.queries) for o in outcomes] == [(4, 9), (0, 30)]
    assert [last.value for last in lasts] == [0b1001, 0b10110]
    assert [(job.weight, job.top, job.parity) for job in jobs] == [(5, 3, 0), (10, 4, 1)]


@block_test
@cocotb.parametrize(name=["log_add", "compact_log_add"])
async def log_add_equals_the_model_at_every_entry(dut, name):
    bench, rng = await start(dut, name), np.random.default_rng(1)
    distance = np.concatenate([np.arange(0, 2600, 4), rng.integers(0, 30_000, 100)])
    own, scale = rng.integers(-30_000, 30_000, len(distance)), rng.integers(0, 128, len(distance))
    other = own + (distance + rng.integers(0, 4, len(own))) * rng.choice([-1, 1], len(own))
    skip = rng.random(len(own)) < 0.05
    sums = []
    for values in [*np.column_stack([own, other, scale, skip]).tolist(), *[[0] * 4] * 4]:
        for port, value in zip(
            (bench.own, bench.other, bench.scale, bench.skip), values, strict=True
        ):
            port.set(value)
        await bench.cycles(1)
        sums.append(bench.sum.get())
    expected = np.where(skip, own, model.log_add(FORMATS, own, other))
    assert sums[bench.component.latency :][: len(own)] == list(
        expected - (scale << FORMATS.cost_shift)
    )


@block_test
@cocotb.parametrize(code=[cocotb.Param(EVEN, "even"), cocotb.Param(ODD, "odd")])
async def accumulator_equals_the_model(dut, code):
    bench, llrs = await start(dut, "accumulator", code, max_queries=300), noisy(code)
    result = search(llrs, code, bench.options)
    await bench.sorted.send(sorted_beats(llrs))
    await bench.last_pattern.send({"slot": s, "value": mask(p)} for s, p in enumerate(result.last))
    jobs = []
    for slot, (last, hard) in enumerate(zip(result.last, result.hard, strict=True)):
        ranks, parity = np.flatnonzero(last) + 1, code.is_even * int(last.sum() + hard.sum()) % 2
        top = int(ranks.max(initial=1)) - 1
        jobs.append({"slot": slot, "weight": int(ranks.sum()), "top": top, "parity": parity})
    masses = sorted((mass.slot, mass.value) for mass in await exchange(bench, jobs, len(jobs)))
    cost = np.sort(np.abs(llrs), axis=1) << FORMATS.cost_shift
    expected = untested_mass(cost, result, code.is_even, partial(model.log_add, FORMATS), -FLOOR)
    assert masses == list(enumerate(expected + FLOOR))


@block_test
@cocotb.parametrize(spec=["hamming:7,4", "ebch:8,4", "rlc:13,1,seed=1", "ebch:16,11"], size=[1, 2])
async def density_equals_the_model(dut, spec, size):
    code = make_code(spec)
    bench = await start(dut, "density", code, list_size=size)
    queries = np.unique(np.geomspace(1, 1 << code.n, 40).round().astype(int))
    outputs = await exchange(bench, [{"value": {"queries": int(q)}} for q in queries], len(queries))
    expected = model.log_density(FORMATS, code.n, code.k, queries ** (size == 1), code.is_even)
    assert [output.value for output in outputs] == list(expected - FLOOR)


@block_test
async def odds_equal_the_model_and_saturate(dut):
    bench, rng, expected, masses = await start(dut, "odds"), np.random.default_rng(1), [], []
    frames = [(np.sort(rng.integers(0, 40, s % 5)), rng.integers(-2000, 0)) for s in range(12)]
    frames += [([0], -FLOOR - 4000), ([600], 0), ([0, 700], -FLOOR - 4000)]
    for slot, (metrics, missing) in enumerate(frames):
        entries = [{"metric": int(m), "place": 3 - p} for p, m in enumerate(metrics)]
        listed = {"entries": entries, "found": len(metrics)}
        await bench.shortlist.send([{"slot": slot, "value": listed}])
        await bench.density.send([{"slot": slot, "value": int(missing) - 100 * slot}])
        masses.append({"slot": slot, "value": 100 * slot})
        if len(metrics):
            terms = np.append(-np.array(metrics) << FORMATS.cost_shift, missing)
            *wrong, against = model.odds_against(FORMATS, terms[None])[0]
            expected += [(slot, 3 - p, odds, -against) for p, odds in enumerate(wrong)]
        else:
            expected.append((slot, 0, FORMATS.odds_max, FORMATS.odds_max))
    verdicts = await exchange(bench, masses, len(expected))
    assert [(v.slot, v.place, v.odds_wrong, v.odds_missing) for v in verdicts] == expected
    assert sum(verdict.last for verdict in verdicts) == len(frames)


@block_test
async def reporter_joins_a_frame_and_releases_its_slot(dut):
    bench = await start(dut, "reporter", EVEN, threshold=0.5)
    released = bench.released.collect()
    outcomes = [{"found": 2}, {"found": 1}, {"found": 0}, {"fault": Fault.LONG}]
    for slot, outcome in enumerate(outcomes):
        await bench.hard.send(
            {"bits": b + slot, "beat": b, "frame": {"slot": slot}} for b in range(4)
        )
        await bench.tag.send([{"slot": slot, "value": 50 + slot}])
        await bench.outcome.send([{"slot": slot, "value": outcome | {"queries": 9}}])
        await bench.flips.send({"slot": slot, "place": p, "value": 0x8000 >> p} for p in range(2))
    verdicts = [(1, 0, 1, 1), (0, 1, 0, 0), (0, 0, 5, 1), (3, 0, 9, 1), (2, 0, 9, 1)]
    items = [dict(zip(("slot", "place", "odds_wrong", "last"), v, strict=True)) for v in verdicts]
    results = await exchange(bench, items, len(items))
    assert [(r.tag, r.codeword, r.status, r.queries) for r in results] == [
        (51, 0xC321, Status.ERASED, 9),
        (50, 0x7210, Status.DECODED, 9),
        (50, 0xB210, Status.DECODED, 9),
        (53, 0x6543, Status.TOO_LONG, 0),
        (52, 0x5432, Status.ABANDONED, 9),
    ]
    assert released == [1, 0, 3, 2]
