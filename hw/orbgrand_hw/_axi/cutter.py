"""Cutting a DMA's buffers into frames."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand import CoreConfig

from .._lib.fifo import Fifo
from .._lib.pipeline import wire
from .beats import buffer_bus, dest_of, header_layout, llr_bus, llr_bytes, lowest_bits


def marked(config: CoreConfig) -> CoreConfig:
    """Return the core behind a `Cutter`. Its tag's top bit marks a number that no code can have."""
    return replace(config, tag_bits=config.tag_bits + 1)


class Cutter(wiring.Component):
    """Send each frame of a buffer as a packet, with what its header says in TUSER and TDEST.

    A header of length 0 is skipped, so zeros can fill a buffer. A header that the buffer's end cuts
    short is dropped, and a frame ends there. A pulse on `end` ends the buffer at its next pause.
    `began` pulses for each frame, and `closed` after the last. The next waits for `may_open`.
    `axis.tready` is a register. Latency 1. Throughput: a word of header or a beat of LLRs a cycle.
    """

    axis: Any
    end: Signal
    may_open: Signal
    o: Any
    began: Signal
    closed: Signal
    is_open: Signal

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        super().__init__(
            {
                "axis": In(buffer_bus(config)),
                "end": In(1),
                "may_open": In(1),
                "o": Out(llr_bus(marked(config))),
                "began": Out(1),
                "closed": Out(1),
                "is_open": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis, o = self._config, self.axis, self.o
        layout = data.StructLayout({"data": len(axis.tdata), "keep": len(axis.tkeep), "last": 1})
        m.submodules.skid = skid = Fifo(layout, 2)
        m.d.comb += [
            skid.i.payload.eq(Cat(axis.tdata, axis.tkeep, axis.tlast)),
            skid.i.valid.eq(axis.tvalid),
            axis.tready.eq(skid.i.ready),
        ]

        # An empty last word can be made up, to end a frame or a buffer that the source has not.
        ending = Signal()
        is_made_up = Signal()
        used = Signal()
        word = skid.o.payload.data
        keep, last = Mux(is_made_up, 0, skid.o.payload.keep), is_made_up | skid.o.payload.last
        valid = wire(m, is_made_up | skid.o.valid)
        m.d.comb += [skid.o.ready.eq(used & ~is_made_up), self.closed.eq(valid & used & last)]
        with m.If(self.end | self.closed):  # it must not outlive its buffer, and cut the next
            m.d.sync += ending.eq(self.end & ~self.closed)
        with m.If(ending & ~valid):
            m.d.sync += [is_made_up.eq(1), ending.eq(0)]
        with m.If(valid & used):
            m.d.sync += [is_made_up.eq(0), self.is_open.eq(~last)]

        lanes, words = config.llrs_per_beat, header_layout(config).size // len(word)
        earlier = Signal((words - 1) * len(word), reset_less=True)
        header = header_layout(config)(Cat(earlier, word))
        place = Signal(range(words))
        in_frame = Signal()
        part = Signal(range(len(word) // len(o.tdata)))
        beats_left = Signal(len(header.length) - exact_log2(lanes), reset_less=True)
        is_final = Signal(reset_less=True)
        final_lanes = Signal(lanes, reset_less=True)
        with m.If(~in_frame):
            m.d.comb += used.eq(self.may_open)
            with m.If(valid & self.may_open):
                last_position = wire(m, (header.length - 1)[: len(header.length)])
                is_stray = header.code[len(dest_of(o)) :].any()
                target = header.target if config.check_masks else 0
                m.d.sync += [
                    earlier.eq(Cat(earlier, word)[len(word) :]),
                    place.eq(Mux(last, 0, place + 1)),
                    beats_left.eq(last_position[exact_log2(lanes) :]),
                    is_final.eq(header.length <= lanes),
                    final_lanes.eq(Cat(1, lowest_bits(last_position[: exact_log2(lanes)], lanes))),
                    o.tuser.eq(Cat(header.tag[: config.tag_bits], is_stray, target)),
                    dest_of(o).eq(header.code),
                ]
                with m.If(place.all() & keep.all() & header.length.any()):
                    m.d.comb += [self.began.eq(1), self.closed.eq(0)]
                    m.d.sync += [in_frame.eq(1), is_made_up.eq(last)]
        with m.Else():
            m.d.comb += [
                o.tvalid.eq(valid),
                o.tlast.eq(is_final | last & part.all()),
                used.eq(o.tready & (is_final | part.all())),
            ]
            with m.If(valid & o.tready):
                m.d.sync += [
                    part.eq(Mux(is_final, 0, part + 1)),
                    beats_left.eq(beats_left - 1),
                    is_final.eq(beats_left == 1),
                    in_frame.eq(~o.tlast),
                ]

        # A marked frame goes with no LLRs, so that the code of its number's low bits leaves it be.
        present = Mux(o.tuser[config.tag_bits], 0, Mux(is_final, final_lanes, (1 << lanes) - 1))
        wanted = Cat(lane.replicate(llr_bytes(config)) for lane in present)
        m.d.comb += [
            o.tdata.eq(word.word_select(part, len(o.tdata))),
            o.tkeep.eq(keep.word_select(part, len(o.tkeep)) & wanted),
        ]
        return m
