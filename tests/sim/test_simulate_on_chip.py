"""`orbgrand simulate --on-chip` and `--channel`, on the model of the instrument."""

import csv
import json

import numpy as np
import pytest

from orbgrand import Formats, Options, Status, make_code
from orbgrand._decoders.reference import decode_fixed
from orbgrand._instrument import OddsBins, Trial
from orbgrand_cli import main
from orbgrand_sim._campaign import OnChipRates, Record

COMMAND = "simulate --code ebch:32,26 --ebn0 3 --workers 1 --engine fixed"


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    """Run the command, without the plots, and return the rows that it saved."""
    monkeypatch.setattr(Record, "draw", lambda self: None)

    def run(flags, folder="out"):
        assert main(f"{COMMAND} {flags} --out {tmp_path / folder}".split()) == 0
        return json.loads((tmp_path / folder / "results.json").read_text())["results"]

    return run


def test_every_count_against_the_reference(simulate):
    rows = simulate("--on-chip --max-queries 30 --threshold 0.05,0.5 --errors 150 --seed 4")
    code, formats, frames = make_code("ebch:32,26"), Formats(), rows[0]["frames"]
    sent, llrs = Trial(code, 3, 4, "awgn", formats, OddsBins(formats)).frames(0, frames)
    for row in rows:
        options = Options(max_queries=30, threshold=row["threshold"])
        result = decode_fixed(llrs, code, options, formats).decoding(code, formats)
        erased, wrong = result.status != Status.DECODED, (result.codeword != sent).any(axis=1)
        expected = {
            "erasures": erased.sum(),
            "abandoned": (result.status == Status.ABANDONED).sum(),
            "undetected": (wrong & ~erased).sum(),
            "ber": (result.message != code.message(sent)).mean(),
            "mean_queries": result.queries.mean(),
            "at_limit": result.at_limit.sum(),
            "ml_errors": None,
            "outdated_frames": 0,
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected)
        assert row["mean_p_error"] == pytest.approx(result.p_error.mean(), rel=0.01)
        assert row["predicted_undetected"] == pytest.approx(result.p_error[~erased].sum(), rel=0.02)
    assert (erased | wrong)[-1]  # the point ends at the frame of its last error
    assert rows[1]["errors"] == 150
    assert min(rows[1]["abandoned"], rows[1]["undetected"]) > 0


@pytest.mark.parametrize("decoder", ["orbgrand", "gcd"])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh --ebn0 9"])
def test_the_rates_are_those_of_the_ordinary_campaign(decoder, channel, simulate):
    flags = f"--decoder {decoder} --channel {channel} --errors 4000 --threshold 0.3"
    ((off,), (on,)) = simulate(flags, "off"), simulate(f"{flags} --on-chip", "on")
    assert off["frames"] != on["frames"]
    for rate in ("bler", "uer"):
        assert on[f"{rate}_low"] < off[f"{rate}_high"]
        assert off[f"{rate}_low"] < on[f"{rate}_high"]


def test_an_interrupted_campaign_resumes_exactly(simulate, monkeypatch, tmp_path):
    flags = "--on-chip --errors 3000"
    whole, measure, calls = simulate(flags, "whole"), OnChipRates.measure, []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return measure(*arguments)

    monkeypatch.setattr(OnChipRates, "measure", interrupted)
    assert main(f"{COMMAND} {flags} --out {tmp_path / 'out'}".split()) == 130
    (part,) = json.loads((tmp_path / "out" / "results.json").read_text())["results"]
    assert 0 < part["frames"] < whole[0]["frames"]
    assert simulate(flags) == whole
    tables = {(tmp_path / name / "calibration.csv").read_text() for name in ("out", "whole")}
    assert len(tables) == 1


def test_one_run_gives_the_rates_at_every_threshold_and_the_calibration(simulate, tmp_path):
    simulate("--on-chip --decoder gcd --errors 1e9 --max-frames 50000")
    with (tmp_path / "out" / "calibration.csv").open() as file:
        bins = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
    right, wrong, p_error = (np.array([b[n] for b in bins]) for n in ("right", "wrong", "p_error"))
    assert (right + wrong).sum() == 50_000
    assert (right + wrong) @ p_error == pytest.approx(wrong.sum(), rel=0.1)

    chosen = next(b for b in bins if b["threshold"] > 0.05)
    flags = f"--threshold {chosen['threshold'] * 1.0001} --errors 1e9 --max-frames 50000"
    (row,) = simulate(f"--on-chip --decoder gcd {flags}", "again")
    assert (row["bler"], row["uer"]) == pytest.approx((chosen["bler"], chosen["uer"]))


def test_it_draws_both_plots(tmp_path):
    assert main(f"{COMMAND} --on-chip --out {tmp_path}".split()) == 0
    assert {path.name for path in tmp_path.glob("*.png")} == {"results.png", "calibration.png"}


@pytest.mark.parametrize("other", ["", "--on-chip --channel rayleigh"])
def test_a_folder_of_other_frames_is_not_resumed(other, simulate, tmp_path):
    simulate("--on-chip --errors 5")
    before = (tmp_path / "out" / "results.json").read_text()
    assert main(f"{COMMAND} {other} --out {tmp_path / 'out'}".split()) == 2
    assert (tmp_path / "out" / "results.json").read_text() == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--engine float", "add --engine fixed, rtl or board"),
        ("--code product:ebch:16,11", "does not iterate over a product code"),
        ("--engine float --decoder detect", "no chip holds the detect decoder"),
        ("--estimator exact", "the chip lacks"),
        ("--code ebch:128,113 --preset fast", "use preset large"),
    ],
)
def test_what_no_chip_does_gets_one_line(flags, cause, tmp_path, capsys):
    assert main(f"{COMMAND} --on-chip {flags} --out {tmp_path / 'out'}".split()) == 2
    error = capsys.readouterr().err
    assert cause in error
    assert error.count("\n") == 1
    assert not (tmp_path / "out" / "results.json").exists()
