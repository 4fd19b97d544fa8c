"""`decode --live`: each frame's line comes before the next frame, and no ending loses one."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from orbgrand import decode, make_code, transmit
from orbgrand_cli import main

CODE = make_code("ebch:16,11")
LLRS = transmit(CODE, 4, 5)[1]
LINES = [(",".join(map(str, frame)) + "\n").encode() for frame in LLRS]
COMMAND = ["decode", "--live", "--code", "ebch:16,11", "--out", "r.npz"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def fed_one_by_one():
    """Yield the process once it has answered each frame, while its input is still open."""
    program = Path(sys.executable).with_name("orbgrand")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with subprocess.Popen([program, *COMMAND, "-"], bufsize=0, env=environment, **pipes) as process:
        for number, line in enumerate(LINES):
            process.stdin.write(line)
            if not number:
                assert b"p_error" in process.stdout.readline()
            assert int(process.stdout.readline().split()[0]) == number
        yield process


def assert_kept(frames):
    np.testing.assert_array_equal(np.load("r.npz")["p_error"], decode(LLRS[:frames], CODE).p_error)
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("stop", [None, signal.SIGINT, signal.SIGTERM])
def test_the_end_of_the_pipe_or_a_signal_keeps_every_frame(stop):
    with fed_one_by_one() as process:
        if stop:
            process.stdin.write(LINES[0][:20])
            process.send_signal(stop)
        else:
            process.stdin.close()
        assert b"5 frames: 5 decoded" in process.stderr.read()
    assert process.returncode == (128 + stop if stop else 0)
    assert_kept(5)


def test_a_reader_that_leaves_loses_no_frame():
    with fed_one_by_one() as process:
        process.stdout.close()
        process.stdin.write(LINES[0])
        assert process.stderr.read() == b""
    assert process.returncode == 141
    assert len(np.load("r.npz")["status"]) == 6


def test_a_signal_while_a_chunk_is_saved_waits_until_it_is_whole(monkeypatch, capsys):
    from orbgrand._io import writers

    def append(spool, item, usual=writers._Spool.append):
        signal.raise_signal(signal.SIGINT)
        usual(spool, item)

    monkeypatch.setattr(writers._Spool, "append", append)
    Path("llrs.csv").write_bytes(b"".join(LINES))
    assert main([*COMMAND, "llrs.csv"]) == 130
    assert_kept(5)


@pytest.mark.parametrize(
    ("fourth", "flags", "cause"),
    [
        (b"1,2,x\n", [], "line 4"),
        (b"", ["--check-mask", "masks.txt"], "4 masks for 3 frames"),
        (b"", ["--code-index", "index.txt"], "4 code numbers for 3 frames"),
    ],
)
def test_a_fault_keeps_the_frames_before_it(capsys, fourth, flags, cause):
    Path("llrs.csv").write_bytes(b"".join([*LINES[:3], fourth, *LINES[3:] * bool(fourth)]))
    Path("masks.txt").write_text("0x0\n" * 4)
    Path("index.txt").write_text("0\n" * 4)
    assert main([*COMMAND, "llrs.csv", *flags]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert_kept(3)


def test_without_a_frame_an_earlier_result_stays(capsys):
    Path("r.npz").write_text("earlier")
    Path("llrs.csv").touch()
    assert main([*COMMAND, "llrs.csv"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert Path("r.npz").read_text() == "earlier"


@pytest.mark.parametrize("flag", ["--check-mask", "--code-index"])
def test_frames_that_came_with_a_refused_one_are_kept(flag):
    Path("llrs.csv").write_bytes(b"".join(LINES))
    Path("three.txt").write_text("0\n" * 3)
    assert main([*COMMAND, "llrs.csv", flag, "three.txt"]) == 2
    assert_kept(3)
