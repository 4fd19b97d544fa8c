"""Put the core inside your own Amaranth design, and simulate the whole.

`Receiver` loads a fixed code after reset, takes LLRs, and gives each frame's message with a flag
that says whether to trust it.
"""

from typing import Any

import numpy as np
from amaranth import Array, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext
from numpy.typing import NDArray

import orbgrand
from orbgrand_hw import Decoder, columns_for, settings_for

CODE = orbgrand.make_code("ebch:16,11")  # its message is the first k bits of a codeword
OPTIONS = orbgrand.Options(threshold=0.1, max_queries=256)
# A core just large enough for the code. orbgrand.PRESETS["fast"] would drop in as well.
CONFIG = orbgrand.CoreConfig(
    max_n=16, max_checks=5, llrs_per_beat=4, engines=1, lanes=4, accumulators=1, cells=2, slots=4
)


class Receiver(wiring.Component):
    """`i` takes the decoder's own beats. `o` gives a result a frame, in any order, with its tag."""

    i: stream.Interface
    o: stream.Interface

    def __init__(self) -> None:
        self.decoder = Decoder(CONFIG)
        result = data.StructLayout({"message": CODE.k, "trusted": 1, "tag": CONFIG.tag_bits})
        beat = self.decoder.i.payload.shape()
        super().__init__({"i": In(stream.Signature(beat)), "o": Out(stream.Signature(result))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self.decoder

        # Write the n columns of H, then the settings. The decoder takes no LLR until then.
        checks = Array(column["checks"] for column in columns_for(CODE))
        settings = decoder.settings.payload.shape().const(settings_for(CONFIG, CODE, OPTIONS))
        step = Signal(range(CODE.n + 2))
        m.d.comb += [
            decoder.column.valid.eq(step < CODE.n),
            decoder.column.payload.position.eq(step),
            decoder.column.payload.checks.eq(checks[step]),
            decoder.settings.valid.eq(step == CODE.n),
            decoder.settings.payload.eq(settings),
        ]
        for port in (decoder.column, decoder.settings):
            with m.If(port.valid & port.ready):
                m.d.sync += step.eq(step + 1)

        wiring.connect(m, wiring.flipped(self.i), decoder.i)
        result = decoder.o.payload
        m.d.comb += [
            self.o.valid.eq(decoder.o.valid),
            decoder.o.ready.eq(self.o.ready),
            self.o.payload.message.eq(result.codeword[: CODE.k]),
            self.o.payload.trusted.eq(result.status == orbgrand.Status.DECODED),
            self.o.payload.tag.eq(result.tag),
        ]
        return m


def simulate(llrs: NDArray[np.float64]) -> list[tuple[list[int], bool]]:
    """Send frames of natural-log LLRs through a `Receiver`. Return each message and its flag."""
    receiver = Receiver()
    results: dict[int, tuple[list[int], bool]] = {}

    async def send(ctx: SimulatorContext) -> None:
        ctx.set(receiver.i.valid, 1)
        for tag, frame in enumerate(CONFIG.formats.quantise(llrs)):
            beats = frame.reshape(-1, CONFIG.llrs_per_beat).tolist()
            for number, beat in enumerate(beats, 1):
                ctx.set(
                    receiver.i.payload, {"llrs": beat, "tag": tag, "last": number == len(beats)}
                )
                await ctx.tick().until(receiver.i.ready)
        ctx.set(receiver.i.valid, 0)

    async def collect(ctx: SimulatorContext) -> None:
        ctx.set(receiver.o.ready, 1)
        for _ in llrs:
            (result,) = await ctx.tick().sample(receiver.o.payload).until(receiver.o.valid)
            bits = [result.message >> position & 1 for position in range(CODE.k)]
            results[result.tag] = bits, bool(result.trusted)

    simulator = Simulator(receiver)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.add_testbench(collect)
    simulator.run()
    return [results[tag] for tag in range(len(llrs))]


if __name__ == "__main__":
    sent, llrs = orbgrand.transmit(CODE, ebn0_db=2.0, frames=10)
    for truth, (message, trusted) in zip(CODE.message(sent), simulate(llrs), strict=True):
        verdict = "right" if message == truth.tolist() else "wrong"
        print("".join(map(str, message)), "trusted " if trusted else "doubtful", verdict)
