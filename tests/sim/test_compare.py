"""`orbgrand compare`."""

import csv

import numpy as np
import pytest
from scipy.special import expit, logit

from orbgrand import Formats, InputError, Options, decode, make_code
from orbgrand._numbered_frames import Channel
from orbgrand_cli import main
from orbgrand_sim._comparison import compare, sweep_formats
from orbgrand_sim._comparison.scores import Gap


def test_each_stage_against_the_engines():
    code, formats = make_code("ebch:64,57"), Formats()
    point = compare(code, 4, 5000, seed=3, exact_frames=0)
    sent, llrs = Channel(code, 4, 3).frames(0, 5000)
    rounded = decode(formats.quantise(llrs) * formats.llr_step, code)
    fixed = decode(llrs, code, engine="fixed")
    scores = [point.unquantised, *(stage.score for stage in point.rows)]
    for score, result in zip(scores, [decode(llrs, code), rounded, fixed], strict=True):
        wrong = (result.codeword != sent).any(axis=1)
        assert score.bler == wrong.mean()
        assert score.brier == pytest.approx(np.mean((result.p_error - wrong) ** 2))
        bins = score.calibration
        assert bins.frames @ bins.measured == pytest.approx(wrong.sum())
        assert bins.frames @ bins.predicted == pytest.approx(result.p_error.sum())

    compared = (rounded.p_error >= 1e-7) & (rounded.p_error <= 0.999)
    errors = abs(logit(fixed.p_error) - logit(rounded.p_error))[compared]
    quantisation, arithmetic = (stage.gap.log_odds_error for stage in point.rows)
    assert arithmetic == pytest.approx(np.quantile(errors, 0.999, method="inverted_cdf"))
    assert quantisation > 5 * arithmetic


def test_a_frame_counts_by_its_worst_output_in_range():
    gap, reference = Gap(2000), np.tile([0.5, 0.5, 1e-8], (1000, 1))
    for outlier in (-3, 2):
        odds = np.zeros(reference.shape)
        odds[:2, 1] = outlier, outlier / 4
        gap.add(expit(odds), reference)
    assert gap.log_odds_error == pytest.approx(0.75)
    assert gap.lowest_ratio == pytest.approx(2 * expit(-3))


def test_the_exact_posterior_is_the_yardstick():
    point = compare(make_code("ebch:16,11"), 2, 8000, Options(list_size=2))
    assert list(point.estimators) == ["exact", "distance", "paper", "Forney"]
    assert 0 < point.above_exact("distance") < point.above_exact("Forney")
    assert point.estimators["paper"].brier == pytest.approx(point.unquantised.brier, rel=0.1)
    assert point.estimators["exact"].predicted == pytest.approx(point.unquantised.bler, rel=0.1)
    assert not compare(make_code("rlc:40,19,seed=1"), 8, 10).estimators


def test_a_sweep_keeps_the_range_of_the_llrs():
    assert sweep_formats() == [Formats()]
    assert [formats.llr_fraction_bits for formats in sweep_formats([5, 6, 10])] == [0, 0, 4]


def test_the_command(tmp_path, capsys):
    command = "compare --code hamming:7,4 --ebn0 2,40 --frames 3e3 --llr-bits 4,8"
    assert main([*command.split(), "--log-fraction-bits", "4,8", "--out", str(tmp_path)]) == 0
    rows = list(csv.DictReader((tmp_path / "compare.csv").read_text().splitlines()))
    noisy = [row for row in rows if row["ebn0_db"] == "2.0"]
    sweep = ["quantisation", "arithmetic", "arithmetic"] * 2
    assert [row["stage"] for row in noisy] == ["float", *sweep, *["estimator"] * 3]
    errors = [float(row["log_odds_error"]) for row in noisy[1:7]]
    assert errors[0] > errors[3]  # wider LLRs
    assert errors[4] > errors[5]  # wider sums
    assert f"{errors[5]:.3f}" in capsys.readouterr().out
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--llr-bits 2", "llr_bits must be"),
        ("--frames 0", "number of frames"),
        ("--code rlc:40,19 --exact-frames 5", "at most 20"),
    ],
)
def test_bad_input_leaves_nothing(flags, cause, tmp_path, capsys):
    command = ["compare", "--code", "hamming:7,4", "--ebn0", "3", "--out", str(tmp_path)]
    assert main([*command, *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_options_that_fixed_point_lacks_are_refused():
    with pytest.raises(InputError, match="fixed point lacks"):
        compare(make_code("hamming:7,4"), 3, 10, Options(estimator="exact"), [Formats()])
