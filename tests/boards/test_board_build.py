"""Clocks, baud rates and the build's flow, with a UART echo in place of the core."""

import json
import re
import subprocess
import sysconfig
from fractions import Fraction

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil
from amaranth.lib.memory import Memory

from orbgrand import PRESETS, InputError, ToolError
from orbgrand_boards import _bitstream
from orbgrand_boards._catalogue import board_names, find_board
from orbgrand_boards._gateware.top import BoardTop
from orbgrand_boards._gateware.uart import UartReceiver, UartTransmitter
from orbgrand_boards._protocol import Identity
from orbgrand_boards._toolchain import board as _board
from orbgrand_boards._toolchain.families import STEM
from orbgrand_boards._toolchain.flow import Routed
from orbgrand_boards._toolchain.tools import find_tool, run_yosys
from orbgrand_cli import main
from orbgrand_hw._lib import ram

pytestmark = pytest.mark.lengthy

HEADER_PINS = {"icebreaker": "4,2", "tangnano9k": "25,26", "ulx3s": "b11,c11", "ulx3s25": "b11,c11"}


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


@pytest.mark.parametrize("mhz", [50, 87.5, 100])
def test_the_ecp5_pll_agrees_with_ecppll(mhz):
    command = [find_tool("yowasp-ecppll"), "-i", "25", "-o", str(mhz)]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    expected = [int(number) for number in re.findall(r"divisor: (\d+)", text)]
    setting = find_board("ulx3s").clock(mhz)
    dividers = [setting.parameters[name] for name in ("CLKI_DIV", "CLKFB_DIV", "CLKOP_DIV")]
    assert dividers[:2] == expected[:2]
    assert abs(dividers[2] * mhz - 600) <= abs(expected[2] * mhz - 600)


def elaborated(name, mhz=None, uart_pins=None, revision=None):
    """Return the RTLIL and the constraints of a board's design."""
    board = find_board(name)
    config, usual = board.core(None)
    pins = uart_pins and board.uart_pins(uart_pins)
    clock = board.clock(mhz or usual)
    files = _bitstream._elaborate(board, config, clock, 115_200, pins, revision=revision)
    return files[f"{STEM}.il"], files[board.family.constraints]


@pytest.mark.parametrize(("mhz", "output"), [(100, "CLKOP"), (80, "CLKOS")])
@pytest.mark.usefixtures("echo")
def test_the_ecp5_is_clocked_by_the_output_that_has_the_rate(mhz, output):
    cell = re.search(r"(?s)cell \\EHXPLLL.*?\n +end", elaborated("ulx3s", mhz)[0])[0]
    nets = dict(re.findall(r"connect \\(\w+) \\?(\S+)", cell))
    assert [port for port in ("CLKOP", "CLKOS") if nets.get(port) == "clk"] == [output]
    assert nets["CLKFB"] == nets["CLKOP"]
    assert f'{output}_ENABLE "ENABLED"' in cell


@pytest.mark.parametrize(("mhz", "aims"), [(None, ["110"]), (80, []), (120, [])])
@pytest.mark.usefixtures("echo")
def test_the_router_aims_above_the_usual_clock_alone(mhz, aims):
    assert re.findall(r'(?m)^FREQUENCY NET "clk" (\d+)', elaborated("ulx3s", mhz)[1]) == aims


@pytest.mark.parametrize("name", board_names())
@pytest.mark.usefixtures("echo")
def test_the_uart_moves_to_other_pins_with_a_pull_up(name):
    design, constraints = elaborated(name, uart_pins=HEADER_PINS[name])
    for port, pin in zip(("rx", "tx"), HEADER_PINS[name].upper().split(","), strict=True):
        assert re.search(rf'header_uart_0__{port}__io"? (SITE ")?{pin}\b', constraints)
    assert not re.search(r"\buart_0", constraints)
    assert re.search(r"rx__io.*MODE=UP|PULLUP 1", constraints + design)


@pytest.mark.parametrize("name", ["ulx3s", "ulx3s25"])
@pytest.mark.parametrize(("revision", "pins"), [(None, ("L2", "F1")), ("3.1", ("F1", "J5"))])
@pytest.mark.usefixtures("echo")
def test_the_ulx3s_holds_the_esp32s_gpio0_high_and_leaves_en_to_its_pull_up(
    tmp_path, name, revision, pins
):
    design, constraints = elaborated(name, revision=revision)
    (tmp_path / "a.il").write_text(design)
    run_yosys("read_rtlil a.il\nproc\nflatten\nopt\nwrite_json a.json\n", tmp_path)
    top = json.loads((tmp_path / "a.json").read_text())["modules"][STEM]
    drivers = {
        cell["connections"]["O"][0]: cell["connections"]
        for cell in top["cells"].values()
        if cell["type"] == "OBZ"
    }
    ports = {pin: port for port, pin in re.findall(r'COMP "(\w+)" SITE "(\w+)"', constraints)}
    gpio0, enable = (drivers[top["ports"][ports[pin]]["bits"][0]] for pin in pins)
    assert (gpio0["I"], gpio0["T"], enable["T"]) == (["1"], ["0"], ["1"])
    assert re.search(f'"{ports[pins[1]]}".*PULLMODE=UP', constraints)
    assert set(ports) == {"G2", "M1", "L4", *pins}


