"""Noisy frames, a beat at a time."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import CoreConfig
from orbgrand._instrument import GROUP, STREAMS

from .._frame.payloads import strobe
from .._frame.ports import beat_layout
from .._lib.timeline import Timeline
from .ports import control_layouts
from .random_bits import RandomBits
from .sampler import Sampler


def sent_word(config: CoreConfig, tags: int) -> data.StructLayout:
    """A frame's codeword, and the tag that its results will carry."""
    return data.StructLayout({"tag": range(tags), "word": config.max_n})


class FrameSource(wiring.Component):
    """Send each of `words` through the channel, under one of `tags`, as `Trial.frames` does.

    A beat starts in each cycle that has `room`, raises `promised`, and cannot be held up after.
    Latency 7 from there. Throughput: a beat a cycle, for frames padded to whole groups.
    """

    latency = RandomBits.latency + Sampler.latency

    alias: stream.Interface
    clear: Signal
    seed: stream.Interface
    last_beat: Signal
    words: stream.Interface
    tags: stream.Interface
    room: Signal
    promised: Signal
    o: stream.Interface
    sent: stream.Interface

    def __init__(self, config: CoreConfig, tags: int) -> None:
        self._config, layouts = config, control_layouts(config)
        super().__init__(
            {
                "alias": In(strobe(layouts["alias"])),
                "clear": In(1),
                "seed": In(stream.Signature(STREAMS)),
                "last_beat": In(layouts["plan"]["last_beat"].shape),
                "words": In(stream.Signature(config.max_n)),
                "tags": In(stream.Signature(range(tags))),
                "room": In(1),
                "promised": Out(1),
                "o": Out(strobe(beat_layout(config))),
                "sent": Out(strobe(sent_word(config, tags))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, lanes = Timeline(m), self._config.llrs_per_beat
        m.submodules.random_bits = random_bits = RandomBits(lanes)
        m.submodules.sampler = sampler = Sampler(self._config)
        connect(m, flipped(self.seed), random_bits.seed)
        connect(m, flipped(self.alias), sampler.alias)

        beat = Signal(range(max(self._config.max_n, GROUP) // lanes))
        first = Signal(init=1)
        padding = Signal()
        starting = time.wire(self.room & first & self.words.valid & self.tags.valid)
        moving = time.wire(starting | (self.room & ~first))
        last, ending = beat == self.last_beat, beat == self.last_beat | GROUP // lanes - 1
        with m.If(moving):
            m.d.sync += [
                beat.eq(Mux(ending, 0, beat + 1)),
                first.eq(ending),
                padding.eq((padding | last) & ~ending),
            ]

        moved, started, word = time.flag(moving), time.flag(starting), time(self.words.payload)
        tag = time(self.tags.payload)
        unsent = Signal.like(word)
        with m.If(moved):
            m.d.sync += unsent.eq(Mux(started, word, unsent[lanes:]))
        bits = time.after(moved, 1, unsent)[:lanes]
        m.d.comb += [
            self.words.ready.eq(starting),
            self.tags.ready.eq(starting),
            self.promised.eq(moving & ~padding),
            self.sent.valid.eq(started),
            self.sent.payload.tag.eq(tag),
            self.sent.payload.word.eq(word),
            random_bits.clear.eq(self.clear),
            random_bits.wanted.eq(moving),
            sampler.draws.eq(random_bits.draws),
            sampler.sent.eq(time.at(bits, random_bits.latency)),
            self.o.valid.eq(time.flag_at(self.promised, self.latency)),
            self.o.payload.llrs.eq(sampler.llrs),
            self.o.payload.tag.eq(time.at(tag, self.latency)),
            self.o.payload.last.eq(time.at(last, self.latency)),
        ]
        return m
