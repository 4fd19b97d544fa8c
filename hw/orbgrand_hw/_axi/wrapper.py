"""The top level of the exported core."""

from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, connect

from orbgrand import CoreConfig
from orbgrand._decoders.cores import CORES

from .applier import CODE_REGISTERS, PROBLEMS, Applier
from .beats import buffer_bus, llr_bus, message_bus, result_bus
from .core import WrappedDecoder
from .counters import COUNTS, Counters
from .cutter import Cutter, marked
from .extras import PLAIN, Extras
from .gatherer import Gatherer
from .in_order import InOrderDecoder
from .inlet import Inlet
from .lite import AXI_LITE, LiteBridge
from .llr_outlet import LlrOutlet
from .message_outlet import MessageOutlet
from .outlet import Outlet
from .preloader import Preloader
from .register_file import RegisterFile


class AxiDecoder(wiring.Component):
    """`Decoder` behind AXI ports, with the flat names from which vendors' tools infer them.

        s_axis -> Inlet ------------------------> Decoder -> Outlet -> m_axis
                                                     ^          |
        s_axil -> LiteBridge -> RegisterFile -> Applier      Counters

    A build with bit LLRs also has Decoder -> LlrOutlet -> m_axis_llr. `extras` can put an
    `InOrderDecoder` in the core's place, a `MessageOutlet` before `Outlet`, a `Cutter` before
    `Inlet` with a `Gatherer` before `Outlet`, and a `Preloader` beside s_axil.
    `aresetn` is synchronous. Latency: the core's plus 2. Throughput: the core's.
    """

    aclk: Signal
    aresetn: Signal

    def __init__(self, config: CoreConfig, extras: Extras = PLAIN) -> None:
        extras.check(config)
        self.config, self._extras = config, extras
        super().__init__(axi_members(config, extras))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(local=True)
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        config, extras = self.config, self._extras
        inner = marked(config) if extras.dma else config
        core: Any = (InOrderDecoder if extras.window else WrappedDecoder)(inner, extras)
        m.submodules.inlet = inlet = Inlet(inner, config.tag_bits)
        m.submodules.core = core
        m.submodules.outlet = outlet = Outlet(config)
        m.submodules.bridge = bridge = LiteBridge()
        m.submodules.registers = registers = RegisterFile(config, extras)
        m.submodules.applier = applier = Applier(config, fixed_code=extras.code is not None)
        m.submodules.counters = counters = Counters(config, extras)

        self._bring_out(m, m_axis=outlet.axis, s_axil=bridge.axi)
        connect(m, inlet.o, core.i)
        connect(m, outlet.ended, counters.ended)
        connect(m, bridge.bus, registers.bus)
        connect(m, applier.column, core.column)
        connect(m, applier.settings, core.settings)

        command, status = registers.commands.command, registers.readings.status
        applied, pending = applier.applied, registers.readings.pending
        results, drained = core.o, inlet.drained
        if extras.preloaded:
            m.submodules.preloader = preloader = Preloader(config, extras)
            connect(m, preloader.o, bridge.preload)
            m.d.comb += [preloader.busy.eq(applier.busy), bridge.booting.eq(preloader.booting)]
        if extras.window:
            m.d.comb += core.applied.eq(applied)
            drained &= ~core.holding
        if config.bit_llrs:
            m.submodules.llr_outlet = llr_outlet = LlrOutlet(config)
            self._bring_out(m, m_axis_llr=llr_outlet.axis)
            connect(m, core.bit_llrs, llr_outlet.i)
            m.d.comb += pending.llrs.eq(llr_outlet.axis.tvalid)
        if extras.message_stream:
            m.submodules.message_outlet = messages = MessageOutlet(config, extras)
            self._bring_out(m, m_axis_message=messages.axis)
            connect(m, results, messages.i)
            results, drained = messages.o, drained & messages.is_idle
            m.d.comb += [
                messages.began.eq(inlet.began),
                messages.code.eq(inlet.code),
                messages.applied.eq(applied),
                messages.written.eq(registers.settings),
                pending.message.eq(messages.axis.tvalid),
            ]
        if extras.dma:
            m.submodules.cutter = cutter = Cutter(config)
            m.submodules.gatherer = gatherer = Gatherer(config, extras.window)
            self._bring_out(m, s_axis=cutter.axis)
            connect(m, cutter.o, inlet.axis)
            connect(m, results, gatherer.i)
            connect(m, gatherer.o, outlet.i)
            m.d.comb += [
                cutter.end.eq(command.end_packet),
                cutter.may_open.eq(gatherer.may_open),
                gatherer.began.eq(cutter.began),
                gatherer.closed.eq(cutter.closed),
                outlet.ends_packet.eq(gatherer.ends_packet),
                pending.packet.eq(cutter.is_open),
            ]
        else:
            self._bring_out(m, s_axis=inlet.axis)
            connect(m, results, outlet.i)
            m.d.comb += [
                inlet.end.eq(command.end_packet),
                outlet.ends_packet.eq(results.payload.last),
                pending.packet.eq(inlet.mid_frame),
            ]

        write_refused = Signal()
        with m.If(bridge.bus.write & bridge.bus.refused):
            m.d.sync += write_refused.eq(1)
        with m.Elif(command.clear):
            m.d.sync += write_refused.eq(0)
        m.d.comb += [
            applier.start.eq(command.apply),
            applier.written.eq(registers.settings),
            applier.h_column.eq(registers.column),
            applier.code_written.eq(Cat(registers.was_written[r] for r in CODE_REGISTERS).any()),
            applier.drained.eq(drained),
            registers.position.eq(applier.h_position),
            registers.locked.eq(applier.busy),
            inlet.hold.eq(applier.holds | bridge.booting),
            inlet.applied.eq(applied),
            inlet.written.eq(registers.settings),
            counters.began.eq(inlet.began),
            counters.clear.eq(command.clear),
            counters.latch.eq(registers.was_read.queries_low),
            registers.readings.revision.eq(CORES[config.decoder].arithmetic),
            status.configured.eq(applier.configured),
            pending.result.eq(outlet.axis.tvalid),
            status.busy.eq(applier.busy),
            status.write_refused.eq(write_refused),
            *(status[name].eq(applier.problems[name]) for name, _ in PROBLEMS),
            *(registers.readings[name].eq(counters.counts[name]) for name, _ in COUNTS),
        ]
        return m

    def _bring_out(self, m: Module, **buses: Any) -> None:
        for prefix, bus in buses.items():
            for name, member in bus.signature.members.items():
                outer, inner = getattr(self, f"{prefix}_{name}"), getattr(bus, name)
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)


def axi_members(config: CoreConfig, extras: Extras) -> dict[str, wiring.Member]:
    """The ports of `AxiDecoder`."""
    buses = {
        "s_axis": (buffer_bus if extras.dma else llr_bus)(config).flip(),
        "m_axis": result_bus(config),
        "s_axil": AXI_LITE.flip(),
    }
    if config.bit_llrs:
        buses["m_axis_llr"] = llr_bus(config)
    if extras.message_stream:
        buses["m_axis_message"] = message_bus(config)
    ports = {
        f"{prefix}_{name}": member
        for prefix, bus in buses.items()
        for name, member in bus.members.items()
    }
    return {"aclk": In(1), "aresetn": In(1), **ports}
