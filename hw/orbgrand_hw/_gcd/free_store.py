"""Frames' free positions, kept by slot and read by rank."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .._frame.payloads import strobe
from .._lib.memories import Table
from .._lib.timeline import Timeline
from .._lib.trees import select, select_latency
from .payloads import free_beat, place_word
from .sizes import GcdSizes


class FreeStore(wiring.Component):
    """One reader's copy of some `fields` of the free positions of every frame in flight.

    `words` holds the `count` ranks of group `group` of the frame in `slot`. Rank 0 reads as zeros.
    Each lane of a beat writes to a rank of its own, so there is a RAM for each.

    Latency: `latency`, 2 to 4. Throughput: a read a cycle.
    """

    i: stream.Interface
    slot: Signal
    group: Signal
    words: Any

    def __init__(self, sizes: GcdSizes, fields: tuple[str, ...], count: int = 1) -> None:
        self._sizes, self._fields, self._count = sizes, fields, count
        self._banks = max(sizes.config.llrs_per_beat, count)
        self.word = data.StructLayout({name: place_word(sizes).members[name] for name in fields})
        choices = self._banks // count
        self.latency = sizes.fetch + (select_latency(choices) if choices > 1 else 0)
        super().__init__(
            {
                "i": In(strobe(free_beat(sizes))),
                "slot": In(sizes.slot),
                "group": In(range(sizes.config.max_n // count)),
                "words": Out(data.ArrayLayout(self.word, count)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, config, beat, count = Timeline(m), self._sizes.config, self.i.payload, self._count
        within = exact_log2(self._banks // count)
        spread = exact_log2(self._banks // config.llrs_per_beat)
        found = []
        for bank in range(self._banks):
            turn, lane = divmod(bank, config.llrs_per_beat)
            depth = config.slots * config.max_n // self._banks
            table = Table(m, self._sizes, f"bank{bank}", self.word.size, depth)
            group, word = beat.groups[lane], beat.words[lane]
            table.write(
                self.i.valid & beat.used[lane] & (group[:spread] == turn),
                Cat(group[spread:], beat.slot),
                Cat(word[name] for name in self._fields),
            )
            found.append(time.read(table, Cat(self.group[within:], self.slot)))

        found[0] = Mux(
            time.beside(self.group[within:].any(), found[0], name="has_rank"), found[0], 0
        )
        words = Cat(found)
        if within:
            choice = time.beside(1 << self.group[:within], words, name="choice")
            choices = [Cat(found[low : low + count]) for low in range(0, self._banks, count)]
            words = select(time, choice, choices, "words")
        m.d.comb += self.words.eq(time.at(words, self.latency))
        return m
