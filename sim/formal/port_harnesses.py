"""The blocks at the AXI ports and the queues, for proofs with no bound on time."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

from amaranth import Assert, Assume, Cat, Fragment, Module, Mux, Signal
from amaranth.lib import data

from block_harnesses import CONFIG, Harness, checked_queue, counter, handshake
from orbgrand_hw._axi.extras import PLAIN
from orbgrand_hw._axi.inlet import Inlet
from orbgrand_hw._axi.lite import LiteBridge
from orbgrand_hw._axi.llr_outlet import LlrOutlet
from orbgrand_hw._axi.message_outlet import MessageOutlet
from orbgrand_hw._axi.outlet import Outlet
from orbgrand_hw._axi.reorder import Reorder
from orbgrand_hw._lib import fifo
from orbgrand_hw._lib.pipeline import Pipeline, fired


class GoalHarness(Harness):
    """Some input must set each of `GOALS`, or the assumptions have left too little to prove."""

    def __init__(self):
        super().__init__()
        self.goals = SimpleNamespace(**{name: Signal(name=f"goal_{name}") for name in self.GOALS})

    def drive(self, m, *signals):
        m.d.comb += Cat(signals).eq(self.any(len(Cat(signals))))


def channel(bus, prefix, *fields):
    """Some signals of a bus, as a stream."""
    valid, ready, *payload = (getattr(bus, prefix + name) for name in ("valid", "ready", *fields))
    return SimpleNamespace(valid=valid, ready=ready, payload=Cat(payload))


def never_longer(m, waiting, cycles):
    """Assert that `waiting` does not last for more than so many cycles."""
    waited = Signal(range(cycles + 2))
    m.d.sync += [waited.eq(Mux(waiting, waited + 1, 0)), Assert(waited <= cycles)]


class EndlessQueueHarness(GoalHarness):
    """A `checked_queue`, whose oldest item is on offer within 3 cycles."""

    GOALS = ("full", "wrapped")

    def __init__(self, depth, block_ram=False):
        super().__init__()
        self._depth, self._deepest_lut_ram = depth, 0 if block_ram else depth

    def elaborate(self, platform):
        m = Module()
        width = (self._depth + 2).bit_length()
        queue, inside = checked_queue(m, self._depth, width, self.any(width))
        self.drive(m, queue.i.valid, queue.o.ready)
        never_longer(m, (inside != 0) & ~queue.o.valid, 3)
        m.d.comb += [
            self.goals.full.eq(~queue.i.ready),
            self.goals.wrapped.eq(queue.o.valid & queue.o.payload.all()),
        ]
        with patch.object(fifo, "DEEPEST_LUT_RAM", self._deepest_lut_ram):
            return Fragment.get(m, platform)


class LiteHarness(GoalHarness):
    """Each request makes one access and gets one response, which is that access's and is held.

    No request waits long while its last response has been taken, whatever the other kind does.
    """

    GOALS = ("both_responses_wait", "write_waits_for_a_read", "read_waits_for_a_write")

    def elaborate(self, platform):
        m = Module()
        m.submodules.bridge = bridge = LiteBridge()
        axi, bus = bridge.axi, bridge.bus
        aw, w, ar = (
            channel(axi, "aw", "addr"),
            channel(axi, "w", "data", "strb"),
            channel(axi, "ar", "addr"),
        )
        b, r = channel(axi, "b", "resp"), channel(axi, "r", "resp", "data")
        # The words are only copied, so two bits stand for each.
        self.drive(
            m, axi.awaddr[:4], axi.araddr[:4], axi.wdata[:2], axi.wstrb[:2], bus.read_data[:2]
        )
        self.drive(m, aw.valid, w.valid, ar.valid, b.ready, r.ready, bus.refused)
        for request in (aw, w, ar):
            handshake(m, request, Assume)
        m.d.sync += [Assert(fired(aw) == fired(w)), Assert(~(bus.read & bus.write))]

        for request, access, response in ((aw, bus.write, b), (ar, bus.read, r)):
            handshake(m, response, Assert)
            is_open, word = Signal(), Pipeline(m, fired(request))(request.payload[2:])
            m.d.sync += is_open.eq(fired(request) | is_open & ~fired(response))
            m.d.sync += Assert(access == Pipeline(m).flag(fired(request)), "one access a request")
            with m.If(fired(request)):
                m.d.sync += Assert(~is_open, "a request before the last one's response")
            steady = Pipeline(m)(bus.word)
            with m.If(access):
                m.d.sync += Assert((bus.word == word) & (steady == word), "the wrong word")
            refused = Pipeline(m, access)(bus.refused)
            with m.If(response.valid):
                m.d.sync += Assert(is_open & (response.payload[:2] == refused << 1))
            is_whole = aw.valid & w.valid if request is aw else ar.valid
            never_longer(m, (is_whole | is_open) & ~response.valid, 8)

        written = Pipeline(m, fired(w))(w.payload)
        read = Pipeline(m, Pipeline(m).flag(bus.read))(bus.read_data)
        m.d.sync += [
            Assert(~bus.write | (Cat(bus.write_data, bus.strobes) == written)),
            Assert(~r.valid | (axi.rdata == read)),
        ]
        m.d.comb += [
            self.goals.both_responses_wait.eq(b.valid & r.valid),
            self.goals.write_waits_for_a_read.eq(aw.valid & w.valid & bus.read),
            self.goals.read_waits_for_a_write.eq(ar.valid & bus.write),
        ]
        return m


class InletHarness(GoalHarness):
    """Every beat taken reaches the core once and in order, in as many frames as there were packets.

    No frame begins under `hold`, and `drained` means that none is open or inside.
    """

    GOALS = ("cut", "drained_after_a_frame", "empty_beat_waits")

    def elaborate(self, platform):
        m = Module()
        m.submodules.inlet = inlet = Inlet(CONFIG, CONFIG.tag_bits)
        axis, out = channel(inlet.axis, "t", "keep", "last"), inlet.o
        self.drive(m, axis.valid, axis.payload, out.ready, inlet.hold, inlet.end)
        self.drive(m, inlet.applied, inlet.written.n[:2])
        handshake(m, axis, Assume)
        handshake(m, out, Assert)
        # A beat is numbered in its first lane, which it always has.
        sent, is_real = counter(m, axis, 2), ~out.payload.absent[0]
        m.d.comb += inlet.axis.tdata.eq(sent)
        m.d.sync += Assume(inlet.axis.tkeep[0])
        received, frames, is_inside = Signal(2), Signal(2), Signal()
        ends = fired(out) & out.payload.last
        m.d.sync += [
            received.eq(received + (fired(out) & is_real)),
            frames.eq(frames + inlet.began - ends),
        ]
        with m.If(fired(out)):
            m.d.sync += is_inside.eq(~out.payload.last)
        with m.If(out.valid):
            m.d.sync += [
                Assert(frames != 0, "a beat of no frame"),
                Assert(Mux(is_real, out.payload.llrs[0] == received, out.payload.last & is_inside)),
            ]
        m.d.sync += Assert(~(inlet.began & Pipeline(m).flag(inlet.hold)), "a frame under hold")
        with m.If(inlet.drained):
            m.d.sync += Assert((sent == received) & (frames == 0) & ~is_inside)
        is_quiet = inlet.hold & out.ready & ~inlet.mid_frame & ~inlet.began
        never_longer(m, is_quiet & ~inlet.drained, 5)
        m.d.sync += Assert(~(Pipeline(m).flag(inlet.end, 3) & inlet.mid_frame), "still open")
        m.d.comb += [
            self.goals.cut.eq(Pipeline(m).flag(inlet.end, 2) & inlet.mid_frame),
            self.goals.drained_after_a_frame.eq(inlet.drained & (sent == 3)),
            self.goals.empty_beat_waits.eq(out.valid & ~is_real & ~out.ready),
        ]
        return m


class OutletHarness(GoalHarness):
    """An output stream keeps its handshake, and its beats leave once each and in order."""

    GOALS = ("stalled",)

    def __init__(self, kind):
        super().__init__()
        self._kind = kind

    def elaborate(self, platform):
        m = Module()
        outlet = (
            LlrOutlet(CONFIG) if self._kind == "llrs" else Outlet(replace(CONFIG, slots=self._kind))
        )
        m.submodules.outlet = outlet
        axis = channel(outlet.axis, "t", "user", "last", "data")
        self.drive(m, outlet.i.valid, outlet.i.payload.last, axis.ready)
        if self._kind != "llrs":
            self.drive(m, outlet.ends_packet)
        sent, received = counter(m, outlet.i, 2), counter(m, axis, 2)
        m.d.comb += outlet.i.payload.tag.eq(sent)
        handshake(m, axis, Assert)
        m.d.sync += [
            Assert(axis.valid == (sent != received)),
            Assert(~axis.valid | (outlet.axis.tuser == received)),
        ]
        m.d.comb += self.goals.stalled.eq(outlet.i.valid & ~outlet.i.ready & (received == 3))
        return m


class MessageHarness(GoalHarness):
    """Every result is passed on, and each frame gives one message, in order and held."""

    GOALS = ("held_up_by_messages", "a_list_passes_them")

    def elaborate(self, platform):
        m = Module()
        m.submodules.outlet = outlet = MessageOutlet(replace(CONFIG, tag_bits=3), PLAIN)
        axis, source = channel(outlet.axis, "t", "user", "data", "keep"), outlet.i
        self.drive(m, source.valid, source.payload.last, outlet.o.ready, axis.ready)
        frames, is_later, received = Signal(3), Signal(), counter(m, axis, 3)
        with m.If(fired(source)):
            m.d.sync += [frames.eq(frames + source.payload.last), is_later.eq(~source.payload.last)]
        m.d.comb += source.payload.tag.eq(frames)
        handshake(m, source, Assume)
        handshake(m, axis, Assert)
        handshake(m, outlet.o, Assert)
        # A message may leave as soon as its frame's first result is on offer.
        is_offered = (frames + (is_later | source.valid))[:3] != received
        is_owed = is_offered & ((frames + is_later)[:3] != received)
        m.d.sync += [
            Assert(fired(source) == fired(outlet.o)),
            Assert(~axis.valid | is_offered & (outlet.axis.tuser[:3] == received)),
        ]
        never_longer(m, is_owed & ~axis.valid, 3)
        m.d.comb += [
            self.goals.held_up_by_messages.eq(source.valid & outlet.o.ready & ~source.ready),
            self.goals.a_list_passes_them.eq(fired(source) & is_later & axis.valid & ~axis.ready),
        ]
        return m


class ReorderHarness(GoalHarness):
    """Packets of one or two beats come back in any order, and leave whole in that of their claims.

    The solver picks one ticket to watch, whose packet alone has a tag and fields of 1.
    """

    GOALS = ("overtaken", "window_full", "second_lap")
    WINDOW = 2  # with 4, the proof does not end within minutes

    def elaborate(self, platform):
        m = Module()
        layout = data.StructLayout({"tag": 1, "own": 1, "shared": 1, "last": 1})
        m.submodules.reorder = block = Reorder(layout, self.WINDOW, 2, ["shared"])
        claim, beat, out, ticket = block.claim, block.i.payload, block.o.payload, block.ticket
        self.drive(m, claim.valid, block.i.valid, beat.tag, beat.last, block.o.ready)
        watched = self.constant(m, len(ticket))

        # The core has each ticket from its claim until its packet's last beat.
        inside, is_second = Signal(2 * self.WINDOW), Signal()
        earlier = Pipeline(m, block.i.valid)(beat.tag)
        given, returned = fired(claim) << ticket, (block.i.valid & beat.last) << beat.tag
        m.d.sync += inside.eq(inside & ~returned | given)
        is_long = Pipeline(m, block.i.valid & (beat.tag == watched))(is_second)
        with m.If(block.i.valid):
            m.d.sync += [
                is_second.eq(~beat.last),
                Assume(inside.bit_select(beat.tag, 1)),
                Assume(~is_second | beat.last & (beat.tag == earlier)),
            ]
        m.d.comb += [
            claim.payload.eq(ticket == watched),
            beat.shared.eq(beat.tag == watched),
            beat.own.eq((beat.tag == watched) ^ is_second),
        ]

        due, is_later = Signal.like(ticket, init=0), Signal()
        with m.If(fired(block.o)):
            m.d.sync += [due.eq(due + out.last), is_later.eq(~out.last)]
        is_due = due == watched
        came = Signal()
        with m.If(block.i.valid & beat.last & (beat.tag == watched)):
            m.d.sync += came.eq(1)
        with m.Elif(fired(block.o) & out.last & is_due):
            m.d.sync += came.eq(0)
        handshake(m, block.o, Assert)
        with m.If(block.o.valid & is_due):
            m.d.sync += [
                Assert(came, "before it came"),
                Assert(out.tag & out.shared & (out.own != is_later), "another packet's beat"),
                Assert(out.last == (is_later == is_long), "the wrong length"),
            ]
        m.d.comb += [
            self.goals.overtaken.eq(block.o.valid & is_due & Pipeline(m).flag(inside == 1, 8)),
            self.goals.window_full.eq(inside == (1 << self.WINDOW) - 1),
            self.goals.second_lap.eq(block.o.valid & is_due & is_later & (due == self.WINDOW + 1)),
        ]
        return m
