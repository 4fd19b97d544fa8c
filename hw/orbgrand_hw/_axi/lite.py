"""The AXI4-Lite handshakes."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .registers import ADDRESS_BITS, WORD_BITS, WORD_BYTES

_OKAY, _SLVERR = 0b00, 0b10
_BYTE_ADDRESS_BITS = exact_log2(WORD_BYTES)

# Both are as the manager sees them.
AXI_LITE = wiring.Signature(
    {
        "awaddr": Out(ADDRESS_BITS),
        "awvalid": Out(1),
        "awready": In(1),
        "wdata": Out(WORD_BITS),
        "wstrb": Out(WORD_BYTES),
        "wvalid": Out(1),
        "wready": In(1),
        "bresp": In(2),
        "bvalid": In(1),
        "bready": Out(1),
        "araddr": Out(ADDRESS_BITS),
        "arvalid": Out(1),
        "arready": In(1),
        "rdata": In(WORD_BITS),
        "rresp": In(2),
        "rvalid": In(1),
        "rready": Out(1),
    }
)
# `word`, `write_data` and `strobes` are steady from the cycle before `read` or `write`. `refused`
# is taken in the cycle of that pulse, and `read_data` in the next.
WORD_BUS = wiring.Signature(
    {
        "word": Out(ADDRESS_BITS - _BYTE_ADDRESS_BITS),
        "read": Out(1),
        "write": Out(1),
        "write_data": Out(WORD_BITS),
        "strobes": Out(WORD_BYTES),
        "read_data": In(WORD_BITS),
        "refused": In(1),
    }
)

WORD_WRITE = data.StructLayout({"word": ADDRESS_BITS - _BYTE_ADDRESS_BITS, "data": WORD_BITS})


class LiteBridge(wiring.Component):
    """Turn AXI4-Lite into one access at a time. Nothing behind it can make the bus wait.

    Latency from a request to its response: 3 cycles for a write and 4 for a read. Every output is a
    register. A write goes first, but a waiting read starts while its response is out, so neither
    starves. While `booting`, the writes come from `preload` instead, and AXI4-Lite waits.
    """

    axi: Any
    booting: Signal
    preload: stream.Interface
    bus: Any

    def __init__(self) -> None:
        super().__init__(
            {
                "axi": In(AXI_LITE),
                "booting": In(1),
                "preload": In(stream.Signature(WORD_WRITE)),
                "bus": Out(WORD_BUS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        axi = self.axi
        bus = self.bus
        active = Signal()
        fetched = Signal()
        m.d.comb += axi.wready.eq(axi.awready)
        m.d.sync += [
            axi.awready.eq(0),
            axi.arready.eq(0),
            self.preload.ready.eq(0),
            bus.write.eq(axi.awready | self.preload.ready),
            bus.read.eq(axi.arready),
            fetched.eq(bus.read),
        ]
        with m.If(active):
            m.d.sync += active.eq(~bus.write & ~fetched)
        with m.Elif(self.booting):
            m.d.sync += [
                active.eq(self.preload.valid),
                self.preload.ready.eq(self.preload.valid),
                bus.word.eq(self.preload.payload.word),
                bus.write_data.eq(self.preload.payload.data),
                bus.strobes.eq(-1),
            ]
        with m.Elif(axi.awvalid & axi.wvalid & ~axi.bvalid):
            m.d.sync += [
                active.eq(1),
                axi.awready.eq(1),
                bus.word.eq(axi.awaddr[_BYTE_ADDRESS_BITS:]),
                bus.write_data.eq(axi.wdata),
                bus.strobes.eq(axi.wstrb),
            ]
        with m.Elif(axi.arvalid & ~axi.rvalid):
            m.d.sync += [
                active.eq(1),
                axi.arready.eq(1),
                bus.word.eq(axi.araddr[_BYTE_ADDRESS_BITS:]),
            ]

        response = Mux(bus.refused, _SLVERR, _OKAY)
        with m.If(bus.write & ~self.booting):
            m.d.sync += [axi.bvalid.eq(1), axi.bresp.eq(response)]
        with m.Elif(axi.bready):
            m.d.sync += axi.bvalid.eq(0)
        with m.If(bus.read):
            m.d.sync += axi.rresp.eq(response)
        with m.If(fetched):
            m.d.sync += [axi.rvalid.eq(1), axi.rdata.eq(bus.read_data)]
        with m.Elif(axi.rready):
            m.d.sync += axi.rvalid.eq(0)
        return m
