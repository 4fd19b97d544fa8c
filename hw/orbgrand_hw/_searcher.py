"""The search of one frame: a generator, its lanes, and what to do when they hit."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ._generator import Generator
from ._lanes import Lanes, lane_grid
from ._memories import ram
from ._payloads import Fault, Kind, pattern_beat, search_job, sorted_beat, strobe
from ._pipeline import Pipeline, below, lowest_set, wire, without_lowest
from ._ports import column_layout, settings_layout
from ._sizes import Sizes


class Searcher(wiring.Component):
    """Report every hit of a frame that could be among the first `list_size` in the order.

    A step's lanes add different weights to it, so hits come out of order. The searcher keeps a
    bound, the weight of the `list_size`-th lightest hit or else `last_weight`, and stops at the
    first step that is heavier: every pattern up to the bound has then been tested. Each hit within
    the bound leaves as its FLIPs, lowest rank first, and a HIT. END follows the last.

    Cycles a frame: 3 if the hard decision is a codeword and the list size is 1. Otherwise about 18,
    plus one a step, plus 6 and one a flip for each hit.
    """

    i: stream.Interface
    sorted: stream.Interface
    h: stream.Interface
    settings: Any
    last_weight: Signal
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(search_job(sizes))),
                "sorted": In(strobe(sorted_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "last_weight": In(sizes.weight),
                "o": Out(stream.Signature(pattern_beat(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, settings, beat = self._sizes, self.settings, self.o.payload
        m.submodules.generator = generator = Generator(sizes)
        m.submodules.lanes = lanes = Lanes(sizes)
        connect(m, generator.o, lanes.i)
        connect(m, flipped(self.sorted), lanes.sorted)
        connect(m, flipped(self.h), lanes.h)

        idle, restart, advance = Signal(init=1), Signal(init=1), Signal(init=1)
        job = Pipeline(m, idle)(self.i.payload, sizes.spare)
        m.d.comb += [
            self.i.ready.eq(idle),
            generator.restart.eq(restart),
            generator.low.eq(sizes.lane_bits + settings.even),
            generator.n.eq(settings.n),
            lanes.settings.eq(settings),
            lanes.job.eq(job),
            lanes.restart.eq(restart),
            lanes.advance.eq(advance),
            beat.frame.eq(job.frame),
        ]

        # A step with hits stops here, and freezes the pipeline until they have been dealt with.
        stage, tested = Pipeline(m, advance), lanes.o.payload
        step, hits = stage(tested.step), stage(tested.hits)
        stepping = stage.flag(lanes.o.valid, clear=restart)
        rows = Signal.like(tested.rows, reset_less=True)
        with m.If(advance):
            m.d.sync += [rows.eq(tested.rows), advance.eq(~(lanes.o.valid & tested.rows.any()))]
        with m.If(restart):
            m.d.sync += advance.eq(1)

        # The ranks of the stopped step, but for its largest.
        m.submodules.trail = trail = ram(sizes.index, 1 << len(step.depth))
        trail_write, trail_read = trail.write_port(), trail.read_port()
        level = Signal.like(step.depth, reset_less=True)
        m.d.comb += [
            trail_write.addr.eq(step.depth),
            trail_write.data.eq(step.second),
            trail_write.en.eq(1),
            trail_read.addr.eq(level),
        ]

        row = Signal(range(len(rows)), reset_less=True)
        in_row = Signal(lane_grid(sizes).elem_shape, reset_less=True)
        lane = Signal(sizes.lane_bits, reset_less=True)
        low = Signal(sizes.lane_bits + 1, reset_less=True)  # the low ranks that the hit flips
        is_empty = stage(tested.step.weight == 0)
        pivot = job.frame.odd ^ lane.xor() ^ step.depth[0] ^ ~is_empty
        low_weight = Pipeline(m)(_weight_of(m, low))
        weight = Pipeline(m)(step.weight + low_weight)
        exists = Pipeline(m)(Cat(rank < settings.n for rank in range(len(low))))

        accept = Signal()
        bound = self._bound(m, restart, accept, weight)
        finished = Pipeline(m).flag(stepping & below(bound, step.weight), clear=restart)

        more_lanes, more_rows = Pipeline(m)(in_row.any()), Pipeline(m)(rows.any())
        next_row = Pipeline(m)(lowest_set(rows))
        beyond_n = Pipeline(m)((low & ~exists).any())

        def next_hit() -> None:
            with m.If(more_lanes):
                m.next = "LANE"
            with m.Elif(more_rows):
                m.next = "ROW"
            with m.Else():
                m.d.sync += advance.eq(1)
                m.next = "SEARCH"

        def send(kind: int, index: Any = 0) -> Any:
            m.d.comb += [self.o.valid.eq(1), beat.kind.eq(kind), beat.index.eq(index)]
            return m.If(self.o.ready)

        clean = Pipeline(m, idle)((self.i.payload.syndrome == 0) & (settings.list_size == 1))
        with m.FSM():
            with m.State("IDLE"), m.If(self.i.valid):
                m.d.sync += idle.eq(0)
                m.next = "START"
            with m.State("START"):
                with m.If(job.frame.fault != Fault.NONE):
                    m.next = "END"
                with m.Elif(clean):
                    with send(Kind.HIT):
                        m.next = "END"
                with m.Else():
                    m.d.sync += restart.eq(0)
                    m.next = "SEARCH"
            with m.State("SEARCH"):
                with m.If(finished):
                    m.d.sync += restart.eq(1)
                    m.next = "END"
                with m.Elif(~advance):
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
            with m.State("WEIGH"):
                m.next = "ADD"
            with m.State("ADD"):
                m.next = "CHECK"
            with m.State("CHECK"):
                with m.If(below(bound, weight) | beyond_n):
                    m.next = "NEXT"
                with m.Else():
                    m.d.sync += accept.eq(1)
                    m.next = "SEND_LOW"
            with m.State("SEND_LOW"):
                with m.If(low.any()):
                    with send(Kind.FLIP, lowest_set(low)):
                        m.d.sync += low.eq(without_lowest(low))
                with m.Elif(is_empty):
                    with send(Kind.HIT):
                        next_hit()
                with m.Else():
                    m.next = "READ_TRAIL"
            with m.State("READ_TRAIL"):
                with m.If(level > step.depth):
                    m.next = "SEND_TOP"
                with m.Else():
                    m.next = "SEND_TRAIL"
            with m.State("SEND_TRAIL"), send(Kind.FLIP, trail_read.data):
                m.d.sync += level.eq(level + 1)
                m.next = "READ_TRAIL"
            with m.State("SEND_TOP"), send(Kind.FLIP, step.top):
                m.next = "SEND_HIT"
            with m.State("SEND_HIT"), send(Kind.HIT):
                m.next = "NEXT"
            with m.State("NEXT"):
                next_hit()
            with m.State("END"), send(Kind.END):
                m.d.sync += idle.eq(1)
                m.next = "IDLE"
        with m.If(accept):
            m.d.sync += accept.eq(0)
        return m

    def _bound(self, m: Module, restart: Signal, accept: Signal, weight: Signal) -> Signal:
        """Keep the lightest hits' weights in order, and return the `list_size`-th."""
        size = self._sizes.config.max_list_size
        lightest = [Signal(self._sizes.weight, reset_less=True) for _ in range(size)]
        lighter = [wire(m, below(weight[: len(entry)], entry)) for entry in lightest]
        for place, entry in enumerate(lightest):
            # Places that the list does not have are filled with weight 0, which nothing displaces.
            with m.If(restart):
                used = self.settings.list_size >= size - place
                m.d.sync += entry.eq(Mux(used, self.last_weight, 0))
            with m.Elif(accept & lighter[place]):
                pushed = Mux(lighter[place - 1], lightest[place - 1], weight) if place else weight
                m.d.sync += entry.eq(pushed)
        return lightest[-1]


def _weight_of(m: Module, ranks: Signal) -> Any:
    """Return the logistic weight of a mask of low ranks, from one small table for each four."""
    total: Any = 0
    for first in range(0, len(ranks), 4):
        group = ranks[first : first + 4]
        weights = [
            sum(first + bit + 1 for bit in range(4) if mask >> bit & 1)
            for mask in range(1 << len(group))
        ]
        total = total + wire(m, Array(weights)[group])
    return total
