"""The mass of a frame's holding no codeword at all."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from ..._frame.payloads import slot_write, sorted_beat, strobe
from ..._frame.settings import settings_layout
from ..._lib.memories import read_rom
from ..._lib.timeline import Timeline
from ..sizes import OrbgrandSizes


class NoiseMass(wiring.Component):
    """`noise_odds` times the mass of all of a frame's patterns, over 2^(n - k).

    `o` is a log2 of `shape`, with `log_fraction_bits`, and stays until the next frame begins.
    Latency: `latency` from the last beat, 6 for beats of 8. Throughput: a beat a cycle.
    """

    i: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes, shape: Shape) -> None:
        self._sizes = sizes
        self.latency = sizes.fetch + sizes.spare * exact_log2(sizes.config.llrs_per_beat) + 1
        super().__init__(
            {
                "i": In(strobe(sorted_beat(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(slot_write(sizes, shape))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, settings, beat = self._sizes, self.settings, self.i.payload
        time, formats = Timeline(m, steady=[settings]), sizes.config.formats

        terms = [self._growth(m, time, lane, bit.reliability) for lane, bit in enumerate(beat.bits)]
        while len(terms) > 1:
            terms = [
                time(a + b, sizes.spare, name=f"sum{pair}_of_{len(terms) // 2}")
                for pair, (a, b) in enumerate(zip(terms[::2], terms[1::2], strict=True))
            ]

        # Padding has the largest reliability, whose growth is zero but in narrow formats.
        padding = time(
            (sizes.config.max_n - settings.n) * int(formats.growth_table[-1]), sizes.spare
        )
        log_rate = time(settings.k - settings.n, sizes.spare)
        scale = settings.noise_odds + (log_rate << formats.log_fraction_bits) - padding
        start = time(scale, sizes.spare)

        adding, mass = self.latency - 1, Signal.like(self.o.payload.value, reset_less=True)
        part, first = time.at(terms[0], adding), time.at(beat.beat == 0, adding)
        with m.If(time.flag_at(self.i.valid, adding)):
            m.d.sync += mass.eq(Mux(first, start, mass) + part)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid & beat.beat.all(), self.latency)),
            self.o.payload.slot.eq(time.at(beat.slot, self.latency)),
            self.o.payload.value.eq(mass),
        ]
        return m

    def _growth(self, m: Module, time: Timeline, lane: int, reliability: Any) -> Any:
        """Return `growth_table[reliability]`. Its tail of zeros needs no ROM."""
        table = self._sizes.config.formats.growth_table
        bits = ceil_log2(int((table > 0).sum()))
        head = read_rom(m, f"growths{lane}", table[: 1 << bits], reliability[:bits])
        beyond = time(reliability[bits:].any(), name=f"beyond{lane}")
        growth = Mux(beyond, 0, time.after(reliability, 1, head))
        return time(growth, self._sizes.spare, name=f"growth{lane}")
