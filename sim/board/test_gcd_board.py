"""The GCD core behind the link, through the real driver."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from harness.serving import serving
from orbgrand import (
    PRESETS,
    Code,
    InputError,
    Options,
    Status,
    decode,
    make_code,
    open_engine,
    transmit,
)
from orbgrand._decoders.gcd.rule import Rule, rule_for
from orbgrand._decoders.reference import decode_fixed
from orbgrand_boards._host import selftest
from orbgrand_boards._host.driver import Driver
from orbgrand_boards._protocol import Command, Identity, request
from orbgrand_cli import main
from orbgrand_sim._simulators.virtual_board import VirtualBoard, virtual_identity
from test_board_link import assert_same

# As wide as gcd64 in its beats and lanes.
CONFIG = replace(PRESETS["gcd64llr"], max_n=32, max_checks=7, max_list_size=3, slots=4)
IDENTITY = replace(virtual_identity("ulx3s", CONFIG), replay_beats=64)
CODE = make_code("ebch:32,26")
LLRS = transmit(CODE, 2, 6, seed=1)[1]


@pytest.fixture
def port():
    with closing(VirtualBoard(IDENTITY)) as board, serving(board) as name:
        yield name


def test_a_custom_core_says_that_it_is_gcd(port):
    with closing(Driver(port)) as driver:
        told = ("decoder", "max_n", "max_checks", "max_list_size", "llrs_per_beat", "formats")
        assert driver.identity.preset not in PRESETS
        assert [getattr(driver.config, name) for name in told] == [
            getattr(CONFIG, name) for name in told
        ]


@pytest.mark.parametrize(
    "options",
    [Options(), Options(decoder="gcd", order="flips", list_size=3, noise_prior=0.1, threshold=0.1)],
    ids=["decoder implied", "every setting"],
)
def test_the_engine_equals_the_fixed_engine(port, options):
    fixed = decode(LLRS, CODE, replace(options, decoder="gcd"), engine="fixed")
    assert_same(decode(LLRS, CODE, options, engine="board", port=port), fixed)


def test_selftest_passes_with_cases_of_its_own(port, capsys):
    assert main(["selftest", "--port", port, "--frames", "4"]) == 0
    printed = capsys.readouterr().out
    assert "flips order" in printed
    assert "All 24 frames equal the model" in printed
    assert main(["selftest", "--port", port, "--replay", "--frames", "10", "--passes", "2"]) == 0
    assert "checksums of the results equal the model's" in capsys.readouterr().out


@pytest.mark.parametrize("flags", [[], ["--replay", "--passes", "1"]], ids=["cases", "replay"])
def test_selftest_fails_on_one_bit(port, capsys, monkeypatch, flags):
    def one_bit_off(*arguments):
        output = decode_fixed(*arguments)
        return replace(output, odds_missing=np.bitwise_xor(output.odds_missing, 1))

    monkeypatch.setattr(selftest, "decode_fixed", one_bit_off)
    assert main(["selftest", "--port", port, "--frames", "1", *flags]) == 1
    assert "rebuild the bitstream" in capsys.readouterr().err


def test_the_rule_the_margin_and_at_limit_cross_the_link(port):
    h = make_code("bch:31,26").h.copy()
    h[:, 5:25] = 0
    code = Code.from_parity_check(np.vstack([h, np.eye(2, 31, 5)]))
    llrs = transmit(code, 3, 8, seed=1)[1]
    options = Options(decoder="gcd", max_queries=128, threshold=1e-4, stop_margin=1.5)
    fixed = decode(llrs, code, options, engine="fixed")
    assert any(rule_for(code, options).factors)
    assert 0 < fixed.at_limit.sum() < len(llrs)
    assert_same(decode(llrs, code, options, engine="board", port=port), fixed)


def test_a_design_without_the_rule_works_and_is_named(port, capsys, monkeypatch):
    """A host that is not told of the feature leaves this design as one that lacks it."""
    told = Identity.from_bytes
    monkeypatch.setattr(Identity, "from_bytes", lambda body: replace(told(body), features=0b111))
    options, formats = Options(decoder="gcd", threshold=1e-9), CONFIG.formats
    llrs = 4 * transmit(CODE, 2, 6, seed=9)[1]  # the threshold prolongs one of these
    expected = decode_fixed(formats.quantise(llrs), CODE, options, formats, Rule())
    with pytest.warns(UserWarning, match="earlier stopping rule.* at_limit is missing"):
        result = decode(llrs, CODE, options, engine="board", port=port)
    with pytest.raises(InputError, match="too old to take a stopping margin"):
        decode(LLRS, CODE, replace(options, stop_margin=2), engine="board", port=port)
    assert main(["selftest", "--port", port, "--frames", "2"]) == 0
    expected = replace(expected, at_limit=None).decoding(CODE, formats)
    assert_same(replace(result, corrected=None), expected)
    assert (result.queries != decode(llrs, CODE, options, engine="fixed").queries).any()
    assert capsys.readouterr().err.count("earlier stopping rule") == 1


def test_a_design_of_the_first_order_refuses_a_deeper_search(port, monkeypatch):
    told = Identity.from_bytes
    monkeypatch.setattr(Identity, "from_bytes", lambda body: replace(told(body), arithmetic=0))
    with pytest.raises(InputError, match="at most 65,536 queries"):
        decode(LLRS, CODE, Options(max_queries=65_537), engine="board", port=port)


@pytest.fixture
def narrow_port():
    config = replace(
        PRESETS["gcdsmall"], max_n=64, max_checks=40, max_list_size=1, lanes=1, slots=4, codes=2
    )
    with (
        closing(VirtualBoard(virtual_identity("ulx3s25", config))) as board,
        serving(board) as name,
    ):
        yield name


def test_more_than_32_checks_cross_the_link(narrow_port):
    code, options = make_code("rlc:60,20,seed=1"), Options(decoder="gcd", max_queries=1 << 20)
    llrs = transmit(code, 2, 4, seed=1)[1]
    fixed = decode(llrs, code, options, engine="fixed")
    assert_same(decode(llrs, code, options, engine="board", port=narrow_port), fixed)


def test_select_names_the_code_of_what_follows(narrow_port):
    llrs, options = CONFIG.formats.quantise(LLRS), Options(decoder="gcd")
    with closing(Driver(narrow_port)) as driver:
        driver.configure(CODE, options)
        expected = driver.decode(llrs)
        driver._send([request(Command.SELECT, 1, b"\1")])
        assert set(driver.decode(llrs).status) == {Status.UNKNOWN_CODE}
        driver._send([request(Command.SELECT, 1, b"\0")])
        np.testing.assert_array_equal(driver.decode(llrs).odds_wrong, expected.odds_wrong)


@pytest.mark.parametrize("places", [1, 2])
def test_several_codes_share_the_board(places, narrow_port, monkeypatch):
    # A preset's name tells the host how many codes it holds, and this core has none.
    monkeypatch.setitem(PRESETS, "gcd64", replace(PRESETS["gcd64"], codes=places))
    codes, sent, send = [CODE, make_code("hamming:7,4")], [], Driver._send
    monkeypatch.setattr(Driver, "_send", lambda self, each: sent.extend(each) or send(self, each))
    rows, index = [LLRS[0], LLRS[1, :7], LLRS[2], LLRS[3, :7]], [0, 1, 0, 1]
    fixed = decode(rows, codes, Options(decoder="gcd"), engine="fixed", code_index=index)
    with open_engine(codes, engine="board", port=narrow_port) as board:
        for _ in range(2):
            assert_same(board.decode(rows, code_index=index), fixed)
    assert sum(each[0] == Command.SETTINGS for each in sent) == {1: 4, 2: 2}[places]
