"""Prefixes that have been added up, waiting for the lanes."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..._frame.payloads import strobe
from ..._lib.fifo import Fifo, never_waits
from ..._lib.pipeline import Pipeline, fired
from ..sizes import GcdSizes

SUMS = ("residue", "cost", "stem_cost")
_DEPTH = 16
_MOST_CLAIMED = _DEPTH - 4  # the answer to a claim is a cycle late, and this is quick to test


class PrefixQueue(wiring.Component):
    """Send a tile's highest prefix rank, and its sums, once for each of the tile's steps.

    Those are its parts from that of its `place` to its `last_part`. A tile needs a `claim` before
    its ranks are read, so that `i` never waits. `added` goes with `i`, and `sums` with `o`.
    Latency 2. Throughput: a step a cycle.
    """

    claim: stream.Interface
    i: stream.Interface
    added: Any
    o: stream.Interface
    sums: Any

    def __init__(self, sizes: GcdSizes, rank: data.StructLayout) -> None:
        self._part_bits = exact_log2(sizes.parts)
        shapes = sizes.config.max_checks, sizes.prefix_cost, sizes.prefix_cost
        sums = data.StructLayout(dict(zip(SUMS, shapes, strict=True)))
        super().__init__(
            {
                "claim": In(stream.Signature(0)),
                "i": In(strobe(rank)),
                "added": In(sums),
                "o": Out(strobe(rank)),
                "sums": Out(sums),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        item = data.StructLayout({"rank": self.i.payload.shape(), "sums": self.sums.shape()})
        m.submodules.tiles = tiles = Fifo(item, _DEPTH)
        never_waits(m, "the queue of prefixes", tiles.i)
        tile, step = tiles.o.payload.rank.user, self.o.payload.user.step
        taken = Signal(self._part_bits)
        part = (tile.step.place + taken)[: self._part_bits]
        number = Signal.like(step.number)
        claimed = Signal(range(_DEPTH + 1))
        m.d.sync += claimed.eq(claimed + fired(self.claim) - fired(tiles.o))
        with m.If(tiles.o.valid):
            m.d.sync += [
                taken.eq(Mux(tiles.o.ready, 0, taken + 1)),
                number.eq(Mux(step.ends, 0, number + 1)),
            ]
        m.d.comb += [
            self.claim.ready.eq(Pipeline(m).flag(claimed < _MOST_CLAIMED, name="has_room")),
            tiles.i.valid.eq(self.i.valid),
            tiles.i.payload.rank.eq(self.i.payload),
            tiles.i.payload.sums.eq(self.added),
            tiles.o.ready.eq(part == tile.last_part),
            self.o.valid.eq(tiles.o.valid),
            self.o.payload.eq(tiles.o.payload.rank),
            self.o.payload.ends.eq(1),
            step.number.eq(number),
            step.place[: self._part_bits].eq(part),
            step.ends.eq(tiles.o.ready & tile.step.place[self._part_bits :].all()),
            self.sums.eq(tiles.o.payload.sums),
        ]
        return m
