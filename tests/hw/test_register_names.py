"""What is exported or built has a name on every register, and none of the benches' assertions."""

import re

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil

from orbgrand import PRESETS
from orbgrand_boards._catalogue import find_board
from orbgrand_boards._gateware import BoardTop
from orbgrand_hw import Decoder
from orbgrand_hw._axi import AxiDecoder
from orbgrand_hw._lib import checking_rules

pytestmark = pytest.mark.lengthy

# Amaranth makes up `$signal`, `$signature__addr` or `$12` where it finds no name.
_NAMELESS = re.compile(r"\$sig|(?<![\w\\])\$\d|\\value_d\d")


def nameless_registers(source):
    return [
        f"{module.split()[0]} {outputs}"
        for module in source.split("\nmodule ")[1:]
        for outputs in re.findall(r"(?m)^ *connect \\Q (.*)", module)
        if _NAMELESS.search(outputs)
    ]


def board_design(config):
    return BoardTop(find_board("ulx3s").identity(config, 100_000_000, 33))


def test_a_nameless_register_is_found():
    m, named = Module(), Signal(2)
    unnamed = [Signal(2) for _ in range(2)]
    m.d.sync += [unnamed[0].eq(unnamed[1] + 1), named.eq(unnamed[0])]
    assert len(nameless_registers(rtlil.convert(m, ports=[named]))) == 1


@pytest.mark.parametrize("design", [AxiDecoder, board_design])
@pytest.mark.parametrize(
    "preset",
    [pytest.param(name, marks=[pytest.mark.slow] * (c.max_n > 64)) for name, c in PRESETS.items()],
)
def test_every_register_has_a_name_and_no_rule_is_built(design, preset):
    source = rtlil.convert(design(PRESETS[preset]), emit_src=False)
    assert nameless_registers(source) == []
    assert not re.search(r"cell \$check|broken__|ledger__", source)


def test_rules_are_built_only_when_asked_for():
    with checking_rules():
        assert "cell $check" in rtlil.convert(Decoder("small"))
    assert "cell $check" not in rtlil.convert(Decoder("small"))
