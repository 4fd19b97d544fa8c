"""The AXI4-Stream of messages."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from orbgrand import Code, CoreConfig

from .._frame.ports import result_layout
from .._lib.fifo import Fifo
from .._lib.pipeline import Pipeline, fired, wire, xor_all
from .._lib.timeline import Timeline
from .beats import lowest_bits, message_bus, message_user_layout
from .counters import frames_inside
from .extras import Extras
from .registers import Access, layout_of

_SHIFT_BITS_A_STAGE = 2


class MessageOutlet(wiring.Component):
    """Pass results from `i` to `o`, and send the message of each frame's first as a beat of bytes.

    The message of a built-in code is `Code.message`. Otherwise it is the first or last k bits.
    `applied` takes k and the packing from `written`, and must wait until `is_idle`: every frame
    that `began` two cycles ago or earlier has then been packed.
    Every output of `axis` is a register or a constant.
    Latency: 0 to `o`, and 3 to 5 to `axis`. Throughput: a beat a cycle.
    """

    i: stream.Interface
    began: Signal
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
        beat = data.StructLayout({"data": config.max_n, "keep": len(axis.tkeep), **beside})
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

        kept = Pipeline(m, self.applied)
        low_bit_first = kept(self.written.mode.low_bit_first)
        time = Timeline(m, advance, steady=[low_bit_first])
        if self._extras.code is None:
            bits, keep = self._cut(m, time, kept)
        else:
            code = self._extras.code
            bits, keep = time(_recovered(code, result.codeword)), (1 << -(-code.k // 8)) - 1
        padded = Cat(bits, [0] * (config.max_n - len(bits)))
        turned = Cat(padded[low : low + 8][::-1] for low in range(0, config.max_n, 8))
        packed = time(Mux(low_bit_first, padded, turned))
        cycle = time.cycle(packed)
        m.d.comb += [
            queue.i.valid.eq(time.flag_at(self.i.valid & ~is_taken, cycle)),
            queue.i.payload.data.eq(packed),
            queue.i.payload.keep.eq(keep),
            *(queue.i.payload[name].eq(time.at(result[name], cycle, name=name)) for name in beside),
        ]

        user = Signal(message_user_layout())
        m.d.comb += [
            *(user[name].eq(queue.o.payload[name]) for name in beside),
            axis.tdata.eq(queue.o.payload.data),
            axis.tkeep.eq(queue.o.payload.keep),
            axis.tuser.eq(user),
            axis.tlast.eq(1),
            axis.tvalid.eq(queue.o.valid),
            queue.o.ready.eq(axis.tready),
        ]

        began, packs = Pipeline(m).flag(self.began), Pipeline(m).flag(fired(queue.i))
        owed = Signal(range(frames_inside(config, self._extras.window)))
        m.d.sync += [owed.eq(owed + began - packs), self.is_idle.eq((owed == 0) & ~began)]
        return m

    def _cut(self, m: Module, time: Timeline, kept: Pipeline) -> tuple[Any, Any]:
        """Return the first or last k bits of the codeword, and which bytes they take."""
        config, written, stage = self._config, self.written, Pipeline(m)
        k = kept(written.k[: exact_log2(config.max_n)])
        checks = stage((written.n - written.k)[: config.max_checks.bit_length()])
        start = kept(Mux(written.mode.message_last, checks, 0))
        used = stage(lowest_bits(k, config.max_n))
        time.place(Cat(start, used), None)
        bits = self.i.payload.codeword
        for low in range(0, len(start), _SHIFT_BITS_A_STAGE):
            distance = start[low : low + _SHIFT_BITS_A_STAGE].shift_left(low)
            bits = time(bits >> distance, name=f"shifted{low}")
        return bits & used, used[::8]


def _recovered(code: Code, codeword: Any) -> Any:
    """Return `code.message(codeword)`, which is affine in the bits that the core has."""
    of_zeros = code.message(np.zeros(code.n, np.uint8))
    of_bits = code.message(np.eye(code.linear.n, code.n, dtype=np.uint8)) ^ of_zeros
    return Cat(
        xor_all([codeword[int(position)] for position in np.flatnonzero(column)]) ^ int(flip)
        for column, flip in zip(of_bits.T, of_zeros, strict=True)
    )
