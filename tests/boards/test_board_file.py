"""`build --board-file`, as far as the files that the tools are given."""

import json
import re
from pathlib import Path

import pytest
from amaranth import Module

from orbgrand_boards import _bitstream
from orbgrand_boards._board_file import read_board
from orbgrand_boards._gateware.top import BoardTop
from orbgrand_boards._toolchain import board as _board
from orbgrand_boards._toolchain.flow import Routed
from orbgrand_cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "icesugar_pro.py"


class Loop(BoardTop):
    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.tx.eq(self.rx)
        return m


def board_file(folder, platform, arguments=""):
    module, name = platform.split(".")
    (path := folder / "mine.py").write_text(
        f"from amaranth_boards.{module} import {name}\n"
        "from orbgrand_boards import CustomBoard\n"
        f"BOARD = CustomBoard({name}{arguments})\n"
    )
    return path


@pytest.fixture
def given(tmp_path, monkeypatch):
    """Build with a router that always misses the clock. Return the text of all that is written."""
    figures = dict.fromkeys(Routed.__dataclass_fields__, 1)
    monkeypatch.setattr(_board, "BoardTop", Loop)
    monkeypatch.setattr(_bitstream, "implement", lambda *_, **__: Routed(**figures))
    monkeypatch.chdir(tmp_path)

    def build(path, *flags):
        assert main(["build", "--board-file", str(path), *flags]) == 1
        (folder,) = (tmp_path / "build").glob(f"{path.stem}-*")
        return {
            file.suffix if file.stem == "orbgrand" else file.stem: file.read_text()
            for file in folder.iterdir()
        }

    return build


@pytest.mark.parametrize(("flags", "mhz"), [([], 50), (["--preset", "gcdsmall"], 90)])
def test_the_example_has_its_own_device_and_pins(given, flags, mhz):
    files = given(EXAMPLE, *flags)
    report = json.loads(files["report"])
    assert (report["board"], report["clock_mhz"], report["revision"]) == ("icesugar_pro", mhz, None)
    assert {"--25k", "--package=CABGA256"} < set(json.loads(files["tools"])["nextpnr"])
    assert set(re.findall(r'SITE "(\w+)"', files[".lpf"])) == {"P6", "A9", "B9"}
    assert read_board(EXAMPLE).programmer == ("icesprog",)


@pytest.mark.parametrize(
    ("platform", "arguments", "present", "absent"),
    [
        ("icesugar.ICESugarPlatform", "", ["SB_PLL40_PAD", "-dsp", "--up5k"], "SB_PLL40_CORE"),
        ("blackice.BlackIcePlatform", "", ["SB_PLL40_CORE", "--hx8k", "tq144:4k"], "-dsp"),
        (
            "upduino_v3.UpduinoV3Platform",
            ', clock="clk12", uart_pins="23,25"',
            ["SB_PLL40_CORE", "uart_0__rx__io 23", "uart_0__tx__io 25", "PULLUP"],
            "SB_HFOSC",
        ),
        (
            "orangecrab_r0_2.OrangeCrabR0_2_25FPlatform",
            ', uart_pins="n17, m18"',
            ['rx__io" SITE "N17"', 'tx__io" IO_TYPE=LVCMOS33 PULLMODE=UP'],
            "esp32",
        ),
        ("supercon19badge.Supercon19BadgePlatform", "", ['"clock_mhz": 8.0'], "EHXPLLL"),
        ("tang_primer_20k.TangPrimer20kPlatform", "", ["family=GW2A-18C", "T13"], "GW1N"),
    ],
)
def test_each_kind_of_device_and_wiring(tmp_path, given, platform, arguments, present, absent):
    text = "".join(given(board_file(tmp_path, platform, arguments)).values())
    assert [each for each in present if each not in text] == []
    assert absent not in text


@pytest.mark.parametrize(("size", "pinned"), [(45, False), (85, True)])
def test_only_an_85f_has_the_floorplan(tmp_path, size, pinned):
    family = read_board(board_file(tmp_path, f"ecpix5.ECPIX5{size}Platform")).family
    ram = {"type": "DP16KD", "attributes": {}, "parameters": {"DATA_WIDTH_B": "1"}}
    ram |= {"connections": {pin + side: [] for pin in ("CLK", "CE") for side in "AB"}}
    ram |= {"port_directions": dict.fromkeys(ram["connections"], "input")}
    module = {"ports": {}, "cells": {"gcd.word_builder.reader.store.bank7.0": ram}}
    (netlist := tmp_path / "a.json").write_text(json.dumps({"modules": {"orbgrand": module}}))
    family.refine(netlist)
    assert ("BEL" in netlist.read_text()) == pinned


@pytest.mark.parametrize(
    ("platform", "arguments", "message"),
    [
        ("no_such.Platform", "", "mine.py, line 1: ModuleNotFoundError"),
        ("icesugar.ICESugarPlatform", ", uart=1", "line 3: TypeError: CustomBoard.__init__() got"),
        ("icesugar.ICESugarPlatform", ", (", "SyntaxError"),
        ("icesugar.ICESugarPlatform", "()", "the class of an Amaranth platform, not an instance"),
        ("icesugar.ICESugarPlatform", ").platform; (1", "must set BOARD to an orbgrand_boards."),
        ("icesugar.ICESugarPlatform", ", clock=12", "clock must be a string, not 12"),
        ("icesugar.ICESugarPlatform", ', clock="led"', "'led' on a pin; set clock to 'clk12'"),
        ("icesugar.ICESugarPlatform", ', uart_pins="4"', "two different pins, written RX,TX"),
        ("icesugar.ICESugarPlatform", ', uart_pins="4,35"', "physical pin 35, but it is already"),
        ("icesugar.ICESugarPlatform", "", "mine names no programmer"),
        ("upduino_v1.UpduinoV1Platform", "", "no oscillator 'SB_HFOSC' on a pin"),
        ("tinyfpga_bx.TinyFPGABXPlatform", "", "no uart resource with rx and tx; set uart_pins"),
        ("arty_a7.ArtyA7_35Platform", "", "is not an ECP5, iCE40 or Gowin platform"),
        ("machxo3_sk.MachXO3LSKPlatform", "", "is not an ECP5, iCE40 or Gowin platform"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, capsys, platform, arguments, message):
    path, out = board_file(tmp_path, platform, arguments), tmp_path / "out"
    assert main(["build", "--board-file", str(path), "--program", "--out", str(out)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not out.exists()


def test_a_build_takes_a_board_or_a_file_that_exists(tmp_path, capsys):
    assert main(["build", "--board-file", str(tmp_path / "absent.py")]) == 2
    assert "absent.py: no such file" in capsys.readouterr().err
    for flags in ([], ["ulx3s", "--board-file", str(EXAMPLE)]):
        with pytest.raises(SystemExit, match="2"):
            main(["build", *flags])
        assert "--board-file" in capsys.readouterr().err
