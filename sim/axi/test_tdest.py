"""A code for each frame, through the AXI ports. The build keeps its frames in order."""

from dataclasses import replace

import numpy as np

from axi_host import Export, Setup, bits
from harness import simulates
from mixed_host import MixedHost
from orbgrand import Options, Status, make_code
from orbgrand._core.masks import frame_offsets
from orbgrand._decoders.reference import decode_fixed
from orbgrand_hw._frame import with_masks_as_targets
from test_driver import NOT_WRITTEN, Firmware

pytestmark = simulates(Export("codes").but(host=MixedHost))
PLAIN = Options(decoder="gcd", max_queries=64)


def setup_of(spec, *modes, **options):
    return Setup(with_masks_as_targets(make_code(spec)), replace(PLAIN, **options), modes)


GOLAY = setup_of("golay:24,12", list_size=2, threshold=0.01, bit_llrs=True, llr_gain=0.5)
RDS = setup_of("crc:26,16,poly=0x5b9,xorout=0x21", "low_bit_first", order="flips", max_queries=200)
HAMMING = setup_of("hamming:15,11", "padded", "message_last", bit_llrs=True, extrinsic=True)


async def arrive(host, frames):
    """Check every output of each frame."""
    for frame in frames:
        results = host.expected(frame)
        assert await host.packet() == results

        message = await host.message_sink.recv(compact=False)
        assert (message.tdest[0], message.tuser[0] % 2**32) == (frame.number, frame.tag)
        if not frame.setup:
            assert not any(message.tkeep)
            continue
        code, options, modes = frame.setup.code, frame.setup.options, frame.setup.modes
        word = results[0][-2] >> np.arange(code.n) & 1
        order = "little" if "low_bit_first" in modes else "big"
        sent = word[-code.k :] if "message_last" in modes else word[: code.k]
        assert message.tdata[: sum(message.tkeep)] == np.packbits(sent, bitorder=order).tobytes()

        if options.bit_llrs:
            out = await host.llr_sink.recv()
            assert out.tdest == frame.number
            assert out.tuser == frame.tag | frame.mask << host.config.tag_bits
            assert len(out.tdata) == code.n
            if results[0][0] <= Status.ERASED:
                signs = 1 - 2 * frame_offsets(code, frame.mask, 1).astype(int)
                llrs = signs * frame.llrs[: code.n]
                model = decode_fixed(llrs, code.linear, options, host.config.formats).bit_llrs
                assert np.frombuffer(out.tdata, np.int8).tolist() == (signs * model)[0].tolist()


async def all_arrive(host, frames):
    host.send_packets(frames)
    await arrive(host, frames)
    assert await host.is_quiet()
    assert host.llr_sink.empty()
    assert host.message_sink.empty()


async def test_each_frame_goes_by_its_own_code_on_every_output(host):
    assert await host.read("codes") == 4
    for number, setup in {3: GOLAY, 0: RDS, 2: HAMMING}.items():
        await host.load(number, setup)
    host.pause(source=0.2, sink=0.3)
    padded = host.frames(2, HAMMING, 6)
    padded[0].llrs = np.append(padded[0].llrs, -5)
    odd_ones = [
        *(host.frame(1, None, host.junk(length)) for length in (3, 24, 70)),
        *(host.frame(0, RDS, host.junk(length)) for length in (24, 27)),
    ]
    groups = host.frames(3, GOLAY, 8), host.frames(0, RDS, 8), padded, odd_ones
    await all_arrive(host, host.shuffled(*groups))
    assert await host.read("unknown_code") == 3


async def test_a_code_is_loaded_while_the_others_frames_pass(host):
    await host.load(0, RDS)
    await host.load(1, HAMMING)
    await host.stage(GOLAY)
    frames = host.frames(0, RDS, 40, ebn0_db=12)
    host.send_packets(frames)
    await host.wait(100)
    start = host.cycle
    assert await host.apply() == bits("status", "configured")
    during = [cycle for cycle in host.beat_cycles if cycle > start]
    assert not host.source.idle()
    assert len(during) > 14  # two frames
    await arrive(host, frames)
    await all_arrive(host, host.shuffled(host.frames(1, GOLAY, 4), host.frames(0, RDS, 4)))


async def test_a_frame_meets_the_old_code_or_the_new_and_never_a_mixture(host):
    old, new = setup_of("hamming:15,11"), setup_of("rlc:14,6,seed=1", "message_last", bit_llrs=True)
    for delay in range(0, 24, 5):
        await host.load(1, old)
        await host.stage(new)
        frames = [host.frame(1, old, host.junk(15) // 2) for _ in range(14)]
        host.send_packets(frames)
        await host.wait(delay)
        await host.apply()
        await host.source.wait()
        await host.wait(1500)
        packets = list(host.sink.queue._queue)
        late = [packet.tdata[0] >> 128 & 0xFF == Status.TOO_LONG for packet in packets]
        assert late == sorted(late)
        assert 0 < sum(late) < len(frames)
        for frame, is_late in zip(frames, late, strict=True):
            frame.setup = new if is_late else old
        await arrive(host, frames)


async def test_a_number_beyond_the_build_is_refused(host):
    await host.load(0, RDS)
    await host.stage(GOLAY)
    for number in (4, 1 << 31):
        await host.write("code", number)
        assert await host.apply() == bits("status", "configured", "bad_code")
    await all_arrive(host, host.frames(0, RDS, 2))


async def test_counted_tags_go_on_across_another_codes_apply(host):
    counted = replace(RDS, modes=(*RDS.modes, "count_tags"))
    frames = host.frames(0, counted, 4)
    for number, pair in enumerate((frames[:2], frames[2:])):
        await host.load(number, counted)
        host.send_packets(pair)
        for frame in pair:
            frame.tag = frames.index(frame)
        await arrive(host, pair)


async def test_the_driver_loads_the_tables_of_orbgrand_code(host):
    golay, rds = make_code("golay:24,12"), make_code("crc:26,16,poly=0x5b9,xorout=0x21")
    firmware = Firmware(host, tables={"golay": golay, "rds": rds})
    await host.write("max_queries", PLAIN.max_queries)
    assert await firmware.load_table(4, "rds") == bits("status", "bad_code")
    assert await firmware.load_table(2, "rds_hard") == 0
    assert await firmware.load_table(1, "golay") == 0
    assert await firmware.set("list_size", 2) == 0
    assert await firmware.set("code", 2) == NOT_WRITTEN
    listed = host.frames(1, Setup(golay, replace(PLAIN, list_size=2)), 4)
    by_flips = host.frames(2, Setup(rds, replace(PLAIN, order="flips")), 4)
    await all_arrive(host, host.shuffled(listed, by_flips))
