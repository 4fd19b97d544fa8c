"""`orbgrand simulate` in one process."""

import csv
import json
import tracemalloc

import numpy as np
import pytest
from scipy.stats import binomtest

from orbgrand import PRESETS, CoreConfig, Formats, Options, Status, decode, make_code
from orbgrand._numbered_frames import Channel
from orbgrand_cli import main
from orbgrand_sim._campaign.error_rates import ErrorRates
from orbgrand_sim._campaign.receivers import Receiver
from orbgrand_sim._campaign.record import Record


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    """Run the command, without the plot, and return the rows that it saved."""
    monkeypatch.setattr(Record, "draw", lambda self: None)

    def run(flags, folder="out", status=0):
        command = f"simulate --code ebch:32,26 --ebn0 3 --workers 1 {flags}".split()
        try:
            assert main([*command, "--out", str(tmp_path / folder)]) == status
        except SystemExit as exit:
            assert exit.code == status  # noqa: PT017 - only argparse leaves this way
        if status == 0:
            return json.loads((tmp_path / folder / "results.json").read_text())["results"]
        return None

    return run


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_every_count_against_the_engine(engine, simulate):
    flags = f"--code polar:32,20,crc=6 --max-queries 300 --engine {engine} --seed 4 --errors 300"
    rows = simulate(f"{flags} --threshold 0.5,0.05")
    code, frames = make_code("polar:32,20,crc=6"), rows[0]["frames"]
    sent, llrs = Channel(code, 3, 4).frames(0, frames)
    for row, threshold in zip(rows, (0.05, 0.5), strict=True):
        result = decode(llrs, code, Options(max_queries=300, threshold=threshold), engine=engine)
        erased, wrong = result.status != Status.DECODED, (result.codeword != sent).any(axis=1)
        distances = [((1 - 2.0 * word - llrs) ** 2).sum(axis=1) for word in (result.codeword, sent)]
        likelier = np.less(*distances) & (result.status != Status.ABANDONED)
        interval = binomtest(int((erased | wrong).sum()), frames).proportion_ci()
        expected = {
            "threshold": threshold,
            "erasures": erased.sum(),
            "abandoned": (result.status == Status.ABANDONED).sum(),
            "bler": (erased | wrong).mean(),
            "uer": (wrong & ~erased).mean(),
            "ber": (result.message != code.message(sent)).mean(),
            "mean_queries": result.queries.mean(),
            "mean_p_error": result.p_error.mean(),
            "predicted_undetected": result.p_error[~erased].sum(),
            "ml_errors": likelier.sum(),
            "ml_bound": likelier.mean(),
            "at_limit": result.at_limit.sum(),
            "errors_at_limit": (result.at_limit & (erased | wrong)).sum(),
            "outdated_frames": 0,
            "bler_low": interval.low,
            "bler_high": interval.high,
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert min(rows[1]["abandoned"], rows[1]["undetected"]) > 0
    assert 0 < rows[1]["ml_errors"] < (wrong & (result.status != Status.ABANDONED)).sum()
    assert (rows[1]["errors"], rows[1]["stopped"]) == (300, "errors")
    assert (erased | wrong)[-1]  # it ended at the very frame


def test_stopping_by_frames_and_by_undetected_errors(simulate):
    (row,) = simulate("--ebn0 20 --max-frames 1e3")
    assert (row["frames"], row["errors"], row["stopped"]) == (1000, 0, "frames")
    assert row["bler_high"] == pytest.approx(1 - 0.025**1e-3)
    strict, loose = simulate("--threshold 0.1 0.9 --stop-on undetected --errors 20", "other")
    assert strict["undetected"] == 20 < loose["undetected"]


def test_detection_is_orbgrand_with_one_query(simulate):
    (detected,), (guessed,) = simulate("--decoder detect"), simulate("--max-queries 1", "other")
    assert detected == guessed | dict.fromkeys(
        ("mean_queries", "mean_p_error", "predicted_undetected", "at_limit", "errors_at_limit")
    )


def test_the_table_and_the_files(tmp_path, capsys):
    command = "simulate --code hamming:7,4 --ebn0=-0.1:0.1:0.2 --threshold 0.3 --seed 9 --workers 1"
    assert main([*command.split(), "--out", str(tmp_path)]) == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()[6:-1]]
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [line[0] for line in printed] == ["-0.1", "0", "0.1", "0.2"]
    assert [line[2].replace(",", "") for line in printed] == [row["frames"] for row in rows]
    for line, row in zip(printed, rows, strict=True):
        assert line[4:7] == [row["ml_errors"], row["erasures"], row["undetected"]]
        assert float(line[7]) == pytest.approx(float(row["predicted_undetected"]), abs=0.051)
    assert (rows[0]["seed"], rows[0]["code"]) == ("9", "hamming:7,4")
    assert json.loads((tmp_path / "results.json").read_text())["configuration"]["seed"] == 9
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_run_resumes(simulate, monkeypatch):
    flags, measure, firsts = "--ebn0 2,4 --errors 200", ErrorRates.measure, []
    whole = simulate(flags, "whole")

    def interrupted_once(self, first, count, events):
        if self.ebn0_db == 4 and first > 500 and not firsts:
            firsts.append((4, first))
            raise KeyboardInterrupt
        if firsts:
            firsts.append((self.ebn0_db, first))
        return measure(self, first, count, events)

    monkeypatch.setattr(ErrorRates, "measure", interrupted_once)
    simulate(flags, status=130)
    assert simulate(flags) == whole
    assert firsts[1] == firsts[0]  # no frame was decoded twice


