"""Short proofs: bounded model checks with SymbiYosys."""

import os
import sysconfig
from functools import partial

import pytest

from block_harnesses import GatherHarness, GeneratorHarness, QueueHarness
from exhaustive import to_rtlil
from harness.latency import generator_steps
from orbgrand_boards._toolchain.tools import find_tool, run_tool

CHECKS = {
    **{f"queue{depth}": (partial(QueueHarness, depth), 13) for depth in (1, 2, 4, 64)},
    "gather": (GatherHarness, 16),
    "generator_of_3": (partial(GeneratorHarness, 3, 0), generator_steps(3, 0, 6) + 6),
    "generator_above_2": (partial(GeneratorHarness, 5, 2), generator_steps(5, 2, 12) + 6),
}
JOB = """
[options]
{options}
[engines]
smtbmc --nopresat --unroll yices
[script]
read_rtlil design.il
prep -flatten -top top
check -assert
opt -full
memory_map
opt -full
[files]
design.il
"""


@pytest.fixture
def check(tmp_path, monkeypatch):
    def run(*options):
        (tmp_path / "check.sby").write_text(JOB.format(options="\n".join(options)))
        tools = {"yosys": "yosys", "smtbmc": "yosys-smtbmc", "witness": "yosys-witness"}
        flags = [f"--{flag}=yowasp-{tool}" for flag, tool in tools.items()]
        return run_tool([find_tool("yowasp-sby"), *flags, "-f", "check.sby"], tmp_path, "sby.log")

    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", CHECKS)
def test_block_holds_and_reaches_its_cover(name, check, tmp_path):
    make, depth = CHECKS[name]
    harness = make()
    (tmp_path / "design.il").write_text(to_rtlil(harness, harness.free))
    assert "DONE (PASS" in check("mode bmc", f"depth {depth}")
    assert "reached cover statement" in check("mode cover", f"depth {depth}")
