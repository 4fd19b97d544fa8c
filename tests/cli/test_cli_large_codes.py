"""The commands on codes past 64 checks, and what they refuse before any frame is read."""

import json
from pathlib import Path

import numpy as np
import pytest

from orbgrand import make_code, transmit
from orbgrand_cli import main

NOTE = "so the gcd decoder is used"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_decode_with_a_file_of_wide_masks(run, engine):
    sent, llrs = transmit(make_code("ft8:174,77"), 5, 30)
    bits = np.random.default_rng(1).integers(0, 2, (30, 97))
    llrs[:, 77:] *= 1 - 2 * bits
    np.save("llrs.npy", llrs)
    Path("masks").write_text("".join(f"{int(''.join(map(str, row)), 2):#x}\n" for row in bits))
    flags = f"--code ft8:174,77 --engine {engine} --check-mask masks --bit-llrs --out r.npz"
    (note,) = run(f"decode llrs.npy {flags}").err.splitlines()
    assert NOTE in note
    results = np.load("r.npz")
    assert np.array_equal(results["message"], sent[:, :77])
    assert results["candidates"].shape == (30, 4, 174)  # GCD's default with bit LLRs


def test_simulate_and_compare(run):
    assert NOTE in run("simulate --code ft8:174,77 --ebn0 1 --errors 5 --workers 1 --out c").err
    assert json.loads(Path("c/results.json").read_text())["configuration"]["decoder"] == "gcd"
    out, err = run("compare --code ccsds:128,64 --ebn0 2 --frames 200 --max-queries 1048576")
    assert NOTE in err
    assert "ccsds:128,64, GCD" in out
    assert "orbgrand export --preset gcdwide" in out


@pytest.mark.parametrize("preset", ["gcdsmall", "gcdwide"])
def test_compare_takes_its_decoder_from_a_preset(run, preset):
    command = "compare --code golay:24,12 --ebn0 2 --frames 200"
    by_decoder = run(f"{command} --decoder gcd").out
    assert run(f"{command} --preset {preset}").out == by_decoder.replace("gcd64", preset)


@pytest.mark.parametrize(
    ("spec", "decoder"),
    [("ft8:174,77", "gcd"), ("crc:1200,1184,poly=0x11021", "gcd"), ("ebch:32,26", "orbgrand")],
)
def test_code_shows_the_effort_of_the_decoder_that_suits(run, spec, decoder, monkeypatch):
    monkeypatch.setattr("orbgrand._analysis.effort._MOST_FRAMES", 100)
    out = run(f"code {spec}").out
    assert f"Search effort of {decoder} " in out
    assert ("RULE" in out) == (decoder == "orbgrand")
    first, *_, last = (float(line.split()[-1][:-1]) for line in out.splitlines() if "% " in line)
    assert first > 2 >= last


def test_a_large_matrix_reads_back_as_h_and_as_g(run):
    code = make_code("rlc:1100,900,seed=1")
    run(f"code {code.name} --brief --out h.alist")
    np.savetxt("g.txt", code.g, "%d", "")
    assert np.array_equal(make_code("h.alist").g, code.g)
    assert np.array_equal(make_code("g.txt", generator=True).h, code.h)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--engine fixed --max-queries 2e6", "above the fixed engine's 1,048,576"),
        ("--engine rtl --decoder gcd --max-queries 2e6", "above the core's 1,048,576"),
        ("--engine fixed --order sgrand", "the fixed engine lacks"),
        ("--stop-margin 2", "the stopping margin is the gcd decoder's"),
        ("--estimator exact", "the exact estimator needs"),
        ("--engine board", "needs a serial port"),
        ("--check-mask 0xfffffff", "does not fit the 24 check bits"),
        ("--check-mask nothing.txt", "neither a file nor a value"),
        ("--out file/r.npz", "cannot write file/r.npz"),
        ("--code rlc:4097,4090", "above the limit of 4,096"),
        ("--code ft8:174,77 --decoder orbgrand", "use the gcd decoder"),
        ("--code ft8:174,77 --preset large", "use gcd, without that preset"),
        ("--code rlc:200,71 --engine fixed --hard-bits 0.01", "use the float engine"),
    ],
)
def test_decode_refuses_before_it_opens_the_capture(run, flags, says):
    Path("file").touch()
    (line,) = run(f"decode missing.csv --code bch:63,39 {flags}", 2).err.splitlines()
    assert says in line


def test_a_failed_run_leaves_no_new_folder(run):
    assert "cannot read" in run("decode missing.csv --code bch:63,39 --out a/b/r.npz", 2).err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("command", "says"),
    [
        ("simulate --code ft8:174,77 --decoder orbgrand", "use the gcd decoder"),
        ("simulate --code ft8:174,77 --decoder gcd --engine fixed --on-chip", "drop --on-chip"),
        ("simulate --code bch:63,39 --engine fixed --max-queries 2e6", "use the float engine"),
        ("compare --code ccsds:128,64 --preset gcdsmall", "use preset gcdwide"),
        ("compare --code golay:24,12 --preset fast --decoder gcd", "runs the orbgrand decoder"),
        ("compare --code product:ebch:16,11 --preset gcd64", "takes no product code"),
        ("compare --code rlc:300,200 --decoder gcd", "measure float alone"),
        ("compare --code ft8:174,77 --decoder gcd --exact-frames 5", "drop --exact-frames"),
    ],
)
def test_a_campaign_past_a_limit_is_refused_and_writes_nothing(run, command, says):
    (line,) = run(f"{command} --ebn0 2 --out c", 2).err.splitlines()
    assert says in line
    assert not list(Path().iterdir())
