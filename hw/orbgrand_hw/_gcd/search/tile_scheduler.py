"""Listing the tiles of a code, once for all of its frames."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, exact_log2

from orbgrand._decoders.gcd.parameters import (
    MAX_FLIPS,
    MAX_TILES,
    TILE,
    TILES_PER_WIDENING,
    WIDEST_PASS,
)

from ..._frame.payloads import strobe
from ..._frame.settings import settings_layout
from ..._lib.pipeline import Pipeline, below
from ..payloads import listed_tile, rule_of, schedule_state, tile_entry
from ..sizes import GcdSizes

_HEAD_START = 32  # tiles; few frames need more before the list has grown


class TileScheduler(wiring.Component):
    """Send `schedule.tiles`, up to `MAX_TILES`, after `changed` with a new n, k, order or lift.

    It is `busy` for the first few, 1,500 to 3,000 cycles, and lists the rest while frames are
    decoded. `state` counts the tiles that have left. Throughput: a tile in about 20 cycles.
    """

    settings: Any
    changed: Signal
    busy: Signal
    state: Any
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "settings": In(settings_layout(sizes.config)),
                "changed": In(1),
                "busy": Out(1),
                "state": Out(schedule_state()),
                "o": Out(strobe(listed_tile(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings, stage, state = self.settings, Pipeline(m), self.state
        wanted = Cat(settings.n, settings.k, settings.by_flips, rule_of(settings).lift)
        listed_for = Signal(len(wanted))  # no code has n = 0
        restart = Signal()
        differs = stage(wanted != listed_for)
        m.d.sync += restart.eq(self.changed & differs)
        with m.If(self.changed):
            m.d.sync += listed_for.eq(wanted)

        tile = Signal(tile_entry(self._sizes), reset_less=True)
        count = Signal.like(state.listed, reset_less=True)
        found = Signal()
        finished = Signal()
        self._walk(m, restart, count, tile, found, finished)

        found, tile = stage.flag(found, clear=restart), stage(tile)
        stem = Value.cast(tile.prefix[1:])
        stem_before = Pipeline(m, found)(stem)
        out = self.o.payload
        m.d.comb += [
            self.o.valid.eq(stage.flag(found)),
            out.number.eq(stage(count)),
            out.entry.eq(stage(tile)),
            out.entry.same_stem.eq(stage((stem == stem_before) & count.any())),
        ]
        m.d.sync += [
            count.eq(Mux(restart, 0, count + found)),
            state.listed.eq(Mux(restart, 0, count)),
            state.complete.eq(stage.flag(finished, 2, clear=restart) & ~restart),
        ]
        with m.If(self.changed & differs):
            m.d.sync += self.busy.eq(1)
        with m.Elif(~restart & (state.complete | (state.listed >= _HEAD_START))):
            m.d.sync += self.busy.eq(0)
        return m

    def _walk(
        self, m: Module, restart: Signal, count: Signal, tile: Any, found: Signal, finished: Signal
    ) -> None:
        """Visit the prefixes depth first, once a pass. `found` is high while `tile` is one."""
        config, settings, stage = self._sizes.config, self.settings, Pipeline(m)
        lift = rule_of(settings).lift << exact_log2(TILE)
        most = config.max_checks + (1 << len(lift)) - TILE
        weights = signed(bits_for((MAX_FLIPS + 1) * (config.max_n + most)) + 1)
        # A rank weighs `offset` + `sloped(rank)`. `room` is what the pass leaves for the sloped
        # part of one more rank after the prefix.
        offset = stage(Mux(settings.by_flips, 1, settings.n - settings.k + lift)[: bits_for(most)])
        heaviest = Signal(weights, reset_less=True)
        room = Signal(weights, reset_less=True)
        slack = Signal(weights, reset_less=True)
        width = Signal(range(WIDEST_PASS + 1), reset_less=True)
        first = Signal(len(settings.n), reset_less=True)
        opening = Signal(reset_less=True)
        unfinished = Signal(reset_less=True)
        ranks, last = Value.cast(tile.prefix), tile.prefix[0]
        m.d.sync += tile.row.eq(first[exact_log2(TILE) :])

        def sloped(rank: Any) -> Any:
            return Mux(settings.by_flips, 0, rank)

        # These follow the prefix a cycle late, and so do the states that read them.
        can_grow = stage(below(last + 1, settings.k))
        is_root, is_deepest = stage(tile.size == 0), stage(tile.size == MAX_FLIPS - 1)
        last_weight = stage(sloped(last) + offset)
        has_next_row = stage(below(first | TILE - 1, settings.k))
        widening = count >> exact_log2(TILES_PER_WIDENING)

        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.comb += finished.eq(1)
            with m.State("START"):
                m.d.sync += heaviest.eq(0)
                m.next = "WIDEN"
            with m.State("WIDEN"):
                m.d.sync += width.eq(
                    sloped(Mux(widening < WIDEST_PASS, widening, WIDEST_PASS - 1)) + 1
                )
                m.next = "RAISE"
            with m.State("RAISE"):
                m.d.sync += heaviest.eq(heaviest + width)
                m.next = "PASS"
            with m.State("PASS"):
                m.d.sync += [room.eq(heaviest - offset), first.eq(1), opening.eq(0)]
                m.d.sync += Cat(ranks, tile.size, unfinished).eq(0)
                m.next = "WEIGH"
            with m.State("WEIGH"):
                m.d.sync += slack.eq(room - sloped(first))
                m.next = "TEST"
            with m.State("TEST"):
                m.d.sync += [first.eq((first | TILE - 1) + 1), opening.eq(0)]
                with m.If(count[exact_log2(MAX_TILES)]):
                    m.next = "IDLE"
                with m.Elif(slack[-1]):
                    m.d.sync += unfinished.eq(1)
                    with m.If(opening):  # the prefix is too heavy, and so are its later siblings
                        m.next = "POP"
                    with m.Else():
                        m.next = "CHILD"
                with m.Else():
                    m.d.comb += found.eq(below(slack[:-1], width))
                    with m.If(has_next_row):
                        m.next = "WEIGH"
                    with m.Else():
                        m.next = "CHILD"
            with m.State("CHILD"):
                with m.If(can_grow & ~is_deepest):
                    m.d.sync += [
                        ranks.eq(Cat((last + 1)[:-1], ranks)),
                        tile.size.eq(tile.size + 1),
                        room.eq(room - last_weight - sloped(1)),
                        first.eq(last + 2),
                        opening.eq(1),
                    ]
                    m.next = "WEIGH"
                with m.Else():
                    m.next = "SIBLING"
            with m.State("SIBLING"):
                with m.If(is_root & unfinished):
                    m.next = "WIDEN"
                with m.Elif(is_root):
                    m.next = "IDLE"
                with m.Elif(can_grow):
                    m.d.sync += [last.eq(last + 1), room.eq(room - sloped(1))]
                    m.d.sync += [first.eq(last + 2), opening.eq(1)]
                    m.next = "WEIGH"
                with m.Else():
                    m.next = "POP"
            with m.State("POP"):
                m.d.sync += [ranks.eq(ranks[len(last) :]), tile.size.eq(tile.size - 1)]
                m.d.sync += room.eq(room + last_weight)
                m.next = "SETTLE"
            with m.State("SETTLE"):
                m.next = "SIBLING"
        with m.If(restart):
            m.d.sync += fsm.state.eq(fsm.encoding["START"])
