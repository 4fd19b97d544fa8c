"""From the lanes that hit to their patterns, and the decision to stop."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..._frame.payloads import strobe
from ..._frame.settings import settings_layout
from ..._lib.memories import ram
from ..._lib.pipeline import Pipeline, below, lowest_set, wire, without_lowest
from ..._lib.timeline import Timeline, wait_states
from ..payloads import Kind, pattern_beat
from ..sizes import OrbgrandSizes
from .syndrome_unit import lane_grid, tested_step


class HitReader(wiring.Component):
    """Stop at each step that has hits, and send those that could be in the list.

    A step's lanes add different weights to it, so hits come out of order. The reader keeps a bound,
    the weight of the `list_size`-th lightest hit or else `last_weight`, and is `done` at the first
    step that is heavier: every pattern up to the bound has then been tested. Each hit within the
    bound leaves as its FLIPs, lowest rank first, and a HIT; `o.payload.frame` is not set.

    `odd` is the parity of the hard decision. `advance` low freezes the steps that follow.
    Cycles: one a step, plus 6 and one a flip for each hit.
    """

    i: stream.Interface
    settings: Any
    last_weight: Signal
    odd: Signal
    restart: Signal
    advance: Signal
    done: Signal
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(tested_step(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "last_weight": In(sizes.weight),
                "odd": In(1),
                "restart": In(1),
                "advance": Out(1, init=1),
                "done": Out(1),
                "o": Out(stream.Signature(pattern_beat(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, settings, tested = self._sizes, self.settings, self.i.payload
        stage, free = Pipeline(m, self.advance), Pipeline(m)
        step, hits, is_empty = (
            stage(tested.step),
            stage(tested.hits),
            stage(tested.step.weight == 0),
        )
        stepping = stage.flag(self.i.valid, clear=self.restart)
        rows = Signal.like(tested.rows, reset_less=True)  # with hits that are still to be read
        with m.If(self.advance):
            m.d.sync += [rows.eq(tested.rows), self.advance.eq(~(self.i.valid & tested.rows.any()))]
        with m.If(self.restart):
            m.d.sync += self.advance.eq(1)

        row = Signal(range(len(rows)), reset_less=True)
        in_row = Signal(lane_grid(sizes).elem_shape, reset_less=True)
        lane = Signal(sizes.lane_bits, reset_less=True)
        low = Signal(sizes.lane_bits + 1, reset_less=True)  # the low ranks that the hit flips
        pivot = self.odd ^ lane.xor() ^ step.depth[0] ^ ~is_empty
        next_row = free(lowest_set(rows))
        more_lanes, more_rows = free(in_row.any()), free(rows.any())

        # Cycles count from a new `low`.
        time = Timeline(m, steady=[settings, step])
        low_weight = time(_weight_of(time, low))
        weight = time(step.weight + low_weight)
        exists = time(Cat(rank < settings.n for rank in range(len(low))))
        beyond_n = time((low & ~exists).any())
        weighing = max(time.cycle(weight), time.cycle(beyond_n))

        accept = Signal()
        m.d.sync += accept.eq(0)
        bound = self._bound(m, accept, weight)
        finished = free.flag(stepping & below(bound, step.weight), clear=self.restart)

        def next_hit() -> None:
            with m.If(more_lanes):
                m.next = "LANE"
            with m.Elif(more_rows):
                m.next = "ROW"
            with m.Else():
                m.d.sync += self.advance.eq(1)
                m.next = "WATCH"

        level, trail = self._trail(m, step)
        with m.FSM():
            with m.State("WATCH"):
                m.d.comb += self.done.eq(finished)
                with m.If(~self.advance & ~finished):
                    m.next = "ROW"
            with m.State("ROW"):
                m.d.sync += [
                    row.eq(next_row),
                    in_row.eq(hits[next_row]),
                    rows.eq(without_lowest(rows)),
                ]
                m.next = "LANE"
            with m.State("LANE"):
                m.d.sync += [
                    lane.eq(Cat(lowest_set(in_row), row)),
                    in_row.eq(without_lowest(in_row)),
                ]
                m.next = "LOW"
            with m.State("LOW"):
                m.d.sync += [low.eq(Mux(settings.even, Cat(pivot, lane), lane)), level.eq(1)]
                m.next = "WEIGH"
            wait_states(m, "WEIGH", weighing, then="CHECK")
            with m.State("CHECK"):
                with m.If(below(bound, weight) | beyond_n):
                    m.next = "NEXT"
                with m.Else():
                    m.d.sync += accept.eq(1)
                    m.next = "SEND_LOW"
            with m.State("SEND_LOW"):
                with m.If(low.any()):
                    with self._send(m, Kind.FLIP, lowest_set(low)):
                        m.d.sync += low.eq(without_lowest(low))
                with m.Elif(is_empty):
                    with self._send(m, Kind.HIT):
                        next_hit()
                with m.Else():
                    m.next = "READ_TRAIL"
            self._send_step(m, step, level, trail)
            with m.State("NEXT"):
                next_hit()
        return m

    def _send(self, m: Module, kind: int, index: Any = 0) -> Any:
        """Offer a beat, and return the `m.If` of its being taken."""
        m.d.comb += [self.o.valid.eq(1), self.o.p.kind.eq(kind), self.o.p.index.eq(index)]
        return m.If(self.o.ready)

    def _send_step(self, m: Module, step: Any, level: Signal, trail: Any) -> None:
        """Add the states from READ_TRAIL to NEXT, which send the step's own ranks and the HIT."""
        with m.State("READ_TRAIL"):
            with m.If(level > step.depth):
                m.next = "SEND_TOP"
            with m.Else():
                m.next = "SEND_TRAIL"
        with m.State("SEND_TRAIL"), self._send(m, Kind.FLIP, trail):
            m.d.sync += level.eq(level + 1)
            m.next = "READ_TRAIL"
        with m.State("SEND_TOP"), self._send(m, Kind.FLIP, step.top):
            m.next = "SEND_HIT"
        with m.State("SEND_HIT"), self._send(m, Kind.HIT):
            m.next = "NEXT"

    def _trail(self, m: Module, step: Any) -> tuple[Signal, Any]:
        """Keep the ranks of `step` below its largest. Return an address, and the rank there."""
        m.submodules.trail = trail = ram(self._sizes.index, 1 << len(step.depth))
        write = trail.write_port()
        read = trail.read_port()
        level = Signal.like(step.depth, reset_less=True)
        m.d.comb += [
            write.addr.eq(step.depth),
            write.data.eq(step.second),
            write.en.eq(1),
            read.addr.eq(level),
        ]
        return level, read.data

    def _bound(self, m: Module, accept: Signal, weight: Signal) -> Signal:
        """Keep the lightest hits' weights in order, and return the `list_size`-th."""
        size = self._sizes.config.max_list_size
        lightest = [
            Signal(self._sizes.weight, reset_less=True, name=f"lightest{place}")
            for place in range(size)
        ]
        lighter = [wire(m, below(weight[: len(entry)], entry)) for entry in lightest]
        for place, entry in enumerate(lightest):
            # Places that the list does not have are filled with weight 0, which nothing displaces.
            with m.If(self.restart):
                used = self.settings.list_size >= size - place
                m.d.sync += entry.eq(Mux(used, self.last_weight, 0))
            with m.Elif(accept & lighter[place]):
                pushed = Mux(lighter[place - 1], lightest[place - 1], weight) if place else weight
                m.d.sync += entry.eq(pushed)
        return lightest[-1]


def _weight_of(time: Timeline, ranks: Signal) -> Any:
    """Return the logistic weight of a mask of low ranks, from one small table for each four."""
    total: Any = 0
    for first in range(0, len(ranks), 4):
        group = ranks[first : first + 4]
        weights = [
            sum(first + bit + 1 for bit in range(4) if mask >> bit & 1)
            for mask in range(1 << len(group))
        ]
        total = total + time.wire(Array(weights)[group])
    return total
