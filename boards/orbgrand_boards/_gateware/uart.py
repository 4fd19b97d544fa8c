"""An 8N1 UART."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from .._protocol import BITS_PER_BYTE

MIN_CYCLES_PER_BIT = 4


class UartReceiver(wiring.Component):
    """Samples each bit in its middle, and gives the byte for one cycle in the stop bit.

    A byte without a stop bit is dropped, and the next one starts only once the line has been idle.
    """

    rx: Signal
    o: stream.Interface

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        before = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        m.d.sync += [before.eq(line), self.o.valid.eq(0)]

        # The start bit travels through ones, and reaches the end when the byte is whole.
        shift = Signal(BITS_PER_BYTE - 1, reset_less=True)
        timer = Signal(range(-1, self._cycles_per_bit - 1), reset_less=True)
        receiving = Signal()
        m.d.sync += timer.eq(timer - 1)
        with m.If(~receiving):
            m.d.sync += [
                receiving.eq(before & ~line),
                timer.eq(self._cycles_per_bit // 2 - 2),
                shift.eq(-1),
            ]
        with m.Elif(timer[-1]):
            m.d.sync += timer.eq(self._cycles_per_bit - 2)
            with m.If(~shift[0]):
                m.d.sync += [receiving.eq(0), self.o.valid.eq(line)]
            with m.Elif(shift.all() & line):  # a glitch, not a start bit
                m.d.sync += receiving.eq(0)
            with m.Else():
                m.d.sync += shift.eq(Cat(shift[1:], line))
        m.d.comb += self.o.payload.eq(shift[1:])
        return m


class UartTransmitter(wiring.Component):
    """Sends a byte in ten bit times and one cycle. `tx` and `i.ready` are registers."""

    i: stream.Interface
    tx: Signal

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shift = Signal(BITS_PER_BYTE - 1, reset_less=True)  # empty once the stop bit has left
        timer = Signal(range(-1, self._cycles_per_bit - 1), reset_less=True)
        sending = Signal()
        m.d.comb += self.i.ready.eq(~sending)
        m.d.sync += timer.eq(timer - 1)
        with m.If(~sending | timer[-1]):
            m.d.sync += timer.eq(self._cycles_per_bit - 2)
        with m.If(~sending):
            m.d.sync += [
                sending.eq(self.i.valid),
                self.tx.eq(~self.i.valid),
                shift.eq(Cat(self.i.payload, 1)),
            ]
        with m.Elif(timer[-1]):
            m.d.sync += [
                sending.eq(shift.any()),
                self.tx.eq(shift[0] | ~shift.any()),
                shift.eq(shift[1:]),
            ]
        return m
