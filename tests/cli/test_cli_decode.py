"""`orbgrand decode` on the software engines."""

import csv
import io
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from orbgrand import Options, decode, make_code, transmit
from orbgrand._engines import chunks as _chunks
from orbgrand_cli import main

CODE = make_code("ebch:16,11")
LLRS = transmit(CODE, 2, 200)[1]
COMMAND = [Path(sys.executable).with_name("orbgrand"), "decode", "llrs.npy"]
FLAGS = "--list-size 2 --max-queries 20 --threshold 0.2 --parity off"
OPTIONS = Options(list_size=2, max_queries=20, threshold=0.2, parity="off")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("llrs.npy", LLRS)


def run(flags, llrs="llrs.npy"):
    code = [] if "--code" in flags else ["--code", "ebch:16,11"]
    return main(["decode", llrs, *code, *flags.split()])


def names():
    return sorted(path.name for path in Path().iterdir())


def bits(strings):
    return [list(map(int, string)) for string in strings]


@pytest.mark.parametrize(
    ("engine", "extra"), [("float", set()), ("fixed", {"llr_step"})], ids=["float", "fixed"]
)
def test_the_npz_holds_the_whole_batchs_results(capsys, engine, extra):
    assert run(f"{FLAGS} --engine {engine} --out new/r.npz") == 0
    expected = decode(LLRS, CODE, OPTIONS, engine=engine)
    stored = dict(np.load("new/r.npz"))
    assert stored.pop("format_version") == 1
    assert set(stored) == extra | {
        *("codeword", "message", "p_error", "status", "queries"),
        *("candidates", "p_candidate", "p_not_in_list", "at_limit", "corrected"),
    }
    for name, values in stored.items():
        assert np.array_equal(values, getattr(expected, name))
    decoded, erased, abandoned = np.bincount(expected.status)
    out, err = capsys.readouterr()
    assert f"200 frames: {decoded} decoded" in out
    assert f"{erased} erased, {abandoned} abandoned" in out
    (pointer,) = err.splitlines()
    assert f"{expected.at_limit.sum()} of 200 frames ended at the query limit of 20" in pointer
    assert "--decoder gcd" in pointer


def test_the_csv_loses_no_digit():
    assert run(f"{FLAGS} --out r.csv") == 0
    expected = decode(LLRS, CODE, OPTIONS)
    header, *rows = csv.reader(Path("r.csv").read_text().splitlines())
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert list(map(int, columns["frame"])) == list(range(200))
    for name in ("status", "p_error", "queries", "p_not_in_list", "at_limit", "corrected"):
        assert list(map(float, columns[name])) == getattr(expected, name).tolist()
    for name in ("codeword", "message"):
        assert bits(columns[name]) == getattr(expected, name).tolist()
    assert bits(columns["candidate_1"]) == expected.candidates[:, 1].tolist()
    assert list(map(float, columns["p_candidate_1"])) == expected.p_candidate[:, 1].tolist()
    assert set(columns["format_version"]) == {"1"}


def test_bit_llrs_reach_every_output(capsys):
    expected = decode(LLRS, CODE, Options(bit_llrs=True)).bit_llrs
    assert [run(f"--bit-llrs {out}") for out in ("--out r.npz", "--out r.csv", "")] == [0, 0, 0]
    assert np.load("r.npz")["bit_llrs"] == pytest.approx(expected)
    table = np.genfromtxt("r.csv", delimiter=",", names=True)
    assert table["bit_llr_15"] == pytest.approx(expected[:, 15])
    lines = [
        line.split()[2:] for line in capsys.readouterr().out.splitlines() if "bit LLRs" in line
    ]
    assert np.array(lines, float) == pytest.approx(expected, abs=0.0051)


