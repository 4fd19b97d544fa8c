"""A broken rule stops a simulation, and says which it was."""

import pytest
from amaranth import Module
from amaranth.lib import stream
from amaranth.sim import Simulator

from orbgrand import CoreConfig
from orbgrand_hw._frontend.slot_control import SlotControl
from orbgrand_hw._lib import buffered, checking_rules
from orbgrand_hw._orbgrand.sizes import OrbgrandSizes
from orbgrand_hw._orbgrand.soft_output.log_odds import LogOdds

SIZES = OrbgrandSizes(CoreConfig(max_n=8, llrs_per_beat=4, lanes=2, cells=2, slots=4))


def pulse(make, *ports):
    """Offer one item on each of the streams in turn."""
    with checking_rules():
        design, streams = make()
        simulator = Simulator(design)

    async def bench(context):
        for port in ports:
            context.set(getattr(streams, port).valid, 1)
            await context.tick()
            context.set(getattr(streams, port).valid, 0)
        for _ in range(3):
            await context.tick()

    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def block(kind):
    return lambda: (kind(SIZES),) * 2


def test_a_slot_is_written_before_it_is_read():
    pulse(block(LogOdds), "shortlist", "density", "noise", "i")
    with pytest.raises(AssertionError, match="a slot has its density until it is done"):
        pulse(block(LogOdds), "shortlist", "noise", "i")
    with pytest.raises(AssertionError, match="a slot gets its density only once"):
        pulse(block(LogOdds), "density", "density")


def test_a_slot_is_released_only_when_out():
    with pytest.raises(AssertionError, match="a slot has a frame until it is done"):
        pulse(block(SlotControl), "released")


def test_a_strobe_never_meets_a_full_fifo():
    class Ports:
        i = stream.Signature(4, always_ready=True).create()

    def make():
        m = Module()
        buffered(m, Ports.i, 2, "queue")
        return m, Ports

    pulse(make, "i", "i")
    with pytest.raises(AssertionError, match="queue has room for every strobe"):
        pulse(make, "i", "i", "i")
