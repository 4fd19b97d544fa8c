"""The syndrome of the hard decision."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .._frame.code_tables import FrameSettings, code_in
from .._frame.payloads import hard_beat, search_job, strobe
from .._frame.ports import column_layout
from .._frame.settings import settings_layout
from .._frame.sizes import Sizes
from .._lib.memories import Table
from .._lib.pipeline import xor_all
from .._lib.timeline import Timeline


class HardSyndrome(wiring.Component):
    """XOR the columns of H at which a frame's hard decision is 1, and the syndrome as sent.

    That is `offset` XOR the frame's `target`, and its parity goes into `frame.odd`. So the blocks
    that follow search for flips just as they would for a linear code.

    Latency: `latency`, 4 or if compact 2, from the last beat. Throughput: a beat a cycle.
    """

    i: stream.Interface
    h: stream.Interface
    settings: Any
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        self.latency = sizes.fetch + sizes.spare + 1
        super().__init__(
            {
                "i": In(strobe(hard_beat(sizes))),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(search_job(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, settings, beat, job = self._sizes, self.settings, self.i.payload, self.o.payload
        time = Timeline(m, steady=[settings])
        lanes = sizes.config.llrs_per_beat
        row = data.ArrayLayout(sizes.config.max_checks, lanes)
        h = Table(m, sizes, "h", row, sizes.beats * sizes.config.codes, parts=lanes)
        column = self.h.payload
        h.write(self.h.valid, Cat(column.position, code_in(column)), column.checks)
        own = FrameSettings(m, time, sizes, settings, beat.frame.slot)

        columns = time.read(h, Cat(beat.beat, sizes.code_of(beat.frame.slot)))
        bits = time.beside(beat.bits, columns)
        chosen = [Mux(bits[lane], columns[lane], 0) for lane in range(lanes)]
        adding = self.latency - 1
        part, first = time.at(xor_all(chosen), adding), time.at(beat.beat == 0, adding)
        sent = time.at(beat.target, adding) ^ own.at(settings.offset, adding, "offset")
        syndrome = Signal.like(job.syndrome)
        sent_odd = Signal()
        with m.If(time.flag_at(self.i.valid, adding)):
            m.d.sync += syndrome.eq(Mux(first, sent, syndrome) ^ part)
            with m.If(first):
                m.d.sync += sent_odd.eq((sent & settings.parity_rows).xor())
        ends = self.i.valid & sizes.is_last(beat.beat, beat.last_group)
        frame = time.carry(sizes, beat.frame, self.latency)
        m.d.comb += [
            self.o.valid.eq(time.flag_at(ends, self.latency)),
            job.syndrome.eq(syndrome),
            job.frame.eq(frame),
            job.frame.odd.eq(frame.odd ^ sent_odd),
        ]
        return m
