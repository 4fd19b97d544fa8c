"""The chance that an untested word is a codeword."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand._formats import MASS_FLOOR, SHARE_BITS

from ._memories import read_rom
from ._payloads import outcome, slot_write, strobe
from ._pipeline import Pipeline
from ._ports import settings_layout
from ._sizes import Sizes


class Density(wiring.Component):
    """`_fixed_model.log_density` less `MASS_FLOOR`: what turns a `Sizes.mass` into a `Sizes.term`.

    Latency 6. Throughput: a frame a cycle.
    """

    i: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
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
        settings, formats, stage = self.settings, self._sizes.config.formats, Pipeline(m)
        table, queries = formats.share_table, self.i.payload.value.queries

        def step(value: Any) -> Any:
            return stage(value, self._sizes.spare)

        # The model's index is the top bits of (ruled_out << SHARE_BITS) - 1. Halving ruled_out and
        # the number of words, as parity skipping does, only sets bit 0 of ruled_out - 1.
        earlier = step(Mux(settings.list_size == 1, queries - 1, 0)[: len(queries) - 1])
        share = Cat(Const(-1, SHARE_BITS), earlier[0] | settings.even, earlier[1:])
        coarse = step((share >> (settings.n[3:] << 3))[: SHARE_BITS + 7])
        index = step((coarse >> settings.n[:3])[:SHARE_BITS])
        depletion = step(read_rom(m, "shares", table, index))

        # 2^k - 1 differs from 2^k by more than a table step only for the smallest k.
        by_k = [int(table[((1 << SHARE_BITS) - 1) >> k]) for k in range(SHARE_BITS + 1)]
        k_depletion = step(Array(by_k)[step(Mux(settings.k < SHARE_BITS, settings.k, SHARE_BITS))])
        exponent = step(step(settings.k - settings.n) + settings.even - MASS_FLOOR)
        offset = step((exponent << formats.log_fraction_bits) - k_depletion)
        m.d.comb += [
            self.o.valid.eq(stage.flag(self.i.valid, 6)),
            self.o.payload.slot.eq(stage(self.i.payload.slot, 6)),
            self.o.payload.value.eq(step(offset + depletion)),
        ]
        return m
