"""The recorded requests of a released host against today's board design."""

import math
from contextlib import closing
from dataclasses import replace

import pytest
import serial
from release_surface import ask
from releases import SURE, each

from harness.serving import serving
from orbgrand import CoreConfig, Formats
from orbgrand_sim._simulators import VirtualBoard, virtual_identity

DECODE, REPLAY, START = 4, 6, 13
RECORD_BYTES, RECORD_VALUE_BITS = 8, 53
ODDS_SLACK = 32  # an eighth of a bit, for a release whose odds have had their low bits changed


def candidates(body, fields):
    """Return the fields of each candidate in the body of a reply."""
    size = -(-max(offset + width for offset, width in fields.values()) // 8)
    assert len(body) % size == 0
    rows = (int.from_bytes(body[i : i + size], "little") for i in range(0, len(body), size))
    return [{name: row >> low & (1 << n) - 1 for name, (low, n) in fields.items()} for row in rows]


def assert_identity_kept(reply, released, same_odds):
    """The last four bytes were spare, and zero, in the first release."""
    *head, features, decoder, instrument, arithmetic = released
    assert list(reply[:-4]) == head
    assert (reply[-4] & features, reply[-3], reply[-2]) == (features, decoder, instrument)
    assert reply[-1] == arithmetic or not same_odds


def assert_lists_close(today, released, fields):
    for now, was in zip(today, released, strict=True):
        for odds in ("odds_wrong", "odds_missing"):
            distance = (now.pop(odds) - was.pop(odds) + ODDS_SLACK) % (1 << fields[odds][1])
            assert distance <= 2 * ODDS_SLACK
        assert now == was


def assert_sure_word_kept(today, released, fields, formats):
    """Return whether the release was sure of this frame."""
    for name in ("found", "tag", "last"):
        assert [now[name] for now in today] == [was[name] for was in released]
    sign = 1 << fields["odds_wrong"][1] - 1
    odds = ((released[0]["odds_wrong"] ^ sign) - sign) / 2**formats.log_fraction_bits
    is_sure = odds < math.log2(SURE)
    assert today[0]["codeword"] == released[0]["codeword"] or not is_sure
    return is_sure


def assert_counts_kept(reply, released):
    """The last record holds the cycles, which are no promise."""
    assert reply[:-RECORD_BYTES] == released[:-RECORD_BYTES]
    now, was = (int.from_bytes(body[-RECORD_BYTES:], "little") for body in (reply, released))
    place, cycles = divmod(now, 1 << RECORD_VALUE_BITS)
    assert place == was >> RECORD_VALUE_BITS
    assert cycles > 0


@pytest.mark.parametrize(("release", "name"), each(lambda r: r.stored("serial.json")), ids=str)
def test_a_released_host_drives_todays_board(release, name):
    session, promise = release.stored("serial.json")[name], release.promise(name)
    same_odds = release.same_odds and not promise.corrected
    preset, fields = session["preset"], session.get("result_fields")
    if isinstance(preset, dict):
        preset = CoreConfig(**preset | {"formats": Formats(**preset["formats"])})
    identity = virtual_identity(session["board"], preset, on_chip="checkpoint" in session)
    identity = replace(identity, **session["link"])
    exchanges = [tuple(map(bytes.fromhex, exchange)) for exchange in session["exchanges"]]

    with closing(VirtualBoard(identity)) as board, serving(board) as terminal:
        with serial.Serial(terminal, timeout=60) as port:
            replies = [ask(port, sent) for sent, _ in exchanges]

    assert_identity_kept(replies[0], exchanges[0][1], same_odds)
    sure_frames = 0
    for reply, (sent, released) in zip(replies, exchanges, strict=True):
        assert (reply[0], len(reply)) == (released[0], len(released))
        if sent[0] == REPLAY:  # cycles, and a checksum that covers every bit of the odds
            assert int.from_bytes(reply[1:7], "little") > 0
            assert reply[7:] == released[7:] or not same_odds
        elif sent[0] == START:
            assert_counts_kept(reply, released)
        elif sent[0] == DECODE:
            assert reply.hex() == released.hex() or not same_odds
            end = len(reply) - session.get("bit_llr_bytes", 0)
            lists = candidates(reply[1:end], fields), candidates(released[1:end], fields)
            if promise.gcd:
                sure_frames += assert_sure_word_kept(*lists, fields, identity.config.formats)
            else:
                assert_lists_close(*lists, fields)
    assert sure_frames or not promise.gcd
