"""Today's host against the recorded replies of a released board.

The other way round needs a simulator, and is in sim/.
"""

import json
from contextlib import closing
from dataclasses import asdict

import numpy as np
import pytest
import serial
from release_surface import BUSY, RESTART, sealed
from releases import FIRST, each

from orbgrand import InputError, Options, make_code
from orbgrand_boards._host.driver import Driver
from orbgrand_cli import main


class RecordedBoard:
    """A serial port that answers the recorded requests, in their order, and fails on any other."""

    baudrate, is_open = 115_200, True

    def __init__(self, exchanges):
        pairs = [tuple(map(bytes.fromhex, exchange)) for exchange in exchanges]
        (greeting, self._identity), *self.left = pairs
        self._greeting = greeting[: len(RESTART) + 2]  # the rest differs each time
        self._replies = bytearray()

    def write(self, data):
        if data.startswith(self._greeting):
            self._replies += sealed(data, self._identity)
            return
        while data:
            sent, reply = self.left.pop(0)
            assert data[: len(sent)].hex() == sent.hex()
            self._replies += 3 * BUSY + sealed(sent, reply)
            data = data[len(sent) :]

    @property
    def in_waiting(self):
        return len(self._replies)

    def read(self, count):
        data, self._replies = bytes(self._replies[:count]), self._replies[count:]
        return data

    def close(self):
        self.is_open = False


def sessions(with_key):
    return each(lambda r: [n for n, held in r.stored("serial.json").items() if with_key in held])


@pytest.mark.parametrize(("release", "name"), sessions("output"), ids=str)
def test_todays_host_drives_a_released_board(release, name, monkeypatch):
    session = release.stored("serial.json")[name]
    board, llr_codes = RecordedBoard(session["exchanges"]), np.array(session["llr_codes"])
    monkeypatch.setattr(serial, "Serial", lambda *_, **__: board)
    with closing(Driver("recorded")) as host:
        host.configure(make_code(session["code"]), Options(**session["options"]))
        output = host.decode(llr_codes)
        for field, released in session["output"].items():
            assert getattr(output, field).tolist() == released, field
        if session["outcome"]:
            assert asdict(host.replay(llr_codes[:3], 2)).items() >= session["outcome"].items()
    assert not board.left


@pytest.mark.parametrize(("release", "name"), sessions("checkpoint"), ids=str)
def test_todays_host_counts_with_a_released_instrument(release, name, monkeypatch, tmp_path):
    session = release.stored("serial.json")[name]
    board = RecordedBoard(session["exchanges"])

    def opened(*_, **__):
        board.is_open = True  # the command first opens it just to ask which core it holds
        return board

    monkeypatch.setattr(serial, "Serial", opened)
    assert main([*session["command"].split(), "--port", "recorded", "--out", str(tmp_path)]) == 0
    (point,) = json.loads((tmp_path / "results.json").read_text())["checkpoint"]
    assert point.items() >= session["checkpoint"].items()
    assert not board.left


def test_a_released_board_is_not_sent_what_it_lacks(monkeypatch):
    session = FIRST.stored("serial.json")["small"]
    monkeypatch.setattr(serial, "Serial", lambda *_, **__: RecordedBoard(session["exchanges"]))
    refusal = pytest.raises(InputError, match="too old to take a noise prior; rebuild")
    with closing(Driver("recorded")) as host, refusal:
        host.configure(make_code(session["code"]), Options(noise_prior=0.5))


@pytest.mark.parametrize("flags", [[], ["--replay"]])
def test_selftest_says_why_it_cannot_check_a_released_board(flags, monkeypatch, capsys):
    session = FIRST.stored("serial.json")["small"]
    monkeypatch.setattr(serial, "Serial", lambda *_, **__: RecordedBoard(session["exchanges"]))
    assert main(["selftest", "--port", "recorded", *flags]) == 1
    assert "bit for bit: the board has arithmetic revision 0" in capsys.readouterr().err
