"""Two reliability sorters with the same ports: a network for speed, and a RAM sort for area."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ._buffers import buffered
from ._memories import ram
from ._payloads import ranked_beat, ranked_bit, strobe
from ._pipeline import Pipeline, below, fired, wire
from ._sizes import Sizes


class Sorter(wiring.Component):
    """Sort each frame by rising reliability, ties by position.

    A frame may start only while `room` is high. It may come in with gaps, and leaves without.
    """

    i: stream.Interface
    o: stream.Interface
    room: Signal

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        beats = strobe(ranked_beat(sizes))
        super().__init__({"i": In(beats), "o": Out(beats), "room": Out(1)})


class NetworkSorter(Sorter):
    """A bitonic network folded to the width of a beat.

    Elements that meet across beats do so in a delay line, as in a pipelined FFT.
    Latency: 36 cycles from the last beat in to the first out, for 64 LLRs in beats of 8.
    Throughput: a beat a cycle.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, stage = self._sizes, Pipeline(m)
        lanes = sizes.config.llrs_per_beat
        m.d.comb += self.room.eq(1)

        # The network cannot pause, so a frame enters only once all of it is here.
        waiting = buffered(m, self.i, max(sizes.beats + 4, 8), "waiting")
        whole = Signal(range(8))
        arrived = stage.flag(self.i.valid & self.i.payload.beat.all(), 2)
        beat = Signal(range(sizes.beats))
        m.d.comb += waiting.ready.eq((beat != 0) | (whole != 0))
        m.d.sync += whole.eq(whole + arrived - (fired(waiting) & (beat == 0)))
        with m.If(fired(waiting)):
            m.d.sync += beat.eq(beat + 1)

        # Between frames `beat` rests at 0, which lets the delay lines drain.
        valid, beat = stage.flag(fired(waiting)), stage.flag(beat)
        keys = [
            Cat(Const(lane, exact_log2(lanes)), beat, stage(bit.reliability))
            for lane, bit in enumerate(waiting.payload.bits)
        ]
        for merge in range(1, sizes.index.width + 1):
            for distance in (1 << level for level in reversed(range(merge))):
                # Runs of 2^merge elements rise and fall in turn.
                falling = [
                    lane >> merge & 1
                    if merge < exact_log2(lanes)
                    else Cat(beat, 0)[merge - exact_log2(lanes)]
                    for lane in range(lanes)
                ]
                delay = distance // lanes
                if delay:
                    second = beat[exact_log2(delay)]
                    keys = [_across_beats(m, key, delay, second, falling[0]) for key in keys]
                else:
                    keys = _within_beat(m, keys, distance, falling)
                valid, beat = stage.flag(valid, delay + 1), stage.flag(beat, delay + 1)

        m.d.comb += [
            self.o.valid.eq(valid),
            self.o.payload.beat.eq(beat),
            self.o.payload.bits.eq(Cat(keys)),
        ]
        return m


def _within_beat(m: Module, keys: list[Any], distance: int, falling: list[Any]) -> list[Any]:
    stage, ordered = Pipeline(m), list(keys)
    for low in range(len(keys)):
        if not low & distance:
            a, b = keys[low], keys[low + distance]
            swap = wire(m, below(b, a) ^ falling[low])
            ordered[low], ordered[low + distance] = stage(Mux(swap, b, a)), stage(Mux(swap, a, b))
    return ordered


def _across_beats(m: Module, key: Any, delay: int, second: Any, falling: Any) -> Any:
    """Order `key` and the one `delay` beats before it, while `second` says that they are a pair."""
    stage, earlier = Pipeline(m), Signal(len(key))
    swap = wire(m, second & (below(key, earlier) ^ falling))
    m.d.comb += earlier.eq(stage(Mux(swap, earlier, key), delay))
    return stage(Mux(swap, key, earlier))


class RadixSorter(Sorter):
    """A stable sort on one bit of the reliability a pass, between the two halves of a RAM.

    A pass writes its zeros from the front and its ones from the back, so it needs no count first.
    It takes one LLR a beat. Latency and throughput: llr_bits * (max_n + 2) cycles a frame.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self._sizes
        m.submodules.halves = halves = ram(ranked_bit(sizes), 2 * sizes.config.max_n)
        write, read = halves.write_port(), halves.read_port()

        # Pass 0 takes the input, and the last pass gives the output.
        passes = sizes.reliability.width
        current = Signal(range(passes + 1))
        front, back = Signal(sizes.index), Signal(sizes.index)  # `back` counts from the end
        moved = Signal(sizes.index)
        fetched, turn = Signal(), Signal()
        item = Signal(ranked_bit(sizes))
        moving = wire(m, self.i.valid | fetched)
        m.d.comb += item.eq(Mux(fetched, Value.cast(read.data), Value.cast(self.i.payload.bits)))
        one = item.reliability.bit_select(current, 1)
        m.d.comb += [
            write.addr.eq(Cat(Mux(one, ~back, front), current[0])),
            write.data.eq(item),
            write.en.eq(moving),
            self.o.valid.eq(fetched & (current == passes)),
            self.o.payload.beat.eq(moved),
            self.o.payload.bits.eq(read.data),
            self.room.eq((current == 0) & (moved == 0) & ~turn),
        ]
        m.d.sync += turn.eq(moving & moved.all())
        with m.If(moving):
            m.d.sync += [moved.eq(moved + 1), front.eq(front + ~one), back.eq(back + one)]

        # Read the zeros forwards, then the ones from the end backwards.
        zeros, pointer = Signal(sizes.index), Signal(sizes.index)
        reading, ones, any_zero = Signal(), Signal(), Signal()
        m.d.comb += read.addr.eq(Cat(Mux(ones, ~pointer, pointer), ~current[0]))
        m.d.sync += [fetched.eq(reading & ~(fetched & moved.all())), pointer.eq(pointer + 1)]
        with m.If(moving & ~one):
            m.d.sync += any_zero.eq(1)
        with m.If(~ones & ((pointer + 1)[:-1] == zeros)):
            m.d.sync += [ones.eq(1), pointer.eq(0)]
        with m.If(fetched & moved.all()):
            m.d.sync += reading.eq(0)
        with m.If(turn):
            m.d.sync += [
                current.eq(Mux(current == passes, 0, current + 1)),
                reading.eq(current != passes),
                zeros.eq(front),
                ones.eq(~any_zero),
                Cat(pointer, front, back, any_zero).eq(0),
            ]
        return m
