"""Two reliability sorters with the same ports: a network for speed, and a RAM sort for area."""

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .._frame.payloads import ranked_beat, strobe
from .._frame.sizes import GROUP_BEATS, Sizes
from .._lib.fifo import LONGEST_FIFO_LATENCY, buffered
from .._lib.memories import ram
from .._lib.pipeline import Pipeline, below, fired, wire
from .._lib.rules import require
from .._lib.timeline import LONG_DELAY, Timeline


class Sorter(wiring.Component):
    """Sort each frame by rising reliability, ties by position.

    A frame may start only while `room` is high. It may come in with gaps.
    """

    i: stream.Interface
    o: stream.Interface
    room: Signal

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        beats = strobe(ranked_beat(sizes))
        super().__init__({"i": In(beats), "o": Out(beats), "room": Out(1)})


class NetworkSorter(Sorter):
    """Sort each beat, and merge the beats in a bitonic network folded to their width.

    Elements that meet across beats do so in a delay line, as in a pipelined FFT. In a trimmed
    frame the last run of each length rises, so the beats that it lacks would never have moved.
    Latency: 36 cycles from the last beat in to the first out, for 64 LLRs in beats of 8.
    Throughput: a beat a cycle. A frame leaves without gaps, and `sizes.gap` after the last.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time = self._sizes, Timeline(m)
        lanes = sizes.config.llrs_per_beat
        m.d.comb += self.room.eq(1)

        # The network cannot pause, so a frame enters only once all of it is here.
        waiting = buffered(m, self.i, max(sizes.beats + 4, 8), "waiting")
        whole = Signal(range(max(2 * sizes.beats // GROUP_BEATS, 8)))
        ends = self.i.valid & sizes.is_last(self.i.payload.beat, self.i.payload.last_group)
        arrived = Pipeline(m).flag(ends, LONGEST_FIFO_LATENCY - 1)
        beat = Signal(range(sizes.beats))
        may_start = (whole != 0) & Pipeline(m).flag(beat == 0) if sizes.gap else whole != 0
        m.d.comb += waiting.ready.eq((beat != 0) | may_start)
        m.d.sync += whole.eq(whole + arrived - (fired(waiting) & (beat == 0)))
        with m.If(fired(waiting)):
            m.d.sync += beat.eq(beat + 1)
            if sizes.group.width:
                with m.If(sizes.is_last(beat, waiting.payload.last_group)):
                    m.d.sync += beat.eq(0)
        require(m, "a frame enters the network without gaps", waiting.valid, when=waiting.ready)

        # Between frames `beat` rests at 0, which lets the delay lines drain.
        valid, beat = time.flag(fired(waiting)), time.flag(beat)
        last_group = time(waiting.payload.last_group)
        lane_bits, low = exact_log2(lanes), len(beat) - len(last_group)
        keys = [
            Cat(Const(lane, lane_bits), time(bit.reliability, name=f"reliability{lane}"))
            for lane, bit in enumerate(waiting.payload.bits)
        ]
        # Sorted runs, of one beat at first, rise and fall in turn.
        for level, pairs in enumerate(_odd_even_levels(lanes)):
            keys = _within_beat(time, f"level{level}_key", keys, pairs, beat[0])
            beat = time.flag(beat, name=f"level{level}_beat")
        keys = [Cat(key[:lane_bits], beat, key[lane_bits:]) for key in keys]
        last_group = time.beside(last_group, beat)

        for merge in range(lane_bits + 1, sizes.index.width + 1):
            for distance in (1 << level for level in reversed(range(merge))):
                falling = Cat(beat[:low], beat[low:] ^ last_group, 0)[merge - lane_bits]
                name = f"merge{merge}_by{distance}"
                if delay := distance // lanes:
                    pair = (delay, beat[exact_log2(delay)], falling)
                    keys = [
                        _across_beats(m, time, f"{name}_key{lane}", key, *pair)
                        for lane, key in enumerate(keys)
                    ]
                else:
                    pairs = [(at, at + distance) for at in range(lanes) if not at & distance]
                    keys = _within_beat(time, f"{name}_key", keys, pairs, falling)
                valid = time.flag_at(valid, time.cycle(Cat(keys)), name=f"{name}_valid")
                if delay < LONG_DELAY:
                    beat = time.flag_at(beat, time.cycle(valid), name=f"{name}_beat")
                    last_group = time.beside(last_group, valid, name=f"{name}_last_group")
                else:
                    marks = Cat(beat, last_group)
                    marks = time.stored(
                        marks, time.cycle(keys[0]) - 1, f"{name}_marks", block=False
                    )
                    beat, last_group = time(marks[: len(beat)]), time(marks[len(beat) :])

        m.d.comb += [
            self.o.valid.eq(valid),
            self.o.payload.beat.eq(beat),
            self.o.payload.last_group.eq(last_group),
            self.o.payload.bits.eq(Cat(keys)),
        ]
        return m


def _odd_even_levels(lanes: int) -> Iterator[list[tuple[int, int]]]:
    """Yield the levels of Batcher's odd-even sort: as deep as a bitonic one, but smaller."""
    for run in (1 << merge for merge in range(exact_log2(lanes))):
        for distance in (run >> level for level in range(run.bit_length())):
            yield [
                (low, low + distance)
                for low in range(lanes - distance)
                if bool(low & distance) == (distance != run)
                and low // (2 * run) == (low + distance) // (2 * run)
            ]


