"""Tests of the tests: each fault in harness/faults.py must make its tests fail."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from harness.faults import FAULTS, ROOT, source_of

FAILED_CHECK = (
    r"(?m)^(E +)?(AssertionError:|assert )|an Assert in the RTL"
    r"|^E .*ToolError: (the RTL differs from the model|the link on .* failed)"
)


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_caught(name, tmp_path):
    tests, file, right, wrong = FAULTS[name]
    source = source_of(file)
    layer = shutil.copytree(ROOT / source.parts[0], tmp_path / source.parts[0])
    (tmp_path / source).write_text((ROOT / source).read_text().replace(right, wrong))
    search_path = os.pathsep.join([str(layer), *sys.path])
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-x", *tests.split()],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": search_path, "COCOTB_MAX_FAILURES": "1"},
        capture_output=True,
        text=True,
    )
    print(run.stdout)
    # A check has to fail: a fault that does not build proves nothing.
    assert re.search(FAILED_CHECK, run.stdout)
