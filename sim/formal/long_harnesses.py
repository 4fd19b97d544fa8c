"""Harnesses that run for hundreds of cycles on one `choice`. Some choice must reach each goal."""

from amaranth import Array, Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from block_harnesses import CONFIG, checked_queue, counter, handshake
from orbgrand import Code, Options
from orbgrand_hw import Decoder, columns_for, settings_for
from orbgrand_hw._lib.pipeline import fired


class LongHarness(wiring.Component):
    def __init__(self, choices, goals):
        goals = data.StructLayout(dict.fromkeys(goals, 1))
        super().__init__({"choice": In(data.StructLayout(choices)), "goals": Out(goals)})

    def cycle(self, m):
        """Return the number of the cycle, and whether an Assert made now is the last to count."""
        cycle = Signal(range(self.cycles + 1))
        m.d.sync += cycle.eq(cycle + 1)
        return cycle, cycle == self.cycles - 2


class FullQueueHarness(LongHarness):
    """A queue is nearly filled, then pushed and popped in any way, then emptied."""

    _FREE = 10

    def __init__(self, depth):
        self._depth, self.cycles = depth, 2 * depth + 2 * self._FREE
        super().__init__({"moves": 2 * self._FREE}, ["full", "refilled"])

    def elaborate(self, platform):
        m = Module()
        (cycle, ending), filled = self.cycle(m), self._depth - 1
        queue, inside = checked_queue(m, self._depth, self._depth.bit_length(), 0)
        moves = self.choice.moves.word_select((cycle - filled)[:4], 2)
        was_full = Signal()
        m.d.sync += [was_full.eq(was_full | ~queue.i.ready), Assert(~ending | (inside == 0))]
        m.d.comb += [
            Cat(queue.i.valid, queue.o.ready).eq(
                Mux(cycle < filled, 0b01, Mux(cycle < filled + self._FREE, moves, 0b10))
            ),
            self.goals.full.eq(queue.i.valid & ~queue.i.ready),
            self.goals.refilled.eq(was_full & fired(queue.i)),
        ]
        return m


class CoreHarness(LongHarness):
    """Two frames give one result each, in time, and the output's handshake and every rule hold.

    A result is a codeword found within the limit, or else none at the limit. The code repeats a bit
    four times, so the eighth query reaches the last coset, with a pattern of two high ranks.
    `choices` gives the width of each of these; one that is left out is 0.

    first: the bits to invert in the first frame's LLRs.
    signs: the LLRs to negate in the second frame.
    limit, stall: which of `_LIMITS`, and which of `_STALLS` each result waits.
    gap: the idle cycles between the frames.
    """

    cycles = 460
    _CODE = Code.from_parity_check([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    _LLRS = 0o3661, 0o1233  # an octal digit is an LLR
    _LIMITS, _STALLS = (8, 7, 4, 1), (0, 1, 3, 60)

    def __init__(self, **choices):
        super().__init__(choices, ["found_at_the_limit", "abandoned", "both_inside"])

    def _chosen(self, name, width):
        return self.choice[name] if name in self.choice.shape().members else Signal(width)

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = Decoder(CONFIG)
        limit = Signal(4)
        m.d.comb += limit.eq(Array(self._LIMITS)[self._chosen("limit", 2)])
        self._configure(m, core, limit)
        sent = self._send(m, core)

        waited = Signal(range(max(self._STALLS) + 1))
        m.d.comb += core.o.ready.eq(waited == Array(self._STALLS)[self._chosen("stall", 2)])
        with m.If(core.o.valid):
            m.d.sync += waited.eq(Mux(core.o.ready, 0, waited + 1))
        # Only this looks at the odds, which take three quarters of the gates.
        if "stall" in self.choice.shape().members:
            handshake(m, core.o, Assert)

        result, received = core.o.payload, Signal(2)
        decoded = result.codeword.matches(0, 0b1111)
        abandoned = ~result.found & (result.queries == limit) & (limit < 8)
        with m.If(fired(core.o)):
            is_new = (result.tag < sent) & ~received.bit_select(result.tag, 1)
            m.d.sync += [
                received.bit_select(result.tag, 1).eq(1),
                Assert(result.last & is_new, "a result that no frame is owed"),
                Assert(
                    Mux(result.found, decoded & (result.queries <= limit), abandoned),
                    "a wrong result",
                ),
            ]
            m.d.comb += [
                self.goals.found_at_the_limit.eq(result.found & (result.queries == 8)),
                self.goals.abandoned.eq(abandoned),
                self.goals.both_inside.eq((sent == 2) & (received == 0)),
            ]
        m.d.sync += Assert(~self.cycle(m)[1] | received.all(), "a frame without a result")
        return m

    def _configure(self, m, core, limit):
        columns, written = counter(m, core.column, 3), counter(m, core.settings, 1)
        for number, column in enumerate(columns_for(self._CODE)):
            with m.If(columns == number):
                payload = core.column.payload.shape().const(column)
                m.d.comb += [core.column.valid.eq(1), core.column.payload.eq(payload)]
        settings = settings_for(CONFIG, self._CODE, Options(parity="off"))
        m.d.comb += [
            core.settings.valid.eq((columns == self._CODE.n) & ~written),
            core.settings.payload.eq(core.settings.payload.shape().const(settings)),
            core.settings.payload.max_queries.eq(limit),
        ]

    def _send(self, m, core):
        """Send the two frames, and return how many have gone."""
        sent, gap, signs = counter(m, core.i, 2), self._chosen("gap", 1), self._chosen("signs", 4)
        idled = Signal.like(gap)
        with m.If((sent == 1) & (idled != gap)):
            m.d.sync += idled.eq(idled + 1)
        first, second = self._LLRS[0] ^ self._chosen("first", 12), self._LLRS[1]
        for lane, llr in enumerate(core.i.payload.llrs):
            code = second >> 3 * lane & 7
            m.d.comb += llr.eq(Mux(sent, Mux(signs[lane], -code, code), first.word_select(lane, 3)))
        m.d.comb += [
            core.i.valid.eq((sent == 0) | ((sent == 1) & (idled == gap))),
            core.i.payload.tag.eq(sent),
            core.i.payload.last.eq(1),
        ]
        return sent
