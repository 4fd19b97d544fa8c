"""The UART alone, for the timing that the virtual board does not show."""

import pytest

from orbgrand_boards._gateware.uart import UartReceiver, UartTransmitter
from orbgrand_sim._simulators.virtual_board import Line

BYTES = bytes([0x00, 0xFF, 0x55, 0xAA, 0x80, 0x01, 0x7F, 0xFE])


def received(simulate, cycles_per_bit, levels):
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
def test_the_receiver_bears_a_host_that_is_three_percent_off(simulate, cycles_per_bit, speed):
    bits = Line(1).levels(BYTES)
    cycles = int(len(bits) * cycles_per_bit / speed)
    levels = [bits[int(cycle * speed / cycles_per_bit)] for cycle in range(cycles)]
    assert received(simulate, cycles_per_bit, levels) == BYTES


@pytest.mark.parametrize("low_cycles", [2, 300], ids=["glitch", "break"])
def test_the_receiver_makes_no_byte_of_a_glitch_or_a_break(simulate, low_cycles):
    assert received(simulate, 8, [0] * low_cycles + [1] * 8 + [*Line(8).levels(BYTES)]) == BYTES


@pytest.mark.parametrize("cycles_per_bit", [4, 5, 33])
def test_the_transmitter_holds_each_bit_for_its_time(simulate, cycles_per_bit):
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