@pytest.mark.parametrize(("flags", "revision"), [([], "3.0"), (["--revision", "3.1"], "3.1")])
@pytest.mark.usefixtures("echo")
def test_a_build_says_which_revision_it_is_for(tmp_path, capsys, monkeypatch, flags, revision):
    figures = dict.fromkeys(Routed.__dataclass_fields__, 1)

    def implement(*_, on_stage, **__):
        on_stage("synthesising")
        return Routed(**figures)

    monkeypatch.setattr(_bitstream, "implement", implement)
    assert main(["build", "ulx3s25", "--out", str(tmp_path), *flags]) == 1  # at 1 MHz
    assert ("v3.0.x; for v3.1.x add --revision 3.1" in capsys.readouterr().err) == (not flags)
    assert json.loads((tmp_path / "report.json").read_text())["revision"] == revision
    assert ('"J5"' in (tmp_path / "orbgrand.lpf").read_text()) == (revision == "3.1")


@pytest.mark.parametrize("width", [18, pytest.param(4, marks=pytest.mark.slow)])
def test_a_gowin_ram_is_in_a_timed_mode_and_reads_in_every_cycle(tmp_path, width):
    m, family = Module(), find_board("tangnano9k").family
    m.submodules.memory = memory = ram(width, 512, block=True)
    write, read = memory.write_port(), memory.read_port()
    ports = [write.addr, write.data, write.en, read.addr, read.en, read.data]
    (tmp_path / f"{STEM}.il").write_text(rtlil.convert(m, name=STEM, ports=ports))
    run_yosys(f"{family.script()}write_json ram.json\n", tmp_path)
    family.refine(tmp_path / "ram.json")
    cells = json.loads((tmp_path / "ram.json").read_text())["modules"][STEM]["cells"].values()
    [block] = [cell for cell in cells if "INIT_RAM_00" in cell["parameters"]]
    [high] = [cell["connections"]["V"] for cell in cells if cell["type"] == "VCC"]
    assert block["type"] in ("SDPB", "SDPX9B")
    assert block["connections"]["CEB"] == block["connections"]["OCE"] == high
    assert sum("DFF" in cell["type"] for cell in cells) > width  # the word is held outside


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
        (["--uart-pins", "4"], "two different pins, written RX,TX"),
        (["--uart-pins", "4,4"], "two different pins, written RX,TX"),
        (["--uart-pins", "4,35"], "pin '35' is not on this board's headers; use two of 4 2 47"),
        (["--revision", "3.1"], "the icebreaker has no revision '3.1'; drop --revision"),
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


@pytest.mark.parametrize(
    ("options", "reused"),
    [
        ({}, True),
        ({"synth_options": "-noabc"}, False),
        ({"nextpnr_options": ["--no-tmdriv"]}, False),
    ],
)
@pytest.mark.usefixtures("echo")
def test_a_build_with_other_tool_options_is_not_reused(tmp_path, options, reused):
    class Elaborated(Exception):
        pass

    def stop(stage):
        if stage == "synthesising":
            raise Elaborated

    with pytest.raises(Elaborated):
        _bitstream.build_board("icebreaker", tmp_path, on_stage=stop, **options)
    report = dict.fromkeys(_bitstream.BuildReport.__dataclass_fields__, 1)
    report |= {"board": "icebreaker", "preset": "small", "clock_mhz": 30}
    report["baud"] = find_board("icebreaker").baud(30_000_000, None)
    (tmp_path / "report.json").write_text(json.dumps(report))
    assert (_bitstream.read_report(tmp_path, "icebreaker", "small") is not None) == reused


class Hoard(BoardTop):
    """More block RAM than any of the smaller devices has."""

    def elaborate(self, platform):
        m, at = Module(), Signal(16)
        m.submodules.memory = memory = ram(18, 1 << 16, block=True)
        write, read = memory.write_port(), memory.read_port()
        m.d.sync += at.eq(at + 1)
        m.d.comb += [write.addr.eq(at), write.en.eq(self.rx), write.data.eq(read.data + 1)]
        m.d.comb += [read.addr.eq(~at), self.tx.eq(read.data.xor())]
        return m


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("icebreaker", "288 block RAMs (ICESTORM_RAM) where the device has 30"),
        pytest.param(
            "ulx3s25", "64 block RAMs (DP16KD) where the device has 56", marks=pytest.mark.slow
        ),
        pytest.param(
            "tangnano9k", "64 block RAMs (BSRAM) where the device has 26", marks=pytest.mark.slow
        ),
    ],
)
def test_a_design_that_cannot_fit_names_what_is_short(tmp_path, capsys, monkeypatch, name, message):
    monkeypatch.setattr(_board, "BoardTop", Hoard)
    assert main(["build", name, "--out", str(tmp_path)]) == 1
    assert f"does not fit: it needs {message};" in capsys.readouterr().err
    assert not re.search("(?i)placer|routing", (tmp_path / "nextpnr.log").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", board_names())
@pytest.mark.usefixtures("echo")
def test_every_board_builds_with_its_pll_and_other_pins(tmp_path, name):
    report = _bitstream.build_board(name, tmp_path, clock_mhz=36, uart_pins=HEADER_PINS[name])
    assert report.uart_pins == HEADER_PINS[name].upper()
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


def test_yosys_is_still_heard_after_abc_has_run(tmp_path):
    (tmp_path / "a.v").write_text(
        "module a(input [5:0] x, output error); assign error = ^x; endmodule"
    )
    mapped = "read_verilog a.v\ntechmap\ndump\nabc -lut 4\n"
    assert "still here" in run_yosys(f"{mapped}log still here\n", tmp_path)
    with pytest.raises(ToolError, match=r"\(ERROR: No such command: absent"):
        run_yosys(f"{mapped}absent\n", tmp_path)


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
