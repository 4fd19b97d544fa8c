"""The log-adder of the accumulator's cells, whose roundings cancel from rank to rank."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In
from amaranth.utils import exact_log2

from orbgrand._decoders.orbgrand.formats import DITHER_BITS, mass_formats

from ..._lib.log_add import LogAdd
from ..._lib.memories import read_rom
from ..._lib.timeline import Timeline
from ..._lib.trees import looked_up
from ..sizes import OrbgrandSizes


class DitheredLogAdd(LogAdd):
    """A `LogAdd` of masses, as `bit_accurate.dithered_log_add`. `own` may be negative.

    `dither` is wanted in the cycle before the sum, so that a constant passes no register.
    """

    dither: Signal

    def __init__(self, sizes: OrbgrandSizes) -> None:
        shapes = signed(sizes.mass.width + 2), sizes.mass, sizes.mass
        super().__init__(sizes, sizes.config.formats, *shapes, dither=In(DITHER_BITS))

    def _correction(self, m: Module, time: Timeline, distance: Any, skip: Any) -> Any:
        tables, top = mass_formats(self._formats), self._formats.log_fraction_bits
        near, table, bits = tables.near, tables.add_table, exact_log2(tables.near)
        # Half of the ROM holds whole codes, less the top bit that only the first has. The other
        # half holds the small corrections with their extra bits, one word for each pair.
        far = np.roll(table[near:-1:2], near // 2)
        words = np.append((table[:near] >> DITHER_BITS) % (1 << top), far)
        quarter = distance[bits : bits + 2]
        address = Mux(quarter.any(), Cat(distance[1 : bits + 1], 1), distance[:bits])
        word = time(
            time.after(distance, 1, read_rom(m, "table", words, address)), self._style.spare
        )

        within = ~skip & ~distance[bits + 2 :].any()
        is_near = time.beside(within & (quarter == 0), word, name="is_near")
        is_far = time.beside(within & quarter.xor(), word, name="is_far")
        is_first = time.beside(distance[:bits] == 0, word, name="is_first")
        dither = time.place(self.dither, self.latency - 1)
        # As a table, since a carry chain for three bits would be slower.
        sums = [low + high for high in range(1 << DITHER_BITS) for low in range(1 << DITHER_BITS)]
        carry = looked_up([each >> DITHER_BITS for each in sums], Cat(word[:DITHER_BITS], dither))
        whole = Mux(is_near, Cat(word[:top], is_first), Mux(is_far, word[DITHER_BITS:], 0))
        return whole + (is_far & carry[0])