def test_raw_standard_input_gives_a_table_of_every_frame(capsys, monkeypatch):
    samples = np.round(-4 * LLRS).astype(np.int8)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(samples.tobytes())))
    assert run("--raw int8 --negate --scale 0.25", "-") == 0
    expected = decode(samples / -4, CODE)
    _, *rows = map(str.split, capsys.readouterr().out.splitlines())
    assert bits(row[5] for row in rows) == expected.message.tolist()
    assert [int(row[6]) for row in rows] == expected.corrected.tolist()
    assert [float(row[2]) for row in rows] == pytest.approx(expected.p_error, rel=0.006)


def test_a_wrong_scale_is_warned_of_and_still_decoded(capsys):
    assert run("--scale 30 --engine fixed --out r.npz") == 0
    too_large, saturated = capsys.readouterr().err.splitlines()
    assert too_large.startswith("orbgrand: warning: the LLRs are too large")
    assert "saturate" in saturated


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--code hamming:7,4 --out r.npz", "a frame needs 7"),
        ("--code ebch:128,113 --engine rtl --preset small --out r.npz", "use preset large"),
        ("--engine rtl --list-size 99 --out r.npz", "above the core's"),
        ("--engine fixed --estimator exact --out r.npz", "use the float engine"),
        ("--list-size 5000 --out r.npz", "from 1 to 1,024"),
        ("--scale -1 --out r.npz", "--negate"),
        ("--out r.txt", "end the name with .npz or .csv"),
        ("--out llrs.npy", "is also an input"),
        ("--out llrs.npy/r.npz", "cannot write"),
    ],
)
def test_bad_input_is_one_line_and_keeps_an_earlier_result(capsys, flags, says):
    Path("r.npz").write_text("earlier")
    assert run(flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert says in line
    assert names() == ["llrs.npy", "r.npz"]
    assert Path("r.npz").read_text() == "earlier"


def test_an_output_is_written_through_a_link_but_never_over_a_pipe():
    Path("link.npz").symlink_to("r.npz")
    os.mkfifo("pipe.csv")
    assert (run("--out link.npz"), run("--out pipe.csv")) == (0, 2)
    assert len(np.load("r.npz")["status"]) == 200
    assert Path("pipe.csv").is_fifo()


@pytest.mark.parametrize(
    ("save", "out", "many"), [(np.save, "r.npz", 150), (np.savetxt, "r.csv", 60)]
)
def test_memory_does_not_grow_with_the_frames(monkeypatch, save, out, many):
    # Small buffers, so that a small file is many times their size.
    monkeypatch.setattr(_chunks, "_VALUES", 1 << 12)
    monkeypatch.setattr("orbgrand._analysis.SAMPLE_VALUES", 1 << 10)
    monkeypatch.setattr("orbgrand._io.llrs._SCAN_VALUES", 1 << 12)
    monkeypatch.setattr("orbgrand._io.lines._BLOCK", 1 << 12)
    monkeypatch.setattr("shutil.COPY_BUFSIZE", 1 << 12)
    peaks = []
    for copies in (1, 5, many):
        save("llrs.npy", np.tile(LLRS, (copies, 1)))
        tracemalloc.start()
        assert run(f"--out {out}") == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < (many - 5) * LLRS.nbytes / 8  # a byte for each added LLR


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_long_run_and_leaves_nothing(stop):
    np.save("llrs.npy", np.random.default_rng(0).normal(0, 1, (20_000, 64)))
    with subprocess.Popen(
        [*COMMAND, "--code", "rlc:64,24", "--max-queries", "1000000", "--out", "r.csv"],
        stderr=subprocess.PIPE,
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in Path().glob(".r.*")):
            time.sleep(0.02)
        process.send_signal(stop)
        said = process.stderr.read()
    assert process.returncode == 128 + stop
    assert said == (b"orbgrand: interrupted\n" if stop == signal.SIGINT else b"")
    assert names() == ["llrs.npy"]


def test_a_closed_pipe_ends_quietly():
    np.save("llrs.npy", np.tile(LLRS, (100, 1)))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "--code", "ebch:16,11"], **pipes) as process:
        assert b"p_error" in process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141
