"""The exported core's stream of bit LLRs."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from axi_host import Export, Setup
from harness import simulates
from orbgrand import Options, make_code
from orbgrand._decoders.reference import decode_fixed

pytestmark = simulates(Export("bit_llrs"))
CODE = make_code("bch:31,26")
OPTIONS = Options(decoder="gcd", list_size=4, max_queries=64, bit_llrs=True)


async def test_each_frame_leaves_as_it_could_enter_in_the_order_of_the_results(host):
    assert await host.read("llr_gain") == 64
    host.llr_sink.set_pause_generator(cycle([True] * 150 + [False, True, False] * 30))
    host.pause(source=0.2, sink=0.3)
    for options in (OPTIONS, replace(OPTIONS, extrinsic=True, llr_gain=0.6)):
        await host.configure(Setup(CODE, options))
        frames = host.noisy(CODE, 24)
        host.send(*frames)
        model = decode_fixed(frames, CODE, options, host.config.formats).bit_llrs
        expected = {tag: row.tolist() for (_, tag, _), row in zip(host.unsent, model, strict=True)}
        for (_, _, _, tag, *_), *_ in await host.check():
            frame = await host.llr_sink.recv()  # without the bytes whose TKEEP is low
            assert frame.tuser == tag
            assert np.frombuffer(frame.tdata, host.llr_type).tolist() == expected[tag]
    assert host.llr_sink.empty()


async def test_a_frame_of_the_wrong_length_still_gives_n_llrs(host):
    await host.configure(Setup(CODE, OPTIONS))
    host.send(host.junk(5), host.junk(40))
    await host.check()
    for _ in range(2):
        assert len((await host.llr_sink.recv()).tdata) == CODE.n * host.llr_type.itemsize


async def test_until_it_is_switched_on_nobody_need_listen(host):
    host.llr_sink.pause = True
    await host.configure(Setup(CODE, replace(OPTIONS, bit_llrs=False)))
    host.send(*host.noisy(CODE, 24))
    await host.check()
    assert not host.dut.m_axis_llr_tvalid.value
