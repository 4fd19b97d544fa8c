"""Every command of docs/protocols.md repairs frames that were made without this package."""

import io
import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from crccheck.crc import Crc16Kermit, Crc16X25, Crc24Ble

from orbgrand_cli import main
from protocols import levels, stuffed, with_crc

PAGE = (Path(__file__).parents[2] / "docs" / "protocols.md").read_text(encoding="utf-8")
COMMANDS = {c.split()[1]: c.split() for c in re.findall(r"`orbgrand (decode [^`]+)`", PAGE)}
OFFSETS = [int(word, 16) for word in re.findall(r"[A-D]\S? `(0x\w+)`", PAGE)]


class Frame(NamedTuple):
    sent: np.ndarray
    message: np.ndarray | None  # None for what must be erased
    lowest_first: bool = False


def with_remainder(message, polynomial):
    width = polynomial.bit_length() - 1
    rest = message << width
    while rest.bit_length() > width:
        rest ^= polynomial << rest.bit_length() - 1 - width
    return message << width | rest


def extended(word):
    return word << 1 | word.bit_count() % 2


def numbers(n, k, *words):
    rows = [np.array(list(f"{word:0{n}b}"), np.uint8) for word in words]
    return [Frame(row, row[:k]) for row in rows]


def packets(crc, *payloads, line=lambda bits: bits):
    frames = [with_crc(np.frombuffer(payload, np.uint8), crc) for payload in payloads]
    return [Frame(line(bits), bits[: -crc.width()], True) for bits in frames]


def odd(text):
    return bytes(byte | (1 - byte.bit_count() % 2) << 7 for byte in text)


MODE_S = 0x1FFF409
ADS_B = numbers(112, 88, 0x8D4840D6202CC371C32CE0576098)
ALL_CALL = with_remainder(0x5D4840D6, MODE_S)
PAYLOADS = b"\x1f\xff~" + bytes(range(100, 118)), b"\xf8\x3e\x7c short"
LEVELS = packets(Crc16X25, *PAYLOADS, line=lambda bits: levels(stuffed(bits), 1))
POCSAG = numbers(32, 21, 0x7CD215D8, 0x7A89C197)  # the synchronisation and idle words
CLTU = [
    *numbers(64, 56, (with_remainder(0x22F600FF00421A, 0xC5) ^ 0x7F) << 1),
    numbers(64, 56, 0xC5C5C5C5C5C5C579)[0]._replace(message=None),
]
FRAMES = {
    **dict.fromkeys(["adsb.csv", "adsb.txt", "-"], ADS_B),
    "squitters.csv": [*numbers(56, 32, ALL_CALL), *ADS_B],
    "reply.csv": numbers(56, 32, with_remainder(0x20001718, MODE_S) ^ 0x4840D6),
    "allcall.csv": numbers(56, 32, ALL_CALL ^ 0x5B, ALL_CALL ^ 0x26),
    **dict.fromkeys(["levels.csv", "levels.txt"], LEVELS),
    "hdlc.csv": packets(Crc16X25, *PAYLOADS),
    "acars.csv": packets(Crc16Kermit, odd(b"2.N12345\x15H11\x02ETA 1745\x03"), odd(b"2.N1\x03")),
    "ble.csv": packets(Crc24Ble, bytes.fromhex("4206a1b2c3d4e5f6"), b"\x42\x09sensor123"),
    **dict.fromkeys(["pocsag.txt", "pocsag.bin"], POCSAG),
    "rds.csv": numbers(26, 16, *(with_remainder(0xC204, 0x5B9) ^ word for word in OFFSETS)),
    "dmr.csv": [
        *numbers(16, 11, extended(with_remainder(0x5A3, 0x13))),
        *numbers(20, 8, extended(with_remainder(0xC7, 0xC75))),
    ],
    **dict.fromkeys(["cltu.csv", "cltu.cf32", "cltu.sigmf-data"], CLTU),
}


def save(name, rows):
    """Write rows of LLRs in the form that the page gives for this file."""
    bits = [row < 0 for row in rows]
    if name.endswith(".csv"):
        stamp = "12:00:01.25," * ("--keep" in COMMANDS[name])
        Path(name).write_text("".join(f"{stamp}{','.join(map(str, row))}\n" for row in rows))
    elif name in ("adsb.txt", "-"):
        Path(name).write_text("".join(f"*{np.packbits(row).tobytes().hex()};\n" for row in bits))
    elif name.endswith(".txt"):
        Path(name).write_text("".join(f"{''.join(map(str, 1 * row))}\n" for row in bits))
    elif name.endswith(".bin"):
        np.packbits(bits).tofile(name)
    else:
        (np.array(rows) / 16 * np.exp(0.05j)).astype("<c8").tofile(name)
        meta = {"global": {"core:datatype": "cf32_le", "core:version": "1.0.0"}, "captures": []}
        Path("cltu.sigmf-meta").write_text(json.dumps(meta))


def as_hex(frame, k):
    bits = np.pad(frame.message, (0, k - len(frame.message)))
    if frame.lowest_first:
        return f"0x{np.packbits(bits, bitorder='little').tobytes().hex()}"
    return f"0x{int(''.join(map(str, bits)), 2):0{-(-k // 4)}x}"


def test_every_command_has_frames():
    assert (set(COMMANDS), len(OFFSETS)) == (set(FRAMES), 5)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("name", FRAMES)
def test_the_command_repairs_its_frames(tmp_path, monkeypatch, capsys, name, engine):
    monkeypatch.chdir(tmp_path)
    frames, errors = FRAMES[name], [3] if name == "levels.txt" else [3, 12]  # as hard levels, one
    rows = [12 - 24.0 * frame.sent for frame in frames]
    for row in rows:
        row[errors] *= -0.1
    save(name, rows)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(name).read_bytes())))
    Path("offsets.txt").write_text("".join(f"{word:#x}\n" for word in OFFSETS))
    Path("codes.txt").write_text("1\n0\n")
    assert main([*COMMANDS[name], "--engine", engine]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    k = max(len(frame.message) for frame in frames if frame.message is not None)
    for line, frame in zip(lines, frames, strict=True):
        if frame.message is None:
            assert line[1] == "erased"
        else:
            assert (line[1], line[5], int(line[6])) == ("decoded", as_hex(frame, k), len(errors))
