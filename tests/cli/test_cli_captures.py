"""`orbgrand decode` on captures as receivers leave them."""

import csv
from pathlib import Path

import numpy as np
import pytest

from orbgrand import make_code, transmit
from orbgrand_cli import main

ADS_B, X25 = "crc:112,88,poly=0x1fff409", "crc:88,72,name=CRC-16/X-25"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decoded(flags):
    assert main(["decode", "capture", "--out", "r.csv", *flags.split()]) == 0
    return list(csv.DictReader(Path("r.csv").read_text().splitlines()))


@pytest.mark.parametrize("live", ["", "--live"])
@pytest.mark.parametrize("raw", ["", "--raw bits"])
@pytest.mark.parametrize(("spec", "order"), [(ADS_B, "big"), (X25, "little")])
def test_a_protocols_bytes_are_repaired_and_written_back(spec, order, raw, live):
    sent = np.packbits(transmit(make_code(spec), 0, 9)[0], axis=1, bitorder=order)
    heard = sent ^ 4 * np.eye(*sent.shape, dtype=np.uint8)
    log = "".join(f"*{row.tobytes().hex()};\n" for row in heard)
    Path("capture").write_bytes(heard.tobytes() if raw else log.encode())
    rows = decoded(f"--code {spec} --hard-bits 0.01 --words hex {raw} {live}")
    assert [row["codeword"] for row in rows] == [f"0x{row.tobytes().hex()}" for row in sent]


@pytest.mark.parametrize("live", ["", "--live"])
def test_samples_off_the_axis_and_of_the_wrong_sign_draw_one_warning_each(capsys, live):
    llrs = transmit(make_code(ADS_B), 7, 200)[1]
    (-llrs * (1 + 1j)).astype("<c8").tofile("capture")
    decoded(f"--code {ADS_B} --decoder gcd --raw complex64 {live}")
    said = capsys.readouterr().err
    assert (said.count("45 degrees off the real axis"), said.count("--negate")) == (1, 1)


def test_the_noise_prior_reaches_the_estimate_of_the_scale(capsys):
    real = transmit(make_code(ADS_B), 6, 50)[1]
    np.vstack([real / 4, np.random.default_rng(0).normal(0, 5, (4950, 112))]).tofile("capture")
    flags = "--raw float64 --scale auto --noise-prior 0.99 --threshold 0.01"
    rows = decoded(f"--code {ADS_B} --decoder gcd {flags}")
    delivered = [int(row["frame"]) for row in rows if row["status"] == "0"]
    assert len(delivered) >= 45
    assert max(delivered) < 50
    said = capsys.readouterr().err
    assert float(said.split("estimated as ")[1].split(",")[0]) == pytest.approx(4, rel=0.1)
    assert "warning" not in said


def test_a_live_stream_takes_no_estimated_scale(capsys):
    assert main(["decode", "-", "--code", ADS_B, "--live", "--scale", "auto"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "needs the whole capture" in line
