"""One rank's step of the untested-mass recurrence."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from ._log_add import LogAdd, log_add_latency
from ._memories import Table, ram
from ._payloads import strobe
from ._pipeline import Pipeline
from ._ports import settings_layout
from ._sizes import Sizes

SHORTEST_PACKET = 2


def term_layout(sizes: Sizes) -> data.StructLayout:
    """One term of `orbgrand._untested`. A packet is heavy[0], heavy[1], ..., then `later`.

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


def operand_layout(sizes: Sizes) -> data.StructLayout:
    """What a cell needs to know of its rank in one lap of one frame."""
    return data.StructLayout({"reliability": sizes.reliability, "flipped": 1})


class Cell(wiring.Component):
    """Add rank lap * cells + `number` + 1 to a packet: a FIR filter with two taps, in log domain.

    Each packet's operand is written at least a cycle before the packet arrives.
    Latency: `latency`, 8 or if compact 5. Throughput: a term a cycle. One RAM and one `LogAdd`.
    """

    i: stream.Interface
    operand: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: Sizes, number: int) -> None:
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
        sizes, stage, term = self._sizes, Pipeline(m), self.i.payload
        formats, cell_bits = sizes.config.formats, exact_log2(sizes.config.cells)
        ends = self.i.valid & term.is_later
        operand = self._operand(m, ends)

        # A packet's reads trail its writes, so the next packet writes to the other bank.
        bank = Signal(sizes.spare)
        with m.If(ends):
            m.d.sync += bank.eq(~bank)
        heavy = Table(m, sizes, "heavy", sizes.mass, 2 << sizes.weight.width + len(bank))
        heavy.write(self.i.valid & ~term.is_later, Cat(term.parity, term.weight, bank), term.mass)

        # At rank j, heavy[w] fetches w - j, and `later` fetches w + 1 - j, or w + j if flipped.
        flips = term.is_later & operand.flipped
        index = Cat(Const(self._number, cell_bits), term.lap, 0).as_signed()
        wanted = stage(term.weight + Mux(flips, index, ~index) + term.is_later)
        flips, first = stage(flips), stage(term)
        other_parity = first.parity ^ self.settings.even
        clamped = Mux(wanted[-1], 0, wanted[: sizes.weight.width])
        fetched = heavy.read(stage(Cat(other_parity, clamped, stage(bank))))

        # own + x * fetched = x * (own / x + fetched), which keeps an adder off the RAM's output.
        flips_3 = stage(flips, sizes.fetch)
        reliability = stage(operand.reliability, 2 * sizes.spare)
        cost = (reliability << formats.cost_shift).as_unsigned()
        signed_cost = Mux(flips_3, ~Cat(cost, 0).as_signed(), cost)
        own = stage(stage(first.mass, sizes.fetch) + signed_cost + flips_3)
        m.submodules.add = add = LogAdd(sizes, signed(sizes.mass.width + 2), sizes.mass, sizes.mass)
        beyond_n = stage(stage(self.settings.n - 1)[:cell_bits] < self._number)
        m.d.comb += [
            add.own.eq(own),
            add.other.eq(fetched),
            add.scale.eq(stage(Mux(flips_3, 0, reliability))),
            add.skip.eq(stage(first.final_lap & beyond_n, 1 + sizes.fetch)),
        ]

        updated = Signal.like(first)
        m.d.comb += updated.eq(first)
        with m.If(flips):
            m.d.comb += [updated.weight.eq(wanted), updated.parity.eq(other_parity)]
        m.d.comb += [
            self.o.valid.eq(stage.flag(self.i.valid, self.latency)),
            self.o.payload.eq(stage(updated, self.latency - 1)),
            self.o.payload.mass.eq(add.sum),
        ]
        if sizes.compact:
            m.d.comb += [self.o.p.lap.eq(term.lap), self.o.p.final_lap.eq(term.final_lap)]
        return m

    def _operand(self, m: Module, ends: Any) -> Any:
        """Return the operand of the packet whose terms are one cycle into the cell."""
        if self._sizes.compact:
            return self.operand.payload
        under_way = (self._number * self.latency + 3) // SHORTEST_PACKET + 2
        bits = ceil_log2(min(under_way, self._sizes.config.slots))
        m.submodules.operands = operands = ram(self.operand.payload.shape(), 1 << bits)
        write, read = operands.write_port(), operands.read_port()
        m.d.comb += [write.en.eq(self.operand.valid), write.data.eq(self.operand.payload)]
        for port, moves in ((write, self.operand.valid), (read, ends)):
            with m.If(moves):
                m.d.sync += port.addr[:bits].eq(port.addr + 1)
        return read.data
