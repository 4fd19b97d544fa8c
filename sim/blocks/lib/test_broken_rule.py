"""A block's rules are in the Verilog that the benches run, and a broken one stops the simulator."""

import cocotb
import pytest
from amaranth import Module
from amaranth.lib import stream, wiring
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from harness.cocotb_runner import build, checked_verilog
from orbgrand import ToolError
from orbgrand_hw._lib import buffered


class Flood(wiring.Component):
    """A strobe in every cycle, into a queue that nobody empties."""

    waiting: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        strobe = stream.Signature(1, always_ready=True).create()
        m.d.comb += [strobe.valid.eq(1), self.waiting.eq(buffered(m, strobe, 2, "queue").valid)]
        return m


@cocotb.test
async def ten_cycles(dut):
    dut.rst.value = 0
    Clock(dut.clk, 10, "ns").start()
    await ClockCycles(dut.clk, 10)


def test_a_broken_rule_stops_the_simulator(tmp_path):
    simulation = build({"top.v": checked_verilog(Flood(), "top")}, "top")
    with pytest.raises(ToolError, match="broken rule: queue has room for every strobe"):
        simulation.run(__name__, tmp_path)
