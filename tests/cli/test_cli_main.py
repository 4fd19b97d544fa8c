"""What every command shares: help, the version, and failures as one line and an exit status."""

import argparse
import errno
import re
import shlex
import subprocess
import sys
import warnings
from importlib import import_module
from importlib.metadata import version

import pytest

from orbgrand import InputError, ToolError
from orbgrand_cli import main
from orbgrand_cli._commands import code as _code
from orbgrand_cli._main import _COMMANDS, _parse

HELP = """
import sys
from orbgrand_cli import main
try:
    main(sys.argv[1:])
finally:
    assert not {"numpy", "amaranth", "rich"} & set(sys.modules), "--help is slowed by an import"
"""


@pytest.mark.parametrize("command", ["", *_COMMANDS])
def test_help_imports_nothing_heavy_and_shows_an_example_that_parses(command):
    arguments = [sys.executable, "-c", HELP, *command.split(), "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    shown = done.stdout.split("\nexample")[-1].splitlines()
    examples = [shlex.split(line, comments=True) for line in shown if line.startswith("  orbgrand")]
    commands = [_parse(example[1:]).command for example in examples]
    assert command in commands if command else commands


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_is_in_whole_sentences(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"orbgrand_cli._commands.{command.replace('-', '_')}").add_arguments(parser)
    for text in [_COMMANDS[command], *(action.help for action in parser._actions)]:
        assert re.match(r"[A-Z].*\.( \(default: .*\))?$", text or ""), text


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"orbgrand {version('orbgrand')}\n"


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("", "see `orbgrand --help`"),
        ("decoed", "invalid choice"),
        ("decode x.npy", "--code"),
        ("code hamming:7,4 --gen", "--gen; see `orbgrand code --help`"),
    ],
)
def test_a_usage_error_is_one_line(capsys, arguments, says):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
    (line,) = capsys.readouterr().err.splitlines()
    assert says in line


@pytest.mark.parametrize(
    ("error", "status", "says"),
    [
        (InputError("cause; remedy"), 2, "cause; remedy"),
        (ToolError("cause; remedy"), 1, "cause; remedy"),
        (OSError(errno.ENOSPC, "No space left", "r.npz"), 1, "r.npz: No space left; free some"),
        (PermissionError(errno.EACCES, "Permission denied", "out"), 1, "out: Permission denied"),
        (MemoryError(), 1, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_line(monkeypatch, capsys, error, status, says):
    def fail(_):
        raise error

    monkeypatch.setattr(_code, "run", fail)
    assert main(["code", "hamming:7,4"]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"orbgrand: {says}")


def test_a_user_warning_is_one_line_and_comes_once(monkeypatch, capsys):
    def run(args):
        warnings.warn("the board lacks\n  a margin", stacklevel=1)
        warnings.warn("the board lacks a margin", stacklevel=1)
        warnings.warn("for developers", RuntimeWarning, stacklevel=1)

    monkeypatch.setattr(_code, "run", run)
    with pytest.warns(RuntimeWarning) as passed_on:
        assert main(["code", "hamming:7,4"]) == 0
    assert len(passed_on) == 1
    assert capsys.readouterr().err == "orbgrand: warning: the board lacks a margin\n"


@pytest.mark.parametrize(
    "line",
    [
        "decode llrs --code c --max-queries",
        "decode llrs --code c --list-size",
        "simulate --code c --ebn0 1 --iterations",
        "simulate --code c --ebn0 1 --workers",
        "compare --code c --ebn0 1 --max-queries",
        "selftest --port p --passes",
        "soak --first-trial",
        "build ulx3s --baud",
        "export --out o --window",
        "export --out o --slots",
    ],
)
def test_every_count_is_read_alike(line, capsys):
    words = line.split()
    value = getattr(_parse([*words, "1e6"]), words[-1][2:].replace("-", "_"))
    assert (value, type(value)) == (1_000_000, int)
    for text, says in {"1.5": "whole number", "nan": "whole number", "1e400": "too large"}.items():
        with pytest.raises(SystemExit, match="2"):
            _parse([*words, text])
        (error,) = capsys.readouterr().err.splitlines()
        assert says in error
