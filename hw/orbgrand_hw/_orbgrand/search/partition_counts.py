"""How many patterns of ranks up to j have weight w: from a ROM, or counted afresh."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from orbgrand._decoders.orbgrand.reference.pattern_order import count, full_weight

from ..._lib.memories import ram, read_rom
from ..._lib.pipeline import below
from ..._lib.timeline import Timeline
from ..sizes import OrbgrandSizes


class PartitionCounts(wiring.Component):
    """Answer `pattern_order.count(ranks, weight)` in order, passing `user` along.

    It covers what a search within the largest query limit can ask.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes, user: data.Layout) -> None:
        self._sizes = sizes
        # Ranks above the weight do not matter, so row j starts at weight j. It ends at the weight
        # that a code of j or more bits can reach, or that a pattern topped by rank j + 1 can have.
        self._rows = [
            range(j, 1 + min(full_weight(j + 1), self._reach(j)))
            for j in range(sizes.config.max_n + 1)
        ]
        largest = max(count(j, w) for j, row in enumerate(self._rows) for w in row)
        question = {"ranks": range(sizes.config.max_n + 1), "weight": sizes.weight, "user": user}
        answer = {"count": bits_for(largest), "user": user}
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(question))),
                "o": Out(stream.Signature(data.StructLayout(answer))),
            }
        )

    def _reach(self, ranks: int) -> int:
        return max(weight for n, weight in self._sizes.last_weights.items() if n >= ranks)


class CountRom(PartitionCounts):
    """An answer a cycle, after `latency`. About 3,600 words of 17 bits."""

    latency = 5

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words: list[int] = []
        offsets = []
        for j, row in enumerate(self._rows):
            offsets.append(len(words) - j if row else 0)
            words += [count(j, w) for w in row]

        time, question = Timeline(m, self.i.ready), self.i.payload
        m.d.comb += self.i.ready.eq(~self.o.valid | self.o.ready)
        row = time(Mux(below(question.weight, question.ranks), question.weight, question.ranks))
        offset = time.after(row, 1, read_rom(m, "offsets", offsets, row, time.enable))
        address = time(offset + time.beside(question.weight, offset))
        counted = time(time.after(address, 1, read_rom(m, "counts", words, address, time.enable)))
        m.d.comb += [
            self.o.payload.count.eq(time.at(counted, self.latency)),
            self.o.payload.user.eq(time.at(question.user, self.latency)),
            self.o.valid.eq(time.flag_at(self.i.valid, self.latency)),
        ]
        return m


class Recount(PartitionCounts):
    """Multiply out (1 + z)(1 + z^2)...(1 + z^j) in a RAM for each question.

    Latency: about weight^2 cycles, one question at a time.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        question, answer = self.i.payload, self.o.payload
        m.submodules.row = row = ram(len(answer.count), self._sizes.max_weight + 1)
        write = row.write_port()
        read = row.read_port()
        rank = Signal.like(question.ranks, reset_less=True)
        weight = Signal.like(question.weight, reset_less=True)
        own = Signal.like(answer.count, reset_less=True)
        m.d.sync += own.eq(read.data)
        m.d.comb += [
            write.addr.eq(weight),
            read.addr.eq(weight),
            answer.count.eq(read.data),
            answer.user.eq(question.user),
        ]

        # The question stays on the input until it is answered.
        with m.FSM():
            with m.State("IDLE"), m.If(self.i.valid):
                m.d.sync += [weight.eq(question.weight), rank.eq(0)]
                m.next = "CLEAR"
            with m.State("CLEAR"):
                m.d.comb += [write.en.eq(1), write.data.eq(weight == 0)]
                m.d.sync += weight.eq(weight - 1)
                with m.If(weight == 0):
                    m.next = "NEXT_RANK"
            with m.State("NEXT_RANK"):
                m.d.comb += read.addr.eq(question.weight)
                m.d.sync += [weight.eq(question.weight), rank.eq(rank + 1)]
                with m.If((rank == question.ranks) | (rank == question.weight)):
                    m.next = "ANSWER"
                with m.Else():
                    m.next = "FETCH"
            with m.State("FETCH"):
                m.d.comb += read.addr.eq(weight - rank)
                m.next = "ADD"
            with m.State("ADD"):
                m.d.comb += [
                    write.en.eq(1),
                    write.data.eq(own + read.data),
                    read.addr.eq(weight - 1),
                ]
                m.d.sync += weight.eq(weight - 1)
                with m.If(weight == rank):
                    m.next = "NEXT_RANK"
                with m.Else():
                    m.next = "FETCH"
            with m.State("ANSWER"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.next = "IDLE"
        return m
