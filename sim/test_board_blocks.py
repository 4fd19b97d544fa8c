"""The UART and replay on their own, for the timing that the virtual board does not show."""

import pytest
from amaranth.sim import Simulator

from orbgrand import CoreConfig
from orbgrand_boards._replay import Replay
from orbgrand_boards._uart import UartReceiver, UartTransmitter
from orbgrand_sim._virtual_board import Line

BYTES = bytes([0x00, 0xFF, 0x55, 0xAA, 0x80, 0x01, 0x7F, 0xFE])
CONFIG = CoreConfig(max_n=8, llrs_per_beat=2, lanes=2, cells=1, slots=16)


def simulate(design, bench):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def received(cycles_per_bit, levels):
    receiver, data, idle = UartReceiver(cycles_per_bit), bytearray(), [1] * 12 * cycles_per_bit

    async def bench(ctx):
        for level in [*idle, *levels, *idle]:
            ctx.set(receiver.rx, level)
            await ctx.tick()
            if ctx.get(receiver.o.valid):
                data.append(ctx.get(receiver.o.payload))

    simulate(receiver, bench)
    return bytes(data)


@pytest.mark.parametrize("cycles_per_bit", [8, 9, 27, 33])
@pytest.mark.parametrize("speed", [0.97, 1, 1.03])
def test_the_receiver_bears_a_host_that_is_three_percent_off(cycles_per_bit, speed):
    bits = Line(1).levels(BYTES)
    cycles = int(len(bits) * cycles_per_bit / speed)
    levels = [bits[int(cycle * speed / cycles_per_bit)] for cycle in range(cycles)]
    assert received(cycles_per_bit, levels) == BYTES


@pytest.mark.parametrize("low_cycles", [2, 300], ids=["glitch", "break"])
def test_the_receiver_makes_no_byte_of_a_glitch_or_a_break(low_cycles):
    assert received(8, [0] * low_cycles + [1] * 8 + [*Line(8).levels(BYTES)]) == BYTES


@pytest.mark.parametrize("cycles_per_bit", [4, 5, 33])
def test_the_transmitter_holds_each_bit_for_its_time(cycles_per_bit):
    transmitter, levels = UartTransmitter(cycles_per_bit), bytearray()

    async def bench(ctx):
        ctx.set(transmitter.i.valid, 1)
        for byte in BYTES:
            assert ctx.get(transmitter.i.ready)
            ctx.set(transmitter.i.payload, byte)
            for _ in range(10 * cycles_per_bit + 1):
                await ctx.tick()
                levels.append(ctx.get(transmitter.tx))

    simulate(transmitter, bench)
    assert levels == b"".join(Line(cycles_per_bit).levels(bytes([b])) + b"\1" for b in BYTES)


@pytest.mark.parametrize(
    "ready",
    [lambda cycle: True, lambda cycle: cycle % 7 < 3, lambda cycle: cycle % 90 > 40],
    ids=["always", "often", "in bursts"],
)
@pytest.mark.parametrize(("frames", "beats", "passes"), [(1, 1, 1), (1, 1, 40), (4, 4, 5)])
def test_replay_never_holds_the_core_up_and_counts_every_cycle(ready, frames, beats, passes):
    """The stand-in core takes beats when `ready`, and answers each frame 11 cycles later."""
    replay = Replay(CONFIG, 16)
    control, to_core, from_core = replay.control, replay.to_core, replay.from_core
    stored = [([place, -place], place % beats == beats - 1) for place in range(frames * beats)]

    async def offer(ctx, port, payload):
        ctx.set(port.payload, payload)
        ctx.set(port.valid, 1)
        await ctx.tick().until(port.ready)
        ctx.set(port.valid, 0)
        await ctx.tick().repeat(3)

    async def bench(ctx):
        for llrs, last in stored:
            await offer(ctx, control.store, {"llrs": llrs, "last": last})
        await offer(ctx, control.passes, passes)
        ctx.set(from_core.payload.last, 1)
        seen, taken_at, due = [], [], []
        for cycle in range(1000):
            ctx.set(to_core.ready, ready(cycle))
            ctx.set(from_core.valid, cycle in due)
            assert ctx.get(from_core.ready)
            if seen:
                assert ctx.get(to_core.valid) == (len(seen) < passes * len(stored))
            if ctx.get(to_core.valid) and ready(cycle):
                beat = ctx.get(to_core.payload)
                assert beat.tag == len(seen) % len(stored)
                seen.append((list(beat.llrs), beat.last))
                taken_at.append(cycle)
                due += [cycle + 11] * beat.last
            await ctx.tick()
            assert not ctx.get(replay.o.valid)
            if ctx.get(control.outcome.valid):
                break
        assert ctx.get(control.outcome.valid)
        assert seen == stored * passes
        assert ctx.get(control.outcome.payload.cycles) == due[-1] - taken_at[0] + 1

    simulate(replay, bench)
