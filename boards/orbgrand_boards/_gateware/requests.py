"""From received bytes to the words of requests."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand_hw._lib import Pipeline, ram

from .._protocol import ESCAPE, Command


class Unescaper(wiring.Component):
    """Undoes the escapes, with a latency of one cycle.

    `restart` is high from reset until the host's first RESTART, and for a moment at each later one.
    So a board that lost power stays silent, and cannot pass for one that holds the code.
    """

    i: stream.Interface
    o: stream.Interface
    restart: Signal

    def __init__(self) -> None:
        bytes_ = stream.Signature(8, always_ready=True)
        super().__init__({"i": In(bytes_), "o": Out(bytes_), "restart": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        byte = self.i.payload
        after_escape = Signal()
        started = Signal()
        m.d.sync += [
            self.o.payload.eq(byte | (after_escape << 7)),
            self.o.valid.eq(0),
            self.restart.eq(~started),
        ]
        with m.If(self.i.valid):
            # A repeated escape counts once, so RESTART works whatever came before it.
            m.d.sync += after_escape.eq(byte == ESCAPE)
            with m.If(after_escape & byte[0]):
                m.d.sync += [self.restart.eq(1), started.eq(1)]
            with m.Else():
                m.d.sync += self.o.valid.eq(byte != ESCAPE)
        return m


class ByteQueue(wiring.Component):
    """Holds fewer than `depth` bytes in block RAM, and gives one every three cycles at most.

    A UART cannot be stalled, so there is no full flag: an overrun shows in the checksum.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {"i": In(stream.Signature(8, always_ready=True)), "o": Out(stream.Signature(8))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        head = Signal(range(self._depth))
        tail = Signal(range(self._depth))
        fetched = Signal()
        m.submodules.memory = memory = ram(8, self._depth)
        write = memory.write_port()
        read = memory.read_port()
        oldest = Signal(8, reset_less=True)
        m.d.comb += [
            write.en.eq(self.i.valid),
            write.addr.eq(head),
            write.data.eq(self.i.payload),
            read.addr.eq(tail),
            self.o.payload.eq(oldest),
        ]
        m.d.sync += [oldest.eq(read.data), fetched.eq(~self.o.valid & (head != tail))]
        with m.If(self.i.valid):
            m.d.sync += head.eq(head + 1)
        with m.If(~self.o.valid):
            m.d.sync += self.o.valid.eq(fetched)
        with m.Elif(self.o.ready):
            m.d.sync += [self.o.valid.eq(0), tail.eq(tail + 1)]
        return m


class RequestReader(wiring.Component):
    """Gathers the words of each request, a byte a cycle, and reads no further while one is held.

    Bytes enter `o.payload.word` from the top, so a short word ends up in its top bytes.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, word_bytes: dict[Command, int]) -> None:
        self._word_bytes = word_bytes
        layout = data.StructLayout(
            {"command": range(max(word_bytes) + 1), "word": 8 * max(word_bytes.values()), "last": 1}
        )
        super().__init__({"i": In(stream.Signature(8)), "o": Out(stream.Signature(layout))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        byte, held = self.i.payload, self.o.payload
        words_left = Signal(8, reset_less=True)
        bytes_left = Signal(range(max(self._word_bytes.values())), reset_less=True)
        word = Signal.like(held.word, reset_less=True)
        current = Signal.like(held.command)
        m.d.comb += [
            held.command.eq(current),
            held.word.eq(word),
            held.last.eq(Pipeline(m).flag(words_left == 0)),
            self.i.ready.eq(~self.o.valid),
        ]

        def expect_word() -> None:
            m.d.sync += bytes_left.eq(0)
            for command, size in self._word_bytes.items():
                with m.If(current == command):
                    m.d.sync += bytes_left.eq(size - 1)
            m.next = "word"

        with m.If(self.i.valid & self.i.ready):
            m.d.sync += word.eq(Cat(word[8:], byte))
        with m.FSM():
            with m.State("command"), m.If(self.i.valid):
                m.d.sync += current.eq(byte)
                m.next = "count"
            with m.State("count"), m.If(self.i.valid):
                m.d.sync += words_left.eq(byte)
                expect_word()
            with m.State("word"), m.If(self.i.valid):
                m.d.sync += bytes_left.eq(bytes_left - 1)
                with m.If(bytes_left == 0):
                    m.d.sync += self.o.valid.eq(1)
                    m.next = "hold"
            with m.State("hold"), m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), words_left.eq(words_left - 1)]
                expect_word()
                with m.If(held.last):
                    m.next = "command"
        return m
