"""Every command of docs/protocols.md repairs frames that were made without this package."""

import re
from pathlib import Path

import numpy as np
import pytest
from crccheck.crc import Crc16X25, Crc24Ble

from orbgrand_cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "protocols.md").read_text(encoding="utf-8")
COMMANDS = {c.split()[1]: c.split() for c in re.findall(r"`orbgrand (decode [^`]+)`", PAGE)}
OFFSETS = [int(word, 16) for word in re.findall(r"[A-D]\S? `(0x\w+)`", PAGE)]


def with_remainder(message, polynomial):
    width = polynomial.bit_length() - 1
    rest = message << width
    while rest.bit_length() > width:
        rest ^= polynomial << rest.bit_length() - 1 - width
    return message << width | rest


def numbers(n, *words):
    return [(f"0x{word:0{-(-n // 4)}x}", list(map(int, f"{word:0{n}b}"))) for word in words]


def lowest_bit_first(crc, data):
    frame = data + crc.calcbytes(data, byteorder="little")
    return [(f"0x{frame.hex()}", np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little"))]


FRAMES = {
    "adsb.csv": numbers(112, 0x8D4840D6202CC371C32CE0576098),
    "reply.csv": numbers(56, with_remainder(0x20001718, 0x1FFF409) ^ 0x4840D6),
    "hdlc.csv": lowest_bit_first(Crc16X25, bytes(range(100, 121))),
    "ble.csv": lowest_bit_first(Crc24Ble, bytes.fromhex("4206a1b2c3d4e5f6")),
    "pocsag.txt": numbers(32, 0x7CD215D8, 0x7A89C197),  # the synchronisation and idle words
    "rds.csv": numbers(26, *(with_remainder(0xC204, 0x5B9) ^ word for word in OFFSETS)),
    "cltu.csv": numbers(64, (with_remainder(0x22F600FF00421A, 0xC5) ^ 0x7F) << 1),
}


def test_every_command_has_frames():
    assert (set(COMMANDS), len(OFFSETS)) == (set(FRAMES), 5)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("name", FRAMES)
def test_the_command_repairs_two_errors(tmp_path, monkeypatch, capsys, name, engine):
    monkeypatch.chdir(tmp_path)
    words, bits = zip(*FRAMES[name], strict=True)
    llrs = 12 - 24.0 * np.array(bits)
    llrs[:, [3, 20]] *= -0.1
    if "--hard-bits" in COMMANDS[name]:
        np.savetxt(name, llrs < 0, "%d", delimiter="")
    else:
        np.savetxt(name, llrs, delimiter=",")
    Path("offsets.txt").write_text("".join(f"{word:#x}\n" for word in OFFSETS))
    assert main([*COMMANDS[name], "--engine", engine]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert [(row[1], row[4]) for row in rows] == [("decoded", word) for word in words]
