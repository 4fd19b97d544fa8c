"""The notes on the query limit and on the paper's formula come when they matter, and only then."""

import numpy as np
import pytest

from orbgrand import Code, Options, Status, decode, make_code, transmit
from orbgrand._analysis import limit_note, overconfidence_note
from orbgrand_cli import main


@pytest.fixture
def notes(tmp_path, capsys):
    """Run a command on 300 frames, and return its remarks."""

    def run(command, spec, ebn0_db, flags=""):
        np.save(tmp_path / "llrs.npy", transmit(make_code(spec), ebn0_db, 300)[1])
        start = {
            "decode": f"{tmp_path / 'llrs.npy'} --out {tmp_path / 'r.npz'}",
            "simulate": f"--ebn0 {ebn0_db} --max-frames 300 --errors 300 --workers 1",
        }
        assert main(f"{command} {start[command]} --code {spec} {flags}".split()) == 0
        return capsys.readouterr().err.splitlines()

    return run


both = pytest.mark.parametrize("command", ["decode", "simulate"])


@both
@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--decoder gcd --max-queries 16", "raise --max-queries, up to 16,777,216"),
        ("--decoder gcd --max-queries 16 --engine fixed", "raise --max-queries, up to 1,048,576"),
        ("--max-queries 1e2 --engine fixed", "up to 1,048,576, or try --decoder gcd"),
    ],
)
def test_a_limit_that_costs_frames_draws_one_note(command, flags, remedy, notes):
    (note,) = notes(command, "bch:63,39", 2, flags)
    assert "of 300 frames ended at the query limit" in note
    assert remedy in note


@pytest.mark.parametrize(
    ("engine", "limit", "remedy"),
    [
        ("rtl", 1 << 20, "use the float engine, whose --max-queries goes up to 16,777,216"),
        ("fixed", 1 << 20, "use the float engine, whose --max-queries goes up to 16,777,216"),
        ("float", 1 << 24, "no engine allows more"),
    ],
)
def test_at_an_engines_own_limit_the_remedy_is_the_next_engine(engine, limit, remedy):
    options = Options(decoder="gcd", max_queries=limit)
    assert limit_note(1, 2, "", options, engine).endswith(f"; {remedy}")


def test_the_chip_knows_only_a_bound_on_those_errors(notes):
    (note,) = notes("simulate", "bch:63,39", 2, "--max-queries 9 --engine fixed --on-chip")
    assert "with up to" in note


@both
def test_a_limit_that_costs_nothing_draws_none(command, notes, tmp_path):
    """Nearly every frame is at the limit, since its list never fills, but none is in doubt."""
    assert notes(command, "ebch:32,21", 9, "--list-size 8 --max-queries 200") == []
    if command == "decode":
        assert np.load(tmp_path / "r.npz")["at_limit"].mean() > 0.9


@both
@pytest.mark.parametrize(
    ("flags", "expected"), [("", 1), ("--decoder gcd", 0), ("--estimator distance", 0)]
)
def test_only_the_papers_formula_is_doubted(command, flags, expected, notes):
    lines = notes(command, "polar:64,48", 6, flags)
    assert ["can be too low; --decoder gcd" in line for line in lines] == [True] * expected


def test_a_baseline_is_not_doubted(notes):
    assert notes("simulate", "polar:64,48", 6, "--decoder detect") == []


@pytest.mark.parametrize(("spec", "is_doubted"), [("polar:64,48", True), ("ebch:64,51", False)])
def test_the_description_of_a_code_says_so_too(spec, is_doubted, capsys):
    assert main(["code", spec, "--brief"]) == 0
    assert ("can be too low" in capsys.readouterr().out) == is_doubted


def with_first_column(spec, times_second):
    h = make_code(spec).h.copy()
    h[:, 0] = times_second * h[:, 1]
    return Code.from_parity_check(h, f"{spec} with a {('zero', 'repeated')[times_second]} column")


def array_ldpc(side=7, blocks=4):
    shift = np.roll(np.eye(side, dtype=int), 1, axis=1)
    power = np.linalg.matrix_power
    h = np.block([[power(shift, i * j) for j in range(side)] for i in range(blocks)])
    return Code.from_parity_check(h, "array LDPC")


@pytest.mark.parametrize(
    ("code", "ebn0_db"),
    [
        (make_code("polar:64,48"), 4),
        (make_code("crc:64,48,poly=0x18005,init=0xffff"), 4),
        (make_code("crc:64,56,poly=0x101"), 5),
        (with_first_column("bch:63,51", 0), 5.5),
        (with_first_column("bch:63,45", 1), 4.5),
        (with_first_column("bch:63,51", 1), 4),
        (with_first_column("hamming:63,57", 0), 5),
        (make_code("ebch:64,51"), 4),
        (make_code("golay:24,12"), 3),
        (make_code("crc:64,56,poly=0x107"), 5),
        (make_code("polar:64,51,crc=6"), 4),
        (make_code("rlc:64,48,seed=1"), 4),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_the_note_agrees_with_the_measured_errors(code, ebn0_db):
    sent, llrs = transmit(code, ebn0_db, 20_000)
    result = decode(llrs, code)
    kept = result.status == Status.DECODED
    ratio = (result.codeword != sent).any(axis=1)[kept].sum() / result.p_error[kept].sum()
    assert ratio > 2 if overconfidence_note(code, Options()) else ratio < 1.2


def test_codes_whose_errors_are_too_rare_to_count_here():
    doubted = [array_ldpc(), *map(make_code, ("polar:128,96", "polar:256,224", "polar:1024,960"))]
    trusted = "bch:1023,963 ebch:128,64 rlc:128,64,seed=1 crc:128,96,poly=0x104c11db7 rm:64,1"
    assert all(overconfidence_note(code, Options()) for code in doubted)
    assert not any(overconfidence_note(make_code(spec), Options()) for spec in trusted.split())
