"""The real driver, over a pseudo-terminal, against the board design's UART pins."""

import json
import os
import re
import signal
import subprocess
import sys
import termios
from contextlib import closing
from dataclasses import fields, replace
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from harness.serving import serving
from orbgrand import (
    CoreConfig,
    Decoding,
    InputError,
    Options,
    ToolError,
    decode,
    make_code,
    open_engine,
    transmit,
)
from orbgrand._decoders.reference import decode_fixed
from orbgrand_boards import _protocol
from orbgrand_boards._host import connection as _connection
from orbgrand_boards._host import driver as _driver
from orbgrand_boards._host import selftest as _selftest
from orbgrand_boards._host.driver import Driver
from orbgrand_boards._protocol import BUSY, RESTART
from orbgrand_cli import main
from orbgrand_sim._simulators.compiled_core import CompiledCore
from orbgrand_sim._simulators.virtual_board import Line, VirtualBoard, virtual_identity

CONFIG = CoreConfig(
    max_n=16,
    max_checks=13,
    max_list_size=2,
    llrs_per_beat=2,
    engines=1,
    lanes=2,
    count_rom=False,
    accumulators=1,
    cells=1,
    slots=2,
)
IDENTITY = replace(virtual_identity("ulx3s", CONFIG), buffer_bytes=64, replay_beats=64)
BIT = IDENTITY.cycles_per_bit
CODE, OPTIONS = make_code("ebch:16,11"), Options(list_size=2, max_queries=200, threshold=0.2)
CODES = CONFIG.formats.quantise(transmit(CODE, 3, 6, seed=1)[1])
SETUP_BYTES = 16 * 5 + 9  # the columns and the settings
FRAME_BYTES = 2 + 16

# What can become of the levels of one byte.
DAMAGE = {
    "lost": lambda levels: b"\1" * len(levels),
    "doubled": lambda levels: levels * 2,
    "low bit flipped": lambda levels: flipped(levels, 1),
    "high bit flipped": lambda levels: flipped(levels, 8),
    "no stop bit": lambda levels: flipped(levels, 9),
    "a bit slipped": lambda levels: levels[: 2 * BIT] + levels[3 * BIT :],
    "break": lambda levels: bytes(5 * len(levels)) + b"\1" * BIT,
}


def flipped(levels, bit):
    span = range(bit * BIT, (bit + 1) * BIT)
    return bytes(level ^ (cycle in span) for cycle, level in enumerate(levels))


def nothing(levels):
    return levels


class FaultyLine(Line):
    """Damages the bytes that `strike` names, each way, as levels on the wire."""

    def __init__(self):
        super().__init__(BIT)
        self._host = Line(BIT)
        self.strike()

    def strike(self, sent=(), heard=(), damage=nothing):
        """Count bytes from now, leaving out the board's BUSY, whose number varies."""
        self._counts, self._targets = {"sent": 0, "heard": 0}, {"sent": sent, "heard": heard}
        self._damage, self.hits = damage, 0

    def levels(self, data):
        return b"".join(self._pass("sent", byte) for byte in data)

    def data(self, levels):
        return self._host.data(b"".join(self._pass("heard", b) for b in super().data(levels)))

    def _pass(self, way, byte):
        levels = super().levels(bytes([byte]))
        if way == "heard" and byte == BUSY:
            return levels
        self._counts[way] += 1
        if self._counts[way] - 1 not in self._targets[way]:
            return levels
        self.hits += 1
        return self._damage(levels)


@pytest.fixture
def line():
    return FaultyLine()


@pytest.fixture
def port(line):
    with closing(VirtualBoard(IDENTITY, line)) as board, serving(board) as name:
        yield name


@pytest.fixture
def driver(port):
    with closing(Driver(port)) as opened:
        opened.configure(CODE, OPTIONS)
        yield opened


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(_connection, "SILENCE_SECONDS", 0.3)
    monkeypatch.setattr(_driver, "_FRAME_CYCLES", 10_000)
    monkeypatch.setattr(_driver, "_WRITE_CYCLES", 10_000)


def assert_same(got, expected):
    for field in fields(expected):
        assert np.array_equal(getattr(got, field.name), getattr(expected, field.name)), field.name


def assert_decodes(driver, codes=CODES):
    assert_same(driver.decode(codes), decode_fixed(codes, CODE, OPTIONS, CONFIG.formats))


