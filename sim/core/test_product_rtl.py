"""Product codes whose every row and column goes through the RTL."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orbgrand import Options, Status, decode, make_code, transmit
from orbgrand._engines.product import component_options, options_for
from orbgrand_cli import main
from test_bit_llr_engines import CONFIG  # so that both files use one compiled core

CODE = make_code("product:ebch:16,11")
SENT, LLRS = transmit(CODE, 1.5, 10, 1)


def test_blocks_equal_the_fixed_engines():
    options = Options(iterations=2, bit_llrs=True)
    rtl, fixed = (decode(LLRS, CODE, options, engine=e, preset=CONFIG) for e in ("rtl", "fixed"))
    assert set(rtl.status) == {Status.DECODED, Status.ABANDONED}
    for name in ("codeword", "p_error", "status", "queries", "bit_llrs", "component_decodings"):
        assert_array_equal(getattr(rtl, name), getattr(fixed, name), name)


def test_the_cycles_are_the_cores_on_each_pass():
    code, on_rtl = CODE.component, {"engine": "rtl", "preset": CONFIG}
    options, channel = component_options(options_for(CODE, Options())), LLRS[0].reshape(16, 16)
    rows = decode(channel, code, options, **on_rtl)
    columns = decode((channel + rows.bit_llrs).T, code, options, **on_rtl)
    block = decode(LLRS[0], CODE, Options(iterations=1), **on_rtl)
    assert block.cycles == rows.cycles + columns.cycles


@pytest.mark.slow
def test_the_command_says_whose_cycles_they_are(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("llrs.npy", LLRS)
    assert (
        main(["decode", "llrs.npy", "--code", CODE.name, "--engine", "rtl", "--out", "r.npz"]) == 0
    )
    assert "the host interleaved" in capsys.readouterr().err
    assert_array_equal(np.load("r.npz")["codeword"], decode(LLRS, CODE, engine="fixed").codeword)
