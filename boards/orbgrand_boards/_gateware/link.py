"""Carrying out the host's requests on the core's ports, and replying to them."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import crc, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig
from orbgrand_hw._frame import basic_settings, beat_layout, code_in, decoder_members
from orbgrand_hw._instrument import control_layouts, control_members
from orbgrand_hw._lib import Pipeline, fired

from .._protocol import (
    BUSY,
    CHECKSUM_BYTES,
    MARK_LIMIT,
    MORE_SETTINGS_BITS,
    REPLY,
    Command,
    Identity,
    link_result,
    more_settings,
    whole_bytes,
    word_bytes,
)
from .replay import replay_members
from .requests import RequestReader


class Link(wiring.Component):
    """Serves one request at a time, so at most one of the host's frames is in the core.

    Words go to the core as they arrive, unchecked. The reply ends with the CRC-32 of the request
    as received and the reply as sent, so the host sees damage in either direction.
    Every output but the requests' `i.ready` is a register, and results are read in place.
    """

    i: stream.Interface
    o: stream.Interface
    core: wiring.PureInterface
    replay: wiring.PureInterface
    instrument: wiring.PureInterface

    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        members = {
            "i": In(stream.Signature(8)),
            "o": Out(stream.Signature(8)),
            "core": In(wiring.Signature(decoder_members(identity.config))),
        }
        if identity.replay_beats:
            members["replay"] = In(wiring.Signature(replay_members(identity.config)))
        if identity.instrument:
            members["instrument"] = In(wiring.Signature(control_members(identity.config)))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = word_bytes(self._identity.config, bool(self._identity.instrument))
        m.submodules.requests = requests = RequestReader(sizes)
        wiring.connect(m, wiring.flipped(self.i), requests.i)
        request, core = requests.o.payload, self.core

        # Where each command's words go, and what its reply holds.
        marks_limit = Signal()
        sinks = {
            Command.COLUMNS: self.core.column,
            **self._settings(m, request.last, marks_limit),
            Command.DECODE: self.core.i,
        }
        identity = self._identity.to_bytes()
        constant = stream.Signature(8 * len(identity)).create()
        m.d.comb += [constant.payload.eq(int.from_bytes(identity, "little")), constant.valid.eq(1)]
        sources = {Command.IDENTIFY: constant, Command.DECODE: self._results(m, marks_limit)}
        if self._identity.replay_beats:
            sinks |= {Command.STORE: self.replay.store, Command.REPLAY: self.replay.passes}
            sources |= {Command.REPLAY: wiring.flipped(self.replay.outcome)}
        if self._identity.instrument:
            names = control_layouts(self._identity.config)
            sinks |= {Command[name.upper()]: getattr(self.instrument, name) for name in names}
            sources |= {Command.START: wiring.flipped(self.instrument.counts)}

        if self._identity.config.codes > 1:
            sinks[Command.SELECT] = stream.Signature(8).create()

        for command, sink in sinks.items():
            word = request.word[-8 * sizes[command] :]
            if command in (Command.DECODE, Command.STORE):
                m.d.comb += [sink.payload.llrs.eq(word), sink.payload.last.eq(request.last)]
            else:
                m.d.comb += sink.payload.eq(marks_limit if command == Command.START else word)
            with m.If(sink.ready):
                m.d.sync += sink.valid.eq(0)
        if selected := sinks.get(Command.SELECT):
            code = Pipeline(m, selected.valid).flag(selected.payload)
            m.d.comb += selected.ready.eq(1)
            m.d.comb += [p.payload.code.eq(code) for p in (core.column, core.settings, core.i)]
        offering = Cat(sink.valid for sink in sinks.values()).any()

        bodies = {}
        for command, source in sources.items():
            bodies[command] = body = _Serialiser(source.payload.shape())
            m.submodules[f"{command.name.lower()}_body"] = body
            wiring.connect(m, source, body.i)
        answered = Signal()
        more_results = Signal()
        m.d.sync += [answered.eq(1), more_results.eq(~self.core.o.payload.last)]
        for command, body in bodies.items():
            with m.If(request.command == command):
                m.d.sync += answered.eq(body.o.valid)
        goes_on = {Command.DECODE: more_results}  # the replies of several words
        if self._identity.instrument:
            goes_on[Command.START] = Pipeline(m).flag(~self.instrument.counts.payload.last)

        llrs = self._bit_llrs(m, request.command) if self._identity.config.bit_llrs else None

        m.submodules.crc = checksum = crc.catalog.CRC32_JAMCRC(data_width=8).create()
        trailed = Signal(range(CHECKSUM_BYTES + 1))
        summed = Signal()  # whether the byte on `o` counts in the checksum
        with m.If(self.i.ready):
            m.d.sync += [checksum.data.eq(self.i.payload), checksum.valid.eq(self.i.valid)]
        with m.Else():
            m.d.sync += [
                checksum.data.eq(self.o.payload),
                checksum.valid.eq(self.o.valid & self.o.ready & summed),
            ]
        m.d.sync += [checksum.start.eq(0), requests.o.ready.eq(0)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        def send(byte: Value, in_checksum: bool) -> None:
            m.d.sync += [self.o.payload.eq(byte), self.o.valid.eq(1), summed.eq(in_checksum)]

        stalled = Signal()
        m.d.sync += stalled.eq(Cat(sink.valid & ~sink.ready for sink in sinks.values()).any())
        with m.FSM():
            with m.State("idle"), m.If(requests.o.valid & ~requests.o.ready):
                for command, sink in sinks.items():
                    m.d.sync += sink.valid.eq(request.command == command)
                m.next = "offer"
            with m.State("offer"):
                with m.If(stalled & ~self.o.valid):
                    send(Const(BUSY), in_checksum=False)
                with m.If(~offering & request.last):
                    m.next = "await"
                with m.Elif(~offering):
                    m.d.sync += requests.o.ready.eq(1)
                    m.next = "idle"
            with m.State("await"), m.If(~self.o.valid):
                send(Const(BUSY), in_checksum=False)
                with m.If(answered):
                    send(Const(REPLY), in_checksum=True)
                    m.next = "body"
            with m.State("body"), m.If(~self.o.valid):
                with m.Switch(request.command):
                    for command, body in bodies.items():
                        with m.Case(command), m.If(body.o.valid):
                            m.d.comb += body.o.ready.eq(1)
                            send(body.o.payload, in_checksum=True)
                            with m.If(body.last & ~goes_on.get(command, Const(0))):
                                m.next = "trailer"
                                if llrs is not None and command == Command.DECODE:
                                    with m.If(llrs.follow):
                                        m.next = "bit LLRs"
                    with m.Default():
                        m.next = "trailer"
            if llrs is not None:
                with m.State("bit LLRs"), m.If(~self.o.valid & llrs.o.valid):
                    m.d.comb += llrs.o.ready.eq(1)
                    send(llrs.o.payload, in_checksum=True)
                    with m.If(llrs.last):
                        m.next = "trailer"
            # Feeding this CRC its own low byte shifts it down, so it needs no serialiser.
            with m.State("trailer"), m.If(~self.o.valid & ~checksum.valid):
                with m.If(trailed[-1]):
                    m.d.sync += [trailed.eq(0), checksum.start.eq(1), requests.o.ready.eq(1)]
                    m.next = "idle"
                with m.Else():
                    m.d.sync += trailed.eq(trailed + 1)
                    send(checksum.crc[:8], in_checksum=True)
        return m

    def _bit_llrs(self, m: Module, command: Value) -> "_LlrBytes":
        """Return the bytes that follow the results of DECODE. A replay's are dropped."""
        core, stage = self.core, Pipeline(m)
        m.submodules.bit_llrs = llrs = _LlrBytes(self._identity.config)
        wiring.connect(m, wiring.flipped(core.bit_llrs), llrs.i)
        by_code, settings = Signal(self._identity.config.codes), core.settings.payload
        with m.If(fired(core.settings)):
            m.d.sync += by_code.bit_select(code_in(settings), 1).eq(settings.bit_llrs)
        enabled = by_code.bit_select(code_in(core.i.payload), 1)
        m.d.comb += llrs.follow.eq(stage.flag(enabled & (command == Command.DECODE)))
        return llrs

    def _results(self, m: Module, marks_limit: Signal) -> stream.Interface:
        """Return the core's results as they are sent."""
        core, sent = self.core.o, stream.Signature(link_result(self._identity.config)).create()
        m.d.comb += [
            sent.valid.eq(core.valid),
            core.ready.eq(sent.ready),
            sent.payload.eq(core.payload),
            sent.payload.tag[0].eq(marks_limit & core.payload.at_limit),
        ]
        return sent

    def _settings(
        self, m: Module, is_last: Value, marks_limit: Signal
    ) -> dict[Command, stream.Interface]:
        """Return where the settings go. MORE_SETTINGS counts for the next SETTINGS alone."""
        config, core = self._identity.config, self.core.settings
        more = stream.Signature(MORE_SETTINGS_BITS // 2).create()
        basic = stream.Signature(basic_settings(config)).create()
        low, high = Signal.like(more.payload, name="low"), Signal.like(more.payload, name="high")
        pending = more_settings(config)(Cat(low, high)[: more_settings(config).size])
        with m.If(more.valid & is_last):
            m.d.sync += low.eq(more.payload)
        with m.Elif(more.valid):
            m.d.sync += high.eq(more.payload)
        with m.Elif(fired(basic)):
            m.d.sync += [low.eq(0), high.eq(0), marks_limit.eq(Cat(low, high)[MARK_LIMIT])]
        m.d.comb += [
            more.ready.eq(1),
            basic.ready.eq(core.ready),
            core.valid.eq(basic.valid),
            *(
                core.payload[name].eq(fields[name])
                for fields in (basic.payload, pending)
                for name, _ in fields.shape()
            ),
        ]
        return {Command.MORE_SETTINGS: more, Command.SETTINGS: basic}


class _LlrBytes(wiring.Component):
    """Gives the bytes of a frame's LLRs, with `last` on the final one, or unless `follow` none."""

    i: stream.Interface
    follow: Signal
    o: stream.Interface
    last: Signal

    def __init__(self, config: CoreConfig) -> None:
        beats, bytes_ = stream.Signature(beat_layout(config)), stream.Signature(8)
        super().__init__({"i": In(beats), "follow": In(1), "o": Out(bytes_), "last": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = self.i.payload
        m.submodules.serialiser = serialiser = _Serialiser(beat.llrs.shape())
        wiring.connect(m, serialiser.o, wiring.flipped(self.o))
        m.d.comb += [
            serialiser.i.payload.eq(beat.llrs),
            serialiser.i.valid.eq(self.i.valid & self.follow),
            self.i.ready.eq(serialiser.i.ready | ~self.follow),
            self.last.eq(serialiser.last & Pipeline(m)(beat.last)),
        ]
        return m


class _Serialiser(wiring.Component):
    """Gives a word's bytes, lowest first, one every two cycles, and only then takes the word."""

    i: stream.Interface
    o: stream.Interface
    last: Signal

    def __init__(self, shape: object) -> None:
        super().__init__(
            {"i": In(stream.Signature(shape)), "o": Out(stream.Signature(8)), "last": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = Value.cast(self.i.payload)
        size = whole_bytes(len(word))
        index = Signal(range(size))
        byte = Signal(8, reset_less=True)
        m.d.comb += self.o.payload.eq(byte)
        m.d.sync += [
            byte.eq(word.word_select(index, 8)),
            self.last.eq(index == size - 1),
            self.i.ready.eq(0),
        ]
        with m.If(~self.o.valid):
            m.d.sync += self.o.valid.eq(self.i.valid & ~self.i.ready)
        with m.Elif(self.o.ready):
            m.d.sync += [self.o.valid.eq(0), index.eq(index + 1)]
            with m.If(self.last):
                m.d.sync += [index.eq(0), self.i.ready.eq(1)]
        return m
