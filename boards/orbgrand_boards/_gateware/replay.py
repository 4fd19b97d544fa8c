"""Replay: stored frames through the core at full speed, which the UART cannot do."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import crc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig
from orbgrand_hw._frame import beat_layout, result_layout
from orbgrand_hw._lib import Fifo, Pipeline, Timeline, fired, never_waits, ram, xor_all

from .._protocol import CHECKSUM_BITS, OUTCOME_LAYOUT, PASSES_BITS, link_result

# Beats on their way to the core. With fewer than the loop's latency of 9, the input would idle.
_CREDITS = 12
_QUEUE_DEPTH = 16
# The store is cut into slices of one ECP5 block RAM each. Given it whole, Yosys would stack wider
# ones behind a multiplexer, which costs 2 ns.
_RAM_BITS = 18 * 1024


def replay_members(config: CoreConfig) -> dict[str, wiring.Member]:
    """The link's side of `Replay`."""
    return {
        "store": In(stream.Signature(beat_layout(config))),
        "passes": In(stream.Signature(PASSES_BITS)),
        "outcome": Out(stream.Signature(OUTCOME_LAYOUT)),
    }


class Replay(wiring.Component):
    """Sits between the link and the core, with a register on every signal to or from the core.

    `control.store` takes up to `beats` beats. `control.passes` plays them that many times, with
    input always offered and output always taken, and empties the store. `control.outcome` then
    gives the cycles from the first beat accepted to the last result, and the results' checksum.
    At other times beats pass from `i` to the core, and results to `o`, one every other cycle.
    """

    control: Any
    i: stream.Interface
    o: stream.Interface
    to_core: stream.Interface
    from_core: stream.Interface

    def __init__(self, config: CoreConfig, beats: int) -> None:
        self._config, self._beats = config, beats
        frames = stream.Signature(beat_layout(config))
        results = stream.Signature(result_layout(config))
        super().__init__(
            {
                "control": Out(wiring.Signature(replay_members(config))),
                "i": In(frames),
                "o": Out(results),
                "to_core": Out(frames),
                "from_core": In(results),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, stage, outcome = self._config, Pipeline(m), self.control.outcome
        m.submodules.player = player = _Player(config, self._beats)
        m.submodules.queue = queue = Fifo(beat_layout(config), _QUEUE_DEPTH)
        m.submodules.checksum = checksum = _Checksum(link_result(config))
        wiring.connect(m, wiring.flipped(self.control.store), player.store)
        wiring.connect(m, wiring.flipped(self.control.passes), player.passes)
        wiring.connect(m, queue.o, wiring.flipped(self.to_core))

        # Into the core. Credits keep the queue from filling, so nothing before it need stall.
        queued = Signal(range(_QUEUE_DEPTH))
        taken = stage.flag(fired(self.to_core))
        room = stage.flag(queued < _CREDITS)
        promised = stage.flag(player.reading | fired(self.i))
        m.d.sync += [
            queued.eq(queued + promised - taken),
            self.i.ready.eq(self.i.valid & ~self.i.ready & room),
        ]
        m.d.comb += [
            player.room.eq(room),
            queue.i.valid.eq(stage.flag(player.o.valid | fired(self.i))),
            queue.i.payload.eq(stage(Mux(player.o.valid, player.o.payload, self.i.payload))),
            self.to_core.payload.absent.eq(0),  # so that the queue need not keep it
        ]
        never_waits(m, "the replay queue", queue.i)

        # Out of the core.
        running = Signal()
        held = Pipeline(m, self.from_core.ready)(self.from_core.payload)
        arrived = stage.flag(fired(self.from_core))
        full = ~running & Mux(self.o.valid, ~self.o.ready, fired(self.from_core))
        m.d.sync += [self.o.valid.eq(full), self.from_core.ready.eq(~full)]
        m.d.comb += [
            self.o.payload.eq(held),
            checksum.i.payload.eq(held),
            checksum.i.valid.eq(arrived & running),
            outcome.payload.checksum.eq(checksum.total),
        ]

        # `started` rises two cycles after the first beat, and `done` three after the last result.
        # The core's input stage can hold a few frames beyond its slots.
        frames = Signal(range(2 * config.slots + 16))
        entered = stage.flag(fired(self.to_core) & self.to_core.payload.last)
        m.d.sync += frames.eq(frames + entered - (arrived & held.last))
        busy = player.playing | stage.flag(player.playing) | (queued != 0) | (frames != 0)
        started = Signal()
        done = stage.flag(running & ~busy)
        cycles = Signal.like(outcome.payload.cycles, reset_less=True)
        m.d.comb += outcome.payload.cycles.eq(cycles)
        with m.If(running & taken):
            m.d.sync += started.eq(1)
        with m.If(started & ~done):
            m.d.sync += cycles.eq(cycles + 1)
        with m.If(fired(outcome)):
            m.d.sync += outcome.valid.eq(0)
        with m.If(running & done & checksum.settled):
            m.d.sync += [running.eq(0), started.eq(0), outcome.valid.eq(1)]

        starting = stage.flag(fired(self.control.passes))
        m.d.comb += checksum.clear.eq(starting)
        with m.If(starting):
            m.d.sync += [running.eq(1), cycles.eq(0)]
        return m


class _Player(wiring.Component):
    """Stores beats, and reads one in each cycle that has `room`. It is on `o` a few cycles later.

    A beat's tag is its place in the store.
    """

    store: stream.Interface
    passes: stream.Interface
    room: Signal
    playing: Signal
    reading: Signal
    o: stream.Interface

    def __init__(self, config: CoreConfig, beats: int) -> None:
        self._layout, self._beats = beat_layout(config), beats
        super().__init__(
            {
                "store": In(stream.Signature(self._layout)),
                "passes": In(stream.Signature(PASSES_BITS)),
                "room": In(1),
                "playing": Out(1),
                "reading": Out(1),
                "o": Out(stream.Signature(self._layout, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        time, beat, played = Timeline(m), self.store.payload, self.o.payload
        stored = Signal(range(self._beats + 1))
        address = Signal(range(self._beats))
        # The RAMs are spread over the chip, so each of their inputs has a register of its own.
        write, write_address = time.flag(self.store.valid), time(stored)
        word, read_address, parts = time(Cat(beat.llrs, beat.last)), time(address), []
        width = max(1, _RAM_BITS // self._beats)
        for low in range(0, len(word), width):
            part = word[low : low + width]
            m.submodules[f"bits{low}"] = memory = ram(len(part), self._beats)
            writer = memory.write_port()
            reader = memory.read_port()
            m.d.comb += [
                writer.en.eq(write),
                writer.addr.eq(write_address),
                writer.data.eq(part),
                reader.addr.eq(read_address),
            ]
            parts.append(reader.data)
        fetched = time(time.after(read_address, 1, Cat(parts)))  # the RAM is too slow for logic
        m.d.comb += [
            Cat(played.llrs, played.last).eq(fetched),
            played.tag.eq(time.beside(address, fetched)),
            self.o.valid.eq(time.flag_at(self.reading, time.cycle(fetched))),
            self.reading.eq(self.playing & self.room),
            self.store.ready.eq(1),
            self.passes.ready.eq(1),
        ]
        with m.If(self.store.valid):
            m.d.sync += stored.eq(stored + 1)

        # Both counters are negative during their last item, so their ends need no comparator.
        beats_left = Signal(range(-2, self._beats), reset_less=True)
        passes_left = Signal(range(-2, 1 << PASSES_BITS), reset_less=True)
        length = Signal.like(beats_left)
        any_stored = time(stored != 0)
        with m.If(self.reading):
            m.d.sync += [address.eq(address + 1), beats_left.eq(beats_left - 1)]
            with m.If(beats_left[-1]):
                m.d.sync += [
                    address.eq(0),
                    beats_left.eq(length),
                    passes_left.eq(passes_left - 1),
                    self.playing.eq(~passes_left[-1]),
                ]
        with m.If(self.passes.valid):
            m.d.sync += [
                stored.eq(0),
                length.eq(stored - 2),
                beats_left.eq(stored - 2),
                passes_left.eq(self.passes.payload - 2),
                self.playing.eq(any_stored & (self.passes.payload != 0)),
            ]
        return m


class _Checksum(wiring.Component):
    """`replay_checksum`, at a result a cycle. When `settled`, `total` holds all taken so far."""

    i: stream.Interface
    clear: Signal
    total: Signal
    settled: Signal

    def __init__(self, layout: data.StructLayout) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(layout, always_ready=True)),
                "clear": In(1),
                "total": Out(CHECKSUM_BITS),
                "settled": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stage, row = Pipeline(m), Value.cast(self.i.payload)
        words = [row[low : low + CHECKSUM_BITS] for low in range(0, len(row), CHECKSUM_BITS)]
        m.submodules.crc = mixer = crc.catalog.CRC32_ISO_HDLC(data_width=CHECKSUM_BITS).create()
        m.d.comb += [mixer.start.eq(1), mixer.valid.eq(1), mixer.data.eq(stage(xor_all(words)))]
        folded = stage.flag(self.i.valid)
        mixed = stage.flag(folded)
        total = Signal.like(self.total, reset_less=True)
        with m.If(self.clear):
            m.d.sync += total.eq(0)
        with m.Elif(mixed):
            m.d.sync += total.eq(total + mixer.crc)
        m.d.comb += [self.total.eq(total), self.settled.eq(~folded & ~mixed)]
        return m
