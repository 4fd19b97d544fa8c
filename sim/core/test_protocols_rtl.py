"""Protocols' frames through the RTL: offsets, masks, filler bits and long frames."""

import numpy as np
import pytest

from orbgrand import Options, decode, make_code, transmit


def assert_rtl_equals_fixed(spec, ebn0_db, options, preset):
    code, masks = make_code(spec), np.arange(20) * 5
    sent, llrs = transmit(code, ebn0_db, len(masks))
    turned = np.zeros_like(sent)
    turned[:, code.linear.n - 7 : code.linear.n] = masks[:, None] >> np.arange(7)[::-1] & 1
    llrs = np.where(turned, -llrs, llrs)
    rtl, fixed = (
        decode(llrs, code, options, engine=engine, preset=preset, check_mask=masks)
        for engine in ("rtl", "fixed")
    )
    assert np.array_equal(rtl.codeword, sent ^ turned)
    assert rtl.queries.max() > 1
    for name in ("message", "p_error", "status", "queries", "candidates"):
        assert np.array_equal(getattr(rtl, name), getattr(fixed, name))


def test_a_masked_telecommand():
    assert_rtl_equals_fixed("crc:63,56,poly=0xc5,xorout=0x7f,filler=1", 7, Options(), "small")


@pytest.mark.slow
def test_a_core_is_made_for_a_frame_that_no_preset_holds():
    assert_rtl_equals_fixed("crc:184,168,name=CRC-16/X-25", 6.5, Options(), None)
