"""Line codes, parity bits, marks, stuffing and several lengths through the RTL."""

import numpy as np
import pytest

from orbgrand import Options, decode, make_code
from protocols import levels, received, stuffed, with_crc


@pytest.mark.parametrize("more", [{"destuff": True}, {"unknown": "20", "known": "0=0"}], ids=str)
@pytest.mark.parametrize("keys", ["nrzi=1", "parity=even,nrzi=1"])
def test_the_core_gives_what_the_model_does(keys, more):
    rng = np.random.default_rng(0)
    text = [rng.choice(np.uint8([0xFF, 0x7E, 0x3F, 0x05]), size) for size in (2, 3, 4) * 3]
    frames = [stuffed(with_crc(each)) if "destuff" in more else with_crc(each) for each in text]
    llrs = [received(levels(frame, 0), 4, rng) for frame in frames]
    code = make_code(f"crc:any,name=CRC-16/X-25,{keys}")
    options = Options(decoder="gcd", max_queries=256)
    rtl, fixed = (
        decode(llrs, code, options, engine=engine, preset="gcdsmall", **more)
        for engine in ("rtl", "fixed")
    )
    for message, sent in zip(np.packbits(rtl.message, 1, "little"), text, strict=True):
        assert message[: len(sent)].tolist() == sent.tolist()
    assert rtl.corrected.any()
    assert rtl.cycles
    for name in ("codeword", "p_error", "status", "queries", "corrected", "length"):
        assert np.array_equal(getattr(rtl, name), getattr(fixed, name))
