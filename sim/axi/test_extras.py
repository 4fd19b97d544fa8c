"""The wrapper's options: results in order, the stream of messages, and a built-in code."""

import struct
from dataclasses import replace
from itertools import cycle

import numpy as np
from cocotbext.axi import AxiResp

import test_axi
from axi_host import Export, Setup, bits, even_setup, odd_setup, plain_features
from harness import simulates
from orbgrand import Options, Status, make_code
from orbgrand._decoders.reference import decode_fixed
from orbgrand_hw import columns_for
from orbgrand_hw._axi.registers import H
from test_axi import CONFIGURED

ORDERED, GCD_ORDERED = Export("ordered"), Export("gcd_ordered").but(slow=True)
pytestmark = simulates(ordered=ORDERED, gcd_ordered=GCD_ORDERED)
on_a_fixed_code = simulates(fixed=Export("fixed"))
BESIDE = struct.Struct("<IiB")  # the datasheet's TUSER of a message


async def check_messages(host, message_of):
    """Check the results, and that each frame's message is `message_of` its first word."""
    results = await host.check()
    for (status, _, _, tag, odds_wrong, *_, codeword), *_ in results:
        frame = await host.message_sink.recv()
        word = np.array([codeword >> at & 1 for at in range(host.config.max_n)], np.uint8)
        assert bytes(frame.tdata) == message_of(word).tobytes()
        assert BESIDE.unpack(frame.tuser.to_bytes(BESIDE.size, "little")) == (
            tag,
            odds_wrong,
            status,
        )
    assert host.message_sink.empty()
    return results


async def test_quick_frames_wait_for_a_slow_one_and_the_input_for_the_window(host):
    n, checks = host.config.max_n, host.config.max_checks
    options = Options(decoder=host.config.decoder, max_queries=4000)
    await host.configure(Setup(make_code(f"rlc:{n},{n - checks},seed=1"), options))
    clean = np.full(n, host.config.formats.llr_max)
    host.send(clean)
    await host.check()

    host.beat_cycles.clear()
    slow = np.array(host.random.choices((-1, 1), k=n))
    host.send(slow, *[clean] * 2 * host.extras.window)
    left = []
    while len(left) < host.extras.window:
        await host.wait(1)
        left += [host.cycle] * int(host.dut.m_axis_tvalid.value)
    entered = host.beat_cycles[:: n // host.config.llrs_per_beat]
    # One more can wait in the inlet. The burst shows that the others were done, and held back.
    assert sum(cycle < left[0] - 10 for cycle in entered) == host.extras.window + 1
    assert left == list(range(left[0], left[0] + len(left)))
    await host.check()


async def test_lists_and_wrong_lengths_keep_their_order_and_give_messages(host):
    extras = bits("features", "message_stream") | 8 << 3
    assert await host.read("features") == plain_features(host) | extras
    host.message_sink.set_pause_generator(cycle([True] * 90 + [False, True, False] * 40))
    for setup, modes in [
        (even_setup(host), ()),
        (odd_setup(host), ("message_last",)),
        (even_setup(host), ("message_last", "low_bit_first")),
        (Setup(make_code("rlc:4,1,seed=1"), Options(max_queries=20)), ("low_bit_first",)),
    ]:
        await host.configure(replace(setup, modes=modes))
        n, k = setup.code.n, setup.code.k
        host.pause(*host.random.choices((0, 0.6), k=2))
        host.send(*host.noisy(setup.code, 9, 1.0), host.junk(1), host.junk(2 * n + 1), host.junk(n))
        start = n - k if "message_last" in modes else 0
        order = "little" if "low_bit_first" in modes else "big"
        await check_messages(
            host, lambda w, s=start, k=k, o=order: np.packbits(w[s : s + k], bitorder=o)
        )


async def test_a_frame_that_waits_in_the_buffer_keeps_its_own_k(host):
    old, new = even_setup(host), Setup(make_code("hamming:7,4"), Options(max_queries=9))
    await host.configure(old)
    await host.stage(new)
    host.message_sink.pause = True
    host.send(*host.noisy(old.code, host.extras.window))
    await host.source.wait()
    await host.begin_apply(new)
    await host.wait(1500)
    assert await host.read("status") == CONFIGURED | bits("status", "busy")
    assert await host.read("pending") == bits("pending", "message")
    host.message_sink.pause = False
    await host.settled_status()
    await check_messages(host, lambda word: np.packbits(word[: old.code.k]))


async def test_the_plain_wrappers_cases_hold_in_order(host):
    await test_axi.test_writes_never_touch_a_frame_in_flight(host)
    await host.reset()
    await test_axi.test_reset_leaves_nothing_behind(host)


@simulates(gcd_ordered=GCD_ORDERED)
async def test_bit_llrs_keep_their_order_as_they_come_and_go(host):
    code = make_code("bch:31,26")
    host.llr_sink.set_pause_generator(cycle([True] * 300 + [False, True, False] * 60))
    for is_on, count in [(True, 13), (False, 11), (True, 13)]:
        options = Options(decoder="gcd", list_size=4, max_queries=600, bit_llrs=is_on)
        await host.configure(Setup(code, options))
        frames = np.array([host.noisy(code, 1, 9.0 if at % 4 else -3.0)[0] for at in range(count)])
        host.send(*frames)
        tags = [tag for _, tag, _ in host.unsent]
        await host.check()
        model = decode_fixed(frames, code, options, host.config.formats).bit_llrs
        for tag, row in zip(tags, model, strict=True) if is_on else ():
            frame = await host.llr_sink.recv()
            assert (frame.tuser, np.frombuffer(frame.tdata, host.llr_type).tolist()) == (
                tag,
                row.tolist(),
            )
    assert host.llr_sink.empty()


def protocol_frames(host, count):
    code = host.extras.code
    llrs = host.noisy(code, count, 4.0)
    return np.where(llrs, llrs, 1)


@on_a_fixed_code
async def test_a_built_in_code_decodes_from_each_reset_with_no_write(host):
    code = host.extras.code
    for _ in range(2):
        host.send(*protocol_frames(host, 8), host.junk(3))
        results = await check_messages(
            host, lambda word: np.packbits(code.message(word[: code.n]), bitorder="little")
        )
        assert {Status.DECODED, Status.TOO_SHORT} <= {beats[0][0] for beats in results}
        host.send(*protocol_frames(host, 2))
        await host.wait(100)
        await host.reset()


@on_a_fixed_code
async def test_a_built_in_code_cannot_change_but_its_options_can(host):
    code, options = host.extras.code, host.extras.options
    assert await host.settled_status() == CONFIGURED
    words = {H.offset + 4 * column["position"]: column["checks"] for column in columns_for(code)}
    for register, word in (words | {"n": code.n, "k": code.k}).items():
        await host.write(register, word ^ 1, AxiResp.SLVERR)
        assert await host.read(register) == word
    await host.write("offset", 0, AxiResp.SLVERR)
    await host.write("mode", 0)
    assert await host.read("mode") == bits("mode", "even")

    await host.write("list_size", 1)
    await host.write("max_queries", 5)
    await host.begin_apply(Setup(code, replace(options, list_size=1, max_queries=5)))
    host.send(*protocol_frames(host, 6))
    await check_messages(host, lambda word: np.packbits(word[: code.k]))
