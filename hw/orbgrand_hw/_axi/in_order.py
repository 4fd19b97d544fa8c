"""A core whose frames leave in the order in which they came."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from orbgrand import CoreConfig

from .._frame.code_tables import code_in
from .._frame.ports import beat_layout, decoder_members, result_layout
from .._frame.sizes import Sizes
from .._lib.fifo import Fifo
from .._lib.pipeline import fired, wire
from .beats import retagged
from .core import WrappedDecoder
from .extras import Extras
from .reorder import Reorder, ticket_bits

_OF_THE_FRAME = ("odds_missing", "queries", "status", "found", "at_limit", "target", "code")


class InOrderDecoder(wiring.Component):
    """The ports of `Decoder`, with a `Reorder` behind each output.

    A frame enters the core only once it has a place in each, and their tickets stand in for its
    tag. So the core is never held up by an output, and the input waits instead. Write H and the
    settings only while not `holding` a beat, and pulse `applied` before the first frame that is to
    go by the settings on offer.
    Latency: the core's plus 1 and that of `Reorder`. Throughput: at most `window` frames in the
    time that the slowest of them takes.
    """

    i: stream.Interface
    o: stream.Interface
    bit_llrs: stream.Interface
    column: stream.Interface
    settings: stream.Interface
    applied: Signal
    holding: Signal

    def __init__(self, config: CoreConfig, extras: Extras) -> None:
        self._config, self._extras = config, extras
        super().__init__(decoder_members(config) | {"applied": In(1), "holding": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, window = self._config, self._extras.window
        width = ticket_bits(window)
        inner = replace(config, tag_bits=width * (1 + config.bit_llrs))
        m.submodules.core = core = WrappedDecoder(inner, self._extras)
        connect(m, flipped(self.column), core.column)
        connect(m, flipped(self.settings), core.settings)

        results = Reorder(result_layout(config), window, config.max_list_size, _OF_THE_FRAME)
        outputs: dict[str, tuple[Reorder, Any, Any, Any]] = {
            "results": (results, core.o, self.o, 1)
        }
        if config.bit_llrs:
            llrs = Reorder(beat_layout(config), window, Sizes(config).beats, _OF_THE_FRAME)
            by_code, offered = Signal(config.codes), self.settings.payload
            with m.If(self.applied):
                m.d.sync += by_code.bit_select(code_in(offered), 1).eq(offered.bit_llrs)
            wants_llrs = by_code.bit_select(code_in(self.i.payload), 1)
            outputs["llrs"] = (llrs, core.bit_llrs, self.bit_llrs, wants_llrs)

        m.submodules.admitted = admitted = Fifo(beat_layout(inner), 2)
        connect(m, admitted.o, core.i)
        is_first = Signal(init=1)
        with m.If(fired(self.i)):
            m.d.sync += is_first.eq(self.i.payload.last)
        has_places = Cat(
            buffer.claim.ready | (is_on == 0) for buffer, *_, is_on in outputs.values()
        )
        may_enter = wire(m, ~is_first | has_places.all())
        tickets = Cat(buffer.ticket for buffer, *_ in outputs.values())
        m.d.comb += [
            *retagged(admitted.i.payload, self.i.payload, tickets),
            admitted.i.valid.eq(self.i.valid & may_enter),
            self.i.ready.eq(admitted.i.ready & may_enter),
            self.holding.eq(admitted.o.valid),
        ]

        for number, (name, (buffer, source, port, is_on)) in enumerate(outputs.items()):
            m.submodules[name] = buffer
            ticket = source.payload.tag.word_select(number, width)
            m.d.comb += [
                buffer.claim.valid.eq(fired(self.i) & is_first & is_on),
                buffer.claim.payload.eq(self.i.payload.tag),
                *retagged(buffer.i.payload, source.payload, ticket),
                buffer.i.valid.eq(source.valid),
                source.ready.eq(1),
            ]
            connect(m, buffer.o, flipped(port))
        return m
