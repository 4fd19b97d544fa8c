"""Choosing the decoder on the command line: by name, by preset, or by what a board holds."""

import csv
import json

import numpy as np
import pytest

from orbgrand import PRESETS, Options, decode, make_code, transmit
from orbgrand._decoders.cores import PRESET_NAMES
from orbgrand._engines import selection
from orbgrand._engines.software import FixedEngine
from orbgrand_cli import main

CODE = "ebch:32,21"
SIMULATE = f"simulate --code {CODE} --ebn0 2 --max-frames 40 --workers 1"


@pytest.fixture
def llrs(tmp_path):
    np.save(tmp_path / "llrs.npy", transmit(make_code(CODE), 2, 20, 1)[1])
    return tmp_path / "llrs.npy"


@pytest.fixture
def gcd_board(monkeypatch):
    """Stand in for a board that holds a gcd core."""

    class Entry:
        def load(self):
            return lambda code, *_: FixedEngine(code, Options(decoder="gcd"), None, None)

    monkeypatch.setattr(selection, "entry_points", lambda group: {"board": Entry()})
    return "--engine board --port none"


def test_every_preset_can_be_named():
    assert tuple(PRESETS) == PRESET_NAMES


@pytest.mark.parametrize(
    ("flags", "engine", "settings"),
    [
        ("--decoder gcd", "float", {}),
        ("--preset gcd64", "float", {}),
        ("--preset gcd128 --decoder gcd", "fixed", {}),
        ("--preset gcd64 --order flips", "fixed", {"order": "flips"}),
        ("--decoder gcd --noise-prior 0.5", "fixed", {"noise_prior": 0.5}),
    ],
)
def test_decode_runs_gcd(llrs, flags, engine, settings):
    out = llrs.with_name("out.npz")
    command = f"decode {llrs} --code {CODE} --engine {engine} --out {out} {flags}"
    assert main(command.split()) == 0
    options = Options(decoder="gcd", **settings)
    expected = decode(np.load(llrs), make_code(CODE), options, engine=engine)
    assert np.array_equal(np.load(out)["p_error"], expected.p_error)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--decoder orbgrand --preset gcd64", "preset gcd64 runs the gcd decoder, not orbgrand"),
        ("--decoder gcd --preset fast", "preset fast runs the orbgrand decoder, not gcd"),
        ("--order flips", "the flips order is the gcd decoder's"),
        ("--decoder gcd --order sgrand", "the gcd decoder lacks the sgrand order"),
        ("--preset gcd64 --estimator exact", "the gcd decoder lacks the exact estimator"),
        ("--decoder gcd --noise-prior 1", "the noise prior is a probability from 0 to below 1"),
        ("--decoder gcd --engine rtl --max-queries 1048577", "above the core's 1,048,576"),
        ("--decoder orbgrand {board}", "the board on none runs the gcd decoder, not orbgrand"),
    ],
)
def test_clashes_are_refused(llrs, gcd_board, capsys, flags, says):
    for command in (f"decode {llrs} --code {CODE}", SIMULATE):
        assert main(f"{command} {flags.format(board=gcd_board)}".split()) == 2
        assert says in capsys.readouterr().err


@pytest.mark.parametrize("flags", ["--decoder gcd", "--preset gcd64 --engine fixed", "{board}"])
def test_a_campaign_names_the_decoder_that_ran(tmp_path, gcd_board, capsys, flags):
    assert main(f"{SIMULATE} --out {tmp_path} {flags.format(board=gcd_board)}".split()) == 0
    assert "# decoder  GCD on the" in capsys.readouterr().out
    assert json.loads((tmp_path / "results.json").read_text())["configuration"]["decoder"] == "gcd"
    assert main(f"{SIMULATE} --out {tmp_path}".split()) == 2
    assert "decoder is gcd, not orbgrand" in capsys.readouterr().err


def test_a_baseline_takes_no_gcd_preset(capsys):
    assert main(f"{SIMULATE} --decoder detect --preset gcd64".split()) == 2
    assert "the detect decoder has none of" in capsys.readouterr().err


def test_the_paper_s_figures_refuse_a_gcd_board(tmp_path, gcd_board, capsys):
    assert main(f"reproduce 1 --out {tmp_path} {gcd_board}".split()) == 2
    assert "runs the gcd decoder" in capsys.readouterr().err


def test_compare_sets_gcd_beside_the_exact_posterior(tmp_path, capsys):
    command = f"compare --decoder gcd --code {CODE} --ebn0 2 --frames 200 --out {tmp_path}"
    assert main(command.split()) == 0
    assert "orbgrand export --preset gcd64" in capsys.readouterr().out
    with (tmp_path / "compare.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["decoder"] for row in rows} == {"gcd"}
    exact, gcd = (row for row in rows if row["stage"] == "estimator")
    assert (exact["estimator"], gcd["estimator"]) == ("exact", "gcd")
    assert float(gcd["predicted"]) == pytest.approx(float(exact["predicted"]), rel=0.05)


def test_a_board_s_decoder_is_known_before_any_length_is(llrs, gcd_board, capsys):
    command = f"decode {llrs} --code crc:any,poly=0x107 --decoder orbgrand {gcd_board}"
    assert main(command.split()) == 2
    assert "runs the gcd decoder, not orbgrand" in capsys.readouterr().err
