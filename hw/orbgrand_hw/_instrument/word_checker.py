"""Decoded words against those that were sent."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand import CoreConfig

from .._frame.payloads import strobe
from .._lib.memories import Table
from .._lib.style import Style
from .._lib.timeline import Timeline
from .._lib.trees import looked_up, total
from .frame_source import sent_word

_NIBBLE = 4
_GATHERED = 16  # the bits that two levels of LUTs can OR


class WordChecker(wiring.Component):
    """File each `sent` word by its tag, and compare the word of `decoded` with it.

    `bit_errors` counts the wrong bits among those `counted`. The tag is `released` once read.
    Latency: `latency`, 9 for 64 bits. Throughput: a word a cycle.
    """

    sent: stream.Interface
    counted: Signal
    decoded: stream.Interface
    released: stream.Interface
    wrong: Signal
    bit_errors: Signal

    def __init__(self, config: CoreConfig, tags: int) -> None:
        self._width, self._tags = config.max_n, tags
        self.latency = Style().fetch + 3 + exact_log2(config.max_n // _NIBBLE)
        super().__init__(
            {
                "sent": In(strobe(sent_word(config, tags))),
                "counted": In(config.max_n),
                "decoded": In(strobe(sent_word(config, tags))),
                "released": Out(strobe(range(tags))),
                "wrong": Out(1),
                "bit_errors": Out(range(config.max_n + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, width, decoded = Timeline(m, steady=[self.counted]), self._width, self.decoded.payload
        words = Table(m, Style(), "words", width, self._tags, block=True)
        words.write(self.sent.valid, self.sent.payload.tag, self.sent.payload.word)
        sent = time.read(words, decoded.tag)
        errors = time(sent ^ time.beside(decoded.word, sent))

        parts = time(Cat(errors[low : low + _GATHERED].any() for low in range(0, width, _GATHERED)))
        counted = time(errors & self.counted)
        weights = [value.bit_count() for value in range(1 << _NIBBLE)]
        nibbles = (counted[low : low + _NIBBLE] for low in range(0, width, _NIBBLE))
        counts = [time(looked_up(weights, nibble)) for nibble in nibbles]
        m.d.comb += [
            self.released.valid.eq(time.flag(self.decoded.valid)),
            self.released.payload.eq(time(decoded.tag)),
            self.wrong.eq(time.at(parts.any(), self.latency)),
            self.bit_errors.eq(time.at(total(time, counts, "weight"), self.latency)),
        ]
        return m
