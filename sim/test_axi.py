"""The exported orbgrand.v: simulated, linted and inspected."""

import json
import os
import re
import subprocess
from functools import cache

import cocotb
import pytest
from amaranth.sim import Simulator
from cocotb.handle import HierarchyObject, LogicArrayObject, LogicObject

from axi_host import Host, even_setup
from orbgrand import PRESETS, CoreConfig
from orbgrand_boards._export._files import LINT_WAIVERS, TOP, VERILOG, export_core, verilog
from orbgrand_boards._export._parameters import customised, parameters
from orbgrand_boards._export._xilinx import xilinx_resources
from orbgrand_boards._tools import run_yosys
from orbgrand_hw._axi._counters import Counters
from orbgrand_sim._cocotb import run_verilog, verilator_environment

_FEW = {"engines": 1, "accumulators": 1, "lanes": 8, "count_rom": False}
# The first two differ in every way that the wrapper sees: LLRs a beat, bytes an LLR, and slots.
BUILDS = {
    "wide": customised(
        CoreConfig(),
        _FEW
        | {"max_n": 16, "max_checks": 12, "llrs_per_beat": 4, "cells": 2, "slots": 8}
        | {"llr_bits": 6, "llr_fraction_bits": 1},
    ),
    "serial": customised(
        PRESETS["small"],
        {"max_n": 8, "max_checks": 5, "llr_bits": 10, "llr_fraction_bits": 4, "tag_bits": 5},
    ),
    "n256": customised(
        CoreConfig(),
        _FEW | {"max_n": 256, "max_checks": 32, "llrs_per_beat": 4, "cells": 4, "slots": 4},
    ),
    **PRESETS,
}
QUICK = ["wide", "serial"]
EVERY = [pytest.param(name, marks=[] if name == "wide" else pytest.mark.slow) for name in BUILDS]
# cocotbext-axi drives these X until it first uses them.
IDLE_INPUTS = [
    *(f"s_axis_t{name}" for name in ("data", "keep", "user", "last")),
    *(f"s_axil_{name}" for name in ("awaddr", "wdata", "wstrb", "araddr")),
]


@cache
def exported(build):
    return verilog(BUILDS[build])


def simulate(build, bench="axi_bench", **how):
    environment = {"AXI_PARAMETERS": json.dumps(parameters(BUILDS[build]))}
    run_verilog({VERILOG: exported(build)}, TOP, bench, env=environment, **how)


@pytest.mark.parametrize(
    ("build", "tests"), [("wide", None), ("serial", "identity|both_ends|wrong_lengths|bus_lives")]
)
def test_the_export_follows_the_datasheet(build, tests):
    # As synthesis sees it: registers with no power-up value start at random.
    simulate(build, defines=["SYNTHESIS"], tests=tests)


@pytest.mark.slow
@pytest.mark.parametrize("build", ["n256", *PRESETS])
def test_a_full_size_export_decodes(build):
    simulate(build, defines=["SYNTHESIS"], tests="identity|both_ends")


@pytest.mark.parametrize("build", EVERY)
def test_lint_passes_with_the_named_waivers(build, tmp_path):
    assert lint(exported(build), tmp_path) == set()


def test_lint_fails_without_the_waivers(tmp_path):
    bare = re.sub(r"/\* verilator lint_off \w+ \*/", "", exported("wide"))
    assert set() < lint(bare, tmp_path) <= set(LINT_WAIVERS)


@pytest.mark.parametrize("build", QUICK)
def test_every_output_is_a_register(build, tmp_path):
    (tmp_path / VERILOG).write_text(exported(build))
    run_yosys(
        f"read_verilog {VERILOG}\nblackbox {TOP}__core\nhierarchy -top {TOP}\n"
        f"proc\nflatten\nsplitnets -ports\nopt_clean -purge\ncd {TOP}\n"
        f"select -set drivers o:* %a %ci1 t:* %i\n"
        f"select -assert-min 10 @drivers\nselect -assert-none @drivers t:$dff %d\n"
        "select -assert-none o:* %a i:* %i\n",
        tmp_path,
    )


def test_the_sum_of_queries_is_read_whole():
    counters, each = Counters(BUILDS["wide"]), BUILDS["wide"].max_queries

    async def bench(ctx):
        ctx.set(counters.ended.valid, 1)
        ctx.set(counters.ended.payload.queries, each)
        await ctx.tick().repeat(2**32 // each)
        for expected in (2**32 - each, 2**32 + 3 * each):
            low = ctx.get(counters.counts.queries_low)
            ctx.set(counters.latch, 1)
            await ctx.tick()
            ctx.set(counters.latch, 0)
            await ctx.tick().repeat(3)  # the first time round, the sum carries meanwhile
            assert ctx.get(counters.counts.queries_high) << 32 | low == expected

    simulator = Simulator(counters)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.slow
@pytest.mark.parametrize("build", [*QUICK, "small"])
def test_icarus_finds_no_x_on_any_net(build):
    simulate(build, __name__, simulator="icarus")


@pytest.mark.slow
@pytest.mark.parametrize("build", QUICK)
def test_icarus_finds_no_x_on_the_ports_though_idle_inputs_are_x(build):
    simulate(build, simulator="icarus", tests="identity|both_ends")


@pytest.mark.slow
def test_synth_xilinx_gives_figures(tmp_path):
    export_core(PRESETS["small"], tmp_path)
    resources = xilinx_resources(tmp_path)
    # The counters alone are 288 flip-flops.
    assert min(resources["LUT as logic"], resources["FF"]) > 288


def lint(source, folder):
    """Return the names of Verilator's warnings."""
    (folder / VERILOG).write_text(source)
    command = ["verilator", "--lint-only", "-Wall", "-Wno-fatal", VERILOG]
    environment = os.environ | verilator_environment()
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return set(re.findall(r"%Warning-(\w+)", run.stderr))


def nets(scope):
    for child in scope:
        if isinstance(child, HierarchyObject):
            if child._type == "GPI_MODULE" and not re.fullmatch(r"_\d+_", child._name):
                yield from nets(child)  # but not into functions, whose locals are X until called
        elif isinstance(child, LogicObject | LogicArrayObject):
            yield child


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def no_net_is_x(dut):
    host = Host(dut)
    for name in IDLE_INPUTS:
        dut[name].value = 0
    every_net = list(nets(dut))
    assert len(every_net) > 1000

    def check():
        assert [net._path for net in every_net if not net.value.is_resolvable] == []

    await host.reset()
    check()
    await host.wait(100)
    check()
    await host.configure(setup := even_setup(host))
    check()
    host.send(*host.noisy(setup.code, 3), host.junk(1))
    await host.check()
    check()
