"""Clocks, baud rates and the build's flow, with a UART echo in place of the core."""

import json
import re
import subprocess
import sysconfig
from fractions import Fraction

import numpy as np
import pytest
from amaranth import Module
from amaranth.back import rtlil
from amaranth.lib.memory import Memory

from orbgrand import PRESETS, InputError
from orbgrand_boards import _bitstream, _board
from orbgrand_boards._board import find_board
from orbgrand_boards._catalogue import board_names
from orbgrand_boards._families import STEM
from orbgrand_boards._protocol import Identity
from orbgrand_boards._tools import find_tool, run_yosys
from orbgrand_boards._top import BoardTop
from orbgrand_boards._uart import UartReceiver, UartTransmitter
from orbgrand_cli import main


class Echo(BoardTop):
    def elaborate(self, platform):
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._identity.cycles_per_bit)
        m.submodules.transmitter = transmitter = UartTransmitter(self._identity.cycles_per_bit)
        m.d.comb += [
            receiver.rx.eq(self.rx),
            transmitter.i.payload.eq(receiver.o.payload),
            transmitter.i.valid.eq(receiver.o.valid),
            self.tx.eq(transmitter.tx),
        ]
        return m


@pytest.fixture
def echo(monkeypatch):
    monkeypatch.setattr(_board, "BoardTop", Echo)


@pytest.mark.parametrize("name", board_names())
def test_every_preset_of_a_board_has_a_clock_a_baud_rate_and_an_identity(name):
    board = find_board(name)
    for preset in board.clocks_mhz:
        config, mhz = board.core(preset)
        clock = board.clock(mhz)
        assert clock.mhz == pytest.approx(mhz, rel=0.02)
        clock_hz = round(clock.mhz * 10**6)
        baud = board.baud(clock_hz, None)
        assert baud >= 1_000_000
        identity = board.identity(config, clock_hz, round(clock_hz / baud))
        assert (identity.preset, identity.config) == (preset, PRESETS[preset])
        assert Identity.from_bytes(identity.to_bytes()) == identity


@pytest.mark.parametrize("mhz", [24, 36, 48])
def test_the_ice40_pll_agrees_with_icepll(mhz):
    command = [find_tool("yowasp-icepll"), "-i", "12", "-o", str(mhz)]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    expected = {k: int(v) for k, v in re.findall(r"^(DIV.|FILTER_RANGE): +(\d+)", text, re.M)}
    assert find_board("icebreaker").clock(mhz).parameters == expected


@pytest.mark.parametrize("mhz", [50, 80, 100])
def test_the_ecp5_pll_agrees_with_ecppll(mhz):
    command = [find_tool("yowasp-ecppll"), "-i", "25", "-o", str(mhz)]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    expected = [int(number) for number in re.findall(r"divisor: (\d+)", text)]
    setting = find_board("ulx3s").clock(mhz)
    dividers = [setting.parameters[name] for name in ("CLKI_DIV", "CLKFB_DIV", "CLKOP_DIV")]
    assert dividers[:2] == expected[:2]
    assert abs(dividers[2] * mhz - 600) <= abs(expected[2] * mhz - 600)


