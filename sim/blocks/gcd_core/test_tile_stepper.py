"""Each round's tiles, against the model's order."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gcd_stimuli import EVERY_SCENE, SIZES, assert_like, scene_of, steps_of
from harness import Block, simulates
from harness.latency import stepper_pauses
from orbgrand import PRESETS
from orbgrand._decoders.gcd.order import Order
from orbgrand._decoders.gcd.parameters import MAX_FLIPS, MAX_TILES, ROUND, TILE
from orbgrand._decoders.gcd.rule import Rule
from orbgrand_hw._frame import settings_layout
from orbgrand_hw._frame.payloads import Fault
from orbgrand_hw._gcd.payloads import first_state
from orbgrand_hw._gcd.search.tile_stepper import TileStepper
from orbgrand_hw._gcd.sizes import GcdSizes

pytestmark = simulates(Block(TileStepper, SIZES))
FIRST = first_state(SIZES).as_bits()


def issued(job, state=FIRST):
    return {"job": job, "state": first_state(SIZES).shape().from_bits(state)}


@EVERY_SCENE
async def test_frames_that_take_turns_each_get_their_own_tiles(bench, name):
    scene, got, filed = scene_of(name), bench.o.collect(stall=0.3), bench.tiles.collect()
    saved, states = bench.saved.collect(), {}
    await scene.load(bench)
    for wave in scene.waves:
        wanted = len(got) + ROUND * len(wave)
        jobs = [issued(each.job, states.get(each.frame.slot, FIRST)) for each in wave]
        await bench.i.send(jobs, idle=0.3)
        await bench.until(lambda wanted=wanted: len(got) >= wanted, quiet=4)
        states |= {each.slot: each.value.as_bits() for each in saved}
    early = {"is_final": None, "is_cut": None}
    assert_like(
        got,
        [
            tile | {"turn": tile["turn"] | early} if tile["number"] < ROUND - 1 else tile
            for tile in steps_of(scene.rounds, "stepped")
        ],
    )
    assert_like(filed, scene.filed("tiles"))


async def test_first_rounds_follow_each_other_with_no_gap(bench):
    await scene_of("awkward").load(bench)
    got, start = bench.o.collect(), int(bench.dut.cycle.value)
    await bench.i.send([issued({"slot": slot}) for slot in range(6)])
    assert int(bench.dut.cycle.value) - start == 5 * ROUND + 1
    await bench.until(lambda: len(got) >= 6 * ROUND)


async def test_a_frame_of_the_wrong_length_has_one_empty_round(bench):
    got = await bench.exchange([issued({"fault": Fault.SHORT})], ROUND)
    assert_like(got, [{"exists": 0, "turn": {"is_final": 1, "is_cut": 0}}] * ROUND)


class Walk(wiring.Component):
    """One frame, round after round, with a `digest` of its tiles in their order."""

    def __init__(self, sizes):
        self._sizes = sizes
        counts = {name: Out(32) for name in ("tiles", "pauses")}
        settings = {"settings": In(settings_layout(sizes.config)), "run": In(1)}
        super().__init__(settings | counts | {"digest": Out(64), "done": Out(1)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.stepper = stepper = TileStepper(self._sizes)
        offer, tile, began = stepper.i.payload, stepper.o.payload, Signal()
        m.d.comb += [
            stepper.settings.eq(self.settings),
            stepper.o.ready.eq(1),
            stepper.i.valid.eq(Mux(began, stepper.saved.valid, 1) & self.run & ~self.done),
            offer.state.eq(Mux(began, stepper.saved.payload.value, first_state(self._sizes))),
        ]
        with m.If(stepper.i.valid):
            m.d.sync += [began.eq(1), offer.job.round.eq(offer.job.round + 1)]
        with m.If(began & ~self.done & ~stepper.o.valid):
            m.d.sync += self.pauses.eq(self.pauses + 1)
        with m.If(stepper.o.valid & ~self.done):
            m.d.sync += self.done.eq(tile.number.all() & tile.turn.is_final)
            with m.If(tile.exists):
                word = Cat(tile.entry.row, tile.entry.prefix)
                m.d.sync += [self.digest.eq(self.digest * 3 + word), self.tiles.eq(self.tiles + 1)]
        return m


LARGEST = GcdSizes(replace(PRESETS["gcdwide"], max_n=256))
WALK = Block(Walk, LARGEST).but(cycles=10**9)


@cache
def powers():
    return np.cumprod(np.append(1, np.full(MAX_TILES, 3)).astype(np.uint64))


def digest_of(listing):
    words, node = listing.first.astype(np.uint64) // TILE, listing.prefix
    for place in range(MAX_FLIPS - 1):
        words |= listing.last[node].astype(np.uint64) << 4 + 8 * place
        node = listing.stem[node]
    return int(words[::-1] @ powers()[: len(words)])


async def walk(bench, k, checks, lift=0, by_flips=False, count=MAX_TILES):
    """Hold every tile to the model's, and return the order and the cycles that gave none."""
    order = Order(k, checks + TILE * lift, by_flips, MAX_FLIPS)
    settings = {"n": k + checks, "k": k, "by_flips": by_flips, "rule": Rule(lift=lift).word}
    await bench.reset()
    bench.settings.set(settings | {"max_queries": count * TILE})
    await bench.cycles(4)
    bench.run.set(1)
    while not bench.done.get():
        await bench.cycles(500)
    listing = order.listing(count)
    got = bench.tiles.get(), bench.digest.get()
    assert got == (len(listing.first), digest_of(listing)), order
    # A round waits a cycle for the state of the one before, and the first for the pipeline.
    return order, bench.pauses.get() - -(-len(listing.first) // ROUND) - 1


@simulates(WALK)
@pytest.mark.parametrize("by_flips", [False, True])
async def test_short_orders_end_and_long_ones_keep_to_their_pauses(bench, by_flips):
    for k, checks in [*((k, 1 + 9 * (k % 8)) for k in range(1, 13)), (51, 13), (64, 64), (255, 1)]:
        order, pauses = await walk(bench, k, checks, k % 3, by_flips, 2000)
        assert pauses <= stepper_pauses(order, 2000), order


@simulates(WALK)
async def test_a_code_of_rate_one_half_to_the_largest_limit(bench):
    await walk(bench, 64, 64)


@simulates(Block(Walk, LARGEST).but(cycles=10**9, slow=True))
@pytest.mark.parametrize("first", range(1, 9))
async def test_every_k_to_the_largest_limit(bench, first):
    """A pass is 16 wide, so each k takes another residue of the intercept, and both orders."""
    for k in range(first, 256, 8):
        checks = min(1 + 37 * k % 64, 256 - k)
        await walk(bench, k, checks, k % 8 * (k % 3 == 0))
        await walk(bench, k, checks, by_flips=True)
