"""What the exported Verilog does for Vivado and Quartus. Neither tool runs here."""

import re

import pytest
from amaranth import Module, Signal
from amaranth.lib.memory import Memory

from harness.exports import IPS, exported
from orbgrand_boards._export.rendering import ports
from orbgrand_boards._export.rtl import finished
from orbgrand_boards._toolchain.tools import run_yosys
from orbgrand_boards._toolchain.verilog import to_verilog

pytestmark = pytest.mark.lengthy

BUILD = "ordered"
PART_OF_A_WORD = r"\]\[[\d:]+\] <= "


def test_vivado_is_told_the_interface_of_every_port():
    marked = r'X_INTERFACE_INFO = "xilinx.com:(.*)" \*\)\n(?:.*_PARAMETER = "(.*)".*\n)?.* (\w+);'
    found = {port: (role, more) for role, more, port in re.findall(marked, exported(BUILD))}
    assert set(found) == {port.name for port in ports(IPS[BUILD])}
    assert found["s_axis_tkeep"] == ("interface:axis:1.0 s_axis TKEEP", "")
    assert found["m_axis_message_tuser"] == ("interface:axis:1.0 m_axis_message TUSER", "")
    assert found["s_axil_awaddr"] == ("interface:aximm:1.0 s_axil AWADDR", "PROTOCOL AXI4LITE")
    assert found["aresetn"] == ("signal:reset:1.0 aresetn RST", "POLARITY ACTIVE_LOW")
    clocked = re.fullmatch("ASSOCIATED_BUSIF (.*), ASSOCIATED_RESET aresetn", found["aclk"][1])
    assert sorted(clocked[1].split(":")) == ["m_axis", "m_axis_message", "s_axil", "s_axis"]


def test_quartus_sees_what_a_tool_that_defines_synthesis_sees():
    source = exported(BUILD)
    defined, hidden = re.subn(r"(?s)`ifndef SYNTHESIS\n.*?`endif\n", "", source)
    heeded = re.sub(r"(?s) *// synthesis translate_off.*?translate_on\n", "", source)
    assert hidden > 10
    assert heeded.replace("`ifndef SYNTHESIS\n`endif\n", "") == defined
    assert not re.search(PART_OF_A_WORD, source)


@pytest.mark.parametrize("granularity", [1, 3])
def test_a_ram_that_is_split_behaves_as_before(tmp_path, granularity):
    m, late = Module(), Signal(6)
    m.submodules.table = table = Memory(shape=6, depth=4, init=[0x2D, 0x13, 0x3A])
    write, now = table.write_port(granularity=granularity), table.read_port(domain="comb")
    read = table.read_port(transparent_for=[write])
    m.d.comb += late.eq(read.data)
    pins = [write.addr, write.data, write.en, now.addr, now.data, read.addr, read.en, late]
    whole = to_verilog(m, "orbgrand", pins)
    split = finished(whole, IPS["fixed"])
    assert re.search(PART_OF_A_WORD, whole)
    assert not re.search(PART_OF_A_WORD, split)

    (tmp_path / "both.v").write_text(whole + split)
    run_yosys(
        "read_verilog both.v\nproc\nmemory\nmiter -equiv -flatten orbgrand rx_crc5 both\n"
        "sat -verify -prove trigger 0 -seq 4 -set-init-zero both\n",
        tmp_path,
    )
