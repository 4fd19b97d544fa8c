"""A board says what it holds in full, or is not built."""

from dataclasses import replace

import pytest

from orbgrand import PRESETS, InputError
from orbgrand_boards import _protocol
from orbgrand_boards._catalogue import find_board
from orbgrand_boards._protocol import Identity

IDENTITY = find_board("ulx3s").identity(PRESETS["gcd64"], 10**8, 33)


@pytest.mark.parametrize("name", [*PRESETS, "8letters", "éééé"])
def test_a_name_that_fits_comes_back_whole(name):
    config = PRESETS.get(name, IDENTITY.config)
    identity = replace(IDENTITY, preset=name, config=config)
    assert Identity.from_bytes(identity.to_bytes()).preset == name


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"preset": "gcd128llr"}, "in 8 bytes, and 'gcd128llr' takes 9"),
        ({"preset": "ééééé"}, "takes 10"),
        ({"replay_beats": 1 << 16}, "replay_beats must be a whole number from 0 to 65,535"),
        ({"features": 1 << 8}, "features must be a whole number from 0 to 255"),
    ],
)
def test_what_does_not_fit_is_refused(change, says):
    with pytest.raises(InputError, match=says):
        replace(IDENTITY, **change)


def test_settings_beyond_their_word_are_refused(monkeypatch):
    monkeypatch.setattr(_protocol, "MARK_LIMIT", 8)
    with pytest.raises(InputError, match="bits of MORE_SETTINGS"):
        replace(IDENTITY)
