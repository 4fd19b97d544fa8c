"""A short slice of `orbgrand reproduce`."""

import csv

import pytest

from orbgrand_cli import main
from orbgrand_sim._campaign.runner import Stop, run_point
from orbgrand_sim._campaign.workers import Workers
from orbgrand_sim._paper import Decoders, PaperFigure, paper_figure
from orbgrand_sim._paper import error_rate_figures as _error_rate_figures


def reproduce(flags, folder):
    return main(["reproduce", *flags.split(), "--workers", "1", "--out", str(folder)])


def test_a_slice_of_every_figure(tmp_path, capsys):
    assert reproduce("--quick", tmp_path) == 0
    assert "agree with the paper" in capsys.readouterr().out
    for number, curves, checked in [(1, 6, 2), (2, 8, 4), (3, 4, 12), (4, 4, 12)]:
        assert (tmp_path / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")
        rows = list(csv.DictReader((tmp_path / f"figure{number}.csv").read_text().splitlines()))
        assert len({row["curve"] for row in rows}) == curves
        assert sum(row["checked"] == "True" for row in rows) >= checked


@pytest.mark.parametrize(
    ("number", "curve"),
    [
        (1, "ORBGRAND, RLC, L = 1, 2 dB"),
        (1, "Forney, RLC, L = 2, 2 dB"),
        (2, "ORBGRAND, eBCH, L = 2, 2 dB"),
    ],
)
def test_the_upper_bins_of_a_noisy_curve(number, curve):
    (run,) = (run for run in paper_figure(number).runs(Decoders(), 0) if run.name == curve)
    checks = run.checks(run_point(run.experiment, Stop(1, 110_000), Workers()))
    assert sum(check.checked for check in checks) >= 8
    assert not [check for check in checks if check.failed]


def test_random_codes_do_not_depend_on_the_tasks():
    experiment = next(paper_figure(1).runs(Decoders(), 5)).experiment
    parts = experiment.measure(0, 1300, 1) + experiment.measure(1300, 900, 1)
    assert parts == experiment.measure(0, 2200, 1)


def test_a_weaker_code_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(PaperFigure, "draw", lambda *_: None)
    monkeypatch.setitem(_error_rate_figures._CODES, 3, "crc:64,56,poly=0x101")
    assert reproduce("3 --quick", tmp_path) == 1
    printed = capsys.readouterr()
    assert "TOO FAR" in printed.out
    assert "too far from the paper" in printed.err


def test_a_run_too_short_to_check_does_not_pass(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(PaperFigure, "draw", lambda *_: None)
    assert reproduce("2 --max-frames 50", tmp_path) == 1
    assert "raise --max-frames" in capsys.readouterr().err