@pytest.mark.parametrize("spec", ["ebch:16,11", "hamming:7,4", "rlc:13,7,seed=2"])
def test_the_engine_equals_the_fixed_engine(port, spec):
    code = make_code(spec)
    _, llrs = transmit(code, 2, 20, seed=3)
    with open_engine(code, OPTIONS, engine="board", port=port) as engine:
        for batch in (llrs[:1], llrs[:0], llrs):
            got = engine.decode(batch)
            assert isinstance(got, Decoding)
            assert_same(got, decode(batch, code, OPTIONS, engine="fixed", preset=CONFIG))


def test_a_clean_line_needs_no_recovery_even_for_the_bytes_of_a_restart(driver):
    codes = CODES.copy()
    codes[0] = np.frombuffer(RESTART * 8, np.int8)
    codes[1, :] = codes[2, -1] = -128
    assert_decodes(driver, np.tile(codes, (5, 1)))
    assert driver.faults == 0


def test_a_noise_prior_lasts_until_the_next_settings(driver):
    for prior in (0.9, 0.01, 0):
        options = replace(OPTIONS, noise_prior=prior)
        driver.configure(CODE, options)
        expected = decode_fixed(CODES, CODE, options, CONFIG.formats)
        np.testing.assert_array_equal(driver.decode(CODES).odds_wrong, expected.odds_wrong)
    assert driver.faults == 0


def test_the_board_says_what_it_is(driver):
    assert driver.identity.to_bytes() == IDENTITY.to_bytes()
    assert (driver.config.max_n, driver.config.llrs_per_beat) == (16, 2)


def test_the_example_in_the_manual(port):
    manual = (Path(__file__).parents[2] / "docs" / "boards.md").read_text()
    sent, heard = (
        bytes.fromhex("".join(re.findall(rf"^{who}: +(.*)", manual, re.M)))
        for who in ("host", "board")
    )
    with closing(_connection._open(port)) as serial:
        serial.timeout = 30
        serial.write(sent)
        assert len(heard) == 5
        assert serial.read_until(heard).lstrip(bytes([BUSY])) == heard


