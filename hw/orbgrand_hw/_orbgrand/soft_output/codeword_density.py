"""The chance that an untested word is a codeword."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand._core.formats import SHARE_BITS
from orbgrand._decoders.orbgrand.formats import MASS_FLOOR

from ..._frame.payloads import outcome, slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.memories import read_rom
from ..._lib.timeline import Timeline
from ..sizes import OrbgrandSizes


class CodewordDensity(wiring.Component):
    """`bit_accurate.log_density` less `MASS_FLOOR`: what turns a `sizes.mass` into a `sizes.term`.

    Latency: `latency`. Throughput: a frame a cycle.
    """

    latency = 6

    i: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(slot_write(sizes, outcome(sizes)))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(slot_write(sizes, sizes.term))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, settings, formats = self._sizes, self.settings, self._sizes.config.formats
        time, spare = Timeline(m, steady=[settings]), sizes.spare
        table, queries = formats.share_table, self.i.payload.value.queries

        # The model's index is the top bits of (ruled_out << SHARE_BITS) - 1. Halving ruled_out and
        # the number of words, as parity skipping does, only sets bit 0 of ruled_out - 1.
        earlier = time(Mux(settings.list_size == 1, queries - 1, 0)[: len(queries) - 1], spare)
        share = Cat(Const(-1, SHARE_BITS), earlier[0] | settings.even, earlier[1:])
        coarse = time((share >> (settings.n[3:] << 3))[: SHARE_BITS + 7], spare)
        index = time((coarse >> settings.n[:3])[:SHARE_BITS], spare)
        depletion = time(time.after(index, 1, read_rom(m, "shares", table, index)), spare)

        # 2^k - 1 differs from 2^k by more than a table step only for the smallest k.
        by_k = [int(table[((1 << SHARE_BITS) - 1) >> k]) for k in range(SHARE_BITS + 1)]
        small_k = time(Mux(settings.k < SHARE_BITS, settings.k, SHARE_BITS), spare)
        k_depletion = time(Array(by_k)[small_k], spare)
        log_rate = time(settings.k - settings.n, spare)
        exponent = time(log_rate + settings.even - MASS_FLOOR, spare)
        offset = time((exponent << formats.log_fraction_bits) - k_depletion, spare)
        density = time(offset + depletion, spare)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid, self.latency)),
            self.o.payload.slot.eq(time.at(self.i.payload.slot, self.latency)),
            self.o.payload.value.eq(time.carry(sizes, density, self.latency)),
        ]
        return m
