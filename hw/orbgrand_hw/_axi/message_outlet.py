"""The AXI4-Stream of messages."""

from collections.abc import Callable
from typing import Any

import numpy as np
from amaranth import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand import Code, CoreConfig, Status

from .._frame.code_tables import code_in
from .._frame.ports import result_layout
from .._frame.sizes import Sizes
from .._lib.fifo import Fifo
from .._lib.pipeline import Pipeline, fired, wire, xor_all
from .._lib.timeline import Timeline
from .applied import Applied
from .beats import dest_of, lowest_bits, message_bus, message_user_layout
from .counters import frames_inside
from .extras import Extras
from .registers import Access, layout_of

_SHIFT_BITS_A_STAGE = 2


class MessageOutlet(wiring.Component):
    """Pass results from `i` to `o`, and send the message of each frame's first as a beat of bytes.

    The message of a built-in code is `Code.message`. Otherwise it is the first or last k bits.
    `applied` takes one code's k and packing from `written`, and must wait until `is_idle`: every
    frame of that code that `began` two cycles ago or earlier has then been packed.
    Every output of `axis` is a register or a constant.
    Latency: 0 to `o`, and 3 to 7 to `axis`. Throughput: a beat a cycle.
    """

    i: stream.Interface
    began: Signal
    code: Signal
    applied: Signal
    written: Any
    o: stream.Interface
    axis: Any
    is_idle: Signal

    def __init__(self, config: CoreConfig, extras: Extras) -> None:
        self._config, self._extras = config, extras
        super().__init__(
            {
                "i": In(stream.Signature(result_layout(config))),
                "began": In(1),
                "code": In(Sizes(config).code),  # of the frame that began
                "applied": In(1),
                "written": In(layout_of(Access.SETTING)),
                "o": Out(stream.Signature(result_layout(config))),
                "axis": Out(message_bus(config)),
                "is_idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, axis, result = self._config, self.axis, self.i.payload
        beside = {name: result[name].shape() for name, _ in message_user_layout()}
        own = {"data": config.max_n, "keep": len(axis.tkeep), "code": len(self.code)}
        beat = data.StructLayout(own | beside)
        m.submodules.queue = queue = Fifo(beat, 2)
        advance = queue.i.ready

        # The message is taken first, so that a full queue cannot withdraw a result on offer.
        is_taken = Signal()
        with m.If(fired(self.i)):
            m.d.sync += is_taken.eq(~result.last)
        with m.Elif(self.i.valid & advance):
            m.d.sync += is_taken.eq(1)
        may_pass = wire(m, advance | is_taken)
        m.d.comb += [
            self.o.payload.eq(result),
            self.o.valid.eq(self.i.valid & may_pass),
            self.i.ready.eq(self.o.ready & may_pass),
        ]

        time, applied = Timeline(m, advance), Applied(m, config, self.written, self.applied)

        def kept(value: Any, name: str) -> Any:
            found = applied.of(code_in(result), value, name)
            if config.codes == 1:
                return time.place(found, None)
            return time(Mux(result.status == Status.UNKNOWN_CODE, 0, found), name=name)

        low_bit_first = kept(self.written.mode.low_bit_first, "low_bit_first")
        if self._extras.code is None:
            bits, keep = self._cut(m, time, kept)
        else:
            bits = time(_recovered(self._extras.code, result.codeword))
            keep = Const((1 << -(-len(bits) // 8)) - 1)
        padded = Cat(bits, [0] * (config.max_n - len(bits)))
        turned = Cat(padded[low : low + 8][::-1] for low in range(0, config.max_n, 8))
        packed = time(Mux(time.beside(low_bit_first, bits), padded, turned))
        cycle = time.cycle(packed)
        m.d.comb += [
            queue.i.valid.eq(time.flag_at(self.i.valid & ~is_taken, cycle)),
            queue.i.payload.data.eq(packed),
            queue.i.payload.keep.eq(time.at(keep, cycle, name="keep")),
            queue.i.payload.code.eq(time.at(code_in(result), cycle, name="code")),
            *(queue.i.payload[name].eq(time.at(result[name], cycle, name=name)) for name in beside),
        ]

        user = Signal(message_user_layout())
        m.d.comb += [
            *(user[name].eq(queue.o.payload[name]) for name in beside),
            axis.tdata.eq(queue.o.payload.data),
            axis.tkeep.eq(queue.o.payload.keep),
            axis.tuser.eq(user),
            dest_of(axis).eq(queue.o.payload.code),
            axis.tlast.eq(1),
            axis.tvalid.eq(queue.o.valid),
            queue.o.ready.eq(axis.tready),
        ]

        stage, are_idle = Pipeline(m), []
        for number in range(config.codes):
            began = stage.flag(self.began & (self.code == number), name=f"began{number}")
            is_packed = fired(queue.i) & (queue.i.payload.code == number)
            owed = Signal(range(frames_inside(config, self._extras.window)), name=f"owed{number}")
            m.d.sync += owed.eq(owed + began - stage.flag(is_packed, name=f"packed{number}"))
            are_idle.append((owed == 0) & ~began)
        m.d.sync += self.is_idle.eq(Array(are_idle)[self.written.code[: len(self.code)]])
        return m

    def _cut(self, m: Module, time: Timeline, kept: Callable[[Any, str], Any]) -> tuple[Any, Any]:
        """Return the first or last k bits of the codeword, and which bytes they take."""
        config, written, stage = self._config, self.written, Pipeline(m)
        k = kept(written.k[: exact_log2(config.max_n)], "k")
        checks = stage((written.n - written.k)[: config.max_checks.bit_length()])
        start = kept(Mux(written.mode.message_last, checks, 0), "start")
        bits = time.beside(self.i.payload.codeword, start)
        for low in range(0, len(start), _SHIFT_BITS_A_STAGE):
            part = time.beside(start[low : low + _SHIFT_BITS_A_STAGE], bits, name=f"start{low}")
            bits = time(bits >> part.shift_left(low), name=f"shifted{low}")
        used = time(lowest_bits(time.at(k, time.cycle(bits) - 1), config.max_n))
        return bits & used, used[::8]


def _recovered(code: Code, codeword: Any) -> Any:
    """Return `code.message(codeword)`, which is affine in the bits that the core has."""
    of_zeros = code.message(np.zeros(code.n, np.uint8))
    of_bits = code.message(np.eye(code.linear.n, code.n, dtype=np.uint8)) ^ of_zeros
    return Cat(
        xor_all([codeword[int(position)] for position in np.flatnonzero(column)]) ^ int(flip)
        for column, flip in zip(of_bits.T, of_zeros, strict=True)
    )
