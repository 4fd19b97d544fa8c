"""The instrument as a whole, and a core inside it."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import CoreConfig, InputError
from orbgrand._instrument import GROUP

from .._decoder import Decoder
from .._frame.ports import beat_layout, decoder_members, result_layout
from .._lib.fifo import Fifo, buffered, never_waits
from .._lib.pipeline import Pipeline, fired
from .frame_source import FrameSource
from .ports import COUNTED, control_members
from .result_counter import ResultCounter
from .word_walk import WordWalk

# Beats on their way to the core. With fewer than the loop's latency of 12, its input would idle.
# Two more can start before the count shows it.
_QUEUE_DEPTH = 16
_CREDITS = _QUEUE_DEPTH - 2
_FEWEST_TAGS = 32
_SETTLING = 6  # the cycles that a start waits, for the writes before it to take effect
_PATIENCE_BITS = 27  # no frame takes 2^27 cycles


class Instrument(wiring.Component):
    """Make frames for a core, and count its results. Every signal to the core is a register.

        WordWalk -> FrameSource -> queue -> to_core      from_core -> ResultCounter -> counts

    Write `table_writes` once and `run_writes` for each run, while no frame is in flight. A write to
    `start` then runs the planned frames, and `counts` gives what `counts_from` reads. A run uses up
    its seed and its plan. It ends early if the core gives no result for 2^`patience_bits` cycles,
    and then only a reset clears the frames in flight.
    Between runs, beats pass from `i` to the core, and results to `o`, one every other cycle.

    Throughput: a beat a cycle, for frames padded to whole groups, and a frame in three cycles.
    """

    alias: stream.Interface
    tops: stream.Interface
    words: stream.Interface
    seed: stream.Interface
    plan: stream.Interface
    start: stream.Interface
    counts: stream.Interface
    i: stream.Interface
    o: stream.Interface
    to_core: stream.Interface
    from_core: stream.Interface

    def __init__(self, config: CoreConfig, patience_bits: int = _PATIENCE_BITS) -> None:
        if config.llrs_per_beat > GROUP:
            raise InputError(
                f"the instrument makes up to {GROUP} LLRs a beat, not {config.llrs_per_beat}"
            )
        self._config, self._patience_bits = config, patience_bits
        self._tags = min(max(2 * config.slots, _FEWEST_TAGS), 1 << config.tag_bits)
        frames = stream.Signature(beat_layout(config))
        results = stream.Signature(result_layout(config))
        ports = {"i": In(frames), "o": Out(results), "to_core": Out(frames)}
        super().__init__(control_members(config) | ports | {"from_core": In(results)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, stage = self._config, Pipeline(m)
        m.submodules.word_walk = walk = WordWalk(config)
        m.submodules.frame_source = source = FrameSource(config, self._tags)
        m.submodules.result_counter = counter = ResultCounter(config, self._tags)
        connect(m, walk.o, source.words)
        connect(m, source.sent, counter.sent)
        connect(m, counter.o, flipped(self.counts))
        self._take_writes(m, walk, source, counter)
        self._lend_tags(m, source, counter)

        running = Signal()
        self._feed_core(m, source, running)
        self._drain_core(m, counter, running)

        # Frames that have begun and are not yet counted. Some have given their tag back.
        pending = Signal(range(2 * self._tags + _FEWEST_TAGS))
        quiet = Signal(self._patience_bits + 1, reset_less=True)
        m.d.sync += [
            pending.eq(pending + source.sent.valid - counter.done),
            quiet.eq(Mux(stage.flag(running & ~counter.done), quiet + 1, 0)),
        ]
        drained = stage.flag(walk.finished & ~source.sent.valid & (pending == 0))
        ending = stage.flag(running & (drained | quiet[-1]))
        offered = Signal(_SETTLING)
        waiting = self.start.valid & counter.idle & ~source.seed.valid
        m.d.sync += offered.eq(Mux(waiting, offered << 1 | 1, 0))
        with m.If(fired(self.start)):
            m.d.sync += [
                running.eq(1),
                offered.eq(0),
                counter.with_limit.eq(self.start.p.with_limit),
            ]
        with m.Elif(ending):
            m.d.sync += running.eq(0)
        fresh = Signal(init=1)
        m.d.sync += fresh.eq(ending)
        m.d.comb += [
            self.start.ready.eq(offered[-1]),
            source.clear.eq(fresh),
            walk.running.eq(running),
            counter.running.eq(running),
        ]
        return m

    def _take_writes(
        self, m: Module, walk: WordWalk, source: FrameSource, counter: ResultCounter
    ) -> None:
        """Put a register behind each port, as its driver may be far away."""
        stage = Pipeline(m)
        sinks = {"alias": source.alias, "tops": counter.tops, "words": walk.words}
        for name, sink in (sinks | {"plan": walk.plan}).items():
            port = getattr(self, name)
            m.d.comb += [
                port.ready.eq(1),
                sink.valid.eq(stage.flag(port.valid, name=f"{name}_written")),
                sink.payload.eq(stage(port.payload, name=f"{name}_write")),
            ]
        write, plan = walk.words.payload, walk.plan.payload
        is_counted = walk.words.valid & (write.place == COUNTED)
        m.d.comb += [
            counter.counted.eq(Pipeline(m, is_counted)(write.word)),
            source.last_beat.eq(Pipeline(m, walk.plan.valid)(plan.last_beat)),
        ]
        seed = buffered(m, self.seed, 1, "seed_byte")
        m.d.comb += [
            source.seed.valid.eq(seed.valid),
            source.seed.payload.eq(seed.payload),
            seed.ready.eq(source.seed.ready),
        ]

    def _lend_tags(self, m: Module, source: FrameSource, counter: ResultCounter) -> None:
        """Frames overtake each other, so tags come from a free list. A counter first fills it."""
        released = counter.released
        m.submodules.free_tags = free = Fifo(range(self._tags), self._tags)
        unissued = Signal(range(self._tags + 1))
        m.d.comb += [
            free.i.valid.eq(released.valid | ~unissued[-1]),
            free.i.payload.eq(Mux(released.valid, released.payload, unissued)),
        ]
        with m.If(~released.valid & ~unissued[-1]):
            m.d.sync += unissued.eq(unissued + 1)
        never_waits(m, "the free tags", free.i)
        connect(m, buffered(m, free.o, 1, "next_tag"), source.tags)

    def _feed_core(self, m: Module, source: FrameSource, running: Signal) -> None:
        """Credits keep the queue from filling, so nothing before it need stall."""
        stage = Pipeline(m)
        m.submodules.queue = queue = Fifo(beat_layout(self._config), _QUEUE_DEPTH)
        connect(m, queue.o, flipped(self.to_core))
        queued = Signal(range(_QUEUE_DEPTH + 1))
        room, taken = stage.flag(queued < _CREDITS), stage.flag(fired(self.to_core))
        promised = stage.flag(source.promised | fired(self.i))
        passing = self.i.ready  # only ever high under a beat
        m.d.sync += [
            queued.eq(queued + promised - taken),
            passing.eq(self.i.valid & ~passing & room & ~running),
        ]
        m.d.comb += [
            source.room.eq(room),
            queue.i.valid.eq(source.o.valid | passing),
            queue.i.payload.eq(Mux(passing, self.i.payload, source.o.payload)),
        ]
        never_waits(m, "the instrument's queue", queue.i)

    def _drain_core(self, m: Module, counter: ResultCounter, running: Signal) -> None:
        stage = Pipeline(m)
        # The rest of the last frame's list can follow the run's end.
        counting = Signal()
        m.d.sync += counting.eq(running | (counting & ~counter.idle))
        held = Pipeline(m, self.from_core.ready)(self.from_core.payload)
        full = ~counting & Mux(self.o.valid, ~self.o.ready, fired(self.from_core))
        m.d.sync += [self.o.valid.eq(full), self.from_core.ready.eq(~full)]
        m.d.comb += [
            self.o.payload.eq(held),
            counter.i.payload.eq(held),
            counter.i.valid.eq(stage.flag(fired(self.from_core) & counting)),
        ]


class InstrumentedDecoder(wiring.Component):
    """A `Decoder` inside an `Instrument`, with the outer ports of both."""

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        super().__init__(decoder_members(config) | control_members(config))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.instrument = instrument = Instrument(self._config)
        m.submodules.core = core = Decoder(self._config)
        connect(m, instrument.to_core, core.i)
        connect(m, core.o, instrument.from_core)
        for name in self.signature.members:
            inner = instrument if name in instrument.signature.members else core
            connect(m, flipped(getattr(self, name)), getattr(inner, name))
        return m