def test_a_clock_is_rounded_up_and_a_baud_rate_must_divide_it():
    board = find_board("icebreaker")
    assert board.clock(24.1).mhz == Fraction("24.375")
    assert board.baud(25_500_000, None) == 1_000_000  # 8.5 cycles a bit at 3,000,000
    with pytest.raises(InputError, match="use 1000000 or 115200"):
        board.baud(25_500_000, 3_000_000)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--preset", "fast"], "does not fit this board; use small"),
        (["--clock", "900"], "cannot give 900 MHz"),
        (["--clock", "nan"], "cannot give nan MHz"),
        (["--baud", "9600"], "cannot run at 9600 baud"),
        (["--seed", "-1"], "the seed must be"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_written(tmp_path, capsys, flags, message):
    assert main(["build", "icebreaker", "--out", str(tmp_path / "out"), *flags]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("name", "tool"), [("icebreaker", "iceprog"), ("ulx3s", "openFPGALoader")])
def test_a_missing_programmer_is_named_before_the_build(tmp_path, capsys, monkeypatch, name, tool):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    assert main(["build", name, "--program", "--out", str(tmp_path / "out")]) == 1
    assert f"{tool} was not found" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("echo")
def test_a_build_is_loaded_and_one_that_misses_its_clock_leaves_no_bitstream(
    tmp_path, capsys, monkeypatch
):
    programmer = tmp_path / "iceprog"
    programmer.write_text('#!/bin/sh\ncp "$1" ../loaded\n')
    programmer.chmod(0o755)
    monkeypatch.setattr(
        _bitstream,
        "find_tool",
        lambda name, *_: str(programmer) if name == "iceprog" else find_tool(name),
    )
    folder = tmp_path / "out"
    build = ["build", "icebreaker", "--out", str(folder), "--program"]

    assert main([*build, "--clock", "24"]) == 0
    report = json.loads((folder / "report.json").read_text())
    assert report["fmax_mhz"] > report["clock_mhz"] == 24
    assert report["lut"] >= report["ff"] > 20
    assert (report["ram"], report["dsp"]) == (0, 0)
    assert b"\x7e\xaa\x99\x7e" in (tmp_path / "loaded").read_bytes()[:64]  # the iCE40's preamble

    assert _bitstream.read_report(folder, "icebreaker", "small").lut == report["lut"]
    assert _bitstream.read_report(folder, "ulx3s", "small") is None
    with monkeypatch.context() as changed:
        changed.setattr(_board, "BoardTop", BoardTop)
        assert _bitstream.read_report(folder, "icebreaker", "small") is None

    (tmp_path / "loaded").unlink()
    assert main([*build, "--clock", "270"]) == 1
    assert "short of its 270 MHz clock" in capsys.readouterr().err
    assert json.loads((folder / "report.json").read_text())["bitstream"] is None
    assert not (folder / "orbgrand.bin").exists()
    assert not (tmp_path / "loaded").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", board_names())
@pytest.mark.usefixtures("echo")
def test_every_board_builds_with_its_pll(tmp_path, name):
    report = _bitstream.build_board(name, tmp_path, clock_mhz=36)
    assert any("PLL" in cell for cell in report.utilisation)
    assert (tmp_path / report.bitstream).stat().st_size > 10_000


@pytest.mark.parametrize("name", board_names())
def test_synthesis_keeps_every_bit_of_a_rom_narrower_than_its_block(tmp_path, name):
    words = np.random.default_rng(1).integers(1 << 13, size=512).tolist()
    m = Module()
    m.submodules.rom = rom = Memory(shape=13, depth=512, init=words, attrs={"rom_style": "block"})
    port = rom.read_port()
    design = rtlil.convert(m, name=STEM, ports=[port.addr, port.data])
    (tmp_path / f"{STEM}.il").write_text(design)
    run_yosys(f"{find_board(name).family.script()}write_json rom.json\n", tmp_path)
    cells = json.loads((tmp_path / "rom.json").read_text())["modules"][STEM]["cells"].values()
    contents = [
        bits
        for cell in cells
        for key, bits in cell["parameters"].items()
        if key.startswith(("INIT_", "INITVAL_"))
    ]
    assert "".join(contents).count("1") == sum(word.bit_count() for word in words)


def test_a_port_must_be_given_and_be_one(tmp_path, capsys):
    (tmp_path / "llrs.txt").write_text("1 2 3 4 5 6 7\n")
    decode = ["decode", str(tmp_path / "llrs.txt"), "--code", "hamming:7,4", "--engine", "board"]
    for flags, message in [
        ([], "add --port DEVICE"),
        (["--port", str(tmp_path / "absent")], "No such file"),
        (["--port", str(tmp_path / "llrs.txt")], "not a serial port"),
    ]:
        assert main([*decode, *flags]) == 2
        assert message in capsys.readouterr().err
