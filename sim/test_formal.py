"""Bounded model checks with SymbiYosys."""

import os
import sysconfig
from functools import partial

import pytest
from amaranth import ClockDomain, Module
from amaranth.back import rtlil

from formal_harnesses import CoreHarness, GatherHarness, GeneratorHarness, QueueHarness
from orbgrand_boards._tools import find_tool, run_tool
from orbgrand_sim._latency import generator_steps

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


def to_rtlil(harness):
    """The design starts in its reset state, and is not reset again."""
    m = Module()
    m.domains.sync = domain = ClockDomain(reset_less=True)
    m.submodules.harness = harness
    return rtlil.convert(m, ports=[domain.clk, harness.free])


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
    harness, depth = CHECKS[name]
    (tmp_path / "design.il").write_text(to_rtlil(harness()))
    assert "DONE (PASS" in check("mode bmc", f"depth {depth}")
    assert "reached cover statement" in check("mode cover", f"depth {depth}")


@pytest.mark.slow
@pytest.mark.parametrize("pauses", [0, 3], ids=["any_llrs", "any_pauses"])
def test_each_frame_gives_exactly_one_result(pauses, check, tmp_path):
    (tmp_path / "design.il").write_text(to_rtlil(CoreHarness(pauses)))
    last = CoreHarness.DEADLINE
    log = check("mode bmc", f"skip {last}", f"depth {last + 1}")
    assert f"Checking assertions in step {last}" in log
    assert "DONE (PASS" in log