def test_more_errors_or_points_extend_a_campaign(simulate, tmp_path, capsys):
    (row,) = simulate("--errors 30")
    assert not capsys.readouterr().err
    simulate("--errors 60")
    note = f"resuming the campaign in {tmp_path / 'out'}: {row['frames']:,} frames at 3 dB"
    assert capsys.readouterr().err == f"orbgrand: note: {note}\n"
    assert simulate("--ebn0 2 --errors 60") == simulate("--ebn0 2,3 --errors 60", "whole")


@pytest.mark.parametrize(
    ("setting", "other", "cause"),
    [
        ("parity", "--parity off", "parity is auto, not off"),
        ("stop_on", "--stop-on undetected", "stop_on is block, not undetected"),
        ("llr_bits", "--preset small", "llr_bits is 8, not 7"),
    ],
)
def test_a_setting_that_a_stored_campaign_lacks_counts_as_its_default(
    setting, other, cause, simulate, tmp_path, capsys, monkeypatch
):
    simulate("--engine fixed --errors 30")
    path = tmp_path / "out" / "results.json"
    document = json.loads(path.read_text())
    settings = document["configuration"]
    del (settings if setting in settings else settings["formats"])[setting]
    path.write_text(json.dumps(document))

    monkeypatch.setitem(PRESETS, "small", CoreConfig(formats=Formats(llr_bits=7)))
    simulate(f"--engine fixed {other}", status=2)
    assert cause in capsys.readouterr().err
    assert simulate("--engine fixed") == simulate("--engine fixed", "whole")


@pytest.mark.parametrize(
    ("flags", "old", "new", "cause"),
    [
        ("--seed 1", "", "", "seed is 0, not 1"),
        ("--code ebch:32,21", "", "", "code is another"),
        ("--threshold 0.1", "", "", "thresholds"),
        ("--decoder detect", "", "", "decoder is orbgrand, not detect"),
        ("", '"seed": 0', '"seed": 0, "later": 1', "setting later is unknown"),
        ("", '"format_version": 2', '"format_version": 3', "has format 3"),
        ("", '"revision": 0', '"revision": 1', "from a later decoder"),
        ("", '"revision": 0', '"revision": "0"', "damaged"),
        ("", '"outdated": 0', '"outdated": 1000000', "damaged"),
        ("", '"at_limit": 0', '"at_limit": -1', "damaged"),
        ("", '"checkpoint": [', '"checkpoint": ', "damaged"),
        ("", '"counts": [', '"counts": [1,', "damaged"),
        ("", '"events": 100', '"events": "100"', "damaged"),
    ],
)
def test_other_results_are_never_overwritten(flags, old, new, cause, simulate, tmp_path, capsys):
    simulate("")
    path = tmp_path / "out" / "results.json"
    path.write_text(text := path.read_text().replace(old, new))
    simulate(flags, status=2)
    assert cause in capsys.readouterr().err
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ebn0 2:5", "write 2:0.5:5"),
        ("--ebn0 2:0:5", "do not lead"),
        ("--ebn0 5:1:2", "do not lead"),
        ("--ebn0 nan", "cannot read"),
        ("--ebn0 1e9", "lies outside"),
        ("--errors 0", "number of errors"),
        ("--max-frames 1.5", "whole number"),
        ("--threshold 2", "probability"),
        ("--seed -1", "the seed"),
        ("--workers 0", "number of workers"),
        ("--bit-llrs", "keeps no bit LLRs"),
        ("--engine fixed --estimator exact", "use the float engine"),
        ("--engine board --workers 2", "one process"),
        ("--engine board", "--port"),
        ("--decoder ca-scl", "polar"),
        ("--decoder detect --threshold 0.1", "no soft output"),
        ("--decoder detect --engine fixed", "none of ORBGRAND's"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(flags, cause, simulate, tmp_path, capsys):
    simulate(flags, status=2)
    printed = capsys.readouterr()
    assert cause in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_memory_stays_flat():
    experiment, peaks = ErrorRates(Receiver(make_code("ebch:64,51")), 6), []
    for frames in (1, 10_000, 100_000):
        tracemalloc.start()
        assert experiment.measure(0, frames, frames).frames == frames
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]
