"""The recorded requests of a released host against today's board design."""

import runpy
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
import serial

from harness.serving import serving
from orbgrand import CoreConfig, Formats
from orbgrand_sim._simulators import VirtualBoard, virtual_identity

_ROOT = next(folder for folder in Path(__file__).parents if (folder / "pyproject.toml").exists())
_SURFACE = runpy.run_path(str(_ROOT / "tests" / "release" / "release_surface.py"))
SESSIONS, ask = _SURFACE["stored"]("serial.json"), _SURFACE["ask"]

DECODE, REPLAY = 4, 6
SPARE_IDENTITY_BYTES = 4
ODDS_SLACK = 32  # an eighth of a bit: the low bits of the odds are no promise


def candidates(body, fields):
    """Return the fields of each candidate in the body of a reply."""
    size = -(-max(offset + width for offset, width in fields.values()) // 8)
    assert len(body) % size == 0
    rows = (int.from_bytes(body[i : i + size], "little") for i in range(0, len(body), size))
    return [{name: row >> low & (1 << n) - 1 for name, (low, n) in fields.items()} for row in rows]


@pytest.mark.parametrize("name", SESSIONS)
def test_a_released_host_drives_todays_board(name):
    session = SESSIONS[name]
    preset, fields = session["preset"], session["result_fields"]
    if isinstance(preset, dict):
        preset = CoreConfig(**preset | {"formats": Formats(**preset["formats"])})
    identity = replace(virtual_identity(session["board"], preset), **session["link"])
    exchanges = [tuple(map(bytes.fromhex, exchange)) for exchange in session["exchanges"]]

    with closing(VirtualBoard(identity)) as board, serving(board) as terminal:
        with serial.Serial(terminal, timeout=60) as port:
            replies = [ask(port, sent) for sent, _ in exchanges]

    assert replies[0][:-SPARE_IDENTITY_BYTES] == exchanges[0][1][:-SPARE_IDENTITY_BYTES]
    for reply, (sent, released) in zip(replies, exchanges, strict=True):
        assert (reply[0], len(reply)) == (released[0], len(released))
        if sent[0] == REPLAY:  # cycles, and a checksum that covers every bit of the odds
            assert int.from_bytes(reply[1:7], "little") > 0
        if sent[0] != DECODE:
            continue
        lists = candidates(reply[1:], fields), candidates(released[1:], fields)
        for now, was in zip(*lists, strict=True):
            for odds in ("odds_wrong", "odds_missing"):
                distance = (now.pop(odds) - was.pop(odds) + ODDS_SLACK) % (1 << fields[odds][1])
                assert distance <= 2 * ODDS_SLACK
            assert now == was