@pytest.mark.parametrize(
    "places",
    [
        pytest.param([1, FRAME_BYTES], id="some"),
        pytest.param(range(2 * FRAME_BYTES), id="all", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("way", ["sent", "heard"])
@pytest.mark.usefixtures("impatient")
def test_damage_to_a_frame_or_its_result_is_repaired(driver, line, way, damage, places):
    assert_decodes(driver, CODES[:1])
    for place in places:
        line.strike(**{way: [place]}, damage=DAMAGE[damage])
        assert_decodes(driver, CODES[:3])
        assert line.hits == 1
    assert driver.faults >= 1


@pytest.mark.parametrize("place", [0, 1, 2, 3, *range(SETUP_BYTES - 9, SETUP_BYTES, 2)])
@pytest.mark.usefixtures("impatient")
def test_a_damaged_code_or_setting_is_never_used(driver, line, place):
    line.strike(sent=[place], damage=DAMAGE["low bit flipped"])
    assert_decodes(driver)
    assert driver.faults >= 1


@pytest.mark.usefixtures("impatient")
def test_a_noisy_line_slows_but_does_not_corrupt(driver, line):
    rng = np.random.default_rng(5)
    kinds = list(DAMAGE.values())
    sent, heard = (set(np.cumsum(rng.integers(200, 600, 100)).tolist()) for _ in range(2))
    line.strike(sent, heard, lambda levels: kinds[rng.integers(len(kinds))](levels))
    assert_decodes(driver, CONFIG.formats.quantise(transmit(CODE, 3, 70, seed=6)[1]))
    assert driver.faults > _driver.ATTEMPTS


@pytest.mark.usefixtures("impatient")
def test_a_core_that_lost_its_code_is_noticed(driver, line):
    assert_decodes(driver)
    # The frame arrives whole after the restart, and the core never takes it.
    line.strike(sent=[0], damage=lambda levels: Line(BIT).levels(RESTART) + levels)
    assert_decodes(driver)
    assert driver.faults >= 1


@pytest.mark.usefixtures("impatient")
def test_a_board_that_lost_power_is_set_up_again():
    with closing(VirtualBoard(IDENTITY)) as board, closing(VirtualBoard(IDENTITY)) as fresh:
        with serving(board) as port:
            driver = Driver(port)
            driver.configure(CODE, OPTIONS)
            assert_decodes(driver)
        board._instance, fresh._instance = fresh._instance, board._instance
        with serving(board), closing(driver):
            assert_decodes(driver)
    assert driver.faults >= 1


@pytest.mark.usefixtures("impatient")
def test_a_hopeless_line_fails_and_a_mended_one_works_again(driver, line):
    # Every 50th byte: a handshake gets through, and the code never does.
    line.strike(sent=range(30, 10_000, 50), damage=DAMAGE["high bit flipped"])
    with pytest.raises(ToolError, match=r"failed 5 times in a row.*--baud"):
        driver.decode(CODES)
    line.strike()
    assert_decodes(driver)


@pytest.mark.usefixtures("impatient")
def test_a_board_that_goes_silent_fails(driver, line, monkeypatch):
    monkeypatch.setattr(_connection, "HANDSHAKE_SECONDS", [0.05])
    line.strike(heard=range(100, 10**6), damage=DAMAGE["lost"])
    with pytest.raises(ToolError, match=r"no orbgrand board answers.*--program"):
        driver.decode(CODES)


def test_a_host_that_was_held_up_does_not_blame_the_board(driver, monkeypatch):
    assert_decodes(driver)
    port, calls, hours = driver._connection._serial, count(), count(step=3600)

    def too_soon_then_in_time(size, read=port.read):
        return read(size) if next(calls) % 2 else b""

    port.timeout = 30
    monkeypatch.setattr(port, "read", too_soon_then_in_time)
    monkeypatch.setattr(_connection.time, "monotonic", lambda: next(hours))
    assert_decodes(driver)
    assert driver.faults == 0


def test_a_pulled_cable_fails():
    with closing(VirtualBoard(IDENTITY)) as board, serving(board) as port:
        driver = Driver(port)
    driver.configure(CODE, OPTIONS)
    with closing(driver), pytest.raises(ToolError, match="went away"):
        driver.decode(CODES)


def test_an_interrupted_batch_does_not_leak_into_the_next(driver, monkeypatch):
    def interrupt(read):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(driver, "_read_list", interrupt)
        with pytest.raises(KeyboardInterrupt):
            driver.decode(CODES)
    assert_decodes(driver, CODES[::-1])
    assert driver.faults == 0


def test_a_new_host_takes_over_in_the_middle_of_a_request(port):
    with closing(_connection._open(port)) as serial:
        serial.write(RESTART + bytes([_protocol.Command.DECODE, 200, 1, 2, 3, _protocol.ESCAPE]))
    with closing(Driver(port)) as driver:
        driver.configure(CODE, OPTIONS)
        assert_decodes(driver)


def test_the_host_finds_the_baud_rate(port, line):
    terminal = os.open(port, os.O_RDWR | os.O_NOCTTY)

    def garble(levels):
        return levels if termios.tcgetattr(terminal)[4] == termios.B115200 else levels[::2]

    line.strike(sent=range(10**6), damage=garble)
    with closing(Driver(port)) as driver:
        assert driver.baud == 115_200
        driver.configure(CODE, OPTIONS)
        assert_decodes(driver)
    os.close(terminal)


def test_another_protocol_is_refused(port, monkeypatch):
    monkeypatch.setattr(_protocol, "VERSION", 2)
    with pytest.raises(ToolError, match="the board speaks protocol 1"):
        Driver(port)


def test_a_port_has_one_host(driver, port):
    with pytest.raises(ToolError, match="is in use"):
        Driver(port)
    assert_decodes(driver)


@pytest.mark.parametrize(
    ("spec", "options", "preset", "message"),
    [
        ("ebch:32,26", Options(), None, "holds n <= 16"),
        ("ebch:16,11", Options(list_size=3), None, "list size 3 is above the core's 2"),
        ("ebch:16,11", Options(), "fast", "holds a custom core"),
    ],
)
def test_what_the_board_cannot_do_is_refused(port, spec, options, preset, message):
    with pytest.raises(InputError, match=message):
        open_engine(make_code(spec), options, engine="board", preset=preset, port=port)
    Driver(port).close()  # the port was released


def test_a_code_that_fits_the_preset_but_not_an_earlier_build_of_it_is_refused(monkeypatch):
    identity = virtual_identity("ulx3s", "gcd128")
    released = replace(identity, config=replace(identity.config, max_checks=24))
    board = SimpleNamespace(identity=released, baud=0)
    monkeypatch.setattr(_driver, "Connection", lambda _: board)
    driver = Driver("unused")
    driver.configure(make_code("rlc:128,104,seed=1"), Options(decoder="gcd"))
    with pytest.raises(InputError, match="= 25, but gcd128 on this board holds n - k <= 24"):
        driver.configure(make_code("rlc:128,103,seed=1"), Options(decoder="gcd"))


def model_checksum(codes, passes):
    output = decode_fixed(codes, CODE, OPTIONS, CONFIG.formats)
    return _selftest.replay_checksum(CONFIG, output, passes)


def test_replay_gives_the_models_checksum(driver):
    full = np.tile(CODES, (2, 1))[: driver.replay_capacity()]
    assert len(full) * 8 == IDENTITY.replay_beats
    for codes, passes in ((CODES[:1], 1), (full, 3), (CODES, 2)):
        assert driver.replay(codes, passes).checksum == model_checksum(codes, passes)
        assert_decodes(driver)
    assert driver.faults == 0
    assert model_checksum(CODES, 1) != model_checksum(CODES[::-1], 1)
    with pytest.raises(InputError, match="stored frames must be a whole number from 1 to 8"):
        driver.replay(np.tile(CODES, (2, 1)), 1)


@pytest.mark.parametrize("way", ["sent", "heard"])
@pytest.mark.usefixtures("impatient")
def test_replay_recovers(driver, line, way):
    assert_decodes(driver)
    # In a stored frame, or in the cycle count that follows the six stores' replies.
    line.strike(**{way: [6 * 5 + 1]}, damage=DAMAGE["high bit flipped"])
    assert driver.replay(CODES, 2).checksum == model_checksum(CODES, 2)
    assert driver.faults >= 1


@pytest.mark.slow
def test_replay_counts_the_cycles_of_the_rtl_engine(driver):
    core = CompiledCore(CONFIG)
    core.configure(CODE, OPTIONS)
    assert driver.replay(CODES, 5).cycles == core.run(np.tile(CODES, (5, 1))).cycles


def test_selftest_passes(port, capsys):
    assert main(["selftest", "--port", port, "--frames", "4"]) == 0
    assert "All 20 frames equal the model" in capsys.readouterr().out
    assert main(["selftest", "--port", port, "--replay", "--frames", "10", "--passes", "2"]) == 0
    out = capsys.readouterr().out
    assert "cycles a frame" in out
    assert "Mb/s" not in out  # a simulation has no clock


@pytest.mark.parametrize(
    ("flags", "message"),
    [([], "5 of 5 frames differ"), (["--replay", "--passes", "1"], "replay's checksum")],
)
def test_selftest_fails_on_one_bit(port, capsys, monkeypatch, flags, message):
    def one_bit_off(*arguments):
        output = decode_fixed(*arguments)
        output.odds_missing[-1] ^= 1
        return output

    monkeypatch.setattr(_selftest, "decode_fixed", one_bit_off)
    assert main(["selftest", "--port", port, "--frames", "1", *flags]) == 1
    assert message in capsys.readouterr().err


def test_decode_and_simulate_run_on_the_board(port, tmp_path):
    _, llrs = transmit(CODE, 3, 10, seed=7)
    np.save(tmp_path / "llrs.npy", llrs)
    board = ["--code", "ebch:16,11", "--engine", "board", "--port", port]
    out = tmp_path / "out.npz"
    assert main(["decode", str(tmp_path / "llrs.npy"), *board, "--out", str(out)]) == 0
    assert np.array_equal(np.load(out)["p_error"], decode(llrs, CODE, engine="fixed").p_error)

    campaign = ["simulate", "--ebn0", "1", "--max-frames", "40", "--out"]
    assert main([*campaign, str(tmp_path / "board"), *board]) == 0
    fixed = ["--code", "ebch:16,11", "--engine", "fixed", "--workers", "1"]
    assert main([*campaign, str(tmp_path / "fixed"), *fixed]) == 0
    on_board, on_model = (
        json.loads((tmp_path / name / "results.json").read_text()) for name in ("board", "fixed")
    )
    assert on_board["results"] == on_model["results"]


@pytest.mark.slow
def test_the_virtual_board_command_serves_until_interrupted(capsys):
    command = [Path(sys.executable).with_name("orbgrand"), "virtual-board"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = server.stdout.readline().split()[-1]
            assert main(["selftest", "--port", port, "--frames", "6"]) == 0
            assert "preset small" in capsys.readouterr().out
            assert main(["selftest", "--port", port, "--replay"]) == 2
            assert "no replay store" in capsys.readouterr().err
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
