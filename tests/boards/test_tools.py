"""A tool that fails says why, and the log that it names is there."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from orbgrand import ToolError
from orbgrand_boards._toolchain.tools import find_tool, run_tool, work_folder
from orbgrand_boards._toolchain.verilog import rtlil_to_verilog


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The system's temporary folder, empty."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("print('net error: 1\\nERROR: no room\\n1 error'); exit(1)", "ERROR: no room"),
        ("print('In f:\\na.cc:3: error: no x'); exit(1)", "a.cc:3: error: no x"),
        ("error = KeyError('pin'); raise error", "KeyError: 'pin'"),
        ("print('net p_error\\nout of memory'); exit(3)", "exit status 3, after: out of memory"),
        ("exit(3)", "exit status 3"),
        ("import os; os.kill(os.getpid(), 9)", "it was killed, perhaps for want of memory"),
        ("import os; os.kill(os.getpid(), 15)", "Terminated"),
    ],
)
def test_the_cause_is_shown(tmp_path, program, cause):
    with pytest.raises(ToolError, match=re.escape(f"failed ({cause}); see")):
        run_tool([sys.executable, "-c", program], tmp_path, "tool.log")


def test_a_temporary_folder_stays_only_for_a_failed_tool(temporary):
    assert "module" in rtlil_to_verilog("module \\a\nwire input 1 \\x\nend\n")
    with pytest.raises(KeyboardInterrupt), work_folder():
        raise KeyboardInterrupt
    assert not list(temporary.iterdir())

    with pytest.raises(ToolError, match="ERROR: ") as failure:
        rtlil_to_verilog("no such thing\n")
    assert "ERROR: " in Path(str(failure.value).rpartition("; see ")[2]).read_text()


@pytest.mark.lengthy
def test_an_export_that_is_short_of_addresses_says_so(tmp_path):
    export = f"{find_tool('orbgrand')} export --preset small --max-n 8 --max-checks 4 --out ip"
    limits = f"ulimit -v 3000000; OPENBLAS_NUM_THREADS=1 TMPDIR={tmp_path}"
    run = subprocess.run(
        ["sh", "-c", f"{limits} {export}"], cwd=tmp_path, capture_output=True, text=True
    )
    cause, _, log = run.stderr.strip().rpartition("; see ")
    assert run.returncode == 1
    assert "raise `ulimit -v`" in cause
    assert "mmap failed" in Path(log).read_text()
    assert not (tmp_path / "ip").exists()
