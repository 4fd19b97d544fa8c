"""Blocks wrapped in assumptions and assertions. Every input of a harness is left to the solver."""

from amaranth import Assert, Assume, Cat, Cover, Module, Mux, Signal, Value
from amaranth.lib import wiring

from orbgrand import Code, CoreConfig, Formats, Options
from orbgrand_hw import Decoder, columns_for, settings_for
from orbgrand_hw._buffers import Queue
from orbgrand_hw._generator import Generator
from orbgrand_hw._pipeline import Pipeline, fired
from orbgrand_hw._routing import Gather
from orbgrand_hw._sizes import Sizes

CONFIG = CoreConfig(
    max_n=8,
    max_checks=2,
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


class QueueHarness(Harness):
    """The handshake holds, and items leave once each, in order."""

    def __init__(self, depth):
        super().__init__()
        self._depth = depth

    def elaborate(self, platform):
        m = Module()
        m.submodules.queue = queue = Queue(4, self._depth)
        sent, received = counter(m, queue.i, 4), counter(m, queue.o, 4)
        m.d.comb += [
            Cat(queue.i.valid, queue.o.ready).eq(self.any(2)),
            queue.i.payload.eq(Mux(queue.i.valid, sent, self.any(4))),
        ]
        handshake(m, queue.o, Assert)
        with m.If(queue.o.valid):
            m.d.sync += Assert((queue.o.payload == received) & (received != sent))
        m.d.sync += [
            Assume((sent - received)[:4] < 15),
            Cover((received == 4) & queue.o.valid & ~queue.o.ready),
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
        m.submodules.generator = generator = Generator(Sizes(CONFIG))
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


class CoreHarness(Harness):
    """Two frames give one result each, and the output's handshake holds.

    The solver chooses the LLRs, or else where input and output are held up, for `pauses` cycles in
    all. Both at once are beyond it. A fault is remembered until `DEADLINE`, so one query covers
    every cycle. There is no assumption that could make it vacuous.
    """

    DEADLINE = 210
    _NOISY, _CLEAN = 0o0372, 0o0123  # an octal digit is an LLR

    def __init__(self, pauses):
        super().__init__()
        self._pauses = pauses

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = Decoder(CONFIG)
        code = Code.from_parity_check([[1, 1, 0], [0, 1, 1]])
        columns, written = counter(m, core.column, 2), counter(m, core.settings, 1)
        for number, column in enumerate(columns_for(code)):
            with m.If(columns == number):
                payload = core.column.payload.shape().const(column)
                m.d.comb += [core.column.valid.eq(1), core.column.payload.eq(payload)]
        settings = settings_for(CONFIG, code, Options(max_queries=2))

        sent, paused = counter(m, core.i, 2), Signal(range(self._pauses + 2))
        could_move = core.o.valid | (core.i.ready & (sent < 2))
        pause = self.any(1) & (paused < self._pauses) & could_move
        m.d.sync += paused.eq(paused + pause)
        llrs = Mux(sent, self._CLEAN, self._NOISY) if self._pauses else self.any(12)
        m.d.comb += [
            core.settings.valid.eq((columns == code.n) & ~written),
            core.settings.payload.eq(core.settings.payload.shape().const(settings)),
            core.i.valid.eq((sent < 2) & ~pause),
            core.i.payload.llrs.eq(llrs),
            core.i.payload.tag.eq(sent),
            core.i.payload.last.eq(1),
            core.o.ready.eq(~pause),
        ]

        cycle, received, fault = Signal(range(self.DEADLINE + 1)), Signal(4), Signal()
        m.d.sync += cycle.eq(cycle + 1)
        if self._pauses:
            handshake(m, core.o, lambda holds: fault.eq(fault | ~holds))
        tag = core.o.payload.tag
        with m.If(fired(core.o)):
            m.d.sync += received.bit_select(tag, 1).eq(1)
            with m.If(~core.o.payload.last | (tag >= sent) | received.bit_select(tag, 1)):
                m.d.sync += fault.eq(1)
        m.d.comb += Assert((cycle == self.DEADLINE) & (received == 0b11) & ~fault)
        return m
