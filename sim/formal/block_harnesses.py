"""Blocks wrapped in assumptions and assertions. Every input of a harness is left to the solver."""

from amaranth import Assert, Assume, Cat, Cover, Module, Mux, Signal, Value
from amaranth.lib import wiring

from orbgrand import CoreConfig, Formats
from orbgrand_hw._lib.arbiters import Gather
from orbgrand_hw._lib.fifo import Fifo
from orbgrand_hw._lib.pipeline import Pipeline, fired
from orbgrand_hw._orbgrand.search.pattern_generator import PatternGenerator
from orbgrand_hw._orbgrand.sizes import OrbgrandSizes

CONFIG = CoreConfig(
    max_n=8,
    max_checks=3,
    max_list_size=1,
    llrs_per_beat=4,
    engines=1,
    lanes=2,
    accumulators=1,
    cells=4,
    slots=2,
    tag_bits=2,
    formats=Formats(llr_bits=3, llr_fraction_bits=0, log_fraction_bits=3),
)


class Harness(wiring.Component):
    def __init__(self):
        super().__init__({"free": wiring.In(64)})
        self._used = 0

    def any(self, width):
        """Return bits that the solver chooses anew in each cycle."""
        self._used += width
        return self.free[self._used - width : self._used]

    def constant(self, m, width):
        """Return bits that the solver chooses once."""
        chosen, started = self.any(width), Pipeline(m).flag(Value.cast(1))
        return Mux(started, Pipeline(m, ~started)(chosen), chosen)


def handshake(m, port, check):
    """An item on offer stays on offer, unchanged, until it is taken."""
    payload = Value.cast(port.payload)
    before = Pipeline(m)(payload)
    with m.If(Pipeline(m).flag(port.valid & ~port.ready)):
        m.d.sync += check(port.valid & (payload == before))


def counter(m, port, width):
    count = Signal(width)
    m.d.sync += count.eq(count + fired(port))
    return count


def checked_queue(m, depth, width, junk):
    """Return a queue that is fed a count, and how many items are inside it.

    Its handshake holds, items leave once each and in order, and `depth` of them fit.
    """
    m.submodules.queue = queue = Fifo(width, depth)
    sent, received = counter(m, queue.i, width), counter(m, queue.o, width)
    inside = (sent - received)[:width]
    m.d.comb += queue.i.payload.eq(Mux(queue.i.valid, sent, junk))
    handshake(m, queue.o, Assert)
    with m.If(queue.o.valid):
        m.d.sync += Assert((queue.o.payload == received) & (inside != 0), "an item out of turn")
    m.d.sync += Assert(queue.i.ready | (inside >= depth), "full too soon")
    return queue, inside


class QueueHarness(Harness):
    """A `checked_queue`, from empty."""

    def __init__(self, depth):
        super().__init__()
        self._depth = depth

    def elaborate(self, platform):
        m = Module()
        queue, inside = checked_queue(m, self._depth, 4, self.any(4))
        m.d.comb += Cat(queue.i.valid, queue.o.ready).eq(self.any(2))
        m.d.sync += [
            Assume(inside < 15),
            Cover((counter(m, queue.o, 4) == 4) & queue.o.valid & ~queue.o.ready),
        ]
        return m


class GatherHarness(Harness):
    """The handshake holds, an item goes in just when it comes out, and packets stay whole."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.gather = gather = Gather(3, 3, lambda beat: beat[0])
        m.d.comb += gather.o.ready.eq(self.any(1))
        for number, source in enumerate(gather.i):
            m.d.comb += [
                source.valid.eq(self.any(1)),
                source.payload.eq(number << 1 | self.any(1)),
            ]
            handshake(m, source, Assume)
            passing = fired(gather.o) & (gather.o.payload[1:] == number)
            m.d.sync += Assert(fired(source) == passing)
        handshake(m, gather.o, Assert)
        stage = Pipeline(m, fired(gather.o))
        in_packet, owner = stage.flag(~gather.o.payload[0]), stage(gather.o.payload[1:])
        with m.If(in_packet & gather.o.valid):
            m.d.sync += [Assert(gather.o.payload[1:] == owner), Cover(owner == 2)]
        return m


class GeneratorHarness(Harness):
    """Weights never fall, and any one pattern comes exactly once, before the next weight."""

    def __init__(self, n, low):
        super().__init__()
        self._n, self._low = n, low

    def elaborate(self, platform):
        m = Module()
        n, low = self._n, self._low
        m.submodules.generator = generator = PatternGenerator(OrbgrandSizes(CONFIG))
        running, step = Pipeline(m).flag(Value.cast(1), 2), generator.o.payload
        stalled = Signal()  # the solver picks the cycle of one stall
        m.d.comb += [
            generator.n.eq(n),
            generator.low.eq(low),
            generator.restart.eq(~running),
            generator.o.ready.eq(running & (stalled | self.any(1))),
        ]
        m.d.sync += stalled.eq(stalled | (running & ~generator.o.ready))
        wanted = self.constant(m, n - low).shift_left(low)

        # The ranks of this step, from the sets of lower ranks that the steps before it left.
        lower = [Signal(n) for _ in range(n)]
        ranks = Signal(n)
        for depth in range(1, n):
            with m.If(step.depth == depth):
                m.d.comb += ranks.eq(lower[depth - 1] | 1 << step.second)
                with m.If(generator.o.ready):
                    m.d.sync += lower[depth].eq(ranks)
        pattern = Mux(step.weight == 0, 0, ranks | 1 << step.top[:3])[:n]

        def weight_of(bits):
            return sum(Mux(bit, rank + 1, 0) for rank, bit in enumerate(bits))

        seen, earlier = Signal(), Pipeline(m, generator.o.ready).flag(step.weight)
        with m.If(generator.o.ready):
            m.d.sync += Assert(step.weight >= earlier)
            with m.If(step.weight > weight_of(wanted)):
                m.d.sync += [Assert(seen), Cover(wanted[low:].all())]
            with m.If((step.weight == 0) | (step.top < n)):
                m.d.sync += Assert((weight_of(pattern) == step.weight) & (pattern[:low] == 0))
                with m.If(pattern == wanted):
                    m.d.sync += [Assert(~seen), seen.eq(1)]
        return m
