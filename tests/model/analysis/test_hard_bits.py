"""Hard bits: every pattern that a code's distance guarantees is corrected, with no other flag."""

from itertools import combinations, takewhile

import numpy as np
import pytest

from orbgrand import make_code
from orbgrand._analysis.hard_bits import queries_for
from orbgrand._decoders.gcd.order import Order
from orbgrand_cli import main

CODES = [
    ("golay:23,12", 3),
    ("golay:24,12", 3),
    ("ebch:32,21", 2),
    ("ebch:64,51", 2),
    ("crc:112,88,poly=0x1fff409", 2),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wrong_frames(spec, patterns, *flags):
    code = make_code(spec)
    sent = code.encode(np.random.default_rng(0).integers(0, 2, (len(patterns), code.k)))
    received = sent.copy()
    for frame, pattern in zip(received, patterns, strict=True):
        frame[list(pattern)] ^= 1
    np.save("bits.npy", received)
    command = ["decode", "bits.npy", "--code", spec, "--hard-bits", "0.02", "--out", "r.npz"]
    assert main([*command, *flags]) == 0
    return (np.load("r.npz")["codeword"] != sent).any(axis=1).sum()


def every_pattern(spec, errors):
    positions = range(make_code(spec).n)
    return [pattern for size in range(errors + 1) for pattern in combinations(positions, size)]


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(("spec", "errors"), CODES)
def test_every_pattern_within_the_distance_is_corrected(capsys, spec, errors, engine):
    assert wrong_frames(spec, every_pattern(spec, errors), "--engine", engine) == 0
    assert "sure to correct" not in capsys.readouterr().err


@pytest.mark.parametrize("flags", ["--decoder orbgrand", "--engine fixed --preset fast"])
def test_the_papers_decoder_is_kept_on_request_with_a_warning(capsys, flags):
    assert wrong_frames("ebch:32,21", every_pattern("ebch:32,21", 2), *flags.split()) > 0
    assert "--decoder gcd" in capsys.readouterr().err


def test_the_limit_rises_with_the_code_or_a_warning_says_what_it_covers(capsys):
    last = [(124, 125, 126)]
    assert wrong_frames("bch:127,106", last) == 0
    assert "sure to correct" not in capsys.readouterr().err
    assert wrong_frames("bch:127,106", last, "--engine", "fixed") == 1
    assert "up to 2 errors, but the code's distance allows 3" in capsys.readouterr().err


def test_bits_that_would_round_to_nothing_are_refused(capsys):
    np.save("bits.npy", np.zeros(7))
    flags = ["--code", "hamming:7,4", "--hard-bits", "0.49", "--engine", "fixed"]
    assert main(["decode", "bits.npy", *flags]) == 2
    assert "rounds to 0" in capsys.readouterr().err


@pytest.mark.parametrize("k", [4, 15, 16, 17, 33])
@pytest.mark.parametrize("flips", [1, 2, 3, 4])
def test_the_count_of_tiles_is_the_schedules(k, flips):
    listed = takewhile(lambda tile: len(tile.prefix) < flips, Order(k, 8, True, k).tiles())
    assert queries_for(k, flips) == 16 * len(list(listed))
