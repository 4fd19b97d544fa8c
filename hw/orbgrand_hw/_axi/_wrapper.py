"""The top level of the exported core."""

from typing import Any

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, connect

from orbgrand import CoreConfig

from .._decoder import Decoder
from .._pipeline import fired
from ._applier import PROBLEMS, Applier
from ._counters import COUNTS, Counters
from ._inlet import Inlet
from ._lite import LiteBridge
from ._outlet import Outlet
from ._register_file import RegisterFile


class AxiDecoder(wiring.Component):
    """`Decoder` behind AXI ports, with the flat names from which vendors' tools infer them.

        s_axis -> Inlet ------------------------> Decoder -> Outlet -> m_axis
                                                     ^          |
        s_axil -> LiteBridge -> RegisterFile -> Applier      Counters

    `aresetn` is synchronous. Latency: the core's plus 2. Throughput: the core's.
    """

    aclk: Signal
    aresetn: Signal

    def __init__(self, config: CoreConfig) -> None:
        self.config = config
        self._inlet, self._outlet, self._bridge = Inlet(config), Outlet(config), LiteBridge()
        self._buses = {
            "s_axis": self._inlet.axis,
            "m_axis": self._outlet.axis,
            "s_axil": self._bridge.axi,
        }
        ports = {
            f"{prefix}_{name}": member
            for prefix, bus in self._buses.items()
            for name, member in bus.signature.members.items()
        }
        super().__init__({"aclk": In(1), "aresetn": In(1), **ports})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(local=True)
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        for prefix, bus in self._buses.items():
            for name, member in bus.signature.members.items():
                outer, inner = getattr(self, f"{prefix}_{name}"), getattr(bus, name)
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)

        m.submodules.inlet = inlet = self._inlet
        m.submodules.core = core = Decoder(self.config)
        m.submodules.outlet = outlet = self._outlet
        m.submodules.bridge = bridge = self._bridge
        m.submodules.registers = registers = RegisterFile(self.config)
        m.submodules.applier = applier = Applier(self.config)
        m.submodules.counters = counters = Counters(self.config)

        connect(m, inlet.o, core.i)
        connect(m, core.o, outlet.i)
        connect(m, outlet.ended, counters.ended)
        connect(m, bridge.bus, registers.bus)
        connect(m, applier.column, core.column)
        connect(m, applier.settings, core.settings)

        command, status = registers.commands.command, registers.readings.status
        write_refused = Signal()
        with m.If(bridge.bus.write & bridge.bus.refused):
            m.d.sync += write_refused.eq(1)
        with m.Elif(command.clear):
            m.d.sync += write_refused.eq(0)
        m.d.comb += [
            applier.start.eq(command.apply),
            applier.written.eq(registers.settings),
            applier.h_column.eq(registers.column),
            applier.drained.eq(inlet.drained),
            registers.position.eq(applier.h_position),
            registers.locked.eq(applier.busy),
            inlet.hold.eq(applier.busy | ~applier.configured),
            inlet.applied.eq(fired(applier.settings)),
            inlet.written.eq(registers.settings),
            counters.began.eq(inlet.began),
            counters.clear.eq(command.clear),
            counters.latch.eq(registers.was_read.queries_low),
            status.configured.eq(applier.configured),
            status.busy.eq(applier.busy),
            status.write_refused.eq(write_refused),
            *(status[name].eq(applier.problems[name]) for name, _ in PROBLEMS),
            *(registers.readings[name].eq(counters.counts[name]) for name, _ in COUNTS),
        ]
        return m