def _within_beat(
    time: Timeline, name: str, keys: list[Any], pairs: list[tuple[int, int]], falling: Any
) -> list[Any]:
    ordered = list(keys)
    for low, high in pairs:
        a, b = keys[low], keys[high]
        swap = time.wire(below(b, a) ^ falling)
        ordered[low], ordered[high] = Mux(swap, b, a), Mux(swap, a, b)
    return [time(key, name=f"{name}{lane}") for lane, key in enumerate(ordered)]


def _across_beats(
    m: Module, time: Timeline, name: str, key: Any, delay: int, second: Any, falling: Any
) -> Any:
    """Order `key` and the one `delay` beats before it, while `second` says that they are a pair."""
    earlier = time.after(key, 0, Signal(len(key), name=f"{name}_earlier"))
    swap = time.wire(second & (below(key, earlier) ^ falling))
    staying = Mux(swap, earlier, key)
    m.d.comb += earlier.eq(
        time.stored(staying, time.cycle(key) + delay, f"{name}_line", block=False)
    )
    # What leaves now belongs to the beat that went into the line `delay` cycles ago.
    leaving = time(Mux(swap, key, earlier), name=name)
    return time.after(leaving, delay, leaving)


class BucketSorter(Sorter):
    """Chain each position to the others of its reliability as it comes, then walk the chains.

    It takes one LLR a beat, and has no room until it has cleared its buckets after a reset.
    Latency and throughput: 2 max_n + 2 cycles a frame, and one for each reliability below the
    frame's highest that no position has.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, stage, given = self._sizes, Pipeline(m), self.i.payload.bits[0]
        # A bucket has two ends, which are written separately.
        end = data.StructLayout({"position": sizes.index, "used": 1})
        m.submodules.buckets = buckets = ram(2 * end.size, 1 << sizes.reliability.width)
        m.submodules.links = links = ram(sizes.index, sizes.config.max_n)
        write = buckets.write_port(granularity=end.size)
        read = buckets.read_port()
        link = links.write_port()
        follower = links.read_port()
        first, last = data.View(data.ArrayLayout(end, 2), read.data)

        key = Signal(sizes.reliability)  # of the bucket that has just been read
        count = Signal(sizes.index)
        chained = Signal()
        filing = stage.flag(self.i.valid)
        # The RAM cannot yet show what the cycle before has filed.
        is_repeat = stage(filing & (given.reliability == key))
        is_used = last.used | is_repeat
        position = wire(m, Mux(chained, follower.data, first.position))
        m.d.sync += [key.eq(read.addr), chained.eq(0), count.eq(count + (filing | self.o.valid))]
        m.d.comb += [
            write.addr.eq(key),
            write.data.eq(Cat(count, filing).replicate(2)),
            link.addr.eq(Mux(is_repeat, stage(count, name="previous"), last.position)),
            link.data.eq(count),
            link.en.eq(filing & is_used),
            follower.addr.eq(position),
            self.o.payload.beat.eq(count),
            self.o.payload.bits[0].position.eq(position),
            self.o.payload.bits[0].reliability.eq(key),
        ]

        def empty_bucket() -> None:
            m.d.comb += [write.en.eq(0b11), read.addr.eq(key + 1)]

        with m.FSM():
            with m.State("CLEAR"):
                empty_bucket()
                with m.If(key.all()):
                    m.next = "FILL"
            with m.State("FILL"):
                m.d.comb += [
                    self.room.eq(count == 0),
                    read.addr.eq(given.reliability),
                    write.en.eq(Cat(filing & ~is_used, filing)),
                ]
                with m.If(filing & count.all()):
                    m.next = "REWIND"
            with m.State("REWIND"):
                m.next = "WALK"
            with m.State("WALK"):
                m.d.comb += self.o.valid.eq(last.used)
                with m.If(last.used & (position != last.position)):
                    m.d.comb += read.addr.eq(key)
                    m.d.sync += chained.eq(1)
                with m.Else():
                    empty_bucket()
                with m.If(last.used & count.all()):
                    m.next = "FILL"
        return m
