"""Product codes in `decode`, `simulate` and `code`."""

import json
from pathlib import Path

import numpy as np
import pytest

from orbgrand import Options, decode, make_code, transmit
from orbgrand_cli import main

SPEC = "product:ebch:16,11"
CODE = make_code(SPEC)
LLRS = transmit(CODE, 2, 40, 1)[1]


@pytest.fixture(autouse=True)
def in_a_folder_with_llrs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("llrs.npy", LLRS)


def run(command):
    return main(command.split())


@pytest.mark.parametrize(
    ("flags", "options", "engine"),
    [
        ("", {}, "float"),
        (
            "--engine fixed --iterations 1 --llr-gain 0.5",
            {"iterations": 1, "llr_gain": 0.5},
            "fixed",
        ),
        ("--decoder orbgrand --list-size 2", {"decoder": "orbgrand", "list_size": 2}, "float"),
    ],
)
def test_decode_equals_python(flags, options, engine):
    assert run(f"decode llrs.npy --code {SPEC} {flags} --out r.npz") == 0
    stored, expected = np.load("r.npz"), decode(LLRS, CODE, Options(**options), engine=engine)
    for name in ("codeword", "message", "p_error", "status", "component_decodings"):
        assert np.array_equal(stored[name], getattr(expected, name)), name


def test_long_blocks_as_text_with_a_component_from_a_file():
    code = make_code("product:ebch:64,57")
    sent, llrs = transmit(code, 4, 3, 1)
    np.savetxt("blocks.csv", llrs / 5, delimiter=",")
    assert run("code ebch:64,57 --brief --out H.alist") == 0
    assert run("decode blocks.csv --code product:H.alist --scale auto --out r.csv") == 0
    header, *rows = (line.split(",") for line in Path("r.csv").read_text().splitlines())
    assert [row[header.index("codeword")] for row in rows] == ["".join(map(str, s)) for s in sent]


def test_an_array_of_squares_is_read_with_the_flag_that_its_refusal_names(capsys):
    np.save("squares.npy", LLRS.reshape(-1, 16, 16))
    assert run(f"decode squares.npy --code {SPEC}") == 2
    assert "add --flat" in capsys.readouterr().err
    assert run(f"decode squares.npy --code {SPEC} --flat --out r.npz") == 0
    assert np.array_equal(np.load("r.npz")["codeword"], decode(LLRS, CODE).codeword)


def test_blocks_longer_than_a_share_of_the_sample_are_still_checked(capsys):
    spec = "product:ebch:128,120"
    np.save("blocks.npy", 8 * transmit(make_code(spec), 5, 20, 1)[1])
    assert run(f"decode blocks.npy --code {spec} --iterations 1 --out r.npz") == 0
    assert "too large" in capsys.readouterr().err


def test_a_campaign_is_the_same_on_any_number_of_workers_and_records_its_settings():
    command = f"simulate --code {SPEC} --ebn0 1.5 --errors 20 --iterations 4 --engine fixed"
    assert [run(f"{command} --workers {count} --out {count}") for count in (1, 2)] == [0, 0]
    assert Path("1/results.csv").read_text() == Path("2/results.csv").read_text()
    stored = json.loads(Path("1/results.json").read_text())["configuration"]
    assert (stored["decoder"], stored["list_size"], stored["iterations"]) == ("gcd", 4, 4)
    assert run(f"{command} --iterations 5 --out 1") == 2


def test_code_describes_the_block(capsys):
    assert run("code product:ebch:64,57") == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "n 4096 k 3249 rank of H 847" in shown
    assert "message rows and columns 0-56 RULE" in shown
    assert "presets gcd64llr block 64 x 64" in shown
    assert f"minimum distance 16 (codewords of that weight: {10_416**2:,})" in shown


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("decode llrs.npy --code ebch:16,11 --iterations 2", "--iterations is for product codes"),
        (f"decode llrs.npy --code {SPEC} --check-mask 0x1", "takes no check mask"),
        (f"simulate --code {SPEC} --ebn0 2 --decoder detect", "takes no product code"),
        (f"compare --code {SPEC} --ebn0 2", "takes no product code"),
    ],
)
def test_refusals(command, cause, capsys):
    assert run(command) == 2
    assert cause in capsys.readouterr().err
