"""The closed form that spares the accumulator a frame's high ranks."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, ceil_log2, exact_log2

from orbgrand._decoders.orbgrand.formats import (
    HEAD,
    MASS_FLOOR,
    TAIL_CORRECTION_SHIFT,
    TAIL_DROPPED_BITS,
    TAIL_OCTAVES,
    TailPatterns,
    mass_formats,
)

from ..._frame.payloads import slot_write, sorted_beat, strobe
from ..._frame.settings import settings_layout
from ..._lib.memories import read_rom
from ..._lib.pipeline import Pipeline, lowest_set
from ..._lib.timeline import Timeline
from ..._lib.trees import lanes_below, looked_up, running, total
from ..sizes import OrbgrandSizes

_NO_TAIL = len(TailPatterns)  # a row of zeros among the corrections


def tail_layout(sizes: OrbgrandSizes) -> data.StructLayout:
    """T of `tail_mass`: its log2, with `log_fraction_bits`, and its step in the corrections."""
    formats = sizes.config.formats
    octaves = min(formats.llr_max >> formats.llr_fraction_bits, TAIL_OCTAVES[-1])
    return data.StructLayout(
        {
            "log": signed(bits_for(-octaves - 1) + formats.log_fraction_bits),
            "step": mass_formats(formats).step_bits,
            "usable": 1,
        }
    )


class TailMass(wiring.Component):
    """Sum x over the ranks from `HEAD` + 1 to n, and take the logarithm. `max_n` is above `HEAD`.

    `o` stays until the next frame begins.
    Latency: `latency` from the last beat, 12 for beats of 8. Throughput: a beat a cycle.
    """

    i: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes, self._tables = sizes, mass_formats(sizes.config.formats)
        self.latency = 6 + 3 * sizes.spare + exact_log2(sizes.config.llrs_per_beat)
        super().__init__(
            {
                "i": In(strobe(sorted_beat(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(slot_write(sizes, tail_layout(sizes)))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, tables, beat, tail = self._sizes, self._tables, self.i.payload, self.o.payload.value
        time, bits = Timeline(m, steady=[self.settings]), sizes.config.formats.log_fraction_bits
        octave, summed = self._sum(m, time)

        zeros = time(lowest_set(summed[tables.term_bits - 1 :][::-1]))
        aligned = time.carry(sizes, summed, time.cycle(zeros)) << zeros
        mantissa = time(aligned[: len(summed) - 1][-bits:])
        octave = time.carry(sizes, octave, time.cycle(zeros))
        # T is from 2^(-1 - halvings) to twice that.
        halvings = time(octave + zeros - (len(summed) - tables.term_bits))
        in_range = time((octave >= TAIL_OCTAVES.start) & (octave < TAIL_OCTAVES.stop))
        has_tail = time(self.settings.n > HEAD, sizes.spare)

        residue = time(looked_up(tables.log_table, mantissa[TAIL_DROPPED_BITS:]), sizes.spare)
        log = time(time.beside(Cat(mantissa, ~halvings).as_signed(), residue) + residue)
        step = time(Cat(mantissa, 1)[-tables.step_bits :] >> halvings[:-1])
        usable = time(has_tail & in_range & ~halvings[-1])
        m.d.comb += [
            self.o.valid.eq(time.flag_at(self.i.valid & beat.beat.all(), self.latency)),
            self.o.payload.slot.eq(time.at(beat.slot, self.latency)),
            tail.log.eq(time.at(log, self.latency)),
            tail.step.eq(time.at(step, self.latency)),
            tail.usable.eq(time.at(usable, self.latency)),
        ]
        return m

    def _sum(self, m: Module, time: Timeline) -> tuple[Any, Any]:
        """Return the whole part of the tail's least cost, and T in units of that power of two."""
        sizes, config, beat = self._sizes, self._sizes.config, self.i.payload
        lanes, fraction = config.llrs_per_beat, config.formats.llr_fraction_bits
        first_beat, first_lane = divmod(HEAD, lanes)
        opening = Pipeline(m, self.i.valid & (beat.beat == first_beat))
        octave = opening(beat.bits[first_lane].reliability[fraction:])
        time.after(beat, 1, octave)
        in_head = lanes_below(beat.beat, lanes, Const(HEAD, len(self.settings.n)))
        counted = time(lanes_below(beat.beat, lanes, self.settings.n) & ~in_head)

        table, terms = self._tables.term_table, []
        bits = ceil_log2(len(table))
        words = np.pad(table, (0, (1 << bits) - len(table)))
        for lane, bit in enumerate(beat.bits):
            reliability = time(bit.reliability, name=f"reliability{lane}")
            above = time.wire(Cat(reliability[:fraction], reliability[fraction:] - octave, 0))
            index = Mux(counted[lane] & ~above[bits:].any(), above[:bits], len(words) - 1)
            index = time(index, sizes.spare, name=f"index{lane}")
            term = time.after(index, 1, read_rom(m, f"terms{lane}", words, index))
            terms.append(time(term, sizes.spare, name=f"term{lane}"))

        part = total(time, terms, "part")
        restart, when = (
            time.beside(beat.beat == 0, part),
            time.flag_at(self.i.valid, time.cycle(part)),
        )
        width = bits_for(config.max_n - HEAD << self._tables.term_bits)
        return octave, running(m, time, part, width, "summed", restart=restart, when=when)


def first_mass(
    m: Module, time: Timeline, sizes: OrbgrandSizes, tail: Any, even: Any, is_odd: Any, is_all: Any
) -> Any:
    """Return a term of a frame's first packet, as a `sizes.mass`, `sizes.fetch` cycles later.

    That is a mass of `tail` if it is `usable`, and otherwise a mass of the empty pattern alone.
    """
    formats = sizes.config.formats
    one, corrections = 1 << formats.log_fraction_bits, mass_formats(formats).tail_corrections
    kind = Mux(is_odd, TailPatterns.ODD, Mux(is_all, TailPatterns.ALL, TailPatterns.NOT_EMPTY))
    address = Cat(tail.step, Mux(tail.usable, kind, _NO_TAIL), even)
    words = np.pad(corrections, ((0, 0), (0, 1), (0, 0))).ravel()
    correction = time(time.after(address, 1, read_rom(m, "tails", words, address)), sizes.spare)

    power = time(Mux(even & ~is_odd, (tail.log << 1) - one, tail.log), sizes.spare)
    is_all, usable = time.beside(is_all, power), time.beside(tail.usable, power)
    leading = Mux(is_all, MASS_FLOOR * one, Mux(usable, power + MASS_FLOOR * one, 0))
    return time(leading[: sizes.mass.width], name="leading") + (correction << TAIL_CORRECTION_SHIFT)
