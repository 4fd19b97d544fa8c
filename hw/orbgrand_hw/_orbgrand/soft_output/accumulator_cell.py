"""One rank's step of the untested-mass recurrence."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from orbgrand._decoders.orbgrand.formats import DITHER_BITS

from ..._frame.payloads import strobe
from ..._frame.settings import settings_layout
from ..._lib.log_add import log_add_latency
from ..._lib.memories import Table, ram
from ..._lib.pipeline import wire
from ..._lib.rules import Ledger
from ..._lib.timeline import Timeline
from ..sizes import OrbgrandSizes
from .dithered_log_add import DitheredLogAdd

SHORTEST_PACKET = 2


def term_layout(sizes: OrbgrandSizes) -> data.StructLayout:
    """One term of `remaining_mass`. A packet is heavy[0], heavy[1], ..., then `later`.

    With parity skipping each heavy[w] comes twice, even then odd. A packet has no gaps.
    """
    config = sizes.config
    return data.StructLayout(
        {
            "mass": sizes.mass,
            "weight": sizes.weight,  # w; for `later`, the weight of the last pattern so far
            "parity": 1,  # of the patterns that it sums
            "is_later": 1,
            "lap": range(config.max_n // config.cells),  # times round the ring so far
            "final_lap": 1,
            "keep": 1,  # whether the next lap needs it
        }
    )


def operand_layout(sizes: OrbgrandSizes) -> data.StructLayout:
    """What a cell needs to know of its rank in one lap of one frame. `absent` leaves it out."""
    return data.StructLayout({"reliability": sizes.reliability, "flipped": 1, "absent": 1})


class AccumulatorCell(wiring.Component):
    """Add rank lap * cells + `number` + 1 to a packet: a FIR filter with two taps, in log domain.

    Each packet's operand is written at least a cycle before the packet arrives.
    Latency: `latency`, 8 or if compact 5. Throughput: a term a cycle. One RAM and one log-adder.
    """

    i: stream.Interface
    operand: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes, number: int) -> None:
        self._sizes, self._number = sizes, number
        self.latency = 2 + sizes.fetch + log_add_latency(sizes)
        super().__init__(
            {
                "i": In(strobe(term_layout(sizes))),
                "operand": In(strobe(operand_layout(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(term_layout(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, term = self._sizes, Timeline(m, steady=[self.settings]), self.i.payload
        formats, cell_bits = sizes.config.formats, exact_log2(sizes.config.cells)
        ends = self.i.valid & term.is_later
        operand = time.place(self._operand(m, ends), 1)
        # `later` is never the first of its packet, so for it the operand is there already.
        flips = wire(m, term.is_later & operand.flipped)

        # A packet's reads trail its writes, so the next packet writes to the other bank.
        bank = Signal(sizes.overlap(1))
        with m.If(ends):
            m.d.sync += bank.eq(~bank)
        heavy = Table(m, sizes, "heavy", sizes.mass, 2 << sizes.weight.width + len(bank))
        heavy.write(self.i.valid & ~term.is_later, Cat(term.parity, term.weight, bank), term.mass)

        # At rank j, heavy[w] fetches w - j, and `later` fetches w + 1 - j, or w + j if flipped.
        index = Cat(Const(self._number, cell_bits), term.lap, 0).as_signed()
        wanted = time(term.weight + Mux(flips, index, ~index) + term.is_later)
        flips, first = time.beside(flips, wanted), time.beside(term, wanted)
        other_parity = first.parity ^ self.settings.even
        clamped = Mux(wanted[-1], 0, wanted[: sizes.weight.width])
        address = time(Cat(other_parity, clamped, time.beside(bank, wanted)))
        fetched = time.read(heavy, address)

        # own + x * fetched = x * (own / x + fetched), which keeps an adder off the RAM's output.
        costing = time.cycle(fetched) - 1
        divides = time.at(flips, costing)
        reliability = time.carry(sizes, operand.reliability, costing)
        cost = (reliability << formats.cost_shift).as_unsigned()
        signed_cost = Mux(divides, ~Cat(cost, 0).as_signed(), cost)
        own = time(time.at(first.mass, costing) + signed_cost + divides)
        scale = time(Mux(divides, 0, reliability))
        skip = time.carry(sizes, operand.absent, time.cycle(fetched))
        m.submodules.add = add = DitheredLogAdd(sizes)
        m.d.comb += [add.own.eq(own), add.other.eq(fetched), add.scale.eq(scale), add.skip.eq(skip)]
        mass = time.after(Cat(own, fetched, scale, skip), add.latency, add.sum)
        late_lap = time.carry(sizes, term.lap, time.cycle(mass) - 1)
        late_index = Cat(Const(self._number, cell_bits), late_lap, Const(0, DITHER_BITS))
        m.d.comb += add.dither.eq(late_index[:DITHER_BITS][::-1])

        out = self.o.payload
        weight = Mux(flips, wanted, first.weight)[: sizes.weight.width]
        label = Cat(weight, Mux(flips, other_parity, first.parity), first.is_later, first.keep)
        lap = Cat(term.lap, term.final_lap)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid, self.latency)),
            out.mass.eq(time.at(mass, self.latency)),
            Cat(out.weight, out.parity, out.is_later, out.keep).eq(
                time.at(label, self.latency, name="label")
            ),
            Cat(out.lap, out.final_lap).eq(time.carry(sizes, lap, self.latency, name="lap")),
        ]
        return m

    def _operand(self, m: Module, ends: Any) -> Any:
        """Return the operand of the packet whose terms are one cycle into the cell."""
        under_way = (self._number * self.latency + 3) // SHORTEST_PACKET + 2
        bits = ceil_log2(min(under_way, self._sizes.config.slots))
        if not bits:
            return self.operand.payload
        m.submodules.operands = operands = ram(self.operand.payload.shape(), 1 << bits)
        write = operands.write_port()
        read = operands.read_port()
        m.d.comb += [write.en.eq(self.operand.valid), write.data.eq(self.operand.payload)]
        for port, moves in ((write, self.operand.valid), (read, ends)):
            with m.If(moves):
                m.d.sync += port.addr[:bits].eq(port.addr + 1)
        queued = Ledger(m, "an operand", 1 << bits, (write.en, write.addr), (ends, read.addr))
        queued.read(self.i.valid, read.addr)
        return read.data
