"""Each round's tiles, made as they are needed."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand._decoders.gcd.parameters import FIRST_PASS, MAX_FLIPS, ROUND, TILE

from ..._frame.code_tables import of_code
from ..._frame.payloads import Fault, slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.pipeline import Pipeline, below, fired, wire
from ..._lib.trees import chosen
from ..payloads import filed_tile, issued_round, rule_of, stepped_tile, stepper_state, tile_entry
from ..sizes import GcdSizes

_LANE_BITS = exact_log2(TILE)
_LONGEST = MAX_FLIPS - 1  # prefix


class TileStepper(wiring.Component):
    """Follow the model's `Order` for a round's tiles, and save where the next round begins.

    The state is the prefix to try next: `last` on top of its `stem`, `size` ranks in all. `room` is
    what the pass leaves for its row, and `next_room` the same for the first prefix of one more
    rank. If it does not fit, a lower rank steps on, as in an odometer, or else a longer prefix or
    the next pass begins. The empty prefix gives its row as a pass begins, while it `has_root`. With
    hard bits, nothing is weighed, and `row` is the prefix's next row, or 0 for its first.

    Latency 3. Throughput: a tile a cycle, with no gap between rounds. A change of stem that moves
    d ranks takes 2 d cycles more, a change of size one, and so does each skip of up to 16 prefixes
    that have no row left.
    """

    i: stream.Interface
    settings: Any
    o: stream.Interface
    saved: stream.Interface
    tiles: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(issued_round(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(stream.Signature(stepped_tile(sizes))),
                "saved": Out(strobe(slot_write(sizes, stepper_state(sizes)))),
                "tiles": Out(strobe(filed_tile(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        advance = wire(m, ~self.o.valid | self.o.ready)
        sizes, offered, stage = self._sizes, self.i.payload, Pipeline(m, advance)
        is_busy = Signal()
        is_over = Signal(reset_less=True)  # the rest of the round is empty
        number = Signal(range(ROUND))
        state = Signal(stepper_state(sizes), reset_less=True)
        loads = Signal()
        on_load = Pipeline(m, loads & advance)
        job, order = on_load(offered.job), on_load(self._order(m, offered.job.slot))

        following, has_tile, entry, same_stem = self._step(m, state, order, advance, loads)
        gives = wire(m, is_busy & (is_over | has_tile))
        ends = wire(m, gives & number.all())
        m.d.comb += [
            loads.eq(~is_busy | ends),
            self.i.ready.eq(loads & advance),
            self.saved.valid.eq(Pipeline(m).flag(ends & advance)),
            self.saved.payload.slot.eq(Pipeline(m)(job.slot)),
            self.saved.payload.value.eq(Pipeline(m)(following)),
        ]

        tile = Signal(stepped_tile(sizes), reset_less=True)
        is_given, k = stage.flag(gives), stage(order.k)
        is_last = self._is_last(m, tile, k)
        with m.If(advance):
            m.d.sync += [
                tile.turn.eq(job),
                tile.number.eq(number),
                tile.exists.eq(~is_over),
                tile.entry.eq(entry),
                tile.same_stem.eq(same_stem),
                number.eq(number + gives),
                state.eq(Mux(loads, offered.state, following)),
            ]
            # No tile follows the last so soon that this comes too late.
            with m.If(is_given & is_last & ~tile.number.all()):
                m.d.sync += is_over.eq(1)
            with m.If(loads):
                m.d.sync += [is_busy.eq(self.i.valid), is_over.eq(offered.job.fault != Fault.NONE)]
        self._limit(m, advance, is_given, tile, is_last, stage(self._last_tile(m, job.slot)))
        return m

    def _order(self, m: Module, slot: Any) -> Any:
        """Return the model's `Order` for the code of the frame in `slot`."""
        sizes, settings = self._sizes, self.settings
        layout = {"k": sizes.index, "intercept": sizes.intercept, "by_flips": 1}
        order = Signal(data.StructLayout(layout), reset_less=True)
        m.d.sync += [
            order.k.eq(settings.k),
            order.intercept.eq(settings.n - settings.k + (rule_of(settings).lift << _LANE_BITS)),
            order.by_flips.eq(settings.by_flips),
        ]
        return of_code(m, settings, sizes.code_of(slot), order, "order")

    def _last_tile(self, m: Module, slot: Any) -> Any:
        """Return the number of the last tile that the query limit allows."""
        bits = self._sizes.round.width + exact_log2(ROUND)
        allowed = Pipeline(m)((self.settings.max_queries - 1)[_LANE_BITS:][:bits])
        return of_code(m, self.settings, self._sizes.code_of(slot), allowed, "last_tile")

    def _step(
        self, m: Module, state: Any, order: Any, advance: Any, loads: Any
    ) -> tuple[Any, Any, Any, Any]:
        """Return the next state, whether this one gives a tile, which, and its `same_stem`."""
        # None of these outlives a round, which always ends on a tile.
        carry = data.StructLayout(
            {
                "packed": range(_LONGEST),  # the top ranks that follow each other since a change
                "has_lower": 1,  # a rank below those
                "pops": range(_LONGEST),
                "pushes": range(_LONGEST),
                "is_carrying": 1,
                "same_stem": 1,
            }
        )
        now = Signal(carry, reset_less=True)
        then = Signal(carry)
        skipped = Signal.like(state)
        stepped = Signal.like(state)
        turned = Signal.like(state)
        entry = Signal(tile_entry(self._sizes))
        has_tile = Signal()
        m.d.comb += [skipped.eq(state), stepped.eq(state), turned.eq(state), then.eq(now)]
        with m.If(advance):
            m.d.sync += now.eq(Mux(loads, 0, then))
            with m.If(loads):
                m.d.sync += now.has_lower.eq(self.i.payload.state.size[1:].any())

        last, room, last_row = state.last, state.room, order.k[_LANE_BITS:]
        row_end = Cat(Const(TILE - 1), room[_LANE_BITS:]).as_signed()
        is_light = Mux(order.by_flips, ~state.has_root, below(last, row_end))
        fits = wire(m, ~now.is_carrying & below(last, order.k) & is_light)
        is_spent = wire(m, ~order.by_flips & below(last_row, room[_LANE_BITS:-1]))
        opening_row = last[_LANE_BITS:] + last[:_LANE_BITS].all()
        own_row = wire(m, Mux(state.row.any(), state.row, opening_row)[: len(state.row)])
        moves_on = ~order.by_flips | (own_row == last_row)

        m.d.comb += [
            skipped.last.eq(last + room[:_LANE_BITS] + 1),
            skipped.room.eq(row_end - TILE),
            stepped.last.eq(Mux(moves_on, last + 1, last)),
            stepped.room.eq(room - 1),
            stepped.row.eq(Mux(moves_on, 0, own_row + 1)),
        ]
        with m.If(now.is_carrying | now.has_lower):
            self._carry(m, state, turned, now, then)
        with m.Elif(
            (state.size != _LONGEST) & ~Mux(order.by_flips, state.has_root, state.next_room[-1])
        ):
            self._grow(m, state, turned, order)
            m.d.comb += then.packed.eq(state.size)
        with m.Else():
            self._next_pass(m, state, turned, order)
            m.d.comb += [has_tile.eq(state.has_root), then.packed.eq(0)]
        m.d.comb += [entry.row.eq(state.passes), then.same_stem.eq(0)]

        with m.If(fits):
            m.d.comb += [
                has_tile.eq(~is_spent),
                entry.prefix.eq(Cat(last[:-1], state.stem)),
                entry.size.eq(state.size),
                entry.row.eq(Mux(order.by_flips, own_row, room[_LANE_BITS:])),
                then.eq(0),
                then.has_lower.eq(state.size[1:].any()),
                then.same_stem.eq(now.same_stem | ~is_spent),
            ]
        # Behind a multiplexer, Yosys would share the adders, which would then wait for `fits`.
        cases = fits & is_spent, fits & ~is_spent, ~fits
        following = wire(m, chosen(cases, (skipped, stepped, turned)))
        return following, has_tile, entry, now.same_stem & fits

    def _carry(self, m: Module, state: Any, following: Any, now: Any, then: Any) -> None:
        """Take off the packed ranks and one more, raise the one below, and put them back."""
        stem, top = Value.cast(state.stem), state.stem[0]
        pops = wire(m, Mux(now.is_carrying, now.pops, now.packed + 1))
        with m.If(~now.is_carrying):
            m.d.comb += [then.is_carrying.eq(1), then.packed.eq(pops), then.pushes.eq(pops)]
            m.d.comb += then.has_lower.eq(now.packed + 2 != state.size)
        with m.If(~now.is_carrying | now.pops.any()):
            raises = wire(m, Mux(now.is_carrying, now.pops == 1, now.packed == 0))
            m.d.comb += [
                following.last.eq(Mux(raises, top + 1, top)),
                following.stem.eq(stem[len(top) :]),
                following.room.eq(state.room + state.last - raises),
                then.pops.eq(pops - 1),
            ]
        with m.Else():
            m.d.comb += [
                following.last.eq(state.last + 1),
                following.stem.eq(Cat(state.last[:-1], stem)),
                following.room.eq(state.room + ~Cat(state.last, 0).as_signed()),
                then.pushes.eq(now.pushes - 1),
                then.is_carrying.eq(now.pushes != 1),
            ]

    def _grow(self, m: Module, state: Any, following: Any, order: Any) -> None:
        """Go on to the ranks from 1 to one more than the size."""
        with m.Switch(state.size):
            for size in range(_LONGEST):
                with m.Case(size):
                    stem = [max(size - place, 0) for place in range(len(state.stem))]
                    m.d.comb += [
                        following.last.eq(size + 1),
                        following.stem.eq(state.stem.shape().const(stem)),
                        following.size.eq(size + 1),
                    ]
        m.d.comb += [
            following.room.eq(state.next_room),
            following.next_room.eq(state.next_room - order.intercept - (state.size + 2)),
        ]

    def _next_pass(self, m: Module, state: Any, following: Any, order: Any) -> None:
        """Go on to rank 1 alone. The ranks of the next size, 1 and 2, add up to 3."""

        def bound_less(ranks: int) -> Any:
            return Cat(Const(FIRST_PASS - ranks, _LANE_BITS), state.passes)

        is_last_row = state.passes[: len(state.row)] == order.k[_LANE_BITS:]
        m.d.comb += [
            following.last.eq(1),
            following.stem.eq(0),
            following.size.eq(1),
            following.room.eq(bound_less(1) - order.intercept),
            following.next_room.eq(bound_less(3) - (order.intercept << 1)),
            following.passes.eq(state.passes + 1),
            following.has_root.eq(state.has_root & ~is_last_row),
        ]

    def _is_last(self, m: Module, tile: Any, k: Any) -> Any:
        """Return whether no tile follows: a prefix of the greatest size has the highest ranks."""
        size, lowest = tile.entry.size, tile.entry.prefix[-1]
        is_highest = (size + 1 == k) | (size == _LONGEST) & (lowest + _LONGEST == k)
        return wire(m, ~tile.exists | is_highest)

    def _limit(
        self, m: Module, advance: Any, valid: Any, tile: Any, is_last: Any, last_tile: Any
    ) -> None:
        """Send a tile, unless it lies past the query limit, and say if its round is the last."""
        stage, out, turn = Pipeline(m, advance), self.o.payload, self.o.payload.turn
        number = Cat(tile.number, tile.turn.round)
        is_cut = Signal(reset_less=True)
        with m.If(advance & valid):
            m.d.sync += is_cut.eq(is_cut & tile.number.any() | tile.exists & (number == last_tile))
        m.d.comb += [
            self.o.valid.eq(stage.flag(valid)),
            out.eq(stage(tile)),
            out.exists.eq(stage(tile.exists & ~below(last_tile, number))),
            turn.is_first.eq(stage(tile.turn.round == 0)),
            turn.is_final.eq(stage(is_last) | is_cut),
            turn.is_cut.eq(is_cut),
        ]
        filed = self.tiles.payload
        m.d.comb += [
            self.tiles.valid.eq(fired(self.o) & out.exists),
            filed.slot.eq(turn.slot),
            filed.place.eq(Cat(out.number, turn.bank)),
            filed.entry.eq(out.entry),
        ]
