"""Buffers of frames in, buffers of results out."""

from collections import Counter

import pytest
from cocotbext.axi import AxiStreamFrame

from axi_host import Export, Setup, bits
from harness import simulates
from mixed_host import MixedHost
from orbgrand import Options, make_code
from orbgrand_hw._frame import with_masks_as_targets

BUILDS = {name: Export(name).but(host=MixedHost) for name in ("dma", "dma_masks")}
pytestmark = simulates(**BUILDS)


async def setups(host):
    """Return the built-in codes, or else load one."""
    if not host.extras.preloaded:
        code = with_masks_as_targets(make_code("crc:14,9,poly=0x35,xorout=0x7"))
        await host.configure(setup := Setup(code, Options(list_size=2, max_queries=24)))
        return [setup]
    return [Setup(code, host.extras.options) for code in host.extras.preloaded]


def mixture(host, codes, count):
    return host.shuffled(*(host.frames(n, setup, count) for n, setup in enumerate(codes)))


def header_bytes(host):
    return 16 if host.config.check_masks else 8


def send(host, *parts):
    body = b"".join(part if isinstance(part, bytes) else host.record(part) for part in parts)
    host.source.send_nowait(AxiStreamFrame(body))


async def arrives(host, frames):
    """The next buffer has just these frames' results, and each list is in one piece."""
    beats, lists = await host.packet(), []
    while beats:
        found = max(beats[0][2], 1)
        lists.append(tuple(beats[:found]))
        beats = beats[found:]
    assert Counter(lists) == Counter(tuple(host.expected(frame)) for frame in frames)


@pytest.mark.parametrize("pause", [0, 0.4])
async def test_each_buffer_gives_one_with_the_results_of_its_frames(host, pause):
    codes = await setups(host)
    host.pause(source=pause, sink=pause)
    buffers = [mixture(host, codes, 4), host.frames(0, codes[0], 1), mixture(host, codes, 2)]
    for frames in buffers:
        send(host, *frames)
    for frames in buffers:
        await arrives(host, frames)
    assert await host.is_quiet()
    assert await host.read("frames") == sum(map(len, buffers))
    assert await host.read("in_flight") == 0


async def test_a_bad_frame_gets_its_status_and_spares_the_next(host):
    codes = await setups(host)
    n, unknown = codes[0].code.n, (len(codes), host.config.codes, 128, 255)
    good = host.frames(0, codes[0], 2 * len(unknown))
    frames = [host.frame(0, codes[0], host.junk(length)) for length in (1, n - 1, n + 1, 300)]
    frames += [host.frame(number, None, good[0].llrs) for number in unknown]
    frames = [frame for pair in zip(frames, good, strict=True) for frame in pair]
    send(host, *frames)
    await arrives(host, frames)
    assert await host.read("unknown_code") == len(unknown)


async def test_zeros_fill_a_buffer_and_its_end_cuts_a_frame_short(host):
    codes = await setups(host)
    first, second, third = host.frames(0, codes[0], 3)
    header = header_bytes(host)
    # Each frame's result is ready before the zeros after it have passed.
    send(host, bytes(header), first, bytes(400 * header), second, bytes(400 * header + 4))
    await arrives(host, [first, second])
    send(host, bytes(header))  # which has no frame, and so no answer
    send(host, second, host.record(third)[: header - 1])
    await arrives(host, [second])
    for kept in (0, 4, 7):
        send(host, first, host.record(third)[: header + kept])
        cut = host.frame(0, codes[0], third.llrs[:kept])
        cut.tag = third.tag
        await arrives(host, [first, cut])
    assert await host.is_quiet()


async def test_end_packet_ends_a_buffer_that_its_source_has_left_open(host):
    codes = await setups(host)
    whole, short = host.frames(0, codes[0], 2)
    dut, size, kept = host.dut, len(host.dut.s_axis_tkeep), 8
    body = host.record(whole) + host.record(short)[: header_bytes(host) + kept]
    await host.read("status")  # which waits for the built-in codes
    for low in range(0, len(body), size):
        dut.s_axis_tdata.value = int.from_bytes(body[low : low + size], "little")
        dut.s_axis_tkeep.value, dut.s_axis_tlast.value, dut.s_axis_tvalid.value = 15, 0, 1
        await host.wait(1)
        while not dut.s_axis_tready.value:
            await host.wait(1)
    dut.s_axis_tvalid.value = 0
    await host.wait(600)
    assert host.sink.empty()
    assert await host.read("pending") == bits("pending", "packet")
    await host.write("command", bits("command", "end_packet"))
    short.llrs = short.llrs[:kept]
    await arrives(host, [whole, short])
    assert await host.read("pending") == 0


async def test_end_packet_spares_the_next_buffer_if_the_source_ends_its_own(host):
    codes = await setups(host)
    await host.read("status")
    first, second = (host.frames(0, codes[0], count) for count in (3, 12))
    send(host, *first)
    send(host, *second)
    await host.write("command", bits("command", "end_packet"))
    await arrives(host, first)
    host.pause(source=0.9)
    await arrives(host, second)


@simulates(dma=BUILDS["dma"])
async def test_a_built_in_code_can_be_replaced_and_returns_at_reset(host):
    codes, other = await setups(host), Setup(make_code("hamming:15,11"), Options(max_queries=32))
    assert await host.read("status") == bits("status", "configured")
    await host.load(0, other)
    for in_force in ([other, codes[1]], codes):
        send(host, *(frames := mixture(host, in_force, 2)))
        await arrives(host, frames)
        await host.reset()
