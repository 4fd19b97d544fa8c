"""From lists and their odds to a stream of bit LLRs."""

from dataclasses import replace

import cocotb
import numpy as np
import pytest

from harness import Block, simulates
from orbgrand import CoreConfig, Formats, Options, make_code
from orbgrand._core.core_output import CoreOutput
from orbgrand._decoders.bit_llrs.reference import bit_llrs_fixed
from orbgrand_hw import settings_for
from orbgrand_hw._frame.sizes import Sizes
from orbgrand_hw._output.bit_llrs.stage import BitLlrs

CONFIG = CoreConfig(decoder="gcd", max_n=32, llrs_per_beat=4, lanes=4, slots=16, bit_llrs=True)
COARSE = replace(CONFIG, max_list_size=3, formats=Formats(llr_bits=4, llr_fraction_bits=0))
FINE = Formats(llr_bits=10, llr_fraction_bits=4, log_fraction_bits=4)
BUILDS = {"usual": CONFIG, "coarse": COARSE, "one": replace(CONFIG, max_list_size=1, formats=FINE)}
pytestmark = simulates(usual=Block(BitLlrs, Sizes(CONFIG)))
on_every_build = simulates(**{name: Block(BitLlrs, Sizes(c)) for name, c in BUILDS.items()})


def random_lists(config, n, rng):
    """A list for each slot, with LLRs and odds of every size, whether or not they agree."""
    formats, frames, size = config.formats, config.slots, config.max_list_size

    def spread(limit, *shape):
        values = rng.integers(-limit, limit + 1, shape)
        return np.sign(values) * (abs(values) >> rng.integers(0, 7, shape))

    return spread(formats.llr_max, frames, n), CoreOutput(
        status=np.zeros(frames, np.uint8),
        queries=np.zeros(frames, int),
        found=np.minimum(rng.integers(0, 2 * size + 1, frames), size),
        words=rng.integers(0, 2, (frames, size, n), np.uint8),
        odds_wrong=spread(formats.odds_max, frames, size),
        odds_missing=spread(formats.odds_max, frames),
    )


async def configure(bench, n, **options):
    config, options = bench.component._sizes.config, Options(decoder="gcd", **options)
    bench.settings.set(settings_for(config, make_code(f"rlc:{n},{n - 1},seed=1"), options))
    await bench.cycles(4)
    return config, options


async def file_llrs(bench, config, llrs):
    lanes = config.llrs_per_beat
    rows = np.pad(llrs, [(0, 0), (0, config.max_n - llrs.shape[1])]).reshape(len(llrs), -1, lanes)
    places = list(np.ndindex(rows.shape[:2]))
    hard = [{"bits": pack(rows[s, b] < 0), "beat": b, "frame": {"slot": s}} for s, b in places]
    sizes = [{"bits": [{"reliability": abs(int(x))} for x in rows[p]]} for p in places]
    cocotb.start_soon(bench.hard.send(hard))
    await bench.unsorted.send(sizes)


def results(lists, order):
    for slot in order:
        found = int(lists.found[slot])
        for place in range(max(found, 1)):
            result = {
                "codeword": pack(lists.words[slot, place]),
                "odds_wrong": int(lists.odds_wrong[slot, place]),
                "odds_missing": int(lists.odds_missing[slot]),
                "found": found,
                "tag": 100 + slot,
                "last": place + 1 >= found,
            }
            yield {"slot": slot, "place": place, "result": result}


def pack(bits):
    return sum(int(bit) << place for place, bit in enumerate(bits))


@on_every_build
async def test_llrs_equal_the_model_under_stalls(bench):
    rng, released = np.random.default_rng(1), bench.released.collect()
    cases = [(32, 1, False, 0.9), (3, 1, True, 0), (30, 0.65, True, 0.3), (17, 3.99, False, 0)]
    for n, gain, extrinsic, stall in [*cases, (32, 0.01, False, 0), (32, 1.5, True, 0)]:
        config, options = await configure(
            bench, n, bit_llrs=True, extrinsic=extrinsic, llr_gain=gain
        )
        llrs, lists = random_lists(config, n, rng)
        order, count = rng.permutation(config.slots).tolist(), -(-n // config.llrs_per_beat)
        await file_llrs(bench, config, llrs)
        beats = bench.o.collect(stall)
        await bench.sent.send(results(lists, order))
        await bench.until(lambda: len(beats) >= count * config.slots)  # noqa: B023
        bench.o.task.cancel()

        framing = [(100 + slot, beat == count - 1) for slot in order for beat in range(count)]
        assert [(beat.tag, beat.last) for beat in beats] == framing
        kept = [x for beat in beats for i, x in enumerate(beat.llrs) if not beat.absent >> i & 1]
        expected = bit_llrs_fixed(llrs, lists, options, config.formats)
        assert kept == expected[order].ravel().tolist()
        assert released == order
        released.clear()


@pytest.mark.parametrize("n", [4, 32])
async def test_a_beat_leaves_in_every_cycle_after_the_stated_latency(bench, n):
    config, _ = await configure(bench, n, bit_llrs=True)
    _, lists = random_lists(config, n, np.random.default_rng(2))
    lists.found[:] = 1
    bench.o.ready.value = 1
    cocotb.start_soon(bench.sent.send(results(lists, range(config.slots))))
    offered = []
    for cycle in range(200):
        await bench.cycles(1)
        offered += [cycle] * int(bench.o.valid.value)
    assert offered == list(range(39, 39 + config.slots * n // config.llrs_per_beat))


async def test_switched_off_it_is_silent_and_releases_each_slot(bench):
    config, _ = await configure(bench, 32)
    _, lists = random_lists(config, 32, np.random.default_rng(3))
    released, beats = bench.released.collect(), bench.o.collect()
    await bench.sent.send(results(lists, range(config.slots)))
    await bench.cycles(100)
    assert (released, beats) == (list(range(config.slots)), [])


async def test_no_beat_is_lost_while_the_output_is_not_taken_at_all(bench):
    config, _ = await configure(bench, 32, bit_llrs=True)
    _, lists = random_lists(config, 32, np.random.default_rng(4))
    released = bench.released.collect()
    await bench.sent.send(results(lists, range(config.slots)))
    await bench.cycles(200)
    assert len(released) < config.slots
    beats, count = bench.o.collect(), 32 // config.llrs_per_beat
    await bench.cycles(200)
    assert [beat.tag - 100 for beat in beats] == np.repeat(range(config.slots), count).tolist()
