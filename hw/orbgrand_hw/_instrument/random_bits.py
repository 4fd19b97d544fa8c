"""The random numbers: xoroshiro128++, seeded as `orbgrand._instrument.generator` describes."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand._instrument import DRAW_BITS, GROUP, STREAMS, WORD_BITS, XOROSHIRO

from .._lib.timeline import Timeline

_STATE = data.StructLayout({"first": WORD_BITS, "second": WORD_BITS})


class RandomBits(wiring.Component):
    """Give `lanes` draws for each cycle of `wanted`: those of the model, whatever the lanes.

    A circuit serves two lanes. With fewer lanes than `GROUP`, each holds several streams in a ring,
    which costs registers and no logic. `clear` zeroes every stream, ready for a seed. Nothing may
    be wanted while `seed` is on offer.
    Latency 3. Throughput: a beat a cycle, and a byte of seed in GROUP / `lanes` cycles.
    """

    latency = 3

    clear: Signal
    seed: stream.Interface
    wanted: Signal
    draws: Any

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        super().__init__(
            {
                "clear": In(1),
                "seed": In(stream.Signature(STREAMS)),
                "wanted": In(1),
                "draws": Out(data.ArrayLayout(DRAW_BITS, lanes)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, circuits, is_halved = Timeline(m), -(-self._lanes // 2), self._lanes == 1
        beat = Signal(range(GROUP // self._lanes))  # within its group
        moving = self.wanted | self.seed.valid
        with m.If(self.clear):
            m.d.sync += beat.eq(0)
        with m.Elif(moving):
            m.d.sync += beat.eq(beat + 1)
        m.d.comb += self.seed.ready.eq(beat.all())

        turning = time.flag(moving & (beat[0] if is_halved else 1))
        clearing = time(self.clear)
        seed_bits = self.seed.payload.word_select(beat[is_halved:], circuits)
        injected = time(Mux(self.seed.valid, seed_bits, 0))
        words = []
        for circuit in range(circuits):
            ring = [
                Signal(_STATE, reset_less=True, name=f"stream{stream}")
                for stream in range(circuit, STREAMS, circuits)
            ]
            state = time.place(ring[0], time.cycle(turning))
            stepped = _step(state.first, state.second) ^ injected[circuit]
            with m.If(clearing):
                m.d.sync += [each.eq(0) for each in ring]
            with m.Elif(turning):
                m.d.sync += map(data.View.eq, ring, [*ring[1:], stepped])
            total = time((state.first + state.second)[:WORD_BITS])
            word = (total.rotate_left(XOROSHIRO.r) + time(state.first))[:WORD_BITS]
            words.append(time(word, name=f"word{circuit}"))
        draws = Cat(words)
        if is_halved:
            draws = draws.word_select(time.beside(beat[0], draws), DRAW_BITS)
        m.d.comb += self.draws.eq(time.at(draws, self.latency))
        return m


def _step(first: Value, second: Value) -> Value:
    mixed = first ^ second
    first = first.rotate_left(XOROSHIRO.a) ^ mixed ^ mixed.shift_left(XOROSHIRO.b)[:WORD_BITS]
    return Cat(first, mixed.rotate_left(XOROSHIRO.c))
